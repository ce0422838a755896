"""What became of every row and column of a sheet: read, set aside, or in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from simbench.choices import Doubt
from simbench.errors import InputError, quoted
from simbench.reading.options import line_list

CONFIRM = "To confirm this reading"  # labels the choice that only silences a doubt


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
    # By column: its header, role and unit. An unused one has no role, and then any reason why.
    columns: dict[int, tuple[str, str, str]] = field(default_factory=dict)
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
    """Such as `lines 3, 7-9`, cut short after `most` characters."""
    listed, count = line_list(lines).replace(",", ", "), len(set(lines))
    if len(listed) > most:
        listed = f"{listed[:most].rpartition(',')[0]} and more, {count:,} in all"
    return f"lines {listed}" if count > 1 else f"line {listed}"


def names_text(names: list[str], most: int = 8) -> str:
    listed = ", ".join(map(quoted, names[:most]))
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed
