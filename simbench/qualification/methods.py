"""The methods paragraph of `qualify`."""

import math

from simbench.qualification.findings import Findings
from simbench.reporting.methods import Methods
from simbench.reporting.table import level_text
from simbench.units import duration, format_significant


def qualify_methods(findings: Findings) -> Methods:
    request, basis = findings.request, findings.basis
    sentences = [
        f"Each test was converted to the time at the rated {request.rated_text} that ages the "
        f"insulation as much, with {basis.estimate}, and set against a design life of "
        f"{duration(request.design_life)}."
    ]
    if basis.cautious:
        sentences.append(f"Cautious figures were {basis.cautious}.")
    if request.reliability:
        shape = format_significant(float(basis.lines.estimate.shape[0]))
        sentences.append(
            "The number of objects was the least at which a design with a reliability of only "
            f"{level_text(request.reliability)} would pass with a chance of at most "
            f"{level_text(1 - request.confidence)}, by the binomial distribution, for Weibull "
            f"lives with a shape of {shape} (Meeker and Escobar 1998). Sizes were related by the "
            "weakest link."
        )
    if request.strength:
        sentences.append(
            f"The strength at {duration(request.strength_time)} was carried along the life line to "
            f"the design life, and divided by {format_significant(math.prod(request.margins))}."
        )
    return Methods.citing(sentences)
