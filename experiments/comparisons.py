"""The level of `weibull`'s limits, and the false alarms and the power of every comparison.

`weibull` analyses each simulated test as it would a real one; the true shape is 10. For coverage
there are only 1,000 repeats behind each calibration, and 10,000 values behind the pivots. Materials
have n = 12 and a shape of 1.2, unless they differ, and 300 repeats behind each calibration. Tests
without a fit are left out.
"""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import chdtrc

import simbench
from experiments.common import LIU
from simbench.inference.comparison import equality_tests
from simbench.inference.contract import Status
from simbench.inference.likelihood_estimates import choose_model
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.distributions import Weibull
from simbench.model.draw import draw
from simbench.model.life_model import LOG_SHAPE
from simbench.model.profiles import Constant
from simbench.model.protocol import Conditions, Group, Protocol
from simbench.model.sample import Request, Sample, Service
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario
from simbench.strength.checks import fit_checks
from simbench.strength.group import GroupFit
from simbench.strength.pairs import compare_pairs

SHAPE, B10 = 10.0, Weibull().quantile(0.1)
CENSORING = ("none", "at a failure", "at a value", "flashovers", "steps")
MATERIAL = {"n": 12, "shape": 1.2, "life": "1257 s", "at": {"stress": "80 kV"}}
HELD = {level: {"specimens": 4, "constant": level} for level in ("70 kV", "80 kV", "90 kV")}
PROTOCOLS = {
    "constant stress": HELD,
    "the same, stopped at 1.5 h": {k: g | {"stop": {"time": "1.5 h"}} for k, g in HELD.items()},
    "Liu's steps": {k: g | {"specimens": 4} for k, g in LIU["constant_step"].items()},
}
TARGETS = {
    "n": 0,
    "shape": LOG_SHAPE,
    "life at 80 kV": Service(Conditions(80e3)),
    "B10 at 45 kV": Service(Conditions(45e3), 0.1),
}
DIFFERENCES = {"n": {"n": 20}, "shape": {"shape": 2.4}, "life at 80 kV": {"life": "3771 s"}}


def group_of(values, censoring, rng, seed, level=0.9):
    """About 30 % survive. Steps are 6 % apart."""
    limit = {
        "at a failure": np.sort(values)[round(0.7 * values.size) - 1],
        "at a value": 1.2 ** (1 / SHAPE),
        "flashovers": (rng.exponential(size=values.size) * 7 / 3) ** (1 / SHAPE),
    }.get(censoring, np.inf)
    found, since = np.minimum(values, limit)[None], None
    if censoring == "steps":
        found = np.ceil(found / 0.06) * 0.06
        since = found - 0.06
    protocol = Protocol("", (Group(str(seed[-1]), values.size, Constant(1.0)),))
    request = Request(level=level, seed=seed)
    return GroupFit(Sample(protocol, found, (values <= limit)[None], request, since))


@patch.multiple("simbench.strength.group", REPEATS=1000, PIVOTS=10_000)
def coverage(censoring, size, tests):
    rng, hits = np.random.default_rng([size, CENSORING.index(censoring)]), []
    for k in range(tests):
        group = group_of(rng.weibull(SHAPE, size), censoring, rng, (k,))
        if group.ok:
            _, lower, upper = np.hstack([group.limits(np.array([0, B10])), group.limits(None)])
            truth = [0, B10 / SHAPE, np.log(SHAPE)]
            hits.append((lower <= truth) & (truth <= upper))
    return censoring, size, len(hits), *(100 * np.mean(hits, axis=0)).round(1)


def weibull_alarms(groups, censoring, other, tests):
    """The last group is drawn by `other`."""
    rng, found = np.random.default_rng([groups, CENSORING.index(censoring)]), []
    for k in range(tests):
        values = [rng.weibull(SHAPE, 12) for _ in range(groups - 1)] + [OTHERS[other](rng)]
        fits = [group_of(v, censoring, rng, (k, j), 0.95) for j, v in enumerate(values)]
        pairs, checks = compare_pairs(fits), fit_checks(fits)
        alarms = [(pairs.p[pairs.of == name] <= 0.05).any() for name in ("scale", "shape")]
        found.append([*alarms, (checks.joint_p <= 0.05).any()])
    return groups, censoring, other, tests, *(100 * np.mean(found, axis=0)).round(1)


OTHERS = {
    "none": lambda rng: rng.weibull(SHAPE, 12),
    "scale 15 % higher": lambda rng: 1.15 * rng.weibull(SHAPE, 12),
    "shape doubled": lambda rng: rng.weibull(2 * SHAPE, 12),
    "lognormal": lambda rng: rng.lognormal(-0.05, 0.13, 12),
    "one value halved": lambda rng: rng.weibull(SHAPE, 12) * np.append(0.5, np.ones(11)),
}


def material_p(groups, changes, targets, tests, draws=300, seed=0):
    """(calibrated, chi-square) p-values, each (targets, tests in which all have a fit)."""
    samples, fits = [], []
    for k, change in enumerate(changes):
        keys = {"truth": MATERIAL | change, "protocols": {"p": groups}}
        setting = build_setting(*load_scenario(keys))
        request = replace(setting.request, seed=(seed, k))
        samples.append(draw(setting.truth, setting.protocol(None), tests, request))
        fits.append(maximum_likelihood(samples[-1], choose_model(samples[-1])))
    ok = np.flatnonzero(np.all([fit.status == Status.ok for fit in fits], axis=0))
    samples = [replace(each, time=each.time[ok], failed=each.failed[ok]) for each in samples]
    deviance, factor = equality_tests(samples, [fit.take(ok) for fit in fits], targets, draws)
    return chdtrc(len(fits) - 1, [deviance / factor, deviance])


def material_alarms(protocol, materials, tests):
    groups = PROTOCOLS[protocol]
    shares = 100 * (material_p(groups, [{}] * materials, [*TARGETS.values()], tests) <= 0.05).mean(
        2
    )
    rows = []
    for (name, target), calibrated, plain in zip(TARGETS.items(), *shares, strict=True):
        changes = [{}] * (materials - 1) + [DIFFERENCES.get(name, DIFFERENCES["n"])]
        power = 100 * (material_p(groups, changes, [target], tests // 8, seed=1)[0] <= 0.05).mean()
        rows.append(
            (protocol, materials, name, round(calibrated, 1), round(plain, 1), round(power))
        )
    return rows


def promised_power():
    """Take the median of what 40 fits of two equal materials promise, and test it."""
    setting = build_setting(*load_scenario({"truth": MATERIAL, "protocols": {"p": HELD}}))
    times = draw(setting.truth, setting.protocol(None), 80, setting.request).time.reshape(40, -1)
    sheet = {
        "material": np.repeat(["a", "b"], 12),
        "V (kV)": np.tile(np.repeat([70, 80, 90], 4), 2),
    }
    found = [simbench.fit(sheet | {"t (s)": t}, intervals="none")._materials for t in times]
    for key, name in {"n": "n", "shape": "shape", "life": "life at 80 kV"}.items():
        pairs = pd.concat(each.comparisons[key].pairs for each in found)
        needed, sought = pairs.specimens_needed.median(), pairs.sought.median()
        for size, gap in ((12, pairs.findable.median()), (3 * round(needed / 3), sought)):
            changes = {
                "n": [{"n": 12 - gap / 2}, {"n": 12 + gap / 2}],
                "shape": [{}, {"shape": 1.2 * gap}],
                "life": [{}, {"life": f"{1257 * gap} s"}],
            }[key]
            groups = {k: g | {"specimens": size // 3} for k, g in HELD.items()}
            p = material_p(groups, changes, [TARGETS[name]], 400, 100, 2)[0]
            yield name, size, round(gap, 2), round(100 * (p <= 0.05).mean())


def tables():
    cells = [
        (c, size, 2000 if c in CENSORING[:2] else 1000) for c in CENSORING for size in (5, 10, 30)
    ]
    limits = Parallel(-1)(delayed(coverage)(*cell) for cell in cells)
    cells = [(2, "none", "none", 4000), (4, "none", "none", 2000), (2, "at a value", "none", 1000)]
    cells += [(2, "none", other, 400) for other in list(OTHERS)[1:]]
    alarms = Parallel(-1)(delayed(weibull_alarms)(*cell) for cell in cells)
    cells = [(name, 2, 4000) for name in PROTOCOLS] + [("constant stress", 3, 4000)]
    materials = Parallel(-1)(delayed(material_alarms)(*cell) for cell in cells)
    return {
        "Coverage of weibull's 90 % limits (%); Monte-Carlo error 0.7 to 1": pd.DataFrame(
            limits, columns=["censoring", "specimens", "tests", "scale", "B10", "shape"]
        ),
        "Tests in which weibull reports a difference or a misfit (%), 12 specimens a group": (
            pd.DataFrame(
                alarms,
                columns=[
                    "groups",
                    "censoring",
                    "difference",
                    "tests",
                    "scales",
                    "shapes",
                    "misfit",
                ],
            )
        ),
        "Tests in which fit finds that materials of 12 specimens differ (%); 4,000 tests, and 500 "
        "for the power against n = 20, twice the shape or three times the life": pd.DataFrame(
            [row for rows in materials for row in rows],
            columns=["protocol", "materials", "in", "false alarms", "by chi-square", "power"],
        ),
        "Power (%) where fit promises four times in five; 400 tests": pd.DataFrame(
            promised_power(), columns=["in", "specimens", "difference or factor", "power"]
        ),
    }
