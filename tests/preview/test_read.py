import csv
import io
import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

import simbench
from experiments.synthetic_examples import results_workbook
from simbench import InputError
from tests.helpers import DATA, SCENARIOS

CASES = Path(__file__).parent.parent / "reading" / "cases"
LIVES = """Life test of week 12
Specimen,Voltage (kV),Time (h)
007,30,410
1.10,30,>900

3E2,40,12.5
008,40,31
"""


def sheet(text=LIVES, name="test.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def rows_in(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8-sig").splitlines()))


def test_the_table_is_printed_with_the_cell_of_each_row(cli):
    words = cli("read", sheet()).words
    assert "4 specimens, of which 3 failed" in words
    assert (
        "cell specimen voltage (kV) time (h) failed "
        "C3 007 30 410 yes C4 1.10 30 900 no C6 3E2 40 12.5 yes C7 008 40 31 yes"
    ) in words
    assert [path.name for path in Path().iterdir()] == ["test.csv"]


def test_the_cells_of_a_sheet_on_its_side():
    text = "Week 12\nSpecimen,a,b,c,d\nVoltage (kV),30,30,40,40\nTime (h),410,655,12,31\n"
    table = simbench.read(sheet(text)).table
    assert list(table["cell"]) == ["B4", "C4", "D4", "E4"]
    assert list(table["time (h)"]) == [410, 655, 12, 31]


@pytest.mark.parametrize(
    ("name", "command", "quantity"),
    [
        ("sheet_per_voltage.xlsx", "fit", "time"),
        ("col_per_rate_mean.xlsx", "fit", "voltage"),
        ("row_per_material.xlsx", "weibull", "field"),
        ("zh_wide.xlsx", "weibull", "field"),
    ],
)
def test_each_cell_holds_the_value_of_its_row(name, command, quantity):
    book, table = load_workbook(CASES / name), simbench.read(CASES / name, for_=command).table
    (header,) = [header for header in table if header.startswith(f"{quantity} (")]
    places = [cell.rpartition("!") for cell in table["cell"]]
    held = [(book[title] if title else book.active)[cell].value for title, _, cell in places]
    assert held == pytest.approx(list(table[header]))
    assert table["cell"].is_unique


def test_a_long_table_is_cut_short_only_in_print(cli):
    sheet("Voltage (kV),Time (h)\n" + "".join(f"{30 + k % 2},{100 + k}\n" for k in range(50)))
    words = cli("read", "test.csv", "--out", "table.csv").words
    assert "of 50 rows" in words and "B51" not in words
    assert "B51" in cli("read", "test.csv", "--details").words
    assert len(rows_in("table.csv")) == 50


def test_out_saves_the_table(cli):
    assert "table.csv" in cli("read", sheet(), "--out", "table.csv").err
    rows = rows_in("table.csv")
    assert [row["specimen"] for row in rows] == ["007", "1.10", "3E2", "008"]
    assert [float(row["time (h)"]) for row in rows] == [410, 900, 12.5, 31]
    assert "End its name with .csv" in cli("read", "test.csv", "--out", "t.xlsx", status=2).err


@pytest.mark.parametrize(
    "name",
    [
        *("sheet_per_dwell.xlsx", "log_rows.csv", "readouts.xlsx", "material_blocks.csv"),
        *("from_20kV.xlsx", "thickness.xlsx", "ac_dc.xlsx", "two_rules.csv"),
    ],
)
def test_the_saved_table_is_read_back_as_it_is(name):
    first = simbench.read(CASES / name, out="table.csv")
    again = simbench.read("table.csv", for_=first.to_dict()["for"])
    assert again.table.drop(columns="cell").equals(first.table.drop(columns="cell"))
    assert not again.doubts


def test_the_saved_layout_is_short_and_commented(cli):
    assert "kept.yaml" in cli("read", sheet(), "--save-layout", "kept.yaml").err
    text = Path("kept.yaml").read_text(encoding="utf-8")
    assert text == simbench.read("test.csv").to_yaml()
    assert text.startswith("# ") and len(text.splitlines()) < 25
    assert "Time (h): {role: time, unit: h}" in text


def test_a_doubt_is_printed_and_stands_in_the_saved_layout(cli):
    words = cli("read", CASES / "flashover_comment.csv", "--save-layout", "kept.yaml").words
    assert "not punctured" in words
    assert "# To check: " in Path("kept.yaml").read_text(encoding="utf-8")
    assert simbench.read(CASES / "flashover_comment.csv", layout="kept.yaml").doubts


def test_json_has_the_table_and_a_layout_that_can_be_given(cli):
    found = json.loads(cli("read", sheet(), "--json").out)
    assert (found["for"], found["specimens"], found["failures"]) == ("fit", 4, 3)
    assert found["table"][1] == {
        "cell": "C4",
        "specimen": "1.10",
        "voltage (kV)": 30,
        "time (h)": 900,
        "failed": "no",
    }
    assert simbench.read("test.csv", layout=found["layout"]).to_dict()["table"] == found["table"]


@pytest.mark.parametrize(
    ("file", "command"),
    [
        (DATA / "ma_60um.csv", "fit"),
        (CASES / "col_per_rate_mean.xlsx", "fit"),
        (CASES / "kilohours.csv", "fit"),
        (DATA / "synthetic_films.csv", "weibull"),
        (CASES / "row_per_material.xlsx", "weibull"),
        (CASES / "oil_report.txt", "weibull"),
        (CASES / "die_y.csv", "weibull"),
        (DATA / "synthetic_spectra.csv", "loss"),
        (DATA / "synthetic_scan_7kV.csv", "pea"),
        (SCENARIOS / "protocols.xlsx", "run"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_sheet_is_read_for_the_command_that_suits_it(file, command):
    assert simbench.read(file).to_dict()["for"] == command


def test_for_chooses_the_command_and_a_layout_remembers_it(cli):
    record = CASES.parent / "sheets" / "life_clean.csv"
    assert "For `life`" in cli("read", record, "--for", "life", "--save-layout", "kept.yaml").out
    assert "For `life`" in cli("read", record, "--layout", "kept.yaml").out
    with pytest.raises(InputError, match="weibull"):
        simbench.read(record, for_="weibul")


@pytest.mark.parametrize(("flag", "name"), [("--out", "mine.csv"), ("--save-layout", "mine.yaml")])
def test_no_file_of_the_users_is_written_over(cli, flag, name):
    sheet()
    sheet("mine", name)
    assert "stays as it is" in cli("read", "test.csv", flag, name, status=2).err
    assert "is an input" in cli("read", "test.csv", flag, "test.csv", status=2).err
    assert (Path(name).read_text(), Path("test.csv").read_text()) == ("mine", LIVES)


def test_a_corrected_layout_is_written_over_neither_by_a_layout_nor_by_a_draft(cli):
    cli("read", sheet(), "--save-layout", "kept.yaml")
    corrected = Path("kept.yaml").read_text().replace("unit: h", "unit: min")
    Path("kept.yaml").write_text(corrected)
    for file in ("test.csv", sheet(LIVES.replace(" (h)", ""), "refused.csv")):
        assert "edited" in cli("read", file, "--save-layout", "kept.yaml", status=2).err
    assert Path("kept.yaml").read_text() == corrected


def test_the_table_and_the_layout_cannot_share_a_name(cli):
    cli("read", sheet(), "--save-layout", "both.csv", "--out", "both.csv", status=2)
    assert not Path("both.csv").exists()


NAMES = ["=1+1", "@A1", "no", "null", "1.10", "a: b #c", "[x], {y}", 'it\'s "so"', "硅橡胶", "~"]


def test_names_stay_text_in_the_table_and_in_the_layout():
    with open("test.csv", "w", encoding="utf-8", newline="") as file:
        header = [f"{name} (kV)" for name in NAMES if name != "1.10"]
        values = [[40 + row + k for k in range(len(header))] for row in (0, 5, 3)]
        csv.writer(file).writerows([header, *values])
    first = simbench.read("test.csv", for_="weibull", save_layout="kept.yaml")
    assert first.table["group"].nunique() == len(header)
    assert simbench.read("test.csv", layout="kept.yaml").table.equals(first.table)


def test_a_name_is_no_formula_in_the_saved_table_and_no_control_code_in_print(cli):
    names = [*NAMES, "\x1b[31mred"]
    with open("test.csv", "w", encoding="utf-8", newline="") as file:
        rows = [[name, 30 + k % 2 * 10, 100 + k] for k, name in enumerate(names)]
        csv.writer(file).writerows([["Specimen", "Voltage (kV)", "Time (h)"], *rows])
    assert "\x1b" not in cli("read", "test.csv", "--out", "table.csv").out
    saved = [row["specimen"] for row in rows_in("table.csv")]
    assert saved[2:10] == NAMES[2:]
    assert [name[1:] for name in saved[:2]] == NAMES[:2]


def blank_workbook():
    return load_workbook(simbench.examples("results")["results.xlsx"])


def test_the_blank_workbook_is_current():
    made = load_workbook(io.BytesIO(results_workbook()))
    assert [list(page.values) for page in blank_workbook()] == [list(page.values) for page in made]


def test_the_blank_workbook_asks_for_data():
    blank_workbook().save("blank.xlsx")
    with pytest.raises(InputError, match="no rows"):
        simbench.read("blank.xlsx")


FILLED = {
    "hold": {"Voltage (kV)": [30, 30, 40, 40], "Time (h)": ["410", "900", "12", "31"]},
    "ramp": {"Voltage (kV)": [61, 66, 52, 49], "Rate (kV/s)": [1, 1, 0.1, 0.1]},
    "staircase": {
        "Voltage (kV)": [40, 44, 34, 32],
        "Start (kV)": [20] * 4,
        "Increment (kV)": [2] * 4,
        "Dwell (s)": [60, 60, 600, 600],
        "Time on last step (s)": ["12", "31", "250", "410"],
    },
}


@pytest.mark.parametrize("test", FILLED)
def test_the_blank_workbook_is_read_without_a_doubt_once_filled_in(test):
    typed = FILLED[test] | {"Specimen": [*"abcd"], "Failed": ["yes", "no", "yes", "yes"]}
    book = blank_workbook()
    headers = [cell.value for cell in book.active[1]]
    for k in range(4):
        book.active.append([typed[header][k] if header in typed else None for header in headers])
    book.save("filled.xlsx")
    result = simbench.read("filled.xlsx")
    assert (result.to_dict()["for"], list(result.doubts)) == ("fit", [])
    table = result.table.rename(columns=str.lower)
    for header, cells in typed.items():
        expected = [float(cell) if str(cell).isdigit() else cell for cell in cells]
        assert list(table[header.lower()]) == expected
