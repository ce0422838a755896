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
from simbench.reading.leftovers.unknown_columns import (
    MOST_APART,
    MOST_COLUMNS,
    MOST_LEVELS,
    describes_the_failure,
    each_alone,
    has_a_unit,
    is_a_known_factor,
    is_headed_as_modes,
    not_understood,
    restates_as_a_constant,
)
from simbench.reading.log import IN_DOUBT
from simbench.reading.notation.headers import readings_of, sheet_unit
from simbench.reading.notation.labels import Label, label_of
from simbench.reading.notation.modes import is_a_known_mode
from simbench.reading.options import FIT_MODES_APART
from simbench.reading.targets.measured import HELD, Measured
from simbench.reading.targets.own_protocol import DESCRIBED
from simbench.reading.vocabulary import folded
from simbench.units import RATE, STRESS, Unit, split_quantity

LEVEL = 0.01  # false alarms over all the columns of a sheet
AS_OUTCOMES = "If it says who failed, give it the role `outcome` and its `codes` in a layout"


@dataclass(frozen=True)
class Residuals:
    share: Array  # that would have failed by each record's time, under the fit
    covariates: Array  # that the fit has used already, (records, covariates)


@dataclass(frozen=True)
class Variable:
    """An unused column, in the order of the sample's records."""

    column: Column
    numbers: Array | None  # if its cells are numbers that differ
    codes: Array | None  # each record's level from 0, if it has a few that repeat

    @staticmethod
    def of(column: Column, rows: Array) -> "Variable":
        cells = [column.cells[row] for row in rows.tolist()]
        codes, levels = None, {cell.casefold() for cell in column.cells.distinct}
        if 1 < len(levels) <= min(len(cells) / 2, MOST_LEVELS):
            codes = np.unique([cell.casefold() for cell in cells], return_inverse=True)[1]
        return Variable(column, _numbers(cells), codes)


def omitted_columns(
    table: Table, measured: Measured, residuals: Residuals | None, has_terms: bool = True
) -> list[Doubt]:
    """A doubt for each unused column that explains the lives, acts on them or is not understood.

    `has_terms` says whether the command can take a column as a further stress.
    """
    columns = table.unused[:MOST_COLUMNS] + _series_of_several_groups(table, measured)
    level = LEVEL / max(1, sum(len(column.cells.distinct) > 1 for column in columns))
    doubts = []
    for column in columns:
        if label_of(column.header) > Label.perhaps or restates_as_a_constant(table, column):
            continue
        variable = Variable.of(column, measured.rows)
        if _is_derived(measured.sample, variable):
            continue
        p = _p_of_no_effect(variable, measured, residuals, has_terms) if residuals else 1.0
        if p < level:
            why = f"it explains the {'lives' if has_terms else 'values'} (p = {p:.1g})"
        elif _acts_on_life(variable) or _may_be_a_thickness(table, measured.unit, variable):
            why = "it differs between specimens, and may act on life"
        elif variable.codes is not None and is_headed_as_modes(table, column):
            why = "it may hold modes of failure"
        elif not column.role and (what := not_understood(table, column, has_terms)):
            why = f"it {what}, and may matter"
        else:
            continue
        cause = f"{quoted(column.name)} is not used, but {why}."
        choices, confirm = _choices(table, variable, has_terms), {"ignore": [column.key]}
        remedy = AS_OUTCOMES if _may_be_outcomes(table, column) else ""
        doubts.append(table.doubt(cause, choices, confirm, remedy, column=column.name))
        table.log.columns[column.key] = column.name, "", IN_DOUBT
    return doubts


def _may_be_outcomes(table: Table, column: Column) -> bool:
    """Whether it has two words, of which one is rare, as survivors mostly are."""
    uses = Counter(column.cells)
    has_a_rare_word = len(uses) == 2 and 3 * min(uses.values()) < len(table)
    is_unknown = not (column.cells.are_values or is_constant(table, column))
    return has_a_rare_word and is_unknown and not table.has_outcomes


def _choices(table: Table, variable: Variable, has_terms: bool) -> list[Choice]:
    column = variable.column
    if has_terms and (as_stress := _as_stress(table, column, variable.numbers)):
        return as_stress
    if variable.codes is None:
        return []
    choices = []
    if _may_hold_modes(table, column):
        choices.append(Choice("If they are modes of failure", {"columns": {"mode": column.key}}))
    if describes_the_failure(table, column):
        return choices  # it was found after the test, and so divides no specimens into groups
    materials = [] if table.options.by else [each.key for each in table.all("material")]
    label = "If they were set before the test" if choices else "To compare them"
    choices.append(Choice(label, {"by": [*materials, column.key]}))
    if has_terms and len(choices) == 1:
        choices += each_alone(table, column)
    return choices


def _may_hold_modes(table: Table, column: Column) -> bool:
    if table.has("mode") or table.options.command not in FIT_MODES_APART:
        return False
    known_modes = set(map(folded, filter(is_a_known_mode, column.cells.distinct)))
    return column.mentions("mode") or describes_the_failure(table, column) or len(known_modes) > 1


def _p_of_no_effect(
    variable: Variable, measured: Measured, residuals: Residuals, has_terms: bool
) -> float:
    designs = _designs(variable.codes, variable.numbers, residuals, has_terms)
    if not designs:
        return 1.0
    scores = _scores(residuals.share, measured.sample.failed[0])
    least = min(_p_value(scores, residuals.covariates, design) for design in designs)
    return least * len(designs)  # Bonferroni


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


def _is_derived(sample: Sample, variable: Variable) -> bool:
    """Whether a column only numbers the rows, or follows the times as a rank or logarithm does."""
    numbers = variable.numbers
    if numbers is None or (variable.codes is not None and is_a_known_factor(variable.column)):
        return False
    are_distinct_integers = np.unique(numbers).size == numbers.size and not (numbers % 1).any()
    are_serials = are_distinct_integers and np.ptp(numbers) < 3 * numbers.size
    if are_serials and not has_a_unit(variable.column):
        return True
    has_groups = 2 * len(sample.protocol.groups) <= numbers.size
    steps_by_group = []
    for group in sample.protocol.slices if has_groups else [slice(None)]:
        failed = sample.failed[0, group]
        by_time = np.argsort(sample.time[0, group][failed], kind="stable")
        steps_by_group.append(np.diff(numbers[group][failed][by_time]))
    steps = np.concatenate(steps_by_group)
    return bool(steps.size and max((steps > 0).mean(), (steps < 0).mean()) > 0.85)


def _acts_on_life(variable: Variable) -> bool:
    """Whether a column is a known factor of life, and varies enough to matter."""
    column, numbers = variable.column, variable.numbers
    if not is_a_known_factor(column):
        return False
    if numbers is None:
        return variable.codes is not None
    least_range = 8 if column.kind == "temperature" else 0.3 * np.abs(numbers).max()
    is_only_watched = variable.codes is None and column.mentions("monitored")
    return bool(np.ptp(numbers) >= least_range) and not is_only_watched


def _may_be_a_thickness(table: Table, unit: Unit | None, variable: Variable) -> bool:
    """Under a voltage any length matters, as a few per cent of thickness change life a lot."""
    under_voltage = unit is not None and unit.kind == "voltage"
    is_length = variable.numbers is not None and variable.column.kind == "length"
    return under_voltage and is_length and "thickness" not in table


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
        return [
            Choice(f"As the {role}", {"columns": {role: column.key}})
            for role in ("start", "rate", "rise")
            if column.kind in table.roles[role].kinds and role not in table
        ]
    if numbers is None:
        return []
    is_quantity = has_a_unit(column) or column.mentions("factor")
    if not is_quantity and np.unique(numbers).size <= MOST_APART:
        return []  # a few bare numbers are names, such as batch 1 and batch 2
    role = {"temperature": "temperature", "length": "thickness"}.get(column.kind)
    if role and role not in table:
        return [Choice(f"As the {role}", {"columns": {role: column.key}})]
    key = "_".join(folded(readings_of(column.name)[0][0]).split()[:2]) or "other"
    key = f"other_{key}" if key in table.roles and key != "frequency" else key
    term = "power" if (numbers > 0).all() else "linear"
    return [Choice("As a stress", {"terms": {key: term}, "columns": {key: column.key}})]
