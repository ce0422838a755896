"""Options that several jobs share: a confidence level, percentiles, and the size of an object."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted
from simbench.units import find_unit, format_significant, positive_option, split_quantity

Number = str | float
SIZE_RATIOS = (0.1, 1e12)
TEST_SIZES = (1e-12, 1e6)  # of a test object, over the one in service
CABLE_EXAMPLE = {"electrode_area": "5cm2", "cable_radii": ["10mm", "15mm"], "cable_length": "1km"}


def several(given: Number | Sequence[Number] | None) -> list[Number]:
    if given is None:
        return []
    return [given] if isinstance(given, str | int | float) else list(given)


def is_confidence(text: Number) -> bool:
    return (split_quantity(text) or (0, ""))[1] in ("", "%")


def confidence_option(text: Number) -> float:
    number, sign = split_quantity(text) or (math.nan, "")
    level = number / 100 if sign == "%" or number > 1 else number
    if not (is_confidence(text) and 0.5 <= level <= 0.999):
        raise InputError(
            f"{quoted(text)} is no level from 50 to 99.9 %", "Write it like 90%", option="level"
        )
    return level


def percentile_options(given: Number | Sequence[Number] | None) -> tuple[float, ...]:
    """Percentiles as shares. They are always given in per cent, so 0.1 is one in a thousand."""
    shares = []
    for text in several(given):
        number, sign = split_quantity(re.sub("^[Bb]", "", str(text))) or (math.nan, "")
        if sign not in ("", "%") or not 1e-6 <= number <= 99.9:
            cause = f"{quoted(text)} is no percentile from 0.000001 to 99.9"
            raise InputError(cause, "Write it like 5 or 0.1%", option="percentile")
        shares.append(number / 100)
    return tuple(dict.fromkeys(shares))


@dataclass(frozen=True)
class Size:
    """The size of the object in service."""

    ratio: float | None = None  # its size over the specimen's
    gap: float | None = None  # a cable's voltage over the field at its conductor
    length: float | None = None  # of that cable

    @staticmethod
    def of(
        ratio: Number | None,
        area: str | None = None,
        radii: Sequence[str] | None = None,
        length: str | None = None,
    ) -> "Size":
        if not (area or radii or length):
            number, rest = split_quantity(ratio) or (math.nan, "")
            if ratio is not None and (rest or math.isnan(number)):
                raise InputError(
                    f"{quoted(ratio)} is not a number", "Write it like 100", option="size_ratio"
                )
            return Size() if ratio is None else Size(_checked(number))
        if ratio is not None:
            raise InputError(
                "cannot go with a cable's sizes", "Keep one of them", option="size_ratio"
            )
        if not (area and radii and length) or isinstance(radii, str) or len(radii) != 2:
            cause = "a cable needs the electrode's area, two radii and a length"
            raise InputError(cause, choices=[Choice("For example", CABLE_EXAMPLE)])
        inner, outer = (positive_option(text, "cable_radii", "length") for text in radii)
        if inner >= outer:
            raise InputError(
                "the inner radius is not the smaller", "Give it first", option="cable_radii"
            )
        metres = positive_option(length, "cable_length", "length")
        surface = 2 * math.pi * inner * metres
        return Size(_checked(surface / _area(area)), inner * math.log(outer / inner), metres)


def relative_size(
    size: Number | None, length: str | None, cable_length: str | None
) -> float | None:
    """The size of a test object over that in service. None if it is not given."""
    if length is None:
        return None if size is None else number_option(size, "test_size", *TEST_SIZES)
    if size is not None:
        raise InputError(
            "both give the size", "Keep one of them", option=("test_size", "test_length")
        )
    if cable_length is None:
        give = Choice("To give that", {"cable_length": Blank("LENGTH")})
        raise InputError("needs the length in service", option="test_length", choices=[give])
    in_service = positive_option(cable_length, "cable_length", "length")
    ratio = positive_option(length, "test_length", "length") / in_service
    return number_option(ratio, "test_length", *TEST_SIZES)


def number_option(given: object, option: str, low: float, high: float) -> float:
    number, rest = split_quantity(given) or (math.nan, "")
    if rest or not low <= number <= high:
        text = f"{given:g}" if isinstance(given, float) else given
        cause = f"{quoted(text)} is not a number from {low:g} to {high:g}"
        raise InputError(cause, "Correct it", option=option)
    return number


def _checked(ratio: float) -> float:
    if not SIZE_RATIOS[0] <= ratio <= SIZE_RATIOS[1]:
        cause = f"a size of {format_significant(ratio)} times the specimen's is outside the limits"
        raise InputError(cause, "Use one from 0.1 to 1e12")
    return ratio


def _area(text: str) -> float:
    number, rest = split_quantity(text) or (math.nan, "")
    squared = re.fullmatch(r"(.+?) ?(\^?2|²)", rest)
    unit = find_unit(squared[1]) if squared else None
    if unit is None or unit.kind != "length" or not number > 0:
        raise InputError(
            f"{quoted(text)} is not an area", "Write it like 4.9cm2", option="electrode_area"
        )
    return number * unit.factor**2
