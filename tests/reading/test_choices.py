"""Refusals and doubts are data, and each of their choices works as keywords."""

import ast
import re
from pathlib import Path

import pytest

import simbench
from simbench.choices import Blank
from simbench.errors import InputError
from simbench.reading.leftovers.omitted_columns import omitted_columns
from simbench.reading.log import CONFIRM
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.measured import DESCRIBE_CHOICES, to_sample
from simbench.reading.targets.specimens import MAX_ROWS, read_specimens
from simbench.reporting.reading_log import with_outcomes
from tests.helpers import ROOT, keys_of, setting_of

SHEETS = Path(__file__).parent / "sheets"
HEADER = "Voltage (kV),Time (h)"
HELD = "30,410 30,655 30,872 40,12.5 40,31.2 40,8.3"
STEPS = "60,141 60,165 60,152 600,1150 600,1320 600,1270"
SCAN = " ".join(f"{10 * k},1,2,{k}" for k in range(6))
STAMPED = " ".join(f"{30 + k // 3 * 10},01/02/2024,0{8 - k}/03/2024" for k in range(6))
JOBS = {
    "fit": {"intervals": "none"},
    "weibull": {},
    "loss": {},
    "life": {"model": SHEETS / "life_model.yaml"},
    "pea": {"voltage": "7kV", "permittivity": 2.3},
}


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr("simbench.fitting.analysis.repeats.REPEATS", 20)
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)


def sheet(header, rows, name="sheet.csv"):
    Path(name).write_text("\n".join([header, *rows.split()]), encoding="utf-8")
    return Path(name)


def beside(cells):
    """HELD with one more column."""
    return " ".join(map(",".join, zip(HELD.split(), cells.split(), strict=True)))


def call(job, file, **options):
    return getattr(simbench, job)(file, **JOBS[job] | options)


def refusal_of(job, file, **options):
    with pytest.raises(InputError) as caught:
        call(job, file, **options)
    return caught.value


def filled(value, blanks):
    if isinstance(value, dict):
        return {key: filled(entry, blanks) for key, entry in value.items()}
    if isinstance(value, list):
        return [filled(entry, blanks) for entry in value]
    return blanks[value] if isinstance(value, Blank) else value


@pytest.mark.parametrize(
    ("job", "header", "rows", "answer"),
    [
        ("fit", "Voltage,Time", HELD, {"units": {"stress": "kV", "time": "h"}}),
        ("fit", "Voltage (kV),Time (furlongs)", HELD, {"units": {"time": "h"}}),
        ("fit", "Xy,Time (h)", HELD, {"columns": {"stress": "Xy"}, "units": {"stress": "kV"}}),
        ("fit", f"{HEADER},Status", beside("1 1 0 1 1 1"), {"columns": {"failed": "Status"}}),
        ("fit", f"{HEADER},Life (s)", beside("5 3 9 2 8 1"), {"columns": {"time": "Time (h)"}}),
        (
            "fit",
            "Voltage (kV);Time (h)",
            "30;1.205 30;655 30;872 40;12 40;31 40;8",
            {"decimal": "comma"},
        ),
        ("fit", "Voltage (kV),Cycles", HELD, {"frequency": "50Hz"}),
        ("fit", f"1,2\n{HEADER}", HELD, {"skip": ["1"]}),
        ("fit", HEADER, f"{HELD} Temperature,Thickness 20,3", {"skip": ["8-9"]}),
        ("fit", "Voltage (kV),Start,End", STAMPED, {"dates": "day-first"}),
        (
            "fit",
            "Voltage (kV),Start (h),End (h)",
            "20,72,168 20,168,336 20,168,336 20,336,672 26,0,72 26,72,168 26,0,72",
            {"columns": {"since": "Start (h)", "time": "End (h)"}},
        ),
        (
            "fit",
            "Rate (kV/s),Voltage (kV),Time (s)",
            "1,118,118 1,126,126 1,131,161 0.1,84,840 0.1,90,900 0.1,93,930",
            {"ignore": ["Time (s)"]},
        ),
        ("loss", "f (Hz),tan delta (ppm)", "1,0.3 10,0.2", {"units": {"tan_delta": "1"}}),
        ("pea", "x (um),400 s,600 s,900 s", SCAN, {"units": {"charge": "C/m3"}}),
    ],
)
def test_a_question_is_answered_by_a_choice_or_by_filling_in_its_blanks(job, header, rows, answer):
    error = refusal_of(job, file := sheet(header, rows))
    assert (error.file, bool(error.line)) == (file, True)
    assert "--" not in str(error)
    call(job, file, **answer)
    choices = [choice for choice in error.choices if not choice.command]
    for choice in choices:
        if not choice.is_template:
            call(job, file, **choice.options)
            continue
        assert shape_of(choice.options) == shape_of(answer)
        with pytest.raises(InputError):  # it holds no guess, so it cannot run as it is
            call(job, file, **choice.options)
    assert any(choice.is_template or choice.options == answer for choice in choices)


def shape_of(options):
    return {key: set(value) if isinstance(value, dict) else None for key, value in options.items()}


def test_a_loggers_code_is_offered_as_a_choice():
    (choice, _) = refusal_of("life", SHEETS / "life_minus_999.csv").choices
    assert (choice.options, choice.is_template) == ({"missing": ["-999"]}, False)
    call("life", SHEETS / "life_minus_999.csv", **choice.options)


@pytest.mark.parametrize(
    ("job", "header", "rows", "blanks"),
    [
        ("fit", "Dwell (s),Time (s),Increment (kV)", STEPS.replace(" ", ",5 ") + ",5", "20kV"),
        ("loss", "f (Hz),Xy", "1,0.3 10,0.2", "Xy"),
        ("loss", "Run,f (Hz),tan delta", "20K,1,0.3 20K,10,0.2 60K,1,0.5 60K,10,0.4", "Run"),
    ],
)
def test_a_choice_works_once_its_blank_is_filled(job, header, rows, blanks):
    choices = refusal_of(job, file := sheet(header, rows)).choices
    choices = [choice for choice in choices if not choice.command]
    assert choices
    for choice in choices:
        call(job, file, **filled(choice.options, {"STRESS": blanks, "HEADER": blanks}))


@pytest.mark.parametrize(
    ("keyword", "header", "rows"),
    [
        ("rate", "Voltage (kV),Time (s)", "118,118 126,126 131,131 84,84 90,90 93,93"),
        ("start", "Step", "3 4 4 5 6 6"),
        ("scenario", "Step", "3 4 4 5 6 6"),
    ],
)
def test_each_way_to_describe_a_test_works(keyword, header, rows):
    file = sheet(header, rows)
    (choice,) = (choice for choice in DESCRIBE_CHOICES if keyword in choice.options)
    steps = {"specimens": 6, "step": {"start": "5 kV", "increment": "5 kV", "dwell": "60 s"}}
    blanks = {"RATE": "1kV/s", "STRESS": "5kV", "TIME": "60s", "FILE": keys_of({"steps": steps})}
    assert call("fit", file, **filled(choice.options, blanks)).to_dict()["specimens"] == 6


def test_the_offered_command_has_a_blank_for_each_question(cli):
    refusal = cli("fit", sheet("Ab,Xy", HELD), status=2).err.strip()
    assert refusal.endswith(
        "--column time=HEADER --column stress=HEADER --unit time=UNIT --unit stress=UNIT"
    )


def test_a_refusal_names_the_option_at_fault(cli):
    file = sheet(f"{HEADER},Rate (kV/s)", beside("1 1 1 1 1 1"))
    assert refusal_of("fit", file, rate="1kV/s").option == ("rate",)
    assert "line 1, --unit: " in cli("fit", file, "--unit", "time=s", status=2).err


def test_no_choice_is_offered_that_would_not_reach_a_second_file():
    readings = sheet("specimen,time (s),pea", "1,5,40", "readings.csv")
    error = refusal_of("fit", sheet(HEADER, HELD), readings=readings)
    assert (error.file, error.cause, error.choices) == (readings, "'pea' has no unit", ())


def doubts_of(file, **options):
    rows = read_specimens(Sheet(file, MAX_ROWS), TableOptions(**options), {}, False)
    measured = to_sample(rows, None, None, setting_of().request, False)
    return with_outcomes([*rows.table.log.doubts, *omitted_columns(rows.table, measured, None)])


@pytest.mark.parametrize(
    ("header", "rows", "lines", "column"),
    [
        (f"{HEADER},Valid", beside("1 1 0 1 1 1"), [4], "Valid"),
        (f"{HEADER},Kaputt", beside("1 1 0 1 1 1"), [], "Kaputt"),
        (f"{HEADER},Remarks", beside("- flashover - - - -"), [3], "Remarks"),
        (f"{HEADER},Pause (h)", beside("6 0 6 0 1 0"), [], "Pause (h)"),
        (f"{HEADER},Cooling (s)", beside("6 0 6 0 1 0"), [], "Cooling (s)"),
        (f"{HEADER},D (mm)", beside("0.5 0.52 0.5 0.48 0.5 0.51"), [], "D (mm)"),
        (f"{HEADER},Humidity (%)", beside("20 80 20 80 20 80"), [], "Humidity (%)"),
        (f"{HEADER},Supplier", beside("Ab Cd Ab Cd Ab Cd"), [], "Supplier"),
        (HEADER, f"{HELD} 30,872", [4, 8], "Time (h)"),
        (HEADER, f"{HELD} -30,500 -40,20", [8, 9], "Voltage (kV)"),
        (HEADER, f"{HELD} others_survived", [8], ""),
    ],
)
def test_a_doubt_has_its_place_and_each_choice_settles_it(header, rows, lines, column):
    (doubt,) = doubts_of(file := sheet(header, rows))
    assert (doubt.file, list(doubt.lines), doubt.column) == (file, lines, column)
    assert doubt.choices[-1].label == CONFIRM
    for choice in doubt.choices:
        assert doubt.cause not in str(call("fit", file, **choice.options).to_dict()["doubts"])


def test_only_a_whole_other_reading_is_tried():
    (doubt,) = with_outcomes(
        doubts_of(sheet(f"{HEADER},Supplier", beside("Ab Cd Ab Cd Ab Cd"))), lambda _: "n is 9"
    )
    tried = [choice.label for choice in doubt.choices if choice.outcome]
    assert (len(doubt.choices), tried) == (4, ["For 'Ab' alone", "For 'Cd' alone"])


def test_advice_is_offered_no_option_that_it_lacks():
    file = sheet("Dwell (s),Time (s)", STEPS)
    with pytest.raises(InputError) as caught:
        doubts_of(file, command="advise")
    assert [list(choice.options) for choice in caught.value.choices] == [["scenario"]]


def test_no_text_names_a_flag():
    for path in (ROOT / "simbench" / "reading").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                assert not re.search(r"--[a-z]|\bflags?\b", node.value), (path.name, node.lineno)
