"""Draft a layout: ask each stage's rules for proposals, and work in those that hold."""

from dataclasses import replace

import numpy as np

from simbench.reading.apply.arrange import arrange, is_constant, with_meanings
from simbench.reading.apply.gather import Source, gather
from simbench.reading.apply.table import Table
from simbench.reading.edits import column_edits, unit_edits, with_row_options
from simbench.reading.guess.blocks import find_blocks
from simbench.reading.guess.names import by_headers
from simbench.reading.guess.proposal import Proposal, resolve, with_proposals
from simbench.reading.guess.stages import STAGES, Stage
from simbench.reading.layout import Layout, Meaning
from simbench.reading.lines import Lines, Place


def guess(source: Source, kind: str) -> tuple[Layout, Table, list[Proposal]]:
    """The layout, the table that it gathers, and the proposals that it rests on."""
    blocks, refusal = find_blocks(source, kind)
    layout = with_row_options(Layout(blocks=blocks), source)
    gathered, accepted = gather(source, layout), [Proposal(refusal=refusal)]
    for stage in (stage for stage in STAGES[kind] if stage.decides != "meanings"):
        # Until the table has its shape, the headers' roles are only for the rules to look at.
        chosen = _chosen(stage, arrange(gathered, _named(gathered, layout)))
        accepted += chosen
        if (shaped := with_proposals(layout, chosen)) != layout:
            del gathered  # it may be large
            layout, gathered = shaped, gather(source, shaped)
    layout = _named(gathered, layout)
    for stage in (stage for stage in STAGES[kind] if stage.decides == "meanings"):
        chosen = _chosen(stage, arrange(gathered, layout))
        accepted += chosen
        layout = _with_given_units(gathered, with_proposals(layout, chosen))
    return _tidied(gathered, layout), gathered, accepted


def doubt_unlisted_rows(source: Source, table: Table, kind: str) -> Lines:
    """Doubt the rows that a given layout reads as data, and that a guess would set aside.

    Next week's sheet may have a new mean or a new note. The table stays as the layout says.
    """
    view = table
    if any(block.sets for block in table.layout.blocks):  # the rules look at whole lines
        blocks = [block.changed(sets=[]) for block in table.layout.blocks]
        layout = table.layout.changed(blocks=blocks, columns={})
        gathered = gather(source, layout)
        view = arrange(gathered, _named(gathered, layout))
    places: set[Place] = set()
    for stage in (stage for stage in STAGES[kind] if stage.decides == "rows"):
        for proposal in _chosen(stage, view):
            places |= proposal.rows.keys()
            if proposal.doubt:
                table.log.doubts.append(proposal.doubt)
    if rows := table.rows_at(places):
        cause = "The layout counts {} as data, which looks like a summary or a note."
        table.doubt_rows(cause, rows, "skip")
    return table.lines_of(rows)


def _chosen(stage: Stage, table: Table) -> list[Proposal]:
    views = [table]
    if stage.decides in ("rows", "sets"):
        views = [_block(table, k, stage.decides == "sets") for k in range(len(table.parts))]
    chosen = []
    for view in filter(len, views):
        chosen += resolve(view, [proposal for rule in stage.rules for proposal in rule(view)])
    return chosen


def _block(table: Table, number: int, with_constants: bool) -> Table:
    """One block as a table of its own."""
    part = table.parts[number]
    by_key = {column.key: column for column in table.columns}
    columns = [by_key[key] for key in part.indices]
    if with_constants:
        keys = (part.keys | table.layout.constants.keys()) - part.indices.keys()
        columns += [column for column in table.columns if column.key in keys]
    block = replace(table, columns=columns)
    if len(table.parts) == 1:
        return block
    block = block.taking(np.flatnonzero(table.part_of == number))
    notes = [note for note in table.notes if note.place[0] == part.sheet]
    return replace(block, parts=[part], part_of=np.zeros_like(block.part_of), notes=notes)


def _named(gathered: Table, layout: Layout) -> Layout:
    """With the roles that the user gives, and then those that the headers do."""
    layout = layout.with_meanings(column_edits(with_meanings(gathered, layout), gathered.options))
    table = with_meanings(gathered, layout)
    meanings = {key: Meaning(**edit) for key, edit in by_headers(table).items()}
    for column in table.columns:
        if column.role and is_constant(table, column):
            meanings[column.key] = column.meaning
    return _with_given_units(gathered, layout.changed(columns=meanings | layout.columns))


def _with_given_units(gathered: Table, layout: Layout) -> Layout:
    return layout.with_meanings(unit_edits(with_meanings(gathered, layout), gathered.options))


def _tidied(gathered: Table, layout: Layout) -> Layout:
    """List the columns in the sheet's order, but no constant that is just what its name says."""
    table, columns = arrange(gathered, layout), {}
    for column in table.columns:
        meaning = layout.columns.get(column.key, column.meaning if column.role else Meaning())
        is_given = column.header in layout.constants
        is_plain = meaning == Meaning(role=column.header, checked=is_given)
        is_blank = not (column.header or meaning.role or any(column.cells))
        if not (is_plain and is_constant(table, column)) and not is_blank:
            columns[column.key] = meaning
    return layout.changed(columns=columns)
