"""The answer of `plan`: the test to run, how well it does, how long it takes, and the doubts."""

import math
from typing import Any

import numpy as np

from simbench.choices import Choice, Doubt
from simbench.jobs.answer import Answer
from simbench.jobs.limit_options import AVOID_SHORT_LIVES, LimitOptions
from simbench.model.limits import ON_TIME, VERY_SHORT_LIFE
from simbench.planning.cases import BENT_AND_WRONG, GIVEN, RIVAL, WRONG_GUESS
from simbench.planning.choose import Ranking
from simbench.planning.measured import MeasuredPlan
from simbench.planning.pilot import PilotWay
from simbench.planning.problem import Problem
from simbench.planning.trials import slowest_first
from simbench.reporting.table import Table, counted, listed, number, percent
from simbench.scenario.describe import group_text, quantile_name, shape_doubt
from simbench.scenario.rivals import BENDS, standard_rivals
from simbench.units import duration, in_unit

# A plan tells little if more of its fits fail, or if its error of n is larger.
MOST_FAILED = 0.05
LARGEST_ERROR = 0.5
CLEARLY = 0.97  # times the error, for a plan to be called more precise
HARMED = 1.5  # times the error, by a bend
LEAST_BEND_POWER = 0.5  # of a plan that is said to reveal a bend
OVER_BUDGET = 1.05  # times the specimen time; less than this may be simulation noise


def goal_text(problem: Problem) -> str:
    if service := problem.request.service:
        return f"ln({quantile_name(service.probability)} life in service)"
    return "n" if problem.goal == "n" else "the activation energy (eV)"


def error_text(problem: Problem, error: float) -> str:
    if not math.isfinite(error):
        return "no fit"
    return percent(error, 1 if error < 0.0995 else 0) if problem.goal == "n" else number(error)


def input_doubts(problem: Problem) -> list[Doubt]:
    """The doubts about the truth and the sheet, which the JSON lists under `doubts`."""
    return [*shape_doubt(problem.setting), *problem.notes.sheet_doubts]


def assumptions(problem: Problem) -> list[str]:
    sentences = list(problem.notes.assumptions)
    if problem.spec.guess:
        sentences.append("`guess` is for `advise`: a plan uses the truth.")
    return sentences


def plan_answer(problem: Problem, ranking: Ranking) -> Answer:
    robust = ranking.robust
    result: list[str | Table] = [
        _test_table(problem, robust),
        f"It gives {goal_text(problem)} with an error of {_errors(problem, robust)}.",
        _calendar(problem, robust),
        *_verdicts(problem, robust),
        _best(problem, ranking),
    ]
    doubts = [
        *input_doubts(problem),
        problem.notes.n_doubt,
        _unused_time_doubt(problem, robust, ranking.pilot) if ranking.pilot else None,
        _short_lives_doubt(problem, robust),
    ]
    if setbacks := _setbacks(problem, robust):
        doubts.append(Doubt(f"The plan {setbacks}.", remedy="Allow more time, or pin the guess"))
    notes = [
        problem.notes.what_was_read,
        *standard_rivals(problem.cases[0].truth, problem.setting, problem.short_life).sentences(),
        *problem.setting.context.notes,
        _if_the_guess_is_wrong(problem, robust),
        _users_best(problem, ranking),
        _bend(ranking),
        *assumptions(problem),
    ]
    if not ranking.best_is_robust and (setbacks := _setbacks(problem, ranking.best)):
        notes.insert(1, f"The plan `best` {setbacks}.")
    return Answer(result, [doubt for doubt in doubts if doubt], [note for note in notes if note])


def _test_table(problem: Problem, plan: MeasuredPlan) -> Table:
    unit = problem.setting.context.stress_unit
    groups = slowest_first(problem, plan.protocol)
    header = ["group", "specimens", "test"]
    rows = [[group.name, str(group.specimens), group_text(group, unit)] for group in groups]
    if unit and any(group.rise for group in groups):
        header.append("rise from zero")
        for row, group in zip(rows, groups, strict=True):
            row.append(f"{in_unit(group.rise, unit)}/s" if group.rise else "")
    used, available = plan.protocol.specimens, problem.limits.specimens
    title = f"Test {used} specimens"
    if used < available:
        title = f"Time is the limit: use {used} of your {available} specimens"
    return Table(
        "test", f"{title}, in this order (the plan `robust`)", header, rows, left=len(header)
    )


def _errors(problem: Problem, plan: MeasuredPlan) -> str:
    """The error if the guess is right, and in the worst of the ranges and rivals."""
    error = error_text(problem, plan.trial.error[0])
    worst = plan.trial.worst(problem.numbers(GIVEN, RIVAL))
    if worst == 0:
        return error
    at_worst = error_text(problem, plan.trial.error[worst])
    return f"{error}, and at worst {at_worst} ({problem.every_case[worst].name})"


def _calendar(problem: Problem, plan: MeasuredPlan) -> str:
    cells = "With a cell for every specimen"
    if problem.spec.cells:
        cells = f"In {counted(problem.limits.cells, 'cell')}"
    usual, hours = duration(plan.median_end[0], 2), number(plan.trial.specimen_hours[0])
    slowest = int(plan.late_end.argmax())
    late = duration(plan.late_end[slowest], 3)
    if plan.late_end[slowest] > plan.late_end[0]:
        late += f" ({problem.every_case[slowest].name})"
    return f"{cells} it takes about {usual} ({hours} specimen-hours), and seldom over {late}."


def _verdicts(problem: Problem, plan: MeasuredPlan) -> list[str]:
    """Say if the test is hardly worth running, and whether it has the wanted precision."""
    trial, wanted = plan.trial, problem.spec.precision
    given = problem.numbers(GIVEN)
    error = trial.error[trial.worst(given)]
    sentences = []
    if trial.failed[given].max() > MOST_FAILED or (problem.goal == "n" and error > LARGEST_ERROR):
        sentences.append("This test would tell little: it needs more time or a higher stress.")
    if wanted and problem.goal == "n":
        half_width = 1.96 * error
        verdict = "meets" if half_width <= wanted else "falls short of"
        sentences.append(
            f"A 95 % interval of about ±{half_width:.0%} on n {verdict} the ±{wanted:.0%} that "
            "you want."
        )
    return sentences


def _harmful_bend(problem: Problem, plan: MeasuredPlan) -> str:
    """The error under the worse bend of the guess's line. Empty if neither does much harm."""
    cases = problem.every_case
    bends = [k for k, case in enumerate(cases) if case.name in BENDS]
    if not bends:
        return ""
    worst = plan.trial.worst(bends)
    if (
        plan.trial.error[worst]
        <= HARMED * plan.trial.error[plan.trial.worst(problem.numbers(GIVEN))]
    ):
        return ""
    return f"{error_text(problem, plan.trial.error[worst])} if the line bends ({cases[worst].name})"


def _best(problem: Problem, ranking: Ranking) -> str:
    if not ranking.best.trial.error[0] < CLEARLY * ranking.robust.trial.error[0]:
        return "No plan is clearly more precise, even if the guess is right."
    text = f"The plan `best` has an error of {error_text(problem, ranking.best.trial.error[0])}"
    if bend := _harmful_bend(problem, ranking.best):
        return f"{text} if one law holds down to seconds, but of {bend}."
    return f"{text}, but relies on the guess."


def _users_best(problem: Problem, ranking: Ranking) -> str:
    fitted = [plan for plan in ranking.plans if plan.is_users and np.isfinite(plan.trial.error[0])]
    if not fitted:
        return ""
    cases = problem.numbers(GIVEN, RIVAL)
    best = min(fitted, key=lambda plan: plan.trial.capped_error[cases].max())
    return (
        f"The best of your protocols, {best.protocol.name}, takes "
        f"{number(best.trial.specimen_hours[0])} specimen-hours for an error of "
        f"{_errors(problem, best)}."
    )


def _setbacks(problem: Problem, plan: MeasuredPlan) -> str:
    """How the plan runs late, over its budget or into failed fits, under the wrong guesses."""
    wrong = problem.numbers(WRONG_GUESS)
    if not wrong:
        return ""
    names = [case.name for case in problem.every_case]
    hours, failed = plan.trial.specimen_hours, plan.trial.failed
    costliest, poorest = (max(wrong, key=values.__getitem__) for values in (hours, failed))
    late = [f"{plan.on_time[k]:.0%} if {names[k]}" for k in wrong if plan.on_time[k] < ON_TIME]
    setbacks = []
    if math.isfinite(problem.limits.deadline) and late:
        setbacks.append(f"has a chance of ending on time of {listed(late)}")
    if hours[costliest] * 3600 > OVER_BUDGET * problem.limits.specimen_time:
        setbacks.append(
            f"overruns to {number(hours[costliest])} specimen-hours if {names[costliest]}"
        )
    if failed[poorest] > MOST_FAILED:
        setbacks.append(f"gives no fit in {failed[poorest]:.0%} of tests if {names[poorest]}")
    return ", and ".join(setbacks)


def _if_the_guess_is_wrong(problem: Problem, plan: MeasuredPlan) -> str:
    errors = [
        f"{error_text(problem, plan.trial.error[k])} ({problem.every_case[k].name})"
        for kind in (WRONG_GUESS, BENT_AND_WRONG)
        if (cases := problem.numbers(kind))
        for k in [plan.trial.worst(cases)]
    ]
    if not errors:
        return ""
    return (
        "The plan keeps to the time under every wrong guess that was tried. Its error can then "
        f"reach {listed(errors, 'or')}."
    )


def _short_lives_doubt(problem: Problem, plan: MeasuredPlan) -> Doubt | None:
    if bend := _harmful_bend(problem, plan):
        cause = (
            f"These limits leave no room for a test that is safe from a bend: the error is {bend}."
        )
        return Doubt(cause, remedy="Allow more time, or a lower stress")
    # A user who has set a shortest life has settled this, however short it is.
    if problem.spec.shortest_life or problem.limits.shortest_life or not problem.short_life:
        return None
    if not problem.setting.context.stress_unit or plan.typical_short_life >= VERY_SHORT_LIFE:
        return None
    cause = (
        f"The plan leans on stresses at which life is {duration(plan.typical_short_life, 1)}. The "
        "life law may not reach failures within seconds."
    )
    return Doubt(cause, [AVOID_SHORT_LIVES])


def _unused_time_doubt(problem: Problem, plan: MeasuredPlan, pilot: PilotWay) -> Doubt:
    by_advice = [error_text(problem, error) for error in pilot.trial.error]
    by_plan = error_text(problem, plan.trial.error[0])
    errors = f"an error of about {by_advice[0]} in place of {by_plan}"
    if len(pilot.cases) > 1:
        errors += f", and of {by_advice[1]} in the plan's worst case"
    cause = (
        f"For want of n, the plan is likely to use only {pilot.share_used:.0%} of your time. A few "
        f"pilot specimens followed by `advise` give {errors}."
    )
    block = problem.setting.context.document.data["plan"]
    options: dict[str, Any] = {
        name: block[name] for name in LimitOptions.__annotations__ if block.get(name) is not None
    }
    unit = problem.setting.context.stress_unit
    assert unit is not None
    options.setdefault("max_stress", in_unit(pilot.strategy.limits.max_stress, unit))
    options = {name: value for name, value in options.items() if value is not False}
    return Doubt(cause, [Choice("To do that", options | {"out": "test"}, command="advise")])


def _bend(ranking: Ranking) -> str:
    """Whether the plan would reveal a bent life line, and if not, what three_scales offers."""
    plan, three = ranking.robust, ranking.named("three_scales")
    if plan.bend_power > 0:
        text = f"This plan {_reveals(plan)}."
    elif math.isnan(plan.bend_power):
        text = "This plan's power to reveal a bent life line is not measured."
    else:
        text = "This plan cannot reveal a bend among its own lives."
    if plan.bend_power >= LEAST_BEND_POWER:
        return text
    if three is None:
        return f"{text} No plan within these limits has three distinct time scales."
    if three.bend_power == 0:
        return f"{text} Nor can three_scales: three groups fit life, n and Ea exactly."
    if three.protocol.groups in (plan.protocol.groups, ranking.best.protocol.groups):
        return text
    gain = "has a third time scale" if math.isnan(three.bend_power) else _reveals(three)
    price = max(three.trial.error[0] / ranking.best.trial.error[0] - 1, 0)
    return (
        f"{text} The plan `three_scales` {gain}, at a price of {price:+.0%} in the error of `best`."
    )


def _reveals(plan: MeasuredPlan) -> str:
    share = f"{plan.bend_power:.0%}"
    if plan.bend_power < LEAST_BEND_POWER:
        share = f"only {share}"
    return f"would reveal a bend at which n doubles in {share} of tests"
