"""From a survey of groups to finished plans that obey every limit."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from simbench.errors import InputError
from simbench.model.protocol import Protocol, Stop
from simbench.model.terms import ARRHENIUS
from simbench.planning.padding import unpadded
from simbench.planning.screen import GroupChoice, Screen, SpecimenInformation
from simbench.planning.search import (
    COMPLEXITY_PENALTY,
    MARGIN,
    Design,
    combine,
    merit,
    polish,
    rounded,
    splits,
    survey_choices,
    with_plain_ramps,
)
from simbench.planning.stages import StageRunner
from simbench.planning.trials import times_on_test
from simbench.units import duration

HOPELESS = 100.0  # a predicted error past this means that the goal is not identified
MOST_MIXTURES = 3  # that are simulated for their predicted error
CONTENDS = 1.6  # a plan within this factor of the best prediction is worth simulating
SURVEY_BATCH = 40  # groups in one job


class Mixture(NamedTuple):
    """A kind of design to search for."""

    groups: int
    three_scales: bool
    wanted: int  # how many designs of this kind to keep


def _survey(screen: Screen, choices: list[GroupChoice]) -> list[SpecimenInformation]:
    return [screen.information(choice) for choice in choices]


def refine(screen: Screen, design: Design) -> Design:
    """Polish a design, and polish it again if one of its groups could become a plain ramp."""
    polished = polish(screen, design, free_split=True)
    plain = with_plain_ramps(screen, polished)
    return polished if plain == polished else polish(screen, plain, free_split=True)


def promising(
    screen: Screen, mixtures: list[Mixture], runner: StageRunner, share: float
) -> list[Design]:
    """Survey single groups, and combine them into the best designs of each mixture."""
    choices = survey_choices(screen, screen.problem.setting.spec.seed)
    surveys = [
        partial(_survey, screen, choices[k : k + SURVEY_BATCH])
        for k in range(0, len(choices), SURVEY_BATCH)
    ]
    batches = runner.map("surveying", share * 2 / 3, surveys)
    library = SpecimenInformation.stack([group for batch in batches for group in batch])
    searches = [
        partial(combine, screen, choices, library, *mixture)
        for mixture in mixtures
        if mixture.groups <= screen.limits.specimens
    ]
    return [design for kept in runner.map("combining", share / 3, searches) for design in kept]


def screened(screen: Screen, runner: StageRunner) -> list[Design]:
    """Promising designs, polished, with their split of specimens not yet in whole numbers."""
    needed = screen.groups_needed
    mixtures = [
        Mixture(groups, three_scales=False, wanted=2 if groups == needed else 1)
        for groups in range(1, min(needed + 1, 5) + 1)
    ]
    mixtures.append(Mixture(3, three_scales=True, wanted=2))
    starts = promising(screen, mixtures, runner, 15)
    merits = {design: merit(screen, design, weight=2) for design in starts}

    def is_near_its_leader(design: Design) -> bool:
        leader = min(merits[d] for d in starts if d.three_scales == design.three_scales)
        return bool(merits[design] < leader + np.log(2))

    jobs = [partial(refine, screen, design) for design in starts if is_near_its_leader(design)]
    return runner.map("polishing", 15, jobs)


def finalists(screen: Screen, runner: StageRunner) -> list[Design]:
    """Designs in round numbers that keep to the limits, and are worth simulating."""
    designs = screened(screen, runner)
    feasible = [d for d in designs if d.margin(screen) > -MARGIN and d.error(screen) < HOPELESS]
    jobs = []
    for three_scales in (False, True):
        contenders = _contenders(screen, [d for d in feasible if d.three_scales == three_scales])
        # Only the leading designs are tried with several splits of their specimens.
        leading = 1 if three_scales else 2
        for rank, design in enumerate(contenders):
            variants = splits(screen, design)
            if rank >= leading:
                variants = variants[:1]
            jobs += [partial(finish, screen, variant) for variant in variants]
    finished = [design for design in runner.map("rounding", 20, jobs) if design]
    if not finished:
        raise _why_no_plan(screen, designs)
    if screen.problem.spec.three_scales and not any(d.three_scales for d in finished):
        cause = "cannot be met: no plan within the limits has three distinct time scales"
        error = screen.problem.setting.context.document.error
        raise error(("plan", "three_scales"), cause, "Allow more time or stress, or do without")
    distinct = {(repr(d.protocol(screen, "")), d.three_scales): d for d in finished}
    return list(distinct.values())


def _contenders(screen: Screen, designs: list[Design]) -> list[Design]:
    ranked = sorted(
        designs, key=lambda d: d.error(screen) * COMPLEXITY_PENALTY ** d.complexity(screen)
    )
    close = [d for d in ranked if d.error(screen) < CONTENDS * ranked[0].error(screen)]
    # Predictions under a rival are rough, so the best plain mixtures always get a trial.
    plain = [design for design in ranked if design.is_plain(screen)]
    return list(dict.fromkeys([*close[:MOST_MIXTURES], *plain[:2]]))


def finish(screen: Screen, design: Design) -> Design | None:
    """Round the settings, and back away from the limits until a simulation also keeps to them."""
    for margin in (MARGIN, 0.03, 0.08, 0.2, 0.5):
        design = polish(screen, design, free_split=False, margin=margin)
        if in_round_numbers := rounded(screen, design, margin - MARGIN):
            finished = unpadded(screen, in_round_numbers)
            if not broken_limit(screen, finished.protocol(screen, "")):
                return finished
    return None


def broken_limit(screen: Screen, protocol: Protocol) -> str | None:
    """The first limit that this protocol breaks, under any of the truths."""
    limits, request = screen.limits, screen.problem.request
    if protocol.specimens > limits.specimens:
        return "specimens"
    for case in screen.problem.cases:
        time = times_on_test(case.truth, protocol, request)
        total = time.sum(axis=1)
        if total.mean() - 2 * total.std() / np.sqrt(total.size) > limits.specimen_time:
            return "specimen_time"
        if (
            np.isfinite(limits.deadline)
            and limits.calendar(protocol, time) > limits.deadline * 1.000001
        ):
            return "deadline"
    if limits.shortest_life and any(
        screen.information_of(group).life.min() < np.log(limits.shortest_life) - 1e-6
        for group in protocol.groups
    ):
        return "shortest_life"
    for group, columns in zip(protocol.groups, protocol.slices, strict=True):
        if not np.isfinite(group.limit):
            # A group with no stop is judged up to the time by which 99.9 % of it has failed.
            group = replace(group, stop=Stop(np.quantile(time[:, columns], 0.999)))
        if limit := limits.broken_by(group):
            return limit
    return None


def _why_no_plan(screen: Screen, designs: list[Design]) -> InputError:
    """A refusal that names the limit which stands in the way."""
    limits, goal = screen.limits, screen.problem.goal
    error = screen.problem.setting.context.document.error
    useful = [d for d in designs if d.error(screen) < HOPELESS and not d.three_scales]
    quickest = min(useful or designs, key=lambda design: -design.margin(screen))
    usage = screen.usage(quickest.information(screen), np.array(quickest.counts))
    if useful and usage:
        name = max(usage, key=lambda limit: usage[limit].max())
        need = duration(max(usage[name].max(), 1.05) * getattr(limits, name), 2)
        cause = f"cannot be met: the quickest useful plan that was found needs about {need}"
        return error(("plan", name), cause, _raise_or_ease(screen))
    if ARRHENIUS in screen.model.terms and not limits.temperature and goal != "n":
        cause = "cannot be reached without a range of temperatures"
        return error(("plan", "goal"), cause, "Add `temperature: {from: …, to: …}` to the plan")
    name = "deadline" if limits.deadline < limits.specimen_time else "specimen_time"
    cause = f"cannot be met: in that time no allowed plan says anything of {goal}"
    return error(("plan", name), cause, _raise_or_ease(screen))


def _raise_or_ease(screen: Screen) -> str:
    """The remedy for too little time. It names the other limits that are set."""
    limits = screen.limits
    is_set = {
        "max_stress": np.isfinite(limits.max_stress),
        "max_rate": np.isfinite(limits.max_rate),
        "min_dwell": limits.min_dwell,
        "temperature": limits.temperature,
        "choose_from": screen.problem.spec.choose_from,
        "shortest_life": limits.shortest_life,
    }
    names = [f"`{name}`" for name, value in is_set.items() if value]
    return f"Raise it, or ease {' or '.join(names)}" if names else "Raise it"
