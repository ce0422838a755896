"""`qualify`: the voltages at which to test, and what passing shows."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from simbench.choices import Blank, Choice, Doubt
from simbench.errors import InputError
from simbench.jobs.job import start_job
from simbench.jobs.options import public
from simbench.jobs.progress import CancelEvent, ProgressOption
from simbench.jobs.ramp_options import check_n_range, middle_of
from simbench.qualification.findings import Findings
from simbench.qualification.lines import lines_of_n
from simbench.qualification.request import (
    USUAL_TESTS,
    Basis,
    Pair,
    Request,
    stress_and_time,
    stress_option,
)
from simbench.qualification.result import QualifyResult
from simbench.scenario.options import (
    Number,
    confidence_option,
    number_option,
    relative_size,
    several,
)
from simbench.units import positive_option, share_option

if TYPE_CHECKING:
    from simbench.scenario.document import Source
    from simbench.scenario.states import State

N_LIMITS = (0.1, 200)
MOST_FAILURES = 20


@public()
def qualify(
    voltage: str,
    *,
    n: float | None = None,
    n_range: Sequence[float] | None = None,
    model: "Source | None" = None,
    service: "State | None" = None,
    thickness: str | None = None,
    level: Number = "95%",
    design_life: str = "40 years",
    test: Pair | Sequence[Pair] | None = None,
    test_time: str | None = None,
    test_voltage: Number | None = None,
    reliability: Number | None = None,
    confidence: Number | None = None,
    shape: float | None = None,
    failures: int | Sequence[int] | None = None,
    good_design: float | None = None,
    test_size: Number | None = None,
    test_length: str | None = None,
    cable_length: str | None = None,
    strength: Pair | None = None,
    margin: Number | Sequence[Number] | None = None,
    out: str | Path | None = None,
    progress: ProgressOption = False,
    cancel: CancelEvent | None = None,
) -> QualifyResult:
    """Turn n into test voltages, and say what passing each test shows.

    Parameters
    ----------
    voltage : str
        The rated voltage, U0: "320 kV". It may be a field.
    n : float, optional
        The life exponent, such as 10. Give this or `model`.
    n_range : pair of float, optional
        The lowest and the highest n that is plausible: ``(7, 13.4)``.
    model : path or dict, optional
        A scenario that `fit` saved. Its uncertainty, and the other life laws that its data allow,
        carry into every figure.
    service : str, list or dict, optional
        For a model: its conditions at the rated voltage, such as "20kV/mm 70degC".
    thickness : str, optional
        Of the insulation, which relates voltages to mean fields: "18 mm".
    level : str or float, optional
        For a model: the level of its limits.
    design_life : str, optional
        The life that is to be shown.
    test : str or list, optional
        Tests of your own, beside the usual two. Each is a stress, or a factor on the rated one,
        and a time: ``["500kV 100d", "1.6 1year"]``.
    test_time : str, optional
        A time for which to find the test voltage: "100 d".
    test_voltage : str or float, optional
        A voltage, or a factor, for which to find the test time: "500 kV".
    reliability : str or float, optional
        The share of objects that must survive the design life, such as "90%". With it, the result
        has the number of objects to test.
    confidence : str or float, optional
        With which that is to be shown. By default "95%".
    shape : float, optional
        The Weibull shape of the lives, such as 1.5. By default the model's.
    failures : int or list of int, optional
        How many of the objects may fail. By default there is a row for each of 0, 1 and 2.
    good_design : float, optional
        How many times the life that is needed a good design has. By default 10.
    test_size : float, optional
        The size of a test object over that of the object in service: 0.001.
    test_length : str, optional
        In place of `test_size`, the length of a test loop: "100 m".
    cable_length : str, optional
        With `test_length`, the length in service: "100 km".
    strength : str or pair of str, optional
        A field that the insulation bears for a short time: "60kV/mm 1h". With it, the result has
        the design field and the thickness.
    margin : float or list of float, optional
        Factors by which that field is divided, such as ``[1.2, 1.1]``.
    {out}
    {progress}

    Returns
    -------
    QualifyResult
        `tests` is a DataFrame with each test's `stress`, `time`, `life_shown` and `least_n`, in
        seconds and in V or V/m. `to_dict` has every other figure.

    Examples
    --------
    >>> tests = simbench.qualify("320 kV", n=10).tests
    >>> print(tests.stress[0], f"{tests.least_n[0]:.2f}")
    592000.0 10.06
    """
    rated = stress_option(voltage, "voltage")
    request = Request(
        rated.value,
        rated.unit,
        positive_option(design_life, "design_life", "time"),
        None if thickness is None else positive_option(thickness, "thickness", "length"),
    )
    request = replace(request, tests=[*USUAL_TESTS, *request.own_tests(test)])
    if test_time is not None:
        request = replace(request, test_time=positive_option(test_time, "test_time", "time"))
    if test_voltage is not None:
        request = replace(request, test_factor=request.factor_of(test_voltage, "test_voltage"))

    _only_with(
        "reliability",
        reliability,
        "SHARE",
        confidence=confidence,
        shape=shape,
        failures=failures,
        good_design=good_design,
        test_size=test_size,
        test_length=test_length,
    )
    _only_with("test_length", test_length, "LENGTH", cable_length=cable_length)
    _only_with("strength", strength, "FIELD TIME", margin=margin)
    _only_with("model", model, "FILE", service=service)
    if reliability is not None:
        size = relative_size(test_size, test_length, cable_length) or 1.0
        request = replace(request, reliability=share_option(reliability, "reliability"))
        request = _counting(
            replace(request, test_size=size), confidence, shape, failures, good_design
        )
    if strength is not None:
        request = _designing(request, strength, margin)

    with start_job("qualify", out, [model], progress, cancel) as job:
        if model is None:
            basis = _basis_of_n(n, n_range, request)
        elif n is not None or n_range is not None:
            given = "n" if n is not None else "n_range"
            raise InputError("both give n", "Keep one of them", option=(given, "model"))
        else:
            from simbench.qualification.model_lines import basis_of_model  # slow to import

            basis = basis_of_model(model, service, request, confidence_option(level))
        return job.finish(QualifyResult(Findings(request, basis)))


def _only_with(needed: str, value: object, blank: str, **options: object) -> None:
    """Refuse an option that would have no effect."""
    given = [name for name, each in options.items() if each is not None]
    if given and value is None:
        add = Choice(
            "To give that", {needed: [*map(Blank, blank.split())] if " " in blank else Blank(blank)}
        )
        cause = f"has no effect without a {needed.replace('_', ' ')}"
        raise InputError(cause, "Leave it out", option=given[0], choices=[add])


def _counting(
    request: Request,
    confidence: Number | None,
    shape: float | None,
    failures: int | Sequence[int] | None,
    good_design: float | None,
) -> Request:
    allowed = [number_option(each, "failures", 0, MOST_FAILURES) for each in several(failures)]
    if not all(each.is_integer() for each in allowed):
        raise InputError("is not a whole number", "Correct it", option="failures")
    request = replace(request, failures=sorted({*map(int, allowed)}) or [0, 1, 2])
    if confidence is not None:
        request = replace(request, confidence=share_option(confidence, "confidence"))
    if shape is not None:
        request = replace(request, shape=number_option(shape, "shape", 0.05, 50))
    if good_design is not None:
        request = replace(request, good_design=number_option(good_design, "good_design", 1, 1e6))
    return request


def _designing(
    request: Request, strength: Pair, margin: Number | Sequence[Number] | None
) -> Request:
    text, time = stress_and_time(strength, "strength", "60kV/mm 1h")
    field = stress_option(text, "strength")
    if field.unit.kind != "field":
        remedy = "Divide it by the specimen's thickness, and write it like 60kV/mm"
        raise InputError("is a voltage, and a field is needed", remedy, option="strength")
    margins = [number_option(each, "margin", 1, 100) for each in several(margin)]
    return replace(request, strength=field, strength_time=time, margins=margins)


def _basis_of_n(n: float | None, n_range: Sequence[float] | None, request: Request) -> Basis:
    check_n_range(n_range)
    ends = [number_option(end, "n_range", *N_LIMITS) for end in n_range or ()]
    if n is None and not ends:
        choices = [
            Choice("To give it", {"n": Blank("N")}),
            Choice("To take it from a fit", {"model": Blank("FILE")}),
        ]
        raise InputError("no n is given", choices=choices)
    n = number_option(middle_of(ends) if n is None else n, "n", *N_LIMITS)
    if ends and not ends[0] <= n <= ends[1]:
        cause = "runs backwards" if ends[0] > ends[1] else f"does not hold the n of {n:g}"
        raise InputError(cause, "Give the lowest and the highest n", option="n_range")
    if request.reliability and not request.shape:
        cause = "the number of objects needs the Weibull shape of the lives"
        raise InputError(cause, choices=[Choice("To give it, such as 1", {"shape": Blank("B")})])
    lines = lines_of_n(n, ends, request.shape)
    note = "One power law is taken to hold from the test down to service."
    if ends:
        cautious = f"the worst for an n from {ends[0]:g} to {ends[1]:g}"
        return Basis(lines, n, f"n = {n:g}", cautious, [note])
    give_range = Choice("To give its range", {"n_range": [Blank("FROM"), Blank("TO")]})
    doubt = Doubt(
        "n is taken as exact, and a small change in it moves these figures far.", [give_range]
    )
    return Basis(lines, n, f"n = {n:g}", "", [note], [doubt])
