"""The methods paragraph of `life`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simbench.remaining_life.findings import Findings
from simbench.reporting.caution import titles
from simbench.reporting.methods import Methods
from simbench.reporting.table import counted, level_text, listed
from simbench.scenario.build import Setting
from simbench.scenario.describe import truth_text
from simbench.scenario.saved_fit import DRAWS
from simbench.units import duration, format_significant


class Treatments(NamedTuple):
    """What the user asked to be done to the record."""

    heating: Sequence[float] | None
    outlier_share: float | None
    smoothing_width: float | None


def life_methods(findings: Findings, setting: Setting, treatments: Treatments) -> Methods:
    record, future = findings.record, findings.future
    going_on = "service going on as in the record"
    if conditions := future.text({"stress", *future.conditions.others} - future.said):
        going_on += f", at {conditions}"
    sentences = [
        f"Damage was summed over a service record of {duration(record.time[-1])}, "
        f"in which each of the {record.time.size:,} readings held until the next.",
        *_treatments(findings, treatments, setting.spec.seed),
        *truth_text(setting.known_truth(), setting.context.stress_unit),
        f"The remaining life was that of a survivor, with {going_on}.",
    ]
    if ratio := findings.request.size.ratio:
        sentences.append(
            f"The results were scaled to an object {format_significant(ratio)} times the "
            "specimen's size by the weakest-link rule (Nelson 1990)."
        )
    return Methods.citing([*sentences, *_limits(findings, setting)])


def _treatments(findings: Findings, treatments: Treatments, seed: int) -> Iterator[str]:
    if treatments.outlier_share and findings.replacements:
        replaced = listed(
            [counted(each.readings, f"{each.series} reading") for each in findings.replacements]
        )
        yield (
            "An isolation forest (Liu, Ting and Zhou 2008), set to find the most unusual "
            f"{level_text(treatments.outlier_share)} (seed {seed}), marked {replaced} "
            "for replacement by linear interpolation."
        )
    if treatments.heating:
        factor, base = treatments.heating
        yield f"The temperature in °C was taken as {factor:g}·P² + {base:g}, for the load P in MW."
    series = [name for name in ("stress", "temperature") if name in findings.stages[-1].series]
    if treatments.smoothing_width and series:
        yield (
            f"A centred moving average over {duration(treatments.smoothing_width)} smoothed the "
            f"{listed(series)}."
        )


def _limits(findings: Findings, setting: Setting) -> Iterator[str]:
    if "lower" not in findings.prognosis["damage"]:
        yield "The model's parameters were taken as exact, so no intervals were given."
        return
    yield (
        f"The {level_text(findings.request.level)} intervals came from {DRAWS:,} draws (seed "
        f"{setting.spec.seed}) from a normal approximation to the fit of the model."
    )
    saved = setting.spec.uncertainty
    if findings.cautious and saved and saved.laws:
        laws = listed([titles([law]) for law in saved.laws])
        yield f"Each cautious limit was the worst under {laws}, with a small-sample correction."
