"""Wide sheets whose headers mislead, and outcomes that are missing or unsure."""

from pathlib import Path

import pytest

import simbench
from simbench.errors import InputError
from tests.reading.rule_cases import BODY, HEAD, beside

FILMS = "383,363,280|438,383,381|407,381,291|434,348,316|371,402,333|387,,"
TITLE = "Breakdown strength (V/µm),,|,,"
BY_DWELL = "Steps from 22 kV in steps of 2 kV,|20 s per step,100 s per step|142,176|164,225|64,567"


@pytest.fixture
def read(tmp_path):
    def read_typed(sheet, **options):
        file = Path(tmp_path, "sheet.csv")
        file.write_text(sheet.replace("|", "\n"), encoding="utf-8")
        return simbench.read(file, **options)

    return read_typed


def causes(result):
    return " ".join(doubt.cause for doubt in result.doubts)


@pytest.mark.parametrize(
    "names",
    [
        "Virgin,Aged 500 h,Aged 1000 h",
        "Untreated,Plasma 30 s,Plasma 60 s",
        "Virgin,Stressed 10 kV,Stressed 20 kV",
        "Week 0,Week 1,Week 2",
        "Start,Middle,End",
        "S,T,U",
        "12 µm,25 µm,50 µm",
        "0 kGy,100 kGy,200 kGy",
        "Max,Tom,Eva",
        "未老化,老化500h,老化1000h",
    ],
)
def test_a_column_for_each_film_whatever_it_is_called(read, names):
    result = read(f"{TITLE}|{names}|{FILMS}", for_="weibull")
    assert list(result.table["group"].unique()) == names.split(",")
    assert len(result.table["field (V/µm)"]) == 16
    assert not result.doubts


def test_a_film_called_sample_is_a_doubt_that_either_choice_settles(read):
    sheet = f"{TITLE}|Sample,Reference,Blank|{FILMS}"
    assert "'Sample' is taken as a group" in causes(read(sheet, for_="weibull"))
    confirmed = read(sheet, for_="weibull", by=["group"])
    assert len(confirmed.table) == 16 and not confirmed.doubts
    assert len(read(sheet, for_="weibull", columns={"specimen": "Sample"}).table) == 10


def test_the_hours_of_ageing_are_not_the_unit_of_the_values(read):
    rows = "PP,383,363|PP,438,383|PET,507,481|PET,534,448"
    table = read(f"{TITLE}|Film,Aged 500 h,Aged 1000 h|{rows}", for_="weibull").table
    assert len(table["field (V/µm)"]) == 8


def test_numbered_repeats_are_no_scan(read):
    rows = "Kraft,56.1,52.9,63.5,57.5,5.4|Nomex,68.5,74.4,77,73.3,4.4"
    result = read(f"Dielectric strength in kV/mm,,,,,|Paper,1,2,3,Mean,s|{rows}")
    assert result.to_dict()["for"] == "weibull"


def test_values_without_a_unit_may_be_strengths_or_times(read):
    with pytest.raises(InputError, match="under '20 s per step' have no unit") as refusal:
        read(BY_DWELL, for_="fit")
    units = [list(choice.options["units"]) for choice in refusal.value.choices[:2]]
    assert units == [["stress"], ["time"]]
    assert len(read(BY_DWELL, for_="fit", units={"time": "s"}).table) == 6


def test_a_row_of_voltages_for_each_hold_time(read):
    sheet = "Breakdown voltage in kV,,,|Hold time,S1,S2,S3|20 s,26,32,30|2 min,26,28,24"
    table = read(sheet, for_="fit", start="14 kV", increment="2 kV").table
    assert list(table["voltage (kV)"]) == [26, 26, 32, 28, 30, 24]


def test_the_steps_of_a_specimen_are_not_read_as_specimens(read):
    rows = "30,10,10,60|35,10,10,60|40,10,10,21|45,5,10,|50,,1,"
    result = read(f"Minutes held at each level,,,|Voltage (kV),T1,T2,T3|{rows}", for_="fit")
    assert result.table["voltage (kV)"].tolist() == [45, 50, 40]
    assert result.table["time on last step (min)"].tolist() == [5, 1, 21]


def test_coordinates_are_no_specimens(read):
    rows = "3,5,0.1,51.7|6,1,0.1,42.5|2,6,0.1,46.7|3,2,10,66.7|6,7,10,74.8|2,3,10,78.7"
    assert len(read(f"X,Y,Rate (V/s),Vbd (V)|{rows}", for_="fit").table) == 6


def test_a_list_of_failures_that_is_shorter_than_those_on_test_is_a_doubt(read):
    rows = '9,5,"784, 807, 936"|11,4,"41, 43, 119, 199"'
    result = read(f"Voltage (kV),On test,Failure times (h)|{rows}", for_="fit")
    assert "'On test' is not the number of values" in causes(result)


def test_an_empty_column_of_failures_is_a_doubt(read):
    sheet = beside("Failed", ",,,")
    assert "'Failed' is empty" in causes(read(sheet, for_="fit"))
    assert not read(sheet, for_="fit", ignore=["Failed"]).doubts
    assert not read(f"{HEAD},Censored|{BODY}", for_="fit").doubts


def test_an_outcome_with_a_question_mark_is_a_doubt(read):
    sheet = beside("Status", "tripped,tripped?,tripped,tripped")
    assert "line 3, but 'tripped?'" in causes(read(sheet, for_="fit"))
    for option in ("keep", "skip"):
        assert not read(sheet, for_="fit", **{option: ["3"]}).doubts


def test_a_second_quantity_beside_the_breakdown_voltage_is_no_group(read):
    rows = "34.1,12.2|40.9,13.3|30.6,9.9|37,12.9|33.2,7.9"
    result = read(f"Breakdown voltage (kV),Retest (kV)|{rows}", for_="weibull")
    assert len(result.table) == 5
    assert "'Retest (kV)' looks like more values" in causes(result)


def test_a_labelled_row_under_numbered_tests_is_a_doubt(read):
    rows = "1,29.1,31.5|2,28.4,25.9|3,25.3,20.5|4,22.5,28.4|Last year,26.4,28.8"
    result = read(f"Breakdown voltage (kV),,|Test,Batch 7,Batch 8|{rows}", for_="weibull")
    assert set(result.table["group"]) == {"Batch 7", "Batch 8"}
    assert "Last year" in causes(result)


def test_lines_of_a_notebook_keep_their_first_life(read):
    lines = "2 kV: 196 min, 236 min, 510 min|3 kV: 56 min, 58 min, 47 min|4 kV: 9 min, 6 min, 5 min"
    assert read(lines, for_="fit").table["time (min)"].tolist()[:3] == [196, 236, 510]


def test_a_count_before_numbered_lives_is_no_life(read):
    sheet = "Life (h),,,,|Voltage (kV),N,1,2,3|10,3,1395,982,1417|12,3,311,202,173"
    assert read(sheet, for_="fit").table["time (h)"].min() == 173


def test_the_mean_of_two_films_is_no_film(read):
    rows = "34.2,44.8,39.5|35.7,34.9,35.3|34.7,40.7,37.7"
    result = read(f"Breakdown (kV),,|Resin A,Resin B,Mean of A and B|{rows}", for_="weibull")
    assert set(result.table["group"]) == {"Resin A", "Resin B"}


def test_a_sorted_copy_beside_the_values_is_a_doubt(read):
    rows = "34.2,30.1|35.7,33.3|30.1,34.2|38.4,35.7|33.3,38.4"
    result = read(f"Breakdown (kV),|Measured,Sorted|{rows}", for_="weibull")
    assert "count twice" in causes(result)


def test_blocks_that_only_their_means_name_are_a_doubt(read):
    blocks = "1,7.8|2,6.6|3,9.1|Mean of varnish A,7.83|1,9.8|2,11.2|3,8.2|Mean of varnish B,9.73"
    result = read(f"No.,Breakdown voltage (kV)|{blocks}", for_="weibull")
    assert "fitted together" in causes(result)


def test_the_other_words_of_headings_are_materials_only_with_a_doubt(read):
    sheet = f"Oven 40 °C,|{HEAD}|{BODY}|from here oven 80 °C,|20,31|20,45|30,2|30,3"
    assert "taken as materials" in causes(read(sheet, for_="fit"))
    assert "material" not in read(sheet, for_="fit", ignore=["heading"]).table
