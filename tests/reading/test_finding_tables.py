"""Finding a sheet's delimiter, its header and its blocks."""

from pathlib import Path

import openpyxl
import pytest

import simbench
from tests.reading.rule_cases import BODY, HEAD

MORE = "20,610|20,755|30,42|30,61"


def read(sheet, for_="fit"):
    Path("sheet.csv").write_text(sheet.replace("|", "\n"), encoding="utf-8")
    return simbench.read("sheet.csv", for_=for_)


def write_workbook(**sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        worksheet = book.create_sheet(name)
        for line in text.split("|"):
            worksheet.append(line.split(","))
    book.save("book.xlsx")


@pytest.mark.parametrize(
    "sheet",
    [
        f"Material:,neat|{HEAD}|{BODY}||Material:,filled|{HEAD}|{MORE}",
        f"{HEAD}|Material: neat|{BODY}|Material: filled|{MORE}",
    ],
)
def test_a_heading_names_the_material(sheet):
    assert list(read(sheet).table["material"]) == ["neat"] * 4 + ["filled"] * 4


def test_a_heading_that_reaches_only_some_names_is_not_taken_into_the_header():
    head = f"Slot,{HEAD}"
    first, second = ("1," + rows.replace("|", "|1,") for rows in (BODY, MORE))
    table = read(f"Resin,neat|{head}|{first}||Resin,filled|{head}|{second}").table
    assert list(table["material"].unique()) == ["Resin neat", "Resin filled"]


@pytest.mark.parametrize(
    "sheet",
    [
        "neat,1% silica,3% silica|291 kV,352 kV,318 kV|310 kV,338 kV,296 kV|262 kV,361 kV,334 kV",
        "Kapton,Upilex,PEEK|291,352,318|310,338,296|262,361,334|,,|All values in kV,,",
    ],
)
def test_a_column_for_each_film(sheet):
    assert list(read(sheet, "weibull").table["voltage (kV)"][:3]) == [291, 310, 262]


def test_the_titles_and_keys_of_a_printout_are_no_header():
    tests = "Test  1    53.6 kV|Test  2    57.7 kV|Test  3    41.8 kV"
    result = read(f"BREAKDOWN VOLTAGE TEST|Method: ASTM D1816|Temp: 24 C||{tests}", "weibull")
    assert list(result.table["voltage (kV)"]) == pytest.approx([53.6, 57.7, 41.8])
    assert not result.doubts


def test_a_table_of_means_beside_the_data_is_left_out():
    result = read(f"{HEAD},,Level (kV),Mean life (h)|20,310,,20,382|20,455,,30,22|30,12|30,31")
    assert len(result.table) == 4
    assert not result.doubts


def test_a_first_row_with_an_odd_label_is_read():
    rows = "S1,20,310|S2,20,455|S3,20,390|S4,20,612|S5,30,12|S6,30,31|S7,30,8|S8,30,22|S9,30,17"
    assert len(read(f"Specimen,{HEAD}|Reference,20,523|{rows}").table) == 10


@pytest.mark.parametrize(
    "sheet",
    [
        f"{HEAD}|20,310|20,455||Voltage (kV),Time (min)|30,720|30,1860",
        f"Tested in oil|{HEAD}|{BODY}",
        "Voltage: 20 kV|No,Time (h)|1,310|2,455||Voltage: 30 kV|No,Time (h)|1,12|2,31",
        "Oven   Voltage (kV)   Time (h)|A      20             310|       20             455|"
        "A      30             12|       30             31",
    ],
    ids=["short blocks", "title", "headings", "blank leading cells"],
)
def test_these_lives_are_found(sheet):
    table = read(sheet).table
    assert list(table["voltage (kV)"]) == [20, 20, 30, 30]
    assert list(table["time (h)"]) == [310, 455, 12, 31]


def test_semicolons_that_the_header_lacks_are_no_delimiter():
    table = read(f"{HEAD}|20,310; 455; 390|30,12; 31; 8|40,1; 3; 2").table
    assert list(table["time (h)"][:4]) == [310, 455, 390, 12]


def test_one_column_under_a_title_keeps_its_decimal_commas():
    table = read("Oil test|Breakdown voltage, kV|41,5|44,2|39,8", "weibull").table
    assert list(table["voltage (kV)"]) == pytest.approx([41.5, 44.2, 39.8])


def test_a_blank_workbook_has_no_rows():
    write_workbook(Results=f"Specimen,{HEAD}", Help="Specimen,Its name.|Time (h),To its end.")
    with pytest.raises(simbench.InputError, match="a header but no rows"):
        simbench.read("book.xlsx", for_="fit")


def test_the_draft_has_a_block_for_each_worksheet_of_one_form():
    write_workbook(XLPE=f"{HEAD}|{BODY}", EPR=f"{HEAD}|{BODY}")
    with pytest.raises(simbench.InputError, match="several sheets"):
        simbench.read("book.xlsx", for_="fit", save_layout="draft.yaml")
    assert Path("draft.yaml").read_text(encoding="utf-8").count("header:") == 2


def test_other_levels_over_sets_of_columns_are_not_read_as_one_heading():
    rows = "No,Voltage (kV),,No,Voltage (kV)|1,46,,1,28|2,43,,2,30|3,44,,3,34"
    fast, slow = "Rate 2 kV/s", "Rate 0.1 kV/s"
    with pytest.raises(simbench.InputError, match="a second table"):
        read(f"20 °C,,,,|{fast},,,{slow},|{rows}||60 °C,,,,|{slow},,,{fast},|{rows}")
