"""Ma et al. (2019): the intrinsic life curve, against the field that PEA readings show."""

from dataclasses import replace

import numpy as np

from simbench.inference.characteristic import (
    group_scales,
    life_line,
    log_characteristic,
    log_characteristic_times,
    mark_groups_without_fit,
    require_comparable_groups,
)
from simbench.inference.contract import Estimates, NotApplicable, Status, batch, intrinsic
from simbench.inference.identifiability import is_steady
from simbench.inference.likelihood_estimates import choose_model
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.inference.measured_field import MeasuredField
from simbench.model.arrays import Array, chunks
from simbench.model.charge import shifting_factor
from simbench.model.life_model import LOG_LIFE
from simbench.model.sample import Sample

# status, nr, ln life at Er = V0, and ln distortion and rotation on the reference thickness
Curve = tuple[Array, Array, Array, Array, Array]


@batch
@intrinsic
def estimate(sample: Sample) -> Estimates:
    if sample.readings is None:
        raise NotApplicable("it needs PEA readings, and there are none")
    steady = all(is_steady(group) for group in sample.protocol.groups)
    method = _regression if steady and not sample.protocol.varied else _cumulative_exposure
    with np.errstate(all="ignore"):
        status, nr, log_life, log_distortion, rotation = method(sample)
        log_life = log_life - nr * log_distortion
        found = {"status": status, "n": nr, "rotation": rotation, "life": np.exp(log_life)}
        if per_stress := sample.protocol.field_per_stress(sample.request.at):
            field = sample.request.at.stress * per_stress
            inner = field * np.exp(log_distortion)
            found["alpha"] = shifting_factor(log_life, nr * rotation, nr, field, inner)
    return found


def _regression(sample: Sample) -> Curve:
    """ln(characteristic time) on ln(characteristic RMS of the readings): Ma's equations 6, 7."""
    require_comparable_groups(sample)
    at, groups = sample.request.at, sample.protocol.groups
    rms = sample.rms_reading / at.stress
    log_field = log_characteristic(sample, rms, np.ones_like(sample.failed))
    nr, log_life, status = life_line(log_field, log_characteristic_times(sample))
    mark_groups_without_fit(sample, status)
    status[np.isnan(log_field).any(axis=0)] = Status.not_identifiable  # a group without readings
    levels = [group.first_level for group in groups] * np.array(group_scales(sample))
    own = np.array([group.thickness in (at.thickness, None) for group in groups])
    if not own.any():
        return status, nr, log_life, nr * np.nan, nr * np.nan
    log_applied = np.log(levels[own] / at.stress)[:, None] * np.ones(sample.replicates)
    slope, log_distortion, fitted = life_line(log_applied, log_field[own])
    return status, nr, log_life, log_distortion, np.where(fitted == Status.ok, -slope, np.nan)


def _cumulative_exposure(sample: Sample) -> Curve:
    assert sample.readings is not None
    if np.isnan(sample.readings.time).any():
        raise NotApplicable("under a changing stress it needs each PEA reading with its time")
    model, field = choose_model(sample), MeasuredField.of(sample)
    # Under one steady law the measured field is a power of the applied one, and the fit on it is
    # the fit on the applied stress, rescaled.
    applied = maximum_likelihood(sample, model)
    status, nr = applied.status.copy(), applied.params[0] / field.rotation[0]
    log_life = applied.params[LOG_LIFE] + nr * field.log_distortion[0]
    direct = np.flatnonzero(~field.settled | (len(field.kinds) > 1))
    for part in chunks(direct.size, 5 * sum(mesh.start.size for mesh in field.meshes)):
        which = direct[part]
        since = None if sample.since is None else sample.since[which]
        own = replace(sample, time=sample.time[which], failed=sample.failed[which], since=since)
        fit = maximum_likelihood(own, model, field.covariate_paths(sample, model, which))
        status[which], nr[which], log_life[which] = fit.status, *fit.params[[0, LOG_LIFE]]
    unread = np.isnan(field.log_distortion).any(axis=0) | ~(nr > 0)
    status[unread & (status == Status.ok)] = Status.not_identifiable
    thickness = sample.request.at.thickness if field.kinds != [None] else None
    if thickness not in field.kinds:
        return status, nr, log_life, nr * np.nan, nr * np.nan
    # Readings of unsettled charge say nothing of the steady state's distortion and rotation.
    kind, steady = field.kinds.index(thickness), np.where(field.settled, 1, np.nan)
    return status, nr, log_life, field.log_distortion[kind] * steady, field.rotation[kind] * steady
