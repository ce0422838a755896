"""The likelihood and its derivatives, against the equations of docs/mathematics.md."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from simbench.inference.likelihood import StraightLikelihood
from simbench.inference.likelihood_estimates import choose_model
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from tests.helpers import RAMPS, STEP, WARM, each, sample_of

PARAMS = np.array([[11.0], [0.7], [-0.1], [7.0]])


@pytest.mark.parametrize("law", ["power", "exponential"])
@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_value_gradient_and_information_with_every_kind_of_record(distribution, law):
    sample = sample_of(each(STEP, stop={"time": "2 h"}) | each(RAMPS, temperature="30 degC"), WARM)
    inspected = sample.failed & (np.arange(sample.time.size) % 3 == 0)
    sample = replace(sample, since=np.where(inspected, 0.8 * sample.time, np.nan))
    assert inspected.any() and not sample.failed.all()
    model = choose_model(sample, distribution=distribution, law=law)
    shift = stats.norm.ppf(1 - 1 / np.e)
    standard = stats.gumbel_l if distribution == "weibull" else stats.norm(-shift)

    def failed_by(time):
        damage = [
            model.damage(path, PARAMS).log_damage(time[specimens, None])[:, 0]
            for path, specimens in zip(sample.paths, sample.protocol.slices, strict=True)
        ]
        return standard.cdf(np.exp(PARAMS[LOG_SHAPE]) * np.concatenate(damage))

    def at(params):
        return StraightLikelihood.of(sample, model).evaluate(params, [LOG_SHAPE, LOG_LIFE])

    time, point = sample.time[0], at(PARAMS)
    chance = failed_by(time)
    density = (chance - failed_by(time * (1 - 1e-7))) / (1e-7 * time)
    terms = np.select(
        [inspected[0], sample.failed[0]], [chance - failed_by(0.8 * time), density], 1 - chance
    )
    assert point.value == pytest.approx(np.log(terms).sum(), abs=1e-3)
    for k, step in enumerate(1e-5 * np.eye(4)[:, :, None]):
        above, below = at(PARAMS + step), at(PARAMS - step)
        assert point.gradient[k] == pytest.approx((above.value - below.value) / 2e-5, rel=1e-5)
        assert point.information[k] == pytest.approx(
            (below.gradient - above.gradient) / 2e-5, rel=1e-5
        )
