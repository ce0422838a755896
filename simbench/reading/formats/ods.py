"""OpenDocument workbooks. calamine reads the texts and the plain numbers, and the XML the rest."""

import io
import re
from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from simbench.reading.formats.grid import MAX_COLUMNS, Grid
from simbench.reading.formats.number_formats import (
    EPOCH_1900,
    is_plain,
    is_time,
    iso_days,
    number_text,
)
from simbench.reading.formats.worksheet import PLAIN, UNSAVED, WHITE, Request, Style, Worksheet

OFFICE, TABLE, TEXT, STYLE, NUMBER, FO = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle", "xsl-fo-compatible")
)
# Joined once, as they are looked up for every cell.
ROW, COLUMN, STYLE_NAME = TABLE + "table-row", TABLE + "table-column", TABLE + "style-name"
ACROSS, FORMULA = TABLE + "number-columns-repeated", TABLE + "formula"
MERGES = TABLE + "number-rows-spanned", TABLE + "number-columns-spanned"
KIND, COMMENT, SPAN = OFFICE + "value-type", OFFICE + "annotation", TEXT + "span"
ERROR = re.compile(r"#[A-Z][A-Z/0_]+[!?]?|Err:\d+")
CODES = {"number": "0", "scientific-number": "0", "fraction": "0", "text-content": "@"}
CODES |= {"year": "y", "month": "d", "day": "d", "hours": "h", "minutes": "m", "seconds": "s"}
CLOCKS = {"date": "d", "time": "[h]:mm:ss"}  # for a cell that has no format of its own
MOST_LINES = 2**24  # LibreOffice's largest sheet


def ods_grids(content: bytes, archive: ZipFile, request: Request) -> Iterator[Grid]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    sheets = dict(_scan(archive, request))  # all of them, because calamine loads them all
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    visible = {page.name: page.visible == SheetVisibleEnum.Visible for page in book.sheets_metadata}
    for name in request.names(visible):
        sheets[name].take_values(book.get_sheet_by_name(name))
        yield sheets[name].grid(name)


def _scan(archive: ZipFile, request: Request) -> Iterator[tuple[str, Worksheet]]:
    has_styles = "styles.xml" in archive.namelist()
    shared = fromstring(archive.read("styles.xml")).findall("{*}styles/*") if has_styles else []
    styles, epoch = _styles(shared), EPOCH_1900
    sheet, line, defaults = Worksheet(request), 1, list[str]()
    watched = {ROW, COLUMN, TABLE + "table", TABLE + "null-date", OFFICE + "automatic-styles"}
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag not in watched:
            continue
        if element.tag == ROW:
            lines = range(line, line + _count(element, TABLE + "number-rows-repeated"))
            _add_rows(sheet, lines, element, styles, defaults, epoch)
            line = lines.stop
            element.clear()
        elif element.tag == COLUMN:
            count = min(_count(element, ACROSS), MAX_COLUMNS - len(defaults))
            defaults += [element.get(TABLE + "default-cell-style-name", "Default")] * count
        elif element.tag == TABLE + "table":
            yield element.get(TABLE + "name", ""), sheet
            sheet, line, defaults = Worksheet(request), 1, []
            element.clear()
        elif element.tag == TABLE + "null-date":
            epoch = datetime.fromisoformat(element.get(TABLE + "date-value", str(epoch)))
        else:
            styles = _styles([*shared, *element])


def _count(element: Element, key: str) -> int:
    if not 0 < (count := int(element.get(key, 1))) <= MOST_LINES:
        raise ValueError("no sheet is of that size")
    return count


def _add_rows(
    sheet: Worksheet,
    lines: range,
    row: Element,
    styles: dict[str, Style],
    defaults: list[str],
    epoch: datetime,
) -> None:
    """One row of the XML, which may stand for many that are the same."""
    if row.get(TABLE + "visibility", "visible") != "visible":
        sheet.hidden.append(lines)
    row_style = row.get(TABLE + "default-cell-style-name")
    filled, end = [], 0
    for cell in row:
        keys = cell.attrib
        start, end = end, end + (_count(cell, ACROSS) if ACROSS in keys else 1)
        if MERGES[0] in keys or MERGES[1] in keys:
            down, across = (_count(cell, key) for key in MERGES)
            sheet.merges.append((lines[0], start, lines[0] + down - 1, start + across - 1))
        if (comment := cell.find(COMMENT)) is not None:
            sheet.comment(lines[0], _paragraphs(comment))
        if KIND not in keys and not any(key.startswith((OFFICE, FORMULA)) for key in keys):
            continue
        for column in range(start, min(end, start + MAX_COLUMNS + 1)):
            default = defaults[column] if column < len(defaults) else "Default"
            style = styles.get(keys.get(STYLE_NAME) or row_style or default, PLAIN)
            for span in cell.iter(SPAN):
                if styles.get(span.get(TEXT + "style-name", ""), PLAIN).is_struck:
                    style = style._replace(is_struck=True)
            filled.append((column, style, _text(cell, style.code, epoch)))
    if filled:
        for line in lines:
            for column, style, text in filled:
                sheet.add(line, column, style, text)


def _text(cell: Element, code: str, epoch: datetime) -> str:
    """The text of a cell, or nothing if calamine has it right."""
    kind = cell.get(KIND)
    if cell.get(FORMULA) is not None or kind == "error":
        shown = _paragraphs(cell)
        if kind == "error" or ERROR.fullmatch(shown):
            return shown or "#N/A"
        if kind is None:  # an empty paragraph is a saved result
            return UNSAVED if cell.find(TEXT + "p") is None else shown
    if kind in ("date", "time"):
        days = iso_days(cell.attrib[f"{OFFICE}{kind}-value"], epoch)
        return number_text(days, code if is_time(code) else CLOCKS[kind], epoch)
    if kind == "percentage" and is_plain(code):
        code = "0%"
    if kind in ("float", "percentage", "currency") and not is_plain(code):
        return number_text(float(cell.attrib[OFFICE + "value"]), code, epoch)
    return ""


def _paragraphs(element: Element) -> str:
    return "\n".join("".join(line.itertext()) for line in element.findall(TEXT + "p")).strip()


def _styles(elements: list[Element]) -> dict[str, Style]:
    formats = {e.get(STYLE + "name"): e for e in elements if e.tag.startswith(NUMBER)}
    named = {
        element.attrib[STYLE + "name"]: element
        for element in elements
        if element.tag == STYLE + "style"
        and element.get(STYLE + "family") in ("table-cell", "text")
    }

    def keys_of(name: str) -> dict[str, str]:
        if name not in named:
            return {}
        own = {key: value for part in named[name].iter() for key, value in part.items()}
        return keys_of(own.get(STYLE + "parent-style-name", "")) | own

    styles = {}
    for name in named:
        keys = keys_of(name)
        number = formats.get(keys.get(STYLE + "data-style-name", ""), Element("none"))
        code = ""
        for case in number.findall(STYLE + "map"):
            condition = case.attrib[STYLE + "condition"].removeprefix("value()").replace("!=", "<>")
            code += f"[{condition}]{_code(formats[case.attrib[STYLE + 'apply-style-name']])};"
        strike = [keys.get(f"{STYLE}text-line-through-{key}") for key in ("style", "type")]
        styles[name] = Style(
            code + _code(number),
            any(strike) and "none" not in strike,
            keys.get(FO + "background-color", WHITE).replace("transparent", WHITE)[-6:].upper(),
            keys.get(FO + "color", PLAIN.ink)[-6:].upper(),
        )
    return styles


def _code(number: Element) -> str:
    """A number style as one of Excel's codes."""
    code = ""
    for part in number:
        if part.tag == NUMBER + "text":
            code += "".join(f"\\{letter}" for letter in part.text or "")
        code += CODES.get(part.tag.removeprefix(NUMBER), "")
        if float(part.get(NUMBER + "display-factor", 1)) != 1 or len(part):
            code += ","  # scaled, or with text among the digits: no unit applies
    if number.get(NUMBER + "truncate-on-overflow") == "false":
        code = re.sub(r"(?<!\\)[hms]", r"[\g<0>]", code, count=1)
    return code.replace("\\%", "%") if number.tag == NUMBER + "percentage-style" else code
