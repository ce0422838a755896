"""Whether a life lies beyond what was tested, and how far."""

from simbench.fitting.analysis.findings import Findings
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.units import celsius, format_significant

NEAR = 0.1  # a stress within this share of the tested ones is close to them
LONGER = 3.0  # so is a life of up to this many times the longest test


def is_beyond_test(findings: Findings, conditions: Conditions, life: float) -> bool:
    assert findings.fit is not None
    sample = findings.sample
    if life > LONGER * sample.time.max() or _untested_levels(findings, conditions):
        return True
    if not findings.fit.model.with_n:
        return False
    lowest_failure = findings.failure_range[0]
    highest_tested = (sample.stress[0] * sample.scale).max()
    return not (1 - NEAR) * lowest_failure <= conditions.stress <= (1 + NEAR) * highest_tested


def is_service_extrapolated(findings: Findings) -> bool:
    if not findings.forecast or findings.forecast.predictor.is_endless:
        return False
    conditions = findings.forecast.service.conditions
    return is_beyond_test(findings, conditions, findings.forecast.b10) or _is_larger_than_test(
        findings
    )


def distance_from_test(findings: Findings) -> str:
    """How the B10 life in service, and its conditions, compare with the test."""
    forecast, factors = findings.forecast, findings.factors
    assert forecast is not None
    times_longest = format_significant(factors["b10_over_longest_test"], 2)
    parts = [f"the life is {times_longest} times the longest test"]
    if (above := factors.get("stress_over_highest_tested", 0)) > 1:
        parts.append(f"the stress is {format_significant(above)} times the highest that was tested")
    elif share := factors.get("stress_over_lowest_failure"):
        parts.append(f"the stress is {share:.0%} of the lowest failure stress")
    parts += _untested_levels(findings, forecast.service.conditions)
    if _is_larger_than_test(findings):
        size = format_significant(forecast.predictor.size_ratio)
        parts.append(f"it rests on the weakest of {size} specimens, and fewer were tested")
    return "; ".join(parts)


def _untested_levels(findings: Findings, conditions: Conditions) -> list[str]:
    """A phrase for the temperature, and each named stress, that is outside the tested range."""
    protocol = findings.sample.protocol
    phrases = []
    for name in protocol.varied:
        lowest, highest = protocol.levels[name][0], protocol.levels[name][-1]
        if not lowest <= conditions.others[name] <= highest:
            show = celsius if name == TEMPERATURE else format_significant
            phrases.append(f"the test's {name} ran only from {show(lowest)} to {show(highest)}")
    return phrases


def _is_larger_than_test(findings: Findings) -> bool:
    return bool((findings.questions.size.ratio or 1) > findings.sample.weight.sum())
