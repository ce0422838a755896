"""Thresholds, knees and an n that falls with heat: how well `fit` finds each.

Every truth has a shape of 2, and a life of 1257 s at 80 kV. The threshold is at 48 kV, with an n of
6 at 80 kV. The knee is at 68 kV, with an n of 20 below it and 7 above. Under heat, n falls from 12
at 40 °C to 8 at 80 °C, with an activation energy of 0.8 eV. The B10 life is at 52 kV, and at 70 °C.

A test of a bend has 40 specimens: 8 held at each of five voltages, or 10 on each of four ramps or
staircases. A test of heat has 12 at each of 40, 60 and 80 °C, on two of those profiles.

Intervals are calibrated ones, with 50 simulated tests behind each in place of `fit`'s 500 or more.
The Monte-Carlo error of a coverage is 0.9 points under a bend, and 0.4 under heat. That of a false
alarm is 0.5 points or less. For the bend, each test is repeated once on its own fit, and the
repeats together give the cut-off (Giacomini, Politis and White 2013).
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import chdtrc

from simbench.inference.bend_evidence import bend_deviance, possible_bends
from simbench.inference.by_temperature import by_temperature
from simbench.inference.calibration import resample
from simbench.inference.comparison import equality_tests
from simbench.inference.likelihood_estimates import choose_model, interval_estimates
from simbench.inference.maximum_likelihood import maximum_likelihood
from simbench.model.arrays import stream
from simbench.model.distributions import draw_z
from simbench.model.draw import draw
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario

MATERIAL = {"shape": 2, "life": "1257 s", "at": {"stress": "80 kV"}}
TRUTHS = {
    "power": MATERIAL | {"n": 7},
    "threshold": MATERIAL | {"n": 6, "threshold": "48 kV"},
    "knee": MATERIAL | {"n": 7, "knee": {"stress": "68 kV", "n_below": 20}},
}
MILD = {
    "a threshold at 30 kV": MATERIAL | {"n": 6, "threshold": "30 kV"},
    "a knee from 10 to 7": MATERIAL | {"n": 7, "knee": {"stress": "68 kV", "n_below": 10}},
}
WARM = MATERIAL | {
    "at": {"stress": "80 kV", "temperature": "60 degC"},
    "activation_energy": "0.8 eV",
}
FALLING = WARM | {"n": {"polynomial_degC": [16, -0.1]}}
PROFILES = {
    "holds": [
        {"constant": f"{level} kV", "stop": {"time": "1 year"}} for level in (55, 62, 70, 80, 92)
    ],
    "ramps": [{"ramp": {"rate": f"{rate} V/s"}} for rate in (0.02, 0.5, 20, 1000)],
    "steps": [
        {"step": {"start": "50 kV", "increment": "5 kV", "dwell": f"{dwell} s"}}
        for dwell in (300_000, 10_000, 300, 10)
    ],
}
SERVICE = {"stress": "52 kV", "quantile": "10 %"}


def groups_of(kind, specimens=40):
    profiles = PROFILES[kind]
    return {
        str(k): keys | {"specimens": specimens // len(profiles)} for k, keys in enumerate(profiles)
    }


def heated_groups_of(kind, specimens=6):
    return {
        f"{degrees} {k}": PROFILES[kind][k]
        | {"specimens": specimens, "temperature": f"{degrees} degC"}
        for degrees in (40, 60, 80)
        for k in (1, -1)
    }


def drawn(truth, groups, count, **keys):
    setting = build_setting(*load_scenario({"truth": truth, "protocols": {"p": groups}, **keys}))
    request = replace(setting.request, draws=50)
    return setting.truth, draw(setting.truth, setting.protocol(None), count, request)


def covers(estimates, prefix, value):
    lower, upper = estimates[f"{prefix}lower"], estimates[f"{prefix}upper"]
    is_given = ~np.isnan(lower + upper) | (np.isinf(lower) & np.isinf(upper))
    return round(100 * ((lower <= value) & (value <= upper))[is_given].mean(), 1)


def bend_coverage(law, kind, count=600):
    keys = {"intervals": "calibrated", "service": SERVICE}
    truth, sample = drawn(TRUTHS[law], groups_of(kind), count, **keys)
    fit = maximum_likelihood(sample, choose_model(sample, law=law))
    estimates, targets = interval_estimates(sample, fit), truth.targets(truth.at, None)
    row = {"truth": law, "test": kind, "not ok (%)": round(100 * (fit.status != 0).mean(), 1)}
    row["the bend"] = covers(estimates, f"{law}_", targets[law])
    row["n"] = covers(estimates, "", targets.get("n_below", targets["n"]))
    row["n above"] = covers(estimates, "n_above_", targets["n_above"]) if law == "knee" else np.nan
    log_life = truth.log_quantile(sample.request.service.conditions, 0.1)
    return row | {"B10": covers(estimates, "ln_service_life_", log_life)}


def heat_coverage(kind, count=3000):
    keys = {"intervals": "calibrated", "service": SERVICE | {"temperature": "70 degC"}}
    truth, sample = drawn(FALLING, heated_groups_of(kind), count, **keys)
    row = {"test": kind}
    for kelvin, part in by_temperature(sample).items():
        part = part.with_request(service=None)
        estimates = interval_estimates(part, maximum_likelihood(part, choose_model(part)))
        row[f"n at {kelvin - 273.15:.0f} °C"] = covers(estimates, "", truth.n(kelvin))
    fit = maximum_likelihood(sample, choose_model(sample, n_of_temperature="linear"))
    log_life = truth.log_quantile(sample.request.service.conditions, 0.1)
    return row | {"B10": covers(interval_estimates(sample, fit), "ln_service_life_", log_life)}


def bend_alarms(truth, groups, count):
    """The share of tests that show a bend at 5 %, and the share that chi-square would give."""
    sample = drawn(truth, groups, count)[1]
    model = choose_model(sample)
    laws = possible_bends(sample, model)
    z = draw_z(model.distribution, stream("bends"), (count, 1, sample.group.size))
    repeats = resample(sample, model, maximum_likelihood(sample, model).params, z)
    deviance = bend_deviance(sample, model, laws)
    cutoff = np.nanquantile(bend_deviance(repeats, model, laws), 0.95)
    return (deviance > cutoff).mean(), (chdtrc(2, deviance) <= 0.05).mean()


def heat_alarms(truth, groups, count, draws=100):
    """The share of tests in which n seems to change, and the share that chi-square would give."""
    parts = list(by_temperature(drawn(truth, groups, count)[1]).values())
    fits = [maximum_likelihood(part, choose_model(part)) for part in parts]
    (deviance,), (factor,) = equality_tests(parts, fits, [0], draws)
    return tuple(
        (chdtrc(len(parts) - 1, each) <= 0.05).mean() for each in (deviance / factor, deviance)
    )


def bend_row(kind):
    false, plain = bend_alarms(TRUTHS["power"], groups_of(kind), 4000)
    truths = {f"the {law}": TRUTHS[law] for law in ("threshold", "knee")} | MILD
    power = {name: bend_alarms(truth, groups_of(kind), 400)[0] for name, truth in truths.items()}
    return _row(kind, {"false alarms": false, "by chi-square": plain} | power)


def heat_row(kind):
    false, plain = heat_alarms(WARM | {"n": 10}, heated_groups_of(kind), 3000)
    power = heat_alarms(FALLING, heated_groups_of(kind), 400)[0]
    return _row(kind, {"false alarms": false, "by chi-square": plain, "n from 12 to 8": power})


def _row(kind, shares):
    return {"test": kind} | {name: round(100 * share, 1) for name, share in shares.items()}


def tables():
    jobs = {
        "Coverage under a bend (%)": [
            delayed(bend_coverage)(law, kind) for law in ("threshold", "knee") for kind in PROFILES
        ],
        "Coverage under heat (%)": [delayed(heat_coverage)(kind) for kind in PROFILES],
        "How often a bend is found (%)": [delayed(bend_row)(kind) for kind in PROFILES],
        "How often n is found to change with heat (%)": [
            delayed(heat_row)(kind) for kind in PROFILES
        ],
    }
    return {title: pd.DataFrame(Parallel(-1)(rows)) for title, rows in jobs.items()}
