"""The profile likelihood of n over its whole range, so that no maximum is missed.

Every replicate is evaluated on one coarse grid, where a single table of exposures serves them
all. Value, slope and curvature at the grid then give a quintic through each cell.
"""

from dataclasses import dataclass

import numpy as np

from simbench.inference.likelihood import Likelihood
from simbench.inference.newton import QuadraticProfile
from simbench.model.arrays import Array
from simbench.model.life_model import LOG_SHAPE

CELL_WIDTH = 0.6  # in ln(n + 1)
SUBDIVISIONS = 8


@dataclass(frozen=True)
class ProfileGrid:
    s: Array  # the grid, in ln(n + 1)
    params: Array  # (parameters, grid, replicates)
    value: Array  # (grid, replicates)
    curve: Array  # (fine grid, replicates), interpolated

    @staticmethod
    def of(likelihood: Likelihood) -> "ProfileGrid":
        low, high = np.log1p(likelihood.model.n_range)
        s = np.linspace(low, high, 1 + max(4, int(np.ceil((high - low) / CELL_WIDTH))))
        grid = np.expm1(s)
        width = s[1] - s[0]
        grid[[0, -1]] = likelihood.model.n_range
        free, profiled = likelihood.roles([0])
        guess = likelihood.blank()
        params_on_grid = []
        derivatives = []
        for n in grid:
            guess[0] = n
            point = likelihood.climb(guess, [0], tolerance=1e-3)[0]
            profile = QuadraticProfile.of(point, profiled + free)
            slope = profile.gradient[0] * (n + 1)
            curvature = -profile.information[0, 0] * (n + 1) ** 2
            derivatives.append(
                [point.value + profile.gain, slope * width, (curvature + slope) * width**2]
            )
            params_on_grid.append(point.params)
            step = np.zeros_like(guess)
            step[0] = (n + 1) * width
            step = np.nan_to_num(np.clip(profile.complete(step), -likelihood.bounds.max_step, 1e3))
            step[LOG_SHAPE] = np.clip(step[LOG_SHAPE], -width, width)
            step[:LOG_SHAPE] = np.minimum(step, likelihood.bounds.max_step)[:LOG_SHAPE]
            guess = likelihood.bounds.clip(point.params + step)
            lost = ~np.isfinite(guess).all(axis=0)
            if lost.any():
                guess[:, lost] = likelihood.blank()[:, lost]
        knots = np.array(derivatives)
        value = np.where(np.isfinite(knots[:, 0]), knots[:, 0], -np.inf)
        return ProfileGrid(s, np.stack(params_on_grid, axis=1), value, _quintic(knots, value))

    def take(self, which: Array) -> "ProfileGrid":
        arrays = (self.params, self.value, self.curve)
        return ProfileGrid(self.s, *(array.take(which, axis=-1) for array in arrays))

    def params_at(self, position: Array, replicate: Array) -> Array:
        """Parameters to start from at these positions on the fine grid."""
        cell = np.minimum((position // SUBDIVISIONS).astype(int), self.s.size - 2)
        share = position / SUBDIVISIONS - cell
        left, right = self.params[:, cell, replicate], self.params[:, cell + 1, replicate]
        params = np.where(np.isfinite(right), left + (right - left) * share, left)
        n = np.expm1(self.s[cell] + share * (self.s[1] - self.s[0]))
        params[0] = np.where(share == 1, right[0], np.where(share == 0, left[0], n))
        return params

    def params_near(self, n: Array) -> Array:
        """Parameters to start from at each n, for the first replicate."""
        position = np.interp(np.log1p(n), self.s, SUBDIVISIONS * np.arange(self.s.size))
        return self.params_at(position, np.zeros(n.size, dtype=int))

    def peaks(self) -> tuple[Array, Array]:
        """Every local maximum worth climbing: its replicate, and parameters near it."""
        padded = np.pad(self.curve, ((1, 1), (0, 0)), constant_values=-np.inf)
        peak = (self.curve > padded[:-2]) & (self.curve >= padded[2:])
        peak &= self.curve > self.value.max(axis=0) - 5
        peak[0] |= ~peak.any(axis=0)
        replicate, position = np.nonzero(peak.T)
        before, here, after = (padded[position + k, replicate] for k in range(3))
        vertex = np.nan_to_num((after - before) / (2 * (2 * here - before - after)), posinf=0)
        return replicate, self.params_at(position + np.clip(vertex, -0.5, 0.5), replicate)


def _quintic(knots: Array, value: Array) -> Array:
    """Interpolate each cell from the value, slope and curvature at both its ends."""
    t = np.arange(SUBDIVISIONS)[:, None] / SUBDIVISIONS
    curve = np.zeros((value.shape[0] - 1, SUBDIVISIONS, value.shape[1]))
    for end, x, sign in ((knots[:-1], t, 1), (knots[1:], 1 - t, -1)):
        basis = (1 - x) ** 3 * np.array([1 + 3 * x + 6 * x * x, sign * x * (1 + 3 * x), x * x / 2])
        for order in range(3):
            curve += basis[order] * end[:, order, None]
    curve = np.where(np.isfinite(curve), curve, -np.inf)
    curve[:, 0] = value[:-1]
    return np.concatenate([curve.reshape(-1, value.shape[1]), value[-1:]])
