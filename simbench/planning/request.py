"""The scenario for `plan`: from a file, from a ramp's sheet, or from keywords alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from simbench.choices import Blank, Choice, Doubt, to_fill_in
from simbench.errors import InputError
from simbench.jobs.limit_options import GUESSED_N, GUESSED_RANGE, require_limits, with_limits
from simbench.jobs.ramp_options import (
    check_n_range,
    file_stem,
    given_sheet_options,
    is_sheet,
    middle_of,
    read_ramp,
    with_breakdown,
)
from simbench.reading.log import ReadingLog
from simbench.reading.options import TableOptions
from simbench.scenario.document import Document
from simbench.scenario.load import read_scenario
from simbench.units import STRESS, Unit, find_unit, split_quantity

SCENARIO_KEYS = {"breakdown": "truth.breakdown", "n": "truth.n", "n_range": "plan.ranges.n"}


@dataclass(frozen=True)
class InputNotes:
    """How the truth and the limits were read, for the answer."""

    name: str = "scenario"  # for the folder and the report's title
    what_was_read: str = ""  # empty if there is no sheet
    sheet_doubts: Sequence[Doubt] = ()
    assumptions: Sequence[str] = ()
    log: ReadingLog = field(default_factory=ReadingLog)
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
        ramp_result = to_fill_in({"breakdown": list(map(Blank, ("RATE", "SCALE", "SHAPE")))})
        raise InputError("there is nothing to plan from", remedy, choices=[ramp_result])
    if from_sheet or source is None:
        document = with_limits(Document({}), limits)
        require_limits(document)
    else:
        document = with_limits(read_scenario(source), limits)
    notes = InputNotes()
    if from_sheet:
        ramp = read_ramp(source, options, material)
        if unit := _unit_of_the_rig(limits, options):
            ramp = ramp.in_kind_of(unit)
        document = replace(document, data=document.data | {"truth": ramp.truth})
        notes = InputNotes(
            what_was_read=ramp.what_was_read,
            sheet_doubts=ramp.doubts,
            log=ramp.log,
            assumptions=[f"The sheet is {ramp.result}.", *ramp.assumptions],
        )
    unnamed = "ramp" if source is None or from_sheet else "scenario"
    notes = replace(notes, name=file_stem(source) or unnamed)
    if from_sheet or truth_options.keywords_by_key:
        return _with_truth_options(document, truth_options, notes, from_sheet)
    return document, notes


def _unit_of_the_rig(limits: Mapping[str, Any], options: TableOptions) -> Unit | None:
    """The unit of stress in which the user gave the limits, or else the ramp's rate."""
    texts = [limits.get(name) for name in ("max_stress", "max_rate", "min_step")]
    for _, symbol in filter(None, map(split_quantity, [*texts, options.shared.get("rate")])):
        for unit in map(find_unit, (symbol, symbol.rpartition("/")[0])):
            if unit and unit.kind in STRESS:
                return unit
    return None


def _refuse_sheet_options(options: TableOptions, material: str | None) -> None:
    given = given_sheet_options(options)
    if material:
        given += ("material",)
    if given:
        cause = "can be used only for a ramp's sheet"
        raise InputError(cause, "Give such a sheet, or leave this out", option=given)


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
    check_n_range(n_range)
    if given.breakdown:
        truth = with_breakdown(truth, given.breakdown)
    if given.n is not None:
        truth["n"] = given.n
    elif "n" not in truth and (middle := middle_of(n_range)):
        truth["n"] = middle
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
        f"and {highest:g}.",
        [
            Choice("To give a guess", {"n": Blank("N")}),
            Choice("To narrow the range", {"n_range": [Blank("FROM"), Blank("TO")]}),
        ],
    )
