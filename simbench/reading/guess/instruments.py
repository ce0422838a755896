"""Rules for what instruments write: a service record's clock, a PEA scan's grid, and spectra."""

import re
from collections.abc import Iterator

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.reading.apply.column import Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.table import Table
from simbench.reading.edits import Edits
from simbench.reading.guess.names import Vocabulary
from simbench.reading.guess.proposal import Proposal, as_role, unused
from simbench.reading.guess.wide import in_sets, written
from simbench.reading.layout import Constants
from simbench.reading.notation.cells import TIME_OF_DAY, is_date, rough_number
from simbench.reading.notation.headers import kind_of_unit, sheet_unit
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.notation.sentences import settings_in
from simbench.reading.vocabulary import plainly

MEASURED = ("tan_delta", "real", "imaginary", "conductivity")


def the_clock(table: Table) -> Iterator[Proposal]:
    """Leave a `time` alone, or a `date` with perhaps a `time` or an `hour`."""
    date, time, hour = (
        table[role] if table.has(role) else None for role in ("date", "time", "hour")
    )
    edits: Edits = {}
    if (
        date
        and date.words == "day"
        and not (time or hour or is_date(date.cells[0]) or table.has("month"))
    ):
        yield Proposal({date.key: {"role": "time", "unit": "d"}})
        return
    if not date and (not time or TIME_OF_DAY.fullmatch(time.cells[0])):
        date = next((column for column in table.unused if is_date(column.cells[0])), None)
        edits |= as_role("date", date) if date else {}
    if not date and hour and not time:
        yield Proposal(
            {hour.key: {"role": "time", "unit": "h"}}
            | unused(*table.all("minute"), why="the time again")
        )
        return
    if date and time and _stands_alone(time):
        edits, date = unused(date, why="the time again"), None
    elif date:
        if not time and not hour:
            time = next(
                (each for each in table.unused if TIME_OF_DAY.fullmatch(each.cells[0])), None
            )
            edits |= as_role("time", time) if time else {}
        if (time or hour) and "" in date.cells:
            edits[date.key] = edits.get(date.key, {}) | {"fill_down": True}
    if time and (not date or ":" in time.cells[0] or time.meaning.unit.lower() == "hhmm"):
        edits |= unused(*table.all("hour", "minute"), why="the time again")
    yield Proposal(edits)


def _stands_alone(time: Column) -> bool:
    """Whether it holds whole stamps, or elapsed times that pass the hours of a day."""
    largest = max(rough_number(time.cells[0])[0], rough_number(time.cells[-1])[0])
    return is_date(time.cells[0]) or (
        time.meaning.unit.lower() not in ("", "hhmm") and largest > 24
    )


def a_load_beside_the_temperature(table: Table) -> Iterator[Proposal]:
    """One in amperes, or with no unit, adds nothing to it."""
    for load in table.all("load") if "temperature" in table and table.has("load") else ():
        if kind_of_unit(load.meaning.unit) != "power":
            yield Proposal(unused(load, why="the temperature is read"))


def _heading(header: str) -> tuple[str, str] | None:
    """From `60 s`, `t = 60 s (C/m3)` or `rho at 5 um`: the quantity, and the density's unit."""
    units = [text for text in re.findall(r"[(\[]([^()\[\]]+)[)\]]", header) if sheet_unit(text)]
    density = next((text for text in units if kind_of_unit(text) == "charge density"), "")
    rest = (header.replace(density, "") if density else header).replace("_", " ")
    quantity = re.search(r"(?<![\w.,^-])(-?\d[\d.,]*(?:[eE][-+]?\d+)?) ?([^\W\d_]*)", rest)
    others = "".join([text for text in units if text != density][:1])
    return (f"{quantity[1]} {quantity[2] or others}".strip(), density) if quantity else None


def a_grid_of_charges(table: Table) -> Iterator[Proposal]:
    """One axis runs down a column, and the other stands in the headers."""
    headings = {each: heading for each in written(table) if (heading := _heading(each.header))}
    axes = [each for each in table.all("position", "time") if each not in headings]
    if len(headings) < 2 or len({column.role for column in axes}) > 1:
        return
    across = "position" if axes and axes[0].role == "time" else "time"
    notes = {
        text: note
        for note in table.notes[:200]
        for text in re.findall(r"[^\s()\[\],;]+", note.text)
    }
    stated = [text for text in notes if kind_of_unit(text) == "charge density"][:1]
    summaries = [each for each in written(table) if label_of(each.header) > Label.perhaps]
    sets: list[tuple[dict[str, Column], Constants]] = []
    for column, (quantity, unit) in headings.items():
        if column not in summaries:
            unit = unit or "".join(stated)
            sets.append(({f"charge ({unit})" if unit else "charge": column}, {across: quantity}))
    proposal = in_sets(table, sets, 0, summaries)
    relies_on = [text_of(notes[text].cells) for text in stated]
    yield Proposal(proposal.columns, sets=proposal.sets, relies_on=relies_on)


def columns_for_each_temperature(table: Table) -> Iterator[Proposal]:
    """Such a header is `tan δ 45 °C`, or the temperature alone under a title that names tan δ."""
    vocabulary = Vocabulary({role: table.roles[role] for role in MEASURED}, {})
    tangent = table.roles["tan_delta"].pattern.removesuffix(" ?%?")
    titled = re.search(rf"(?<!\w){tangent}( ?\([^)]*\)| ?%)?", plainly(table.note_text))
    sets: dict[str, dict[str, Column]] = {}
    for column in written(table):
        settings, rest = settings_in(column.header)
        name = rest or (titled[0] if titled else "")
        if "temperature" not in settings or not vocabulary.match(name or "?"):
            continue
        if (
            other := sets.setdefault(settings["temperature"], {}).setdefault(name, column)
        ) is not column:
            cause = f"{quoted(column.name)} and {quoted(other.name)} hold the same"
            without = Choice("To leave one out", {"ignore": [column.key]})
            yield Proposal(refusal=table.error(None, cause, "", without, trial=without.options))
    if sets:
        yield in_sets(
            table, [(columns, {"temperature": text}) for text, columns in sets.items()], 0
        )


def spectra_of_each_material(table: Table) -> Iterator[Proposal]:
    """Headings and the names of worksheets tell spectra apart."""
    for column in [] if "material" in table else table.unused:
        if column.header in ("heading", "worksheet"):
            yield Proposal(as_role("material", column))
            return
