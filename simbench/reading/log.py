"""What became of every row and column of a sheet: read, set aside, or in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from simbench.choices import Doubt
from simbench.errors import InputError, quoted

if TYPE_CHECKING:
    from simbench.reading.layout import Layout

CONFIRM = "To confirm this reading"  # labels the choice that only silences a doubt
IN_DOUBT = "in doubt"
READ_WITH = "read with"  # opens the reason of a column that has no role, and yet is used
ALL_FAILED = "No column says who survived, so every specimen counts as failed."


@dataclass(frozen=True)
class Awaited:
    """A row that has its settings, and no result yet."""

    line: int
    name: str
    settings: dict[str, float]  # by role, in SI units
    is_running: bool  # the sheet says so
    cells: dict[str, str]  # by column


class NoResults(InputError):
    """A sheet on which nothing has been recorded so far."""

    awaited: Sequence[Awaited] = ()


@dataclass
class ReadingLog:
    layout: "Layout | None" = None
    # By column: its header, role and unit. An unused one has no role, and then any reason why.
    columns: dict[str, tuple[str, str, str]] = field(default_factory=dict)
    explained: dict[str, str] = field(default_factory=dict)  # by unused column, what it holds
    set_aside: dict[str, list[tuple[int, str]]] = field(default_factory=dict)  # why: line, text
    assumptions: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    awaited: list[Awaited] = field(default_factory=list)

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def put_aside(self, why: str, line: int, cells: Sequence[str]) -> None:
        text = " ".join(dict.fromkeys(filter(None, cells)))
        self.set_aside.setdefault(why, []).append((line, text))


def names_text(names: Sequence[str], most: int = 8) -> str:
    listed = ", ".join(map(quoted, names[:most]))
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed
