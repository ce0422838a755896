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


class TooManySteps(Exception):
    """A specimen is still on test at `time`, when its profile passes the limit on steps."""

    def __init__(self, protocol: str, group: str, time: float) -> None:
        super().__init__(protocol, group, time)
        self.protocol, self.group, self.time = protocol, group, time


def failure_times(
    group: Group, damage_along: Callable[[Path, slice], Damage], log_damage: Array
) -> Array:
    """The time at which the group's profile does each damage.

    `damage_along(path, part)` gives the damage for the columns `part` of `log_damage`.
    """
    time = np.empty_like(log_damage)
    width = log_damage.shape[-1]
    steps = FIRST_STEPS
    done = 0
    while done < width:
        path = group.path(steps)
        pieces = damage_along(path, slice(0, 1)).start.shape[0] if width > 1 else 1
        part = next(chunks(width - done, 4 * pieces))
        part = slice(done, done + part.stop)
        damage = damage_along(path, part)
        outlives_path = (log_damage[..., part] > damage.cumulative[-1]).any()
        if outlives_path and path.climbs_on and path.end[-1] < group.limit:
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
    """`failure_times` for flat arrays of specimens, each with its own rate and level.

    `damage_along` gives a column for each scale of the stress. The damage must not fade.
    """
    rise, hold = (
        damage_along(replace(group, profile=profile).path(), scale)
        for profile, scale in ((Ramp(0, 1.0), rate), (Constant(1.0), level))
    )
    log_rise_damage = rise.log_damage(level / rate)
    with np.errstate(all="ignore"):
        log_missing = log_damage + np.log1p(-np.exp(np.minimum(log_rise_damage - log_damage, 0)))
        time_on_hold = level / rate + np.exp(log_missing - hold.log_damage(np.ones(level.size)))
    return np.where(log_damage <= log_rise_damage, rise.time_at(log_damage), time_on_hold)


def apply_stop(group: Group, time: Array) -> tuple[Array, Array]:
    """(time, failed) once the group's stopping rule has acted. Specimens are the last axis."""
    limit = np.full((*time.shape[:-1], 1), group.limit)
    last_failure = group.stop.failures
    if last_failure is not None and last_failure < time.shape[-1]:
        limit = np.minimum(limit, np.sort(time, axis=-1)[..., last_failure - 1 : last_failure])
    return np.minimum(time, limit), (time <= limit) & np.isfinite(time)


def draw(
    truth: Truth, protocol: Protocol, replicates: int, request: Request, readings: bool = True
) -> Sample:
    """Draw from the streams that `request.seed` names. A longer draw extends a shorter one."""
    size = (replicates, protocol.specimens)
    seed = request.seed
    log_damage = damage_at_failure(truth, size, seed)
    scales = stress_scales(truth, protocol, size, seed)
    time, failed = np.empty(size), np.empty(size, dtype=bool)
    for group, specimens, scale in zip(protocol.groups, protocol.slices, scales, strict=True):

        def damage_along(
            path: Path, part: slice, group: Group = group, scale: Array = scale
        ) -> Damage:
            return truth.damage(path, group.thickness, scale.ravel()[part])

        lives = failure_times(group, damage_along, log_damage[:, specimens].reshape(-1, scale.size))
        time[:, specimens], failed[:, specimens] = apply_stop(group, lives.reshape(replicates, -1))
        longest = time[:, specimens].max()
        if np.isinf(lives).any() and (reached := group.traceable(longest)) < longest:
            raise TooManySteps(protocol.name, group.name, reached)
        if not np.isfinite(longest):
            raise NeverFails(protocol.name, group.name)
    pea_readings = None
    if truth.charge and readings:
        parts = []
        for k, (group, specimens) in enumerate(zip(protocol.groups, protocol.slices, strict=True)):
            rng = stream(*seed, "pea", k)
            ends = time[:, specimens]
            parts.append(_read_field(truth, group, ends, specimens.start, scales[k], rng))
        pea_readings = Readings(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return Sample(protocol, time, failed, request, readings=pea_readings)


def damage_at_failure(truth: Truth, size: tuple[int, int], seed: tuple[int | str, ...]) -> Array:
    """ln of the damage at which each specimen fails."""
    log_damage = draw_z(truth.distribution, stream(*seed, "damage"), size) / truth.shape
    if truth.weak_share:
        weak = stream(*seed, "weak").random(size) < truth.weak_share
        log_damage += weak * np.log(truth.weak_life)
    return log_damage


def stress_scales(
    truth: Truth, protocol: Protocol, size: tuple[int, int], seed: tuple[int | str, ...]
) -> list[Array]:
    """For each group, the stress that acts divided by the stress that is set.

    That is one number, or one for each specimen if the truth has errors of thickness or voltage.
    """
    known = [protocol.scale(group.thickness, truth.at) for group in protocol.groups]
    if not (truth.thickness_scatter or truth.voltage_error):
        return [np.full((1, 1), scale) for scale in known]
    thickness_error = stream(*seed, "thickness").standard_normal(size) * truth.thickness_scatter
    voltage_error = (
        stream(*seed, "voltage").standard_normal((size[0], len(known))) * truth.voltage_error
    )
    hidden = np.exp(thickness_error + voltage_error[:, protocol.group_index])
    return [
        hidden[:, specimens] * scale
        for specimens, scale in zip(protocol.slices, known, strict=True)
    ]


def _read_field(
    truth: Truth, group: Group, time: Array, offset: int, scale: Array, rng: np.random.Generator
) -> tuple[Array, ...]:
    """The columns of a group's `Readings`. `offset` is the index of its first specimen.

    Each entry pools a run of readings over which the field hardly moves.
    """
    charge = truth.charge
    assert charge is not None
    path = group.path_until(time.max())

    def taken_by(when: Array) -> Array:
        return np.floor(when * (1 + ON_BOUNDARY) / charge.interval)

    step = READING_STEP / (2 if charge.build_up else 1)
    edges = np.unique(taken_by(np.append(0, charge.mesh(path, truth.at.stress, step).end)))
    taken = taken_by(time).ravel()
    runs = np.searchsorted(edges[:-1], taken)
    # A table lists the complete runs, which all specimens share, and then each one's last run.
    # `entry` picks every specimen's rows from it.
    has_readings = np.flatnonzero(runs)
    whole_runs = edges.size - 1
    ends = np.cumsum(runs)
    before = np.append(edges[:-1], edges[runs[has_readings] - 1])
    last_run_ends = np.minimum(edges[runs[has_readings]], taken[has_readings])
    counts = np.append(edges[1:], last_run_ends) - before
    times = (before + (counts + 1) / 2) * charge.interval
    entry = np.arange(ends[-1]) - np.repeat(ends - runs, runs)
    entry[ends[has_readings] - 1] = whole_runs + np.arange(has_readings.size)
    parts = field_parts(charge, path, truth.at.stress, group.thickness, times)
    k = scale.ravel()
    rotation = charge.steady(group.thickness)[1]

    def field(uncharged: Array, charged: Array, k: Array) -> Array:
        return np.asarray(truth.at.stress * np.maximum(uncharged * k + charged * k**rotation, 0))

    if k.size == 1:
        value = field(*parts, k)[entry]
    else:
        uncharged, charged = np.broadcast_arrays(*parts)
        value = field(uncharged[entry], charged[entry], np.repeat(k, runs))
    when = times[entry]
    count = counts[entry]
    if charge.noise:
        # The sum of squares of `count` readings, each 1 + noise · N(0, 1).
        squares = rng.noncentral_chisquare(count, count / charge.noise**2)
        value = value * charge.noise * np.sqrt(squares / count)
    replicate, specimen = np.divmod(np.arange(taken.size), time.shape[1])
    return np.repeat(replicate, runs), np.repeat(specimen + offset, runs), when, count, value
