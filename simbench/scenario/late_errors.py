"""Mistakes in a scenario that show only once samples are drawn or fitted."""

from collections.abc import Iterator
from contextlib import contextmanager

from simbench.inference.contract import BadOption
from simbench.model.draw import NeverFails
from simbench.model.profiles import MAX_STEPS
from simbench.scenario.document import Document


@contextmanager
def explained(document: Document) -> Iterator[None]:
    """Turn such a mistake into an error at its line of the scenario."""
    try:
        yield
    except NeverFails as error:
        cause = f"a specimen never fails, or needs more than the limit of {MAX_STEPS:,} steps"
        key = ("protocols", error.protocol, error.group)
        raise document.error(key, cause, "Add a `stop`, or raise the stress faster") from None
    except BadOption as error:
        raise document.error(("estimators", *error.args[1:]), error.args[0], "Correct it") from None
