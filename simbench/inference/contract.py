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
    """Raise this in your own estimator when it does not suit a protocol.

    The estimator then has the status `not_applicable` for the whole batch of replicates, and the
    answer gives your reason. The other estimators go on. Any other exception marks only the
    replicate that caused it, as `error`.

    Parameters
    ----------
    reason : str
        Why it does not apply, as a clause such as "it cannot use survivors". Give it by position.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("no_survivors.py").write_text('''
    ... import simbench
    ...
    ... def estimate(sample):
    ...     if not sample.failed.all():
    ...         raise simbench.NotApplicable("it cannot use survivors")
    ...     return 10.0
    ... ''')
    >>> scenario = {
    ...     "truth": {"n": 10, "shape": 1.5, "life": "2 h", "at": {"stress": "30 kV"}},
    ...     "protocols": {"short": {
    ...         "low": {"specimens": 8, "constant": "30 kV", "stop": {"time": "2 h"}},
    ...         "high": {"specimens": 8, "constant": "40 kV"},
    ...     }},
    ...     "estimators": ["mle", {"no_survivors.py:estimate": {"label": "mine"}}],
    ... }
    >>> result = simbench.run(scenario, replicates=20, jobs=1, report=False, progress=False)
    >>> set(result.estimates.query("estimator == 'mine'").status)
    {'not_applicable'}
    """

    status = Status.not_applicable


class NotIdentifiable(NotApplicable):
    """No amount of data from this protocol would give the answer."""

    status = Status.not_identifiable


class BadOption(Exception):
    """The options that the scenario gives an estimator make no sense."""


def batch(function: Function) -> Function:
    """Mark your own estimator as one that takes many replicates at once, which is faster.

    Parameters
    ----------
    function : callable
        The estimator, such as ``def estimate(sample): ...``. It is called with up to 1,000
        replicates. The sample's `time`, `failed`, `stress`, `temperature`, `inner_field` and
        `exposure(n)` are then (replicates, specimens) arrays. It returns an array with one n for
        each replicate, or a dict of such arrays. If it raises an error, it is called again with
        one replicate at a time, so that only those at fault are lost.

    Returns
    -------
    callable
        The same function, with the mark.

    Examples
    --------
    The slope of the life line between two constant stresses:

    >>> from pathlib import Path
    >>> _ = Path("slope.py").write_text('''
    ... import numpy as np
    ... import simbench
    ...
    ... @simbench.batch
    ... def estimate(sample):
    ...     def change(values):
    ...         low, high = (np.log(values[:, sample.group == k]).mean(axis=1) for k in (0, 1))
    ...         return high - low
    ...
    ...     return -change(sample.time) / change(sample.stress)
    ... ''')
    >>> scenario = {
    ...     "truth": {"n": 10, "shape": 1.5, "life": "2 h", "at": {"stress": "30 kV"}},
    ...     "protocols": {"two_levels": {
    ...         "low": {"specimens": 8, "constant": "30 kV"},
    ...         "high": {"specimens": 8, "constant": "40 kV"},
    ...     }},
    ...     "estimators": ["slope.py:estimate"],
    ... }
    >>> result = simbench.run(scenario, replicates=200, jobs=1, report=False, progress=False)
    >>> round(result.estimates.n.mean())
    10
    """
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
    """Return the limits, or raise `BadOption` about the option `name`."""
    if not 0 < limits[0] < limits[1] <= 1000:
        raise BadOption(f"`{name}` needs a lower and a higher value, above 0 and at most 1000")
    return limits
