"""The answer and the report of `loss`."""

import math
from typing import Any

import numpy as np
import pandas as pd

from simbench.reading.log import ReadingLog
from simbench.reporting.page import Page, Plot, Section, lazily, versions_line
from simbench.reporting.reading_log import assumptions, columns_table, doubt_text
from simbench.reporting.table import Table, number
from simbench.spectra.tangent import POWER_FREQUENCY
from simbench.units import celsius, format_significant

MOST_TOLD, MOST_LISTED = 6, 40  # curves

figures = lazily("simbench.spectra.figures")


def curve_name(material: str, temperature: float) -> str:
    return ", ".join(
        filter(None, (material, "" if math.isnan(temperature) else celsius(temperature)))
    )


def hertz(frequency: float) -> str:
    for symbol, size in (("MHz", 1e6), ("kHz", 1e3)):
        if frequency >= size:
            return f"{format_significant(frequency / size)} {symbol}"
    return f"{format_significant(frequency)} Hz"


def spread(items: Any, most: int) -> Any:
    """Of a table's rows: at most so many, from the first to the last."""
    return items.iloc[np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def answer(rows: pd.DataFrame, table: pd.DataFrame, log: ReadingLog) -> list[str]:
    fullest = table.columns[table.count() == table.count().max()]
    frequency = min(fullest, key=lambda each: abs(math.log(each / POWER_FREQUENCY)))
    values = [
        f"{number(value)} ({curve_name(*curve)})".removesuffix(" ()")
        for curve, value in spread(table, MOST_TOLD)[frequency].dropna().items()
    ]
    highest = rows.loc[rows.tan_delta.idxmax()]
    where = ", ".join(filter(None, (hertz(highest.frequency), curve_name(*highest.iloc[:2]))))
    return [
        *map(doubt_text, log.doubts),
        *[f"At {hertz(frequency)}, tan δ is {'; '.join(values)}."] * bool(values),
        *_with_heat(table),
        f"It is highest, {number(highest.tan_delta)}, at {where}.",
        *assumptions(log),
    ]


def _with_heat(table: pd.DataFrame) -> list[str]:
    sentences = []
    for material, own in table.groupby(level="material", sort=False):
        trends: dict[str, list[str]] = {}
        for frequency, values in own.items():
            if (steps := np.diff(values.dropna())).size:
                trend = "rises" if (steps > 0).all() else "falls" if (steps < 0).all() else ""
                trends.setdefault(trend or "has no steady trend", []).append(hertz(frequency))
        if told := "; ".join(f"it {trend} at {', '.join(at)}" for trend, at in trends.items()):
            sentences.append(f"As {material or 'the specimen'} gets warmer, {told}.")
    return sentences[:MOST_TOLD]


def loss_page(rows: pd.DataFrame, table: pd.DataFrame, log: ReadingLog) -> Page:
    """`table` has tan δ of each curve at a few frequencies."""
    lines = [
        [curve_name(*curve) or "tan δ", *map(number, values)]
        for curve, values in spread(table, MOST_LISTED).iterrows()
    ]
    notes = ["Between measured frequencies, a value is interpolated on log scales."]
    notes += [f"There are {len(table):,} spectra in all."] * (len(table) > MOST_LISTED)
    values = Table("loss", "tan δ", ["spectrum", *map(hertz, table.columns)], lines, notes)
    plots: list[Any] = []
    if rows.frequency.nunique() > 1 or rows.temperature.nunique() < 2:
        caption = "tan δ against frequency."
        plots.append(Plot("loss_against_frequency", caption, lambda: figures.tangent(rows)))
    if rows.temperature.nunique() > 1:
        caption = "tan δ against temperature."
        plots.append(Plot("loss_against_temperature", caption, lambda: figures.with_heat(table)))
    if rows.real.notna().any():
        caption = "The relative permittivity, as given."
        plots.append(Plot("permittivity", caption, lambda: figures.permittivity(rows)))
    sections = [
        Section("What was read", [columns_table(log)]),
        Section("Dielectric loss", [values, *plots]),
        Section("Versions", [versions_line()], False),
    ]
    return Page("Dielectric loss", answer(rows, table, log), sections)
