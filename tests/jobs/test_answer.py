"""The shape of an answer, and its choices through each door."""

import pickle
import shlex

import pytest

import simbench
from simbench.choices import Blank, Choice, Doubt, spelled_as
from simbench.cli.arguments import FLAGS, parser
from simbench.cli.commands import _keywords
from simbench.cli.flags import FLAG_SPELLING, SEVERAL_AT_ONCE
from simbench.jobs.answer import Answer
from simbench.reporting.table import Table, with_interval

DOUBT = Doubt("Line 3 is odd.", [Choice("Without it", {"skip": ["3"]}, "n is 9")])
LONG_NOTE = "A caution. " * 20


def test_the_result_comes_first_under_a_count_of_the_doubts():
    answer = Answer(["n is 12."], [DOUBT], ["Read 6 specimens.", LONG_NOTE])
    assert answer.brief_text().splitlines() == [
        "1 doubt, below, could change this result.",
        "n is 12.",
        "",
        "Doubt: Line 3 is odd.",
        "  Without it, n is 9: add skip=['3'].",
        "",
        "Read 6 specimens.",
        "For 1 more note and every table, print to_text().",
    ]
    assert answer.full_text().count("caution.") == 20
    with spelled_as(FLAG_SPELLING):
        assert "n is 9: add --skip 3." in answer.brief_text()
        assert answer.brief_text().endswith("add --details.")


def test_running_text_loses_no_cell_of_a_table():
    table = Table("t", "", ["film", "n", "B10"], [["A", "12", "-"], ["B", "no fit"]], ["Rough."])
    assert Answer([table]).sentences() == ["A: n 12.", "B: no fit.", "Rough."]


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((11.003, 8.56, 13.54), "11.0 (8.6 to 13.5)"),
        ((299.9, 277.8, 325.3), "300 (278 to 325)"),
        ((13.73, 5.427, 21.05), "14 (5.4 to 21)"),
        ((13.4012, 13.3871, 13.4153), "13.401 (13.387 to 13.415)"),
        ((25.81, 9.12, float("inf")), "26 (9.1 to open)"),
    ],
)
def test_a_number_has_the_digits_that_its_interval_supports(numbers, text):
    assert with_interval(*numbers) == text


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("fit", {"columns": {"time": 'a "$b" (h)'}, "units": {"time": "h", "stress": "kV"}}),
        (
            "fit",
            {"ignore": ["-x", "交联 2"], "service": ["20kV", "70degC"], "terms": {"f": "power"}},
        ),
        ("plan", {"n_range": [6.0, 20.0], "three_scales": True, "report": False, "cells": 2}),
    ],
)
def test_a_choice_spelled_as_flags_comes_back_as_the_same_keywords(command, options):
    arguments = shlex.split(FLAG_SPELLING.call(command, "a sheet.csv", options))[3:]
    keywords = _keywords(parser().parse_args(arguments))
    assert {name: keywords[name] for name in options} == options


def test_the_spelling_knows_which_flags_take_several_values():
    several = {flag for flag, keys in FLAGS.items() if "nargs" in keys}
    assert {FLAG_SPELLING.name(keyword) for keyword in SEVERAL_AT_ONCE} == several


def test_a_refusal_is_data_that_survives_the_way_from_a_worker():
    choice = Choice("Or name it", {"columns": {"time": Blank("HEADER")}})
    error = simbench.InputError("is odd", "Mend it", "a.csv", 2, option="n_range", choices=[choice])
    error = pickle.loads(pickle.dumps(error))
    assert str(error) == (
        "a.csv, line 2, n_range: is odd. Mend it. Or name it: add columns={'time': HEADER}."
    )
    with spelled_as(FLAG_SPELLING):
        assert str(error) == (
            "a.csv, line 2, --n-range: is odd. Mend it. Or name it: add --column time=HEADER."
        )


def test_a_refusal_keeps_the_released_flags_and_command(tmp_path):
    with pytest.raises(simbench.InputError) as refusal:
        simbench.weibull({"Breakdown voltage": [41, 45, 39, 47]})
    assert refusal.value.flags == ["--unit", "stress=UNIT"]
    assert "--" not in str(refusal.value)
    (tmp_path / "ramp.csv").write_text("Breakdown voltage (kV)\n41\n45\n39\n47\n")
    with pytest.raises(simbench.InputError) as refusal:
        simbench.fit("ramp.csv")
    assert refusal.value.command == "python -m simbench weibull ramp.csv"
    assert str(refusal.value).endswith("simbench.weibull('ramp.csv')")
