"""The flags that say how to read a sheet, and one refusal that names all that are missing."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from simbench.choices import Choice, Options, spelling
from simbench.errors import InputError, quoted

DECIMALS = ("point", "comma")
DATE_ORDERS = ("day-first", "month-first", "year-first")
MOST_QUESTIONS = 12

Flag = tuple[str, str]  # a flag's name without its dashes, and its value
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
    survived: Sequence[str] = ()  # lines; no flag, but the other reading of a remark
    is_unfinished: bool = False  # no flag: the command expects rows that have no result yet

    def __post_init__(self) -> None:
        for name, choices in (("decimal", DECIMALS), ("dates", DATE_ORDERS)):
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} cannot be {quoted(value)}", f"Use {' or '.join(choices)}")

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
        """With the keywords of a choice. Dicts and lists grow, and other values are replaced."""
        options = self
        for keyword, value in added.items():
            name = "term" if keyword == "terms" else keyword
            earlier = getattr(options, name, None)
            if not hasattr(options, name):
                name, value = "shared", {**options.shared, name: value}
            elif isinstance(earlier, Mapping):
                value = {**earlier, **value}
            elif isinstance(earlier, list | tuple):
                value = (*earlier, *value)
            options = replace(options, **{name: value})
        return options

    def for_another_file(self) -> "TableOptions":
        return TableOptions(decimal=self.decimal, encoding=self.encoding)


def as_texts(given: Texts) -> tuple[str, ...]:
    return (str(given),) if isinstance(given, str | int) else tuple(map(str, given))


def line_set(texts: Sequence[str]) -> set[int]:
    lines: set[int] = set()
    for part in (part for text in texts for part in str(text).split(",")):
        if not (span := re.fullmatch(r"\s*(\d{1,7})(?:-(\d{1,7}))?\s*", part)):
            raise InputError(f"{quoted(part)} is not a line number", "Write it like 12 or 14-20,25")
        lines.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return lines


def line_list(lines: Iterable[int]) -> str:
    """As `line_set` reads it."""
    spans: list[list[int]] = []
    for line in sorted(set(lines)):
        if spans and spans[-1][1] == line - 1:
            spans[-1][1] = line
        else:
            spans.append([line, line])
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in spans)


def keywords_of(flags: Iterable[Flag]) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    for name, value in flags:
        if name in ("column", "unit", "term"):
            key, _, entry = value.partition("=")
            keywords.setdefault(f"{name}s", {})[key] = entry
        elif name in ("ignore", "keep", "skip", "missing", "by", "survived"):
            keywords.setdefault(name, []).append(value)
        else:
            keywords[name] = value
    return keywords


def flag_text(*flags: Flag) -> str:
    return spelling().options(keywords_of(flags))


class Question(InputError):
    """The sheet cannot be read without an answer. `likeliest` only lets the reading go on, to
    find what else is missing: no result ever rests on it."""

    def __init__(self, error: InputError, *likeliest: Flag) -> None:
        super().__init__(error.cause, error.remedy, error.file, error.line)
        self.likeliest = likeliest


def asking_all_at_once(read: Callable[[TableOptions], Read], options: TableOptions) -> Read:
    questions: list[Question] = []
    while len(questions) < MOST_QUESTIONS:
        try:
            found = read(options)
        except Question as question:
            if questions and question.file != questions[0].file:
                break
            if any(question.likeliest == earlier.likeliest for earlier in questions):
                break
            questions.append(question)
            options = options.with_options(keywords_of(question.likeliest))
            continue
        except InputError:
            if not questions:
                raise
            break
        if not questions:
            return found
        break
    first, *others = questions
    remedies = [first.remedy, *(f"Also, {str(q.at(None, q.line)).rstrip('.')}" for q in others)]
    likeliest = keywords_of(flag for question in questions for flag in question.likeliest)
    guess = Choice("If these values are right", likeliest, is_guess=True)
    raise InputError(first.cause, ". ".join(remedies), first.file, first.line, choices=[guess])
