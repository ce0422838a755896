"""Draws from every truth, against a plain numerical integration of its definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import lfilter

from simbench.model.arrays import stream
from tests.helpers import CHARGE, KINDS, STEP, WARM, assert_mean, assert_share, each, sample_of

K = 8.617333262e-5
CLOCK = np.linspace(0, 3000, 300_001)
MIDDLE, DT = (CLOCK[1:] + CLOCK[:-1]) / 2, CLOCK[1]
PROFILE = [
    {"ramp_to": "70 kV", "over": "100 s"},
    {"hold": "70 kV", "for": "500 s"},
    {"hold": "82 kV", "for": "300 s"},
    {"ramp_to": "60 kV", "over": "400 s"},
    {"ramp_to": "110 kV", "over": "1700 s"},
]
V = np.interp(MIDDLE, [0, 100, 600, 600, 900, 1300, 3000], [0, 70, 70, 82, 82, 60, 110]) / 80
HEATING = [
    {"hold": "20 degC", "for": "400 s"},
    {"hold": "25 degC", "for": "400 s"},
    {"ramp_to": "40 degC", "over": "1000 s"},
]
C = np.interp(MIDDLE, [400, 400, 800, 1800], [20, 25, 25, 40])
DAMP = [{"hold": 0.4, "for": "700 s"}, {"hold": 0.7, "for": "1 s"}]
H = np.where(MIDDLE < 700, 0.4, 0.7)


def lagging(target, tau):
    kept = np.exp(-DT / tau)
    return lfilter([1 - kept], [1, -kept], target)


def humid(kind, coefficient):
    truth = {"at": {"stress": "80 kV", "stresses": {"h": 0.5}}, "coefficients": {"h": coefficient}}
    return truth, {"stresses": {"h": DAMP}}, {"stresses": {"h": kind}}


BY_THICKNESS = {
    "distortion": {"60 um": 1.2, "80 um": 1.0},
    "rotation": {"60 um": 1.2, "80 um": 1.4},
}
# Each truth: its keys, the group's, the scenario's, and 1257 s / eta along CLOCK.
TRUTHS = {
    "power law": ({}, {}, {}, V**13.4),
    "exponential": ({"law": "exponential"}, {}, {}, np.exp(13.4 * (V - 1))),
    "threshold": (
        {"threshold": "65 kV"},
        {},
        {},
        (np.maximum(80 * V - 65, 0) / 15) ** (13.4 * 15 / 80),
    ),
    "knee above": (
        {"knee": {"stress": "88 kV", "n_above": 40}},
        {},
        {},
        np.where(V > 1.1, 1.1**13.4 * (V / 1.1) ** 40, V**13.4),
    ),
    "knee below": (
        {"knee": {"stress": "72 kV", "n_below": 5}},
        {},
        {},
        np.where(V < 0.9, 0.9**13.4 * (V / 0.9) ** 5, V**13.4),
    ),
    "heating": (
        WARM,
        {"temperature": HEATING},
        {},
        V**13.4 * np.exp(0.8 / K * (1 / 293.15 - 1 / (273.15 + C))),
    ),
    "n and life by polynomial": (
        {
            "at": WARM["at"],
            "n": {"polynomial_degC": [18, -0.1, -0.002]},
            "life": {"ln_polynomial_degC": [4, -0.05], "unit": "min"},
        },
        {"temperature": HEATING},
        {},
        V ** (18 - 0.1 * C - 0.002 * C**2) * 1257 / 60 / np.exp(4 - 0.05 * C),
    ),
    "n by table": (
        {"at": WARM["at"], "n": {"table": {"20 degC": 14, "40 degC": 8}}},
        {"temperature": HEATING},
        {},
        V ** (14 - 0.3 * (C - 20)),
    ),
    "power term": (*humid("power", 2), V**13.4 * (H / 0.5) ** 2),
    "arrhenius term": (*humid("arrhenius", 0.8), V**13.4 * np.exp(0.8 * (2 - 1 / H))),
    "linear term": (*humid("linear", -3), V**13.4 * np.exp(3 * (H - 0.5))),
    "steady charge": ({"space_charge": CHARGE}, {}, {}, V**13.4),
    "charge that builds up": (
        {"space_charge": CHARGE | {"build_up": "130 s"}},
        {},
        {},
        ((V + lagging(1.2 * V**1.178 - V, 130)) / 1.2) ** (13.4 / 1.178),
    ),
    "another thickness": (
        {"space_charge": BY_THICKNESS, "at": {"stress": "80 kV", "thickness": "60 um"}},
        {"thickness": "66 um"},
        {},
        (1.14 * (V * 60 / 66) ** 1.26 / 1.2) ** (13.4 / 1.2),
    ),
}


def integrated(rate):
    return np.append(0, np.cumsum(rate) * DT / 1257)


@pytest.mark.parametrize("name", TRUTHS)
def test_each_drawn_time_is_where_the_integrated_damage_meets_its_variate(name):
    truth, group, others, rate = TRUTHS[name]
    sample = sample_of({"g": {"specimens": 200, "segments": PROFILE, **group}}, truth, **others)
    wanted = (-np.log1p(-stream(1, "damage").random(200))) ** (1 / 0.83)
    reached, failed = np.interp(sample.time[0], CLOCK, integrated(rate)), sample.failed[0]
    assert failed.sum() > 100
    assert reached[failed] == pytest.approx(wanted[failed], rel=3e-3)
    assert (reached[~failed] < wanted[~failed]).all()


def weibull_cdf(damage):
    return 1 - np.exp(-(damage**0.83))


SPREAD = stats.norm.ppf((np.arange(400) + 0.5) / 400)[:, None]
MIXTURES = {
    "lognormal": (
        {"shape": None, "sigma": 1.2},
        lambda d: stats.norm.cdf(np.log(d) / 1.2 + stats.norm.ppf(1 - 1 / np.e)),
    ),
    "weak": (
        {"weak": {"share": 0.2, "life_factor": 0.01}},
        lambda d: 0.8 * weibull_cdf(d) + 0.2 * weibull_cdf(100 * d),
    ),
    "thickness": (
        {"thickness_scatter": 0.1},
        lambda d: weibull_cdf(d * np.exp(1.34 * SPREAD)).mean(axis=0),
    ),
    "voltage": (
        {"voltage_error": 0.1},
        lambda d: weibull_cdf(d * np.exp(1.34 * SPREAD)).mean(axis=0),
    ),
}


@pytest.mark.parametrize("name", MIXTURES)
def test_the_share_failed_follows_the_mixture(name):
    truth, cdf = MIXTURES[name]
    sample = sample_of({"g": {"specimens": 1, "segments": PROFILE}}, truth, 20_000)
    moments = np.array([200.0, 700, 1500, 2200, 2600])
    for moment, share in zip(
        moments, cdf(np.interp(moments, CLOCK, integrated(V**13.4))), strict=True
    ):
        assert_share(sample.time[:, 0] <= moment, share)


def test_a_voltage_error_is_shared_within_a_group_and_a_thickness_error_is_not():
    group = {"g": {"specimens": 2, "constant": "80 kV"}}
    shared, separate = (
        sample_of(group, {"shape": 1e6, key: 0.05}, 500).time
        for key in ("voltage_error", "thickness_scatter")
    )
    assert shared[:, 0] == pytest.approx(shared[:, 1], rel=1e-4)
    assert abs(np.corrcoef(np.log(separate).T)[0, 1]) < 4 / np.sqrt(500)


@given(st.sampled_from(list(KINDS)), st.floats(4, 30), st.floats(0.4, 8))
def test_drawn_damage_is_weibull(kind, n, shape):
    sample = sample_of(each(KINDS[kind], specimens=500), {"n": n, "shape": shape})
    grids = [
        np.linspace(0, t.max(), 200_001)
        for t in (sample.time[0, s] for s in sample.protocol.slices)
    ]
    damage = [
        np.interp(
            sample.time[0, specimens],
            t,
            np.append(0, np.cumsum((path.stress(t[1:] - t[1] / 2) / 8e4) ** n)) * t[1] / 1257,
        )
        for path, specimens, t in zip(sample.paths, sample.protocol.slices, grids, strict=True)
    ]
    assert stats.kstest(np.concatenate(damage), stats.weibull_min(shape).cdf).pvalue > 1e-3


def test_stopping_rules():
    groups = {
        "time": {"specimens": 6, "constant": "80 kV", "stop": {"time": "10 min"}},
        "stress": {"specimens": 6, "ramp": {"rate": "1 kV/s"}, "stop": {"stress": "110 kV"}},
        "count": {"specimens": 6, "constant": "80 kV", "stop": {"failures": 4}},
    }
    sample = sample_of(groups, replicates=2000)
    time, failed = sample.time.reshape(-1, 3, 6), sample.failed.reshape(-1, 3, 6)
    assert set(time[:, 0][~failed[:, 0]]) == {600}
    assert_share(failed[:, 0].ravel(), weibull_cdf(600 / 1257))
    assert time[:, 1][~failed[:, 1]] == pytest.approx(110)
    assert (failed[:, 2].sum(axis=1) == 4).all()
    assert (np.ptp(np.sort(time[:, 2])[:, 3:], axis=1) == 0).all()


def test_a_staircase_climbs_as_far_as_it_must():
    group = {"g": {"specimens": 5, "step": {"start": "1 kV", "increment": "10 V", "dwell": "1 s"}}}
    sample = sample_of(group)
    assert sample.failed.all()
    assert sample.time.min() > 4000


def test_readings_have_the_steady_field_and_its_noise():
    sample = sample_of(STEP, {"space_charge": CHARGE}, 200)
    readings = sample.readings.where(sample.readings.specimen < 6)
    error = readings.value / (96e3 * (sample.paths[0].stress(readings.time) / 8e4) ** 1.178) - 1
    assert_mean(error, 0, sd=0.02)
    assert_mean(error**2, 0.02**2, sd=np.sqrt(2) * 0.02**2)
    assert sample.readings.count.sum() == np.floor(sample.time / 60).sum()


def test_a_long_test_does_not_store_a_reading_a_minute():
    group = {"g": {"specimens": 10, "constant": "30 kV", "stop": {"time": "10000 h"}}}
    readings = sample_of(group, {"space_charge": CHARGE | {"build_up": "130 s"}}, 100).readings
    assert readings.count.sum() > 5e8
    assert readings.count.size < 15 * 1000
