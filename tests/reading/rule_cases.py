"""For each rule of the guess, a small sheet that is read as it should be only with that rule."""

from dataclasses import dataclass, field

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


@dataclass(frozen=True)
class Case:
    sheet: str | dict  # CSV with `|` between its lines, or such a text for each worksheet
    table: dict = field(default_factory=dict)  # columns of the table, with spaces between cells
    miss: tuple = ()  # a text of the sheet, and one in its place that the rule must leave alone
    layout: str = ""  # a part of the layout, as Python prints it
    doubt: str = ""  # a key word. Without one, there must be no doubt
    refusal: str = ""
    for_: str = "fit"
    options: dict = field(default_factory=dict)


HEAD = "Voltage (kV),Time (h)"
BODY = "20,310|20,455|30,12|30,31"
LIVES = {"voltage (kV)": "20 20 30 30", "time (h)": "310 455 12 31"}
ALL_FAILED = LIVES | {"failed": "yes yes yes yes"}
SECOND_SURVIVED = LIVES | {"failed": "yes no yes yes"}
STAIRS = {"start (kV)": "10 10 10 10", "increment (kV)": "2 2 2 2"}
STEPS = "Step,Dwell (s),Time on last step (s)|9,60,12|8,60,41|5,600,230|6,600,77"


def beside(header, cells, table=f"{HEAD}|{BODY}"):
    """A table with one more column, whose cells have commas between them."""
    lines = zip(table.split("|"), [header, *cells.split(",")], strict=True)
    return "|".join(map(",".join, lines))


SHAPES = {
    rows.comments: Case(f"{HEAD}|# 20,999|{BODY}", LIVES, ("# 20", "20")),
    rows.repeated_headers: Case(
        f"{HEAD},Censored|20,310,0|20,455,0|{HEAD},Censored|30,12,0|30,31,0",
        ALL_FAILED,
        layout="'kind': 'header'",
    ),
    rows.other_tables: Case(
        f"{HEAD}|{BODY}||Voltage (kV),Mean life (h)|20,382|30,22",
        LIVES,
        ("Voltage (kV),Mean life (h)", HEAD),
    ),
    rows.notes: Case(f"{HEAD}|20,310|20,455|Oil changed|30,12|30,31", LIVES, ("Oil changed", "")),
    rows.properties: Case(
        "Film,PP (kV),PET (kV)|Thickness (µm),10,12|1,5.2,4.1|2,4.9,3.9|3,4.6,3.7",
        {"voltage (kV)": "5.2 4.9 4.6 4.1 3.9 3.7"},
        for_="weibull",
    ),
    rows.footnotes: Case(f"{HEAD}|{BODY}||Room number,114", LIVES, ("Room number,114", "30,114")),
    summaries.labelled_summaries: Case(f"{HEAD}|20,310|20,455|Mean,382.5|30,12|30,31", LIVES),
    summaries.foreign_summaries: Case(
        f"No.,{HEAD}|1,20,310|2,20,455|3,20,390|Keskiarvo,20,385|4,30,12|5,30,31",
        {"time (h)": "310 455 390 12 31"},
        ("Keskiarvo,20,385", "Spare,20,371"),
    ),
    summaries.unlabelled_means: Case(
        f"{HEAD}|20,310|20,455|20,390|,385|30,12|30,31",
        {"time (h)": "310 455 390 12 31"},
        (",385", ",371"),
    ),
    headings.worksheet_names: Case(
        {"20 kV": "No.,Time (h)|1,310|2,455", "30 kV": "No.,Time (h)|3,12|4,31"}, LIVES
    ),
    headings.headings: Case("No.,Time (h)|At 20 kV|1,310|2,455|At 30 kV|3,12|4,31", LIVES),
    wide.readouts: Case(
        "Failures found|Voltage (kV),Tested,24 h,48 h,96 h|20,10,0,2,1|30,10,3,4,2",
        {"time (h)": "48 96 96 24 48 96 96", "count": "2 1 7 3 4 2 1"},
        ("Tested", "Rig"),
    ),
    wide.repeated_columns: Case(
        f"No.,{HEAD},,No.,{HEAD}|1,20,310,,3,30,12|2,20,455,,4,30,31", LIVES
    ),
    wide.a_column_for_each_level: Case(
        "Time at 20 kV (h),Time at 30 kV (h)|310,12|455,31", LIVES, ("30 kV", "the end")
    ),
    wide.tick_marks: Case(
        "Specimen,10 kV,12 kV,14 kV|S1,✓,✓,✗|S2,✓,✗,|S3,✓,✓,✓",
        miss=("S1,✓,✓,✗", "S1,410,95,12"),
        refusal="tick marks",
    ),
    wide.a_column_for_each_specimen: Case(
        "Voltage (kV),Time 1 (h),Time 2 (h)|20,310,455|30,12,31",
        {"voltage (kV)": "20 30 20 30", "time (h)": "310 12 455 31"},
        ("2 (h)", "2 (min)"),
    ),
    wide.a_column_for_each_material: Case(
        "Voltage (kV),LDPE (h),XLPE (h)|20,310,455|25,80,71|30,12,31",
        {"material": "LDPE LDPE LDPE XLPE XLPE XLPE", "time (h)": "310 80 12 455 71 31"},
        ("80,71", "80,91"),
    ),
    wide.survivors_beside: Case(
        "Voltage (kV),Failure time (h),Survived (h)|20,310,455|30,12,|30,31,",
        {"time (h)": "310 12 31 455", "failed": "yes yes yes no"},
        ("20,310,455", "20,310,|20,,455"),
    ),
    wide_groups.a_row_for_each_group: Case(
        "Breakdown voltage (kV)|Film,1,2,3|PP,41,44,39|PET,52,57,55",
        {"material": "PP PET PP PET PP PET", "group": None, "voltage (kV)": "41 52 44 57 39 55"},
        for_="weibull",
    ),
    wide_groups.a_column_for_each_group: Case(
        "Kapton (kV),Mylar (kV)|41,52|44,57|39,55",
        {"group": "Kapton Kapton Kapton Mylar Mylar Mylar", "voltage (kV)": "41 44 39 52 57 55"},
        for_="weibull",
    ),
}

NOTATION = {
    notation.unit_columns: Case(
        "Voltage (kV),Time,Unit|20,310,h|20,455,h|30,720,min|30,1860,min", LIVES
    ),
    notation.units_in_notes: Case(
        f"Voltage,Time|{BODY}||Voltage in kV; time in hours", LIVES, ("Voltage,Time", HEAD)
    ),
    notation.columns_of_other_blocks: Case(
        f"{HEAD}|20,310|20,455|20,390||Voltage (kV),Time (min)|30,720|30,1860|30,480",
        {"time (h)": "310 455 390 12 31 8"},
        ("(min)", "(h)"),
    ),
    notation.multiples_of_the_rating: Case(
        "U0 = 10 kV,|Voltage (x U0),Time (h)|2,310|2,455|3,12|3,31",
        LIVES,
        ("U0 = 10 kV", "Cable tests"),
    ),
    notation.dates_with_clocks: Case(
        "Voltage (kV),Start date,Start time,End date,End time"
        "|20,2024-03-01,08:00,2024-03-14,06:00|20,2024-03-01,08:00,2024-03-20,07:00"
        "|30,2024-04-02,09:00,2024-04-02,21:00|30,2024-04-02,09:00,2024-04-03,16:00",
        LIVES,
    ),
    notation.several_lives_in_a_cell: Case(
        f'{HEAD}|20,"310; 455; 390"|30,"12; 31; 8"',
        {"time (h)": "310 455 390 12 31 8"},
        ('"310; 455; 390"|30,"12; 31; 8"', "1 310 455|30,12 310"),  # thousands
    ),
    notation.marks_in_notes: Case(
        f"{HEAD}|20,310|20,(455)|30,12|30,31||( ) = no breakdown",
        SECOND_SURVIVED,
        ("no breakdown", "estimated"),
    ),
    notation.typed_minutes: Case(
        "Voltage (kV),Time (mm:ss)|20,12:30:00|20,20:15:00|30,1:10:00|30,2:05:00",
        {"time (s)": "750 1215 70 125"},
        ("2:05:00", "2:05:30"),
    ),
    times.words_for_an_end: Case(
        beside("End", "breakdown,survived,breakdown,breakdown"), SECOND_SURVIVED
    ),
    times.survivors_times: Case(
        "Voltage (kV),Failed at (h),Survived to (h)|20,310,|20,,455|30,12,|30,31,",
        SECOND_SURVIVED,
        ("20,,455", "20,455,500"),
    ),
    times.days_hours_and_minutes: Case(
        "Voltage (kV),Days,Hours|20,12,6|20,18,18|30,0,12|30,1,0",
        {"time (d)": "12.25 18.75 0.5 1"},
        ("12,6", "12,294"),
    ),
    legends.legends: Case(
        "A = 0.1 kV/s; B = 2 kV/s|Series,Breakdown voltage (kV)|A,41|A,44|B,52|B,57",
        {"rate (kV/s)": "0.1 0.1 2 2"},
        ("; B = 2 kV/s", ""),
    ),
    legends.list_of_steps: Case(
        {"Results": STEPS, "Programme": "Step,Voltage (kV)|1,10|2,12|3,14|4,16"},
        STAIRS,
    ),
    staircases.a_row_for_each_step: Case(
        f"Specimen,{HEAD}|A,10,5|A,12,5|A,14,2|B,10,5|B,12,5|B,14,5|B,16,1",
        {"specimen": "A B"} | {"start (kV)": "10 10", "dwell (h)": "5 5"},
        ("A,12,5", "A,9,5"),
    ),
    notes.protocol_in_words: Case(
        f"Start at 10 kV and raise in steps of 2 kV|{STEPS}",
        STAIRS,
        ("Start at 10 kV and raise in steps of 2 kV", "Cables rated 10 kV"),
    ),
    times.time_to_give_up: Case(
        beside("Stop time (h)", "500,500,100,100"), {"give up at (h)": "500 500 100 100"}
    ),
    strengths.the_field_before_the_voltage: Case(
        "Breakdown voltage (kV),Breakdown field (kV/mm)|41,205|44,210|39,190|47,240",
        {"field (kV/mm)": "205 210 190 240"},
        for_="weibull",
    ),
}

ROLES = {
    strengths.strengths_or_times: Case(
        "Breakdown voltage (kV),Time (s)|41,82|44,88|39,78|47,94",
        {"voltage (kV)": "41 44 39 47", "time (s)": None},
        ("41,82|44,88|39,78|47,94", "40,82|40,88|40,78|40,94"),
        for_="weibull",
    ),
    strengths.names_of_groups: Case(
        "Waveform,Breakdown voltage (kV)|AC,41|AC,44|AC,39|DC,52|DC,57|DC,55",
        {"material": "AC AC AC DC DC DC"},
        ("Waveform", "Operator"),
        for_="weibull",
    ),
    modes.modes: Case(
        "Time (h),Mode|41,void|44,wear|39,void|47,wear",
        {"failure mode": "void wear void wear"},
        ("Mode", "Rig"),
        for_="weibull",
    ),
    strengths.flashovers: Case(
        "Breakdown voltage (kV),Remark|41,|44,flashover|39,|47,",
        {"failed": "yes no yes yes"},
        ("flashover", "edge"),
        for_="weibull",
    ),
    settings.settings_by_their_levels: Case(
        beside("Uuni (°C)", "60,80,60,80"),
        {"temperature (degC)": "60 80 60 80"},
        ("Uuni", "Ambient"),
    ),
    settings.roles_whose_unit_is_given: Case(
        f"Peak voltage,Time (h)|{BODY}",
        LIVES,
        ("Peak voltage", "Voltage divider"),
        options={"units": {"stress": "kV"}},
    ),
    settings.bare_settings: Case(
        beside("U0 (kV)", "10,10,10,10", beside("Increment (kV)", "2,2,2,2", STEPS)), STAIRS
    ),
    settings.thickness: Case(
        beside(
            "Thickness 2 (mm)", "0.3,0.4,0.3,0.5", beside("Thickness 1 (mm)", "0.1,0.2,0.2,0.3")
        ),
        {"thickness (mm)": "0.2 0.3 0.25 0.4"},
    ),
    times.cycles: Case(
        "Tested at 50 Hz,|Voltage (kV),Life (cycles)|20,900000|20,1620000|30,90000|30,180000",
        {"time (h)": "5 9 0.5 1"},
        ("(cycles)", "(h)"),
    ),
    times.one_of_several_times: Case(
        "Voltage (kV),Time (d),Time (h)|20,12.9,310|20,19.0,455|30,0.5,12|30,1.3,31",
        LIVES,
        ("12.9", "15.9"),
    ),
    staircases.times_of_a_staircase: Case(
        "Start (kV),Increment (kV),Step,Kesto (s),Aika (s)"
        "|10,2,9,60,12|10,2,8,60,41|10,2,5,600,230|10,2,6,600,77",
        {"dwell (s)": "60 60 600 600", "time on last step (s)": "12 41 230 77"},
    ),
    staircases.dwell_as_a_name: Case(
        "Start (kV),Increment (kV),Group,Step|10,2,1 min,9|10,2,1 min,8|10,2,5 min,5|10,2,5 min,6",
        {"dwell (min)": "1 1 5 5"},
        (" min", " A1"),
    ),
    counts.counts_of_outcomes: Case(
        f"{HEAD},Failed,Survived|20,310,2,0|20,455,1,4|30,12,3,0|30,31,2,0",
        {"count": "2 1 4 3 2", "failed": "yes yes no yes yes"},
        ("2,0|20,455,1,4|30,12,3,0|30,31,2,0", "1,0|20,455,0,1|30,12,1,0|30,31,1,0"),
    ),
    counts.numbers_under_a_count: Case(
        beside("Specimens", "1,2,3,4"), {"specimen": "1 2 3 4", "count": None}, ("31,4", "31,2")
    ),
    settings.settings_that_do_not_belong: Case(f"Level (kV),Time (h)|{BODY}", LIVES),
    clocks.clocks_by_their_cells: Case(
        "Voltage (kV),Alku,Loppu|20,2024-03-01 08:00,2024-03-14 06:00"
        "|20,2024-03-01 08:00,2024-03-20 07:00|30,2024-04-02 09:00,2024-04-02 21:00"
        "|30,2024-04-02 09:00,2024-04-03 16:00",
        LIVES,
    ),
    clocks.the_life: Case(f"Voltage (kV),End (h)|{BODY}", LIVES, ("End", "Time")),
    materials.materials: Case(
        f"Specimen,{HEAD}|PE-1,20,310|PE-2,20,455|PE-3,30,12|PE-4,30,31"
        "|PP-1,20,510|PP-2,20,620|PP-3,30,44|PP-4,30,58",
        {"material": "PE PE PE PE PP PP PP PP"},
        ("PP-", "PE-1"),
    ),
    settings.field_beside_voltage: Case(
        beside("Field (kV/mm)", "100,80,150,120"), {"thickness (mm)": "0.2 0.25 0.2 0.25"}
    ),
    settings.unneeded_frequency: Case(
        beside("Frequency (Hz)", "50,400,400,50"), LIVES, doubt="Frequency"
    ),
    settings.settings_given_once: Case(
        f"{HEAD}|20,310|,455|30,12|,31", LIVES, ("|,455", "|20,455")
    ),
}

ENDS = {
    outcomes.outcomes: Case(
        beside("Status (0 = failed; 1 = survived)", "0,1,0,0"), SECOND_SURVIVED
    ),
    counts.counts_by_their_cells: Case(
        beside("Frequency", "2,1,3,1"), {"count": "2 1 3 1"}, ("Frequency", "Rig")
    ),
    counts.a_table_of_summaries: Case(
        "Voltage (kV),Characteristic life (h),Count|20,310,5|25,80,5|30,12,5",
        {"time (h)": "310 80 12", "count": None},
        ("Characteristic life", "Life"),
        doubt="summarises",
    ),
    times.pauses: Case(
        "Voltage (kV),Time under voltage (h),Pause (h)|20,310,24|20,455,48|30,12,0|30,31,2",
        LIVES,
        ("Time under voltage", "Elapsed time"),
    ),
    times.time_after_the_rise: Case(
        beside("Rate (kV/s)", "1,1,1,1", f"Level (kV),Time after the ramp (s)|{BODY}"),
        {"time on hold (s)": "310 455 12 31"},
        ("Time after the ramp", "Time"),
    ),
    materials.names_given_once: Case(beside("Material", "PE,,PP,"), {"material": "PE PE PP PP"}),
    materials.spellings: Case(
        beside("Material", "XLPE,xlpe,XLPE,XLPE"),
        {"material": "XLPE XLPE XLPE XLPE"},
        ("xlpe", "LDPE"),
        doubt="xlpe",
    ),
    implied.implied_staircase: Case(
        beside("Breakdown voltage (kV)", "26,24,18,20", STEPS), STAIRS, ("41,24", "41,31")
    ),
    times.spells: Case(
        "Specimen,Voltage (kV),Meter start (h),Meter end (h),Status"
        "|A,20,0,100,S|A,20,150,360,F|B,20,7,462,F|C,30,500,512,F|D,30,520,551,F",
        ALL_FAILED,
        ("100,S", "100,F"),
    ),
}

INSTRUMENTS = {
    instruments.the_clock: Case(
        "Day,Voltage (kV),Temperature (°C)|1,20,60|2,21,65|3,20,70",
        {"time (d)": "1 2 3"},
        ("Day", "Time (h)"),
        for_="life",
    ),
    instruments.a_load_beside_the_temperature: Case(
        "Time (h),Voltage (kV),Temperature (°C),Load (A)|1,20,60,410|2,21,65,450|3,20,70,520",
        {"temperature (°C)": "60 65 70", "load (A)": None},
        ("Load (A)", "Load (MW)"),
        for_="life",
    ),
    instruments.a_grid_of_charges: Case(
        "Charge density (C/m3)|Position (um),0 s,60 s|0,1,5|50,2,6|100,3,7|150,4,8",
        {"charge (C/m3)": "1 2 3 4 5 6 7 8"},
        for_="pea",
    ),
    instruments.columns_for_each_temperature: Case(
        "Frequency (Hz),tan δ 30 °C,tan δ 60 °C|1,0.004,0.009|10,0.002,0.005|100,0.001,0.003",
        {"tan_delta": "0.004 0.002 0.001 0.009 0.005 0.003"},
        for_="loss",
    ),
    instruments.spectra_of_each_material: Case(
        "Frequency (Hz),Temperature (°C),tan δ|PE|1,30,0.004|10,30,0.002|100,30,0.001"
        "|PP|1,30,0.009|10,30,0.005|100,30,0.003",
        {"material": "PE PE PE PP PP PP"},
        for_="loss",
    ),
}

CASES = SHAPES | NOTATION | ROLES | ENDS | INSTRUMENTS
