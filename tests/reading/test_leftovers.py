"""What is not understood is a doubt, in any language. Plain IDs, dates and remarks raise none.

The vocabulary has no Finnish, so on those sheets only the form of a leftover can show it.
"""

from pathlib import Path

import pytest

import simbench

HEADERS = {"English": "Specimen,Voltage (kV),Time (h)", "Finnish": "Näyte,Jännite (kV),Aika (h)"}
LIVES = {20: [310, 455, 390, 612], 25: [95, 61, 140, 77], 30: [12, 31, 8, 22]}
PAIRS = [(kv, hours) for kv, lives in LIVES.items() for hours in lives]
HOURS = [hours for _, hours in PAIRS]
ROWS = [f"S{k},{kv},{hours}" for k, (kv, hours) in enumerate(PAIRS, 1)]


@pytest.fixture(params=HEADERS)
def language(request):
    return request.param


@pytest.fixture
def say(language):
    return lambda texts: texts[list(HEADERS).index(language)]


@pytest.fixture
def read(language):
    def call(header="", cells="", note="", at=0, **options):
        """The sheet with a further column, whose cells repeat, or a note before line `at` + 1."""
        lines = [HEADERS[language], *ROWS]
        if header:
            column = [header, *cells.split(",") * len(ROWS)]
            lines = list(map(",".join, zip(lines, column, strict=False)))
        lines[at:at] = [note] if note else []
        Path("sheet.csv").write_text("\n".join(lines), encoding="utf-8")
        return simbench.read("sheet.csv", for_="fit", **options)

    return call


def the_doubt(result):
    assert len(result.doubts) == 1, result
    return result.doubts[0]


def test_the_plain_sheet_raises_no_doubt(read):
    result = read()
    assert result.table["time (h)"].tolist() == HOURS
    assert not result.doubts


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        (("Force (N)", "Vetovoima (N)"), "11,17,13,29,23,19,31,37,12,41,16,27"),
        (("Pressure (bar)", "Paine (bar)"), "1,3"),
        (("Humidity (%)", "Kosteus (%)"), "35,80,52,61,44,73,39,58,66,49,77,41"),
        (("Load on top", "Kuorma"), "5 kg,9 kg,7 kg,3 kg,11 kg,4 kg,8 kg"),
        (("Batch", "Erä"), "A,B"),
        (("Batch", "Erä"), "1,2"),
        (("Aged", "Vanhennettu"), "x,,"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else value[:5],
)
def test_an_unused_column_with_a_unit_or_a_few_values_is_a_doubt(read, say, headers, cells):
    header = say(headers)
    assert header in the_doubt(read(header, cells)).cause


def test_an_ignored_column_is_no_doubt(read, say):
    header = say(("Batch", "Erä"))
    assert not read(header, "A,B", ignore=[header]).doubts


@pytest.mark.parametrize(
    ("notes", "quantity", "at"),
    [
        (("The test was halted at 700 h", "Koe keskeytettiin 700 h kohdalla"), "700 h", 0),
        (("A bias of 5 kV was added", "Lisättiin 5 kV esijännite"), "5 kV", 13),
        (("Specimens 7-12 at 60 °C", "Näytteet 7-12 lämpötilassa 60 °C"), "60 °C", 13),
        (("Oven at 60 °C from here", "Uuni tästä alkaen 60 °C"), "60 °C", 6),
    ],
    ids=["time", "voltage", "some rows", "among the rows"],
)
def test_a_note_that_holds_a_quantity_is_a_doubt(read, say, notes, quantity, at):
    result = read(note=say(notes), at=at)
    doubt = the_doubt(result)
    assert quantity in doubt.cause
    assert list(doubt.lines) == [at + 1]
    assert result.table["time (h)"].tolist() == HOURS


@pytest.mark.parametrize("at", [0, 5], ids=["above", "among"])
def test_a_note_that_was_confirmed_is_no_doubt(read, say, at):
    note = say(("The test was halted at 700 h", "Koe keskeytettiin 700 h kohdalla"))
    (confirm,) = the_doubt(read(note=note, at=at)).choices
    result = read(note=note, at=at, **confirm.options)
    assert len(result.table) == len(ROWS)
    assert not result.doubts


@pytest.mark.parametrize("at", [1, 5], ids=["first", "among"])
def test_a_labelled_row_among_the_data_is_a_doubt(read, say, at):
    label = say(("Reference", "Vertailu"))
    row = f"{label},20,523"
    doubt = the_doubt(read(note=row, at=at))
    assert label in doubt.cause
    assert list(doubt.lines) == [at + 1]
    answered = [read(note=row, at=at, **choice.options) for choice in doubt.choices]
    assert sorted(len(each.table) for each in answered) == [len(ROWS), len(ROWS) + 1]
    assert not any(each.doubts for each in answered)


@pytest.mark.parametrize(
    "names",
    [
        ("Film A,film a", "Kalvo Ä,kalvo ä"),
        ("Film-A,Film A", "Kalvo-Ä,Kalvo Ä"),
        ("Caf\u00e9,Cafe\u0301", "H\u00e4rm\u00e4,Ha\u0308rma\u0308"),
        ("PE1,PE\uff11", "Kalvo1,Kalvo\uff11"),
    ],
    ids=["case", "punctuation", "composed", "wide"],
)
def test_names_that_are_nearly_the_same_are_a_doubt(read, say, names):
    """Under an unknown header, the doubt is that the column is not used at all."""
    header = say(("Material", "Materiaali"))
    doubt = the_doubt(read(header, say(names)))
    assert header in doubt.cause


@pytest.mark.parametrize("language", ["English"])
@pytest.mark.parametrize("names", ["PE 1.5,PE 15", "PE+,PE-"])
def test_names_that_differ_in_earnest_raise_no_doubt(read, names):
    result = read("Material", names)
    assert result.table["material"].nunique() == 2
    assert not result.doubts


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        (("Tag", "Tunnus"), ",".join(f"X-{k:03}" for k in range(40, 52))),
        (("Tag", "Tunnus"), ",".join(str(7001 + 37 * k % 101) for k in range(12))),
        (("Replicate", "Toisto"), "1,2,3,4"),
        (("Date", "Päivä"), "2024-03-01,2024-03-18"),
        (("Made on", "Valmistettu"), "14.03.2024,15.03.2024,21.03.2024"),
        (("Remarks", "Huomautukset"), ",hole near the edge,,,,oil was a little dark,,,,,,"),
        (("Remarks", "Huomautukset"), ",reikä aivan reunan lähellä,,"),
        (("Remarks", "Huomautukset"), ",,,,,valokuvattu,,,,,,"),
    ],
    ids=["IDs", "serials", "repeats", "dates", "dotted", "prose", "repeated", "one word"],
)
def test_ids_dates_and_remarks_raise_no_doubt(read, say, headers, cells):
    result = read(say(headers), cells)
    assert not result.doubts
    assert result.table["time (h)"].tolist() == HOURS


@pytest.mark.parametrize(
    ("notes", "at"),
    [
        (("Endurance of plaques", "Levyjen kestokoe"), 0),
        (("Checked on 2024-03-18", "Tarkastettu 18.3.2024"), 13),
        (("Report 2024/117", "Raportti 2024/117"), 0),
    ],
    ids=["title", "date", "number"],
)
def test_a_note_without_a_quantity_raises_no_doubt(read, say, notes, at):
    result = read(note=say(notes), at=at)
    assert len(result.table) == len(ROWS)
    assert not result.doubts


def test_an_id_that_climbs_through_its_rows_is_never_several_specimens_in_silence():
    log = {
        "Specimen": ["a", "a", "b", "b", "c", "c"],
        "Voltage (kV)": [20, 22, 20, 22, 20, 22],
        "Duration (s)": [60, 13, 60, 5, 600, 100],
    }
    assert "follows one specimen" in the_doubt(simbench.read(log, for_="fit")).cause


def test_a_heading_with_two_levels_is_a_doubt():
    lines = [
        "Voltage (kV),Time (h)",
        "Oven 60 °C",
        "20,310",
        "30,12",
        "Oven 90 °C and then 60 °C",
        "20,95",
        "30,4",
    ]
    Path("sheet.csv").write_text("\n".join(lines), encoding="utf-8")
    assert "60 °C is not used" in the_doubt(simbench.read("sheet.csv", for_="fit")).cause


@pytest.mark.parametrize(
    ("note", "at"),
    [
        ("Les éprouvettes 3 et 5 étaient fissurées", 7),
        ("Nr. 1 und 4 wurden unbeschädigt entnommen", 0),
        ("Sample 5 had a crack", 7),
        ("from here on all is in minutes", 4),
    ],
)
def test_a_note_on_some_specimens_is_a_doubt_without_any_quantity(note, at):
    lines = ["No.,Voltage (kV),Time (h)", *(row[1:] for row in ROWS[:3] + ROWS[4:5])]
    lines += ["4,25,61", "6,25,140"]
    lines.insert(at, note)
    Path("sheet.csv").write_text("\n".join(lines), encoding="utf-8")
    assert note in the_doubt(simbench.read("sheet.csv", for_="fit")).cause


@pytest.mark.parametrize("retest", ["S5", "S5b", "S5 (repeat)"])
def test_an_id_that_comes_again_is_a_doubt(read, retest):
    doubt = the_doubt(read(note=f"{retest},25,88", at=13))
    assert list(doubt.lines) == [6, 14]


def test_a_note_that_counts_the_steps_from_zero_is_a_doubt():
    lines = ["Steps count from 0,", "Dwell (s),Step", "60,7", "60,9", "600,5", "600,4"]
    Path("sheet.csv").write_text("\n".join(lines), encoding="utf-8")
    result = simbench.read("sheet.csv", start="20kV", increment="5kV")
    assert "from 0" in the_doubt(result).cause


def test_a_heading_that_gives_a_setting_is_never_offered_to_be_skipped():
    lines = ["Specimen,Time (h)", "20 kV,", "1,310", "2,455", "30 kV (halted at 700 h),", "3,12"]
    Path("sheet.csv").write_text("\n".join([*lines, "4,31"]), encoding="utf-8")
    result = simbench.read("sheet.csv", for_="fit")
    (doubt,) = [doubt for doubt in result.doubts if "700 h is not used" in doubt.cause]
    assert not doubt.choices
    rows = [row | {"checked": True} for row in result.layout["rows"]]
    checked = simbench.read("sheet.csv", layout=result.layout | {"rows": rows})
    assert checked.table["voltage (kV)"].tolist() == [20, 20, 30, 30]
    assert not checked.doubts


def test_a_title_that_was_confirmed_still_gives_the_protocol():
    title = "Step test from 20 kV in steps of 2 kV. Bias 5 kV,"
    lines = [title, "Dwell (s),Voltage (kV)", "20,44", "20,48", "600,34", "600,32"]
    Path("sheet.csv").write_text("\n".join(lines), encoding="utf-8")
    (confirm,) = the_doubt(simbench.read("sheet.csv")).choices
    result = simbench.read("sheet.csv", **confirm.options)
    assert set(result.table["start (kV)"]) == {20}
    assert not result.doubts
