"""Every figure of `qualify`, each with the span that the possible life lines give."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simbench.model.arrays import Array
from simbench.model.qualification import hazard_in_test, least_n, objects_needed, pass_chance
from simbench.qualification.lines import Lines, Span
from simbench.qualification.request import Basis, Request, Test


@dataclass(frozen=True)
class Shown:
    """What passing one test shows."""

    test: Test
    life: Span
    least_n: float
    factor_needed: Span  # to show the design life in the same time


@dataclass(frozen=True)
class Count:
    objects: float  # infinite if no number is enough
    good_passes: float  # the chance that a good design passes with so many

    @staticmethod
    def of(failures: int, confidence: float, poor_hazard: float, good_hazard: float) -> "Count":
        if math.isnan(poor_hazard):
            return Count(math.nan, math.nan)
        objects = objects_needed(failures, poor_hazard, confidence)
        if math.isinf(objects):
            return Count(objects, math.nan)
        return Count(objects, pass_chance(int(objects), failures, good_hazard))


@dataclass(frozen=True)
class Demonstration:
    """How many objects of one test show the reliability."""

    test: Test
    failures: int  # that are allowed
    estimate: Count
    cautious: Count


@dataclass(frozen=True)
class Findings:
    request: Request
    basis: Basis

    @cached_property
    def shown(self) -> list[Shown]:
        design_life = self.request.design_life
        return [
            Shown(
                test,
                self._life_shown(test),
                least_n(design_life, test.time, test.factor),
                self.factor_for(test.time),
            )
            for test in self.request.tests
        ]

    def _life_shown(self, test: Test) -> Span:
        return self.basis.lines.span(
            lambda lines: test.time * np.exp(lines.log_acceleration(test.factor))
        )

    def factor_for(self, time: float) -> Span:
        """The stress that shows the design life in this time, over the rated one."""
        return self.basis.lines.span(lambda lines: lines.factor_for(self.request.design_life, time))

    def time_for(self, factor: float) -> Span:
        """The time that shows the design life at this factor."""
        return self.basis.lines.span(
            lambda lines: self.request.design_life / np.exp(lines.log_acceleration(factor))
        )

    @cached_property
    def demonstrations(self) -> list[Demonstration]:
        if not self.request.reliability:
            return []
        found = []
        for test in self.request.tests:
            poor, good = self._hazard(test, 1.0), self._hazard(test, self.request.good_design)
            for failures in self.request.failures:
                # The gentlest line sets the number, and the harshest the risk to a good design.
                estimate = Count.of(failures, self.request.confidence, poor.estimate, good.estimate)
                cautious = Count.of(failures, self.request.confidence, poor.lower, good.upper)
                found.append(Demonstration(test, failures, estimate, cautious))
        return found

    def _hazard(self, test: Test, times_the_life: float) -> Span:
        """Of a test object, if the design has so many times the life that the reliability needs."""
        request = self.request

        def hazard(lines: Lines) -> Array:
            assert request.reliability is not None
            log_cover = lines.log_acceleration(test.factor) + math.log(
                test.time / request.design_life / times_the_life
            )
            return hazard_in_test(request.reliability, log_cover, lines.shape, request.test_size)

        return self.basis.lines.span(hazard)

    @cached_property
    def design_field(self) -> Span | None:
        request = self.request
        if request.strength is None:
            return None
        with_margins = request.strength.value / math.prod(request.margins)
        return self.basis.lines.span(
            lambda lines: (
                with_margins / lines.fall_of_strength(request.strength_time, request.design_life)
            )
        )

    @cached_property
    def thickness(self) -> Span | None:
        """At which the rated voltage gives the design field as its mean."""
        field = self.design_field
        if field is None or self.request.unit.kind != "voltage":
            return None
        fields = field.estimate, field.upper, field.lower
        return Span(*(self.request.rated / each if each else math.inf for each in fields))
