"""One group's Weibull distribution, with limits from simulated repeats of its test."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from simbench.inference.calibration import resample
from simbench.inference.location_scale import LOG_SHAPE_RANGE
from simbench.inference.ranks import white_regression
from simbench.model.arrays import Array, stream
from simbench.model.distributions import Weibull, draw_z
from simbench.model.life_model import LifeModel
from simbench.model.protocol import Conditions, Stop
from simbench.model.roots import find_root
from simbench.model.sample import Sample
from simbench.strength.fits import LOCATION, SHAPE, Fits

EXACT, CALIBRATED, LARGE = "exact", "calibrated", "large-sample"
MOST_SIMULATED = 2000  # specimens
PIVOTS = 500_000  # values drawn for exact limits, over all repeats
REPEATS = 4000  # behind calibrated limits, the checks and the comparisons
REACH = 300.0  # in units of 1 / shape: a limit further out than this is open


@dataclass(frozen=True)
class GroupFit:
    """The sample has one group, whose times are the values. Its request has level and seed."""

    sample: Sample
    shape: float | None = None  # if known

    @property
    def name(self) -> str:
        return self.sample.protocol.groups[0].name

    @property
    def specimens(self) -> int:
        return int(self.sample.weight.sum())

    @cached_property
    def fit(self) -> Fits:
        return Fits.of(self.sample, self.shape)

    @property
    def ok(self) -> bool:
        return bool(self.fit.ok[0])

    @cached_property
    def kind(self) -> str:
        """Pivots are exact if all specimens failed, or the test ended with a failure."""
        values, failed = self.sample.time[0], self.sample.failed[0]
        if self.specimens > MOST_SIMULATED:
            return LARGE
        ended_at_failure = (values[~failed] == values[failed].max(initial=0)).all()
        return EXACT if self.sample.since is None and ended_at_failure else CALIBRATED

    def _simulated(self, draws: int) -> Sample:
        sample, (log_shape, log_scale) = self.sample, self.fit.maximum.params
        if self.kind == EXACT:
            group = replace(sample.protocol.groups[0], stop=Stop(failures=int(sample.failures[0])))
            sample = replace(sample, protocol=replace(sample.protocol, groups=(group,)))
        rng = stream(*sample.request.seed, "weibull")
        z = draw_z(Weibull(), rng, (1, draws, self.specimens))
        # At the reference stress, n plays no part.
        params = np.array([np.ones(1), log_shape, log_scale])
        return resample(sample, LifeModel(Conditions()), params, z)

    @cached_property
    def repeated(self) -> Sample:
        return self._simulated(REPEATS if self.specimens <= 500 else REPEATS // 4)

    @cached_property
    def repeats(self) -> Fits:
        return Fits.of(self.repeated, self.shape)

    @cached_property
    def _pivots(self) -> Fits:
        draws = PIVOTS // self.specimens
        return Fits.of(self._simulated(draws), self.shape) if draws > REPEATS else self.repeats

    def limits(self, z0: Array | None) -> Array:
        """(estimate, lower, upper) of the ln of each quantile, or of the shape."""
        estimate = self.fit.estimate(z0)
        if z0 is None and self.shape:
            return np.array([estimate, estimate * np.nan, estimate * np.nan])
        tails = 0.5 + self.sample.request.level * np.array([0.5, -0.5])
        if self.kind != EXACT:
            return np.vstack([estimate, self.by_signed_root(z0, tails)])
        pivots = self._pivots.take(np.flatnonzero(self._pivots.ok))
        error = pivots.estimate(z0 if z0 is None else z0[:, None]) - estimate[:, None]
        if z0 is not None:  # eq. 31
            error = error * np.exp(pivots.estimate(None) - self.fit.estimate(None))
        return np.vstack([estimate, estimate - np.quantile(error, tails, axis=1)])

    @np.errstate(all="ignore")
    def by_signed_root(self, z0: Array | None, tails: Array) -> Array:
        """Where the signed root of the deviance reaches its points at these shares (eq. 32)."""
        targets = [None] if z0 is None else list(z0[:, None])
        critical = np.tile([[NormalDist().inv_cdf(share)] for share in tails], len(targets))
        if self.kind == CALIBRATED:
            repeats = self.repeats.take(np.flatnonzero(self.repeats.ok))
            if repeats.ok.size < self.repeats.ok.size / 10:
                return critical * np.nan
            roots = [repeats.signed_root(own, self.fit.estimate(own))[0] for own in targets]
            simulated = np.nanquantile(roots, tails, axis=1)
            # Near the censoring limit the root follows the count of failures, in lumps, and its
            # simulated points can be far too close (Jeng and Meeker 2000).
            critical = np.where(critical * (simulated - critical) > 0, simulated, critical)
        critical, both = critical.ravel(), None if z0 is None else np.tile(z0, tails.size)
        fit = self.fit.take(np.zeros(critical.size, dtype=int))
        centre, se = fit.estimate(both), fit.se(both)

        def step(value: Array, which: Array) -> Array:
            root, slope = fit.take(which).signed_root(both if both is None else both[which], value)
            with np.errstate(all="ignore"):
                length = np.where(np.abs(root) > 1e-3, np.abs(root / slope), se[which])
            longest = np.abs(value - centre[which]) + se[which]
            move = np.clip((root - critical[which]) * length, -longest, longest)
            return np.where(np.isnan(move), (centre[which] - value) / 2, move)

        reach = REACH * np.exp(-fit.maximum.params[SHAPE])
        low, high = centre - reach, centre + reach
        if z0 is None:
            low, high = (np.full(critical.size, end) for end in LOG_SHAPE_RANGE)
        found = find_root(step, np.clip(centre - critical * se, low, high), low, high, 1e-5 * se)
        found = np.where(found < low + 1e-3 * se, -np.inf, found)
        return np.where(found > high - 1e-3 * se, np.inf, found).reshape(tails.size, -1)

    @cached_property
    def white(self) -> tuple[float, float]:
        """(scale, shape). A rank needs an exact value."""
        sample = self.sample
        if sample.since is not None:
            return np.nan, np.nan
        return white_regression(sample.time[0], sample.failed[0], sample.weight, self.shape)

    def shares(self) -> Array:
        """The share that fails by each record's value."""
        params, values = self.fit.maximum.params[:, 0], self.sample.time[0]
        if not self.ok:
            return np.full(values.size, 0.5)
        return Weibull().cdf(np.exp(params[SHAPE]) * (np.log(values) - params[LOCATION]))


def group_fits(sample: Sample, shape: float | None) -> list[GroupFit]:
    """Each with random numbers of its own."""
    fits = []
    for k in range(len(sample.protocol.groups)):
        own = sample.of_groups((k,)).with_request(seed=(*sample.request.seed, k))
        exact = own.since is None or np.isnan(own.since).all()
        fits.append(GroupFit(replace(own, since=None) if exact else own, shape))
    return fits
