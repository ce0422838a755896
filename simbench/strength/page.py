"""The report of `weibull`."""

from collections.abc import Callable

from simbench.inference.joint_p import SIGNIFICANT
from simbench.reporting.page import Page, Plot, Section, lazily, versions_line
from simbench.reporting.reading_log import columns_table
from simbench.reporting.table import Table, level_text, number, open_at_zero, p_text, span
from simbench.strength.answer import answer
from simbench.strength.findings import Findings

figures = lazily("simbench.strength.figures")
CHECKS = {
    "r_squared": "r² on Weibull paper",
    "lognormal": "a lognormal's lead in log-likelihood",
    "low_value": "gap above the lowest value, in shape · ln",
    "known_shape": "deviance of the given shape",
}


def weibull_page(findings: Findings) -> Page:
    sentences, level = answer(findings), level_text(findings.level)
    read = [columns_table(findings.values.table.log), _counts(findings)]
    fits = [_estimates(findings), _percentiles(findings)]
    caption = (
        f"Failures at their median ranks, with the fitted lines and their {level} limits. "
        "Triangles at the top are survivors, and bars are failures between two inspections."
    )
    plot = Plot("weibull", caption, lambda: figures.weibull_plot(findings))
    sections = [
        Section("Weibull plot", [plot], False),
        Section("What was read", [*read]),
        Section("Distributions", [*fits]),
    ]
    sections += [Section("Differences", [_pairs(findings)])] * bool(findings.pairs.size)
    sections += [Section("Does a Weibull fit?", [_checks(findings)], False)] * bool(
        findings.checks.size
    )
    sections.append(Section("Versions", [versions_line()], False))
    return Page(f"Weibull analysis: {findings.name}", sentences, sections)


def _in_unit(findings: Findings) -> Callable[[float], str]:
    return lambda value: open_at_zero(value / findings.values.unit.factor)


def _counts(findings: Findings) -> Table:
    rows = [
        [name, *map(str, (row["specimens"], row["failures"], row["specimens"] - row["failures"]))]
        for name, row in findings.estimates.items()
    ]
    header = ["group", "specimens", "failures", "survivors"]
    return Table("counts", "Specimens in each group", header, rows)


def _estimates(findings: Findings) -> Table:
    show, limits = _in_unit(findings), f"{level_text(findings.level)} limits"
    rows = [
        [
            name,
            *(show(row["scale"]), span(row, "scale_", show)),
            *(number(row["shape"], 4), span(row, "shape_", open_at_zero)),
            *(show(row["white_scale"]), number(row["white_shape"], 4)),
        ]
        if row["limits"]
        else [name, "no fit"]
        for name, row in findings.estimates.items()
    ]
    title = (
        f"By maximum likelihood, and by White's weighted regression ({findings.values.unit.symbol})"
    )
    header = ["group", "scale", limits, "shape", limits, "White's scale", "White's shape"]
    return Table("estimates", title, header, rows)


def _percentiles(findings: Findings) -> Table:
    show = _in_unit(findings)
    rows = [
        [name, key, show(row[key]), span(row, f"{key}_", show)]
        for name, row in findings.estimates.items()
        for key in findings.quantiles
        if row["limits"]
    ]
    header = [
        "group",
        "percentile",
        findings.values.unit.symbol,
        f"{level_text(findings.level)} limits",
    ]
    return Table("percentiles", "Percentiles: B10 is where 10 % have failed", header, rows, left=2)


def _pairs(findings: Findings) -> Table:
    rows = [
        [
            f"{row['second']} over {row['first']}",
            row["of"],
            number(row["ratio"], 4),
            span(row, show=open_at_zero),
            p_text(row["p"]),
        ]
        for row in findings.pairs.to_dict("records")
    ]
    header = ["pair", "of", "ratio", f"{level_text(findings.level)} interval", "chance"]
    return Table("pairs", "Ratios, allowing for the number of pairs", header, rows, left=2)


def _checks(findings: Findings) -> Table:
    rows = [
        [
            *(row.group, CHECKS[row.check], number(row.statistic)),
            *(f"{row.p:.2g}", f"{row.joint_p:.2g}"),
            "doubtful" if row.joint_p <= SIGNIFICANT else "passes",
        ]
        for row in findings.checks.itertuples()
    ]
    header = ["group", "check", "value", "p", "p over all checks", "result"]
    return Table("checks", "Checks of the fit", header, rows, left=2)
