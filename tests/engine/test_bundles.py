"""Batches that are fitted together."""

import numpy as np
import pytest

from simbench.engine.batch import Batch, Experiment, bundles, compute_together
from tests.helpers import CHARGE, RAMPS, STEP, setting_of

LONG = {"step": {"start": "35 kV", "increment": "0.4 kV", "dwell": "1 min", "rate": "1 kV/s"}}


def experiment_of(groups, truth=(), **keys):
    setting = setting_of(groups, truth, **keys)
    return Experiment.of(setting, setting.protocol(None))


@pytest.mark.parametrize(
    ("groups", "truth"),
    [(STEP, {"space_charge": CHARGE}), (RAMPS | {"long": LONG | {"specimens": 4}}, {})],
)
def test_together_or_alone_a_batch_has_the_same_bits(groups, truth):
    experiment = experiment_of(groups, truth)
    batches = [Batch(experiment, k, count) for k, count in enumerate((700, 1, 40))]
    for batch, together in zip(batches, compute_together(batches), strict=True):
        for alone, output in zip(batch.compute(), together, strict=True):
            assert list(alone.values) == list(output.values)
            for name, values in alone.values.items():
                assert np.array_equal(values, output.values[name], equal_nan=True), name


def test_batches_that_draw_their_own_calibration_stay_apart():
    sizes = [
        [len(bundle) for bundle in bundles(experiment_of(STEP, intervals=kind).batches(3000))]
        for kind in ("profile", "calibrated")
    ]
    assert sizes == [[3], [1, 1, 1]]
