"""The verdict of a run in words: what did best, at what cost, and whether the lead is real."""

import pandas as pd

from simbench.simulation.ranking import CLEAR_LEAD, MOST_FAILED, contenders, lead_over
from simbench.units import plain


def verdict(summary: pd.DataFrame, protocols: pd.DataFrame, comparisons: pd.DataFrame) -> list[str]:
    rows = contenders(summary)
    if rows.empty:
        return ["No estimator gave a number on any protocol; the notes say why."]
    if "point" in summary:
        return _across_points(summary)
    best = rows.iloc[0]
    cost = protocols.set_index("protocol")

    def price(protocol: str) -> str:
        row = cost.loc[protocol]
        return f"{row.specimens:.0f} specimens and {plain(row.specimen_hours)} specimen-hours"

    sentences = [
        f"{best.estimator} on {best.protocol} did best: an RMSE of {plain(best.rmse)} in "
        f"{best.parameter} (true value {plain(best.truth, 4)}), for {price(best.protocol)}."
    ]
    if best.failed > MOST_FAILED * best.replicates:
        share = best.failed / best.replicates
        sentences[0] += f" That leaves out the {share:.0%} of its fits that failed."
    if len(rows) == 1:
        return [
            *sentences,
            f"Nothing else gave a result with under {MOST_FAILED:.0%} of failed fits.",
        ]
    second = rows.iloc[1]
    lead, error = lead_over(best, second, comparisons)
    sentences.append(
        f"Its lead over {second.estimator} on {second.protocol} is {plain(lead, 2)} ± "
        f"{plain(error, 2)}, which {_judged(lead, error)} the Monte-Carlo error."
    )
    others = rows[rows.protocol != best.protocol]
    if len(others):
        other = others.iloc[0]
        sentences.append(
            f"The next best protocol, {other.protocol}, reaches {plain(other.rmse)} with "
            f"{price(other.protocol)}; that gap {_judged(*lead_over(best, other, comparisons))} "
            "the Monte-Carlo error."
        )
    return sentences


def _judged(lead: float, error: float) -> str:
    return "exceeds" if lead > CLEAR_LEAD * error else "does not clearly exceed"


def _across_points(summary: pd.DataFrame) -> list[str]:
    ranked = [rows for _, point in summary.groupby("point") if len(rows := contenders(point))]
    winners = pd.concat([rows.head(1) for rows in ranked])
    (protocol, estimator), wins = next(winners.value_counts(["protocol", "estimator"]).items())
    return [
        f"{estimator} on {protocol} did best at {wins} of the sweep's {summary.point.nunique()} "
        "points.",
        f"The best RMSE at a point runs from {plain(winners.rmse.min())} to "
        f"{plain(winners.rmse.max())}, with Monte-Carlo errors of up to "
        f"{plain(winners.rmse_mcse.max(), 2)}.",
    ]
