"""Damaged sheets and layouts end in a table or an InputError. Each seed gives one input."""

import copy
import csv
import io
import json
import random
import re
import signal
import warnings
import zipfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest
from openpyxl import Workbook, load_workbook

import simbench
from simbench import InputError

HERE = Path(__file__).parent
SEEDS = 20
HANG = 10  # seconds of processor time

LIVES = """dwell_once_a_block.txt protocol_sentence.xlsx keyvalue_top.xlsx sheet_per_dwell.xlsx
log_rows.csv seconds_per_step.xlsx blocks_side.xlsx blocks_stacked.csv steps_completed.csv
withstood_voltage.xlsx protocol_tab.xlsx rig_export.txt col_per_rate_mean.xlsx from_20kV.xlsx
flashover_comment.csv legend.xlsx sheet_per_voltage.xlsx material_blocks.csv parentheses.xlsx
times_in_one_cell.xlsx d_h_min.xlsx dash_survivors.xlsx readouts.xlsx zh_step_note.csv
two_rules.csv survivors_beside.csv summary_table.csv kilohours.csv"""
STRENGTHS = """oil_report.txt three_thicknesses.xlsx ac_dc.xlsx row_per_material.xlsx zh_wide.xlsx
reference_and_batches.csv units_in_cells.csv die_y.csv films_a_to_d.csv"""
FILES = {
    "fit": [f"cases/{name}" for name in LIVES.split()]
    + ["sheets/start_end_stars.csv", "sheets/right_interval_left.csv", "sheets/german.csv"],
    "weibull": [f"cases/{name}" for name in STRENGTHS.split()],
    "life": ["sheets/life_clean.csv", "sheets/life_hour_column.csv", "sheets/life_t_and_T.csv"],
    "pea": ["sheets/pea_clean.csv", "sheets/pea_units_row.dat", "sheets/pea_superscripts.csv"],
    "loss": ["long.csv", "wide.csv"],
    "run": ["protocols.csv"],
}
TYPED = {
    "long.csv": "temperature (degC),frequency (Hz),K',K''\n"
    + "".join(f"{t},{f},3.4,{0.001 * t / f:g}\n" for t in (45, 60) for f in (0.1, 1, 10, 100)),
    "wide.csv": "frequency (Hz),tan delta 45 degC,tan delta 60 degC\n"
    + "".join(f"{f},{0.01 / f:g},{0.03 / f:g}\n" for f in (0.1, 1, 10, 100)),
    "protocols.csv": "Protocol,Specimens,Level (kV),Rate (kV/s),Start (kV),Increment (kV),"
    "Dwell (min),Stop after (h)\nsteps,6,,1,50,5,1,\n,6,,1,50,5,25,\nramps,9,,1\nramps,9,,0.01\n"
    "holds,11,88,1,,,,100\nholds,7,70,1,,,,100\n",
}
STAIRCASE = {"start": "50kV", "increment": "5kV", "rate": "1kV/s"}
NEED_A_STAIRCASE = ("dwell_once", "blocks_s", "steps_completed")

CELLS = [
    *("", "", " ", "0", "-1", "1", "2", "0.5", "1,5", "1e308", "1e-320", "1e999", "nan", "inf"),
    *(
        "9" * 30,
        "²",
        "٣",
        "-",
        "?",
        "*",
        "{}",
        "|",
        "a | b",
        "#DIV/0!",
        "=1+1",
        '"',
        "\n",
        "x" * 300,
    ),
    *(">500", "<3", "(12)", "12*", "10-20", "3; 4; 5", "12 ± 3", "50%", "12:30", "99:99:99"),
    *("2024-05-09", "31/02/2024", "0001-01-01 00:00", "9999-12-31 23:59", "1 d 2 h", "2U0"),
    *(
        "0 kV",
        "20 kV",
        "5 kV/mm",
        "0 s",
        "3 min",
        "-300 degC",
        "0 mm",
        "0 kV/s",
        "50 Hz",
        "kV",
        "h",
    ),
    *("yes", "no", "OK", "failed", "survived", "flashover", "Mean", "SD", "Total", "# note"),
    *("Time (h)", "Voltage (kV)", "Step", "Dwell (s)", "Rate (kV/s)", "Specimen", "Material"),
    *("Count", "Failed", "Thickness (mm)", "Temperature (K)", "Start", "End", "Cycles", "Unit"),
    *("Pause (h)", "Last OK (h)", "Steps completed", "Factor", "Group", "time", "stress"),
    *("column 2", "Dwell 0 s", "Material: B", "Start 20 kV, steps of 0 kV every 1 min", "击穿电压"),
]
ROLES = """time stress specimen material group count outcome failed survived step step_time dwell
start increment factor rate level temperature thickness since pause cycles frequency ended started
withstood steps_completed give_up position charge tan_delta real protocol specimens load""".split()  # noqa: SIM905
UNITS = ["s", "h", "kV", "kV/mm", "degC", "K", "mm", "Hz", "%", "kV/s", "U0", "mm:ss", "0 kV", "?"]
VALUES = [None, True, 0, -1, 2, 10**30, 1.5, "", "?", "A", "ZZZ", "A-A", "D-A", "1-", "0-0", "9-2"]
VALUES += [[], {}, [[]], [{}], {"A": "time"}, {"1": []}, {"0": ["x"]}, "9999999-", "2-3", "B-ZZZ"]


class Hang(BaseException):
    pass


@contextmanager
def watched():
    def stop(*_):
        raise Hang

    has_timer = hasattr(signal, "setitimer")  # Windows has none
    if has_timer:
        earlier = signal.signal(signal.SIGVTALRM, stop)
        signal.setitimer(signal.ITIMER_VIRTUAL, HANG)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            yield
    finally:
        if has_timer:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, earlier)


def is_read(file, **options):
    """Whether it gives a table. Otherwise it gives an InputError that has words."""
    with watched():
        try:
            result = simbench.read(file, **options)
        except InputError as error:
            assert str(error)
            return False
        assert len(result.table) and result.to_text() and result.to_yaml()
        return True


def options_for(name):
    if "withstood" in name:
        return {"start": "20kV", "increment": "2kV"}
    return STAIRCASE if any(part in name for part in NEED_A_STAIRCASE) else {}


@cache
def content_of(name):
    return TYPED[name].encode() if name in TYPED else (HERE / name).read_bytes()


@cache
def pages_of(name):
    """The cells of each worksheet, and the delimiter of a text file."""
    if name.endswith(".xlsx"):
        book = load_workbook(io.BytesIO(content_of(name)), data_only=True)
        return {page.title: [list(row) for row in page.values] for page in book}, ""
    text = content_of(name).decode("utf-8-sig", "replace")
    delimiter = "\t" if "\t" in text else max(",;", key=text.count)
    return {"": list(csv.reader(text.splitlines(), delimiter=delimiter))[:40]}, delimiter


def written(name, content):
    (file := Path(f"sheet{Path(name).suffix}")).write_bytes(content)
    return file


def as_bytes(pages, delimiter):
    if delimiter:
        csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(pages[""])
        return text.getvalue().encode()
    book = Workbook()
    book.remove(book.active)
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def change_cells(rng, rows):
    width = max([1, *map(len, rows)])
    rows[:] = [row + [""] * (width - len(row)) for row in rows] or [[""]]
    line, other = rng.randrange(len(rows)), rng.randrange(len(rows))
    top, column, cell = min(line, rng.randrange(4)), rng.randrange(width), rng.choice(CELLS)
    match rng.randrange(13):
        case 0 | 1:
            rows[line][column] = cell
        case 2:
            rows[top][column] = cell
        case 3:
            rows[line][column] = f"{rows[line][column] or ''} {cell}"
        case 4:
            del rows[top]
        case 5:
            rows.insert(line, rows[min(other, rng.randrange(len(rows)))][:])
        case 6:
            rows.insert(line, rng.choices(CELLS, k=rng.randrange(width + 2)))
        case 7:
            del rows[line + 1 :]
        case 8:
            rows[:] = [row[:column] + row[column + 1 :] for row in rows]
        case 9:
            rows[:] = [[*row, row[column]] for row in rows]
            rows[top][-1] = rng.choice([cell, rows[top][-1]])
        case 10:
            for row in rows[top + 1 :]:
                row[column] = cell
        case 11:
            rows[:] = map(list, zip(*rows, strict=True))
        case 12:
            rows[line], rows[other] = rows[other], rows[line]


def change_bytes(rng, content, pieces):
    start = rng.randrange(len(content) + 1)
    end = start + rng.choice([0, 0, 1, 1, 3, 20, 200, len(content)])
    copied = content[(source := rng.randrange(len(content) + 1)) : source + rng.randrange(60)]
    new = rng.choice([b"", rng.randbytes(1), copied, *(rng.choice(pieces) for _ in range(3))])
    return content[:start] + new + content[end:]


def change_a_part(rng, content):
    """A workbook whose archive is sound, and whose XML is not."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([name for name in parts if re.search("sheet|styles|book|content|Str", name)])
    if values := list(re.finditer(rb'(?<==")[^"]*(?=")|(?<=>)[^<]+(?=<)', parts[name])):
        start, end = rng.choice(values).span()
        new = rng.choice(["", "-1", "0", "x", "1e999", "9" * 12, "A0", "XFD1048576", "s", "<"])
        parts[name] = parts[name][:start] + new.encode() + parts[name][end:]
    with zipfile.ZipFile(changed := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return changed.getvalue()


def with_damaged_cells(rng, command):
    name = rng.choice(FILES[command])
    pages, delimiter = copy.deepcopy(pages_of(name))
    for _ in range(rng.randint(1, 3)):
        change_cells(rng, rng.choice(list(pages.values())))
    options = {"layout": layout_of(name, command)[0]} if rng.random() < 0.25 else options_for(name)
    return written(name, as_bytes(pages, delimiter)), options


def with_damaged_bytes(rng, command):
    others = ["formats/durations.ods", "formats/struck.xls", "formats/strict.xlsx"]
    name = rng.choice(FILES[command] + others * 4 * (command == "fit"))
    content = content_of(name)
    pieces = [b"\0", b"\r", b"\n", b'"', b",", b";", b"\t", b" ", b"\xff\xfe", b"\xef\xbb\xbf"]
    if content.startswith(b"PK") and rng.random() < 0.8:
        content = change_a_part(rng, content)
    elif name.endswith(".xls"):  # its records are found by their offsets
        place = rng.randrange(len(content))
        content = content[:place] + rng.randbytes(1) + content[place + 1 :]
    else:
        for _ in range(rng.randint(1, 3)):
            content = change_bytes(rng, content, pieces)
    return written(name, content), options_for(name)


@cache
def layout_of(name, command):
    result = simbench.read(written(name, content_of(name)), for_=command, **options_for(name))
    return result.layout, result.to_yaml()


def places_in(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places_in(value[key])


def change_a_value(rng, layout):
    holder, key = rng.choice(places := list(places_in(layout)))
    other, other_key = rng.choice(places)
    match rng.randrange(4):
        case 0:
            del holder[key]
        case 1:
            holder[key] = copy.deepcopy(rng.choice(rng.choice([VALUES, CELLS, ROLES, UNITS])))
        case 2:
            holder[key] = copy.deepcopy(other[other_key])
        case 3 if isinstance(holder, list):
            holder.append(copy.deepcopy(holder[key]))
        case 3:
            holder[rng.choice([*ROLES, "A", "B", "ZZ", "0", "2", "99"])] = holder.pop(key)


def add_a_key(rng, layout):
    """A key that the schema allows, though it may make no sense there."""
    pick, columns = rng.choice, layout.setdefault("columns", {})
    name, lines = pick([*columns, "A", "C"]), pick(["1", "2", "3-5", "1-99", "99"])
    cell, constants = pick([*CELLS[:30], "{}", "{}*"]), {pick(ROLES): pick(CELLS)}
    kind = pick(["note", "summary", "heading", "header", "skipped", "data", "survivor", "?"])
    meaning = {"role": pick(ROLES), "unit": pick(UNITS), "codes": {cell: pick(CELLS)}}
    meaning |= {"means": {cell: constants}, "combine": pick(["either", "sum", "mean"])}
    meaning |= dict.fromkeys(["fill_down", "several", "after_rise", "checked"], True)
    meaning |= {"unit_in": name, "clock_in": name, "ignore": "no reason"}
    block = {"sideways": True, "lines": pick(["1-", "3-4", "9-2", "0-"]), "constants": constants}
    block |= {"columns": pick(["A-B", "B-C", "C-A", "X-Z"]), "names": {pick("ABCZ"): name}}
    block |= {"sets": [{"columns": {pick("ABCZ"): name}, "constants": constants}], "header": {}}
    whole = {"row_is": pick(["step", "spell", "inspection", "specimen"]), "constants": constants}
    whole |= {"rows": [{"kind": kind, "lines": lines, "constants": constants}]}
    whole |= {"decimal": "comma", "dates": "month-first", "encoding": pick(["utf-16", "hex", "x"])}
    column = columns.setdefault(pick([*columns, "B"]), {})
    holder, keys = pick(
        [(column, meaning)] * 2 + [(pick(layout["blocks"]), block), (layout, whole)]
    )
    key = pick(list(keys))
    holder[key] = copy.deepcopy(keys[key])


def with_damaged_layout_values(rng, command):
    name = rng.choice(FILES[command])
    layout = copy.deepcopy(layout_of(name, command)[0])
    for _ in range(added := rng.choice([0, 1, 1, 2, 3])):
        add_a_key(rng, layout)
    if not added:
        change_a_value(rng, layout)
    return written(name, content_of(name)), {"layout": json.loads(json.dumps(layout))}


def with_damaged_layout_text(rng, command):
    name = rng.choice(FILES[command])
    text = re.sub(r"(?m)^#.*\n", "", layout_of(name, command)[1]).encode()
    pieces = [*(bytes([mark]) for mark in b"\n\t\0 :-?#&*!|>'\"[]{},%019"), b"\n---\n", b"<<: "]
    pieces += [b"&a ", b"*a ", b"!!binary ", b"~", b"\n  "]
    for _ in range(rng.randint(1, 2)):
        text = change_bytes(rng, text, pieces)
    Path("damaged.yaml").write_bytes(text)
    return written(name, content_of(name)), {"layout": "damaged.yaml"}


DAMAGES = [
    with_damaged_cells,
    with_damaged_bytes,
    with_damaged_layout_values,
    with_damaged_layout_text,
]
COMMANDS = ["fit", "weibull", "fit", "life", "fit", "pea", "fit", "loss", "weibull", "run"]


def case_for(damage, seed):
    command = COMMANDS[seed % len(COMMANDS)]
    file, options = damage(random.Random(seed), command)
    return file, {"for_": command, **options}


@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_ends_in_a_table_or_a_refusal(damage):
    outcomes = set()
    for seed in range(SEEDS):
        file, options = case_for(damage, seed)
        print(f"seed {seed}: {options}")  # shown on a failure
        outcomes.add(is_read(file, **options))
    assert outcomes == {True, False}


FOUND = {
    "a header narrower than its rows": ("weibull", "Referen/mm)38,296\n262,361,334\n291,352,318"),
    "a hold at no stress": (
        "fit",
        "Voltage (kV),Time (h)\n30,596\n30,786\n30,1076\n0,546\n40,26\n40,38\n40,67\n40,31\n",
    ),
    "a sentence as the first of many names": (
        "fit",
        f'Sample,"Start 20 kV, steps of 0 kV every 1 min",{",".join(map(str, range(2, 25)))}\n'
        "Voltage (kV),29.6,37.6,32.0,39.4,36.3,38.8,39.4,38.2,46.2,33.9,44.1,40.1,44.6,41.9,42.4,"
        "44.6,42.5,52.3,40.5,49.4,54.6,49.2,43.8,47.7\n",
    ),
}


@pytest.mark.parametrize("name", FOUND)
def test_what_longer_runs_found(name):
    command, text = FOUND[name]
    assert is_read(written("found.csv", text.encode()), for_=command) in (True, False)
