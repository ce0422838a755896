"""A file past a limit is refused before its cells are loaded."""

from pathlib import Path

import openpyxl
import pytest

import simbench

HEADER = ["Voltage (kV)", "Time (h)"]


@pytest.fixture
def nothing_loads(monkeypatch):
    def load(*_, **__):
        pytest.fail("the cells were loaded")

    monkeypatch.setattr("python_calamine.CalamineWorkbook", load)
    monkeypatch.setattr("csv.reader", load)


def test_too_many_rows_of_text(nothing_loads):
    Path("long.csv").write_text(",".join(HEADER) + "\n30,1" * 200_000)
    with pytest.raises(simbench.InputError, match="limit of 100,000"):
        simbench.fit("long.csv")


def test_too_many_bytes(nothing_loads):
    with Path("large.csv").open("wb") as file:
        file.truncate(110_000_000)
    with pytest.raises(simbench.InputError, match="limit of 100 MB"):
        simbench.fit("large.csv")


def test_a_workbook_that_unpacks_too_far(nothing_loads, monkeypatch):
    monkeypatch.setattr("simbench.reading.formats.workbooks.MAX_UNPACKED_MEGABYTES", 0.001)
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    book.save("packed.xlsx")
    with pytest.raises(simbench.InputError, match="unpacks to more than the limit"):
        simbench.fit("packed.xlsx")


def test_a_workbook_with_too_many_columns():
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    book.active.cell(2, 5001, "far out")
    book.save("wide.xlsx")
    with pytest.raises(simbench.InputError, match="line 2: has more columns than the limit"):
        simbench.fit("wide.xlsx")
