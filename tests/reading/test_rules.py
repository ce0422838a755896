"""Each rule of the guess on its own, and what must hold for all of them together."""

import random
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import simbench
from simbench.errors import InputError
from simbench.reading.formats.grid import PackedRows
from simbench.reading.guess.proposal import Proposal
from simbench.reading.guess.stages import STAGES
from tests.reading.rule_cases import CASES, HEAD, Case
from tests.reading.test_layouts import random_sheet


def name_of(rule):
    return f"{rule.__module__.rpartition('.')[2]}.{rule.__name__}"


EVERY_STAGE = [stage for stages in STAGES.values() for stage in stages]
RANDOM_SHEETS = 12
# On these, several rules of one stage have something to say.
MIXED = {
    "notes and summaries": Case(
        f"{HEAD}|20,310|20,455|Mean,382.5|Oil changed|# 30,99|30,12|30,31|Median,21.5"
    ),
    "units and marks": Case(
        "Time in hours|Voltage,Unit,Time|20,kV,310|20,kV,(455)|30,kV,12|30,kV,31||( ) = no failure"
    ),
    "counts and outcomes": Case(
        f"{HEAD},Frequency,Status|20,310,2,F|20,455,1,S|30,12,3,F|30,31,1,F"
    ),
    "a footnote and a shared rate": Case(
        "Breakdown voltage (kV),Thickness (mm)|41,0.2|44,0.21|39,0.19|47,0.22||Room number,114",
        for_="weibull",
        options={"rate": "1 kV/s"},
    ),
}
SHEETS = {name_of(rule): case for rule, case in CASES.items()} | MIXED


@dataclass
class Outcome:
    table: dict = field(default_factory=dict)
    doubts: list = field(default_factory=list)
    layout: str = ""
    notes: list = field(default_factory=list)
    refusal: str = ""
    to_yaml: object = field(default=None, compare=False, repr=False)


def write(sheet):
    if isinstance(sheet, str):
        Path("sheet.csv").write_text(sheet.replace("|", "\n"), encoding="utf-8")
        return "sheet.csv"
    book = openpyxl.Workbook(write_only=True)
    for name, text in sheet.items():
        worksheet = book.create_sheet(name)
        for line in text.split("|"):
            worksheet.append(line.split(","))
    book.save("sheet.xlsx")
    return "sheet.xlsx"


def outcome_of(file, for_="fit", **options):
    try:
        result = simbench.read(file, for_=for_, **options)
    except InputError as error:
        return Outcome(refusal=str(error))
    table = {
        name: " ".join(f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in cells)
        for name, cells in result.table.items()
    }
    doubts = list(map(str, result.doubts))
    notes = result.to_dict()["assumptions"]
    return Outcome(table, doubts, repr(result.layout), notes, to_yaml=result.to_yaml)


def reader_of(case):
    file = write(case.sheet)
    return lambda **options: outcome_of(file, case.for_, **case.options, **options)


def faults(case, outcome):
    """What the outcome has, or lacks, against the case."""
    if case.refusal or outcome.refusal:
        return [] if case.refusal and case.refusal in outcome.refusal else [outcome]
    found = [(k, outcome.table) for k, cells in case.table.items() if outcome.table.get(k) != cells]
    if case.layout not in outcome.layout:
        found.append(outcome.layout)
    if [case.doubt in cause for cause in outcome.doubts] != [True] * bool(case.doubt):
        found.append(outcome.doubts)
    return found


def change_rules(monkeypatch, change):
    for stage in {id(stage): stage for stage in EVERY_STAGE}.values():
        monkeypatch.setitem(vars(stage), "rules", change(list(stage.rules)))


def put_in_place_of(rule, other, monkeypatch):
    change_rules(monkeypatch, lambda rules: [other if each is rule else each for each in rules])


def contents(value):
    """A deep copy as plain values, without what is only cached."""
    if isinstance(value, str | int):
        return value
    if is_dataclass(value):
        names = [each.name for each in fields(value) if each.name != "roles"]  # those are frozen
        return [contents(getattr(value, name)) for name in names]
    if isinstance(value, Mapping):
        return [(key, contents(entry)) for key, entry in value.items()]
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, list | tuple | PackedRows):
        return list(map(contents, value))
    return repr(value)


def reader_for(name):
    """Of a typed sheet by its name, or of a random combination of forms by its seed."""
    if name in SHEETS:
        return reader_of(SHEETS[name])
    return partial(outcome_of, random_sheet(np.random.default_rng(name))[0])


@cache
def guessed(name):
    """The outcome with the rules as they are. Call it before they are changed."""
    return reader_for(name)()


every_sheet = pytest.mark.parametrize("name", [*SHEETS, *range(RANDOM_SHEETS)])


def test_every_rule_has_a_case():
    rules = {rule for stage in EVERY_STAGE for rule in stage.rules}
    assert {*map(name_of, rules)} == {*map(name_of, CASES)}


@pytest.mark.parametrize("rule", CASES, ids=name_of)
def test_a_sheet_is_read_with_its_rule_and_not_without(rule, monkeypatch):
    case = CASES[rule]
    assert not faults(case, guessed(name_of(rule)))
    put_in_place_of(rule, lambda _: (), monkeypatch)
    assert faults(case, reader_of(case)())


@pytest.mark.parametrize("rule", [rule for rule in CASES if CASES[rule].miss], ids=name_of)
def test_a_rule_proposes_nothing_for_a_near_miss(rule, monkeypatch):
    case, answers = CASES[rule], []

    def watched(table):
        answers.append([proposal for proposal in rule(table) if proposal != Proposal()])
        return answers[-1]

    put_in_place_of(rule, watched, monkeypatch)
    reader_of(replace(case, sheet=case.sheet.replace(*case.miss)))()
    assert answers
    assert not any(answers)


@every_sheet
def test_the_rules_may_run_in_any_order_and_change_nothing_that_they_see(name, monkeypatch):
    """The order is reversed, so that every pair of rules is swapped, or else shuffled."""
    as_listed, seen = guessed(name), []

    def watched(rule, is_first, is_last):
        def call(table):
            seen.extend([contents(table)] if is_first else [])
            proposals = list(rule(table))
            assert not is_last or contents(table) == seen[-1], f"the stage of {name_of(rule)}"
            return proposals

        return call

    def reordered(rules):
        rules = rules[::-1] if name in SHEETS else random.Random(name).sample(rules, len(rules))
        return [watched(rule, rule is rules[0], rule is rules[-1]) for rule in rules]

    change_rules(monkeypatch, reordered)
    assert reader_for(name)() == as_listed
    assert seen


@every_sheet
def test_the_saved_layout_gives_the_table_of_the_guess(name, monkeypatch):
    outcome = guessed(name)
    if outcome.refusal:
        assert name not in SHEETS or SHEETS[name].refusal
        return
    Path("saved.yaml").write_text(outcome.to_yaml(), encoding="utf-8")
    monkeypatch.setattr("simbench.reading.sheet.guess", lambda *_: pytest.fail("it guessed"))
    applied = reader_for(name)(layout="saved.yaml")
    assert applied.table == outcome.table, applied.refusal
    assert "The layout counts" not in applied.to_yaml()
