"""A scenario for `plan`, from a file, from a ramp's sheet, or from flags alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simbench.choices import Choice
from simbench.errors import InputError
from simbench.reading.options import TableOptions, asking_all_at_once
from simbench.scenario.document import Document
from simbench.scenario.limit_flags import GUESSED_N, GUESSED_RANGE, require_limits, with_limits
from simbench.scenario.load import read_scenario

SHEETS = (".csv", ".tsv", ".txt", ".dat", ".lvm", ".xlsx", ".xlsm", ".xls", ".ods")
FLAGS = {"truth.breakdown": "--breakdown", "truth.n": "--n", "plan.ranges.n": "--n-range"}


@dataclass(frozen=True)
class Notes:
    """On how the truth and the limits were read."""

    name: str = "scenario"
    doubts: Sequence[str] = ()
    assumptions: Sequence[str] = ()


@dataclass(frozen=True)
class Guessed:
    """The flags that stand for keys of the truth, and for its range."""

    breakdown: Sequence[str | float] | None
    n: float | None
    n_range: Sequence[float] | None

    @property
    def flags_by_key(self) -> dict[str, str]:
        return {
            k: f
            for (k, f), v in zip(FLAGS.items(), vars(self).values(), strict=True)
            if v is not None
        }


def is_sheet(source: Any) -> bool:
    if not isinstance(source, str | Path):
        return hasattr(source, "columns")
    path = Path(source)
    if path.suffix.lower() == ".txt" and path.is_file():  # Notepad saves a scenario so
        with path.open("rb") as file:
            return b"truth:" not in file.read(1 << 20).replace(b"\0", b"")
    return path.suffix.lower() in SHEETS


def read_request(
    source: Any,
    guessed: Guessed,
    limits: Mapping[str, Any],
    options: TableOptions,
    material: str | None,
) -> tuple[Document, Notes]:
    from_sheet, notes = is_sheet(source), Notes()
    if from_sheet and guessed.breakdown:
        raise InputError("a ramp's sheet and --breakdown both give the ramp", "Keep one")
    if not from_sheet and (material or options != TableOptions()):
        raise InputError("some of these flags are for a ramp's sheet", "Give one, or remove them")
    if source is None and not guessed.breakdown:
        remedy = "Give a scenario, a sheet of ramp strengths, or a ramp's rate, scale and shape"
        example = Choice("For example", {"breakdown": ["500V/s", "62kV", 12]}, is_guess=True)
        raise InputError("there is nothing to plan from", remedy, choices=[example])
    is_bare = from_sheet or source is None
    document = with_limits(Document({}) if is_bare else read_scenario(source), limits)
    if is_bare:
        require_limits(document)
    if from_sheet:
        truth, notes = _ramp_of(source, options, material)
        document = replace(document, data=document.data | {"truth": truth})
    name = (
        Path(source).stem if isinstance(source, str | Path) else "ramp" if is_bare else "scenario"
    )
    return _with_guesses(document, guessed, replace(notes, name=name), from_sheet)


def _ramp_of(source: Any, options: TableOptions, material: str | None) -> tuple[Any, Notes]:
    from simbench.reading.ramp_result import ramp_truth
    from simbench.reading.sheet import Sheet
    from simbench.reading.specimens import MAX_ROWS
    from simbench.reading.values import read_values
    from simbench.reporting.reading_log import assumptions, doubt_text

    sheet = Sheet(source, MAX_ROWS)
    values = asking_all_at_once(lambda own: read_values(sheet, own), options)
    truth, log = ramp_truth(values, material), values.table.log
    read = "The sheet is a ramp of {rate}, with a scale of {scale} and a shape of {shape:.3g}."
    doubts = [doubt_text(doubt) for doubt in log.doubts]
    return truth, Notes("", doubts, [read.format(**truth["breakdown"]), *assumptions(log)])


def _with_guesses(
    document: Document, guessed: Guessed, notes: Notes, from_sheet: bool
) -> tuple[Document, Notes]:
    truth, plan = document.data.get("truth") or {}, document.data.get("plan") or {}
    is_given = from_sheet or guessed.flags_by_key
    if not (is_given and isinstance(truth, dict) and isinstance(plan, dict)):
        return document, notes
    truth, plan, span, said = dict(truth), dict(plan), guessed.n_range, list(notes.assumptions)
    if span is not None and len(span) != 2:
        raise InputError("--n-range: needs two numbers", "Write it like 6 20")
    if guessed.breakdown:
        truth = _with_ramp(truth, guessed.breakdown)
    if guessed.n is not None:
        truth["n"] = guessed.n
    elif "n" not in truth and span and min(span) > 0:
        truth["n"] = float(f"{(span[0] * span[1]) ** 0.5:.3g}")
    elif "n" not in truth:
        truth["n"], span = GUESSED_N, span or GUESSED_RANGE
        said.append(
            "No guess of n is given, so it is {:g}, and may lie between {:g} and {:g}. Narrow "
            "that with --n or --n-range, or let `advise` do without a guess.".format(
                truth["n"], *span
            )
        )
    if span and isinstance(ranges := plan.get("ranges") or {}, dict):
        plan["ranges"] = ranges | {"n": {"from": span[0], "to": span[1]}}
    if document.file is None and "max_rate" not in plan and (from_sheet or guessed.breakdown):
        plan["max_rate"] = truth["breakdown"]["rate"]
        said.append("No --max-rate is given, so the ramp's own rate is the rig's fastest.")
    data = document.data | {"truth": truth} | ({"plan": plan} if plan else {})
    return replace(document, data=data), replace(notes, assumptions=said)


def _with_ramp(truth: dict[str, Any], ramp: Sequence[str | float]) -> dict[str, Any]:
    """In place of the keys that follow from it."""
    try:
        rate, scale, shape = ramp
        breakdown = {"rate": rate, "scale": scale, "shape": float(shape)}
    except ValueError:
        cause = "--breakdown: needs a rate, a scale and a shape"
        raise InputError(cause, "Write it like 500V/s 62kV 12") from None
    at = truth.get("at")
    at = {k: v for k, v in at.items() if k != "stress"} if isinstance(at, dict) else at
    kept = {k: v for k, v in truth.items() if k not in ("shape", "life", "at")}
    return kept | {"breakdown": breakdown} | ({"at": at} if at else {})
