"""The workbook of a report's tables: numbers are numbers, and text is never a formula."""

import io
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import simbench
from simbench.reporting.table import Table
from simbench.reporting.tables_workbook import tables_workbook


def opened(*tables):
    return openpyxl.load_workbook(io.BytesIO(tables_workbook(tables)))


@pytest.mark.oldest
def test_a_worksheet_has_the_title_the_header_the_rows_and_the_notes():
    rows = [["a heading"], ["<b> & 聚乙烯", "1.50", "no fit"], ["x", "a remark"]]
    page = opened(Table("t", "=Title", ["name", "n", "10"], rows, ["A note."]))["t"]
    assert [[cell for cell in row if cell is not None] for row in page.values] == [
        *(["=Title"], ["name", "n", "10"], ["a heading"], ["<b> & 聚乙烯", 1.5, "no fit"]),
        *(["x", "a remark"], [], ["A note."]),
    ]
    assert [page[f"A{k}"].font.b for k in range(1, 5)] == [True, True, True, False]


def test_only_a_plain_number_is_stored_as_one():
    numbers = {
        "11.0": (11, "0.0"),
        "-0.50": (-0.5, "0.00"),
        "+3": (3, "0"),
        "93.1%": (0.931, "0.0%"),
        "20,000": (20_000, "#,##0"),
        "5.92e15": (5.92e15, "0.00E+00"),
    }
    texts = ["=1+1", "@a", "-", "1,5", "007", "3 h", "nan", "inf", "1e999", "1_0", "٣", "9" * 16]
    row = ["1e3", "60", *numbers, *texts, "a\x07b"] + ["1"] * 10  # it runs past column Z
    cells = opened(Table("t", "", ["h"] * len(row), [row], left=2))["t"][3]
    assert [cell.value for cell in cells[:2]] == ["1e3", 60]
    assert [(cell.value, cell.number_format) for cell in cells[2:8]] == list(numbers.values())
    assert [(c.value, c.data_type) for c in cells[8:21]] == [(k, "s") for k in [*texts, "a b"]]
    assert [cell.value for cell in cells[21:]] == [1] * 10


def test_worksheets_get_valid_and_distinct_names():
    names = ["a/b", "A:B", "history", "", "x" * 40, "x" * 41]
    book = opened(*(Table(name, "", ["h"], []) for name in names))
    assert book.sheetnames == [
        "a b",
        "A B (2)",
        "history (2)",
        "Sheet",
        "x" * 31,
        "x" * 27 + " (2)",
    ]


def test_a_folder_has_every_table_and_keeps_an_edited_workbook(monkeypatch):
    monkeypatch.setattr("simbench.reporting.rendering.drawn", lambda _: (None, frozenset()))
    monkeypatch.setattr("simbench.reporting.rendering.rendered", lambda _: (bytes(24), b"svg"))
    rows = pd.DataFrame({"frequency (Hz)": [1, 50], "tan delta": [0.01, 0.02], "material": "=A1"})
    simbench.loss(rows, out="out")
    first, book = Path("out/tables.xlsx").read_bytes(), openpyxl.load_workbook("out/tables.xlsx")
    assert sorted(book.sheetnames) == sorted(path.stem for path in Path("out/tables").glob("*.md"))
    assert [(cell.value, cell.data_type) for cell in book["loss"][3]] == [
        *(("=A1", "s"), (0.01, "n"), (0.02, "n"))
    ]
    book.save("out/tables.xlsx")
    edited = Path("out/tables.xlsx").read_bytes()
    simbench.loss(rows, out="out")
    assert Path("out/tables.xlsx").read_bytes() == edited
    assert Path("out/tables-new-1.xlsx").read_bytes() == first
