"""A sheet of protocols that are still to be run. Each row is a group of specimens."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted
from simbench.model.protocol import TEMPERATURE, Group, Stop
from simbench.reading.apply.table import Column, DataTable
from simbench.reading.by_cells import kind_in
from simbench.reading.group_columns import stack_groups
from simbench.reading.log import NoResults, lines_text
from simbench.reading.notation.cells import kind_of
from simbench.reading.notation.headers import Role, Sign, Vocabulary, plainly
from simbench.reading.notation.numbers import BLANKS
from simbench.reading.options import TableOptions, line_list, line_set
from simbench.reading.roles import ROLES, STRESS_ROLE, TIME
from simbench.reading.rows import REPEATED
from simbench.reading.settings import PROFILE_ROLES, settle_thickness
from simbench.reading.sheet import NO_HEADER, Sheet
from simbench.reading.summary_rows import label_of
from simbench.reading.targets.own_protocol import (
    described_group,
    given_settings,
    state_clock,
    stress_unit_of,
)
from simbench.reading.words import REMARKS, any_word, folded
from simbench.units import RATE, STRESS, Unit

STOPPING = r"stop\w*|max\w*|limit|give up|censor\w*|terminat\w*|end\w?|until|up to|at most"
FORECAST = r"expect\w*|estimat\w*|predict\w*"
# Earlier roles are tried first. The profile's columns are those of a data sheet.
PROTOCOL_ROLES = {
    "protocol": Role(
        "protocol, protocols, protocol name, plan, test plan, programme, program, design, option, "
        "candidate, protokoll, protocole, protocolo, 方案"
    ),
    "group": ROLES["group"],
    "specimens": Role(
        f"{ROLES['count'].names}, samples, n, number, units, pieces, pcs, sample size, group size, "
        "specimens per group, proben, prüflinge, éprouvettes, 试样数"
    ),
    "stop_failures": Role(
        "stop after failures, stop at failures, stop failures, failures to stop, max failures, "
        "until failures, stop after n failures"
    ),
    "dwell": Role(
        ROLES["dwell"].names, TIME, rf"{ROLES['dwell'].words}|hold\w*", unless="stop|total|last"
    ),
    "stop_time": Role(
        "stop time, stop after, time limit, max time, test time, duration, give up at, give up",
        TIME,
        f"{STOPPING}|duration",
        unless=rf"{FORECAST}|rise|ramp\w*|rest|pause|pre\w*|cur\w+|conditioning",
    ),
    "stop_stress": Role(
        "stop at, stop voltage, stop stress, top voltage, max voltage, maximum voltage, max field, "
        "maximum field, max stress, maximum stress, vmax, umax, emax, max, maximum",
        STRESS,
        f"{STOPPING}|top|final|ceiling",
        unless=FORECAST,
    ),
    "start": replace(ROLES["start"], names="start, start voltage, start field"),
    "increment": ROLES["increment"],
    "level": Role(
        f"level, {STRESS_ROLE.names}",
        STRESS,
        f"{ROLES['level'].words}|constant|test|applied|age?ing",
        unless=f"{ROLES['level'].unless}|{STRESS_ROLE.unless}|{FORECAST}",
    ),
    "rise": Role(ROLES["rise"].names, RATE, "first|initial"),
    "rate": replace(ROLES["rate"], names=f"rate, {ROLES['rate'].names}", unless=r"down|fall\w*"),
    "factor": ROLES["factor"],
    TEMPERATURE: ROLES[TEMPERATURE],
    "thickness": ROLES["thickness"],
}
NAMES = ("protocol", "group")
STRESSES = ("start", "increment", "level", "rate", "rise", "stop_stress")
# The roles in a data sheet that record what became of a specimen.
RESULTS = ("time", "step_time", "since", "ended", "cycles", "step", "failed", "survived")
AT_FAILURE = any_word(
    r"fail(ure|ed)|breakdown|bd|bdv|[tuve]bd|eb|ttf|ttb|strength(?<!field strength)"
)
ONLY_PROTOCOL = "protocol"  # the name, if the sheet gives none
MOST_ROWS = 20_000
TEMPLATE = Choice("For a workbook of protocols to fill in", command="examples", source="protocols")


@dataclass(frozen=True)
class ProtocolSheet:
    protocols: dict[str, list[Group]]
    lines: dict[tuple[str, str], int]  # by the names of the protocol and the group
    unit: Unit  # of stress
    table: DataTable

    @property
    def groups(self) -> list[Group]:
        return [group for groups in self.protocols.values() for group in groups]


def read_protocols(sheet: Sheet, options: TableOptions) -> ProtocolSheet:
    table = _protocol_table(sheet, options)
    _settle_roles(table)
    columns = {role: _checked_column(table, role) for role in table.places if role not in NAMES}
    unit = _stress_unit(table, columns)
    protocols: dict[str, list[Group]] = {}
    lines: dict[tuple[str, str], int] = {}
    for row, protocol in enumerate(_protocol_names(table)):
        groups = protocols.setdefault(protocol, [])
        label = table.texts("group")[row] if "group" in table else ""
        name = label or f"group {len(groups) + 1}"
        if (protocol, name) in lines:
            raise _repeated_group(table, row, name, lines[protocol, name])
        values = {role: float(column.values[row]) for role, column in columns.items()}
        groups.append(replace(_group(table, row, values), name=name))
        lines[protocol, name] = table.lines[row]
    protocol_sheet = ProtocolSheet(protocols, lines, unit, table)
    state_clock(table.log, protocol_sheet.groups)
    _doubt_unused_columns(table)
    _doubt_rows_aside(table)
    table.close_log({role: column.unit.symbol for role, column in columns.items() if column.unit})
    return protocol_sheet


def _protocol_table(sheet: Sheet, options: TableOptions) -> DataTable:
    """The sheet's table. One that holds a test's results is refused."""
    try:
        table = sheet.table(PROTOCOL_ROLES, options)
    except NoResults as error:
        remedy = "Add a row for each group of specimens"
        raise InputError(error.cause, remedy, error.file, error.line, choices=[TEMPLATE]) from None
    except InputError as error:
        if error.cause == NO_HEADER:
            raise _results_error(sheet, options) from None
        raise
    header = _column_of_results(table)
    if header:
        raise _results_error(sheet, options, header)
    if "specimens" not in table:
        if "protocol" not in table:
            raise _results_error(sheet, options)
        name_it = Choice("Or name it", {"columns": {"specimens": Blank("HEADER")}})
        remedy = "Add one, with the number of specimens in each group"
        raise table.error(None, "there is no Specimens column", remedy, name_it)
    return table


def _column_of_results(table: DataTable) -> str:
    """The header of a filled column that tells what became of specimens, if there is one."""
    vocabulary = Vocabulary(ROLES, {})
    role_of = {index: role for role, (index, _) in table.places.items()}
    is_plainly_a_plan = "protocol" in table and "specimens" in table
    for index, cells in enumerate(table.cells):
        header, role = table.name(index), role_of.get(index, "")
        if not any(cells) or index in table.explained or table.signs.get(role) == Sign.given:
            continue
        is_statistic = not role and (label_of(header) or header[0].isdigit())  # Mean, or 24 h
        is_serial_number = role == "specimens" and _counts_rows(cells)
        if (is_statistic or is_serial_number) and not is_plainly_a_plan:
            return header
        match = vocabulary.match(header, kind_of(cells[:200]))
        if not match or role not in ("", "level", "stop_time"):
            continue
        if match.role in ("time", "stress") and AT_FAILURE.search(folded(header)):
            return header
        is_result = match.role in RESULTS and (not role or match.sign == Sign.header)
        if is_result and not is_plainly_a_plan:
            return header
    return ""


def _results_error(sheet: Sheet, options: TableOptions, header: str = "") -> InputError:
    command = _command_for_results(sheet, options)
    worksheet = {"sheet": options.sheet} if options.sheet else {}
    source = sheet.file if sheet.is_named else Blank("DATA")
    analyse = Choice("To analyse results", worksheet, command=command, source=source)
    sign = f"has the column {quoted(header)}" if header else "has no Specimens column"
    cause = f"{sign}, so it looks like the results of a test, and not like protocols to compare"
    remedy = (
        "A sheet of protocols has a row for each group, with columns such as Protocol, Specimens, "
        "Level (kV) and Stop after (h)"
    )
    return InputError(cause, remedy, sheet.file, choices=[analyse, TEMPLATE])


def _command_for_results(sheet: Sheet, options: TableOptions) -> str:
    """`weibull` for bare strengths, and `fit` for any other results."""
    options = replace(options.for_another_file(), sheet=options.sheet)
    try:
        table = sheet.table(ROLES, options, stack_groups)
        if not table.has("stress") or table.time_role or table.has("dwell"):
            return "fit"
        table.column("stress", blanks=True)  # numbers without a unit may as well be times
    except InputError:
        return "fit"
    stresses = table.texts("stress")
    are_measured = 2 * len(set(stresses)) > len(stresses)  # levels that were set repeat
    has_times = any(kind_in(table, index) == "time" for index in table.unused())
    has_several_rates = table.has("rate") and len(set(table.texts("rate"))) > 1
    return "weibull" if are_measured and not (has_times or has_several_rates) else "fit"


def _counts_rows(cells: list[str]) -> bool:
    return len(cells) > 2 and cells == [str(row + 1) for row in range(len(cells))]


def _settle_roles(table: DataTable) -> None:
    """Leave a role only to a column that is filled, and that has no rival."""
    for role in list(table.places):
        cells = table.texts(role)
        if role == "protocol":  # its names may all stand on rows of their own
            cells = list(_protocol_cells(table).values())
        if role != "specimens" and all(cell.lower() in BLANKS for cell in cells):
            table.drop(role, "empty")
    settle_thickness(table)
    table.refuse_rivals()


def _checked_column(table: DataTable, role: str) -> Column:
    column = table.column(role, blanks=role not in ("specimens", TEMPERATURE, "thickness"))
    if role in STRESSES and (column.values < 0).any():
        table.log.assume("Negative stresses count by their magnitude.")
        column = replace(column, values=np.abs(column.values))
    if role in PROFILE_ROLES:  # as in a data sheet, a zero there is the same as a blank
        table.refuse(column.values < 0, role, "is below zero")
    else:
        floor = "absolute zero" if role == TEMPERATURE else "zero"
        table.refuse(column.values <= 0, role, f"must be above {floor}")
    if role in ("specimens", "stop_failures"):
        table.refuse(column.values % 1 > 0, role, "is not a whole number")
    return column


def _stress_unit(table: DataTable, columns: Mapping[str, Column]) -> Unit:
    units = {
        table.header_of(role): stress_unit_of(unit)
        for role in STRESSES
        if role in columns and (unit := columns[role].unit)
    }
    if not units:
        remedy = "Add columns such as Level (kV) for a hold, or Rate (kV/s) for a ramp"
        raise table.error(None, "no column gives a stress", remedy, TEMPLATE)
    (first_header, first), *others = units.items()
    for header, unit in others:
        if unit.kind != first.kind:
            cause = (
                f"{quoted(first_header)} is a {first.kind}, and {quoted(header)} is a {unit.kind}"
            )
            raise table.error(None, cause, "Give them all as voltages, or all as fields")
    return first


def _protocol_cells(table: DataTable) -> dict[int, str]:
    """The column of protocols by line, also in the rows that were set aside."""
    index = table.index_of("protocol")
    aside = {line: cells[index] for line, cells in table.cells_aside.items()}
    return aside | dict(zip(table.lines, table.texts("protocol"), strict=True))


def _protocol_names(table: DataTable) -> list[str]:
    """Each row's protocol. A name holds until the next, also if it stands on a row of its own."""
    if "protocol" not in table:
        table.log.assume("No column names the protocols, so all rows are one protocol.")
        _doubt_one_protocol(table)
        return [ONLY_PROTOCOL] * len(table)
    header = table.header_of("protocol")
    names, current = {}, ""
    for line, cell in sorted(_protocol_cells(table).items()):
        if cell not in ("", '"', header):
            current = " ".join(cell.split())
        names[line] = current
    if not names[table.lines[0]]:
        raise table.error(0, f"{quoted(header)} has no value", "Name the first protocol")
    row_names = [names[line] for line in table.lines]
    spellings: dict[str, str] = {}
    for row, name in enumerate(row_names):
        spelling = plainly(name).replace(" ", "").rstrip(".,;:")
        if (first := spellings.setdefault(spelling, name)) != name:
            cause = f"the protocols {quoted(first)} and {quoted(name)} are spelled almost alike"
            raise table.error(row, cause, "Write them alike, or rename one")
    return row_names


def _doubt_one_protocol(table: DataTable) -> None:
    """Without a column of protocols, blocks of rows may still be meant as several."""
    skipped = line_set(table.options.skip)
    gaps = [
        line for a, b in pairwise(table.lines) for line in range(a + 1, b) if line not in skipped
    ]
    if "group" in table and not all(table.texts("group")) and table.signs["group"] < Sign.given:
        header = table.header_of("group")
        cause = f"{quoted(header)} is taken to name groups, so all rows are one protocol."
        as_protocol = Choice("As the protocol", {"columns": {"protocol": header}})
        table.doubt(cause, {"columns": {"group": header}}, as_protocol, column=header)
    elif gaps:
        cause = f"The rows above and below {lines_text(gaps)} are taken as one protocol."
        remedy = "If they are several, name them in a column headed Protocol"
        table.doubt(cause, {"skip": [line_list(gaps)]}, remedy=remedy, lines=gaps)


def _repeated_group(table: DataTable, row: int, name: str, first_line: int) -> InputError:
    header = table.header_of("group")
    choices = [Choice("To number the groups instead", {"ignore": [header]})]
    if "protocol" not in table:
        choices = [Choice("If that column names the protocols", {"columns": {"protocol": header}})]
    cause = f"the group {quoted(name)} is on line {first_line} too"
    return table.error(row, cause, "Give each group of a protocol its own name", *choices)


def _group(table: DataTable, row: int, values: Mapping[str, float]) -> Group:
    """The group that a row describes. `values` are by role, and NaN where a cell is blank."""
    settings = given_settings({role: values[role] for role in PROFILE_ROLES if role in values})
    climbs = settings.keys() & {"increment", "factor"}
    if {"level", "dwell"} <= settings.keys() and not climbs:
        cause = f"a hold has no steps, so {quoted(table.header_of('dwell'))} cannot apply to it"
        remedy = "To end a hold after a time, put that time in a column such as Stop after (h)"
        choices = []
        if not {"increment", "factor", "stop_time"} & table.places.keys():
            choices = [
                Choice("Or use this one", {"columns": {"stop_time": table.header_of("dwell")}})
            ]
        raise table.error(row, cause, remedy, *choices)
    if "level" in settings and climbs:
        remedy = "Give each its own row. A staircase begins at Start, and may end at Stop at"
        raise table.error(row, "this row has both a level to hold and a staircase", remedy)
    if "level" in settings and settings.get("start"):
        remedy = "For a hold, clear the start. For a ramp that ends there, use Stop at"
        raise table.error(row, "this row has both a start and a level", remedy)
    if {"level", "rate", "rise"} <= settings.keys() and settings["rate"] != settings["rise"]:
        raise table.error(row, "this hold has two rates of rise", "Keep one")
    given = {role: value for role, value in values.items() if not np.isnan(value)}
    if settings.get("level", 0) > given.get("stop_stress", np.inf):
        cause = (
            f"this level is above {quoted(table.header_of('stop_stress'))}, and is never reached"
        )
        raise table.error(row, cause, "Correct one of them")
    failures = int(given["stop_failures"]) if "stop_failures" in given else None
    return replace(
        described_group(settings, table.file, table.lines[row]),
        specimens=int(given["specimens"]),
        stop=Stop(given.get("stop_time"), given.get("stop_stress"), failures),
        conditions={TEMPERATURE: given[TEMPERATURE]} if TEMPERATURE in given else {},
        thickness=given.get("thickness"),
    )


def _doubt_unused_columns(table: DataTable) -> None:
    """Any column may hold a setting of the test, unless it is headed as remarks."""
    for index in table.unused():
        header = table.name(index)
        if REMARKS.search(folded(header)):
            table.explained[index] = "remarks"
            continue
        if _counts_rows(table.cells[index]):
            table.explained[index] = "IDs"
            continue
        kind = kind_in(table, index)
        roles = [
            name
            for name, role in PROTOCOL_ROLES.items()
            if name not in table and kind in role.kinds
        ]
        if not kind and "protocol" not in table:
            roles = ["protocol"]
        choices = [
            Choice(f"As the {role.replace('_', ' ')}", {"columns": {role: header}})
            for role in roles
        ]
        cause = f"{quoted(header)} is not understood, so the protocols are simulated without it."
        table.doubt_column(cause, header, *choices)


def _doubt_rows_aside(table: DataTable) -> None:
    """Doubt a row that was set aside but may be a group."""
    settled = line_set(table.options.skip) | {
        line for line, _ in table.log.set_aside.get(REPEATED, ())
    }
    settings = [table.index_of(role) for role in PROFILE_ROLES if role in table]
    for line, cells in table.cells_aside.items():
        if line in settled:
            continue
        where, confirm = lines_text([line]), {"skip": [str(line)]}
        if len(set(cells) - {""}) > 1 and any(cells[index] for index in settings):
            cause = f"The sheet has settings on {where}, which is not read as a group."
            table.doubt(cause, confirm, Choice("As a group", {"keep": [str(line)]}), lines=[line])
