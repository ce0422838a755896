"""The words for estimators, intervals and limits that several methods paragraphs share."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from simbench.inference.calibration import MAX_SPECIMENS
from simbench.model.life_laws import LAWS
from simbench.model.limits import Limits
from simbench.model.protocol import TEMPERATURE, Protocol
from simbench.model.sample import Request
from simbench.reporting.table import counted, level_text, listed
from simbench.units import Unit, celsius, duration, in_unit

TOGETHER = "all modes together"
INDEPENDENT_MODES = (
    "Each mode's row holds as if the other modes were cured. The modes are taken to be "
    "independent, which no such test can check."
)
LIKELIHOOD_ESTIMATORS = ("mle", "mle_corrected")
OTHER_ESTIMATORS = {
    "laghari": (
        "a line through the groups' characteristic times and breakdown stresses (Laghari, Cygan "
        "and Khechen 1990, as described by Liu et al.)"
    ),
    "chen_wang": (
        "equal damage over the groups' completed steps (Chen and Wang 2000, as described by Liu "
        "et al.)"
    ),
    "line_distance": "the least distance between the groups' life lines (Liu et al.)",
    "ramp_rate": "the slope of the breakdown stress against the rate of rise, on log scales",
    "last_step": "a constant-stress fit to each specimen's last step alone",
    "space_charge": "the intrinsic life curve against the measured inner field (Ma et al. 2019)",
}
TERMS = {
    "arrhenius": "an Arrhenius term",
    "power": "a power term",
    "linear": "a log-linear term",
    "indicator": "an indicator term",
}


def likelihood_phrase(
    options: Mapping[str, Any], request: Request, protocols: Iterable[Protocol], has_n: bool = True
) -> str:
    """What `mle` does with these options, on these protocols."""
    scatter = "lognormal" if options.get("distribution") == "lognormal" else "Weibull"
    parts = [f"{scatter} scatter"]
    if shape := options.get("shape"):
        known = (
            f"shape {float(shape):g}" if scatter == "Weibull" else f"sigma {1 / float(shape):.4g}"
        )
        parts[0] += f" of known {known}"
    if has_n:
        parts.append(LAWS[options.get("law", "power")].title)
    kinds = {TEMPERATURE: "arrhenius"} | {term.name: term.kind for term in request.terms}
    kinds |= options.get("terms") or {}
    varied = dict.fromkeys(name for protocol in protocols for name in protocol.varied)
    varied.pop(options.get("per", ""), None)
    parts += [f"{TERMS[kinds[name]]} for {name}" for name in varied if name in kinds]
    if (degree := options.get("n_of_temperature", "constant")) != "constant":
        parts.append(f"an n that was {degree} in temperature")
    if span := options.get("range"):
        parts.append(f"n between {span[0]} and {span[1]}")
    return f"maximum likelihood under cumulative exposure (Nelson 1980), with {listed(parts)}"


def intervals_phrase(request: Request, specimens: int) -> str:
    """The kind of the likelihood's intervals. `specimens` are those of the largest test."""
    level = level_text(request.level)
    if request.intervals == "wald":
        return f"{level} Wald intervals"
    phrase = f"{level} likelihood-ratio intervals (Meeker and Escobar 1998)"
    if request.intervals == "calibrated":
        phrase += (
            f", calibrated by a Bartlett factor (Bartlett 1937) from {request.draws:,} tests "
            "simulated from each fit"
        )
        if specimens > MAX_SPECIMENS:
            phrase += f" that had no more than {MAX_SPECIMENS} specimens"
    return phrase


def limits_phrase(limits: Limits, unit: Unit | None) -> str:
    """The limits that are set, such as "18 specimens and 18.5 h of total time on test"."""
    parts = [counted(limits.specimens, "specimen")]
    if math.isfinite(limits.specimen_time):
        parts.append(f"{duration(limits.specimen_time)} of total time on test")
    if math.isfinite(limits.deadline):
        parts.append(f"a deadline of {duration(limits.deadline)}")
    if limits.cells < limits.specimens:
        parts.append(counted(limits.cells, "test cell"))
    if limits.shared_source:
        parts.append("one source for all cells")
    if not limits.is_always_attended:
        days = counted(limits.workdays, "day")
        parts.append(f"attendance for {limits.attended / 3600:g} h on {days} a week")
    if unit and math.isfinite(limits.max_stress):
        parts.append(f"at most {in_unit(limits.max_stress, unit)}")
    if unit and math.isfinite(limits.max_rate):
        parts.append(f"a rise of at most {in_unit(limits.max_rate, unit)}/s")
    if unit and limits.min_step:
        parts.append(f"settings in steps of {in_unit(limits.min_step, unit)}")
    if limits.min_dwell:
        parts.append(f"steps of at least {duration(limits.min_dwell)}")
    if limits.temperature:
        parts.append(" to ".join(map(celsius, limits.temperature)))
    if limits.shortest_life:
        parts.append(f"a shortest life of {duration(limits.shortest_life)}")
    return listed(parts)
