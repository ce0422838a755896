"""What the distributions and their differences mean, in plain words."""

import math
from typing import Any

from simbench.errors import quoted
from simbench.inference.joint_p import SIGNIFICANT
from simbench.reading.log import names_text
from simbench.reporting.reading_log import assumptions, doubt_text
from simbench.reporting.table import level_text, open_at_zero, p_text, with_span
from simbench.scenario.describe import quantile_name
from simbench.strength.findings import Findings
from simbench.strength.group import CALIBRATED, EXACT, LARGE
from simbench.strength.pairs import MOST_COMPARED
from simbench.units import in_unit

MOST_WORDED = 6  # groups, and pairs
LIMITS = {
    EXACT: "exact, from simulated pivots",
    CALIBRATED: "calibrated by simulation, as the censoring allows no exact ones",
    LARGE: "those of the likelihood ratio, which needs no calibration with so many specimens",
}
NO_FIT = {
    "too_few_failures": "it has too few failures",
    "not_identifiable": "its failures may all lie at one value, so they show no scatter",
}


def doubts(findings: Findings) -> list[str]:
    return [doubt_text(doubt) for doubt in findings.doubts]


def answer(findings: Findings) -> list[str]:
    rows = findings.estimates
    few = len(rows) <= MOST_WORDED
    return [
        *doubts(findings),
        *(_group(findings, name, row) for name, row in rows.items() if few or not row["limits"]),
        *_pairs(findings),
        *_misfits(findings),
        *_limits(findings),
        *assumptions(findings.values.table.log),
    ]


def value_text(findings: Findings, value: float) -> str:
    return in_unit(value, findings.values.unit) if 0 < value < math.inf else "open"


def _group(findings: Findings, name: str, row: dict[str, Any]) -> str:
    if row["status"] != "ok":
        hint = " With --shape, a known shape, one failure is enough." * (row["failures"] > 0)
        return f"{name} has no fit: {NO_FIT[row['status']]}.{hint}"

    def found(key: str) -> str:
        show = open_at_zero if key == "shape" else lambda value: value_text(findings, value)
        return with_span(row[key], row, f"{key}_", show, findings.level)

    shape = f"{found('shape')}{', as given' * bool(findings.groups[0].shape)}"
    start = f"{name}: the" if len(findings.groups) > 1 else "The"
    asked = [f" {key} is {found(key)}." for key in map(quantile_name, findings.percentiles)]
    return f"{start} scale is {found('scale')}, and the shape {shape}.{''.join(asked)}"


def _pairs(findings: Findings) -> list[str]:
    pairs, fitted = findings.pairs, sum(group.ok for group in findings.groups)
    if fitted > MOST_COMPARED:
        return [f"Groups are compared only if there are at most {MOST_COMPARED}."]
    both = [own.set_index("of") for _, own in pairs.groupby(["first", "second"], sort=False)]
    differing = [own for own in both if (own.p <= 1 - findings.level).any()]
    worded = both if len(both) <= MOST_WORDED else differing[:MOST_WORDED]
    sentences = [_pair(findings, own) for own in worded]
    if len(both) > MOST_WORDED:
        sentences.append(f"In all, {len(differing)} of {len(both)} pairs differ; see the table.")
    allowance = f"The intervals of the ratios hold for all {len(both)} pairs together."
    return sentences + [allowance] * (len(both) > 1)


def _pair(findings: Findings, rows: Any) -> str:
    def ratio(row: Any) -> str:
        found = with_span(row.ratio, row, show=open_at_zero, level=findings.level)
        return f"{found} times that of {row['first']}"

    scale, differs = rows.loc["scale"], rows.p <= 1 - findings.level
    verbs = ("is weaker than", "is stronger than")
    verbs = verbs if findings.values.are_strengths else ("fails sooner than", "lasts longer than")
    first, second = scale["first"], scale.second
    text = f"These data do not show that {second} and {first} differ in scale: it is"
    if differs["scale"]:
        text = f"{second} {verbs[int(scale.ratio > 1)]} {first}: its scale is"
    text += f" {ratio(scale)}."
    if "shape" not in rows.index:
        return text
    shape = rows.loc["shape"]
    if not differs["shape"]:
        return f"{text} No difference in scatter is shown: its shape is {ratio(shape)}."
    return (
        f"{text} It scatters {'less' if shape.ratio > 1 else 'more'}: its shape is {ratio(shape)}."
    )


def _misfits(findings: Findings) -> list[str]:
    checks = findings.checks
    doubtful = checks[checks.joint_p <= SIGNIFICANT]
    hints = checks[(checks.p <= SIGNIFICANT) & (checks.joint_p > SIGNIFICANT)]
    better = checks[
        (checks.check == "lognormal") & (checks.statistic > 0) & (checks.p > SIGNIFICANT)
    ]
    sentences = [
        f"Doubt the Weibull{f' for {row.group}' * (len(findings.groups) > 1)}: "
        f"{_misfit(findings, row)} ({p_text(row.joint_p)})."
        for row in doubtful.itertuples()
    ]
    if checks.size and not sentences:
        sentences = ["No check speaks against the Weibull, though a small test can hide a misfit."]
    sentences += [
        f"In {quoted(row.group)}, {_misfit(findings, row)}; "
        "among so many checks, chance could explain it."
        for row in hints.head(MOST_WORDED).itertuples()
    ]
    if better.size:
        names = names_text(list(better.group))
        sentences.append(f"A lognormal fits {names} a little better, as it often does by chance.")
    unchecked = [g.name for g in findings.groups if g.ok and g.name not in {*checks.group}]
    return sentences + [f"The fit is not checked for {', '.join(unchecked)}."] * bool(unchecked)


def _misfit(findings: Findings, row: Any) -> str:
    value, line = findings.lowest(row.group)
    return {
        "r_squared": f"the points do not lie on a line, with r² = {row.statistic:.3f}",
        "lognormal": f"a lognormal fits better, by {row.statistic:.2f} in log-likelihood",
        "known_shape": "the data speak against the shape that was given",
        "low_value": (
            f"the lowest value, {value_text(findings, value)} on line {line}, stands apart. "
            "Look for a defect in that specimen; it still counts"
        ),
    }[row.check]


def _limits(findings: Findings) -> list[str]:
    kinds: dict[str, list[str]] = {}
    for name, row in findings.estimates.items():
        if row["limits"]:
            kinds.setdefault(row["limits"], []).append(name)
    few = any(g.ok and g.sample.since is not None and g.specimens < 10 for g in findings.groups)
    narrow = "With under 10 specimens, known only between steps, they are a little too narrow."
    return [
        f"The {level_text(findings.level)} limits"
        f"{(' for ' + ', '.join(names)) * (len(kinds) > 1)} are {LIMITS[kind]}."
        for kind, names in kinds.items()
    ] + [narrow] * few
