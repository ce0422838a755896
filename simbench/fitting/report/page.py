"""The tables and figures behind the answer for one material."""

import math
from functools import partial
from typing import Any

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.report.paper_tables import paper_tables
from simbench.fitting.report.plots import fit_plots
from simbench.fitting.report.quantities import bend_stress
from simbench.fitting.report.service_tables import service_tables
from simbench.inference.calibration import MAX_SPECIMENS
from simbench.inference.identifiability import is_steady
from simbench.inference.joint_p import SIGNIFICANT
from simbench.model.life_laws import LAWS, POWER
from simbench.reporting.reading_log import columns_table
from simbench.reporting.sections import Section
from simbench.reporting.table import Table, fixed, level_text, number, open_at_zero, span
from simbench.scenario.describe import seconds_text

MOST_COUNTED = 20  # groups
CHECKS = {
    "common_shape": "one shape for all groups",
    "one_life_line": "one life line through the groups",
    "residuals": "residuals follow the distribution",
    "rival_law": "no other life law fits better",
}


def fit_sections(findings: Findings) -> list[Section]:
    plots = Section("Figures", [*fit_plots(findings)], on_terminal=False)
    return [read_section(findings), *result_sections(findings), plots]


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


def _counts(findings: Findings) -> Table:
    counts = findings.counts
    rows = [[*map(str, row)] for row in counts.head(MOST_COUNTED).itertuples(index=False)]
    if len(counts) > 1:
        name = f"all {len(counts):,} groups" if len(counts) > MOST_COUNTED else "all"
        rows.append([name, *map(str, counts.iloc[:, 1:].sum())])
    return Table("counts", "Specimens in each group", list(counts), rows)


def _estimates(findings: Findings) -> Table:
    sample = findings.sample
    intervals = "no" if sample.request.intervals == "none" else sample.request.intervals
    title = (
        f"{sample.weight.sum():.0f} specimens, {sample.failures[0]:.0f} failed; "
        f"{intervals} intervals"
    )
    interval = f"{level_text(findings.level)} interval"
    header = ["estimator", "n", interval, "mean bias", "median bias", "status"]
    rows = [[label, *_estimate_cells(row)] for label, row in findings.estimates.items()]
    return Table("estimates", title, header, rows, _estimate_notes(findings))


def _estimate_cells(row: dict[str, Any]) -> list[str]:
    status = row["status"].replace("_", " ")
    if math.isnan(row["n"]):
        if status == "ok":
            return ["no n"]
        return [f"{status}: {row['note']}" if row["note"] else status]
    if row["n"] < 0:
        status += ": life rises with stress"
    mean_bias = fixed(row.get("expected_bias", math.nan), 2, "+")
    if row.get("heavy_tailed"):
        mean_bias += "*"
    median_bias = fixed(row.get("median_bias", math.nan), 2, "+")
    return [fixed(row["n"]), span(row), mean_bias, median_bias, status]


def _estimate_notes(findings: Findings) -> list[str]:
    sample, estimates = findings.sample, findings.estimates
    notes = []
    if any("expected_bias" in row for row in estimates.values()):
        assert findings.repeats is not None
        count, label = findings.repeats.sample.replicates, findings.task.label
        notes.append(
            f"Biases are from {count:,} repeats of this test, simulated from the {label} fit."
        )
        notes.append("An interval allows for that bias, so a biased estimate can lie outside it.")
        is_constant_stress = all(map(is_steady, sample.protocol.groups))
        if is_constant_stress and "lower" in estimates.get("line_distance", {}):
            notes.append("At constant stress, line_distance's interval is too narrow: use mle's.")
    elif sample.request.intervals == "calibrated" and sample.weight.sum() > MAX_SPECIMENS:
        notes.append(
            f"Past {MAX_SPECIMENS} specimens nothing is simulated: profile intervals need "
            "no calibration."
        )
    if any(row.get("heavy_tailed") for row in estimates.values()):
        notes.append("* A few repeats dominate this mean.")
    if findings.fit and (findings.fit.model.n_degree or findings.fit.model.law != POWER):
        where = "below the knee" if "knee" in findings.mle else f"at {findings.at.text()}"
        notes.append(f"{findings.task.label} gives n {where}.")
    charge = estimates["space_charge"]
    if not math.isnan(charge["n"]):
        rotation, alpha = (number(charge.get(k, math.nan), 4) for k in ("rotation", "alpha"))
        notes.append(f"space_charge gives the intrinsic nr; rotation {rotation}, alpha {alpha}.")
    return notes


def _parameters(findings: Findings) -> Table:
    assert findings.ok_fit is not None
    mle = findings.mle
    scatter = [name for name in ("shape", "sigma") if name in mle]
    rows = []
    for name in (*findings.ok_fit.model.parameters, *scatter):
        label = name.replace("activation_energy", "activation energy (eV)")
        prefix = "" if name == "n" else f"{name}_"
        if name in ("threshold", "knee"):
            show = partial(bend_stress, findings, name, digits=4)
            rows.append([label, show(mle[name]), span(mle, prefix, show)])
        else:
            rows.append([label, number(mle[name], 4), span(mle, prefix, open_at_zero)])
    model = findings.ok_fit.model
    life = seconds_text(math.exp(min(model.log_life(model.at, findings.ok_fit.params)[0], 700)), 4)
    where = findings.at.text()
    rows.append([f"63.2 % life at {where}", life, span(mle, "life_", seconds_text)])
    header = ["parameter", "value", f"{level_text(findings.level)} interval"]
    return Table("parameters", f"The {findings.task.label} fit, at {where}", header, rows)


def _groups(findings: Findings) -> Table:
    unit = findings.inputs.time_unit
    rows = []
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
    header = ["check", "p", "p over all checks", "result"]
    return Table("checks", "Checks of the model", header, rows, [extremes])


def _models(findings: Findings) -> Table:
    models = findings.models
    header = ["model", "n", "log-likelihood", "against fitted"]
    if findings.forecast:
        header.append("B10 in service")
    rows = []
    for model in models.itertuples():
        name = model.distribution
        if model.law:
            name += f", {LAWS[model.law].title.removeprefix('the ')}"
        if model.status != "ok":
            name += f" ({model.status.replace('_', ' ')})"
        lead = model.log_likelihood - models.log_likelihood[0]
        cells = [name, fixed(model.n), fixed(model.log_likelihood), fixed(lead, 2, "+")]
        if findings.forecast:
            cells.append(seconds_text(model.service_b10))
        rows.append(cells)
    notes = [
        "Models within about 2 of each other in log-likelihood fit these data equally well.",
        "Log-likelihoods are for times in seconds. For hours, add ln 3600 for each exact failure.",
    ]
    if models.law.nunique() > 1:
        notes.append(f"n is the slope at {findings.at.text()}.")
    if "knee" in set(models.law):
        notes[-1] += " For a knee it is the slope below it."
    return Table("models", "Other models", header, rows, notes)
