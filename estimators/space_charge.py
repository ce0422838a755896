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
        estimates = {"status": status, "n": nr, "rotation": rotation, "life": np.exp(log_life)}
        if per_stress := sample.protocol.field_per_stress(sample.request.at):
            field = sample.request.at.stress * per_stress
            inner = field * np.exp(log_distortion)
            estimates["alpha"] = shifting_factor(log_life, nr * rotation, nr, field, inner)
    return estimates


def _regression(sample: Sample) -> Curve:
    """ln(characteristic time) on ln(characteristic RMS of the readings): Ma's equations 6, 7."""
    require_comparable_groups(sample)
    at = sample.request.at
    groups = sample.protocol.groups
    rms = sample.rms_reading / at.stress
    log_field = log_characteristic(sample, rms, np.ones_like(sample.failed))
    nr, log_life, status = life_line(log_field, log_characteristic_times(sample))
    mark_groups_without_fit(sample, status)
    status[np.isnan(log_field).any(axis=0)] = Status.not_identifiable  # a group without readings
    levels = [group.first_level for group in groups] * np.array(group_scales(sample))
    at_reference = np.array([group.thickness in (at.thickness, None) for group in groups])
    if not at_reference.any():
        return status, nr, log_life, nr * np.nan, nr * np.nan
    log_applied = np.log(levels[at_reference] / at.stress)[:, None] * np.ones(sample.replicates)
    slope, log_distortion, line_status = life_line(log_applied, log_field[at_reference])
    return status, nr, log_life, log_distortion, np.where(line_status == Status.ok, -slope, np.nan)


def _cumulative_exposure(sample: Sample) -> Curve:
    """The likelihood fit, with the measured field in place of the applied stress."""
    assert sample.readings is not None
    if np.isnan(sample.readings.time).any():
        raise NotApplicable("under a changing stress it needs each PEA reading with its time")
    model = choose_model(sample)
    field = MeasuredField.of(sample)
    # Under one steady law the measured field is a power of the applied one, and the fit on it is
    # the fit on the applied stress, rescaled.
    applied = maximum_likelihood(sample, model)
    status = applied.status.copy()
    nr = applied.params[0] / field.rotation[0]
    log_life = applied.params[LOG_LIFE] + nr * field.log_distortion[0]
    to_refit = np.flatnonzero(~field.settled | (len(field.kinds) > 1))
    for part in chunks(to_refit.size, 5 * sum(mesh.start.size for mesh in field.meshes)):
        which = to_refit[part]
        since = None if sample.since is None else sample.since[which]
        subsample = replace(
            sample, time=sample.time[which], failed=sample.failed[which], since=since
        )
        fit = maximum_likelihood(subsample, model, field.covariate_paths(sample, model, which))
        status[which] = fit.status
        nr[which] = fit.params[0]
        log_life[which] = fit.params[LOG_LIFE]
    unread = np.isnan(field.log_distortion).any(axis=0) | ~(nr > 0)
    status[unread & (status == Status.ok)] = Status.not_identifiable
    thickness = sample.request.at.thickness if field.kinds != [None] else None
    if thickness not in field.kinds:
        return status, nr, log_life, nr * np.nan, nr * np.nan
    # Readings of unsettled charge say nothing of the steady state's distortion and rotation.
    kind = field.kinds.index(thickness)
    steady = np.where(field.settled, 1, np.nan)
    return status, nr, log_life, field.log_distortion[kind] * steady, field.rotation[kind] * steady
