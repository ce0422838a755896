"""The next run sheet holds all that was typed, and reads as the user's sheet did."""

import io
import shutil
import tempfile
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook, load_workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font
from pytest import approx

import simbench
from simbench.reporting.workbook import put, undated_archive
from tests.advice.typing_in import (
    LIMITS,
    editing,
    fail_the_new,
    rows_of,
    sheet_doubts,
    time_of_failure,
)

SHEETS = Path(__file__).parent / "sheets"
OWN = """ID,voltage (kV),time (h),operator,remarks
007,45,0.4,Ann,=1+1
008,45,1.10,Bo,flashover at the edge
009,38,6.2,Cy,
010,38,>500,Di,
011,38,41,Ed,
012,32,,Flo,new electrode
"""


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("simbench.jobs.report.Report.files", lambda *_: {})


def advised(text, **options):
    Path("own.csv").write_text(text, encoding="utf-8")
    return simbench.advise("own.csv", out="next", **LIMITS | options)


def test_a_part_filled_plan_keeps_its_remark_its_voltages_and_its_doubt():
    before = shutil.copy(SHEETS / "part_filled.xlsx", ".")
    result = simbench.advise(before, elapsed="2d", out="next")
    rows = rows_of(result.run_sheet)
    for old, new in zip(rows_of(before), rows, strict=False):
        kept = {name: value for name, value in old.items() if value and name != "give up at"}
        assert kept.items() <= new.items()
        assert new["time (s)"] == old["time (s)"]
    assert [row["failed"] for row in rows].count("not started") == 11 and len(rows) == 26
    fail_the_new(result.run_sheet)
    again, fitted = simbench.advise(result.run_sheet), simbench.fit(result.run_sheet)
    assert again.to_dict()["used"]["specimens"] == 15 and "Read 15 specimens" in fitted.answer
    for found in (again, fitted):
        assert "'flashover round the edge' stands by a failure (line 16)" in found.answer
    assert "taken as not started" not in again.answer


def test_a_breakdown_voltage_on_a_running_row_is_asked_about():
    path = shutil.copy(SHEETS / "typed_on_running.xlsx", ".")
    result = simbench.advise(path, out="next")
    for doubts in (result.to_dict()["doubts"], sheet_doubts(result.run_sheet)):
        assert "is filled in on line 4, which counts as still running" in doubts[0]
    with editing(result.run_sheet) as (_, rows):
        rows[2]["failed"].value = "yes"
    settled = simbench.advise(result.run_sheet).to_dict()
    assert "still running" not in settled["answer"] and len(settled["running"]) == 2


def test_the_users_own_sheet_is_carried_on_as_typed():
    result = advised(OWN, cells=2)
    rows = rows_of(result.run_sheet)
    assert [row["specimen"] for row in rows] == ["007", "008", "009", "010", "011", "012", 13]
    assert [row["time (s)"] for row in rows[:2]] == ["0.4 h", "1.10 h"]
    assert [row["operator"] for row in rows[:6]] == ["Ann", "Bo", "Cy", "Di", "Ed", "Flo"]
    assert (rows[0]["remarks"], rows[5]["remarks"]) == ("=1+1", "new electrode")
    copy = load_workbook(result.run_sheet)["As typed"]
    lines = [",".join("" if cell is None else str(cell) for cell in row) for row in copy.values]
    assert lines == OWN.splitlines() and copy["E2"].data_type == "s"
    (doubt,) = sheet_doubts(result.run_sheet)
    assert "'flashover at the edge' stands by a failure (line 3)" in doubt


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("45 kV,38 kV,32 kV\n0.4,6.2,41\n1.1,3.9,>500\n0.7,9.5,\n", {"units": {"time": "h"}}),
        ("U (kV);t (min);count\n45;2,5;2\n45;9,5;1\n38;71;3\n32;>900;4\n", {}),
        ("voltage (kV),time (h),thickness (mm)\n45,1,0.2\n45,2,0.21\n38,9,0.2\n38,7,0.19\n", {}),
        (
            "start (kV),increment (kV),dwell (s),breakdown voltage (kV)\n"
            "20,5,60,55\n20,5,60,60\n20,5,60,50\n20,5,6000,40\n20,5,6000,35\n",
            {},
        ),
        (
            "a,b,c\n45,1,7\n45,2,8\n38,9,9\n38,700,3\n38,12,2\n",
            {
                "columns": {"stress": "a", "time": "b"},
                "units": {"stress": "kV", "time": "h"},
                "skip": 5,
            },
        ),
    ],
    ids=["wide", "counts", "thickness", "staircase", "flags"],
)
def test_any_layout_gives_the_same_specimens_with_no_flag(text, options):
    result = advised(text, **options)
    before, after = result.to_dict(), simbench.advise(result.run_sheet).to_dict()
    assert before["so_far"]["n"] and after["so_far"] == approx(before["so_far"], 1e-3)
    assert after["used"]["specimens"] == before["used"]["specimens"] + 1  # the new one
    assert len(after["doubts"]) == len(before["doubts"])


def test_a_confirmed_level_does_not_spoil_the_ramps_that_follow():
    sheet = advised(OWN.replace("011,38", "011,32"), skip=3).run_sheet
    with editing(sheet) as (_, rows):
        rows[-1]["time (s)"].value, rows[-1]["failed"].value = "90 h", "yes"
    result = simbench.advise(sheet, columns={"stress": "level (kV)"}, out="next")
    assert len(load_workbook(result.run_sheet).worksheets) == len(load_workbook(sheet).worksheets)
    with editing(result.run_sheet) as (_, rows):
        rows[-1]["breakdown stress (kV)"].value = rows[-1]["level (kV)"].value - 1
        rows[-1]["failed"].value = "yes"
    found = simbench.advise(result.run_sheet).to_dict()
    assert found["used"]["specimens"] == 6 and not found["doubts"]


def test_a_skipped_row_stays_skipped_in_a_run_sheet_saved_as_text():
    text = "voltage (kV),time (h),Settled as\n45,1,\n45,2,Skipped\n38,9,\n38,12,\n"
    assert advised(text).to_dict()["used"]["specimens"] == 3
    with pytest.raises(simbench.InputError, match="line 3: 'settled as' is 'Skiped'"):
        advised(text.replace("pp", "p"))


def test_a_dataframe_is_carried_on():
    frame = pd.DataFrame({"rate (kV/s)": 1, "breakdown voltage (kV)": [61.5, 72, 68.1]})
    rows = rows_of(simbench.advise(frame, out="next", **LIMITS).run_sheet)[:3]
    assert [(row["time (s)"], row["breakdown stress (kV)"]) for row in rows] == [
        (None, 61.5),
        (None, 72),
        (None, 68.1),
    ]


@pytest.mark.parametrize("flag", [{"skip": 3}, {"ignore": "remarks"}])
def test_a_settled_doubt_stays_settled_and_hides_no_later_one(flag):
    first = advised(OWN, cells=2).run_sheet
    settled = simbench.advise(first, out="next", **flag)
    assert not sheet_doubts(settled.run_sheet)
    assert rows_of(settled.run_sheet)[1]["remarks"] == "flashover at the edge"
    fail_the_new(settled.run_sheet, remarks="flashover again")
    later = simbench.advise(settled.run_sheet, out="next").to_dict()
    (doubt,) = later["doubts"]
    assert "'flashover again' stands by a failure (line 8)" in doubt
    assert later["used"]["specimens"] == 7 - ("skip" in flag)


def test_a_doubt_that_the_new_table_cannot_show_lasts_until_it_is_settled():
    book = Workbook()
    for row in [["voltage (kV)", "time (h)"], [45, 1], [45, 2], [38, 9], [38, 30], [38, 12]]:
        book.active.append(row)
    book.active.append(["Two more survived"])
    book.active["B5"].font = Font(strike=True)
    book.save("own.xlsx")
    sheet = simbench.advise("own.xlsx", out="next", **LIMITS).run_sheet
    fail_the_new(sheet)
    result = simbench.advise(sheet, out="next")
    struck, survivors = sheet_doubts(result.run_sheet)
    assert "struck through" in struck and "concerns line 5" in struck
    assert "Two more survived" in survivors
    sheet = simbench.advise(result.run_sheet, skip=5, out="next").run_sheet
    assert sheet_doubts(sheet) == [survivors]
    with editing(sheet) as (book, _):
        book["How to read"].delete_rows(2)
    assert not sheet_doubts(sheet)


def test_what_was_added_to_the_workbook_stays():
    sheet = simbench.advise(out="next", **LIMITS).run_sheet
    with editing(sheet) as (book, (row,)):
        row["time (s)"].value, row["failed"].value = "=60+3", "yes"
        row["time (s)"].comment = Comment("by stopwatch", "Ann")
        book.active["J1"], book.active["J2"] = "electrode", "E-07"
        book["Limits"]["C2"], book["Limits"]["A30"] = "agreed with Bo", "Order more oil"
        book.create_sheet("Diary")["A1"] = "Rig serviced on Monday"
    with ZipFile(sheet) as archive:  # as Excel does, save the formula's result
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = "xl/worksheets/sheet1.xml"
    parts[name] = parts[name].replace(b"</f><v />", b"</f><v>63</v>")
    parts[name] = parts[name].replace(b"</f><v></v>", b"</f><v>63</v>")
    sheet.write_bytes(undated_archive(parts))
    content = simbench.advise(sheet, specimens=30).to_files()["run_sheet.xlsx"]
    book = load_workbook(io.BytesIO(content))
    time = book.active["E2"]
    assert (time.value, time.comment.text) == ("=60+3", "by stopwatch")
    assert book.active["J2"].value == "E-07" and book["Diary"]["A1"].value
    limits = list(book["Limits"].values)
    assert limits[1] == ("specimens", "30", "agreed with Bo")
    assert ("Order more oil", None, None) in limits and len(set(limits)) == len(limits)
    assert simbench.advise(io.BytesIO(content)).to_dict()["used"]["specimen_time"] == 63


def test_life_that_rises_with_stress_is_a_doubt():
    times = [1, 2, 1.5, 30, 20, 44]
    rising = {"voltage (kV)": [30, 30, 30, 40, 40, 40], "time (h)": times}
    (doubt,) = sheet_doubts(rising, **LIMITS)
    assert "life rises with stress" in doubt
    assert not sheet_doubts(rising | {"time (h)": times[::-1]}, **LIMITS)
    assert not sheet_doubts(rising | {"voltage (kV)": [30] * 6}, **LIMITS)


ENTRY = st.tuples(
    st.sampled_from(["seconds", "minutes", "voltage", "survivor", "running", "nothing"]),
    st.sampled_from([None, "=1+1", "007", "flashover", "Öl gewechselt"]),
)
ROUND = st.tuples(
    st.lists(ENTRY, min_size=3, max_size=3),
    st.sampled_from(["the current sheet", "the first sheet", "a copy"]),  # what the command names
    st.sampled_from(["next", "other"]),
)


def type_in(row, how, remark):
    """Fill in one row. Returns the seconds that it now stands for, or None."""
    seconds = time_of_failure(row)
    if remark:
        put(row["remarks"], remark)
    if how == "nothing":
        return None
    if how == "voltage" and row["time (s)"].value is None:
        seconds = row["breakdown stress (kV)"].value = round(0.9 * row["level (kV)"].value, 1)
    elif how == "minutes":
        minutes = round(seconds / 60 + 0.1, 1)
        seconds, row["time (s)"].value = 60 * minutes, f"{minutes} min"
    else:
        row["time (s)"].value = seconds
    row["failed"].value = {"survivor": "no", "running": "running"}.get(how, "yes")
    return seconds


@settings(max_examples=4)
@given(st.lists(ROUND, min_size=2, max_size=4))
def test_over_random_rounds_nothing_typed_is_lost_or_counted_twice(rounds):
    home = Path(tempfile.mkdtemp(dir="."))
    first = sheet = simbench.advise(out=home / "next", cells=3, **LIMITS).run_sheet
    seconds, typed = {}, {}  # by specimen
    for number, (entries, named, folder) in enumerate(rounds):
        saved = home / f"copy {number}.xlsx" if named == "a copy" else sheet
        with editing(sheet, saved) as (_, rows):
            on_test = [row for row in rows if row["failed"].value in (None, "running")]
            for row, entry in zip(on_test, entries, strict=False):
                name = row["specimen"].value
                seconds[name] = type_in(row, *entry) or seconds.get(name, 0)
                typed[name] = {k: cell.value for k, cell in row.items() if k != "give up at"}
        content = saved.read_bytes()
        if named == "a copy":
            first = saved
        result = simbench.advise(first if named == "the first sheet" else saved, out=home / folder)
        sheet = result.run_sheet
        assert saved.read_bytes() == content
        rows = rows_of(sheet)
        assert [row["specimen"] for row in rows] == list(range(1, len(rows) + 1))
        for name, cells in typed.items():
            assert cells.items() <= rows[name - 1].items()
        found = result.to_dict()
        assert found["used"]["specimens"] == len(seconds)
        assert found["used"]["specimen_time"] == approx(sum(seconds.values()), abs=1e-3)
        has_flashover = any(
            (cells["remarks"], cells["failed"]) == ("flashover", "yes") for cells in typed.values()
        )
        assert has_flashover == ("'flashover' stands by a failure" in found["answer"])
