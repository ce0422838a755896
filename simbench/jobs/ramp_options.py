"""A ramp's result as a scenario's truth, from three values or from its sheet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simbench.choices import Doubt
from simbench.errors import InputError
from simbench.files import OpenedFile
from simbench.reading.log import ReadingLog
from simbench.reading.options import TableOptions
from simbench.units import RATE, STRESS, Unit, in_unit, micrometres, parse_quantity

SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".lvm", ".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True)
class RampSheet:
    truth: dict[str, Any]  # a scenario's, still without n
    thickness: float | None  # the specimens' mean, in metres
    what_was_read: str
    doubts: Sequence[Doubt]
    assumptions: Sequence[str]
    log: ReadingLog

    @property
    def result(self) -> str:
        text = "a ramp of {rate}, with a scale of {scale} and a shape of {shape:.3g}"
        return text.format(**self.truth["breakdown"])

    def in_kind_of(self, unit: Unit) -> "RampSheet":
        """With voltages or fields, as the unit has, if a thickness relates them."""
        ramp = self.truth["breakdown"]
        rate, scale = parse_quantity(ramp["rate"], *RATE), parse_quantity(ramp["scale"], *STRESS)
        if not self.thickness or scale.unit.kind == unit.kind:
            return self
        ramp = ramp | {
            "rate": converted(rate.value, self.thickness, unit, is_rate=True, digits=3),
            "scale": converted(scale.value, self.thickness, unit, is_rate=False, digits=6),
        }
        thickness = micrometres(float(f"{self.thickness:.3g}"))
        note = f"The stresses are in {unit.symbol}, for specimens {thickness} thick, as the ramp's."
        truth = self.truth | {"breakdown": ramp}
        return replace(self, truth=truth, assumptions=[note, *self.assumptions])


def converted(value: float, thickness: float, unit: Unit, is_rate: bool, digits: int = 10) -> str:
    """A field as a voltage in this unit, or a voltage as a field."""
    value = value * thickness if unit.kind == "voltage" else value / thickness
    text = in_unit(value, unit, digits)
    return f"{text}/s" if is_rate else text


def is_sheet(source: Any) -> bool:
    if not isinstance(source, str | Path):
        return isinstance(source, OpenedFile) or hasattr(source, "columns")
    path = Path(source)
    if path.suffix.lower() == ".txt" and path.is_file():  # Notepad saves a scenario as .txt
        with path.open("rb") as file:
            return b"truth:" not in file.read(1 << 20).replace(b"\0", b"")
    return path.suffix.lower() in SHEET_SUFFIXES


def file_stem(source: Any) -> str:
    """The name of the file without its ending. Empty if the source has no name."""
    if isinstance(source, OpenedFile) and Path(source.name).suffix:
        return Path(source.name).stem
    return Path(source).stem if isinstance(source, str | Path) else ""


def given_sheet_options(options: TableOptions) -> tuple[str, ...]:
    """The keywords of those that have a value."""
    return tuple(options.keywords)


def read_ramp(
    source: Any, options: TableOptions, material: str | None, thickness: float | None = None
) -> RampSheet:
    """`thickness` relates a rate in kV/s to strengths in kV/mm, if the sheet itself has none."""
    from simbench.reading.sheet import Sheet
    from simbench.reading.targets.ramp_result import ramp_thickness, ramp_truth
    from simbench.reading.targets.specimens import MAX_ROWS
    from simbench.reading.targets.values import read_values
    from simbench.reporting.reading_log import assumptions, what_was_read, with_outcomes
    from simbench.reporting.table import counted

    sheet = Sheet(source, MAX_ROWS)
    values = sheet.read(lambda tried: read_values(sheet, tried), options)
    rate = values.table.has("rate") and values.table.numbers("rate", blanks=True).unit
    mixes_kinds = rate and values.are_strengths and not rate.kind.startswith(values.unit.kind)
    if thickness and mixes_kinds and not values.table.has("thickness"):
        options = options.with_options({"thickness": micrometres(thickness)})
        values = read_values(sheet, options)
        values.table.log.assume(f"The ramp's rate is taken to be on {micrometres(thickness)}.")
    log = values.table.log
    specimens = int(values.measured.sample.weight.sum())
    return RampSheet(
        ramp_truth(values, material),
        ramp_thickness(values, material),
        what_was_read(log, counted(specimens, "specimen")),
        with_outcomes(log.doubts),
        assumptions(log),
        log,
    )


def with_breakdown(truth: Mapping[str, Any], ramp: Sequence[str | float]) -> dict[str, Any]:
    """The truth with this ramp result, and without the keys that follow from it."""
    try:
        rate, scale, shape = ramp
        breakdown = {"rate": rate, "scale": scale, "shape": float(shape)}
    except (TypeError, ValueError):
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


def check_n_range(n_range: Sequence[float] | None) -> None:
    if n_range is None:
        return
    if isinstance(n_range, int | float) or len(n_range) != 2 or str in map(type, n_range):
        remedy = "Give the lowest and the highest n, such as 6 and 20"
        raise InputError("needs two numbers", remedy, option="n_range")


def middle_of(n_range: Sequence[float] | None) -> float | None:
    """The geometric middle of a range of n. None if there is no usable range."""
    if n_range is None or not min(n_range) > 0:
        return None
    return float(f"{(n_range[0] * n_range[1]) ** 0.5:.3g}")
