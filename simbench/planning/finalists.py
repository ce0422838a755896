"""From a survey of groups to finished plans that obey every limit."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from simbench.engine.workers import in_parallel
from simbench.errors import InputError
from simbench.model.protocol import Protocol, Stop
from simbench.model.terms import ARRHENIUS
from simbench.planning.padding import unpadded
from simbench.planning.screen import Choice, Screen, SpecimenInformation
from simbench.planning.search import (
    COMPLEXITY_PENALTY,
    MARGIN,
    Design,
    combine,
    merit,
    plainer,
    polish,
    rounded,
    splits,
    survey_choices,
)
from simbench.planning.trials import times_on_test
from simbench.units import duration

HOPELESS = 100.0  # a predicted error past this means that the goal is not identified
MOST_MIXTURES = 3
CONTENDS = 1.6  # a plan within this factor of the best prediction is worth simulating

Done = TypeVar("Done")


def _numbered(job: tuple[int, Callable[[], Done]]) -> tuple[int, Done]:
    return job[0], job[1]()


@dataclass(frozen=True)
class StageRunner:
    """Runs the jobs of each stage on the workers, and moves the progress bar."""

    workers: int | None
    bar: Any

    def map(self, stage: str, share: float, jobs: Sequence[Callable[[], Done]]) -> list[Done]:
        self.bar.set_description(stage)
        found = {}
        with closing(in_parallel(_numbered, list(enumerate(jobs)), self.workers)) as finished:
            for number, result in finished:
                found[number] = result
                self.bar.update(share / len(jobs))
        return [found[number] for number in range(len(jobs))]


def _survey(screen: Screen, choices: list[Choice]) -> list[SpecimenInformation]:
    return [screen.information(choice) for choice in choices]


def refine(screen: Screen, design: Design) -> Design:
    polished = polish(screen, design, True)
    plain = plainer(screen, polished)
    return polished if plain == polished else polish(screen, plain, True)


def promising(
    screen: Screen, mixtures: list[tuple[int, bool, int]], runner: StageRunner, share: float
) -> list[Design]:
    """From a survey. A mixture is (groups, whether with three time scales, designs wanted)."""
    choices = survey_choices(screen, screen.problem.setting.spec.seed)
    jobs = [partial(_survey, screen, choices[k : k + 40]) for k in range(0, len(choices), 40)]
    library = SpecimenInformation.stack(
        [each for part in runner.map("surveying", share * 2 / 3, jobs) for each in part]
    )
    searches = [
        partial(combine, screen, choices, library, *mixture)
        for mixture in mixtures
        if mixture[0] <= screen.limits.specimens
    ]
    return [each for designs in runner.map("combining", share / 3, searches) for each in designs]


def screened(screen: Screen, runner: StageRunner) -> list[Design]:
    """Promising designs, polished, with their split of specimens not yet in whole numbers."""
    needed = len(screen.model.parameters) + 1
    mixtures = [(k, False, 2 if k == needed else 1) for k in range(1, min(needed + 1, 5) + 1)]
    starts = promising(screen, [*mixtures, (3, True, 2)], runner, 15)
    merits = [merit(screen, design, weight=2) for design in starts]
    leader = {
        kind: min(
            (m for m, d in zip(merits, starts, strict=True) if d.three_scales == kind), default=0
        )
        for kind in (False, True)
    }
    starts = [
        d for d, m in zip(starts, merits, strict=True) if m < leader[d.three_scales] + np.log(2)
    ]
    return runner.map("polishing", 15, [partial(refine, screen, d) for d in starts])


def finalists(screen: Screen, runner: StageRunner) -> list[Design]:
    designs = screened(screen, runner)
    within = [d for d in designs if d.margin(screen) > -MARGIN and d.error(screen) < HOPELESS]
    jobs = []
    for three_scales in (False, True):
        own = [design for design in within if design.three_scales == three_scales]
        own.sort(key=lambda d: d.error(screen) * COMPLEXITY_PENALTY ** d.complexity(screen))
        close = [d for d in own if d.error(screen) < CONTENDS * own[0].error(screen)]
        # Predictions under a rival are rough, so the best plain mixtures always get a trial.
        plain = [d for d in own if all(screen.templates[k].is_plain for k, _ in d.choices)]
        for rank, design in enumerate(dict.fromkeys([*close[:MOST_MIXTURES], *plain[:2]])):
            variants = splits(screen, design)[: None if rank < 2 - three_scales else 1]
            jobs += [partial(finish, screen, each) for each in variants]
    finished = [design for design in runner.map("rounding", 20, jobs) if design]
    if not finished:
        raise _binding_limit(screen, designs)
    if screen.problem.spec.three_scales and not any(d.three_scales for d in finished):
        cause = "cannot be met: no plan within the limits has three distinct time scales"
        error = screen.problem.setting.context.document.error
        raise error(("plan", "three_scales"), cause, "Allow more time or stress, or do without")
    return list({(repr(d.protocol(screen, "")), d.three_scales): d for d in finished}.values())


def finish(screen: Screen, design: Design) -> Design | None:
    """Round the settings, and back away from the limits until a simulation also keeps to them."""
    for margin in (MARGIN, 0.03, 0.08, 0.2, 0.5):
        design = polish(screen, design, False, margin)
        round_numbers = rounded(screen, design, margin - MARGIN)
        finished = round_numbers and unpadded(screen, round_numbers)
        if finished and not overrun(screen, finished.protocol(screen, "")):
            return finished
    return None


def overrun(screen: Screen, protocol: Protocol) -> str | None:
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
    # A group with no stop is judged as far as all but one specimen in a thousand go.
    groups = [
        group
        if np.isfinite(group.limit)
        else replace(group, stop=Stop(np.quantile(time[:, own], 0.999)))
        for group, own in zip(protocol.groups, protocol.slices, strict=True)
    ]
    return next(filter(None, map(limits.broken_by, groups)), None)


def _binding_limit(screen: Screen, designs: list[Design]) -> InputError:
    limits, error = screen.limits, screen.problem.setting.context.document.error
    useful = [d for d in designs if d.error(screen) < HOPELESS and not d.three_scales]
    quickest = min(useful or designs, key=lambda d: -d.margin(screen))
    usage = screen.usage(quickest.information(screen), np.array(quickest.counts))
    rig = [name for name in ("max_stress", "max_rate") if np.isfinite(getattr(limits, name))]
    rig += ["min_dwell"] * bool(limits.min_dwell) + ["temperature"] * bool(limits.temperature)
    rig += ["choose_from"] * bool(screen.templates[0].place[1:])
    rig += ["shortest_life"] * bool(limits.shortest_life)
    ease = f", or ease {' or '.join(f'`{name}`' for name in rig)}" * bool(rig)
    if useful and usage:
        name = max(usage, key=lambda k: usage[k].max())
        need = duration(max(usage[name].max(), 1.05) * getattr(limits, name), 2)
        cause = f"cannot be met: the quickest useful plan that was found needs about {need}"
        return error(("plan", name), cause, f"Raise it{ease}")
    if ARRHENIUS in screen.model.terms and not limits.temperature and screen.problem.goal != "n":
        cause = "cannot be reached without a range of temperatures"
        return error(("plan", "goal"), cause, "Add `temperature: {from: …, to: …}` to the plan")
    name = "deadline" if limits.deadline < limits.specimen_time else "specimen_time"
    cause = f"cannot be met: in that time no allowed plan says anything of {screen.problem.goal}"
    return error(("plan", name), cause, f"Raise it{ease}")
