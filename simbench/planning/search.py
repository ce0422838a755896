"""Find promising plans by their predicted error: survey, combine, polish, and round."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array, stream
from simbench.model.protocol import Protocol
from simbench.planning.screen import GroupChoice, Screen, SpecimenInformation
from simbench.planning.templates import Template

SURVEY = 32  # settings tried for each design variable of each template
# The evolutionary search.
POPULATION = 1500
SURVIVORS = 150
GENERATIONS = 20
# Polishing.
ROUNDS = 5
STRIDE = 0.15  # the furthest that one round moves a variable, as a share of its range
SHARPNESS = 50  # of the smooth maximum over the truths
COMPLEXITY_PENALTY = 1.015  # a group with more to set must lower the error by this factor
MARGIN = 0.01  # polishing keeps this far inside the limits, which leaves room for rounding


@dataclass(frozen=True)
class Design:
    """A plan during the search."""

    choices: tuple[GroupChoice, ...]  # one for each group
    counts: tuple[float, ...]  # each group's specimens, which need not be whole yet
    three_scales: bool = False  # whether it must keep three distinct time scales

    def information(self, screen: Screen) -> SpecimenInformation:
        return SpecimenInformation.stack([screen.information(choice) for choice in self.choices])

    def error(self, screen: Screen) -> float:
        """The predicted error in the worst case."""
        return float(screen.errors(self.information(screen), np.array(self.counts)).max())

    def margin(self, screen: Screen) -> float:
        """How far it is inside its tightest limit, on a log scale. Negative if it breaks one."""
        information, counts = self.information(screen), np.array(self.counts)
        return float(screen.margins(information, counts, self.three_scales).min())

    def is_plain(self, screen: Screen) -> bool:
        return all(screen.templates[k].is_plain for k, _ in self.choices)

    def complexity(self, screen: Screen) -> int:
        """Counts the groups past the second, and those that are no constant or plain ramp."""
        used = [k for (k, _), count in zip(self.choices, self.counts, strict=True) if count]
        return sum(not screen.templates[k].is_plain for k in used) + max(len(used) - 2, 0)

    def protocol(self, screen: Screen, name: str) -> Protocol:
        """The quickest group comes first, and groups with the same settings are merged."""
        counts: dict[GroupChoice, int] = {}
        for choice, count in zip(self.choices, self.counts, strict=True):
            counts[choice] = counts.get(choice, 0) + round(count)
        used = [choice for choice, count in counts.items() if count]
        used.sort(key=lambda choice: screen.information(choice).scale[0])
        groups = []
        for letter, (k, values) in zip("abcdef", used, strict=False):
            group = screen.templates[k].group(values, counts[k, values])
            groups.append(replace(group, name=f"{letter}_{group.name}"))
        return Protocol(name, tuple(groups), screen.problem.setting.context.is_field)


def smallest_group(screen: Screen, groups: int, three_scales: bool) -> int:
    """The fewest specimens that a group may have."""
    specimens = screen.limits.specimens
    return min(max(3, specimens // 6) if three_scales else 3, specimens // groups)


def survey_choices(screen: Screen, seed: int) -> list[GroupChoice]:
    """A Latin hypercube over each template, stretched so that its faces are well covered."""
    rng = stream(seed, "survey")
    choices = []
    for k, template in enumerate(screen.templates):
        variables = len(template.variables)
        count = max(1, SURVEY * variables * (3 if len(screen.templates) == 1 else 1))
        cube = rng.permuted(np.tile(np.linspace(-0.1, 1.1, count), (variables, 1)), axis=1).T
        corners = itertools.product((0, 1), repeat=variables) if variables <= 4 else ()
        choices += [(k, template.values(np.clip(row, 0, 1))) for row in [*cube, *corners]]
    return list(dict.fromkeys(choices))


def combine(
    screen: Screen,
    choices: list[GroupChoice],
    library: SpecimenInformation,
    groups: int,
    three_scales: bool,
    wanted: int,
) -> list[Design]:
    """The best mixtures of different templates, and of plain ones, by an evolutionary search."""
    seed = screen.problem.setting.spec.seed
    rng = stream(seed, "combine", groups, three_scales)
    floor = smallest_group(screen, groups, three_scales)
    spare = screen.limits.specimens - floor * groups
    template_of = np.array([k for k, _ in choices])
    # An individual is a row of each: its groups' places in `choices`, and their shares of `spare`.
    index = rng.integers(len(choices), size=(POPULATION, groups))
    logits = rng.standard_normal(index.shape)
    for generation in range(GENERATIONS + 1):
        counts = floor + spare * np.exp(logits) / np.exp(logits).sum(axis=1, keepdims=True)
        information = library.take(index)
        excess = np.maximum(-screen.margins(information, counts, three_scales), 0).max(axis=1)
        order = np.argsort(np.log(screen.errors(information, counts).max(axis=1)) + 2 * excess)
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
        logits[children] += 0.5 * rng.standard_normal((children.size, groups))
    designs = [
        Design(tuple(choices[k] for k in index[row]), tuple(counts[row]), three_scales)
        for row in leaders
    ]
    plain = [design for design in designs if design.is_plain(screen)]
    return list(dict.fromkeys([*designs[:wanted], *plain[:wanted]]))


def merit(screen: Screen, design: Design, margin: float = MARGIN, weight: float = 10) -> float:
    """ln of the worst predicted error, with a penalty for coming too near a limit."""
    shortfall = max(0, 0.9 * margin - design.margin(screen))
    return float(np.log(design.error(screen)) + weight * shortfall)


def polish(screen: Screen, design: Design, free_split: bool, margin: float = MARGIN) -> Design:
    """Improve the settings, and with `free_split` the numbers of specimens too.

    Each round moves only a little way, because a rival truth's bias can rise abruptly.
    """
    for _ in range(ROUNDS):
        before = design
        design = _descend(screen, design, free_split, margin)
        if merit(screen, before, margin) - merit(screen, design, margin) < 0.02:
            break
    return design


def _descend(screen: Screen, design: Design, free_split: bool, margin: float) -> Design:
    """Minimise the worst case with SLSQP, over the design variables and perhaps the split."""
    from scipy.optimize import minimize

    templates = [screen.templates[k] for k, _ in design.choices]
    start = [x for k, values in design.choices for x in screen.templates[k].positions(values)]
    variables = len(start)
    specimens = screen.limits.specimens
    edges = np.cumsum([len(template.variables) for template in templates])[:-1]
    floor = smallest_group(screen, len(templates), design.three_scales) / specimens
    tried = [design]

    def decoded(x: Array) -> tuple[SpecimenInformation, Array]:
        """`x` has every variable's position, and then any shares of the specimens."""
        parts = zip(design.choices, np.split(np.clip(x[:variables], 0, 1), edges), strict=True)
        choices = tuple((k, screen.templates[k].values(part)) for (k, _), part in parts)
        if free_split:
            counts = specimens * x[variables:] / x[variables:].sum()
        else:
            counts = np.array(design.counts)
        candidate = replace(design, choices=choices, counts=tuple(counts.tolist()))
        if counts.min() > floor * specimens - 0.01:
            tried.append(candidate)
        return candidate.information(screen), counts

    def soft_worst(x: Array) -> float:
        log_errors = np.log(screen.errors(*decoded(x)))
        return float(np.logaddexp.reduce(SHARPNESS * log_errors) / SHARPNESS)

    def margins(x: Array) -> Array:
        information, counts = decoded(x)
        constraints = [screen.margins(information, counts, design.three_scales) - margin]
        if free_split:
            constraints.append(counts / specimens - floor)
        return np.concatenate(constraints)

    shares = [count / specimens for count in design.counts] if free_split else []
    near = [(max(x - STRIDE, 0), min(x + STRIDE, 1)) for x in start]
    if start or shares:
        minimize(
            soft_worst,
            np.array([*start, *shares]),
            method="SLSQP",
            bounds=near + [(floor / 2, 1)] * len(shares),
            constraints={"type": "ineq", "fun": margins},
            options={"maxiter": 12, "ftol": 1e-5, "eps": 1e-4},
        )
    # SLSQP's last point need not be its best.
    return min(dict.fromkeys(tried), key=lambda candidate: merit(screen, candidate, margin))


def with_plain_ramps(screen: Screen, design: Design) -> Design:
    """Replace a group by the fastest plain ramp wherever that does about as well.

    It does if the group's specimens fail on the way up to their first level.
    """
    for k, ramp in enumerate(screen.templates):
        if not (ramp.is_plain and ramp.kind == "ramp"):
            continue
        for place, choice in enumerate(design.choices):
            choices = list(design.choices)
            choices[place] = (k, _fastest_ramp(screen, ramp, choice))
            candidate = replace(design, choices=tuple(choices))
            tolerated = merit(screen, design, weight=1) + np.log(COMPLEXITY_PENALTY)
            if merit(screen, candidate, weight=1) < tolerated:
                design = candidate
    return design


def _fastest_ramp(screen: Screen, ramp: Template, replaced: GroupChoice) -> tuple[float, ...]:
    """The ramp's values: its top rate, and the other settings of the group that it replaces."""
    k, values = replaced
    keys = (variable.key for variable in screen.templates[k].variables)
    settings = dict(zip(keys, values, strict=True))
    return tuple(
        variable.high if variable.key[0] == "ramp" else settings.get(variable.key, variable.high)
        for variable in ramp.variables
    )


def splits(screen: Screen, design: Design) -> list[Design]:
    """Whole numbers of specimens: the predicted best, then others that may suit small samples."""
    counts = np.array(design.counts)
    groups = len(counts)
    specimens = screen.limits.specimens
    floor = smallest_group(screen, groups, design.three_scales)
    fractional = [counts, (counts + specimens / groups) / 2]
    if groups == 2:
        fractional += [counts + np.array([move, -move]) for move in (-1, 1, -2, 2)]
    whole = []
    for split in fractional:
        spare = np.maximum(split - floor, 1e-9)
        # Rounding the running sum keeps the total.
        ends = np.round(np.cumsum(spare) / spare.sum() * (specimens - floor * groups))
        whole.append(tuple((floor + np.diff(ends, prepend=0)).tolist()))
    return [replace(design, counts=split) for split in dict.fromkeys(whole)]


def rounded(screen: Screen, design: Design, margin: float) -> Design | None:
    """The best plan within the limits whose settings are the nearest round numbers."""
    by_group = [
        [(k, round_values) for round_values in screen.templates[k].round_values(values)]
        for k, values in design.choices
    ]
    choices = [choice for group_choices in by_group for choice in group_choices]
    library = SpecimenInformation.stack([screen.information(choice) for choice in choices])
    places = ([choices.index(choice) for choice in group_choices] for group_choices in by_group)
    index = np.array(list(itertools.product(*places)))
    information = library.take(index)
    counts = np.tile(design.counts, (len(index), 1))
    allowed = screen.margins(information, counts, design.three_scales).min(axis=1) >= margin
    if not allowed.any():
        return None
    best = np.where(allowed, screen.errors(information, counts).max(axis=1), np.inf).argmin()
    return replace(design, choices=tuple(choices[k] for k in index[best]))
