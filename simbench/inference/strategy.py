"""Choose each specimen from the results so far, for a whole batch of campaigns.

The error of n falls as the failures' lives spread apart (eq. 38). So some specimens fail as
quickly as the rig allows, and the others share the time that is left, each as low as that permits.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from simbench.inference.belief import DRAWS, Belief, Guess
from simbench.inference.cautious import small_sample_cutoff
from simbench.inference.contract import Status
from simbench.inference.intervals import critical_z, likelihood_ratio
from simbench.inference.likelihood import Likelihood
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.arrays import Array, total
from simbench.model.life_model import LifeModel
from simbench.model.limits import Limits
from simbench.model.sample import Sample

FIRST_QUICK, LAST_QUICK = 4, 2  # before any hold; and kept back, to replace holds that are lost
STOP = 2.0  # shares of the time, after which a hold is given up
HOLD_FAILS = 0.7  # the chance that a hold ends in a failure, as the split reckons it
PRICE, LAST, SURE, LADDER, BLIND, CRAMPED = 1.0, 0.0, 0.85, 0.05, 0.5, 0.5
OFFSETS = np.array([-4, -3, -2.3, -1.7, -1.2, -0.8, -0.5, -0.25, 0, 0.25, 0.5, 0.8])
LEAST_CHANCE = 0.15  # of failing in the time that is left, for which a specimen is still spent
FEWEST_TO_STOP = 12  # failures. With fewer, a narrow interval is too often luck
SPLITS = np.linspace(0, 1, 19)[:, None, None]  # of the specimens left: the share that is held
QUICK_SHARES = np.array([1, 0.7, 0.45, 0.2, 0])[:, None]  # of the others: the share that is used


class Step(IntEnum):
    quick = 0
    middle = 1
    long = 2
    wait = 3  # for a running specimen
    no_specimens = 4
    no_time = 5
    precise = 6


@dataclass(frozen=True)
class Progress:
    """Arrays follow the sample. A specimen that is running is a survivor up to now."""

    sample: Sample
    reserved: Array  # how much longer each may run; zero once it has ended
    started: Array  # the number of specimens, in each campaign
    now: Array  # since the campaign began


@dataclass(frozen=True)
class Choice:
    """One value for each campaign."""

    step: Array
    specimens: Array
    rate: Array
    level: Array
    stop: Array
    times: Array  # (draws, campaigns), were it never stopped
    final_error: Array  # the standard error of ln n to expect at the end


@dataclass(frozen=True)
class Split:
    """How the specimens that are left would best be used."""

    quick: Array
    held: Array
    share: Array  # of time, for each that is held
    spread: Array  # the sum of squares of ln life over all failures, at the end
    centre: Array  # their mean, from the quickest


@dataclass(frozen=True)
class Strategy:
    limits: Limits  # with a top stress and a rate
    guess: Guess = field(default_factory=Guess)
    three_scales: bool = False
    precision: float | None = None  # the wanted half-width of n's interval, as a share
    dial: float = 1.0  # the unit in which stresses are set

    @np.errstate(all="ignore")
    def choose(self, progress: Progress) -> Choice:
        limits, sample, reserved = self.limits, progress.sample, progress.reserved.T
        weight, running = sample.weight[:, None], reserved > 0
        failed = np.ascontiguousarray(sample.failed.T) * weight
        belief = Belief.of(Likelihood.of(sample, LifeModel(sample.request.at)), failed, self.guess)
        failures, left = total(failed), limits.specimens - progress.started
        rate, level = self._quickest(belief, failures)
        quick_times = belief.times(rate, level)
        quick_life = self._log_life_at_failure(belief, rate, level, quick_times)
        # Time that is free for sure, and time that is likely to be.
        window = limits.deadline - progress.now
        free = limits.specimen_time - total((sample.time.T + reserved) * weight)
        promised, loaded = total(reserved * weight), 0.5 if limits.shared_source else 0.9
        likely = np.minimum(free + promised / 2, loaded * limits.cells * window - promised / 2)
        quick_time = total(np.minimum(quick_times, likely / 3)) / DRAWS
        in_the_end = replace(sample, time=sample.time + progress.reserved).stress.T
        u = np.where(running, np.log(in_the_end / belief.reference), belief.u)
        log_lives = belief.log_life(u)
        on_the_rise = (failed > 0) & (0.99 * limits.max_rate * sample.time.T < sample.stress.T)
        is_quick = on_the_rise | (log_lives < quick_life + 2.0)
        counted = failed + HOLD_FAILS * running * weight
        placed = np.where(is_quick, quick_life, log_lives)
        split = _split(placed, counted, left, likely, window, quick_life, quick_time)

        reach = np.log(split.share) - quick_life
        is_middle = ~is_quick & (log_lives < quick_life + 0.75 * reach)
        lacks_middle = total(counted * is_middle) < max(3, limits.specimens // 6) - 0.9
        middle = self.three_scales & lacks_middle & (reach > 2.5) & (left > 2)
        quicks, holds = total(counted * is_quick), total(counted * ~is_quick)
        is_due = (quicks < FIRST_QUICK - 0.9) | (split.quick > self._kept_back(quicks, holds))
        untried = total(failed * (log_lives > quick_life + 0.7) * ~on_the_rise) == 0
        busy = total(running * ~is_quick * weight)
        quick = (failures == 0) | (split.held == 0) | (is_due & (split.quick > 0))
        block = np.ones_like(left)
        if limits.shared_source:
            block = np.minimum(
                limits.cells, np.where(quick, np.maximum(split.quick, 1), split.held)
            )
            block = np.where(failures == 0, np.minimum(limits.cells, (left + 1) // 2), block)

        slots = np.maximum(np.minimum(split.held, limits.cells - busy), block)
        spare = 1.3 * split.quick * quick_time
        stop = np.minimum(
            (free - spare) / slots / (1 + BLIND * untried * (slots > 1)),
            window - spare / limits.cells,
        )
        stop = _rounded_time(np.minimum(STOP * split.share, stop))
        mean = np.exp(quick_life + reach / 2)
        stop = np.where(middle, np.minimum(stop, _rounded_time(8 * (mean + quick_time))), stop)
        cramped = ~(stop > CRAMPED * split.share) & ~middle & running.any(axis=0)
        quick |= (cramped & (split.quick > 0)) | ~(stop > 1.5 * quick_time)

        idle = np.maximum(np.minimum(left, limits.cells - total(running * weight)), block)
        blind = np.minimum(2 * likely / left + total(sample.time.T * weight), likely / 3)
        patience = np.quantile(quick_times, 0.99, axis=0) * 1.5
        patience = np.where(failures == 0, blind, np.minimum(patience, likely / 2 + 2 * quick_time))
        patience = np.maximum(patience, level / rate * 1.1)
        quick_stop = _rounded_time(np.minimum(patience, np.minimum(free / idle, window)))
        fastest = np.full(left.size, limits.max_rate)
        caution = untried * (SURE - LADDER * busy)
        held_level = self._best_level(belief, split, quick_life, stop, caution)
        held_level = np.where(middle, belief.level_lasting(mean), held_level)
        held_level = np.minimum(self._dialled(held_level, 3), level)
        rate, level = np.where(quick, rate, fastest), np.where(quick, level, held_level)
        stop = np.where(quick, quick_stop, stop)
        times = belief.times(rate, level)

        step = np.where(quick, Step.quick, np.where(middle, Step.middle, Step.long))
        hopeless = ~(stop >= 1) | ((failures > 0) & ((times <= stop).mean(axis=0) < LEAST_CHANCE))
        step[hopeless] = Step.no_time
        unsure = (failures == 0) & (2 * progress.started >= limits.specimens)
        waits = hopeless | unsure | (cramped & ~quick) | limits.shared_source
        step[running.any(axis=0) & (waits | (total(running * weight) >= limits.cells))] = Step.wait
        step[left <= 0] = Step.no_specimens
        if self.precision and (failures >= FEWEST_TO_STOP).any():
            _, lower, upper = interval_so_far(sample)
            narrow = np.sqrt(upper / lower) <= 1 + self.precision
            step[narrow & (failures >= FEWEST_TO_STOP)] = Step.precise
        error = 1 / (belief.shape * np.sqrt(split.spread))
        return Choice(step, block.astype(int), rate, level, stop, times, error)

    def _kept_back(self, quicks: Array, holds: Array) -> Array:
        """How many quick specimens may be left for later."""
        if self.precision:  # the test can end at any time, and should be balanced then
            return np.where(quicks > holds + 2, np.inf, 0)
        limits = self.limits
        if limits.cells > 1 and (np.isinf(limits.deadline) or limits.is_always_attended):
            return np.full(quicks.size, np.inf)  # holds that start too high will stand in for them
        return np.full(quicks.size, LAST_QUICK)

    def _quickest(self, belief: Belief, failures: Array) -> tuple[Array, Array]:
        """(rate, level): the fastest ramp, unless that breaks down where life is too short."""
        limits = self.limits
        rate, top = (np.full(failures.size, each) for each in (limits.max_rate, limits.max_stress))
        if not limits.shortest_life:
            return rate, top
        level = np.where(
            failures > 0, np.minimum(belief.level_lasting(limits.shortest_life), top), top / 2
        )
        slow = np.minimum(
            self._dialled(level / (belief.mean_n + 1) / limits.shortest_life, 2), rate
        )
        known = failures >= 2
        return np.where(known, rate, slow), np.where(
            known, np.minimum(self._dialled(level, 3), top), top
        )

    def _log_life_at_failure(
        self, belief: Belief, rate: Array, level: Array, times: Array
    ) -> Array:
        """On a ramp, the mean u over the exposure lies 1 / (n + 1) below the last."""
        u = np.log(np.minimum(rate * times, level) / belief.reference)
        return belief.log_life(total(u - (rate * times < level) / (belief.n + 1)) / DRAWS)

    def _best_level(
        self, belief: Belief, split: Split, quick_life: Array, stop: Array, caution: Array
    ) -> Array:
        """A failure gains its squared distance from the mean ln life, and its time has a price:
        what the other holds would have gained with it."""
        centre, usual = quick_life + split.centre, np.log(np.minimum(split.share, stop))
        price = 2 * (np.log(split.share) - centre) / split.share
        price = price * PRICE * (1 - LAST / np.maximum(split.held, 1))
        rate, gains = np.full(stop.size, self.limits.max_rate), []
        for log_life in usual + OFFSETS[:, None]:
            times = belief.times(rate, belief.level_lasting(np.exp(log_life)))
            chance = (times <= stop).mean(axis=0)
            gain = chance * np.maximum(log_life - centre, 0) ** 2
            gain -= price * total(np.minimum(times, stop)) / DRAWS
            gains.append(np.where(chance >= caution, gain, chance - 1e3))
        return belief.level_lasting(np.exp(usual + OFFSETS[np.argmax(gains, axis=0)]))

    def _dialled(self, value: Array, digits: int) -> Array:
        return _rounded_down(value / self.dial, digits) * self.dial


def _split(
    log_lives: Array,
    counted: Array,
    left: Array,
    time: Array,
    window: Array,
    quick_life: Array,
    quick_time: Array,
) -> Split:
    """Try each split. Lives are counted from the quickest."""
    held = np.round(SPLITS * left)
    quick = np.minimum(np.round(QUICK_SHARES * (left - held)), np.floor(time / quick_time).clip(0))
    share = np.minimum((time - quick * quick_time) / np.maximum(held, 1), window / 1.5)
    held = np.where(share > 1.5 * quick_time, held, 0)
    gap, past = np.log(np.maximum(share, quick_time)) - quick_life, log_lives - quick_life
    gap = np.where(held > 0, gap, 0)
    count = total(counted) + quick + HOLD_FAILS * held
    first = total(counted * past) + HOLD_FAILS * held * gap
    spread = total(counted * past**2) + HOLD_FAILS * held * gap**2 - first**2 / np.maximum(count, 1)
    best = np.nan_to_num(spread + 1e-6 * quick).reshape(-1, left.size).argmax(axis=0)[None]
    chosen = (
        np.take_along_axis(np.broadcast_to(each, spread.shape).reshape(-1, left.size), best, 0)[0]
        for each in (quick, held, np.maximum(share, 1), spread, first / np.maximum(count, 1))
    )
    return Split(*chosen)


def interval_so_far(sample: Sample) -> Array:
    """(n, lower, upper) by `mle`, with the cut-off of eq. 28. NaN where there is no fit."""
    fit, level = maximum_likelihood(sample, LifeModel(sample.request.at)), sample.request.level
    cutoff = small_sample_cutoff((1 - level) / 2, sample.failures, fit.model)
    limits = likelihood_ratio(fit, 0, cutoff / critical_z(level) ** 2, level)
    return np.where(fit.status == Status.ok, np.vstack([fit.params[0], limits]), np.nan)


def _rounded_down(value: Array, digits: int) -> Array:
    step = 10.0 ** (np.floor(np.log10(value)) + 1 - digits)
    return np.asarray(np.floor(value / step + 1e-9) * step)


def _rounded_time(seconds: Array) -> Array:
    """Down, to two digits of seconds, minutes or hours."""
    unit = np.select([seconds >= 6000, seconds >= 600], [3600, 60], 1)
    return np.asarray(np.where(seconds >= 1, _rounded_down(seconds / unit, 2) * unit, 0))
