"""A layout: all that has to be known to read a sheet. `docs/layouts.md` explains each key."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from simbench.errors import InputError, quoted
from simbench.reading.lines import spans_in
from simbench.scenario.fields import Block as Keys

OPEN = "?"  # stands for a value that the user still has to give
NUMBER = "{}"  # in a code, stands for any number
Constants = dict[str, str]  # by role, or by any other name


def letter_of(index: int) -> str:
    """A column's letters, from its index from 0."""
    return (letter_of(index // 26 - 1) if index > 25 else "") + chr(ord("A") + index % 26)


def index_of(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(letters[::-1])) - 1


def _like(pattern: str, what: str, example: str) -> AfterValidator:
    def check(text: str) -> str:
        if text and not re.fullmatch(pattern, text):
            raise InputError(f"{quoted(text)} is not {what}", f"Write it like {example}")
        return text

    return AfterValidator(check)


Letter = Annotated[str, Field(min_length=1), _like("[A-Z]{1,3}", "a column's letter", "B")]


class Value(Keys):
    def changed(self, **keys: Any) -> Self:
        return self.model_copy(update=keys)


class Meaning(Value):
    """What a column holds."""

    role: str = ""
    unit: str = ""
    ignore: str = ""  # why it plays no part
    codes: dict[str, str] = Field(default_factory=dict)  # a cell, and what is read in its place
    means: dict[str, Constants] = Field(default_factory=dict)  # a cell, and what it says of its row
    fill_down: bool = False
    unit_in: str = ""  # the column that has each cell's unit
    clock_in: str = ""  # the column that has each date's time of day
    several: bool = False  # a cell lists several specimens
    combine: Literal["", "either", "sum", "mean"] = ""  # with the other columns of this role
    after_rise: bool = False  # a time counts from the end of the rise
    checked: bool = False  # by the user, so that the role raises no doubt


class ColumnSet(Value):
    """Columns that hold specimens of their own, beside other such sets."""

    columns: Annotated[dict[Letter, str], Field(min_length=1)]  # each one's name in the table
    constants: Constants = Field(default_factory=dict)


class Block(Value):
    """Rows under one header. They end where the next block begins."""

    sheet: str = ""
    sideways: bool = False
    header: dict[int, list[str]] = Field(default_factory=dict)  # the cells of each of its lines
    names: dict[Letter, str] = Field(default_factory=dict)  # where not those of its last line
    lines: Annotated[str, _like(r"\d{1,7}-\d{0,7}", "a range of lines", "5- or 5-20")] = ""
    columns: Annotated[str, _like("[A-Z]{1,3}-[A-Z]{1,3}", "a range of columns", "A-D")] = ""
    constants: Constants = Field(default_factory=dict)
    sets: list[ColumnSet] = Field(default_factory=list)

    @property
    def first_line(self) -> int:
        return int(self.lines.partition("-")[0] or max(self.header, default=0) + 1)

    @property
    def top(self) -> int:
        return min(self.header, default=self.first_line)

    @property
    def span(self) -> slice:
        first, _, last = self.columns.partition("-")
        return slice(index_of(first), index_of(last) + 1) if first else slice(0, 1 << 20)

    @property
    def headers(self) -> list[str]:
        headers = dict(enumerate(self.header[max(self.header)] if self.header else ()))
        headers |= {index_of(letter): name for letter, name in self.names.items()}
        return [headers.get(k, "") for k in range(max(headers, default=-1) + 1)]


RowKind = Literal[
    "note", "summary", "comment", "header", "heading", "skipped", "data", "survivor", "?"
]


class Row(Value):
    """Rows that are not plain data. They are found by their text, so that they may move."""

    kind: RowKind
    text: str = ""  # its cells with ` | ` between them, or a summary's label
    lines: str = ""  # with these, `text` is that of the first, and must be there
    sheet: str = ""
    constants: Constants = Field(default_factory=dict)  # of the rows below a heading
    checked: bool = False  # by the user, so that what it says raises no doubt

    @model_validator(mode="after")
    def _can_be_found(self) -> Self:
        if not (spans_in(self.lines) if self.lines else self.text):
            raise InputError("needs `text` or `lines`", "Add one")
        return self


class Layout(Value):
    version: Annotated[int, Field(ge=1, le=1)] = 1
    command: str = ""  # the one that it was made for
    encoding: str = ""
    decimal: Literal["", "point", "comma"] = ""
    dates: Literal["", "day-first", "month-first", "year-first"] = ""
    blocks: Annotated[list[Block], Field(min_length=1, max_length=500)]
    rows: list[Row] = Field(default_factory=list)
    row_is: Literal["specimen", "step", "spell", "inspection"] = "specimen"
    columns: dict[str, Meaning] = Field(default_factory=dict)  # by name or letter
    constants: Constants = Field(default_factory=dict)
    relies_on: list[str] = Field(default_factory=list)  # texts that the sheet must still have

    def with_meanings(self, edits: Mapping[str, Mapping[str, Any]]) -> "Layout":
        """With these keys of these columns changed. A role that is given leaves other columns."""
        moved = {keys["role"] for keys in edits.values() if keys.get("role")}
        columns = {
            name: meaning.changed(role="") if meaning.role in moved - {"material"} else meaning
            for name, meaning in self.columns.items()
        }
        for name, keys in edits.items():
            columns[name] = self.columns.get(name, Meaning()).changed(**keys)
        return self.changed(columns=columns)
