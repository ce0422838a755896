"""Write a workbook of plain cells. It needs no openpyxl, whose import takes over 0.1 s."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import chain, count
from typing import NamedTuple

from simbench.errors import printable
from simbench.reporting.workbook import undated_archive

LONGEST_NAME, LONGEST_TEXT = 31, 32_767  # Excel's limits for a worksheet's name and for a cell
SCHEMAS = "http://schemas.openxmlformats.org"
MAIN = f'xmlns="{SCHEMAS}/spreadsheetml/2006/main"'
RELATIONSHIPS = f"{SCHEMAS}/officeDocument/2006/relationships"
FIRST_OWN_FORMAT = 164  # lower numbers are those of Excel's own formats


class Formatted(NamedTuple):
    value: float
    number_format: str  # Excel's, such as "0.00%"


Cell = str | float | Formatted | None
Styles = dict[tuple[str, bool], int]  # the number of each style, by its format and its boldness


@dataclass(frozen=True)
class Worksheet:
    name: str  # it is changed if Excel would refuse it
    rows: Sequence[Sequence[Cell]]
    widths: Sequence[float]  # of the columns, in characters
    bold_rows: Collection[int] = ()  # counted from 0
    frozen_rows: int = 0


def plain_workbook(worksheets: Sequence[Worksheet]) -> bytes:
    """Text stays text, also if it starts with an equals sign."""
    worksheets = worksheets or [Worksheet("", [], [])]  # a workbook cannot be without one
    styles: Styles = {("General", False): 0}
    parts = {
        f"worksheets/sheet{k}.xml": ("worksheet", _worksheet(worksheet, styles))
        for k, worksheet in enumerate(worksheets, 1)
    }
    parts["styles.xml"] = "styles", _style_sheet(styles)
    listed = "".join(
        f'<sheet name="{escape(name)}" sheetId="{k}" r:id="rId{k}"/>'
        for k, name in enumerate(_valid_names(each.name for each in worksheets), 1)
    )
    kinds = {name: kind for name, (kind, _) in parts.items()}
    files = {
        "[Content_Types].xml": _content_types(kinds | {"workbook.xml": "sheet.main"}),
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": (
            f'<workbook {MAIN} xmlns:r="{RELATIONSHIPS}"><bookViews><workbookView/></bookViews>'
            f"<sheets>{listed}</sheets></workbook>"
        ),
        "xl/_rels/workbook.xml.rels": _relationships(kinds),
        **{f"xl/{name}": xml for name, (_, xml) in parts.items()},
    }
    declaration = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    return undated_archive({name: (declaration + xml).encode() for name, xml in files.items()})


def _valid_names(names: Iterable[str]) -> list[str]:
    """Excel forbids some characters, keeps "History" for itself, and ignores case."""
    valid, taken = [], {"history"}
    for name in names:
        stem = re.sub(r"[\\/?*:\[\]']", " ", printable(name)).strip() or "Sheet"
        endings = chain([""], (f" ({k})" for k in count(2)))
        options = (stem[: LONGEST_NAME - len(ending)] + ending for ending in endings)
        valid.append(next(option for option in options if option.casefold() not in taken))
        taken.add(valid[-1].casefold())
    return valid


def _worksheet(worksheet: Worksheet, styles: Styles) -> str:
    """It adds to `styles` those that it needs."""
    xml = [f"<worksheet {MAIN}>"]
    if frozen := worksheet.frozen_rows:
        xml.append(
            f'<sheetViews><sheetView workbookViewId="0"><pane ySplit="{frozen}" state="frozen" '
            f'topLeftCell="A{frozen + 1}" activePane="bottomLeft"/></sheetView></sheetViews>'
        )
    if worksheet.widths:
        columns = "".join(
            f'<col min="{k}" max="{k}" width="{width}" customWidth="1"/>'
            for k, width in enumerate(worksheet.widths, 1)
        )
        xml.append(f"<cols>{columns}</cols>")
    xml.append("<sheetData>")
    for line, row in enumerate(worksheet.rows, 1):
        cells = "".join(
            _cell(f"{_letters(column)}{line}", cell, line - 1 in worksheet.bold_rows, styles)
            for column, cell in enumerate(row, 1)
        )
        xml.append(f'<row r="{line}">{cells}</row>')
    return "".join([*xml, "</sheetData></worksheet>"])


def _cell(address: str, cell: Cell, is_bold: bool, styles: Styles) -> str:
    if cell is None or cell == "":
        return ""
    value, number_format = cell if isinstance(cell, Formatted) else (cell, "General")
    start = f'<c r="{address}" s="{styles.setdefault((number_format, is_bold), len(styles))}"'
    if isinstance(value, str):
        text = escape(printable(value[:LONGEST_TEXT]))
        return f'{start} t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
    return f"{start}><v>{value:.16g}</v></c>"


def _letters(column: int) -> str:
    """A for 1, and AA for 27."""
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _style_sheet(styles: Styles) -> str:
    formats, looks = [], []
    for (number_format, is_bold), k in styles.items():
        number = 0 if number_format == "General" else FIRST_OWN_FORMAT + k
        if number:
            formats.append(f'<numFmt numFmtId="{number}" formatCode="{escape(number_format)}"/>')
        looks.append(
            f'<xf numFmtId="{number}" fontId="{int(is_bold)}" fillId="0" borderId="0" xfId="0" '
            'applyNumberFormat="1" applyFont="1"/>'
        )
    font = '<sz val="11"/><name val="Calibri"/>'
    # Excel requires both of these fills, and the Normal style.
    return (
        f'<styleSheet {MAIN}><numFmts count="{len(formats)}">{"".join(formats)}</numFmts>'
        f'<fonts count="2"><font>{font}</font><font><b/>{font}</font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'
        f'</cellStyleXfs><cellXfs count="{len(looks)}">{"".join(looks)}</cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
        "</styleSheet>"
    )


def _relationships(kinds: dict[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{k}" Type="{RELATIONSHIPS}/{kind}" Target="{name}"/>'
        for k, (name, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def _content_types(kinds: dict[str, str]) -> str:
    prefix = "application/vnd.openxmlformats-"
    listed = "".join(
        f'<Override PartName="/xl/{name}" '
        f'ContentType="{prefix}officedocument.spreadsheetml.{kind}+xml"/>'
        for name, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{prefix}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{listed}</Types>'
    )
