"""What the search for a plan found, in plain words: the test, its calendar, then its worth."""

import math

import numpy as np

from simbench.model.limits import ON_TIME, SECONDS
from simbench.planning.choose import RankedPlan, Ranking
from simbench.planning.problem import Problem
from simbench.planning.trials import Trial, slowest_first
from simbench.reporting.table import number, percent
from simbench.scenario.describe import group_text, quantile_name, shape_doubt
from simbench.units import duration, in_unit

MOST_FAILED = 0.05  # of the fits, in a plan that tells something
REVEALS = 0.5  # the least power of a plan that is said to show a bend


def goal_text(problem: Problem) -> str:
    if service := problem.request.service:
        return f"ln({quantile_name(service.probability)} life in service)"
    return "n" if problem.goal == "n" else "the activation energy (eV)"


def error_text(problem: Problem, error: float) -> str:
    if not math.isfinite(error):
        return "no fit"
    return percent(error) if problem.goal == "n" else number(error)


def worst_error_text(problem: Problem, trial: Trial) -> str:
    return error_text(problem, trial.worst_error)


def doubts(problem: Problem) -> list[str]:
    return [*shape_doubt(problem.setting), *problem.notes.doubts]


def assumptions(problem: Problem) -> list[str]:
    unused = ["`guess` is for `advise`: a plan uses the truth."] * bool(problem.spec.guess)
    return [*problem.notes.assumptions, *unused]


def answer(problem: Problem, ranking: Ranking) -> list[str]:
    best = ranking.entries[0]
    return [
        *doubts(problem),
        *_test(problem, best),
        _calendar(problem, best),
        *_worth(problem, ranking),
        _if_wrong(problem, ranking),
        _bend(problem, ranking),
        *_seconds(problem, best),
        *assumptions(problem),
    ]


def _test(problem: Problem, best: RankedPlan) -> list[str]:
    used, unit = best.protocol.specimens, problem.setting.context.stress_unit
    groups = [
        f"{group.specimens} × {group_text(group, unit)}"
        + (f", reached at {in_unit(group.rise, unit)}/s" if unit and group.rise else "")
        for group in slowest_first(problem, best.protocol)
    ]
    opening = f"Test {used} specimens, in this order:"
    if used < (given := problem.limits.specimens):
        opening = f"Time is the limit: use {used} of your {given} specimens, in this order:"
    return [opening, *(f"({k}) {text}." for k, text in enumerate(groups, 1))]


def _calendar(problem: Problem, best: RankedPlan) -> str:
    limits, found = problem.limits, best.what_if
    cells = f"In {limits.cells} cell{'s' * (limits.cells > 1)}"
    cells = cells if problem.spec.cells else "With a cell for every specimen"
    median, late = duration(found.median_end[0], 2), duration(found.late_end[0], 3)
    return (
        f"{cells}, that takes about {median}, and at most {late} in {ON_TIME:.0%} of campaigns, "
        "if the guess is right."
    )


def _worth(problem: Problem, ranking: Ranking) -> list[str]:
    trial, wanted = ranking.entries[0].trial, problem.spec.precision
    sentences = [
        f"The best plan gives {goal_text(problem)} with an RMSE of {number(trial.rmse[0])}, for "
        f"{number(trial.specimen_hours[0])} specimen-hours."
    ]
    if len(problem.cases) > 1:
        worst = problem.cases[trial.worst].name
        sentences[0] += f" At worst ({worst}) it is {worst_error_text(problem, trial)}."
    if own := [e for e in ranking.entries if e.own and np.isfinite(e.trial.score)]:
        rival = min(own, key=lambda entry: entry.trial.score)
        sentences[0] += (
            f" The best of yours, {rival.protocol.name}, gives {number(rival.trial.rmse[0])} for "
            f"{number(rival.trial.specimen_hours[0])} specimen-hours."
        )
    if trial.failed.max() > MOST_FAILED or (problem.goal == "n" and trial.score > 0.5):
        sentences.append(
            "Even so, this test would tell little. More time or a higher stress is needed."
        )
    if wanted and problem.goal == "n":
        width = 1.96 * trial.worst_error
        verdict = "meets" if width <= wanted else "falls short of"
        sentences.append(f"About ±{width:.0%} on n {verdict} the ±{wanted:.0%} that you want.")
    return sentences


def _if_wrong(problem: Problem, ranking: Ranking) -> str:
    best, robust = ranking.entries[0], ranking.named("robust")
    assert robust is not None
    sentences = _troubles(problem, best, "It")
    if robust.protocol.groups == best.protocol.groups:
        opening = "It is also the robust plan: it keeps"
    else:
        opening = f"The plan `robust`, with an RMSE of {number(robust.trial.rmse[0])}, keeps"
    sentences.append(f"{opening} to the limits under every wrong guess in the table.")
    if robust.what_if.trial.failed.max() <= MOST_FAILED:
        sentences.append(f"Its error is at most {worst_error_text(problem, robust.what_if.trial)}.")
    elif robust.protocol.groups != best.protocol.groups:
        sentences += _troubles(problem, robust, "But it")
    return " ".join(sentences)


def _troubles(problem: Problem, entry: RankedPlan, subject: str) -> list[str]:
    """Under the wrong guesses."""
    found, trial, limits = entry.what_if, entry.what_if.trial, problem.limits
    late, costly, unfitted = [], [], []
    for k, case in enumerate(problem.wrong_guesses, len(problem.cases)):
        if math.isfinite(limits.deadline) and found.on_time[k] < ON_TIME:
            late.append(f"{found.on_time[k]:.0%} of campaigns if {case.name}")
        if trial.specimen_hours[k] * 3600 > 1.05 * limits.specimen_time:
            costly.append(f"{number(trial.specimen_hours[k])} specimen-hours if {case.name}")
        if trial.failed[k] > MOST_FAILED:
            unfitted.append(f"{trial.failed[k]:.0%} of tests if {case.name}")
    troubles = {"is on time in": late, "takes": costly, "gives no fit in": unfitted}
    return [f"{subject} {verb} {', and '.join(own)}." for verb, own in troubles.items() if own]


def _bend(problem: Problem, ranking: Ranking) -> str:
    best, three = ranking.entries[0], ranking.named("three_scales")
    bend = "a bend at which n doubles"
    if best.bend_power >= REVEALS:
        return f"It would reveal {bend} in {best.bend_power:.0%} of tests."
    text = "This plan cannot reveal a bent life line."
    if best.bend_power > 0:
        text = f"This plan would reveal {bend} in only {best.bend_power:.0%} of tests."
    elif math.isnan(best.bend_power):
        text = "Its power to reveal a bent life line is not measured."
    if three is None:
        return f"{text} No plan within these limits has three distinct time scales."
    if three.bend_power == 0:
        return f"{text} Nor can three_scales: three groups fit life, n and Ea exactly."
    if three.protocol.groups == best.protocol.groups:
        return text
    price = three.trial.worst_error / best.trial.worst_error - 1
    only = "only " * (three.bend_power < REVEALS)
    power = f"would reveal {bend} in {only}{three.bend_power:.0%} of tests"
    power = "has a third time scale" if math.isnan(three.bend_power) else power
    return (
        f"{text} three_scales {power}, with an RMSE of {number(three.trial.rmse[0])}: a price of "
        f"{price:+.0%}{' in the worst case' * (len(problem.cases) > 1)}."
    )


def _seconds(problem: Problem, best: RankedPlan) -> list[str]:
    trusted = problem.limits.shortest_life or not problem.setting.context.stress_unit
    if best.shortest_life >= SECONDS or trusted:
        return []
    return [
        f"The best plan leans on stresses at which life is {duration(best.shortest_life, 1)}. "
        "The power law may not reach failures within seconds: on Liu's XLPE it predicts 118 kV in "
        "a 1 kV/s ramp, and 96 kV was measured. Set --shortest-life, or add `rivals`."
    ]
