"""The methods paragraph of a run, from its scenario and from what its tables hold."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from simbench.reporting.method_phrases import (
    LIKELIHOOD_ESTIMATORS,
    OTHER_ESTIMATORS,
    intervals_phrase,
    likelihood_phrase,
)
from simbench.reporting.methods import Methods
from simbench.reporting.table import counted, listed
from simbench.scenario.describe import truth_text
from simbench.scenario.estimator_list import COMMON_KEYS
from simbench.scenario.rivals import IDEAL, meanings, short_life
from simbench.simulation.finished_run import FinishedRun
from simbench.simulation.verdict import FAILED_FIT

MOST_NAMED = 8  # protocols


class AppliedEstimator(NamedTuple):
    name: str
    label: str
    options: dict[str, Any]
    rows: pd.DataFrame  # of the summary, where it applied


def run_methods(run: FinishedRun) -> Methods:
    setting = run.settings[0]
    estimators = list(_applied_estimators(run))
    sentences = [
        *_simulation(run),
        *truth_text(setting.known_truth(), setting.context.stress_unit),
        *_estimation(run, estimators),
        *_intervals(run, estimators),
        *_rivals(run),
        *_other_values_of_n(run),
    ]
    return Methods.citing(sentences, run.manifest["versions"])


def _simulation(run: FinishedRun) -> Iterator[str]:
    setting = run.settings[0]
    protocols = setting.simulated
    which = counted(len(protocols), "protocol")
    if len(protocols) <= MOST_NAMED:
        named = [
            f"“{name}” ({counted(protocol.specimens, 'specimen')})"
            for name, protocol in protocols.items()
        ]
        which = f"the {'protocol' if len(named) == 1 else 'protocols'} {listed(named)}"
    tests = counted(run.manifest["replicates"], "life test")
    each = "each of " if len(protocols) > 1 else ""
    yield (
        f"A Monte-Carlo study (seed {run.manifest['seed']}) simulated {tests} under {each}{which}."
    )
    if setting.strategies:
        yield (
            f"In {listed([f'“{name}”' for name in setting.strategies])}, each specimen's stress "
            "was chosen from the results before it."
        )
    if run.swept:
        yield (
            f"The study was made at {counted(len(run.settings), 'setting')} of "
            f"{listed(run.swept)}; the values given here are those of the first."
        )


def _applied_estimators(run: FinishedRun) -> Iterator[AppliedEstimator]:
    """The scenario's estimators, without those that suited no protocol."""
    applied = run.summary[run.summary.not_applicable < run.summary.replicates]
    for entry in run.settings[0].spec.estimators or ():
        name, options = next(iter(entry.items())) if isinstance(entry, dict) else (entry, None)
        options = options or {}
        label = str(options.get("label", name))
        is_its = applied.estimator == label
        if options.get("per") or options.get("at_each"):
            is_its |= applied.estimator.str.startswith(f"{label} at ")
        if is_its.any():
            yield AppliedEstimator(name, label, options, applied[is_its])


def _estimation(run: FinishedRun, estimators: list[AppliedEstimator]) -> Iterator[str]:
    if not estimators:
        return
    phrases = {each.label: _estimator_phrase(run, each) for each in estimators}
    if "mle" in phrases and phrases.get("mle_corrected") == _corrected(phrases["mle"]):
        phrases["mle_corrected"] = _corrected("the method of mle")
    named = [f"{label}, {phrase}" for label, phrase in phrases.items()]
    if len(named) == 1:
        yield f"The samples were analysed by {named[0]}."
    else:
        yield (
            f"The same samples were analysed by {len(named)} estimators, each where it applied: "
            f"{'; '.join(named)}."
        )
    yield (
        "Bias, scatter and RMS error were found with their Monte-Carlo standard errors (MCSE; "
        "Morris, White and Crowther 2019)."
    )
    if any(each.rows.failed.any() for each in estimators):
        yield "Failed fits were counted and left out of these measures; no sample was redrawn."


def _estimator_phrase(run: FinishedRun, estimator: AppliedEstimator) -> str:
    setting, options = run.settings[0], estimator.options
    if estimator.name in LIKELIHOOD_ESTIMATORS:
        has_n = (estimator.rows.parameter == "n").any() and run.parameter == "n"
        protocols = [each for point in run.settings for each in point.simulated.values()]
        phrase = likelihood_phrase(options, setting.request, protocols, has_n)
        if estimator.name == "mle_corrected":
            phrase = _corrected(phrase)
    else:
        phrase = OTHER_ESTIMATORS.get(estimator.name, "an estimator supplied by the user")
        if given := [f"{key} = {options[key]}" for key in options if key not in COMMON_KEYS]:
            phrase += f", with {listed(given)}"
    if options.get("per") and (estimator.rows.estimator != estimator.label).any():
        phrase += f", for each {options['per']} on its own"
    return phrase


def _corrected(phrase: str) -> str:
    return f"{phrase}, less the leading bias of n"


def _intervals(run: FinishedRun, estimators: list[AppliedEstimator]) -> Iterator[str]:
    with_intervals = [
        each.label
        for each in estimators
        if each.name in LIKELIHOOD_ESTIMATORS and each.rows.coverage.notna().any()
    ]
    if with_intervals:
        phrase = intervals_phrase(run.settings[0].request, run.protocols.specimens.max())
        yield f"For {listed(with_intervals)}, coverage was measured for {phrase}."
    if len(run.rows_of("ln_service_life")):
        yield f"The predicted {run.service_life} was compared with the true one."
    if "cautious_holds" in run.protocols:
        yield (
            "So was the cautious life, the least of the lower confidence limits under several life "
            "laws that the sample did not rule out."
        )


def _rivals(run: FinishedRun) -> Iterator[str]:
    if not run.has_rivals:
        return
    setting, rows = run.settings[0], run.rivals[run.rivals.rival != IDEAL]
    standard = meanings(short_life(setting.spec))
    rivals = [
        f"{name}, in which {standard[name]}" if name in standard else f"{name}, as set by the user"
        for name in rows.rival.unique()
    ]
    yield (
        f"Each protocol's leading estimators were also tried on {_tests(rows)} under each rival "
        f"to the truth: {'; '.join(rivals)}."
    )
    if "steep_start" in set(rows.rival):
        yield "The steeper slope was derived from the step-stress and ramp tests of Liu et al."
    if (rows.replicates < run.manifest["replicates"]).any():
        yield "The truth's own tests served as a control variate for the rivals' errors."
    if setting.request.intervals == "calibrated" and rows.coverage.notna().any():
        yield "Under the rivals, the intervals were not calibrated."
    yield (
        "The ranking was by the RMS of ln(estimate / n) in the worst case, with a failed fit "
        f"counted as {FAILED_FIT} times that error."
    )


def _other_values_of_n(run: FinishedRun) -> Iterator[str]:
    if len(run.n_range):
        values = listed([f"{n:g}" for n in sorted(run.n_range.n.unique())])
        yield f"The comparison was repeated for a true n of {values}, on {_tests(run.n_range)}."
    if claims := run.reported_ranges:
        reported = dict.fromkeys(f"{each['value']:g} by {each['estimator']}" for each in claims)
        yield (
            f"For the reported n of {listed(list(reported))}, simulation gave the true values of n "
            "under which it lay within the middle 95 % of the estimates."
        )


def _tests(rows: pd.DataFrame) -> str:
    fewest, most = int(rows.replicates.min()), int(rows.replicates.max())
    tests = counted(most, "simulated test")
    return tests if fewest == most else f"{fewest:,} to {tests}"
