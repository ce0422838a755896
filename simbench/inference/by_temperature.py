"""A test's specimens, parted by temperature so that each can have its own life line."""

from dataclasses import replace

import numpy as np

from simbench.inference.identifiability import stress_varies
from simbench.model.protocol import TEMPERATURE
from simbench.model.sample import Sample

ONE_OVEN = 2.0  # K; temperatures that follow each other more closely than this are one


def by_temperature(sample: Sample) -> dict[float, Sample]:
    """The specimens of each temperature that had several stresses, from cold to hot."""
    protocol = sample.protocol
    if TEMPERATURE not in protocol.varied or protocol.is_scheduled(TEMPERATURE):
        return {}
    kelvin = np.array([min(group.levels(TEMPERATURE)) for group in protocol.groups])
    levels = np.unique(kelvin)
    oven = np.searchsorted(levels[1:][np.diff(levels) > ONE_OVEN], kelvin, side="right")
    parts = {}
    for k in np.unique(oven):
        part = sample.of_groups(tuple(np.flatnonzero(oven == k).tolist()))
        temperature = float(np.median(kelvin[oven == k]))
        groups = tuple(
            replace(group, conditions={**group.conditions, TEMPERATURE: temperature})
            for group in part.protocol.groups
        )
        part = replace(part, protocol=replace(part.protocol, groups=groups))
        if stress_varies(part):
            parts[temperature] = part.with_request(at=part.protocol.reference(sample.request.at))
    return parts
