"""The answer of `advise`: what to put on the rig, what to take off, and how well n is known."""

import math

import numpy as np

from simbench.advice.filling import Advice, NextGroup
from simbench.advice.record import Entry
from simbench.choices import Blank, Choice, Doubt
from simbench.inference.strategy import Step
from simbench.jobs.answer import Answer
from simbench.jobs.limit_options import AVOID_SHORT_LIVES, TRUST_SECONDS
from simbench.model.limits import VERY_SHORT_LIFE
from simbench.model.sample import UNUSED
from simbench.reading.lines import lines_text
from simbench.reporting.reading_log import assumptions as sheet_assumptions
from simbench.reporting.reading_log import what_was_read, with_outcomes
from simbench.reporting.table import Table, counted, supported_digits, with_interval, with_zeros
from simbench.scenario.describe import shape_doubt
from simbench.scenario.rivals import SHORT_LIFE
from simbench.scenario.writing import time_text
from simbench.units import duration, in_unit

PURPOSES = {
    Step.quick: "A quick failure fixes the short end of the life line, and costs little time.",
    Step.middle: "A failure between the quickest and the slowest lets a bent life line show.",
    Step.long: "Lives far apart fix n best, and this is as low as the time left allows.",
}
FIRST_PURPOSE = "The first failures show where this material breaks down."
REASONS_TO_STOP = {
    Step.no_specimens: "all specimens are used",
    Step.no_time: "the time that is left is too short for another failure",
    Step.precise: "n is known as closely as you asked",
}
NO_FORECAST = "Nothing is known yet of when it will fail."
FAR_UNDER = 5.0  # a life so many times under the shortest one is no error of aim
FEW_FAILURES = 10  # until then the forecasts are rough
SURE_TO_FAIL = 0.95  # with a lower chance of failure, that of survival is given


def advice_answer(advice: Advice) -> Answer:
    running = _running(advice)
    result: list[str | Table]
    if advice.next:
        result = [_next_table(advice), *running]
        if advice.why_no_more == Step.wait:
            result.append("Ask again whenever a cell is free.")
    elif advice.stop:
        result = [stop_sentence(advice), *running]
    else:
        result = ["Start nothing now. Ask again when a specimen on test has ended.", *running]
    doubts = [
        *input_doubts(advice),
        *unstarted_doubts(advice),
        *_overstress_doubts(advice),
        *_seconds_doubts(advice),
    ]
    notes = [*assumptions(advice), *_purposes(advice)]
    if advice.record.log.columns:
        # Rows with no time yet are counted among those set aside.
        read = counted(int((advice.record.times > UNUSED).sum()), "specimen")
        notes.insert(0, what_was_read(advice.record.log, read))
    return Answer([*result, _precision(advice), *_shortest_life(advice)], doubts, notes)


def stop_sentence(advice: Advice) -> str:
    order = "Start no more" if np.isfinite(advice.give_up).any() else "Stop"
    return f"{order}: {REASONS_TO_STOP[advice.why_no_more]}. Analyse the test with `fit`."


def purpose(advice: Advice, planned: NextGroup) -> str:
    return PURPOSES[planned.step] if advice.failures else FIRST_PURPOSE


def instruction(advice: Advice, planned: NextGroup) -> str:
    """One row of the answer's table as sentences, for the run sheet."""
    cells = _next_cells(advice, planned)
    which = "it" if planned.group.specimens == 1 else "each"
    text = (
        f"{counted(planned.group.specimens, 'specimen')}: raise {which} at {cells['raise at']} to "
        f"{cells['hold at']}, hold it there, and give up {cells['give up after']} after the start. "
        f"{purpose(advice, planned)}"
    )
    if not cells["expect a failure in"]:
        return f"{text} {NO_FORECAST}"
    text += f" Expect a failure in {cells['expect a failure in']}"
    if stresses := cells["while rising, at"]:
        text += f", on the way up, at {stresses}"
    if survives := cells["survives"]:
        text += f"; it survives with a chance of {survives}"
    return f"{text}."


def _next_cells(advice: Advice, planned: NextGroup) -> dict[str, str]:
    """By header. A cell that does not apply is empty."""
    unit = advice.setup.unit
    early, late = planned.window
    window = stresses = survives = ""
    if not math.isnan(planned.chance):
        window = f"{duration(early, 2)} to {duration(late, 2)}"
        if planned.rate * late < planned.level:
            stresses = " to ".join(in_unit(planned.rate * time, unit, 3) for time in (early, late))
        if planned.chance < SURE_TO_FAIL:
            survives = f"{1 - planned.chance:.0%}"
    return {
        "specimens": str(planned.group.specimens),
        "raise at": f"{in_unit(planned.rate, unit, 6)}/s",
        "hold at": in_unit(planned.level, unit, 6),
        "give up after": time_text(planned.group.limit),
        "expect a failure in": window,
        "while rising, at": stresses,
        "survives": survives,
    }


def _next_table(advice: Advice) -> Table:
    rows = [_next_cells(advice, planned) for planned in advice.next]
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    cells = [[row[name] for name in header] for row in rows]
    title = "Put these on the rig next (times count from the start of the rise)"
    is_rough = 0 < advice.failures < FEW_FAILURES and "expect a failure in" in header
    notes = ["So early, the forecast is rough: about one failure in five comes outside it."]
    return Table("next", title, header, cells, notes if is_rough else [], left=len(header))


def _purposes(advice: Advice) -> list[str]:
    sentences = []
    for planned in advice.next:
        reason = purpose(advice, planned)
        if advice.failures and len(advice.next) > 1:
            reason = f"Why {in_unit(planned.level, advice.setup.unit, 6)}? {reason}"
        sentences.append(reason)
    if any(math.isnan(planned.chance) for planned in advice.next):
        sentences.append("Nothing is known yet of when they will come.")
    return list(dict.fromkeys(sentences))


def _running(advice: Advice) -> list[str | Table]:
    """What to do with the specimens that are on test."""
    record = advice.record
    overdue = []
    by_give_up: dict[str, list[Entry]] = {}
    for k in np.flatnonzero(~np.isnan(advice.give_up)):
        assert record.sample is not None
        if advice.give_up[k] <= record.sample.time[0, k] + UNUSED:
            overdue.append(record.entries[k])
        else:
            by_give_up.setdefault(duration(advice.give_up[k], 4), []).append(record.entries[k])
    blocks: list[str | Table] = []
    if overdue:
        which = "it" if len(overdue) == 1 else "each"
        blocks.append(f"Take {_specimens(overdue)} off now, and record {which} as a survivor.")
    if len(by_give_up) == 1:
        ((time, entries),) = by_give_up.items()
        which = "it" if len(entries) == 1 else "each"
        blocks.append(
            f"Leave {_specimens(entries)} running, and give {which} up {time} after its start."
        )
    elif by_give_up:
        rows = [[_specimens(entries), time] for time, entries in by_give_up.items()]
        blocks.append(
            Table("running", "Leave these running", ["which", "give up after"], rows, left=2)
        )
    return blocks


def _specimens(entries: list[Entry]) -> str:
    """Such as "specimens 7, 8", or "the specimen on line 9" where the sheet has no names."""
    noun, line = ("specimen", "line") if len(entries) == 1 else ("specimens", "lines")
    if all(entry.name for entry in entries):
        return f"{noun} {', '.join(entry.name for entry in entries)}"
    return f"the {noun} on {line} {', '.join(str(entry.line) for entry in entries)}"


def _precision(advice: Advice) -> str:
    n, lower, upper = advice.interval
    if math.isnan(n):
        text = (
            "The results so far do not fix n: that takes failures at two well separated stresses."
        )
    else:
        estimate = with_interval(n, lower, upper).replace("(", "(95 % interval ")
        text = f"So far, n is {estimate}."
    factor = advice.final_factor
    if math.isnan(factor):
        return text
    text += f" With the whole budget, expect about ±{factor - 1:.0%}"
    if not math.isnan(n):
        ends = n / factor, n * factor
        low, high = (with_zeros(end, supported_digits(end, *ends)) for end in ends)
        text += f" ({low} to {high}, if n stays as it is)"
    wanted = advice.setup.strategy.precision
    if wanted and factor - 1 > wanted:
        text += f", which falls short of the ±{wanted:.0%} that you want"
    if advice.failures < FEW_FAILURES:
        text += ". So early, that can be out by a factor of two"
    return f"{text}."


def input_doubts(advice: Advice) -> list[Doubt]:
    """The doubts about the truth and the sheet, which the JSON lists under `doubts`."""
    sheet_doubts = with_outcomes(advice.record.log.doubts)
    return [*shape_doubt(advice.setup.setting), *_rising_life_doubts(advice), *sheet_doubts]


def _rising_life_doubts(advice: Advice) -> list[Doubt]:
    if not advice.record.life_rises:
        return []
    cause = (
        "In the results so far, life rises with stress, or does not fall, as no insulation's does. "
        "This advice assumes that it falls."
    )
    remedy = "Check the columns, their units and the outcomes before you test on"
    return [Doubt(cause, remedy=remedy, file=advice.record.file)]


def unstarted_doubts(advice: Advice) -> list[Doubt]:
    lines = list(advice.record.unstarted_lines)
    if not lines:
        return []
    cause = (
        f"The rows with no result ({lines_text(lines)}) are taken as not started, and this advice "
        "replaces them."
    )
    remedy = "Write `running` under `failed` for any that is on test"
    return [Doubt(cause, remedy=remedy, file=advice.record.file, lines=lines)]


def _overstress_doubts(advice: Advice) -> list[Doubt]:
    record = advice.record
    if record.sample is None:
        return []
    above = record.sample.stress[0] > 1.005 * advice.setup.strategy.limits.max_stress
    lines = sorted(record.entries[k].line for k in np.flatnonzero(above))
    if not lines:
        return []
    cause = f"The stress on {lines_text(lines)} is above `max_stress`."
    higher = Choice("If the rig can give more", {"max_stress": Blank("STRESS")})
    return [Doubt(cause, [higher], file=record.file, lines=lines)]


def _seconds_doubts(advice: Advice) -> list[Doubt]:
    strategy, shortest = advice.setup.strategy, advice.setup.strategy.limits.shortest_life
    # In a test that keeps to a shortest life, one specimen may stray while the level is sought.
    lives = advice.lives[1:] if shortest else advice.lives
    seconds = min(VERY_SHORT_LIFE, shortest / FAR_UNDER) if shortest else VERY_SHORT_LIFE
    if advice.setup.trusts_seconds or not lives.min(initial=np.inf) < seconds:
        return []
    cause = (
        f"This test leans on stresses at which life is about {duration(lives[0], 1)}. "
        "The power law may not reach failures within seconds."
    )
    if shortest:
        return [Doubt(cause, [TRUST_SECONDS], "Fit the results without those specimens too")]
    if advice.stop:  # no option can change the specimens that have been tested
        return [Doubt(cause)]
    choices = [AVOID_SHORT_LIVES, TRUST_SECONDS]
    if not strategy.three_scales:
        choices.append(Choice("To let a bend in the life line show", {"three_scales": True}))
    return [Doubt(cause, choices)]


def _shortest_life(advice: Advice) -> list[str]:
    """Said once, when `advise` has chosen it. From then on the run sheet has it."""
    shortest = advice.setup.strategy.limits.shortest_life
    if not advice.setup.chose_shortest_life or advice.stop:
        return []
    text = f"It keeps to lives of {time_text(shortest)} or more, as real life lines bend below that"
    if shortest < SHORT_LIFE:
        text = (
            f"It keeps to lives of {time_text(shortest)} or more. Real life lines bend at about "
            f"{time_text(SHORT_LIFE)}, but your time leaves no room for that"
        )
    return [f"{text}. {TRUST_SECONDS}"]


def assumptions(advice: Advice) -> list[str]:
    sentences = []
    has_deadline = math.isfinite(advice.setup.strategy.limits.deadline)
    if has_deadline and advice.elapsed > 1 and not advice.is_elapsed_given:
        true_time = Choice("If the rig stood idle too", {"elapsed": Blank("TIME")})
        sentences.append(
            f"By the times on the sheet, {duration(advice.elapsed)} of the deadline have gone. "
            f"{true_time}"
        )
    return [*sentences, *advice.setup.assumptions, *sheet_assumptions(advice.record.log)]
