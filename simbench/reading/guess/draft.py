"""Draft a layout, in stages. The rules of one stage all see the same table, in any order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simbench.reading.apply.arrange import arrange, is_constant, with_meanings
from simbench.reading.apply.gather import Source, gather
from simbench.reading.apply.table import Table
from simbench.reading.edits import column_edits, unit_edits, with_row_options
from simbench.reading.guess import (
    counts,
    headings,
    instruments,
    materials,
    notation,
    notes,
    outcomes,
    rows,
    settings,
    staircases,
    strengths,
    summaries,
    times,
    wide,
)
from simbench.reading.guess.blocks import find_blocks
from simbench.reading.guess.names import by_headers
from simbench.reading.guess.proposal import Proposal, Rule, resolve, with_proposals
from simbench.reading.layout import Layout, Meaning


@dataclass(frozen=True)
class Stage:
    question: str
    rules: Sequence[Rule]
    shapes: bool = False  # it decides which cells make up the table, and not what they mean
    by_block: bool = False


WORDS = Stage(
    "Which rows do their words show to be no data?",
    [
        rows.comments,
        rows.repeated_headers,
        rows.other_tables,
        summaries.labelled_summaries,
        rows.notes,
    ],
    shapes=True,
    by_block=True,
)
FOOTNOTES = replace(WORDS, question="Which rows do their places show?", rules=[rows.footnotes])
NUMBERS = replace(
    FOOTNOTES, rules=[rows.footnotes, summaries.foreign_summaries, summaries.unlabelled_means]
)
HEADINGS = Stage(
    "What do headings say?", [headings.worksheet_names, headings.headings], shapes=True
)
SETS = Stage(
    "Does a row hold several specimens?",
    [
        *(wide.readouts, wide.repeated_columns, wide.a_column_for_each_level, wide.tick_marks),
        *(wide.a_column_for_each_specimen, wide.a_column_for_each_material, wide.survivors_beside),
    ],
    shapes=True,
    by_block=True,
)
GROUPS = replace(
    SETS, rules=[*SETS.rules, strengths.a_row_for_each_group, strengths.a_column_for_each_group]
)
UNITS = [notation.unit_columns, notation.units_in_notes, notation.columns_of_other_blocks]
NOTATION = Stage(
    "How are the values written?",
    [
        *(*UNITS, notation.multiples_of_the_rating, notation.dates_with_clocks),
        *(notation.several_lives_in_a_cell, notation.marks_in_notes, notation.typed_minutes),
        *(times.words_for_an_end, times.survivors_times, times.days_hours_and_minutes),
        *(notes.legends, notes.list_of_steps, staircases.a_row_for_each_step),
    ],
)
STATED = Stage("What do the notes state?", [notes.protocol_in_words, times.time_to_give_up])
CELLS = Stage(
    "What do the cells show a column to be?",
    [
        *(settings.settings_by_their_levels, settings.roles_whose_unit_is_given),
        *(settings.bare_settings, settings.thickness, times.cycles, times.one_of_several_times),
        *(staircases.times_of_a_staircase, staircases.dwell_as_a_name),
        *(counts.counts_of_outcomes, counts.numbers_under_a_count),
    ],
)
PARTNERS = Stage(
    "Which roles need a partner?",
    [settings.settings_that_do_not_belong, times.clocks_by_their_cells],
)
LIFE = Stage(
    "Which columns give the life, and whose is it?",
    [
        *(times.the_life, materials.materials, settings.field_beside_voltage),
        *(settings.unneeded_frequency, settings.settings_given_once),
    ],
)
ENDS = Stage(
    "How did each specimen end?",
    [
        *(outcomes.outcomes, counts.counts_by_their_cells, counts.a_table_of_summaries),
        *(times.pauses, times.time_after_the_rise, materials.names_given_once, materials.spellings),
    ],
)
IMPLIED = Stage("What do the rows imply?", [staircases.implied_staircase, times.spells])
PLAIN = [WORDS, FOOTNOTES, Stage("Where are the units?", UNITS)]
STAGES = {
    "specimens": [
        WORDS,
        NUMBERS,
        HEADINGS,
        SETS,
        NOTATION,
        STATED,
        CELLS,
        PARTNERS,
        LIFE,
        ENDS,
        IMPLIED,
    ],
    "values": [
        *(WORDS, NUMBERS, HEADINGS, GROUPS, NOTATION),
        replace(STATED, rules=[*STATED.rules, strengths.the_field_before_the_voltage]),
        Stage("Are the values strengths?", [strengths.strengths_or_times]),
        Stage("What names the groups?", [strengths.names_of_groups, strengths.flashovers]),
        *(CELLS, PARTNERS, LIFE, ENDS, replace(IMPLIED, rules=[times.spells])),
    ],
    "record": [
        *PLAIN,
        Stage(
            "What tells the time?",
            [instruments.the_clock, instruments.a_load_beside_the_temperature],
        ),
    ],
    "scan": [*PLAIN[:2], replace(SETS, rules=[instruments.a_grid_of_charges]), PLAIN[2]],
    "spectra": [
        *(*PLAIN[:2], HEADINGS, replace(SETS, rules=[instruments.columns_for_each_temperature])),
        Stage("Whose spectra are they?", [*UNITS, instruments.spectra_of_each_material]),
    ],
    "protocols": [*PLAIN, Stage("Is a `D` the thickness?", [settings.thickness])],
    "readings": PLAIN,
    "training": PLAIN,
}


def guess(source: Source, kind: str) -> tuple[Layout, Table, list[Proposal]]:
    """The layout, the table that it gathers, and the proposals that it rests on."""
    blocks, refusal = find_blocks(source, kind)
    layout = with_row_options(Layout(blocks=blocks), source)
    gathered, accepted = gather(source, layout), [Proposal(refusal=refusal)]
    is_named = False
    for stage in STAGES[kind]:
        if not stage.shapes and not is_named:
            layout, is_named = _named(gathered, layout), True
        # Until the table has its shape, the headers' roles are only for the rules to look at.
        table = arrange(gathered, layout if is_named else _named(gathered, layout))
        views = (
            _blocks_of(table, stage is WORDS or stage.rules[0] is rows.footnotes)
            if stage.by_block
            else [table]
        )
        proposals = [p for view in views if len(view) for rule in stage.rules for p in rule(view)]
        rows.forget_suspects()
        chosen = resolve(table, proposals) if is_named else _resolve_shapes(table, proposals)
        accepted += chosen
        layout = with_proposals(layout, chosen)
        if is_named:
            layout = layout.with_meanings(
                unit_edits(with_meanings(gathered, layout), source.options)
            )
        if any(proposal.rows or proposal.sets or proposal.block_constants for proposal in chosen):
            del table, views, gathered  # before they are made again, as they may be large
            gathered = gather(source, layout)
    return _tidied(gathered, layout), gathered, accepted


def _resolve_shapes(table: Table, proposals: list[Proposal]) -> list[Proposal]:
    """Blocks are resolved apart, as two may each have a column of one role."""
    blocks = sorted({block for proposal in proposals for block in proposal.sets})
    groups = [[p for p in proposals if block in p.sets] for block in blocks]
    groups.append([proposal for proposal in proposals if not proposal.sets])
    return [proposal for group in groups for proposal in resolve(table, group)]


def _named(gathered: Table, layout: Layout) -> Layout:
    """With the roles that the user gives, and then those that the headers do."""
    options = gathered.options
    layout = layout.with_meanings(column_edits(with_meanings(gathered, layout), options))
    table = with_meanings(gathered, layout)
    meanings = {key: Meaning(**edit) for key, edit in by_headers(table).items()}
    constants = {c.key: c.meaning for c in table.columns if is_constant(table, c) and c.role}
    layout = layout.changed(columns=constants | meanings | layout.columns)
    return layout.with_meanings(unit_edits(with_meanings(gathered, layout), options))


def _blocks_of(table: Table, cells_only: bool) -> Iterator[Table]:
    """Each block as a table of its own. With `cells_only`, it has no constants."""
    for number, part in enumerate(table.parts):
        keys = part.indices.keys() if cells_only else part.keys | table.layout.constants.keys()
        block = replace(table, columns=[column for column in table.columns if column.key in keys])
        if len(table.parts) > 1:
            block = block.taking(np.flatnonzero(table.part_of == number))
            columns = sorted(
                block.columns, key=lambda column: part.indices.get(column.key, 1 << 20)
            )
            on_sheet = [note for note in table.notes if note.place[0] == part.sheet]
            block = replace(
                block, columns=columns, parts=[part], part_of=block.part_of * 0, notes=on_sheet
            )
        yield block


def _tidied(gathered: Table, layout: Layout) -> Layout:
    """List every filled column in the sheet's order, and no constant that is just what it says."""
    plain = arrange(gathered, layout.changed(columns={}))
    default = {column.key: column.meaning for column in plain.columns if is_constant(plain, column)}
    columns = {}
    for column in arrange(gathered, layout).columns:
        meaning = layout.columns.get(column.key, column.meaning if column.role else Meaning())
        if meaning.role and not gathered.roles[meaning.role].kinds and meaning.role != "cycles":
            meaning = meaning.changed(unit=meaning.unit if "tan_delta" in gathered.roles else "")
        is_implied = is_constant(plain, column) and meaning.role == column.header
        if not (is_implied and meaning in (default.get(column.key), Meaning(role=column.header))):
            columns |= (
                {column.key: meaning} if column.header or any(column.cells) or meaning.role else {}
            )
    return layout.changed(columns=columns)
