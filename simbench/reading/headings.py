"""Text between blocks of rows, such as `30 kV` or `Batch B`, as columns of those rows."""

from simbench.errors import quoted
from simbench.reading.apply.table import DataTable
from simbench.reading.formats.grid import Rows
from simbench.reading.notation.headers import settings_in
from simbench.reading.rows import NOTE

BETWEEN_ROWS = "headings between the rows"


def setting_header(kind: str) -> str:
    return "ramp rate" if kind.endswith("rate") else kind


def add_heading_columns(table: DataTable, above: Rows, aside: dict[int, str]) -> None:
    """Add a column for each setting that all headings state, and one for any other difference."""
    notes = {row for row, why in aside.items() if why == NOTE}
    data = [row for row in range(len(table)) if row not in aside] if notes else []
    if not data or not any(data[0] < row < data[-1] for row in notes):
        return
    heading = " ".join(cell for _, cells in above[-1:] for cell in cells if cell)
    headings = []  # the one in force at each row
    for row in range(len(table)):
        if row in notes:
            text = " ".join(dict.fromkeys(filter(None, table.row(row))))
            heading = f"{heading} {text}" if row - 1 in notes else text
        headings.append(heading)
    parsed = {text: settings_in(text) for text in dict.fromkeys(headings[row] for row in data)}
    present = {
        kind for role in table.places if any(table.texts(role)) for kind in table.roles[role].kinds
    }
    kinds = set.intersection(*(set(settings) for settings, _ in parsed.values())) - present
    for kind in sorted(kinds):
        header = setting_header(kind)
        table.add_column(
            header, [parsed[text][0][kind] if text in parsed else "" for text in headings]
        )
        example = quoted(headings[data[0]])
        table.log.assume(f"The {header} is taken from the headings, such as {example}.")
    if len({rest if kinds else text for text, (_, rest) in parsed.items()}) > 1:
        table.add_column(BETWEEN_ROWS, headings)
