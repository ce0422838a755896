"""The scenario for `plan`: from a file, from a ramp's sheet, or from keywords alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simbench.choices import Blank, Choice, Doubt
from simbench.errors import InputError
from simbench.files import OpenedFile
from simbench.jobs.limit_options import GUESSED_N, GUESSED_RANGE, require_limits, with_limits
from simbench.reading.options import TableOptions, asking_all_at_once
from simbench.scenario.document import Document
from simbench.scenario.load import read_scenario

SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".lvm", ".xlsx", ".xlsm", ".xls", ".ods")
SCENARIO_KEYS = {"breakdown": "truth.breakdown", "n": "truth.n", "n_range": "plan.ranges.n"}


@dataclass(frozen=True)
class InputNotes:
    """How the truth and the limits were read, for the answer."""

    name: str = "scenario"  # for the folder and the report's title
    what_was_read: str = ""  # empty if there is no sheet
    sheet_doubts: Sequence[Doubt] = ()
    assumptions: Sequence[str] = ()
    n_doubt: Doubt | None = None  # set if the user gave no guess of n


@dataclass(frozen=True)
class TruthOptions:
    """The keywords that stand for keys of the truth, and for the range of n."""

    breakdown: Sequence[str | float] | None
    n: float | None
    n_range: Sequence[float] | None

    @property
    def keywords_by_key(self) -> dict[str, str]:
        """For each that is given, its dotted key in a scenario and its keyword."""
        return {key: name for name, key in SCENARIO_KEYS.items() if getattr(self, name) is not None}


def is_sheet(source: Any) -> bool:
    if not isinstance(source, str | Path):
        return isinstance(source, OpenedFile) or hasattr(source, "columns")
    path = Path(source)
    if path.suffix.lower() == ".txt" and path.is_file():  # Notepad saves a scenario as .txt
        with path.open("rb") as file:
            return b"truth:" not in file.read(1 << 20).replace(b"\0", b"")
    return path.suffix.lower() in SHEET_SUFFIXES


def read_request(
    source: Any,
    truth_options: TruthOptions,
    limits: Mapping[str, Any],
    options: TableOptions,
    material: str | None,
) -> tuple[Document, InputNotes]:
    from_sheet = is_sheet(source)
    if from_sheet and truth_options.breakdown:
        cause = "gives a ramp, and so does the sheet"
        raise InputError(cause, "Keep one of them", option="breakdown")
    if not from_sheet:
        _refuse_sheet_options(options, material)
    if source is None and not truth_options.breakdown:
        remedy = "Give a scenario, a sheet of ramp strengths, or a ramp's rate, scale and shape"
        example = Choice("For example", {"breakdown": ["500V/s", "62kV", 12]}, is_guess=True)
        raise InputError("there is nothing to plan from", remedy, choices=[example])
    if from_sheet or source is None:
        document = with_limits(Document({}), limits)
        require_limits(document)
    else:
        document = with_limits(read_scenario(source), limits)
    notes = InputNotes()
    if from_sheet:
        truth, notes = _read_ramp(source, options, material)
        document = replace(document, data=document.data | {"truth": truth})
    notes = replace(notes, name=_name_of(source))
    if from_sheet or truth_options.keywords_by_key:
        return _with_truth_options(document, truth_options, notes, from_sheet)
    return document, notes


def _refuse_sheet_options(options: TableOptions, material: str | None) -> None:
    values = vars(options) | {"shared": None, **options.shared, "material": material}
    if given := tuple(name for name, value in values.items() if value):
        cause = "can be used only for a ramp's sheet"
        raise InputError(cause, "Give such a sheet, or leave this out", option=given)


def _name_of(source: Any) -> str:
    if isinstance(source, OpenedFile) and Path(source.name).suffix:
        return Path(source.name).stem
    if isinstance(source, str | Path):
        return Path(source).stem
    return "ramp" if source is None or is_sheet(source) else "scenario"


def _read_ramp(
    source: Any, options: TableOptions, material: str | None
) -> tuple[dict[str, Any], InputNotes]:
    """A scenario's `truth`, still without n, from a sheet of ramp strengths."""
    from simbench.reading.ramp_result import ramp_truth
    from simbench.reading.sheet import Sheet
    from simbench.reading.specimens import MAX_ROWS
    from simbench.reading.values import read_values
    from simbench.reporting.reading_log import assumptions, what_was_read, with_outcomes
    from simbench.reporting.table import counted

    sheet = Sheet(source, MAX_ROWS)
    values = asking_all_at_once(lambda tried: read_values(sheet, tried), options)
    truth = ramp_truth(values, material)
    log = values.table.log
    specimens = int(values.measured.sample.weight.sum())
    ramp = "The sheet is a ramp of {rate}, with a scale of {scale} and a shape of {shape:.3g}."
    return truth, InputNotes(
        what_was_read=what_was_read(log, counted(specimens, "specimen")),
        sheet_doubts=with_outcomes(log.doubts),
        assumptions=[ramp.format(**truth["breakdown"]), *assumptions(log)],
    )


def _with_truth_options(
    document: Document, given: TruthOptions, notes: InputNotes, from_sheet: bool
) -> tuple[Document, InputNotes]:
    """Put the keywords into the scenario, and fill in n and the rig's rate where it lacks them."""
    truth = document.data.get("truth") or {}
    plan = document.data.get("plan") or {}
    if not (isinstance(truth, dict) and isinstance(plan, dict)):
        return document, notes  # the schema refuses it
    truth, plan = dict(truth), dict(plan)
    n_range = given.n_range
    if n_range is not None and len(n_range) != 2:
        remedy = "Give the lowest and the highest n, such as 6 and 20"
        raise InputError("needs two numbers", remedy, option="n_range")
    if given.breakdown:
        truth = _with_ramp(truth, given.breakdown)
    if given.n is not None:
        truth["n"] = given.n
    elif "n" not in truth and n_range and min(n_range) > 0:
        truth["n"] = float(f"{(n_range[0] * n_range[1]) ** 0.5:.3g}")
    elif "n" not in truth:
        truth["n"] = GUESSED_N
        n_range = n_range or GUESSED_RANGE
        notes = replace(notes, n_doubt=_n_doubt(*n_range))
    if n_range and isinstance(ranges := plan.get("ranges") or {}, dict):
        plan["ranges"] = ranges | {"n": {"from": n_range[0], "to": n_range[1]}}
    if document.file is None and "max_rate" not in plan and (from_sheet or given.breakdown):
        plan["max_rate"] = truth["breakdown"]["rate"]
        faster = Choice("If it can go faster", {"max_rate": Blank("RATE")})
        assumption = f"The ramp's own rate is taken as the rig's fastest. {faster}"
        notes = replace(notes, assumptions=[*notes.assumptions, assumption])
    data = document.data | {"truth": truth}
    if plan:
        data["plan"] = plan
    return replace(document, data=data), notes


def _n_doubt(lowest: float, highest: float) -> Doubt:
    return Doubt(
        f"No guess of n is given, so it is taken as {GUESSED_N:g}, and may lie between {lowest:g} "
        f"and {highest:g}. `advise` does without one.",
        [
            Choice("To give a guess", {"n": Blank("N")}),
            Choice("To narrow the range", {"n_range": [Blank("FROM"), Blank("TO")]}),
        ],
    )


def _with_ramp(truth: dict[str, Any], ramp: Sequence[str | float]) -> dict[str, Any]:
    """The truth with this ramp result, and without the keys that follow from it."""
    try:
        rate, scale, shape = ramp
        breakdown = {"rate": rate, "scale": scale, "shape": float(shape)}
    except ValueError:
        cause = "needs a rate, a scale and a shape"
        remedy = "Give three values, such as 500V/s, 62kV and 12"
        raise InputError(cause, remedy, option="breakdown") from None
    changed = {key: value for key, value in truth.items() if key not in ("shape", "life", "at")}
    changed["breakdown"] = breakdown
    at = truth.get("at")
    if isinstance(at, dict):
        at = {key: value for key, value in at.items() if key != "stress"}
    if at:
        changed["at"] = at
    return changed
