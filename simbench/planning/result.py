"""The result of `plan`, as tables, JSON and files."""

from typing import Any

import pandas as pd

from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.planning.answer import assumptions, input_doubts, plan_answer
from simbench.planning.cases import GIVEN
from simbench.planning.choose import Ranking
from simbench.planning.measured import MeasuredPlan
from simbench.planning.methods import plan_methods
from simbench.planning.page import plan_sections
from simbench.planning.problem import Problem
from simbench.planning.run_sheet import plan_workbook, printable_run_sheet
from simbench.planning.trials import Trial, affordable
from simbench.reporting.methods import Methods
from simbench.reporting.reading_log import layout_files, log_keys
from simbench.reporting.sections import Section
from simbench.scenario.document import dump
from simbench.scenario.rivals import SHORT_LIFE
from simbench.scenario.writing import protocol_keys, time_text
from simbench.store.csv_files import to_csv

# The plans that are saved as scenarios, with the comment that opens each file.
SAVED = {
    "best": "The most precise plan, if the guess is right and one law holds down to seconds.",
    "robust": "The plan that holds under the standard rivals, and if the guess is wrong.",
    "three_scales": "The best plan with three time scales.",
}
SAVED_REPLICATES = 40_000


class PlanResult(Result):
    """`plans`, `what_if` and `curve` are DataFrames; `best` and `robust` are scenarios."""

    def __init__(self, problem: Problem, ranking: Ranking) -> None:
        self._problem = problem
        self._ranking = ranking
        self.best = self._scenario(ranking.best)
        self.robust = self._scenario(ranking.robust)
        error_unit = problem.cases[0].target if problem.goal == "n" else 1.0
        self.curve = pd.DataFrame(map(self._measures, ranking.curve))
        self.plans = pd.DataFrame(
            {
                "plan": plan.protocol.name,
                "own": plan.is_users,
                "specimens": plan.protocol.specimens,
                **self._measures(plan.trial),
                "predicted_rmse": plan.predicted_error * error_unit,
                "breaks": plan.broken_limit or "",
                "bend_power": plan.bend_power,
            }
            for plan in ranking.plans
        )
        self.what_if = pd.DataFrame(
            {
                "plan": plan.protocol.name,
                "own": plan.is_users,
                "case": case.name,
                "error": plan.trial.error[k],
                "error_mcse": plan.trial.error_mcse[k],
                "rmse": plan.trial.rmse[k],
                "failed": plan.trial.failed[k],
                "specimen_hours": plan.trial.specimen_hours[k],
                "median_end": plan.median_end[k],
                "late_end": plan.late_end[k],
                "on_time": plan.on_time[k],
            }
            for plan in ranking.plans
            for k, case in enumerate(problem.every_case)
        )

    @property
    def _title(self) -> str:
        return f"Test plan: {self._problem.notes.name}"

    def _answer(self) -> Answer:
        return plan_answer(self._problem, self._ranking)

    def _sections(self) -> list[Section]:
        return plan_sections(self._problem, self._ranking)

    def _methods(self) -> Methods:
        return plan_methods(self._problem, self._ranking)

    def _values(self) -> dict[str, Any]:
        doubts = [str(doubt) for doubt in input_doubts(self._problem)]
        assumed = [*doubts, *assumptions(self._problem)]
        if n_doubt := self._problem.notes.n_doubt:
            assumed.append(n_doubt.cause)
        names = ("best", "robust", "plans", "what_if", "curve")
        values = {name: getattr(self, name) for name in names}
        read = log_keys(self._problem.notes.log)
        return values | {"doubts": doubts, "assumptions": assumed, "read": read}

    def _data_files(self) -> dict[str, str | bytes]:
        files: dict[str, str | bytes] = {
            **layout_files(self._problem.notes.log),
            "plans.csv": to_csv(self.plans),
            "what_if.csv": to_csv(self.what_if),
            "curve.csv": to_csv(self.curve),
        }
        for name, comment in SAVED.items():
            if plan := self._ranking.named(name):
                files[f"run_sheet_{name}.xlsx"] = plan_workbook(self._problem, plan.protocol)
                schedule = "run_sheet.html" if name == "robust" else f"run_sheet_{name}.html"
                files[schedule] = printable_run_sheet(self._problem, plan.protocol)
                files[f"{name}.yaml"] = dump(self._scenario(plan), comment)
        return files | {"run_sheet.xlsx": files["run_sheet_robust.xlsx"]}

    def _measures(self, trial: Trial) -> dict[str, Any]:
        """The worst case is among those that the user gave."""
        given = self._problem.numbers(GIVEN)
        worst = trial.worst(given)
        return {
            "specimen_hours": trial.specimen_hours[0],
            "error": trial.error[0],
            "rmse": trial.rmse[0],
            "rmse_mcse": trial.rmse_mcse[0],
            "failed": trial.failed[0],
            "worst_case": self._problem.cases[worst].name,
            "worst_rmse": trial.rmse[worst],
            "worst_failed": trial.failed[given].max(),
            "worst_specimen_hours": trial.specimen_hours[given].max(),
        }

    def _scenario(self, plan: MeasuredPlan) -> dict[str, Any]:
        """A scenario that `run` can check the plan with."""
        setting = self._problem.setting
        context, data = setting.context, setting.context.document.data
        groups = protocol_keys(plan.protocol, context.stress_unit, context.labels)
        return {
            "seed": setting.spec.seed,
            "replicates": affordable(SAVED_REPLICATES, plan.protocol),
            **{key: data[key] for key in ("truth", "stresses", "service") if key in data},
            **self._short_life(),
            "protocols": {plan.protocol.name: groups},
            "estimators": self._estimators(),
        }

    def _short_life(self) -> dict[str, str]:
        """So that `run` bends its rivals where the plan did."""
        short_life = self._problem.short_life
        return {} if short_life == SHORT_LIFE else {"shortest_life": time_text(short_life)}

    def _estimators(self) -> list[Any]:
        options = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in self._problem.estimator.options.items()
        }
        names = ["mle"]
        if self._problem.goal == "n" and "shape" not in options:
            names.append("mle_corrected")
        return [{name: options} if options else name for name in names]
