"""How often `weibull`'s 95 % limits hold: under competing modes, a known shape, and for thickness.

`weibull` analyses each simulated test as it would a real one, but with only 500 repeats behind each
calibration. Tests without a result are left out. The Monte-Carlo error is about 1.1 for the modes,
and 0.7 for the others.

The last table is of `fit`, with 200 repeats behind each calibration and a Monte-Carlo error of
about 2. Its tests have 8 specimens at each of 30, 40 and 50 kV, and the power law is true. Service
is at 20 kV.
"""

from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from simbench.fitting.analysis.prediction import Predictor
from simbench.fitting.analysis.together import Together
from simbench.inference.cautious import LawFits
from simbench.inference.competing_modes import sample_of_mode
from simbench.inference.contract import Status
from simbench.inference.likelihood_estimates import choose_model
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.distributions import Weibull
from simbench.model.profiles import Constant
from simbench.model.protocol import Conditions, Group, Protocol
from simbench.model.sample import Request, Sample
from simbench.strength.group import GroupFit
from simbench.strength.modes import limits_together
from simbench.strength.thickness import power_line

SHARES = np.array([0.01, 0.1, 1 - np.exp(-1)])
# The scale and the shape of each mode, and the value at which the test ends.
TRUTHS = {
    "voids and wear": ([(1846, 0.445), (568, 7.4)], np.inf),
    "puncture and flashover": ([(100, 10), (108, 10)], np.inf),
    "three modes, stopped early": ([(1500, 1), (900, 2), (800, 5)], 700),
}
THICKNESSES = np.array([50, 100, 200, 400.0])
EXPONENT = -0.4
# For `fit`: each mode's life at 40 kV in hours, its n and its shape.
LIFE_LINES = {
    "one mode leads in service": [(150, 6, 1.5), (100, 10, 3)],
    "both count in service": [(100, 9, 1.5), (110, 8.5, 2)],
}
STRESSES = np.array([30, 40, 50.0])


def sample_of(values, end, *seed):
    protocol = Protocol("", (Group(str(seed[-1]), values.size, Constant(1.0)),))
    return Sample(
        protocol, np.minimum(values, end)[None], (values <= end)[None], Request(seed=seed)
    )


def true_quantiles(modes):
    """The ln of the values at SHARES, under all modes together."""

    def excess(log_value, hazard):
        return sum((np.exp(log_value) / scale) ** shape for scale, shape in modes) - hazard

    return np.array([brentq(excess, -30, 10, (-np.log1p(-share),)) for share in SHARES])


@patch.multiple("simbench.strength.group", REPEATS=500, PIVOTS=0)
def together(name, size, tests):
    """The tests with a result, how often B1, B10 and the scale are held, and B10's lower limit."""
    modes, end = TRUTHS[name]
    scales, shapes = np.array(modes).T[:, :, None]
    rng, truth, held = np.random.default_rng(size), true_quantiles(modes), []
    for test in range(tests):
        values = scales * rng.weibull(shapes, (len(modes), size))
        sample = sample_of(values.min(axis=0), end, test)
        causes = np.where(sample.failed[0], values.argmin(axis=0).astype(str), "")
        fits = [
            GroupFit(sample_of_mode(sample, causes, mode).with_request(seed=(test, mode)))
            for mode in sorted(set(causes) - {""})
        ]
        if fits and all(fit.ok for fit in fits):
            _, lower, upper = limits_together(fits, Weibull().quantile(SHARES))
            held.append([*((lower <= truth) & (truth <= upper)), lower[1] <= truth[1]])
    return name, size, len(held), *(100 * np.mean(held, axis=0))


@patch("simbench.fitting.analysis.together.USUAL_Z", [])  # only the B10 is wanted
def in_service(name, tests):
    """The tests with a result, and how often the B10 of all together is held by each limit."""
    lives, n, shapes = np.array(LIFE_LINES[name]).T[:, :, None]
    scales = 3600 * lives * (np.repeat(STRESSES, 8) / 40) ** -n
    truth = np.exp(true_quantiles(np.hstack([lives * (20 / 40) ** -n / 1e3, shapes]))[1]) * 3.6e6
    protocol = Protocol("", tuple(Group(str(kv), 8, Constant(1e3 * kv)) for kv in STRESSES))
    rng, service, held = np.random.default_rng(1), Conditions(20e3), []
    for test in range(tests):
        times = scales * rng.weibull(shapes, scales.shape)
        request = Request(Conditions(40e3), "calibrated", seed=(test,))
        predictors, laws = {}, []
        for mode in range(len(times)):
            failed = times.argmin(axis=0) == mode
            sample = Sample(protocol, times.min(axis=0)[None], failed[None], request)
            fit = maximum_likelihood(sample, choose_model(sample))
            if fit.status[0] == Status.ok:
                predictors[mode] = Predictor(sample, fit, service, usual=("B10",))
                laws.append(LawFits.of(sample, fit.model))
        if len(laws) == len(times):
            _, lower, upper, cautious = Together(predictors, laws, service).lives.loc["B10"]
            held.append([lower <= truth <= upper, lower <= truth, cautious <= truth])
    return name, len(held), *(100 * np.mean(held, axis=0))


def table_of_fit():
    title = "`fit`, all modes together: limits of B10 that hold, in per cent of up to 90 tests"
    return {
        title: pd.DataFrame(
            [in_service(name, 90) for name in LIFE_LINES],
            columns=["truth", "tests", "both limits", "the lower limit", "the cautious life"],
        )
    }


def known_shape(size, share_failed, tests):
    """The true scale is 1, and the test ends when this share is due to have failed."""
    rng, held = np.random.default_rng(size), []
    end = np.sqrt(-np.log1p(-share_failed)) if share_failed < 1 else np.inf
    for test in range(tests):
        fit = GroupFit(sample_of(rng.weibull(2, size), end, test), shape=2)
        _, lower, upper = fit.limits(np.zeros(1))[:, 0]
        held.append([lower <= 0 <= upper, lower <= 0])
    return size, 100 * share_failed, *(100 * np.mean(held, axis=0))


@patch.multiple("simbench.strength.group", REPEATS=500, PIVOTS=0)
@patch("simbench.strength.pairs.REPEATS", 500)
def exponent(size, end, tests):
    """The shape is 10, and a test ends at `end` times its scale."""
    rng, held = np.random.default_rng(size), []
    for test in range(tests):
        fits = [
            GroupFit(sample_of(scale * rng.weibull(10, size), end * scale, test, k))
            for k, scale in enumerate(THICKNESSES**EXPONENT)
        ]
        if all(fit.ok for fit in fits):
            line = power_line("", fits, THICKNESSES)
            held.append([line.lower <= EXPONENT <= line.upper, line.misfit_p <= 0.05])
    return size, "no" if np.isinf(end) else "30 %", *(100 * np.mean(held, axis=0))


def tables():
    return {
        "All modes together: limits that hold, in per cent of up to 400 tests": pd.DataFrame(
            [together(name, size, 400) for name in TRUTHS for size in (12, 40)],
            columns=["truth", "specimens", "tests", "B1", "B10", "scale", "B10's lower limit"],
        ),
        "A known shape: limits of the scale that hold, in per cent of 1,000 tests": pd.DataFrame(
            [known_shape(size, share, 1000) for size in (6, 20) for share in (0.1, 0.4, 0.8, 1)],
            columns=["specimens", "due to fail (%)", "both limits", "the lower limit"],
        ),
        "The exponent over four thicknesses, in per cent of 1,000 tests": pd.DataFrame(
            [exponent(*case, 1000) for case in ((5, np.inf), (10, np.inf), (10, 1.2**0.1))],
            columns=["specimens at each", "survivors", "interval holds", "line is doubted"],
        ),
        **table_of_fit(),
    }
