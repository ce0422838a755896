"""The naive method: a constant-stress fit to each specimen's last level and its time there.

It forgets the damage of the earlier steps, and that the specimen survived them: n is far too low.
"""

from dataclasses import replace

import numpy as np

from simbench.inference.characteristic import require_one_condition, require_staircases
from simbench.inference.contract import Estimates, batch, cautionary
from simbench.inference.likelihood_estimates import point_estimates
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.life_model import LifeModel
from simbench.model.profiles import FOREVER
from simbench.model.sample import UNUSED, Sample, Settings


@batch
@cautionary
def estimate(sample: Sample) -> Estimates:
    require_staircases(sample)
    require_one_condition(sample)
    level = np.empty(sample.time.shape)
    began = np.empty(sample.time.shape)
    for path, specimens in zip(sample.paths, sample.protocol.slices, strict=True):
        _, level[:, specimens], began[:, specimens] = path.step_at(sample.time[:, specimens])
    level = level * sample.scale
    forever = np.full(level.shape, FOREVER)  # an instant rise, and no stop
    held = replace(
        sample,
        time=np.maximum(sample.time - began, UNUSED),
        since=None if sample.since is None else np.maximum(sample.since - began, 0),
        settings=Settings(forever, level, forever),
    )
    fit = maximum_likelihood(held, LifeModel.for_sample(held))
    return point_estimates(held, fit, fit.params)
