"""The figures of `plan` and `size`."""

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


def protocols(problem: Problem, plans: list[RankedPlan]) -> Figure:
    truth = problem.cases[0].truth
    samples = [draw(truth, plan.protocol, 12, problem.request, readings=False) for plan in plans]
    return protocols_figure(samples, problem.setting.context.stress_unit)


def error_against_time(problem: Problem, ranking: Ranking) -> Figure:
    figure, (axes,) = style.panels(1)
    colour = style.estimator_looks(["mle"])["mle"]["color"]
    hours, rmse, error = np.array(
        [(trial.specimen_hours[0], trial.rmse[0], trial.rmse_mcse[0]) for trial in ranking.curve]
    ).T
    axes.errorbar(hours, rmse, 2 * error, color=colour, marker=".")
    record(axes, "the best plan for each budget", x=hours, y=rmse, MCSE=error)
    looks = {}
    fitted = [plan for plan in ranking.plans if np.isfinite(plan.trial.rmse[0])]
    for k, plan in enumerate(fitted):
        looks[plan.label] = look = style.look(k)
        plot(axes, plan.protocol.name, plan.trial.specimen_hours[0], plan.trial.rmse[0], **look)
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
    axes.axhline(100 * sizes.question.wanted, color="black", linestyle="--", linewidth=0.8)
    counts = [count for chances in sizes.tried.values() for count in chances]
    axes.set(xlim=(min(counts) / 1.2, max(counts) * 1.2), ylim=(0, 100))
    axes.set(xlabel="specimens", ylabel="chance (%)")
    log_axis(axes, "x")
    style.legend(figure, looks)
    return figure
