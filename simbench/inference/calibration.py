"""The parametric bootstrap: tests simulated from a fit, under the same protocol and stop."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simbench.inference.maximum_likelihood import Fit, likelihood_of
from simbench.inference.newton import QuadraticProfile
from simbench.model.arrays import Array, chunks, stream
from simbench.model.damage import Damage
from simbench.model.distributions import draw_z
from simbench.model.draw import apply_stop, failure_times, rise_and_hold_times
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.profiles import FOREVER, Path
from simbench.model.sample import Sample, Service

# Past this, the correction is smaller than its own simulation error, and is left out.
MAX_SPECIMENS = 500
BENT_DRAWS = 500  # the most for a law with a bend, which is slower to fit
CHUNK = 40_000  # specimens simulated and fitted at a time


def resample(sample: Sample, model: LifeModel, params: Array, z: Array) -> Sample:
    """Repeat the test on each fit. `z` is (fits, draws, specimens)."""
    fits, draws, _ = z.shape
    column = sample.expanded
    log_damage = z * np.exp(-params[LOG_SHAPE])[:, None, None]
    if sample.settings:
        return _resample_settings(sample, model, params, log_damage)
    groups, time_by_group, failed_by_group, since_by_group = [], [], [], []
    for index, (group, specimens) in enumerate(sample.by_group()):
        members = np.flatnonzero(sample.group[column] == index)
        scale = sample.scale[column[members]]
        scale = scale[:1] if np.ptp(scale) == 0 else scale
        # Columns run over the specimens' scales, then the fits.
        column_params = np.tile(params, scale.size)
        column_scale = np.repeat(scale, fits)

        def damage(
            path: Path, part: slice, params: Array = column_params, scale: Array = column_scale
        ) -> Damage:
            return model.damage(path, params[:, part], scale[part])

        targets = log_damage[:, :, members].transpose(1, 2, 0).reshape(-1, column_scale.size)
        time = failure_times(group, damage, targets).reshape(draws, -1, fits).transpose(2, 0, 1)
        time, failed = apply_stop(group, time.reshape(fits * draws, -1))
        limit = np.minimum(
            unstated_limits(sample, specimens)[column[members] - specimens.start], FOREVER / 2
        )
        if not failed.all():  # a repeat of the test stops where its profile has too many steps
            longest = np.minimum(time, limit).max()
            if (reached := group.traceable(longest)) < longest:
                limit = np.minimum(limit, reached)
        time, failed = np.minimum(time, limit), failed & (time <= limit)
        if sample.since is not None:
            time, since = _inspect(sample, specimens, column[members], time, failed)
            since_by_group.append(since)
        groups.append(replace(group, specimens=members.size))
        time_by_group.append(time)
        failed_by_group.append(failed)
    return Sample(
        replace(sample.protocol, groups=tuple(groups)),
        np.hstack(time_by_group),
        np.hstack(failed_by_group),
        sample.request,
        since=np.hstack(since_by_group) if since_by_group else None,
        thickness=None if sample.thickness is None else sample.thickness[column],
    )


def repeated(sample: Sample, fit: Fit, count: int, rng: np.random.Generator) -> Sample:
    """So many repeats of one measured test, on its fit."""
    z = draw_z(fit.model.distribution, rng, (1, count, int(sample.weight.sum())))
    return resample(sample, fit.model, fit.params, z).with_request(intervals="none", service=None)


def _resample_settings(
    sample: Sample, model: LifeModel, params: Array, log_damage: Array
) -> Sample:
    """Repeat an adaptive test with the settings that it had, as `fit` does for a sheet."""
    assert sample.settings is not None
    fits, draws, specimens = log_damage.shape
    settings = sample.settings.take(np.repeat(np.arange(fits), draws))
    specimen_params = np.repeat(params, draws * specimens, axis=1)
    time = rise_and_hold_times(
        lambda path, scale: model.damage(path, specimen_params, scale),
        sample.protocol.groups[0],
        *(array.ravel() for array in (settings.rate, settings.level, log_damage)),
    ).reshape(-1, specimens)
    ended = np.minimum(time, settings.stop)
    return Sample(sample.protocol, ended, time <= settings.stop, sample.request, settings=settings)


def unstated_limits(sample: Sample, specimens: slice) -> Array:
    """When each specimen of a group would have been taken off, had it not failed.

    Measured survivors can show a stopping rule that the protocol does not state. A survivor keeps
    its own time. A failure gets the last survivor's, unless some failure came later than that.
    """
    group = sample.protocol.groups[sample.group[specimens.start]]
    time, failed = sample.time[0, specimens], sample.failed[0, specimens]
    early = ~failed & (time < group.limit * (1 - 1e-9))
    if sample.replicates > 1 or group.stop.failures is not None or not early.any():
        return np.full(time.size, np.inf)
    last = time[~failed].max()
    return np.where(failed, last if last >= time.max() else np.inf, time)


def _inspections(since: Array, time: Array) -> Array:
    """The times of a group's inspections, from the intervals in which its specimens failed.

    In a gap without failures, inspections are taken to have been as far apart as those after it.
    """
    marks = np.unique(np.concatenate([[0], since, time]))
    is_seen = np.isin(marks[:-1], since) | np.isin(marks[1:], time)
    unseen = []
    for k in np.flatnonzero(~is_seen[:-1]):
        spacing = marks[k + 2] - marks[k + 1]
        intervals = min((marks[k + 1] - marks[k]) / spacing - 0.5, 100)
        unseen.append(marks[k + 1] - spacing * np.arange(1, intervals))
    return np.unique(np.concatenate([marks, *unseen]))


def _inspect(
    sample: Sample, specimens: slice, column: Array, time: Array, failed: Array
) -> tuple[Array, Array]:
    """The (time, since) of simulated failures, seen only at the measured group's inspections."""
    assert sample.since is not None
    since = sample.since[0, specimens]
    inspected = ~np.isnan(sample.since[0])
    marks = _inspections(
        since[inspected[specimens]], sample.time[0, specimens][inspected[specimens]]
    )
    # Inspections go on at the last spacing for as long as a specimen needs.
    spacing = marks[-1] - marks[-2] if marks.size > 1 else 1.0
    beyond = marks[-1] + np.ceil((time - marks[-1]) / spacing) * spacing
    after = np.searchsorted(marks, time).clip(1, max(marks.size - 1, 1))
    marks = np.append(marks, marks[-1])
    late = np.where(time > marks[-1], beyond, marks[after])
    early = np.where(time > marks[-1], beyond - spacing, marks[after - 1])
    watched = ~inspected[column] & sample.failed[0, column]
    hidden = failed & ~watched & inspected[specimens].any()
    return np.where(hidden, late, time), np.where(hidden, early, np.nan)


@np.errstate(all="ignore")
def bartlett_factors(
    sample: Sample, fit: Fit, targets: Sequence[int | Service], draws: int
) -> Array:
    """The mean deviance of each target's true value, over tests simulated from a fit (eq. 20).

    A target is a parameter's index, or the life at some service conditions.
    """
    factors = np.ones((len(targets), sample.replicates))
    specimens = int(sample.weight.sum())
    if specimens > MAX_SPECIMENS:
        return factors
    if fit.model.law.parameters:
        draws = min(draws, BENT_DRAWS)
    rng = stream(*sample.request.seed, "calibration")
    for part in chunks(sample.replicates, draws * specimens, CHUNK):
        z = draw_z(fit.model.distribution, rng, (part.stop - part.start, draws, specimens))
        usable = np.flatnonzero(fit.usable[part])
        if not usable.size:
            continue
        params = fit.params[:, part][:, usable]
        settings = sample.settings.take(part.start + usable) if sample.settings else None
        simulated = resample(replace(sample, settings=settings), fit.model, params, z[usable])
        deviance = _deviances(simulated, fit.model, np.repeat(params, draws, axis=1), targets)
        deviance = deviance.reshape(len(targets), -1, draws)
        counted = np.isfinite(deviance).sum(axis=2)
        # Never below 1: at a bound of n, or on a plateau, the simulated deviances all vanish.
        mean = np.maximum(np.nansum(deviance, axis=2) / counted, 1)
        factors[:, part.start + usable] = np.where(counted >= draws / 10, mean, np.nan)
    return factors


def _deviances(
    sample: Sample, model: LifeModel, truth: Array, targets: Sequence[int | Service]
) -> Array:
    """The deviance of each target's true value, as (targets, replicates)."""
    likelihood = likelihood_of(sample, model)
    start = likelihood.evaluate(truth, tolerance=0.03)
    best = likelihood.climb(truth, tolerance=1e-3, start=start)[0]
    deviances = []
    for target in targets:
        target_likelihood = likelihood
        params = truth
        index = target
        if isinstance(target, Service):
            x0 = model.covariates_at(target.conditions)
            target_likelihood, params = likelihood.for_quantile(x0, target.probability, truth)
            index = LOG_LIFE
        assert isinstance(index, int)
        target_start = start if index in range(likelihood.size + LOG_SHAPE) else None
        held = target_likelihood.climb(params, [index], tolerance=1e-3, start=target_start)[0]
        value = held.value + QuadraticProfile.of(held, target_likelihood.roles([index])[1]).gain
        deviances.append(2 * np.maximum(best.value - value, 0))
    enough = sample.failures >= sum(map(len, likelihood.roles()))
    return np.where(enough & np.isfinite(deviances), deviances, np.nan)
