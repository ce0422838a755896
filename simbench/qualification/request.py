"""What `qualify` is asked, in SI units."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from simbench.choices import Blank, Choice, Doubt
from simbench.errors import InputError, quoted
from simbench.model.limits import DAY
from simbench.qualification.lines import PossibleLines
from simbench.units import (
    NUMBER,
    STRESS,
    Quantity,
    Unit,
    in_unit,
    parse_quantity,
    positive_option,
    split_quantity,
)

FACTORS = (0.01, 100.0)  # of a test's stress over the rated one
MOST_TESTS = 20
Pair = str | Sequence[str | float]  # a stress and a time


@dataclass(frozen=True)
class Test:
    name: str
    factor: float  # its stress over the rated one
    time: float


# As commonly quoted from CIGRE TB 496, for extruded DC cables.
USUAL_TESTS = (Test("type", 1.85, 30 * DAY), Test("prequalification", 1.45, 360 * DAY))


@dataclass(frozen=True)
class Basis:
    """What the figures rest on."""

    lines: PossibleLines
    n: float
    estimate: str  # such as "n = 10"
    cautious: str  # what the cautious figures are; empty if there is no range
    notes: Sequence[str] = ()
    doubts: Sequence[Doubt] = ()


@dataclass(frozen=True)
class Request:
    rated: float
    unit: Unit  # of the rated voltage, in which every test is given
    design_life: float
    thickness: float | None = None
    tests: Sequence[Test] = ()
    test_time: float | None = None  # for which the voltage is wanted
    test_factor: float | None = None  # for which the time is wanted
    # To count objects.
    reliability: float | None = None
    confidence: float = 0.95
    shape: float | None = None
    failures: Sequence[int] = ()
    test_size: float = 1.0  # of an object, over the one in service
    good_design: float = 10.0  # times the life that is needed
    # For the design field.
    strength: Quantity | None = None
    strength_time: float = math.nan
    margins: Sequence[float] = ()

    @property
    def rated_text(self) -> str:
        return in_unit(self.rated, self.unit)

    @property
    def rated_field(self) -> float | None:
        if self.unit.kind == "field":
            return self.rated
        return self.rated / self.thickness if self.thickness else None

    def factor_of(self, text: str | float, option: str) -> float:
        """A test's stress over the rated one. It may be given as that factor."""
        number, symbol = split_quantity(text) or (math.nan, "?")
        factor = number
        if symbol.lower() not in ("", "u0", "x", "×"):
            stress = stress_option(text, option)
            factor = stress.value / self.rated
            if stress.unit.kind != self.unit.kind:
                if not self.thickness:
                    cause = f"{quoted(text)} is a {stress.unit.kind}, and the rated stress is a "
                    relate = Choice("To relate them", {"thickness": Blank("LENGTH")})
                    raise InputError(cause + self.unit.kind, option=option, choices=[relate])
                factor *= self.thickness if stress.unit.kind == "field" else 1 / self.thickness
        if not (FACTORS[0] <= factor <= FACTORS[1] and (symbol or factor <= 10)):
            cause = f"{quoted(text)} is no plausible test for a rated {self.rated_text}"
            remedy = "Give a stress with its unit, such as 500kV, or a factor, such as 1.6"
            raise InputError(cause, remedy, option=option)
        return factor

    def own_tests(self, given: Pair | Sequence[Pair] | None) -> list[Test]:
        pairs = _pairs(given)
        if len(pairs) > MOST_TESTS:
            raise InputError(f"has more than {MOST_TESTS} tests", "Give fewer", option="test")
        tests = []
        for k, pair in enumerate(pairs, 1):
            stress, time = stress_and_time(pair, "test", "500kV 100d")
            name = f"yours {k}" if len(pairs) > 1 else "yours"
            tests.append(Test(name, self.factor_of(stress, "test"), time))
        return tests


def _pairs(given: Pair | Sequence[Pair] | None) -> list[Pair]:
    """One test may stand alone, as a text or as its two parts."""
    if not given:
        return []
    if isinstance(given, str):
        return [given]
    first = given[0]
    is_a_part = isinstance(first, int | float) or (
        isinstance(first, str) and len(_parts(first)) < 2
    )
    return [given] if is_a_part else list(given)  # type: ignore[list-item, arg-type]


def _parts(text: str) -> list[str]:
    """A text such as "500 kV 100 d", cut before each number that follows a space."""
    return re.split(rf"[\s;]+(?={NUMBER})", text.strip())


def stress_and_time(given: Pair, option: str, example: str) -> tuple[str | float, float]:
    parts = _parts(given) if isinstance(given, str) else given
    if not isinstance(parts, Sequence) or len(parts) != 2:
        raise InputError("needs a stress and a time", f"Write it like {example}", option=option)
    return parts[0], positive_option(parts[1], option, "time")


def stress_option(text: object, option: str) -> Quantity:
    """A DC voltage counts by its size."""
    try:
        stress = parse_quantity(text, *STRESS)
    except InputError as error:
        raise error.about(option) from None
    if not stress.value:
        raise InputError(f"{quoted(text)} must not be zero", "Correct it", option=option)
    return Quantity(abs(stress.value), stress.unit)
