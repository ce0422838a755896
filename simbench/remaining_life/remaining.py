"""Damage over a record, the chance of failure, and the remaining life of a survivor."""

from dataclasses import dataclass

import numpy as np

from simbench.model.arrays import Array, chunks, stream
from simbench.model.distributions import Distribution, of_object, of_specimen
from simbench.model.life_laws import LifeLaw
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, LifeModel
from simbench.model.names import LEVEL
from simbench.model.profiles import Path
from simbench.model.roots import find_root
from simbench.model.truth import Truth
from simbench.scenario.describe import quantile_name
from simbench.scenario.options import Size

SHARES = {"remaining_b10": 0.1, "remaining_median": 0.5}
DRAWS = 4000
BINS = 60  # of each covariate, when the record is condensed for the draws


@dataclass(frozen=True)
class Asked:
    level: float = LEVEL
    size: Size = Size()  # noqa: RUF009 (frozen)
    percentiles: tuple[float, ...] = ()

    @property
    def shares(self) -> dict[str, float]:
        return SHARES | {f"remaining_{quantile_name(p).lower()}": p for p in self.percentiles}


def log_damage(truth: Truth, path: Path) -> Array:
    """At each reading."""
    parts = [
        truth.settled.damage(path.part(own), truth.at.thickness, np.ones(1)).log_parts[:, 0]
        for own in chunks(path.start.size, 10)
    ]
    return np.logaddexp.accumulate(np.concatenate([[-np.inf], *parts]))


@np.errstate(over="ignore", divide="ignore", invalid="ignore")
def prognosis(
    distribution: Distribution, shape: Array, past: Array, log_rate: Array, asked: Asked
) -> dict[str, Array]:
    """From ln of the damage so far, and ln of the damage per second from now on."""
    z = np.clip(shape * past, -600, 25)
    none, one, ratio = np.zeros(1), np.ones(1), asked.size.ratio or 1.0
    found = {"damage": np.exp(past), "chance_of_failure": of_object(distribution.cdf(z), ratio)}
    for name, share in asked.shares.items():
        share = float(of_specimen(share, ratio))
        wanted = distribution.log_likelihood(z, none, one)[0] + np.log1p(-share)

        def step(x: Array, which: Array, wanted: Array = wanted) -> Array:
            log_survival, slope, _ = distribution.log_likelihood(x, none, one)
            return np.asarray((wanted[which] - log_survival) / slope)

        start = np.maximum(z, distribution.quantile(share))
        later = find_root(step, start, start - 1e-9, start + 5, 1e-13)
        found[name] = np.exp(np.maximum(later / shape, past) - log_rate) * -np.expm1(
            (z - later) / shape
        )
    return found


def fitted_model(truth: Truth, has_stress: bool) -> LifeModel | None:
    """The model that `fit` would have saved as this truth, if there is one."""
    if not isinstance(truth.law, LifeLaw) or truth.n.varies or truth.log_life.varies:
        return None
    terms = tuple(term for term, _ in truth.effects)
    return LifeModel(
        truth.at,
        terms,
        has_stress,
        truth.law,
        distribution=truth.distribution,
    )


def parameters_of(truth: Truth, model: LifeModel) -> Array:
    theta = [truth.local_n(truth.at)] * model.with_n + [c for _, c in truth.effects]
    return np.array([*theta, np.log(truth.shape), truth.log_life(0.0)])


def prognosis_limits(
    model: LifeModel,
    params: Array,
    covariance: Array,
    paths: tuple[Path, Path],
    seed: int,
    asked: Asked,
) -> dict[str, Array]:
    """(lower, upper), from draws of the fitted parameters. `paths` are the past and the future.

    The draws are normal in (shape, shape · theta, shape · ln life), in which the likelihood is
    nearly quadratic, so that n keeps its long upper tail.
    """
    theta = params[:LOG_SHAPE, None]
    noise = (
        stream(seed, "life")
        .multivariate_normal(np.zeros(len(covariance)), covariance, DRAWS, check_valid="ignore")
        .T
    )
    stretch = np.maximum(1 + noise[LOG_SHAPE], 0.02)
    moved = theta + noise[:LOG_SHAPE] / stretch
    moved[: model.with_n] = moved[: model.with_n].clip(*model.n_range)
    totals = []
    for path in paths:
        covariates = model.covariates(path)
        sums = _log_sum(np.hstack([theta, moved]), *_condensed(covariates, path.duration))
        fitted = _log_sum(theta, covariates, path.duration) - params[LOG_LIFE]
        totals.append(fitted + sums[1:] - sums[0] - noise[LOG_LIFE] / stretch)
    shape, log_rate = np.exp(params[LOG_SHAPE]) * stretch, totals[1] - np.log(paths[1].end[-1])
    tail = round((1 - asked.level) / 2, 12)
    return {
        name: np.quantile(values, [tail, 1 - tail], method="nearest")
        for name, values in prognosis(model.distribution, shape, totals[0], log_rate, asked).items()
    }


def _condensed(covariates: Array, time: Array) -> tuple[Array, Array]:
    """Mean covariates and total time of each bin. A dead line is a bin of its own."""
    covariates, time = covariates[:, time > 0], time[time > 0]
    key = np.zeros(time.size, dtype=np.int64)
    for row in covariates:
        live = row[row > -400] if (row > -400).any() else row
        bins = np.floor((row - live.max()) / (np.ptp(live) + 1e-300) * BINS).clip(-BINS - 1)
        key = np.unique(key * 2 * BINS + bins, return_inverse=True)[1]
    weight = np.bincount(key, time)
    return np.array([np.bincount(key, time * row) for row in covariates]) / weight, weight


def _log_sum(theta: Array, covariates: Array, time: Array) -> Array:
    parts = []
    for part in chunks(theta.shape[1], time.size):
        rates = theta[:, part].T @ covariates
        peak = rates.max(axis=1)
        parts.append(peak + np.log(np.exp(rates - peak[:, None]) @ time))
    return np.concatenate(parts)
