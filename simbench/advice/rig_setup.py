"""What `advise` is told beside the results: the limits, and any guess."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from simbench.inference.strategy import Strategy
from simbench.jobs.limit_options import require_limits, with_limits
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.scenario import schema
from simbench.scenario.build import Setting, build_setting
from simbench.scenario.document import Document, Key
from simbench.scenario.limits import (
    FASTEST_RISE,
    GUESS,
    build_strategy,
    guess_of,
    limit_keys,
    with_safe_lives,
)
from simbench.scenario.load import load_scenario
from simbench.scenario.writing import time_text
from simbench.units import Unit


@dataclass(frozen=True)
class RigSetup:
    setting: Setting
    strategy: Strategy
    unit: Unit  # of the stress
    limit_keys: dict[str, Any]  # the limits and guesses that the next run sheet carries
    assumptions: list[str]
    chose_shortest_life: bool  # as the user gave none

    @property
    def trusts_seconds(self) -> bool:
        """Whether the user has said that one law holds down to seconds."""
        block = self.setting.spec.plan
        return bool(block and block.shortest_life and not block.shortest_life.value)

    @staticmethod
    def of(document: Document, n: float | None, sheet_limits: Mapping[str, Any]) -> "RigSetup":
        """`sheet_limits` are those that the run sheet carries, if it is one."""
        if "shortest_life" in sheet_limits and isinstance(given := document.data["plan"], dict):
            carried = {"shortest_life": sheet_limits["shortest_life"]}
            document = with_limits(document, carried | given)
        require_limits(document, "max_stress")
        setting = build_setting(*load_scenario(document), with_estimators=False)
        block, context = setting.spec.plan, setting.context
        assert block is not None
        if block.goal != "n":
            raise document.error(("plan", "goal"), "`advise` aims only at n", "Use `plan`")
        # A guess comes from the keyword, or else the `plan` block, or else the truth.
        n_range = None
        if not n and block.ranges and block.ranges.n:
            n_range = block.ranges.n.from_, block.ranges.n.to
        shape = None
        if block.guess:
            n = n or block.guess.n
            shape = block.guess.shape
        if truth := setting.truth:
            n = n or truth.local_n(truth.at)
            shape = shape or truth.shape
        guess = guess_of(n, shape, n_range)
        strategy = build_strategy(block, context, ("plan",), guess)
        assert context.stress_unit is not None
        keys = limit_keys(document, guess.n if n or n_range else None, shape)
        # A run sheet with no shortest life is of a test that began on fast ramps, and stays so.
        chooses = not (block.shortest_life or sheet_limits)
        if chooses:
            strategy = with_safe_lives(strategy, block)
            keys["shortest_life"] = time_text(strategy.limits.shortest_life)
        return RigSetup(setting, strategy, context.stress_unit, keys, _assumptions(block), chooses)


def _assumptions(block: schema.Plan) -> list[str]:
    sentences = []
    if not block.cells:
        sentences.append("No `cells` are given, so there is one.")
    if not block.max_rate:
        sentences.append(
            f"No `max_rate` is given, so the rig reaches its top stress in {FASTEST_RISE:g} s."
        )
    unused = [name for name in ("choose_from", "rivals", "temperature") if getattr(block, name)]
    return sentences + [f"`{name}` is for `plan` only." for name in unused]


def with_sheets_limits(document: Document, carried: Document) -> Document:
    """Add the limits that a run sheet carries, unless the scenario has a `plan` block."""
    if "plan" in document.data or not carried.data:
        return document
    if not document.data:  # an error in a limit can then name the sheet's line
        return carried
    return replace(document, data=document.data | carried.data)


def limits_on(sheet: Sheet, options: TableOptions) -> Document:
    """A run sheet's limits, as a scenario. It is empty for any other sheet."""
    block: dict[str, Any] = {}
    lines: dict[Key, int] = {}
    for line, cells in sheet.limits(options):
        if len(cells) < 2 or not cells[1]:
            continue
        name, value = cells[:2]
        if name.startswith(GUESS):
            block.setdefault("guess", {})[name.removeprefix(GUESS)] = value
            lines["plan", "guess"] = line
        else:
            block[name] = value
            lines["plan", name] = line
    return Document({"plan": block} if block else {}, sheet.file, lines)  # type: ignore[arg-type]
