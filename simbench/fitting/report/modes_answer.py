"""The answer for several modes of failure: a row for each, and one for all together."""

import math
from collections import defaultdict
from collections.abc import Sequence

from simbench.choices import Choice, Doubt, Options
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.modes import MaterialModes, Modes
from simbench.fitting.analysis.together import Together
from simbench.fitting.report.answer import basis, remarks, why_no_fit
from simbench.fitting.report.materials_answer import (
    about_lives,
    differences,
    exponents,
    further_columns,
    lives,
    notes_in_common,
    shared_doubts,
    steep_start_sentence,
)
from simbench.fitting.report.materials_table import quantity_tables
from simbench.fitting.report.quantities import (
    BELOW_THRESHOLD,
    Quantity,
    cautious_life_text,
    cautious_share,
    life_text,
    passing_name,
    reference_life,
    share_text,
)
from simbench.inference.identifiability import ANOTHER_LEVEL, is_steady, stress_varies
from simbench.jobs.answer import Answer
from simbench.reading.targets.modes import pooling_options
from simbench.reporting.method_phrases import INDEPENDENT_MODES, TOGETHER
from simbench.reporting.reading_log import assumptions, what_was_read, with_outcomes
from simbench.reporting.table import Table, counted, listed, number
from simbench.scenario.describe import quantile_name
from simbench.units import duration

MOST_OF_THE_RISK = 2 / 3  # a mode with this share of the hazard is said to set the life


def modes_answer(modes: Modes, sheet_doubts: Sequence[Doubt]) -> Answer:
    main_tables, further_tables = _tables(modes)
    result: list[str | Table] = [
        *main_tables,
        " ".join(filter(None, map(_verdict, modes.materials))),
        _way_to_a_result(modes),
        steep_start_sentence(modes.fitted),
        about_lives(modes.fitted),
        *(
            f"By {mode}: {differences(materials)}"
            for mode, materials in modes.compared.items()
            if materials.comparisons
        ),
        *further_tables,
        *_remarks(modes),
    ]
    whole = modes.whole
    notes = [
        _read_note(modes),
        INDEPENDENT_MODES if len(modes.of_all_rows) > 1 else "",
        *whole.source.setting.context.notes,
        *assumptions(whole.inputs.table.log),
        *_unseen_modes(modes),
        *notes_in_common(modes.fitted),
    ]
    doubts = [*sheet_doubts, *shared_doubts(modes.fitted, whole.source.sheet.file)]
    return Answer([block for block in result if block], doubts, [*filter(None, notes)])


def doubts_about_the_sheet(modes: Modes, doubts: Sequence[Doubt]) -> list[Doubt]:
    """These doubts, with each mode's n under each other reading."""

    def other_n(added: Options) -> str:
        names = modes.whole.source.reread(added).mode_names
        values = {
            mode: findings.n_if_read_with(added)
            for mode, findings in modes.of_all_rows.items()
            if mode in names
        }
        texts = [f"{number(n, 4)} for {mode}" for mode, n in values.items() if not math.isnan(n)]
        if not names:
            return "the modes count as one"
        return f"n is {listed(texts)}" if texts else "there is no n"

    return with_outcomes(doubts, other_n)


def _read_note(modes: Modes) -> str:
    sample = modes.whole.sample
    failures = sum(int(each.sample.failures[0]) for each in modes.of_all_rows.values())
    read = (
        f"{counted(int(sample.weight.sum()), 'specimen')} ({failures:,} failed) in "
        f"{counted(len(sample.protocol.groups), 'group')}"
    )
    return what_was_read(modes.whole.inputs.table.log, read)


def _tables(modes: Modes) -> tuple[list[Table], list[Table]]:
    """The table of failures, n and the life, and those of whatever else there is."""
    main: dict[str, list[Quantity]] = {}
    further: dict[str, list[Quantity]] = {}
    for material in modes.materials:
        for mode, findings in material.by_mode.items():
            name = material.name_of(mode)
            main[name] = [Quantity("failures", f"{material.failures[mode]:,}")]
            if findings.ok_fit:
                main[name] += [*exponents(findings), *lives(findings)]
                further[name] = further_columns(findings)
        if len(modes.of_all_rows) > 1:
            name = material.name_of(TOGETHER)
            main[name] = [Quantity("failures", f"{sum(material.failures.values()):,}")]
            main[name] += _lives_together(material)
            further[name] = _further_together(material)
    further = {name: [q for q in each if q not in main[name]] for name, each in further.items()}
    title = basis(next(iter(modes.fitted.values()))) if modes.fitted else ""
    header = "material, mode" if modes.compared else "mode"
    return (
        quantity_tables(main, "answer", title, header),
        quantity_tables(further, "answer_further", first_header=header),
    )


def _life(together: Together, name: str) -> str:
    row = together.lives.loc[name]
    return BELOW_THRESHOLD if together.is_endless else life_text(row.life, row)


def _cautious_life(together: Together, name: str) -> str:
    return cautious_life_text(together.lives.cautious[name])


def _like(of_modes: list[Quantity], text: str) -> Quantity:
    """The same quantity for all together. It is extrapolated if that of any mode is."""
    is_extrapolated = any(quantity.is_extrapolated for quantity in of_modes)
    return Quantity(of_modes[0].name, text, of_modes[0].where, is_extrapolated)


def _reference_life(material: MaterialModes) -> list[Quantity]:
    if not material.at_reference:
        return []
    of_modes = [reference_life(findings) for findings in material.by_mode.values()]
    return [_like(of_modes, _life(material.at_reference, "B63"))]


def _lives_together(material: MaterialModes) -> list[Quantity]:
    if not material.pooled.questions.service:
        return _reference_life(material)
    if not (together := material.in_service):
        return []
    of_modes = [lives(findings)[0] for findings in material.by_mode.values()]
    quantities = [_like(of_modes, _life(together, "B10"))]
    if cautious := _cautious_life(together, "B10"):
        quantities.append(Quantity("cautious B10", cautious))
    return quantities


def _further_together(material: MaterialModes) -> list[Quantity]:
    """Each has the name that it has for a mode, and so comes into the same column."""
    questions, quantities = material.pooled.questions, []
    if together := material.in_service:
        quantities += [
            Quantity(
                f"{name} life in service",
                _life(together, name),
                cautious=_cautious_life(together, name),
            )
            for name in map(quantile_name, questions.percentiles)
            if name != "B10"
        ]
    for row in material.failed_by:
        name = f"share failed by {duration(row['time'])} in service"
        text, cautious = share_text(row["share"], row), cautious_share(row["cautious"])
        quantities.append(Quantity(name, text, cautious=cautious))
    if questions.service and together and (stresses := material.design_stresses):
        kinds = ["B10", "cautious B10"] if _cautious_life(together, "B10") else ["B10"]
        for kind, stress in zip(kinds, stresses, strict=False):
            name = f"stress for a {kind} life of {duration(questions.design_life)}"
            text = questions.service.stress_text(stress) if stress > 0 else "none"
            quantities.append(Quantity(name, text))
    if (test := questions.qualification) and (passing := material.qualification):
        name = passing_name(questions)
        text, cautious = share_text(passing["chance"], passing), cautious_share(passing["cautious"])
        quantities.append(Quantity(name, text, test.where.text(), cautious=cautious))
    if "at" in questions.explicit:
        quantities += _reference_life(material)
    return quantities


def _verdict(material: MaterialModes) -> str:
    """Which mode sets the life, or why there is no life under all together."""
    if not material.by_mode:
        return f"{material.material} has no fit: none of its specimens failed."
    if not material.unfitted:
        return _leading_mode(material)
    names_by_reason = defaultdict(list)
    for mode in material.unfitted:
        names_by_reason[_why_no_fit(material.by_mode[mode])].append(material.name_of(mode))
    sentences = [
        f"There is no fit for {listed(names, 'or')}: {reason}."
        for reason, names in names_by_reason.items()
    ]
    if len(material.unfitted) < len(material.by_mode):
        whose = f" of {material.material}" if material.material else ""
        sentences.append(
            f"So the life{whose} under {TOGETHER} is not known: another mode's life is only an "
            "upper bound on it."
        )
    return " ".join(sentences)


def _why_no_fit(findings: Findings) -> str:
    sample = findings.sample
    if sample.failures[0] == 1:
        return "there is only one failure"
    lowest, highest = findings.failure_range
    is_held = all(map(is_steady, sample.protocol.groups))
    if is_held and stress_varies(sample) and highest < ANOTHER_LEVEL * lowest:
        return f"the failures came only at {findings.at.stress_text(lowest)}, so n is open"
    if findings.fit and findings.fit.model.with_n and not findings.plateau:
        return f"n is open, as the likelihood is highest at the bound, {findings.mle['n']:.3g}"
    return why_no_fit(findings)


def _leading_mode(material: MaterialModes) -> str:
    has_service = bool(material.pooled.questions.service)
    together = material.in_service if has_service else material.at_reference
    if not together or together.is_endless or len(material.by_mode) < 2:
        return ""
    shares, failures = together.shares_of_hazard("B10" if has_service else "B63"), material.failures
    leading = max(shares, key=shares.__getitem__)
    most_seen = max(failures, key=failures.__getitem__)
    where = "In service" if has_service else f"At {material.pooled.at.text()}"
    whose = f" of {material.material}" if material.material else ""
    if shares[leading] < MOST_OF_THE_RISK:
        text = f"{where}, no one mode sets the life{whose}: {leading} has {shares[leading]:.0%} of "
        text += "the risk"
    else:
        text = f"{where}, {leading} sets the life{whose}"
        if failures[most_seen] > failures[leading]:
            text += f", though the test had more failures by {most_seen}"
    if together.laws and has_service:
        cautious = {mode: float(each.cautious["B10"]) for mode, each in material.by_mode.items()}
        gloomiest = min(cautious, key=cautious.__getitem__)
        if cautious[gloomiest] < cautious[leading]:
            text += f"; {gloomiest} has the lowest cautious life"
    return f"{text}."


def _way_to_a_result(modes: Modes) -> str:
    several = [each for each in modes.materials if len(each.by_mode) > 1]
    if not any(each.unfitted and each.pooled.ok_fit for each in several):
        return ""
    if not (options := pooling_options(modes.whole.inputs.table)):
        return "If modes age alike, give them one name, to fit them as one."
    return str(Choice("If the modes age alike, for one fit through all", options))


def _remarks(modes: Modes) -> list[str]:
    """Each once, with the modes that it applies to."""
    names_by_remark, remarked = defaultdict(list), modes.fitted or modes.by_name
    for name, findings in remarked.items():
        for remark in remarks(findings):
            names_by_remark[remark].append(name)
    sentences = [
        remark if len(names) == len(remarked) else f"{listed(names)}: {remark}"
        for remark, names in names_by_remark.items()
    ]
    indices = [each.thermal.get("thermal_index", math.nan) for each in modes.fitted.values()]
    if len(modes.of_all_rows) > 1 and any(map(math.isfinite, indices)):
        sentences.append(f"Under {TOGETHER}, the thermal index is lower than any one mode's.")
    return sentences


def _unseen_modes(modes: Modes) -> list[str]:
    return [
        f"No specimen of {material.material} failed by {listed(unseen, 'or')}, so its life under "
        f"{TOGETHER} does not allow for that."
        for material in modes.materials
        if material.by_mode and (unseen := [m for m in modes.compared if m not in material.by_mode])
    ]
