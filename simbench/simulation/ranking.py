"""Which protocol and estimator did best, and by how much."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

MOST_FAILED = 0.05  # past this, an RMSE describes only the easy samples
CLEAR_LEAD = 2  # Monte-Carlo standard errors


def headline_among(parameters: Iterable[str]) -> str:
    """n, unless the scenario has no electrical stress to vary."""
    names = [
        name for name in parameters if name == "n" or name.endswith(("_energy", "_coefficient"))
    ]
    return "n" if "n" in names or not names else str(names[0])


def headline_parameter(summary: pd.DataFrame) -> str:
    return headline_among(summary[summary.rmse.notna()].parameter.unique())


def scored(summary: pd.DataFrame) -> pd.DataFrame:
    """Rows by their RMSE, which counts as a share of its target where targets differ."""
    rows = summary[(summary.parameter == headline_parameter(summary)) & summary.rmse.notna()]
    rows = rows if rows.intrinsic.all() else rows[~rows.intrinsic]
    size = rows.truth.abs().where(rows.truth != 0, 1)
    rows = rows.assign(score=rows.rmse / size, score_mcse=rows.rmse_mcse / size)
    return rows.assign(failed_share=rows.failed / rows.replicates).sort_values("score")


def contenders(summary: pd.DataFrame, comparisons: pd.DataFrame) -> pd.DataFrame:
    """Rows that compete. Each protocol's winner, on shared samples, stands before its others.

    An RMSE leaves out failed fits, so alone it favours an estimator that fails on hard samples.
    """
    rows = scored(summary)
    reliable = rows[rows.failed_share <= MOST_FAILED]
    rows, parts = reliable if len(reliable) else rows, []
    for _, own in rows.groupby("protocol", sort=False):
        each = [row for _, row in own.iterrows()]
        pairs = comparisons[comparisons.protocol == own.protocol.iloc[0]]
        worst = [
            min((lead_over(a, b, pairs)[0] for b in each if b is not a), default=0) for a in each
        ]
        parts.append(own.iloc[np.argsort(-np.array(worst), kind="stable")])
    return pd.concat(sorted(parts, key=lambda part: part.score.iloc[0])) if parts else rows


def lead_over(best: pd.Series, other: pd.Series, comparisons: pd.DataFrame) -> tuple[float, float]:
    """The gap in RMSE, and its Monte-Carlo error."""
    if best.protocol == other.protocol and best.truth == other.truth:
        columns = ("protocol", "estimator", "versus", "rmse_difference", "rmse_difference_mcse")
        for protocol, *pair, gap, error in zip(
            *(comparisons[k].to_numpy() for k in columns), strict=True
        ):
            if (
                protocol == best.protocol
                and {*pair} == {best.estimator, other.estimator}
                and not np.isnan(gap)
            ):
                return -gap if pair[0] == best.estimator else gap, error
    size = abs(best.truth) or 1
    return (other.score - best.score) * size, np.hypot(best.score_mcse, other.score_mcse) * size
