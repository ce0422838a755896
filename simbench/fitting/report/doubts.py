"""What could change the result of a fit: the reading of the sheet, the data, or the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from simbench.choices import Blank, Choice, Doubt, Options
from simbench.fitting.analysis.bend import Bend
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.thermal_index import has_index
from simbench.inference.cautious import RIVAL_LAWS
from simbench.inference.joint_p import SIGNIFICANT
from simbench.model.life_laws import LAWS, STRAIGHT_LAWS
from simbench.reporting.reading_log import with_outcomes
from simbench.reporting.table import number, p_text
from simbench.scenario.describe import seconds_text
from simbench.scenario.options import Size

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
    choices: Sequence[Choice] = ()

    def doubt(self, file: object, materials: str = "", with_detail: bool = True) -> Doubt:
        cause = self.kind + self.detail if with_detail else self.kind
        if materials:
            cause = f"For {materials}, {cause}"
        elif not cause.startswith("n "):
            cause = cause[0].upper() + cause[1:]
        choices = list(self.choices)
        if not with_detail:  # an outcome is that of one material
            choices = [replace(choice, outcome="") for choice in choices]
        return Doubt(f"{cause}.", choices, self.remedy, file)


def sheet_doubts(findings: Findings) -> list[Doubt]:
    """The doubts about the sheet, with the n that each other reading would give."""

    def other_n(added: Options) -> str:
        n = findings.n_if_read_with(added)
        return "there is no n" if math.isnan(n) else f"n is {number(n, 4)}"

    return with_outcomes(findings.doubts, other_n)


def concerns(findings: Findings) -> list[Concern]:
    mle = findings.mle
    if not findings.fit:
        return []
    listed = about_exponent(mle) if findings.fit.model.with_n else []
    if not findings.ok_fit:
        return listed
    is_told = "n_of_temperature" in findings.task.estimator.options
    differs = findings.temperatures and findings.temperature_p <= SIGNIFICANT
    if differs and not (findings.fit.model.n_degree or is_told):
        kind = "no fit with an n that changes with temperature was found, so the lives use one n"
        listed.append(Concern(kind, remedy="Fit the rows of one temperature alone"))
    questions = findings.questions
    if questions.qualification and questions.size.ratio and questions.test_size is None:
        listed.append(_about_the_test_object(questions.size))
    if _rises_with_heat(findings):
        kind = "the activation energy is below zero, so life rises with temperature"
        listed.append(Concern(kind, remedy="Check the temperatures"))
    failed_checks = findings.failed_checks
    has_rival = "rival_law" in failed_checks or is_law_rejected(findings)
    about_the_line = _about_law(findings, failed_checks.get("rival_law")) if has_rival else None
    bend = findings.bend
    if bend and bend.is_shown and not findings.fit.model.law.parameters:
        # One doubt is enough. It names a straight law if one explains the bend about as well.
        if not has_rival or bend.beats(STRAIGHT_LAWS):
            about_the_line = _about_bend(findings, bend)
        for explained in ("one_life_line", "residuals"):
            failed_checks.pop(explained, None)
    for check, p in failed_checks.items():
        if check in MISFITS:
            kind, remedy = MISFITS[check]
            listed.append(Concern(kind, f" ({p_text(p)})", remedy))
    return [about_the_line, *listed] if about_the_line else listed


def _about_the_test_object(size: Size) -> Concern:
    if size.length:
        loop = Choice("To give the test loop's own length", {"test_length": Blank("LENGTH")})
        return Concern("the qualification test is taken to be on the whole cable", choices=[loop])
    smaller = Choice("To give its size, over that one's", {"test_size": Blank("SHARE")})
    return Concern(
        "each test object is taken to be as large as the one in service", choices=[smaller]
    )


def _rises_with_heat(findings: Findings) -> bool:
    """Where n changes with heat the life lines cross, so only the stress in service counts."""
    if not (findings.fit and findings.fit.model.n_degree):
        return bool(findings.mle.get("activation_energy", 0) < 0)
    is_arrhenius = "activation_energy" in findings.mle
    return bool(is_arrhenius and findings.forecast and not has_index(findings.forecast.predictor))


def about_exponent(mle: dict[str, Any]) -> list[Concern]:
    if "knee" in mle and mle.get("upper") == math.inf:
        kind = "the knee may lie just above the lowest stress, which leaves the n below it open"
        return [Concern(kind, remedy="Test at one more stress below the knee")]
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
    by_law = findings.forecast.by_law[: len(RIVAL_LAWS)]
    return list(by_law.law[by_law.rejected])


def is_law_rejected(findings: Findings) -> bool:
    return bool(findings.fit and findings.fit.model.law.name in rejected_laws(findings))


def check_notes(findings: Findings) -> list[str]:
    """What to say of the checks where they raise no doubt."""
    tested = findings.checks.dropna(subset="p")
    if tested.empty or findings.failed_checks or is_law_rejected(findings):
        return []
    if not has_better_rival(findings):
        return ["No check speaks against the model, though a small test can hide a misfit."]
    law, lead = _best_rival(findings)
    return [f"The checks pass, but {LAWS[law].title} fits better{lead}; chance could explain that."]


def has_better_rival(findings: Findings) -> bool:
    checks = findings.checks.dropna(subset="p")
    return bool(checks.statistic[checks.check == "rival_law"].any())


def _about_bend(findings: Findings, bend: Bend) -> Concern:
    is_gentler = bend.is_steeper_at_low_stress
    kind = "the life line bends, so the power law "
    kind += "understates" if is_gentler else "overstates"
    kind += " the life at low stress"
    choices = []
    for name in filter(bend.is_plausible, bend.estimates):
        choice = Choice(f"To fit the {name}", {"law": name})
        life = findings.models.set_index("law").service_b10[name] if findings.forecast else math.nan
        if math.isfinite(life):
            outcome = f"the B10 life is {seconds_text(life, 2)}"
            choice = Choice(f"With the {name}", {"law": name}, outcome=outcome)
        choices.append(choice)
    return Concern(kind, remedy="" if choices else WIDER_TEST, choices=choices)


def _about_law(findings: Findings, p: float | None) -> Concern:
    assert findings.fit is not None
    law, detail = _best_rival(findings, p)
    kind = f"{LAWS[law].title} fits better"
    if is_law_rejected(findings):
        kind = f"the data reject {findings.fit.model.law.title}: {kind}"
    return Concern(kind, detail, choices=[Choice("To fit that law", {"law": law})])


def _best_rival(findings: Findings, p: float | None = None) -> tuple[str, str]:
    """The name of the other law that fits best, and a phrase with its lead and its life."""
    models = findings.models
    is_straight = models.law.isin([law.name for law in STRAIGHT_LAWS])
    rivals = models[is_straight & (models.law != models.law[0])]
    best = rivals.loc[rivals.log_likelihood.idxmax()]
    phrase = f", by {best.log_likelihood - models.log_likelihood[0]:.1f} in log-likelihood"
    if p is not None:
        phrase += f" ({p_text(p)})"
    if findings.forecast:
        phrase += f", and gives a B10 life of {seconds_text(best.service_b10, 2)}"
    return best.law, phrase
