"""The report of a plan."""

import numpy as np

from simbench.planning.answer import answer, error_text, goal_text, worst_error_text
from simbench.planning.choose import RankedPlan, Ranking
from simbench.planning.problem import Problem
from simbench.reporting.page import Page, Plot, Section, lazily, versions_line
from simbench.reporting.table import Table, number, percent
from simbench.scenario.describe import group_text, truth_text
from simbench.units import duration

MOST_CASES = 5
figures = lazily("simbench.planning.figures")


def plan_page(problem: Problem, ranking: Ranking) -> Page:
    context, entries = problem.setting.context, ranking.entries
    found = [entry for entry in entries if not entry.own]
    offered = [entry for entry in found if entry.protocol.name in ("best", "robust")]
    others = [e for e in entries if e.own or e.protocol.name not in ("best", "robust")]
    settings = [
        [
            entry.protocol.name * (k == 0),
            f"{group.specimens} × {group_text(group, context.stress_unit)}",
        ]
        for entry in found
        for k, group in enumerate(entry.protocol.groups)
    ]

    assumptions = truth_text(problem.cases[0].truth, context.stress_unit)
    if len(problem.cases) > 1:
        cases = "; ".join(case.name for case in problem.cases[1:])
        assumptions.append(
            f"Plans are ranked by, and keep to their limits in, the worst of that and: {cases}."
        )
    assumptions.append(
        f"Seed {problem.setting.spec.seed}. Errors are those of mle, from fresh simulated tests "
        "that played no part in the choice. `predicted` is the large-sample error."
    )
    curve_caption = (
        "Error against test time. The line is the best plan's kinds of group, set anew for "
        "each budget."
    )
    sections = [
        Section(
            "The plans",
            [
                _comparison(problem, entries),
                Table("settings", "Their groups", ["plan", "groups"], settings, left=2),
            ],
        ),
        Section("If the guess is wrong", [_what_if(problem, "what_if", offered)]),
        *[Section("The other plans", [_what_if(problem, "what_if_others", others)], False)]
        * bool(others),
        Section(
            "Figures",
            [
                Plot(
                    "protocols",
                    "The plans, with simulated failures as filled marks.",
                    lambda: figures.protocols(problem, found),
                ),
                Plot(
                    "error_against_time",
                    curve_caption,
                    lambda: figures.error_against_time(problem, ranking),
                ),
            ],
            False,
        ),
        Section("Assumptions", [*assumptions, versions_line()], False),
    ]
    title = f"Test plan: {problem.notes.name}"
    return Page(title, answer(problem, ranking), sections, answer_first=True)


def _what_if(problem: Problem, name: str, entries: list[RankedPlan]) -> Table:
    """Of many corners and rivals, only those that are hardest on the plan."""
    cases, own, rows = problem.widened.cases, len(problem.cases), []
    for entry in entries:
        found, trial = entry.what_if, entry.what_if.trial
        hardest = {0, entry.trial.worst, int(trial.specimen_hours[:own].argmax())}
        shown = [k for k in range(len(cases)) if own <= MOST_CASES or k in hardest or k >= own]
        rows += [
            [
                (entry.protocol.name + " (yours)" * entry.own) * (k == 0),
                cases[k].name if k else "the guess is right",
                error_text(problem, trial.rmse[k] / trial.sizes[k]),
                percent(trial.failed[k], 2),
                number(trial.specimen_hours[k]),
                duration(found.median_end[k], 2),
                f"{found.on_time[k]:.0%}",
            ]
            for k in shown
        ]
    header = ["plan", "if", "error", "failed fit", "hours", "takes", "on time"]
    note = "On time is by the deadline."
    if np.isinf(problem.limits.deadline):
        note = "On time is within the specimen time, which a plan keeps to on average."
    return Table(
        name, "Error, specimen-hours and calendar under each guess", header, rows, [note], left=2
    )


def _comparison(problem: Problem, entries: list[RankedPlan]) -> Table:
    several = len(problem.cases) > 1
    rows = [
        [
            entry.protocol.name + " (yours)" * entry.own,
            str(entry.protocol.specimens),
            number(trial.specimen_hours[0]),
            f"{number(trial.rmse[0])} ± {number(trial.rmse_mcse[0], 1)}",
            number(entry.predicted),
            *[worst_error_text(problem, trial)] * several,
            percent(trial.failed.max(), 2),
            entry.breaks or "",
        ]
        for entry in entries
        for trial in [entry.trial]
    ]
    header = [
        "plan",
        "specimens",
        "hours",
        "RMSE",
        "predicted",
        *["worst case"] * several,
        "failed fit",
        "breaks",
    ]
    return Table("plans", f"Error of {goal_text(problem)}, and specimen-hours", header, rows)
