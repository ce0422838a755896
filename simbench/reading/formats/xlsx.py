"""xlsx workbooks, strict or not. calamine reads the texts and the plain numbers.

The XML gives the rest: styles, errors, comments, and numbers in a format that has a meaning.
Times are among those, because calamine turns 59 days and 60 days into the same date.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from simbench.reading.formats.grid import Grid
from simbench.reading.formats.number_formats import (
    BUILT_IN,
    EPOCH_1900,
    EPOCH_1904,
    is_plain,
    is_time,
    iso_days,
    number_text,
)
from simbench.reading.formats.worksheet import (
    BLACK,
    PLAIN,
    UNSAVED,
    WHITE,
    Request,
    Style,
    Worksheet,
)

TRUE = ("1", "true")
DIGITS = "0123456789"
NAMED_COLOURS = {"theme 0": WHITE, "indexed 1": WHITE, "indexed 9": WHITE}
NAMED_COLOURS |= {"theme 1": BLACK, "indexed 0": BLACK, "indexed 8": BLACK}


class Book(NamedTuple):
    """What the sheets of a workbook share."""

    namespace: str
    styles: dict[str, Style]
    struck_strings: set[str]
    epoch: datetime
    has_leap_day: bool  # whether its count of days includes a 29 February 1900


def xlsx_grids(content: bytes, archive: ZipFile, request: Request) -> Iterator[Grid]:
    from python_calamine import CalamineWorkbook

    root = fromstring(archive.read("xl/workbook.xml"))
    book = _book(archive, root)
    parts = _related(archive, "xl/workbook.xml", "worksheet")
    visible, part_of = {}, {}
    for entry in root.iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        if link in parts:
            visible[entry.attrib["name"]] = entry.get("state", "visible") == "visible"
            part_of[entry.attrib["name"]] = parts[link]
    sheets = {name: _scan(archive, part_of[name], book, request) for name in request.names(visible)}
    values = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for name, sheet in sheets.items():
        sheet.take_values(values.get_sheet_by_name(name))
        yield sheet.grid(name)


def _related(archive: ZipFile, part: str, kind: str) -> dict[str, str]:
    """The parts of one kind that a part refers to, by the id of the reference."""
    folder, name = posixpath.split(part)
    listing = f"{folder}/_rels/{name}.rels"
    links = fromstring(archive.read(listing)) if listing in archive.namelist() else ()
    return {
        link.attrib["Id"]: posixpath.normpath(posixpath.join(folder, target)).lstrip("/")
        for link in links
        if link.attrib["Type"].endswith(f"/{kind}") and (target := link.get("Target"))
    }


def _book(archive: ZipFile, root: Element) -> Book:
    styles, struck = {}, set()
    for part in _related(archive, "xl/workbook.xml", "styles").values():
        styles = _styles(fromstring(archive.read(part)))
    for part in _related(archive, "xl/workbook.xml", "sharedStrings").values():
        if b"strike" in (xml := archive.read(part)):
            struck = {str(k) for k, text in enumerate(fromstring(xml)) if _is_struck(text)}
    settings = dict(pair for entry in root.iterfind("{*}workbookPr") for pair in entry.items())
    epoch = EPOCH_1904 if settings.get("date1904") in TRUE else EPOCH_1900
    has_leap_day = epoch == EPOCH_1900 and settings.get("dateCompatibility", "1") in TRUE
    return Book(root.tag.removesuffix("workbook"), styles, struck, epoch, has_leap_day)


def _styles(root: Element) -> dict[str, Style]:
    own = root.iterfind("{*}numFmts/*")
    codes = BUILT_IN | {int(code.attrib["numFmtId"]): code.attrib["formatCode"] for code in own}
    fonts, fills = (dict(enumerate(root.iterfind(f"{{*}}{tag}/*"))) for tag in ("fonts", "fills"))
    styles = {}
    for k, xf in enumerate(root.iterfind("{*}cellXfs/*")):
        font = fonts.get(int(xf.get("fontId", 0)), Element("font"))
        fill = fills.get(int(xf.get("fillId", 0)), Element("fill"))
        styles[str(k)] = Style(
            codes.get(int(xf.get("numFmtId", 0)), ""),
            _is_struck(font),
            _colour(fill.find("*[@patternType][@patternType!='none']/{*}fgColor"), WHITE),
            _colour(font.find("{*}color"), BLACK),
        )
    return styles


def _is_struck(text: Element) -> bool:
    return any(strike.get("val", "1") in TRUE for strike in text.iterfind(".//{*}strike"))


def _colour(colour: Element | None, default: str) -> str:
    keys = {} if colour is None else colour.attrib
    if "rgb" in keys:
        name = keys["rgb"][-6:].upper()
    elif "theme" in keys:
        name = f"theme {keys['theme']}"
    elif int(keys.get("indexed", 64)) < 64:  # the rest are the system's own
        name = f"indexed {keys['indexed']}"
    else:
        return default
    tint = float(keys.get("tint", 0))
    return f"{name} {tint:.2f}" if tint else NAMED_COLOURS.get(name, name)


def _scan(archive: ZipFile, part: str, book: Book, request: Request) -> Worksheet:
    sheet, line = Worksheet(request), 0
    row_tag, merge_tag = f"{book.namespace}row", f"{book.namespace}mergeCell"
    for _, element in iterparse(archive.open(part)):
        if element.tag == row_tag:
            line = int(element.get("r", line + 1))
            _add_row(sheet, line, element, book)
            element.clear()
        elif element.tag == merge_tag:
            first, _, last = element.attrib["ref"].partition(":")
            sheet.merges.append((*_place(first), *_place(last or first)))
    for notes in _related(archive, part, "comments").values():
        for note in fromstring(archive.read(notes)).iterfind(".//{*}comment"):
            text = "".join(run.text or "" for run in note.iterfind(".//{*}t"))
            sheet.comment(_place(note.attrib["ref"])[0], text)
    return sheet


def _add_row(sheet: Worksheet, line: int, row: Element, book: Book) -> None:
    if row.get("hidden") in TRUE:
        sheet.hidden.append(range(line, line + 1))
    is_struck = book.styles.get(row.get("s", ""), PLAIN).is_struck
    column, digits = -1, str(line)
    for cell in row:
        place = cell.get("r")
        column = _column(place.removesuffix(digits)) if place else column + 1
        if not len(cell):
            continue
        style, kind = book.styles.get(cell.get("s", "0"), PLAIN), cell.get("t", "n")
        stored = cell.findtext(f"{book.namespace}v")
        if (
            (is_struck and cell.get("s") is None)
            or (kind == "s" and stored in book.struck_strings)
            or (kind == "inlineStr" and _is_struck(cell))
        ):
            sheet.struck.append((line, column))
        text = ""
        if not stored:
            is_saved = kind == "inlineStr" or (kind == "str" and stored == "")
            if not is_saved and cell.find(f"{book.namespace}f") is not None:
                text = UNSAVED
        elif kind == "n" and not is_plain(style.code):
            text = number_text(float(stored), style.code, book.epoch)
        elif kind == "d":
            text = _iso_text(stored, style.code, book)
        elif kind == "e":
            text = stored
        sheet.add(line, column, style, text)


def _iso_text(stored: str, code: str, book: Book) -> str:
    days = iso_days(stored, book.epoch)
    if book.has_leap_day and re.match(r"1899-12-31|1900-0[12]", stored):
        days -= 1
    return number_text(days, code if is_time(code) else "d", book.epoch)


def _place(name: str) -> tuple[int, int]:
    letters = name.rstrip(DIGITS)
    return int(name.removeprefix(letters)), _column(letters)


@lru_cache(1024)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("a cell is not in its row")
    return sum((ord(letter) - ord("@")) * 26**k for k, letter in enumerate(letters[::-1])) - 1
