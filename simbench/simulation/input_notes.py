"""What a run's answer says of its input. The manifest keeps it, as the sheet may be gone later."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from simbench.choices import Choice, Doubt


@dataclass(frozen=True)
class InputNotes:
    doubts: Sequence[Doubt] = ()
    notes: Sequence[str] = ()  # what was read and assumed, the most important first
    name: str = ""  # of the run, if it has no scenario file to be named after
    layouts: Mapping[str, str] = field(default_factory=dict)  # the files, of any sheets

    def keys(self) -> dict[str, Any]:
        doubts = [
            asdict(doubt) | {"file": str(doubt.file) if doubt.file else None}
            for doubt in self.doubts
        ]
        return {"doubts": doubts, "notes": list(self.notes), "layouts": dict(self.layouts)}

    @staticmethod
    def from_keys(keys: dict[str, Any]) -> "InputNotes":
        doubts = [
            Doubt(**doubt | {"choices": [Choice(**choice) for choice in doubt["choices"]]})
            for doubt in keys.get("doubts", ())
        ]
        return InputNotes(doubts, keys.get("notes", ()))
