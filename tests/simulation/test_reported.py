"""The true values of n that could have given a reported one."""

import numpy as np
import pytest

from simbench.simulation.reported import plausible_range
from tests.helpers import RAMPS, STEP, assert_share, keys_of, run


@pytest.fixture(scope="module")
def liu(tmp_path_factory):
    keys = keys_of(estimators=["mle"], replicates=20, reported={"laghari": 11.8})
    return run(keys, tmp_path_factory.mktemp("reported") / "out")


def test_lagharis_11_8_on_lius_steps(liu):
    (row,) = liu.to_dict()["reported"]
    assert (row["protocol"], row["estimator"], row["value"]) == ("p", "laghari", 11.8)
    assert (row["lower"], row["upper"]) == pytest.approx((7.2, 20.9), abs=0.4)
    assert "That holds the life at 80 kV and its shape fixed" in str(liu)
    assert "reported" in liu.figures


@pytest.mark.parametrize("n", [8, 13.4, 20])
def test_such_ranges_hold_the_true_n_95_times_in_100(liu, n):
    tests = run(keys_of(truth={"n": n}, estimators=["laghari"], replicates=600, seed=7))
    ranges = np.array(
        [plausible_range(liu.reported, value) for value in tests.estimates.n.dropna()]
    )
    assert_share((ranges[:, 0] <= n) & (n <= ranges[:, 1]), 0.95)


def test_an_open_end_is_open_and_an_impossible_value_has_no_range(monkeypatch):
    monkeypatch.setattr("simbench.simulation.reported.FINE", 1000)
    keys = keys_of(estimators=["laghari"], replicates=20) | {"protocols": {"a": STEP, "b": RAMPS}}
    result = run(keys | {"reported": {"laghari": 80, "chen_wang": 250}})
    rows = {(row["protocol"], row["estimator"]): row for row in result.to_dict()["reported"]}
    assert ("b", "chen_wang") not in rows  # it does not apply to ramps
    assert rows["a", "laghari"]["upper"] is None and rows["a", "laghari"]["upper_open"]
    assert rows["a", "chen_wang"]["lower"] is None and not rows["a", "chen_wang"]["lower_open"]
    assert " to open" in str(result) and "none from 1 to 100" in str(result)
    assert "reported" in result.figures


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"reported": {"lagari": 11.8}}, "Write 'laghari'"),
        ({"reported": {"mle": 11.8}, "sweep": {"truth.n": [8, 9]}}, "cannot go with a `sweep`"),
        ({"n_range": {"from": 20, "to": 6}}, "runs backwards"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused_before_the_work(keys, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        run(keys_of(**keys))
    assert not list(tmp_path.iterdir())
