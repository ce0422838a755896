"""What `advise` is told beside the results: the limits, and any guess."""

from dataclasses import dataclass, replace
from typing import Any

from simbench.inference.strategy import Strategy
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.scenario.build import Setting, build_setting
from simbench.scenario.document import Document, Key
from simbench.scenario.limit_flags import require_limits
from simbench.scenario.limits import GUESS, build_strategy, guess_of, limit_keys
from simbench.scenario.load import load_scenario
from simbench.units import Unit


@dataclass(frozen=True)
class Brief:
    setting: Setting
    strategy: Strategy
    unit: Unit
    keys: dict[str, Any]  # for the next run sheet
    assumptions: list[str]

    @staticmethod
    def of(document: Document, n: float | None) -> "Brief":
        require_limits(document, "max_stress")
        setting = build_setting(*load_scenario(document), with_estimators=False)
        block, truth, context = setting.spec.plan, setting.truth, setting.context
        assert block is not None
        if block.goal != "n":
            raise document.error(("plan", "goal"), "`advise` aims only at n", "Use `plan`")
        span = block.ranges.n if block.ranges and not n else None
        n = n or (block.guess and block.guess.n) or (truth and truth.local_n(truth.at)) or None
        shape = (block.guess and block.guess.shape) or (truth and truth.shape) or None
        guess = guess_of(n, shape, (span.from_, span.to) if span else None)
        strategy = build_strategy(block, context, ("plan",), guess)
        assert context.stress_unit is not None
        unused = ("choose_from", "rivals", "temperature")
        assumptions = [f"`{name}` is for `plan` only." for name in unused if getattr(block, name)]
        assumptions += ["No `cells` are given, so there is one."] * (not block.cells)
        assumptions += ["No `max_rate` is given, so the rig reaches its top stress in 10 s."] * (
            not block.max_rate
        )
        keys = limit_keys(document, guess.n if n or span else None, shape)
        return Brief(setting, strategy, context.stress_unit, keys, assumptions)


def with_sheets_limits(document: Document, sheet: Sheet, options: TableOptions) -> Document:
    """A run sheet carries its limits. A scenario's `plan` block comes before them."""
    if "plan" in document.data:
        return document
    block: dict[str, Any] = {}
    lines: dict[Key, int] = {}
    for line, cells in sheet.limits(options):
        if len(cells) > 1 and cells[1]:
            key = cells[0].removeprefix(GUESS)
            (block if key == cells[0] else block.setdefault("guess", {}))[key] = cells[1]
            lines["plan", key if key == cells[0] else "guess"] = line
    if block and not document.data:
        return Document({"plan": block}, sheet.file, lines)  # type: ignore[arg-type]
    return replace(document, data=document.data | {"plan": block}) if block else document
