"""The tables and figures of a plan's report."""

import numpy as np

from simbench.planning.answer import error_text, goal_text
from simbench.planning.cases import BENT_AND_WRONG, GIVEN, RIVAL, WRONG_GUESS
from simbench.planning.choose import Ranking
from simbench.planning.measured import MeasuredPlan
from simbench.planning.problem import Problem
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table, number, percent
from simbench.scenario.describe import group_text
from simbench.scenario.rivals import meanings
from simbench.units import duration

MOST_CASES = 16  # of the ranges and rivals. With more, the table has only the hardest corners
figures = lazily("simbench.planning.figures")


def plan_sections(problem: Problem, ranking: Ranking) -> list[Section]:
    offered = [ranking.robust] if ranking.best_is_robust else [ranking.robust, ranking.best]
    others = [p for p in ranking.plans if p.is_users or p.protocol.name not in ("best", "robust")]
    searched = [plan for plan in (*offered, *others) if not plan.is_users]
    comparison = _comparison_table(problem, [*offered, *others])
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
        "Error against test time, if the guess is right. The line is the kinds of group of `best`, "
        "set anew for each budget.",
        lambda: figures.error_against_time(problem, ranking),
    )
    return [*sections, Section("Figures", [protocols, curve], on_terminal=False)]


def _comparison_table(problem: Problem, plans: list[MeasuredPlan]) -> Table:
    cases = problem.numbers(GIVEN, RIVAL)
    rows = []
    for plan in plans:
        trial = plan.trial
        row = {
            "plan": plan.label,
            "specimens": str(plan.protocol.specimens),
            "hours": number(trial.specimen_hours[0]),
            "error": error_text(problem, trial.error[0]),
        }
        if len(cases) > 1:
            row["worst case"] = error_text(problem, trial.error[trial.worst(cases)])
        row["failed fit"] = percent(trial.failed[cases].max())
        if any(other.broken_limit for other in plans):
            row["breaks"] = plan.broken_limit or ""
        rows.append(row)
    title = f"Error of {goal_text(problem)}, and specimen-hours"
    meaning = "the RMS of ln(estimate / n)" if problem.goal == "n" else "the RMSE"
    notes = [f"The error is {meaning}. The worst case is among the ranges and rivals."]
    return Table("plans", title, list(rows[0]), [list(row.values()) for row in rows], notes)


def _groups_table(problem: Problem, plans: list[MeasuredPlan]) -> Table:
    unit = problem.setting.context.stress_unit
    rows = [
        [plan.label if k == 0 else "", f"{group.specimens} × {group_text(group, unit)}"]
        for plan in plans
        for k, group in enumerate(plan.protocol.groups)
    ]
    return Table("settings", "Their groups", ["plan", "groups"], rows, left=2)


def _what_if_table(problem: Problem, name: str, plans: list[MeasuredPlan]) -> Table:
    cases = problem.every_case
    rows = [
        [
            plan.label if k == 0 else "",
            "the guess is right" if k == 0 else cases[k].name,
            error_text(problem, plan.trial.error[k]),
            percent(plan.trial.failed[k]),
            number(plan.trial.specimen_hours[k]),
            duration(plan.median_end[k], 2),
            f"{plan.on_time[k]:.0%}",
        ]
        for plan in plans
        for k in _listed_cases(problem, plan)
    ]
    title = "Error, specimen-hours and calendar under each rival and wrong guess"
    header = ["plan", "if", "error", "failed fit", "hours", "takes", "on time"]
    notes = ["On time means by the deadline."]
    if np.isinf(problem.limits.deadline):
        notes = ["On time means within the specimen time, which a plan keeps to on average."]
    meaning = meanings(problem.short_life)
    notes += [f"{case.name}: {meaning[case.name]}." for case in cases if case.name in meaning]
    return Table(name, title, header, rows, notes, left=2)


def _listed_cases(problem: Problem, plan: MeasuredPlan) -> list[int]:
    """The truth, the corners and rivals, and then every wrong guess, by their numbers."""
    listed = problem.numbers(GIVEN, RIVAL)
    if len(listed) > MOST_CASES:
        costliest = max(listed, key=plan.trial.specimen_hours.__getitem__)
        standard = [k for k in listed if problem.every_case[k].name in meanings(problem.short_life)]
        listed = sorted({0, plan.trial.worst(listed), costliest, *standard})
    return [*listed, *problem.numbers(WRONG_GUESS, BENT_AND_WRONG)]
