"""Mistakes in a scenario that show only once samples are drawn or fitted."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from simbench.inference.contract import BadOption
from simbench.model.draw import NeverFails, TooManySteps
from simbench.model.profiles import MAX_STEPS
from simbench.scenario.document import Document
from simbench.scenario.writing import time_text


@contextmanager
def explained(document: Document) -> Iterator[None]:
    """Turn such a mistake into an error at its line of the scenario."""
    try:
        yield
    except NeverFails as error:
        key = ("protocols", error.protocol, error.group)
        remedy = "Add a `stop`, or raise the stress"
        raise document.error(key, "a specimen never fails", remedy) from None
    except TooManySteps as error:
        key = ("protocols", error.protocol, error.group)
        cause = f"a specimen outlasts the limit of {MAX_STEPS:,} steps or repeated segments"
        remedy = (
            f"End the test by then, with `stop: {{time: {_rounded_down(error.time)}}}`, "
            "or use fewer and longer ones"
        )
        raise document.error(key, cause, remedy) from None
    except BadOption as error:
        raise document.error(("estimators", *error.args[1:]), error.args[0], "Correct it") from None


def _rounded_down(seconds: float) -> str:
    """A time of three digits that is no longer."""
    size = max(size for size in (1, 60, 3600, 86400) if size == 1 or seconds >= 100 * size)
    step = size * 10.0 ** (math.floor(math.log10(seconds / size)) - 2)
    return time_text(math.floor(seconds / step + 1e-8) * step)
