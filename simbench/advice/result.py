"""The result of `advise`, as a report, JSON and the next run sheet."""

import math
from typing import Any

import numpy as np
import pandas as pd

from simbench.advice.answer import (
    advice_answer,
    assumptions,
    input_doubts,
    purpose,
    unstarted_doubts,
)
from simbench.advice.filling import Advice
from simbench.advice.methods import advice_methods
from simbench.advice.run_sheet import next_workbook
from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.reporting.json_values import with_open_ends
from simbench.reporting.methods import Methods
from simbench.reporting.reading_log import columns_table, layout_files, log_keys
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table
from simbench.units import duration

figures = lazily("simbench.advice.figures")
COLUMNS = ["specimens", "rate", "level", "stop_time", "earliest", "latest", "chance", "why"]


class AdviceResult(Result):
    """`next` is a DataFrame, in seconds and in V or V/m. `stop` says that no more will follow."""

    _title = "What to test next"

    def __init__(self, advice: Advice) -> None:
        self._advice = advice
        self.stop = advice.stop
        rows = [
            (
                planned.group.specimens,
                planned.rate,
                planned.level,
                planned.group.limit,
                *planned.window,
                planned.chance,
                purpose(advice, planned),
            )
            for planned in advice.next
        ]
        self.next = pd.DataFrame(rows, columns=COLUMNS)

    def _answer(self) -> Answer:
        return advice_answer(self._advice)

    def _sections(self) -> list[Section]:
        advice = self._advice
        blocks: list[str | Table | Plot] = [self._budget_table()]
        if advice.record.log.columns:
            blocks.append(columns_table(advice.record.log))
        caption = "The specimens so far, and the next with the window for their failure."
        blocks.append(Plot("progress", caption, lambda: figures.progress(advice)))
        return [Section("So far", blocks)]

    def _methods(self) -> Methods:
        return advice_methods(self._advice)

    def _values(self) -> dict[str, Any]:
        advice, record = self._advice, self._advice.record
        n, lower, upper = advice.interval
        factor = advice.final_factor
        doubts = [str(doubt) for doubt in input_doubts(advice)]
        unstarted = [doubt.cause for doubt in unstarted_doubts(advice)]
        return {
            "stop": self.stop,
            "next": self.next,
            "running": [
                {"line": entry.line, "stop_time": time}
                for entry, time in zip(record.entries, advice.give_up, strict=True)
                if entry.is_running
            ],
            "so_far": with_open_ends({"n": n, "lower": lower, "upper": upper}),
            "expected": {"precision": factor - 1, "lower": n / factor, "upper": n * factor},
            "used": self._used(),
            "doubts": doubts,
            "assumptions": [*doubts, *assumptions(advice), *unstarted],
            "read": log_keys(record.log),
        }

    def _data_files(self) -> dict[str, str | bytes]:
        workbook, layout = next_workbook(self._advice), layout_files(self._advice.record.log)
        return {"advice.json": self._json(), "run_sheet.xlsx": workbook, **layout}

    def _used(self) -> dict[str, float]:
        """How much of each limit has been used."""
        times = self._advice.record.times
        return {
            "specimens": times.size,
            "specimen_time": round(times.sum(), 6),
            "deadline": round(self._advice.elapsed, 6),
        }

    def _budget_table(self) -> Table:
        advice = self._advice
        rows = []
        for name, used in self._used().items():
            show: Any = str if name == "specimens" else duration
            if math.isfinite(limit := getattr(advice.setup.strategy.limits, name)):
                rows.append([name.replace("_", " "), show(used), show(limit)])
        running = int(np.isfinite(advice.give_up).sum())
        counts = f"Failed so far: {advice.failures}. On test: {running}."
        return Table("budget", "Budget", ["of", "used", "limit"], rows, [counts])
