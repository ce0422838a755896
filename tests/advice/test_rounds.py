"""Advice never comes from a sheet that a later one has superseded."""

import shutil
from pathlib import Path

import pytest
from openpyxl import load_workbook

import simbench
from tests.advice.typing_in import LIMITS, editing, fail_the_new, rows_of
from tests.helpers import ROOT

HALF = "voltage (kV),time (h)\n45,0.4\n45,1.1\n38,6.2\n38,999\n38,3.9\n"


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("simbench.jobs.report.Report.files", lambda *_: {})
    Path("half.csv").write_text(HALF)


def used(result):
    return result.to_dict()["used"]["specimens"]


def test_seven_rounds_leave_one_folder_and_a_plain_current_sheet(cli):
    named = current = simbench.advise(out="next", **LIMITS).run_sheet
    for number in range(1, 8):
        fail_the_new(current)
        repeats_the_command = number < 5
        shown = cli("advise", named if repeats_the_command else current, "--out", "next").out
        current = Path(shown.split()[-1])
        assert current == Path(f"next/run_sheet-new-{number}.xlsx")
        assert ("has superseded" in shown) == (repeats_the_command and number > 1)
    assert len(rows_of(current)) == 8
    assert sorted(path.name for path in Path().iterdir()) == ["half.csv", "next"]
    assert len(list(Path("next").glob("*.xlsx"))) == 2
    assert len(list(Path("next").rglob("*.xlsx"))) == 8
    assert used(simbench.advise(named)) == 7  # even if it has been cleared away


def test_the_same_command_goes_on_from_the_users_own_sheet():
    for count in (4, 5, 6):
        result = simbench.advise("half.csv", skip=5, out="next", **LIMITS)
        assert used(result) == count
        fail_the_new(result.run_sheet)
    assert used(simbench.advise("half.csv", skip=5)) == 7
    assert used(simbench.advise("half.csv", skip=[5, 2])) == 6  # a new option is for the later one


def test_a_chain_over_several_folders_is_followed():
    sheet = first = simbench.advise(out="a", **LIMITS).run_sheet
    for folder in "bcd":
        fail_the_new(sheet)
        sheet = simbench.advise(sheet, out=folder).run_sheet
    result = simbench.advise(first)
    assert used(result) == 3 and f"is from {Path('c/run_sheet.xlsx')}" in result.answer


def test_a_sheet_that_was_filled_in_under_another_name_supersedes_the_blank_one():
    blank = simbench.advise(out="test", **LIMITS).run_sheet
    fail_the_new(blank, "filled.xlsx")
    simbench.advise("filled.xlsx", out="next")
    assert "is from filled.xlsx" in simbench.advise(blank, out="next").answer


def test_a_second_start_is_refused_once_the_test_is_under_way():
    for _ in range(2):
        sheet = simbench.advise(out="next", **LIMITS).run_sheet
    fail_the_new(sheet)
    with pytest.raises(simbench.InputError, match="under way") as refusal:
        simbench.advise(out="next", **LIMITS)
    assert used(simbench.advise(refusal.value.choices[-1].source, out="next")) == 1


def test_a_user_may_go_on_in_the_older_sheet_while_the_newer_is_untouched():
    unused = simbench.advise("half.csv", out="other", **LIMITS).run_sheet
    simbench.advise("half.csv", out="next", **LIMITS)
    Path("half.csv").write_text(HALF + "50,0.1\n")
    result = simbench.advise("half.csv", out="next", **LIMITS)
    assert used(result) == 6 and result.run_sheet == Path("next/run_sheet.xlsx")
    assert "half.csv was changed after this sheet" in simbench.advise(unused).doubts[0].cause


def test_two_edited_sheets_are_named_until_they_are_one():
    newer = simbench.advise("half.csv", out="next", **LIMITS).run_sheet
    fail_the_new(newer)
    Path("half.csv").write_text(HALF + "50,0.1\n")
    with pytest.raises(simbench.InputError, match=r"run_sheet\.xlsx has superseded it"):
        simbench.advise("half.csv", out="next", **LIMITS)
    newest = simbench.advise(newer, out="next").run_sheet
    assert "half.csv was changed" in simbench.advise(newest).answer
    Path("half.csv").rename("old.csv")
    assert "was changed" not in simbench.advise(newest).answer


def test_two_tests_in_one_folder_are_not_mixed_up():
    Path("other.csv").write_text(HALF + "50,0.1\n50,0.2\n")
    fail_the_new(simbench.advise("half.csv", out="next", **LIMITS).run_sheet)
    result = simbench.advise("other.csv", out="next", **LIMITS)
    assert used(result) == 7 and len(rows_of("next/run_sheet.xlsx")) == 6
    assert result.run_sheet == Path("next/run_sheet-new-1.xlsx")


def test_a_folder_of_the_last_release_names_its_later_sheet():
    shutil.copytree(ROOT / "tests/releases/0.2.0/folders/advise", "next")
    manifest = Path("next/manifest.json")
    manifest.write_text(manifest.read_text().replace('"left": []', '"left": ["run_sheet.xlsx"]'))
    fail_the_new("next/run_sheet.xlsx", "next/run_sheet-new-1.xlsx")
    with pytest.raises(simbench.InputError, match=r"superseded by .*new-1"):
        simbench.advise("next/run_sheet.xlsx", out="next")
    result = simbench.advise("next/run_sheet-new-1.xlsx", out="next")
    assert result.run_sheet == Path("next/run_sheet-new-2.xlsx")


def test_after_stop_nothing_is_sent_to_the_rig(cli):
    sheet = simbench.advise("half.csv", out="next", deadline="60 d", cells=1, **LIMITS).run_sheet
    fail_the_new(sheet, "filled.xlsx")
    shown = cli("advise", "filled.xlsx", "--elapsed", "61d", "--out", "next").out
    assert "rig." not in shown.splitlines()[-2] and "The test is over" in shown.splitlines()[-1]
    notes = [row[0] or "" for row in load_workbook(sheet)["Limits"].values]
    assert notes[-1].startswith("Stop") and not any("raise" in note for note in notes)
    assert len(rows_of(sheet)) == 6 and simbench.advise(sheet).stop
    with editing(sheet) as (book, _):
        (deadline,) = (row[1] for row in book["Limits"].rows if row[0].value == "deadline")
        deadline.value = "90 d"
    assert not simbench.advise(sheet).stop


def test_specimens_that_no_run_sheet_can_describe_get_none():
    aged = {
        "specimens": 3,
        "segments": [{"hold": "30 kV", "for": "1 h"}, {"hold": "50 kV", "for": "9 h"}],
    }
    scenario = {"protocols": {"aged": {"a": aged}}, "plan": LIMITS}
    result = simbench.advise({"time (h)": [2, 3, 1.5]}, scenario, protocol="aged", out="next")
    assert len(result.next) == 1 and result.run_sheet is None
    assert not list(Path("next").glob("*.xlsx"))
