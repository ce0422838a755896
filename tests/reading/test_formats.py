"""Cells mean what their format says, in every kind of workbook.

The files named `alike` are `typed_workbook()` as LibreOffice 7.4 saves it:
`soffice --headless --convert-to ods alike.xlsx`, and the same for xls and xlsx.
"""

import io
import random
import re
import struct
import zipfile
from functools import cache
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.utils.datetime import MAC_EPOCH

from simbench.errors import InputError
from simbench.reading.formats.grid import ExactNumber, ShortClock
from simbench.reading.formats.number_formats import EPOCH_1900, number_text
from simbench.reading.formats.workbooks import UNSAVED, workbook_grids
from simbench.reporting.run_workbook import TIME, run_workbook

FILES = Path(__file__).parent / "formats"
KINDS = ["openpyxl", "strict", "xlsx", "xls", "ods"]
SHEET = "xl/worksheets/sheet1.xml"
HOUR = 1 / 24
CELLS = [  # what is stored, its format, and what is read
    (30, "General", ExactNumber("30")),
    (120.25, "0.0", ExactNumber("120.25")),
    (1.5e-7, "0.00E+00", ExactNumber("1.5e-07")),
    (0.85, "0%", ExactNumber("85%")),
    (0.07, "0.0%", ExactNumber("7%")),
    (85, '0"%"', ExactNumber("85")),
    (85, r"0\%", ExactNumber("85")),
    (30, '0.0" kV"', ExactNumber("30 kV")),
    (-30, '0.0" kV";[Red]-0.0" kV"', ExactNumber("-30 kV")),
    (2.5, r"0.0\ \h", ExactNumber("2.5 h")),
    (70, 'General" °C"', ExactNumber("70 °C")),
    (1000, '">"#,##0" h"', ExactNumber(">1000 h")),
    (1000, '"≥ "0', ExactNumber("≥1000")),
    (1000, '[>=1000]">"0" h";0" h"', ExactNumber(">1000 h")),
    (999, '[>=1000]">"0" h";0" h"', ExactNumber("999 h")),
    (30000, '0.0," kV"', ExactNumber("30000")),
    (1230, '0" min "00" s"', ExactNumber("1230")),
    (12, '0" samples"', ExactNumber("12")),
    (12.5, "[$€-407] #,##0.00", ExactNumber("12.5")),
    (12.5 * HOUR, "h:mm:ss", "12:30:00"),
    (12.5 * HOUR, "h:mm", ShortClock("12:30")),
    (13.5 * HOUR, "h:mm AM/PM", ShortClock("13:30")),
    (36.5 * HOUR, "[h]:mm", ShortClock("36:30")),
    (45030 / 86400, "h:mm", "12:30:30"),
    (750.5 / 86400, "mm:ss.0", "0:12:30.5"),
    (750 / 86400, "[mm]:ss", "0:12:30"),
    (1.5, "[h]", "36:00:00"),
    (0, "h:mm:ss", "0:00:00"),
    (-1.5 * HOUR, "[h]:mm:ss", "-1:30:00"),
    (59, "[h]:mm:ss", "1416:00:00"),
    (12000, "[h]:mm:ss", "288000:00:00"),
    (1.5, "d hh:mm", "36:00:00"),
    (59.5, "d hh:mm", "1428:00:00"),
    (60.5, "d hh:mm", "1452:00:00"),
    (12.5 * HOUR, 'h"时"mm"分"ss"秒"', "12:30:00"),
    (45306 + 8 * HOUR, "yyyy-mm-dd hh:mm", "2024-01-15 08:00:00"),
    (45306 + 8 * HOUR, "h:mm", "2024-01-15 08:00:00"),
    (45306, "yyyy-mm-dd", "2024-01-15 00:00:00"),
    ("12:30", "@", "12:30"),
    (" a  b ", "0%", "a  b"),
    ("#N/A", "General", "#N/A"),
]


def typed_workbook():
    book = openpyxl.Workbook()
    book.active.title = "formats"
    for line, (value, code, _) in enumerate(CELLS, start=1):
        book.active.cell(line, 1, value).number_format = code
    marks = book.create_sheet("marks")
    for line in range(3, 12):
        marks.cell(line, 2, line)
        marks.cell(line, 3, "ok")
    marks["B2"] = "Film A"
    marks.merge_cells("B2:C2")
    marks.merge_cells("B10:B11")
    marks.row_dimensions[3].hidden = True
    marks["B4"].font = marks["D5"].font = Font(strike=True)
    marks["C6"] = CellRichText("not ", TextBlock(InlineFont(strike=True), "ok"))
    marks["B7"].comment = Comment("flashover", "")
    marks["C7"].comment = Comment("at the edge", "")
    for place in ("B8", "B9", "D9"):
        marks[place].fill = PatternFill("solid", fgColor="FFFF00")
    marks["C8"].font = Font(color="FF0000")
    marks["C9"].fill = PatternFill("solid", fgColor="FFFFFF")
    marks["C9"].font = Font(color="000000")
    book.create_sheet("formulas").append(["=1/0", "=1+1", '=""', '="a"', "=NA()"])
    book.create_sheet("empty")
    book.create_sheet("hidden").append(["put away"])
    book["hidden"].sheet_state = "hidden"
    return book


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def edited(content, edit):
    """A workbook in which `edit` has changed each part, given its name and its bytes."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(name, old.read(name)))
    return result.getvalue()


def replaced(content, part, pattern, new):
    return edited(
        content, lambda name, xml: re.sub(pattern, new.encode(), xml) if name == part else xml
    )


@cache
def workbook(kind):
    if kind == "openpyxl":
        return saved(typed_workbook())
    if kind != "strict":
        return (FILES / f"alike.{kind}").read_bytes()
    loose = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
    return edited(workbook("xlsx"), lambda _, xml: re.sub(loose, rb"purl.oclc.org/ooxml/\1", xml))


def xlsx_of(rows):
    return replaced(workbook("openpyxl"), SHEET, rb"(?<=<sheetData>).*(?=</sheetData>)", rows)


def ods_of(rows):
    table = f'<table:table table:name="formats">{rows}</table:table>'
    return replaced(workbook("ods"), "content.xml", rb"(?s)<table:table .*</table:table>", table)


def ods_row(cell, row=""):
    return f"<table:table-row {row}><table:table-cell {cell}/></table:table-row>"


def read(content, sheet="formats", most_rows=1000):
    (grid,) = workbook_grids(content, "book", sheet, most_rows)
    return grid


@pytest.mark.oldest
@pytest.mark.parametrize("kind", KINDS)
def test_number_formats_read_alike(kind):
    rows = read(workbook(kind)).rows
    found = [(CELLS[line - 1][1], type(text), text) for line, (text,) in rows]
    assert found == [(code, type(text), text) for _, code, text in CELLS]


@pytest.mark.oldest
@pytest.mark.parametrize("kind", KINDS)
def test_marks_read_alike(kind):
    grid = read(workbook(kind), "marks")
    rows = dict(grid.rows)
    assert rows[2] == ["", "Film A", "Film A"]
    assert rows[7] == ["", "7", "ok"]
    assert rows[10] == rows[11] == ["", "10", "ok"]
    assert grid.concealed == {3: "hidden", 4: "struck through", 6: "struck through"}
    assert grid.comments == {7: "flashover\nat the edge"}
    assert set(grid.colours) == {(8, 1), (9, 1), (8, 2)}
    assert grid.colours[8, 1] == grid.colours[9, 1] != grid.colours[8, 2]


@pytest.mark.oldest
@pytest.mark.parametrize("kind", ["strict", "xlsx", "xls", "ods"])
def test_saved_formulas_read_alike(kind):
    assert read(workbook(kind), "formulas").rows == [(1, ["#DIV/0!", "2", "", "a", "#N/A"])]


def test_unsaved_formulas_are_marked():
    assert read(workbook("openpyxl"), "formulas").rows == [(1, [UNSAVED] * 5)]
    assert read(ods_of(ods_row('table:formula="of:=1+1"'))).rows == [(1, [UNSAVED])]


@pytest.mark.oldest
@pytest.mark.parametrize("kind", KINDS)
def test_a_hidden_sheet_is_read_only_by_name(kind):
    grids = workbook_grids(workbook(kind), "book", None, 1000)
    assert [grid.sheet for grid in grids] == ["formats", "marks", "formulas", "empty"]
    assert read(workbook(kind), "hidden").rows == [(1, ["put away"])]
    with pytest.raises(InputError, match="has no sheet"):
        read(workbook(kind), "mark")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("typed_mm_ss.xlsx", ShortClock("12:30")),
        ("chinese_time_format.xlsx", "12:30:00"),
        ("durations.ods", "620:30:00"),
        ("strict.xlsx", ExactNumber("120.5")),
        ("percent.xlsx", ExactNumber("85%")),
        ("error_cell.ods", "#DIV/0!"),
    ],
)
def test_sheets_that_were_misread(name, text):
    rows = read((FILES / name).read_bytes(), None).rows
    assert (type(text), text) in [(type(cell), cell) for _, cells in rows for cell in cells]


def test_a_struck_row_of_an_old_workbook():
    grid = read((FILES / "struck.xls").read_bytes(), None)
    assert list(grid.concealed.values()) == ["struck through"]


@pytest.mark.parametrize(
    ("stored", "text"),
    [
        ("PT36H30M00S", "36:30:00"),
        ("P1DT12H", "36:00:00"),
        ("PT90M", "1:30:00"),
        ("-PT1800.5S", "-0:30:00.5"),
        ("P1W", "168:00:00"),
    ],
)
def test_a_duration_in_any_iso_form(stored, text):
    content = ods_of(ods_row(f'office:value-type="time" office:time-value="{stored}"'))
    assert read(content).rows == [(1, [text])]


@pytest.mark.parametrize(("code", "text"), [("0.0 kV/mm", "30 kV/mm"), ("0.00 USD", "30")])
def test_letters_after_digits_are_no_date(code, text):
    assert number_text(30.0, code, EPOCH_1900) == text


@pytest.mark.oldest
@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ('t="d"><v>2024-01-15T08:00:00Z</v>', "2024-01-15 08:00:00"),
        ('t="d"><v>12:30:00.000</v>', "12:30:00"),
        ('t="d"><v>1900-01-01T12:00:00</v>', "36:00:00"),
        ('t="e"><v>#SPILL!</v>', "#SPILL!"),
    ],
)
def test_rarer_cells_of_xlsx(cell, text):
    content = xlsx_of(f"<row/><row><c/><c {cell}</c><c><v>1</v></c></row>")
    assert read(content).rows == [(2, ["", text, "1"])]


def test_dates_that_count_from_1904():
    book = openpyxl.Workbook()
    book.epoch = MAC_EPOCH
    for column, days in enumerate((1.5, 43844), start=1):
        book.active.cell(1, column, days).number_format = "d hh:mm"
    assert read(saved(book), None).rows == [(1, ["36:00:00", "2024-01-15 00:00:00"])]


def test_a_long_sheet_has_no_colours(monkeypatch):
    monkeypatch.setattr("simbench.reading.formats.worksheet.MOST_COLOURED_ROWS", 8)
    assert read(workbook("xlsx"), "marks").colours == {}


ONE = 'office:value-type="float" office:value="1"'


@pytest.mark.parametrize(
    ("make", "rows", "cause"),
    [
        (xlsx_of, "<row><c><v>1</v></c></row>" * 1101, "more rows"),
        (xlsx_of, '<row r="1"><c r="XFD1"><v>1</v></c></row>', "more columns"),
        (xlsx_of, '<row r="1048576"><c r="ZZ1048576"><v>1</v></c></row>', "spreads over"),
        (xlsx_of, '<row r="2"><c><v>1</v></c></row><row r="1"><c><v>1</v></c></row>', "readable"),
        (ods_of, ods_row(ONE, 'table:number-rows-repeated="1000000"'), "more rows"),
        (ods_of, ods_row(f'{ONE} table:number-columns-repeated="16384"'), "more columns"),
        (
            ods_of,
            ods_row("", 'table:number-rows-repeated="1000000"')
            + ods_row(f'{ONE} table:number-columns-repeated="99"'),
            "spreads over",
        ),
    ],
    ids=range(7),
)
def test_limits_are_checked_before_calamine_loads(monkeypatch, make, rows, cause):
    content = make(rows)
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_cell_far_below_is_read():
    far = [(1, ["1"]), (200_002, ["1"])]
    gap = ods_row("", 'table:number-rows-repeated="200000"')
    assert read(ods_of(ods_row(ONE) + gap + ods_row(ONE))).rows == far
    rows = "".join(f'<row r="{line}"><c r="A{line}"><v>1</v></c></row>' for line, _ in far)
    assert read(xlsx_of(rows)).rows == far


def test_a_panic_is_a_refusal(monkeypatch):
    class PanicException(BaseException):
        pass

    def panic(*_):
        raise PanicException

    monkeypatch.setattr("simbench.reading.formats.worksheet.Worksheet.take_values", panic)
    with pytest.raises(InputError, match="not a readable workbook"):
        read(workbook("ods"))


def test_an_old_workbook_whose_sectors_form_a_loop():
    content = bytearray((FILES / "struck.xls").read_bytes())
    (table,) = struct.unpack_from("<i", content, 60)
    struct.pack_into("<i", content, 512 * (table + 1) + 4, 0)
    with pytest.raises(InputError, match="not a readable workbook"):
        read(bytes(content), None)


def with_bytes_changed(content, rng):
    damaged = bytearray(content)
    for _ in range(rng.choice((1, 3, 20))):
        damaged[rng.randrange(len(damaged))] = rng.choice((0, 1, 255, rng.randrange(256)))
    return bytes(damaged[: rng.choice((None, None, None, rng.randrange(len(damaged))))])


def with_xml_changed(content, rng):
    values = [b"", b"0", b"-1", b"99999", b"4000000000", b"1e999", b"nan", b"x", b"ZZZ9", b"e"]
    pattern, choices = rng.choice(
        [
            (rb'(?<==")[^"]*(?=")', values),
            (rb'(?<==")\d+(?=")', values),
            (rb"(?<=>)[^<]+", values),
            (rb"<[^>]*>", [b""]),
            (rb'(?s) [\w:-]+="[^"]*"', [b""]),
        ]
    )

    def edit(_, xml):
        places = list(re.finditer(pattern, xml))
        if not places or rng.random() < 0.6:
            return xml
        place = rng.choice(places)
        return xml[: place.start()] + rng.choice(choices) + xml[place.end() :]

    return edited(content, edit)


@pytest.mark.oldest
@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_workbook_is_read_or_refused(kind):
    rng = random.Random(kind)
    for k in range(40):
        damage = with_bytes_changed if kind == "xls" or k % 4 == 0 else with_xml_changed
        try:
            workbook_grids(damage(workbook(kind), rng), "book", None, 1000)
        except InputError as error:
            assert error.file == "book"


@pytest.mark.oldest
def test_a_wild_count_of_strings_does_not_end_the_process():
    count = 'uniqueCount="4000000000"'
    content = replaced(workbook("xlsx"), "xl/sharedStrings.xml", rb'uniqueCount="\d+"', count)
    assert read(content) == read(workbook("xlsx"))


def test_the_run_sheet_keeps_a_time_as_it_is_typed():
    content = run_workbook([{"specimen": 1}, {"specimen": 2}], [], {}, [])
    page = openpyxl.load_workbook(io.BytesIO(content))["Results"]
    top, *cells = next(column for column in page.columns if column[0].value == TIME)
    below = page.column_dimensions[top.column_letter]
    assert [place.number_format for place in (*cells, below)] == ["@"] * 3
