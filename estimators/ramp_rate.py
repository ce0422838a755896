"""The slope of ln(characteristic breakdown stress) on ln(rate of rise), which is 1 / (n + 1).

That is exact for ramps from zero. A staircase of equal steps counts as a ramp at its mean rate.
"""

import numpy as np

from simbench.inference.characteristic import (
    group_scales,
    life_line,
    log_characteristic,
    mark_groups_without_fit,
    require_comparable_groups,
    require_plain_profiles,
)
from simbench.inference.contract import Estimates, NotApplicable, Status, batch, cautionary
from simbench.model.life_model import N_RANGE
from simbench.model.profiles import Profile, Ramp, Staircase
from simbench.model.sample import Sample


@batch
@cautionary
def estimate(sample: Sample) -> Estimates:
    require_comparable_groups(sample)
    require_plain_profiles(sample)
    reference = sample.request.at.stress
    rates = np.array([_mean_rate(group.profile) for group in sample.protocol.groups])
    log_rate = np.log(rates * group_scales(sample) / reference)[:, None]
    log_stress = log_characteristic(sample, sample.stress * sample.scale / reference, sample.failed)
    fall, intercept, status = life_line(log_rate * np.ones(sample.replicates), log_stress)
    with np.errstate(all="ignore"):
        n = np.clip(1 / np.maximum(-fall, 0) - 1, *N_RANGE)
        life = np.exp((n + 1) * intercept) / (n + 1)  # V^(n + 1) = (n + 1) · rate · life
    status[np.isin(n, N_RANGE) & (status == Status.ok)] = Status.at_bound
    mark_groups_without_fit(sample, status)
    return {"status": status, "n": n, "life": life}


def _mean_rate(profile: Profile) -> float:
    if isinstance(profile, Ramp):
        return profile.rate
    if isinstance(profile, Staircase) and profile.factor == 1:
        return profile.increment / (profile.dwell + profile.increment / (profile.rate or np.inf))
    raise NotApplicable("it needs every group on a ramp, or on equal steps")
