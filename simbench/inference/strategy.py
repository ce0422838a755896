"""Choose each specimen from the results so far, for a whole batch of campaigns."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from simbench.inference.belief import DRAWS, Belief, Guess
from simbench.inference.cautious import small_sample_cutoff
from simbench.inference.contract import Status
from simbench.inference.intervals import critical_z, likelihood_ratio
from simbench.inference.likelihood import StraightLikelihood
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.inference.outlook import CampaignState, Outlook
from simbench.model.arrays import Array, total
from simbench.model.life_model import LifeModel
from simbench.model.limits import Limits
from simbench.model.sample import Sample

FIRST_QUICK = 4  # quick specimens before any hold
CRAMPED = 0.5  # a hold that would get less than this of its share waits for a running specimen
FIRST_HOLD_FAILS = 0.75  # until a hold has failed, each must have at least this chance to fail
FIRST_TRY = 0.5  # the most of the time that is staked on one hold, until one has failed
# A share of time costs the other holds twice their distance in ln life. Far out, the belief is too
# sure of long lives, and a higher price does better in simulation: (distances, factors).
PRICE = (2, 3), (2, 2.7)
TRIED_LIVES = np.array([-4, -3, -2.3, -1.7, -1.2, -0.8, -0.5, -0.25, 0, 0.25, 0.5, 0.8])  # in ln
LEAST_CHANCE = 0.15  # no specimen is started with less chance to fail in the time that is left
FEWEST_TO_STOP = 12  # failures. With fewer, a narrow interval is too often luck
# With a shortest life. The first ramp takes this share of the time to reach the top stress, but
# within these multiples of what would keep to that life there.
SEARCH_SHARE, SEARCH_TIMES = 0.02, (2, 8)
DEAR = 0.2  # the most of the specimen time that such ramps may take side by side
PATIENCE = 6.0  # a quick hold is given up after so many of its lives


class Step(IntEnum):
    quick = 0
    middle = 1
    long = 2
    wait = 3  # for a running specimen
    no_specimens = 4
    no_time = 5
    precise = 6


@dataclass(frozen=True)
class NextTest:
    """What to test next, with one value for each campaign."""

    step: Array
    specimens: Array
    rate: Array
    level: Array
    stop: Array
    times: Array  # (draws, campaigns), were it never stopped
    final_error: Array  # the standard error of ln n to expect at the end


@dataclass(frozen=True)
class Strategy:
    limits: Limits  # with a top stress and a rate
    guess: Guess = field(default_factory=Guess)
    three_scales: bool = False
    precision: float | None = None  # the wanted half-width of n's interval, as a share
    dial: float = 1.0  # the unit in which stresses are set

    def belief(self, sample: Sample) -> Belief:
        failed = np.ascontiguousarray(sample.failed.T) * sample.weight[:, None]
        return Belief.of(
            StraightLikelihood.of(sample, LifeModel(sample.request.at)), failed, self.guess
        )

    @np.errstate(all="ignore")
    def choose(self, progress: CampaignState, belief: Belief | None = None) -> NextTest:
        """The next step of each campaign.

        An earlier `belief` may be passed again if the only new specimens have just been started.
        """
        limits = self.limits
        belief = belief or self.belief(progress.sample)
        outlook = Outlook(progress, limits, belief, *self._quickest(belief, progress.sample))
        split = outlook.split
        is_busy = outlook.running.any(axis=0)
        quick = self._wants_quick(outlook)
        middle = self._wants_middle(outlook)
        together = self._together(outlook, quick)
        stop = self._hold_stop(outlook, together)
        between = np.exp((outlook.quick_life + np.log(split.share)) / 2)
        short = rounded_time(8 * (between + outlook.quick_time))
        stop = np.where(middle, np.minimum(stop, short), stop)
        cramped = ~(stop > CRAMPED * split.share) & ~middle & is_busy
        quick |= (cramped & (split.quick > 0)) | ~(stop > 1.5 * outlook.quick_time)

        level = np.where(middle, belief.level_lasting(between), self._hold_level(outlook, stop))
        level = np.minimum(self._level(level), outlook.quick_level)
        level = np.where(quick, outlook.quick_level, level)
        rate = np.where(quick, outlook.quick_rate, limits.max_rate)
        stop = np.where(quick, self._quick_stop(outlook, together), stop)
        times = belief.times(rate, level)

        step = np.where(quick, Step.quick, np.where(middle, Step.middle, Step.long))
        unlikely = (times <= stop).mean(axis=0) < LEAST_CHANCE
        hopeless = ~(stop >= 1) | ((outlook.failures > 0) & unlikely)
        step[hopeless] = Step.no_time
        none_failed_yet = (outlook.failures == 0) & (2 * progress.started >= limits.specimens)
        full = limits.shared_source | (total(outlook.running) >= limits.cells)
        if limits.shortest_life:  # slow ramps are dear, and one finds the level
            searching = (progress.started + 1) * level / rate
            none_failed_yet |= (outlook.failures == 0) & (searching > DEAR * limits.specimen_time)
        step[is_busy & (hopeless | none_failed_yet | (cramped & ~quick) | full)] = Step.wait
        step[outlook.left <= 0] = Step.no_specimens
        if self.precision and (may_stop := outlook.failures >= FEWEST_TO_STOP).any():
            _, lower, upper = interval_so_far(progress.sample)
            step[may_stop & (np.sqrt(upper / lower) <= 1 + self.precision)] = Step.precise
        return NextTest(step, together.astype(int), rate, level, stop, times, outlook.final_error)

    def _quickest(self, belief: Belief, sample: Sample) -> tuple[Array, Array]:
        """The (rate, level) of a quick specimen.

        That is the fastest ramp, unless there is a shortest life. Then a slow ramp searches for
        the level, and from its failure on, specimens are held where they have that life.
        """
        limits = self.limits
        failures = sample.failures
        rate, top = (
            np.full(failures.size, limit) for limit in (limits.max_rate, limits.max_stress)
        )
        if not limits.shortest_life:
            return rate, top
        # A ramp breaks down where life is its time so far over n + 1.
        at_top = (self.guess.n + 1) * limits.shortest_life
        search_time = np.clip(SEARCH_SHARE * limits.horizon, *np.multiply(SEARCH_TIMES, at_top))
        slow = np.minimum(self._dialled(top / search_time, 2), rate)
        level = belief.level_lasting(limits.shortest_life)
        return (
            np.where(failures > 0, rate, slow),
            np.where(failures > 0, np.minimum(self._level(level), top), top),
        )

    def _wants_quick(self, outlook: Outlook) -> Array:
        split = outlook.split
        limits = self.limits
        quick_failures = total(outlook.counted * outlook.is_quick)
        kept_back: float | Array = outlook.tactics.last_quick
        if self.precision:  # the test can end at any time, and should be balanced then
            kept_back = np.where(2 * quick_failures > total(outlook.counted) + 2, np.inf, 0)
        elif limits.cells > 1 and (np.isinf(limits.deadline) or limits.is_always_attended):
            kept_back = np.inf  # holds that start too high will stand in for them
        is_due = (quick_failures < FIRST_QUICK - 0.9) | (split.quick > kept_back)
        return np.asarray(
            (outlook.failures == 0) | (split.held == 0) | (is_due & (split.quick > 0))
        )

    def _wants_middle(self, outlook: Outlook) -> Array:
        """Whether a specimen is due half way between the quick and the long lives, in ln life.

        A test on three scales puts a sixth of its specimens there, and at least three.
        """
        reach = np.log(outlook.split.share) - outlook.quick_life
        is_middle = ~outlook.is_quick & (outlook.lives < outlook.quick_life + 0.75 * reach)
        lacks = total(outlook.counted * is_middle) < max(3, self.limits.specimens // 6) - 0.9
        return np.asarray(self.three_scales & lacks & (reach > 2.5) & (outlook.left > 2))

    def _together(self, outlook: Outlook, quick: Array) -> Array:
        """How many specimens get this choice: a whole load, on a shared source."""
        if not self.limits.shared_source:
            return np.ones_like(outlook.left)
        wanted = np.where(quick, np.maximum(outlook.split.quick, 1), outlook.split.held)
        wanted = np.where(outlook.failures == 0, (outlook.left + 1) // 2, wanted)
        return np.asarray(np.minimum(self.limits.cells, wanted))

    def _hold_stop(self, outlook: Outlook, together: Array) -> Array:
        """When to stop a hold, so that time is left for the quick specimens and the other cells."""
        split = outlook.split
        cells = self.limits.cells
        holding = total(outlook.running * ~outlook.is_quick)
        slots = np.maximum(np.minimum(split.held, cells - holding), together)
        # Until a hold fails, all of them may be too low, so keep time for a second set.
        slots = np.where(outlook.no_hold_failed & (slots > 1), 2 * slots, slots)
        spare = 1.3 * split.quick * outlook.quick_time
        most = np.minimum((outlook.free - spare) / slots, outlook.window - spare / cells)
        second_try = outlook.no_hold_failed & (outlook.left > 1) & (slots == 1)
        most = np.where(second_try & (most > 5 * outlook.quick_time), FIRST_TRY * most, most)
        return rounded_time(np.minimum(outlook.tactics.give_up * split.share, most))

    def _quick_stop(self, outlook: Outlook, together: Array) -> Array:
        """When to stop a quick specimen. Until one fails, each gets longer than those before it."""
        left = outlook.left
        likely = outlook.likely
        before_a_failure = np.minimum(2 * likely / left + outlook.spent, likely / 3)
        after_a_failure = np.quantile(outlook.quick_times, 0.99, axis=0) * 1.5
        after_a_failure = np.minimum(after_a_failure, likely / 2 + 2 * outlook.quick_time)
        rise = outlook.quick_level / outlook.quick_rate
        if self.limits.shortest_life:
            # At the top stress, life may be much longer than the one that was aimed at.
            life = np.maximum(self.limits.shortest_life, np.exp(outlook.quick_life))
            after_a_failure = np.minimum(after_a_failure, rise + PATIENCE * life)
        patience = np.maximum(
            np.where(outlook.failures == 0, before_a_failure, after_a_failure), 1.1 * rise
        )
        idle = np.maximum(np.minimum(left, self.limits.cells - total(outlook.running)), together)
        return rounded_time(np.minimum(patience, np.minimum(outlook.free / idle, outlook.window)))

    def _hold_level(self, outlook: Outlook, stop: Array) -> Array:
        """The level of a hold whose expected gain most exceeds the price of its time.

        A failure gains its squared distance from the mean ln life. The price is what the other
        holds would have gained with that time.
        """
        belief = outlook.belief
        split = outlook.split
        centre = outlook.quick_life + split.centre
        usual = np.log(np.minimum(split.share, stop))
        gap = np.log(split.share) - centre
        price = gap * outlook.tactics.price * np.interp(gap, *PRICE) / split.share
        rate = np.full(stop.size, self.limits.max_rate)
        gains = []
        least = FIRST_HOLD_FAILS * outlook.no_hold_failed
        for log_life in usual + TRIED_LIVES[:, None]:
            times = belief.times(rate, belief.level_lasting(np.exp(log_life)))
            chance = (times <= stop).mean(axis=0)
            gain = chance * (log_life - centre) ** 2
            gain -= price * total(np.minimum(times, stop)) / DRAWS
            gain = np.where(chance >= least, gain, chance - 1e3)
            gains.append(np.where(log_life > centre, gain, log_life - centre - 2e3))
        return belief.level_lasting(np.exp(usual + TRIED_LIVES[np.argmax(gains, axis=0)]))

    def _level(self, stress: Array) -> Array:
        """Round down to a stress that the rig can hold."""
        if step := self.limits.min_step:
            return np.asarray(np.maximum(np.floor(stress / step + 1e-9), 1) * step)
        return self._dialled(stress, 3)

    def _dialled(self, value: Array, digits: int) -> Array:
        """Round down to a value that can be set on the rig."""
        return _rounded_down(value / self.dial, digits) * self.dial


def interval_so_far(sample: Sample) -> Array:
    """(n, lower, upper) by `mle`, with the cut-off of eq. 28. NaN where there is no fit."""
    fit = maximum_likelihood(sample, LifeModel(sample.request.at))
    level = sample.request.level
    cutoff = small_sample_cutoff((1 - level) / 2, sample.failures, fit.model)
    limits = likelihood_ratio(fit, 0, cutoff / critical_z(level) ** 2, level)
    return np.where(fit.status == Status.ok, np.vstack([fit.params[0], limits]), np.nan)


def _rounded_down(value: Array, digits: int) -> Array:
    step = 10.0 ** (np.floor(np.log10(value)) + 1 - digits)
    return np.asarray(np.floor(value / step + 1e-9) * step)


def rounded_time(seconds: Array) -> Array:
    """Round down to two digits of seconds, minutes or hours."""
    unit = np.select([seconds >= 6000, seconds >= 600], [3600, 60], 1)
    return np.asarray(np.where(seconds >= 1, _rounded_down(seconds / unit, 2) * unit, 0))
