"""Recovering heat, named stresses and charge, and the targets of wrong models."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.common import scenario
from simbench.inference.likelihood_estimates import choose_model
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.draw import draw
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario
from tests.helpers import (
    CHARGE,
    CONSTANT,
    KINDS,
    STEP,
    WARM,
    assert_share,
    each,
    keys_of,
    outcome_of,
    run,
    sample_of,
    setting_of,
)
from tests.inference.recovery import assert_recovers, standard_errors

few = settings(max_examples=6)
MANY = each(STEP, specimens=150)


def at_each(groups, **values):
    ((key, levels),) = values.items()
    return {
        f"{name} {k}": keys | {key: level}
        for k, level in enumerate(levels)
        for name, keys in groups.items()
    }


def relative_error(truth, groups):
    """The asymptotic standard error of ln n, for films that are all like the reference one."""
    setting = build_setting(*load_scenario({"truth": truth, "protocols": {"p": groups}}))
    return standard_errors(setting)["n"] / setting.truth.local_n(setting.truth.at)


@few
@given(st.floats(4, 30), st.floats(0.2, 1.2), st.booleans())
def test_n_and_ea_are_recovered(n, energy, scheduled):
    hot = (
        [{"hold": "20 degC", "for": "1 min"}, {"ramp_to": "45 degC", "over": "2 min"}]
        if scheduled
        else "45 degC"
    )
    truth = WARM | {"n": n, "activation_energy": f"{energy} eV"}
    groups = at_each(MANY, temperature=["20 degC", hot])
    assert_recovers({"n": n, "activation_energy": energy}, groups, truth, 20)


@pytest.mark.parametrize("kind", ["power", "arrhenius", "linear", "indicator"])
@settings(max_examples=3)
@given(st.floats(-2, 2), st.booleans())
def test_each_coefficient_is_recovered(kind, coefficient, stepped):
    low, high = ("off", "on") if kind == "indicator" else (0.5, 1.5)
    changed = [{"hold": low, "for": "5 min"}, {"hold": high, "for": "1 s"}] if stepped else high
    truth = {"at": {"stress": "80 kV", "stresses": {"s": low}}, "coefficients": {"s": coefficient}}
    groups = at_each(MANY, stresses=[{}, {"s": changed}])
    expected = {"s_coefficient": coefficient, "n": 13.4}
    assert_recovers(expected, groups, truth, 20, stresses={"s": kind})


@settings(max_examples=3)
@given(st.lists(st.floats(6, 20), min_size=3, max_size=3))
def test_n_at_each_temperature_is_recovered_separately_and_jointly(exponents):
    levels = ["45 degC", "60 degC", "75 degC"]
    truth = {
        "n": {"table": dict(zip(levels, exponents, strict=True))},
        "at": {"stress": "80 kV", "temperature": "60 degC"},
    }
    estimators = scenario("oip_thermal")["estimators"]
    keys = keys_of(
        at_each(MANY, temperature=levels),
        truth,
        estimators=estimators,
        intervals="none",
        replicates=16,
    )
    rows = run(keys).summary.query("parameter == 'n'")
    assert rows.truth.tolist() == pytest.approx(2 * exponents)
    assert (rows.failed == 0).all()
    errors = np.array([standard_errors(setting_of(MANY, {"n": n}))["n"] for n in rows.truth])
    assert (rows.bias.abs() < 4 * errors / np.sqrt(16)).all(), rows[["estimator", "bias"]]


def test_the_oil_paper_quadratic_gives_back_its_table():
    truth = setting_of(
        STEP, {"n": {"polynomial_degC": [18.24, -0.04026, -0.001394]}, "at": WARM["at"]}
    ).truth
    assert truth.n(273.15 + np.array([45, 60, 75])) == pytest.approx(
        [13.61, 10.81, 7.38], abs=0.006
    )


def test_the_oil_paper_truth_gives_the_measured_ramp_strengths():
    ramps = {
        heat: {"specimens": 1, "ramp": {"rate": "26.5 V/s"}, "temperature": heat}
        for heat in ("45 degC", "60 degC", "75 degC")
    }
    sample = sample_of(ramps, scenario("oip_thermal")["truth"] | {"shape": 1e9})
    assert sample.stress[0] == pytest.approx([10220, 9240, 8890], abs=1)


def test_stresses_that_move_together_are_confounded():
    truth = WARM | {
        "at": WARM["at"] | {"stresses": {"humidity": 0.4}},
        "coefficients": {"humidity": 1},
    }
    groups = CONSTANT | {
        "tropics": CONSTANT["68 kV"] | {"temperature": "40 degC", "stresses": {"humidity": 0.9}}
    }
    outcome = outcome_of("mle", sample_of(groups, truth, stresses={"humidity": "power"}))
    assert outcome.note.startswith("temperature and humidity move together")
    tied = {"a": CONSTANT["68 kV"], "b": CONSTANT["75 kV"] | {"temperature": "40 degC"}}
    assert "confounded" in outcome_of("mle", sample_of(tied, WARM)).note


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("thicknesses", [["60 um"], ["60 um", "70 um", "80 um"]])
def test_space_charge_recovers_nr_with_build_up_and_noise(kind, thicknesses):
    truth = scenario("xlpe_space_charge")["truth"]
    truth["space_charge"]["interval"] = "10 s"
    ladder = {"start": "150 kV/mm", "rate": "5 kV/mm/s"}
    groups = {
        "constant": [{"constant": f"{field} kV/mm"} for field in (180, 220)],
        "step": [
            {"step": ladder | {"increment": "20 kV/mm", "dwell": t}} for t in ("2 min", "30 min")
        ],
        "ratio": [{"ratio": ladder | {"factor": 1.1, "dwell": t}} for t in ("2 min", "30 min")],
        "ramp": [{"ramp": {"rate": f"{rate} kV/mm/s"}} for rate in (0.5, 0.01)],
    }[kind]
    groups = at_each(
        {str(k): keys | {"specimens": 100} for k, keys in enumerate(groups)}, thickness=thicknesses
    )
    keys = {
        "truth": truth,
        "protocols": {"p": groups},
        "estimators": ["space_charge"],
        "replicates": 12,
    }
    (row,) = run(keys).summary.query("parameter == 'n'").itertuples()
    assert row.truth == pytest.approx(4.89)
    assert row.failed == 0
    assert abs(row.bias) / 4.89 < 4 * relative_error(truth, groups) / np.sqrt(12) + 0.01


def test_the_other_estimators_follow_the_apparent_n_of_each_thickness():
    keys = scenario("xlpe_space_charge") | {"replicates": 30, "intervals": "none"}
    keys["protocols"]["withstand"] = each(keys["protocols"]["withstand"], specimens=200)
    summary = run(keys).summary
    rows = summary[(summary.parameter == "n") & ~summary.intrinsic]
    assert rows.truth.tolist() == pytest.approx([5.76, 6.49, 7.20] * 2, abs=0.005)
    # Build-up adds about 100 s to lives of an hour or more, which flattens the line by up to 2 %.
    one_thickness = dict(list(keys["protocols"]["withstand"].items())[:3])
    error = relative_error(keys["truth"], one_thickness) / np.sqrt(30)
    assert (rows.bias.abs() / rows.truth < 4 * error + 0.02).all()
    assert summary.query("parameter == 'alpha'").truth.item() == pytest.approx(1.092)


def test_mle_fits_the_exponential_law_and_lognormal_scatter():
    truth = {"law": "exponential", "shape": None, "sigma": 1.2}
    options = {"law": "exponential", "distribution": "lognormal"}
    assert_recovers({"n": 13.4, "sigma": 1.2, "life": 1257}, MANY, truth, 40, options=options)


def test_a_wrong_law_has_the_local_slope_as_target_and_overestimates_life():
    keys = keys_of(MANY, {"law": "exponential"}, replicates=50, service={"stress": "40 kV"})
    result = run(keys | {"estimators": ["line_distance", "mle"]})
    life = result.summary.query("parameter == 'ln_service_life'")
    assert result.summary.query("parameter == 'n'").truth.tolist() == [13.4, 13.4]
    assert life.truth.tolist() == pytest.approx([np.log(1257) + 6.7] * 2)
    assert (life.overestimated == 1).all()
    assert "local slope" in " ".join(str(result).split())


def test_the_true_service_life_counts_the_weak_specimens():
    truth = {
        "weak": {"share": 0.2, "life_factor": 0.01},
        "thickness_scatter": 0.05,
        "space_charge": CHARGE,
    }
    setting = setting_of(CONSTANT, truth, service={"stress": "68 kV"})
    b10 = np.exp(setting.truth.log_quantile(setting.request.service.conditions, 0.1))
    assert_share(sample_of(CONSTANT, truth, 3000).time[:, :6].ravel() < b10, 0.1)


def test_stepped_conditions_make_several_maxima_and_the_highest_is_found():
    setting = build_setting(*load_scenario(scenario("cable")))
    sample = draw(setting.truth, setting.protocol("stepped"), 60, setting.request)
    fit, rng = maximum_likelihood(sample, choose_model(sample)), np.random.default_rng(1)
    others = []
    for _ in range(10):
        start = fit.likelihood.blank()
        start[:3] = rng.normal(size=(3, 60)) * [[1], [2], [20]]
        with np.errstate(all="ignore"):
            others.append(fit.likelihood.climb(start)[0].value)
    assert (np.ptp(others, axis=0) > 0.5).any()
    assert (np.nanmax(others, axis=0) < fit.maximum.value + 1e-6).all()
