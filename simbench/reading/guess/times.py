"""Rules for which of a life test's columns are a time, a clock's readings, or inspections."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from simbench.choices import Choice, Doubt
from simbench.errors import InputError, quoted
from simbench.reading.apply.column import Column
from simbench.reading.apply.gather import text_of
from simbench.reading.apply.outcomes import outcomes_in
from simbench.reading.apply.steps import rows_by_specimen
from simbench.reading.apply.table import OUTCOMES, Table
from simbench.reading.guess.proposal import Proposal, as_role, by_cells, unused
from simbench.reading.layout import NUMBER
from simbench.reading.notation.cells import TIME_OF_DAY, outcome_in
from simbench.reading.notation.headers import kind_of_unit, name_and_unit, readings_of, sheet_unit
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.notation.sentences import settings_in
from simbench.reading.vocabulary import folded

CLOCK_ROLES = ("time", "since", "started", "ended")
MULTIPLIER = re.compile(r"10\^\S+|1[eE]\d+|[tT]housand|[mM]illion|10[³⁴-⁹]")


def _timed(table: Table) -> list[Column]:
    return [each for each in table.columns if each.kind == "time" and not each.meaning.ignore]


def _are_stamps(column: Column | None) -> bool:
    return column is not None and column.cells.kind == "stamp"


def _on_a_grid(first: Column, last: Column) -> bool:
    """Whether two columns share many values, as inspections do."""
    return bool(np.isin(last.cells.rough, first.cells.rough).mean() > 0.25)


def words_for_an_end(table: Table) -> Iterator[Proposal]:
    """A column headed `End` may only say how each test ended."""
    for column in table.all("ended"):
        if not re.search(r"\d", "".join(column.cells[:200])):
            yield Proposal(unused(column))


def time_to_give_up(table: Table) -> Iterator[Proposal]:
    """Beside a time, and with no start, `stop time` is when a specimen is to be given up."""
    if table.has("time") and not table.has("give_up", "started"):
        for column in table.all("ended")[:1]:
            is_plain = not any(":" in cell or "-" in cell for cell in column.cells.distinct)
            if column.words.startswith("stop") and column.meaning.unit and is_plain:
                yield Proposal(as_role("give_up", column), strength=1)


def survivors_times(table: Table) -> Iterator[Proposal]:
    """`Failed at (h)` and `Removed at (h)`, of which each row fills just one."""
    timed = _timed(table)
    survivals = [column for column in timed if column.mentions("not_a_failure")]
    if not table.has("time") or len(timed) != 2 or len(survivals) != 1 or timed[0].meaning.combine:
        return
    (survival,), (failure,) = survivals, set(timed) - {*survivals}
    pairs = zip(failure.cells, survival.cells, strict=True)
    if all((a.lower() in BLANKS) != (b.lower() in BLANKS) for a, b in pairs):
        blanks = {
            c: ""
            for each in timed
            for c in sorted(each.cells.distinct)
            if c and c.lower() in BLANKS
        }
        forms = {re.sub(r"\d+(?:[.,]\d+)?", NUMBER, cell) for cell in survival.cells.distinct}
        codes = {form: f">{form}" for form in sorted(forms) if form.startswith(NUMBER)} | blanks
        edits = as_role("time", failure, combine="either", codes=blanks)
        edits |= as_role("time", survival, combine="either", codes=codes)
        yield Proposal(edits, f"{quoted(survival.name)} holds the survivors' times.", 2)


def days_hours_and_minutes(table: Table) -> Iterator[Proposal]:
    """Columns in falling units are parts of one time, if none makes a whole unit of the one before."""
    run: list[Column] = []
    for column in _timed(table):
        unit, name = sheet_unit(column.header_unit), folded(name_and_unit(column.header)[0])
        last = sheet_unit(run[-1].header_unit) if run else None
        if not unit or not "".join(column.cells[:2000]).isdecimal():
            continue
        is_next = last and table.columns.index(column) == table.columns.index(run[-1]) + 1
        is_alike = is_next and name in ("", folded(name_and_unit(run[-1].header)[0]))
        if last and is_alike and np.nanmax(column.cells.rough) * unit.factor < last.factor:
            run.append(column)
        elif len(run) < 2:
            run = [column]
    if len(run) > 1:
        evidence = f"{quoted(run[0].name)} and the {len(run) - 1} after it add up to one time."
        yield Proposal(as_role(run[0].role or "time", *run, combine="sum"), evidence, 1)


def cycles(table: Table) -> Iterator[Proposal]:
    """A life in cycles, as in `Life (cycles)` or `Cycles at 400 Hz`, and its frequency."""
    if any(each.meaning.checked or kind_of_unit(each.meaning.unit) for each in table.all("time")):
        return
    counting = [each for each in table.all("time") or table.unused if each.mentions("cycles")]
    column = next(iter(table.all("cycles") or counting), None)
    if column is None:
        return
    if not table.has("cycles"):
        name, unit_text = readings_of(column.header)[0]
        multiplier = None if unit_text else MULTIPLIER.search(name)
        unit = multiplier[0] if multiplier else settings_in(unit_text)[1]
        yield Proposal({column.key: {"role": "cycles", "unit": unit or "cycles"}})
    texts = {column.header: []} | {note.text: [text_of(note.cells)] for note in table.notes[:200]}
    pattern = r"(?<![\d.,])\d+(?:\.\d+)? ?k?Hz\b"
    found = {match: source for text, source in texts.items() for match in re.findall(pattern, text)}
    if len(found) == 1 and "frequency" not in table:
        ((frequency, source),) = found.items()
        evidence = f"The frequency is {frequency}, as the sheet says."
        yield Proposal(constants={"frequency": frequency}, evidence=evidence, relies_on=source)


def one_of_several_times(table: Table) -> Iterator[Proposal]:
    """Prefer the time under voltage. Of one time in two units, read the finer."""
    columns = table.all("time")
    if not columns or columns[0].meaning.combine:
        return
    columns += [
        each for each in table.unused if each.kind == "time" and each.mentions("under_voltage")
    ]
    net = [column for column in columns if column.mentions("under_voltage")]
    if len(columns) == 1:
        return
    if len(net) == 1:
        yield Proposal(unused(*columns, why="another time") | as_role("time", *net, ignore=""))
        return
    with suppress(InputError):  # such as a mark
        numbers = [table.numbers_in(column.meant(role="time")) for column in columns]
        finest = int(np.argmin([np.nan_to_num(each.resolution).mean() for each in numbers]))
        best = numbers[finest]
        gaps = [np.abs(n.values - best.values) - n.resolution - best.resolution for n in numbers]
        if not (gaps > 1e-6 * best.values).any():
            yield Proposal(unused(*columns[:finest], *columns[finest + 1 :], why="the time again"))


def clocks_by_their_cells(table: Table) -> Iterator[Proposal]:
    """A lone time is the life. Of two, the earlier is an inspection or a start."""
    known = table.all(*CLOCK_ROLES)
    if table.has("cycles") or any(each.meaning.checked or each.meaning.combine for each in known):
        return
    columns = [each for each in table.columns if each in known or each in table.unused]
    columns = [each for each in columns if any(each.cells) and not each.mentions("no_life")]
    times, stamps = ([each for each in columns if each.kind == kind] for kind in ("time", "stamp"))
    roles = {column.role for column in times or stamps}
    pair: tuple[str, ...] = ()
    if roles >= {"since", "time"} or roles >= {"started", "ended"}:
        return
    if len(times) == 1 and not roles & {"time", "ended"}:
        has_time = table.has("time") and table["time"] not in stamps
        if times[0].cells.vary and not has_time and not times[0].mentions("part_of_a_life"):
            yield by_cells("time", times[0])
    elif len(times) == 2:
        early, late = (column.cells.rough for column in times)
        is_ordered = not (early > late).any() and 2 * (early < late).sum() >= (late > 0).sum()
        if is_ordered and times[0].header_unit == times[1].header_unit:
            if all(column.mentions("meter") for column in times):
                pair = "started", "ended"
            elif _on_a_grid(*times) and (table.has("since") or not table.has("started")):
                pair = "since", "time"
    elif not times and len(stamps) == 2 and not table.has("time", "step", "rate", "dwell"):
        # They need times of day, since bare dates may be those of receipt and of testing.
        if all(re.search(r"\d:\d", each.cells[0].removesuffix("00:00:00")) for each in stamps):
            pair = "started", "ended"
    if pair:
        first, second = map(by_cells, pair, times or stamps)
        yield Proposal(first.columns | second.columns, f"{first.evidence} {second.evidence}")


def the_life(table: Table) -> Iterator[Proposal]:
    """Leave a `time`, perhaps with `since`; or `started` and `ended`; or neither."""
    held = {role: table[role] for role in CLOCK_ROLES if table.has(role)}
    spare: dict[Column, str] = {}
    doubt = refusal = None

    def recast(role: str, other: str) -> None:
        held[other] = held.pop(role)

    if _are_stamps(held.get("since")) and "started" not in held:  # `From` and `To`
        recast("since", "started")
    if held.keys() >= {"started", "time"} and "ended" not in held and _is_a_reading(**held):
        recast("time", "ended")
    if held.keys() & {"started", "time", "ended"} == {"ended"} and not _are_stamps(held["ended"]):
        recast("ended", "time")
    if _are_stamps(held.get("time")) and table.has("cycles"):
        spare[held.pop("time")] = "dates"
    if "time" in held or table.has("cycles") or not held.keys() >= {"started", "ended"}:
        doubt = _may_be_a_meter(table, held)
        spare |= {
            held.pop(role): "a start or an end" for role in ("started", "ended") if role in held
        }
    elif "since" not in held and _are_inspections(table, held["started"], held["ended"]):
        first, last = held["started"], held["ended"]
        marks = {"", "*"} & (first.cells.distinct | last.cells.distinct)
        if not (marks or table.has("count") or _says_when(table)):
            cause = f"{quoted(first.name)} and {quoted(last.name)} could be inspections, or an hour meter's readings"
            inspections = Choice(
                "For inspections", {"columns": {"since": first.key, "time": last.key}}
            )
            meter = Choice("For a meter", {"columns": {"started": first.key}})
            refusal = table.error(None, cause, "", inspections, meter, trial=inspections.options)
        recast("started", "since")
        recast("ended", "time")
    edits = {
        key: edit
        for column, why in spare.items()
        for key, edit in unused(*table.all(column.role), why=why).items()
    }
    for role, column in held.items():
        edits |= as_role(role, *table.all(column.role)) if role != column.role else {}
    if edits or doubt:
        yield Proposal(edits, strength=1, doubt=doubt, refusal=refusal)


def _is_a_reading(started: Column, time: Column, since: Column | None = None) -> bool:
    """Whether the `time` is no duration, but a clock's reading at the end of the test."""
    if time.meaning.checked or _are_stamps(started):
        return not time.meaning.checked and _are_stamps(time)
    is_an_event = re.search("fail|breakdown|trip", time.words) and " to " not in time.words
    are_clocks = all(map(TIME_OF_DAY.fullmatch, started.cells[:50] + time.cells[:50]))
    return time.mentions("meter") or bool(is_an_event and are_clocks)


def _says_when(table: Table) -> bool:
    said = {outcome_in(cell) for each in table.all("failed") for cell in each.cells[:2000]}
    return bool(said & {"before", "between"})


def _are_inspections(table: Table, starts: Column, ends: Column) -> bool:
    """Whether they are inspections around a failure, and not a meter's readings."""
    if starts.meaning.checked or ends.meaning.checked or _are_stamps(starts):
        return False
    if "*" in starts.cells or "*" in ends.cells or _says_when(table):
        return True
    return _on_a_grid(starts, ends) and (
        len(ends.cells.distinct) < len(table) or table.has("count")
    )


def _may_be_a_meter(table: Table, held: dict[str, Column]) -> Doubt | None:
    """A time that is always later than its start may be a reading of the same hour meter."""
    first, time = held.get("started") or held.get("since"), held.get("time")
    if not first or not time or "ended" in held or first.meaning.checked:
        return None
    is_since = first is held.get("since")
    if is_since and (_on_a_grid(first, time) or not re.search("from|after", first.words)):
        return None
    if not ((first.cells.rough > 0).any() and (first.cells.rough < time.cells.rough).all()):
        return None
    cause = f"{quoted(first.name)} and {quoted(time.name)} may be an hour meter's readings."
    other = Choice("From their difference", {"columns": {"started": first.key, "ended": time.key}})
    confirm = {"columns": {"since": first.key}} if is_since else {"ignore": [first.key]}
    return table.doubt(cause, [other], confirm, column=first.name)


def pauses(table: Table) -> Iterator[Proposal]:
    """They are taken off a time that includes them. If it only may, that is a doubt."""
    if not (columns := table.all("pause")) or not table.time_role:
        return
    time = table[table.time_role]
    if time.role == "time":
        excludes = time.mentions("under_voltage") or "on" in time.words.split() or not time.words
        includes = time.mentions("with_pauses")
    else:  # the span from a start to an end includes them, and a count of cycles does not
        excludes, includes = time.role != "ended", time.role == "ended"
    is_zero = not any(re.search("[1-9]", cell) for each in columns for cell in each.cells.distinct)
    if columns[0].meaning.checked or (includes and not excludes):
        yield Proposal(as_role("pause", *columns, combine="sum") if len(columns) > 1 else {})
    elif excludes or is_zero:
        yield Proposal(unused(*columns, why="not in the time"))
    else:
        cause = (
            f"{quoted(columns[0].name)} is not taken off {quoted(time.name)}, which may include it."
        )
        other = Choice("Without the pauses", {"columns": {"pause": columns[0].key}})
        doubt = table.doubt(cause, [other], {"ignore": [columns[0].key]}, column=columns[0].name)
        yield Proposal(unused(*columns, why="in doubt"), doubt=doubt)


def time_after_the_rise(table: Table) -> Iterator[Proposal]:
    if table.has("rate") and table.has("time") and table["time"].mentions("after_rise"):
        yield Proposal({table["time"].key: {"after_rise": True}})


def spells(table: Table) -> Iterator[Proposal]:
    """An ID that survives every row but its last, at one stress, is a test that was paused."""
    if not (table.has("ended") and table.has("specimen") and table.has(*OUTCOMES)) or table.has(
        "count"
    ):
        return
    ids = table["specimen"]
    repeated = [rows for rows in rows_by_specimen(table) if len(rows) > 1 and ids.cells[rows[0]]]
    outcomes = outcomes_in(table.all(*OUTCOMES)[0])
    conditions = [
        each
        for each in table.columns
        if each.role in ("stress", "temperature") or (each.role and not table.has(each.role))
    ]
    is_steady = all(
        len({each.cells[row] for row in rows}) == 1 for rows in repeated for each in conditions
    )
    if repeated and is_steady and not ids.meaning.checked:
        if all((outcomes[rows[:-1]] == "survived").all() for rows in repeated):
            yield Proposal(row_is="spell")
