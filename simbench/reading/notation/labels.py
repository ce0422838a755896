"""Labels that name a statistic, such as `Mean` or `B10`."""

import re
from enum import IntEnum

from simbench.reading.notation.headers import name_and_unit
from simbench.reading.notation.sentences import settings_in
from simbench.reading.vocabulary import folded, words_for

LONGEST_LABEL = 45  # characters
MOST_WORDS = 5


class Label(IntEnum):
    """How surely a cell names a statistic."""

    none = 0
    perhaps = 1  # also a name: Max, Beta, B10
    among_other_words = 2
    plain = 3


def label_of(cell: str) -> Label:
    if len(cell) > LONGEST_LABEL or not re.search(r"[^\W\d]|%", cell):
        return Label.none
    summary, perhaps, filler = map(words_for, ("summary", "perhaps_summary", "filler"))
    name, _ = name_and_unit(cell)
    _, without_settings = settings_in(name or cell)  # `Mean at 30 kV`
    text = folded(without_settings)
    rest = filler.sub("", perhaps.sub("", summary.sub("", text))).strip()
    if summary.search(text) and len(text.split()) <= MOST_WORDS:
        return Label.among_other_words if rest else Label.plain
    if perhaps.search(text) and not rest and not cell[0].isdigit():
        return Label.perhaps
    is_weibull_scale = text in ("63", "63 2") and "%" in cell
    return Label.perhaps if is_weibull_scale else Label.none
