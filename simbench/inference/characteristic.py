"""A group's characteristic time or stress: the scale of a censored Weibull fit."""

import numpy as np

from simbench.inference.contract import NotApplicable, Status
from simbench.inference.location_scale import Observations, record_times
from simbench.model.arrays import Array, total
from simbench.model.profiles import Programme
from simbench.model.protocol import Group
from simbench.model.sample import Sample

MAX_GROUPS = 200
FURTHEST = 20.0  # a staircase is continued to at most this many times its longest test


@np.errstate(all="ignore")
def weibull_fit(values: Array, observations: Observations) -> tuple[Array, Array]:
    """(ln scale, shape) of each column of values; NaN without a failure.

    Where every failure lies at the largest value, that is the scale and the shape is infinite.
    """
    y = np.log(values)
    records = observations.exact.shape[0]
    failed = (
        observations.exact
        if observations.between is None
        else observations.exact + observations.between
    )
    highest = y[:records].max(axis=0)
    spread = total(np.where(failed > 0, failed * (highest - y[:records]), 0)) / total(failed)
    equal = spread < 1e-13
    unit = np.where(equal, 1, spread)
    standard = np.maximum((y - highest) / unit, -1e4)
    standard[:, equal] = -np.arange(y.shape[0])[:, None]  # any solvable stand-in
    blank = np.full((2, y.shape[1]), np.nan)
    log_shape, location = observations.profile_out(standard, blank, True, True, 1e-6)
    return (
        np.where(equal, highest, highest + location * unit),
        np.where(equal, np.inf, np.exp(log_shape) / unit),
    )


def finite_fit(values: Array, observations: Observations) -> tuple[Array, Array]:
    """`weibull_fit`, but NaN where the likelihood has no maximum.

    It has none when every specimen may have failed at one value. If all are known to have failed at
    that value, it is the scale, and the shape is infinite.
    """
    log_scale, shape = weibull_fit(values, observations)
    exact = observations.exact > 0
    records = observations.exact.shape[0]
    failed = exact
    earliest = values[:records]
    if observations.between is not None and observations.from_zero is not None:
        failed = exact | (observations.between > 0)
        earliest = np.where(failed & ~exact, values[records:] * ~observations.from_zero, earliest)
    low, high = earliest.max(axis=0), np.where(failed, values[:records], np.inf).min(axis=0)
    unbounded = low <= high * (1 + 1e-9)
    pinned = exact.all(axis=0)
    return (
        np.where(unbounded, np.where(pinned, np.log(high), np.nan), log_scale),
        np.where(unbounded, np.where(pinned, np.inf, np.nan), shape),
    )


def log_characteristic_times(sample: Sample) -> Array:
    """ln of each group's characteristic time, as (groups, replicates)."""
    if "characteristic times" not in sample.cache:
        sample.cache["characteristic times"] = np.array(
            [
                finite_fit(record_times(sample, specimens), Observations.of(sample, specimens))[0]
                for specimens in sample.protocol.slices
            ]
        )
    log_times: Array = sample.cache["characteristic times"]
    return log_times


def mark_groups_without_fit(sample: Sample, status: Array) -> None:
    """Change `status`, in place, for replicates where a group has no characteristic time."""
    status[np.isnan(log_characteristic_times(sample)).any(axis=0)] = Status.not_identifiable
    for specimens in sample.protocol.slices:
        status[~sample.failed[:, specimens].any(axis=1)] = Status.too_few_failures


def log_characteristic(sample: Sample, values: Array, failed: Array) -> Array:
    """ln of each group's Weibull scale of `values`, as (groups, replicates).

    `values` is (replicates, specimens). NaN values are left out.
    """
    log_scales = []
    for specimens in sample.protocol.slices:
        part = np.ascontiguousarray(values[:, specimens].T)
        weight = sample.weight[specimens, None] * ~np.isnan(part)
        part = np.where(np.isnan(part), np.fmin.reduce(part, axis=0), part)
        log_scales.append(
            weibull_fit(part, Observations(failed[:, specimens].T * weight, weight))[0]
        )
    return np.array(log_scales)


def group_scales(sample: Sample) -> list[float]:
    """Each group's geometric-mean scale of the stress."""
    log_scale = np.log(sample.scale)
    weight = sample.weight
    return [
        np.exp(np.average(log_scale[specimens], weights=weight[specimens]))
        for specimens in sample.protocol.slices
    ]


def require_comparable_groups(sample: Sample) -> None:
    """Raise `NotApplicable` unless the groups can be compared with each other."""
    groups = len(sample.protocol.groups)
    if sample.settings:
        raise NotApplicable("it compares groups, and here each specimen has its own settings")
    if groups < 2:
        raise NotApplicable("it compares groups, and there is only one")
    if groups > MAX_GROUPS:
        raise NotApplicable(f"it compares groups, and there are more than {MAX_GROUPS}")
    require_one_condition(sample)


def require_one_condition(sample: Sample) -> None:
    if varied := sample.protocol.varied:
        raise NotApplicable(f"it has no term for {varied[0]}, which this protocol varies")


def is_staircase(group: Group) -> bool:
    if isinstance(group.profile, Programme):
        return False
    levels = group.path().holds()[0]
    return bool(levels.size > 1 and (np.diff(levels) > 0).all())


def require_plain_profiles(sample: Sample) -> None:
    if any(isinstance(group.profile, Programme) for group in sample.protocol.groups):
        raise NotApplicable("it does not allow for rests, repeats or earlier ageing")


def require_staircases(sample: Sample) -> None:
    require_plain_profiles(sample)
    if not all(map(is_staircase, sample.protocol.groups)):
        raise NotApplicable("it needs every group to climb a staircase")


@np.errstate(all="ignore")
def life_line(log_stress: Array, log_time: Array) -> tuple[Array, Array, Array]:
    """(n, ln life at ln stress 0, status) of the least-squares line through the groups."""
    groups = log_time.shape[0]
    mean_stress, mean_time = total(log_stress) / groups, total(log_time) / groups
    offset = log_stress - mean_stress
    spread = total(offset * offset)
    n = -total(offset * (log_time - mean_time)) / spread
    status = np.where(spread < 1e-20, Status.not_identifiable, Status.ok)
    status[np.isnan(mean_stress + mean_time)] = Status.too_few_failures
    return n, mean_time + n * mean_stress, status


def reachable_times(sample: Sample) -> tuple[Array, Array]:
    """The characteristic times, and for each replicate whether the damage at one is unknown.

    A group with hardly a failure may have its time far up a staircase that was never run.
    Such a time, and one that has no fit, is given as 1 s.
    """
    time = np.nan_to_num(np.exp(np.minimum(log_characteristic_times(sample), 600)), nan=1.0)
    is_unknown = np.zeros(time.shape, dtype=bool)
    for k, (group, specimens) in enumerate(sample.by_group()):
        if group.path().climbs_on:
            is_unknown[k] = time[k] > FURTHEST * sample.time[:, specimens].max(axis=1)
            is_unknown[k] |= time[k] > group.traceable(time[k][~is_unknown[k]].max(initial=0))
    return np.where(is_unknown, 1.0, time), np.asarray(is_unknown.any(axis=0))
