"""The answer of a run: what did best, at what cost, and whether the lead is real."""

from collections.abc import Iterable

import pandas as pd

from simbench.choices import Choice, Doubt
from simbench.jobs.answer import Answer
from simbench.reporting.table import Table, number
from simbench.scenario.describe import conditions_text
from simbench.scenario.schema import MAX_REPLICATES
from simbench.simulation import tables
from simbench.simulation.finished_run import FinishedRun
from simbench.simulation.ranking import (
    CLEAR_LEAD,
    MOST_FAILED,
    contenders,
    lead_over,
    paired_gaps,
    scored,
    winners_by_point,
)


def run_answer(run: FinishedRun) -> Answer:
    notes = [*_target_notes(run), *tables.estimator_notes(run.headline_rows)]
    if scored(run.summary).empty:
        table = tables.estimates_table(run.headline_rows, run.protocols, run.swept)
        return Answer(["No estimator gave a number on any protocol.", table], notes=notes)
    verdict = _sweep_verdict(run) if run.swept else _verdict(run)
    return Answer(verdict.result, verdict.doubts, [*notes, *verdict.notes])


def _verdict(run: FinishedRun) -> Answer:
    ranked = contenders(run.summary, run.comparisons)
    best = ranked.iloc[0]
    result: list[str | Table] = [
        f"{_name(best)} did best: an RMSE of {number(best.rmse)} in {best.parameter} (true value "
        f"{number(best.truth, 4)}), for {_cost(run, best.protocol)}.",
        *_service(run, best),
        tables.estimates_table(tables.applicable(run.headline_rows), run.protocols, []),
    ]
    doubts, notes = [], []
    if best.failed_share > MOST_FAILED:
        doubts.append(_unreliable([best.failed_share]))

    gaps = paired_gaps(run.comparisons)
    next_protocol = ranked[ranked.protocol != best.protocol].head(1)
    runners_up = pd.concat([ranked[ranked.protocol == best.protocol].iloc[1:], next_protocol])
    if runners_up.empty:
        notes.append(f"Nothing else gave a result with under {MOST_FAILED:.0%} of failed fits.")
    else:
        leads = [(*lead_over(best, row, gaps), row) for _, row in runners_up.iterrows()]
        lead, error, second = min(leads, key=lambda entry: entry[0])
        sentence = _lead_text(best, second, lead, error)
        if lead > CLEAR_LEAD * error:
            notes.append(sentence)
        else:
            doubts.append(Doubt(sentence, _more_replicates(run) if lead > 0 else []))
    for _, other in next_protocol.iterrows():
        notes.append(
            f"The next best protocol, {other.protocol}, reaches {number(other.rmse)} with "
            f"{_cost(run, other.protocol)}; that gap {_judged(*lead_over(best, other, gaps))}."
        )

    lowest = scored(run.summary).iloc[0]
    if lowest.failed_share > MOST_FAILED >= best.failed_share:
        notes.insert(
            0,
            f"{_name(lowest)} has a lower RMSE, but is not ranked: {lowest.failed_share:.0%} of "
            "its fits failed.",
        )
    return Answer(result, doubts, notes)


def _sweep_verdict(run: FinishedRun) -> Answer:
    winners = winners_by_point(run.summary, run.comparisons)
    (protocol, estimator), wins = next(winners.value_counts(["protocol", "estimator"]).items())
    points = run.summary.point.nunique()
    result: list[str | Table] = [
        f"{estimator} on {protocol} did best at {wins} of the sweep's {points} points.",
        *_cautious(run.protocols),
        tables.winners_table(winners, run.swept),
    ]
    doubts = []
    if len(failing := winners.failed_share[winners.failed_share > MOST_FAILED]):
        doubts.append(_unreliable(failing, f" That is so at {len(failing)} of {points} points."))
    if lost := points - len(winners):
        doubts.append(Doubt(f"At {lost} of the points every fit failed."))
    spread = (
        f"The best RMSE at a point runs from {number(winners.rmse.min())} to "
        f"{number(winners.rmse.max())}, with Monte-Carlo errors of up to "
        f"{number(winners.rmse_mcse.max(), 2)}."
    )
    return Answer(result, doubts, [spread] if len(winners) > tables.MOST_POINTS else [])


def _name(row: pd.Series) -> str:
    return f"{row.estimator} on {row.protocol}"


def _cost(run: FinishedRun, protocol: str) -> str:
    cost = run.protocols.set_index("protocol").loc[protocol]
    return f"{cost.specimens:.0f} specimens and {number(cost.specimen_hours)} specimen-hours"


def _range_text(values: Iterable[float], form: str) -> str:
    """The least and the greatest, or one number if they read alike."""
    series = pd.Series(values)
    return " to ".join(dict.fromkeys(format(end, form) for end in (series.min(), series.max())))


def _unreliable(failed_shares: Iterable[float], where: str = "") -> Doubt:
    return Doubt(
        f"No result is reliable: {_range_text(failed_shares, '.0%')} of the best one's fits "
        f"failed, and are left out of it.{where}"
    )


def _lead_text(best: pd.Series, second: pd.Series, lead: float, error: float) -> str:
    gap = f"{number(abs(lead), 2)} ± {number(error, 2)}"
    if lead < 0:
        return (
            "No estimator beat every other on their shared samples: the best trails "
            f"{_name(second)} by {gap}."
        )
    if second.protocol == best.protocol and best.failed + second.failed:
        gap += " on the samples that both fitted"
    return f"The best one's lead over {_name(second)} is {gap}, which {_judged(lead, error)}."


def _judged(lead: float, error: float) -> str:
    verb = "exceeds" if lead > CLEAR_LEAD * error else "does not clearly exceed"
    return f"{verb} the Monte-Carlo error"


def _more_replicates(run: FinishedRun) -> list[Choice]:
    more = 4 * run.manifest["replicates"]
    return [Choice("To halve that error", {"replicates": more})] if more <= MAX_REPLICATES else []


def _service(run: FinishedRun, best: pd.Series) -> list[str]:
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
            f"In nine tests of ten, its {run.service_life} is {low} to {high} times the true one."
        )
    return sentences + _cautious(run.protocols)


def _cautious(protocols: pd.DataFrame) -> list[str]:
    if "cautious_holds" not in protocols:
        return []
    return [
        f"The cautious life in service held in {_range_text(protocols.cautious_holds, '.1%')} of "
        f"the tests, and was typically {_range_text(protocols.cautious_share, '.2g')} of the true "
        "life."
    ]


def _target_notes(run: FinishedRun) -> list[str]:
    if all(setting.known_truth().has_single_n for setting in run.settings):
        return []
    setting = run.settings[0]
    where = conditions_text(setting.known_truth().at, setting.context.stress_unit)
    return [
        "This truth has no single n. The target is the local slope of its settled life line at "
        f"{where}, or at the temperature or thickness that an estimator or protocol has to itself."
    ]
