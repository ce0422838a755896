"""The options that say how to read a sheet, and one refusal that asks for all that are missing."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from simbench.choices import Choice, Options, spelling
from simbench.errors import InputError, quoted

DECIMALS = ("point", "comma")
DATE_ORDERS = ("day-first", "month-first", "year-first")
MOST_QUESTIONS = 12
NOT_FOR_ADVICE = {"by", "rate", "start", "increment", "dwell", "frequency"}
FOR_EVERY_FILE = ("decimal", "encoding")  # the other options apply to the main sheet alone

Texts = str | int | Sequence[str | int]  # one, or several
Read = TypeVar("Read")


@dataclass(frozen=True)
class TableOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # role: header
    units: Mapping[str, str] = field(default_factory=dict)  # role: unit
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    ignore: Sequence[str] = ()  # headers
    keep: Sequence[str] = ()  # lines, each such as 12 or 14-20,25
    skip: Sequence[str] = ()
    dates: str | None = None
    missing: Sequence[str] = ()  # a logger's codes for no reading
    shared: Mapping[str, str] = field(default_factory=dict)  # role: its value in every row
    term: Mapping[str, str] = field(default_factory=dict)  # named stress: how it acts
    by: Sequence[str] = ()  # headers that together name a material
    # The last two are no keywords of any public function.
    survived: Sequence[str] = ()  # lines to take as survivors, to try a doubt's other reading
    is_unfinished: bool = False  # the command expects rows that have no result yet

    def __post_init__(self) -> None:
        for name, choices in (("decimal", DECIMALS), ("dates", DATE_ORDERS)):
            if (value := getattr(self, name)) not in (None, *choices):
                remedy = f"Use {' or '.join(choices)}"
                raise InputError(f"cannot be {quoted(value)}", remedy, option=name)

    @staticmethod
    def of(
        by: Texts | None,
        shared: Mapping[str, object],
        columns: Mapping[str, str] | None,
        units: Mapping[str, str] | None,
        lists: tuple[Texts, Texts, Texts],
        **others: Any,
    ) -> "TableOptions":
        """From a function's keywords. `lists` are ignore, keep and skip."""
        ignore, keep, skip = map(as_texts, lists)
        return TableOptions(
            {**(columns or {}), **({"material": as_texts(by)[0]} if by else {})},
            units or {},
            by=as_texts(by or ()),
            ignore=ignore,
            keep=keep,
            skip=skip,
            shared={role: str(text) for role, text in shared.items() if text},
            **others,
        )

    def with_options(self, added: Options) -> "TableOptions":
        """With the keywords of a choice added. One that is no field is a shared setting."""
        options = self
        for keyword, value in added.items():
            name = "term" if keyword == "terms" else keyword
            if not hasattr(options, name):
                name, value = "shared", {name: value}
            options = replace(options, **{name: _merged(getattr(options, name), value)})
        return options

    def offers(self, choice: Choice) -> bool:
        """Whether the command takes these options. `advise`, which alone reads unfinished sheets,
        compares no materials, and takes no settings for all rows."""
        return not (self.is_unfinished and choice.options.keys() & NOT_FOR_ADVICE)

    def for_another_file(self) -> "TableOptions":
        return TableOptions(**{name: getattr(self, name) for name in FOR_EVERY_FILE})


def as_texts(given: Texts) -> tuple[str, ...]:
    return (str(given),) if isinstance(given, str | int) else tuple(map(str, given))


def line_set(texts: Sequence[str]) -> set[int]:
    """The line numbers in texts such as `12` and `14-20,25`."""
    lines: set[int] = set()
    for part in (part for text in texts for part in str(text).split(",")):
        if not (span := re.fullmatch(r"\s*(\d{1,7})(?:-(\d{1,7}))?\s*", part)):
            raise InputError(f"{quoted(part)} is not a line number", "Write it like 12 or 14-20,25")
        lines.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return lines


def line_list(lines: Iterable[int]) -> str:
    """Line numbers as a text such as `12,14-20`, which `line_set` can read."""
    spans: list[list[int]] = []
    for line in sorted(set(lines)):
        if spans and spans[-1][1] == line - 1:
            spans[-1][1] = line
        else:
            spans.append([line, line])
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in spans)


def guess(options: Options) -> Choice:
    """The likeliest answer to a Question. The user has to check it: no result ever rests on it."""
    return Choice("If these values are right", options, is_guess=True)


class Question(InputError):
    """A refusal that options can answer.

    One of its choices is a `guess`, with which reading goes on to find what else is missing. Any
    others are the possible answers, where there are only a few.
    """

    parts: Sequence["Question"] = ()  # the questions that this one gathers

    @property
    def flags(self) -> list[str]:
        """In the order in which the questions came up, which the merged guess does not keep."""
        return [argument for part in self.parts for argument in part.flags] or super().flags

    @property
    def guessed(self) -> Options:
        return next(choice.options for choice in self.choices if choice.is_guess)

    @property
    def answers(self) -> list[Choice]:
        return [choice for choice in self.choices if not choice.is_guess]

    def __str__(self) -> str:
        text = self.text(self.answers)
        if any(answer.options == self.guessed for answer in self.answers):
            return text
        # Spelled here because a Choice leaves long options out, and these are the only way on.
        return f"{text} If these values are right: add {spelling().options(self.guessed)}."


def asking_all_at_once(read: Callable[[TableOptions], Read], options: TableOptions) -> Read:
    """Call `read`. If it asks a Question, try its guess to find the next, and raise them as one."""
    questions: list[Question] = []
    while len(questions) < MOST_QUESTIONS:
        try:
            result = read(options)
        except Question as question:
            if questions and question.file != questions[0].file:
                break
            if any(question.guessed == earlier.guessed for earlier in questions):
                break
            questions.append(question)
            options = options.with_options(question.guessed)
            continue
        except InputError:
            if not questions:
                raise
            break  # a wrong guess may have caused it
        if not questions:
            return result
        break
    raise _as_one(questions)


def _as_one(questions: list[Question]) -> Question:
    first, *others = questions
    remedies = [first.remedy]
    remedies += [f"Also, {other.at(None, other.line).text([]).rstrip('.')}" for other in others]
    guessed: dict[str, Any] = {}
    for question in questions:
        for keyword, value in question.guessed.items():
            guessed[keyword] = _merged(guessed.get(keyword), value)
    choices = [*(answer for question in questions for answer in question.answers), guess(guessed)]
    remedy = ". ".join(filter(None, remedies))
    gathered = Question(first.cause, remedy, first.file, first.line, choices=choices)
    gathered.parts = questions
    return gathered


def _merged(earlier: Any, value: Any) -> Any:
    """Dicts and lists grow, and other values are replaced."""
    if isinstance(earlier, Mapping):
        return {**earlier, **value}
    if isinstance(earlier, list | tuple):
        return [*earlier, *value]
    return value


@contextmanager
def in_another_file() -> Iterator[None]:
    """While a second file is read: take away any choice that would reach only the main sheet."""
    try:
        yield
    except InputError as error:
        if all(choice.options.keys() <= {*FOR_EVERY_FILE} for choice in error.choices):
            raise
        raise InputError(error.cause, error.remedy, error.file, error.line) from None
