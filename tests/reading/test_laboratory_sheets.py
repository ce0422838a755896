"""Sheets as laboratories keep them. Each n comes from a separate SciPy fit, or the plain table."""

import json
import shlex
from pathlib import Path

import pytest

SHEETS = Path(__file__).parent / "sheets"
CLEAN_N = 12.504
AS_CLEAN = """clean.csv hour_meter.csv commented_row.csv specimen_numbers.csv coding_in_header.csv
breakdown_flag.csv survivor_greater_than.csv negative_dc.csv kv_dc.csv ebd.csv ageing_time.csv
hh_mm_ss.csv over_24_hours.xlsx start_and_end_stamps.xlsx merged_cells.xlsx two_row_header.xlsx
side_note.xlsx note_below.csv spaces.txt origin.dat german.csv gbk.csv"""
RIGHT_N = dict.fromkeys(AS_CLEAN.split(), CLEAN_N) | {
    "summary_rows.csv": 11.902,
    "summary_in_second_column.csv": 10.427,
    "censor_f_c.csv": 8.394,
    "blank_last_ok.csv": 6.698,
    "wide_rows.csv": 10.431,
    "ramp_rate_column.csv": 13.791,
    "state_and_number.csv": 11.416,
    "start_end_stars.csv": 4.531,
    "right_interval_left.csv": 4.851,
    "pass_fail.csv": 6.164,
    "wide_columns.csv --unit time=h": 10.431,
    "frequency_in_cells.csv --term frequency=power": 8.183,
    "diameter.csv --ignore 'D (mm)'": CLEAN_N,
}


pytestmark = pytest.mark.usefixtures("only_estimates")


@pytest.fixture
def fitted(cli):
    def call(file, *flags):
        return json.loads(cli("fit", file, *flags, "--intervals", "none", "--json").out)

    return call


def n_in(found):
    return found["estimators"]["mle"]["n"]


@pytest.mark.parametrize(("command", "n"), RIGHT_N.items())
def test_a_sheet_gives_its_n_and_no_doubt(fitted, command, n):
    name, *flags = shlex.split(command)
    found = fitted(SHEETS / name, *flags)
    assert (n_in(found), found["doubts"]) == (pytest.approx(n, abs=1e-3), [])


def test_a_labview_export(fitted):
    segment = "Channels\t3\nSamples\t10\t10\t10\nX0\t0\t0\t0\nDelta_X\t1\t1\t1\n"
    end = "***End_of_Header***\n"
    header, *rows = (SHEETS / "clean.csv").read_text().replace(",", "\t").splitlines()
    Path("rig.lvm").write_text(
        f"LabVIEW Measurement\nSeparator\tTab\nDate\t2024/03/15\n{end}\n{segment}{end}"
        + "\n".join([f"X_Value\t{header}\tComment", *(f"\t{row}" for row in rows)])
    )
    assert n_in(fitted("rig.lvm")) == pytest.approx(CLEAN_N, abs=1e-3)


def test_units_as_whole_headers(fitted):
    found = fitted(SHEETS / "units_as_headers.csv")["estimators"]["mle"]
    assert found["n"] == pytest.approx(9.22, abs=5e-3)
    assert found["activation_energy"] == pytest.approx(0.5565, abs=1e-4)


@pytest.mark.oldest
@pytest.mark.parametrize("name", ["legacy.xls", "merged_cells.ods"])
def test_other_workbooks(fitted, name):
    assert n_in(fitted(SHEETS / name)) == pytest.approx(CLEAN_N, abs=1e-3)


@pytest.mark.parametrize("name", ["hidden_row.xlsx", "diameter.csv"])
def test_a_doubt_gives_the_result_of_the_other_reading(cli, fitted, name):
    found = fitted(SHEETS / name)
    (doubt,) = found["doubts"]
    assert found["assumptions"][0] == doubt
    assert n_in(found) == pytest.approx(CLEAN_N, abs=1e-3) or "12.5" in doubt
    assert doubt in cli("fit", SHEETS / name, "--intervals", "none").words


def test_the_account_names_each_column_and_row(fitted):
    found = fitted(SHEETS / "summary_rows.csv")
    assert {"stress", "time"} <= {column["role"] for column in found["read"]["columns"]}
    assert {row["reason"] for row in found["read"]["set_aside"]} == {"a summary"}
    assert any("Set aside as a summary" in sentence for sentence in found["assumptions"])


def test_what_a_sheet_cannot_settle_is_asked(cli, fitted):
    blank = cli("fit", SHEETS / "survivor_blank.csv", status=2).err
    assert "surviv" in blank and "remove" not in blank.lower()
    assert "--decimal" in cli("fit", SHEETS / "ids_like_decimals.csv", status=2).err
    readings = [
        n_in(fitted(SHEETS / "ids_like_decimals.csv", "--decimal", mark))
        for mark in ("point", "comma")
    ]
    assert pytest.approx(12.513, abs=1e-3) in readings


def test_one_refusal_names_every_flag(cli):
    Path("a test.csv").write_text("Voltage,Time\n30,120.5\n30,210\n40,12\n40,31\n40,8.25\n")
    command = cli("fit", "a test.csv", status=2).err.strip().splitlines()[-1]
    assert "--unit time=" in command and "--unit stress=" in command
    assert '"a test.csv"' in command or "'a test.csv'" in command


def test_a_material_column_is_a_doubt_until_it_is_ignored(fitted):
    rows = [
        f"{material},{kv},{gain * hours * (30 / kv) ** 10:.4g}"
        for material, gain in (("neat", 1), ("filled", 20))
        for kv in (30, 40)
        for hours in (80, 120, 170, 210)
    ]
    Path("two.csv").write_text("\n".join(["Batch,Voltage (kV),Time (h)", *rows]))
    assert "'Batch'" in fitted("two.csv")["doubts"][0]
    assert fitted("two.csv", "--ignore", "Batch")["doubts"] == []


def test_a_life_that_equals_the_mean_is_a_doubt_unless_it_has_an_id(fitted):
    rows = ["40,12.5", "40,31.2", "40,8.3", "30,410.2", "30,655.4", "30,871.8", "30,645.8"]
    Path("bare.csv").write_text("\n".join(["Voltage (kV),Time (h)", *rows]))
    named = [f"A{k},{row}" for k, row in enumerate(rows, 1)]
    Path("named.csv").write_text("\n".join(["ID,Voltage (kV),Time (h)", *named]))
    assert "line 8 is the mean" in fitted("bare.csv")["doubts"][0]
    assert fitted("named.csv")["doubts"] == []


def test_a_service_frequency_keeps_its_unit(fitted):
    for frequency in ("frequency=1kHz", "frequency=1000Hz"):
        flags = "--term", "frequency=power", "--service", "6kV", frequency
        lives = fitted(SHEETS / "frequency.csv", *flags)["service"]["lives"]
        b10 = next(row["life"] for row in lives if row["measure"] == "B10")
        assert b10 / 86400 == pytest.approx(69.6, abs=0.05)


def damage_of(cli, name, *flags):
    done = cli("life", SHEETS / name, "--model", SHEETS / "life_model.yaml", *flags, "--json")
    return json.loads(done.out)["damage"]["estimate"]


@pytest.mark.parametrize(
    "command",
    [
        "life_clean.csv",
        "life_hour_column.csv",
        "life_cable_temp.csv --service 30degC",
        "life_t_and_T.csv",
        "life_date_and_time.xlsx",
        "life_two_digit_year.csv",
    ],
)
def test_service_records(cli, command):
    assert damage_of(cli, *command.split()) == pytest.approx(0.00596, abs=5e-6)


def test_a_loggers_code_is_no_voltage(cli):
    model = "--model", SHEETS / "life_model.yaml"
    refusal = cli("life", SHEETS / "life_minus_999.csv", *model, status=2).err
    assert "line " in refusal and "--missing=-999" in refusal
    assert damage_of(cli, "life_minus_999.csv", "--missing=-999") == pytest.approx(0.00596, rel=0.1)


def test_dates_without_their_format_need_a_unit(cli):
    rows = [f"{45300 + hour / 24:.5f},63.5,50" for hour in range(30)]
    Path("log.csv").write_text("\n".join(["Time,Voltage (kV),Temperature (degC)", *rows]))
    refusal = cli("life", "log.csv", "--model", SHEETS / "life_model.yaml", status=2).err
    assert refusal.strip().endswith("--unit time=UNIT")
    cli("life", "log.csv", "--model", SHEETS / "life_model.yaml", "--unit", "time=d")


def test_pea_scans(cli, monkeypatch):
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)
    flags = "--voltage", "7kV", "--permittivity", "2.3", "--json"
    clean, *others = (
        json.loads(cli("pea", SHEETS / name, *flags).out)["parameters"][0]["Erm"]
        for name in ("pea_clean.csv", "pea_superscripts.csv", "pea_units_row.dat")
    )
    assert others == pytest.approx([clean, clean], rel=1e-9)


def test_an_id_that_returns_in_another_oven_is_another_specimen(fitted):
    header = "Specimen,Voltage (kV),Temperature (degC),Start (h),End (h),Failed"
    rows = ["1,30,60,0,900,0", "2,30,60,0,900,0", "1,30,90,0,310,1", "2,30,90,0,420,1"]
    Path("ovens.csv").write_text("\n".join([header, *rows]))
    assert fitted("ovens.csv")["specimens"] == 4


INSPECTED = "20,72,168,1 20,168,336,3 20,336,672,7 20,672,,9 26,0,72,6 26,72,168,9 26,168,336,5"
HELD = "30,410 30,655 30,872 40,12.5 40,31.2 40,8.3"
RISEN = "1,30,410 1,30,655 1,30,872 1,40,52.5 1,40,71.2 1,40,48.3"
HEATED = "60 °C,30,410 60 °C,30,655 60 °C,40,12.5 60 °C,40,31.2 90 °C,30,87 90 °C,30,55"
CLIMBED = "20,2,10,141 20,2,10,165 20,2,10,152 20,2,600,5150 20,2,600,6320 20,2,600,5870"
STOPPED = "30,410,1 30,655,1 30,800,0 40,12.5,1 40,31.2,1 40,8.3,1"
PLAIN_HEADERS = {
    CLIMBED: "start (kV),increment (kV),dwell (s),time (s)",
    STOPPED: "voltage (kV),time (h),failed",
    INSPECTED: "voltage (kV),last ok (h),time (h),count",
    HELD: "voltage (kV),time (s)",
    RISEN: "rate (kV/s),level (kV),time (s)",
    HEATED: "temperature,voltage (kV),time (h)",
}


def typed(header, rows):
    lines = rows.replace(" °", "°").split()
    Path("typed.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    return "typed.csv"


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("kV,Last seen good (h),First seen failed (h),Pieces", INSPECTED),
        ("voltage_kV,t_left_h,t_right_h,n", INSPECTED),
        ("Voltage in kV; time in seconds\nVoltage,Time", HELD),
        ("Voltage,Time to failure\nU,tf\nkV,s", HELD),
        ('"Напряжение, кВ","Время до пробоя, сек"', HELD),
        ("Voltage (kV),Cycles to breakdown at 1 Hz", HELD),
        ("Test frequency: 1 Hz\nVoltage (kV),Life (cycles)", HELD),
        ("Rate (kV/s),Level (kV),Time since start (s)", RISEN),
        ("Rise rate (kV/s),Plateau (kV),Total time incl. rise (s)", RISEN),
        ("Chamber,Voltage (kV),Life (h)", HEATED),
        ("Conditions,Mean potential (kV),Energised for (h)", HEATED),
        ("Supply,Sound at,Punctured by,How many\nkV,h,h,", INSPECTED),
        ("Voltage (kV),T1 (h),T2 (h),# coils", INSPECTED),
        ("Slew (kV/s),Soak voltage (kV),Time since switch-on (s)", RISEN),
        ("U0 (kV),Raised by (kV),Every (s),Elapsed (s)", CLIMBED),
        ("Voltage (kV),Time (h),Relay tripped", STOPPED),
    ],
)
def test_other_words_for_the_plain_header(fitted, header, rows):
    plain, found = (fitted(typed(each, rows)) for each in (PLAIN_HEADERS[rows], header))
    assert found["doubts"] == []
    assert found["estimators"]["mle"] == plain["estimators"]["mle"]


def test_a_count_under_any_name_is_a_doubt(fitted):
    found = fitted(typed("Voltage (kV),Last ok (h),Time (h),Coils", INSPECTED))
    assert "count=Coils" in found["doubts"][0]


def test_inspections_need_the_time_at_which_a_failure_was_found(cli):
    sheet = typed("Voltage (kV),Last ok (h),Defect,Count", INSPECTED)
    refusal = cli("fit", sheet, status=2).err
    assert "These hold numbers: 'Defect'" in refusal and "time=HEADER" in refusal


def test_the_time_under_voltage_goes_before_the_calendar(fitted):
    rows = " ".join(f"{row},{900 + k}" for k, row in enumerate(HELD.split()))
    found = fitted(typed("Voltage (kV),Time under voltage (s),Calendar time (s)", rows))
    assert n_in(found) == n_in(fitted(typed(PLAIN_HEADERS[HELD], HELD)))


@pytest.mark.parametrize(
    ("header", "rows", "plain"),
    [
        (
            "Voltage (kV),Inspected at (h),New failures,Still running",
            "20,72,0,20 20,168,1,19 20,336,3,16 20,672,7,9 26,72,6,14 26,168,9,5 26,336,5,0",
            INSPECTED,
        ),
        (
            "Voltage (kV),Check (h),Cumulative failures,Specimens started",
            "20,72,0,20 20,168,1,20 20,336,4,20 20,672,11,20 26,72,6,20 26,168,15,20 26,336,20,20",
            INSPECTED,
        ),
        (
            "Voltage (kV),Rig clock at mount (s),Rig clock at trip or stop (s)",
            "30,100,510 30,200,855 30,300,1172 40,400,412.5 40,500,531.2 40,600,608.3",
            HELD,
        ),
        (
            "Voltage (kV),Elapsed (s),Off for repairs (s),Off for PD (s)",
            "30,420,6,4 30,655,0,0 30,880,,8 40,13.5,1, 40,31.2,0,0 40,8.3,0,0",
            HELD,
        ),
        (
            "Voltage (kV),Life: minutes,Life: seconds,Rate (kV/s)",
            "30,6,50,1 30,10,55,1 30,14,32,1 40,0,52,1 40,1,11,1 40,0,48,1",
            "1,30,410 1,30,655 1,30,872 1,40,52 1,40,71 1,40,48",
        ),
        (
            "Rate (kV/s),Level (kV),Time on hold (s)",
            "1,30,380 1,30,625 1,30,842 1,40,12.5 1,40,31.2 1,40,8.3",
            RISEN,
        ),
        (
            "Voltage (kV),Time (h),Fate",
            "30,410,shorted 30,655,shorted 30,800,OK 40,12.5,F 40,31.2,F 40,8.3,F",
            STOPPED,
        ),
    ],
)
def test_other_ways_to_record_the_plain_rows(fitted, header, rows, plain):
    due, found = (
        fitted(typed(PLAIN_HEADERS.get(plain, PLAIN_HEADERS[RISEN]), plain)),
        fitted(typed(header, rows)),
    )
    assert (n_in(found), found["doubts"]) == (pytest.approx(n_in(due), rel=1e-6), [])


def test_an_unknown_word_for_a_failure_beside_a_survivors_is_a_doubt(fitted):
    rows = "30,410,kaput 30,655,kaput 30,800,OK 40,12.5,kaput 40,31.2,kaput 40,8.3,kaput"
    assert "'OK'" in fitted(typed("Voltage (kV),Time (h),Fate", rows))["doubts"][0]


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Cooling (s)", "6 0 6 0 1 0"), ("Caliper (mm)", "0.50 0.51 0.49 0.52 0.48 0.50")],
)
def test_an_unused_time_or_length_that_varies_is_a_doubt(fitted, header, cells):
    rows = " ".join(map(",".join, zip(HELD.split(), cells.split(), strict=True)))
    assert header in fitted(typed(f"{PLAIN_HEADERS[HELD]},{header}", rows))["doubts"][0]


@pytest.mark.parametrize(("label", "doubts"), [("t63 (est.)", 0), ("typical", 1)])
def test_a_row_that_is_no_specimen_like_the_others(fitted, label, doubts):
    rows = [f"S-{k},{row}" for k, row in enumerate(HELD.split(), 1)]
    rows = [*rows[:3], f"{label},30,700", *rows[3:], f"{label},40,19"]
    Path("labels.csv").write_text("\n".join(["Specimen,Voltage (kV),Time (s)", *rows]))
    found = fitted("labels.csv")
    assert (found["specimens"], len(found["doubts"])) == (6 + 2 * doubts, doubts)


def test_a_survivor_marked_n_is_no_count_of_specimens(fitted):
    rows = "30,410,Y 30,1000,N 30,620,Y 30,1000,N 40,12,Y 40,31,Y 40,19,Y"
    assert fitted(typed("Voltage (kV),Time (s),Failed", rows))["specimens"] == 7
