"""What a rule proposes, and the one resolver that chooses among proposals."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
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

    def claims(self) -> Iterator[tuple[tuple[Any, ...], Any]]:
        """Each thing that it decides, and how."""
        holders: dict[str, list[str]] = {}
        for key, edit in self.columns.items():
            yield from ((("column", key, name), value) for name, value in edit.items())
            holders.setdefault(edit.get("role", ""), []).append(key)
        yield from ((("role", role), keys) for role, keys in holders.items() if role)
        for name in ("rows", "sets", "block_constants", "constants"):
            yield from (((name, key), value) for key, value in getattr(self, name).items())
        if self.row_is:
            yield ("row_is",), self.row_is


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
    taken: dict[tuple[Any, ...], tuple[Any, Proposal]] = {}
    settled = Proposal(strength=INSISTS)
    for column in (column for column in table.columns if column.meaning.checked):
        taken["column", column.key, "role"] = column.role, settled
        if column.role not in ("", "material"):
            taken["role", column.role] = [each.key for each in table.all(column.role)], settled
    accepted = []
    ranked = (
        (-each.strength, repr(list(each.claims())), str(each.evidence), each) for each in proposals
    )
    for *_, proposal in sorted(ranked, key=lambda entry: entry[:3]):
        claims = dict(proposal.claims())
        rivals = [
            taken[key][1] for key, value in claims.items() if taken.get(key, (value,))[0] != value
        ]
        if proposal.strength >= INSISTS or not rivals:
            taken |= {key: (value, proposal) for key, value in claims.items()}
            accepted.append(proposal)
        elif all(rival.strength == proposal.strength for rival in rivals):
            accepted.append(Proposal(doubt=_tie(table, rivals[0], proposal)))
    return accepted


def _tie(table: Table, chosen: Proposal, other: Proposal) -> Doubt:
    def described(proposal: Proposal) -> str:
        roles = [
            f"{quoted(key)} has the role {edit['role'] or 'none'}."
            for key, edit in proposal.columns.items()
            if "role" in edit
        ]
        return proposal.evidence or " ".join(roles)

    cause = f"The sheet can be read in two ways. Now: {described(chosen)} Or: {described(other)}"
    return Doubt(cause, remedy="Save its layout with `read`, and check that", file=table.file)


def with_proposals(layout: Layout, proposals: Iterable[Proposal]) -> Layout:
    for proposal in proposals:
        blocks = list(layout.blocks)
        for k, sets in proposal.sets.items():
            blocks[k] = blocks[k].changed(sets=sets)
        for k, constants in proposal.block_constants.items():
            blocks[k] = blocks[k].changed(constants=blocks[k].constants | constants)
        rows = {(r.text, r.lines, r.sheet): r for r in (*layout.rows, *proposal.rows.values())}
        layout = layout.with_meanings(proposal.columns).changed(
            blocks=blocks,
            rows=list(rows.values()),
            constants={k: v for k, v in (layout.constants | proposal.constants).items() if v},
            row_is=proposal.row_is or layout.row_is,
            relies_on=list(dict.fromkeys([*layout.relies_on, *proposal.relies_on])),
        )
    return layout
