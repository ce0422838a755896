"""The search for a fit that says `ok` and should not, on awkward samples and for every estimator.

Each sample is judged by SciPy's optimisers, on a likelihood that is written out again here. An `ok`
of `mle` is wrong if they find a higher point, or an equal one at ten times the shape, at an end of
n's range, or at 3 eV more or less. `mle_corrected` also needs its own n inside the range, and
`last_step` is judged like `mle` on what it sees. The methods that compare groups need a finite n
off their range's ends, and in every group a likelihood that falls as the shape grows, unless all
its specimens failed at one known time.
"""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import minimize, minimize_scalar

from experiments.common import CLASSIC
from simbench.engine.apply import apply_all
from simbench.engine.tasks import tasks_for
from simbench.inference.contract import Status
from simbench.model.charge import SpaceCharge
from simbench.model.curves import constant
from simbench.model.damage import Damage
from simbench.model.draw import draw
from simbench.model.life_model import N_RANGE
from simbench.model.profiles import Constant, Ramp, Staircase
from simbench.model.protocol import TEMPERATURE, Conditions, Group, Protocol, Stop
from simbench.model.sample import Request
from simbench.model.terms import ARRHENIUS
from simbench.model.truth import Truth
from simbench.scenario.document import Document
from simbench.scenario.estimator_list import build_estimators

AT = Conditions(80e3, {TEMPERATURE: 330.0})
CHARGE = SpaceCharge(constant(1.2), constant(1.1), 0.02, 5.0)
PROFILES = {
    "constant": [Constant(level) for level in (70e3, 80e3, 90e3)],
    "steps": [Staircase(50e3, dwell, 10e3) for dwell in (60, 300, 1500)],
    "ramps": [Ramp(0, rate) for rate in (500, 50, 5)],
}
AWKWARD = ("heavy censoring", "one failure in a group", "ties", "inspections", "temperatures")
ESTIMATORS = [*CLASSIC, "space_charge", "ramp_rate", "last_step"]
RANGES = {"chen_wang": (1, 100), "line_distance": (5, 50)} | dict.fromkeys(
    ("mle", "mle_corrected", "ramp_rate", "last_step"), N_RANGE
)
LEVEL = 1e-5  # in log-likelihood


def awkward_sample(awkward, kind, specimens, shape, replicates, seed):
    truth = Truth(constant(12.0), constant(np.log(1257)), shape, AT, effects=((ARRHENIUS, 0.6),))
    truth, profiles = replace(truth, charge=CHARGE), PROFILES[kind]
    heats = [330.0, 350.0, 330.0] if awkward == "temperatures" else [330.0] * 3
    groups = [
        Group(str(k), specimens, profile, conditions={TEMPERATURE: heat})
        for k, (profile, heat) in enumerate(zip(profiles, heats, strict=True))
    ]
    pilot = draw(truth, Protocol(kind, tuple(groups)), 200, Request(AT), readings=False)
    times = [pilot.time[:, own] for own in pilot.protocol.slices]
    if awkward in ("heavy censoring", "temperatures"):
        groups = [
            replace(g, stop=Stop(time=float(np.quantile(t, 0.3))))
            for g, t in zip(groups, times, strict=True)
        ]
    if awkward == "one failure in a group":
        groups[0] = replace(groups[0], stop=Stop(failures=1))
    sample = draw(truth, Protocol(kind, tuple(groups)), replicates, Request(AT, seed=(seed,)))
    if awkward not in ("ties", "inspections"):
        return sample
    spacing = np.array([np.median(t) * (0.7 if kind == "constant" else 0.25) for t in times])[
        sample.group
    ]
    if kind == "steps":
        spacing = np.array([profile.dwell for profile in profiles], dtype=float)[sample.group]
    found = np.ceil(sample.time / spacing) * spacing
    return replace(sample, time=found, since=found - spacing if awkward == "inspections" else None)


def log_likelihood(sample, n, energy, log_shape, log_life):
    """Of one replicate."""
    value, shape = 0.0, np.exp(log_shape)
    for (group, own), path in zip(sample.by_group(), sample.paths, strict=True):
        heat = energy * ARRHENIUS.covariate(group.conditions[TEMPERATURE], AT.others[TEMPERATURE])
        damage = Damage.along(path, 1 / AT.stress, np.array([n]), np.array([heat - log_life]))
        y = damage.log_damage(sample.time[0, own, None])[:, 0]
        rate = n * np.log(sample.stress[0, own] / AT.stress) + heat - log_life
        early = (
            None if sample.since is None else damage.log_damage(sample.since[0, own, None])[:, 0]
        )
        value += _weibull(y, early, sample.failed[0, own], shape, rate)
    return value


def _weibull(y, early, failed, shape, log_rate):
    hazard = np.exp(np.minimum(shape * y, 600))
    if early is None:
        return (failed * (np.log(shape) + (shape - 1) * y + log_rate) - hazard).sum()
    before = np.exp(np.minimum(shape * early, 600))
    return (np.log(np.maximum(-np.expm1(before - hazard), 1e-300)) - before).sum()


def best(sample, start, held):
    free = [k for k in range(4) if k not in held]
    bounds = [N_RANGE, (None, None), (-6, 9), (None, None)]

    def misfit(values):
        params = np.array(start, dtype=float)
        params[free] = values
        return -np.nan_to_num(log_likelihood(sample, *params), nan=-1e300)

    options = {"xatol": 1e-3, "fatol": 1e-7, "maxfev": 400}
    limits = [bounds[k] for k in free]
    found = minimize(
        misfit, np.array(start)[free], method="Nelder-Mead", bounds=limits, options=options
    )
    return -found.fun


def mle_is_wrong(sample, found):
    n, energy = found["n"], found.get("activation_energy", 0.0)
    log_shape, log_life = np.log(found["shape"]), np.log(found["life"])
    held = [] if "activation_energy" in found else [1]
    own = log_likelihood(sample, n, energy, log_shape, log_life)
    starts = (n, energy, log_shape, log_life), (4, energy, 1, 7), (30, energy, -1, 7)
    if max(best(sample, start, held) for start in starts) > own + 10 * LEVEL:
        return True
    far = [((n, energy, log_shape + np.log(10), log_life), 2)]
    far += [
        ((end, energy, log_shape + np.log((n + 1) / (end + 1)), log_life), 0) for end in N_RANGE
    ]
    far += [] if held else [((n, energy + step, log_shape, log_life), 1) for step in (-3, 3)]
    return any(best(sample, start, [*held, k]) > own - LEVEL for start, k in far)


def last_steps(sample):
    """The constant-stress test that `last_step` sees in one replicate of the staircases."""
    dwell = np.array([group.profile.dwell for group in sample.protocol.groups])[sample.group]
    before = (np.ceil(sample.time / dwell - 1e-9) - 1) * dwell
    groups = tuple(
        Group(str(k), 1, Constant(level), conditions=AT.others)
        for k, level in enumerate(sample.stress[0])
    )
    since = None if sample.since is None else sample.since - before
    return replace(sample, protocol=Protocol("", groups), time=sample.time - before, since=since)


def has_maximum(sample, own):
    """Whether one group's likelihood, with its best scale, is lower at a huge shape."""
    time, failed = sample.time[0, own], sample.failed[0, own]
    if failed.all() and sample.since is None and np.ptp(time) == 0:
        return True
    y = np.log(time)
    early = None if sample.since is None else np.log(sample.since[0, own])

    def at(shape):
        def misfit(location):
            return -_weibull(
                y - location, None if early is None else early - location, failed, shape, 0
            )

        brackets = [(each - 5 / shape, each + 5 / shape) for each in np.unique(y)]
        return -min(
            minimize_scalar(misfit, bounds=b, options={"xatol": 1e-4 / shape}).fun for b in brackets
        )

    return failed.any() and at(1e7) < max(map(at, (0.5, 3, 20, 200))) - 1e-3


@np.errstate(all="ignore")
def check(awkward, kind, specimens, shape, replicates, seed):
    sample = awkward_sample(awkward, kind, specimens, shape, replicates, seed)
    tasks = tasks_for(sample.protocol, build_estimators(ESTIMATORS, Document({})), AT)
    outputs = dict(zip(ESTIMATORS, apply_all(tasks, sample), strict=True))
    rows = []
    for k in range(replicates):
        one = sample.rows(slice(k, k + 1))
        found = {
            name: {key: v[k] for key, v in each.values.items()} for name, each in outputs.items()
        }
        ok = [name for name in ESTIMATORS if found[name]["status"] == Status.ok]
        by_likelihood = {
            "mle",
            "mle_corrected",
            *["space_charge"] * (kind != "constant" or awkward == "temperatures"),
        }
        bad_maximum = bool(by_likelihood & {*ok}) and (
            "mle" not in ok or mle_is_wrong(one, found["mle"])
        )
        bad_group = bool({*ok} - by_likelihood - {"last_step"}) and not all(
            has_maximum(one, own) for own in one.protocol.slices
        )
        for name in ESTIMATORS:
            low, high = RANGES.get(name, (-np.inf, np.inf))
            unsound = bad_maximum if name in by_likelihood else bad_group
            if name == "last_step":
                unsound = name in ok and mle_is_wrong(last_steps(one), found[name])
            wrong = name in ok and (unsound or not low < found[name]["n"] < high)
            rows.append((awkward, kind, seed, k, name, name in ok, wrong))
    return rows


def measure(replicates=25, sizes=(3, 8), shapes=(0.8, 5), jobs=-1):
    cells = itertools.product(AWKWARD, PROFILES, sizes, shapes)
    parts = Parallel(jobs)(
        delayed(check)(*cell, replicates, seed) for seed, cell in enumerate(cells)
    )
    columns = ["samples with", "profile", "seed", "replicate", "estimator", "ok", "wrong ok"]
    return pd.DataFrame(itertools.chain(*parts), columns=columns)


def tables():
    rows = measure().assign(fits=1)
    counts = rows.groupby(["samples with", "estimator"], sort=False)[
        ["fits", "ok", "wrong ok"]
    ].sum()
    counts.loc[("all", "all"), :] = counts.sum()
    return {"Fits": counts.astype(int).reset_index()}
