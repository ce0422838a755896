"""The answer of a run: the protocol to use, what that choice costs, and how far to trust it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

import pandas as pd

from simbench.choices import Choice, Doubt
from simbench.jobs.answer import Answer
from simbench.jobs.limit_options import TRUST_SECONDS
from simbench.reporting.table import Table, number
from simbench.scenario.describe import conditions_text, shape_doubt
from simbench.scenario.rivals import BENDS, FAULTS, meanings, rivals_of, short_life
from simbench.simulation import rival_tables, tables
from simbench.simulation.finished_run import FinishedRun
from simbench.simulation.material import BREAKDOWN
from simbench.simulation.verdict import MOST_FAILED, Candidate, Verdict
from simbench.simulation.weakness import error_text, objection_text, protocol_sentence, under
from simbench.units import duration

MOST_PROTOCOLS = 5  # in the answer
MISLED = 1.5  # it is a doubt if a rival makes the recommended error this many times as large


def run_answer(run: FinishedRun) -> Answer:
    verdict = _sweep_answer(run) if run.swept else _single_answer(run)
    result = [*verdict.result, *_left_out(run)]
    notes = [*verdict.notes, *_target_notes(run), *_rival_notes(run)]
    if reported := _reported(run):  # then that is the question, and the verdict is a note
        notes[:0] = [block for block in result if isinstance(block, str)]
        result = reported
    notes += tables.estimator_notes(run.headline_rows)
    return Answer(result, [*_shape_doubts(run), *verdict.doubts, *_broken_estimators(run)], notes)


def recommended(run: FinishedRun) -> Candidate | None:
    """In a sweep, the one that is recommended at more than half of the points."""
    winners = [verdict.recommended for verdict in run.verdicts.values() if verdict.recommended]
    for name, wins in Counter(winner.name for winner in winners).most_common(1):
        if wins > len(run.verdicts) / 2:
            return next(winner for winner in winners if winner.name == name)
    return None


def _single_answer(run: FinishedRun) -> Answer:
    verdict, setting = run.verdicts[0], run.settings[0]
    if not verdict.ranked:
        return Answer([_no_winner(run), tables.headline_table(run)])
    best = list(verdict.by_protocol.values())
    sentences = [protocol_sentence(candidate, setting, run.parameter) for candidate in best]
    sentences += _without_estimates(run, verdict)
    result: list[str | Table] = [*_recommendation(run, verdict), *_across_n(run, verdict)]
    if run.has_rivals and len(best) > 1:
        result.append(rival_tables.rivals_table(run, best[:MOST_PROTOCOLS]))
        result += sentences[:MOST_PROTOCOLS]
    else:
        result += [*sentences[:MOST_PROTOCOLS], tables.headline_table(run)]
    notes = sentences[MOST_PROTOCOLS:]
    if notes:
        notes.insert(0, f"These are the best {MOST_PROTOCOLS} of {len(sentences)} protocols.")
    if chosen := verdict.recommended or verdict.best_if_ideal:
        result += _service(run, chosen)
    return Answer(result, _doubts(run, verdict), [*_unranked(run, verdict), *notes])


def _recommendation(run: FinishedRun, verdict: Verdict) -> list[str]:
    best, if_ideal = verdict.recommended, verdict.best_if_ideal
    if if_ideal is None:
        return [_no_winner(run), *_other_objections(run, verdict)]
    on_ideal = f"For an ideal material, {if_ideal.name} did best"
    if best is None:
        return [
            "Nothing here can be recommended for a real material. The least bad is "
            f"{verdict.ranked[0].name}.",
            f"{on_ideal}.",
        ]
    advice = f"Use {best.protocol}, and analyse it with {best.estimator}"
    if len(run.protocols) == 1:
        advice = f"Analyse this test with {best.estimator}"
    if not run.has_rivals:
        sentences = [f"{best.name} did best, for {_cost(run, best.protocol)}."]
    elif if_ideal.name == best.name:
        sentences = [f"{advice}: that did best both in the worst case and for an ideal material."]
    else:
        errors = (error_text(each.ideal.error) for each in (best, if_ideal))
        sentences = [
            f"{advice}: that has the least error in the worst case.",
            f"{on_ideal}. The price of safety is an error of {' in place of '.join(errors)}.",
        ]
    others = [each for each in verdict.by_protocol.values() if each.protocol != best.protocol]
    if ties := [each.protocol for each in others if each.is_as_good_as(best)]:
        sentences.append(
            f"As good, within the Monte-Carlo error: {', '.join(ties[:MOST_PROTOCOLS])}."
        )
    return sentences


def _other_objections(run: FinishedRun, verdict: Verdict) -> list[str]:
    """Warn of an estimator that looks precise and seldom fails, but is nearly always wrong."""
    missing = [each for each in run.by_rmse if each.ideal.objection == "misses"]
    if not missing or missing[0].name in [each.name for each in verdict.by_protocol.values()]:
        return []
    return [f"On {missing[0].protocol}, {objection_text(missing[0])}."]


def _no_winner(run: FinishedRun) -> str:
    if run.protocols.protocol.nunique() == 1:
        return f"This test cannot determine {run.parameter}, so nothing is recommended."
    return f"None of these tests can determine {run.parameter}, so nothing is recommended."


def _without_estimates(run: FinishedRun, verdict: Verdict) -> list[str]:
    """A sentence for each protocol on which no estimator gave a number."""
    sentences = []
    for protocol, rows in run.headline_rows.groupby("protocol", sort=False):
        if protocol not in verdict.by_protocol:
            closest = rows.sort_values("not_applicable", kind="stable").iloc[0]
            sentences.append(f"{protocol} gives no {run.parameter}: {tables.reason_of(closest)}.")
    return sentences


def _across_n(run: FinishedRun, verdict: Verdict) -> list[str]:
    """Where the winner changes. The recommended protocol keeps any n at which it is as good."""
    if not run.verdicts_by_n:
        return []
    usual = verdict.recommended.protocol if verdict.recommended else None

    def winner(at_n: Verdict) -> str | None:
        best, usual_there = at_n.recommended, at_n.by_protocol.get(usual or "")
        if best and usual_there and usual_there.is_as_good_as(best):
            return usual
        return best.protocol if best else None

    parts = []
    for name, run_of_n in groupby(run.verdicts_by_n, lambda n: winner(run.verdicts_by_n[n])):
        first, *rest = map(number, run_of_n)
        where = f"from {first} to {rest[-1]}" if rest else f"at {first}"
        parts.append((name, where))
    if len(parts) > 1:
        listed = "; ".join(f"{name or 'none is good enough'} {where}" for name, where in parts)
        return [f"The winner changes with n: {listed}."]
    name, where = parts[0]
    return [
        f"{name} stays the best for any n {where}."
        if name
        else f"None can be recommended for any n {where}."
    ]


def _doubts(run: FinishedRun, verdict: Verdict) -> list[Doubt]:
    """A doubt if a rival misleads even the best. The standard faults only add to the scatter."""
    if verdict.best_if_ideal is None:
        return []
    best = verdict.ranked[0]
    worst, spec = best.objection or best.worst, run.settings[0].spec
    is_misled = worst.rival not in FAULTS and worst.error > MISLED * best.ideal.error
    if not (best.objection or is_misled):
        return []
    where = under(worst)
    if meaning := meanings(short_life(spec)).get(worst.rival):
        where = f" if {meaning} ({worst.rival})"
    cause = f"{best.protocol} is misled{where}, and no protocol here is safe."
    if worst.rival not in BENDS:
        return [Doubt(cause)]
    remedy = f"Try holds at stresses so low that life is well over {duration(short_life(spec), 2)}"
    return [Doubt(cause, [TRUST_SECONDS], remedy)]


def _unranked(run: FinishedRun, verdict: Verdict) -> list[str]:
    """The one with the lowest RMSE, if its failed fits keep it out of the ranking."""
    lowest = min(run.by_rmse, key=lambda candidate: candidate.ideal.error)
    if verdict.best_if_ideal and lowest.ideal.failed_share > MOST_FAILED:
        share = f"{lowest.ideal.failed_share:.0%}"
        return [f"{lowest.name} has a lower RMSE, but is not ranked: {share} of its fits failed."]
    return []


def _sweep_answer(run: FinishedRun) -> Answer:
    points = len(run.verdicts)
    winners = Counter(v.recommended.name for v in run.verdicts.values() if v.recommended)
    # The middle point stands for the sweep in the sentence on each protocol.
    middle = list(run.verdicts)[points // 2]
    verdict, setting = run.verdicts[middle], run.settings[middle]
    sentences = [
        f"Where {run.point_text(middle)}, {protocol_sentence(each, setting, run.parameter)}"
        for each in verdict.by_protocol.values()
    ]
    if_ideal = Counter(v.best_if_ideal.name for v in run.verdicts.values() if v.best_if_ideal)
    result: list[str | Table] = []
    if if_ideal.total() <= points / 2:
        hopeless = points - if_ideal.total()
        result.append(f"{_no_winner(run)} That is so at {hopeless} of the sweep's {points} points.")
    elif winners:
        name, wins = winners.most_common(1)[0]
        case = " in the worst case" if run.has_rivals else ""
        result.append(f"{name} did best{case} at {wins} of the sweep's {points} points.")
    else:
        name, wins = if_ideal.most_common(1)[0]
        result.append("Nothing here can be recommended for a real material, at any point.")
        result.append(f"For an ideal one, {name} did best at {wins} of the {points} points.")
    if winners:
        result.append(rival_tables.sweep_table(run))
    result += [*sentences[:MOST_PROTOCOLS], *_cautious(run.protocols)]
    return Answer(result, _doubts(run, verdict), sentences[MOST_PROTOCOLS:])


def _reported(run: FinishedRun) -> list[str | Table]:
    spec = run.settings[0].spec
    if not (spec.reported and spec.truth):
        return []
    if not run.reported_ranges:
        return [f"{' and '.join(spec.reported)} can give no n on these protocols."]
    truth, unit = run.settings[0].known_truth(), run.settings[0].context.stress_unit
    fixed = f"the life at {conditions_text(truth.at, unit)} and its shape"
    if spec.truth.breakdown:
        fixed = "the ramp's scale and shape"
    return [
        rival_tables.reported_table(run),
        f"That holds {fixed} fixed, and takes the material to be as given in all else.",
    ]


def _shape_doubts(run: FinishedRun) -> list[Doubt]:
    choice = Choice("If so, in place of the life and its shape", BREAKDOWN)
    return [replace(doubt, remedy="", choices=[choice]) for doubt in shape_doubt(run.settings[0])]


def _broken_estimators(run: FinishedRun) -> list[Doubt]:
    rows = run.headline_rows[run.headline_rows.error > 0].drop_duplicates("estimator")
    return [
        Doubt(
            f"{row.estimator} raised an error in {row.error:,} of {row.replicates:,} replicates of "
            f"{row.protocol}. The first was: {row.note.rstrip('.')}."
        )
        for row in rows.itertuples()
    ]


def _cost(run: FinishedRun, protocol: str) -> str:
    cost = run.protocols.set_index("protocol").loc[protocol]
    return f"{cost.specimens:.0f} specimens and {number(cost.specimen_hours)} specimen-hours"


def _range_text(values: Iterable[float], form: str) -> str:
    """The least and the greatest, or one number if they read alike."""
    series = pd.Series(values)
    return " to ".join(dict.fromkeys(format(end, form) for end in (series.min(), series.max())))


def _service(run: FinishedRun, best: Candidate) -> list[str]:
    """How well the best one predicts the life in service, if the scenario asks for that."""
    if not run.service_life:
        return []
    rows = run.rows_of("ln_service_life").dropna(subset="rmse")
    if rows.empty:
        return [f"No estimator can carry these protocols to the {run.service_life}."]
    rows = rows[(rows.protocol == best.protocol) & (rows.estimator == best.estimator)]
    sentences = []
    for row in rows.itertuples():
        _, low, high = tables.life_ratios(row)
        sentences.append(
            f"For an ideal material, the {run.service_life} by {best.name} is {low} to {high} "
            "times the true one in nine tests of ten."
        )
    return sentences + tables.withheld_lives(rows) + _cautious(run.protocols)


def _cautious(protocols: pd.DataFrame) -> list[str]:
    if "cautious_holds" not in protocols:
        return []
    return [
        f"The cautious life in service held in {_range_text(protocols.cautious_holds, '.1%')} of "
        f"the tests, and was typically {_range_text(protocols.cautious_share, '.2g')} of the true "
        "life."
    ]


def _left_out(run: FinishedRun) -> list[str]:
    return rivals_of(run.settings[0]).sentences() if run.has_rivals else []


def _rival_notes(run: FinishedRun) -> list[str]:
    setting = run.settings[0]
    if not any(verdict.best_if_ideal for verdict in run.verdicts.values()):
        return []
    if not run.has_rivals:
        return ["No rival was tried, so this holds only if the material is just as it was given."]
    notes = [
        f"Under {name}, {meaning}."
        for name, meaning in meanings(short_life(setting.spec)).items()
        if name in run.rivals.rival.values
    ]
    kept = "the ramp's scale and the life's shape" if run.is_from_ramp else "the truth's long lives"
    notes.append(
        f"The standard rivals keep {kept}. The error is {rival_tables.ERROR}, for the n of the "
        "long lives."
    )
    if setting.request.intervals == "calibrated":
        notes.append("Under the rivals, the intervals are profile ones.")
    return notes


def _target_notes(run: FinishedRun) -> list[str]:
    if all(setting.known_truth().has_single_n for setting in run.settings):
        return []
    setting = run.settings[0]
    where = conditions_text(setting.known_truth().at, setting.context.stress_unit)
    return [
        "This truth has no single n. The target is the local slope of its settled life line at "
        f"{where}, or at the temperature or thickness that an estimator or protocol has to itself."
    ]
