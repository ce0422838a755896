"""The figures of `plan` and `size`."""

import numpy as np
from matplotlib.figure import Figure

from simbench.model.draw import draw
from simbench.planning.answer import goal_text
from simbench.planning.choose import Ranking
from simbench.planning.measured import MeasuredPlan
from simbench.planning.problem import Problem
from simbench.planning.sample_size import SampleSizes
from simbench.reporting import style
from simbench.reporting.axes import log_axis
from simbench.reporting.figure_data import plot, record
from simbench.reporting.profile_plot import protocols_figure


def protocols(problem: Problem, plans: list[MeasuredPlan]) -> Figure:
    truth = problem.cases[0].truth
    samples = [draw(truth, plan.protocol, 12, problem.request, readings=False) for plan in plans]
    return protocols_figure(samples, problem.setting.context.stress_unit)


def error_against_time(problem: Problem, ranking: Ranking) -> Figure:
    figure, (axes,) = style.panels(1)
    colour = style.estimator_looks(["mle"])["mle"]["color"]
    scale, label = 1, f"RMSE of {goal_text(problem)}"
    if problem.goal == "n":
        scale, label = 100, "error of n (%)"
    hours = np.array([trial.specimen_hours[0] for trial in ranking.curve])
    error, mcse = scale * np.array([(t.error[0], t.error_mcse[0]) for t in ranking.curve]).T
    axes.errorbar(hours, error, 2 * mcse, color=colour, marker=".")
    record(axes, "the best plan for each budget", x=hours, y=error, MCSE=mcse)
    looks = {}
    fitted = [plan for plan in ranking.plans if np.isfinite(plan.trial.error[0])]
    for k, plan in enumerate(fitted):
        looks[plan.label] = look = style.look(k)
        trial = plan.trial
        plot(axes, plan.protocol.name, trial.specimen_hours[0], scale * trial.error[0], **look)
    log_axis(axes, "x")
    log_axis(axes, "y")
    axes.set(xlabel="specimen-hours (h)", ylabel=label)
    style.legend(figure, looks)
    return figure


def chance_against_specimens(sizes: SampleSizes) -> Figure:
    figure, (axes,) = style.panels(1)
    looks = {name: style.look(k) | style.dashed_look(k) for k, name in enumerate(sizes.tried)}
    for name, chances in sizes.tried.items():
        specimens, chance = np.array(sorted(chances.items())).T
        plot(axes, name, specimens, 100 * chance, **looks[name])
    axes.axhline(100 * sizes.question.wanted, color="black", linestyle="--", linewidth=0.8)
    counts = [count for chances in sizes.tried.values() for count in chances]
    axes.set(xlim=(min(counts) / 1.2, max(counts) * 1.2), ylim=(0, 100))
    axes.set(xlabel="specimens", ylabel="chance (%)")
    log_axis(axes, "x")
    style.legend(figure, looks)
    return figure
