import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simbench
from experiments.comparisons import coverage, weibull_alarms
from simbench.inference.ranks import johnson_ranks, white_weights
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario
from simbench.strength.checks import r_squared
from tests.helpers import DATA, sample_of

FILMS = Path(__file__).with_name("three_films.csv")
NEAT = [224.8, 345.1, 235.4, 302.2, 315.0, 272.8, 284.2]
FILLED = [339.1, 348.9, 364.5, 357.0, 352.1]


@pytest.fixture(autouse=True)
def fewer_pivots(monkeypatch, request):
    if "exact" not in request.node.name:
        monkeypatch.setattr("simbench.strength.group.PIVOTS", 0)


def typed(text, **options):
    Path("sheet.csv").write_text(text.replace(" | ", "\n") + "\n", encoding="utf-8")
    return simbench.weibull("sheet.csv", **options).to_dict()


def by_scipy(failures, survivors=(), **fixed):
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData(failures, right=survivors), 8, floc=0, scale=300, **fixed
    )
    return scale, shape


def columns(form="{0},{1}"):
    return " | ".join(
        form.format(a, b, k)
        for k, (a, b) in enumerate(zip(NEAT, [*FILLED, "", ""], strict=True), 1)
    )


def rows(form, names=("neat", "filled")):
    pairs = [(names[0], v) for v in NEAT] + [(names[1], v) for v in FILLED]
    return " | ".join(form.format(name, v, k, v / 10) for k, (name, v) in enumerate(pairs, 1))


def test_three_films_have_their_exact_limits(cli):
    found = json.loads(cli("weibull", FILMS, "--level", "90%", "--json", "--out", "w").out)
    due = {
        "neat": (301.62, 281.3, 324.2, 9.218, 5.06, 12.49),
        "1 % silica": (352.67, 346.0, 359.7, 33.86, 18.6, 45.8),
        "3 % silica": (316.47, 307.5, 325.9, 22.43, 12.4, 30.4),
    }
    for name, values in due.items():
        row = found["groups"][name]
        scales, shapes = (
            [row[key + end] for end in ("", "_lower", "_upper")] for key in ("scale", "shape")
        )
        assert scales == pytest.approx(np.array(values[:3]) * 1e6, rel=1e-3)
        assert shapes == pytest.approx(values[3:], rel=0.015)  # 4 errors of both simulations
        assert (shapes[0], row["limits"]) == (pytest.approx(values[3], rel=3e-4), "exact")
    assert "1 % silica is stronger than neat" in found["answer"]
    assert "do not show that 3 % silica and neat differ in scale" in found["answer"]
    assert Path("w/figures/weibull.png").exists() and Path("w/weibull.json").exists()


def test_whites_method_on_lius_group():
    weights = [0.6079, 1.5439, 2.4885, 3.3600, 4.0234, 4.0554]
    assert white_weights(np.arange(1.0, 7), 6) == pytest.approx(weights, abs=1e-4)
    row = next(iter(simbench.weibull(DATA / "liu_constant_step.csv").to_dict()["groups"].values()))
    assert (row["white_scale"], row["white_shape"]) == pytest.approx((647.24, 3.550), rel=2e-4)


@pytest.mark.parametrize(("size", "point"), [(5, 0.8076), (10, 0.8593), (20, 0.9046)])
def test_r_squared_has_its_tabulated_ten_per_cent_point(size, point):
    y = np.log(np.random.default_rng(1).weibull(1, (size, 20_000)))
    share = (r_squared(*johnson_ranks(y, np.ones(y.shape, bool))) < point).mean()
    assert share == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / 20_000))


@pytest.mark.parametrize(
    "sheet",
    [
        "neat (kV/mm),filled (kV/mm) | " + columns(),
        "Breakdown strength (kV/mm) | neat,filled | " + columns(),
        "neat,filled | kV/mm,kV/mm | " + columns(),
        "No.,Eb neat [kV/mm],Eb filled [kV/mm] | " + columns("{2},{0},{1}") + " | Mean,282.8,352.3",
        "No.,Breakdown strength (kV/mm), | ,neat,filled | " + columns("{2},{0},{1}"),
        "Film,Breakdown strength (kV/mm) | " + rows("{0},{1}"),
        "Sample,Eb (kV/mm) | " + rows("{0},{1}"),
        "ID,Treatment,Eb (MV/m) | " + rows("{2},{0},{1}"),
        "Material,BDV (kV),Thickness (um),Eb (kV/mm) | " + rows("{0},{3:.2f},100,{1}"),
        "Material,Time (s),Eb (kV/mm) | " + rows("{0},{3:.1f},{1}"),
        "Breakdown strength in kV/mm | Film,1,2,3,4,5,6,7 | "
        + " | ".join(",".join(map(str, row)) for row in (["neat", *NEAT], ["filled", *FILLED])),
    ],
    ids=lambda sheet: sheet.split(" | ")[0],
)
def test_layouts_of_two_films(sheet):
    found = typed(sheet)
    assert list(found["groups"]) == ["neat", "filled"] and not found["doubts"]
    for row, values in zip(found["groups"].values(), (NEAT, FILLED), strict=True):
        assert (row["scale"] / 1e6, row["shape"]) == pytest.approx(by_scipy(values), rel=1e-4)


@pytest.mark.parametrize(
    ("sheet", "names"),
    [
        ("Eb (kV/mm) | 0 wt%,1 % silica | " + columns(), ["0 wt%", "1 % silica"]),
        ("20 °C (kV/mm),60 °C (kV/mm) | " + columns(), ["20 °C", "60 °C"]),
        ("30 kV (h),35 kV (h) | " + columns(), ["30 kV", "35 kV"]),
        ("Temperature (°C),Eb (kV/mm) | " + rows("{0},{1}", (20, 60)), ["20 degC", "60 degC"]),
        ("Voltage (kV),Time (h) | " + rows("{0},{1}", (30, 35)), ["30 kV", "35 kV"]),
        ("Ageing time (h),BDV (kV) | " + rows("{0},{1}", (0, 500)), ["0 h", "500 h"]),
        ("Filler (wt%),Eb (kV/mm) | " + rows("{0},{1}", (0, 3)), ["Filler 0 wt%", "Filler 3 wt%"]),
    ],
    ids=lambda each: each.split(" | ")[0] if isinstance(each, str) else "",
)
def test_what_was_set_makes_the_groups(sheet, names):
    groups = typed(sheet)["groups"]
    assert [(name, row["specimens"]) for name, row in groups.items()] == [
        *zip(names, (7, 5), strict=True)
    ]


def test_a_voltage_is_divided_by_each_thickness():
    lines = [f"{v * (90 + 3 * k) / 1000},{90 + 3 * k}" for k, v in enumerate(NEAT)]
    row = typed(" | ".join(["BDV (kV),Thickness (um)", *lines]))["groups"]["all"]
    assert (row["scale"] / 1e6, row["shape"]) == pytest.approx(by_scipy(NEAT), rel=1e-4)


@pytest.mark.parametrize(
    ("header", "failure", "survivor"),
    [
        ("Eb (kV/mm)", "{}", ">{}"),
        ("Eb (kV/mm),Result", "{},puncture", "{},flashover"),
        ("Eb (kV/mm),备注", "{},", "{},闪络"),
    ],
)
def test_survivors_and_flashovers_are_censored(header, failure, survivor):
    lines = [*map(failure.format, NEAT), *map(survivor.format, (290, 330))]
    row = typed(" | ".join([header, *lines]))["groups"]["all"]
    assert (row["failures"], row["limits"]) == (7, "calibrated")
    due = by_scipy(NEAT, [290, 330])
    assert (row["scale"] / 1e6, row["shape"]) == pytest.approx(due, rel=1e-4)


def test_steps_are_intervals():
    steps = [(240, 260), (260, 280), (280, 300), (280, 300), (300, 320), (320, 340)]
    lines = [f"{a},{b}" for a, b in steps]
    row = typed(" | ".join(["Last withstood (kV),Breakdown (kV)", *lines]))["groups"]["all"]
    data = stats.CensoredData(interval=steps)
    shape, _, scale = stats.weibull_min.fit(data, 8, floc=0, scale=300)
    assert (row["scale"] / 1e3, row["shape"]) == pytest.approx((scale, shape), rel=1e-4)


def test_a_known_shape_has_exact_chi_square_limits():
    row = typed(" | ".join(["Eb (kV/mm)", *map(str, NEAT)]), shape=10)["groups"]["all"]
    ends = (2 * np.sum(np.array(NEAT) ** 10) / stats.chi2.ppf([0.975, 0.025], 14)) ** 0.1
    assert [row["scale_lower"], row["scale_upper"]] == pytest.approx(ends * 1e6, rel=3e-3)


def test_a_group_without_a_fit_is_named_and_the_others_are_answered():
    found = typed("neat (kV),thick (kV) | " + " | ".join(f"{v},>400" for v in NEAT))
    assert "thick has no fit" in found["answer"] and found["groups"]["neat"]["status"] == "ok"


def test_a_low_value_is_named_with_its_line():
    answer = typed(" | ".join(["Eb (kV/mm)", *map(str, [*FILLED, 120, 344, 359])]))["answer"]
    assert "120 kV/mm on line 7, stands apart" in answer


def test_a_column_that_explains_the_values_is_a_doubt_that_by_settles():
    sheet = "Operator,Eb (kV/mm) | " + " | ".join(
        f"{name},{v + 200 * (name == 'B')}" for name in "AB" for v in NEAT
    )
    assert "--by Operator" in typed(sheet)["doubts"][0]
    assert list(typed(sheet, by="Operator")["groups"]) == ["A", "B"]


def test_a_missing_unit_is_asked_for(cli):
    Path("bare.csv").write_text("A,B\n" + columns().replace(" | ", "\n"))
    command = shlex.split(cli("weibull", "bare.csv", status=2).err.splitlines()[-1])
    assert "--unit" in command and "B is stronger than A" in cli(*command[3:]).words


def test_names_stay_text():
    frame = pd.DataFrame({"Film": ["<b>$x$"] * 7 + ["=1+1"] * 5, "Eb (kV/mm)": NEAT + FILLED})
    result = simbench.weibull(frame, out="w")
    assert "<b>" not in Path("w/report.html").read_text(encoding="utf-8")
    assert "'=1+1" in Path("w/groups.csv").read_text(encoding="utf-8")
    assert (
        result.figures["weibull"].legends[0].get_texts()[0].get_text().startswith("<b>$x$: scale")
    )


@pytest.mark.parametrize("n", [6, 20])
def test_a_saved_truth_reproduces_the_ramp(cli, n):
    flags = "--material", "neat", "--rate", "2kV/mm/s", "--n", n, "--save-scenario", "ramp.yaml"
    cli("weibull", FILMS, *flags)
    truth = load_scenario("ramp.yaml")[0].data["truth"]
    assert build_setting(*load_scenario("ramp.yaml")).truth.shape == pytest.approx(
        9.218 / (n + 1), 1e-3
    )
    ramps = {"ramp": {"specimens": 4000, "ramp": {"rate": "2 kV/mm/s"}}}
    stress = sample_of(ramps, dict.fromkeys(("life", "shape", "at")) | truth).stress[0]
    assert stats.kstest(stress, stats.weibull_min(9.218, scale=301.62e6).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("sheet", "status"),
    [
        (FILMS.read_text(encoding="utf-8"), 2),
        ("Voltage (kV),Time (h)\n30,12\n30,31\n30,19\n30,44", 0),
        ("Rate (kV/s),BDV (kV)\n1,52\n1,61\n1,59\n1,64", 0),
    ],
)
def test_fit_gives_the_weibull_command_where_there_is_no_n(cli, sheet, status):
    Path("my test.csv").write_text(sheet, encoding="utf-8")
    done = cli("fit", "my test.csv", status=status)
    (command,) = [line for line in (done.out + done.err).splitlines() if line.startswith("python")]
    assert "no n" in done.words + done.err and "scale is" in cli(*shlex.split(command)[3:]).words


@pytest.mark.parametrize("censoring", ["at a failure", "at a value"])
def test_the_limits_hold_their_level(censoring):
    _, _, tests, *shares = coverage(censoring, 5, 150)
    assert shares == pytest.approx([90] * 3, abs=400 * np.sqrt(0.09 / tests))


def test_pairs_find_a_difference_and_no_other():
    *_, scales, shapes, _ = weibull_alarms(2, "none", "scale 15 % higher", 30)
    assert scales > 50 and shapes < 5 + 400 * np.sqrt(0.0475 / 30)


@pytest.mark.parametrize(
    "sheet",
    [
        "kV/mm,neat,filled | " + columns("{2},{0},{1}"),
        "Strength (kV/mm) after ageing | No.,0 h,168 h | " + columns("{2},{0},{1}"),
        ",Eb (kV/mm), | Filler (wt%),0,0.5 | " + columns("{2},{0},{1}"),
        ",A(Y),B(Y) | Long Name,Eb,Eb | Units,kV/mm,kV/mm | Comments,PE,PP | "
        + columns("{2},{0},{1}"),
        "PE,,PP, | No.,Eb (kV/mm),No.,Eb (kV/mm) | " + columns("{2},{0},{2},{1}"),
        "Specimen,Eb (kV/mm) | " + rows("{0}-{2},{1}"),
        "Material,Breakdown | " + rows("{0},{1} kV/mm"),
        " | ".join(
            ",".join(map(str, row)) for row in (["PE (kV/mm)", *NEAT], ["PP (kV/mm)", *FILLED])
        ),
    ],
    ids=lambda sheet: sheet[:24],
)
def test_names_and_units_in_other_places(sheet):
    scales = [row["scale"] / 1e6 for row in typed(sheet)["groups"].values()]
    assert scales == pytest.approx([by_scipy(NEAT)[0], by_scipy(FILLED)[0]], rel=1e-4)


def test_two_columns_can_name_a_group():
    sheet = "Material,Condition,Eb (kV/mm) | " + " | ".join(
        rows("{0}," + state + ",{1}") for state in ("new", "aged")
    )
    assert "--by Material --by Condition" in typed(sheet)["doubts"][0]
    found = typed(sheet, by=["Material", "Condition"])
    assert list(found["groups"]) == ["neat, new", "filled, new", "neat, aged", "filled, aged"]
