"""Tell the rows of data from those around them: notes, headers, summaries and comments."""

import re

from simbench.choices import spelling
from simbench.reading.apply.table import DataTable
from simbench.reading.formats.grid import Rows
from simbench.reading.log import lines_text
from simbench.reading.notation.cells import NUMERIC, is_date, with_unit
from simbench.reading.notation.headers import (
    SEVERAL_ROLES,
    key_of,
    settings_in,
    states_several_settings,
)
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.options import guess, line_list, line_set
from simbench.reading.summary_rows import TOTALS, Summaries, label_of
from simbench.reading.words import SUMMARY

# Why a row is set aside.
NOTE = "a note"
COMMENTED = "a comment"
REPEATED = "a repeated header"
FOOTNOTES_WITHIN = 30  # rows from the end


def rows_aside(table: DataTable, above: Rows, specimens: bool) -> dict[int, str]:
    """The rows that are no data, and why. They go into the log, as do those `above` the header."""
    keep, skip = line_set(table.options.keep), line_set(table.options.skip)
    told = f"told by {spelling().name('skip')}"
    skipped = {row: told for row, line in enumerate(table.lines) if line in skip} if skip else {}
    summaries = Summaries(table, _numeric_columns(table), skipped)
    _find_by_text(summaries, keep)
    if specimens:
        summaries.find_unlabelled(keep)
    for line, cells in above:
        table.log.put_aside(told if line in skip else NOTE, line, cells)
    for row, why in sorted(summaries.aside.items()):
        table.log.put_aside(why, table.lines[row], table.row(row))
    return summaries.aside


def doubt_concealed(table: DataTable, concealed: dict[int, str]) -> None:
    """Hidden or struck rows are a doubt: a filter hides good rows, and a person bad ones."""
    if concealed and (lines := sorted(concealed.keys() & set(table.lines))):
        how = " or ".join(sorted({concealed[line] for line in lines}))
        table.doubt_rows(
            f"The sheet has {lines_text(lines)} {how}, and counted all the same.", lines
        )


def _is_value(cell: str) -> bool:
    return cell[:1].isdigit() or cell[:1] == "=" or bool(NUMERIC.match(cell)) or is_date(cell)


def _numeric_columns(table: DataTable) -> list[int]:
    """The columns of measurements, which a note would leave empty."""

    def mostly_values(cells: list[str]) -> bool:
        filled = [cell for cell in cells[:300] if cell]
        return 2 * sum(map(_is_value, filled)) > len(filled)

    places = {role: index for role, (index, _) in table.places.items()}
    ids = {places.get(role) for role in ("specimen", "group", "material")}
    measured = {
        k
        for role, k in places.items()
        if table.roles[role].kinds or role in ("step", "cycles", "date")
    }
    numeric = [k for k, cells in enumerate(table.cells) if k not in ids and mostly_values(cells)]
    all_headed = all(table.header[k] for k in numeric)
    if len(measured.intersection(numeric)) > 1 and all_headed:
        return [k for k in numeric if k in measured or settings_in(table.header[k])[0]]
    return numeric or sorted(measured)


def _suspects(table: DataTable, numeric: list[int]) -> set[int]:
    """The rows that may be no data. This is quick, so that a million others need no closer look."""
    rows: set[int] = set()
    for k, cells in enumerate(table.cells):
        if k in numeric[:3]:
            odd = {
                cell
                for cell in cells
                if not "0" <= cell[-1:] <= "9" or cell[0] in "#/" or cell[0] > "9"
            }
            if len(odd) > 200:  # marks and units, on rows that hold values
                odd = {cell for cell in odd if not _is_value(cell)}
        elif k in numeric:
            continue
        else:
            words = {cell for cell in set(cells) if cell and not cell.isdecimal()}
            many = len(words) > 2000 and not SUMMARY.search(" ".join(words).lower())
            odd = {cell for cell in words if cell[0] in "#/%" or (not many and label_of(cell))}
        if odd:
            rows.update(row for row, cell in enumerate(cells) if cell in odd)
    return rows


def _find_by_text(summaries: Summaries, keep: set[int]) -> None:
    """Set aside the comments, repeated headers, labelled summaries and notes."""
    table, numeric, aside = summaries.table, summaries.numeric, summaries.aside
    first_column = next((cells for cells in table.cells if any(cells)), [])[:500]
    hashed_ids = 2 * sum(cell[:1] == "#" for cell in first_column) > len(first_column)
    names = {key_of(name) for name in table.header if name}
    for row in sorted(_suspects(table, numeric)):
        if row in aside or table.lines[row] in keep:
            continue
        cells = table.row(row)
        texts = list(dict.fromkeys(filter(None, cells)))
        has_values = any(_is_value(cells[k]) for k in numeric)
        if _is_comment(texts[0], hashed_ids):
            aside[row] = COMMENTED if has_values else NOTE
        elif not has_values and set(map(key_of, texts)) <= names:
            aside[row] = REPEATED
        elif not has_values and len(texts) > 1 and table.vocabulary.score(cells) > SEVERAL_ROLES:
            aside |= _second_header(table, row, aside)
        elif summaries.is_labelled(row):
            aside[row] = TOTALS
        elif (
            not has_values
            or _is_heading(summaries, row, texts)
            or _is_footnote(summaries, row, texts)
        ):
            aside[row] = NOTE


def _is_comment(first: str, hashed_ids: bool) -> bool:
    is_id = hashed_ids and re.fullmatch(r"# ?\S+", first)
    is_error = re.fullmatch(r"#[A-Z/0]{3,}[!?]?", first)  # #DIV/0!
    return bool(re.match("#|//|% ", first)) and not is_id and not is_error


def _is_heading(summaries: Summaries, row: int, texts: list[str]) -> bool:
    """Whether a row is a lone text that starts with a number, like `30 kV` or `2 samples lost`."""
    table, text = summaries.table, texts[0]
    if len(texts) > 1 or len(summaries.numeric) < 2 or is_date(text):
        return False
    column = table.cells[table.row(row).index(text)]
    # Among others like it, it is a specimen whose time is missing.
    if column[max(row - 1, 0) : row + 2].count(text) > 1:
        return False
    is_setting = settings_in(text)[0] and not states_several_settings(table.header)
    return bool(is_setting or len(re.findall(r"[^\W\d]{3,}", text)) > 1)


def _is_footnote(summaries: Summaries, row: int, texts: list[str]) -> bool:
    """Whether a row is a note such as `Thickness (mm), 0.2`, near the end and set apart."""
    table, label = summaries.table, texts[0]
    apart = row and (table.lines[row] > table.lines[row - 1] + 1 or row - 1 in summaries.aside)
    worded = re.match(r"[^\W\d]{3}", label) and label.lower() not in BLANKS
    if not apart or not worded or len(table) - row > FOOTNOTES_WITHIN:
        return False
    columns = [table.cells[k] for k in summaries.numeric]
    values = [column for column in columns if _is_value(column[row])]
    like_a_specimen = label[-1].isdigit() or any(column[row] in column[:row] for column in values)
    return len(values) < len(columns) and (label.endswith((":", "=")) or not like_a_specimen)


def _second_header(table: DataTable, row: int, aside: dict[int, str]) -> dict[int, str]:
    """The rows to set aside, and why, for a header among the data.

    If it heads the same columns, its units go into the cells below it. Another table is refused.
    """
    cells, rest = table.row(row), range(row, len(table))
    matches = {k: match for k, cell in enumerate(cells) if (match := table.vocabulary.match(cell))}
    summarises = any(label_of(cell) for cell in cells if len(cell) > 1)
    roles = {index: role for role, (index, _) in table.places.items()}
    if not summarises and {k: match.role for k, match in matches.items()} == roles:
        for index, match in matches.items():
            if not table.roles[match.role].kinds:
                continue
            column = table.cells[index]
            for k in rest[1:]:
                if table.vocabulary.match(column[k]):  # the next header
                    break
                column[k] = with_unit(column[k], match.unit_text)
        return {row: REPEATED}
    if row == 0 or not any(
        _is_value(cell) for k in rest if k not in aside for cell in table.row(k)
    ):
        return {row: NOTE}
    if summarises:
        return dict.fromkeys(rest, TOTALS)
    cause = "a second table, with other columns, starts here"
    remedy = "If its rows are specimens too, put them under the first header. If not, skip them"
    lines = line_list(range(table.lines[row], table.lines[-1] + 1))
    raise table.error(row, cause, remedy, guess({"skip": [lines]}))
