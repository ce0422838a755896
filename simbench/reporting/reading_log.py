"""What was read of a sheet, what was set aside and what is in doubt, in words and tables."""

from collections.abc import Callable
from typing import Any

from simbench.errors import InputError, note, quoted
from simbench.reading.log import Doubt, ReadingLog, lines_text, names_text
from simbench.reading.options import Flag, flag_text
from simbench.reading.rows import COMMENTED
from simbench.reading.specimens import ALL_FAILED
from simbench.reading.summary_rows import TOTALS
from simbench.reporting.table import Table

MOST_COLUMNS = 30
LONGEST_FLAGS = 120  # characters; a longer list of lines helps nobody

Reread = Callable[[tuple[Flag, ...]], str]  # the result under other flags, such as "n is 12.5"


def doubt_text(doubt: Doubt, reread: Reread | None = None) -> str:
    parts = [f"Doubt: {doubt.cause}"]
    for name, flags in doubt.others:
        try:
            result = reread(flags) if reread else ""
        except InputError:
            result = "the sheet cannot be read"
        text = flag_text(*flags)
        offered = flags[0][0] != "survived" and len(text) < LONGEST_FLAGS
        if result or offered:
            parts.append(", ".join(filter(None, (name, result))) + f": add {text}" * offered + ".")
    parts += [f"{doubt.remedy}."] * bool(doubt.remedy)
    if doubt.settles and len(text := flag_text(*doubt.settles)) < LONGEST_FLAGS:
        parts.append(f"To confirm this reading, add {text}.")
    return " ".join(parts)


def assumptions(log: ReadingLog) -> list[str]:
    """With the rows and columns that were set aside."""
    sentences = list(log.assumptions)
    for why, rows in log.set_aside.items():
        lines, example = [line for line, _ in rows if line], quoted(rows[0][1])
        where = f"{lines_text(lines)} ({example}{', …' * (len(rows) > 1)})" if lines else example
        how = " To count such a row, add --keep LINE." * (why in (TOTALS, COMMENTED))
        sentences.append(f"Set aside as {why}: {where}.{how}")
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


def note_omissions(log: ReadingLog, file: object) -> None:
    """On standard error too, for those who send the answer to a file."""
    if unused := [
        name for name, role, why in log.columns.values() if not role and why in ("", "in doubt")
    ]:
        note(f"{file}: not used: {names_text(unused)}")
    if ALL_FAILED in log.assumptions:
        note(f"{file}: {ALL_FAILED}")
