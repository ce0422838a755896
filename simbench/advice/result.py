"""The result of `advise`, as a page, JSON and the next run sheet."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simbench.advice import answer as words
from simbench.advice.filling import Advice
from simbench.advice.run_sheet import write_run_sheet
from simbench.files import write_text
from simbench.reporting.page import (
    Page,
    Plot,
    Reported,
    Section,
    json_ready,
    lazily,
    with_open_ends,
)
from simbench.reporting.reading_log import columns_table, log_keys
from simbench.reporting.table import Table
from simbench.store.manifest import digest
from simbench.store.output import Output
from simbench.units import duration

figures = lazily("simbench.advice.figures")
COLUMNS = ["specimens", "rate", "level", "stop_time", "earliest", "latest", "chance", "why"]


class AdviceResult(Reported):
    """`next` is a DataFrame, in seconds and in V or V/m. `stop` says that no more will follow."""

    def __init__(self, advice: Advice, folder: Path | None) -> None:
        self._advice, self.folder, self.stop = advice, folder, advice.stop
        rows = [
            (
                group.specimens,
                group.rise,
                words.level_of(each),
                group.limit,
                *each.window,
                each.chance,
                words.why(advice, each),
            )
            for each in advice.next
            for group in [each.group]
        ]
        self.next = pd.DataFrame(rows, columns=COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        advice, record = self._advice, self._advice.record
        (n, lower, upper), factor = advice.interval, words.expected_factor(advice)
        found = {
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
            "answer": self.answer,
            "doubts": words.doubts(advice),
            "assumptions": [*words.doubts(advice), *words.assumptions(advice)],
            "read": log_keys(record.log),
        }
        return dict(json_ready(found))

    def _used(self) -> dict[str, float]:
        times = self._advice.record.times
        return {
            "specimens": times.size,
            "specimen_time": round(times.sum(), 6),
            "deadline": round(self._advice.now, 6),
        }

    def _sentences(self) -> list[str]:
        return words.answer(self._advice)

    def _page(self) -> Page:
        advice, limits, rows = self._advice, self._advice.brief.strategy.limits, []
        for name, used in self._used().items():
            show: Any = str if name == "specimens" else duration
            if math.isfinite(limit := getattr(limits, name)):
                rows.append([name.replace("_", " "), show(used), show(limit)])
        running = int(np.isfinite(advice.give_up).sum())
        counts = f"Failed so far: {advice.failures}. On test: {running}."
        blocks: list[str | Table | Plot] = [
            Table("budget", "Budget", ["of", "used", "limit"], rows, [counts])
        ]
        if advice.record.log.columns:
            blocks.append(columns_table(advice.record.log))
        caption = "The specimens so far, and the next with the window for their failure."
        plot = Plot("progress", caption, lambda: figures.progress(advice))
        sections = [Section("So far", [*blocks, plot])]
        return Page("What to test next", self._sentences(), sections, answer_first=True)

    def _write(self, output: Output) -> None:
        text = json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"
        write_text(output.draft / "advice.json", text)
        write_run_sheet(self._advice, output.draft / "run_sheet.xlsx")
        self._page().write(output.draft)
        output.publish(output.manifest(digest(text)))
