"""A sheet may be an open file, and is read from it, or from the disk, only once."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simbench
from simbench.errors import InputError
from simbench.files import OpenedFile
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.measured import to_sample
from simbench.reading.targets.pea_readings import with_readings
from simbench.reading.targets.pea_scan import read_scan
from simbench.reading.targets.pea_training import read_training
from simbench.reading.targets.service_record import read_record
from simbench.reading.targets.specimens import MAX_ROWS, read_specimens
from tests.helpers import DATA, setting_of

SHEETS = Path(__file__).parent / "sheets"
PLAIN = TableOptions()


def unnamed(path):
    return OpenedFile(io.BytesIO(path.read_bytes()))


def cells_of(source):
    table = Sheet(source, MAX_ROWS).table("specimens", PLAIN)
    return [(column.header, column.cells) for column in table.columns], list(table.lines)


@pytest.mark.parametrize(
    "name", ["clean.csv", "gbk.csv", "merged_cells.xlsx", "legacy.xls", "merged_cells.ods"]
)
def test_a_binary_file_gives_the_cells_of_its_path(name):
    with (SHEETS / name).open("rb") as file:
        file.read(5)
        assert cells_of(OpenedFile(file)) == cells_of(SHEETS / name)
        assert not file.closed
    assert cells_of(unnamed(SHEETS / name)) == cells_of(SHEETS / name)


@pytest.mark.parametrize(("name", "encoding"), [("clean.csv", "utf-8"), ("gbk.csv", "gbk")])
def test_a_text_file_is_not_decoded_again(name, encoding):
    due = cells_of(SHEETS / name)
    with (SHEETS / name).open(encoding=encoding) as file:
        table = Sheet(OpenedFile(file), MAX_ROWS).table(
            "specimens", replace(PLAIN, encoding=encoding)
        )
    assert [(column.header, column.cells) for column in table.columns] == due[0]
    assert cells_of(OpenedFile(io.StringIO((SHEETS / name).read_text(encoding)))) == due


def test_a_workbook_that_was_opened_as_text_is_refused():
    with (
        (SHEETS / "merged_cells.xlsx").open(encoding="utf-8") as file,
        pytest.raises(InputError, match=r"merged_cells\.xlsx: .*binary mode"),
    ):
        cells_of(OpenedFile(file))


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 broken", b"f (Hz),tan delta\n1,0.1\n2,x\n"])
def test_a_refusal_names_an_open_file(content):
    Path("bad.csv").write_bytes(content)
    with open("bad.csv", "rb") as file:
        for source, name in ((file, "bad.csv"), (io.BytesIO(content), "the file")):
            with pytest.raises(InputError) as caught:
                simbench.loss(source)
            assert caught.value.file == name


def test_loss_takes_an_open_file():
    path = DATA / "synthetic_spectra.csv"
    due = simbench.loss(path).spectra
    pd.read_csv(path, comment="#").to_excel(workbook := io.BytesIO(), index=False)
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for source in (binary, text, workbook, io.StringIO(path.read_text(encoding="utf-8"))):
            pd.testing.assert_frame_equal(simbench.loss(source).spectra, due)


@pytest.mark.parametrize(
    ("path", "read"),
    [
        (SHEETS / "life_clean.csv", lambda file: read_record(file, PLAIN, {}, None).time),
        (SHEETS / "pea_clean.csv", lambda file: read_scan(file, PLAIN, None)[2]),
        (DATA / "ma_network.csv", lambda file: read_training(file, PLAIN)),
    ],
)
def test_the_other_readers_take_an_open_file(path, read):
    np.testing.assert_array_equal(read(unnamed(path)), read(path))


def test_pea_readings_may_be_an_open_file():
    data = {"Voltage (kV)": [30, 40], "Time (s)": [400, 20]}
    rows = read_specimens(Sheet(data, MAX_ROWS), PLAIN, {}, False)
    measured = to_sample(rows, None, None, setting_of().request, False)
    file = OpenedFile(io.StringIO("specimen,time (s),pea (kV)\n1,5,33\n2,5,44\n"))
    assert with_readings(measured, rows, file).readings.value.tolist() == [33e3, 44e3]
    assert "PEA readings are taken from 'the file'." in rows.table.log.assumptions


def test_a_file_is_read_from_the_disk_once(monkeypatch):
    """Though its limits are looked for, and each question makes the reading start again."""
    with pd.ExcelWriter("two.xlsx") as book:
        for name in ("A", "B"):
            frame = pd.DataFrame({"Voltage (kV)": [30, 40], "Time": [400, 20]})
            frame.to_excel(book, sheet_name=name, index=False)
    opened, open_path = [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *a: opened.append(path) or open_path(path, *a))
    sheet = Sheet("two.xlsx", MAX_ROWS)
    assert sheet.limits(PLAIN) == []
    with pytest.raises(InputError) as caught:
        sheet.read(lambda options: read_specimens(sheet, options, {}, False), PLAIN)
    asked = [choice.options for choice in caught.value.choices if not choice.command]
    assert asked == [{"sheet": "A"}, {"sheet": "B"}, {"units": {"time": "UNIT"}}]
    assert opened == [Path("two.xlsx")]


def test_a_record_can_be_read_in_another_way_without_its_file():
    file = Path("record.csv")
    file.write_bytes((SHEETS / "life_clean.csv").read_bytes())
    sheet = Sheet(file, MAX_ROWS)
    whole = read_record(sheet, PLAIN, {}, None)
    file.unlink()
    assert read_record(sheet, replace(PLAIN, skip=["5"]), {}, None).time.size == whole.time.size - 1
