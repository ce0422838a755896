"""The answer and the report of `loss`."""

import math

import numpy as np
import pandas as pd

from simbench.jobs.answer import Answer
from simbench.model.arrays import Array
from simbench.reading.log import ReadingLog
from simbench.reporting.reading_log import assumptions, columns_table, what_was_read, with_outcomes
from simbench.reporting.sections import Plot, Section, lazily
from simbench.reporting.table import Table, counted, number
from simbench.units import celsius, format_significant

MOST_IN_ANSWER = 12  # curves
MOST_LISTED = 40  # curves in the report

figures = lazily("simbench.spectra.figures")


def curve_name(material: str, temperature: float) -> str:
    if math.isnan(temperature):
        return material
    return joined(material, celsius(temperature))


def joined(*parts: str) -> str:
    """The parts that are not empty, with commas between them."""
    return ", ".join(part for part in parts if part)


def hertz(frequency: float) -> str:
    for symbol, size in (("MHz", 1e6), ("kHz", 1e3)):
        if frequency >= size:
            return f"{format_significant(frequency / size)} {symbol}"
    return f"{format_significant(frequency)} Hz"


def spread(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many of the table's rows, evenly spaced from the first to the last."""
    return table.iloc[np.unique(np.linspace(0, len(table) - 1, most).round().astype(int))]


def loss_answer(rows: pd.DataFrame, table: pd.DataFrame, log: ReadingLog) -> Answer:
    """`table` has tan δ of each curve at a few frequencies."""
    highest = rows.loc[rows.tan_delta.idxmax()]
    where = joined(hertz(highest.frequency), curve_name(highest.material, highest.temperature))
    peak = f"tan δ is highest, {number(highest.tan_delta)}, at {where}."
    result: list[str | Table] = [_values_table(table, "loss", MOST_IN_ANSWER), peak]
    notes = [what_was_read(log, counted(len(rows), "measurement")), *assumptions(log)]
    notes.append("Between measured frequencies, a value is interpolated on log scales.")
    trends = _temperature_trends(table)
    if len(trends) == 1:
        result += trends
    else:
        notes += trends
    return Answer(result, with_outcomes(log.doubts), notes)


def _values_table(table: pd.DataFrame, name: str, most: int) -> Table:
    lines = [
        [curve_name(*curve) or "tan δ", *map(number, values)]
        for curve, values in spread(table, most).iterrows()
    ]
    notes = [f"There are {len(table):,} spectra in all."] if len(table) > most else []
    return Table(name, "tan δ", ["spectrum", *map(hertz, table.columns)], lines, notes)


def _temperature_trends(table: pd.DataFrame) -> list[str]:
    """A sentence for each material that was measured at several temperatures."""
    sentences = []
    for material, curves in table.groupby(level="material", sort=False):
        frequencies_by_trend: dict[str, list[str]] = {}
        for frequency, values in curves.items():
            if (steps := np.diff(values.dropna())).size:
                frequencies_by_trend.setdefault(_trend(steps), []).append(hertz(frequency))
        clauses = [
            f"it {trend} at {', '.join(frequencies)}"
            for trend, frequencies in frequencies_by_trend.items()
        ]
        if clauses:
            sentences.append(f"As {material or 'the specimen'} gets warmer, {'; '.join(clauses)}.")
    return sentences[:MOST_LISTED]


def _trend(steps: Array) -> str:
    if (steps > 0).all():
        return "rises"
    if (steps < 0).all():
        return "falls"
    return "has no steady trend"


def loss_sections(rows: pd.DataFrame, table: pd.DataFrame, log: ReadingLog) -> list[Section]:
    blocks: list[str | Table | Plot] = []
    if len(table) > MOST_IN_ANSWER:
        blocks.append(_values_table(table, "more_spectra", MOST_LISTED))
    if rows.frequency.nunique() > 1 or rows.temperature.nunique() < 2:
        caption = "tan δ against frequency."
        blocks.append(
            Plot("loss_against_frequency", caption, lambda: figures.against_frequency(rows))
        )
    if rows.temperature.nunique() > 1:
        caption = "tan δ against temperature."
        blocks.append(
            Plot("loss_against_temperature", caption, lambda: figures.against_temperature(table))
        )
    if rows.real.notna().any():
        caption = "The relative permittivity, as given."
        blocks.append(Plot("permittivity", caption, lambda: figures.permittivity(rows)))
    return [
        Section("Dielectric loss", blocks),
        Section("What was read", [columns_table(log)]),
    ]
