"""The report of a plan."""

from typing import Any

import numpy as np

from simbench.core.draw import draw
from simbench.planning.choose import Choices, Entry
from simbench.planning.problem import Problem
from simbench.planning.trials import Trial
from simbench.report.describe import group_text, quantile_name, truth_text
from simbench.report.page import Page, Plot, Section, lazily, versions_line
from simbench.report.table import Table, number, percent
from simbench.scenario.load import name_of
from simbench.units import duration

SECONDS = 60.0  # a life shorter than this is "within seconds"

run_figures = lazily("simbench.report.run_figures")
style = lazily("simbench.report.style")


def _goal(problem: Problem) -> str:
    if service := problem.request.service:
        return f"ln({quantile_name(service.probability)} life in service)"
    return "n" if problem.goal == "n" else "the activation energy (eV)"


def _worst(problem: Problem, trial: Trial) -> str:
    error = trial.worst_error
    return percent(error) if problem.goal == "n" else number(error)


def plan_page(problem: Problem, choices: Choices) -> Page:
    context, entries = problem.setting.context, choices.entries
    found = [entry for entry in entries if not entry.own]
    settings = [
        [
            entry.protocol.name * (k == 0),
            f"{group.specimens} × {group_text(group, context.stress_unit)}",
        ]
        for entry in found
        for k, group in enumerate(entry.protocol.groups)
    ]

    def draw_plans() -> Any:
        truth = problem.cases[0].truth
        samples = [
            draw(truth, entry.protocol, 12, problem.request, readings=False) for entry in found
        ]
        return run_figures.protocols(samples, context.stress_unit)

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
                    draw_plans,
                ),
                Plot("error_against_time", curve_caption, lambda: _curve(problem, choices)),
            ],
            False,
        ),
        Section("Assumptions", [*assumptions, versions_line()], False),
    ]
    return Page(f"Test plan: {name_of(context.document)}", _answer(problem, choices), sections)


def _comparison(problem: Problem, entries: list[Entry]) -> Table:
    several = len(problem.cases) > 1
    rows = [
        [
            entry.protocol.name + " (yours)" * entry.own,
            str(entry.protocol.specimens),
            number(trial.specimen_hours[0]),
            f"{number(trial.rmse[0])} ± {number(trial.rmse_mcse[0], 1)}",
            number(entry.predicted),
            *[_worst(problem, trial)] * several,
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
    return Table("plans", f"Error of {_goal(problem)}, and specimen-hours", header, rows)


def _answer(problem: Problem, choices: Choices) -> list[str]:
    best, three = choices.entries[0], choices.named("three_scales")
    trial = best.trial
    sentences = [
        f"The best plan gives {_goal(problem)} with an RMSE of {number(trial.rmse[0])}, for "
        f"{best.protocol.specimens} specimens and {number(trial.specimen_hours[0])} specimen-hours."
    ]
    if len(problem.cases) > 1:
        sentences[0] += (
            f" At worst ({problem.cases[trial.worst].name}) it is {_worst(problem, trial)}."
        )
    if own := [e for e in choices.entries if e.own and np.isfinite(e.trial.score)]:
        rival = min(own, key=lambda entry: entry.trial.score)
        sentences[0] += (
            f" The best of yours, {rival.protocol.name}, gives {number(rival.trial.rmse[0])} for "
            f"{number(rival.trial.specimen_hours[0])} specimen-hours."
        )
    if trial.failed.max() > 0.05 or (problem.goal == "n" and trial.score > 0.5):
        sentences.append(
            "Even so, this test would tell little. More time or a higher stress is needed."
        )
    if three is None:
        sentences.append(
            "No plan within these limits has three distinct time scales, so a bend in the "
            "life line could go unseen."
        )
    elif three.protocol.groups == best.protocol.groups:
        sentences.append(
            "It has three distinct time scales, so it can also reveal a bent life line."
        )
    else:
        price = three.trial.worst_error / trial.worst_error - 1
        sentences.append(
            "Two time scales cannot reveal a bent life line. three_scales can, with an RMSE of "
            f"{number(three.trial.rmse[0])}: a price of "
            f"{price:+.0%}{' in the worst case' * (len(problem.cases) > 1)}."
        )
    if best.shortest_life < SECONDS and problem.setting.context.stress_unit:
        sentences.append(
            f"The best plan leans on stresses at which life is {duration(best.shortest_life, 1)}. "
            "The power law may not reach failures within seconds: on Liu's XLPE it predicts "
            "118 kV in a 1 kV/s ramp, and 96 kV was measured. Add `rivals` to guard against that."
        )
    return sentences


def _curve(problem: Problem, choices: Choices) -> Any:
    figure, (axes,) = style.panels(1, 3.8)
    colour = style.estimator_looks(["mle"])["mle"]["color"]
    hours, rmse, error = np.array(
        [(t.specimen_hours[0], t.rmse[0], t.rmse_mcse[0]) for t in choices.curve]
    ).T
    axes.errorbar(hours, rmse, 2 * error, color=colour, marker=".")
    looks = {}
    for k, entry in enumerate(e for e in choices.entries if np.isfinite(e.trial.rmse[0])):
        looks[entry.protocol.name + " (yours)" * entry.own] = look = style.look(k)
        axes.plot(entry.trial.specimen_hours[0], entry.trial.rmse[0], **look)
    style.log_axis(axes, "x")
    style.log_axis(axes, "y")
    axes.set(xlabel="specimen-hours (h)", ylabel=f"RMSE of {_goal(problem)}")
    style.legend(figure, looks)
    return figure
