"""The report of a fit."""

import math
from typing import Any

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.repeats import REPEATS
from simbench.fitting.report.answer import answer
from simbench.fitting.report.paper_tables import paper_tables
from simbench.fitting.report.plots import fit_plots
from simbench.fitting.report.service_tables import service_tables
from simbench.inference.calibration import MAX_SPECIMENS
from simbench.inference.identifiability import is_steady
from simbench.inference.joint_p import SIGNIFICANT
from simbench.model.life_laws import LAWS, POWER
from simbench.reporting.page import Page, Section, versions_line
from simbench.reporting.reading_log import columns_table, columns_text
from simbench.reporting.table import Table, fixed, level_text, number, open_at_zero, span
from simbench.scenario.describe import seconds_text

MOST_COUNTED, MOST_BRIEF = 20, 12  # groups
MORE = "For the whole analysis add --details, and for a report with figures --out FOLDER."
CHECKS = {
    "common_shape": "one shape for all groups",
    "one_life_line": "one life line through the groups",
    "residuals": "residuals follow the distribution",
    "rival_law": "no other life law fits better",
}


def fit_page(findings: Findings) -> Page:
    sentences = answer(findings)  # it finds the columns that are in doubt
    plots = Section("Figures", [*fit_plots(findings)], False)
    sections = [read_section(findings), *result_sections(findings), plots]
    sections.append(closing_section(findings))
    brief = [*read_in_brief(findings), *_others_in_brief(findings), MORE]
    return Page(f"Life test: {findings.inputs.name}", sentences, sections, brief=brief)


def read_in_brief(findings: Findings) -> list[str]:
    groups = [f"{name} {'/'.join(counts)}" for name, *counts in _count_rows(findings, MOST_BRIEF)]
    counted = f"Specimens/failures/survivors: {'; '.join(groups)}."
    return [columns_text(findings.inputs.table.log), counted]


def _others_in_brief(findings: Findings) -> list[str]:
    """Not those that are only there to show their bias, nor one that does not apply."""
    shown = {task.label for task in findings.tasks if not task.estimator.is_cautionary} - {"mle"}
    found = [
        f"{label} {fixed(row['n']) if row['status'] == 'ok' else row['status'].replace('_', ' ')}"
        + f" ({row['note']})" * (row["status"] == "error")
        for label, row in findings.estimates.items()
        if label in shown and row["status"] != "not_applicable"
    ]
    is_of_use = findings.fit and findings.fit.model.with_n and found
    return [f"The answer is by mle. Other estimates of n: {'; '.join(found)}."] * bool(is_of_use)


def read_section(findings: Findings) -> Section:
    return Section("What was read", [columns_table(findings.inputs.table.log), _counts(findings)])


def result_sections(findings: Findings) -> list[Section]:
    estimates: list[Any] = [_estimates(findings)]
    model: list[Any] = [_groups(findings)] if len(findings.groups) else []
    if findings.ok_fit:
        estimates.append(_parameters(findings))
        model.append(_checks(findings))
    if findings.fit:
        model.append(_models(findings))
    sections = [Section("Estimates", estimates), Section("Does the model fit?", model)]
    if findings.forecast:
        sections.append(Section("In service", [*service_tables(findings, findings.forecast)]))
    if tables := paper_tables(findings):
        sections.append(Section("Group by group", [*tables]))
    return sections


def closing_section(findings: Findings) -> Section:
    request = findings.sample.request
    text = (
        "Specimens fail independently, and damage accumulates as in Nelson's model. Intervals: "
        f"{request.intervals}, {level_text(findings.level)}. Seed {request.seed[0]}."
    )
    return Section("Assumptions", [text, versions_line()], False)


def _count_rows(findings: Findings, most: int) -> list[list[str]]:
    counts = findings.counts
    rows = [[str(value) for value in row] for row in counts.head(most).itertuples(index=False)]
    if len(counts) > 1:
        name = "all" + f" {len(counts):,} groups" * (len(counts) > most)
        rows.append([name, *map(str, counts.iloc[:, 1:].sum())])
    return rows


def _counts(findings: Findings) -> Table:
    rows = _count_rows(findings, MOST_COUNTED)
    return Table("counts", "Specimens in each group", list(findings.counts), rows)


def _estimates(findings: Findings) -> Table:
    rows, sample, found = [], findings.sample, findings.estimates
    for label, row in found.items():
        status = row["status"].replace("_", " ")
        if math.isnan(row["n"]):
            rows.append(
                [
                    label,
                    "no n" if status == "ok" else status + f": {row['note']}" * bool(row["note"]),
                ]
            )
            continue
        status += ": life rises with stress" * (row["n"] < 0)
        mark = "*" * bool(row.get("heavy_tailed"))
        biases = (fixed(row.get(k, math.nan), 2, "+") for k in ("expected_bias", "median_bias"))
        rows.append([label, fixed(row["n"]), span(row), next(biases) + mark, next(biases), status])
    notes = []
    if any("expected_bias" in row for row in found.values()):
        notes.append(
            f"Biases are from {REPEATS:,} repeats of this test, simulated from the mle fit."
        )
        notes.append("An interval allows for that bias, so a biased estimate can lie outside it.")
        if "lower" in found.get("line_distance", {}) and all(
            map(is_steady, sample.protocol.groups)
        ):
            notes.append("At constant stress, line_distance's interval is too narrow: use mle's.")
    elif sample.request.intervals == "calibrated" and sample.weight.sum() > MAX_SPECIMENS:
        notes.append(
            f"Past {MAX_SPECIMENS} specimens nothing is simulated: profile intervals need "
            "no calibration."
        )
    notes += ["* A few repeats dominate this mean."] * any(
        r.get("heavy_tailed") for r in found.values()
    )
    if findings.fit and (findings.fit.model.n_degree or findings.fit.model.law != POWER):
        notes.append(f"The likelihood fits give n at {findings.at.text()}.")
    if not math.isnan((charge := found["space_charge"])["n"]):
        rotation, alpha = (number(charge.get(k, math.nan), 4) for k in ("rotation", "alpha"))
        notes.append(f"space_charge gives the intrinsic nr; rotation {rotation}, alpha {alpha}.")
    title = (
        f"{sample.weight.sum():.0f} specimens, {sample.failures[0]:.0f} failed; "
        f"{sample.request.intervals} intervals"
    )
    header = [
        "estimator",
        "n",
        f"{level_text(findings.level)} interval",
        "mean bias",
        "median bias",
        "status",
    ]
    return Table("estimates", title.replace("none", "no"), header, rows, notes)


def _parameters(findings: Findings) -> Table:
    assert findings.ok_fit is not None
    model, mle = findings.ok_fit.model, findings.estimates["mle"]
    names = [*model.parameters, *(name for name in ("shape", "sigma") if name in mle)]

    rows = [
        [
            name.replace("activation_energy", "activation energy (eV)"),
            number(mle[name], 4),
            span(mle, prefix, open_at_zero),
        ]
        for name in names
        for prefix in ["" if name == "n" else f"{name}_"]
    ]
    life = seconds_text(math.exp(min(findings.ok_fit.params[-1, 0], 700)), 4)
    where = findings.at.text()
    rows.append([f"63.2 % life at {where}", life, span(mle, "life_", seconds_text)])
    return Table(
        "parameters",
        f"The mle fit, at {where}",
        ["parameter", "value", f"{level_text(findings.level)} interval"],
        rows,
    )


def _groups(findings: Findings) -> Table:
    rows, unit = [], findings.inputs.time_unit
    for row in findings.groups.itertuples():
        is_time = row.quantity == "time (s)"
        name, size = (f"time ({unit.symbol})", unit.factor) if is_time else (row.quantity, 1)
        likelihood = [
            number(row.scale / size, 5),
            "-" if math.isinf(row.shape) else number(row.shape),
        ]
        ranks = [number(row.rank_scale / size, 5), number(row.rank_shape)]
        cells = ["no finite fit"] if math.isnan(row.scale) else [*likelihood, *ranks]
        rows.append([row.group, name, f"{row.failures} of {row.specimens}", *cells])
    header = ["group", "of", "failed", "scale", "shape", "rank scale", "rank shape"]
    return Table(
        "groups", "Weibull fits, by likelihood and by rank regression", header, rows, left=2
    )


def _checks(findings: Findings) -> Table:
    rows = [
        [CHECKS[row.check], f"not tested: {row.note}"]
        if row.note
        else [
            CHECKS[row.check],
            f"{row.p:.2g}",
            f"{row.joint_p:.2g}",
            "doubtful" if row.joint_p <= SIGNIFICANT else "passes",
        ]
        for row in findings.checks.itertuples()
    ]
    failures = findings.residuals[findings.residuals.failed == 1]
    early, late = (failures.loc[k] for k in (failures.z.idxmin(), failures.z.idxmax()))
    extremes = (
        f"The weakest specimen (line {early.line}) failed at the model's {early.probability:.2%} "
        f"point, and the strongest (line {late.line}) at its {late.probability:.2%} point."
    )
    return Table(
        "checks",
        "Checks of the model",
        ["check", "p", "p over all checks", "result"],
        rows,
        [extremes],
    )


def _models(findings: Findings) -> Table:
    models, header = findings.models, ["model", "n", "log-likelihood", "against fitted"]
    rows = [
        [
            ", ".join(
                filter(
                    None, (row.distribution, row.law and LAWS[row.law].title.removeprefix("the "))
                )
            )
            + f" ({row.status.replace('_', ' ')})" * (row.status != "ok"),
            fixed(row.n),
            fixed(row.log_likelihood),
            fixed(row.log_likelihood - models.log_likelihood[0], 2, "+"),
            *([seconds_text(row.service_b10)] if findings.forecast else []),
        ]
        for row in models.itertuples()
    ]
    notes = [
        "Models within about 2 of each other in log-likelihood fit these data equally well.",
        "Log-likelihoods are for times in seconds. For hours, add ln 3600 for each exact failure.",
    ]
    if models.law.nunique() > 1:
        notes.append(f"n is the slope at {findings.at.text()}.")
    return Table(
        "models", "Other models", header + ["B10 in service"] * bool(findings.forecast), rows, notes
    )
