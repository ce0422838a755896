"""Sheets that were once misread or refused. They are model-written, and their numbers invented.

Each right value comes from a separate SciPy fit, or from the same table saved plainly.
"""

import csv
import json
import shlex
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from pytest import approx

import simbench
from simbench import InputError

CASES = Path(__file__).parent / "cases"
FORMATS = CASES.parent / "formats"
HOUR, DAY, KV_PER_MM = 3600, 86400, 1e6


@dataclass
class Case:
    command: str
    right: dict  # by the names in `measures`
    flags: str = ""  # what the sheet does not say, for `read`
    asked: dict = field(default_factory=dict)  # further keywords of the command
    cause: str = ""  # words of the doubt or the refusal that it meets with no layout
    choice: str = ""  # the flags that the doubt offers
    edits: dict = field(default_factory=dict)  # of the draft: a text, and what is typed over it


def listed_cases():
    with (CASES / "right.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            right = {key: int(row[key]) for key in ("specimens", "failures")}
            values = sorted(map(float, row["right"].split()))
            right["n" if row["command"] == "fit" else "scale"] = values
            yield row["file"], Case(row["command"], right, row["flags"])


def films(*scales):
    return Case("weibull", {"scale": sorted(scale * KV_PER_MM for scale in scales)})


AT_20_KV = {"service": "20kV"}
ALL = dict(listed_cases()) | {
    "two_rules.csv": Case("fit", {"specimens": 7, "n": [12.883]}),
    "survivors_beside.csv": Case("fit", {"n": [3.494]}),
    "summary_table.csv": Case("fit", {"specimens": 4, "n": [15.7]}, cause="summarises a group"),
    "reference_and_batches.csv": films(299.92, 351.53, 316.97),
    "units_in_cells.csv": films(304.68, 350.39, 317.32),
    "films_a_to_d.csv": films(304.46, 353.89, 321.33, 312.20),
    "die_y.csv": Case("weibull", {"scale": [1779], "shape": [1.951]}),
    "bare_status.csv": Case(
        "weibull",
        {"scale": [249.8 * HOUR], "shape": [3.041]},
        cause="could mean failed or survived",
        edits={"""'1': "?", '0': "?\"""": "'1': failed, '0': survived"},
    ),
    "no_units.csv": Case(
        "fit",
        {"n": [1.009], "activation_energy": 0.4105},
        cause="no time column",
        edits={
            'failures: {role: "?"': "failures: {role: time, unit: h",
            'temp: {role: "?"': "temp: {role: temperature, unit: K",
            'voltage: {role: "?"': "voltage: {role: stress, unit: V",
        },
    ),
    "kilohours.csv": Case("fit", {"thermal_index": 142.1 + 273.15}),
    "unit_first.csv": Case("fit", {"n": [10.79]}, cause="no unit", edits={'unit: "?"': "unit: h"}),
    "no_header.txt": Case(
        "weibull",
        {"scale": [48.10e3], "shape": [12.43]},
        cause="no unit",
        edits={'unit: "?"': "unit: kV"},
    ),
    "typed_mm_ss.xlsx": Case("fit", {"B10": 2.92 * HOUR}, asked=AT_20_KV),
    "chinese_time_format.xlsx": Case("fit", {"B10": 6.94 * DAY}, asked=AT_20_KV),
    "durations.ods": Case("fit", {"n": [8.68]}),
    "percent.xlsx": Case(
        "fit",
        {"B10": 409 * DAY},
        "--term humidity=power",
        {"terms": {"humidity": "power"}, "service": ["20kV", "humidity=70"]},
    ),
    "struck.xls": Case("fit", {"n": [8.162]}, cause="struck through", choice="--skip 10"),
    "strict.xlsx": Case("fit", {"n": [8.16]}),
}
ALL["flashover_comment.csv"].cause = "FO, not punctured"
ALL["flashover_comment.csv"].choice = '--survived "7,19,22,24"'
ASKED_ABOUT = {"residual_strength.csv", "error_cell.ods"}


pytestmark = pytest.mark.usefixtures("only_estimates")


def path_of(name):
    return CASES / name if (CASES / name).exists() else FORMATS / name


def measures(sheet, case):
    if case.command == "weibull":
        groups = simbench.weibull(sheet, layout="saved.yaml").to_dict()["groups"].values()
        found = {key: sum(group[key] for group in groups) for key in ("specimens", "failures")}
        return found | {key: sorted(group[key] for group in groups) for key in ("scale", "shape")}
    found = simbench.fit(sheet, layout="saved.yaml", intervals="none", **case.asked).to_dict()
    fits = [each["estimators"]["mle"] for each in (found.get("materials") or {"": found}).values()]
    lives = {each["measure"]: each["life"] for each in found.get("service", {}).get("lives", [])}
    return found | fits[0] | lives | found.get("thermal", {}) | {"n": sorted(f["n"] for f in fits)}


def test_every_sheet_is_a_case():
    assert {path.name for path in CASES.iterdir()} - ALL.keys() - ASKED_ABOUT == {"right.csv"}


@pytest.mark.parametrize("name", ALL)
def test_a_sheet_is_right_by_its_layout_and_never_wrong_in_silence_without(cli, name):
    sheet, case = path_of(name), ALL[name]
    read = ["read", sheet, "--for", case.command, *shlex.split(case.flags), "--json"]
    first = cli(*read, "--save-layout", "saved.yaml", status=2 if case.edits else 0)
    guessed = None if case.edits else json.loads(first.out)
    if case.edits:
        assert case.cause in first.err
        draft = Path("saved.yaml").read_text(encoding="utf-8")
        for old, new in case.edits.items():
            assert old in draft
            draft = draft.replace(old, new)
        Path("saved.yaml").write_text(draft, encoding="utf-8")
    elif case.cause:
        assert any(case.cause in doubt and case.choice in doubt for doubt in guessed["doubts"])
    if case.choice:
        chosen = cli(*read, *shlex.split(case.choice), "--save-layout", "saved.yaml")
        assert json.loads(chosen.out)["doubts"] == []

    found = measures(sheet, case)
    for key, value in case.right.items():
        rounding = 2e-3 if key == "B10" or name == "summary_table.csv" else 5e-4
        assert found[key] == approx(value, rel=rounding), key
    if not case.cause:
        again = simbench.read(sheet, layout="saved.yaml", terms=case.asked.get("terms")).to_dict()
        assert again["table"] == guessed["table"]
        assert again["doubts"] == guessed["doubts"] == []


def test_strengths_after_ageing_are_asked_about():
    sheet = CASES / "residual_strength.csv"
    with pytest.raises(InputError, match=r"strengths after.*ageing.*weibull"):
        simbench.fit(sheet, intervals="none")
    table = simbench.read(sheet, for_="weibull").table
    assert list(table["voltage (kV)"][:4]) == [20, 21, 22, 21]


def test_the_draft_for_strengths_after_ageing_gives_no_n_as_it_is():
    sheet = CASES / "residual_strength.csv"
    with pytest.raises(InputError, match="strengths after"):
        simbench.read(sheet, for_="fit", save_layout="draft.yaml")
    with pytest.raises(InputError):
        simbench.fit(sheet, layout="draft.yaml", intervals="none")


def test_an_error_cell_is_named_and_a_layout_can_say_what_it_means():
    sheet, draft = FORMATS / "error_cell.ods", Path("draft.yaml")
    with pytest.raises(InputError, match=r"line 8.*Pause \(h\).*#DIV/0!.*codes"):
        simbench.read(sheet, for_="fit", save_layout=draft)
    text = draft.read_text(encoding="utf-8")
    draft.write_text(text.replace("role: pause,", 'role: pause, codes: {"#DIV/0!": 3},'))
    hours = simbench.read(sheet, layout=draft).table["time (h)"]
    assert list(hours) == [120.5, 205, 300, 168, 8.25, 11, 58, 19]
