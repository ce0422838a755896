"""Which figures a fit has, and their captions."""

import math
from functools import partial
from typing import Any

from simbench.fitting.analysis.findings import Findings
from simbench.inference.characteristic import MAX_GROUPS
from simbench.reporting.sections import Plot, lazily
from simbench.reporting.table import level_text

figures = lazily("simbench.fitting.report.figures")
paper_figures = lazily("simbench.fitting.report.paper_figures")
stress_figures = lazily("simbench.fitting.report.stress_figures")
temperature_figures = lazily("simbench.fitting.report.temperature_figures")
likelihood_figures = lazily("simbench.fitting.report.likelihood_figures")
DASHED = "It is dashed beyond the stresses at which specimens failed."
CAPTIONS = {
    "life_line": "A specimen's life line and its {level} band. " + DASHED + " Each specimen is "
    "drawn at its last stress, with the time that would have done the same damage at that stress "
    "alone.",
    "probability": "Each group's failures at their median ranks, and the fitted model.",
    "profile": "Stress against time. Filled marks are failures.",
    "residuals": "All groups' residuals should follow the line, with no group set apart.",
    "profile_likelihood": "How much worse each n fits. The reported interval is shaded, and the "
    "dashed line is the plain cut-off.",
    "bend_likelihood": "How much worse each place of the bend fits. The dashed line is the plain "
    "cut-off of its interval.",
    "temperature_lines": "The life line of each temperature alone, and its {level} band.",
    "n_against_temperature": "n at each temperature with its {level} interval, and as the fit of "
    "all temperatures has it.",
    "group_lines": "Each group's line at line_distance's n, after Liu et al. Its mark is at the "
    "stress reached by its characteristic time. At the true n the lines would be one.",
    "distance": "Liu's distance between the groups' life lines.",
    "thickness_lines": "Each thickness's life line, after Ma et al. Against the inner field, where "
    "that was read, they fall onto one if space charge is all that parts them.",
    "densities": "The fitted density of life at each condition, after Mariut et al.",
    "density_and_rate": "The density of failure times and the failure rate, at steady conditions.",
    "against_stress": "The mean life, its standard deviation and the acceleration factor against "
    "each stress, the others held. A line is dashed where it is extrapolated.",
}


def fit_plots(findings: Findings) -> list[Plot]:
    fit, ok_fit = findings.fit, findings.ok_fit
    has_few_groups = len(findings.sample.protocol.groups) <= MAX_GROUPS
    has_lines = not math.isnan(findings.estimates["line_distance"]["n"])
    has_life = findings.predictor and not findings.predictor.is_endless
    candidates = [  # the module, its function that draws, and whether the figure applies
        (figures, "life_line", ok_fit and ok_fit.model.with_n),
        (temperature_figures, "temperature_lines", findings.temperatures and findings.predictor),
        (figures, "probability", has_few_groups),
        (figures, "profile", has_few_groups),
        (figures, "residuals", ok_fit),
        (likelihood_figures, "profile_likelihood", fit and fit.profile_grid),
        (likelihood_figures, "bend_likelihood", findings.bend and findings.bend.fits),
        (paper_figures, "group_lines", has_lines),
        (paper_figures, "distance", has_lines),
        (paper_figures, "thickness_lines", findings.thickness_lines),
        (stress_figures, "densities", len(findings.condition_lives) > 1),
        (stress_figures, "density_and_rate", has_life),
        (stress_figures, "against_stress", has_life),
    ]
    level = level_text(findings.level)
    plots = [
        Plot(name, CAPTIONS[name].format(level=level), partial(draw, module, name, findings))
        for module, name, applies in candidates
        if applies
    ]
    if findings.temperatures:
        plots.insert(2, n_against_temperature({"": findings}, findings.level))
    return plots


def n_against_temperature(materials: dict[str, Findings], level: float) -> Plot:
    name = "n_against_temperature"
    caption = CAPTIONS[name].format(level=level_text(level))
    return Plot(name, caption, partial(draw, temperature_figures, name, materials))


def draw(module: Any, name: str, subject: object) -> Any:
    """Look the function up only now, as that imports matplotlib."""
    return getattr(module, name)(subject)
