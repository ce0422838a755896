"""The figures of a plan."""

import numpy as np
from matplotlib.figure import Figure

from simbench.model.draw import draw
from simbench.planning.answer import goal_text
from simbench.planning.choose import RankedPlan, Ranking
from simbench.planning.problem import Problem
from simbench.report import style
from simbench.report.profile_plot import protocols_figure


def protocols(problem: Problem, entries: list[RankedPlan]) -> Figure:
    truth = problem.cases[0].truth
    samples = [draw(truth, each.protocol, 12, problem.request, readings=False) for each in entries]
    return protocols_figure(samples, problem.setting.context.stress_unit)


def error_against_time(problem: Problem, ranking: Ranking) -> Figure:
    figure, (axes,) = style.panels(1, 3.8)
    colour = style.estimator_looks(["mle"])["mle"]["color"]
    hours, rmse, error = np.array(
        [(t.specimen_hours[0], t.rmse[0], t.rmse_mcse[0]) for t in ranking.curve]
    ).T
    axes.errorbar(hours, rmse, 2 * error, color=colour, marker=".")
    looks = {}
    for k, entry in enumerate(e for e in ranking.entries if np.isfinite(e.trial.rmse[0])):
        looks[entry.protocol.name + " (yours)" * entry.own] = look = style.look(k)
        axes.plot(entry.trial.specimen_hours[0], entry.trial.rmse[0], **look)
    style.log_axis(axes, "x")
    style.log_axis(axes, "y")
    axes.set(xlabel="specimen-hours (h)", ylabel=f"RMSE of {goal_text(problem)}")
    style.legend(figure, looks)
    return figure
