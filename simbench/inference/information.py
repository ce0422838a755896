"""The expected information, and the expected time on test, of one specimen of a group.

The group's outcomes are laid out as quadrature nodes, weighted by their probability. The
likelihood's observed information on that sample is the expected Fisher information (eq. 24).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from simbench.inference.exposure import dot
from simbench.inference.likelihood import Likelihood
from simbench.model.arrays import Array
from simbench.model.damage import Damage
from simbench.model.distributions import Distribution
from simbench.model.draw import failure_times
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.profiles import FOREVER, Path
from simbench.model.protocol import Group, Protocol
from simbench.model.sample import Request, Sample

CUTS = np.array([1e-7, 1e-5, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.995, 1 - 1e-4, 1 - 1e-7])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(3)
MOST_EDGES = 60


@dataclass(frozen=True)
class ExpectedOutcomes:
    """The last record is the survivor."""

    group: Group
    time: Array
    weight: Array
    probability: Array  # of failing by each time but the last
    median: float  # of the failure time, were the test never stopped

    @staticmethod
    def of(
        group: Group,
        damage_along: Callable[[Path], Damage],
        distribution: Distribution,
        shape: float,
    ) -> "ExpectedOutcomes":
        cuts = distribution.quantile(CUTS)
        last = failure_times(group, lambda path, _: damage_along(path), cuts[-1:, None] / shape)
        end = min(last[0, 0], group.limit, FOREVER / 2)
        path = group.path_until(end)
        damage = damage_along(path)
        # Exposure has a kink at every step, so each step gets nodes of its own.
        edges = path.start[(path.start > 0) & (path.start < end)]
        edges = edges[:: 1 + edges.size // MOST_EDGES]
        *jumps, top = shape * damage.log_damage(np.append(edges, end)[:, None])[:, 0]
        breaks = np.unique(np.clip([*cuts, *jumps], min(cuts[0], top - 5), top))
        breaks = np.union1d(breaks, [min(cuts[0], top - 5), top])
        z = breaks[:-1, None] + np.diff(breaks)[:, None] * (NODES + 1) / 2
        density = (
            WEIGHTS * np.exp(distribution.log_likelihood(z, np.ones(1), np.ones(1))[0]) + 1e-300
        )
        share = (
            np.diff(distribution.cdf(breaks))[:, None]
            * density
            / density.sum(axis=1, keepdims=True)
        )
        *time, median = damage.time_at(np.append(z, distribution.quantile(0.5))[:, None] / shape)[
            :, 0
        ]
        weight = np.append(share, 1 - distribution.cdf(np.array(top)))
        times = np.minimum([*time, end], end)
        return ExpectedOutcomes(
            group, times, weight, distribution.cdf(z.ravel()), min(median, 100 * end)
        )

    def misspecification(self, model: LifeModel, params: Array) -> Array:
        """How far (ln shape, ln life) would have to move for the model to match these outcomes."""
        path = self.group.path_until(self.time[-1])
        modelled = model.damage(path, params).log_damage(self.time[:-1, None])[:, 0]
        due = model.distribution.quantile(self.probability.clip(1e-300, 1 - 1e-12)) / np.exp(
            params[LOG_SHAPE]
        )
        share = np.sqrt(self.weight[:-1] / self.weight[:-1].sum()) if self.weight[:-1].any() else 1
        slope, intercept = np.polyfit(due, modelled, 1, w=share + np.zeros(due.size))
        return np.array([-np.log(max(slope, 1e-3)), intercept])

    def time_moment(self, order: int) -> float:
        return float(self.weight @ self.time**order)

    def slowest_of(self, specimens: int) -> Array:
        """The weights of the times for the last of so many to end."""
        return np.diff(self.weight.cumsum().clip(0, 1) ** specimens, prepend=0)

    def information(self, model: LifeModel, params: Array) -> tuple[Array, float]:
        """At `params`: the information, and ln of the life at the conditions under which
        specimens fail, which is the time scale that the group probes."""
        protocol = Protocol("", (replace(self.group, specimens=self.time.size),))
        failed = np.arange(self.time.size) < self.time.size - 1
        sample = Sample(
            protocol, self.time[None], failed[None], Request(model.at), count=self.weight
        )
        likelihood = Likelihood.of(sample, model)
        with np.errstate(all="ignore"):
            point = likelihood.evaluate(params, [LOG_SHAPE, LOG_LIFE])
            log_rate = (
                dot(params[:LOG_SHAPE], likelihood.failure_covariates) / self.weight[:-1].sum()
            )
        return point.information[..., 0], (params[LOG_LIFE] - log_rate)[0]
