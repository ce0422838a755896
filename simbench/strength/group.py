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
from simbench.strength.fits import LOCATION, SHAPE, Fits, fewest_failures

EXACT, CALIBRATED, LARGE = "exact", "calibrated", "large-sample"
CHI_SQUARE, ONE_SIDED = "chi-square", "one-sided"  # kinds of limits under a known shape
MOST_SIMULATED = 2000  # specimens
PIVOTS = 500_000  # values drawn for exact limits, over all repeats
REPEATS = 4000  # behind calibrated limits, the checks and the comparisons
REACH = 300.0  # in units of 1 / shape: a limit further out than this is open
WHY_NO_FIT = {  # by status
    "too_few_failures": "too few failures",
    "not_identifiable": "the failures may all lie at one value, and show no scatter",
}


@dataclass(frozen=True)
class GroupFit:
    """The sample has one group. Its `time` holds the values, even if they are strengths."""

    sample: Sample
    shape: float | None = None  # if known
    index: int = 0  # among the sheet's groups
    mode: str = ""  # of failure, if the sample counts the other modes as survivors
    is_alone: bool = False  # the sheet has no other group, so a mode needs only its own name

    @property
    def group_name(self) -> str:
        return self.sample.protocol.groups[0].name

    @property
    def name(self) -> str:
        if not self.mode:
            return self.group_name
        return self.mode if self.is_alone else f"{self.group_name}, {self.mode}"

    @property
    def specimens(self) -> int:
        return int(self.sample.weight.sum())

    @cached_property
    def fit(self) -> Fits:
        return Fits.of(self.sample, self.shape)

    @property
    def ok(self) -> bool:
        return bool(self.fit.ok[0])

    @property
    def status(self) -> str:
        if self.ok:
            return "ok"
        if self.sample.failures[0] < fewest_failures(self.shape):
            return "too_few_failures"
        return "not_identifiable"

    @cached_property
    def kind(self) -> str:
        """How far simulation can go. It is exact if all failed, or a failure ended the test."""
        if self.specimens > MOST_SIMULATED:
            return LARGE
        return EXACT if self.sample.since is None and self._ended_at_failure else CALIBRATED

    @property
    def _ended_at_failure(self) -> bool:
        values, failed = self.sample.time[0], self.sample.failed[0]
        return bool((values[~failed] == values[failed].max(initial=0)).all())

    @property
    def kind_of_limits(self) -> str | None:
        """None if there are no limits."""
        if self.shape and not self.sample.failed.any():
            return ONE_SIDED
        if not self.ok:
            return None
        if self.shape and self.sample.since is None:
            return EXACT if self._ended_at_failure else CHI_SQUARE
        return self.kind

    def _simulated(self, draws: int) -> Sample:
        """So many repeats of the test, on the fitted Weibull."""
        sample = self.sample
        log_shape, log_scale = self.fit.maximum.params
        if self.kind == EXACT:
            group = replace(sample.protocol.groups[0], stop=Stop(failures=int(sample.failures[0])))
            sample = replace(sample, protocol=replace(sample.protocol, groups=(group,)))
        rng = stream(*sample.request.seed, "weibull")
        z = draw_z(Weibull(), rng, (1, draws, self.specimens))
        # At the reference stress, n plays no part.
        params = np.array([np.ones(1), log_shape, log_scale])
        return resample(sample, LifeModel(Conditions()), params, z)

    @cached_property
    def repeated_samples(self) -> Sample:
        return self._simulated(REPEATS if self.specimens <= 500 else REPEATS // 4)

    @cached_property
    def repeated_fits(self) -> Fits:
        return Fits.of(self.repeated_samples, self.shape)

    @cached_property
    def _pivots(self) -> Fits:
        draws = PIVOTS // self.specimens
        if draws <= REPEATS:
            return self.repeated_fits
        return Fits.of(self._simulated(draws), self.shape)

    def limits(self, z0: Array | None, tails: Array | None = None) -> Array:
        """Three rows: the estimate, the lower and the upper limit of each target (see Fits).

        With `tails`, there is a limit for each: the chance that the truth lies above it.
        """
        level = self.sample.request.level
        if z0 is None and self.shape:
            return np.array([[np.log(self.shape)], [np.nan], [np.nan]])
        if z0 is not None and self.kind_of_limits == ONE_SIDED:
            lower = self._by_chi_square(z0, np.array([level]))[0]
            return np.array([lower * np.nan, lower, np.full_like(lower, np.inf)])
        estimate = self.fit.estimate(z0)
        if tails is None:
            tails = 0.5 + level * np.array([0.5, -0.5])
        if z0 is not None and self.shape and self.sample.since is None:
            return np.vstack([estimate, self._by_chi_square(z0, tails)])
        if self.kind != EXACT:
            return np.vstack([estimate, self.by_signed_root(z0, tails)])
        pivots = self._pivots.take(np.flatnonzero(self._pivots.ok))
        error = pivots.estimate(z0 if z0 is None else z0[:, None]) - estimate[:, None]
        if z0 is not None:  # eq. 31
            error = error * np.exp(pivots.estimate(None) - self.fit.estimate(None))
        return np.vstack([estimate, estimate - np.quantile(error, tails, axis=1)])

    def _by_chi_square(self, z0: Array, tails: Array) -> Array:
        """Limits under a known shape, with a row for each tail (eq. 48).

        Then value ^ shape is exponential, and its sum over scale ^ shape is half a chi-square on
        two degrees of freedom for each failure. Unless a failure ended the test, a lower limit
        allows for one more failure, just after the end.
        """
        from scipy.special import gammaincinv, logsumexp

        assert self.shape
        sample = self.sample
        log_sum = logsumexp(self.shape * np.log(sample.time[0]), b=sample.weight)
        failures = np.full(tails.size, sample.failures[0])
        if not self._ended_at_failure:
            failures[(tails > 0.5) | (failures == 0)] += 1
        return np.asarray(
            (log_sum - np.log(gammaincinv(failures, tails))[:, None] + z0) / self.shape
        )

    @np.errstate(all="ignore")
    def by_signed_root(self, z0: Array | None, tails: Array) -> Array:
        """Limits from the signed root of the deviance (eq. 32), with a row for each tail."""
        critical = self._critical_roots(z0, tails)
        if np.isnan(critical).all():
            return critical
        # All the limits are solved for together, as one batch of copies of the fit.
        critical = critical.ravel()
        targets = None if z0 is None else np.tile(z0, tails.size)
        fit = self.fit.take(np.zeros(critical.size, dtype=int))
        centre = fit.estimate(targets)
        se = fit.se(targets)

        def newton_step(value: Array, which: Array) -> Array:
            unsolved = None if targets is None else targets[which]
            root, slope = fit.take(which).signed_root(unsolved, value)
            length = np.where(np.abs(root) > 1e-3, np.abs(root / slope), se[which])
            longest = np.abs(value - centre[which]) + se[which]
            move = np.clip((root - critical[which]) * length, -longest, longest)
            return np.where(np.isnan(move), (centre[which] - value) / 2, move)

        if z0 is None:
            low, high = (np.full(critical.size, end) for end in LOG_SHAPE_RANGE)
        else:
            reach = REACH * np.exp(-fit.maximum.params[SHAPE])
            low, high = centre - reach, centre + reach
        start = np.clip(centre - critical * se, low, high)
        limits = find_root(newton_step, start, low, high, 1e-5 * se)
        limits = np.where(limits < low + 1e-3 * se, -np.inf, limits)
        return np.where(limits > high - 1e-3 * se, np.inf, limits).reshape(tails.size, -1)

    def _critical_roots(self, z0: Array | None, tails: Array) -> Array:
        """The signed root's quantiles, (tails, targets). NaN if too few repeats have a fit."""
        targets = [None] if z0 is None else list(z0[:, None])
        normal = np.tile([[NormalDist().inv_cdf(share)] for share in tails], len(targets))
        if self.kind != CALIBRATED:
            return normal
        repeats = self.repeated_fits.take(np.flatnonzero(self.repeated_fits.ok))
        if repeats.ok.size < self.repeated_fits.ok.size / 10:
            return np.full_like(normal, np.nan)
        roots = [repeats.signed_root(target, self.fit.estimate(target))[0] for target in targets]
        simulated = np.nanquantile(roots, tails, axis=1)
        # Near the censoring limit the root follows the count of failures, in lumps, and its
        # simulated quantiles can be far too narrow (Jeng and Meeker 2000). So take the wider.
        return np.where(normal * (simulated - normal) > 0, simulated, normal)

    @cached_property
    def white(self) -> tuple[float, float]:
        """The scale and shape by White's regression. NaN for intervals, which have no rank."""
        sample = self.sample
        if sample.since is not None:
            return np.nan, np.nan
        return white_regression(sample.time[0], sample.failed[0], sample.weight, self.shape)

    def shares(self) -> Array:
        """The share that fails by each record's value."""
        params = self.fit.maximum.params[:, 0]
        values = self.sample.time[0]
        if not self.ok:
            return np.full(values.size, 0.5)
        return Weibull().cdf(np.exp(params[SHAPE]) * (np.log(values) - params[LOCATION]))


def group_fits(sample: Sample, shape: float | None) -> list[GroupFit]:
    """A fit for each group of the sample. Each has a random stream of its own."""
    fits = []
    for index in range(len(sample.protocol.groups)):
        group = sample.of_groups((index,)).with_request(seed=(*sample.request.seed, index))
        if group.since is None or np.isnan(group.since).all():
            group = replace(group, since=None)
        fits.append(GroupFit(group, shape, index))
    return fits
