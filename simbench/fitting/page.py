"""The report of a fit."""

import math
from typing import Any

from simbench.fitting.answer import SIGNIFICANT, answer
from simbench.fitting.findings import Findings
from simbench.fitting.repeats import REPEATS
from simbench.inference.calibration import MAX_SPECIMENS
from simbench.inference.characteristic import MAX_GROUPS
from simbench.report.account import columns_table
from simbench.report.page import Page, Plot, Section, lazily, versions_line
from simbench.report.table import Table, fixed, number, span
from simbench.scenario.describe import conditions_text, seconds_text
from simbench.units import duration, in_unit

figures = lazily("simbench.fitting.figures")
stress_figures = lazily("simbench.fitting.stress_figures")
MOST_COUNTED = 20  # groups
CHECKS = {
    "common_shape": "one shape for all groups",
    "one_life_line": "one life line through the groups",
    "residuals": "residuals follow the distribution",
}


def fit_page(findings: Findings) -> Page:
    sample, ok_fit = findings.sample, findings.ok_fit
    estimates: list[Any] = [_estimates(findings)]
    model: list[Any] = [_groups(findings)] if len(findings.groups) else []
    if ok_fit:
        estimates.append(_parameters(findings))
        model.append(_checks(findings))
    if findings.fit:
        model.append(_models(findings))
    sentences = answer(findings)  # it finds the columns that are in doubt
    read: list[Any] = [columns_table(findings.inputs.table.account), _counts(findings)]
    sections = [
        Section("What was read", read),
        Section("Estimates", estimates),
        Section("Does the model fit?", model),
    ]
    if findings.predicts:
        sections.append(Section("In service", _service(findings)))
    intervals = f"Intervals: {sample.request.intervals}, 95 %. Seed {sample.request.seed[0]}."
    assumptions = "Specimens fail independently, and damage accumulates as in Nelson's model."
    sections += [
        Section("Figures", _plots(findings), False),
        Section("Assumptions", [f"{assumptions} {intervals}", versions_line()], False),
    ]
    return Page(f"Life test: {findings.inputs.name}", sentences, sections)


def _counts(findings: Findings) -> Table:
    counts = findings.counts
    rows = [
        [str(value) for value in row] for row in counts.head(MOST_COUNTED).itertuples(index=False)
    ]
    if len(counts) > 1:
        name = "all" + f" {len(counts):,} groups" * (len(counts) > MOST_COUNTED)
        rows.append([name, *map(str, counts.iloc[:, 1:].sum())])
    return Table("counts", "Specimens in each group", list(counts), rows)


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
        mark = "*" * bool(row.get("heavy_tailed"))
        biases = (fixed(row.get(k, math.nan), 2, "+") for k in ("expected_bias", "median_bias"))
        rows.append([label, fixed(row["n"]), span(row), next(biases) + mark, next(biases), status])
    notes = []
    if any("expected_bias" in row for row in found.values()):
        notes.append(
            f"Biases are from {REPEATS:,} repeats of this test, simulated from the mle fit."
        )
        notes.append("An interval allows for that bias, so a biased estimate can lie outside it.")
    elif sample.request.intervals == "calibrated" and sample.weight.sum() > MAX_SPECIMENS:
        notes.append(
            f"Past {MAX_SPECIMENS} specimens nothing is simulated: profile intervals need "
            "no calibration."
        )
    notes += ["* A few repeats dominate this mean."] * any(
        r.get("heavy_tailed") for r in found.values()
    )
    if not math.isnan((charge := found["space_charge"])["n"]):
        rotation, alpha = (number(charge.get(k, math.nan), 4) for k in ("rotation", "alpha"))
        notes.append(f"space_charge gives the intrinsic nr; rotation {rotation}, alpha {alpha}.")
    title = (
        f"{sample.weight.sum():.0f} specimens, {sample.failures[0]:.0f} failed; "
        f"{sample.request.intervals} intervals"
    )
    header = ["estimator", "n", "95% interval", "mean bias", "median bias", "status"]
    return Table("estimates", title.replace("none", "no"), header, rows, notes)


def _parameters(findings: Findings) -> Table:
    assert findings.ok_fit is not None
    model, mle = findings.ok_fit.model, findings.estimates["mle"]
    names = [*model.parameters, *(name for name in ("shape", "sigma") if name in mle)]

    def show(value: float) -> str:
        return number(value, 4)

    rows = [
        [
            name.replace("activation_energy", "activation energy (eV)"),
            show(mle[name]),
            span(mle, prefix, show),
        ]
        for name in names
        for prefix in ["" if name == "n" else f"{name}_"]
    ]
    life = seconds_text(math.exp(min(findings.ok_fit.params[-1, 0], 700)), 4)
    where = conditions_text(model.at, findings.inputs.unit)
    rows.append([f"63.2 % life at {where}", life, span(mle, "life_", seconds_text)])
    return Table("parameters", "The mle fit", ["parameter", "value", "95% interval"], rows)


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
        rows.append([row.group, name, f"{row.failures} of {row.specimens}", *likelihood, *ranks])
    header = ["group", "of", "failed", "scale", "shape", "rank scale", "rank shape"]
    return Table(
        "groups", "Weibull fits, by likelihood and by rank regression", header, rows, left=2
    )


def _checks(findings: Findings) -> Table:
    rows = [
        [CHECKS[row.check], f"not tested: {row.note}"]
        if row.note
        else [CHECKS[row.check], f"{row.p:.2g}", "doubtful" if row.p < SIGNIFICANT else "passes"]
        for row in findings.checks.itertuples()
    ]
    failures = findings.residuals[findings.residuals.failed == 1]
    early, late = (failures.loc[k] for k in (failures.z.idxmin(), failures.z.idxmax()))
    extremes = (
        f"The weakest specimen (line {early.line}) failed at the model's {early.probability:.2%} "
        f"point, and the strongest (line {late.line}) at its {late.probability:.2%} point."
    )
    return Table("checks", "Checks of the model", ["check", "p", "result"], rows, [extremes])


def _models(findings: Findings) -> Table:
    models, header = findings.models, ["model", "n", "log-likelihood", "against fitted"]
    rows = [
        [
            ", ".join(filter(None, (row.distribution, row.law and f"{row.law} law")))
            + f" ({row.status.replace('_', ' ')})" * (row.status != "ok"),
            fixed(row.n),
            fixed(row.log_likelihood),
            fixed(row.log_likelihood - models.log_likelihood[0], 2, "+"),
            *([seconds_text(row.service_b10)] if findings.predicts else []),
        ]
        for row in models.itertuples()
    ]
    notes = ["Models within about 2 of each other in log-likelihood fit these data equally well."]
    if "exponential" in set(models.law):
        notes.append("Under the exponential law, n is the slope at the stress where life is given.")
    return Table(
        "models", "Other models", header + ["B10 in service"] * findings.predicts, rows, notes
    )


def _service(findings: Findings) -> list[Any]:
    assert findings.service is not None and findings.ok_fit is not None
    unit, factors, wanted = findings.inputs.unit, findings.factors, duration(findings.design_life)
    stresses = ["stress_for_design_life", "stress_lower"] if findings.ok_fit.model.with_n else []
    rows = [
        [
            *(row.measure, seconds_text(row.life), span(row, show=seconds_text)),
            *(in_unit(row[k], unit, 3) if unit and row[k] > 0 else "-" for k in stresses),
        ]
        for _, row in findings.lives.iterrows()
    ]
    header = ["life", "estimate", "95% interval", f"stress for {wanted}", "its lower limit"]
    notes = [
        f"Acceleration factor: {conditions_text(findings.ok_fit.model.at, unit)} ages "
        f"{number(factors['acceleration_factor'])} times as fast as service does."
    ]
    if "test_voltage_factor" in factors:
        limits = span(factors, "test_voltage_factor_", lambda value: fixed(value, 3))
        notes.append(
            f"Test-voltage factor, for {wanted} shown in {duration(findings.test_time)}: "
            f"{factors['test_voltage_factor']:.3f}" + f" ({limits})" * (limits != "-") + "."
        )
    title = f"Life at {conditions_text(findings.service, unit)}"
    return [Table("service", title, header[: 3 + len(stresses)], rows, notes)]


def _plots(findings: Findings) -> list[Any]:
    fit, groups = findings.fit, len(findings.sample.protocol.groups)
    wanted = [
        (
            "profile",
            groups <= MAX_GROUPS,
            "Stress against time. Dots are failures; triangles are survivors.",
        ),
        (
            "probability",
            groups <= MAX_GROUPS,
            "Each group's failures at their median ranks, and the fitted model.",
        ),
        (
            "life_line",
            findings.ok_fit and findings.ok_fit.model.with_n,
            "The life line and its 95 % band. Each specimen is drawn at its last stress, with the "
            "time that would have done the same damage at that stress alone.",
        ),
        (
            "residuals",
            findings.ok_fit,
            "All groups' residuals should follow the line, with no group set apart.",
        ),
        (
            "profile_likelihood",
            fit and fit.model.with_n,
            "How much worse each n fits. The dashed line is the plain 95 % cut-off.",
        ),
        (
            "distance",
            not math.isnan(findings.estimates["line_distance"]["n"]),
            "Liu's distance between the groups' life lines.",
        ),
    ]
    plots = [
        Plot(name, caption, lambda name=name: getattr(figures, name)(findings))  # type: ignore[misc]
        for name, applies, caption in wanted
        if applies
    ]
    if findings.ok_fit:
        caption = "The density of failure times and the failure rate, at steady conditions."
        plots.append(Plot("density_and_rate", caption, lambda: stress_figures.in_time(findings)))
        caption = (
            "Life, acceleration factor and standard deviation against each stress, the others "
            "held. The tested range is shaded."
        )
        plots.append(
            Plot("against_stress", caption, lambda: stress_figures.against_stress(findings))
        )
    return plots
