"""The expected information, and the expected time on test, of one specimen of a group.

The group's outcomes are laid out as quadrature nodes, weighted by their probability. The
likelihood's observed information on that sample is the expected Fisher information (eq. 24).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simbench.inference.exposure import CovariatePath, Exposure
from simbench.inference.location_scale import Observations
from simbench.inference.pieces import dot
from simbench.model.arrays import Array
from simbench.model.damage import Damage
from simbench.model.distributions import Distribution
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.profiles import FOREVER, Path
from simbench.model.protocol import Group

CUTS = np.array([1e-7, 1e-5, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.995, 1 - 1e-4, 1 - 1e-7])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(3)
MOST_EDGES = 60
SCATTER_WEIGHT = 3.0  # see `misspecification`; chosen to match simulated staircases
NEARLY_ALL = 0.99  # of a group's specimens


@dataclass(frozen=True)
class ExpectedOutcomes:
    """Arrays are (records, materials), and the last record is the survivor."""

    path: Path
    time: Array
    weight: Array
    probability: Array  # of failing by each time but the last
    median: Array  # of the failure time, were the test never stopped
    shortest_life: Array  # ln of the life at the highest stress that NEARLY_ALL do not pass

    @staticmethod
    def of(
        group: Group,
        damage_along: Callable[[Path], Damage],
        distribution: Distribution,
        shape: Array,
    ) -> "ExpectedOutcomes":
        """`damage_along` gives a column for each material."""
        cuts = distribution.quantile(CUTS)[:, None] + 0 * shape
        path, damage = _far_enough(group, damage_along, cuts[-1] / shape)
        end = np.minimum(damage.time_at(cuts[-1] / shape), min(group.limit, FOREVER / 2))
        if path.is_cut_short:  # the draws of such a group refuse it, if they get this far
            end = np.minimum(end, path.end[-1])
        # Exposure has a kink at every step, so each step gets nodes of its own.
        steps = np.searchsorted(path.start, end) - 1
        stride = 1 + steps // MOST_EDGES
        edges = 1 + stride * np.arange(np.ceil(steps / stride).max(), dtype=int)[:, None]
        kinks = np.where(edges <= steps, path.start.take(edges, mode="clip"), end)
        jumps = shape * damage.log_damage(np.vstack([kinks, end]))
        top = jumps[-1]
        bottom = np.minimum(cuts[0], top - 5)
        breaks = np.sort(np.clip(np.vstack([bottom, cuts, jumps]), bottom, top), axis=0)
        breaks = breaks[np.append(True, (breaks[1:] != breaks[:-1]).any(axis=1))]
        z = breaks[:-1, None] + np.diff(breaks, axis=0)[:, None] * (NODES[:, None] + 1) / 2
        one = np.ones(1)
        density = WEIGHTS[:, None] * np.exp(distribution.log_likelihood(z, one, one)[0]) + 1e-300
        share = np.diff(distribution.cdf(breaks), axis=0)[:, None] * density
        share, z = (
            array.reshape(-1, shape.size) for array in (share / density.sum(axis=1)[:, None], z)
        )
        marks = distribution.quantile(np.array([[0.5], [NEARLY_ALL]])) + 0 * shape
        time = damage.time_at(np.vstack([z, marks]) / shape)
        median, late = time[-2:]
        return ExpectedOutcomes(
            path.until(end.max()),
            np.vstack([np.minimum(time[:-2], end), end]),
            np.vstack([share, 1 - distribution.cdf(top)]),
            distribution.cdf(z),
            np.minimum(median, 100 * end),
            damage.log_shortest_life(np.minimum(late, end)),
        )

    @np.errstate(all="ignore")
    def misspecification(self, model: LifeModel, params: Array) -> Array:
        """How far ln life would have to move for the model to match each material.

        Where the gap in ln damage differs from failure to failure, as on a staircase that climbs
        past a bend, its scatter counts too. The mean alone understates the bias of a small test.
        """
        weight = self.weight[:-1] + 1e-300
        modelled = model.damage(self.path, params).log_damage(self.time[:-1]).clip(-700, 700)
        required = model.distribution.quantile(self.probability.clip(1e-300, 1 - 1e-12))
        gap = modelled - required / np.exp(params[LOG_SHAPE])
        mean = np.average(gap, axis=0, weights=weight)
        variance = np.average((gap - mean) ** 2, axis=0, weights=weight)
        return np.asarray(np.sign(mean) * np.sqrt(mean**2 + SCATTER_WEIGHT * variance))

    def slowest_of(self, specimens: int) -> Array:
        """The probability of each time, for the last of so many specimens to end."""
        return np.diff(self.weight.cumsum(axis=0).clip(0, 1) ** specimens, axis=0, prepend=0)

    def information(self, model: LifeModel, params: Array) -> tuple[Array, Array]:
        """One specimen's information at each material's `params`, and the time scale probed.

        That scale is ln of the life at the mean conditions under which the specimens fail.
        """
        records = len(self.time)
        theta = params[:LOG_SHAPE]
        paths = [CovariatePath.of(model, self.path)]
        exact = self.weight.copy()
        exact[-1] = 0
        observations = Observations(exact, self.weight, distribution=model.distribution)
        with np.errstate(all="ignore"):
            exposure = Exposure.of(model, paths, [slice(0, records)], np.ones(records), self.time)
            y, mean, covariance = exposure.log_exposure(theta)
            point = observations.evaluate(y, params[LOG_SHAPE:], mean, covariance)
            mean_x = exposure.covariate_sums(exact) / exact.sum(axis=0)
        return np.moveaxis(point.information, -1, 0), params[LOG_LIFE] - dot(theta, mean_x)


def _far_enough(
    group: Group, damage_along: Callable[[Path], Damage], log_damage: Array
) -> tuple[Path, Damage]:
    """A path that does this damage, or reaches the group's end."""
    steps = 2 * MOST_EDGES
    while True:
        damage = damage_along(path := group.path(steps))
        is_short = path.climbs_on and path.end[-1] < group.limit
        if not (is_short and (log_damage > damage.cumulative[-1]).any()):
            return path, damage
        steps *= 4
