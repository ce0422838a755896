"""Repeats, rests, ageing and polarity, as they are read, written, described and reported."""

import pytest
from hypothesis import assume, given, seed, settings

import simbench
from simbench.engine.batch import Experiment
from simbench.errors import InputError
from simbench.reading.notation.headers import name_and_unit
from simbench.scenario.context import NEGATIVE, REVERSAL
from simbench.scenario.describe import group_text
from simbench.scenario.writing import protocol_keys
from simbench.units import RATE, find_unit, parse_quantity
from tests.helpers import WARM, each, estimate, keys_of, run, sample_of, setting_of
from tests.model.test_programmes import MIXED, groups, hold, ramp_to, repeat

RAMP = {"ramp": {"rate": "1 kV/s"}}
STEPS = {"start": "50 kV", "increment": "5 kV", "dwell": "1 min"}


def setting_with(profile, truth=()):
    return setting_of({"g": {"specimens": 5} | profile}, truth)


def assert_reads_back(setting):
    protocol = setting.protocol(None)
    again = setting_of(protocol_keys(protocol, setting.context.stress_unit, {}), WARM)
    assert again.protocol(None) == protocol
    assert (REVERSAL in again.context.notes) == (REVERSAL in setting.context.notes)


@seed(1)
@settings(max_examples=80, deadline=None)
@given(groups())
def test_a_written_protocol_reads_back_the_same(group):
    try:
        setting = setting_with(group, WARM)
    except InputError as error:
        assume("never apply any stress" not in str(error) and "before it starts" not in str(error))
        raise
    assert_reads_back(setting)


@pytest.mark.parametrize(
    "profile",
    [
        {"ramp": {"rate": "2 kV/5 min"}},
        {"segments": [hold(50, 1), repeat(5, ramp_to(50, 1), {"hold": "0 V", "for": "50 us"})]},
    ],
)
def test_awkward_protocols_read_back_the_same(profile):
    assert_reads_back(setting_with(profile, WARM))


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        (
            {"segments": [repeat(1000, hold(50, 60), hold(0, 300)), RAMP]},
            "1,000 × (50 kV for 1 min, rest for 5 min), then ramp of 1 kV/s from 0 kV",
        ),
        (
            {"segments": [repeat("until failure", ramp_to(50, 10), ramp_to(-50, 10))]},
            "(to 50 kV over 10 s, to -50 kV over 10 s) repeated until failure",
        ),
        (
            {"step": STEPS | {"rest": "5 min"}},
            "steps of 1 min from 50 kV, +5 kV after each rest of 5 min",
        ),
        ({"segments": [hold(k, 60) for k in range(9)]}, "9 segments"),
    ],
)
def test_a_group_in_words(profile, words):
    setting = setting_with(profile)
    assert group_text(setting.protocol(None).groups[0], setting.context.stress_unit) == words


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        ({"segments": [hold(40, 60)]} | RAMP, "for: 24 h}, {ramp: {rate: 1 kV/s}}]"),
        ({"segments": [hold(40, 60)], "repeat": 5}, "belongs in an item of `segments`"),
        ({"segments": [RAMP, hold(40, 60)]}, "is never reached"),
        ({"segments": [repeat("until failure", hold(40, 60)), RAMP]}, "is never reached"),
        ({"segments": [hold(40, 60), repeat("until failure", hold(0, 60))]}, "without any stress"),
        ({"segments": [repeat(2, repeat(2, hold(40, 60)))]}, "can repeat only holds"),
        ({"segments": [repeat(2.5, hold(40, 60))]}, "is not a number of repeats"),
        ({"segments": [repeat(0, hold(40, 60))]}, "is not a number of repeats"),
        ({"segments": [hold(40, 60) | {"repeat": 2}]}, "needs `repeat` and `segments`"),
        ({"segments": [hold(40, 60) | RAMP]}, "more than one thing"),
        ({"step": STEPS | {"increment": "-5 kV"}}, "differ in sign"),
        ({"step": STEPS | {"start": "-50 kV"}}, "differ in sign"),
        ({"ramp": {"start": "50 kV", "rate": "-1 kV/s"}}, "differ in sign"),
        ({"step": STEPS | {"rest": "1 s", "rate": "1 kV/s"}, "rise": "2 kV/s"}, "differs from"),
        ({"ramp": {"rate": "2 kV/0 min"}}, "is not a unit"),
    ],
)
def test_what_is_unclear_is_refused(profile, words):
    with pytest.raises(InputError) as refusal:
        setting_with(profile)
    assert words in f"{refusal.value.cause} {refusal.value.remedy}"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("50 us", 50e-6),
        ("50 \N{MICRO SIGN}s", 50e-6),
        ("50\N{GREEK SMALL LETTER MU}s", 50e-6),
        ("1 kV/us", 1e9),
        ("2 kV/5 min", 2000 / 300),
        ("2kV / (0.5 h)", 2000 / 1800),
        ("0.5 kV/mm/30 s", 0.5e6 / 30),
    ],
)
def test_microseconds_and_rates_per_period(text, value):
    assert parse_quantity(text, "time", *RATE).value == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("header", ["Us", "US", "Voltage Us", "Voltage (US)"])
def test_the_symbol_of_a_voltage_is_not_a_time(header):
    assert not find_unit(name_and_unit(header)[1])


def polarised(sign):
    protocol = {
        "held": {"constant": f"{sign}80 kV", "rise": f"{sign}1 kV/s"},
        "ramp": {"ramp": {"rate": f"{sign}1 kV/s"}, "stop": {"stress": f"{sign}110 kV"}},
        "step": {"step": STEPS | {"start": f"{sign}50 kV", "increment": f"{sign}5 kV"}},
        "ratio": {"ratio": {"start": f"{sign}50 kV", "factor": 1.1, "dwell": "1 min"}},
    }
    breakdown = {"rate": f"{sign}1 kV/s", "scale": f"{sign}100 kV", "shape": 12}
    truth = {"life": None, "shape": None, "at": None, "breakdown": breakdown}
    return each(protocol, specimens=4), truth


def test_a_negative_stress_counts_by_its_size():
    assert (sample_of(*polarised("-")).time == sample_of(*polarised("")).time).all()
    assert setting_of(*polarised("-")).context.notes == [NEGATIVE]
    assert setting_of(*polarised("")).context.notes == []


def test_every_job_takes_the_new_profiles_and_mentions_a_reversal():
    protocol = each(MIXED, specimens=6)
    scenario = keys_of(protocol, replicates=20, estimators=["mle"])
    assert REVERSAL in run(scenario).notes
    assert REVERSAL in simbench.size(scenario, within="30%", replicates=50, progress=False).notes
    simbench.simulate(scenario, out="test.csv")
    fit = simbench.fit("test.csv", intervals="wald", progress=False)
    assert REVERSAL in fit.notes
    setting = setting_of(protocol)
    drawn = Experiment.of(setting, setting.protocol(None)).replicate(0)
    assert fit.estimates.n["mle"] == pytest.approx(estimate("mle", drawn)["n"][0], rel=1e-6)


def test_a_plan_may_choose_negative_pulses():
    pulse = {"hold": {"from": "-70 kV", "to": "-95 kV"}, "for": "5 h"}
    template = {"segments": [repeat("until failure", pulse, hold(0, 60))], "stop": {"time": "50 h"}}
    plan = {"specimens": 12, "specimen_time": "100 h", "max_stress": "-100 kV"}
    scenario = {"truth": keys_of()["truth"], "plan": plan | {"choose_from": [template]}}
    result = simbench.plan(scenario, out="plan", report=False, progress=False, jobs=1)
    assert NEGATIVE in result.notes
    assert "(-95 kV for 5 h, rest for 1 min) repeated until failure" in result.to_text()
