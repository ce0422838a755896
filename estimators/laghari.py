"""Laghari, Cygan and Khechen (1990), as Liu et al. describe it.

A line through each group's characteristic time and characteristic breakdown stress. It treats
the last stress as if it had acted throughout, so on staircases its bias never goes away.
"""

import numpy as np

from simbench.inference.characteristic import (
    life_line,
    log_characteristic,
    log_characteristic_times,
    mark_groups_without_fit,
    require_comparable_groups,
    require_plain_profiles,
)
from simbench.inference.contract import Estimates, batch
from simbench.model.sample import Sample


@batch
def estimate(sample: Sample) -> Estimates:
    require_comparable_groups(sample)
    require_plain_profiles(sample)
    stress = sample.stress * sample.scale / sample.request.at.stress
    n, log_life, status = life_line(
        log_characteristic(sample, stress, sample.failed), log_characteristic_times(sample)
    )
    mark_groups_without_fit(sample, status)
    return {"status": status, "n": n, "life": np.exp(np.clip(log_life, -700, 700))}
