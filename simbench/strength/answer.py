"""The answer of `weibull`: a table of the groups, which of them differ, and any misfit."""

from typing import Any

import pandas as pd

from simbench.choices import Blank, Choice, Doubt
from simbench.errors import quoted
from simbench.inference.joint_p import SIGNIFICANT
from simbench.jobs.answer import Answer
from simbench.reading.log import names_text
from simbench.reporting.reading_log import assumptions, what_was_read
from simbench.reporting.table import (
    Table,
    counted,
    level_text,
    number,
    p_text,
    with_interval,
    with_zeros,
)
from simbench.scenario.describe import quantile_name
from simbench.strength.findings import Estimates, Findings
from simbench.strength.group import CALIBRATED, EXACT, LARGE, WHY_NO_FIT
from simbench.strength.pairs import MOST_COMPARED
from simbench.units import in_unit

MOST_ROWS = 12  # groups in the answer's table
MOST_INTERVALS = 3  # side by side in one table
LONGEST_SENTENCE = 200  # characters; if naming the pairs that differ takes more, they are counted
MOST_DOUBTED = 3  # groups whose misfit is spelled out in a doubt
MOST_HINTS = 6  # checks that are significant only when taken alone

KINDS_OF_LIMITS = {
    EXACT: "exact, from simulated pivots",
    CALIBRATED: "calibrated by simulation, as the censoring allows no exact ones",
    LARGE: "those of the likelihood ratio, which needs no calibration with so many specimens",
}


def weibull_answer(findings: Findings) -> Answer:
    log = findings.values.table.log
    specimens = counted(sum(group.specimens for group in findings.groups), "specimen")
    misfits = _misfit_doubts(findings)
    notes = [
        what_was_read(log, specimens),
        *assumptions(log),
        *_notes_on_checks(findings),
        *_notes_on_limits(findings),
    ]
    if len(misfits) > MOST_DOUBTED:
        notes += [str(misfit) for misfit in misfits.values()]
        cause = f"a Weibull fits {len(misfits)} groups badly: {names_text(list(misfits), 4)}."
        remedy = "The notes say what is wrong with each"
        doubts = [Doubt(cause, remedy=remedy, file=findings.values.table.file)]
    else:
        doubts = list(misfits.values())
    result: list[str | Table] = [*_summary_tables(findings), *_differences(findings)]
    return Answer(result, [*findings.sheet_doubts, *doubts], notes)


def _summary_tables(findings: Findings) -> list[Table]:
    """One table, and further ones only if more percentiles were asked for than it has room for."""
    percentiles = [quantile_name(share) for share in findings.percentiles] or ["B10"]
    keys = ["scale", "shape", *percentiles]
    listed = _listed_groups(findings)

    first_keys = keys[:MOST_INTERVALS]
    header = ["group", "specimens", *(_heading(findings, key) for key in first_keys)]
    rows = []
    for name, row in listed.items():
        if row["status"] == "ok":
            rows.append([name, _specimens(row), *(_cell(findings, row, key) for key in first_keys)])
        else:
            rows.append([name, _specimens(row), f"no fit: {WHY_NO_FIT[row['status']]}"])
    title = f"Weibull fit, with {level_text(findings.level)} intervals"
    tables = [Table("summary", title, header, rows, _summary_notes(findings))]

    for start in range(MOST_INTERVALS, len(keys), MOST_INTERVALS):
        more_keys = keys[start : start + MOST_INTERVALS]
        header = ["group", *(_heading(findings, key) for key in more_keys)]
        rows = [
            [name, *(_cell(findings, row, key) for key in more_keys)]
            for name, row in listed.items()
            if row["status"] == "ok"
        ]
        if rows:
            tables.append(Table(f"summary_{len(tables) + 1}", "", header, rows))
    return tables


def _listed_groups(findings: Findings) -> dict[str, Estimates]:
    """All groups in the sheet's order or, if they are many, those at both ends of the ranking."""
    if len(findings.estimates) <= MOST_ROWS:
        return findings.estimates
    ranked = sorted(findings.fitted.items(), key=lambda item: -item[1]["scale"])
    return dict(ranked[: MOST_ROWS // 2] + ranked[-MOST_ROWS // 2 :])


def _heading(findings: Findings, key: str) -> str:
    return key if key == "shape" else f"{key} ({findings.values.unit.symbol})"


def _specimens(row: Estimates) -> str:
    if row["failures"] == row["specimens"]:
        return f"{row['specimens']:,}"
    return f"{row['specimens']:,} ({row['failures']:,} failed)"


def _cell(findings: Findings, row: Estimates, key: str) -> str:
    if key == "shape" and findings.known_shape:
        return f"{number(findings.known_shape, 4)}, as given"
    factor = 1.0 if key == "shape" else findings.values.unit.factor
    estimate, lower, upper = (row[key + end] / factor for end in ("", "_lower", "_upper"))
    return with_interval(estimate, lower, upper, _positive_text)


def _positive_text(value: float, digits: int) -> str:
    """For a quantity that is above zero, so that a limit of zero is no limit."""
    return "open" if value == 0 else with_zeros(value, digits)


def _summary_notes(findings: Findings) -> list[str]:
    notes = []
    listed = _listed_groups(findings)
    if len(listed) < len(findings.fitted):
        notes.append(
            "These have the highest and the lowest scales. "
            f"The full tables have all {len(findings.estimates)} groups."
        )
    for status, why in WHY_NO_FIT.items():
        unlisted = [
            name
            for name, row in findings.estimates.items()
            if row["status"] == status and name not in listed
        ]
        if unlisted:
            notes.append(f"No fit for {names_text(unlisted, 4)}: {why}.")
    unfitted = [row for row in findings.estimates.values() if row["status"] != "ok"]
    if not findings.known_shape and any(row["failures"] for row in unfitted):
        choice = Choice("If the shape is known, one failure is enough", {"shape": Blank("SHAPE")})
        notes.append(str(choice))
    stepped = [group for group in findings.groups if group.ok and group.sample.since is not None]
    if any(group.specimens < 10 for group in stepped):
        notes.append(
            "With under 10 specimens, known only between steps, intervals are a little too narrow."
        )
    return notes


def _differences(findings: Findings) -> list[str]:
    """Which groups differ: a sentence on the scales, one on the shapes, and one on the rest."""
    if len(findings.fitted) > MOST_COMPARED:
        return [f"Groups are compared only if there are at most {MOST_COMPARED}."]
    pairs = findings.pairs
    differs = pairs.p <= 1 - findings.level
    verbs = {
        "scale": "is stronger than" if findings.values.are_strengths else "lasts longer than",
        "shape": "scatters less than",
    }
    sentences = [
        _who_leads(differing, verbs[parameter], (pairs.of == parameter).sum())
        for parameter, differing in pairs[differs].groupby("of")
    ]
    if not differs.all():
        undecided = " or ".join(pairs.of[~differs].unique())
        is_partly_decided = pairs.of[differs].isin(pairs.of[~differs]).any()
        difference = "any other difference" if is_partly_decided else "a difference"
        sentences.append(f"These data do not show {difference} in {undecided}.")
    return sentences


def _who_leads(differing: pd.DataFrame, verb: str, pair_count: int) -> str:
    """`differing` has the pairs that differ in one parameter, out of `pair_count`."""
    behind: dict[str, list[str]] = {}
    for pair in differing.itertuples():
        higher, lower = (pair.second, pair.first) if pair.ratio > 1 else (pair.first, pair.second)
        behind.setdefault(higher, []).append(lower)
    leaders = sorted(behind, key=lambda name: -len(behind[name]))
    text = "; ".join(f"{_listed([name])} {verb} {_listed(behind[name])}" for name in leaders)
    if len(text) <= LONGEST_SENTENCE or pair_count == 1:
        return f"{text}."
    return (
        f"In {differing.of.iloc[0]}, {len(differing)} of {pair_count} pairs differ. "
        "The table of ratios says which."
    )


def _listed(names: list[str]) -> str:
    """Such as "a, b and c". Names that hold a comma themselves are quoted."""
    *others, last = (f"'{name}'" if "," in name else name for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def _misfit_doubts(findings: Findings) -> dict[str, Doubt]:
    """A doubt for each group that fails a check, by the group's name."""
    failed = findings.checks[findings.checks.joint_p <= SIGNIFICANT]
    doubts = {}
    for name, checks in failed.groupby("group", sort=False):
        subject = quoted(name) if len(findings.groups) > 1 else "these data"
        reasons = "; ".join(
            f"{_misfit(findings, check)} ({p_text(check.joint_p)})" for check in checks.itertuples()
        )
        cause = f"a Weibull fits {subject} badly: {reasons}."
        remedy = ""
        lines = []
        if "low_value" in checks.check.to_list():
            remedy = "That specimen still counts: look for a defect in it"
            lines = [findings.lowest_failure(name)[1]]
        doubts[name] = Doubt(cause, remedy=remedy, file=findings.values.table.file, lines=lines)
    return doubts


def _misfit(findings: Findings, check: Any) -> str:
    """What a row of the checks' table says is wrong."""
    if check.check == "r_squared":
        return f"the points do not lie on a line, with r² = {check.statistic:.3f}"
    if check.check == "lognormal":
        return f"a lognormal fits better, by {check.statistic:.2f} in log-likelihood"
    if check.check == "known_shape":
        return "the data speak against the shape that was given"
    value, line = findings.lowest_failure(check.group)
    return f"the lowest value, {in_unit(value, findings.values.unit)} on line {line}, stands apart"


def _notes_on_checks(findings: Findings) -> list[str]:
    checks = findings.checks
    hints = checks[(checks.p <= SIGNIFICANT) & (checks.joint_p > SIGNIFICANT)]
    notes = [
        f"In {quoted(check.group)}, {_misfit(findings, check)}; "
        "among so many checks, chance could explain it."
        for check in hints.head(MOST_HINTS).itertuples()
    ]
    if checks.size and not (checks.joint_p <= SIGNIFICANT).any():
        notes.append("No check speaks against the Weibull, though a small test can hide a misfit.")
    if unchecked := [name for name in findings.fitted if name not in checks.group.to_list()]:
        notes.append(f"The fit is not checked for {', '.join(map(quoted, unchecked))}.")
    lognormal = checks[checks.check == "lognormal"]
    if better := lognormal.group[(lognormal.statistic > 0) & (lognormal.p > SIGNIFICANT)].to_list():
        names = names_text(better)
        notes.append(f"A lognormal fits {names} a little better, as it often does by chance.")
    return notes


def _notes_on_limits(findings: Findings) -> list[str]:
    names_by_kind: dict[str, list[str]] = {}
    for name, row in findings.fitted.items():
        names_by_kind.setdefault(row["limits"], []).append(name)
    notes = []
    for kind, names in names_by_kind.items():
        subject = f"The {level_text(findings.level)} limits"
        if len(names_by_kind) > 1:
            subject += f" for {', '.join(names)}"
        notes.append(f"{subject} are {KINDS_OF_LIMITS[kind]}.")
    if (pair_count := (findings.pairs.of == "scale").sum()) > 1:
        notes.append(f"The intervals of the ratios hold for all {pair_count} pairs together.")
    return notes
