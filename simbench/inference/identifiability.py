"""Whether a protocol can tell a model's parameters apart, however many specimens it has.

The gradient of z = shape · ln D is taken at times spread over every group's test. A parameter
whose column is a combination of the others cannot be identified.
"""

from dataclasses import replace

import numpy as np

from simbench.inference.exposure import CovariatePath, Exposure
from simbench.model.arrays import Array
from simbench.model.life_laws import POWER, BentLaw
from simbench.model.life_model import LifeModel
from simbench.model.profiles import FOREVER, Constant, Path
from simbench.model.protocol import Group
from simbench.model.sample import Sample

ANOTHER_LEVEL = 1.02  # stresses closer together than this factor are one level
PROBED_SEGMENTS = 40
PROBED_GROUPS = 60
CACHE_SIZE = 64
_CACHE: dict[str, list[str]] = {}


def is_steady(group: Group) -> bool:
    """Whether the group sits at one stress, its first rise apart."""
    if isinstance(group.profile, Constant):
        return True
    path = replace(group.outline, rise=None).path()
    within = path.start < group.limit
    rises_first = path.first[0] == 0 and within.sum() > 1
    levels = np.array([path.first, path.last])[:, within][:, int(rises_first) :]
    return bool(np.ptp(levels) == 0 and path.last[0] == levels[0, 0])


def stress_varies(sample: Sample) -> bool:
    if not all(is_steady(group) for group in sample.protocol.groups):
        return True
    levels = np.array([group.first_level for group in sample.protocol.groups])
    acting = levels[sample.group] * sample.scale
    return bool(np.ptp(acting) > 1e-9 * acting.max())


def stress_levels(sample: Sample) -> int:
    """How many points of the life line the test can place.

    Each constant stress gives one. A ramp or a staircase gives two, as its scatter shows a slope.
    """
    held, rising = [], set()
    for group, specimens in sample.by_group():
        if is_steady(group):
            held.append(group.first_level * np.median(sample.scale[specimens]))
        else:
            rising.add(group.profile)
    gaps = np.diff(np.log(np.sort(held)), prepend=-np.inf)
    return int((gaps > np.log(ANOTHER_LEVEL)).sum()) + 2 * len(rising)


def why_unidentifiable(sample: Sample, model: LifeModel) -> str | None:
    """One sentence on what the protocol cannot identify, or None."""
    if sample.settings:  # each replicate has its own, so only its fit can tell
        return None
    if model.with_n and not stress_varies(sample):
        return "one constant stress cannot identify n"
    if isinstance(model.law, BentLaw):
        if stress_levels(sample) < model.law.fewest_levels:
            return f"{model.law.title} needs at least {model.law.fewest_levels} levels of stress"
        model = replace(model, law=POWER)
    confounded = _confounded(sample, model)
    if not confounded:
        return None
    if "n" in confounded and "shape" in confounded:
        if len(confounded) == 2:
            return "one ramp rate from zero identifies only shape × (n + 1), not n"
        confounded = [name for name in confounded if name != "shape"]
    names = {"n": "the electrical stress"} | {term.parameter: term.name for term in model.terms}
    listed = [names.get(name, name) for name in confounded]
    if len(listed) == 1:
        return f"the protocol cannot identify the effect of {listed[0]}"
    return (
        f"{', '.join(listed[:-1])} and {listed[-1]} move together, so their effects are confounded"
    )


def _without_rise(group: Group) -> Group:
    """Drop a steady group's rise, whose few failures would make n seem identifiable."""
    if not is_steady(group):
        return group
    return replace(group, profile=Constant(group.first_level), rise=None)


def _probe_times(group: Group, path: Path) -> Array:
    length = np.minimum(path.duration, group.limit - path.start)
    length = np.where(length > FOREVER / 10, 100 + path.start, length)
    live = np.flatnonzero((length > 0) & (np.maximum(path.first, path.last) > 0))
    live = live[np.unique(np.linspace(0, live.size - 1, PROBED_SEGMENTS).astype(int))]
    return (path.start[live] + length[live] * np.array([[0.2], [0.5], [0.9]])).ravel()


def _confounded(sample: Sample, model: LifeModel) -> list[str]:
    groups = list(sample.by_group())
    probed = []
    for k in np.unique(np.linspace(0, len(groups) - 1, PROBED_GROUPS).astype(int)):
        group, specimens = groups[k]
        probed.append((group, [sample.scale[specimens].min(), sample.scale[specimens].max()]))
    key = repr((probed, model))
    if key not in _CACHE:  # every batch of a run asks the same
        if len(_CACHE) >= CACHE_SIZE:
            _CACHE.clear()
        _CACHE[key] = _null_parameters(probed, model)
    return _CACHE[key]


def _null_parameters(probed: list[tuple[Group, list[float]]], model: LifeModel) -> list[str]:
    """The parameters that cannot be told apart. Each group comes with its extreme scales."""
    covariate_paths = []
    slices = []
    times = []
    scales = []
    count = 0
    for group, extremes in probed:
        group = _without_rise(group.outline)
        path = group.path()
        probes = _probe_times(group, path)
        covariate_paths.append(CovariatePath.of(model, path))
        times.append(np.tile(probes, 2))
        scales.append(np.repeat(extremes, probes.size))
        slices.append(slice(count, count + 2 * probes.size))
        count += 2 * probes.size
    exposure = Exposure.of(
        model, covariate_paths, slices, np.hstack(scales), np.hstack(times)[:, None]
    )
    theta = np.zeros((len(model.parameters), 1))
    if model.with_n:
        theta[0] = 3.0
    y, mean, _ = exposure.log_exposure(theta)
    names = [*model.parameters, "shape"] if model.shape is None else model.parameters
    gradient = np.hstack([*mean, y][: len(names)])
    size = np.linalg.norm(gradient, axis=0) + 1e-300
    _, singular, axes = np.linalg.svd(
        (gradient - gradient.mean(axis=0)) / size, full_matrices=False
    )
    null_space = np.abs(axes[singular < 1e-9]).max(axis=0, initial=0)
    return [name for name, share in zip(names, null_space, strict=True) if share > 1e-6]
