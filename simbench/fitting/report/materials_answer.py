"""The answer for several materials: a row for each, and where they differ."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from simbench.choices import Doubt
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.materials import Comparison, Materials
from simbench.fitting.report.answer import (
    basis,
    material_answer,
    read_note,
    remarks,
    why_no_fit,
)
from simbench.fitting.report.doubts import Concern, about_exponent, concerns
from simbench.fitting.report.exponent_answer import (
    SHORT_LIVES,
    exponent_sentence,
    temperature_verdict,
)
from simbench.fitting.report.extrapolation import distance_from_test, is_service_extrapolated
from simbench.fitting.report.materials_table import quantity_tables
from simbench.fitting.report.quantities import (
    Quantity,
    bend_quantities,
    cautious_life,
    coefficients,
    estimate_text,
    exponent,
    further_quantities,
    reference_life,
    service_life,
    slope_text,
)
from simbench.fitting.report.service_answer import (
    CAUTIOUS_MEANING,
    NO_ENDLESS_LIFE,
    UNSUPPORTED,
    better_test_sentence,
)
from simbench.jobs.answer import Answer
from simbench.reporting.reading_log import assumptions
from simbench.reporting.table import Table, level_text, listed, number, p_text
from simbench.units import celsius, format_significant


def materials_answer(materials: Materials, sheet_doubts: Sequence[Doubt]) -> Answer:
    main_tables, further_tables = _tables(materials)
    of_lives = about_lives(_fitted(materials))
    result: list[str | Table] = [*main_tables, _about_n(materials)]
    if materials.temperatures:  # n has a table of its own, and the lives come after it
        result += [differences(materials), *further_tables, of_lives]
    else:
        result += [of_lives, differences(materials), *further_tables]
    result += _remarks(materials)
    shared = _shared_notes(materials)
    notes = [
        read_note(materials.whole),
        *materials.whole.source.setting.context.notes,
        *shared[:1],
        *assumptions(materials.whole.inputs.table.log),
        *_missed_differences(materials),
        *_crossings(materials),
        *_one_n(materials),
        *shared[1:],
    ]
    doubts = shared_doubts(_fitted(materials), materials.whole.source.sheet.file)
    return Answer([block for block in result if block], [*sheet_doubts, *doubts], notes)


def accounts(materials: Materials) -> list[str]:
    return paragraphs_on(materials.by_name, _shared_notes(materials))


def paragraphs_on(by_name: dict[str, Findings], shared: list[str]) -> list[str]:
    """A paragraph for each material or mode, without the notes that the answer gives for all."""
    paragraphs = []
    for name, findings in by_name.items():
        answer = material_answer(findings)
        sentences = Answer(answer.result).sentences()
        sentences += map(str, answer.doubts)
        sentences += [note for note in answer.notes if note not in shared]
        paragraphs.append(f"{name}: {' '.join(sentences)}")
    return paragraphs


def subjects(materials: Materials) -> dict[str, str]:
    """What each comparison is about."""
    whole = materials.whole
    service = whole.questions.service.text() if whole.questions.service else ""
    return {
        "n": f"n at {whole.at.text()}" if materials.has_n_of_temperature else "n",
        "shape": "shape",
        "life": f"63.2 % life at {whole.at.text()}",
        "service_b10": f"B10 life at {service}",
    }


def _fitted(materials: Materials) -> dict[str, Findings]:
    return {name: materials.by_name[name] for name in materials.fits}


def _tables(materials: Materials) -> tuple[list[Table], list[Table]]:
    """The table of n and the life, and those of whatever else there is."""
    fitted = _fitted(materials)
    if not fitted:
        return [], []
    main: dict[str, list[Quantity]] = {name: [] for name in materials.by_name}
    further = {}
    for name, findings in fitted.items():
        main[name] = exponents(findings)
        quantities = lives(findings)
        if not materials.temperatures:
            main[name] += quantities
        quantities += further_columns(findings)
        further[name] = [each for each in dict.fromkeys(quantities) if each not in main[name]]
    title = basis(next(iter(fitted.values())))
    if not materials.temperatures:
        return quantity_tables(main, "answer", title), quantity_tables(further, "answer_further")
    further = {name: quantities for name, quantities in further.items() if quantities}
    of_n = "Each temperature alone" if materials.has_n_of_temperature else "n"
    if materials.whole.sample.request.intervals != "none":
        of_n += f", with {level_text(materials.whole.level)} intervals"
    return quantity_tables(main, "answer", of_n), quantity_tables(further, "answer_further", title)


def further_columns(findings: Findings) -> list[Quantity]:
    return [
        *(Quantity(f"c, where life goes as {x}", c) for x, c in coefficients(findings).items()),
        *further_quantities(findings),
    ]


def _has_n_at_each_temperature(findings: Findings) -> bool:
    return bool(findings.temperatures and findings.fit and findings.fit.model.n_degree)


def _about_n(materials: Materials) -> str:
    """Whether n changes with temperature, and whether it rests on short lives."""
    sentences = []
    if materials.temperatures:
        changes = [each.each.n.diff().dropna().tolist() for each in materials.temperatures.values()]
        sentences.append(temperature_verdict(materials.across_temperatures.p, changes))
    return " ".join(filter(None, [*sentences, steep_start_sentence(_fitted(materials))]))


def steep_start_sentence(fitted: dict[str, Findings]) -> str:
    steep = {
        name: number(findings.after_a_steep_start["n"], 2)
        for name, findings in fitted.items()
        if findings.after_a_steep_start
    }
    if not steep:
        return ""
    values = listed([f"{n} for {name}" for name, n in steep.items()])
    return (
        f"n rests on {SHORT_LIVES}: if the life line bends there as Liu's XLPE does, the n of "
        f"the long lives is about {values}."
    )


def exponents(findings: Findings) -> list[Quantity]:
    quantities = []
    if not _has_n_at_each_temperature(findings):
        quantities = [exponent(findings, findings.mle), *bend_quantities(findings)]
    bend = findings.bend
    if bend and bend.is_shown and "knee" not in findings.mle and "knee" in bend.estimates:
        quantities.append(
            Quantity("n of the long lives", slope_text(bend.estimates["knee"], "n_below"))
        )
    if findings.temperatures:
        for _, row in findings.temperatures.each.iterrows():
            quantities.append(
                Quantity(f"n at {celsius(row.temperature)}", estimate_text(row.n, row))
            )
    return quantities


def lives(findings: Findings) -> list[Quantity]:
    quantities = []
    forecast = findings.forecast
    if not findings.questions.service:
        quantities.append(reference_life(findings))
    elif forecast:
        life, where = service_life(forecast, "B10"), forecast.service.text()
        quantities.append(Quantity("B10 life", life, where, is_service_extrapolated(findings)))
        if cautious := cautious_life(forecast):
            quantities.append(Quantity("cautious B10", cautious))
    return quantities


def about_lives(fitted: dict[str, Findings]) -> str:
    """What a reader must know of the lives in service. Empty if there is nothing."""
    sentences = []
    extrapolated = [name for name, findings in fitted.items() if is_service_extrapolated(findings)]
    if extrapolated:
        furthest = max(extrapolated, key=lambda name: fitted[name].factors["b10_over_longest_test"])
        sentences.append(f"For {furthest}, {distance_from_test(fitted[furthest])}.")
    if any(findings.forecast and cautious_life(findings.forecast) for findings in fitted.values()):
        sentences.append(f"The cautious B10 is {CAUTIOUS_MEANING}.")
    forecasts = {name: findings.forecast for name, findings in fitted.items() if findings.forecast}
    if endless := [name for name, each in forecasts.items() if each.predictor.is_endless]:
        sentences.append(f"For {listed(endless)}, {NO_ENDLESS_LIFE}.")
    if unsupported := [name for name, each in forecasts.items() if each.is_unsupported]:
        first = unsupported[0]
        sentences.append(f"For {listed(unsupported)}, this test {UNSUPPORTED}.")
        sentences.append(better_test_sentence(fitted[first], forecasts[first], f" for {first}"))
    return " ".join(sentences)


def differences(materials: Materials) -> str:
    comparisons = materials.comparisons
    if not comparisons:
        return "The materials are not compared: fewer than two can be fitted alone."
    # The table has the conditions in service already.
    names = subjects(materials) | {"service_b10": "B10 life"}
    differing, alike = [], []
    for key, comparison in comparisons.items():
        if key == "n" and not math.isnan(p := _p_at_each_temperature(materials)):
            if p <= 1 - materials.whole.level:
                differing.append(f"in n ({p_text(p)})")
            else:
                alike.append(f"n ({p_text(p)})")
        elif _differs(materials, comparison):
            differing.append(f"in {names[key]} ({_evidence(key, comparison)})")
        else:
            alike.append(names[key])
    sentences = []
    if differing:
        sentences.append(f"The materials differ {listed(differing)}.")
    if alike:
        sentences.append(f"These data show no difference in {listed(alike, 'or')}.")
    if "life" not in comparisons:
        sentences.append(
            "Their lives are not compared: they were tested under different conditions."
        )
    return " ".join(sentences)


def _p_at_each_temperature(materials: Materials) -> float:
    """Of one n for all materials at each temperature. NaN unless n changes with temperature."""
    return materials.across_materials.p if materials.has_n_of_temperature else math.nan


def _differs(materials: Materials, comparison: Comparison) -> bool:
    return comparison.p <= 1 - materials.whole.level


def _evidence(key: str, comparison: Comparison) -> str:
    pairs, p = comparison.pairs, p_text(comparison.p)
    if len(pairs) > 1:
        count = pairs.differs.sum()
        return f"{p}; {count} of {len(pairs)} pairs" if count else f"{p}; no one pair for certain"
    if key in ("n", "service_b10"):  # the table shows which is higher
        return p
    first, second = comparison.materials
    return f"{p}; higher for {second if pairs.ratio[0] > 1 else first}"


def _remarks(materials: Materials) -> list[str]:
    """Each once, with the materials that it applies to."""
    unfitted, names_by_remark = defaultdict(list), defaultdict(list)
    for name, findings in materials.by_name.items():
        if not findings.ok_fit:
            unfitted[why_no_fit(findings)].append(name)
        if findings.ok_fit or not materials.fits:
            for remark in remarks(findings):
                names_by_remark[remark].append(name)
    sentences = [
        f"{listed(names)} cannot be fitted alone: {reason}." for reason, names in unfitted.items()
    ]
    for remark, names in names_by_remark.items():
        is_for_all = len(names) == len(materials.by_name)
        sentences.append(remark if is_for_all else f"{listed(names)}: {remark}")
    return sentences


def shared_doubts(fitted: dict[str, Findings], file: object) -> list[Doubt]:
    """One doubt for each kind of concern, however many materials raise it."""
    by_kind: dict[str, dict[str, Concern]] = defaultdict(dict)
    for name, findings in fitted.items():
        for concern in concerns(findings):
            by_kind[concern.kind][name] = concern
    return [
        next(iter(raised.values())).doubt(file, listed(list(raised)), with_detail=len(raised) == 1)
        for raised in by_kind.values()
    ]


def _shared_notes(materials: Materials) -> list[str]:
    """The notes that all the fitted materials have in common, if there are several."""
    return notes_in_common(_fitted(materials)) if len(materials.fits) > 1 else []


def notes_in_common(fitted: dict[str, Findings]) -> list[str]:
    notes = [material_answer(findings).notes for findings in fitted.values()]
    return [note for note in notes[0] if all(note in others for others in notes)] if notes else []


def _missed_differences(materials: Materials) -> list[str]:
    """For each quantity that shows no difference, how large a one could have been missed."""
    notes = []
    for key, comparison in materials.comparisons.items():
        pairs = comparison.pairs
        if not _differs(materials, comparison) and pairs.findable.notna().any():
            missed = _missed(key, pairs.loc[pairs.findable.idxmax()])
            notes.append(f"In {subjects(materials)[key]}, {missed}")
    return notes


def _missed(key: str, pair: Any) -> str:
    what = "difference" if key == "n" else "factor"
    if not math.isfinite(pair.findable):
        return f"any {what} could have been missed."
    text = f"a {what} of up to {number(pair.findable, 2)} could well have been missed."
    if pair.findable <= pair.sought:  # this test was large enough
        return text
    return (
        f"{text} To find one of {number(pair.sought, 2)} four times in five takes about "
        f"{format_significant(pair.specimens_needed, 2)} specimens of each material, shared among "
        "the same conditions as these."
    )


def _crossings(materials: Materials) -> list[str]:
    """One crossing is put into words. Several are counted, and have a table."""
    crossings = materials.placed_crossings
    if crossings.empty:
        return []
    if len(crossings) > 1:
        count = f"{crossings.within.sum()} of {len(crossings)}"
        return [f"Pairs of life lines that cross within the tested range: {count}."]
    pair = next(crossings.itertuples())
    lines = f"The life lines of {pair.first} and {pair.second}"
    if math.isnan(pair.stress):
        return [f"{lines} cross at no stress that matters."]
    place = materials.crossing_place
    others = place.text(without=["stress"])
    text = (
        f"{lines} cross at {place.stress_text(pair.stress)}{place.place}"
        f"{f' at {others}' if others else ''}, "
        f"{'within' if pair.within else 'outside'} the tested range. Below that, "
        f"{pair.longer_below} lasts longer."
    )
    if not pair.differs:
        text += " As their n may be equal, they may as well not cross at all."
    return [text]


def _one_n(materials: Materials) -> list[str]:
    joint = materials.joint
    if materials.has_n_of_temperature:
        return []
    if not (joint.ok_fit and joint.ok_fit.model.with_n) or len(joint.inputs.material_names) < 2:
        return []
    mle = materials.estimates["mle"]
    text = (
        f"With one n and one shape for all, and a life for each: {exponent_sentence(joint, mle)}."
    )
    for concern in about_exponent(mle):
        text += f" That {concern.kind}."
    slopes = materials.comparisons.get("n")
    if slopes and _differs(materials, slopes):
        text += " As n differs, use each material's own."
    return [text]
