"""From a survey of groups to finished plans that obey every limit."""

from functools import partial

import numpy as np

from simbench.errors import InputError
from simbench.model.terms import ARRHENIUS
from simbench.planning.keeping import time_shares
from simbench.planning.screen import GroupChoice, Screen, SpecimenInformation
from simbench.planning.search import MARGIN, Design, Mixture, combine, improved, survey_choices
from simbench.planning.stages import StageRunner
from simbench.planning.trials import times_on_test
from simbench.units import duration

HOPELESS = 100.0  # a predicted error past this means that the goal is not identified
MOST_IMPROVED = 3  # of the promising designs, besides the best of holds alone
CONTENDS = 1.5  # a design within this factor of the best prediction is worth improving
SURVEY_BATCH = 30  # groups in one job
MOST_RETREATS = 4  # from a time limit that a simulation shows to be broken
NEAR_A_LIMIT = 0.5  # a case that is predicted to use less of it needs no simulation


def promising(
    screen: Screen, mixtures: list[Mixture], runner: StageRunner, share: float
) -> list[Design]:
    """Survey single groups, and combine them into the designs that are worth improving."""
    choices = survey_choices(screen)
    surveys = [
        partial(_survey, screen, choices[k : k + SURVEY_BATCH])
        for k in range(0, len(choices), SURVEY_BATCH)
    ]
    batches = runner.map("surveying", share * 2 / 3, surveys)
    library = SpecimenInformation.stack([group for batch in batches for group in batch])
    searches = [
        partial(combine, screen, choices, library, mixture)
        for mixture in mixtures
        if mixture.groups <= screen.limits.specimens
    ]
    found = [design for kept in runner.map("combining", share / 3, searches) for design in kept]
    merits = {design: design.merit(screen, weight=2) for design in found}
    contenders = []
    for three_scales in (False, True):
        ranked = sorted(
            (d for d in found if d.three_scales == three_scales), key=merits.__getitem__
        )
        close = [d for d in ranked if merits[d] < merits[ranked[0]] + np.log(CONTENDS)]
        holds = [design for design in ranked if design.is_holds(screen) and not three_scales]
        contenders += [*close[:MOST_IMPROVED], *holds[:1]]
    return list(dict.fromkeys(contenders))


def _survey(screen: Screen, choices: list[GroupChoice]) -> list[SpecimenInformation]:
    return [screen.information(choice) for choice in choices]


def finished(
    screen: Screen, designs: list[Design], runner: StageRunner, share: float
) -> list[Design]:
    """Those that can be brought within the limits, improved, and each only once."""
    done = runner.map("improving", share, [partial(finish, screen, design) for design in designs])
    distinct = {(repr(d.protocol(screen)), d.three_scales): d for d in done if d}
    return list(distinct.values())


def finish(screen: Screen, design: Design) -> Design | None:
    """Improve it, and back away from the time limits until a simulation also keeps to them."""
    margin = MARGIN
    for _ in range(MOST_RETREATS + 1):
        design = improved(screen, design, margin)
        if design.margin(screen) < 0 or design.error(screen) > HOPELESS:
            return None
        usage = screen.usage(design.information(screen), np.array(design.counts))
        if not usage:
            return design
        predicted = np.max([*usage.values()], axis=0)
        protocol, problem = design.protocol(screen), screen.problem
        overruns = []
        for k in np.flatnonzero(predicted > NEAR_A_LIMIT * predicted.max()):
            time = times_on_test(problem.cases[k].truth, protocol, problem.request)
            used = max(time_shares(screen.limits, protocol, time).values())
            if used > 1:
                overruns.append(np.log(used / predicted[k]))
        if not overruns:
            return design
        margin = max(margin, *overruns) + MARGIN
    return None


def why_no_plan(screen: Screen, designs: list[Design]) -> InputError:
    """A refusal that names the limit which stands in the way."""
    limits, goal = screen.limits, screen.problem.goal
    error = screen.problem.setting.context.document.error
    designs = [improved(screen, design) for design in designs if not design.three_scales]
    useful = [design for design in designs if design.error(screen) < HOPELESS]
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
        "min_step": limits.min_step,
        "temperature": limits.temperature,
        "choose_from": screen.problem.spec.choose_from,
        "shortest_life": limits.shortest_life,
    }
    names = [f"`{name}`" for name, value in is_set.items() if value]
    return f"Raise it, or ease {' or '.join(names)}" if names else "Raise it"
