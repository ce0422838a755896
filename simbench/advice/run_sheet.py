"""The next run sheet: all that the user's sheet holds, and below it the new specimens.

Each draft is read back. It stands only if it gives the same specimens, and its doubts are then made
the same as those that are open now.
"""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from simbench.advice import restated
from simbench.advice.answer import instruction, stop_sentence
from simbench.advice.extended import Page, extend, shared_cells
from simbench.advice.filling import Advice
from simbench.advice.record import Record, read_record
from simbench.advice.typed_copy import TypedCopy
from simbench.choices import Doubt
from simbench.errors import InputError, quoted
from simbench.files import OpenedFile
from simbench.model.protocol import Group
from simbench.reading.apply.table import Table
from simbench.reading.carried import READING_TAB, READING_TITLE, SETTLED, Carried, OpenDoubt
from simbench.reading.log import CONFIRM, NoResults
from simbench.reading.options import TableOptions
from simbench.reading.sheet import LIMITS_TITLE, OWN_TABS, Sheet
from simbench.reading.targets.own_protocol import settings_of
from simbench.reporting.run_workbook import (
    HOW_TO_FILL_IN,
    RESULTS,
    fill_limits,
    fill_results,
    specimen_row,
    stress_header,
)
from simbench.reporting.workbook import fill
from simbench.scenario.writing import time_text
from simbench.units import in_unit

LINES = re.compile(r"[Ll]ines? \d[\d, -]*(and more, [\d,]+ in all)?( of '[^']*')?")
MOST_READINGS = 4  # of one draft: to settle one doubt may uncover another


@dataclass
class Draft:
    copy: TypedCopy
    page: Page
    carried: Carried
    moved_to: dict[int, list[str]] = field(default_factory=dict)  # an old line's specimens


@dataclass(frozen=True)
class NextSheet:
    advice: Advice
    sheet: Sheet  # that the advice was read from
    options: TableOptions
    mark: str

    def workbook(self) -> bytes | None:
        """None if no run sheet can describe the specimens, as with a protocol of segments."""
        for draft in self._drafts():
            with suppress(InputError):
                if content := self._checked(draft):
                    return content
        return None

    def _drafts(self) -> Iterator[Draft]:
        """The closest to the user's sheet comes first."""
        table = self._table
        if table and self.sheet.limits(self.options) and len(table.parts) == 1:
            part = table.parts[0]
            is_a_list = not (part.in_set or part.turned_from) and table.layout.row_is == "specimen"
            if is_a_list:
                with suppress(KeyError, AttributeError):  # a renamed tab, or a merged cell
                    yield self._extended(table)
        yield self._restated(as_typed=True)
        yield self._restated(as_typed=False)

    @cached_property
    def _table(self) -> Table | None:
        """With all its rows, also those that have no result yet."""
        try:
            return self.sheet.table("specimens", self.options)
        except NoResults:
            return None

    @cached_property
    def _groups(self) -> list[Group]:
        """One for each new specimen."""
        conditions = self.advice.record.request.at.others
        return [
            replace(planned.group, conditions=conditions)
            for planned in self.advice.next
            for _ in range(planned.group.specimens)
        ]

    def _new_rows(self, names: Sequence[str], table: Table | None) -> list[dict[str, Any]]:
        """`names` are those of the rows so far. `table` has the columns that are kept."""
        first = max([len(names), *(int(name) for name in names if name.isdecimal())]) + 1
        unit, rows = self.advice.setup.unit, []
        for number, group in enumerate(self._groups, first):
            row = specimen_row(number, group, unit)
            for column in table.all("group") if table else ():
                row[column.key] = f"hold {in_unit(settings_of(group)['level'], unit, 6)}"
            rows.append(row | (shared_cells(table) if table else {}))
        return rows

    def _extended(self, table: Table) -> Draft:
        copy = TypedCopy(self.sheet, self.options.encoding)
        names = list(table["specimen"].cells) if "specimen" in table else []
        # A skipped row keeps its number.
        names += [note.cells[0] for note in table.notes if note.kind == "skipped"]
        results = stress_header(self._groups, self.advice.setup.unit)
        page = extend(copy, table, self.advice, self._new_rows(names, table), results)
        checked = [each for each in table.columns if each.meaning.checked and each.words != SETTLED]
        # Remarks are settled row by row, so that a later one can still raise its doubt.
        ignored = [each for each in checked if not each.role and not each.mentions("remarks")]
        # With no rate beside it the level is read as the stress, which must end with the new rows.
        named = [each for each in checked if each.role and not each.key.startswith("level (")]
        unread = self.sheet.carried.unread
        if self.options.sheet:
            unread = [name for name in _data_tabs(copy) if name != page.cells.title]
        carried = replace(
            self.sheet.carried,
            unread=unread,
            ignore=[column.key for column in ignored],
            columns={column.role: column.key for column in named},
            units=dict(table.options.units),
            decimal=table.options.decimal or "",
            dates=table.options.dates or "",
        )
        return Draft(copy, page, carried)

    def _restated(self, as_typed: bool) -> Draft:
        """A new table, in front of the user's worksheets."""
        advice, copy = self.advice, TypedCopy(self.sheet, self.options.encoding)
        table = self._table if as_typed else None
        own = restated.own_columns(table) if table else None
        entries, order = advice.record.entries, restated.sheet_order(advice)
        names = [entries[k].name or str(number) for number, k in enumerate(order, 1)]
        rows = [
            restated.restated_row(advice, k, name, own)
            for k, name in zip(order, names, strict=True)
        ]
        has_counts = any(restated.COUNT in row for row in rows)
        for row in self._new_rows(names, table and table.without("count", "restated")):
            rows.append(row | {restated.COUNT: 1} if has_counts else row)
        stress = stress_header(self._groups, advice.setup.unit)
        own_results = [name for name, column in (own or {}).items() if column.role in ("", "mode")]
        unread = _data_tabs(copy)
        for part in self._table.parts if self._table else ():
            with suppress(KeyError):  # what is typed there from now on would not be read
                copy.book[part.grid.sheet or unread[0]].protection.sheet = True
        is_taken = RESULTS.lower() in map(str.lower, unread)
        cells = copy.book.create_sheet("Run sheet" if is_taken else RESULTS, 0)
        fill_results(cells, rows, restated.result_headers(rows, stress, own_results))
        carried = Carried(unread=unread)
        if table and own:
            roles = {each.role: name for name, each in own.items() if each.meaning.checked}
            roles.pop("", None)
            carried = replace(carried, ignore=restated.ignored_headers(table), columns=roles)
        draft = Draft(copy, Page(cells, 1), carried)
        for k, name in zip(order, names, strict=True):
            draft.moved_to.setdefault(entries[k].line, []).append(name)
        return draft

    def _checked(self, draft: Draft) -> bytes | None:
        """The finished workbook, unless it reads otherwise than the user's sheet."""
        advice = self.advice
        stopped_after = time_text(advice.elapsed) if advice.stop and advice.is_elapsed_given else ""
        still_open = [each for each in self.sheet.carried.doubts if self._is_open(each)]
        draft.carried = replace(
            draft.carried, mark=self.mark, stopped_after=stopped_after, doubts=still_open
        )
        notes = [*HOW_TO_FILL_IN, *(instruction(advice, planned) for planned in advice.next)]
        limits_tab = _tab(draft.copy, "Limits", LIMITS_TITLE)
        fill_limits(limits_tab, advice.setup.limit_keys, self._closing_notes() or notes)
        open_now = {_gist(doubt): doubt for doubt in advice.record.log.doubts}
        for _ in range(MOST_READINGS):
            content = _saved(draft)
            again = self._read(content)
            if _specimens(again) != _specimens(advice.record) or not self._awaits_the_rest(again):
                return None
            found = {_gist(doubt): doubt for doubt in again.log.doubts}
            lost = [doubt for gist, doubt in open_now.items() if gist not in found]
            settled = [doubt for gist, doubt in found.items() if gist not in open_now]
            if not (lost or settled):
                return content
            for doubt in settled:
                _confirm(draft, doubt)
            for doubt in lost:
                del open_now[_gist(doubt)]
                kept = self._kept_open(draft, doubt)
                draft.carried = replace(draft.carried, doubts=[*draft.carried.doubts, kept])
                open_now[_gist(Doubt(kept.cause))] = doubt
        return content

    def _closing_notes(self) -> list[str]:
        if not self.advice.stop:
            return []
        is_running = any(entry.is_running for entry in self.advice.record.entries)
        return [stop_sentence(self.advice), *(HOW_TO_FILL_IN if is_running else ())]

    def _is_open(self, carried: OpenDoubt) -> bool:
        return any(doubt.cause.startswith(carried.cause) for doubt in self.advice.record.log.doubts)

    def _kept_open(self, draft: Draft, doubt: Doubt) -> OpenDoubt:
        """A doubt that the new table does not raise by itself."""
        file = getattr(self.sheet.file, "name", "")
        origin = f"From {quoted(file)}" if file else "From the earlier sheet"
        names = [name for line in doubt.lines for name in draft.moved_to.get(line, ())]
        return OpenDoubt(f"{origin}: {doubt.cause}", names)

    def _read(self, content: bytes) -> Record:
        sheet = Sheet(OpenedFile(io.BytesIO(content)), self.sheet.most_rows)
        return read_record(sheet, TableOptions(command="advise"), self.advice.setup, None)

    def _awaits_the_rest(self, again: Record) -> bool:
        """Whether the rows with no result are those on test, and the new ones."""
        on_test = sum(entry.row is None for entry in self.advice.record.entries)
        awaited = again.log.awaited
        return len(awaited) == on_test + len(self._groups) and all(
            np.isclose(row.settings.get(role, 0), value)
            for row, group in zip(awaited[on_test:], self._groups, strict=True)
            for role, value in settings_of(group).items()
        )


def _specimens(record: Record) -> list[str]:
    """All that a fit takes from each row with a result, in a form that can be compared."""
    sample, described = record.sample, []
    for k, entry in enumerate(record.entries):
        if sample is None or entry.row is None:
            continue
        group = sample.protocol.groups[sample.group[k]]
        numbers = settings_of(group) | {
            "time": sample.time[0, k],
            "since": np.nan if sample.since is None else sample.since[0, k],
            "thickness": np.nan if sample.thickness is None else sample.thickness[k],
            "count": sample.weight[k],
            "failed": sample.failed[0, k],
            "running": entry.is_running,
        }
        described.append(" ".join(f"{name} {float(x):.6g}" for name, x in sorted(numbers.items())))
    return sorted(described)


def _gist(doubt: Doubt) -> str:
    """What a doubt says, wherever its rows stand."""
    return LINES.sub("", doubt.cause.partition(" Here that concerns ")[0])


def _confirm(draft: Draft, doubt: Doubt) -> None:
    """Settle a doubt that is not open on the user's sheet: by its rows, or else by its option."""
    options = next((each.options for each in doubt.choices if each.label == CONFIRM), {})
    is_about_a_remark = "ignore" in options and "stands by a failure" in doubt.cause
    if is_about_a_remark or options.keys() & {"keep", "skip"}:
        for line in doubt.lines:
            draft.page.settle(line, "skipped" if "skip" in options else "data")
        return
    carried = draft.carried
    draft.carried = replace(
        carried,
        ignore=[*carried.ignore, *options.get("ignore", ())],
        columns=carried.columns | options.get("columns", {}),
    )


def _data_tabs(copy: TypedCopy) -> list[str]:
    return [page.title for page in copy.book.worksheets if page["A1"].value not in OWN_TABS]


def _tab(copy: TypedCopy, name: str, title: str) -> Any:
    """The worksheet that opens with this title, or a new one."""
    found = (page for page in copy.book.worksheets if page["A1"].value == title)
    return next(found, None) or copy.book.create_sheet(name)


def _saved(draft: Draft) -> bytes:
    from openpyxl.styles import Font

    book = draft.copy.book
    tab = _tab(draft.copy, READING_TAB, READING_TITLE)
    remarks = [[name] for name, text in tab.iter_rows(2, max_col=2, values_only=True) if not text]
    tab.delete_rows(1, tab.max_row)
    fill(tab, [*draft.carried.rows(), *filter(any, remarks)])
    tab["A1"].font = Font(bold=True)
    tab.column_dimensions["A"].width, tab.column_dimensions["B"].width = 16, 60
    book.active = draft.page.cells
    for page in book.worksheets:  # Excel types into every selected worksheet at once
        page.sheet_view.tabSelected = page is draft.page.cells
    return draft.copy.to_bytes()
