"""A user at a run sheet."""

from contextlib import contextmanager

from openpyxl import load_workbook

import simbench

LIMITS = {
    "specimens": 40,
    "specimen_time": "9000 h",
    "max_stress": "100 kV",
    "max_rate": "1 kV/s",
    "shortest_life": "0 s",
}


@contextmanager
def editing(path, to=None):
    """The workbook and its rows of cells, by header. It is saved at the end."""
    book = load_workbook(path)
    header, *rows = book.worksheets[0].rows
    yield book, [{top.value: cell for top, cell in zip(header, row, strict=True)} for row in rows]
    book.save(to or path)


def rows_of(path):
    header, *rows = load_workbook(path).worksheets[0].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def time_of_failure(row):
    """Seconds that suit the row's level, and differ from row to row."""
    level = row["level (kV)"].value
    return round(level + 5 * (100 / level) ** 9 + row["failed"].row, 1)


def fail_the_new(path, to=None, **typed):
    with editing(path, to) as (_, rows):
        for row in (row for row in rows if row["failed"].value is None):
            row["time (s)"].value, row["failed"].value = time_of_failure(row), "yes"
            for header, text in typed.items():
                row[header].value = text


def sheet_doubts(source, **options):
    return simbench.advise(source, **options).to_dict()["doubts"]
