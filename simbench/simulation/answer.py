"""The verdict of a run in words: what did best, at what cost, and whether the lead is real."""

import pandas as pd

from simbench.simulation.ranking import (
    CLEAR_LEAD,
    MOST_FAILED,
    contenders,
    lead_over,
    paired_gaps,
    scored,
)
from simbench.units import format_significant


def verdict(summary: pd.DataFrame, protocols: pd.DataFrame, comparisons: pd.DataFrame) -> list[str]:
    if scored(summary).empty:
        return ["No estimator gave a number on any protocol; the notes say why."]
    if "point" in summary:
        return [*_across_points(summary, comparisons), *_cautious(protocols)]
    rows, cost = contenders(summary, comparisons), protocols.set_index("protocol")
    best, gaps = rows.iloc[0], paired_gaps(comparisons)

    def price(protocol: str) -> str:
        row = cost.loc[protocol]
        return f"{row.specimens:.0f} specimens and {format_significant(row.specimen_hours)} specimen-hours"

    sentences = [
        f"{best.estimator} on {best.protocol} did best: an RMSE of {format_significant(best.rmse)} in "
        f"{best.parameter} (true value {format_significant(best.truth, 4)}), for {price(best.protocol)}."
    ]
    if best.failed_share > MOST_FAILED:
        sentences[0] = _unreliable(f"{best.failed_share:.0%}") + " " + sentences[0]
    others = rows[rows.protocol != best.protocol].head(1)
    rivals = pd.concat([rows[rows.protocol == best.protocol].iloc[1:], others])
    if len(rivals):
        leads = [(*lead_over(best, row, gaps), row) for _, row in rivals.iterrows()]
        sentences.append(_lead(*min(leads, key=lambda each: each[0]), best))
    else:
        sentences.append(f"Nothing else gave a result with under {MOST_FAILED:.0%} of failed fits.")
    for _, other in others.iterrows():
        sentences.append(
            f"The next best protocol, {other.protocol}, reaches {format_significant(other.rmse)} with "
            f"{price(other.protocol)}; that gap {_judged(*lead_over(best, other, gaps))} "
            "the Monte-Carlo error."
        )
    return [*sentences, *_unranked(summary, best), *_cautious(protocols)]


def _unreliable(share: str) -> str:
    return f"No result is reliable: {share} of the best one's fits failed, and are left out of it."


def _lead(lead: float, error: float, second: pd.Series, best: pd.Series) -> str:
    rival, gap = (
        f"{second.estimator} on {second.protocol}",
        f"{format_significant(abs(lead), 2)} ± {format_significant(error, 2)}",
    )
    if lead < 0:
        return f"No estimator beat every other on their shared samples: it trails {rival} by {gap}."
    shared = " on the samples that both fitted" * bool(
        second.protocol == best.protocol and best.failed + second.failed
    )
    judged = f"which {_judged(lead, error)} the Monte-Carlo error"
    return f"Its lead over {rival} is {gap}{shared}, {judged}."


def _judged(lead: float, error: float) -> str:
    return "exceeds" if lead > CLEAR_LEAD * error else "does not clearly exceed"


def _unranked(summary: pd.DataFrame, best: pd.Series) -> list[str]:
    """The row with the lowest RMSE, where its failed fits keep it out of the ranking."""
    first = scored(summary).iloc[0]
    text = (
        f"{first.estimator} on {first.protocol} has a lower RMSE, but is not ranked: "
        f"{first.failed_share:.0%} of its fits failed."
    )
    return [text] * bool(first.failed_share > MOST_FAILED >= best.failed_share)


def _across_points(summary: pd.DataFrame, comparisons: pd.DataFrame) -> list[str]:
    ranked = [
        contenders(rows, comparisons[comparisons.point == k])
        for k, rows in summary.groupby("point")
    ]
    winners = pd.concat([rows.head(1) for rows in ranked if len(rows)])
    (protocol, estimator), wins = next(winners.value_counts(["protocol", "estimator"]).items())
    points, failed = (
        summary.point.nunique(),
        winners.failed_share[winners.failed_share > MOST_FAILED],
    )
    sentences = [
        f"{estimator} on {protocol} did best at {wins} of the sweep's {points} points.",
        f"The best RMSE at a point runs from {format_significant(winners.rmse.min())} to "
        f"{format_significant(winners.rmse.max())}, with Monte-Carlo errors of up to "
        f"{format_significant(winners.rmse_mcse.max(), 2)}.",
    ]
    if len(failed):
        shares = " to ".join(
            dict.fromkeys(f"{share:.0%}" for share in (failed.min(), failed.max()))
        )
        sentences.insert(
            0, f"{_unreliable(shares)} That is so at {len(failed)} of {points} points."
        )
    if lost := points - len(winners):
        sentences.append(f"At {lost} of the points every fit failed.")
    return sentences


def _cautious(protocols: pd.DataFrame) -> list[str]:
    if "cautious_holds" not in protocols:
        return []

    def spread(values: pd.Series, show: str) -> str:
        return " to ".join(dict.fromkeys(format(end, show) for end in (values.min(), values.max())))

    return [
        f"The cautious life in service held in {spread(protocols.cautious_holds, '.1%')} of the "
        f"tests, and was typically {spread(protocols.cautious_share, '.2g')} of the true life."
    ]
