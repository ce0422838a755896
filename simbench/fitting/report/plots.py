"""Which figures a fit has, and their captions."""

import math
from functools import partial
from typing import Any

from simbench.fitting.analysis.findings import Findings
from simbench.inference.characteristic import MAX_GROUPS
from simbench.reporting.page import Plot, lazily
from simbench.reporting.table import level_text

figures = lazily("simbench.fitting.report.figures")
paper_figures = lazily("simbench.fitting.report.paper_figures")
stress_figures = lazily("simbench.fitting.report.stress_figures")
DASHED = "It is dashed beyond the stresses at which specimens failed."


def fit_plots(findings: Findings) -> list[Plot]:
    fit, sound = findings.fit, findings.ok_fit
    few = len(findings.sample.protocol.groups) <= MAX_GROUPS
    has_lines = not math.isnan(findings.estimates["line_distance"]["n"])
    wanted: list[tuple[Any, str, Any, str]] = [
        (
            *(figures, "life_line", sound and sound.model.with_n),
            f"A specimen's life line and its {level_text(findings.level)} band. {DASHED} Each "
            "specimen is drawn at its last stress, with the time that would have done the same "
            "damage at that stress alone.",
        ),
        (
            *(figures, "probability", few),
            "Each group's failures at their median ranks, and the fitted model.",
        ),
        (figures, "profile", few, "Stress against time. Filled marks are failures."),
        (
            *(figures, "residuals", sound),
            "All groups' residuals should follow the line, with no group set apart.",
        ),
        (
            *(figures, "profile_likelihood", fit and fit.model.with_n),
            "How much worse each n fits. The reported interval is shaded, and the dashed line is "
            "the plain cut-off.",
        ),
        (
            *(paper_figures, "group_lines", has_lines),
            "Each group's line at line_distance's n, after Liu et al. Its mark is at the stress "
            "reached by its characteristic time. At the true n the lines would be one.",
        ),
        (paper_figures, "distance", has_lines, "Liu's distance between the groups' life lines."),
        (
            *(paper_figures, "thickness_lines", findings.thickness_lines),
            "Each thickness's life line, after Ma et al. Against the inner field, where that was "
            "read, they fall onto one if space charge is all that parts them.",
        ),
        (
            *(stress_figures, "densities", len(findings.condition_lives) > 1),
            "The fitted density of life at each condition, after Mariut et al.",
        ),
        (
            *(stress_figures, "density_and_rate", sound),
            "The density of failure times and the failure rate, at steady conditions.",
        ),
        (
            *(stress_figures, "against_stress", sound),
            "The mean life, its standard deviation and the acceleration factor against each "
            "stress, the others held. A line is dashed where it is extrapolated.",
        ),
    ]
    return [
        Plot(name, caption, partial(drawn, module, name, findings))
        for module, name, applies, caption in wanted
        if applies
    ]


def drawn(module: Any, name: str, findings: Findings) -> Any:
    """The module is imported only now."""
    return getattr(module, name)(findings)
