"""What became of every row and column of a sheet: read, set aside, or in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from simbench.choices import Choice, Doubt
from simbench.errors import InputError, quoted
from simbench.reading.options import Flag, keywords_of, line_list

CONFIRM = "To confirm this reading"


def reading_doubt(
    cause: str,
    settles: tuple[Flag, ...] = (),
    others: tuple[tuple[str, tuple[Flag, ...]], ...] = (),
    remedy: str = "",
) -> Doubt:
    """The sheet was read in one way, and could be read in `others`. `settles` confirms the first."""
    choices = [Choice(label, keywords_of(flags)) for label, flags in others]
    if settles:
        choices.append(Choice(CONFIRM, keywords_of(settles)))
    return Doubt(cause, choices, remedy)


@dataclass(frozen=True)
class Awaited:
    """A row that has its settings, and no result yet."""

    line: int
    name: str
    settings: dict[str, float]  # by role, in SI units
    is_running: bool  # the sheet says so


class NoResults(InputError):
    """A sheet on which nothing has been recorded so far."""

    awaited: Sequence[Awaited] = ()


@dataclass
class ReadingLog:
    columns: dict[int, tuple[str, str, str]] = field(default_factory=dict)  # header, role, unit
    set_aside: dict[str, list[tuple[int, str]]] = field(default_factory=dict)  # why: line, text
    assumptions: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    awaited: list[Awaited] = field(default_factory=list)

    @property
    def notes(self) -> str:
        """All the text that was set aside."""
        return " ".join(text for rows in self.set_aside.values() for _, text in rows)

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def put_aside(self, why: str, line: int, cells: list[str]) -> None:
        text = " ".join(dict.fromkeys(filter(None, cells)))
        self.set_aside.setdefault(why, []).append((line, text))


def lines_text(lines: list[int], most: int = 40) -> str:
    listed = line_list(lines).replace(",", ", ")
    if len(listed) > most:
        listed = f"{listed[:most].rpartition(',')[0]} and more, {len(set(lines)):,} in all"
    return f"line{'s' * (len(set(lines)) > 1)} {listed}"


def names_text(names: list[str], most: int = 8) -> str:
    return ", ".join(map(quoted, names[:most])) + f" and {len(names) - most} more" * (
        len(names) > most
    )
