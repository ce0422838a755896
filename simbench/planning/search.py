"""Find promising plans by their predicted error: survey groups, combine them, and improve."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simbench.model.arrays import Array, stream
from simbench.model.protocol import TEMPERATURE, Protocol
from simbench.planning.screen import GroupChoice, Screen, SpecimenInformation

SURVEY = 28  # settings tried for each design variable of each template
# The evolutionary search.
POPULATION = 600
SURVIVORS = 60
GENERATIONS = 20
# Improving one design.
STRIDES = (0.08, 0.025, 0.0)  # of a move, as a share of the range. The last is one notch
MOST_MOVES = 12  # at each stride
LEAST_IMPROVEMENT = 1e-4  # of ln(error)
MARGIN = 0.01  # designs keep this far inside the time limits, as the predictions are rough
SHARPNESS = 50  # of the smooth maximum over the truths
# What is more trouble to run must lower the error by these factors.
STAIRCASE_GAIN = 1.10  # also of a slow ramp
FURTHER_GROUP_GAIN = 1.05
# A relative rise in specimens must lower ln(error) by this much. Ordinary ones give 0.5, as the
# error falls with the root of their number.
SPECIMEN_GAIN = 0.05
STOP_GAIN = 0.005  # of ln(error), for a group to be given up early


class Mixture(NamedTuple):
    """A kind of design to search for."""

    groups: int
    three_scales: bool
    wanted: int  # how many designs of this kind to keep


@dataclass(frozen=True)
class Design:
    """A plan during the search."""

    choices: tuple[GroupChoice, ...]  # one for each group
    counts: tuple[int, ...]  # each group's specimens
    three_scales: bool = False  # whether it must keep three distinct time scales

    def information(self, screen: Screen) -> SpecimenInformation:
        return SpecimenInformation.stack([screen.information(choice) for choice in self.choices])

    def error(self, screen: Screen) -> float:
        """The large-sample error in the worst case."""
        return float(screen.errors(self.information(screen), np.array(self.counts)).max())

    def margin(self, screen: Screen) -> float:
        """How far it is inside its tightest limit, on a log scale. Negative if it breaks one."""
        information, counts = self.information(screen), np.array(self.counts)
        return float(screen.margins(information, counts, self.three_scales).min())

    def merit(self, screen: Screen, margin: float = MARGIN, weight: float = 10) -> float:
        information, counts = self.information(screen), np.array(self.counts)
        merit = merits(screen, information, counts, self.three_scales, margin, weight)
        return float(merit + np.log(self.trouble(screen)))

    def is_holds(self, screen: Screen) -> bool:
        return all(screen.templates[k].kind == "constant" for k, _ in self.choices)

    def trouble(self, screen: Screen) -> float:
        """The factor by which it must beat a plan of two holds or quick ramps."""
        groups = set(self.choices)
        further = FURTHER_GROUP_GAIN ** max(len(groups) - 2, 0)
        return further * math.prod(_trouble_of(screen, choice) for choice in groups)

    def protocol(self, screen: Screen, name: str = "") -> Protocol:
        """The quickest group comes first, and groups with the same settings are merged."""
        counts: dict[GroupChoice, int] = {}
        for choice, count in zip(self.choices, self.counts, strict=True):
            counts[choice] = counts.get(choice, 0) + count
        in_order = sorted(counts, key=lambda choice: screen.information(choice).scale[0])
        groups = []
        for letter, (k, values) in zip("abcdef", in_order, strict=False):
            group = screen.templates[k].group(values, counts[k, values])
            groups.append(replace(group, name=f"{letter}_{group.name}"))
        return Protocol(name, tuple(groups), screen.problem.setting.context.is_field)


def _trouble_of(screen: Screen, choice: GroupChoice) -> float:
    return 1.0 if screen.templates[choice[0]].is_plain(choice[1]) else STAIRCASE_GAIN


def merits(
    screen: Screen,
    information: SpecimenInformation,
    counts: Array,
    three_scales: bool,
    margin: float,
    weight: float,
) -> Array:
    """What the search minimises: ln of the worst error, with a price on specimens.

    `weight` is the penalty for a broken limit, or for time within `margin` of its limit.
    """
    errors = screen.small_sample_errors(information, counts) / screen.problem.tolerances
    worst = np.logaddexp.reduce(SHARPNESS * np.log(errors), axis=-1) / SHARPNESS
    shortfall = -screen.margins(information, counts, three_scales, margin).min(axis=-1)
    penalty = np.where(shortfall > 0, weight * (shortfall + 0.02), 0)
    return np.asarray(worst + SPECIMEN_GAIN * np.log(counts.sum(axis=-1)) + penalty)


def smallest_group(screen: Screen, groups: int, three_scales: bool) -> int:
    """The fewest specimens that a group may have."""
    specimens = screen.limits.specimens
    return min(max(3, specimens // 6) if three_scales else 3, specimens // groups)


def survey_choices(screen: Screen) -> list[GroupChoice]:
    """A Latin hypercube over each template, stretched so that its faces are well covered."""
    rng = stream(screen.problem.setting.spec.seed, "survey")
    choices = []
    for k, template in enumerate(screen.templates):
        variables = len(template.variables)
        # The best temperatures mostly lie at the ends, and need their own stresses.
        stretch = np.array([0.5 if TEMPERATURE in each.key else 0.1 for each in template.variables])
        is_heated = 0.5 in stretch
        count = (
            SURVEY * variables * (2 if template.kind == "constant" else 1) * (2 if is_heated else 1)
        )
        cube = rng.permuted(np.tile(np.linspace(0, 1, count or 1), (variables, 1)), axis=1).T
        cube = cube * (1 + 2 * stretch) - stretch
        corners = itertools.product((0, 1), repeat=variables) if variables <= 4 else ()
        choices += [(k, template.values(row)) for row in [*cube, *corners]]
    return list(dict.fromkeys(choices))


def combine(
    screen: Screen, choices: list[GroupChoice], library: SpecimenInformation, mixture: Mixture
) -> list[Design]:
    """The best mixtures of different templates, and of holds alone, by an evolutionary search."""
    groups, three_scales, wanted = mixture
    rng = stream(screen.problem.setting.spec.seed, "combine", groups, three_scales)
    floor = smallest_group(screen, groups, three_scales)
    spare = screen.limits.specimens - floor * groups
    template_of = np.array([k for k, _ in choices])
    log_trouble = np.log([_trouble_of(screen, choice) for choice in choices])
    # An individual is a row of each: its groups' places in `choices`, and their shares of `spare`.
    # One more share is left unused.
    index = rng.integers(len(choices), size=(POPULATION, groups))
    logits = rng.standard_normal((POPULATION, groups + 1))
    logits[:, -1] = 3 * logits[:, -1] - 3
    for generation in range(GENERATIONS + 1):
        shares = np.exp(logits).cumsum(axis=1) / np.exp(logits).sum(axis=1, keepdims=True)
        counts = floor + np.diff(np.round(spare * shares[:, :-1]), axis=1, prepend=0)
        found = merits(screen, library.take(index), counts, three_scales, MARGIN, weight=2)
        order = np.argsort(found + log_trouble[index].sum(axis=1))
        # The best of each mixture of templates survives, so that no mixture takes over.
        kinds = np.sort(template_of[index[order]], axis=1)
        leaders = order[np.sort(np.unique(kinds, axis=0, return_index=True)[1])]
        if generation == GENERATIONS:
            break
        kept = np.concatenate([leaders[:SURVIVORS], order[:SURVIVORS]])
        parents = np.append(kept, rng.choice(kept, POPULATION - kept.size))
        index, logits = index[parents], logits[parents]
        children = np.arange(kept.size, POPULATION)
        swapped = children[rng.random(children.size) < 0.7]
        index[swapped, rng.integers(groups, size=swapped.size)] = rng.integers(
            len(choices), size=swapped.size
        )
        logits[children] += 0.5 * rng.standard_normal((children.size, groups + 1))
    designs = [
        Design(tuple(choices[k] for k in index[row]), tuple(map(int, counts[row])), three_scales)
        for row in leaders
    ]
    holds = [design for design in designs if design.is_holds(screen)]
    return list(dict.fromkeys([*designs[:wanted], *holds[:1]]))


def improved(screen: Screen, design: Design, margin: float = MARGIN) -> Design:
    """Move to the best neighbouring settings and split, in ever smaller strides."""
    rng = stream(screen.problem.setting.spec.seed, "improve")
    for stride in STRIDES:
        for _ in range(MOST_MOVES):
            moved = _best_neighbour(screen, design, stride, margin, rng)
            if moved.merit(screen, margin) > design.merit(screen, margin) - LEAST_IMPROVEMENT:
                break
            design = moved
    return _without_needless_stops(screen, design, margin)


def _best_neighbour(
    screen: Screen, design: Design, stride: float, margin: float, rng: np.random.Generator
) -> Design:
    by_group = [
        [(k, near) for near in screen.templates[k].neighbours(values, stride)]
        for k, values in design.choices
    ]
    splits = _neighbouring_splits(screen, design, stride)
    # Each row picks one option of each group, and a split. Option 0 is to stay.
    sizes = [*map(len, by_group), len(splits)]
    if np.prod(sizes) <= 2 * POPULATION:
        picks = np.indices(sizes).reshape(len(sizes), -1).T
    else:
        picks = rng.integers(sizes, size=(2 * POPULATION, len(sizes)))
        picks *= rng.random(picks.shape) < 2.2 / len(sizes)
    choices = [choice for options in by_group for choice in options]
    library = SpecimenInformation.stack([screen.information(choice) for choice in choices])
    index = picks[:, :-1] + np.cumsum([0, *sizes[:-2]])
    counts = splits[picks[:, -1]]
    best = merits(screen, library.take(index), counts, design.three_scales, margin, 10).argmin()
    return replace(
        design, choices=tuple(choices[k] for k in index[best]), counts=tuple(counts[best].tolist())
    )


def _neighbouring_splits(screen: Screen, design: Design, stride: float) -> Array:
    """The same split, and those with specimens added, taken out, or moved to another group."""
    groups, specimens = len(design.counts), screen.limits.specimens
    step = max(1, round(stride * sum(design.counts)))
    places = np.eye(groups + 1, groups, dtype=int)  # the last is out of the test
    moves = [to - source for to, source in itertools.permutations(places, 2)]
    splits = design.counts + step * np.array([0 * moves[0], *moves, *(2 * each for each in moves)])
    floor = smallest_group(screen, groups, design.three_scales)
    return np.asarray(splits[(splits.min(axis=1) >= floor) & (splits.sum(axis=1) <= specimens)])


def _without_needless_stops(screen: Screen, design: Design, margin: float) -> Design:
    for place, (k, values) in enumerate(design.choices):
        latest = tuple(
            variable.settings[-1] if variable.key == ("stop", "time") else value
            for variable, value in zip(screen.templates[k].variables, values, strict=True)
        )
        choices = (*design.choices[:place], (k, latest), *design.choices[place + 1 :])
        patient = replace(design, choices=choices)
        if patient.merit(screen, margin) < design.merit(screen, margin) + STOP_GAIN:
            design = patient
    return design
