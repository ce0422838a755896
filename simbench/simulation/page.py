"""The tables and figures of a run's report."""

from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.choices import spelling
from simbench.engine.batch import Batch, Experiment
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table
from simbench.scenario.build import Setting
from simbench.simulation import rival_tables, tables
from simbench.simulation.answer import MOST_PROTOCOLS
from simbench.simulation.estimates_file import first_estimates
from simbench.simulation.finished_run import FinishedRun

PLOTTED_REPLICATES = 4000
PLOTTED_PROTOCOLS = 24

figures = lazily("simbench.simulation.figures")
rival_figures = lazily("simbench.simulation.rival_figures")
sweep_figures = lazily("simbench.simulation.sweep_figures")
profile_plot = lazily("simbench.reporting.profile_plot")
style = lazily("simbench.reporting.style")


def run_sections(
    run: FinishedRun, scenario: Path, read_estimates: Callable[..., pd.DataFrame]
) -> list[Section]:
    """`scenario` is where the scenario that was run is saved."""
    setting, rows = run.settings[0], run.headline_rows
    failures = _failures(rows, run.protocols, run.swept, scenario.as_posix(), setting.protocols)
    return [
        Section("Under the rivals", _rival_blocks(run)),
        Section("Results", _estimator_tables(run)),
        *_evidence(setting, rows, run.protocols, run.swept, read_estimates),
        Section(
            "Every rival", [rival_tables.all_rivals_table(run)] if run.has_rivals else [], False
        ),
        Section("Failed fits", failures, False),
    ]


def _rival_blocks(run: FinishedRun) -> list[Table | Plot]:
    blocks: list[Table | Plot] = []
    if claims := run.reported_ranges[:PLOTTED_PROTOCOLS]:
        caption = (
            "What the estimator gives for each true n. The thick line is the reported value, "
            "where it lies within the middle 95 %. An arrow is an open end."
        )
        blocks.append(
            Plot("reported", caption, lambda: rival_figures.belts(run.reported, claims), True)
        )
    point = next((k for k, verdict in run.verdicts.items() if verdict.ranked), 0)
    best = list(run.verdicts[point].by_protocol.values())[:PLOTTED_PROTOCOLS]
    if run.has_rivals and best:
        costs = run.protocols[run.protocols.point == point] if run.swept else run.protocols
        specimens = dict(zip(costs.protocol, costs.specimens, strict=True))
        caption = "Each protocol under each rival: shorter is better. The hours are specimen-hours."
        if run.swept:
            caption += f" This is for {run.point_text(point)}."
        blocks.append(
            Plot("rivals", caption, lambda: rival_figures.errors_by_rival(best, specimens), True)
        )
        if not run.swept:
            blocks.append(rival_tables.rivals_table(run, best[:MOST_PROTOCOLS]))
    if by_n := run.verdicts_by_n:
        names = list(run.protocols.protocol)[:PLOTTED_PROTOCOLS]
        caption = "The worst case of each protocol, if n is not as it was guessed."
        blocks.append(Plot("n_range", caption, lambda: rival_figures.errors_against_n(by_n, names)))
        blocks.append(rival_tables.n_range_table(run))
    return blocks


def _estimator_tables(run: FinishedRun) -> list[Table]:
    headline, protocols, swept = run.headline_rows, run.protocols, run.swept
    found = [tables.headline_table(run)]
    for name, rows in run.summary.drop(headline.index).groupby("parameter", sort=False):
        if name.endswith(("_energy", "_coefficient")):
            found.append(tables.estimates_table(rows, protocols, swept))
    if len(rows := run.rows_of("ln_service_life")):
        title = f"Predicted over true {run.service_life}"
        found.append(tables.service_table(rows, protocols, swept, title))
    if "cautious_holds" in protocols:
        found.append(tables.cautious_table(protocols, swept, run.service_life))
    return found


def _evidence(
    setting: Setting,
    rows: pd.DataFrame,
    costs: pd.DataFrame,
    swept: list[str],
    read_estimates: Callable[..., pd.DataFrame],
) -> list[Section]:
    plotted = list(setting.simulated.values())[:PLOTTED_PROTOCOLS]
    everything = rows[rows.rmse.notna() & rows.protocol.isin([p.name for p in plotted])]
    first_point = everything.point.min() if swept else 0
    scored = everything[everything.point == first_point] if swept else everything
    scope = " Only one point of the sweep is drawn." if swept else ""
    if len(plotted) < len(setting.simulated):
        scope += f" Only the first {PLOTTED_PROTOCOLS} protocols are drawn."

    def looks() -> Any:
        return style.estimator_looks(rows.estimator)

    def draw_protocols() -> Any:
        experiments = [Experiment.of(setting, protocol) for protocol in plotted]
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
