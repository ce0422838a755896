"""What `plan` found, as tables and as files."""

from pathlib import Path
from typing import Any

import pandas as pd

from simbench.files import write_text
from simbench.planning.answer import answer, assumptions, doubts
from simbench.planning.choose import RankedPlan, Ranking
from simbench.planning.page import plan_page
from simbench.planning.problem import Problem
from simbench.planning.run_sheet import run_sheet, write_run_workbook
from simbench.planning.trials import Trial, affordable
from simbench.reporting.page import Page, Reported, json_ready
from simbench.scenario.document import dump
from simbench.scenario.writing import protocol_keys
from simbench.store.csv_files import write_csv
from simbench.store.manifest import digest
from simbench.store.output import Output

SAVED = {
    "best": "The best plan that `plan` found.",
    "robust": "The plan that keeps to the limits if the guess is wrong.",
    "three_scales": "The best plan with three time scales.",
}


class PlanResult(Reported):
    """`plans`, `what_if` and `curve` are DataFrames; `best` and `robust` are scenarios."""

    def __init__(self, problem: Problem, ranking: Ranking, folder: Path) -> None:
        self._problem, self._ranking, self.folder = problem, ranking, folder
        self.best = self._scenario(ranking.entries[0])
        self.robust = self._scenario(ranking.named("robust") or ranking.entries[0])
        self.curve = pd.DataFrame(map(self._measures, ranking.curve))
        self.plans = pd.DataFrame(
            {"plan": entry.protocol.name, "own": entry.own, "specimens": entry.protocol.specimens}
            | self._measures(entry.trial)
            | {"predicted_rmse": entry.predicted, "breaks": entry.breaks or ""}
            | {"bend_power": entry.bend_power}
            for entry in ranking.entries
        )
        self.what_if = pd.DataFrame(
            {
                "plan": entry.protocol.name,
                "own": entry.own,
                "case": case.name,
                "rmse": found.trial.rmse[k],
                "failed": found.trial.failed[k],
                "specimen_hours": found.trial.specimen_hours[k],
                "median_end": found.median_end[k],
                "late_end": found.late_end[k],
                "on_time": found.on_time[k],
            }
            for entry in ranking.entries
            for found in [entry.what_if]
            for k, case in enumerate(problem.widened.cases)
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        names = ("best", "robust", "plans", "what_if", "curve", "answer")
        found = {name: getattr(self, name) for name in names}
        open_questions = doubts(self._problem)
        notes = {
            "doubts": open_questions,
            "assumptions": open_questions + assumptions(self._problem),
        }
        return dict(json_ready(found | notes))

    def _measures(self, trial: Trial) -> dict[str, Any]:
        return {
            "specimen_hours": trial.specimen_hours[0],
            "rmse": trial.rmse[0],
            "rmse_mcse": trial.rmse_mcse[0],
            "failed": trial.failed[0],
            "worst_case": self._problem.cases[trial.worst].name,
            "worst_rmse": trial.rmse[trial.worst],
            "worst_failed": trial.failed.max(),
            "worst_specimen_hours": trial.specimen_hours.max(),
        }

    def _scenario(self, entry: RankedPlan) -> dict[str, Any]:
        setting, options = self._problem.setting, self._problem.estimator.options
        context, data = setting.context, setting.context.document.data
        groups = protocol_keys(entry.protocol, context.stress_unit, context.labels)
        plain_options = {k: list(v) if isinstance(v, tuple) else v for k, v in options.items()}
        names = ["mle"] + ["mle_corrected"] * (self._problem.goal == "n" and "shape" not in options)
        return {
            "seed": setting.spec.seed,
            "replicates": affordable(40_000, entry.protocol),
            **{key: data[key] for key in ("truth", "stresses", "service") if key in data},
            "protocols": {entry.protocol.name: groups},
            "estimators": [{name: plain_options} if options else name for name in names],
        }

    def _sentences(self) -> list[str]:
        return answer(self._problem, self._ranking)

    def _page(self) -> Page:
        return plan_page(self._problem, self._ranking)

    def _write(self, output: Output, report: bool) -> None:
        problem, best = self._problem, self._ranking.entries[0]
        identity = digest([self.best, self.plans.to_csv()])
        setting = problem.setting
        for name, comment in SAVED.items():
            if entry := self._ranking.named(name):
                write_text(output.draft / f"{name}.yaml", dump(self._scenario(entry), comment))
                sheet = "run_sheet.xlsx" if name == "best" else f"run_sheet_{name}.xlsx"
                write_run_workbook(problem, entry.protocol, output.draft / sheet)
        write_csv(output.draft / "what_if.csv", self.what_if)
        write_csv(output.draft / "plans.csv", self.plans)
        write_csv(output.draft / "curve.csv", self.curve)
        write_text(output.draft / "run_sheet.html", run_sheet(problem, best.protocol).html({}))
        if report:
            self._page().write(output.draft)
        output.publish(
            output.manifest(
                identity, seed=setting.spec.seed, scenario=setting.context.document.data
            )
        )
