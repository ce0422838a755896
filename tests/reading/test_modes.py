"""A column of modes of failure, as people type it."""

from pathlib import Path

import pytest

import simbench
from simbench.model.protocol import Conditions
from simbench.model.sample import Request
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.measured import to_sample
from simbench.reading.targets.specimens import read_specimens

ROWS = "6,void|19,void|410,wear|455,wear"
MODES = ["void", "void", "wear", "wear"]
SHEET = f"Time (h),Failure mode|{ROWS}"
WITH_STATUS = "Time (h),Cause,Failed|6,void,yes|19,void,yes|410,wear,yes|455,wear,yes"


def write(text):
    Path("sheet.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return "sheet.csv"


def read(text, **options):
    return simbench.read(write(text), for_="weibull", **options)


def modes_of(result):
    return list(result.table.get("failure mode", []))


@pytest.mark.parametrize(
    "header",
    ["Failure mode", "Mode", "Cause", "Type of failure", "Ausfallart", "失效模式", "Вид отказа"],
)
def test_headers_of_modes(header):
    result = read(f"Time (h),{header}|{ROWS}")
    assert (modes_of(result), result.doubts) == (MODES, [])


@pytest.mark.parametrize(
    "sheet",
    [
        f"{SHEET}|>500,",
        f"{SHEET}|500,survived",
        f"{SHEET}|500,none",
        f"{WITH_STATUS}|500,-,no",
        f"{WITH_STATUS.replace('19,void', '19, Void')}|500,,no",
    ],
)
def test_a_survivor_has_no_mode(sheet):
    result = read(sheet)
    assert (modes_of(result), result.doubts) == ([*MODES, ""], [])
    assert result.table.failed.iloc[-1] == "no"


@pytest.mark.parametrize(
    ("sheet", "mode", "cause"),
    [
        (f"{SHEET}|300,", "unknown", "names no mode on line 6"),
        (f"{WITH_STATUS}|300,?,yes", "unknown", "names no mode on line 6"),
        (f"{WITH_STATUS}|300,Unknown,yes", "unknown", "names no mode on line 6"),
        (f"{WITH_STATUS}|300,wear,no", "", "names a mode on line 6"),
        (f"{SHEET}|300,end of test", "end of test", "is taken as a mode"),
        (f"{SHEET}|300,S", "S", "is taken as a mode"),
        (f"{SHEET}|300,wear?", "wear", "question mark"),
    ],
)
def test_an_unclear_row_is_a_doubt_that_each_choice_settles(sheet, mode, cause):
    result = read(sheet)
    (doubt,) = result.doubts
    assert modes_of(result) == [*MODES, mode] and cause in doubt.cause
    for choice in doubt.choices:
        assert read(sheet, **choice.options).doubts == []


def test_one_mode_is_a_plain_test_and_too_many_are_a_doubt():
    result = read(SHEET.replace("void", "wear"))
    assert not modes_of(result) and "only one mode" in " ".join(result.notes)
    many = read("Time (h),Cause|" + "|".join(f"{7 * k + 3},fault {k}" for k in range(9)))
    assert not modes_of(many) and "too many" in many.doubts[0].cause


@pytest.mark.parametrize(
    ("cells", "failed"),
    [("F S F F", "yes no yes yes"), (" flashover  ", "yes no yes yes")],
)
def test_a_column_that_only_marks_outcomes_gives_no_modes(cells, failed):
    rows = [
        f"{value},{cell}" for value, cell in zip((41, 49, 39, 47), cells.split(" "), strict=True)
    ]
    result = read("|".join(["Breakdown voltage (kV),Failure mode", *rows]))
    assert (modes_of(result), " ".join(result.table.failed)) == ([], failed)


def test_a_flashover_under_status_is_a_survivor_until_the_offer_is_taken():
    sheet = "BDV (kV),Status|41,puncture|44,flashover|39,puncture|50,survived"
    result = read(sheet)
    assert list(result.table.failed) == ["yes", "no", "yes", "no"]
    assert "columns={'mode': 'Status'}" in " ".join(result.notes)
    as_modes = read(sheet, columns={"mode": "Status"})
    assert modes_of(as_modes) == ["puncture", "flashover", "puncture", ""]


def test_an_unclear_header_is_a_doubt_and_modes_are_never_offered_as_groups():
    (doubt,) = read("Time (h),Mode|6,A|19,B|410,B|455,A").doubts
    assert [*doubt.choices[0].options, *doubt.choices[1].options] == ["columns", "by"]
    (doubt,) = read(
        "Time (h),Breakdown pattern|6,star|19,star|11,star|410,dot|455,dot|9,dot"
    ).doubts
    assert [choice.options for choice in doubt.choices] == [
        {"columns": {"mode": "Breakdown pattern"}},
        {"ignore": ["Breakdown pattern"]},
    ]
    assert "without the specimens" in read(SHEET, by="Failure mode").doubts[0].cause


@pytest.mark.parametrize(
    "sheet",
    [
        "Time A (h),Failure mode,Time B (h),Failure mode|6,void,410,wear|19,void,455,wear",
        "A,,B,|Time (h),Mode,Time (h),Mode|6,void,410,wear|19,void,455,wear",
        "Failure mode: void|No,Time (h)|1,6|2,19||Failure mode: wear|No,Time (h)|1,410|2,455",
    ],
)
def test_modes_in_sets_and_in_headings(sheet):
    assert modes_of(read(sheet)) == MODES


def test_a_life_test_has_its_modes_in_the_order_of_its_sample():
    rows = "30,90,puncture|40,8,flashover|30,120,flashover|40,5,puncture|30,>300,"
    sheet = Sheet(write(f"Voltage (kV),Time (h),Failure mode|{rows}"), 100)
    records = read_specimens(sheet, TableOptions(), {}, False)
    measured = to_sample(records, None, None, Request(Conditions(1.0)), False)
    assert list(measured.sample.time[0] / 3600) == [90, 120, 300, 8, 5]
    assert list(measured.modes) == ["puncture", "flashover", "", "flashover", "puncture"]
    assert list(measured.sample.failed[0]) == [True, False, False, False, True]


@pytest.mark.parametrize("line", [2, 4, 6])
@pytest.mark.parametrize("row", [",void", "n/a,void", "n/a,", "-,surface"])
def test_a_row_without_its_time_is_doubted_wherever_it_stands(row, line):
    lines = SHEET.split("|")
    lines.insert(line - 1, row)
    text = "|".join(lines)
    assert any(
        f"Line {line} " in each.cause and "no value" in each.cause for each in read(text).doubts
    )
    assert read(text, skip=str(line)).doubts == []


def test_an_id_without_a_value_is_doubted_but_a_title_or_a_spare_id_is_not():
    rows = "S2,6|S3,19|S4,410|S5,455"
    (doubt,) = read(f"Specimen,Time (h)|S1,|{rows}").doubts
    assert doubt.cause.startswith("Line 2 says 'S1', and it has no value")
    assert read(f"Specimen,Time (h)|First oven,|{rows}|S6,").doubts == []
