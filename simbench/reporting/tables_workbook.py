"""A report's tables as a workbook, with a worksheet for each."""

import re
from collections.abc import Sequence

from simbench.reporting.plain_workbook import Cell, Formatted, Worksheet, plain_workbook
from simbench.reporting.table import Table, text_width

NUMBER = re.compile(
    r"[-+]?(?:0|[1-9][0-9]*|[1-9][0-9]{0,2}(?:,[0-9]{3})+)"
    r"(?P<decimals>\.[0-9]+)?(?P<ending>e[-+]?[0-9]{1,2}|%)?"
)
MOST_DIGITS = 15  # that Excel keeps
WIDEST = 60  # characters of a column


def tables_workbook(tables: Sequence[Table]) -> bytes:
    return plain_workbook([_worksheet(table) for table in tables])


def _worksheet(table: Table) -> Worksheet:
    """The title is in row 1 and the header in row 2. The notes follow after an empty row."""
    count = len(table.header)
    body = [[_cell(text, k < table.left) for k, text in enumerate(row)] for row in table.rows]
    headings = [k for k, row in enumerate(table.rows, 2) if len(row) == 1 < count]
    # The last cell of a short row runs on over the empty ones.
    aligned = [row if len(row) == count else row[:-1] for row in [table.header, *table.rows]]
    widths = [max(text_width(row[k]) for row in aligned if len(row) > k) for k in range(count)]
    return Worksheet(
        table.name,
        [[table.title], table.header, *body, [], *([note] for note in table.notes)],
        [min(max(width + 3, 10), WIDEST) for width in widths],
        bold_rows={0, 1, *headings},
    )


def _cell(text: str, may_be_name: bool) -> Cell:
    """A plain number, shown with the digits that the report has. Anything else stays text.

    So does a name that a number would show otherwise, such as 007 or 1e3.
    """
    found = NUMBER.fullmatch(text)
    if not found or sum(map(str.isdigit, text)) > MOST_DIGITS:
        return text
    if may_be_name and re.search("[e,+]", text):
        return text
    number_format = "#,##0" if "," in text else "0"
    number_format += re.sub("[0-9]", "0", found["decimals"] or "")
    value = float(text.replace(",", "").removesuffix("%"))
    if found["ending"] == "%":
        return Formatted(float(f"{value / 100:.15g}"), f"{number_format}%")
    return Formatted(value, f"{number_format}E+00" if found["ending"] else number_format)
