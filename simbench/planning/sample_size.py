"""`size`: how many specimens give n closely enough, or tell two materials' n apart."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from simbench.engine.batch import Experiment
from simbench.engine.workers import progress_bar
from simbench.errors import InputError
from simbench.model.curves import constant
from simbench.model.protocol import Protocol
from simbench.model.truth import Truth
from simbench.planning.problem import mle_of
from simbench.planning.trials import affordable, experiment_for, simulate
from simbench.scenario import schema
from simbench.scenario.build import Setting, build_setting
from simbench.scenario.document import Document
from simbench.scenario.late_errors import explained
from simbench.units import share_option

MOST_SPECIMENS = 5000
REPLICATES = 4000
LEVEL = 0.05  # of the test for a difference

Chance = Callable[[Protocol, str], tuple[float, int]]  # the chance, and the replicates behind it


@dataclass(frozen=True)
class SampleSizes:
    """The question, and a row for each protocol."""

    wanted: float  # the chance of success
    within: float  # the error of n, as a share, unless there is a `versus`
    n: float
    versus: float | None
    rows: list[dict[str, Any]]
    tried: dict[str, dict[int, float]]  # for each protocol, the chance by its specimens


def scaled(protocol: Protocol, factor: float) -> Protocol:
    groups = []
    for group in protocol.groups:
        specimens = max(1, round(group.specimens * factor))
        failures = group.stop.failures and max(
            1, round(group.stop.failures * specimens / group.specimens)
        )
        groups.append(
            replace(group, specimens=specimens, stop=replace(group.stop, failures=failures))
        )
    return replace(protocol, groups=tuple(groups))


def power(first: Experiment, second: Experiment, replicates: int) -> float:
    """The chance that two tests show different n, by a z test on ln n.

    Its critical value comes from pairs of tests on one material, so that false alarms stay at
    LEVEL even on few specimens. A failed fit shows no difference.
    """
    both = [simulate(experiment, replicates, ["n", "se"]) for experiment in (first, second)]

    def z(a: dict[str, Any], b: dict[str, Any]) -> Any:
        other_n, other_se = np.roll(b["n"], 1), np.roll(b["se"], 1)
        return np.nan_to_num(
            np.abs(np.log(a["n"] / other_n)) / np.hypot(a["se"] / a["n"], other_se / other_n)
        )

    critical = max(np.quantile(z(each, each), 1 - LEVEL) for each in both)
    return float((z(*both) > critical).mean())


def _needed(
    protocol: Protocol, chance: Chance, wanted: float, deviate: Callable[[float], float]
) -> Protocol | None:
    """The smallest multiple of the protocol that succeeds. `deviate` of a chance grows about as
    the root of the specimens, which guides the search."""
    unit = 1 / max(group.specimens for group in protocol.groups)
    most = max(int(MOST_SPECIMENS / protocol.specimens / unit), round(1 / unit))
    too_few, enough, steps = 0, most + 1, round(1 / unit)
    while enough - too_few > max(1, too_few // 50):
        found = chance(scaled(protocol, steps * unit), "search")[0]
        too_few, enough = (too_few, steps) if found >= wanted else (steps, enough)
        ratio = deviate(wanted) / max(deviate(min(max(found, 0.01), 0.999)), 0.05)
        margin = max(1, steps // 50)
        guess = math.ceil(steps * min(ratio**2, 10))
        steps = min(max(guess, too_few + margin), max(enough - margin, too_few + 1), most)
    return scaled(protocol, enough * unit) if enough <= most else None


def sample_size(
    document: Document,
    spec: schema.Scenario,
    protocol: str | None = None,
    within: str | float | None = None,
    versus: float | None = None,
    chance: str | float = "90%",
    replicates: int = REPLICATES,
    progress: bool = True,
) -> SampleSizes:
    if within and versus is not None:
        raise InputError("--within and --versus ask different questions", "Give one")
    wanted, error = share_option(chance, "chance"), share_option(within or "10%", "within")
    if not 0.1 <= wanted <= 0.999:
        raise InputError("--chance must lie between 10% and 99.9%", "Correct it")
    setting = build_setting(document, spec)
    truth = setting.known_truth()
    protocols = (
        [setting.protocol(protocol)]
        if protocol or not setting.protocols
        else list(setting.protocols.values())
    )
    if versus is not None and not 0.1 < versus < 100:
        raise InputError(f"--versus {versus} is not an exponent", "Use a value between 0.1 and 100")
    other = None if versus is None else replace(truth, n=constant(versus))
    chance_of, normal = _chance_of(setting, other, error, replicates), NormalDist().inv_cdf
    tried: dict[str, dict[int, float]] = {each.name: {} for each in protocols}

    def measure(protocol: Protocol, stage: str) -> tuple[float, int]:
        found, count = chance_of(protocol, stage)
        tried[protocol.name][protocol.specimens] = found
        return found, count

    def deviate(share: float) -> float:
        return normal(share) + normal(1 - LEVEL / 2) if other else normal((1 + share) / 2)

    rows = []
    with explained(document), progress_bar(len(protocols), " protocols", progress) as bar:
        for each in protocols:
            now = measure(each, "fresh")[0]
            rows.append(
                {"protocol": each.name, "specimens": each.specimens, "chance": now, "needed": None}
            )
            if not math.isnan(now) and (found := _needed(each, measure, wanted, deviate)):
                checked, count = measure(found, "fresh")
                while checked < wanted and found.specimens < MOST_SPECIMENS:
                    found = scaled(found, max(1.03, 1 + 1 / max(g.specimens for g in found.groups)))
                    checked, count = measure(found, "fresh")
                rows[-1] |= {
                    "needed": found.specimens,
                    "groups": {group.name: group.specimens for group in found.groups},
                    "checked_chance": checked,
                    "checked_chance_mcse": math.sqrt(checked * (1 - checked) / count),
                }
            bar.update()
    return SampleSizes(wanted, error, truth.local_n(truth.at), versus, rows, tried)


def _chance_of(setting: Setting, other: Truth | None, error: float, replicates: int) -> Chance:
    truth, estimator = setting.known_truth(), mle_of(setting)
    request = replace(setting.request, service=None)

    def chance(protocol: Protocol, stage: str) -> tuple[float, int]:
        count = affordable(replicates, protocol)
        experiment = experiment_for(truth, protocol, request, estimator, stage)
        output = experiment.batches(1)[0].compute()[1]
        if "n" not in output.values:
            return math.nan, count
        if other:
            return power(
                experiment,
                experiment_for(other, protocol, request, estimator, stage, "other"),
                count,
            ), count
        n = simulate(experiment, count, ["n"])["n"]
        return float((np.abs(n / truth.local_n(experiment.tasks[0].at) - 1) <= error).mean()), count

    return chance
