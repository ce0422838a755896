"""What a rule proposes, and the one resolver that chooses among proposals."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from simbench.choices import Doubt
from simbench.errors import InputError, quoted
from simbench.reading.apply.column import Column
from simbench.reading.apply.table import Table
from simbench.reading.edits import Edits
from simbench.reading.layout import ColumnSet, Constants, Layout, Row
from simbench.reading.lines import Place

INSISTS = 100  # the strength that may even take the role from a column that the user has named
Subject = tuple[object, ...]  # what a claim is about, such as ("role", "time")


@dataclass(frozen=True)
class Proposal:
    """A change to a layout, and the reason for it."""

    columns: Edits = field(default_factory=dict)
    evidence: str = ""  # a sentence for the answer's notes
    strength: int = 0
    rows: Mapping[Place, Row] = field(default_factory=dict)
    sets: Mapping[int, list[ColumnSet]] = field(default_factory=dict)  # by block
    block_constants: Mapping[int, Constants] = field(default_factory=dict)
    constants: Constants = field(default_factory=dict)  # an empty text takes one away
    row_is: str = ""
    relies_on: Sequence[str] = ()
    doubt: Doubt | None = None
    refusal: InputError | None = None

    def claims(self) -> dict[Subject, object]:
        """Each thing that it decides, and how."""
        claims: dict[Subject, object] = {}
        holders: dict[str, list[str]] = {}
        for key, edit in self.columns.items():
            claims |= {("column", key, name): value for name, value in edit.items()}
            holders.setdefault(edit.get("role", ""), []).append(key)
        claims |= {("role", role): keys for role, keys in holders.items() if role}
        claims |= {("row", place): row.kind for place, row in self.rows.items()}
        for name in ("sets", "block_constants", "constants"):
            claims |= {(name, key): value for key, value in getattr(self, name).items()}
        if self.row_is:
            claims["row_is",] = self.row_is
        return claims

    @property
    def rank(self) -> tuple[int, str, str]:
        """The strongest first. Equals go by their content, and never by the order of the rules."""
        return -self.strength, repr([*self.claims().items(), self.rows]), self.evidence


Rule = Callable[[Table], Iterable[Proposal]]


def as_role(role: str, *columns: Column, **keys: Any) -> Edits:
    """The edits that give these columns a role. Each keeps its unit, or takes its header's."""
    return {
        column.key: {"role": role, "unit": column.meaning.unit or column.header_unit, **keys}
        for column in columns
    }


def unused(*columns: Column, why: str = "") -> Edits:
    """The edits that take their role from these columns. With a reason, they raise no doubt."""
    return {column.key: {"role": "", "unit": "", "ignore": why} for column in columns}


def by_cells(role: str, column: Column, strength: int = 0) -> Proposal:
    name = {"since": "last inspection that was passed", "started": "start", "ended": "end"}
    evidence = (
        f"{quoted(column.name)} is taken as the {name.get(role, role)}, from its cells and unit."
    )
    return Proposal(as_role(role, column), evidence, strength)


def resolve(table: Table, proposals: Iterable[Proposal]) -> list[Proposal]:
    """The proposals that hold. The stronger of two that clash wins, and a tie is a doubt.

    What the user has settled stays. The order in which the proposals come changes nothing.
    """
    taken = _settled(table)
    owners = dict.fromkeys(taken, Proposal(strength=INSISTS))
    accepted = []
    for proposal in sorted(proposals, key=lambda each: each.rank):
        claims = proposal.claims()
        rivals = [owners[key] for key, value in claims.items() if taken.get(key, value) != value]
        if proposal.strength >= INSISTS or not rivals:
            taken |= claims
            owners |= dict.fromkeys(claims, proposal)
            accepted.append(proposal)
        elif all(rival.strength == proposal.strength for rival in rivals):
            accepted.append(Proposal(doubt=_tie(table, rivals[0], proposal)))
    return accepted


def _settled(table: Table) -> dict[Subject, object]:
    """The claims that the user's options make."""
    claims: dict[Subject, object] = {
        ("constants", role): text for role, text in table.options.shared.items()
    }
    for column in table.columns:
        if column.meaning.checked:
            claims["column", column.key, "role"] = column.role
            if column.role not in ("", "material"):
                claims["role", column.role] = [each.key for each in table.all(column.role)]
    return claims


def _tie(table: Table, chosen: Proposal, other: Proposal) -> Doubt:
    def described(proposal: Proposal) -> str:
        roles = [
            f"{quoted(key)} has the role {edit['role'] or 'none'}."
            for key, edit in proposal.columns.items()
            if "role" in edit
        ]
        return proposal.evidence or " ".join(roles) or "Its columns are grouped in one way."

    cause = f"The sheet can be read in two ways. Now: {described(chosen)} Or: {described(other)}"
    return Doubt(cause, remedy="Save its layout with `read`, and check that", file=table.file)


def with_proposals(layout: Layout, proposals: Iterable[Proposal]) -> Layout:
    for proposal in proposals:
        blocks = list(layout.blocks)
        for k, sets in proposal.sets.items():
            blocks[k] = blocks[k].changed(sets=sets)
        for k, constants in proposal.block_constants.items():
            blocks[k] = blocks[k].changed(constants=blocks[k].constants | constants)
        every_row = (*layout.rows, *proposal.rows.values())
        rows = {(row.text, row.lines, row.sheet): row for row in every_row}
        constants = layout.constants | proposal.constants
        layout = layout.with_meanings(proposal.columns).changed(
            blocks=blocks,
            rows=list(rows.values()),
            constants={name: text for name, text in constants.items() if text},
            row_is=proposal.row_is or layout.row_is,
            relies_on=list(dict.fromkeys([*layout.relies_on, *proposal.relies_on])),
        )
    return layout
