"""The contract between simbench and an estimator."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, TypeVar

from simbench.model.arrays import Array

Estimates = dict[str, Array]  # "status" and a value of each parameter, for every replicate
Function = TypeVar("Function", bound=Callable[..., Any])


class Status(IntEnum):
    ok = 0
    at_bound = 1
    not_identifiable = 2
    too_few_failures = 3
    not_converged = 4
    error = 5
    not_applicable = 6


class NotApplicable(Exception):
    """Raised by an estimator that cannot apply to a protocol, with one sentence on why."""

    status = Status.not_applicable


class NotIdentifiable(NotApplicable):
    """No amount of data from this protocol would give the answer."""

    status = Status.not_identifiable


class BadOption(Exception):
    """The options that the scenario gives an estimator make no sense."""


def batch(function: Function) -> Function:
    """Mark an estimator that takes all replicates at once, as (replicates, specimens) arrays."""
    function.takes_batch = True  # type: ignore[attr-defined]
    return function


def judges_identifiability(function: Function) -> Function:
    """Mark an estimator that is called even where the protocol alone cannot identify n."""
    function.judges_identifiability = True  # type: ignore[attr-defined]
    return function


def options_of(source: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark an estimator that hands its options on to `source`, whose keywords they are."""

    def mark(function: Function) -> Function:
        function.options_source = source  # type: ignore[attr-defined]
        return function

    return mark


def intrinsic(function: Function) -> Function:
    """Mark an estimator whose n is Ma's intrinsic exponent, nr."""
    function.intrinsic = True  # type: ignore[attr-defined]
    return function


def cautionary(function: Function) -> Function:
    """Mark an estimator that is here to show its bias. `fit` gives it no interval."""
    function.cautionary = True  # type: ignore[attr-defined]
    return function


def checked_range(name: str, limits: tuple[float, float]) -> tuple[float, float]:
    if not 0 < limits[0] < limits[1] <= 1000:
        raise BadOption(f"`{name}` needs a lower and a higher value, above 0 and at most 1000")
    return limits
