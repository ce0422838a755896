"""How often the cautious B10 life at 30 kV is below the true one, and what it costs.

Each law has Liu's n, shape and life at 80 kV; a steep start keeps those of the long lives. There
are 4,000 replicates, so the Monte-Carlo error of a share near 96 % is 0.3 points. The ordinary
limit is the lower end of the profile interval. The wide test holds 12 specimens at each of 35, 65
and 110 kV, and so can reject a law. `advise` has Liu's budget and one cell.

The test that `fit` names for ruling out the exponential law is then added to Liu's own results,
2,000 times, on the power law as fitted to those.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import simbench
from experiments.common import BEST_PLAN, HELD, LIU, SCENARIOS, TRUTH, scenario
from simbench.engine.batch import Batch, Experiment
from simbench.inference.calibration import resample
from simbench.inference.cautious import RIVAL_LAWS, LawFits
from simbench.inference.intervals import for_quantile, likelihood_ratio
from simbench.inference.likelihood_estimates import choose_model
from simbench.model.arrays import stream
from simbench.model.distributions import draw_z
from simbench.model.life_laws import LAWS, STEEP_START
from simbench.model.life_model import LOG_LIFE
from simbench.model.profiles import Constant
from simbench.model.protocol import Conditions, Group, Protocol
from simbench.model.sample import Sample
from simbench.scenario.build import build_setting
from simbench.scenario.load import load_scenario

WIDE = {level: {"specimens": 12, "constant": level} for level in ("35 kV", "65 kV", "110 kV")}
PROTOCOLS = LIU | {"constant_stress": HELD, "best_plan": BEST_PLAN, "wide": WIDE}
PROTOCOLS["advise"] = scenario("adaptive")["adaptive"]["one_by_one"]
SERVICE = Conditions(30e3)


def samples(test, law, replicates):
    """The truth, and batches of tests on it. `test` is a budget, or the groups of a protocol."""
    block = "adaptive" if "specimens" in test else "protocols"
    setting = build_setting(*load_scenario({"truth": TRUTH, block: {"p": test}}))
    experiment = Experiment.of(setting, setting.simulated["p"])
    experiment = replace(experiment, truth=replace(experiment.truth, law=law))
    size = min(replicates, 1000)
    batches = (Batch(experiment, first, size) for first in range(0, replicates, size))
    return experiment.truth, [batch.sample() for batch in batches]


def log_shares(test, law, replicates):
    """ln of each limit over the true B10, where `mle` is ok."""
    truth, batches = samples(test, law, replicates)
    parts = []
    for sample in batches:
        laws = LawFits.of(sample, choose_model(sample))
        lower = laws.lower_limits([SERVICE], 0.1)
        three = LawFits(sample, laws.fits[:3], laws.deviance[:3])
        true_fit = next(fit for fit in laws.fits if fit.model.law == law)
        at_service = for_quantile(true_fit, true_fit.model.covariates_at(SERVICE), 0.1)
        limits = {
            "cautious": laws.cautious(lower)[0],
            "three laws": three.cautious(lower[:3])[0],
            "ordinary": likelihood_ratio(at_service, LOG_LIFE, sides=[-1])[0],
        }
        parts.append(pd.DataFrame(limits)[laws.fits[0].status == 0])
    return pd.concat(parts) - truth.log_quantile(SERVICE, 0.1)


def row(name, law):
    limits = log_shares(PROTOCOLS[name], law, 4000)
    holds, share = (100 * (limits.dropna() <= 0).mean()).round(1), np.exp(limits.median())
    return {
        "protocol": name,
        "truth": law.name,
        "holds (%)": holds["cautious"],
        "median share": share["cautious"],
        "not given (%)": round(100 * limits.cautious.isna().mean(), 2),
        "without the steep start: holds (%)": holds["three laws"],
        "and its share": share["three laws"],
        "the true law's ordinary limit": share["ordinary"],
    }


def rejections(result, replicates):
    """The share of the named tests that rule their law out, together with the data so far."""
    forecast = result._findings.forecast
    test, sample = forecast.ruling_out, forecast.laws.sample
    truth = forecast.gentler_fit
    groups = tuple(Group(str(v), test.specimens, Constant(v)) for v in test.stresses)
    size = (1, 3 * test.specimens)
    planned = Sample(Protocol("", groups), np.ones(size), np.ones(size, bool), sample.request)
    z = draw_z(truth.model.distribution, stream("ruling out"), (1, replicates, size[1]))
    new = resample(planned, truth.model, truth.params, z)
    time, failed = (
        np.hstack([np.repeat(getattr(sample, name), replicates, axis=0), getattr(new, name)])
        for name in ("time", "failed")
    )
    both = Sample(
        replace(sample.protocol, groups=sample.protocol.groups + groups),
        time,
        failed,
        sample.request,
    )
    return 1 - LawFits.of(both, truth.model).kept[RIVAL_LAWS.index(forecast.cautious["law"])].mean()


def fit_of_liu(protocol):
    data = SCENARIOS / "data"
    keywords = {"protocol": protocol, "service": "30 kV", "intervals": "none"}
    return simbench.fit(data / f"liu_{protocol}.csv", data / "liu.yaml", **keywords)


def tables():
    rows = [
        (protocol, test.specimens, test.life / 86400, round(100 * rejections(result, 2000), 1))
        for protocol in ("all", *LIU)
        for result in [fit_of_liu(protocol)]
        for test in [result._findings.forecast.ruling_out]
    ]
    laws = [*(LAWS[name] for name in RIVAL_LAWS), STEEP_START]
    jobs = (delayed(row)(name, law) for law in laws for name in PROTOCOLS)
    header = ["Liu's data", "specimens at each stress", "longest life (d)", "rules it out (%)"]
    return {
        "The cautious B10": pd.DataFrame(Parallel(-1)(jobs)),
        "The test that rules out a law": pd.DataFrame(rows, columns=header),
    }
