"""Rules for what instruments write: a service record's clock, a PEA scan's grid, and spectra."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.column import Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Table
from simbench.reading.edits import Edits
from simbench.reading.guess.headings import HEADING, WORKSHEET
from simbench.reading.guess.names import Vocabulary
from simbench.reading.guess.proposal import Proposal, as_role, unused
from simbench.reading.guess.sets import IN_BRACKETS, SideBySide, in_sets, written
from simbench.reading.notation.cells import TIME_OF_DAY, is_date, rough_number
from simbench.reading.notation.headers import kind_of_unit, sheet_unit
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.notation.sentences import settings_in
from simbench.reading.vocabulary import plainly

MEASURED = ("tan_delta", "real", "imaginary", "conductivity")
TIME_AGAIN = "the time again"
MOST_NOTES = 200
# A number and any letters after it, such as `1.5e3 s`, but not the 3 of `m3` or `m^-3`.
QUANTITY = re.compile(r"(?<![\w.,^-])(-?\d[\d.,]*(?:[eE][-+]?\d+)?) ?([^\W\d_]*)")
WORD = re.compile(r"[^\s()\[\],;]+")  # such as `C/m3`


def the_clock(table: Table) -> Iterator[Proposal]:
    """Leave a record with a `time` alone, or with a `date` and perhaps a `time` or an `hour`."""
    date, time, hour = (
        table[role] if table.has(role) else None for role in ("date", "time", "hour")
    )
    if date and not (time or hour) and _counts_days(table, date):
        yield Proposal({date.key: {"role": "time", "unit": "d"}})
        return
    edits: Edits = {}
    if not date and (not time or TIME_OF_DAY.fullmatch(time.cells[0])):
        date = _unused_that_starts(table, is_date)
        if date:
            edits |= as_role("date", date)
    if date and time and _stands_alone(time):
        edits = unused(date, why=TIME_AGAIN) | unused(*table.all("hour", "minute"), why=TIME_AGAIN)
    elif date:
        if not time and not hour:
            time = _unused_that_starts(table, TIME_OF_DAY.fullmatch)
            if time:
                edits |= as_role("time", time)
        if (time or hour) and "" in date.cells:
            edits.setdefault(date.key, {})["fill_down"] = True
        if time and (":" in time.cells[0] or time.meaning.unit.lower() == "hhmm"):
            edits |= unused(*table.all("hour", "minute"), why=TIME_AGAIN)
    elif time:
        edits = unused(*table.all("hour", "minute"), why=TIME_AGAIN)
    elif hour:
        edits = as_role("time", hour, unit="h") | unused(*table.all("minute"), why=TIME_AGAIN)
    yield Proposal(edits)


def _counts_days(table: Table, date: Column) -> bool:
    return date.words == "day" and not is_date(date.cells[0]) and not table.has("month")


def _unused_that_starts(table: Table, fits: Callable[[str], object]) -> Column | None:
    """The first unused column whose first cell fits."""
    return next((column for column in table.unused if fits(column.cells[0])), None)


def _stands_alone(time: Column) -> bool:
    """Whether it holds whole stamps, or elapsed times that pass the hours of a day."""
    largest = max(rough_number(time.cells[0])[0], rough_number(time.cells[-1])[0])
    is_elapsed = time.meaning.unit.lower() not in ("", "hhmm") and largest > 24
    return is_date(time.cells[0]) or is_elapsed


def a_load_beside_the_temperature(table: Table) -> Iterator[Proposal]:
    """A load in amperes, or with no unit, adds nothing to a measured temperature."""
    if "temperature" not in table or not table.has("load"):
        return
    for load in table.all("load"):
        if kind_of_unit(load.meaning.unit) != "power":
            yield Proposal(unused(load, why="the temperature is read"))


def _heading(header: str) -> tuple[str, str] | None:
    """From `60 s`, `t = 60 s (C/m3)` or `rho at 5 um`: the quantity, and the density's unit."""
    units = [text for text in IN_BRACKETS.findall(header) if sheet_unit(text)]
    density_unit = next((text for text in units if kind_of_unit(text) == "charge density"), "")
    other_unit = next((text for text in units if text != density_unit), "")
    quantity = QUANTITY.search(header.replace(density_unit, "").replace("_", " "))
    if not quantity:
        return None
    number, unit = quantity.groups()
    return f"{number} {unit or other_unit}".strip(), density_unit


def a_grid_of_charges(table: Table) -> Iterator[Proposal]:
    """One axis runs down a column and the other along the headers: `x (µm), 10 s, 60 s`."""
    headings = {each: heading for each in written(table) if (heading := _heading(each.header))}
    axes = {column.role for column in table.all("position", "time") if column not in headings}
    if len(headings) < 2 or len(axes) > 1:
        return
    across = "position" if "time" in axes else "time"
    unit_in_note, relies_on = _density_unit_in_notes(table)
    summaries = [column for column in written(table) if label_of(column.header) > Label.perhaps]
    sets = []
    for column, (quantity, unit_in_header) in headings.items():
        if column not in summaries:
            unit = unit_in_header or unit_in_note
            name = f"charge ({unit})" if unit else "charge"
            sets.append(SideBySide({name: column}, {across: quantity}))
    yield replace(in_sets(table, sets, summaries=summaries), relies_on=relies_on)


def _density_unit_in_notes(table: Table) -> tuple[str, list[str]]:
    """The first unit of charge density that a note has, and that note."""
    for note in table.notes[:MOST_NOTES]:
        for word in WORD.findall(note.text):
            if kind_of_unit(word) == "charge density":
                return word, [text_of(note.cells)]
    return "", []


def columns_for_each_temperature(table: Table) -> Iterator[Proposal]:
    """Headers such as `tan δ 45 °C`, or the temperatures alone under a title that names tan δ."""
    vocabulary = Vocabulary({role: table.roles[role] for role in MEASURED}, {})
    name_in_title = _tangent_in_title(table)
    by_temperature: dict[str, dict[str, Column]] = {}
    for column in written(table):
        settings, rest = settings_in(column.header)
        name = rest or name_in_title
        if "temperature" not in settings or not name or not vocabulary.match(name):
            continue
        columns = by_temperature.setdefault(settings["temperature"], {})
        if name in columns:
            cause = f"{quoted(column.name)} and {quoted(columns[name].name)} hold the same"
            without = Choice("To leave one out", {"ignore": [column.key]})
            yield Proposal(refusal=table.error(None, cause, "", without, trial=without.options))
        else:
            columns[name] = column
    sets = [SideBySide(columns, {"temperature": text}) for text, columns in by_temperature.items()]
    if sets:
        yield in_sets(table, sets)


def _tangent_in_title(table: Table) -> str:
    """A name for tan δ in the notes, with any `(…)` or `%` after it."""
    names = table.roles["tan_delta"].pattern.removesuffix(" ?%?")
    match = re.search(rf"(?<!\w){names}( ?\([^)]*\)| ?%)?", plainly(table.note_text))
    return match[0] if match else ""


def spectra_of_each_material(table: Table) -> Iterator[Proposal]:
    """Headings, or names of worksheets such as `XLPE` and `EPR`, tell spectra apart."""
    names = [column for column in table.unused if column.header in (HEADING, WORKSHEET)]
    if names and "material" not in table:
        yield Proposal(as_role("material", names[0]))
