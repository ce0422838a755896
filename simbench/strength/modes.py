"""A group's modes of failure: a fit for each, and the distribution under all of them together."""

from dataclasses import replace

import numpy as np

from simbench.inference.competing_modes import (
    line_levels,
    quantiles_together,
    sample_of_mode,
    z_grid,
)
from simbench.model.arrays import Array, chunks
from simbench.reading.targets.values import Values
from simbench.strength.group import GroupFit


def mode_fits(values: Values, groups: list[GroupFit]) -> list[GroupFit]:
    """A fit for each mode of each group, named like "neat, void", or like "void" in one group."""
    modes, whole = values.measured.modes, values.measured.sample
    assert modes is not None
    in_sheet_order = np.argsort(values.measured.rows)
    of_failures = modes[in_sheet_order][whole.failed[0, in_sheet_order]]
    names = [name for name in dict.fromkeys([*of_failures, *modes]) if name]  # flashovers last
    fits = []
    for group, specimens in zip(groups, whole.protocol.slices, strict=True):
        for name in names:
            with_since = replace(group.sample, since=values.since[None, specimens])
            sample = sample_of_mode(with_since, modes[specimens], name)
            # A mode that has all the failures gets the very limits that its group has.
            if (sample.failed != group.sample.failed).any():
                sample = sample.with_request(seed=(*sample.request.seed, name))
            fits.append(replace(group, sample=sample, mode=name, is_alone=len(groups) == 1))
    return fits


def limits_together(modes: list[GroupFit], z0: Array) -> Array:
    """As `GroupFit.limits`, under all these modes of one group. Each must have a fit."""
    if len(modes) == 1:
        return modes[0].limits(z0)
    grid = z_grid(z0)
    return quantiles_together([_lines(mode, grid) for mode in modes], grid, z0)


def _lines(mode: GroupFit, grid: Array) -> Array:
    """The mode's lower and upper limits, as `quantiles_together` takes them."""
    levels = np.array(line_levels(mode.sample.request.level))
    tails = 0.5 + np.concatenate([levels, -levels]) / 2
    parts = chunks(grid.size, tails.size * mode.sample.time.size)
    estimate, *limits = np.hstack([mode.limits(grid[part], tails) for part in parts])
    return np.array([[estimate, *limits[: levels.size]], [estimate, *limits[levels.size :]]])
