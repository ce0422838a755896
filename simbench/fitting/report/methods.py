"""The methods paragraph of a fit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from simbench.fitting.analysis import bend
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.materials import Materials
from simbench.fitting.analysis.modes import Modes
from simbench.inference.calibration import BENT_DRAWS, MAX_SPECIMENS
from simbench.inference.cautious import REJECTION_SHARE
from simbench.reporting.method_phrases import OTHER_ESTIMATORS, intervals_phrase, likelihood_phrase
from simbench.reporting.methods import Methods
from simbench.reporting.table import counted, level_text, listed
from simbench.units import format_significant

CHECKS = {
    "common_shape": "a common shape",
    "one_life_line": "a common life line",
    "residuals": "the distribution of its residuals",
    "rival_law": "a better-fitting life law",
}
COMPARISON = (
    "by likelihood-ratio tests, in which each kept its other parameters, with intervals that held "
    "for all pairs together"
)
BENDS = {"threshold": "a threshold stress (Hirose 1993)", "knee": "a knee between two power laws"}


def fit_methods(findings: Findings) -> Methods:
    return Methods.citing([*_data(findings), *_sentences(findings, [findings])])


def materials_methods(materials: Materials) -> Methods:
    whole, parts = materials.whole, list(materials.by_name.values())
    sentences = [*_data(whole), *_sentences(whole, parts)]
    if materials.comparisons:
        sentences.append(f"The materials were compared {COMPARISON}.")
    return Methods.citing(sentences)


def modes_methods(modes: Modes) -> Methods:
    whole = modes.whole
    sentences = [*_data(whole), *_sentences(whole, list(modes.by_name.values()))]
    together = [each.in_service or each.at_reference for each in modes.materials]
    if any(together) and len(modes.of_all_rows) > 1:
        sentences.append(
            "The modes were assumed to be independent, so the survival under all of them was the "
            "product of their survival functions."
        )
        if whole.sample.request.intervals != "none":
            sentences.append(
                "Its limits were the extremes reached while the modes shared one critical "
                "deviance, each taken as for its own limits."
            )
    has_caution = any(each.laws for each in modes.fitted.values()) and len(modes.of_all_rows) > 1
    if has_caution and any(each.in_service or each.qualification for each in modes.materials):
        sentences.append(
            "The cautious figures under all modes came from the sum of the modes' cautious "
            "cumulative hazards."
        )
    if any(materials.comparisons for materials in modes.compared.values()):
        sentences.append(f"The materials were compared within each mode {COMPARISON}.")
    return Methods.citing(sentences)


def _sentences(whole: Findings, parts: Sequence[Findings]) -> list[str]:
    """A sentence that is the same for several materials is given once."""
    sentences: list[str] = []
    for step in (_model, _temperatures, _checks, _bend, _service, _other_estimators):
        sentences += dict.fromkeys(text for findings in parts for text in step(findings))
    if any(findings.repeats or findings.bend for findings in parts):
        sentences.append(f"The simulations had the seed {whole.sample.request.seed[0]}.")
    return sentences


def _data(findings: Findings) -> Iterator[str]:
    sample, inputs = findings.sample, findings.inputs
    materials, modes = len(inputs.material_names), inputs.mode_names
    failed = inputs.modes != "" if modes else sample.failed[0]
    specimens, failures = int(sample.weight.sum()), int(sample.weight[failed].sum())
    text = f"The test had {counted(specimens, 'specimen')}"
    if materials > 1:
        text += f" of {materials} materials, which were analysed separately,"
    text += f" in {counted(len(sample.protocol.groups), 'group')}"
    if failures == specimens:
        text += ", and all failed."
    else:
        text += f"; {failures:,} failed, and the others were treated as right-censored."
    if sample.since is not None:
        text += " Failures known only to lie between two times were treated as interval-censored."
    yield text
    others = "with the failures by other modes treated as right-censored (Nelson 1982)"
    if findings.source.mode:
        yield f"Only one mode of failure ({findings.source.mode}) was fitted, {others}."
    elif len(modes) > 1:
        yield f"Each mode of failure ({', '.join(modes)}) was fitted separately, {others}."


def _model(findings: Findings) -> Iterator[str]:
    if not findings.fit:
        return
    sample, model = findings.sample, findings.fit.model
    options, request = findings.task.estimator.options, sample.request
    phrase = likelihood_phrase(options, request, [sample.protocol], model.with_n)
    yield f"The life model was fitted by {phrase}."
    specimens = int(sample.weight.sum())
    if request.intervals == "calibrated" and specimens > MAX_SPECIMENS:
        request = replace(request, intervals="profile")
    if model.law.parameters:
        request = replace(request, draws=min(request.draws, BENT_DRAWS))
    if request.intervals != "none":
        yield f"Estimates have {intervals_phrase(request, specimens)}."


def _temperatures(findings: Findings) -> Iterator[str]:
    if findings.temperatures:
        yield (
            "Each temperature was also fitted alone, and a common n was tested by a likelihood "
            "ratio with a simulated Bartlett factor (Bartlett 1937)."
        )


def _checks(findings: Findings) -> Iterator[str]:
    if not findings.ok_fit:
        return
    made = [CHECKS[name] for name in findings.checks.dropna(subset="p").check]
    if not made:
        return
    source = "large-sample theory, with Bonferroni's adjustment"
    if findings.repeats:
        source = (
            f"{findings.repeats.sample.replicates:,} repeats of the test simulated from the fit, "
            "adjusted for the number of checks (Westfall and Young 1993)"
        )
    yield f"The model was checked for {listed(made)}. The p-values came from {source}."


def _bend(findings: Findings) -> Iterator[str]:
    if findings.bend and not math.isnan(findings.bend.p):
        laws = listed([BENDS[law.name] for law in findings.bend.laws])
        yield (
            f"The power law was tested against {laws}, by the largest likelihood ratio, whose "
            f"distribution came from {bend.REPEATS} tests simulated from the power law."
        )


def _service(findings: Findings) -> Iterator[str]:
    if ratio := findings.questions.size.ratio:
        yield (
            f"Lives were scaled by the weakest link to an object {format_significant(ratio)} times "
            "the specimen's size (Nelson 1990)."
        )
    if math.isfinite(findings.thermal.get("thermal_index", math.nan)):
        yield "The thermal index was the temperature at which the median life was 20,000 h."
    if not findings.laws:
        return
    is_cautious = findings.forecast or findings.qualification or findings.thermal
    if is_cautious or findings.after_a_steep_start:
        yield (
            "A steep start was a power law 4.4 times as steep at lives under 350 s, as in the data "
            "of Liu et al."
        )
    if is_cautious:
        laws = listed(list(dict.fromkeys(fit.model.law.title for fit in findings.laws.fits)))
        rejection = level_text(REJECTION_SHARE * (1 - findings.level))
        yield (
            f"Each cautious figure was the worst one-sided likelihood-ratio limit under {laws}, "
            f"leaving out any law that was rejected at {rejection}."
        )


def _other_estimators(findings: Findings) -> Iterator[str]:
    used = [
        phrase
        for name, phrase in OTHER_ESTIMATORS.items()
        if findings.estimates.get(name, {}).get("status") == "ok"
    ]
    if used:
        yield f"For comparison, n was also estimated by {'; by '.join(used)}."
