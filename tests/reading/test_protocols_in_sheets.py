"""Step tests as engineers write them: in titles, in notes, in logs and in other languages."""

import pytest

import simbench
from simbench.reading.notation.sentences import quantities_in
from tests.reading.rule_cases import STEPS, beside

STAIRS = {"start": "10 kV", "increment": "2 kV"}


@pytest.fixture
def read(tmp_path):
    """Read a sheet that has `|` between its lines."""

    def read_text(text, **options):
        path = tmp_path / "sheet.csv"
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return simbench.read(path, for_="fit", **options)

    return read_text


def test_a_note_among_the_data_gives_no_constant(read):
    with pytest.raises(simbench.InputError, match="no start"):
        read(f"{STEPS}|now starting at 4 kV,,|4,100,35|5,100,6", increment="2 kV")


def test_a_heading_changes_the_increment_from_there_on(read):
    title = "Start at 10 kV in steps of 2 kV,,"
    table = read(f"{title}|{STEPS}|from here on 4 kV per step,,|4,100,35|5,100,6").table
    assert list(table["start (kV)"]) == [10] * 6
    assert list(table["increment (kV)"]) == [2, 2, 2, 2, 4, 4]


def test_a_short_log_of_steps(read):
    log = "a,20,60|a,22,60|a,24,13|b,20,60|b,22,5|c,20,600|c,22,100"
    table = read(f"Specimen,Voltage (kV),Duration (s)|{log}").table
    assert list(table["time on last step (s)"]) == [13, 5, 100]


def test_a_log_is_read_by_its_actual_times(read):
    log = "a,1,20,60,60.1|a,2,22,60,59.9|a,3,24,60,13|b,1,20,600,600|b,2,22,600,100"
    result = read(f"DUT,Level,Voltage (kV),Planned (s),Actual (s)|{log}")
    assert list(result.table["time on last step (s)"]) == [13, 100]
    assert not result.doubts


def test_a_log_with_only_planned_durations_is_doubted(read):
    log = "a,20,60,60|a,22,60,120|a,24,60,133|b,20,600,600|b,22,600,700"
    sheet = f"ID,Voltage (kV),Planned (s),Elapsed (s)|{log}"
    assert "end of its last step" in str(read(sheet).doubts[0])
    assert not read(sheet, ignore=["Elapsed (s)"]).doubts


def test_bands_give_the_dwell_beside_seconds_on_step(read):
    header = "20 s steps,,,200 s steps,|kV,Seconds on step,,kV,Seconds on step"
    table = read(f"{header}|16,19,,12,139|14,16,,14,25|18,3,,12,79", **STAIRS).table
    assert list(table["dwell (s)"]) == [20, 20, 20, 200, 200, 200]


def test_a_percentage_for_each_step_is_a_factor(read):
    table = read(f"At 50 % RH. Start at 20 kV and raise by 10 % each step,,|{STEPS}").table
    assert set(table["factor"]) == {1.1}


@pytest.mark.parametrize(
    "title",
    [
        "Start at 50 % of the short-time strength (40 kV) in steps of 2 kV",
        "Start at 20 kV. Steps of 10 % of the strength measured before",
        "Start at 10 kV. Increase by 1,500 V per step",
    ],
)
def test_a_setting_that_is_not_plainly_stated_is_asked_for(read, title):
    with pytest.raises(simbench.InputError, match="this staircase has no"):
        read(f'"{title}",,|{STEPS}')


def test_steps_that_may_count_from_zero_are_doubted(read):
    sheet = STEPS.replace("Step,", "Step (0 = start),")
    assert "count from 1" in str(read(sheet, **STAIRS).doubts[0])
    followed = read(sheet, columns={"steps_completed": "Step (0 = start)"}, **STAIRS)
    assert list(followed.table["step"]) == [10, 9, 6, 7]


def test_the_time_left_is_not_the_time_on_the_last_step(read):
    table = read(STEPS.replace("Time on last step", "Time left on step"), **STAIRS).table
    assert "time on last step (s)" not in table


def test_a_staircase_in_portuguese(read):
    header = "Tensão inicial (kV),Incremento (kV),Tempo por degrau (min),Tempo total (s)"
    table = read(f"{header}|15,5,1,368|15,5,1,440|15,5,20,6190|15,5,20,5634").table
    assert list(table["dwell (min)"]) == [1, 1, 20, 20]


def test_a_cables_rating_is_no_quantity():
    assert [each.text for each in quantities_in("6/10 kV joints at 30 kV")] == ["30 kV"]
    assert quantities_in("tested at 20/25 kV")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Genomslag", "ja,nej,ja,ja"),
        ("Guasto", "sì,no,sì,sì"),
        ("Resultaat", "doorslag,overslag,doorslag,doorslag"),
    ],
)
def test_outcomes_in_other_languages(read, header, cells):
    assert list(read(beside(header, cells)).table["failed"]) == ["yes", "no", "yes", "yes"]


def test_a_word_for_failed_over_stamps_is_the_end(read):
    rows = [f"{kv},2025-03-03 08:00,2025-03-03 {end}:00" for kv, end in ((10, 20), (15, 11))]
    table = read("|".join(["Voltage (kV),Switched on,Tripped", *rows])).table
    assert list(table["time (h)"]) == [12, 3]


def test_complete_is_no_header_for_failures(read):
    assert read(beside("Complete", "yes,no,yes,yes")).doubts
