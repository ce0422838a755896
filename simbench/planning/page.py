"""The tables and figures of a plan's report."""

import numpy as np

from simbench.planning.answer import error_text, goal_text
from simbench.planning.choose import RankedPlan, Ranking
from simbench.planning.problem import Problem
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table, number, percent
from simbench.scenario.describe import group_text
from simbench.units import duration

MOST_CASES = 5  # with more, the what-if table has only the hardest
figures = lazily("simbench.planning.figures")


def plan_sections(problem: Problem, ranking: Ranking) -> list[Section]:
    searched = [plan for plan in ranking.plans if not plan.is_users]
    offered = [ranking.best] if ranking.best_is_robust else [ranking.best, ranking.robust]
    others = [
        plan
        for plan in ranking.plans
        if plan.is_users or plan.protocol.name not in ("best", "robust")
    ]
    comparison = _comparison_table(problem, ranking.plans)
    sections = [
        Section("The plans", [comparison, _groups_table(problem, searched)]),
        Section("If the guess is wrong", [_what_if_table(problem, "what_if", offered)]),
    ]
    if others:
        table = _what_if_table(problem, "what_if_others", others)
        sections.append(Section("The other plans", [table], on_terminal=False))
    protocols = Plot(
        "protocols",
        "The plans, with simulated failures as filled marks.",
        lambda: figures.protocols(problem, searched),
    )
    curve = Plot(
        "error_against_time",
        "Error against test time. The line is the best plan's kinds of group, set anew for each "
        "budget.",
        lambda: figures.error_against_time(problem, ranking),
    )
    return [*sections, Section("Figures", [protocols, curve], on_terminal=False)]


def _comparison_table(problem: Problem, plans: list[RankedPlan]) -> Table:
    rows = []
    for plan in plans:
        trial = plan.trial
        row = {
            "plan": plan.label,
            "specimens": str(plan.protocol.specimens),
            "hours": number(trial.specimen_hours[0]),
            "RMSE": f"{number(trial.rmse[0])} ± {number(trial.rmse_mcse[0], 1)}",
            "predicted": number(plan.predicted_rmse),
        }
        if len(problem.cases) > 1:
            row["worst case"] = error_text(problem, trial.worst_error)
        row["failed fit"] = percent(trial.failed.max(), 2)
        if any(other.broken_limit for other in plans):
            row["breaks"] = plan.broken_limit or ""
        rows.append(row)
    title = f"Error of {goal_text(problem)}, and specimen-hours"
    notes = ["The predicted error is the large-sample one."]
    return Table("plans", title, list(rows[0]), [list(row.values()) for row in rows], notes)


def _groups_table(problem: Problem, plans: list[RankedPlan]) -> Table:
    unit = problem.setting.context.stress_unit
    rows = [
        [plan.label if k == 0 else "", f"{group.specimens} × {group_text(group, unit)}"]
        for plan in plans
        for k, group in enumerate(plan.protocol.groups)
    ]
    return Table("settings", "Their groups", ["plan", "groups"], rows, left=2)


def _what_if_table(problem: Problem, name: str, plans: list[RankedPlan]) -> Table:
    cases = problem.widened.cases
    rows = []
    for plan in plans:
        what_if, trial = plan.what_if, plan.what_if.trial
        rows += [
            [
                plan.label if k == 0 else "",
                "the guess is right" if k == 0 else cases[k].name,
                error_text(problem, trial.errors[k]),
                percent(trial.failed[k], 2),
                number(trial.specimen_hours[k]),
                duration(what_if.median_end[k], 2),
                f"{what_if.on_time[k]:.0%}",
            ]
            for k in _listed_cases(problem, plan)
        ]
    title = "Error, specimen-hours and calendar under each guess"
    header = ["plan", "if", "error", "failed fit", "hours", "takes", "on time"]
    note = "On time means by the deadline."
    if np.isinf(problem.limits.deadline):
        note = "On time means within the specimen time, which a plan keeps to on average."
    return Table(name, title, header, rows, [note], left=2)


def _listed_cases(problem: Problem, plan: RankedPlan) -> list[int]:
    """The truth, the corners and rivals, and then every wrong guess, by their numbers."""
    count = len(problem.cases)
    listed = list(range(count))
    if count > MOST_CASES:
        listed = sorted({0, plan.trial.worst, int(plan.trial.specimen_hours.argmax())})
    return [*listed, *range(count, count + len(problem.wrong_guesses))]
