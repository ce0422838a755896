"""Whether each specimen failed, from a column that says so or from marks on its time."""

import re
from dataclasses import dataclass

import numpy as np

from simbench.choices import Choice
from simbench.errors import quoted
from simbench.model.arrays import Array
from simbench.reading.apply.table import DataTable
from simbench.reading.by_cells import SAMPLED, rough_values
from simbench.reading.log import lines_text
from simbench.reading.notation.cells import unmarked
from simbench.reading.notation.headers import Sign, readings_of
from simbench.reading.options import guess
from simbench.reading.rows import NOTE
from simbench.reading.words import (
    BETWEEN,
    FAILED,
    FAILURE,
    LEFT,
    NO,
    SURVIVED,
    YES,
    any_word,
    folded,
)

# Under these headers, programs disagree on whether 1 is a failure.
NEUTRAL = re.compile(
    r"stat|outcome|result|censor$|censoring|cens$|ergebnis|zustand|etat|estado|pass fail|状态|结果"
)
SURVIVAL_PHRASE = any_word(
    r"surviv\w*|censor\w*|suspen\w*|still"
    r"|(no|not|without) (fail\w*|br[eo]\w*|bd)|flash ?over|stopped"
)
MARKED_ROLES = ("time", "cycles", "ended", "stress", "step")


@dataclass(frozen=True)
class Marks:
    """What the cells say beside their values: >1000, <100 or 100-200."""

    outcomes: Array  # "survived", "failed", "before" or ""
    lower: list[str]  # the start of a range

    @staticmethod
    def taken_from(table: DataTable) -> "Marks":
        """Collect the marks, and leave the bare values in the table's cells."""
        outcomes = np.full(len(table), "", dtype=object)
        lower = [""] * len(table)
        for role in filter(table.has, MARKED_ROLES):
            cells = table.texts(role)
            marked = {
                cell: parts for cell in set(cells) if (parts := unmarked(cell)) != (cell, "", "")
            }
            if role in ("stress", "step"):  # only a survivor's mark means anything there
                marked = {cell: parts for cell, parts in marked.items() if parts[1] == "survived"}
            for row, cell in enumerate(cells):
                if cell in marked:
                    cells[row], outcome, start = marked[cell]
                    outcomes[row] = outcome or outcomes[row]
                    lower[row] = start or lower[row]
        return Marks(outcomes, lower)


def meaning(cell: str) -> str:
    """What a cell says of an outcome: failed, survived, before, between, yes, no, or nothing."""
    is_tick = cell != "" and cell in "✓✔√"
    word = "x" if is_tick else folded(re.sub(r"[.,]0+$", "", cell))
    if word and cell.startswith("-"):  # -1 is not 1
        word = f"-{word}"
    lists = {
        "failed": FAILED,
        "survived": SURVIVED,
        "before": LEFT,
        "between": BETWEEN,
        "yes": YES,
        "no": NO,
    }
    if known := next((name for name, words in lists.items() if word in words), ""):
        return known
    if SURVIVAL_PHRASE.search(word):
        return "survived"
    first = word.partition(" ")[0]  # as in `punctured at edge`
    return "failed" if len(first) > 3 and first in FAILED else ""


def _coding(header: str) -> dict[str, str]:
    """The meaning of each code in a text such as `Status (1 = failed, 0 = survived)`."""
    coding = {}
    for part in re.split(r"[,;/|()\[\]]|\s(?=\S{1,2} ?[=:])", header):
        sides = [side.strip() for side in re.split(r"=|:| if | for |(?<=\d) ?[-–] ?", part)]
        if len(sides) != 2:
            continue
        for code, word in (sides, sides[::-1]):
            code = code.split()[-1] if code.split() else ""
            if 0 < len(code) <= 3 and len(word) > 1 and (outcome := meaning(word)):
                coding[code.lower()] = outcome
                break
    return coding


def _legend(table: DataTable, index: int) -> dict[str, str]:
    """A coding in a note, such as `Event: 0 = breakdown; 1 = removed`."""
    codes = {cell.lower() for cell in set(table.cells[index])}
    for line, text in table.log.set_aside.get(NOTE, []):
        coding = _coding(re.sub(r"^[^=]*:(?=.*=)", "", text)) if "=" in text else {}
        if coding and coding.keys() & codes:
            table.log.assume(f"{quoted(table.name(index))} is coded as line {line} says.")
            return coding
    return {}


def _decoded(table: DataTable, role: str, index: int) -> dict[str, str]:
    """What each distinct cell of a column says: "yes" and "no" only where that stays unclear."""
    header, cells = table.header[index], set(table.cells[index])
    coding = _coding(header) or _legend(table, index)
    name = folded(readings_of(header)[0][0])
    codes = {cell: re.sub(r"[.,]0+$", "", cell.lower()) for cell in cells}
    meanings = {cell: coding.get(codes[cell]) or meaning(cell) for cell in cells}
    if {"t", "f"} == set(codes.values()):  # true and false
        meanings = {cell: "yes" if codes[cell] == "t" else "no" for cell in cells}
    opposite = {"failed": "survived", "survived": "failed"}
    # Where the coding explains one of two codes, the other means the opposite.
    others = {code for code in codes.values() if code and code not in coding}
    if len(set(coding.values())) == 1 and len(others) == 1:
        coded_outcome = next(iter(coding.values()))
        meanings |= {
            c: opposite.get(coded_outcome, meanings[c]) for c in cells if codes[c] in others
        }
    if table.signs.get(role) == Sign.given or not NEUTRAL.match(name):
        answers = {"yes": role, "no": opposite[role]}
        meanings = {cell: answers.get(word, word) for cell, word in meanings.items()}
    # Only one kind is marked, and the other cells are left empty.
    marked = {word for cell, word in meanings.items() if cell}
    if "" in meanings and (
        marked == {"survived"} or (marked == {"failed"} and "x" in codes.values())
    ):
        meanings[""] = opposite[marked.pop()]
    return meanings


def find_by_cells(table: DataTable) -> None:
    """Find outcomes under an unknown header, by their cells: F and S, or plain words."""
    if table.has_outcomes:
        return
    for index in table.unused():
        words = {folded(cell) for cell in set(table.cells[index][:5000])}
        if len(words) > 8:
            continue
        meanings = {meaning(word) for word in words}
        clear = words in ({"f", "s"}, {"f", "c"}, {"f", "p"}) or (
            max(map(len, words)) > 1 and "" not in words
        )
        coded = {"failed", "survived"} & {*_coding(table.header[index]).values()}
        if coded or (clear and "failed" in meanings and not meanings & {"", "yes", "no"}):
            table.give("failed", index)
            return
        if meanings == {"yes", "no"} and (role := _role_of_yes(table, index)):
            table.give(role, index)
            return


def _role_of_yes(table: DataTable, index: int) -> str:
    """What yes means under a header such as `Relay tripped`: failed, survived, or "" if unclear.

    The header is believed only if the specimens that it makes survivors did last longer.
    """
    name = folded(table.header[index])
    survives = SURVIVAL_PHRASE.search(name) or "intact" in name
    if len(name.split()) > 3 or not (survives or FAILURE.search(name)):
        return ""
    role = "survived" if survives else "failed"
    if not table.has("time"):
        return role if len(name.split()) == 1 else ""
    is_yes = np.array([meaning(cell) == "yes" for cell in table.cells[index][:SAMPLED]])
    time = rough_values(table, table.index_of("time"))
    return role if likelier_meaning(is_yes, time) == role else ""


def read_outcomes(table: DataTable, marks: Marks, time: Array) -> Array:
    """For each row: failed, survived, before or between. Empty where nothing says."""
    outcomes = marks.outcomes.copy()
    for role, index, decoded in _outcome_columns(table):
        if not any(table.cells[index]):
            continue
        if role in table:
            table.explained[table.index_of(role)] = "agrees"
        table.give(role, index, sign=table.signs[role])
        in_column = np.array([decoded[cell] for cell in table.cells[index]], dtype=object)
        _refuse_unclear(table, role, in_column, outcomes, time)
        both_say = (in_column != "") & (outcomes != "")
        differ = (in_column == "survived") != (outcomes == "survived")
        table.refuse(both_say & differ, role, "contradicts the rest of its row")
        says_more = (in_column != "") & ((outcomes == "") | (outcomes == "failed"))
        outcomes = np.where(says_more, in_column, outcomes)
        if decoded.get(""):
            table.log.assume(
                f"An empty cell under {quoted(table.name(index))} means {decoded['']}."
            )
        if any("flash" in cell.lower() for cell in decoded):
            table.log.assume("A flashover counts as a survivor up to that point.")
        _check_sense(table, role, in_column, time)
    if (marked := np.flatnonzero(marks.outcomes == "survived")).size:
        lines = lines_text([table.lines[row] for row in marked])
        table.log.assume(f"A value marked with >, + or * is a survivor's: {lines}.")
    return outcomes


def _outcome_columns(table: DataTable) -> list[tuple[str, int, dict[str, str]]]:
    """The role, index and decoded cells of each clear column, or else of the first vague one.

    All candidates lose their role, for the caller to give back to those that it reads.
    """
    clear, vague = [], []
    for role in filter(table.__contains__, ("failed", "survived")):
        for index, _ in (table.places.pop(role), *table.rivals.pop(role, ())):
            decoded = _decoded(table, role, index)
            if not {"", "yes", "no"} & {outcome for cell, outcome in decoded.items() if cell}:
                clear.append((role, index, decoded))
            # A header such as `Breakdown` can also stand over the place of the puncture.
            elif any(decoded.values()) or len(decoded) <= 2:
                vague.append((role, index, decoded))
    return clear or vague[:1]


def likelier_meaning(is_yes: Array, time: Array) -> str:
    """Whether yes more likely means "failed" or "survived". Survivors tend to last longest."""
    if not is_yes.any() or is_yes.all():
        return "failed"
    time = np.nan_to_num(time)
    return "survived" if time[is_yes].mean() > time[~is_yes].mean() else "failed"


def _refuse_unclear(
    table: DataTable, role: str, in_column: Array, outcomes: Array, time: Array
) -> None:
    """`in_column` is what this column says of each row, and `outcomes` what was known before."""
    name = table.header_of(role)
    known_already = np.array([not cell for cell in table.texts(role)]) & (outcomes != "")
    remedy = "Write 1 or 0, yes or no, F or S; several specimens in a row need a `count` column"
    table.refuse((in_column == "") & ~known_already, role, "does not say whether it failed", remedy)
    choices = [
        Choice("If 1 or yes means failed", {"columns": {"failed": name}}),
        Choice("If it means survived", {"columns": {"survived": name}}),
        guess({"columns": {likelier_meaning(in_column == "yes", time): name}}),
    ]
    unclear = (in_column == "yes") | (in_column == "no")
    table.refuse(unclear, role, "could mean failed or survived", "", *choices)


def _check_sense(table: DataTable, role: str, in_column: Array, time: Array) -> None:
    """Doubt a coding of 1 and 0 that seems reversed, as programs differ even on `Censored`.

    Survivors share a few long times, and failures do not.
    """
    failures, survivors = time[in_column == "failed"], time[in_column == "survived"]
    coded = {meaning(cell) for cell in set(table.texts(role))} <= {"yes", "no"}
    name = table.header_of(role)
    if (
        not coded
        or table.signs[role] == Sign.given
        or _coding(name)
        or survivors.size < 3
        or not failures.size
    ):
        return
    if (
        np.unique(survivors).size > max(2, 2 * np.unique(failures).size)
        and failures.mean() > survivors.mean()
    ):
        other = "survived" if role == "failed" else "failed"
        cause = f"By {quoted(name)}, the failures share the longest times, as survivors do."
        reverse = Choice("With its meaning reversed", {"columns": {other: name}})
        table.doubt(cause, {"columns": {role: name}}, reverse, column=name)
