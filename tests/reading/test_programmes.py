"""A sheet's steps and stresses, under a protocol with rests or earlier ageing."""

import pandas as pd
import pytest

import simbench
from simbench.errors import InputError

STEPS = {"start": "50 kV", "increment": "5 kV", "dwell": "1 min"}
PULSES = [{"hold": "85 kV", "for": "1 s"}, {"hold": "0 kV", "for": "1 s"}]


def n_of(profile, columns):
    scenario = {"protocols": {"p": {"g": {"specimens": 3} | profile}}, "estimators": ["mle"]}
    options = {"shape": 1, "intervals": "wald", "progress": False}
    return simbench.fit(pd.DataFrame(columns), scenario=scenario, **options).estimates.n["mle"]


def test_a_rest_is_not_counted_as_a_step():
    rested = {"step": STEPS | {"rest": "5 min"}}
    by_step = {"step": [7, 9, 12], "time on last step (s)": [20, 30, 5]}
    assert n_of(rested, by_step) == pytest.approx(n_of({"step": STEPS}, by_step))
    with pytest.raises(InputError, match="fails during a rest"):
        n_of(rested, {"time (s)": [100, 730, 1090]})


def test_a_steps_number_after_ageing_is_refused():
    aged = {"segments": [{"hold": "40 kV", "for": "1 h"}, {"step": STEPS}]}
    with pytest.raises(InputError, match="unclear how"):
        n_of(aged, {"step": [7, 9, 12]})


def test_a_breakdown_voltage_is_found_on_the_ramp_after_many_repeats():
    aged = {"segments": [{"repeat": 100, "segments": PULSES[::-1]}, {"ramp": {"rate": "1 kV/s"}}]}
    by_time = n_of(aged, {"time (s)": [270.0, 275.0, 280.0]})
    assert n_of(aged, {"breakdown voltage (kV)": [70, 75, 80]}) == pytest.approx(by_time)


def test_a_time_past_the_limit_names_it():
    pulsed = {"segments": [{"repeat": "until failure", "segments": PULSES}]}
    with pytest.raises(InputError, match="limit of 100,000"):
        n_of(pulsed, {"time (s)": [0.5, 10.5, 200000.5]})
