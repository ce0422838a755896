"""Repeats, rests, reversals and ageing, against an integration that reads the scenario's keys."""

import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, seed, settings
from hypothesis import strategies as st

import simbench
from simbench.errors import InputError
from simbench.inference.contract import Status
from simbench.model.draw import damage_at_failure
from simbench.model.profiles import Repeat
from tests.helpers import STEP, WARM, each, estimate, outcome_of, sample_of, setting_of
from tests.helpers import keys_of as scenario_of

BOLTZMANN = 8.617333262e-5
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)


def hold(kilovolts, seconds):
    return {"hold": f"{kilovolts} kV", "for": f"{seconds} s"}


def ramp_to(kilovolts, seconds):
    return {"ramp_to": f"{kilovolts} kV", "over": f"{seconds} s"}


def repeat(times, *segments):
    return {"repeat": times, "segments": list(segments)}


def value(text):
    return float(text.split()[0])


def pieces_of(items, level=0.0):
    """Each straight piece as (first kV, last kV, seconds), with its sign. Returns the last kV."""
    for item in items:
        if "repeat" in item:
            endless = item["repeat"] == "until failure"
            for _ in itertools.count() if endless else range(item["repeat"]):
                level = yield from pieces_of(item["segments"], level)
        elif "hold" in item:
            level = value(item["hold"])
            yield level, level, value(item["for"])
        elif "ramp_to" in item:
            yield level, value(item["ramp_to"]), value(item["over"])
            level = value(item["ramp_to"])
        elif "ramp" in item:
            start, rate = value(item["ramp"].get("start", "0")), value(item["ramp"]["rate"])
            for k in itertools.count():
                yield start + 5 * k * rate, start + 5 * (k + 1) * rate, 5.0
        else:
            yield from steps_of(item.get("step") or item["ratio"])
    return level


def steps_of(keys):
    level = value(keys["start"])
    before = 0.0 if "rest" in keys else level
    while True:
        if "rate" in keys and level != before:
            yield before, level, abs(level - before) / value(keys["rate"])
        yield level, level, value(keys["dwell"])
        before = level
        if "rest" in keys:
            yield 0.0, 0.0, value(keys["rest"])
            before = 0.0
        level = level * keys.get("factor", 1) + value(keys.get("increment", "0"))


def pieces_with_rise(group):
    pieces = pieces_of(group.get("segments", [group]))
    first = next(pieces)
    if "rise" in group and first[0]:
        yield 0.0, first[0], abs(first[0]) / value(group["rise"])
    yield first
    yield from pieces


def integrate(group, n, until):
    """The damage by this time, and the time at which a rule of the clock ends the test first."""
    cool, hot = group["temperature"]
    heated = value(cool["for"])
    factor = np.exp(0.8 / BOLTZMANN * (1 / 293.15 - 1 / (273.15 + value(hot["hold"]))))
    stop = group.get("stop", {})
    top = abs(value(stop.get("stress", "inf")))
    end = value(stop.get("time", "inf"))
    clock = damage = 0.0
    for first, last, seconds in pieces_with_rise(group):
        slope = (last - first) / seconds
        if abs(first) > top * (1 + 1e-9):
            end = min(end, clock)
        elif abs(last) > top * (1 + 1e-9):
            end = min(end, clock + (np.copysign(top, last) - first) / slope)
        length = min(seconds, until - clock, end - clock)
        kinks = [heated - clock, -first / slope if slope else 0]
        edges = np.unique(np.clip([0, *kinks, length], 0, max(length, 0)))
        for early, late in itertools.pairwise(edges):
            time = early + (late - early) * (NODES + 1) / 2
            rate = np.abs((first + slope * time) / 80) ** n / 1257
            damage += (
                (late - early) / 2 * WEIGHTS @ (rate * np.where(clock + time > heated, factor, 1))
            )
        clock += seconds
        if clock > min(until, end):
            return damage, end
    return damage, min(end, clock)


LEVELS = st.sampled_from([0, 0, 40, 70, 85, 95, -60, -85])
SECONDS = st.sampled_from([7.3, 20, 60, 300])
SEGMENTS = st.builds(hold, LEVELS, SECONDS) | st.builds(ramp_to, LEVELS, SECONDS)
BLOCKS = st.lists(SEGMENTS, min_size=1, max_size=3)
REPEATS = st.builds(
    lambda times, block: repeat(times, *block), st.sampled_from([1, 2, 3, 4, 40, 10**9]), BLOCKS
)


@st.composite
def climbs(draw):
    sign = draw(st.sampled_from([1, -1]))
    kind = draw(st.sampled_from(["ramp", "step", "ratio"]))
    start = draw(st.sampled_from([30, 50] if kind == "ratio" else [0, 50]))
    keys = {"start": f"{sign * start} kV"}
    if kind == "ramp":
        return {kind: keys | {"rate": f"{sign * 0.2} kV/s"}}
    keys |= {"increment": f"{sign * 2} kV"} if kind == "step" else {"factor": 1.05}
    extras = {"rate": st.just("2 kV/s"), "rest": st.just("45 s")}
    return {kind: keys | {"dwell": "30 s"} | draw(st.fixed_dictionaries({}, optional=extras))}


@st.composite
def groups(draw):
    items = draw(st.lists(SEGMENTS | REPEATS, max_size=3))
    endless = BLOCKS.map(lambda block: repeat("until failure", *block, hold(90, 20)))
    items += draw(st.lists(climbs() | endless, min_size=0 if items else 1, max_size=1))
    rules = {
        "time": st.sampled_from(["500 s", "3000 s"]),
        "stress": st.sampled_from(["85 kV", "-90 kV", "110 kV"]),
        "failures": st.integers(1, 4),
    }
    stop = draw(st.fixed_dictionaries({}, optional=rules))
    if any(item.get("repeat") == 10**9 for item in items):
        stop.setdefault("time", "4000 s")
    group = {"specimens": 5} | ({"stop": stop} if stop else {})
    is_climb = not items[0].keys() & {"hold", "ramp_to", "repeat"}
    group |= items[0] if is_climb else {"segments": items}
    if draw(st.booleans()):
        group["rise"] = "2 kV/s"
    hot = draw(st.sampled_from([20, 35]))
    group["temperature"] = [
        {"hold": "20 degC", "for": "333 s"},
        {"hold": f"{hot} degC", "for": "1 s"},
    ]
    return group


@seed(1)
@settings(max_examples=80, deadline=None)
@given(groups(), st.sampled_from([4.0, 13.4]))
def test_draws_agree_with_a_numerical_integration_of_the_damage(group, n):
    truth = WARM | {"n": n, "shape": 1.5}
    try:
        sample = sample_of({"g": group}, truth, replicates=2)
    except InputError as error:
        assume("never apply any stress" not in str(error) and "before it starts" not in str(error))
        raise
    material = setting_of({"g": group}, truth).truth
    endured = np.exp(damage_at_failure(material, sample.time.shape, sample.request.seed))
    for times, failed, limits in zip(sample.time, sample.failed, endured, strict=True):
        wanted = group.get("stop", {}).get("failures", 5)
        assert failed.sum() <= wanted
        for time, has_failed, limit in zip(times, failed, limits, strict=True):
            damage, _ = integrate(group, n, time)
            if has_failed:
                assert damage == pytest.approx(limit, rel=1e-6)
            elif failed.sum() == wanted:
                assert damage < limit and time == times[failed].max()
            else:
                assert damage < limit
                assert integrate(group, n, time + 1)[1] == pytest.approx(time, rel=1e-9)


PULSES = repeat("until failure", hold(90, 10), hold(0, 50), ramp_to(-90, 5))
MIXED = {
    "pulses": {"specimens": 60, "segments": [PULSES]},
    "rests": {
        "specimens": 60,
        "step": {"start": "50 kV", "increment": "5 kV", "dwell": "2 h", "rest": "5 min"},
    },
    "aged": {
        "specimens": 60,
        "segments": [repeat(100, hold(60, 60), hold(0, 60)), {"ramp": {"rate": "1 kV/s"}}],
    },
}


def test_mle_recovers_n_within_its_stated_errors():
    fit = estimate("mle", sample_of(MIXED, replicates=300, intervals="wald"))
    assert (fit["status"] == Status.ok).all()
    error = np.mean(fit["upper"] - fit["lower"]) / 2 / 1.96
    assert error < 0.7
    assert abs(fit["n"].mean() - 13.4) < 4 * error / np.sqrt(300) + 13.4 / 180  # the MLE's bias
    assert fit["n"].std() == pytest.approx(error, rel=4 / np.sqrt(600))


def test_a_level_that_comes_only_after_many_repeats_identifies_n():
    ageing = repeat(500, hold(70, 5))
    group = {"specimens": 200, "segments": [ageing, repeat("until failure", hold(90, 60))]}
    assert estimate("mle", sample_of({"g": group}))["n"] == pytest.approx(13.4, rel=0.3)


def test_pulses_of_one_size_identify_no_n():
    pulses = repeat("until failure", hold(80, 10), hold(0, 10), hold(-80, 10))
    fit = estimate("mle", sample_of({"g": {"specimens": 20, "segments": [pulses]}}))
    assert fit["status"] == Status.not_identifiable


RESTED = {name: keys | {"step": keys["step"] | {"rest": "5 min"}} for name, keys in STEP.items()}
AGED = {
    name: {"specimens": 6, "segments": [hold(30, 60), hold(40, 60), {"ramp": {"rate": name}}]}
    for name in ("1 kV/s", "10 V/s")
}


@pytest.mark.parametrize("protocol", [RESTED, AGED], ids=["rests", "ageing"])
def test_an_estimator_is_right_without_scatter_or_not_applicable(protocol):
    sample = sample_of(each(protocol, specimens=3), {"shape": 1e6})
    for name in ("laghari", "chen_wang", "ramp_rate", "last_step"):
        assert outcome_of(name, sample).values["status"] == Status.not_applicable, name
    assert estimate("line_distance", sample)["n"] == pytest.approx(13.4, abs=0.011)


@pytest.mark.parametrize("times", [10**9, "until failure"])
@pytest.mark.parametrize(
    ("level", "stop"), [(100, {"stress": "120 kV"}), (10, {"time": "1 h", "stress": "120 kV"})]
)
def test_a_long_repeat_is_unrolled_only_as_far_as_the_test_goes(times, level, stop):
    block = repeat(times, hold(level, 30), hold(level / 2, 30))
    protocol = {"g": {"specimens": 6, "segments": [block], "stop": stop}}
    with mock.patch.object(Repeat, "unrolled", autospec=True, side_effect=Repeat.unrolled) as spy:
        estimate("mle", sample_of(protocol, replicates=5))
    assert max(call.args[1] for call in spy.call_args_list) <= 64


def test_a_stop_stress_is_met_after_a_long_repeat():
    items = [repeat(10**9, hold(10, 1), hold(0, 2)), {"ramp": {"rate": "1 kV/s"}}]
    protocol = {"g": {"specimens": 1, "segments": items, "stop": {"stress": "50 kV"}}}
    assert setting_of(protocol).protocol(None).groups[0].limit == 3e9 + 50


@pytest.mark.parametrize("stop", [{}, {"stop": {"time": "1 years"}}])
@pytest.mark.parametrize(
    "profile",
    [
        {"segments": [repeat("until failure", hold(40, 0.7), hold(0, 0.6))]},
        {"segments": [repeat(10**6, hold(40, 0.7), hold(0, 0.6)), {"ramp": {"rate": "1 kV/s"}}]},
        {"step": {"start": "1 kV", "increment": "0.1 V", "dwell": "0.65 s"}},
    ],
)
def test_a_test_past_the_limit_is_refused_with_a_remedy_that_works(profile, stop):
    group = {"specimens": 3} | profile
    with pytest.raises(InputError, match="limit of 100,000") as refusal:
        simbench.simulate(scenario_of({"g": group | stop}))
    assert "`stop: {time: 18 h}`" in refusal.value.remedy
    test = simbench.simulate(scenario_of({"g": group | {"stop": {"time": "18 h"}}}))
    assert test.data["time (s)"].max() == 18 * 3600


def test_a_survivor_that_is_taken_off_early_does_not_meet_the_limit():
    block = repeat("until failure", hold(80, 0.01), hold(0, 0.01))
    protocol = {"g": {"specimens": 50, "segments": [block], "stop": {"failures": 2}}}
    assert sample_of(protocol).failed.sum() == 2
