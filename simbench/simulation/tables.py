"""The tables of a run."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from simbench.inference.contract import Status
from simbench.reporting.caution import ALL_LAWS
from simbench.reporting.table import Table, fixed, number, percent
from simbench.scenario.describe import seconds_text
from simbench.simulation.finished_run import FinishedRun
from simbench.simulation.tabulate import NO_LIFE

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
            name = f"{cost.protocol} ({point})" if swept else cost.protocol
            yield cost, name, by_key[key]


def applicable(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the estimators that do not apply to a protocol, unless none applies to it."""
    applies = rows.not_applicable < rows.replicates
    return rows[applies | ~applies.groupby(rows.protocol).transform("any")]


def headline_table(run: FinishedRun) -> Table:
    return estimates_table(applicable(run.headline_rows), run.protocols, run.swept)


def estimates_table(rows: pd.DataFrame, protocols: pd.DataFrame, swept: list[str]) -> Table:
    parameter, lines = rows.parameter.iloc[0], []
    size = rows.truth.abs().max() or 1
    places = 2 if parameter == "n" else max(0, min(6, 2 - math.floor(math.log10(size))))
    for cost, name, protocol_rows in _blocks(rows, protocols, swept):
        hours = number(cost.specimen_hours)
        lines.append([f"{name}: {cost.specimens} specimens, {hours} specimen-hours"])
        lines += [_estimator_line(row, places) for row in protocol_rows.itertuples()]
    notes = []
    if rows.heavy_tailed.any():
        notes.append(
            "* A few replicates dominate the bias, SD and RMSE: go by the median and the range."
        )
    title = (
        f"Estimates of {TITLES.get(parameter, parameter)} in {rows.replicates.max():,} replicates"
    )
    name = "summary" if parameter == "n" else f"summary_{rows.index[0]}"
    return Table(name, title, ["estimator", *HEADER], lines, notes)


def reason_of(row: Any) -> str:
    """Why an estimator gave no number."""
    reason = max(REASONS, key=lambda name: getattr(row, name)).replace("_", " ")
    return f"{reason}: {row.note}" if row.note else reason


def _estimator_line(row: Any, places: int) -> list[str]:
    if row.failed == row.replicates:
        return [row.estimator, reason_of(row)]
    mark = "*" if row.heavy_tailed else ""
    return [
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


def estimator_notes(rows: pd.DataFrame) -> list[str]:
    """What the table of these rows leaves out."""
    notes = []
    measured = rows[rows.failed < rows.replicates]
    if (failures := measured[REASONS].sum()).any():
        notes.append(f"The measures leave out failed fits: {_reasons_text(failures)}.")
    if (measured.intrinsic & (measured.parameter == "n")).any():
        notes.append("space_charge aims at the intrinsic exponent nr, so it is not ranked.")
    left_out = rows.drop(applicable(rows).index)
    for (estimator, why), same in left_out.groupby(["estimator", "note"], sort=False):
        notes.append(
            f"{estimator} is not applicable to {', '.join(same.protocol.unique())}: {why}."
        )
    return notes


def _reasons_text(counts: Mapping[str, Any]) -> str:
    return ", ".join(f"{counts[k]:,} {k.replace('_', ' ')}" for k in REASONS if counts[k])


def life_ratios(row: Any) -> list[str]:
    """The median, the 5 % point and the 95 % point of a predicted life over the true one."""
    quantiles = row.median, row.q05, row.q95
    return [number(math.exp(min(log_life - row.truth, 700)), 2) for log_life in quantiles]


def withheld_lives(rows: pd.DataFrame) -> list[str]:
    """A sentence for each row of lives in service that leaves out fits with a high threshold."""
    return [
        f"For {row.estimator} on {row.protocol}, {row.note}. They count as failed, and are the "
        "most optimistic."
        for row in rows.itertuples()
        if NO_LIFE in str(row.note)
    ]


def service_table(
    rows: pd.DataFrame, protocols: pd.DataFrame, swept: list[str], title: str
) -> Table:
    lines = []
    for _, name, protocol_rows in _blocks(rows[rows.rmse.notna()], protocols, swept):
        true_life = math.exp(min(protocol_rows.truth.iloc[0], 700))
        lines.append([f"{name}: the true life is {seconds_text(true_life)}"])
        for row in protocol_rows.itertuples():
            middle, low, high = life_ratios(row)
            too_long = f"{percent(row.overestimated)} ± {percent(row.overestimated_mcse)}"
            measures = [f"{low} – {high}", fixed(row.rmse), too_long, percent(row.coverage)]
            lines.append([row.estimator, middle, *measures, str(row.failed)])
    header = ["estimator", "median", "5–95%", "RMSE of ln", "overestimated", "cover", "failed"]
    return Table("service_life", title, header, lines, withheld_lives(rows))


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
    notes = [f"It is a lower limit that should hold 95 % of the time {ALL_LAWS}."]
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
    for _, name, protocol_rows in _blocks(failing, protocols, swept):
        for _, row in protocol_rows.iterrows():
            lines.append([name, row.estimator, _reasons_text(row), f"{row.first_failed:.0f}"])
    header = ["protocol", "estimator", "reason", "first such replicate"]
    return Table("failed_fits", "Fits left out of the measures", header, lines, left=3)
