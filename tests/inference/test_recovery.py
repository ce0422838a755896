"""With many specimens the MLE recovers the truth, as precisely as theory says it can."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import CONSTANT, KINDS, WARM, each, sample_of, setting_of
from tests.inference.recovery import assert_recovers, standard_errors

SPECIMENS = 300  # in each group
REPLICATES = 60


def with_a_rest(seconds):
    """A rise, a hold, a fall, a rest, and then a ramp that no specimen survives."""
    return {
        "segments": [
            {"ramp_to": "70 kV", "over": f"{seconds} s"},
            {"hold": "70 kV", "for": f"{5 * seconds} s"},
            {"ramp_to": "0 kV", "over": f"{seconds} s"},
            {"hold": "0 kV", "for": f"{seconds} s"},
            {"ramp_to": "2000 kV", "over": f"{100 * seconds} s"},
        ]
    }


PROTOCOLS = KINDS | {
    # Far enough apart that a low n with much scatter is still many standard errors above zero.
    "constant": {level: {"constant": level} for level in ("50 kV", "70 kV", "90 kV")},
    "segments": {"fast": with_a_rest(10), "slow": with_a_rest(1000)},
}


def censored(groups, truth, rule, share):
    """Stop each group when about this share has failed, by the clock or by the count."""
    if rule == "failures":
        return each(groups, stop={"failures": round(share * SPECIMENS)})
    pilot = sample_of(groups, truth, seed=2)
    return {
        name: keys | {"stop": {"time": f"{np.quantile(pilot.time[0, specimens], share)} s"}}
        for (name, keys), specimens in zip(groups.items(), pilot.protocol.slices, strict=True)
    }


@pytest.mark.parametrize("stop", ["uncensored", "time", "failures"])
@pytest.mark.parametrize("kind", PROTOCOLS)
@settings(max_examples=8)
@given(
    n=st.floats(4, 30),
    shape=st.floats(0.5, 5),
    heat=st.none() | st.tuples(st.floats(35, 70), st.floats(0.2, 1.2)),
    share_failed=st.floats(0.4, 0.9),
    estimator=st.sampled_from(["mle", "mle_corrected"]),
)
def test_the_mle_recovers_the_truth(kind, stop, n, shape, heat, share_failed, estimator):
    groups = each(PROTOCOLS[kind], specimens=SPECIMENS)
    truth = {"n": n, "shape": shape}
    expected = truth | {"life": 1257}
    if heat:
        celsius, energy = heat
        groups["hot"] = list(groups.values())[-1] | {"temperature": f"{celsius} degC"}
        truth |= WARM | {"activation_energy": f"{energy} eV"}
        expected["activation_energy"] = energy
    if stop != "uncensored":
        groups = censored(groups, truth, stop, share_failed)
    assert_recovers(expected, groups, truth, REPLICATES, estimator)


def test_the_standard_errors_are_the_textbooks_at_constant_stress():
    errors = standard_errors(setting_of(CONSTANT))
    spread = np.log([68, 75, 82]).std()
    assert errors["n"] == pytest.approx(1 / (0.83 * spread * np.sqrt(18)), rel=0.005)
    assert errors["shape"] == pytest.approx(np.sqrt(6 / 18) / np.pi, rel=0.005)
