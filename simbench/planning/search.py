"""Find promising plans by their predicted error: survey, combine, polish, and round."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from simbench.core.arrays import Array, stream
from simbench.core.protocol import Protocol
from simbench.planning.screen import Choice, Lessons, Screen

SURVEY = 32  # settings tried for each dial of each template
POPULATION, SURVIVORS, GENERATIONS = 1500, 150, 20
AIM = 0.01  # polishing keeps this far inside the limits, which leaves room for rounding


@dataclass(frozen=True)
class Design:
    choices: tuple[Choice, ...]
    counts: tuple[float, ...]
    three_scales: bool = False

    def lessons(self, screen: Screen) -> Lessons:
        return Lessons.stack([screen.lessons(choice) for choice in self.choices])

    def error(self, screen: Screen) -> float:
        return float(screen.errors(self.lessons(screen), np.array(self.counts)).max())

    def margin(self, screen: Screen) -> float:
        return float(
            screen.margins(self.lessons(screen), np.array(self.counts), self.three_scales).min()
        )

    def intricacy(self, screen: Screen) -> int:
        """Groups past the second, and groups that are more than a constant or a plain ramp."""
        plain = sum(screen.templates[k].is_plain for k, _ in self.choices)
        return len(self.choices) - plain + max(len(self.choices) - 2, 0)

    def protocol(self, screen: Screen, name: str) -> Protocol:
        """Quickest group first; groups with the same settings are one."""
        counts: dict[Choice, int] = {}
        for choice, count in zip(self.choices, self.counts, strict=True):
            counts[choice] = counts.get(choice, 0) + round(count)
        ordered = sorted(counts, key=lambda choice: screen.lessons(choice).scale[0])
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
        dials = len(template.dials)
        count = max(1, SURVEY * dials * (3 if len(screen.templates) == 1 else 1))
        cube = rng.permuted(np.tile(np.linspace(-0.1, 1.1, count), (dials, 1)), axis=1).T
        corners = itertools.product((0, 1), repeat=dials) if dials <= 4 else ()
        choices += [(k, template.values(np.clip(row, 0, 1))) for row in [*cube, *corners]]
    return list(dict.fromkeys(choices))


def combine(
    screen: Screen,
    choices: list[Choice],
    library: Lessons,
    groups: int,
    three_scales: bool,
    wanted: int,
) -> list[Design]:
    """The best mixtures of different templates, and of plain ones, by an evolutionary search."""
    seed = screen.problem.setting.spec.seed
    rng, floor = stream(seed, "combine", groups, three_scales), fewest(screen, groups, three_scales)
    spare, template = screen.limits.specimens - floor * groups, np.array([k for k, _ in choices])
    index = rng.integers(len(choices), size=(POPULATION, groups))
    taste = rng.standard_normal(index.shape)
    for generation in range(GENERATIONS + 1):
        counts = floor + spare * np.exp(taste) / np.exp(taste).sum(axis=1, keepdims=True)
        lessons = library.take(index)
        excess = np.maximum(-screen.margins(lessons, counts, three_scales), 0).max(axis=1)
        order = np.argsort(np.log(screen.errors(lessons, counts).max(axis=1)) + 2 * excess)
        kinds = np.sort(template[index[order]], axis=1)
        leaders = order[np.sort(np.unique(kinds, axis=0, return_index=True)[1])]
        if generation == GENERATIONS:
            break
        kept = np.concatenate([leaders[:SURVIVORS], order[:SURVIVORS]])
        parents = np.append(kept, rng.choice(kept, POPULATION - kept.size))
        index, taste = index[parents], taste[parents]
        children = np.arange(kept.size, POPULATION)
        swapped = children[rng.random(children.size) < 0.7]
        index[swapped, rng.integers(groups, size=swapped.size)] = rng.integers(
            len(choices), size=swapped.size
        )
        taste[children] += 0.5 * rng.standard_normal((children.size, groups))
    designs = [
        Design(tuple(choices[k] for k in index[row]), tuple(counts[row]), three_scales)
        for row in leaders
    ]
    plain = [d for d in designs if all(screen.templates[k].is_plain for k, _ in d.choices)]
    return list(dict.fromkeys([*designs[:wanted], *plain[:wanted]]))


def polish(screen: Screen, design: Design, free_split: bool, aim: float = AIM) -> Design:
    """Minimise the worst case with SLSQP: the last variable bounds ln(error) under every case."""
    from scipy.optimize import minimize

    templates = [screen.templates[k] for k, _ in design.choices]
    start = [
        d.position(v)
        for t, (_, values) in zip(templates, design.choices, strict=True)
        for d, v in zip(t.dials, values, strict=True)
    ]
    dials, groups, specimens = len(start), len(templates), screen.limits.specimens
    edges = np.cumsum([len(t.dials) for t in templates])[:-1]
    floor = fewest(screen, groups, design.three_scales) / specimens

    def decoded(x: Array) -> Design:
        parts = zip(
            design.choices, templates, np.split(np.clip(x[:dials], 0, 1), edges), strict=True
        )
        counts = tuple(specimens * x[dials:-1] / x[dials:-1].sum()) if free_split else design.counts
        return replace(
            design, choices=tuple((k, t.values(p)) for (k, _), t, p in parts), counts=counts
        )

    def constraints(x: Array) -> Array:
        trial = decoded(x)
        lessons, counts = trial.lessons(screen), np.array(trial.counts)
        margins = screen.margins(lessons, counts, design.three_scales) - aim
        split = [counts / specimens - floor] * free_split
        return np.concatenate([x[-1] - np.log(screen.errors(lessons, counts)), margins, *split])

    shares = [count / specimens for count in design.counts] * free_split
    first = np.array([*start, *shares, np.log(design.error(screen))])
    found = minimize(
        lambda x: x[-1],
        first,
        jac=lambda x: np.eye(x.size)[-1],
        method="SLSQP",
        bounds=[(0, 1)] * dials + [(floor / 2, 1)] * len(shares) + [(None, None)],
        constraints={"type": "ineq", "fun": constraints},
        options={
            "maxiter": 40,
            "ftol": 1e-6 if len(screen.problem.cases) == 1 else 1e-3,
            "eps": 1e-4,
        },
    )
    tried = [design, decoded(found.x)] if np.isfinite(found.x).all() else [design]
    return min(
        tried, key=lambda d: np.log(d.error(screen)) + 50 * max(0, aim / 2 - d.margin(screen))
    )


def splits(screen: Screen, design: Design) -> list[Design]:
    """Whole numbers of specimens: the predicted best first, then others that small samples may prefer."""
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


def rounded(screen: Screen, design: Design, aim: float) -> Design | None:
    """The best plan within the limits whose settings are the nearest round numbers."""
    options = [
        [
            (k, each)
            for each in itertools.product(
                *(d.round_values(v) for d, v in zip(screen.templates[k].dials, values, strict=True))
            )
        ]
        for k, values in design.choices
    ]
    known = [choice for own in options for choice in own]
    library = Lessons.stack([screen.lessons(choice) for choice in known])
    index = np.array(list(itertools.product(*([known.index(c) for c in own] for own in options))))
    lessons, counts = library.take(index), np.tile(design.counts, (len(index), 1))
    allowed = screen.margins(lessons, counts, design.three_scales).min(axis=1) >= aim
    if not allowed.any():
        return None
    best = np.where(allowed, screen.errors(lessons, counts).max(axis=1), np.inf).argmin()
    return replace(design, choices=tuple(known[k] for k in index[best]))
