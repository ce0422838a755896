"""The result of `qualify`, as a table, JSON and files."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.qualification.answer import qualify_answer
from simbench.qualification.findings import Findings
from simbench.qualification.lines import Span
from simbench.qualification.methods import qualify_methods
from simbench.reporting.methods import Methods
from simbench.reporting.sections import Plot, Section, lazily

if TYPE_CHECKING:
    import pandas as pd

figures = lazily("simbench.qualification.figures")


class QualifyResult(Result):
    """`tests` is a DataFrame, in seconds and in V or V/m."""

    _title = "Qualification"

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @cached_property
    def tests(self) -> "pd.DataFrame":
        import pandas as pd  # the printed answer does not wait for it

        return pd.DataFrame(self._values()["tests"])

    def _answer(self) -> Answer:
        return qualify_answer(self._findings)

    def _sections(self) -> list[Section]:
        caption = "The life line through the service point. A test above it shows the design life."
        plot = Plot("life_line", caption, lambda: figures.life_line(self._findings))
        return [Section("The life line", [plot], on_terminal=False)]

    def _methods(self) -> Methods:
        return qualify_methods(self._findings)

    def _values(self) -> dict[str, Any]:
        findings, request = self._findings, self._findings.request
        values: dict[str, Any] = {
            "rated": request.rated,
            "design_life": request.design_life,
            "n": findings.basis.n,
            "tests": [
                {
                    "name": shown.test.name,
                    "factor": shown.test.factor,
                    "stress": shown.test.factor * request.rated,
                    "time": shown.test.time,
                    **_keys("life_shown", shown.life),
                    "least_n": shown.least_n,
                    **_keys("stress_needed", shown.factor_needed, request.rated),
                }
                for shown in findings.shown
            ],
        }
        if request.test_time:
            values |= _keys("test_voltage", findings.factor_for(request.test_time), request.rated)
        if request.test_factor:
            values |= _keys("test_time", findings.time_for(request.test_factor))
        if findings.demonstrations:
            values["objects"] = [
                {
                    "test": each.test.name,
                    "failures": each.failures,
                    "objects": each.estimate.objects,
                    "good_design_passes": each.estimate.good_passes,
                    "cautious_objects": each.cautious.objects,
                    "cautious_good_design_passes": each.cautious.good_passes,
                }
                for each in findings.demonstrations
            ]
        for name in ("design_field", "thickness"):
            if span := getattr(findings, name):
                values |= _keys(name, span)
        return values

    def _data_files(self) -> dict[str, str]:
        return {"qualify.json": self._json()}


def _keys(name: str, span: Span, scale: float = 1) -> dict[str, float]:
    ends = {"": span.estimate, "_lower": span.lower, "_upper": span.upper}
    return {name + end: value * scale for end, value in ends.items()}
