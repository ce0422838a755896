"""Which protocol and estimator did best, and by how much."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

MOST_FAILED = 0.05  # past this, an RMSE describes only the easy samples
CLEAR_LEAD = 2  # Monte-Carlo standard errors
# (protocol, estimator, rival): its lead on their shared samples, and the error of that
Gaps = dict[tuple[str, str, str], tuple[float, float]]


def headline_among(parameters: Iterable[str]) -> str:
    """n, unless the scenario has no electrical stress to vary."""
    names = [
        name for name in parameters if name == "n" or name.endswith(("_energy", "_coefficient"))
    ]
    return "n" if "n" in names or not names else str(names[0])


def headline_parameter(summary: pd.DataFrame) -> str:
    return headline_among(summary[summary.rmse.notna()].parameter.unique())


def scored(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows in order of their score: the RMSE over the target, as targets may differ."""
    rows = summary[(summary.parameter == headline_parameter(summary)) & summary.rmse.notna()]
    rows = rows if rows.intrinsic.all() else rows[~rows.intrinsic]
    size = rows.truth.abs().where(rows.truth != 0, 1)
    rows = rows.assign(score=rows.rmse / size, score_mcse=rows.rmse_mcse / size)
    return rows.assign(failed_share=rows.failed / rows.replicates).sort_values("score")


def contenders(summary: pd.DataFrame, comparisons: pd.DataFrame) -> pd.DataFrame:
    """The rows that compete, best first. Within a protocol they are ranked on shared samples.

    An RMSE leaves out failed fits, so alone it favours an estimator that fails on hard samples.
    """
    rows = scored(summary)
    reliable = rows[rows.failed_share <= MOST_FAILED]
    if len(reliable):
        rows = reliable
    gaps, parts = paired_gaps(comparisons), []
    for _, protocol_rows in rows.groupby("protocol", sort=False):
        entries = list(protocol_rows.itertuples())
        least_leads = [
            min((lead_over(a, b, gaps)[0] for b in entries if b is not a), default=0)
            for a in entries
        ]
        parts.append(protocol_rows.iloc[np.argsort(-np.array(least_leads), kind="stable")])
    return pd.concat(sorted(parts, key=lambda part: part.score.iloc[0])) if parts else rows


def winners_by_point(summary: pd.DataFrame, comparisons: pd.DataFrame) -> pd.DataFrame:
    """The best row at each point of a sweep. A point where every fit failed has none."""
    ranked = [
        contenders(rows, comparisons[comparisons.point == point])
        for point, rows in summary.groupby("point")
    ]
    return pd.concat([rows.head(1) for rows in ranked if len(rows)])


def paired_gaps(comparisons: pd.DataFrame) -> Gaps:
    gaps: Gaps = {}
    for row in comparisons[comparisons.rmse_difference.notna()].itertuples():
        gap, error = row.rmse_difference, row.rmse_difference_mcse
        gaps[row.protocol, row.estimator, row.versus] = -gap, error
        gaps[row.protocol, row.versus, row.estimator] = gap, error
    return gaps


def lead_over(best: Any, other: Any, gaps: Gaps) -> tuple[float, float]:
    """The gap in RMSE between two rows, and its Monte-Carlo error."""
    pair = best.protocol, best.estimator, other.estimator
    if best.protocol == other.protocol and best.truth == other.truth and pair in gaps:
        return gaps[pair]
    size = abs(best.truth) or 1
    return (other.score - best.score) * size, np.hypot(best.score_mcse, other.score_mcse) * size
