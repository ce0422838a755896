import io
import json
import shlex
import threading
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
    assert "1 % silica is stronger than neat and 3 % silica." in found["answer"]
    assert "do not show any other difference in scale" in found["answer"]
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
    ids=lambda case: case.split(" | ")[0] if isinstance(case, str) else "",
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
    assert [row["scale_lower"], row["scale_upper"]] == pytest.approx(ends * 1e6, rel=1e-9)


def test_a_group_without_a_fit_is_named_and_the_others_are_answered():
    found = typed("neat (kV),thick (kV) | " + " | ".join(f"{v},>400" for v in NEAT))
    assert "thick: specimens 7 (0 failed); no fit: too few failures" in found["answer"]
    assert found["groups"]["neat"]["status"] == "ok"


def test_a_low_value_is_named_with_its_line():
    found = typed(" | ".join(["Eb (kV/mm)", *map(str, [*FILLED, 120, 344, 359])]))
    (doubt,) = found["doubt_details"]
    assert "120 kV/mm on line 7, stands apart" in doubt["cause"]
    assert (doubt["file"], doubt["lines"]) == ("sheet.csv", [7])
    assert found["doubts"] == []  # that key has only the doubts about the reading


def test_a_column_that_explains_the_values_is_a_doubt_that_by_settles(cli):
    sheet = "Operator,Eb (kV/mm) | " + " | ".join(
        f"{name},{v + 200 * (name == 'B')}" for name in "AB" for v in NEAT
    )
    assert "by=['Operator']" in typed(sheet)["doubts"][0]
    assert "--by Operator" in cli("weibull", "sheet.csv").words
    assert list(typed(sheet, by="Operator")["groups"]) == ["A", "B"]


def test_a_missing_unit_is_asked_for(cli):
    Path("bare.csv").write_text("A,B\n" + columns().replace(" | ", "\n"))
    refusal = cli("weibull", "bare.csv", status=2).err
    assert "strengths: add --unit stress=UNIT. If they are times: add --unit time=UNIT" in refusal
    command = ["weibull", "bare.csv", "--unit"]
    assert "'UNIT' is not a unit" in cli(*command, "stress=UNIT", status=2).err
    assert "B is stronger than A" in cli(*command, "stress=kV").words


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
    assert "no n" in done.words + done.err
    assert "Weibull fit, with 95 % intervals" in cli(*shlex.split(command)[3:]).words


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
    found = typed(sheet)
    assert (found["doubts"], found["groups"]) == (
        [],
        typed(sheet, by=["Material", "Condition"])["groups"],
    )
    assert list(typed(sheet, ignore="Condition")["groups"]) == ["neat", "filled"]
    assert list(found["groups"]) == ["neat, new", "filled, new", "neat, aged", "filled, aged"]
    assert "'filled, new' scatters less than 'neat, new' and 'neat, aged'" in found["answer"]


def films(scales):
    """The same seven strengths in each group, times its scale."""
    return {f"{name} (kV/mm)": [scale * value for value in NEAT] for name, scale in scales.items()}


def assert_fits_a_screen(text):
    lines = text.splitlines()
    assert len(lines) <= 24
    assert max(len(line.encode("gbk", "replace")) for line in lines) <= 100  # Chinese is 2 wide


def test_the_answer_opens_with_one_row_for_each_film():
    result = simbench.weibull(FILMS)
    _, header, *lines = repr(result).splitlines()
    assert header.split() == ["group", "specimens", "scale", "(kV/mm)", "shape", "B10", "(kV/mm)"]
    for line, (name, row) in zip(lines, result.groups.iterrows(), strict=False):
        assert line.startswith(name) and line.count(" to ") == 3
        assert f" {row['scale'] / 1e6:.0f} (" in line and f" {row['B10'] / 1e6:.0f} (" in line
    assert result.doubts == []


def test_every_percentile_that_was_asked_for_is_on_the_screen():
    result = simbench.weibull(FILMS, percentile=[0.1, 2, 5, 20, 50])
    for key in ("B0.1", "B2", "B5", "B20", "B50"):
        assert f"{key} (kV/mm)" in repr(result)
    assert f"B50 (kV/mm) {result.groups.B50['neat'] / 1e6:.0f} (" in result.answer


def test_many_groups_show_both_ends_and_every_failed_fit():
    sheet = films({f"film {k}": 1 + k / 50 for k in range(49)}) | {"thick (kV/mm)": [">400"] * 7}
    result = simbench.weibull(sheet)
    assert_fits_a_screen(repr(result))
    listed = [line.split()[1] for line in repr(result).splitlines() if line.startswith("film ")]
    assert listed == [str(k) for k in (*range(48, 42, -1), *range(5, -1, -1))]
    assert "No fit for 'thick'" in repr(result)
    assert "film 24 " in result.to_text()


def test_long_and_chinese_names_stay_whole_and_on_the_screen():
    names = [
        "纳米氧化镁改性聚丙烯薄膜经过一百六十八小时热老化",
        "polyethylene with silica, " * 3 + "aged",
    ]
    text = repr(simbench.weibull(films({names[0]: 1, names[1]: 2, "纯": 3})))
    assert_fits_a_screen(text)
    assert set(names) <= set(text.splitlines())


def test_many_misfits_are_one_doubt_and_the_notes_have_each():
    values = np.array([*FILLED, 344, 359, 120])
    result = simbench.weibull({f"film {k} (kV/mm)": values + k for k in range(5)})
    (doubt,) = result.doubts
    assert "fits 5 groups badly" in doubt.cause
    assert sum("stands apart" in note for note in result.notes) == 5


def test_one_failure_has_a_fit_with_the_shape_that_the_answer_asks_for(cli):
    Path("one.csv").write_text("Eb (kV/mm)\n300\n>310\n>320\n")
    assert "add --shape SHAPE" in cli("weibull", "one.csv").words
    assert "add shape=SHAPE" in simbench.weibull("one.csv").answer
    assert simbench.weibull("one.csv", shape=10).groups.status["all"] == "ok"


def test_an_open_file_gives_the_same_files_as_a_folder():
    simbench.weibull(FILMS, out="w")
    files = simbench.weibull(io.BytesIO(FILMS.read_bytes())).to_files()
    for name in ("weibull.json", "groups.csv", "tables/estimates.md"):
        assert files[name] == Path("w", name).read_bytes()


def test_cancelling_stops_after_one_group_and_saves_nothing():
    stop = threading.Event()
    seen = []

    def watch(progress):
        seen.append((progress.stage, progress.done))
        if progress.done:
            stop.set()

    saving = {"material": "neat", "rate": "1 kV/mm/s", "save_scenario": "ramp.yaml", "out": "w"}
    with pytest.raises(simbench.Cancelled):
        simbench.weibull(FILMS, progress=watch, cancel=stop, **saving)
    assert seen[-1] == ("fitting", 1)
    assert not Path("ramp.yaml").exists() and not Path("w/weibull.json").exists()
