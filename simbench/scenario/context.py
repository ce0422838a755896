"""What the parts of one scenario must agree on: the kind of stress and each named stress."""

from dataclasses import dataclass, field

from simbench.errors import suggest
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.model.terms import Term
from simbench.scenario import schema
from simbench.scenario.document import Document, Key
from simbench.units import STRESS, Quantity, Unit, parse_unit

NEGATIVE = "A negative stress counts by its size."
REVERSAL = "A negative stress counts by its size, and no extra damage from a reversal is modelled."


@dataclass
class Context:
    document: Document
    kinds: dict[str, str]  # the term of each named stress
    stress_unit: Unit | None = None  # the first that the scenario uses
    labels: dict[str, str] = field(default_factory=dict)  # the unit of each named stress
    notes: list[str] = field(default_factory=list)  # on how it was understood, for the answer

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(Term(name, kind) for name, kind in self.kinds.items())

    @property
    def is_field(self) -> bool:
        return self.stress_unit is not None and self.stress_unit.kind == "field"

    def stress(self, quantity: Quantity, key: Key) -> float:
        """The size of a stress or a rate, which must be of the scenario's one kind."""
        return abs(self.signed_stress(quantity, key))

    def signed_stress(self, quantity: Quantity, key: Key) -> float:
        unit = quantity.unit
        if unit.kind.endswith("rate"):
            unit = parse_unit(unit.symbol.rpartition("/")[0], *STRESS)
        self.stress_unit = self.stress_unit or unit
        if unit.kind != self.stress_unit.kind:
            raise self.document.error(
                key,
                f"mixes {unit.kind} ({unit.symbol}) with {self.stress_unit.kind} "
                f"({self.stress_unit.symbol})",
                "Give every stress as a voltage, or every one as a field",
            )
        if quantity.value < 0 and not {NEGATIVE, REVERSAL} & set(self.notes):
            self.notes.append(NEGATIVE)
        return quantity.value + 0.0  # which turns -0 into 0

    def note_reversal(self) -> None:
        """Say that a group has both polarities. Its negative stress has been read already."""
        self.notes[:] = [REVERSAL if note == NEGATIVE else note for note in self.notes]

    def level(self, name: str, level: tuple[float, str], key: Key) -> float:
        if name not in self.kinds:
            remedy = "Name it and its term under the top-level `stresses`"
            raise self.document.error(
                key, "unknown stress", suggest(name, self.kinds) if self.kinds else remedy
            )
        value, label = level
        if self.labels.setdefault(name, label) != label:
            cause = f"is in '{label}' here and in '{self.labels[name]}' elsewhere"
            raise self.document.error(key, cause, "Use one unit for a named stress")
        kind = self.kinds[name]
        if kind in ("power", "arrhenius") and value <= 0:
            raise self.document.error(key, f"a {kind} term needs a value above zero", "Correct it")
        if kind == "indicator" and value not in (0, 1):
            raise self.document.error(key, "an indicator is on or off", "Write on, off, 1 or 0")
        return value

    def conditions(self, state: schema.State, key: Key, base: Conditions) -> Conditions:
        """A state, with whatever it leaves out taken from `base`."""
        others = dict(base.others)
        if state.temperature:
            others[TEMPERATURE] = state.temperature.value
        for name, level in state.stresses.items():
            others[name] = self.level(name, level, (*key, "stresses", name))
        return Conditions(
            self.stress(state.stress, (*key, "stress")) if state.stress else base.stress,
            others,
            state.thickness.value if state.thickness else base.thickness,
        )
