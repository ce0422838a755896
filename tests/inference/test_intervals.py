"""Coverage, calibration and the bias correction."""

from math import lgamma

import numpy as np
import pytest
from scipy.optimize import minimize

import simbench
from simbench.inference.contract import Status
from tests.helpers import (
    CONSTANT,
    RATIO,
    STEP,
    WARM,
    assert_mean,
    assert_share,
    each,
    estimate,
    sample_of,
    setting_of,
)
from tests.inference.recovery import standard_errors


def covers(found, truth, prefix=""):
    ok = found["status"] == Status.ok
    return ((found[prefix + "lower"] <= truth) & (truth <= found[prefix + "upper"]))[ok]


@pytest.mark.parametrize(
    ("kind", "coverage"), [("wald", 0.883), ("profile", 0.914), ("calibrated", 0.95)]
)
def test_coverage_on_lius_constant_ratio_protocol(kind, coverage):
    assert_share(covers(estimate("mle", sample_of(RATIO, (), 1500, kind)), 13.4), coverage)


def test_calibration_holds_for_life_in_service_under_a_stop_by_count():
    groups = each(CONSTANT, specimens=5, stop={"failures": 3})
    found = estimate(
        "mle",
        sample_of(
            groups, {"n": 25}, 500, "calibrated", service={"stress": "50 kV", "quantile": 0.1}
        ),
    )
    truth = np.log(1257 * (50 / 80) ** -25 * (-np.log(0.9)) ** (1 / 0.83))
    assert_share(covers(found, truth, "ln_service_life_"), 0.95)


def test_an_open_interval_is_infinite():
    found = estimate("mle", sample_of({"one": STEP["5min"]}, (), 200, "profile"))
    ok = found["status"] == Status.ok
    assert np.isposinf(found["upper"][ok]).any()
    assert not np.isnan(found["upper"][ok]).any()


@pytest.mark.parametrize("groups", [STEP, RATIO])
@pytest.mark.parametrize("n", [7, 13.4, 20])
def test_the_correction_removes_the_bias_and_lowers_the_error(groups, n):
    sample = sample_of(groups, {"n": n}, 4000)
    plain, corrected = (estimate(name, sample) for name in ("mle", "mle_corrected"))
    plain, corrected = (found["n"][found["status"] == Status.ok] for found in (plain, corrected))
    assert plain.mean() > 1.03 * n
    assert_mean(corrected, n, 0.01 * n, sd=standard_errors(setting_of(groups, {"n": n}))["n"])
    assert np.mean((corrected - n) ** 2) < np.mean((plain - n) ** 2)
    assert np.median(corrected) < n  # the price


@pytest.mark.parametrize("between", [False, True])
def test_every_limit_is_where_a_plain_likelihood_falls_by_the_cut_off(between):
    groups = CONSTANT | {"hot": {"specimens": 8, "constant": "68 kV", "temperature": "50 degC"}}
    sample = sample_of(groups, WARM)
    time, stress = sample.time[0], sample.stress[0]
    kelvin, since = np.where(sample.group == 3, 323.15, 293.15), np.where(time > 200, time / 2, 0)
    data = {"time (s)": time, "voltage (V)": stress, "temperature (K)": kelvin, "failed": time > 0}
    data |= {"since (s)": since} if between else {}
    result = simbench.fit(data, intervals="profile", service="50 kV 30 degC")

    def log_likelihood(n, energy, shape, log_life, measure):
        log_life = (
            log_life - {"B10": np.log(-np.log(0.9)) / shape, "mean": lgamma(1 + 1 / shape)}[measure]
        )
        eta = (
            np.exp(log_life + energy / 8.617333262e-5 * (1 / kelvin - 1 / 303.15))
            * (stress / 5e4) ** -n
        )
        if between:
            return np.log(
                np.exp(-((since / eta) ** shape)) - np.exp(-((time / eta) ** shape)) + 1e-300
            ).sum()
        return (np.log(shape / time) + shape * np.log(time / eta) - (time / eta) ** shape).sum()

    mle, lives = result.estimates.loc["mle"], result.service.set_index("measure")

    def fall(index, value, measure="B10"):
        start = np.delete(
            [mle.n, mle.activation_energy, mle["shape"], np.log(lives.life[measure])], index
        )
        found = minimize(
            lambda x: -log_likelihood(*np.insert(np.abs(x), index, value), measure),
            start,
            method="Nelder-Mead",
            options={"xatol": 1e-6, "fatol": 1e-8, "maxiter": 3000},
        )
        return 2 * (mle.log_likelihood + found.fun)

    assert fall(0, mle.n) == pytest.approx(0, abs=1e-5)
    for end in ("lower", "upper"):
        falls = [
            fall(k, mle[name + end]) for k, name in enumerate(("", "activation_energy_", "shape_"))
        ]
        falls += [fall(3, np.log(lives[end][measure]), measure) for measure in ("B10", "mean")]
        assert falls == pytest.approx([3.8415] * 5, abs=0.01)
