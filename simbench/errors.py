"""Errors that a user can put right, and notes that a user should see."""

import difflib
import sys
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from importlib import import_module

from simbench.choices import Choice, spelling


class InputError(ValueError):
    """Bad input: where it is, what is wrong, and what to do about it.

    Parameters
    ----------
    cause : str
        What is wrong.
    remedy : str, optional
        What to do, apart from the `choices`.
    file : path or str, optional
        The file at fault.
    line : int, optional
        Its line, counted from 1.
    option : str or tuple of str, optional
        The keyword at fault, or those that cannot go together.
    choices : sequence of Choice, optional
        Ways to go on. Each has a `label`, and as `options` a dict of keywords to add.

    Examples
    --------
    >>> try:
    ...     simbench.weibull({"Breakdown voltage": [41, 45, 39, 47]})
    ... except simbench.InputError as error:
    ...     print(error.cause)
    'Breakdown voltage' has no unit
    """

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        file: object = None,
        line: int | None = None,
        *,
        option: str | tuple[str, ...] = (),
        choices: Sequence[Choice] = (),
    ) -> None:
        super().__init__(cause, remedy, file, line)
        self.cause, self.remedy, self.file, self.line = cause, remedy, file, line
        self.option = (option,) if isinstance(option, str) else option
        self.choices = tuple(choices)

    def __str__(self) -> str:
        return self.text(self.choices)

    def text(self, choices: Sequence[Choice]) -> str:
        """The message, with these of its choices."""
        options = " and ".join(map(spelling().name, self.option))
        line = f"line {self.line}" if self.line else ""
        place = ", ".join(filter(None, [str(self.file or ""), line, options]))
        sentences = [f"{place}: {self.cause}." if place else f"{self.cause}."]
        if self.remedy:
            sentences.append(f"{self.remedy}.")
        return " ".join(filter(None, [*sentences, *map(str, choices)]))

    def at(self, file: object, line: int | None = None) -> "InputError":
        """The same error, in a file."""
        return InputError(
            self.cause, self.remedy, file, line, option=self.option, choices=self.choices
        )

    def about(self, option: str) -> "InputError":
        """The same error, in the value of this keyword."""
        return InputError(self.cause, self.remedy, option=option, choices=self.choices)

    # 0.2.0 offered the choices as these two attributes, in the words of the command line.
    @property
    def flags(self) -> list[str]:
        """Arguments that would answer it, once any blanks in them are filled in."""
        choices = [choice for choice in self.choices if not choice.command]
        if len(choices) > 1:
            choices = [choice for choice in choices if choice.is_template]
        spell = import_module("simbench.cli.flags").arguments_of
        return [argument for choice in choices for argument in spell(choice.options)]

    @property
    def command(self) -> str:
        """Another command that would serve."""
        spell = import_module("simbench.cli.flags").FLAG_SPELLING.call
        calls = (spell(c.command, c.source, c.options) for c in self.choices if c.command)
        return next(calls, "")


class RunError(RuntimeError):
    """The input was fine, but the machine let the work down."""


class Cancelled(Exception):
    """The caller set a job's `cancel` event. Any earlier result in its folder stays as it was.

    Examples
    --------
    >>> import threading
    >>> stop = threading.Event()
    >>> stop.set()
    >>> try:
    ...     simbench.fit("data/ma_60um.csv", cancel=stop)
    ... except simbench.Cancelled:
    ...     print("stopped")
    stopped
    """


def suggest(word: object, choices: Iterable[str]) -> str:
    """A remedy for a word that is not one of the choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if close:
        return f"Write '{by_lower[close[0]]}' if that is what you meant"
    listed = list(by_lower.values())
    if len(listed) > 20:
        listed = [*listed[:20], "…"]
    return f"Use one of: {', '.join(listed)}"


def quoted(value: object) -> str:
    """A user's value, quoted and cut short for a message."""
    text = printable(str(value))
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor."""
    return "".join(char if char.isprintable() else " " for char in text)


def note(message: str) -> None:
    # A progress bar makes room, and is drawn again below.
    bars = sys.modules.get("tqdm")
    with bars.tqdm.external_write_mode(sys.stderr) if bars else nullcontext():
        print(f"note: {printable(message)}", file=sys.stderr)
