"""The report of a plan."""

from simbench.planning.answer import answer, goal_text, worst_error_text
from simbench.planning.choose import RankedPlan, Ranking
from simbench.planning.problem import Problem
from simbench.report.page import Page, Plot, Section, lazily, versions_line
from simbench.report.table import Table, number, percent
from simbench.scenario.describe import group_text, truth_text
from simbench.scenario.load import name_of

figures = lazily("simbench.planning.figures")


def plan_page(problem: Problem, ranking: Ranking) -> Page:
    context, entries = problem.setting.context, ranking.entries
    found = [entry for entry in entries if not entry.own]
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
        others = "; ".join(case.name for case in problem.cases[1:])
        assumptions.append(
            f"Plans are ranked by, and keep to their limits in, the worst of that and: {others}."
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
        Section(
            "Figures",
            [
                Plot(
                    "protocols",
                    "The plans, with simulated failures (dots) and survivors (triangles).",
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
    return Page(f"Test plan: {name_of(context.document)}", answer(problem, ranking), sections)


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
