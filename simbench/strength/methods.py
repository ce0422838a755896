"""The methods paragraph of `weibull`: what was done in this analysis, in a paper's words."""

import numpy as np

from simbench.reading.apply.table import OUTCOMES
from simbench.reading.notation.modes import is_flashover
from simbench.reporting.methods import Methods
from simbench.reporting.table import counted, level_text, number
from simbench.strength.answer import in_a_list
from simbench.strength.findings import Findings
from simbench.strength.group import CALIBRATED, CHI_SQUARE, EXACT, LARGE, ONE_SIDED

LIMITS = {
    EXACT: "were exact, from simulated pivotal quantities (Thoman, Bain and Antle 1969)",
    CALIBRATED: (
        "came from the signed root of the likelihood ratio, with the wider of its normal and its "
        "parametric-bootstrap critical values (Jeng and Meeker 2000)"
    ),
    LARGE: "came from the likelihood ratio and its large-sample distribution",
    CHI_SQUARE: (
        "came from the chi-square distribution, with two more degrees of freedom for the lower "
        "limit, as the test did not end with a failure (Nelson 1985)"
    ),
}
EXACT_WITH_KNOWN_SHAPE = "were exact, from the chi-square distribution (Nelson 1985)"
CHECKS = {
    "r_squared": "the correlation on Weibull paper",
    "lognormal": "the likelihood of a lognormal distribution",
    "low_value": "the gap above the lowest value",
    "known_shape": "the likelihood ratio of the assumed shape",
}


def weibull_methods(findings: Findings) -> Methods:
    sentences = [
        *_data(findings),
        *_fits(findings),
        *_limits(findings),
        *_modes_together(findings),
        *_comparisons(findings),
        *_thickness(findings),
        *_checks(findings),
    ]
    return Methods.citing(sentences)


def _data(findings: Findings) -> list[str]:
    values = findings.values
    sample, modes = values.measured.sample, values.measured.modes
    quantity = {"time": "times to failure", "voltage": "breakdown voltages"}.get(
        values.unit.kind, "breakdown strengths"
    )
    groups = len(sample.protocol.groups)
    in_groups = f" in {groups} groups" if groups > 1 else ""
    specimens = counted(int(sample.weight.sum()), "specimen")
    sentences = [f"The {quantity} of {specimens}{in_groups} were analysed."]
    if values.unit.kind == "field" and values.records.columns["stress"].unit != values.unit:
        sentences.append("Each strength was the breakdown voltage over the specimen's thickness.")
    survived = ~sample.failed[0] if modes is None else modes == ""
    if survivors := int(sample.weight[survived].sum()):
        who = "The one specimen" if survivors == 1 else f"The {survivors:,} specimens"
        ending = "break down" if values.are_strengths else "fail"
        verb = "was" if survivors == 1 else "were"
        sentences.append(f"{who} that did not {ending} {verb} treated as right-censored.")
    cells = (
        cell
        for column in values.table.all(*OUTCOMES)
        for cell in (*column.cells.distinct, *column.meaning.codes)
    )
    if survivors and modes is None and any(map(is_flashover, cells)):
        sentences.append("Flashovers were counted among these.")
    if any(group.sample.since is not None for group in findings.groups):
        between = "steps" if values.are_strengths else "inspections"
        sentences.append(f"Failures between two {between} were treated as interval-censored.")
    return sentences


def _fits(findings: Findings) -> list[str]:
    sentences = []
    if findings.known_shape:
        shape = number(findings.known_shape, 4)
        sentences.append(f"A Weibull distribution with a known shape of {shape} was assumed.")
    if findings.fitted:
        what = "Its scale" if findings.known_shape else "A two-parameter Weibull distribution"
        each = " to each group" if len(findings.pooled) > 1 else ""
        sentences.append(f"{what} was fitted{each} by maximum likelihood.")
    if findings.fitted and len(findings.modes) > 1:
        sentences.append(
            f"Each mode of failure ({', '.join(findings.modes)}) was fitted separately, with the "
            "failures by other modes treated as right-censored (Nelson 1982)."
        )
        measured = findings.values.measured
        if measured.sample.since is not None:
            has_flashovers = np.any((measured.modes != "") & ~measured.sample.failed[0])
            but = ", but a flashover at its end" if has_flashovers else ""
            sentences.append(f"Such a failure within an interval was censored at its middle{but}.")
    if unfitted := [name for name, row in findings.estimates.items() if not row["limits"]]:
        which = f" for {in_a_list(unfitted)}" if len(findings.estimates) > 1 else ""
        sentences.append(f"The data allowed no fit{which}.")
    return sentences


def _limits(findings: Findings) -> list[str]:
    level = level_text(findings.level)
    names_by_kind = findings.names_by_kind_of_limits
    sentences = []
    for kind, names in names_by_kind.items():
        which = f" for {in_a_list(names)}" if len(names_by_kind) > 1 else ""
        if kind == ONE_SIDED:
            sentences.append(
                f"With no failures{which}, a one-sided lower {level} confidence limit of the scale "
                "was computed (Nelson 1985)."
            )
        else:
            is_exact = findings.known_shape and kind == EXACT
            how = EXACT_WITH_KNOWN_SHAPE if is_exact else LIMITS[kind]
            sentences.append(f"The two-sided {level} confidence limits{which} {how}.")
    return sentences


def _modes_together(findings: Findings) -> list[str]:
    has_a_result = any(row["status"] == "ok" for row in findings.together.values())
    if len(findings.modes) < 2 or not has_a_result:
        return []
    return [
        "The modes were assumed to be independent, so the survival under all of them was the "
        "product of their survival functions.",
        "Its percentiles were given profile-likelihood limits, with each mode's likelihood ratio "
        "calibrated as for its own limits.",
    ]


def _comparisons(findings: Findings) -> list[str]:
    if findings.pairs.empty:
        return []
    ratios = "scales" if findings.known_shape else "scales and of their shapes"
    within = " within each mode" if findings.modes else ""
    sentence = f"Groups were compared{within} by the ratios of their {ratios}"
    sentence += ", with intervals from simulation"
    if len(findings.pooled) > 2:
        sentence += " that held for all pairs simultaneously"
    return [f"{sentence}."]


def _thickness(findings: Findings) -> list[str]:
    if not findings.power_lines:
        return []
    each = ", separately for each series" if len(findings.power_lines) > 1 else ""
    sentence = (
        "A power law in thickness was fitted to the scales by weighted least squares on "
        f"logarithmic axes{each}, with the interval of its exponent from simulation."
    )
    if np.isnan([line.misfit_p for line in findings.power_lines]).all():
        return [sentence]
    return [sentence, "Its weighted residuals were tested against the same simulations."]


def _checks(findings: Findings) -> list[str]:
    if findings.checks.empty:
        return []
    checks = in_a_list([CHECKS[name] for name in findings.checks.check.unique()])
    is_partial = findings.checks.group.nunique() < len(findings.fitted)
    where = "Where the data allowed, the" if is_partial else "The"
    return [f"{where} fit was checked by {checks}, against simulated repeats of the test."]
