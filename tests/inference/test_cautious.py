"""The cautious life, and the statuses of likelihoods without a single maximum."""

import numpy as np
import pytest

from experiments import wrong_ok
from experiments.cautious_life import PROTOCOLS, WIDE, log_shares
from experiments.common import BEST_PLAN
from simbench.inference.cautious import RIVAL_LAWS, LawFits
from simbench.inference.contract import Status
from simbench.inference.intervals import for_quantile, likelihood_ratio
from simbench.inference.likelihood_estimates import choose_model
from simbench.model.life_laws import STEEP_START, STRAIGHT_LAWS
from simbench.model.life_model import LOG_LIFE
from simbench.model.protocol import Conditions
from tests.helpers import RAMPS, STEP, each, estimate, sample_of, setting_of
from tests.inference.recovery import assert_recovers

SERVICE = Conditions(30e3)


def cautious(groups, law, replicates=1000):
    sample = sample_of(groups, {"law": law}, replicates)
    laws = LawFits.of(sample, choose_model(sample))
    truth = setting_of(groups, {"law": law}).truth.log_quantile(SERVICE, 0.1)
    return laws, laws.cautious(laws.lower_limits([SERVICE], 0.1))[0] - truth, truth


@pytest.mark.parametrize("law", [law.name for law in STRAIGHT_LAWS])
def test_each_law_is_drawn_and_fitted_back(law):
    groups = each(STEP | RAMPS, specimens=60)
    assert_recovers({"n": 13.4, "life": 1257}, groups, {"law": law}, 60, options={"law": law})


@pytest.mark.parametrize("law", RIVAL_LAWS)
@pytest.mark.parametrize("groups", [BEST_PLAN, WIDE], ids=["best plan", "wide"])
def test_the_cautious_life_holds_under_each_law(groups, law):
    excess = cautious(groups, law)[1]
    assert (excess <= 0).mean() >= 0.95 - 2 * np.sqrt(0.95 * 0.05 / excess.size)


@pytest.mark.parametrize("test", ["constant_ratio", "best_plan", "advise"])
def test_the_cautious_life_holds_after_a_steep_start(test):
    limits = log_shares(PROTOCOLS[test], STEEP_START, 400)
    holds = (limits <= 0).mean()
    assert holds["cautious"] >= 0.95 - 2 * np.sqrt(0.95 * 0.05 / 400) > holds["three laws"]


def test_under_the_exponential_law_it_is_near_the_ordinary_limit():
    laws, excess, truth = cautious(STEP, "exponential", 200)
    fit = laws.fits[RIVAL_LAWS.index("exponential")]
    ordinary = likelihood_ratio(for_quantile(fit, fit.model.covariates_at(SERVICE), 0.1), LOG_LIFE)
    assert 0.5 < np.exp(np.nanmedian(excess + truth - ordinary[0])) < 1


def test_a_test_that_rejects_a_law_earns_a_higher_limit():
    (wide, high, _), (narrow, low, _) = (cautious(g, "power", 200) for g in (WIDE, BEST_PLAN))
    exponential = RIVAL_LAWS.index("exponential")
    assert wide.kept[exponential].mean() < 0.1 < 0.9 < narrow.kept[exponential].mean()
    assert np.median(high) > np.median(low) + np.log(100)


def test_a_correction_that_leaves_the_range_is_at_its_bound():
    sample = sample_of(STEP, replicates=200)
    plain, corrected = (estimate(name, sample, range=[12, 60]) for name in ("mle", "mle_corrected"))
    assert (corrected["n"][corrected["status"] == Status.ok] > 12).all()
    assert ((plain["status"] == Status.ok) & (corrected["status"] == Status.at_bound)).any()


def test_the_search_finds_no_wrong_ok_unless_a_plateau_is_overlooked(monkeypatch):
    def wrong():
        return [row for row in wrong_ok.check("inspections", "steps", 3, 5, 4, 1) if row[-1]]

    assert not wrong()
    overlooked = "simbench.inference.maximum_likelihood.reaches_plateau"
    monkeypatch.setattr(overlooked, lambda plateau, _: np.zeros(plateau.size, dtype=bool))
    assert wrong()
