"""Errors that a user can put right, and notes that a user should see."""

import difflib
import os
import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from contextlib import nullcontext


class InputError(ValueError):
    """Bad input: where it is, what is wrong, and what to do about it."""

    flags: Sequence[str] = ()  # arguments that, added to the command, would answer it
    command = ""  # another one, that would serve

    def __init__(
        self, cause: str, remedy: str = "", file: object = None, line: int | None = None
    ) -> None:
        super().__init__(cause, remedy, file, line)
        self.cause, self.remedy, self.file, self.line = cause, remedy, file, line

    def __str__(self) -> str:
        place = [str(self.file)] * bool(self.file) + [f"line {self.line}"] * bool(self.line)
        text = f"{', '.join(place)}: {self.cause}" if place else self.cause
        return f"{text}. {self.remedy}." if self.remedy else f"{text}."

    def at(self, file: object, line: int | None = None) -> "InputError":
        return InputError(self.cause, self.remedy, file, line)


class RunError(RuntimeError):
    """The input was fine, but the machine let the work down."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """A remedy for a word that is not one of the choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if close:
        return f"Write '{by_lower[close[0]]}' if that is what you meant"
    listed = list(by_lower.values())
    return f"Use one of: {', '.join(listed[:20])}{', …' * (len(listed) > 20)}"


def quoted(value: object) -> str:
    """A user's value, quoted and cut short for a message."""
    text = printable(str(value))
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor."""
    return "".join(char if char.isprintable() else " " for char in text)


def pasteable(arguments: Iterable[object]) -> str:
    """Arguments in double quotes where they need any, since cmd knows no single ones."""

    def for_shell(text: str) -> str:
        if re.fullmatch(r"[\w./:=+-]+", text):
            return text
        if os.name == "nt":
            return '"' + text.replace('"', '""') + '"'
        return shlex.quote(text) if re.search(r'["$`!\\]', text) else f'"{text}"'

    return " ".join(for_shell(str(argument)) for argument in arguments)


def note(message: str) -> None:
    # A progress bar makes room, and is drawn again below.
    bars = sys.modules.get("tqdm")
    with bars.tqdm.external_write_mode(sys.stderr) if bars else nullcontext():
        print(f"note: {printable(message)}", file=sys.stderr)
