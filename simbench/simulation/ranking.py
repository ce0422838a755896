"""Which protocol and estimator did best, and by how much."""

import numpy as np
import pandas as pd

MOST_FAILED = 0.05  # past this, an RMSE describes only the easy samples
CLEAR_LEAD = 2  # Monte-Carlo standard errors


def headline_parameter(summary: pd.DataFrame) -> str:
    """n, unless the scenario has no electrical stress to vary."""
    scored = summary[summary.rmse.notna()].parameter.unique()
    effects = [name for name in scored if name.endswith(("_energy", "_coefficient"))]
    return "n" if "n" in scored or not effects else str(effects[0])


def contenders(summary: pd.DataFrame) -> pd.DataFrame:
    """Rows that compete, best first. Where targets differ, RMSE counts as a share of each."""
    rows = summary[(summary.parameter == headline_parameter(summary)) & summary.rmse.notna()]
    for wanted in (lambda r: ~r.intrinsic, lambda r: r.failed <= MOST_FAILED * r.replicates):
        rows = rows[wanted(rows)] if wanted(rows).any() else rows
    size = rows.truth.abs().where(rows.truth != 0, 1)
    return rows.assign(score=rows.rmse / size, score_mcse=rows.rmse_mcse / size).sort_values(
        "score"
    )


def lead_over(best: pd.Series, other: pd.Series, comparisons: pd.DataFrame) -> tuple[float, float]:
    """The gap in RMSE, and its Monte-Carlo error."""
    names = [best.estimator, other.estimator]
    pair = comparisons[
        (comparisons.protocol == best.protocol)
        & comparisons.estimator.isin(names)
        & comparisons.versus.isin(names)
    ]
    if best.protocol == other.protocol and best.truth == other.truth and len(pair):
        sign = -1 if pair.estimator.iloc[0] == best.estimator else 1
        return sign * pair.rmse_difference.iloc[0], pair.rmse_difference_mcse.iloc[0]
    size = abs(best.truth) or 1
    return (other.score - best.score) * size, np.hypot(best.score_mcse, other.score_mcse) * size
