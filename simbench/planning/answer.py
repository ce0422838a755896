"""The answer of `plan`: the test to run, how well it does, how long it takes, and the doubts."""

import math

import numpy as np

from simbench.choices import Doubt
from simbench.jobs.answer import Answer
from simbench.jobs.limit_options import AVOID_SHORT_LIVES
from simbench.model.limits import ON_TIME, VERY_SHORT_LIFE
from simbench.planning.choose import RankedPlan, Ranking
from simbench.planning.problem import Problem
from simbench.planning.trials import Trial, slowest_first
from simbench.reporting.table import Table, counted, number, percent
from simbench.scenario.describe import group_text, quantile_name, shape_doubt
from simbench.units import duration, in_unit

# A plan tells little if more of its fits fail, or if its error is a larger share of n.
MOST_FAILED = 0.05
LARGEST_ERROR = 0.5
LEAST_BEND_POWER = 0.5  # of a plan that is said to reveal a bend
OVER_BUDGET = 1.05  # times the specimen time; less than this may be simulation noise
LIU_EVIDENCE = (
    "On Liu's XLPE the power law predicts 118 kV in a 1 kV/s ramp, and 96 kV was measured. To plan "
    "for such a bend, add `rivals` to a scenario's `plan` block."
)


def goal_text(problem: Problem) -> str:
    if service := problem.request.service:
        return f"ln({quantile_name(service.probability)} life in service)"
    return "n" if problem.goal == "n" else "the activation energy (eV)"


def error_text(problem: Problem, error: float) -> str:
    """`error` is a share of n where n is the goal, and otherwise an RMSE."""
    if not math.isfinite(error):
        return "no fit"
    return percent(error) if problem.goal == "n" else number(error)


def input_doubts(problem: Problem) -> list[Doubt]:
    """The doubts about the truth and the sheet, which the JSON lists under `doubts`."""
    return [*shape_doubt(problem.setting), *problem.notes.sheet_doubts]


def assumptions(problem: Problem) -> list[str]:
    sentences = list(problem.notes.assumptions)
    if problem.spec.guess:
        sentences.append("`guess` is for `advise`: a plan uses the truth.")
    return sentences


def plan_answer(problem: Problem, ranking: Ranking) -> Answer:
    best = ranking.best
    result: list[str | Table] = [
        _test_table(problem, best),
        f"It gives {goal_text(problem)} with an RMS error of {_errors(problem, best.trial)}.",
        _calendar(problem, best),
        *_verdicts(problem, best),
    ]
    doubts = input_doubts(problem)
    notes = [
        problem.notes.what_was_read,
        *problem.setting.context.notes,
        _users_best(problem, ranking),
        _bend(problem, ranking),
        *assumptions(problem),
    ]
    if problem.notes.n_doubt:
        doubts.append(problem.notes.n_doubt)
    if setbacks := _worst_setbacks(problem, best):
        cause = f"The plan {setbacks}."
        doubts.append(Doubt(cause, remedy=_robust_remedy(problem, ranking)))
    notes.append(_robust(problem, ranking))
    if _leans_on_seconds(problem, best):
        cause = (
            f"The plan leans on stresses at which life is {duration(best.shortest_life, 1)}. The "
            "power law may not reach failures within seconds."
        )
        doubts.append(Doubt(cause, [AVOID_SHORT_LIVES]))
        notes.append(LIU_EVIDENCE)
    return Answer(result, doubts, [note for note in notes if note])


def _test_table(problem: Problem, best: RankedPlan) -> Table:
    unit = problem.setting.context.stress_unit
    groups = slowest_first(problem, best.protocol)
    header = ["group", "specimens", "test"]
    rows = [[group.name, str(group.specimens), group_text(group, unit)] for group in groups]
    if unit and any(group.rise for group in groups):
        header.append("rise from zero")
        for row, group in zip(rows, groups, strict=True):
            row.append(f"{in_unit(group.rise, unit)}/s" if group.rise else "")
    used, available = best.protocol.specimens, problem.limits.specimens
    title = f"Test {used} specimens, in this order"
    if used < available:
        title = f"Time is the limit: use {used} of your {available} specimens, in this order"
    return Table("test", title, header, rows, left=len(header))


def _errors(problem: Problem, trial: Trial) -> str:
    """The error if the guess is right, and in the worst case if that is another."""
    error = error_text(problem, trial.errors[0])
    if trial.worst == 0:
        return error
    worst = error_text(problem, trial.worst_error)
    return f"{error}, and at worst {worst} ({problem.cases[trial.worst].name})"


def _calendar(problem: Problem, best: RankedPlan) -> str:
    cells = "With a cell for every specimen"
    if problem.spec.cells:
        cells = f"In {counted(problem.limits.cells, 'cell')}"
    medians = best.what_if.median_end[: len(problem.cases)]
    usual, late = duration(medians[0], 2), duration(best.what_if.late_end[0], 3)
    text = (
        f"{cells} it takes about {usual} ({number(best.trial.specimen_hours[0])} specimen-hours), "
        f"and at most {late} in {ON_TIME:.0%} of campaigns, if the guess is right"
    )
    slowest = int(medians.argmax())
    if medians[slowest] <= best.what_if.late_end[0]:
        return f"{text}."
    longest = duration(medians[slowest], 2)
    return f"{text}; at worst it takes about {longest} ({problem.cases[slowest].name})."


def _verdicts(problem: Problem, best: RankedPlan) -> list[str]:
    """Say if the test is hardly worth running, and whether it has the wanted precision."""
    trial, wanted = best.trial, problem.spec.precision
    sentences = []
    if trial.failed.max() > MOST_FAILED or (problem.goal == "n" and trial.score > LARGEST_ERROR):
        sentences.append("This test would tell little: it needs more time or a higher stress.")
    if wanted and problem.goal == "n":
        half_width = 1.96 * trial.worst_error
        verdict = "meets" if half_width <= wanted else "falls short of"
        sentences.append(
            f"A 95 % interval of about ±{half_width:.0%} on n {verdict} the ±{wanted:.0%} that "
            "you want."
        )
    return sentences


def _users_best(problem: Problem, ranking: Ranking) -> str:
    fitted = [plan for plan in ranking.plans if plan.is_users and np.isfinite(plan.trial.score)]
    if not fitted:
        return ""
    best = min(fitted, key=lambda plan: plan.trial.score)
    return (
        f"The best of your protocols, {best.protocol.name}, takes "
        f"{number(best.trial.specimen_hours[0])} specimen-hours for an error of "
        f"{_errors(problem, best.trial)}."
    )


def _worst_setbacks(problem: Problem, plan: RankedPlan) -> str:
    """How the plan runs late, over its budget or into failed fits, at the worst wrong guess."""
    if not problem.wrong_guesses:
        return ""
    wrong = slice(len(problem.cases), None)
    on_time = plan.what_if.on_time[wrong]
    hours = plan.what_if.trial.specimen_hours[wrong]
    failed = plan.what_if.trial.failed[wrong]
    names = [case.name for case in problem.wrong_guesses]
    setbacks = []
    if math.isfinite(problem.limits.deadline) and on_time.min() < ON_TIME:
        setbacks.append(
            f"is on time in {on_time.min():.0%} of campaigns if {names[on_time.argmin()]}"
        )
    if hours.max() * 3600 > OVER_BUDGET * problem.limits.specimen_time:
        setbacks.append(
            f"overruns to {number(hours.max())} specimen-hours if {names[hours.argmax()]}"
        )
    if failed.max() > MOST_FAILED:
        setbacks.append(f"gives no fit in {failed.max():.0%} of tests if {names[failed.argmax()]}")
    return ", and ".join(setbacks)


def _robust_remedy(problem: Problem, ranking: Ranking) -> str:
    if ranking.best_is_robust:
        return ""
    error = error_text(problem, ranking.robust.trial.errors[0])
    remedy = (
        "To keep to the limits under every wrong guess, follow the plan `robust` "
        f"(run_sheet_robust.xlsx), whose error is {error}"
    )
    if setbacks := _worst_setbacks(problem, ranking.robust):
        remedy += f". But that one {setbacks}"
    return remedy


def _robust(problem: Problem, ranking: Ranking) -> str:
    trial = ranking.robust.what_if.trial
    subject = "This is also the robust plan: it" if ranking.best_is_robust else "The plan `robust`"
    text = f"{subject} keeps to the limits under every wrong guess that was tried."
    if trial.failed.max() <= MOST_FAILED:
        text += f" Its error is at most {error_text(problem, trial.worst_error)}."
    return text


def _bend(problem: Problem, ranking: Ranking) -> str:
    """Whether the best plan would reveal a bent life line, and if not, what three_scales offers."""
    best, three = ranking.best, ranking.named("three_scales")
    if best.bend_power >= LEAST_BEND_POWER:
        return f"This plan {_reveals(best)}."
    if best.bend_power > 0:
        text = f"This plan {_reveals(best)}."
    elif math.isnan(best.bend_power):
        text = "This plan's power to reveal a bent life line is not measured."
    else:
        text = "This plan cannot reveal a bent life line."
    if three is None:
        return f"{text} No plan within these limits has three distinct time scales."
    if three.bend_power == 0:
        return f"{text} Nor can three_scales: three groups fit life, n and Ea exactly."
    if three.protocol.groups == best.protocol.groups:
        return text
    gain = "has a third time scale" if math.isnan(three.bend_power) else _reveals(three)
    price = f"{three.trial.worst_error / best.trial.worst_error - 1:+.0%} in error"
    if len(problem.cases) > 1:
        price += " at worst"
    return f"{text} The plan `three_scales` {gain}, at a price of {price}."


def _reveals(plan: RankedPlan) -> str:
    share = f"{plan.bend_power:.0%}"
    if plan.bend_power < LEAST_BEND_POWER:
        share = f"only {share}"
    return f"would reveal a bend at which n doubles in {share} of tests"


def _leans_on_seconds(problem: Problem, best: RankedPlan) -> bool:
    """A user who has set a shortest life has settled this, however short it is."""
    if problem.limits.shortest_life or not problem.setting.context.stress_unit:
        return False
    return best.shortest_life < VERY_SHORT_LIFE
