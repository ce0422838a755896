"""Unused columns that may matter, by an F test on the fit's residuals or by their look."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from simbench.choices import Choice, Doubt
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.model.sample import Sample
from simbench.reading.apply.arrange import is_constant
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.leftovers.rows import ways_out
from simbench.reading.log import IN_DOUBT
from simbench.reading.notation.headers import readings_of, sheet_unit
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.targets.measured import HELD, Measured
from simbench.reading.targets.own_protocol import DESCRIBED
from simbench.reading.vocabulary import folded, mentions
from simbench.units import RATE, STRESS, Unit, split_quantity

LEVEL = 0.01  # false alarms over all the columns of a sheet
MOST_LEVELS = 20
MOST_APART = 4  # levels that are each fitted on their own


@dataclass(frozen=True)
class Residuals:
    share: Array  # that would have failed by each record's time, under the fit
    covariates: Array  # that the fit has used already, (records, covariates)


def omitted_columns(
    table: Table, measured: Measured, residuals: Residuals | None, has_terms: bool = True
) -> list[Doubt]:
    """A doubt for each unused column that explains the lives, acts on them or is not understood.

    `has_terms` says whether the command can take a column as a further stress.
    """
    columns = table.unused[:50] + _series_of_several_groups(table, measured)
    varying = sum(len(column.cells.distinct) > 1 for column in columns)
    doubts = []
    for column in columns:
        cells = [column.cells[row] for row in measured.rows.tolist()]
        numbers = _numbers(cells)
        levels, codes = np.unique([cell.casefold() for cell in cells], return_inverse=True)
        is_setting = 2 * levels.size <= len(cells) and 1 < levels.size <= MOST_LEVELS
        if numbers is not None and _is_derived(measured.sample, numbers):
            continue
        if label_of(column.header) > Label.perhaps or (
            is_constant(table, column) and _restates(table, column)
        ):
            continue
        p = 1.0
        if residuals and (is_setting or numbers is not None):
            designs = _designs(codes if is_setting else None, numbers, residuals, has_terms)
            scores = _scores(residuals.share, measured.sample.failed[0])
            p = min(_p_value(scores, residuals.covariates, design) for design in designs)
            p *= len(designs)  # Bonferroni
        is_known_factor = is_setting and _acts_on_life(column, numbers)
        if p < LEVEL / max(varying, 1):
            why = f"it explains the {'lives' if has_terms else 'values'} (p = {p:.1g})"
        elif is_known_factor or (
            numbers is not None and _may_be_a_thickness(table, measured.unit, column)
        ):
            why = "it differs between specimens, and may act on life"
        elif not column.role and (what := not_understood(table, column, has_terms)):
            why = f"it {what}, and may matter"
        else:
            continue
        choices = _as_stress(table, column, numbers) if has_terms else []
        if not choices and is_setting:
            names = [each.key for each in table.all("material") if not table.options.by]
            choices = [Choice("To compare them", {"by": [*names, column.key]})]
            choices += _each_alone(table, column) if has_terms else []
        cause = f"{quoted(column.name)} is not used, but {why}."
        doubts.append(table.doubt(cause, choices, {"ignore": [column.key]}, column=column.name))
        table.log.columns[column.key] = column.name, "", IN_DOUBT
    return doubts


def not_understood(table: Table, column: Column, protocol_matters: bool = False) -> str:
    """What makes an unused column a doubt: a unit, or a few repeated values. Or nothing.

    IDs, dates and remarks are understood. So is what was only watched, such as a leakage
    current; what every row shares; and another name for a column that is read.
    """
    name, unit_text = readings_of(column.header)[0]
    filled = [cell for cell in column.cells[:2000] if cell]
    uses = Counter(filled)
    is_known = any(
        mentions(name, topic) for topic in ("remarks", "circumstance", "monitored", "aside")
    )
    if is_known or label_of(column.header) or column.kind == "stamp" or not filled:
        return ""
    if len(column.cells.distinct) == 1:
        is_setting = (
            protocol_matters and column.kind in (*STRESS, *RATE) and table.has("rate", "dwell")
        )
        return "has a unit" if is_setting else ""
    if column.cells.are_values and (unit_text or column.kind):
        known_factor = column.kind in ("temperature", "frequency", "length") or column.mentions(
            "factor"
        )
        return "" if known_factor or _restates(table, column) else "has a unit"
    is_prose = not column.cells.are_values and max(len(cell.split()) for cell in uses) > 2
    if 2 * len(uses) > len(filled) or len(uses) > MOST_LEVELS or (is_prose and "" in column.cells):
        return ""
    return (
        ""
        if _restates(table, column) or _numbers_the_rows(table, column)
        else "has a few repeated values"
    )


def _restates(table: Table, column: Column) -> bool:
    """Whether each of its values goes with one value of a column that is read, or of all settings."""
    read = [each.cells[:2000] for each in table.columns if each.role]
    settings = [each.cells[:2000] for each in table.columns if each.role and not each.cells.vary]
    cells = column.cells[:2000]
    return any(
        len({*zip(cells, other, strict=True)}) == len({*cells}) == len({*other}) < len(cells)
        for other in (*read, list(zip(*settings, strict=True)) or cells[:0])
        if other
    )


def _numbers_the_rows(table: Table, column: Column) -> bool:
    """Whether it numbers the specimens anew in each group, so that it never repeats within one."""
    roles = ("stress", "rate", "level", "dwell", "temperature", "material", "group")
    settings = [each.cells for each in table.all(*roles) if not each.cells.vary]
    rows = list(zip(column.cells, table.part_of.tolist(), *settings, strict=True))
    return len(set(rows)) == len(rows) and len(column.cells.distinct) > 2


def _designs(
    codes: Array | None, numbers: Array | None, residuals: Residuals, has_terms: bool
) -> list[Array]:
    """The ways in which a column could act, as design matrices. `codes` number its levels."""
    designs = []
    if codes is not None:
        indicators = np.eye(codes.max() + 1)[codes][:, 1:]
        designs.append(indicators)
        if has_terms and codes.max() < MOST_APART:  # a life line for each level
            designs.append(np.hstack([indicators * x[:, None] for x in residuals.covariates.T[:2]]))
    if numbers is not None:
        designs.append(numbers[:, None])
    return designs


def _series_of_several_groups(table: Table, measured: Measured) -> list[Column]:
    """The `group` column, if its names each span several stresses and so may be materials."""
    if "group" not in table or measured.sample.protocol.name not in (HELD, DESCRIBED):
        return []
    names = table["group"].cells.distinct
    spans = 2 * len(names) <= len(measured.sample.protocol.groups)
    return [table["group"]] if spans and not table["group"].meaning.fill_down else []


def _numbers(cells: list[str]) -> Array | None:
    """The cells as numbers, with their mean in any gaps. None if few are numbers, or all equal."""
    value_of = dict.fromkeys(cells, np.nan)
    for cell in value_of:
        number, unit_text = split_quantity(cell.replace(",", ".")) or (np.nan, "")
        if not re.search(r"\d", unit_text):
            value_of[cell] = number * getattr(sheet_unit(unit_text), "factor", 1)
    values = np.array([value_of[cell] for cell in cells])
    if np.isnan(values).mean() > 0.2 or np.nanmin(values) == np.nanmax(values):
        return None
    return np.where(np.isnan(values), np.nanmean(values), values)


def _is_derived(sample: Sample, numbers: Array) -> bool:
    """Whether a column only numbers the rows, or follows the times as a rank or logarithm does."""
    are_distinct_integers = np.unique(numbers).size == numbers.size and not (numbers % 1).any()
    if are_distinct_integers and np.ptp(numbers) < 3 * numbers.size:
        return True
    has_groups = 2 * len(sample.protocol.groups) <= numbers.size
    steps_by_group = []
    for group in sample.protocol.slices if has_groups else [slice(None)]:
        failed = sample.failed[0, group]
        by_time = np.argsort(sample.time[0, group][failed], kind="stable")
        steps_by_group.append(np.diff(numbers[group][failed][by_time]))
    steps = np.concatenate(steps_by_group)
    return bool(steps.size and max((steps > 0).mean(), (steps < 0).mean()) > 0.85)


def _acts_on_life(column: Column, numbers: Array | None) -> bool:
    """Whether a column is a known factor of life, and varies enough to matter."""
    if numbers is not None:
        least_range = 8 if column.kind == "temperature" else 0.3 * np.abs(numbers).max()
        if np.ptp(numbers) < least_range:
            return False
    return column.kind in ("temperature", "frequency", "length") or column.mentions("factor")


def _may_be_a_thickness(table: Table, unit: Unit | None, column: Column) -> bool:
    """Under a voltage any length matters, as a few per cent of thickness change life a lot."""
    under_voltage = unit is not None and unit.kind == "voltage"
    return under_voltage and "thickness" not in table and column.kind == "length"


def _scores(share: Array, failed: Array) -> Array:
    """The residuals as normal scores. A survivor gets the median of the lives beyond its own."""
    from scipy.special import ndtri

    return np.asarray(ndtri(np.where(failed, share, (1 + share) / 2).clip(1e-4, 1 - 1e-4)))


def _p_value(scores: Array, covariates: Array, design: Array) -> float:
    """The F test of adding `design` to a linear model of the scores."""
    from scipy.special import fdtrc

    def misfit(columns: Array) -> tuple[float, int]:
        columns = columns / (np.abs(columns).max(axis=0) + 1e-300)
        solution, _, rank, _ = np.linalg.lstsq(columns, scores, rcond=1e-7)
        return float(((scores - columns @ solution) ** 2).sum()), int(rank)

    misfit_without, rank_without = misfit(covariates)
    misfit_with, rank_with = misfit(np.hstack([covariates, design]))
    added, left = rank_with - rank_without, scores.size - rank_with  # degrees of freedom
    if added < 1 or left < 1:
        return 1.0
    ratio = max(misfit_without - misfit_with, 0) / added / (misfit_with / left + 1e-300)
    return float(fdtrc(added, left, ratio))


def _as_stress(table: Table, column: Column, numbers: Array | None) -> list[Choice]:
    """The choices of reading this column as a setting or a further stress, if its cells allow."""
    if column.kind in (*STRESS, *RATE):
        roles = [
            role for role in ("start", "rate", "rise") if column.kind in table.roles[role].kinds
        ]
        return [
            Choice(f"As the {k}", {"columns": {k: column.key}}) for k in roles if k not in table
        ]
    if numbers is None:
        return []
    has_unit = column.kind or readings_of(column.header)[0][1]
    if not has_unit and not column.mentions("factor") and np.unique(numbers).size <= MOST_APART:
        return []  # a few bare numbers are names, such as batch 1 and batch 2
    role = {"temperature": "temperature", "length": "thickness"}.get(column.kind)
    if role and role not in table:
        return [Choice(f"As the {role}", {"columns": {role: column.key}})]
    key = "_".join(folded(readings_of(column.name)[0][0]).split()[:2]) or "other"
    key = f"other_{key}" if key in table.roles and key != "frequency" else key
    term = "power" if (numbers > 0).all() else "linear"
    return [Choice("As a stress", {"terms": {key: term}, "columns": {key: column.key}})]


def _each_alone(table: Table, column: Column) -> list[Choice]:
    """A choice for each level, which skips the lines of the others."""
    levels = {cell.casefold(): cell for cell in reversed(column.cells)}
    if len(levels) > MOST_APART or not ways_out(table):
        return []
    return [
        Choice(
            f"For {quoted(levels[level])} alone",
            {
                "skip": table.lines_of(
                    k for k, c in enumerate(column.cells) if c.casefold() != level
                ).option
            },
        )
        for level in sorted(levels)
    ]


def doubt_unknown_columns(table: Table) -> None:
    """For an instrument's file. Its other readings are understood, but a few repeated values are not."""
    for column in table.unused[:50]:
        if not column.cells.are_values and not_understood(table, column):
            cause = f"{quoted(column.name)} is not used, but it has a few repeated values, and may matter."
            table.doubt_column(cause, column, *_each_alone(table, column))
