"""`qualify`, and the qualification test in `fit`."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import simbench
from simbench.scenario.document import read
from simbench.units import YEAR
from tests.helpers import TRUTH, assert_share, python

CABLE_DATA = Path(__file__).parent / "model_cable.csv"
CABLE = {"electrode_area": "150cm2", "cable_radii": ["26mm", "44mm"], "cable_length": "100km"}


def found(voltage="320 kV", **options):
    return simbench.qualify(voltage, **options).to_dict()


@pytest.mark.parametrize(("n", "years"), [(7, (6.1, 13.3)), (10, (38.6, 40.5)), (13.4, (312, 143))])
def test_the_usual_tests_show_the_reference_years(cli, n, years):
    tests = json.loads(cli("qualify", "--voltage", "320kV", "--n", n, "--json").out)["tests"]
    assert [(t["name"], t["factor"], t["stress"], t["time"] / 86400) for t in tests] == [
        ("type", 1.85, 592e3, 30),
        ("prequalification", 1.45, 464e3, 360),
    ]
    assert [t["life_shown"] / YEAR for t in tests] == approx(years, abs=0.05, rel=2e-3)
    assert [t["least_n"] for t in tests] == approx([10.06, 9.97], abs=0.005)


def test_a_range_of_n_carries_into_every_figure_and_its_cautious_end_leads():
    asked = {"test_time": "100 d", "test_voltage": "500 kV", "strength": "60kV/mm 1h"}
    asked |= {"reliability": "90%", "shape": 1.5}
    result = simbench.qualify("320 kV", n=10, n_range=(7, 13.4), **asked)
    ranged, low, high = result.to_dict(), found(n=7, **asked), found(n=13.4, **asked)
    for name in ("test_voltage", "test_time", "thickness"):
        assert (ranged[f"{name}_lower"], ranged[f"{name}_upper"]) == approx((high[name], low[name]))
    assert ranged["design_field_lower"] == approx(low["design_field"])
    assert ranged["tests"][0]["life_shown_lower"] == approx(low["tests"][0]["life_shown"])
    assert ranged["objects"][0]["cautious_objects"] == low["objects"][0]["objects"]
    assert result.answer.startswith("To show 40 years in 100 d, test at 652 kV at the cautious end")
    assert not result.doubts and "heat cycles" in repr(result)
    assert "n is taken as exact" in low["doubt_details"][0]["cause"]


def test_the_voltage_for_a_time_and_the_time_for_a_voltage_show_the_design_life():
    first = found(n=12, design_life="30 years", test_time="50 d", test_voltage=1.6)
    own = [(f"{first['test_voltage']} V", "50 d"), f"1.6 {first['test_time']} s"]
    tests = found(n=12, design_life="30 years", test=own)["tests"][2:]
    assert [t["life_shown"] for t in tests] == approx([30 * YEAR] * 2)
    assert [t["least_n"] for t in tests] == approx([12, 12])


def test_the_design_field_and_the_thickness_take_the_margins():
    design = found(n=10, strength=("60 kV/mm", "1 h"), margin=[1.2, 1.1])
    field = 60e6 * (3600 / (40 * YEAR)) ** 0.1 / 1.32
    assert (design["design_field"], design["thickness"]) == approx((field, 320e3 / field))


def test_the_reference_number_of_objects():
    asked = {"design_life": "100 h", "test": "1 48h", "reliability": 0.9, "shape": 1.5}
    assert found(n=10, failures=0, **asked)["objects"][2]["objects"] == 86


@pytest.mark.parametrize("failures", [0, 2])
def test_a_simulation_confirms_the_confidence_and_the_chance_of_a_good_design(failures):
    lengths = {"test_length": "250 m", "cable_length": "1 km"}
    asked = {"reliability": "80%", "confidence": "90%", "shape": 1.5, "good_design": 4}
    row = found(n=9, test="500kV 200d", failures=failures, **lengths, **asked)["objects"][2]
    # A cable is the weakest of four loops, and four in five cables last 40 years.
    life = 40 * YEAR / (-math.log(0.8) / 4) ** (1 / 1.5) * (320 / 500) ** 9
    rng = np.random.default_rng(1)
    lives = life * rng.weibull(1.5, (20_000, row["objects"]))
    passes = (lives < 200 * 86400).sum(axis=1) <= failures
    step = 0.1 * -math.expm1(-((200 * 86400 / life) ** 1.5))  # the most that one object changes
    assert_share(passes, 0.1 - step / 2, step / 2)
    assert_share((4 * lives < 200 * 86400).sum(axis=1) <= failures, row["good_design_passes"])


@pytest.fixture
def model():
    simbench.fit(CABLE_DATA, save_scenario="cable.yaml", intervals="profile")
    return "cable.yaml"


def test_a_model_allows_for_its_uncertainty_and_for_the_other_laws(model):
    result = simbench.qualify("320 kV", model=model, thickness="16 mm", test_time="100 d")
    test, saved = result.to_dict()["tests"][0], read(model).data
    assert test["life_shown"] == approx(30 * 86400 * 1.85 ** saved["truth"]["n"])
    # The exponential law is the gloomiest: n · (v - 1), with v the field over 90 kV/mm.
    fit = saved["uncertainty"]["laws"]["exponential"]
    slope = fit["values"][0] - 2.1 * math.sqrt(fit["covariance"][0][0])
    assert test["life_shown_lower"] == approx(30 * 86400 * math.exp(slope * 0.85 * 20 / 90), 0.05)
    assert not result.doubts and "exponential" in result.answer and "20 kV/mm" in result.notes[0]
    at_that_field = found(model=model, service="20 kV/mm", test_time="100 d")
    assert at_that_field["test_voltage_upper"] == approx(result.to_dict()["test_voltage_upper"])


def test_a_model_that_cannot_place_the_rated_voltage_says_where_it_put_it(model):
    (doubt,) = simbench.qualify("320 kV", model=model).doubts
    assert "where the fitted life is the design life" in doubt.cause
    assert [list(choice.options) for choice in doubt.choices] == [["service"], ["thickness"]]


def test_a_truth_without_uncertainty_is_exact_and_a_threshold_shows_nothing_below_it():
    result = simbench.qualify("30 kV", model={"truth": TRUTH})
    assert result.tests.life_shown[0] / YEAR == approx(312, 2e-3)
    assert "holds no uncertainty" in result.doubts[0].cause
    below = simbench.qualify("30 kV", model={"truth": TRUTH | {"threshold": "40 kV"}})
    assert "nothing ages there" in below.answer and below.tests.life_shown.isna().all()


def test_units_may_be_mixed_once_a_thickness_relates_them():
    tests = found("0.32 MV", n=10, thickness="16 mm", test=["30kV/mm 10d", "480000 V 240 h"])[
        "tests"
    ]
    assert [(t["factor"], t["time"]) for t in tests[2:]] == [approx((1.5, 864000))] * 2


def test_a_test_longer_than_the_design_life_needs_no_acceleration():
    result = simbench.qualify("320 kV", n=10, design_life="100 d", test_time="200 d")
    assert result.tests.least_n[1] == 0 and "accelerates nothing" in result.answer
    assert "needs no more than the rated voltage" in repr(result)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "no n is given"),
        ("--n 0", "--n: '0' is not a number from 0.1"),
        ("--n=-3", "--n: '-3' is not a number from 0.1"),
        ("--n nan", "--n: 'nan' is not a number"),
        ("--n 10 --n-range 0 12", "--n-range: '0' is not"),
        ("--n 10 --n-range 12 8", "runs backwards"),
        ("--n 15 --n-range 8 12", "does not hold the n of 15"),
        ("--n 10 --model m.yaml", "--n and --model: both give n"),
        ("--n 10 --test 30kV/mm 10d", "add --thickness LENGTH"),
        ("--n 10 --test 500 10d", "no plausible test"),
        ("--n 10 --test 10d 500kV", "--test:"),
        ("--n 10 --design-life 40", "--design-life: '40' has no unit"),
        ("--n 10 --reliability 90%", "add --shape B"),
        ("--n 10 --shape 2", "add --reliability SHARE"),
        ("--n 10 --reliability 90% --shape 1 --test-length 100m", "add --cable-length LENGTH"),
        ("--n 10 --reliability 90% --shape 1 --failures 1.5", "not a whole number"),
        ("--n 10 --strength 60kV 1h", "a field is needed"),
        ("--n 10 --strength 60kV/mm 1h --margin 0.8", "--margin: '0.8' is not a number from 1"),
        ("--n 10 --margin 1.2", "add --strength FIELD TIME"),
    ],
)
def test_a_wrong_option_is_named(cli, flags, words):
    error = cli("qualify", "--voltage", "320kV", *flags.split(), status=2).err
    assert words in " ".join(error.split())


def test_the_folder_has_the_figure_with_its_band_and_tests():
    result = simbench.qualify("320 kV", n=10, n_range=(8, 13), out="out")
    assert json.loads(Path("out/qualify.json").read_text(encoding="utf-8")) == result.to_dict()
    (axes,) = result.figures["life_line"].axes
    line, service, type_test, _ = axes.lines
    assert tuple(service.get_xydata()[0]) == (40 * YEAR, 320) and len(axes.collections) == 1
    assert tuple(type_test.get_xydata()[0]) == approx((30 * 86400, 592))
    times, voltages = line.get_data()
    assert voltages == approx(320 * (40 * YEAR / times) ** 0.1)


def test_a_bare_n_does_not_wait_for_the_slow_packages():
    arguments = "-m", "simbench", "qualify", "--voltage", "320kV", "--n", "10"
    printed, imported = python("-X", "importtime", *arguments).communicate()
    assert "592 kV" in printed
    assert not {"pandas", "scipy", "matplotlib", "pydantic"} & set(imported.split())


def test_fit_says_that_it_tests_the_whole_cable_until_the_loop_has_its_length():
    asked = CABLE | {"service": "20kV/mm", "qualify": "1 29kV/mm 360d", "intervals": "profile"}
    whole = simbench.fit(CABLE_DATA, **asked)
    assert whole.to_dict()["qualification"]["chance"] == approx(0.00087, 0.01)
    (doubt,) = whole.doubts
    assert "whole cable" in doubt.cause and list(doubt.choices[0].options) == ["test_length"]
    loop = simbench.fit(CABLE_DATA, test_length="100 m", test_time="360 d", **asked)
    assert loop.to_dict()["qualification"]["chance"] == approx(0.993, abs=5e-4)
    assert not loop.doubts and "100 m long" in loop.answer

    rated = f"{20 * 26 * math.log(44 / 26)} kV"
    voltage = found(rated, n=loop.estimates.n["mle"], test_time="360 d")["test_voltage"]
    assert f"test voltage to show 40 years in 360 d: estimate {voltage / 1e3:.0f} kV" in loop.answer
