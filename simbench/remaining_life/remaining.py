"""Damage over a record, the chance of failure, and the remaining life of a survivor."""

from dataclasses import dataclass

import numpy as np

from simbench.model.arrays import Array, chunks
from simbench.model.distributions import Distribution, object_share, specimen_share
from simbench.model.names import LEVEL
from simbench.model.profiles import Path
from simbench.model.roots import find_root
from simbench.model.truth import Truth
from simbench.scenario.describe import quantile_name
from simbench.scenario.options import Size

USUAL_SHARES = {"remaining_b10": 0.1, "remaining_median": 0.5}


@dataclass(frozen=True)
class PrognosisRequest:
    level: float = LEVEL
    size: Size = Size()  # noqa: RUF009 (frozen)
    percentiles: tuple[float, ...] = ()

    @property
    def shares(self) -> dict[str, float]:
        """For each remaining life, the share of survivors that fail within it."""
        requested = {f"remaining_{quantile_name(p).lower()}": p for p in self.percentiles}
        return USUAL_SHARES | requested


def log_damage(truth: Truth, path: Path) -> Array:
    """The ln of the damage that has been done by each reading."""
    parts = []
    for chunk in chunks(path.start.size, 10):
        damage = truth.settled.damage(path.part(chunk), truth.at.thickness, np.ones(1))
        # A law with a bend cuts each segment in two.
        by_segment = damage.log_parts.reshape(chunk.stop - chunk.start, -1)
        parts.append(np.logaddexp.reduce(by_segment, axis=1))
    return np.logaddexp.accumulate(np.concatenate([[-np.inf], *parts]))


@np.errstate(over="ignore", divide="ignore", invalid="ignore")
def prognosis(
    distribution: Distribution,
    shape: Array,
    log_past: Array,
    log_rate: Array,
    request: PrognosisRequest,
) -> dict[str, Array]:
    """The damage, the chance of failure, and each remaining life in seconds.

    `log_past` is the ln of the damage so far, and `log_rate` that of the damage per second from
    now on.
    """
    z_now = np.clip(shape * log_past, -600, 25)
    size_ratio = request.size.ratio or 1.0
    measures = {
        "damage": np.exp(log_past),
        "chance_of_failure": object_share(distribution.cdf(z_now), size_ratio),
    }
    for name, share in request.shares.items():
        z_later = _z_when_failed(distribution, z_now, float(specimen_share(share, size_ratio)))
        # (later damage - damage so far) / rate, in a form that keeps its digits if they are close.
        from_new = np.exp(np.maximum(z_later / shape, log_past) - log_rate)
        measures[name] = from_new * -np.expm1((z_now - z_later) / shape)
    return measures


def _z_when_failed(distribution: Distribution, z_now: Array, share: float) -> Array:
    """The z by which this share of the survivors at `z_now` will have failed."""
    no_failure, one_survivor = np.zeros(1), np.ones(1)  # whose likelihood is the survival
    target = distribution.log_likelihood(z_now, no_failure, one_survivor)[0] + np.log1p(-share)

    def newton_step(z: Array, which: Array) -> Array:
        log_survival, slope, _ = distribution.log_likelihood(z, no_failure, one_survivor)
        return np.asarray((target[which] - log_survival) / slope)

    start = np.maximum(z_now, distribution.quantile(share))
    return find_root(newton_step, start, start - 1e-9, start + 5, 1e-13)
