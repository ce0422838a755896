"""Unused columns that explain the lives, by an F test on the fit's residuals."""

import re
from dataclasses import dataclass

import numpy as np

from simbench.choices import Choice, Doubt
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.model.sample import Sample
from simbench.reading.apply.table import DataTable
from simbench.reading.log import CONFIRM
from simbench.reading.notation.headers import kind_of_unit, name_and_unit, readings_of, sheet_unit
from simbench.reading.options import line_list
from simbench.reading.targets.measured import HELD, Measured
from simbench.reading.targets.own_protocol import DESCRIBED
from simbench.reading.words import any_word, folded
from simbench.units import Unit, split_quantity

LEVEL = 0.01  # false alarms over all the columns of a sheet
MOST_LEVELS = 20
MOST_APART = 4  # levels that are each fitted on their own
# Settings that are known to act on life. These are a doubt even where the data cannot show it.
FACTORS = any_word(
    r"materials?|compound|formulation|filler|conditions?|treatment|supplier|polarity|waveform"
    r"|humidity|rh|freq\w*|pressure|temp\w*|werkstoff|材料"
)


@dataclass(frozen=True)
class Residuals:
    share: Array  # that would have failed by each record's time, under the fit
    covariates: Array  # that the fit has used already, (records, covariates)


def omitted_columns(
    table: DataTable, measured: Measured, residuals: Residuals | None, has_terms: bool = True
) -> list[Doubt]:
    """A doubt for each unused column that explains the lives, or is known to act on them.

    `has_terms` says whether the command can take a column as a further stress.
    """
    indices = table.unused()[:50] + _series_of_several_groups(table, measured)
    columns = {k: [table.cells[k][row] for row in measured.rows] for k in indices}
    columns = {k: cells for k, cells in columns.items() if len(set(cells)) > 1}
    doubts = []
    for index, cells in columns.items():
        name, numbers = table.name(index), _numbers(cells)
        levels, codes = np.unique([cell.casefold() for cell in cells], return_inverse=True)
        is_setting = 2 * levels.size <= len(cells) and levels.size <= MOST_LEVELS
        if numbers is None and not is_setting:
            continue
        if numbers is not None and _is_derived(measured.sample, numbers):
            continue
        p = 1.0
        if residuals:
            designs = _designs(codes if is_setting else None, numbers, residuals, has_terms)
            scores = _scores(residuals.share, measured.sample.failed[0])
            p = min(_p_value(scores, residuals.covariates, design) for design in designs)
            p *= len(designs)  # Bonferroni
        is_known_factor = is_setting and _acts_on_life(name, cells, numbers)
        if p < LEVEL / len(columns):
            why = f"it explains the {'lives' if has_terms else 'values'} (p = {p:.1g})"
        elif is_known_factor or _may_be_a_thickness(table, measured.unit, name, cells):
            why = "it differs between specimens, and may act on life"
        else:
            continue
        choices = _as_stress(table, name, cells, numbers) if has_terms else []
        if not choices:
            choices = _as_materials(table, name) if is_setting else []
            if has_terms:
                choices += _each_alone(np.array(table.lines)[measured.rows], cells, codes)
        choices = [*filter(table.options.offers, choices), Choice(CONFIRM, {"ignore": [name]})]
        cause = f"{quoted(name)} is not used, but {why}."
        doubts.append(Doubt(cause, choices, file=table.file, column=name))
        table.log.columns[index] = name, "", "in doubt"
    return doubts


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


def _series_of_several_groups(table: DataTable, measured: Measured) -> list[int]:
    """The `group` column, if its names each span several stresses and so may be materials."""
    if "group" not in table or measured.sample.protocol.name not in (HELD, DESCRIBED):
        return []
    cells = table.texts("group")
    spans = "" not in cells and 2 * len(set(cells)) <= len(measured.sample.protocol.groups)
    return [table.index_of("group")] if spans else []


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


def _unit_kind(name: str, cells: list[str]) -> str:
    text = name_and_unit(name)[1] or (split_quantity(cells[0].replace(",", ".")) or (0, ""))[1]
    return kind_of_unit(text)


def _acts_on_life(name: str, cells: list[str], numbers: Array | None) -> bool:
    """Whether a column is a known factor of life, and varies enough to matter."""
    kind = _unit_kind(name, cells)
    if numbers is not None:
        least_range = 8 if kind == "temperature" else 0.3 * np.abs(numbers).max()
        if np.ptp(numbers) < least_range:
            return False
    return kind in ("temperature", "frequency", "length") or bool(FACTORS.search(folded(name)))


def _may_be_a_thickness(table: DataTable, unit: Unit | None, name: str, cells: list[str]) -> bool:
    """Under a voltage any length matters, as a few per cent of thickness change life a lot."""
    under_voltage = unit is not None and unit.kind == "voltage"
    return under_voltage and "thickness" not in table and _unit_kind(name, cells) == "length"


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


def _as_stress(
    table: DataTable, name: str, cells: list[str], numbers: Array | None
) -> list[Choice]:
    """The choice of fitting this column as a further stress, if its cells allow that."""
    if numbers is None:
        return []
    kind = _unit_kind(name, cells)
    if not kind and not FACTORS.search(folded(name)) and np.unique(numbers).size <= MOST_APART:
        return []  # a few bare numbers are names, such as batch 1 and batch 2
    role = {"temperature": "temperature", "length": "thickness"}.get(kind)
    if role and role not in table:
        return [Choice(f"As the {role}", {"columns": {role: name}})]
    key = "_".join(folded(readings_of(name)[0][0]).split()[:2]) or "other"
    key = f"other_{key}" if key in table.roles and key != "frequency" else key
    term = "power" if (numbers > 0).all() else "linear"
    return [Choice("As a stress", {"terms": {key: term}, "columns": {key: name}})]


def _as_materials(table: DataTable, name: str) -> list[Choice]:
    if "material" in table and not table.options.by:
        return [Choice("To compare them", {"by": [table.header_of("material"), name]})]
    return [Choice("To compare them", {"by": [name]})]


def _each_alone(lines: Array, cells: list[str], codes: Array) -> list[Choice]:
    """A choice for each level, which skips the lines of the others."""
    shares_lines = np.unique(lines).size < lines.size
    if codes.max() >= MOST_APART or shares_lines:
        return []
    return [
        Choice(
            f"For {quoted(cells[int((codes == k).argmax())])} alone",
            {"skip": [line_list(lines[codes != k].tolist())]},
        )
        for k in range(codes.max() + 1)
    ]
