"""Data files as laboratories record and save them."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import simbench
from simbench.reading.log import ALL_FAILED
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.specimens import read_specimens
from simbench.reporting.reading_log import note_omissions
from tests.helpers import CONSTANT, DATA, RAMPS, STEP, each, keys_of, rows_of, sample_of

CLEAN = (DATA / "liu_constant_ratio.csv").read_text().split("\n", 1)[1]
LIU = {"scenario": DATA / "liu.yaml", "protocol": "constant_ratio"}
TABLE = pd.read_csv(io.StringIO(CLEAN))
HELD = "Voltage (kV),Time (h),Failed\n30,120.5,1\n30,300,0\n30,210,1\n40,12,1\n40,31,1\n40,8.25,1\n"


def n_of(content, **options):
    if isinstance(content, str | bytes):
        Path("data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        content = "data.csv"
    return simbench.fit(content, intervals="none", **options).estimates.n.mle


def only_first(text):
    lines = text.splitlines()
    return "\n".join(
        line if k in (0, 1, 7) else line[line.index(",") :] for k, line in enumerate(lines)
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        ("Prüfung bei 20 °C\n" + CLEAN).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.upper(),
        CLEAN.replace(",", " , ").replace("\n", " \r\n\r\n"),
        "XLPE step test,,,,\nOperator: A,,,,\n,,,,\n" + CLEAN + ",,,,\n",
        only_first(CLEAN),
        CLEAN.replace("group", "Dwell time (s)").replace("20min", "1200").replace("1min", "60"),
        CLEAN.replace("Total time (s)", "time_s").replace("Breakdown voltage (kV)", "Voltage [kV]"),
        TABLE.iloc[::-1, ::-1].to_csv(index=False),
        TABLE.iloc[:, [0, 4]].to_csv(index=False),
    ],
)
def test_a_variant_gives_the_clean_result(content):
    assert n_of(content, **LIU) == pytest.approx(12.3324, abs=1e-4)


def test_lius_rows_imply_his_staircase():
    # His totals are rounded to 0.1 s, and are moved onto the steps that they name.
    assert n_of(CLEAN) == pytest.approx(12.3324, abs=1e-3)


@pytest.mark.parametrize("columns", [[0, 2, 3], [0, 1, 3]])
def test_the_time_on_the_last_step_with_its_number_or_voltage(columns):
    # Liu's totals are rounded to 0.1 s, which moves n in its fourth digit.
    assert n_of(TABLE.iloc[:, columns], **LIU) == pytest.approx(12.3324, abs=0.01)


@pytest.mark.oldest
def test_a_workbook_is_read_and_its_formulas_are_not_evaluated():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("data")
    for row in [["Ratio test"], [], list(TABLE), *TABLE.to_numpy().tolist()]:
        sheet.append(row)
    book.save("data.xlsx")
    assert n_of(Path("data.xlsx"), **LIU) == pytest.approx(12.3324, abs=1e-4)
    book.copy_worksheet(sheet)["E5"] = "=400+40.6"
    book.save("data.xlsx")
    with pytest.raises(simbench.InputError, match="several sheets"):
        n_of(Path("data.xlsx"), **LIU)
    with pytest.raises(simbench.InputError, match=r"line 5.*not evaluated"):
        n_of(Path("data.xlsx"), sheet="data Copy", **LIU)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (HELD.replace(",1\n", ",F\n").replace(",0\n", ",S\n"), {}),
        (HELD.replace(",1\n", ",yes\n").replace(",0\n", ",No\n"), {}),
        (
            HELD.replace("Failed", "Censored")
            .replace(",0\n", ",x")
            .replace(",1\n", ",0\n")
            .replace(",x", ",1\n"),
            {},
        ),
        (HELD.replace(" (h)", ""), {"units": {"time": "h"}}),
        (HELD.replace("Time (h)", "Zeit [h]"), {"columns": {"time": "Zeit [h]"}}),
        (HELD.replace(" (kV)", "").replace(" (h)", "").replace("Failed\n", "Failed\nkV,h,\n"), {}),
        (HELD.replace("8.25", "8:15:00"), {}),
        (HELD.replace("8.25", "495 min"), {}),
    ],
)
def test_other_ways_to_say_the_same(content, options):
    assert n_of(content, **options) == pytest.approx(n_of(HELD), rel=1e-9)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (HELD.replace(" (h)", ""), {}, "line 1: 'Time' has no unit"),
        (HELD, {"units": {"time": "s"}}, "line 1, units: .*is in h, but is given as s"),
        (HELD.replace("210", ""), {}, "line 4: .*has no value"),
        (HELD.replace("210", "-210"), {}, "line 4: .*is negative"),
        (HELD.replace("210", "ca. 210"), {}, "line 4: .*not a number"),
        (HELD.replace("120.5", "120,5"), {}, "line 2: has more cells"),
        (
            HELD.replace(",", ";").replace("120.5", "1.205").replace("8.25", "8"),
            {},
            "line 2: .*decimal='point'.*decimal='comma'",
        ),
        (HELD.replace(",0\n", ",2\n"), {}, "line 3: .*whether it failed"),
        (HELD.replace("Failed", "Status"), {}, "could mean failed or survived"),
        (HELD.replace("Failed", "Life (s)"), {}, "both look like the time"),
        (HELD + "30,1,1\n" * 100_200, {}, "limit of 100,000"),
        (TABLE.iloc[:, [0, 1, 3]].to_csv(index=False), {}, "add scenario=FILE"),
        (
            CLEAN.replace("97.4,8,7,", "88.6,8,7,"),
            LIU,
            "line 4: .*has 88.6 kV, but group '1min' is at 97.436 kV",
        ),
        (CLEAN.replace("97.4,8,7,", "97.4,9,7,"), LIU, "line 4: .*its step 9 means"),
        (CLEAN.replace("97.4,8,7,", "97.4,8,70,"), LIU, "line 4: .*70 s on a step that lasts 60 s"),
        (CLEAN.replace("20min", "25min"), LIU, "line 8: .*Write '20min'"),
    ],
    ids=range(16),
)
def test_what_is_unclear_or_contradictory_is_refused_with_its_line(content, options, message):
    with pytest.raises(simbench.InputError, match=message):
        n_of(content, **options)


def test_nothing_is_left_out_in_silence():
    Path("data.csv").write_text(HELD.replace("Failed", "Kaputt"))
    assumed = " ".join(simbench.fit("data.csv", intervals="none").to_dict()["assumptions"])
    assert "Columns not used: 'Kaputt'" in assumed
    assert ALL_FAILED in assumed


def test_omissions_are_noted_on_standard_error_too(capsys):
    sheet = Sheet(pd.read_csv(io.StringIO(HELD.replace("Failed", "Kaputt"))), 100)
    rows = read_specimens(sheet, TableOptions(), {}, False)
    rows.close_log({})
    note_omissions(rows.table.log, sheet.file)
    notes = capsys.readouterr().err
    assert "not used: 'Kaputt'" in notes
    assert "every specimen counts as failed" in notes


def test_a_count_repeats_its_row():
    table = pd.read_csv(io.StringIO(HELD)).assign(count=[1, 3, 1, 2, 1, 1])
    counted, repeated = (
        simbench.fit(rows, intervals="profile").estimates[["n", "lower"]]
        for rows in (table, table.loc[table.index.repeat(table["count"])].drop(columns="count"))
    )
    pd.testing.assert_frame_equal(counted, repeated, rtol=1e-7)


def test_ramps_need_only_the_breakdown_voltage():
    groups = each(RAMPS, stop={"stress": "115 kV"})
    table, keys = rows_of(sample_of(groups)), keys_of(groups)
    assert not table.failed.all()
    assert n_of(table.drop(columns="time (s)"), scenario=keys) == pytest.approx(
        n_of(table, scenario=keys)
    )


def test_a_named_step_or_voltage_settles_a_boundary():
    keys = keys_of(
        {
            k: {"specimens": 3, "step": {"start": "50 kV", "increment": "5 kV", "dwell": k}}
            for k in ("60 s", "600 s")
        }
    )
    table = pd.DataFrame(
        {"group": ["60 s"] * 3 + ["600 s"] * 3, "time (s)": [420, 500, 610, 2500, 3100, 3900]}
    )
    nudged = table.assign(**{"time (s)": [420.0001, 500, 610, 2500, 3100, 3900]})
    later = pytest.approx(n_of(nudged, scenario=keys), rel=1e-5)
    assert n_of(table, scenario=keys) != later
    assert n_of(table.assign(step=[8, 9, 11, 5, 6, 7]), scenario=keys) == later
    assert n_of(table.assign(**{"voltage (kV)": [85, 90, 100, 70, 75, 80]}), scenario=keys) == later


def assert_recovers(table, scenario=None):
    mle = simbench.fit(table, scenario, intervals="wald").estimates.loc["mle"]
    assert abs(mle.n - 13.4) < 4 * mle.se < 2.5


def test_failures_known_only_to_their_step():
    groups = each(STEP, specimens=500)
    sample = sample_of(groups)
    assert_recovers(
        rows_of(sample)[["group"]].assign(step=np.ceil((sample.stress[0] - 45e3) / 5e3)),
        keys_of(groups),
    )


def test_failures_known_only_between_inspections():
    table = rows_of(sample_of(each(CONSTANT, specimens=500)))
    found = np.ceil(table.pop("time (s)") / 1800) * 1800
    assert_recovers(table.assign(**{"last ok (s)": found - 1800, "found failed (s)": found}))


def test_each_specimens_thickness_sets_its_field():
    table = rows_of(sample_of(each(CONSTANT, specimens=400)))
    thickness = np.random.default_rng(1).uniform(0.27, 0.33, len(table))
    table = table.assign(
        **{"time (s)": table["time (s)"] * (thickness / 0.3) ** 13.4, "thickness (mm)": thickness}
    )
    assert_recovers(table)
    fields = table[["time (s)", "failed"]].assign(
        **{"field (V/mm)": table["voltage (V)"] / thickness}
    )
    assert n_of(fields) == pytest.approx(n_of(table), rel=1e-7)
