"""Which protocol and estimator to recommend, from a table of their errors under each rival."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from simbench.scenario.rivals import IDEAL

MOST_FAILED = 0.05  # past this, an error describes only the easy samples
HOPELESS = math.log(2)  # an error past this is typically off by more than a factor of two
FAILED_FIT = 4  # in a ranking, a failed fit counts as this many times the RMS error
CLEAR_LEAD = 2  # Monte-Carlo standard errors
FEWEST_FOR_RANGE = 20  # replicates; with fewer, the 5 and 95 % points mean nothing


@dataclass(frozen=True)
class Outcome:
    """How one estimator does on one protocol, under one rival."""

    rival: str
    target: float
    error: float
    error_mcse: float
    failed_share: float
    q05: float
    q95: float
    coverage: float
    specimen_hours: float
    replicates: int

    @staticmethod
    def of(row: Any) -> "Outcome":
        names = ("target", "error", "error_mcse", "q05", "q95", "coverage", "specimen_hours")
        return Outcome(
            rival=row.rival,
            failed_share=row.failed / row.replicates,
            replicates=row.replicates,
            **{name: getattr(row, name, math.nan) for name in names},
        )

    @property
    def score(self) -> float:
        """The error with its failed fits counted, so that dropping hard samples cannot win."""
        if math.isnan(self.error):
            return math.inf
        return self.error * math.sqrt(1 + (FAILED_FIT**2 - 1) * self.failed_share)

    @property
    def objection(self) -> str:
        """Why this deserves no recommendation: "fails", "misses" or "scatters". Or empty."""
        if self.failed_share > MOST_FAILED:
            return "fails"
        is_missed = self.replicates >= FEWEST_FOR_RANGE and not self.q05 <= self.target <= self.q95
        if self.rival == IDEAL and is_missed:
            return "misses"
        return "scatters" if self.error > HOPELESS else ""


@dataclass(frozen=True)
class Candidate:
    protocol: str
    estimator: str
    outcomes: dict[str, Outcome]  # by rival

    @property
    def name(self) -> str:
        return f"{self.estimator} on {self.protocol}"

    @property
    def ideal(self) -> Outcome:
        return self.outcomes[IDEAL]

    @cached_property
    def worst(self) -> Outcome:
        return max(self.outcomes.values(), key=lambda outcome: outcome.score)

    @cached_property
    def objection(self) -> Outcome | None:
        """The outcome that rules it out: the ideal one if that does, or else the worst such."""
        ruling_out = [outcome for outcome in self.outcomes.values() if outcome.objection]
        return max(ruling_out, key=lambda o: (o.rival == IDEAL, o.score), default=None)

    def is_as_good_as(self, best: "Candidate") -> bool:
        """In the worst case, within the Monte-Carlo error."""
        noise = math.hypot(self.worst.error_mcse, best.worst.error_mcse)
        return not self.objection and not self.worst.score - best.worst.score > CLEAR_LEAD * noise


def candidates(table: pd.DataFrame) -> list[Candidate]:
    """Each estimator that gives any n on a protocol. The best in the worst case comes first."""
    outcomes: dict[tuple[str, str], dict[str, Outcome]] = {}
    for row in table.itertuples():
        outcomes.setdefault((row.protocol, row.estimator), {})[row.rival] = Outcome.of(row)
    everyone = [Candidate(*names, found) for names, found in outcomes.items() if IDEAL in found]
    return sorted(
        (candidate for candidate in everyone if not math.isnan(candidate.ideal.error)),
        key=lambda c: (bool(c.ideal.objection), bool(c.objection), c.worst.score, c.ideal.score),
    )


@dataclass(frozen=True)
class Verdict:
    ranked: list[Candidate]

    @staticmethod
    def of(table: pd.DataFrame) -> "Verdict":
        return Verdict(candidates(table))

    @cached_property
    def by_protocol(self) -> dict[str, Candidate]:
        """Each protocol's best candidate, with the best protocol first."""
        best: dict[str, Candidate] = {}
        for candidate in self.ranked:
            best.setdefault(candidate.protocol, candidate)
        return best

    @property
    def recommended(self) -> Candidate | None:
        return next((candidate for candidate in self.ranked if not candidate.objection), None)

    @property
    def best_if_ideal(self) -> Candidate | None:
        sound = [candidate for candidate in self.ranked if not candidate.ideal.objection]
        return min(sound, key=lambda candidate: candidate.ideal.score, default=None)


def ideal_outcomes(rows: pd.DataFrame, protocols: pd.DataFrame) -> pd.DataFrame:
    """The same table from a summary's rows, for a run that has no rivals of its own.

    That is one without an n, or one that an earlier release saved. Its error is the RMSE over the
    true value, which is about the same where it is small.
    """
    if not rows.intrinsic.all():
        rows = rows[~rows.intrinsic]
    size = rows.truth.abs().where(rows.truth != 0, 1)
    keys = [name for name in ("point", "protocol") if name in rows]
    return rows.assign(
        rival=IDEAL, target=rows.truth, error=rows.rmse / size, error_mcse=rows.rmse_mcse / size
    ).merge(protocols[[*keys, "specimen_hours"]], on=keys)
