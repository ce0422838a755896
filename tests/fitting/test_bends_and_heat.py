"""`fit` on a line that bends, and on an n that falls with heat. Values are from separate fits."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simbench
from experiments.bends import TRUTHS, drawn, groups_of
from simbench.units import YEAR, ZERO_CELSIUS

CASES = Path(__file__).parent / "answers"
OIL = CASES / "oil.csv"


def fitted(sheet, scenario=None, **keywords):
    return simbench.fit(sheet, scenario, **{"intervals": "none"} | keywords).to_dict()


def b10(found):
    return next(row["life"] for row in found["service"]["lives"] if row["measure"] == "B10")


def held(law):
    sample = drawn(TRUTHS[law], groups_of("holds"), 1)[1]
    return {"V (kV)": sample.stress[0] / 1e3, "t (min)": sample.time[0] / 60}


def in_hours(mle):
    return mle["log_likelihood"] + 41 * np.log(3600)


def test_hiroses_threshold(reference_data):
    found = fitted(reference_data / "hirose_pet.csv", law="threshold", intervals="profile")
    mle = found["estimators"]["mle"]
    values = [mle[key] for key in ("threshold", "threshold_lower", "threshold_upper")]
    assert values == approx([4763, 4695, 4820], abs=0.6)
    assert [mle["m"], mle["shape"], in_hours(mle)] == approx([1.955, 4.994, -179.979], abs=6e-4)


def test_hiroses_knee_is_the_highest_maximum(reference_data):
    mle = fitted(reference_data / "hirose_pet.csv", law="knee")["estimators"]["mle"]
    values = [mle["knee"] / 1e3, mle["n_below"], mle["n_above"], mle["shape"], in_hours(mle)]
    assert values == approx([7.210, 13.144, 3.567, 5.142, -178.565], abs=6e-4)


def test_hiroses_bend_is_found_with_no_flag(reference_data):
    found = fitted(reference_data / "hirose_pet.csv")
    mle = found["estimators"]["mle"]
    assert [mle["n"], mle["shape"], in_hours(mle)] == approx([6.876, 1.137, -240.183], abs=6e-4)
    assert "bends towards longer lives" in found["answer"]
    assert "n is 13.1 for the long lives" in found["answer"]
    choices = found["doubt_details"][0]["choices"]
    assert [choice["options"] for choice in choices] == [{"law": "knee"}, {"law": "threshold"}]


def test_a_straight_line_is_not_searched_for_a_bend():
    assert "bend" not in fitted(held("power"))


def test_below_a_threshold_only_the_cautious_life_is_given():
    keywords = {"service": "30kV", "failed_by": "1 year", "qualify": "1 30kV 1h"}
    found = fitted(held("threshold"), law="threshold", save_scenario="model.yaml", **keywords)
    assert b10(found) is None and found["service"]["failed_by"][0]["share"] is None
    assert found["qualification"]["chance"] is None
    assert 0 < found["service"]["cautious"]["B10"] < 1e6 * YEAR
    assert "no test can show that nothing ages" in found["answer"]
    life = simbench.life({"t (d)": [0, 1, 2], "V (kV)": [30, 30, 30]}, model="model.yaml").to_dict()
    assert life["remaining_b10"]["estimate"] is None and life["cautious"]["remaining_b10"] > 0


def test_n_is_not_reported_below_a_threshold():
    with pytest.raises(simbench.InputError, match="no n below") as refusal:
        fitted(held("threshold"), law="threshold", at="30kV")
    least = re.search(r"at least (.* kV)", str(refusal.value))[1]
    assert fitted(held("threshold"), law="threshold", at=least)["estimators"]["mle"]["n"] > 6


@pytest.mark.parametrize(
    ("sheet", "keywords", "service"),
    [
        (held("knee"), {"law": "knee"}, "90kV"),
        (held("threshold"), {"law": "threshold"}, "53kV"),
        (OIL, {}, "3kV 50degC"),
    ],
)
def test_a_saved_model_has_the_fitted_life(sheet, keywords, service):
    found = fitted(sheet, service=service, save_scenario="model.yaml", **keywords)
    kilovolts = float(service.partition("kV")[0])
    record = {"t (s)": [0, 1e-6], "V (kV)": [kilovolts] * 2}
    life = simbench.life(record, model="model.yaml", service=service).to_dict()
    assert life["remaining_b10"]["estimate"] == approx(b10(found), rel=1e-3)
    assert life["cautious"]["remaining_b10"] < b10(found)


def test_a_saved_knee_keeps_life_cautious_on_both_sides_of_it():
    found = fitted(held("knee"), service="90kV", save_scenario="model.yaml")
    assert "which the data reject" in found["answer"]
    for kilovolts in (56, 90):
        cautious = fitted(held("knee"), service=f"{kilovolts}kV")["service"]["cautious"]["B10"]
        life = simbench.life({"t (s)": [0, 1e-6], "V (kV)": [kilovolts] * 2}, model="model.yaml")
        assert life.to_dict()["cautious"]["remaining_b10"] == approx(cautious, rel=0.3)
    assert "rejected its life law" in life.doubts[0].cause


@pytest.mark.parametrize("law", ["power", "exponential", "sqrt", "inverse", "threshold", "knee"])
def test_the_printed_equation_gives_the_fitted_life(law, monkeypatch):
    monkeypatch.setattr("simbench.fitting.analysis.findings.Findings.has_rival_laws", False)
    found = fitted(held("threshold"), law=law, at="90kV")
    equation = found["law"]["equation"]
    assert equation in found["answer"] and "life in min and V is in kV" in found["answer"]
    equation = equation.rpartition("and ")[2].removesuffix(" above it")
    for written, in_python in (("·", "*"), ("^", "**"), ("√V", "V**0.5")):
        equation = equation.replace(written, in_python)
    names = {"t": found["estimators"]["mle"]["life"] / 60, "V": 90, "exp": np.exp}
    left, right = (eval(side, names) for side in equation.split(" = "))
    assert left == approx(right, rel=0.01)


def test_each_temperature_has_its_own_n_and_constant():
    found = fitted(OIL, intervals="calibrated")
    each = pd.DataFrame(found["temperatures"]["each"])
    assert (each.temperature - ZERO_CELSIUS).tolist() == approx([45, 60, 75])
    assert each.n.tolist() == approx([11.56, 9.50, 8.04], abs=0.005)
    assert ((each.lower < each.n) & (each.n < each.upper)).all()
    assert found["temperatures"]["p"] < 0.05 and "n falls with temperature" in found["answer"]
    assert found["estimators"]["mle"]["n"] == approx(9.599, abs=1e-3)  # one n, as it was
    coldest = pd.read_csv(OIL).query("`Temperature (degC)` == 45").iloc[:, 1:]
    hours = fitted(coldest, at="4kV")["estimators"]["mle"]["life"] / 3600
    assert each.C[0] == approx(hours * 4 ** each.n[0]) == approx(1 / each.K[0])


def test_materials_have_an_n_at_each_temperature():
    found = fitted(CASES / "two_temperatures.xlsx", service="20kV/mm 70degC")
    n = [row["n"] for row in found["temperatures"]["each"]]
    assert n == approx([14.26, 8.66, 14.01, 6.84], abs=0.005)
    assert found["temperatures"]["p"] < 0.001 < 0.05 < found["temperatures"]["p_materials"]


@pytest.mark.parametrize(
    ("scenario", "degree", "hours"),
    [(CASES / "n_at_each.yaml", None, 378), (None, None, 378), (None, "constant", 1597)],
)
def test_the_life_in_service_uses_n_against_temperature(scenario, degree, hours):
    found = fitted(OIL, scenario, service="2kV 75degC", n_of_temperature=degree)
    assert b10(found) / 3600 == approx(hours, abs=0.5)


def test_the_released_keys_stay_where_n_changes_with_heat():
    keywords = {"service": "2kV 75degC", "intervals": "profile"}
    varying, one_n = (fitted(OIL, n_of_temperature=each, **keywords) for each in (None, "constant"))
    assert varying["estimators"]["mle"] == approx(one_n["estimators"]["mle"])
    assert all(varying[key].keys() == one_n[key].keys() for key in ("thermal", "service"))
    hot = varying["estimators"]["mle with n(T)"]
    n = hot["n"] + 15 * hot["n_per_kelvin"]
    assert varying["service"]["test_voltage_factor"] == approx((40 * 365.25 / 360) ** (1 / n))


def test_no_life_is_given_where_n_would_have_fallen_to_zero():
    found = fitted(OIL, service="2kV 160degC")
    assert found["service"]["lives"] == [] and "fallen to zero" in found["answer"]


@pytest.mark.parametrize("degree", [None, "constant"])
def test_a_share_and_an_index_have_the_gloomier_law_and_a_cautious_figure(degree):
    found = fitted(OIL, service="2kV 30degC", failed_by="40years", n_of_temperature=degree)
    assert "By the power law" in found["answer"]
    assert "exponential law 41%" in found["answer"] and "exponential law 46.8" in found["answer"]
    share = found["service"]["failed_by"][0]
    assert share["cautious"] > 0.41
    assert found["thermal"]["cautious_thermal_index"] - ZERO_CELSIUS < 46.8
    if degree:
        assert share["share"] == approx(0.0038, abs=5e-5)
        assert found["thermal"]["thermal_index"] - ZERO_CELSIUS == approx(65.8, abs=0.05)


def test_the_cautious_share_and_chance_invert_the_cautious_life():
    keywords = {"service": "3kV 50degC", "n_of_temperature": "constant"}
    life = f"{fitted(OIL, **keywords)['service']['cautious']['B10']}s"
    found = fitted(OIL, failed_by=life, qualify=f"1 3kV 50degC {life}", **keywords)
    assert found["service"]["failed_by"][0]["cautious"] == approx(0.1, rel=0.01)
    assert found["qualification"]["cautious"] == approx(0.9, rel=0.002)


def test_an_index_far_outside_the_tested_temperatures_is_withheld():
    found = fitted(OIL, service="12kV 60degC", n_of_temperature="constant")
    assert found["thermal"]["thermal_index"] is None
    assert "No thermal index is given at 12 kV: it would lie more than 50 K" in found["answer"]


@pytest.mark.parametrize(
    ("sheet", "service", "volts", "words"),
    [
        ("crossing.csv", "20kV 50degC", 14.3e3, "cross at 14.3 kV at 50 degC"),
        ("crossing_thickness.csv", "150kV 5mm 70degC", 359e3, "cross at 359 kV on 5 mm"),
    ],
)
def test_materials_cross_at_the_service_conditions(sheet, service, volts, words):
    found = fitted(CASES / sheet, service=service)
    (crossing,) = found["comparison"]["crossings"]
    assert crossing["stress"] == approx(volts, rel=0.004) and words in found["answer"]
    assert "about 7 specimens" not in found["answer"]


def test_an_n_from_fast_ramps_allows_for_a_steep_start():
    found = fitted(CASES / "steep_start.csv", service="30kV", intervals="profile")
    assert re.search(r"n is 26.5 \(.*?\), but it rests on lives of under 6 min", found["answer"])
    assert found["steep_start"]["lower"] < 13.4 < found["steep_start"]["upper"]
    assert found["service"]["cautious"]["B10"] < 1.35 * YEAR


def test_a_test_that_cannot_support_a_life_names_one_that_can():
    rng = np.random.default_rng(1)

    def sheet(volts, specimens):
        volts = np.repeat(volts, specimens)
        return {"V (V)": volts, "t (s)": 1e4 * (volts / 60e3) ** -10 * rng.weibull(2, volts.size)}

    found = fitted(sheet([55e3, 60e3, 66e3], 5), service="20kV")
    cautious = found["service"]["cautious"]
    assert not cautious["supports_a_life"] and "cannot support a life" in found["answer"]
    test = cautious["supporting_test"]
    followed = fitted(sheet(test["stresses"], test["specimens"]), service="20kV")
    assert followed["service"]["cautious"]["supports_a_life"]


@pytest.mark.parametrize(
    ("sheet", "keywords", "cause"),
    [
        (OIL, {"law": "knee", "n_of_temperature": "linear"}, "cannot go with"),
        (OIL, {"n_of_temperature": "cubic"}, "cannot be 'cubic'"),
        (held("power"), {"n_of_temperature": "linear"}, "only one temperature"),
    ],
)
def test_a_model_that_cannot_be_fitted_is_refused(sheet, keywords, cause):
    with pytest.raises(simbench.InputError, match=cause):
        fitted(sheet, **keywords)


@pytest.mark.parametrize(
    ("sheet", "figures", "said", "unsaid"),
    [
        (OIL, {"temperature_lines", "n_against_temperature"}, "linear in temperature", "Hirose"),
        (held("threshold"), {"bend_likelihood"}, "(Hirose 1993)", "temperature"),
    ],
)
def test_the_report_draws_and_describes_what_was_done(sheet, figures, said, unsaid):
    result = simbench.fit(sheet, intervals="none")
    assert figures <= result.figures.keys()
    paragraph = result._methods().paragraph
    assert said in paragraph and unsaid not in paragraph and "intervals" not in paragraph
