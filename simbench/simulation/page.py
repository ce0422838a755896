"""The report of a run: the answer, then the evidence."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.choices import spelling
from simbench.engine.batch import Batch, Experiment
from simbench.model.protocol import Conditions
from simbench.reporting.page import Page, Plot, Section, lazily, versions_line
from simbench.scenario.build import Setting
from simbench.scenario.describe import conditions_text, quantile_name, truth_text
from simbench.simulation import tables
from simbench.simulation.estimates_file import first_estimates
from simbench.simulation.ranking import headline_parameter
from simbench.store.manifest import file_of

PLOTTED_REPLICATES = 4000
PLOTTED_PROTOCOLS = 24

figures = lazily("simbench.simulation.figures")
sweep_figures = lazily("simbench.simulation.sweep_figures")
profile_plot = lazily("simbench.reporting.profile_plot")
style = lazily("simbench.reporting.style")


def run_page(
    manifest: dict[str, Any],
    settings: list[Setting],
    folder: Path,
    answer: list[str],
    summary: pd.DataFrame,
    protocols: pd.DataFrame,
    read_estimates: Callable[..., pd.DataFrame],
) -> Page:
    setting, swept = settings[0], list(settings[0].swept)
    unit, truth = setting.context.stress_unit, setting.known_truth()
    parameter = headline_parameter(summary)
    rows = summary[summary.parameter == parameter]
    results: list[Any] = [tables.estimates_table(rows, protocols, swept)]
    for name, own in summary.groupby("parameter", sort=False):
        if name != parameter and name.endswith(("_energy", "_coefficient")):
            results.append(tables.estimates_table(own, protocols, swept))
    if service := setting.request.service:
        where = conditions_text(
            _as_stated(setting, service.conditions), unit, labels=setting.context.labels
        )
        life = f"{quantile_name(service.probability)} life at {where}"
        own = summary[summary.parameter == "ln_service_life"]
        title = f"Predicted over true {life}"
        missing = f"No estimator can carry these protocols to the {life}."
        results.append(tables.service_table(own, protocols, swept, title) if len(own) else missing)
        if "cautious_holds" in protocols:
            results.append(tables.cautious_table(protocols, swept, life))
    if not all(each.known_truth().has_single_n for each in settings):
        results.append(
            "This truth has no single n. The target is the local slope of its settled life line "
            f"at {conditions_text(truth.at, unit)}, or at the temperature or thickness that an "
            "estimator or protocol has to itself."
        )
    scenario = (folder / file_of(manifest, "scenario.yaml")).as_posix()
    sections = [
        Section("Results", results),
        *_evidence(setting, rows, protocols, swept, read_estimates),
        Section(
            "Failed fits", _failures(rows, protocols, swept, scenario, setting.protocols), False
        ),
        Section(
            "Assumptions",
            [
                *truth_text(truth, unit),
                *["That is the first point of the sweep."] * bool(swept),
                f"Seed {manifest['seed']}; {manifest['replicates']:,} replicates; every estimator "
                f"saw the same samples. Intervals: {setting.request.intervals}, nominally 95 %. "
                "MCSE is the Monte-Carlo standard error. The whole scenario is in "
                f"{Path(scenario).name}.",
                versions_line(manifest["versions"]),
            ],
            False,
        ),
    ]
    return Page(f"Simulated tests: {manifest['name']}", answer, sections)


def _as_stated(setting: Setting, service: Conditions) -> Conditions:
    """The voltage on the service's own thickness, and not its equal on the truth's."""
    tested = setting.request.at.thickness
    if setting.context.is_field or not (tested and service.thickness):
        return service
    return replace(service, stress=service.stress * service.thickness / tested)


def _evidence(
    setting: Setting,
    rows: pd.DataFrame,
    costs: pd.DataFrame,
    swept: list[str],
    read_estimates: Callable[..., pd.DataFrame],
) -> list[Section]:
    shown = list(setting.simulated.values())[:PLOTTED_PROTOCOLS]
    everything = rows[rows.rmse.notna() & rows.protocol.isin([p.name for p in shown])]
    first_point = everything.point.min() if swept else 0
    scored = everything[everything.point == first_point] if swept else everything
    scope = " Only one point of the sweep is drawn." * bool(swept)
    if len(shown) < len(setting.simulated):
        scope += f" Only the first {PLOTTED_PROTOCOLS} protocols are drawn."

    def looks() -> Any:
        return style.estimator_looks(rows.estimator)

    def draw_protocols() -> Any:
        experiments = [Experiment.of(setting, protocol) for protocol in shown]
        samples = [
            each.replicate(0)
            if each.strategy
            else Batch(each, 0, min(each.batch_size, 12)).sample()
            for each in experiments
        ]
        return profile_plot.protocols_figure(samples, setting.context.stress_unit)

    @cache
    def estimates() -> pd.DataFrame:
        point = first_point if swept else None
        return read_estimates(lambda path: first_estimates(path, PLOTTED_REPLICATES, point))

    caption = "Stress against time. Filled marks are simulated failures." + scope
    blocks: list[Any] = [Plot("protocols", caption, draw_protocols)]
    sections = [Section("The protocols", [*blocks, tables.costs_table(costs, swept)], False)]
    if scored.empty:
        return sections
    blocks = [
        Plot(
            "distributions",
            "Estimates against the truth (dashed), with their median and 5–95 % range. Tails "
            "beyond the axis are cut off." + scope,
            lambda: figures.distributions(scored, estimates(), looks()),
            is_main=True,
        )
    ]
    bars = "Bars are two Monte-Carlo standard errors."
    for measure in ("bias", "sd", "rmse") if swept else ():

        def draw_sweep(measure: str = measure) -> Any:
            if len(swept) > 1:
                return sweep_figures.heat_maps(everything, swept, measure)
            return sweep_figures.lines(everything, swept[0], measure, looks())

        lines = f" {bars} Values that a few replicates dominate are left out."
        text = f"The {measure} over the sweep." + (lines if len(swept) == 1 else "")
        blocks.append(Plot(f"sweep_{measure}", text, draw_sweep))
    if not swept:
        caption = f"Bias and RMSE. {bars} An arrow stands for a value off the scale."
        blocks.append(Plot("errors", caption, lambda: figures.errors(scored, looks())))
        caption = (
            "Error against test time: low and left is better. Values off the scale are left out."
        )
        blocks.append(Plot("cost", caption, lambda: figures.cost(scored, costs, looks())))
    covered = scored[scored.coverage.notna()].drop_duplicates("protocol")
    if len(covered):
        caption = (
            "Intervals, ranked by how near they come to missing the truth (the vertical line). "
            "Black ones miss it; honest 95 % intervals would turn black at the dashed line."
        )
        blocks.append(
            Plot("coverage", caption + scope, lambda: figures.zip_plot(covered, estimates()))
        )
    return [*sections, Section("The estimates", blocks, False)]


def _failures(
    rows: pd.DataFrame, costs: pd.DataFrame, swept: list[str], scenario: str, fixed: Collection[str]
) -> list[Any]:
    table = tables.failures_table(rows, costs, swept)
    if not table.rows:
        return ["No fit failed where its estimator applies."]
    first = rows[(rows.failed > 0) & (rows.not_applicable == 0)].iloc[0]
    which: dict[str, Any] = {"protocol": first.protocol}
    if swept:
        which["point"] = int(first.point)
    drawing = which | {"replicate": int(first.first_failed), "out": "replay.csv"}
    fitting = {"scenario": scenario} | which if first.protocol in fixed else {}
    return [
        table,
        "To replay the first:",
        spelling().call("simulate", scenario, drawing),
        spelling().call("fit", "replay.csv", fitting),
    ]
