"""Exact draws: a unit variate put through the inverse of the damage, then the stopping rule."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simbench.model.arrays import Array, chunks, stream
from simbench.model.charge import field_parts
from simbench.model.damage import Damage
from simbench.model.distributions import draw_z
from simbench.model.profiles import ON_BOUNDARY, Constant, Path, Ramp
from simbench.model.protocol import FIRST_STEPS, Group, Protocol
from simbench.model.sample import Readings, Request, Sample
from simbench.model.truth import Truth

READING_STEP = 0.1  # readings are pooled while the stress moves by less than this share


class NeverFails(Exception):
    """A specimen outlives a profile that has no stopping rule."""

    def __init__(self, protocol: str, group: str) -> None:
        super().__init__(protocol, group)
        self.protocol, self.group = protocol, group


def failure_times(
    group: Group, damage_along: Callable[[Path, slice], Damage], log_damage: Array
) -> Array:
    """When each damage is reached. `damage_along` gives a slice of its columns, the last axis."""
    time = np.empty_like(log_damage)
    width, steps, done = log_damage.shape[-1], FIRST_STEPS, 0
    while done < width:
        path = group.path(steps)
        pieces = damage_along(path, slice(0, 1)).start.shape[0] if width > 1 else 1
        part = next(chunks(width - done, 4 * pieces))
        part = slice(done, done + part.stop)
        damage = damage_along(path, part)
        short = (log_damage[..., part] > damage.cumulative[-1]).any()
        if short and path.climbs_on and path.end[-1] < group.limit:
            steps *= 2
            continue
        time[..., part] = damage.time_at(log_damage[..., part])
        done = part.stop
    return time


def rise_and_hold_times(
    damage_along: Callable[[Path, Array], Damage],
    group: Group,
    rate: Array,
    level: Array,
    log_damage: Array,
) -> Array:
    """The same for flat arrays of specimens, each with its own rate and level.

    `damage_along` gives a column for each scale of the stress; damage must only add up.
    """
    rise, hold = (
        damage_along(replace(group, profile=profile).path(), scale)
        for profile, scale in ((Ramp(0, 1.0), rate), (Constant(1.0), level))
    )
    risen = rise.log_damage(level / rate)
    with np.errstate(all="ignore"):
        left = log_damage + np.log1p(-np.exp(np.minimum(risen - log_damage, 0)))
        held = level / rate + np.exp(left - hold.log_damage(np.ones(level.size)))
    return np.where(log_damage <= risen, rise.time_at(log_damage), held)


def apply_stop(group: Group, time: Array) -> tuple[Array, Array]:
    """(time, failed) once the group's stopping rule has acted. Specimens are the last axis."""
    limit = np.full((*time.shape[:-1], 1), group.limit)
    wanted = group.stop.failures
    if wanted is not None and wanted < time.shape[-1]:
        limit = np.minimum(limit, np.sort(time, axis=-1)[..., wanted - 1 : wanted])
    return np.minimum(time, limit), (time <= limit) & np.isfinite(time)


def draw(
    truth: Truth, protocol: Protocol, replicates: int, request: Request, readings: bool = True
) -> Sample:
    """Draw from the streams that `request.seed` names. A longer draw extends a shorter one."""
    size, seed = (replicates, protocol.specimens), request.seed
    log_damage, scales = (
        damage_at_failure(truth, size, seed),
        stress_scales(truth, protocol, size, seed),
    )
    time, failed = np.empty(size), np.empty(size, dtype=bool)
    for group, own, scale in zip(protocol.groups, protocol.slices, scales, strict=True):

        def damage_along(path: Path, part: slice, g: Group = group, k: Array = scale) -> Damage:
            return truth.damage(path, g.thickness, k.ravel()[part])

        drawn = failure_times(group, damage_along, log_damage[:, own].reshape(-1, scale.size))
        time[:, own], failed[:, own] = apply_stop(group, drawn.reshape(replicates, -1))
        if not np.isfinite(time[:, own]).all():
            raise NeverFails(protocol.name, group.name)
    found = None
    if truth.charge and readings:
        parts = [
            _read_field(truth, group, time[:, own], own.start, scale, stream(*seed, "pea", k))
            for k, (group, own, scale) in enumerate(
                zip(protocol.groups, protocol.slices, scales, strict=True)
            )
        ]
        found = Readings(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return Sample(protocol, time, failed, request, readings=found)


def damage_at_failure(truth: Truth, size: tuple[int, int], seed: tuple[int | str, ...]) -> Array:
    """Its ln, for each specimen."""
    log_damage = draw_z(truth.distribution, stream(*seed, "damage"), size) / truth.shape
    if truth.weak_share:
        weak = stream(*seed, "weak").random(size) < truth.weak_share
        log_damage += weak * np.log(truth.weak_life)
    return log_damage


def stress_scales(
    truth: Truth, protocol: Protocol, size: tuple[int, int], seed: tuple[int | str, ...]
) -> list[Array]:
    """The stress that acts over the stress that is set: one number a group, or one a specimen."""
    known = [protocol.scale(group.thickness, truth.at) for group in protocol.groups]
    if not (truth.thickness_scatter or truth.voltage_error):
        return [np.full((1, 1), scale) for scale in known]
    thin = stream(*seed, "thickness").standard_normal(size) * truth.thickness_scatter
    gain = stream(*seed, "voltage").standard_normal((size[0], len(known))) * truth.voltage_error
    hidden = np.exp(thin + gain[:, protocol.group_index])
    return [hidden[:, own] * scale for own, scale in zip(protocol.slices, known, strict=True)]


def _read_field(
    truth: Truth, group: Group, time: Array, offset: int, scale: Array, rng: np.random.Generator
) -> tuple[Array, ...]:
    """One entry for each run of readings over which the field hardly moves."""
    charge = truth.charge
    assert charge is not None
    path = group.path_until(time.max())

    def taken_by(when: Array) -> Array:
        return np.floor(when * (1 + ON_BOUNDARY) / charge.interval)

    step = READING_STEP / (2 if charge.build_up else 1)
    edges = np.unique(taken_by(np.append(0, charge.mesh(path, truth.at.stress, step).end)))
    taken = taken_by(time).ravel()
    runs = np.searchsorted(edges[:-1], taken)
    # Specimens share their whole runs. The table has those, and then each specimen's last.
    read, whole, ends = np.flatnonzero(runs), edges.size - 1, np.cumsum(runs)
    before = np.append(edges[:-1], edges[runs[read] - 1])
    counts = np.append(edges[1:], np.minimum(edges[runs[read]], taken[read])) - before
    times = (before + (counts + 1) / 2) * charge.interval
    entry = np.arange(ends[-1]) - np.repeat(ends - runs, runs)
    entry[ends[read] - 1] = whole + np.arange(read.size)
    parts = field_parts(charge, path, truth.at.stress, group.thickness, times)
    k, rotation = scale.ravel(), charge.steady(group.thickness)[1]

    def field(uncharged: Array, charged: Array, k: Array) -> Array:
        return np.asarray(truth.at.stress * np.maximum(uncharged * k + charged * k**rotation, 0))

    if k.size == 1:
        value = field(*parts, k)[entry]
    else:
        uncharged, charged = np.broadcast_arrays(*parts)
        value = field(uncharged[entry], charged[entry], np.repeat(k, runs))
    when, count = times[entry], counts[entry]
    if charge.noise:
        # The sum of squares of `count` readings, each 1 + noise · N(0, 1).
        squares = rng.noncentral_chisquare(count, count / charge.noise**2)
        value = value * charge.noise * np.sqrt(squares / count)
    replicate, specimen = np.divmod(np.arange(taken.size), time.shape[1])
    return np.repeat(replicate, runs), np.repeat(specimen + offset, runs), when, count, value
