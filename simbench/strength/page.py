"""The plot and the full tables in the report of `weibull`."""

from collections.abc import Callable

from simbench.inference.joint_p import SIGNIFICANT
from simbench.reporting.reading_log import columns_table
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table, level_text, number, open_at_zero, p_text, span
from simbench.strength.findings import Findings, all_percentiles, has_numbers, why_no_fit

figures = lazily("simbench.strength.figures")

CHECK_TITLES = {
    "r_squared": "r² on Weibull paper",
    "lognormal": "a lognormal's lead in log-likelihood",
    "low_value": "gap above the lowest value, in shape · ln",
    "known_shape": "deviance of the given shape",
}


def weibull_sections(findings: Findings) -> list[Section]:
    sections = [
        Section("Weibull plot", [_weibull_plot(findings)], on_terminal=False),
        Section("What was read", [columns_table(findings.values.table.log), _counts(findings)]),
        Section("Distributions", [_estimates(findings), _percentiles(findings)]),
    ]
    if findings.power_lines:
        plot = _thickness_plot(findings)
        sections.append(Section("Strength against thickness", [plot], on_terminal=False))
    if findings.pairs.size:
        sections.append(Section("Differences", [_pairs(findings)]))
    if findings.checks.size:
        sections.append(Section("Does a Weibull fit?", [_checks(findings)], on_terminal=False))
    return sections


def _weibull_plot(findings: Findings) -> Plot:
    marks = "Triangles at the top are survivors, and bars are failures between two inspections."
    if findings.modes:
        caption = (
            "Each mode's failures at their median ranks, with the other modes as survivors, and "
            f"its fitted line. The black curve is that of all modes together. {marks}"
        )
        return Plot("weibull", caption, lambda: figures.modes_plot(findings))
    caption = (
        "Failures at their median ranks, with the fitted lines and their "
        f"{level_text(findings.level)} limits. {marks}"
    )
    return Plot("weibull", caption, lambda: figures.weibull_plot(findings))


def _thickness_plot(findings: Findings) -> Plot:
    other = "breakdown voltage is greater"
    if findings.values.unit.kind == "voltage":
        other = "breakdown strength, which is a field, is less"
    caption = (
        f"The scale at each thickness, with its {level_text(findings.level)} interval, and the "
        f"fitted power line. The exponent of the {other} by 1."
    )
    return Plot("thickness", caption, lambda: figures.thickness_plot(findings))


def _in_sheet_unit(findings: Findings) -> Callable[[float], str]:
    return lambda value: open_at_zero(value / findings.values.unit.factor)


def _counts(findings: Findings) -> Table:
    rows = [
        [name, str(row["specimens"]), str(row["failures"]), str(row["specimens"] - row["failures"])]
        for name, row in findings.rows.items()
    ]
    header = ["group", "specimens", "failures", "survivors"]
    return Table("counts", "Specimens in each group", header, rows)


def _estimates(findings: Findings) -> Table:
    show = _in_sheet_unit(findings)
    rows = []
    for name, row in findings.rows.items():
        if not has_numbers(row):
            rows.append([name, why_no_fit(row)])
            continue
        scale = [show(row["scale"]), span(row, "scale_", show)]
        if "shape" not in row:  # all modes together are no Weibull
            rows.append([name, *scale, *["-"] * 4])
            continue
        shape = [number(row["shape"], 4), span(row, "shape_", open_at_zero)]
        rows.append([name, *scale, *shape, show(row["white_scale"]), number(row["white_shape"], 4)])
    unit = findings.values.unit.symbol
    title = f"By maximum likelihood, and by White's weighted regression ({unit})"
    limits = f"{level_text(findings.level)} limits"
    header = ["group", "scale", limits, "shape", limits, "White's scale", "White's shape"]
    note = "The scale is where 63.2 % have failed. A higher shape means less scatter."
    return Table("estimates", title, header, rows, [note])


def _percentiles(findings: Findings) -> Table:
    show = _in_sheet_unit(findings)
    rows = [
        [name, key, show(row[key]), span(row, f"{key}_", show)]
        for name, row in findings.rows.items()
        if has_numbers(row)
        for key in all_percentiles(findings.percentiles)
    ]
    limits = f"{level_text(findings.level)} limits"
    header = ["group", "percentile", findings.values.unit.symbol, limits]
    return Table("percentiles", "Percentiles: B10 is where 10 % have failed", header, rows, left=2)


def _pairs(findings: Findings) -> Table:
    rows = [
        [
            f"{pair['second']} over {pair['first']}",
            f"{pair['of']}, {pair['mode']}" if findings.modes else pair["of"],
            number(pair["ratio"], 4),
            span(pair, show=open_at_zero),
            p_text(pair["p"]),
        ]
        for pair in findings.pairs.to_dict("records")
    ]
    header = ["pair", "of", "ratio", f"{level_text(findings.level)} interval", "chance"]
    return Table("pairs", "Ratios, allowing for the number of pairs", header, rows, left=2)


def _checks(findings: Findings) -> Table:
    rows = [
        [
            check.group,
            CHECK_TITLES[check.check],
            number(check.statistic),
            f"{check.p:.2g}",
            f"{check.joint_p:.2g}",
            "doubtful" if check.joint_p <= SIGNIFICANT else "passes",
        ]
        for check in findings.checks.itertuples()
    ]
    header = ["group", "check", "value", "p", "p over all checks", "result"]
    return Table("checks", "Checks of the fit", header, rows, left=2)
