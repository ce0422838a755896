"""The scenario for `run`: a file or a sheet of protocols, with the options put into it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted
from simbench.jobs.limit_options import GUESSED_N, GUESSED_RANGE
from simbench.jobs.ramp_options import (
    check_n_range,
    file_stem,
    given_sheet_options,
    is_sheet,
    middle_of,
    with_breakdown,
)
from simbench.reading.options import TableOptions
from simbench.scenario.document import Document
from simbench.scenario.load import read_scenario
from simbench.simulation.input_notes import InputNotes
from simbench.simulation.material import MaterialOptions, material_for

if TYPE_CHECKING:
    from simbench.reading.targets.protocol_sheet import ProtocolSheet

SHEET_REPLICATES = 5000
RANGE_ABOUT_N = (0.6, 2.0)
HIGHEST_N = 300  # that a scenario allows
# The keys of a group whose columns have another role than their own name.
ROLES_BY_KEY = {
    "constant": "level",
    "time": "stop_time",
    "stress": "stop_stress",
    "failures": "stop_failures",
}


@dataclass(frozen=True)
class ComparisonOptions:
    """The keywords of `run` that say what the protocols are compared under."""

    n: float | None = None
    n_range: Sequence[float] | None = None
    rivals: str | Mapping[str, Any] | None = None
    shortest_life: str | None = None
    reported: Mapping[str, float | str] | None = None

    def keys(self) -> dict[str, Any]:
        """The top-level keys of a scenario that these give."""
        keys = {name: value for name, value in vars(self).items() if value is not None}
        keys.pop("n", None)
        if self.n_range is not None:
            keys["n_range"] = {"from": self.n_range[0], "to": self.n_range[1]}
        return keys


@dataclass(frozen=True)
class RunRequest:
    document: Document
    notes: InputNotes
    keywords_by_key: dict[str, str]  # the keyword to blame for a mistake at each dotted key


@dataclass(frozen=True)
class SheetDocument(Document):
    """A scenario that was made from a sheet. A mistake in a protocol is told in its words."""

    sheet: object = None  # its file, as messages name it
    headers: Mapping[str, str] = field(default_factory=dict)  # by role

    def error(
        self, key: Sequence[str | int], cause: str, remedy: str = "", choices: Sequence[Choice] = ()
    ) -> InputError:
        if tuple(key[:1]) != ("protocols",):
            return super().error(key, cause, remedy, choices)
        if len(key) > 3:
            role = ROLES_BY_KEY.get(str(key[-1]), str(key[-1]))
            if role == "stop":
                cause = f"the stopping rule {cause}"
            elif header := self.headers.get(role) or self.headers.get("rate"):
                cause = f"{quoted(header)}: {cause}"
        elif len(key) > 1:
            cause = f"{quoted(key[-1])}: {cause}"
        remedy = remedy.replace("a `stop`", "a time under Stop after")
        remedy = re.sub(r"`stop: \{time: (.*?)\}`", r"\1 under Stop after", remedy)
        return InputError(cause, remedy, self.sheet, self.lines.get((*key[:3],)), choices=choices)


def read_request(
    source: Any, material: MaterialOptions, comparison: ComparisonOptions, options: TableOptions
) -> RunRequest:
    check_n_range(comparison.n_range)
    if is_sheet(source):
        return _from_sheet(source, material, comparison, options)
    return _from_scenario(read_scenario(source), material, comparison, options)


def _from_scenario(
    document: Document,
    material: MaterialOptions,
    comparison: ComparisonOptions,
    options: TableOptions,
) -> RunRequest:
    stray = tuple(keyword for keyword in material.given() if keyword != "breakdown")
    if stray:
        cause = "can be used only with a sheet of protocols"
        raise InputError(cause, "A scenario gives its material under `truth`", option=stray)
    if stray := given_sheet_options(options):
        cause = "can be used only with a sheet of protocols"
        raise InputError(cause, "Leave this out", option=stray)
    keys = comparison.keys()
    notes: list[str] = []
    keywords = {name: name for name in keys}
    truth = document.data.get("truth") or {}
    if isinstance(truth, dict):  # the schema refuses any other
        if material.breakdown is not None:
            keys["truth"] = truth = with_breakdown(truth, material.breakdown)
            keywords["truth.breakdown"] = "breakdown"
        if comparison.n is not None or ("truth" in keys and "n" not in truth):
            n, notes = _n_and_its_note(comparison)
            keys["truth"] = truth | {"n": n}
            keywords["truth.n"] = "n_range" if comparison.n is None else "n"
    _refuse_swept(document, keywords)
    document = replace(document, data=document.data | _plain(keys))
    return RunRequest(document, InputNotes(notes=notes), keywords)


def _refuse_swept(document: Document, keywords_by_key: Mapping[str, str]) -> None:
    """A sweep would put its own values in place of the option's."""
    sweep = document.data.get("sweep")
    for path in sweep if isinstance(sweep, dict) else ():
        for key, keyword in keywords_by_key.items():
            if f"{path}.".startswith(f"{key}.") or key.startswith(f"{path}."):
                cause = f"sets what the scenario sweeps, {quoted(path)}"
                raise InputError(cause, "Keep one of them", option=keyword)


def _from_sheet(
    source: Any,
    material_options: MaterialOptions,
    comparison: ComparisonOptions,
    options: TableOptions,
) -> RunRequest:
    from simbench.reading.sheet import Sheet
    from simbench.reading.targets.protocol_sheet import MOST_ROWS, read_protocols
    from simbench.reporting.reading_log import (
        assumptions,
        layout_files,
        what_was_read,
        with_outcomes,
    )
    from simbench.reporting.table import counted

    cells = Sheet(source, MOST_ROWS)
    sheet = cells.read(lambda tried: read_protocols(cells, tried), options)
    material = material_for(sheet, material_options)
    n, n_notes = _n_and_its_note(comparison)
    lowest, highest = GUESSED_RANGE if comparison.n is None else _range_about(n)
    keys = {
        "replicates": SHEET_REPLICATES,
        "rival_replicates": SHEET_REPLICATES,
        "truth": {"n": n} | material.truth,
        "n_range": {"from": lowest, "to": highest},
        **comparison.keys(),
    }
    keywords = {name: name for name in ("replicates", *comparison.keys())}
    keywords["truth.n"] = "n_range" if comparison.n is None else "n"
    log = sheet.table.log
    read = f"{counted(len(sheet.protocols), 'protocol')} with {counted(len(sheet.groups), 'group')}"
    notes = InputNotes(
        [*with_outcomes(log.doubts), *material.doubts],
        [*n_notes, what_was_read(log, read), *material.notes, *assumptions(log)],
        file_stem(source) or "protocols",
        layout_files(log) | layout_files(material.log, "ramp_layout.yaml"),
    )
    document = _sheet_document(sheet, _plain(keys))
    return RunRequest(document, notes, keywords | material_options.keywords_by_key)


def _sheet_document(sheet: "ProtocolSheet", keys: dict[str, Any]) -> SheetDocument:
    from simbench.scenario.writing import group_keys

    protocols = {
        name: {group.name: group_keys(group, sheet.unit, {}) for group in groups}
        for name, groups in sheet.protocols.items()
    }
    lines: dict[Any, int] = {}
    for (protocol, group), line in sheet.lines.items():
        lines.setdefault(("protocols", protocol), line)
        lines["protocols", protocol, group] = line
    table = sheet.table
    headers = {role: table[role].name for role in table.by_role}
    return SheetDocument(keys | {"protocols": protocols}, None, lines, table.file, headers)


def _plain(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys as a file would give them, without tuples or NumPy's numbers."""
    return read_scenario(keys).data


def _n_and_its_note(comparison: ComparisonOptions) -> tuple[float, list[str]]:
    if comparison.n is not None:
        return comparison.n, []
    middle = middle_of(comparison.n_range)
    taken = f"{middle:g}, the middle of its range" if middle else f"{GUESSED_N:g}"
    guess = Choice("To give a guess", {"n": Blank("N")})
    return middle or GUESSED_N, [f"No n is given, so it is taken as {taken}. {guess}"]


def _range_about(n: Any) -> Sequence[float]:
    if isinstance(n, str) or not 0.02 <= n <= HIGHEST_N:
        return GUESSED_RANGE  # the scenario's checks judge such an n
    ends = [min(factor * n, HIGHEST_N) for factor in RANGE_ABOUT_N]
    return [round(end) if end >= 3 else float(f"{end:.2g}") for end in ends]
