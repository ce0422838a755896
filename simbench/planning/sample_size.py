"""`size`: how many specimens give n closely enough, or tell two materials' n apart."""

import math
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from simbench.engine.batch import Experiment
from simbench.errors import InputError, quoted
from simbench.inference.contract import Estimates
from simbench.jobs.progress import Monitor
from simbench.model.arrays import Array
from simbench.model.curves import constant
from simbench.model.protocol import Protocol
from simbench.planning.problem import mle_of
from simbench.planning.trials import affordable, experiment_for, simulate
from simbench.scenario.build import Setting
from simbench.units import share_option

MOST_SPECIMENS = 5000
REPLICATES = 4000
LEVEL = 0.05  # of the test for a difference


@dataclass(frozen=True)
class SizeQuestion:
    wanted: float  # the chance of success
    within: float  # the error of n that counts as success, as a share; unused with `versus`
    versus: float | None  # a second material's n, to be told from the truth's

    @staticmethod
    def of(within: str | float | None, versus: float | None, chance: str | float) -> "SizeQuestion":
        if within and versus is not None:
            raise InputError("ask different questions", "Give one", option=("within", "versus"))
        wanted = share_option(chance, "chance")
        error = share_option(within or "10%", "within")
        if not 0.1 <= wanted <= 0.999:
            raise InputError("must lie between 10% and 99.9%", "Correct it", option="chance")
        if versus is not None and not 0.1 < versus < 100:
            cause = f"{quoted(versus)} is not a plausible n"
            raise InputError(cause, "Use a value between 0.1 and 100", option="versus")
        return SizeQuestion(wanted, error, versus)

    def normal_deviate(self, chance: float) -> float:
        """The z that this chance of success takes. It grows about as the root of the specimens."""
        quantile = NormalDist().inv_cdf
        if self.versus is None:
            return quantile((1 + chance) / 2)
        return quantile(chance) + quantile(1 - LEVEL / 2)


@dataclass(frozen=True)
class SampleSizes:
    question: SizeQuestion
    n: float  # the truth's
    rows: list[dict[str, Any]]  # one for each protocol
    tried: dict[str, dict[int, float]]  # for each protocol, the chance by number of specimens


def sample_sizes(
    setting: Setting, name: str | None, question: SizeQuestion, replicates: int, monitor: Monitor
) -> SampleSizes:
    """Size the protocol of this name, or else every protocol."""
    truth = setting.known_truth()
    protocols = list(setting.protocols.values())
    if name or not protocols:
        protocols = [setting.protocol(name)]
    search = _SizeSearch(setting, question, replicates, monitor)
    monitor.begin("simulating", len(protocols))
    rows = []
    for protocol in protocols:
        rows.append(search.row_for(protocol))
        monitor.advance()
    return SampleSizes(question, truth.local_n(truth.at), rows, search.tried)


def scaled(protocol: Protocol, factor: float) -> Protocol:
    """With `factor` times the specimens in each group, and times the failures that stop it."""
    groups = []
    for group in protocol.groups:
        specimens = max(1, round(group.specimens * factor))
        stop = group.stop
        if stop.failures:
            failures = max(1, round(stop.failures * specimens / group.specimens))
            stop = replace(stop, failures=failures)
        groups.append(replace(group, specimens=specimens, stop=stop))
    return replace(protocol, groups=tuple(groups))


def power(first: Experiment, second: Experiment, replicates: int) -> float:
    """The chance that two tests show different n, by a z test on ln n.

    Its critical value comes from pairs of tests on one material, so that false alarms stay at
    LEVEL even on few specimens. A failed fit shows no difference.
    """
    both = [simulate(experiment, replicates, ["n", "se"]) for experiment in (first, second)]
    critical = max(np.quantile(_z_statistic(fits, fits), 1 - LEVEL) for fits in both)
    return float((_z_statistic(*both) > critical).mean())


def _z_statistic(first: Estimates, second: Estimates) -> Array:
    """Each replicate is paired with the one before it, so that no test meets itself."""
    other_n, other_se = np.roll(second["n"], 1), np.roll(second["se"], 1)
    error = np.hypot(first["se"] / first["n"], other_se / other_n)
    return np.asarray(np.nan_to_num(np.abs(np.log(first["n"] / other_n)) / error))


@dataclass(frozen=True)
class _SizeSearch:
    setting: Setting
    question: SizeQuestion
    replicates: int
    monitor: Monitor
    tried: dict[str, dict[int, float]] = field(default_factory=dict)

    def row_for(self, protocol: Protocol) -> dict[str, Any]:
        chance = self._chance(protocol, "fresh")
        row = {"protocol": protocol.name, "specimens": protocol.specimens, "chance": chance}
        enough = None if math.isnan(chance) else self._smallest_success(protocol)
        if enough is None:
            return row | {"needed": None}
        # The search favours a size that was lucky, so check it on other random numbers.
        checked = self._chance(enough, "fresh")
        while checked < self.question.wanted and enough.specimens < MOST_SPECIMENS:
            largest_group = max(group.specimens for group in enough.groups)
            enough = scaled(enough, max(1.03, 1 + 1 / largest_group))
            checked = self._chance(enough, "fresh")
        replicates = affordable(self.replicates, enough)
        return row | {
            "needed": enough.specimens,
            "groups": {group.name: group.specimens for group in enough.groups},
            "checked_chance": checked,
            "checked_chance_mcse": math.sqrt(checked * (1 - checked) / replicates),
        }

    def _smallest_success(self, protocol: Protocol) -> Protocol | None:
        """The smallest multiple of the protocol that succeeds, to 2 %.

        Sizes count the specimens of the largest group. Normal theory guesses the next one to try.
        """
        wanted, deviate = self.question.wanted, self.question.normal_deviate
        size = max(group.specimens for group in protocol.groups)
        factor_per_specimen = 1 / size
        most = max(int(MOST_SPECIMENS / protocol.specimens / factor_per_specimen), size)
        too_few, enough = 0, most + 1
        while enough - too_few > max(1, too_few // 50):
            chance = self._chance(scaled(protocol, size * factor_per_specimen), "search")
            if chance >= wanted:
                enough = size
            else:
                too_few = size
            ratio = deviate(wanted) / max(deviate(min(max(chance, 0.01), 0.999)), 0.05)
            margin = max(1, size // 50)
            guess = math.ceil(size * min(ratio**2, 10))
            size = min(max(guess, too_few + margin), max(enough - margin, too_few + 1), most)
        return scaled(protocol, enough * factor_per_specimen) if enough <= most else None

    def _chance(self, protocol: Protocol, stream: str) -> float:
        """Simulate the chance of success, and record it. NaN if the protocol cannot give n."""
        self.monitor.check()
        truth, estimator = self.setting.known_truth(), mle_of(self.setting)
        request = replace(self.setting.request, service=None)
        replicates = affordable(self.replicates, protocol)
        experiment = experiment_for(truth, protocol, request, estimator, stream)
        _, first_fit = experiment.batches(1)[0].compute()
        if "n" not in first_fit.values:
            chance = math.nan
        elif self.question.versus is not None:
            other_truth = replace(truth, n=constant(self.question.versus))
            other = experiment_for(other_truth, protocol, request, estimator, stream, "other")
            chance = power(experiment, other, replicates)
        else:
            n = simulate(experiment, replicates, ["n"])["n"]
            errors = np.abs(n / truth.local_n(experiment.tasks[0].at) - 1)
            chance = float((errors <= self.question.within).mean())
        self.tried.setdefault(protocol.name, {})[protocol.specimens] = chance
        return chance
