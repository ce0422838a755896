"""Protocols from a sheet, and their material from options."""

import io
from pathlib import Path

import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook

import simbench
from experiments.synthetic_examples import protocols_workbook
from simbench import InputError
from simbench.jobs.options import table_options
from simbench.simulation.material import MaterialOptions
from simbench.simulation.request import ComparisonOptions, read_request
from tests.helpers import DATA, ROOT, keys_of, run, write

PROTOCOLS = """\
Protocol,Specimens,Start (kV),Increment (kV),Factor,Dwell (min),Rate (kV/s),Level (kV)
steps,6,50,5,,1,1,
steps,6,50,5,,25,1,
ratio,6,50,,1.1,1,1,
ratio,6,50,,1.1,20,1,
ramps,9,,,,,1,
ramps,9,,,,,0.01,
holds,11,,,,,1,88
holds,7,,,,,1,69.7
"""
BY_HAND = """\
truth: {n: 13.4, life: 1257 s, shape: 0.83, at: {stress: 80 kV}}
rivals: none
protocols:
  steps:
    a: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 1 min, rate: 1 kV/s}}
    b: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 25 min, rate: 1 kV/s}}
  ratio:
    a: {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 1 min, rate: 1 kV/s}}
    b: {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 20 min, rate: 1 kV/s}}
  ramps:
    fast: {specimens: 9, ramp: {rate: 1 kV/s}}
    slow: {specimens: 9, ramp: {rate: 10 V/s}}
  holds:
    high: {specimens: 11, constant: 88 kV, rise: 1 kV/s}
    low: {specimens: 7, constant: 69.7 kV, rise: 1 kV/s}
"""
HOLDS = "Protocol,Specimens,Level (kV)\nA,5,90\n,5,70\n"
CONDITIONS = "Protocol,Specimens,Level (kV),Temperature (°C),Thickness (mm)\nA,5,90,20,0.3\n"
RAMP = ("1 kV/s", "117 kV", 12)
FLAGS = ("--breakdown", *RAMP)
QUICK = ("--replicates", 5, "--jobs", 1, "--no-report", "--rivals", "none")


def sheet(text, name="protocols.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def request(source, comparison=(), options=(), **material):
    return read_request(
        source,
        MaterialOptions(**material or {"breakdown": RAMP}),
        ComparisonOptions(**dict(comparison)),
        table_options("run", dict(options)),
    )


def levels(source, **options):
    protocols = request(source, options=options).document.data["protocols"]
    return {name: [g["constant"] for g in groups.values()] for name, groups in protocols.items()}


def test_a_sheet_gives_the_estimates_of_its_scenario_and_of_one_written_by_hand():
    material = {"life": "1257 s", "at": "80 kV", "shape": 0.83, "n": 13.4}
    result = run(sheet(PROTOCOLS), out=None, replicates=8, rivals="none", **material)
    assert result.folder == Path("results", "protocols")
    again = run("results/protocols/scenario.yaml", out="again")
    by_hand = run(sheet(BY_HAND, "hand.yaml"), replicates=8)
    assert set(result.estimates.protocol) == {"steps", "ratio", "ramps", "holds"}
    pd.testing.assert_frame_equal(result.estimates, again.estimates, check_exact=True)
    pd.testing.assert_frame_equal(result.estimates, by_hand.estimates, check_exact=True)


def test_an_open_file_and_a_dataframe_are_read_as_the_file_is():
    from_file = request(sheet(PROTOCOLS)).document.data
    assert from_file["replicates"] == from_file["rival_replicates"] == 5000
    assert request(pd.read_csv("protocols.csv")).document.data == from_file
    result = run(io.StringIO(HOLDS), breakdown=RAMP, replicates=3, rivals="none", out=None)
    assert result.folder == Path("results", "protocols")


def test_a_workbook_as_an_engineer_types_it():
    book = Workbook()
    for row in (
        ["Endurance plan"],
        [],
        ["Option", "No. of samples", "Test voltage", "Ramp rate", "Max duration", "Top (kV)"],
        ["A", 8, "80 kV", "500 V/s", "2 days"],
        [None, 6, "-65000 V"],
        ["B", 8, None, "6 kV/min", None, 150],
        ["Total", 22],
    ):
        book.active.append(row)
    book.active.merge_cells("A4:A5")
    book.save("plan.xlsx")
    made = request("plan.xlsx")
    ramp = {"start": "0 kV", "rate": "0.1 kV/s"}
    assert made.document.data["protocols"] == {
        "A": {
            "group 1": {
                "specimens": 8,
                "constant": "80 kV",
                "rise": "0.5 kV/s",
                "stop": {"time": "2 d"},
            },
            "group 2": {"specimens": 6, "constant": "65 kV"},
        },
        "B": {"group 1": {"specimens": 8, "ramp": ramp, "stop": {"stress": "150 kV"}}},
    }
    assert not made.notes.doubts


def test_a_protocols_name_may_stand_on_a_row_of_its_own_or_on_a_skipped_one():
    headed = sheet("Protocol,Specimens,Level (kV)\nshort\n,5,90\nlong\n,5,80\n,5,70\n")
    assert levels(headed) == {"short": ["90 kV"], "long": ["80 kV", "70 kV"]}
    skipped = levels(sheet(f"{HOLDS}B,5,80\n,5,60\n"), skip=4)
    assert skipped == {"A": ["90 kV", "70 kV"], "B": ["60 kV"]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Protocol,Specimens,Level (kV),Humidity (%)\nA,5,90,40\n", "'Humidity (%)' is not under"),
        ("Specimens,Level (kV)\n5,90\n\nSpecimens,Level (kV)\n5,80\n", "taken as one protocol"),
        ("Test,Specimens,Level (kV)\nA,5,90\n,5,80\nB,5,70\n", "'Test' is taken to name groups"),
        (f"{HOLDS}average,5,80\n,5,60\n", "settings on line 4"),
    ],
)
def test_what_may_be_misread_is_a_doubt_that_each_choice_settles(text, cause):
    (doubt,) = request(sheet(text)).notes.doubts
    assert cause in doubt.cause
    for choice in doubt.choices:
        assert not request("protocols.csv", options=choice.options).notes.doubts


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("5", "this row has no rate, level or staircase"),
        (",60", "'Specimens' has no value"),
        ("5.5,60", "is not a whole number"),
        ("5,60,,50,5,60", "both a level to hold and a staircase"),
        ("5,60,1,20", "both a start and a level"),
        ("5,60,,,,60", "a hold has no steps"),
        ("5,,,50,5", "this staircase has no dwell"),
        ("5,60,1,,,,50", "this level is above 'Stop at (kV)'"),
        # The scenario's own checks find these.
        ("5,60,,,,,,9", "the stopping rule waits for more failures than specimens"),
        ("5,,,50,5,60,40", "the stopping rule ends the test before"),
        ("5,1e19", "'Level (kV)': '1e+19 kV' is beyond any real test"),
        ("5,,,0.001,0.00001,1", "1660 min under Stop after"),
    ],
)
def test_a_bad_row_is_refused_at_its_line_in_the_sheets_words(row, cause, cli):
    header = "Protocol,Specimens,Level (kV),Rate (kV/s),Start (kV),Increment (kV),Dwell (s)"
    sheet(f"{header},Stop at (kV),Stop after failures\nA,5,60\nA,{row}\n")
    message = cli("run", "protocols.csv", *FLAGS, status=2).err
    assert message.startswith("error: protocols.csv, line 3: ") and cause in message
    assert "`" not in message and "protocols.A" not in message


@pytest.mark.parametrize(
    ("options", "at_fault"),
    [
        ({"breakdown": ("1 kV/s", "117 kV", 0.8)}, ("breakdown",)),
        ({"breakdown": RAMP, "life": "1 h"}, ("breakdown", "life")),
        ({"breakdown": RAMP, "at": "80 kV"}, ("at",)),
        ({"breakdown": RAMP, "rate": "1 kV/s"}, ("rate",)),
        ({"breakdown": RAMP, "shape": 1}, ("shape",)),
        ({"breakdown": RAMP, "activation_energy": "1 eV"}, ("activation_energy",)),
        ({"breakdown": RAMP, "n": 0}, ("n",)),
        ({"breakdown": RAMP, "n_range": (20, 6)}, ("n_range",)),
        ({"breakdown": RAMP, "n_range": 6}, ("n_range",)),
        ({"breakdown": RAMP, "reported": {"mle": "x"}}, ("reported",)),
        ({"life": "1", "at": "80 kV", "shape": 1}, ("life",)),
        ({"life": "1 h", "shape": 1}, ("life",)),
        ({"ramp": "protocols.csv", "rate": "1 kV/s"}, ("ramp",)),
    ],
)
def test_a_bad_option_is_named(options, at_fault):
    with pytest.raises(InputError) as refusal:
        run(sheet(HOLDS), **options)
    assert refusal.value.option == at_fault


def test_a_slip_in_a_name_does_not_split_a_protocol():
    with pytest.raises(InputError, match=r"line 4: the protocols 'A' and 'a\.' are spelled almost"):
        request(sheet(f"{HOLDS}a.,5,60\n"))


def test_no_material_is_refused_with_three_ways_and_no_guess(cli):
    message = cli("run", sheet(HOLDS), status=2).err
    assert "--breakdown RATE SCALE SHAPE" in message and "--ramp SHEET --rate RATE" in message
    assert "--life TIME --at STRESS --shape B" in message and "python -m" not in message


@pytest.mark.parametrize(
    ("source", "command"),
    [
        (DATA / "ma_60um.csv", "fit"),
        (DATA / "liu_all.csv", "fit"),
        (ROOT / "tests/releases/0.2.0/inputs/run_sheet.xlsx", "fit"),
        ("Voltage (kV),Time (h),Count\n30,12,2\n25,80,3\n", "fit"),
        ("Field (kV/mm),Characteristic life (s),Specimens\n260,310,5\n240,1020,5\n", "fit"),
        (ROOT / "tests/reading/sheets/wide_columns.csv", "fit"),
        (DATA / "synthetic_films.csv", "weibull"),
        ("N,Voltage (kV)\n1,61\n2,58\n3,64\n4,55\n", "weibull"),
    ],
)
def test_results_are_pointed_to_their_command(source, command):
    with pytest.raises(InputError, match="results of a test") as refusal:
        run(sheet(source) if isinstance(source, str) else source)
    assert refusal.value.choices[0].command == command


@pytest.mark.parametrize(
    ("given", "n", "n_range"),
    [({}, 10, (6, 20)), ({"n": 13.4}, 13.4, (8, 27)), ({"n_range": (9, 16)}, 12, (9, 16))],
)
def test_n_and_its_range_have_defaults(given, n, n_range):
    made = request(sheet(HOLDS), given)
    assert made.document.data["truth"]["n"] == n
    assert tuple(made.document.data["n_range"].values()) == n_range
    assert made.notes.notes[0].startswith("No n is given") == ("n" not in given)


def test_one_temperature_and_thickness_are_taken_as_the_materials():
    made = request(sheet(CONDITIONS))
    assert made.document.data["truth"]["at"] == {"temperature": "20 degC", "thickness": "300 um"}
    assert sum("figures are taken to" in note for note in made.notes.notes) == 2


def test_several_temperatures_and_thicknesses_ask_for_what_they_need(cli):
    command = "run", sheet(f"{CONDITIONS}A,5,45,60,0.2\n"), *FLAGS, *QUICK
    assert "--activation-energy ENERGY --at TEMPERATURE" in cli(*command, status=2).err
    command += "--activation-energy", "0.8eV", "--at", "20degC"
    assert "add --at 20degC THICKNESS" in cli(*command, status=2).err
    cli(*command, "0.3mm")
    truth = simbench.load("results/protocols").manifest["scenario"]["truth"]
    assert truth["at"] == {"temperature": "20 degC", "thickness": "300 um"}
    assert truth["activation_energy"] == "0.8eV"


def test_a_material_in_fields_goes_with_voltages_once_the_thickness_is_known():
    in_fields = ("5 kV/mm/s", "390 kV/mm", 12)
    with pytest.raises(InputError, match="a thickness is needed"):
        request(sheet(HOLDS), breakdown=in_fields)
    truth = request(sheet(CONDITIONS), breakdown=in_fields).document.data["truth"]
    assert truth["breakdown"] == {"rate": "1.5 kV/s", "scale": "117 kV", "shape": 12}
    films = {"ramp": DATA / "synthetic_films.csv", "material": "neat", "rate": "1 kV/s"}
    truth = request(sheet(HOLDS), at="0.2 mm", **films).document.data["truth"]
    assert truth["breakdown"] == {"rate": "1 kV/s", "scale": "61.81 kV", "shape": 11.2716}


def test_a_ramps_sheet_keeps_its_own_thickness_and_temperature():
    rows = "".join(f"{voltage},0.2,20\n" for voltage in (61, 58, 64, 55, 67))
    ramp = sheet(f"Breakdown voltage (kV),Thickness (mm),Temperature (°C)\n{rows}", "ramp.csv")
    truth = request(sheet(CONDITIONS), ramp=ramp, rate="1 kV/s").document.data["truth"]
    assert truth["at"] == {"temperature": "20 degC", "thickness": "200 um"}
    for at in ("0.3 mm", "60 degC"):
        with pytest.raises(InputError, match="but the ramp's sheet has"):
            request("protocols.csv", ramp=ramp, rate="1 kV/s", at=at)


def test_options_replace_a_scenarios_keys_or_are_refused(cli):
    scenario = write(keys_of(estimators=["mle"], rivals="standard"))
    options = "--n", 9, "--n-range", 7, 12, "--shortest-life", "1min", "--reported", "mle=11.8"
    cli("run", scenario, *FLAGS, *options, *QUICK)
    keys = simbench.load("results/scenario").manifest["scenario"]
    assert keys["truth"] == {
        "n": 9,
        "breakdown": {"rate": "1 kV/s", "scale": "117 kV", "shape": 12},
    }
    assert (keys["rivals"], keys["shortest_life"]) == ("none", "1min")
    assert (keys["n_range"], float(keys["reported"]["mle"])) == ({"from": 7, "to": 12}, 11.8)
    for flag, value in (("--life", "1h"), ("--at", "20degC"), ("--skip", 3)):
        assert f"{flag}: can be used only with" in cli("run", scenario, flag, value, status=2).err
    swept = write(keys_of(sweep={"truth.n": [8, 12]}))
    assert "--n: sets what the scenario sweeps" in cli("run", swept, "--n", 9, status=2).err


def test_a_sheet_in_the_folder_is_never_replaced(cli):
    message = cli("run", sheet(HOLDS), *FLAGS, *QUICK, "--out", ".", status=2).err
    assert "protocols.csv: is your sheet" in message and "--out FOLDER" in message
    Path("protocols.csv").rename("mine.csv")
    cli("run", "mine.csv", *FLAGS, *QUICK, "--out", ".")
    assert Path("mine.csv").read_text() == HOLDS


def test_the_example_workbook_is_current_and_is_read_without_a_doubt():
    def cells(source):
        return [list(page.values) for page in load_workbook(source)]

    example = simbench.examples("protocols")["protocols.xlsx"]
    assert cells(example) == cells(io.BytesIO(protocols_workbook()))
    made = request(example)
    assert list(made.document.data["protocols"]) == ["steps", "ramps", "holds"]
    assert not made.notes.doubts


def test_every_optional_column_of_the_example_workbook_is_understood():
    book = load_workbook(simbench.examples("protocols")["protocols.xlsx"])
    book.active.delete_rows(2, 10)
    book.active.append(["mine", "slow", 6, None, None, 50, None, 1.1, 20, 40, 0.3, 8, 150, 4, "x"])
    book.save("mine.xlsx")
    made = request("mine.xlsx")
    assert not made.notes.doubts
    assert made.document.data["protocols"]["mine"]["slow"] == {
        "specimens": 6,
        "ratio": {"start": "50 kV", "factor": 1.1, "dwell": "20 min"},
        "stop": {"time": "8 h", "stress": "150 kV", "failures": 4},
        "temperature": "40 degC",
        "thickness": "300 um",
    }
