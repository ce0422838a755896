"""What was read of a sheet, what was set aside and what is in doubt, in words and tables."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from simbench.choices import Blank, Choice, Doubt, Options
from simbench.errors import InputError, note, quoted
from simbench.reading.apply.checks import REASONS
from simbench.reading.layout_file import keys_of, layout_text
from simbench.reading.lines import lines_text
from simbench.reading.log import ALL_FAILED, CONFIRM, IN_DOUBT, READ_WITH, ReadingLog, names_text
from simbench.reporting.table import Table, counted

MOST_COLUMNS = 30

Reread = Callable[[Options], str]  # the result with these options added, such as "n is 12.5"


def with_outcomes(doubts: Iterable[Doubt], reread: Reread | None = None) -> list[Doubt]:
    """A sheet's doubts as the user gets them, with the result that each other reading gives."""

    def tried(choices: Iterable[Choice]) -> Iterator[Choice]:
        for choice in choices:
            if reread and _is_other_reading(choice):
                try:
                    choice = replace(choice, outcome=reread(choice.options))
                except InputError:
                    choice = replace(choice, outcome="the sheet cannot be read")
            yield choice

    return [replace(doubt, choices=list(tried(doubt.choices))) for doubt in doubts]


def _is_other_reading(choice: Choice) -> bool:
    """Whether it gives one other result. `by` gives several, and a Blank gives none."""
    has_blank = any(isinstance(value, Blank) for value in choice.options.values())
    is_this_command = not choice.command and choice.label != CONFIRM
    return is_this_command and "by" not in choice.options and not has_blank


def _unexplained_columns(log: ReadingLog) -> list[str]:
    """Unused columns, apart from those that are known to hold such things as dates or remarks."""
    return [name for name, role, why in log.columns.values() if not role and why in ("", IN_DOUBT)]


def what_was_read(log: ReadingLog, read: str) -> str:
    """The first note of an answer. `read` counts what was used, such as "12 specimens"."""
    set_aside = sum(map(len, log.set_aside.values()))
    unused = len(_unexplained_columns(log))
    counts = [counted(k, noun) for k, noun in ((set_aside, "row"), (unused, "column")) if k]
    return f"Read {read}; set aside {' and '.join(counts)}." if counts else f"Read {read}."


def assumptions(log: ReadingLog) -> list[str]:
    """A sentence for each assumption, and for the rows and columns that were set aside."""
    sentences = list(log.assumptions)
    for why, rows in log.set_aside.items():
        where = quoted(rows[0][1])
        if lines := [line for line, _ in rows if line]:
            example = f"{where}, …" if len(rows) > 1 else where
            where = f"{lines_text(lines)} ({example})"
        sentences.append(f"Set aside as {why}: {where}.")
        if why in (REASONS["summary"], REASONS["comment"]):
            sentences[-1] += f" {Choice('To count such a row', {'keep': Blank('LINE')})}"
    reasons = {name: why for name, role, why in log.columns.values() if not role}
    if unused := [name for name, why in reasons.items() if not why.startswith(READ_WITH)]:
        sentences.append(f"Columns not used: {names_text(unused)}.")
    return sentences


def columns_table(log: ReadingLog, title: str = "Columns as read", name: str = "columns") -> Table:
    rows = []
    for header, role, unit_or_reason in log.columns.values():
        if role:
            rows.append([header, role.replace("_", " "), unit_or_reason])
        elif unit_or_reason.startswith(READ_WITH):
            rows.append([header, unit_or_reason])
        else:
            rows.append([header, f"not used: {unit_or_reason}" if unit_or_reason else "not used"])
    notes = [f"There are {len(rows):,} columns in all."] if len(rows) > MOST_COLUMNS else []
    return Table(name, title, ["column", "read as", "unit"], rows[:MOST_COLUMNS], notes, left=3)


def log_keys(log: ReadingLog) -> dict[str, Any]:
    """The JSON's `read`: the layout, each column's role and unit, and the rows set aside."""
    return {
        "layout": keys_of(log.layout) if log.layout else None,
        "columns": [
            {"header": header, "role": role or None, "unit": (unit or None) if role else None}
            for header, role, unit in log.columns.values()
        ],
        "set_aside": [
            {"line": line, "reason": why, "text": text}
            for why, rows in log.set_aside.items()
            for line, text in rows
        ],
    }


def layout_files(log: ReadingLog, name: str = "layout.yaml") -> dict[str, str]:
    """For a result's folder: the layout that its sheet was read by."""
    return {name: layout_text(log.layout)} if log.layout else {}


def sheet_keys(log: ReadingLog, doubts: Iterable[Doubt]) -> dict[str, Any]:
    """The JSON keys of every job that reads a sheet. `doubts` are those about the sheet."""
    texts = [str(doubt) for doubt in doubts]
    return {"doubts": texts, "assumptions": [*texts, *assumptions(log)], "read": log_keys(log)}


def note_omissions(log: ReadingLog, file: object) -> None:
    """Note what was left out on standard error, for those who send the answer to a file."""
    if unused := _unexplained_columns(log):
        note(f"{file}: not used: {names_text(unused)}")
    if ALL_FAILED in log.assumptions:
        note(f"{file}: {ALL_FAILED}")
