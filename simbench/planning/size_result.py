"""The result of `size`, in words, as a table and as JSON."""

import math
from typing import Any

from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.planning.methods import size_methods
from simbench.planning.sample_size import MOST_SPECIMENS, SampleSizes
from simbench.reporting.methods import Methods
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table, percent
from simbench.scenario.build import Setting
from simbench.units import format_significant

HEADER = ["protocol", "specimens", "chance", "needed", "by group", "chance, on fresh samples"]
METHOD = "n is estimated by mle, and a failed fit counts as a miss."

figures = lazily("simbench.planning.figures")


class SizeResult(Result):
    """`rows` has a dict for each protocol. `wanted` is the chance of success that was asked for."""

    _title = "Sample size"

    def __init__(self, sizes: SampleSizes, setting: Setting, replicates: int) -> None:
        self._sizes = sizes
        self._setting = setting
        self._replicates = replicates
        self._notes = [*setting.context.notes, METHOD]
        self.wanted = sizes.question.wanted
        self.rows = sizes.rows
        if (versus := sizes.question.versus) is None:
            self.question = f"for n within ±{format_significant(100 * sizes.question.within)} %"
        else:
            n = format_significant(sizes.n, 4)
            self.question = f"of each material to tell n = {n} from {versus:g}"

    @property
    def _goal(self) -> str:
        return f"{self.question}, {format_significant(100 * self.wanted)}% of the time"

    def _answer(self) -> Answer:
        if len(self.rows) == 1:
            return Answer([self._sentences(self.rows[0])], notes=self._notes)
        result: list[str | Table] = [self._table()]
        if all(row["needed"] is None for row in self.rows):
            result.append("No protocol here gets there.")
        return Answer(result, notes=self._notes)

    def _sections(self) -> list[Section]:
        caption = "The chance of success at each size that was tried. The dashed line is the goal."
        plot = Plot("chance", caption, lambda: figures.chance_against_specimens(self._sizes))
        return [Section("", [self._table(), plot] if len(self.rows) == 1 else [plot])]

    def _methods(self) -> Methods:
        return size_methods(self._setting, self._sizes, self._replicates)

    def _values(self) -> dict[str, Any]:
        return {"question": self.question, "wanted": self.wanted, "protocols": self.rows}

    def _sentences(self, row: dict[str, Any]) -> str:
        if math.isnan(row["chance"]):
            return f"{row['protocol']} cannot identify n, with any number of specimens."
        needed = f"more than {MOST_SPECIMENS:,} specimens"
        if row["needed"] is not None:
            needed = f"{row['needed']} specimens"
            if len(row["groups"]) > 1:
                needed += f" ({_by_group(row)})"
        return (
            f"{row['protocol']} needs {needed} {self._goal}. With its present {row['specimens']}, "
            f"the chance is {percent(row['chance'])}."
        )

    def _table(self) -> Table:
        return Table("size", f"Specimens {self._goal}", HEADER, [_cells(row) for row in self.rows])


def _by_group(row: dict[str, Any]) -> str:
    return " + ".join(map(str, row["groups"].values()))


def _cells(row: dict[str, Any]) -> list[str]:
    present = [row["protocol"], str(row["specimens"]), percent(row["chance"])]
    if math.isnan(row["chance"]):
        return [*present, "cannot identify n"]
    if row["needed"] is None:
        return [*present, f"not reached with {MOST_SPECIMENS:,}"]
    checked = f"{percent(row['checked_chance'])} ± {percent(row['checked_chance_mcse'])}"
    return [*present, str(row["needed"]), _by_group(row), checked]
