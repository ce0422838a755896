"""What `size` found, in words and as a table."""

import math
from typing import Any

from simbench.planning.sample_size import MOST_SPECIMENS, SampleSizes
from simbench.reporting.page import Page, Plot, Reported, Section, json_ready, lazily
from simbench.reporting.table import Table, percent
from simbench.units import format_significant

HEADER = ["protocol", "specimens", "chance", "needed", "by group", "chance, on fresh samples"]

figures = lazily("simbench.planning.figures")


class SizeResult(Reported):
    def __init__(self, sizes: SampleSizes) -> None:
        self.wanted, self.rows, self._sizes = sizes.wanted, sizes.rows, sizes
        self.question = f"for n within ±{format_significant(100 * sizes.within)} %"
        if sizes.versus is not None:
            self.question = f"of each material to tell n = {format_significant(sizes.n, 4)} from {sizes.versus:g}"

    def to_dict(self) -> dict[str, Any]:
        found = {"question": self.question, "wanted": self.wanted, "protocols": self.rows}
        return dict(json_ready(found | {"answer": self.answer}))

    def _sentences(self) -> list[str]:
        return [
            f"{row['protocol']} needs {row['needed']} specimens {self.question}, "
            f"{self.wanted:.0%} of the time."
            for row in self.rows
            if row["needed"] is not None
        ] or ["No protocol here gets there."]

    def _page(self) -> Page:
        lines = [_line(row) for row in self.rows]
        table = Table("size", f"Specimens {self.question}, by mle", HEADER, lines)
        caption = "The chance of success at each size that was tried. The dashed line is wanted."
        plot = Plot("chance", caption, lambda: figures.chance_against_specimens(self._sizes))
        return Page("Sample size", self._sentences(), [Section("", [table, plot])])


def _line(row: dict[str, Any]) -> list[str]:
    now = [row["protocol"], str(row["specimens"]), percent(row["chance"])]
    if math.isnan(row["chance"]):
        return [*now, "cannot identify n"]
    if row["needed"] is None:
        return [*now, f"not reached with {MOST_SPECIMENS:,}"]
    checked = f"{percent(row['checked_chance'])} ± {percent(row['checked_chance_mcse'])}"
    return [*now, str(row["needed"]), " + ".join(map(str, row["groups"].values())), checked]
