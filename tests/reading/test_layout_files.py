"""Layouts as a user meets them: saved this week, corrected, and used on next week's sheet."""

import json
import re
from pathlib import Path

import pytest
from openpyxl import Workbook, load_workbook
from openpyxl.styles import Font

import simbench
from simbench import InputError
from simbench.reporting.reading_log import log_keys
from tests.helpers import DATA, SCENARIOS

SHEETS = Path(__file__).parent / "sheets"
LAYOUT = "kept.yaml"
PLAIN = """Specimen,Voltage (kV),Time (h),Status
A1,30,410,failed
A2,30,655,failed
A3,30,900,survived
A4,40,12,failed
A5,40,31,failed
A6,40,19,failed
"""
BARE = "Voltage (kV),Time (h)\n30,410\n30,655\n30,520\n40,12\n40,31\n40,19\n"
WIDE = "No.,30 kV,40 kV\n1,410 h,12 h\n2,655 h,31 h\n3,520 h,20 h\n"
FILMS = "No.,neat (kV),filled (kV)\n1,41,52\n2,45,55\n3,38,49\n4,44,56\n"
STACKED = """Voltage: 30 kV,
Specimen,Time (h)
1,410
2,655
3,520
Mean,528.3
,
Voltage: 40 kV,
Specimen,Time (h)
1,12
2,31
3,20
Mean,21
"""
HEADED = """Voltage (kV),Time (h)
Material: neat
30,410
30,655
40,12
40,31
Material: filled
30,820
30,990
40,45
40,61
"""
TITLED = """Step test: start 20 kV; steps of 2 kV
Specimen,Dwell (s),Breakdown voltage (kV),Time on last step (s)
1,60,40,12
2,60,44,31
3,600,34,250
4,600,32,410
"""
FOOTNOTE = "Tested in oil by the night shift\n"
BY_VOLTAGE = {
    "30 kV": "Specimen,Time (h)\n1,410\n2,655\n3,520\n",
    "40 kV": "Specimen,Time (h)\n1,12\n2,31\n3,20\n",
}


def sheet(content, name="week"):
    """A CSV file from a text, or a workbook from a text for each worksheet."""
    if isinstance(content, str):
        (path := Path(f"{name}.csv")).write_text(content, encoding="utf-8")
        return path
    book = Workbook()
    book.remove(book.active)
    for title, text in content.items():
        page = book.create_sheet(title)
        for line in text.splitlines():
            page.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    book.save(path := Path(f"{name}.xlsx"))
    return path


def keep_layout(content, **options):
    command = "weibull" if str(content).startswith(FILMS) else "fit"
    result = simbench.read(sheet(content), for_=command, save_layout=LAYOUT, **options)
    assert options or not result.doubts
    return result


def next_week(content, **options):
    return simbench.read(sheet(content, "next"), layout=LAYOUT, **options)


def lives(result):
    table = result.table
    return sorted(zip(table["voltage (kV)"], table["time (h)"], table["failed"], strict=True))


def edit(old, new, file=LAYOUT):
    text = Path(file).read_text(encoding="utf-8")
    assert old in text
    Path(file).write_text(text.replace(old, new, 1), encoding="utf-8")


GROWN = {
    "plain": (PLAIN, PLAIN + "A7,40,77,failed\n"),
    "plain, in the middle": (PLAIN, PLAIN.replace("A4", "A7,40,77,failed\nA4")),
    "plain, after a gap": (PLAIN, PLAIN + "\n\nA7,40,77,failed\n"),
    "wide": (WIDE, WIDE + "4,,77 h\n"),
    "the last block": (STACKED, STACKED.replace("Mean,21", "4,77\nMean,35")),
    "a worksheet": (BY_VOLTAGE, BY_VOLTAGE | {"40 kV": BY_VOLTAGE["40 kV"] + "4,77\n"}),
    "above a footnote": (PLAIN + FOOTNOTE, PLAIN + "A7,40,77,failed\n" + FOOTNOTE),
    "under a heading": (HEADED, HEADED.replace("40,31\n", "40,31\n40,77\n")),
}


@pytest.mark.parametrize("name", GROWN)
def test_a_layout_serves_a_sheet_with_another_row(name):
    before, after = keep_layout(GROWN[name][0]), next_week(GROWN[name][1])
    assert lives(after) == sorted([*lives(before), (40, 77, "yes")])
    assert not after.doubts


def test_a_layout_serves_stacked_blocks_that_each_have_another_row():
    before = keep_layout(STACKED)
    text = STACKED.replace("Mean,528.3", "4,700\nMean,571.3").replace("Mean,21", "4,77\nMean,35")
    assert lives(next_week(text)) == sorted([*lives(before), (30, 700, "yes"), (40, 77, "yes")])


def test_stacked_blocks_need_no_comma_after_a_heading():
    assert lives(keep_layout(STACKED.replace(",\n", "\n"))) == lives(keep_layout(STACKED))


def test_a_heading_that_has_moved_down_names_the_rows_below_it():
    keep_layout(HEADED)
    table = next_week(GROWN["under a heading"][1]).table
    assert list(table["material"]) == ["neat"] * 5 + ["filled"] * 4


MISFITS = {
    "header a line down": (PLAIN, "Week 2\n" + PLAIN, "where its layout has"),
    "header a column along": (BARE, re.sub("(?m)^(?=.)", ",", BARE), "where its layout has"),
    "columns swapped": (BARE, re.sub("(.*),(.*)", r"\2,\1", BARE), "where its layout has"),
    "another unit": (PLAIN, PLAIN.replace("(h)", "(min)"), r"Time \(min\)"),
    "another level": (WIDE, WIDE.replace("40 kV", "45 kV"), "45 kV"),
    "another protocol": (TITLED, TITLED.replace("of 2 kV", "of 4 kV"), "steps of 2 kV"),
    "no protocol": (TITLED, "Week 2\n" + TITLED.partition("\n")[2], "steps of 2 kV"),
    "another first block": (STACKED, STACKED.replace("30 kV", "35 kV"), "3[05] kV"),
    "a worksheet renamed": (BY_VOLTAGE, {"30 kV": BY_VOLTAGE["30 kV"], "45 kV": "x"}, "40 kV"),
}


@pytest.mark.parametrize("name", MISFITS)
def test_a_layout_refuses_a_sheet_of_another_form(name):
    before, after, words = MISFITS[name]
    keep_layout(before)
    with pytest.raises(InputError, match=words):
        next_week(after)


def test_a_misfit_says_how_to_draft_a_new_layout(cli):
    keep_layout(PLAIN)
    changed = sheet(PLAIN.replace("(h)", "(min)"), "next")
    offer = cli("fit", changed, "--layout", LAYOUT, status=2).err.splitlines()[-1]
    cli(*offer.partition("simbench ")[2].replace("FILE", "new.yaml").split())
    assert simbench.read(changed, layout="new.yaml").table["time (min)"][0] == 410


def with_column(text, header, *cells):
    top, *rows = text.splitlines()
    rows = [f"{row},{cells[k % len(cells)]}" for k, row in enumerate(rows)]
    return "\n".join([f"{top},{header}", *rows]) + "\n"


REMARKS = with_column(BARE, "Remarks", "", "", "retested")
MATERIALS = with_column(BARE, "Material", "XLPE", "EPR")
BLOCK = "\nVoltage: 50 kV,\nSpecimen,Time (h)\n1,2\n2,3\n"
TWO_BLOCKS = re.sub("Mean.*\n", "", STACKED)
# This week's sheet, next week's, and what a right table has in each of some columns.
CHANGES = {
    "a mean row": (PLAIN, PLAIN + "Mean,40,20.7,\n", {"rows": 6}),
    "a mean row, with no outcomes": (WIDE, WIDE + "Mean,528 h,21 h\n", {"rows": 6}),
    "a mean row under films": (FILMS, FILMS + "Average,42,53\n", {"rows": 8}),
    "a mean row in German": (FILMS, FILMS + "Mittelwert,42,53\n", {"rows": 8}),
    "a mean row with no label": (FILMS, FILMS + ",42,53\n", {"rows": 8}),
    "a mean row below a gap": (FILMS, FILMS + "\n,42,53\n,3.16,3.16\n", {"rows": 8}),
    "a mean row labelled beside": (BARE, BARE + "40,20.67,mean\n", {"rows": 6}),
    "a median under the mean": (STACKED, STACKED + "Median,20\n", {"rows": 6}),
    "a row commented out": (PLAIN, PLAIN + "#A7,40,77,failed\n", {"rows": 6}),
    "a row called void": (PLAIN, PLAIN + "A7 (invalid),40,77,failed\n", {"rows": 6}),
    "a column of temperatures": (BARE, with_column(BARE, "T (degC)", 20, 90), None),
    "a column with no header": (BARE, with_column(BARE, "", "", "", "survived"), {"failures": 4}),
    "a column for a level": (WIDE, with_column(WIDE, "50 kV", "2 h", "3 h"), {"rows": 9}),
    "a column for a film, with no header": (FILMS, with_column(FILMS, "", 61, 64, 59, 66), None),
    "a worksheet for a level": (BY_VOLTAGE, BY_VOLTAGE | {"50 kV": BY_VOLTAGE["40 kV"]}, None),
    "a second worksheet": ({"Week 1": BARE}, {"Week 1": BARE, "Week 2": BARE}, {"rows": 12}),
    "an unknown outcome": (PLAIN, PLAIN + "A7,40,77,moved to rig 2\n", None),
    "a flashover": (PLAIN, PLAIN + "A7,40,77,flashover\n", {"failures": 5}),
    "a specimen still running": (PLAIN, PLAIN + "A7,40,77,running\n", {"failures": 5}),
    "no outcome": (PLAIN, PLAIN + "A7,40,77,\n", None),
    "a first survivor": (BARE, BARE + "30,>1000\n", {"rows": 7, "failures": 6}),
    "a first star": (BARE, BARE + "30,1000*\n* did not fail\n", {"failures": 6}),
    "a first bracket": (BARE, BARE + "30,(1000)\n", {"failures": 6}),
    "a first dash": (WIDE, WIDE + "4,-,15 h\n", None),
    "a remark of survival": (REMARKS, REMARKS + "30,1000,did not fail\n", {"failures": 6}),
    "a footnote of survival": (PLAIN, PLAIN + "A2 was removed without breakdown\n", None),
    "a cell in another unit": (BARE, BARE + "40,90 min\n", {"time (h)": 1.5}),
    "a new heading": (HEADED, HEADED + "Material: aged\n30,99\n40,5\n", {"material": "aged"}),
    "a heading renamed": (HEADED, HEADED.replace("filled", "aged"), {"material": "aged"}),
    "a first heading": (BARE, BARE + "At 90 degC\n30,41\n40,2\n", None),
    "a first heading of a material": (BARE, BARE + "EPR\n30,41\n40,2\n", None),
    "a new block": (STACKED, STACKED + BLOCK, {"voltage (kV)": 50}),
    "a new block, with no means": (TWO_BLOCKS, TWO_BLOCKS + BLOCK, {"voltage (kV)": 50}),
    "a block at another level": (STACKED, STACKED.replace("40 kV", "45 kV"), {"voltage (kV)": 45}),
    "the levels swapped": (
        STACKED,
        STACKED.replace("30 kV", "X").replace("40 kV", "30 kV").replace("X", "40 kV"),
        {"voltage (kV)": 30},
    ),
    "a header in another unit": (
        BARE,
        BARE + "Voltage (kV),Time (min)\n50,90\n",
        {"time (h)": 1.5},
    ),
    "a note of another unit": (BARE, BARE + "From here on in minutes\n50,90\n", {"time (h)": 1.5}),
    "another protocol below": (TITLED, TITLED + "Now steps of 4 kV\n5,60,44,20\n", None),
    "a title that gains a unit": ("Week 1,\n" + BARE, "Times are in minutes,\n" + BARE, None),
    "a spelling": (MATERIALS, MATERIALS + "40,77,xlpe\n", {"material": "XLPE"}),
    "no material": (MATERIALS, MATERIALS + "40,77,\n", None),
    "a thousands mark": (BARE, BARE + '30,"1,250"\n', {"time (h)": 1250}),
    "a decimal comma": (BARE, BARE + "40,12,5\n", {"time (h)": 12.5}),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_is_read_rightly_or_doubted_or_refused(name):
    """With None, no table is right without a word. A column's value is that of its last row."""
    before, after, right = CHANGES[name]
    keep_layout(before)
    try:
        result = next_week(after)
    except InputError:
        return
    table = result.table
    found = dict(table.iloc[-1], rows=len(table), failures=sum(table["failed"] == "yes"))
    assert result.doubts or (right and right.items() <= found.items()), result.to_text()


@pytest.mark.parametrize("how", ["struck", "hidden"])
def test_a_row_that_is_newly_struck_or_hidden_is_doubted(how):
    keep_layout({"Results": PLAIN})
    book = load_workbook("week.xlsx")
    book.active.row_dimensions[3].hidden = how == "hidden"
    for cell in book.active[3]:
        cell.font = Font(strike=how == "struck")
    book.save("next.xlsx")
    (doubt,) = simbench.read("next.xlsx", layout=LAYOUT).doubts
    assert how in str(doubt) and "line 3" in str(doubt)


@pytest.mark.parametrize(("option", "outcomes"), [("skip", []), ("survived", ["no"])])
def test_a_row_that_was_singled_out_is_followed_when_it_moves(option, outcomes):
    keep_layout(BARE, **{option: "3"})
    found = lives(next_week(BARE.replace("30,410", "30,100\n30,410")))
    assert [failed for _, hours, failed in found if hours == 655] == outcomes
    assert (30, 410, "yes") in found


def test_a_row_that_was_skipped_and_has_changed_is_not_skipped_in_silence():
    keep_layout(BARE, skip="3")
    with pytest.raises(InputError, match="655"):
        next_week(BARE.replace("655", "565"))


@pytest.mark.parametrize("name", ["week.layout.yaml", "week.csv.layout.yaml"])
def test_a_layout_beside_the_sheet_is_used_and_named(cli, name):
    simbench.read(sheet(BARE), save_layout=name)
    edit("unit: h", "unit: min", name)
    assert "time (min)" in simbench.read("week.csv").table
    assert name in cli("read", "week.csv", "--details").words
    assert "time (h)" in simbench.read("week.csv", layout="none").table
    assert "time (h)" in simbench.read(sheet(BARE, "other")).table


def test_a_given_layout_comes_before_the_one_beside_the_sheet():
    keep_layout(BARE)
    Path("week.layout.yaml").write_text("blocks: [{header: {1: [other]}}]")
    assert len(simbench.read("week.csv", layout=LAYOUT).table) == 6
    with pytest.raises(InputError, match="other"):
        simbench.fit("week.csv")


# A sheet that is refused, what is typed over its draft's marks, and the last row then.
DRAFTS = {
    "a unit": (BARE.replace("Time (h)", "Time"), {'unit: "?"': "unit: d"}, {"time (d)": 19}),
    "a role": (
        BARE.replace("Time (h)", "Xq"),
        {'role: "?"': "role: time, unit: h"},
        {"time (h)": 19},
    ),
    "a coding": (
        with_column(BARE, "Status", 1, 1, 0),
        {"'1': \"?\"": "'1': failed", "'0': \"?\"": "'0': survived"},
        {"failed": "no"},
    ),
    "a decimal mark": (
        "Voltage (kV)\tTime (h)\n30\t4,100\n30\t6,550\n40\t1,200\n40\t1,310\n",
        {'decimal: "?"': "decimal: comma"},
        {"time (h)": 1.31},
    ),
    "the order of dates": (
        "Voltage (kV),Start,End\n30,01/02/2024 08:00,05/03/2024 08:00\n"
        "30,01/02/2024 08:00,07/04/2024 08:00\n40,01/02/2024 08:00,02/02/2024 08:00\n",
        {'dates: "?"': "dates: day-first"},
        {"time (h)": 24},
    ),
    "a staircase": (
        "Dwell (s),Step,Time on last step (s)\n60,11,12\n60,13,31\n600,8,250\n600,7,410\n",
        {'start: "?"': "start: 20 kV", 'increment: "?"': "increment: 2 kV"},
        {"start (kV)": 20, "increment (kV)": 2},
    ),
    "a worksheet": (
        {"Old": PLAIN, "New": PLAIN.replace("19", "77")},
        {'sheet: "?"': "sheet: Old", '- sheet: "?"': "- sheet: New"},
        {"time (h)": 77},
    ),
}


@pytest.mark.parametrize("name", DRAFTS)
def test_a_draft_runs_only_once_its_questions_are_answered(name):
    content, answers, last_row = DRAFTS[name]
    with pytest.raises(InputError):
        simbench.read(file := sheet(content), for_="fit", save_layout=LAYOUT)
    assert "# OPEN: " in Path(LAYOUT).read_text(encoding="utf-8")
    for mark, answer in answers.items():
        with pytest.raises(InputError):
            simbench.read(file, layout=LAYOUT)
        edit(mark, answer)
    assert last_row.items() <= dict(simbench.read(file, layout=LAYOUT).table.iloc[-1]).items()


TWO_TIMES = with_column(with_column(BARE, "Xq", 7, 8, 9, 1, 2, 3), "Lot", "a", "b")
STAMPS = DRAFTS["the order of dates"][0]
COMMAS = DRAFTS["a decimal mark"][0]
# A sheet, the options of its layout, the flags given later, and the last row then.
FLAGS = [
    (TWO_TIMES, {"ignore": "Lot"}, "--column time=Xq --unit time=d", {"time (d)": 3}),
    (TWO_TIMES, {"ignore": "Xq"}, "--by Lot", {"material": "b"}),
    (BARE.replace(" (h)", ""), {"units": {"time": "h"}}, "--unit time=min", {"time (min)": 19}),
    (BARE, {}, "--skip 7", {"time (h)": 31}),
    (BARE, {"skip": "7"}, "--keep 7", {"time (h)": 19}),
    (FILMS + "Mean,42,53\n", {}, "--keep 6", {"voltage (kV)": 53}),
    (BARE, {}, "--survived 7", {"failed": "no"}),
    (MATERIALS, {}, "--ignore Material", {"material": None}),
    (BARE, {}, "--rate 2kV/s", {"rate (kV/s)": 2}),
    (TITLED, {}, "--start 10kV", {"start (kV)": 10}),
    (COMMAS, {"decimal": "comma"}, "--decimal point", {"time (h)": 1310}),
    (STAMPS, {"dates": "day-first"}, "--dates month-first", {"time (h)": 31 * 24}),
    ({"A": BARE, "B": BARE + "40,77\n"}, {"sheet": "A"}, "--sheet B", {"time (h)": 77}),
]


@pytest.mark.parametrize(("content", "options", "flags", "row"), FLAGS, ids=[f[2] for f in FLAGS])
def test_a_flag_edits_a_given_layout(cli, content, options, flags, row):
    keep_layout(content, **options)
    file = sheet(content)
    cli("read", file, "--layout", LAYOUT, *flags.split(), "--save-layout", "edited.yaml")
    before, after = (simbench.read(file, layout=k).table.iloc[-1] for k in (LAYOUT, "edited.yaml"))
    assert {key: after.get(key) for key in row} == row != {key: before.get(key) for key in row}


def test_an_encoding_is_kept_in_a_layout_and_its_flag_edits_it():
    Path("week.csv").write_bytes(MATERIALS.replace("EPR", "ПЭ").encode("cp1251"))
    simbench.read("week.csv", encoding="cp1251", save_layout=LAYOUT)
    assert simbench.read("week.csv", layout=LAYOUT).table["material"][1] == "ПЭ"
    assert simbench.read("week.csv", layout=LAYOUT, encoding="cp1252").table["material"][1] == "ÏÝ"


def test_a_short_layout_typed_from_nothing():
    Path(LAYOUT).write_text(
        "blocks:\n  - lines: 3-\ncolumns:\n  A: {role: stress, unit: kV}\n"
        "  C: {role: time, unit: h}\n  D: {role: outcome, codes: {x: failed, o: survived}}\n"
    )
    result = next_week("Rig 4\nu,v,w,z\n30,a,410,x\n30,b,900,o\n40,c,12,x\n")
    assert lives(result) == [(30, 410, "yes"), (30, 900, "no"), (40, 12, "yes")]


def test_columns_by_letter_under_a_header_with_one_name_twice():
    layout = {
        "blocks": [{"header": {1: ["U", "t", "t"]}}],
        "columns": {"A": {"role": "stress", "unit": "kV"}, "C": {"role": "time", "unit": "h"}},
    }
    result = simbench.read(sheet("U,t,t\n30,1,410\n40,2,12\n"), layout=layout)
    assert lives(result) == [(30, 410, "yes"), (40, 12, "yes")]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("role: time", "role: tiem", "line .*tiem.*time"),
        ("role: time", "rol: time", "line .*rol.*role"),
        ("unit: h", "unit: kV", "kV"),
        ("  Time (h): {", "  Tme (h): {", r"Tme \(h\).*Time \(h\)"),
        ("version: 1", "version: 2", "version.*Upgrade"),
    ],
)
def test_a_slip_in_a_layout_is_named(old, new, words):
    keep_layout(BARE)
    edit(old, new)
    with pytest.raises(InputError, match=words):
        next_week(BARE)


LIMITS = {"specimens": 12, "specimen_time": "2000h", "max_stress": "80kV", "max_rate": "1kV/s"}
RAMP = "Breakdown voltage (kV)\n" + "".join(f"{kv}\n" for kv in (58, 61, 66, 52, 63, 60, 64, 57))
RESULTS = {
    "fit": (WIDE, {"intervals": "none"}),
    "weibull": (FILMS, {}),
    "life": (SHEETS / "life_clean.csv", {"model": SHEETS / "life_model.yaml", "service": "64kV"}),
    "loss": (DATA / "synthetic_spectra.csv", {}),
    "pea": (SHEETS / "pea_clean.csv", {"voltage": "7kV", "permittivity": 2.3}),
    "advise": (PLAIN, LIMITS),
    "run": (
        SCENARIOS / "protocols.xlsx",
        {"life": "1257s", "at": "80kV", "shape": 0.83, "n": 13, "rivals": "none"}
        | {"replicates": 10, "jobs": 1, "report": False},
    ),
}


@pytest.mark.parametrize("command", RESULTS)
def test_a_result_records_the_layout_that_it_was_read_by(command, monkeypatch):
    monkeypatch.setattr("simbench.fitting.analysis.repeats.REPEATS", 20)
    monkeypatch.setattr("simbench.strength.group.PIVOTS", 2000)
    content, options = RESULTS[command]
    file = sheet(content) if isinstance(content, str) else content
    out = "out" if command in ("weibull", "advise", "run") else None  # the others' figures are slow
    result = getattr(simbench, command)(file, out=out, progress=False, **options)
    guessed = simbench.read(file, for_=command)
    records = ["out/layout.yaml"] if out else []
    if command != "run":  # whose values are those of a simulation, whatever gave its protocols
        read = json.loads(json.dumps(result.to_dict()["read"]))
        records += [each["layout"] for each in (read.values() if command == "pea" else [read])]
    for record in records:
        again = simbench.read(file, layout=record)
        assert again.to_dict()["for"] == command
        assert again.table.equals(guessed.table)


def test_a_plan_carries_the_layout_of_its_ramp(monkeypatch):
    """The search is slow, so this stops at the notes from which the result takes its record."""

    class Reached(Exception):
        pass

    def stop(setting, notes):
        raise Reached(log_keys(notes.log)["layout"])

    monkeypatch.setattr("simbench.planning.problem.Problem.of", stop)
    with pytest.raises(Reached) as reached:
        simbench.plan(file := sheet(RAMP), rate="500V/s", n=10, **LIMITS)
    again = simbench.read(file, layout=reached.value.args[0])
    assert again.to_dict()["for"] == "plan"
    assert again.table.equals(simbench.read(file, for_="plan", rate="500V/s").table)


def test_a_new_note_among_the_rows_can_be_skipped_as_the_refusal_says():
    layout = simbench.read(sheet(PLAIN), for_="fit").layout
    later = sheet(PLAIN + "Mean,35,337.8,\n", "later")
    with pytest.raises(InputError) as refusal:
        simbench.read(later, layout=layout)
    (skip,) = refusal.value.choices
    assert len(simbench.read(later, layout=layout, **skip.options).table) == 6


def test_a_heading_overrides_a_constant_of_the_layout():
    text = "Voltage (kV),Time (h)\n30,410\n40,12\nHotter\n30,95\n40,4\n"
    layout = {
        "blocks": [{"header": {1: ["Voltage (kV)", "Time (h)"]}}],
        "rows": [{"kind": "heading", "text": "Hotter", "constants": {"temperature": "90 degC"}}],
        "columns": {"A": {"role": "stress"}, "B": {"role": "time"}},
        "constants": {"temperature": "60 degC"},
    }
    table = simbench.read(sheet(text), layout=layout).table
    assert table.filter(like="temperature").squeeze().tolist() == [60, 60, 90, 90]


def test_a_cell_with_two_quantities_is_refused_with_a_blank_workbook():
    text = "Dwell (s),Voltage (kV)\n20,38 / 4\n20,40 / 11\n200,32 / 95\n200,30 / 7\n"
    with pytest.raises(InputError, match="No layout can split a cell") as refusal:
        simbench.read(sheet(text), for_="fit", start="20kV", increment="2kV")
    assert "examples" in [choice.command for choice in refusal.value.choices]


def test_two_blocks_cannot_read_the_same_rows():
    layout = simbench.read(file := sheet(BARE), for_="fit").layout
    with pytest.raises(InputError, match="twice"):
        simbench.read(file, layout=layout | {"blocks": layout["blocks"] * 2})
