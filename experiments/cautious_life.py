"""How often the cautious B10 life at 30 kV is below the true one, and what it costs.

Each law has Liu's n, shape and life at 80 kV. There are 4,000 replicates, so the Monte-Carlo error
of a share near 96 % is 0.3 points. The ordinary limit is the lower end of the profile interval. The
wide test holds 12 specimens at each of 35, 65 and 110 kV, and so can reject a law.

The test that `fit` names for ruling out the exponential law is then added to Liu's own results,
2,000 times, on the power law as fitted to those.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import simbench
from experiments.common import BEST_PLAN, HELD, LIU, SCENARIOS, TRUTH, run
from simbench.inference.calibration import resample
from simbench.inference.cautious import RIVAL_LAWS, LawFits
from simbench.model.arrays import stream
from simbench.model.distributions import draw_z
from simbench.model.profiles import Constant
from simbench.model.protocol import Group, Protocol
from simbench.model.sample import Sample

WIDE = {level: {"specimens": 12, "constant": level} for level in ("35 kV", "65 kV", "110 kV")}
PROTOCOLS = LIU | {"constant_stress": HELD, "best_plan": BEST_PLAN, "wide": WIDE}


def under(law):
    result = run(
        estimates=True,
        replicates=4000,
        truth=TRUTH | {"law": law},
        protocols=PROTOCOLS,
        estimators=["mle", {"mle": {"law": law, "label": "own"}}],
        intervals="profile",
        service={"stress": "30 kV", "quantile": "10 %"},
    )
    truth = result.summary.query("parameter == 'ln_service_life'").truth.iloc[0]
    lower = result.estimates.query("status == 'ok'").groupby(
        ["estimator", "protocol"], observed=True
    )
    lower, rows = lower.ln_service_life_lower, result.protocols.set_index("protocol")
    columns = {
        "truth": law,
        "holds (%)": (100 * rows.cautious_holds).round(1),
        "median share": rows.cautious_share,
        "the true law's ordinary limit": np.exp(lower.median()["own"] - truth),
        "the power law's holds (%)": lower.apply(lambda v: 100 * (v <= truth).mean())["mle"].round(
            1
        ),
    }
    return pd.DataFrame(columns, index=rows.index).reset_index()


def rejections(result, replicates):
    """The share of the named tests that rule their law out, together with the data so far."""
    forecast = result._findings.forecast
    test, sample = forecast.ruling_out, forecast.laws.sample
    truth = forecast.laws.fits[RIVAL_LAWS.index(forecast.gentler_law)]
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
    header = ["Liu's data", "specimens at each stress", "longest life (d)", "rules it out (%)"]
    return {
        "The cautious B10": pd.concat(map(under, RIVAL_LAWS)),
        "The test that rules out a law": pd.DataFrame(rows, columns=header),
    }
