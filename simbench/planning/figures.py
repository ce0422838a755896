"""The figures of a plan."""

import numpy as np
from matplotlib.figure import Figure

from simbench.model.draw import draw
from simbench.planning.answer import goal_text
from simbench.planning.choose import RankedPlan, Ranking
from simbench.planning.problem import Problem
from simbench.planning.sample_size import SampleSizes
from simbench.reporting import style
from simbench.reporting.axes import log_axis
from simbench.reporting.figure_data import plot, record
from simbench.reporting.profile_plot import protocols_figure


def protocols(problem: Problem, entries: list[RankedPlan]) -> Figure:
    truth = problem.cases[0].truth
    samples = [draw(truth, each.protocol, 12, problem.request, readings=False) for each in entries]
    return protocols_figure(samples, problem.setting.context.stress_unit)


def error_against_time(problem: Problem, ranking: Ranking) -> Figure:
    figure, (axes,) = style.panels(1)
    colour = style.estimator_looks(["mle"])["mle"]["color"]
    hours, rmse, error = np.array(
        [(t.specimen_hours[0], t.rmse[0], t.rmse_mcse[0]) for t in ranking.curve]
    ).T
    axes.errorbar(hours, rmse, 2 * error, color=colour, marker=".")
    record(axes, "the best plan for each budget", x=hours, y=rmse, MCSE=error)
    looks = {}
    for k, entry in enumerate(e for e in ranking.entries if np.isfinite(e.trial.rmse[0])):
        looks[entry.protocol.name + " (yours)" * entry.own] = look = style.look(k)
        plot(axes, entry.protocol.name, entry.trial.specimen_hours[0], entry.trial.rmse[0], **look)
    log_axis(axes, "x")
    log_axis(axes, "y")
    axes.set(xlabel="specimen-hours (h)", ylabel=f"RMSE of {goal_text(problem)}")
    style.legend(figure, looks)
    return figure


def chance_against_specimens(sizes: SampleSizes) -> Figure:
    figure, (axes,) = style.panels(1)
    looks = {name: style.look(k) | style.dashed_look(k) for k, name in enumerate(sizes.tried)}
    for name, chances in sizes.tried.items():
        specimens, chance = np.array(sorted(chances.items())).T
        plot(axes, name, specimens, 100 * chance, **looks[name])
    axes.axhline(100 * sizes.wanted, color="black", linestyle="--", linewidth=0.8)
    counts = [count for chances in sizes.tried.values() for count in chances]
    axes.set(xlim=(min(counts) / 1.2, max(counts) * 1.2), ylim=(0, 100))
    axes.set(xlabel="specimens", ylabel="chance (%)")
    log_axis(axes, "x")
    style.legend(figure, looks)
    return figure
