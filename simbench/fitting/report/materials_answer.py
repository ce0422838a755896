"""How materials differ, in plain words."""

import math
from typing import Any

import pandas as pd

from simbench.fitting.analysis.materials import Comparison, Materials
from simbench.fitting.report.answer import doubts, exponent, results
from simbench.reporting.reading_log import assumptions
from simbench.reporting.table import number, open_at_zero, p_text, with_span
from simbench.units import format_significant

MOST_WORDED = 3  # pairs


def subjects(materials: Materials) -> dict[str, str]:
    whole = materials.whole
    service = whole.questions.service.text() if whole.questions.service else ""
    return {
        "n": "n",
        "shape": "shape",
        "life": f"63.2 % life at {whole.at.text()}",
        "service_b10": f"B10 life at {service}",
    }


def answer(materials: Materials, brief: bool = False) -> list[str]:
    sentences = doubts(materials.joint)
    for key, comparison in materials.comparisons.items():
        sentences.append(_comparison(materials, key, comparison, brief))
    sentences += _crossings(materials, brief)
    if materials.comparisons and "life" not in materials.comparisons:
        sentences.append(
            "Their lives are not compared: they were tested under different conditions."
        )
    if not materials.comparisons:
        sentences.append("The materials are not compared: fewer than two can be fitted alone.")
    own = {name: results(findings, brief) for name, findings in materials.each.items()}
    common = [
        text for text in next(iter(own.values())) if all(text in each for each in own.values())
    ]
    for name, findings in materials.each.items():
        start = f"{name}:" if findings.ok_fit else f"{name} cannot be fitted alone."
        sentences.append(" ".join([start, *(text for text in own[name] if text not in common)]))
    sentences += [f"For each: {' '.join(common)}"] * bool(common)
    return sentences + _one_n(materials) + assumptions(materials.whole.inputs.table.log)


def _worded(pairs: pd.DataFrame, brief: bool) -> pd.DataFrame:
    """All of a few pairs. Of more, the first that differ: the tables have the rest."""
    few = len(pairs) <= (1 if brief else MOST_WORDED)
    return pairs if few else pairs[pairs.differs].head(MOST_WORDED)


def _comparison(materials: Materials, key: str, comparison: Comparison, brief: bool) -> str:
    pairs, level, subject = comparison.pairs, materials.whole.level, subjects(materials)[key]
    differs = comparison.p <= 1 - level
    verdict = "The materials differ" if differs else "These data show no difference"
    parts = [f"{verdict} in {subject} ({p_text(comparison.p)})."]
    worded = _worded(pairs, brief)
    for row in worded.to_dict("records"):
        if key == "n":
            found = with_span(row["difference"], row, level=level)
            parts.append(f"That of {row['second']} less that of {row['first']} is {found}.")
        else:
            found = with_span(row["ratio"], row, show=open_at_zero, level=level)
            parts.append(f"That of {row['second']} is {found} times that of {row['first']}.")
    if pairs.differs.sum() > len(worded):
        parts.append(f"In all, {pairs.differs.sum()} of {len(pairs)} pairs differ.")
    if differs and worded.empty:
        parts.append("No one pair differs for certain.")
    if not differs and pairs.findable.notna().any():
        parts.append(_missed(key, pairs.loc[pairs.findable.idxmax()]))
    return " ".join(parts)


def _missed(key: str, row: Any) -> str:
    what = "difference" if key == "n" else "factor"
    if not math.isfinite(row.findable):
        return f"Any {what} could have been missed."
    return (
        f"A {what} of up to {number(row.findable, 2)} could well have been missed. To find one of "
        f"{number(row.sought, 2)} four times in five takes about {format_significant(row.specimens_needed, 2)} "
        "specimens of each, tested like these."
    )


def _crossings(materials: Materials, brief: bool) -> list[str]:
    sentences, crossings = [], materials.placed_crossings
    for row in _worded(crossings, brief).itertuples():
        start = f"The life lines of {row.first} and {row.second}"
        if math.isnan(row.stress):
            sentences.append(f"{start} cross at no stress that matters.")
            continue
        where = "within" if row.within else "outside"
        sentences.append(
            f"{start} cross at {materials.whole.at.stress_text(row.stress)}, {where} the tested "
            f"range. Below that, {row.longer_below} lasts longer."
            + " As their n may be equal, they may as well not cross at all."
            * (not row.differs)
        )
    if len(sentences) < len(crossings):
        sentences.append(
            f"Pairs of life lines that cross within the tested range: {crossings.within.sum()} of "
            f"{len(crossings)}. The whole analysis lists every pair."
        )
    return sentences


def _one_n(materials: Materials) -> list[str]:
    joint, slopes = materials.joint, materials.comparisons.get("n")
    if not (joint.ok_fit and joint.ok_fit.model.with_n) or len(joint.inputs.material_names) < 2:
        return []
    found = exponent(joint, materials.estimates["mle"])
    text = f"With one n and one shape for all, and a life for each: {found}"
    differs = slopes and slopes.p <= 1 - joint.level
    return [text + " As n differs, use each material's own." * bool(differs)]
