"""What was read of a sheet, what was set aside and what is in doubt, in words and tables."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from simbench.choices import Blank, Choice, Doubt, Options
from simbench.errors import InputError, note, quoted
from simbench.reading.log import CONFIRM, ReadingLog, lines_text, names_text
from simbench.reading.rows import COMMENTED
from simbench.reading.specimens import ALL_FAILED
from simbench.reading.summary_rows import TOTALS
from simbench.reporting.table import Table, counted

MOST_COLUMNS = 30

Reread = Callable[[Options], str]  # the result with these options added, such as "n is 12.5"


def with_outcomes(doubts: Iterable[Doubt], reread: Reread | None = None) -> list[Doubt]:
    """A sheet's doubts, with the result that each other reading would give."""

    def tried(choice: Choice) -> Choice:
        if reread and choice.label != CONFIRM:
            try:
                choice = replace(choice, outcome=reread(choice.options))
            except InputError:
                choice = replace(choice, outcome="the sheet cannot be read")
        # No option makes a row a survivor: that takes an edit of the sheet.
        return replace(choice, options={}) if "survived" in choice.options else choice

    return [replace(doubt, choices=[*map(tried, doubt.choices)]) for doubt in doubts]


def doubt_text(doubt: Doubt, reread: Reread | None = None) -> str:
    return str(with_outcomes([doubt], reread)[0])


def what_was_read(log: ReadingLog, read: str) -> str:
    """The first note of an answer. `read` counts what was used, such as "12 specimens"."""
    set_aside = sum(map(len, log.set_aside.values()))
    unused = sum(not role for _, role, _ in log.columns.values())
    counts = [counted(k, noun) for k, noun in ((set_aside, "row"), (unused, "column")) if k]
    return f"Read {read}; set aside {' and '.join(counts)}." if counts else f"Read {read}."


def assumptions(log: ReadingLog) -> list[str]:
    """With the rows and columns that were set aside."""
    sentences = list(log.assumptions)
    for why, rows in log.set_aside.items():
        lines, example = [line for line, _ in rows if line], quoted(rows[0][1])
        where = f"{lines_text(lines)} ({example}{', …' * (len(rows) > 1)})" if lines else example
        sentences.append(f"Set aside as {why}: {where}.")
        if why in (TOTALS, COMMENTED):
            sentences[-1] += f" {Choice('To count such a row', {'keep': Blank('LINE')})}"
    if unused := [name for name, role, _ in log.columns.values() if not role]:
        sentences.append(f"Columns not used: {names_text(unused)}.")
    return sentences


def columns_table(log: ReadingLog, title: str = "Columns as read", name: str = "columns") -> Table:
    rows = [
        [header, role.replace("_", " "), unit]
        if role
        else [header, "not used" + f": {unit}" * bool(unit)]
        for _, (header, role, unit) in sorted(log.columns.items())
    ]
    notes = [f"There are {len(rows):,} columns in all."] * (len(rows) > MOST_COLUMNS)
    return Table(name, title, ["column", "read as", "unit"], rows[:MOST_COLUMNS], notes, left=3)


def columns_text(log: ReadingLog) -> str:
    read = [
        f"{quoted(header)} as {role.replace('_', ' ')}" + f" in {unit}" * bool(unit)
        for _, (header, role, unit) in sorted(log.columns.items())
        if role
    ]
    more = f"; and {len(read) - MOST_COLUMNS} more" * (len(read) > MOST_COLUMNS)
    return f"Read: {'; '.join(read[:MOST_COLUMNS])}{more}."


def log_keys(log: ReadingLog) -> dict[str, Any]:
    """For the JSON."""
    return {
        "columns": [
            {"header": header, "role": role or None, "unit": (unit or None) if role else None}
            for _, (header, role, unit) in sorted(log.columns.items())
        ],
        "set_aside": [
            {"line": line, "reason": why, "text": text}
            for why, rows in log.set_aside.items()
            for line, text in rows
        ],
    }


def sheet_keys(log: ReadingLog, doubts: Iterable[Doubt]) -> dict[str, Any]:
    """The JSON keys of every job that reads a sheet. `doubts` are those about the sheet."""
    texts = [str(doubt) for doubt in doubts]
    return {"doubts": texts, "assumptions": [*texts, *assumptions(log)], "read": log_keys(log)}


def note_omissions(log: ReadingLog, file: object) -> None:
    """On standard error too, for those who send the answer to a file."""
    if unused := [
        name for name, role, why in log.columns.values() if not role and why in ("", "in doubt")
    ]:
        note(f"{file}: not used: {names_text(unused)}")
    if ALL_FAILED in log.assumptions:
        note(f"{file}: {ALL_FAILED}")
