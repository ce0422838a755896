"""The names that two rows of a header give together."""

import re
from itertools import zip_longest

from simbench.reading.guess.names import Vocabulary
from simbench.reading.notation.cells import NUMERIC, is_value
from simbench.reading.notation.headers import kind_of_unit, name_and_unit, readings_of, sheet_unit
from simbench.reading.notation.sentences import settings_in
from simbench.units import RATE, STRESS

SETTING_KINDS = (*STRESS, *RATE, "temperature", "frequency")
NO_UNIT = ("", "-", "#", "%", "units")  # the last is Origin's label of that row
# `Voltage` under a heading `Breakdown` or `Test start` is still the voltage.
KEEP_THEIR_ROLE = ("stress", "temperature", "failed", "survived")
BARE_LEVEL = re.compile(r"-?[\d.,]+")  # 30, or 0,5
CODING = re.compile(r"\W*\w+ ?[/=].*")  # Y/N, or (1 = failed)
ZERO_OR_ONE_CODING = re.compile(r"[01] ?[/=]")  # 1/0, or 1 = failed


def filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def has_repeats(names: list[str]) -> bool:
    """Whether a name stands twice. The headings above such names tell their sets apart."""
    return len(set(filled(names))) < len(filled(names))


def is_unit_row(cells: list[str]) -> bool:
    """Whether a row gives the units of the names above it, as `-, kV, h` or `[kV], [cycles]` do."""
    texts = [cell for cell in cells if cell.lower().strip("()[]") not in NO_UNIT]
    are_bracketed = all(text[0] + text[-1] in ("[]", "()") for text in texts)
    if cells[0].lower() == "units" or (are_bracketed and not any(map(is_value, texts))):
        return True
    if any(NUMERIC.match(text) and not ZERO_OR_ONE_CODING.match(text) for text in texts):
        return False
    units = [text for text in texts if sheet_unit(text.strip("()[]"))]
    return 2 * len(units) >= len(texts)


def one_name(above: str, below: str) -> str:
    """One header from two cells, such as `Time (h)` from `Time` over `h`."""
    bare, unit_above = below.strip("()[]"), name_and_unit(above)[1]
    if bare.lower() in NO_UNIT or below == above:
        return above
    if above and (unit := sheet_unit(bare)):
        is_repeated = any(sheet_unit(text) == unit for _, text in readings_of(above))
        return above if is_repeated else f"{above} ({bare})"
    if BARE_LEVEL.fullmatch(below) and kind_of_unit(unit_above) in SETTING_KINDS:
        return f"{below} {unit_above}"  # 30 under `Voltage (kV)`
    if above and CODING.fullmatch(below) and not name_and_unit(below)[1]:
        return f"{above} ({bare})"
    return f"{above} {below}".strip()


def joined(upper: list[str], lower: list[str]) -> list[str]:
    return [one_name(above, below) for above, below in zip_longest(upper, lower, fillvalue="")]


def name_under(heading: str, name: str, vocabulary: Vocabulary) -> str:
    """A name that has a role stands alone, unless its heading adds a setting, a role or a unit."""
    both = one_name(heading, name)
    alone, together = vocabulary.match(name), vocabulary.match(both)
    if not alone or settings_in(heading)[0]:
        return both
    if not together or (alone.role in KEEP_THEIR_ROLE and alone.unit_text):
        return name
    is_same = (together.role, together.unit_text) == (alone.role, alone.unit_text)
    return name if is_same else both
