"""What the search for a plan found, in plain words."""

import numpy as np

from simbench.planning.choose import Ranking
from simbench.planning.problem import Problem
from simbench.planning.trials import Trial
from simbench.report.table import number, percent
from simbench.scenario.describe import quantile_name
from simbench.units import duration

SECONDS = 60.0  # a life shorter than this is "within seconds"


def goal_text(problem: Problem) -> str:
    if service := problem.request.service:
        return f"ln({quantile_name(service.probability)} life in service)"
    return "n" if problem.goal == "n" else "the activation energy (eV)"


def worst_error_text(problem: Problem, trial: Trial) -> str:
    error = trial.worst_error
    return percent(error) if problem.goal == "n" else number(error)


def answer(problem: Problem, ranking: Ranking) -> list[str]:
    best, three = ranking.entries[0], ranking.named("three_scales")
    trial = best.trial
    sentences = [
        f"The best plan gives {goal_text(problem)} with an RMSE of {number(trial.rmse[0])}, for "
        f"{best.protocol.specimens} specimens and {number(trial.specimen_hours[0])} specimen-hours."
    ]
    if len(problem.cases) > 1:
        worst = problem.cases[trial.worst].name
        sentences[0] += f" At worst ({worst}) it is {worst_error_text(problem, trial)}."
    if own := [e for e in ranking.entries if e.own and np.isfinite(e.trial.score)]:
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
