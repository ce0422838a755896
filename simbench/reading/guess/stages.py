"""The rules for each kind of sheet, by the question that they answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from simbench.reading.guess import (
    clocks,
    counts,
    headings,
    implied,
    instruments,
    legends,
    materials,
    modes,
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
    wide_groups,
)
from simbench.reading.guess.proposal import Rule


@dataclass(frozen=True)
class Stage:
    """Its rules all see the table that the stages before it give, so their order is free."""

    rules: Sequence[Rule]
    # All but `meanings` shape the table. Rules for `rows` and `sets` see one block at a time.
    decides: Literal["rows", "constants", "sets", "meanings"] = "meanings"

    def adding(self, *rules: Rule) -> "Stage":
        return replace(self, rules=[*self.rules, *rules])


# Which rows are no data, by their words?
WORDED_ROWS = Stage(
    [
        rows.comments,
        rows.repeated_headers,
        rows.other_tables,
        rows.notes,
        summaries.labelled_summaries,
    ],
    "rows",
)
# And by their place or their arithmetic?
FOOTNOTES = Stage([rows.footnotes], "rows")
OTHER_ROWS = FOOTNOTES.adding(
    rows.properties, summaries.foreign_summaries, summaries.unlabelled_means
)
HEADINGS = Stage([headings.worksheet_names, headings.headings], "constants")
# Does a row hold several specimens?
SETS = Stage(
    [
        wide.readouts,
        wide.repeated_columns,
        wide.tick_marks,
        wide.survivors_beside,
        wide.a_column_for_each_level,
        wide.a_column_for_each_specimen,
        wide.a_column_for_each_material,
    ],
    "sets",
)
# How are the values written?
UNITS = Stage([notation.unit_columns, notation.units_in_notes, notation.columns_of_other_blocks])
NOTATION = UNITS.adding(
    notation.multiples_of_the_rating,
    notation.dates_with_clocks,
    notation.several_lives_in_a_cell,
    notation.marks_in_notes,
    notation.typed_minutes,
    times.words_for_an_end,
    times.survivors_times,
    times.days_hours_and_minutes,
    legends.legends,
    legends.list_of_steps,
    staircases.a_row_for_each_step,
)
# What does the sheet state of the test?
STATED = Stage([notes.protocol_in_words, times.time_to_give_up])
# Does a column name modes of failure?
MODES = Stage([modes.modes])
# What do its cells show a column to be?
CELLS = Stage(
    [
        settings.settings_by_their_levels,
        settings.roles_whose_unit_is_given,
        settings.bare_settings,
        settings.thickness,
        times.cycles,
        times.one_of_several_times,
        staircases.times_of_a_staircase,
        staircases.dwell_as_a_name,
        counts.counts_of_outcomes,
        counts.numbers_under_a_count,
    ]
)
# Which roles need another beside them?
PARTNERS = Stage([settings.settings_that_do_not_belong, clocks.clocks_by_their_cells])
# Which columns give the life, and under what conditions?
LIFE = Stage(
    [
        clocks.the_life,
        materials.materials,
        settings.field_beside_voltage,
        settings.unneeded_frequency,
        settings.settings_given_once,
    ]
)
# Who failed, and what is each called?
ENDS = Stage(
    [
        outcomes.outcomes,
        counts.counts_by_their_cells,
        counts.a_table_of_summaries,
        times.pauses,
        times.time_after_the_rise,
        materials.names_given_once,
        materials.spellings,
    ]
)
IMPLIED = Stage([times.spells])

SHAPE = [WORDED_ROWS, OTHER_ROWS, HEADINGS]
ROLES = [CELLS, PARTNERS, LIFE, ENDS]
NOTES = [WORDED_ROWS, FOOTNOTES]
STAGES = {
    "specimens": [
        *SHAPE,
        SETS,
        NOTATION,
        STATED,
        MODES,
        *ROLES,
        IMPLIED.adding(implied.implied_staircase),
    ],
    "values": [
        *SHAPE,
        SETS.adding(wide_groups.a_row_for_each_group, wide_groups.a_column_for_each_group),
        NOTATION,
        STATED.adding(strengths.the_field_before_the_voltage),
        MODES.adding(strengths.strengths_or_times),
        Stage([strengths.names_of_groups, strengths.flashovers]),
        *ROLES,
        IMPLIED,
    ],
    "record": [
        *NOTES,
        UNITS,
        Stage([instruments.the_clock, instruments.a_load_beside_the_temperature]),
    ],
    "scan": [*NOTES, Stage([instruments.a_grid_of_charges], "sets"), UNITS],
    "spectra": [
        *NOTES,
        HEADINGS,
        Stage([instruments.columns_for_each_temperature], "sets"),
        UNITS.adding(instruments.spectra_of_each_material),
    ],
    "protocols": [*NOTES, UNITS, Stage([settings.thickness])],
    "readings": [*NOTES, UNITS],
    "training": [*NOTES, UNITS],
}
