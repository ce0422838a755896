"""The methods paragraph of `advise`."""

import math

from simbench.advice.filling import Advice
from simbench.reporting.method_phrases import likelihood_phrase, limits_phrase
from simbench.reporting.methods import Methods
from simbench.reporting.table import counted, level_text
from simbench.units import format_significant


def advice_methods(advice: Advice) -> Methods:
    """It describes this one step, since the sheet's specimens may have been chosen otherwise."""
    strategy, record = advice.setup.strategy, advice.record
    task = "The next specimens were chosen" if advice.next else "The test was reviewed"
    basis = "before any result was known"
    if record.times.size:
        basis = (
            f"from a record of {counted(record.times.size, 'specimen')}, of which "
            f"{advice.failures} had failed"
        )
    limits = limits_phrase(strategy.limits, advice.setup.unit)
    sentences = [f"{task} {basis}. The limits of the whole test were {limits}."]
    if advice.next:
        between = ", with some half way between" if strategy.three_scales else ""
        sentences += [
            "The strategy aimed at the least large-sample error of n, by dividing the specimens "
            f"between short lives and the longest that the time allowed{between}.",
            "Stresses were set from a Bayesian prediction under cumulative exposure (Nelson 1980), "
            "with Weibull scatter, the power law, and lognormal priors centred on n = "
            f"{format_significant(strategy.guess.n)} and a shape of "
            f"{format_significant(strategy.guess.shape)}. The priors entered no estimate.",
        ]
    if not math.isnan(advice.interval[0]):
        sentences.append(
            f"So far, n was estimated by {likelihood_phrase({}, record.request, [])}. Its "
            f"{level_text(record.request.level)} likelihood-ratio interval (Meeker and Escobar "
            "1998) had a small-sample cut-off from Student's t."
        )
    if strategy.precision:
        sentences.append(
            f"The test was to end early once n was known to ±{level_text(strategy.precision)}."
        )
    return Methods.citing(sentences)
