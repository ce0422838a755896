"""`advise`, as a user meets it."""

import io
import json
import re
import shutil
import subprocess
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

import simbench
from simbench.units import parse_quantity
from tests.advice.rig import LIMITS, N, fill_in, life_under, ramps
from tests.helpers import ROOT, TRUTH, write

FLAGS = [part for key, value in LIMITS.items() for part in (f"--{key.replace('_', '-')}", value)]
HEADER = "specimen,rate (kV/s),level (kV),time (s),failed\n"
QUICK = "".join(f"{k},1,250,{t},yes\n" for k, t in enumerate((108, 96, 121, 113, 104, 117), 1))
SO_FAR = HEADER + QUICK + "7,1,72,3100,yes\n8,1,70,9500,yes\n"


def advised(text, **options):
    Path("sheet.csv").write_text(text, encoding="utf-8")
    return simbench.advise("sheet.csv", **LIMITS | {"shortest_life": "0s"} | options)


@pytest.mark.parametrize("text", ["", HEADER, "voltage (kV),time (h)\n"])
def test_an_empty_sheet_starts_with_a_slow_ramp(cli, text):
    Path("empty.csv").write_text(text)
    found = json.loads(
        cli("advise", "empty.csv", "--scenario", write({"plan": LIMITS}), "--json").out
    )
    (first,) = found["next"]
    assert (found["stop"], first["specimens"], first["rate"], first["level"]) == (
        False,
        1,
        27,
        250e3,
    )
    assert 250e3 / 27 < first["stop_time"] < 18.5 * 3600 / 3
    assert json.loads(cli("advise", *FLAGS, "--json").out)["next"] == found["next"]


def test_one_workbook_goes_round_until_the_budget_is_spent():
    rng, result = np.random.default_rng(1), simbench.advise(out="next", **LIMITS | {"cells": 3})
    while not result.stop:
        rows = fill_in("next/run_sheet.xlsx", "filled.xlsx", rng)
        result = simbench.advise("filled.xlsx", out="next")
        assert not result.to_dict()["doubts"]
    assert 15 <= len(rows) <= 18 and sum(row["time (s)"] for row in rows) <= 18.5 * 3600
    assert [row["specimen"] for row in rows] == list(range(1, len(rows) + 1))
    fitted, so_far = simbench.fit("filled.xlsx").to_dict(), result.to_dict()["so_far"]
    mle = fitted["estimators"]["mle"]
    assert so_far["n"] == approx(mle["n"], 1e-5) and mle["n"] == approx(N, 4 * 0.25)
    assert (so_far["lower"], so_far["upper"]) == approx((mle["lower"], mle["upper"]), 0.03)
    assert repr(result).startswith("Stop") and not fitted["doubts"]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_the_workbook_comes_back_from_libreoffice(kind, tmp_path):
    advised(SO_FAR, cells=2, out="next")
    fill_in("next/run_sheet.xlsx", "filled.xlsx", np.random.default_rng(1), most=1)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", "saved"]
    subprocess.run([*command, "filled.xlsx"], check=True, capture_output=True)
    before, after = (
        simbench.advise(name).to_dict() for name in ("filled.xlsx", f"saved/filled.{kind}")
    )
    assert after == before and after["used"]["specimens"] == 10


def test_a_guess_steers_the_choice_and_never_the_estimate():
    sheet = pd.DataFrame(ramps(10, np.random.default_rng(2)))
    low, high = (
        simbench.advise(sheet, n=n, shortest_life="0s", **LIMITS).next.level[0] for n in (6, 25)
    )
    assert low < high < 100e3
    plain, guessed = advised(SO_FAR).to_dict(), advised(SO_FAR, n=40).to_dict()
    assert plain["so_far"] == guessed["so_far"]
    assert plain["so_far"]["lower"] < plain["expected"]["lower"] < plain["so_far"]["n"]


def test_a_truth_gives_the_first_window():
    (first,) = simbench.advise(None, {"truth": TRUTH, "plan": LIMITS}).to_dict()["next"]
    rng = np.random.default_rng(3)
    times = np.array([life_under(first["rate"], first["level"], rng) for _ in range(2000)])
    inside = (first["earliest"] < times) & (times < first["latest"])
    assert inside.mean() == approx(0.9, abs=4 * np.sqrt(2 * 0.09 / 2000))


def test_running_specimens_keep_their_cells_and_their_time():
    running = SO_FAR + "9,1,68,5000,running\n10,1,66,800,running\n"
    full = advised(running, cells=2)
    assert full.next.empty and not full.stop
    assert "Leave these running. specimen 9: give up after" in full.answer
    found = advised(running, cells=4).to_dict()
    assert sum(each["specimens"] for each in found["next"]) == 2
    promised = sum(each["stop_time"] * each["specimens"] for each in found["next"])
    promised += sum(each["stop_time"] for each in found["running"]) - 5800
    assert found["used"]["specimen_time"] + promised <= 18.5 * 3600


def test_blank_rows_that_fit_into_the_cells_are_on_test():
    advised(SO_FAR + "9,1,68,5000,running\n", cells=3, out="next")
    again = simbench.advise("next/run_sheet.xlsx")
    assert again.next.empty and len(again.to_dict()["running"]) == 3
    assert "taken as on test" in again.answer


def test_a_user_who_went_his_own_way_is_advised_from_what_was_done():
    steps = "start (kV),increment (kV),dwell (min),time (s)\n"
    steps += "50,5,1,610\n50,5,1,700\n50,5,1,540\n50,5,25,9100\n50,5,25,10900\n"
    found = advised(steps).to_dict()
    assert found["so_far"]["n"] == approx(
        simbench.fit("sheet.csv").to_dict()["estimators"]["mle"]["n"]
    )
    assert found["used"] == {"specimens": 5, "specimen_time": 21850, "deadline": 21850}
    assert "lines 2-7 is above `max_stress`" in advised(SO_FAR, max_stress="90 kV").answer


@pytest.mark.parametrize(
    ("more", "limits", "why"),
    [
        ("", {"specimens": 8}, "all specimens are used"),
        ("9,1,50,90000,no\n", {}, "too short"),
        ("", {"deadline": "2 d", "cells": 1, "elapsed": "3 d"}, "too short"),
        (QUICK, {"specimens": 40, "precision": "50%"}, "as closely as you asked"),
    ],
)
def test_it_says_when_to_stop(more, limits, why):
    result = advised(SO_FAR + more, **limits)
    assert result.stop and result.next.empty and why in result.answer


def test_a_specimen_past_the_budget_is_taken_off():
    assert "Take specimen 9 off now" in advised(SO_FAR + "9,1,50,60000,running\n").answer


def test_lives_of_seconds_are_a_doubt_until_the_user_trusts_them():
    result = advised(SO_FAR, shortest_life=None, out="next")
    (doubt,) = result.doubts
    assert "within seconds" in doubt.cause and result.next.level.max() < 95e3
    assert simbench.advise("next/run_sheet.xlsx").doubts == [doubt]
    (trust,) = doubt.choices
    assert not advised(SO_FAR, **trust.options).doubts


def limits_on(path):
    return {row[0]: row[1] for row in load_workbook(path)["Limits"].values}


@pytest.mark.parametrize(
    ("time", "shortest", "words"),
    [("18.5 h", "350 s", "350 s or more"), ("2 h", "50 s", "no room")],
)
def test_it_takes_the_standard_shortest_life_or_less_and_records_it(time, shortest, words):
    result = simbench.advise(out="next", **LIMITS | {"specimen_time": time})
    assert words in " ".join(repr(result).split())
    assert limits_on("next/run_sheet.xlsx")["shortest_life"] == shortest
    fill_in("next/run_sheet.xlsx", "filled.xlsx", np.random.default_rng(1))
    scenario = {"plan": LIMITS | {"specimen_time": time}}  # which leaves the sheet's in force
    assert simbench.advise("filled.xlsx", scenario).next.equals(simbench.advise("filled.xlsx").next)


def test_a_run_sheet_of_the_last_release_keeps_its_course():
    released = ROOT / "tests" / "releases" / "0.2.0"
    result = simbench.advise(released / "inputs" / "run_sheet.xlsx", out="next")
    before = json.loads((released / "advice.json").read_text(encoding="utf-8"))["next"]
    for key in ("specimens", "rate", "level", "stop_time"):
        assert result.next[key].tolist() == approx([row[key] for row in before])
    assert "shortest_life" not in limits_on("next/run_sheet.xlsx")


def test_early_forecasts_are_called_rough():
    assert "factor of two" in advised(SO_FAR).answer and "is rough" in repr(advised(SO_FAR))
    later = advised(SO_FAR + QUICK)
    assert "factor of two" not in later.answer and "is rough" not in repr(later)


def test_levels_are_multiples_of_the_smallest_step():
    levels = advised(SO_FAR, shortest_life=None, min_step="5 kV", cells=3).next.level
    assert len(levels) and not (levels % 5e3).any()


def test_blank_rows_that_do_not_fit_into_the_cells_are_a_doubt():
    result = advised(SO_FAR + "9,1,68,,\n10,1,68,,\n", cells=1)
    (doubt,) = result.doubts
    assert "taken as not started" in doubt.cause and doubt.lines == [10, 11]
    assert doubt.cause in result.to_dict()["assumptions"] and not result.to_dict()["doubts"]


def test_the_table_holds_the_numbers_of_next():
    result = advised(SO_FAR)
    (row,) = result.next.itertuples()
    cells = re.split(r"  +", repr(result).splitlines()[2])
    assert cells[:3] == [str(row.specimens), "1 kV/s", f"{row.level / 1e3:g} kV"]
    assert parse_quantity(cells[3], "time").value == row.stop_time


def test_an_open_run_sheet_is_read_and_no_folder_is_needed():
    first = advised(SO_FAR, cells=2)
    again = simbench.advise(io.BytesIO(first.to_files()["run_sheet.xlsx"]))
    assert again.to_dict()["so_far"] == approx(first.to_dict()["so_far"])
    assert len(again.to_dict()["running"]) == 2
    assert [path.name for path in Path().iterdir()] == ["sheet.csv"]


def test_it_can_be_cancelled_while_it_fills_the_cells():
    stop, seen = threading.Event(), []

    def stop_after_one_cell(progress):
        seen.append(progress)
        if progress.done:
            stop.set()

    with pytest.raises(simbench.Cancelled):
        advised(SO_FAR, cells=5, progress=stop_after_one_cell, cancel=stop, out="next")
    assert seen[-1].stage == "choosing" and seen[-1].done < 5
    assert not Path("next/run_sheet.xlsx").exists()


def test_python_is_told_of_keywords():
    with pytest.raises(simbench.InputError, match=r"^max_stress: ") as refusal:
        advised(SO_FAR, max_stress="250")
    assert refusal.value.option == ("max_stress",)
    with pytest.raises(TypeError, match="limits"):
        simbench.advise(limits=LIMITS)


def test_a_shared_source_gets_one_profile():
    assert advised(SO_FAR, cells=4, shared_source=True).next.shape[0] == 1


def test_the_report_and_the_workbook_keep_text_as_text(cli):
    Path("sheet.csv").write_text(SO_FAR.replace("\n7,", "\n=1+1<b>,"))
    shown = cli("advise", "sheet.csv", *FLAGS, "--out", "next").words
    assert shown.startswith("1 doubt, below, could change this result. Put these on the rig next")
    assert "add --shortest-life 0s" in shown and "Take run_sheet.xlsx to the rig" in shown
    cell = load_workbook("next/run_sheet.xlsx").worksheets[0]["A8"]
    assert (cell.value, cell.data_type) == ("=1+1<b>", "s")
    assert Path("next/figures/progress.png").is_file()


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (HEADER, [], "specimens, deadline, max_stress, cells"),
        (HEADER, [*FLAGS, "--max-stress", "250"], "--max-stress:"),
        (HEADER, [*FLAGS, "--specimens", "5000"], "--specimens: is past the limit"),
        ("voltage (kV),time (h),T (degC)\n70,1,20\n80,2,60\n", FLAGS, "varies the temperature"),
        (
            "material,voltage (kV),time (h)\na,70,1\na,80,2\nb,70,3\nb,80,1\n",
            FLAGS,
            "several materials, and advice is for one. Give each its own sheet. Or pool them: "
            "add --ignore COLUMN",
        ),
    ],
)
def test_what_it_cannot_advise_on_is_refused(cli, text, flags, words):
    Path("sheet.csv").write_text(text)
    assert words in " ".join(cli("advise", "sheet.csv", *flags, status=2).err.split())
