"""The material on which a sheet's protocols are simulated, as a scenario's `truth`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simbench.choices import Blank, Choice, Doubt
from simbench.errors import InputError, quoted
from simbench.jobs.ramp_options import RampSheet, converted, read_ramp, with_breakdown
from simbench.reading.log import ReadingLog
from simbench.reading.options import TableOptions
from simbench.reading.questions import Question
from simbench.store.moves import is_one_of
from simbench.units import (
    RATE,
    STRESS,
    celsius,
    in_unit,
    micrometres,
    parse_quantity,
    positive_option,
)

if TYPE_CHECKING:
    from simbench.reading.targets.protocol_sheet import ProtocolSheet

DIGITS = 10
SAME_TEMPERATURE = 2.5  # K; a logged temperature wanders about its setting
SAME_THICKNESS = 0.05  # as a share
BREAKDOWN = {"breakdown": [Blank("RATE"), Blank("SCALE"), Blank("SHAPE")]}
THREE_WAYS = [
    Choice("From a ramp's Weibull fit", BREAKDOWN),
    Choice("From its breakdown voltages", {"ramp": Blank("SHEET"), "rate": Blank("RATE")}),
    Choice(
        "From a life at one stress",
        {"life": Blank("TIME"), "at": [Blank("STRESS")], "shape": Blank("B")},
    ),
]


@dataclass(frozen=True)
class MaterialOptions:
    """The keywords of `run` that describe the material."""

    breakdown: Sequence[str | float] | None = None
    ramp: Any = None
    rate: str | None = None
    material: str | None = None
    life: str | None = None
    at: str | Sequence[str] | Mapping[str, Any] | None = None
    shape: float | None = None
    activation_energy: str | None = None

    def given(self, *keywords: str) -> tuple[str, ...]:
        """Those of the keywords that have a value; by default, of all."""
        return tuple(name for name in keywords or vars(self) if getattr(self, name) is not None)

    @property
    def keywords_by_key(self) -> dict[str, str]:
        """The keyword to blame for a mistake at each key of the truth."""
        keywords = {f"truth.{name}": name for name in ("life", "at", "shape", "activation_energy")}
        return keywords | {"truth.breakdown": "breakdown" if self.ramp is None else "ramp"}


@dataclass
class Material:
    truth: dict[str, Any] = field(default_factory=dict)  # still without n
    temperature: float | None = None  # at which the truth's figures hold
    thickness: float | None = None
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    log: ReadingLog = field(default_factory=ReadingLog)  # of a ramp's sheet


def material_for(sheet: "ProtocolSheet", options: MaterialOptions) -> Material:
    from simbench.model.protocol import TEMPERATURE

    _check_one_way(options, sheet)
    material = _conditions_given(options)
    thicknesses = _distinct(group.thickness for group in sheet.groups)
    if options.breakdown is not None:
        material.truth = with_breakdown({}, options.breakdown)
    elif options.ramp is not None:
        _take_ramp(material, options, sheet, thicknesses)
    else:
        material.truth |= {"life": options.life, "shape": options.shape}
    temperatures = _distinct(group.conditions.get(TEMPERATURE) for group in sheet.groups)
    _settle_temperature(material, temperatures, options, sheet)
    _settle_thickness(material, thicknesses, options, sheet)
    at = material.truth.pop("at", {})
    if material.temperature:
        at["temperature"] = celsius(material.temperature)
    if material.thickness:
        at["thickness"] = micrometres(material.thickness)
    if at:
        material.truth["at"] = at
    return material


def _distinct(values: Iterable[Any]) -> list[float]:
    return sorted({float(f"{value:.{DIGITS}g}") for value in values if value})


def _check_one_way(options: MaterialOptions, sheet: "ProtocolSheet") -> None:
    ways = options.given("breakdown", "ramp", "life")
    if not ways:
        cause = "has protocols, but no material is given to simulate them on"
        raise InputError(cause, "There are three ways", sheet.table.file, choices=THREE_WAYS)
    if len(ways) > 1:
        raise InputError("each of these gives the material", "Keep one of them", option=ways)
    if options.ramp is None and (stray := options.given("rate", "material")):
        raise InputError("can be used only with a ramp's sheet", "Leave this out", option=stray)
    if options.life is None and options.shape is not None:
        cause = "goes with a life, and a ramp gives its own shape"
        raise InputError(cause, "Leave this out", option="shape")
    if options.life is not None and options.shape is None:
        give = Choice("To give the Weibull shape of the lives, often near 1", {"shape": Blank("B")})
        raise InputError("needs its scatter", option="life", choices=[give])


def _conditions_given(options: MaterialOptions) -> Material:
    """A material that has only the conditions in `at`."""
    from simbench.scenario.states import split_conditions

    try:
        others, quantities = split_conditions(options.at or "", {})
    except InputError as error:
        raise error.about("at") from None
    stress, thickness = quantities.get("stress"), quantities.get("thickness")
    if options.life is not None and not stress:
        give = Choice("To give it", {"at": _at_with(options, "STRESS")})
        raise InputError("needs the stress at which it holds", option="life", choices=[give])
    if options.life is None and stress:
        cause = "has a stress, but a ramp sets its own"
        raise InputError(cause, "Give only a temperature or a thickness", option="at")
    truth = {"at": {"stress": in_unit(stress.value, stress.unit, DIGITS)}} if stress else {}
    return Material(truth, others.get("temperature"), thickness.value if thickness else None)


def _at_with(options: MaterialOptions, missing: str) -> list[str]:
    """A value for `at` that keeps what it has, and has a blank for what is missing."""
    at = options.at or []
    if isinstance(at, Mapping):
        at = list(at.values())
    return [*([at] if isinstance(at, str) else at), Blank(missing)]


def _take_ramp(
    material: Material, options: MaterialOptions, sheet: "ProtocolSheet", thicknesses: list[float]
) -> None:
    file = sheet.table.file
    if (
        isinstance(options.ramp, str | Path)
        and isinstance(file, Path)
        and is_one_of(Path(options.ramp), [file])
    ):
        remedy = "Save the breakdown voltages as a file of their own"
        raise InputError("is the sheet of protocols", remedy, option="ramp")
    thickness = material.thickness
    if thickness is None and len(thicknesses) == 1:
        thickness = thicknesses[0]
    ramp = _read_second_sheet(options, sheet.table.options, thickness)
    material.truth, material.log = {"breakdown": ramp.truth["breakdown"]}, ramp.log
    material.notes += [f"The material is {ramp.result}. {ramp.what_was_read}", *ramp.assumptions]
    # The doubts' own choices would change the reading of the protocols, and not of this sheet.
    material.doubts += [
        replace(doubt, cause=f"In the ramp's sheet: {doubt.cause}", choices=[_by_weibull(options)])
        for doubt in ramp.doubts
    ]
    if text := ramp.truth.get("at", {}).get("temperature"):
        kelvin = parse_quantity(text, "temperature").value
        if material.temperature and abs(material.temperature - kelvin) > SAME_TEMPERATURE:
            raise _differs_from_ramp(celsius(material.temperature), text, "Temperature")
        material.temperature = material.temperature or kelvin
    if ramp.thickness:
        if material.thickness and abs(material.thickness / ramp.thickness - 1) > SAME_THICKNESS:
            given, measured = micrometres(material.thickness), micrometres(ramp.thickness)
            raise _differs_from_ramp(given, measured, "Thickness")
        if not material.thickness:
            material.thickness = float(f"{ramp.thickness:.5g}")
            material.notes.append(f"The ramp's specimens are {micrometres(ramp.thickness)} thick.")


def _read_second_sheet(
    options: MaterialOptions, sheet_options: TableOptions, thickness: float | None
) -> RampSheet:
    shared = {"rate": options.rate} if options.rate else {}
    ramp_options = replace(sheet_options.for_another_file(), shared=shared, command="plan")
    try:
        return read_ramp(options.ramp, ramp_options, options.material, thickness)
    except InputError as error:
        if options.rate and not thickness and any("rate" in c.options for c in error.choices):
            cause = (
                f"its strengths and the rate {quoted(options.rate)} need a thickness to relate them"
            )
            give = Choice("To give it", {"at": _at_with(options, "THICKNESS")})
            raise InputError(cause, file=error.file, choices=[give]) from None
        reach_the_ramp = {"rate", "material", "decimal", "encoding"}
        if all(choice.options.keys() <= reach_the_ramp for choice in error.choices):
            raise
        remedy = "" if isinstance(error, Question) and error.line is None else error.remedy
        choices = [_by_weibull(options)]
        raise InputError(error.cause, remedy, error.file, error.line, choices=choices) from None


def _by_weibull(options: MaterialOptions) -> Choice:
    from simbench.reading.sheet import Sheet

    sheet = Sheet(options.ramp, 0)
    label = "To settle how it is read, and get its scale and shape"
    return Choice(label, command="weibull", source=sheet.file if sheet.is_named else Blank("DATA"))


def _differs_from_ramp(given: str, measured: str, header: str) -> InputError:
    cause = f"has {given}, but the ramp's sheet has {measured}"
    remedy = f"Leave it out. The protocols' own goes into their sheet, under {header}"
    return InputError(cause, remedy, option="at")


def _settle_temperature(
    material: Material, temperatures: list[float], options: MaterialOptions, sheet: "ProtocolSheet"
) -> None:
    if material.temperature is None and len(temperatures) == 1:
        material.temperature = temperatures[0]
        other = Choice("If they hold at another", {"at": _at_with(options, "TEMPERATURE")})
        material.notes.append(
            f"The material's figures are taken to hold at the sheet's {celsius(temperatures[0])}. "
            f"{other}"
        )
    lacking: dict[str, Any] = {}
    if options.activation_energy is not None:
        material.truth["activation_energy"] = options.activation_energy
        if not temperatures:
            cause = "has no effect, as the sheet has no Temperature column"
            raise InputError(cause, "Add one, or leave this out", option="activation_energy")
    elif len({*map(celsius, temperatures), celsius(material.temperature or 0)}) > 1:
        lacking["activation_energy"] = Blank("ENERGY")
    if temperatures and material.temperature is None:
        lacking["at"] = _at_with(options, "TEMPERATURE")
    if not lacking:
        return
    cause = f"has tests at {', '.join(map(celsius, temperatures[:6]))}"
    if material.temperature:
        cause += f", and the material's figures hold at {celsius(material.temperature)}"
    needs = {
        "activation_energy": "how heat shortens life (such as 0.8eV, or 0eV for not at all)",
        "at": "at which temperature the material's figures hold",
    }
    say = Choice(f"To say {', and '.join(needs[name] for name in lacking)}", lacking)
    raise InputError(cause, file=sheet.table.file, choices=[say])


def _settle_thickness(
    material: Material, thicknesses: list[float], options: MaterialOptions, sheet: "ProtocolSheet"
) -> None:
    """Find the material's thickness, and give its figures the sheet's kind of stress."""
    if "breakdown" in material.truth:
        block, keyword = material.truth["breakdown"], options.given("breakdown", "ramp")[0]
        kinds = {"rate": RATE, "scale": STRESS}
    else:
        block, keyword, kinds = material.truth["at"], "at", {"stress": STRESS}
    for key in kinds:
        positive_option(block[key], keyword, *kinds[key])
    figures = {key: parse_quantity(block[key], *kinds[key]) for key in kinds}
    other_kind = [key for key in kinds if not figures[key].unit.kind.startswith(sheet.unit.kind)]
    has_voltage = any(figure.unit.kind.startswith("voltage") for figure in figures.values())
    matters = bool(other_kind) or (sheet.unit.kind == "voltage" and bool(thicknesses))
    if matters and material.thickness is None:
        give = {"at": _at_with(options, "THICKNESS")}
        if not thicknesses:
            cause = (
                f"is in {sheet.unit.symbol} and the material has {quoted(block[other_kind[0]])}, "
                "so a thickness is needed"
            )
            raise InputError(cause, file=sheet.table.file, choices=[Choice("To give it", give)])
        if has_voltage and len(thicknesses) > 1:
            cause = f"has several thicknesses: {', '.join(map(micrometres, thicknesses[:6]))}"
            say = Choice("To say on which thickness the material's voltages were found", give)
            raise InputError(cause, file=sheet.table.file, choices=[say])
        material.thickness = thicknesses[0]  # for fields, any thickness serves as the reference
        if has_voltage:
            material.notes.append(
                "The material's figures are taken to be for the sheet's thickness, "
                f"{micrometres(thicknesses[0])}. {Choice('If they are for another', give)}"
            )
    for key in other_kind:
        assert material.thickness is not None
        block[key] = converted(figures[key].value, material.thickness, sheet.unit, key == "rate")
