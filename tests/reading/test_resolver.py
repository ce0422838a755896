"""The resolver: the stronger proposal wins, a tie is a doubt, and what the user named stays."""

from functools import cache
from itertools import permutations

import pytest

import simbench
from simbench.reading.guess.proposal import INSISTS, Proposal, resolve
from simbench.reading.guess.stages import STAGES, Stage
from simbench.reading.layout import ColumnSet, Row
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet

SHEET = {
    "Voltage (kV)": [20, 20, 30, 30],
    "Time (h)": [310, 455, 12, 31],
    "Left": ["a", "b", "c", "d"],
    "Right": ["w", "x", "y", "z"],
}
# Two ways to decide each thing that a proposal can.
CLASHES = {
    "a column's role": [{"columns": {"Left": {"role": role}}} for role in ("group", "specimen")],
    "a column's unit": [{"columns": {"Time (h)": {"unit": unit}}} for unit in ("h", "min")],
    "a role's column": [{"columns": {key: {"role": "specimen"}}} for key in ("Left", "Right")],
    "a row": [{"rows": {("", 3): Row(kind=kind, lines="3")}} for kind in ("note", "summary")],
    "sets": [{"sets": {0: [ColumnSet(columns={letter: "time"})]}} for letter in "BC"],
    "a block's constants": [{"block_constants": {0: {"dwell": text}}} for text in ("1 h", "2 h")],
    "a constant": [{"constants": {"rate": text}} for text in ("1 kV/s", "2 kV/s")],
    "what a row is": [{"row_is": kind} for kind in ("step", "spell")],
}


@cache
def table_of(**columns):
    return Sheet(SHEET, 100).table("specimens", TableOptions(columns=columns))


def giving(key, role, strength=0):
    return Proposal({key: {"role": role}}, f"{key} is the {role}.", strength)


def chosen_among(*proposals, **columns):
    """What the resolver chooses, which must be the same in every order."""
    table = table_of(**columns)
    first, *others = (resolve(table, order) for order in permutations(proposals))
    assert all(other == first for other in others)
    return first


@pytest.mark.parametrize("thing", CLASHES)
@pytest.mark.parametrize("winner", [0, 1])
def test_the_stronger_proposal_wins_without_a_doubt(thing, winner):
    pair = [Proposal(**keys, strength=int(k == winner)) for k, keys in enumerate(CLASHES[thing])]
    assert chosen_among(*pair) == [pair[winner]]


@pytest.mark.parametrize("thing", CLASHES)
def test_a_tie_is_a_doubt_that_gives_both_readings(thing):
    pair = [Proposal(**keys, evidence=f"Reading {k}.") for k, keys in enumerate(CLASHES[thing])]
    chosen, tie = chosen_among(*pair)
    (other,) = (each for each in pair if each != chosen)
    assert tie == Proposal(doubt=tie.doubt)
    assert tie.doubt.cause.index(chosen.evidence) < tie.doubt.cause.index(other.evidence)


@pytest.mark.parametrize("thing", CLASHES)
def test_proposals_that_agree_are_no_tie(thing):
    pair = [Proposal(**CLASHES[thing][0], evidence=evidence) for evidence in ("One.", "Two.")]
    assert chosen_among(*pair) == pair


def test_a_tie_without_evidence_names_the_columns():
    _, tie = chosen_among(*(Proposal(**keys) for keys in CLASHES["a role's column"]))
    assert "Left" in tie.doubt.cause
    assert "Right" in tie.doubt.cause


def test_proposals_on_different_things_all_hold():
    unit = Proposal({"Left": {"unit": "h"}})
    assert len(chosen_among(giving("Left", "group", 2), giving("Right", "specimen"), unit)) == 3


def test_a_proposal_that_loses_decides_nothing_else():
    strong, weak = giving("Left", "specimen", 2), giving("Right", "material")
    loser = Proposal({"Left": {"role": "group"}, "Right": {"role": "count"}}, strength=1)
    assert chosen_among(strong, loser, weak) == [strong, weak]


def test_a_tie_below_a_stronger_proposal_is_no_doubt():
    strong = giving("Left", "specimen", 1)
    assert chosen_among(strong, giving("Left", "group"), giving("Left", "count")) == [strong]


@pytest.mark.parametrize(
    ("key", "role"), [("Left", "group"), ("Left", ""), ("Right", "specimen")], ids=str
)
def test_what_the_user_named_stays(key, role):
    proposal = giving(key, role, INSISTS - 1)
    assert chosen_among(proposal) == [proposal]
    assert chosen_among(proposal, specimen="Left") == []


def test_a_named_column_may_still_get_its_unit():
    unit = Proposal({"Time (h)": {"role": "time", "unit": "h"}})
    assert chosen_among(unit, time="Time (h)") == [unit]


def test_only_a_proposal_that_insists_takes_a_named_role():
    insisting = giving("Left", "", INSISTS)
    assert chosen_among(insisting, specimen="Left") == [insisting]


def read_with(monkeypatch, *proposals, **options):
    last = Stage([lambda _: proposals])
    monkeypatch.setitem(STAGES, "specimens", [*STAGES["specimens"], last])
    return simbench.read(SHEET, for_="fit", **options)


def test_the_answer_has_only_the_evidence_of_the_winner(monkeypatch):
    result = read_with(monkeypatch, giving("Left", "specimen"), giving("Right", "specimen", 1))
    assert result.table["specimen"].tolist() == SHEET["Right"]
    assert "Right is the specimen" in result.to_text()
    assert "Left is the specimen" not in result.to_text()
    assert not result.doubts


def test_the_answer_has_the_doubt_of_a_tie(monkeypatch):
    (doubt,) = read_with(
        monkeypatch, giving("Left", "specimen"), giving("Right", "specimen")
    ).doubts
    assert "Left is the specimen" in doubt.cause
    assert "Right is the specimen" in doubt.cause


def test_a_column_that_the_user_ignores_gets_no_role(monkeypatch):
    result = read_with(monkeypatch, giving("Left", "specimen", 9), ignore=["Left"])
    assert "specimen" not in result.table


def test_a_unit_that_the_user_gives_stays(monkeypatch):
    minutes = Proposal({"Time (h)": {"unit": "min"}}, strength=9)
    result = read_with(monkeypatch, minutes, units={"time": "h"})
    assert result.table["time (h)"].tolist() == SHEET["Time (h)"]


def test_a_setting_that_the_user_gives_beats_a_note(tmp_path):
    lines = ["Start at 10 kV; steps of 2 kV,", "Step,Dwell (s)", "9,60", "8,60", "5,600", "6,600"]
    (sheet := tmp_path / "steps.csv").write_text("\n".join(lines))
    assert set(simbench.read(sheet).table["start (kV)"]) == {10}
    result = simbench.read(sheet, start="12 kV")
    assert set(result.table["start (kV)"]) == {12}
    assert "10 kV" in result.doubts[0].cause


def test_a_setting_that_the_user_gives_stays(monkeypatch):
    slower = Proposal(constants={"rate": "1 kV/s"}, strength=9)
    result = read_with(monkeypatch, slower, rate="50 kV/s")
    assert result.layout["constants"] == {"rate": "50 kV/s"}
