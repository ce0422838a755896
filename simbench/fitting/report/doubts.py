"""What could change the result of a fit: the reading of the sheet, the data, or the model."""

import math
from dataclasses import dataclass
from typing import Any

from simbench.choices import Choice, Doubt, Options
from simbench.fitting.analysis.findings import Findings
from simbench.inference.joint_p import SIGNIFICANT
from simbench.model.life_laws import LAWS
from simbench.reporting.reading_log import with_outcomes
from simbench.reporting.table import number, p_text
from simbench.scenario.describe import seconds_text

BARELY = 3.0  # n is barely determined when its limits differ by more than this factor
WIDER_TEST = "Test more specimens, over a wider range of stress"
MISFITS = {  # what each failed check means, and what to do
    "common_shape": ("the groups do not share one shape", "Look for a second cause of failure"),
    "one_life_line": (
        "the groups do not lie on one life line",
        "Check whether n changes between them",
    ),
    "residuals": (
        "the scatter does not follow the fitted distribution",
        "Look for outliers among the report's residuals",
    ),
}


@dataclass(frozen=True)
class Concern:
    """A doubt about one material's fit. Materials with the same `kind` share one doubt."""

    kind: str  # a clause without figures
    detail: str = ""  # goes on from that clause, with this material's figures
    remedy: str = ""
    choice: Choice | None = None

    def doubt(self, file: object, materials: str = "", with_detail: bool = True) -> Doubt:
        cause = self.kind + self.detail if with_detail else self.kind
        if materials:
            cause = f"For {materials}, {cause}"
        elif not cause.startswith("n "):
            cause = cause[0].upper() + cause[1:]
        return Doubt(f"{cause}.", [self.choice] if self.choice else [], self.remedy, file)


def sheet_doubts(findings: Findings) -> list[Doubt]:
    """The doubts about the sheet, with the n that each other reading would give."""

    def other_n(added: Options) -> str:
        n = findings.n_if_read_with(added)
        return "there is no n" if math.isnan(n) else f"n is {number(n, 4)}"

    return with_outcomes(findings.doubts, other_n)


def concerns(findings: Findings) -> list[Concern]:
    mle = findings.estimates["mle"]
    if not findings.fit:
        return []
    listed = about_exponent(mle) if findings.fit.model.with_n else []
    if not findings.ok_fit:
        return listed
    if mle.get("activation_energy", 0) < 0:
        kind = "the activation energy is below zero, so life rises with temperature"
        listed.append(Concern(kind, remedy="Check the temperatures"))
    failed_checks = _failed_checks(findings)
    for check, p in failed_checks.items():
        if check in MISFITS:
            kind, remedy = MISFITS[check]
            listed.append(Concern(kind, f" ({p_text(p)})", remedy))
    if "rival_law" in failed_checks or is_law_rejected(findings):
        listed.append(_about_law(findings, failed_checks.get("rival_law")))
    return listed


def about_exponent(mle: dict[str, Any]) -> list[Concern]:
    lower, upper = mle.get("lower", math.nan), mle.get("upper", math.nan)
    if math.isinf(lower) or math.isinf(upper):
        allowed = ": these data allow any value"
        if math.isfinite(lower):
            allowed += f" above {number(lower, 2)}"
        if math.isfinite(upper):
            allowed += f" below {number(upper, 2)}"
        return [Concern("n is not determined", allowed, WIDER_TEST)]
    if upper > BARELY * lower:
        allowed = f": these data allow anything from {number(lower, 2)} to {number(upper, 2)}"
        return [Concern("n is barely determined", allowed, WIDER_TEST)]
    return []


def rejected_laws(findings: Findings) -> list[str]:
    """Those that the cautious life leaves out. They are tested only with a service."""
    if not (findings.forecast and findings.cautious):
        return []
    by_law = findings.forecast.by_law
    return list(by_law.law[by_law.rejected])


def is_law_rejected(findings: Findings) -> bool:
    return bool(findings.fit and findings.fit.model.law.name in rejected_laws(findings))


def check_notes(findings: Findings) -> list[str]:
    """What to say of the checks where they raise no doubt."""
    tested = findings.checks.dropna(subset="p")
    if tested.empty or _failed_checks(findings) or is_law_rejected(findings):
        return []
    if not has_better_rival(findings):
        return ["No check speaks against the model, though a small test can hide a misfit."]
    law, lead = _best_rival(findings)
    return [f"The checks pass, but {LAWS[law].title} fits better{lead}; chance could explain that."]


def has_better_rival(findings: Findings) -> bool:
    checks = findings.checks.dropna(subset="p")
    return bool(checks.statistic[checks.check == "rival_law"].any())


def _failed_checks(findings: Findings) -> dict[str, float]:
    failed = findings.checks[findings.checks.joint_p <= SIGNIFICANT]
    return dict(zip(failed.check, failed.joint_p, strict=True))


def _about_law(findings: Findings, p: float | None) -> Concern:
    assert findings.fit is not None
    law, detail = _best_rival(findings, p)
    kind = f"{LAWS[law].title} fits better"
    if is_law_rejected(findings):
        kind = f"the data reject {findings.fit.model.law.title}: {kind}"
    return Concern(kind, detail, choice=Choice("To fit that law", {"law": law}))


def _best_rival(findings: Findings, p: float | None = None) -> tuple[str, str]:
    """The name of the other law that fits best, and a phrase with its lead and its life."""
    models = findings.models
    rivals = models[models.law != models.law[0]]
    best = rivals.loc[rivals.log_likelihood.idxmax()]
    phrase = f", by {best.log_likelihood - models.log_likelihood[0]:.1f} in log-likelihood"
    if p is not None:
        phrase += f" ({p_text(p)})"
    if findings.forecast:
        phrase += f", and gives a B10 life of {seconds_text(best.service_b10, 2)}"
    return best.law, phrase
