"""The words with which `fit` and `life` qualify a life: its size, and the doubt about its law."""

from collections.abc import Iterable

from simbench.choices import Blank, Choice
from simbench.model.life_laws import LAWS, STEEP_START
from simbench.reporting.table import listed
from simbench.scenario.options import Size
from simbench.units import format_significant

ALL_LAWS = (
    "whether the power, the √E or the exponential law is true, or the power law with Liu's steep "
    "start"
)
KNEE = "A knee in the life line below the lowest tested stress is beyond any such limit."


def titles(names: Iterable[str]) -> str:
    return listed([LAWS.get(name, STEEP_START).title for name in names])


def size_text(size: Size) -> str:
    if size.ratio is None:
        larger = Choice(
            "A larger one, such as a cable, fails sooner", {"size_ratio": Blank("RATIO")}
        )
        return f"This is the life of an object of the specimen's size. {larger}"
    text = (
        f"This is for an object {format_significant(size.ratio)} times the specimen's size, by the "
        "weakest link: it has the same defects, and each can fail on its own."
    )
    if size.gap:
        text += (
            " That is the conductor's surface over the electrode's area, at the capacitive (AC) "
            "field on that surface. The insulation's greater thickness is not counted."
        )
    return text
