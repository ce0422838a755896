"""The tables of a run."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from simbench.inference.contract import Status
from simbench.reporting.caution import THREE_LAWS
from simbench.reporting.table import Table, fixed, number, percent
from simbench.scenario.describe import seconds_text

REASONS = [status.name for status in Status if status != Status.ok]
HEADER = ["target", "bias ± MCSE", "SD", "RMSE", "median", "5–95%", "cover", "failed"]
TITLES = {"activation_energy": "the activation energy (eV)"}


def _blocks(
    rows: pd.DataFrame, protocols: pd.DataFrame, swept: list[str]
) -> Iterator[tuple[Any, str, pd.DataFrame]]:
    """Each protocol's costs, its name with the swept values, and its rows."""
    keys = ["point", "protocol"] if swept else ["protocol"]
    by_key = dict(list(rows.groupby(keys, sort=False)))
    for _, cost in protocols.iterrows():
        if (key := tuple(cost[keys])) in by_key:
            point = ", ".join(f"{path} = {cost[path]}" for path in swept)
            yield cost, cost.protocol + f" ({point})" * bool(swept), by_key[key]


def estimates_table(rows: pd.DataFrame, protocols: pd.DataFrame, swept: list[str]) -> Table:
    parameter, lines = rows.parameter.iloc[0], []
    size = rows.truth.abs().max() or 1
    places = 2 if parameter == "n" else max(0, min(6, 2 - math.floor(math.log10(size))))
    for cost, name, own in _blocks(rows, protocols, swept):
        hours = number(cost.specimen_hours)
        lines.append([f"{name}: {cost.specimens} specimens, {hours} specimen-hours"])
        for row in own.itertuples():
            if row.failed == row.replicates:
                reason = max(REASONS, key=lambda k: getattr(row, k))
                lines.append(
                    [row.estimator, reason.replace("_", " ") + f": {row.note}" * bool(row.note)]
                )
                continue
            mark = "*" * row.heavy_tailed
            lines.append(
                [
                    row.estimator,
                    fixed(row.truth, places),
                    f"{fixed(row.bias, places, '+')} ± {fixed(row.bias_mcse, places)}",
                    fixed(row.sd, places) + mark,
                    fixed(row.rmse, places) + mark,
                    fixed(row.median, places),
                    f"{fixed(row.q05, places)} – {fixed(row.q95, places)}",
                    percent(row.coverage),
                    str(row.failed),
                ]
            )
    notes = ["* A few replicates dominate the bias, SD and RMSE: go by the median and the range."]
    notes = notes if rows.heavy_tailed.any() else []
    scored = rows[rows.failed < rows.replicates]
    if parameter == "n" and scored.intrinsic.any():
        notes.append("space_charge aims at the intrinsic exponent nr, so it is not ranked.")
    if (failures := scored[REASONS].sum()).any():
        counts = ", ".join(f"{n:,} {k.replace('_', ' ')}" for k, n in failures.items() if n)
        notes.append(f"The measures leave out failed fits: {counts}.")
    for row in scored[scored.error > 0].drop_duplicates("estimator").itertuples():
        notes.append(f"{row.estimator}'s first error: {row.note}")
    title = (
        f"Estimates of {TITLES.get(parameter, parameter)} in {rows.replicates.max():,} replicates"
    )
    name = "summary" if parameter == "n" else f"summary_{rows.index[0]}"
    return Table(name, title, ["estimator", *HEADER], lines, notes)


def service_table(
    rows: pd.DataFrame, protocols: pd.DataFrame, swept: list[str], title: str
) -> Table:
    lines = []
    for _, name, own in _blocks(rows[rows.rmse.notna()], protocols, swept):
        lines.append(
            [f"{name}: the true life is {seconds_text(math.exp(min(own.truth.iloc[0], 700)))}"]
        )
        for row in own.itertuples():
            ratios = (math.exp(min(q - row.truth, 700)) for q in (row.median, row.q05, row.q95))
            middle, low, high = (number(ratio, 2) for ratio in ratios)
            too_long = f"{percent(row.overestimated)} ± {percent(row.overestimated_mcse)}"
            measures = [f"{low} – {high}", fixed(row.rmse), too_long, percent(row.coverage)]
            lines.append([row.estimator, middle, *measures, str(row.failed)])
    header = ["estimator", "median", "5–95%", "RMSE of ln", "overestimated", "cover", "failed"]
    return Table("service_life", title, header, lines)


def cautious_table(protocols: pd.DataFrame, swept: list[str], life: str) -> Table:
    given = protocols.dropna(subset="cautious_holds")
    lines = [
        [
            name,
            f"{percent(row.cautious_holds)} ± {percent(row.cautious_holds_mcse)}",
            number(row.cautious_share, 2),
            percent(1 - row.cautious_given),
        ]
        for row, name, _ in _blocks(given, given, swept)
    ]
    header = ["protocol", "holds", "median share of the true life", "not given"]
    notes = [f"It is a lower limit that should hold 95 % of the time {THREE_LAWS}."]
    return Table("cautious_life", f"The cautious {life}", header, lines, notes)


def costs_table(protocols: pd.DataFrame, swept: list[str]) -> Table:
    lines = [
        [
            name,
            str(cost.specimens),
            number(cost.specimen_hours),
            number(cost.duration_hours),
            f"{number(cost.top_stress)} {cost.stress_unit}",
            percent(cost.censored),
        ]
        for cost, name, _ in _blocks(protocols, protocols, swept)
    ]
    header = [
        "protocol",
        "specimens",
        "specimen-hours",
        "longest test (h)",
        "top stress",
        "censored",
    ]
    return Table("protocols", "Mean cost of one campaign", header, lines)


def failures_table(rows: pd.DataFrame, protocols: pd.DataFrame, swept: list[str]) -> Table:
    lines = []
    failing = rows[(rows.failed > 0) & (rows.not_applicable == 0)]
    for _, name, own in _blocks(failing, protocols, swept):
        for row in own.itertuples():
            counts = [
                f"{getattr(row, k):,} {k.replace('_', ' ')}" for k in REASONS if getattr(row, k)
            ]
            lines.append([name, row.estimator, ", ".join(counts), f"{row.first_failed:.0f}"])
    header = ["protocol", "estimator", "reason", "first such replicate"]
    return Table("failed_fits", "Fits left out of the measures", header, lines, left=3)
