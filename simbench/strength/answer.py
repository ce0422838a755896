"""The answer of `weibull`: a table of the groups, which of them differ, and any misfit."""

from typing import Any

import pandas as pd

from simbench.choices import Blank, Choice, Doubt
from simbench.errors import quoted
from simbench.inference.joint_p import SIGNIFICANT
from simbench.jobs.answer import Answer
from simbench.reading.log import names_text
from simbench.reading.targets.modes import pooling_options
from simbench.reporting.method_phrases import INDEPENDENT_MODES
from simbench.reporting.reading_log import assumptions, what_was_read
from simbench.reporting.table import (
    Table,
    counted,
    level_text,
    listed,
    number,
    p_text,
    with_interval,
    with_zeros,
)
from simbench.scenario.describe import quantile_name
from simbench.strength.findings import QUANTITIES, Estimates, Findings, has_numbers, why_no_fit
from simbench.strength.group import CALIBRATED, CHI_SQUARE, EXACT, LARGE, ONE_SIDED, WHY_NO_FIT
from simbench.strength.pairs import MOST_COMPARED
from simbench.strength.thickness import PowerLine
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
    CHI_SQUARE: "from chi-square, allowing for one more failure just after the test ended",
    ONE_SIDED: "one-sided, as nothing failed",
}


def weibull_answer(findings: Findings) -> Answer:
    log = findings.values.table.log
    specimens = counted(sum(row["specimens"] for row in findings.pooled.values()), "specimen")
    misfits = _misfit_doubts(findings)
    notes = [
        what_was_read(log, specimens),
        *_notes_on_modes(findings),
        *_notes_on_thickness(findings),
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
    doubts += _doubts_on_thickness(findings)
    result = [*_summary_tables(findings), *_differences(findings), *_exponents(findings)]
    return Answer(result, [*findings.sheet_doubts, *doubts], notes)


def _summary_tables(findings: Findings) -> list[Table]:
    """One table, and further ones only if more percentiles were asked for than it has room for."""
    percentiles = [quantile_name(share) for share in findings.percentiles] or ["B10"]
    keys = ["scale", "shape", *percentiles]
    shown = _listed_groups(findings)

    first_keys = keys[:MOST_INTERVALS]
    first_header = "mode" if findings.modes and len(findings.pooled) == 1 else "group"
    header = [first_header, "specimens", *(_heading(findings, key) for key in first_keys)]
    rows = []
    for name, row in shown.items():
        if has_numbers(row):
            rows.append([name, _specimens(row), *(_cell(findings, row, key) for key in first_keys)])
        else:
            rows.append([name, _specimens(row), why_no_fit(row)])
    title = f"Weibull fit, with {level_text(findings.level)} intervals"
    tables = [Table("summary", title, header, rows, _summary_notes(findings))]

    for start in range(MOST_INTERVALS, len(keys), MOST_INTERVALS):
        more_keys = keys[start : start + MOST_INTERVALS]
        header = [first_header, *(_heading(findings, key) for key in more_keys)]
        rows = [
            [name, *(_cell(findings, row, key) for key in more_keys)]
            for name, row in shown.items()
            if has_numbers(row)
        ]
        if rows:
            tables.append(Table(f"summary_{len(tables) + 1}", "", header, rows))
    return tables


def _listed_groups(findings: Findings) -> dict[str, Estimates]:
    """All groups in the sheet's order or, if they are many, those at both ends of the ranking."""
    rows = findings.rows
    if len(rows) <= MOST_ROWS:
        return rows
    if len(findings.modes) > 1:
        rows = {name: row for name, row in rows.items() if "mode" not in row}
        if len(rows) <= MOST_ROWS:
            return rows
    fitted = [item for item in rows.items() if item[1]["status"] == "ok"]
    ranked = sorted(fitted, key=lambda item: -item[1]["scale"])
    return dict(ranked[: MOST_ROWS // 2] + ranked[-MOST_ROWS // 2 :])


def _heading(findings: Findings, key: str) -> str:
    return key if key == "shape" else f"{key} ({findings.values.unit.symbol})"


def _specimens(row: Estimates) -> str:
    if row["failures"] == row["specimens"]:
        return f"{row['specimens']:,}"
    return f"{row['specimens']:,} ({row['failures']:,} failed)"


def _cell(findings: Findings, row: Estimates, key: str) -> str:
    if key not in row:  # all modes together are no Weibull, and have no shape
        return "-"
    if key == "shape" and findings.known_shape:
        return f"{number(findings.known_shape, 4)}, as given"
    factor = 1.0 if key == "shape" else findings.values.unit.factor
    estimate, lower, upper = (row[key + end] / factor for end in ("", "_lower", "_upper"))
    if row.get("limits") == ONE_SIDED:
        return f"at least {number(lower)}"
    return with_interval(estimate, lower, upper, _positive_text)


def _positive_text(value: float, digits: int) -> str:
    """For a quantity that is above zero, so that a limit of zero is no limit."""
    return "open" if value == 0 else with_zeros(value, digits)


def _summary_notes(findings: Findings) -> list[str]:
    notes = []
    shown = _listed_groups(findings)
    if len(findings.modes) > 1 and len(shown) < len(findings.rows):
        notes.append("The full tables have each mode of each group.")
    groups = findings.together or findings.pooled
    if sum(row["status"] == "ok" for row in groups.values()) > MOST_ROWS:
        notes.append(
            "These have the highest and the lowest scales. "
            f"The full tables have all {len(findings.pooled)} groups."
        )
    # A mode that never occurred in a group needs no fit there.
    never_seen = {name for name, row in findings.estimates.items() if not row["failures"]}
    never_seen = never_seen if findings.modes else set()
    for status, why in WHY_NO_FIT.items():
        unlisted = [
            name
            for name, row in findings.estimates.items()
            if row["status"] == status and name not in shown and name not in never_seen
        ]
        if unlisted:
            notes.append(f"No fit for {names_text(unlisted, 4)}: {why}.")
    notes += _ways_to_a_result(findings)
    if ONE_SIDED in findings.names_by_kind_of_limits:
        notes.append(
            "With no failures there is only a lower limit: one-sided, at "
            f"{level_text(findings.level)}, and true only if the shape is."
        )
    stepped = [group for group in findings.groups if group.ok and group.sample.since is not None]
    if any(group.specimens < 10 for group in stepped):
        notes.append(
            "With under 10 specimens, known only between steps, intervals are a little too narrow."
        )
    return notes


def _ways_to_a_result(findings: Findings) -> list[str]:
    """The options that would give numbers where there is no fit."""
    if findings.modes:
        table, rows = findings.values.table, findings.together.values()
        if not any(row["status"] != "ok" and row["failures"] > 1 for row in rows):
            return []
        if options := pooling_options(table):
            return [str(Choice("For one Weibull through all modes", options))]
        return ["To fit modes as one, give them one name."]
    unfitted = [row for row in findings.estimates.values() if not has_numbers(row)]
    if findings.known_shape or not unfitted:
        return []
    label = "If the shape is known, one failure is enough"
    if not any(row["failures"] for row in unfitted):
        label = "If the shape is known, survivors alone give a lower limit of the scale"
    return [str(Choice(label, {"shape": Blank("SHAPE")}))]


def _differences(findings: Findings) -> list[str]:
    """Which groups differ. With modes of failure, there is a paragraph for each."""
    if sum(row["status"] == "ok" for row in findings.pooled.values()) > MOST_COMPARED:
        return [f"Groups are compared only if there are at most {MOST_COMPARED}."]
    if not findings.modes:
        return _differences_in(findings, findings.pairs)
    return [
        f"By {mode}: {' '.join(_differences_in(findings, pairs))}"
        for mode, pairs in findings.pairs.groupby("mode", sort=False)
    ]


def _differences_in(findings: Findings, pairs: pd.DataFrame) -> list[str]:
    """A sentence on the scales, one on the shapes, and one on the rest."""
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
    text = "; ".join(f"{in_a_list([name])} {verb} {in_a_list(behind[name])}" for name in leaders)
    if len(text) <= LONGEST_SENTENCE or pair_count == 1:
        return f"{text}."
    return (
        f"In {differing.of.iloc[0]}, {len(differing)} of {pair_count} pairs differ. "
        "The table of ratios says which."
    )


def in_a_list(names: list[str]) -> str:
    """Such as "a, b and c". Names that hold a comma themselves are quoted."""
    return listed([f"'{name}'" if "," in name else name for name in names])


def _exponents(findings: Findings) -> list[str | Table]:
    """How strength goes with thickness: a sentence for one line, and a table for several."""
    lines = findings.power_lines
    if len(lines) != 1:
        return [_exponents_table(findings)] if lines else []
    (line,) = lines
    quantity = QUANTITIES[findings.values.unit.kind]
    of_what = f" of {line.name}" if line.name != "all" else ""
    return [f"The {quantity}{of_what} goes as thickness to the power {_exponent_text(line)}."]


def _exponent_text(line: PowerLine) -> str:
    return with_interval(line.exponent, line.lower, line.upper)


def _exponents_table(findings: Findings) -> Table:
    rows = [
        [line.name, str(len(line.thicknesses)), _exponent_text(line)]
        for line in findings.power_lines
    ]
    title = f"The {QUANTITIES[findings.values.unit.kind]} goes as thickness to a power"
    return Table("thickness", title, ["series", "thicknesses", "exponent"], rows)


def _doubts_on_thickness(findings: Findings) -> list[Doubt]:
    tested = [line for line in findings.power_lines if line.misfit_p > 0]  # not NaN
    crooked = [line for line in tested if line.misfit_p * len(tested) <= SIGNIFICANT]
    if not crooked:
        return []
    of_what = ""
    if len(findings.power_lines) > 1:
        of_what = f" of {names_text([line.name for line in crooked], 4)}"
    p = p_text(min(line.misfit_p for line in crooked) * len(tested))
    cause = f"the scales{of_what} follow no one power of the thickness ({p})."
    remedy = "The exponent is then only an average: see the figure in the report"
    return [Doubt(cause, remedy=remedy, file=findings.values.table.file)]


def _notes_on_thickness(findings: Findings) -> list[str]:
    if findings.power_lines and "thickness" not in findings.values.records.columns:
        return ["The length in each group's name is taken as its thickness."]
    return []


def _notes_on_modes(findings: Findings) -> list[str]:
    return [INDEPENDENT_MODES] if len(findings.modes) > 1 else []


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
    names_by_kind = findings.names_by_kind_of_limits
    notes = []
    for kind, names in names_by_kind.items():
        subject = f"The {level_text(findings.level)} limits"
        if len(names_by_kind) > 1:
            subject += f" for {', '.join(names)}"
        is_exact = findings.known_shape and kind == EXACT
        how = "exact, from chi-square" if is_exact else KINDS_OF_LIMITS[kind]
        notes.append(f"{subject} are {how}.")
    if findings.modes:
        if len(findings.pooled) > 2 and findings.pairs.size:
            notes.append("The intervals of the ratios hold for all pairs of one mode together.")
    elif (pair_count := (findings.pairs.of == "scale").sum()) > 1:
        notes.append(f"The intervals of the ratios hold for all {pair_count} pairs together.")
    return notes
