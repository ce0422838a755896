"""The advice, in plain words."""

import math

import numpy as np

from simbench.advice.filling import FEWEST_TO_FORECAST, Advice, Next
from simbench.inference.cautious import small_sample_cutoff
from simbench.inference.strategy import Step
from simbench.model.life_model import LifeModel
from simbench.model.limits import SECONDS
from simbench.model.profiles import Constant
from simbench.model.sample import UNUSED
from simbench.reading.log import lines_text
from simbench.reporting.reading_log import assumptions as read_assumptions
from simbench.reporting.reading_log import doubt_text
from simbench.reporting.table import number, with_span
from simbench.scenario.describe import shape_doubt
from simbench.scenario.writing import time_text
from simbench.units import duration, in_unit

WHY = {
    Step.quick: "A quick failure fixes the short end of the life line, and costs little time.",
    Step.middle: "A failure between the quickest and the slowest lets a bent life line show.",
    Step.long: "Lives far apart fix n best, and this is as low as the time left allows.",
}
FIRST = "The first failures show where this material breaks down, and cost little time."
ENDS = {
    Step.no_specimens: "all specimens are used",
    Step.no_time: "the time that is left is too short for another failure",
    Step.precise: "n is known as closely as you asked",
}


def why(advice: Advice, each: Next) -> str:
    return WHY[each.step] if advice.failures else FIRST


def level_of(each: Next) -> float:
    assert isinstance(each.group.profile, Constant)
    return each.group.profile.level


def instruction(advice: Advice, each: Next) -> str:
    group, unit = each.group, advice.brief.unit
    assert group.rise is not None
    early, late = each.window
    count = (
        "1 specimen: raise it"
        if group.specimens == 1
        else f"{group.specimens} specimens: raise each"
    )
    rate, level = in_unit(group.rise, unit, 6), in_unit(level_of(each), unit, 6)
    text = (
        f"{count} at {rate}/s to {level}, hold it there, and give up {time_text(group.limit)} "
        f"after the start. {why(advice, each)}"
    )
    if math.isnan(each.chance):
        return f"{text} Nothing is known yet of when it will fail."
    stresses = " to ".join(in_unit(group.rise * time, unit, 3) for time in each.window)
    rising = f", on the way up, at {stresses}" * (group.rise * late < level_of(each))
    survives = f"; it survives with a chance of {1 - each.chance:.0%}" * (each.chance < 0.95)
    window = f"between {duration(early, 2)} and {duration(late, 2)}"
    return f"{text} Expect a failure {window}{rising}{survives}."


def expected_factor(advice: Advice) -> float:
    """By which the final interval is likely to reach above and below n."""
    if advice.failures < FEWEST_TO_FORECAST or advice.stop or not 0 < advice.final_error < 1:
        return math.nan
    failures = np.array([0.9 * advice.brief.strategy.limits.specimens])
    cutoff = small_sample_cutoff(0.025, failures, LifeModel(advice.record.request.at))
    return float(np.exp(np.sqrt(cutoff[0]) * advice.final_error))


def doubts(advice: Advice) -> list[str]:
    found = [doubt_text(doubt) for doubt in advice.record.log.doubts]
    return shape_doubt(advice.brief.setting) + found


def answer(advice: Advice) -> list[str]:
    running = _running(advice)
    if advice.next:
        todo = [f"Next, {instruction(advice, each)}" for each in advice.next]
    elif advice.stop:
        end = "Start no more" if running else "Stop"
        todo = [f"{end}: {ENDS[advice.then]}. Analyse the test with `fit`."]
    else:
        todo = ["Start nothing now. Ask again when a specimen that is on test has ended."]
    todo += ["Ask again whenever a cell is free."] * bool(advice.next and advice.then == Step.wait)
    return [
        *doubts(advice),
        *todo,
        *running,
        _precision(advice),
        *_warnings(advice),
        *assumptions(advice),
    ]


def _running(advice: Advice) -> list[str]:
    record, sentences = advice.record, []
    for k in np.flatnonzero(~np.isnan(advice.give_up)):
        assert record.sample is not None
        entry, give_up = record.entries[k], advice.give_up[k]
        name = f"specimen {entry.name}" if entry.name else f"the specimen on line {entry.line}"
        if give_up <= record.sample.time[0, k] + UNUSED:
            sentences.append(f"Take {name} off now, and record it as a survivor.")
        else:
            sentences.append(
                f"Leave {name} on, and give it up {duration(give_up, 4)} after its start."
            )
    return sentences


def _precision(advice: Advice) -> str:
    n, lower, upper = advice.interval
    if math.isnan(n):
        text = (
            "The results so far do not fix n: that takes failures at two well separated stresses."
        )
    else:
        text = f"So far, n is {with_span(n, {'lower': lower, 'upper': upper})}."
    if math.isnan(factor := expected_factor(advice)):
        return text
    ends = (
        ""
        if math.isnan(n)
        else f": {number(n / factor)} to {number(n * factor)}, if n stays as it is"
    )
    text += f" With the whole budget, expect an interval of about ±{factor - 1:.0%}{ends}."
    wanted = advice.brief.strategy.precision
    return (
        text + f" That falls short of the ±{wanted:.0%} that you want."
        if wanted and factor - 1 > wanted
        else text
    )


def _warnings(advice: Advice) -> list[str]:
    strategy, sample, sentences = advice.brief.strategy, advice.record.sample, []
    limits = strategy.limits
    if sample is not None:
        above = sample.stress[0] > 1.005 * limits.max_stress
        if lines := [advice.record.entries[k].line for k in np.flatnonzero(above)]:
            sentences.append(f"The stress on {lines_text(lines)} is above `max_stress`.")
    if advice.shortest_life < SECONDS and not limits.shortest_life:
        life = duration(advice.shortest_life, 1)
        sentences.append(
            f"This test leans on stresses at which life is about {life}. The power law may not "
            "reach failures within seconds. Set --shortest-life to stay below those"
            + ", or --three-scales to let a bend show" * (not strategy.three_scales)
            + "."
        )
    return sentences


def assumptions(advice: Advice) -> list[str]:
    sentences = [*advice.brief.assumptions, *read_assumptions(advice.record.log)]
    if (
        math.isfinite(advice.brief.strategy.limits.deadline)
        and advice.now > 1
        and not advice.is_timed
    ):
        sentences.append(
            f"By the times on the sheet, {duration(advice.now)} of the deadline have gone. If the "
            "rig stood idle too, give the true time with --elapsed."
        )
    return sentences
