"""Doubts and the choices that settle them, as data.

A choice holds options as the keywords of a public function. Whoever shows it decides how they are
spelled: as keywords by default, and as flags inside the command line.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Options = Mapping[str, Any]  # keywords, such as {"units": {"time": "h"}, "skip": ["12"]}

LONGEST_OPTIONS = 120  # characters; a longer list of lines helps nobody


class Blank(str):
    """Stands for a value that only the user can give, such as HEADER."""

    def __repr__(self) -> str:
        return str(self)


class Spelling:
    """How options are written for a user of Python."""

    details = "print to_text()"  # how to see the whole of an answer

    def name(self, keyword: str) -> str:
        return keyword

    def options(self, options: Options) -> str:
        return ", ".join(f"{keyword}={value!r}" for keyword, value in options.items())

    def call(self, command: str, source: object, options: Options) -> str:
        """A whole command. `source` is its file, or a Blank, or None if it takes none."""
        arguments = []
        if source is not None:
            arguments.append(repr(str(source) if isinstance(source, Path) else source))
        if options:
            arguments.append(self.options(options))
        return f"simbench.{command}({', '.join(arguments)})"


_KEYWORDS = Spelling()
_SPELLING = ContextVar("spelling", default=_KEYWORDS)


def spelling() -> Spelling:
    return _SPELLING.get()


@contextmanager
def spelled_as(other: Spelling) -> Iterator[None]:
    token = _SPELLING.set(other)
    try:
        yield
    finally:
        _SPELLING.reset(token)


@dataclass(frozen=True)
class Choice:
    """One way to go on: options to add to the same command, or another command to run."""

    label: str  # what choosing it means, such as "Without those rows"
    options: Options = field(default_factory=dict)
    outcome: str = ""  # the result that it would give, such as "n is 12.5"
    command: str = ""
    source: object = None  # the file for that command
    is_template: bool = False  # it completes the same command, once its blanks are filled in

    def __str__(self) -> str:
        opening = f"{self.label}, {self.outcome}" if self.outcome else self.label
        if self.command:  # no full stop, which would be pasted with it
            return f"{opening}, run: {spelling().call(self.command, self.source, self.options)}"
        spelled = spelling().options(self.options)
        if 0 < len(spelled) < LONGEST_OPTIONS or self.is_template:
            return f"{opening}: add {spelled}."
        return f"{opening}." if self.outcome else ""


def to_fill_in(options: Options) -> Choice:
    """Options whose blanks the user has to fill in, before the command can run."""
    return Choice("To say so", options, is_template=True)


@dataclass(frozen=True)
class Doubt:
    """Something that could change a result, where it is, and what the user can do about it."""

    cause: str  # one or more whole sentences
    choices: Sequence[Choice] = ()
    remedy: str = ""  # what to do where no option helps, such as an edit of the sheet
    file: object = None
    lines: Sequence[int] = ()
    column: str = ""  # its header

    def sentences(self) -> list[str]:
        remedy = f"{self.remedy}." if self.remedy else ""
        return list(filter(None, [f"Doubt: {self.cause}", remedy, *map(str, self.choices)]))

    def __str__(self) -> str:
        return " ".join(self.sentences())
