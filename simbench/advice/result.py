"""The result of `advise`, as a report, JSON and the next run sheet."""

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path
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
from simbench.advice.rounds import RUN_SHEET, Rounds
from simbench.advice.run_sheet import NextSheet
from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.reporting.json_values import with_open_ends
from simbench.reporting.methods import Methods
from simbench.reporting.reading_log import columns_table, layout_files, log_keys
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table
from simbench.store.manifest import digest, file_of, read_manifest
from simbench.units import duration

figures = lazily("simbench.advice.figures")
COLUMNS = ["specimens", "rate", "level", "stop_time", "earliest", "latest", "chance", "why"]


class AdviceResult(Result):
    """`next` is a DataFrame, in seconds and in V or V/m. `stop` says that no more will follow."""

    _title = "What to test next"

    def __init__(self, advice: Advice, rounds: Rounds) -> None:
        self._advice = advice
        self._rounds = rounds
        self._older_sheet_doubts = rounds.doubts()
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

    @property
    def run_sheet(self) -> Path | None:
        """The current workbook, if one was written."""
        if not (self.folder and self._workbook):
            return None
        return self.folder / file_of(read_manifest(self.folder) or {}, RUN_SHEET)

    @property
    def _last_line(self) -> str:
        """What to do with the workbook."""
        if not self.run_sheet:
            return "No run sheet can describe these specimens, so go on in your own sheet."
        if not self.stop:
            return f"Take {self.run_sheet.name} to the rig. The current sheet is {self.run_sheet}"
        if any(entry.is_running for entry in self._advice.record.entries):
            return f"Record the specimens on test in {self.run_sheet}, and then give it to `fit`."
        return f"The test is over. Give its record, {self.run_sheet}, to `fit`."

    @cached_property
    def _workbook(self) -> bytes | None:
        rounds = self._rounds
        mark = digest([rounds.version.cells, self.next.to_json(), self._advice.setup.limit_keys])
        return NextSheet(self._advice, rounds.sheet, rounds.options, f"m{mark}").workbook()

    def _answer(self) -> Answer:
        answer = advice_answer(self._advice)
        return replace(
            answer,
            result=[*self._rounds.sentences(), *answer.result],
            doubts=[*self._older_sheet_doubts, *answer.doubts],
        )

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
        doubts = [str(doubt) for doubt in (*self._older_sheet_doubts, *input_doubts(advice))]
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
        workbook = {RUN_SHEET: self._workbook} if self._workbook else {}
        return {"advice.json": self._json(), **workbook, **layout_files(self._advice.record.log)}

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
