"""A sheet of ramp strengths as the `truth` of a scenario."""

from typing import Any

import numpy as np

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted, suggest
from simbench.inference.characteristic import finite_fit
from simbench.inference.location_scale import Observations, record_times
from simbench.reading.targets.modes import doubt_pooled_modes
from simbench.reading.targets.values import Values
from simbench.units import celsius, in_unit


def ramp_truth(values: Values, name: str | None, shape: float | None = None) -> dict[str, Any]:
    """The truth from the group `name`, or from the only one. It lacks n, which no ramp gives."""
    sample, file = values.measured.sample, values.table.file
    specimens = _specimens_of(values, name)
    if np.isnan(values.rates[specimens]).any():
        cause = "a truth needs the rate of a ramp from zero"
        give = Choice(f"To give it, like 1{values.unit.symbol}/s", {"rate": Blank("RATE")})
        raise InputError(cause, file=file, choices=[give])
    if (modes := values.measured.modes) is not None:
        modes_of_failures = modes[specimens][sample.failed[0, specimens]]
        doubt_pooled_modes(values.table, modes_of_failures, "the truth for a plan")
    records, observations = record_times(sample, specimens), Observations.of(sample, specimens)
    log_scale, fitted_shape = finite_fit(records, observations)
    if shape:
        start = np.full((2, 1), np.log(shape))
        log_scale = observations.profile_out(np.log(records), start, False, True, 1e-6)[1]
    if not np.isfinite(log_scale[0] + (shape or fitted_shape[0])):
        raise InputError("these strengths give no Weibull fit", "Add more breakdowns", file)
    breakdown = {
        "rate": f"{in_unit(values.rates[specimens].mean(), values.unit, 6)}/s",
        "scale": in_unit(np.exp(log_scale[0]), values.unit, 6),
        "shape": float(f"{shape or fitted_shape[0]:.6g}"),
    }
    kelvin = float(np.median(values.temperatures[specimens]))
    at = {} if np.isnan(kelvin) else {"at": {"temperature": celsius(kelvin)}}
    return {"breakdown": breakdown, **at}


def ramp_thickness(values: Values, name: str | None) -> float | None:
    """That group's thickness, if the sheet gives one.

    It is the harmonic mean, which turns the mean rate of the field back into the voltage's.
    """
    thickness = float(1 / np.mean(1 / values.thicknesses[_specimens_of(values, name)]))
    return None if np.isnan(thickness) else thickness


def _specimens_of(values: Values, name: str | None) -> slice:
    sample, file = values.measured.sample, values.table.file
    groups = {group.name: specimens for group, specimens in sample.by_group()}
    if not values.are_strengths:
        raise InputError("holds times, and no ramp's strengths", "Give breakdown voltages", file)
    if name is None and len(groups) > 1:
        cause = f"has several groups ({', '.join(groups)}), and a truth is of one"
        choose = Choice("To choose one", {"material": Blank("NAME")})
        raise InputError(cause, file=file, choices=[choose])
    if name is not None and name not in groups:
        raise InputError(f"has no group {quoted(name)}", suggest(name, groups), file)
    return groups[name or next(iter(groups))]
