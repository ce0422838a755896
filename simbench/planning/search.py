"""Find promising plans by their predicted error: survey, combine, polish, and round."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array, stream
from simbench.model.protocol import Protocol
from simbench.planning.screen import Choice, Screen, SpecimenInformation

SURVEY = 32  # settings tried for each design variable of each template
POPULATION, SURVIVORS, GENERATIONS = 1500, 150, 20
ROUNDS, STRIDE = 5, 0.15  # of polishing; the stride is a share of each variable's range
SHARPNESS = 50  # of the smooth maximum over the truths
COMPLEXITY_PENALTY = 1.015  # a group with more to set has to earn its keep by this factor
MARGIN = 0.01  # polishing keeps this far inside the limits, which leaves room for rounding


@dataclass(frozen=True)
class Design:
    choices: tuple[Choice, ...]
    counts: tuple[float, ...]
    three_scales: bool = False

    def information(self, screen: Screen) -> SpecimenInformation:
        return SpecimenInformation.stack([screen.information(choice) for choice in self.choices])

    def error(self, screen: Screen) -> float:
        return float(screen.errors(self.information(screen), np.array(self.counts)).max())

    def margin(self, screen: Screen) -> float:
        return float(
            screen.margins(self.information(screen), np.array(self.counts), self.three_scales).min()
        )

    def complexity(self, screen: Screen) -> int:
        """Groups past the second, and groups that are more than a constant or a plain ramp."""
        used = [k for (k, _), count in zip(self.choices, self.counts, strict=True) if count]
        return sum(not screen.templates[k].is_plain for k in used) + max(len(used) - 2, 0)

    def protocol(self, screen: Screen, name: str) -> Protocol:
        """Quickest group first; groups with the same settings are one."""
        counts: dict[Choice, int] = {}
        for choice, count in zip(self.choices, self.counts, strict=True):
            counts[choice] = counts.get(choice, 0) + round(count)
        ordered = sorted(
            filter(counts.__getitem__, counts),
            key=lambda choice: screen.information(choice).scale[0],
        )
        groups = [screen.templates[k].group(values, counts[k, values]) for k, values in ordered]
        named = (
            replace(g, name=f"{letter}_{g.name}")
            for letter, g in zip("abcdef", groups, strict=False)
        )
        return Protocol(name, tuple(named), screen.problem.setting.context.is_field)


def fewest(screen: Screen, groups: int, three_scales: bool) -> int:
    """The smallest group that is allowed."""
    specimens = screen.limits.specimens
    return min(max(3, specimens // 6) if three_scales else 3, specimens // groups)


def survey_choices(screen: Screen, seed: int) -> list[Choice]:
    """A Latin hypercube over each template, stretched so that its faces are well covered."""
    rng, choices = stream(seed, "survey"), []
    for k, template in enumerate(screen.templates):
        variables = len(template.variables)
        count = max(1, SURVEY * variables * (3 if len(screen.templates) == 1 else 1))
        cube = rng.permuted(np.tile(np.linspace(-0.1, 1.1, count), (variables, 1)), axis=1).T
        corners = itertools.product((0, 1), repeat=variables) if variables <= 4 else ()
        choices += [(k, template.values(np.clip(row, 0, 1))) for row in [*cube, *corners]]
    return list(dict.fromkeys(choices))


def combine(
    screen: Screen,
    choices: list[Choice],
    library: SpecimenInformation,
    groups: int,
    three_scales: bool,
    wanted: int,
) -> list[Design]:
    """The best mixtures of different templates, and of plain ones, by an evolutionary search."""
    seed = screen.problem.setting.spec.seed
    rng, floor = stream(seed, "combine", groups, three_scales), fewest(screen, groups, three_scales)
    spare, template = screen.limits.specimens - floor * groups, np.array([k for k, _ in choices])
    index = rng.integers(len(choices), size=(POPULATION, groups))
    logits = rng.standard_normal(index.shape)
    for generation in range(GENERATIONS + 1):
        counts = floor + spare * np.exp(logits) / np.exp(logits).sum(axis=1, keepdims=True)
        information = library.take(index)
        excess = np.maximum(-screen.margins(information, counts, three_scales), 0).max(axis=1)
        order = np.argsort(np.log(screen.errors(information, counts).max(axis=1)) + 2 * excess)
        kinds = np.sort(template[index[order]], axis=1)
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
    plain = [d for d in designs if all(screen.templates[k].is_plain for k, _ in d.choices)]
    return list(dict.fromkeys([*designs[:wanted], *plain[:wanted]]))


def merit(screen: Screen, design: Design, margin: float = MARGIN, weight: float = 10) -> float:
    """ln of the worst predicted error, with a penalty for coming too near a limit."""
    return float(
        np.log(design.error(screen)) + weight * max(0, 0.9 * margin - design.margin(screen))
    )


def polish(screen: Screen, design: Design, free_split: bool, margin: float = MARGIN) -> Design:
    """Descend a little way at a time: a rival truth's bias is a cliff that long steps fall off."""
    for _ in range(ROUNDS):
        before, design = design, _descend(screen, design, free_split, margin)
        if merit(screen, before, margin) - merit(screen, design, margin) < 0.02:
            break
    return design


def _descend(screen: Screen, design: Design, free_split: bool, margin: float) -> Design:
    """Minimise the worst case with SLSQP, over the design variables and perhaps the split."""
    from scipy.optimize import minimize

    templates = [screen.templates[k] for k, _ in design.choices]
    start = [x for t, (_, v) in zip(templates, design.choices, strict=True) for x in t.positions(v)]
    variables, specimens = len(start), screen.limits.specimens
    edges = np.cumsum([len(t.variables) for t in templates])[:-1]
    floor = fewest(screen, len(templates), design.three_scales) / specimens
    tried = [design]

    def decoded(x: Array) -> tuple[SpecimenInformation, Array]:
        parts = zip(design.choices, np.split(np.clip(x[:variables], 0, 1), edges), strict=True)
        choices = tuple((k, screen.templates[k].values(part)) for (k, _), part in parts)
        counts = (
            specimens * x[variables:] / x[variables:].sum()
            if free_split
            else np.array(design.counts)
        )
        trial = replace(design, choices=choices, counts=tuple(counts.tolist()))
        if counts.min() > floor * specimens - 0.01:
            tried.append(trial)
        return trial.information(screen), counts

    def soft_worst(x: Array) -> float:
        return float(
            np.logaddexp.reduce(SHARPNESS * np.log(screen.errors(*decoded(x)))) / SHARPNESS
        )

    def margins(x: Array) -> Array:
        information, counts = decoded(x)
        split = [counts / specimens - floor] * free_split
        return np.concatenate(
            [screen.margins(information, counts, design.three_scales) - margin, *split]
        )

    shares = [count / specimens for count in design.counts] * free_split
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
    return min(dict.fromkeys(tried), key=lambda trial: merit(screen, trial, margin))


def plainer(screen: Screen, design: Design) -> Design:
    """A group whose specimens fail on the way up is the fastest ramp in disguise: say so."""
    for k, ramp in enumerate(screen.templates):
        for place, (own, values) in enumerate(
            design.choices if ramp.is_plain and ramp.kind == "ramp" else ()
        ):
            given = dict(
                zip(
                    (variable.key for variable in screen.templates[own].variables),
                    values,
                    strict=True,
                )
            )
            fastest = tuple(
                d.high if d.key[0] == "ramp" else given.get(d.key, d.high) for d in ramp.variables
            )
            choices = (*design.choices[:place], (k, fastest), *design.choices[place + 1 :])
            trial = replace(design, choices=choices)
            if merit(screen, trial, weight=1) < merit(screen, design, weight=1) + np.log(
                COMPLEXITY_PENALTY
            ):
                design = trial
    return design


def splits(screen: Screen, design: Design) -> list[Design]:
    """Whole numbers of specimens: the predicted best, then others that may suit small samples."""
    counts, groups = np.array(design.counts), len(design.counts)
    specimens, floor = screen.limits.specimens, fewest(screen, groups, design.three_scales)
    trials = [counts, (counts + specimens / groups) / 2]
    if groups == 2:
        trials += [counts + np.array([move, -move]) for move in (-1, 1, -2, 2)]
    found = []
    for trial in trials:
        spare = np.maximum(trial - floor, 1e-9)
        ends = np.round(np.cumsum(spare) / spare.sum() * (specimens - floor * groups))
        found.append(tuple((floor + np.diff(ends, prepend=0)).tolist()))
    return [replace(design, counts=each) for each in dict.fromkeys(found)]


def rounded(screen: Screen, design: Design, margin: float) -> Design | None:
    """The best plan within the limits whose settings are the nearest round numbers."""
    options = [
        [
            (k, each)
            for each in itertools.product(
                *(
                    d.round_values(v)
                    for d, v in zip(screen.templates[k].variables, values, strict=True)
                )
            )
        ]
        for k, values in design.choices
    ]
    known = [choice for own in options for choice in own]
    library = SpecimenInformation.stack([screen.information(choice) for choice in known])
    index = np.array(list(itertools.product(*([known.index(c) for c in own] for own in options))))
    information, counts = library.take(index), np.tile(design.counts, (len(index), 1))
    allowed = screen.margins(information, counts, design.three_scales).min(axis=1) >= margin
    if not allowed.any():
        return None
    best = np.where(allowed, screen.errors(information, counts).max(axis=1), np.inf).argmin()
    return replace(design, choices=tuple(known[k] for k in index[best]))
