"""The shape of every answer: the result, the doubts and the notes."""

from collections.abc import Sequence
from dataclasses import dataclass

from simbench.choices import Doubt, spelling
from simbench.reporting.table import Table, counted, wrap

NOTE_LINES = 2  # that the notes may take of a brief answer


@dataclass(frozen=True)
class Answer:
    # What was asked: a few sentences, and a table wherever numbers are compared.
    result: Sequence[str | Table]
    # Whatever could change that result.
    doubts: Sequence[Doubt] = ()
    # What was read and assumed, and the usual cautions. The most important come first.
    notes: Sequence[str] = ()

    @property
    def headline(self) -> str:
        """Counts the doubts. Empty if there are none."""
        if not self.doubts:
            return ""
        return f"{counted(len(self.doubts), 'doubt')}, below, could change this result."

    def sentences(self) -> list[str]:
        """All three parts as running text."""
        found = [self.headline] if self.doubts else []
        for block in self.result:
            found += block.sentences() if isinstance(block, Table) else [block]
        return [*found, *map(str, self.doubts), *self.notes]

    def brief_text(self) -> str:
        """For one screen: with as many of the notes as fit into a line or two."""
        kept = 0
        while kept < len(self.notes) and _fit(self.notes[: kept + 1]):
            kept += 1
        left = len(self.notes) - kept
        more = f"{counted(left, 'more note')} and every table" if left else "every table"
        pointer = f"For {more}, {spelling().details}."
        return self._text([wrap(" ".join(self.notes[:kept])), pointer])

    def full_text(self) -> str:
        return self._text([wrap(note, "  ") for note in self.notes])

    def _text(self, notes: list[str]) -> str:
        result = [self.headline]
        for k, block in enumerate(self.result):
            if isinstance(block, Table):
                result.append(f"\n{block.text()}" if k else block.text())
            else:
                result.append(wrap(block))
        doubts = []
        for cause, *ways_on in (doubt.sentences() for doubt in self.doubts):
            doubts += [wrap(cause, "  "), *(wrap(f"  {way}", "    ") for way in ways_on)]
        parts = ("\n".join(filter(None, lines)) for lines in (result, doubts, notes))
        return "\n\n".join(filter(None, parts))


def _fit(notes: Sequence[str]) -> bool:
    return len(wrap(" ".join(notes)).splitlines()) <= NOTE_LINES
