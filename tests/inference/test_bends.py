"""Fits of a threshold, a knee, a steep start and an n that falls with heat."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import simbench
from experiments import bends
from experiments.bends import MATERIAL, PROFILES, TRUTHS, WARM, drawn, groups_of, heated_groups_of
from simbench.inference.contract import Status
from simbench.inference.intervals import for_quantile
from simbench.inference.likelihood_estimates import choose_model
from simbench.inference.maximum_likelihood import likelihood_of, maximum_likelihood
from simbench.model.life_laws import LAWS, STEEP_START
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.names import LAW_NAMES
from simbench.model.protocol import Conditions
from tests.helpers import STANDARD_ERRORS, assert_share, estimate, outcome_of, run
from tests.inference.recovery import errors_at

BENT = {  # each law, and (theta..., ln shape, ln life) at which it bends among the failures
    "threshold": (LAWS["threshold"], [6, 0.5, 0.6, 0.5, 7]),
    "knee": (LAWS["knee"], [15, 0.5, 0.9, 7, 0.5, 6]),
    "steep_start": (STEEP_START, [8, 0.5, -0.5, 7]),
}
each_kind = pytest.mark.parametrize("kind", PROFILES)


def test_every_law_that_can_be_named_has_its_class():
    assert tuple(LAWS) == LAW_NAMES


def likelihood_and_point(name, kind):
    law, params = BENT[name]
    sample = drawn(WARM | {"n": 6, "threshold": "48 kV"}, heated_groups_of(kind), 1)[1]
    model = replace(choose_model(sample), law=law)
    return sample, likelihood_of(sample, model), np.array(params, dtype=float)[:, None]


@each_kind
@pytest.mark.parametrize("name", BENT)
def test_fitting_sums_the_damage_that_drawing_does(name, kind):
    sample, likelihood, params = likelihood_and_point(name, kind)
    drawn_damage = [
        likelihood.model.damage(path, params).log_damage(sample.time[:, specimens].T)
        for path, specimens in zip(sample.paths, sample.protocol.slices, strict=True)
    ]
    assert likelihood.log_damage(params) == approx(np.vstack(drawn_damage), abs=1e-3)


@each_kind
@pytest.mark.parametrize("name", BENT)
@pytest.mark.parametrize("quantile_at", [None, 60e3, 120e3])
def test_the_derivatives_equal_differences(name, kind, quantile_at):
    _, likelihood, params = likelihood_and_point(name, kind)
    if quantile_at:
        x0 = likelihood.model.covariates_at(Conditions(quantile_at, {"temperature": 320.0}))
        likelihood, params = likelihood.for_quantile(x0, 0.1, params)
    steps = 1e-6 * np.eye(len(params))
    copies = likelihood.take(np.zeros(len(params), dtype=int))
    here, above, below = (copies.evaluate(params + k * steps, [-1, -2]) for k in (0, 1, -1))
    assert here.gradient[:, 0] == approx((above.value - below.value) / 2e-6, rel=1e-4, abs=1e-3)
    differences = (below.gradient - above.gradient) / 2e-6
    assert here.information[..., 0] == approx(differences, rel=1e-4, abs=1e-3)


def assert_found(truth, groups, theta, **options):
    """One large test gives back `theta`, within the errors that the truth alone predicts."""
    material, sample = drawn(truth, groups, 1)
    model = choose_model(sample, **options)
    fit = maximum_likelihood(sample, model)
    assert fit.status[0] == Status.ok
    params = np.array([*theta, np.log(material.shape), 0.0])[:, None]
    params[LOG_LIFE] = material.log_quantile(model.at) - model.log_life(model.at, params)
    errors = errors_at(model, params, sample.protocol)
    misses = (fit.params - params)[:, 0]
    if (
        options.get("law") == "threshold"
    ):  # its estimate is skewed; 1 / (1 - threshold) is much less so
        misses[1] *= (1 - params[1, 0]) / (1 - fit.params[1, 0])
    assert (np.abs(misses) < STANDARD_ERRORS * errors).all(), fit.params


@each_kind
@settings(max_examples=3)
@given(n=st.floats(4, 8), threshold=st.floats(35, 50))
def test_a_threshold_is_recovered(kind, n, threshold):
    truth = MATERIAL | {"n": n, "threshold": f"{threshold} kV"}
    assert_found(truth, groups_of(kind, 600), [n, threshold / 80], law="threshold")


@each_kind
@settings(max_examples=3)
@given(slopes=st.sampled_from([(18, 7), (24, 10), (6, 16)]), knee=st.floats(71.5, 73.5))
def test_a_knee_is_recovered(kind, slopes, knee):
    below, above = slopes
    truth = MATERIAL | {"n": above, "knee": {"stress": f"{knee} kV", "n_below": below}}
    assert_found(truth, groups_of(kind, 600), [below, knee / 80, above], law="knee")


@each_kind
@settings(max_examples=3)
@given(n=st.floats(8, 14), per_kelvin=st.floats(-0.15, 0.05))
def test_n_against_temperature_is_recovered(kind, n, per_kelvin):
    truth = WARM | {"n": {"polynomial_degC": [n - 60 * per_kelvin, per_kelvin]}}
    groups = heated_groups_of(kind, 100)
    assert_found(truth, groups, [n, 0.8, per_kelvin], n_of_temperature="linear")


@each_kind
def test_no_knee_on_a_fine_grid_fits_better(kind):
    sample = drawn(TRUTHS["knee"], groups_of(kind), 3)[1]
    fit = maximum_likelihood(sample, choose_model(sample, law="knee"))
    for k in range(3):
        failures = np.sort(sample.stress[k, sample.failed[k]]) / 80e3
        copies = fit.take(np.full(150, k))
        start = copies.params.copy()
        start[1] = np.geomspace(failures[8], failures[-9], 150)
        assert copies.likelihood.climb(start, [1])[0].value.max() < fit.maximum.value[k] + 0.01


@pytest.mark.parametrize("law", ["threshold", "knee"])
def test_a_replicates_fit_does_not_depend_on_its_batch(law):
    sample = drawn(TRUTHS[law], groups_of("steps"), 4)[1]
    together, alone = (
        estimate("mle", each, law=law) for each in (sample, sample.rows(slice(2, 3)))
    )
    assert together[law][2] == alone[law][0]


@pytest.mark.parametrize("law", ["threshold", "knee"])
def test_run_scores_a_bend_and_its_interval(law):
    keys = {"truth": TRUTHS[law], "protocols": {"p": groups_of("holds")}, "intervals": "profile"}
    keys |= {"estimators": [{"mle": {"law": law}}], "replicates": 100}
    summary = run(keys).summary.set_index("parameter")
    truths = {"threshold": [48e3, 6], "knee": [68e3, 20]}[law]
    assert summary.truth[[law, "n"]].tolist() == approx(truths)
    # A profile interval covers about 93 % of tests of this size.
    assert_share([summary.coverage[law]] * 100, 0.93)


def test_run_counts_the_fits_that_give_no_life():
    keys = {"truth": TRUTHS["threshold"], "protocols": {"p": groups_of("holds")}, "replicates": 20}
    keys |= {"estimators": [{"mle": {"law": "threshold"}}], "service": {"stress": "48.5 kV"}}
    result = run(keys | {"intervals": "none"})
    withheld = (result.estimates.threshold > 48.5e3).sum()
    assert withheld and f"{withheld} of 20 fits gave no life" in result.answer


def test_no_life_is_given_below_a_fitted_threshold():
    service = {"stress": "40 kV"}
    sample = drawn(TRUTHS["threshold"], groups_of("holds", 200), 5, service=service)[1]
    assert np.isnan(estimate("mle", sample, law="threshold")["ln_service_life"]).all()
    fit = maximum_likelihood(sample, choose_model(sample, law="threshold"))
    above = for_quantile(fit, fit.model.covariates_at(Conditions(55e3)), 0.1)
    assert np.isfinite(above.params[[LOG_SHAPE, LOG_LIFE]]).all()


@pytest.mark.parametrize(("law", "levels"), [("threshold", 3), ("knee", 4)])
def test_a_bend_needs_enough_levels(law, levels):
    groups = dict(list(groups_of("holds").items())[: levels - 1])
    outcome = outcome_of("mle", drawn(TRUTHS[law], groups, 1)[1], law=law)
    assert outcome.values["status"][0] == Status.not_identifiable
    assert f"at least {levels} levels" in outcome.note


def test_a_straight_line_seems_to_bend_one_time_in_twenty():
    false_alarms = bends.bend_alarms(TRUTHS["power"], groups_of("holds"), 400)[0]
    # The cut-off is simulated too, which doubles the variance.
    assert false_alarms == approx(0.05, abs=3 * np.sqrt(2 * 0.05 * 0.95 / 400))
    assert bends.bend_alarms(TRUTHS["knee"], groups_of("holds"), 40)[0] > 0.9


def test_one_n_seems_to_change_with_heat_one_time_in_twenty():
    groups = heated_groups_of("holds")
    false_alarms = bends.heat_alarms(WARM | {"n": 10}, groups, 600, draws=30)[0]
    assert false_alarms == approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 600))
    assert bends.heat_alarms(bends.FALLING, groups, 40, draws=30)[0] > 0.5


def test_a_plan_is_not_made_for_a_fit_with_a_bend():
    keys = {"truth": TRUTHS["knee"], "plan": {"specimens": 20, "specimen_time": "9 h"}}
    with pytest.raises(simbench.InputError, match="fit with a bend"):
        simbench.plan(keys | {"estimators": [{"mle": {"law": "knee"}}]}, out=False)
