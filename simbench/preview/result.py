"""The result of `read`."""

import math
from typing import Any

from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.preview.understood import Understood
from simbench.reading.layout_file import keys_of, layout_text
from simbench.reporting.reading_log import assumptions, columns_table, sheet_keys, what_was_read
from simbench.reporting.sections import Section
from simbench.reporting.table import Table, counted
from simbench.store.csv_files import to_csv

IN_THE_ANSWER = 40  # rows
IN_THE_DETAILS = 2000


class ReadResult(Result):
    """`table` is a DataFrame in the sheet's own units, and `layout` a dict."""

    _title = "The sheet as understood"

    def __init__(self, understood: Understood, command: str) -> None:
        assert understood.log.layout is not None
        self.table = understood.frame
        self.layout = keys_of(understood.log.layout)
        self._layout, self._understood, self._command = understood.log.layout, understood, command

    def to_yaml(self) -> str:
        """The layout as its file has it. Any doubts are comments at its top."""
        return layout_text(self._layout, [f"To check: {doubt.cause}" for doubt in self.doubts])

    def _rows(self, name: str, most: int) -> Table:
        shown = self.table.head(most).itertuples(index=False)
        rows = [[_text(value) for value in row] for row in shown]
        notes = (
            [f"The first {most:,} of {len(self.table):,} rows."] if len(self.table) > most else []
        )
        names = len(self.table.columns.intersection(["cell", "specimen", "material", "group"]))
        return Table(name, "As understood", list(self.table.columns), rows, notes, left=names)

    def _answer(self) -> Answer:
        understood = self._understood
        read = counted(len(self.table), "row")
        if understood.specimens:
            read = counted(understood.specimens, "specimen")
            read += f", of which {understood.failures:,} failed"
        opening = f"For `{self._command}`: {what_was_read(understood.log, read)}"
        result: list[str | Table] = [opening, self._rows("understood", IN_THE_ANSWER)]
        return Answer(result, understood.doubts, assumptions(understood.log))

    def _sections(self) -> list[Section]:
        every_row = (
            [self._rows("all_rows", IN_THE_DETAILS)] if len(self.table) > IN_THE_ANSWER else []
        )
        return [Section("What was read", [columns_table(self._understood.log), *every_row])]

    def _values(self) -> dict[str, Any]:
        understood = self._understood
        values = {"for": self._command, "table": self.table, "layout": self.layout}
        if understood.specimens:
            values |= {"specimens": understood.specimens, "failures": understood.failures}
        return values | sheet_keys(understood.log, understood.doubts)

    def _data_files(self) -> dict[str, str]:
        return {"table.csv": to_csv(self.table), "layout.yaml": self.to_yaml()}


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.7g}" if not math.isnan(value) else ""
    return str(value)
