"""The contract of every estimator, and the conditions under which each is exact."""

import re
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simbench
from experiments.monte_carlo import ALLOWANCE, comparison, large_samples
from experiments.peer import surpyval_n, surpyval_rows
from experiments.reliability import PROFILES, check
from simbench.inference.characteristic import log_characteristic_times
from simbench.inference.contract import Status
from simbench.scenario import plugins
from simbench.scenario.document import dump
from simbench.scenario.document import read as read_document
from tests.helpers import (
    CHARGE,
    CONSTANT,
    KINDS,
    RAMPS,
    RATIO,
    STEP,
    WARM,
    assert_mean,
    each,
    estimate,
    keys_of,
    outcome_of,
    run,
    sample_of,
    setting_of,
)
from tests.inference.recovery import assert_recovers, standard_errors

ALL = plugins.built_in()
NO_SCATTER = {"shape": 1e9}
exponents = st.floats(4, 30)
few = settings(max_examples=8)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("censored", [False, True])
def test_the_contract(name, censored):
    stopped = each(STEP if name == "ramp_rate" else RATIO, specimens=3, stop={"stress": "80 kV"})
    groups = stopped if censored else STEP
    sample = sample_of(groups, {"space_charge": CHARGE}, 120, "profile")
    before, found = sample.time.copy(), estimate(name, sample)
    assert (sample.time == before).all()
    assert all(column.shape == (120,) for column in found.values())
    assert set(found["status"]) <= set(Status) - {Status.error, Status.not_applicable}
    assert np.isfinite(found["n"][found["status"] == Status.ok]).all()
    assert np.isnan(found["n"][found["status"] > Status.at_bound]).all()
    for rows in (slice(7, 8), slice(30, 50)):
        alone = estimate(name, sample.rows(rows))
        for key, column in found.items():
            np.testing.assert_array_equal(alone[key], column[rows])


@pytest.mark.parametrize("name", ALL)
def test_no_failures_is_a_status_and_no_number(name):
    sample = sample_of(
        each(STEP, stop={"time": "3 min"}), {"life": "1e9 s", "space_charge": CHARGE}, 3
    )
    found = estimate(name, sample)
    assert (found["status"] == Status.too_few_failures).all()
    assert np.isnan(found["n"]).all()


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("group", "reason"),
    [
        ({"constant": "80 kV"}, "one constant stress"),
        ({"constant": "80 kV", "rise": "1 kV/s"}, "one constant stress"),
        ({"ramp": {"rate": "1 kV/s"}}, "one ramp rate"),
        (
            {
                "segments": [
                    {"ramp_to": "50 kV", "over": "50 s"},
                    {"ramp_to": "150 kV", "over": "100 s"},
                ]
            },
            "one ramp rate",
        ),
    ],
)
def test_a_protocol_that_cannot_identify_n_is_named(name, group, reason):
    sample = sample_of({k: {"specimens": 6, **group} for k in "ab"}, {"space_charge": CHARGE}, 2)
    outcome = outcome_of(name, sample)
    assert reason in outcome.note
    assert (outcome.values["status"] == Status.not_identifiable).all()
    assert "n" not in outcome.values


def test_the_calls_of_the_first_releases_mle_still_work():
    core = import_module("simbench.core")
    sample = sample_of(replicates=3)
    fit = core.fit.fit(sample, core.likelihood_estimates.choose_model(sample))
    assert fit.best.value.tolist() == estimate("mle", sample)["log_likelihood"].tolist()


def test_a_known_shape_lets_one_ramp_identify_n():
    ramp = {"a": {"specimens": 500, "ramp": {"rate": "1 kV/s"}}}
    assert_recovers({"n": 13.4}, ramp, (), 50, options={"shape": 0.83})


def test_a_change_of_unit_changes_nothing(tmp_path):
    keys = keys_of(STEP, {"space_charge": CHARGE}, replicates=40)
    text = re.sub(r"(\d+) kV(?!/)", r"\g<1>000 V", dump(keys)).replace("1 kV/s", "60 kV/min")
    (tmp_path / "other.yaml").write_text(
        text.replace("1257 s", "20.95 min").replace("25 min", "1500 s")
    )
    scaled = dump(keys).replace("kV", "V/mil").replace("1257 s", "1257 ms").replace("/s", "/ms")
    (tmp_path / "scaled.yaml").write_text(
        re.sub(r"(\d+) min", lambda m: f"{60 * int(m[1])} ms", scaled).replace("60 s", "60 ms")
    )
    plain = run(keys).estimates
    assert run("other.yaml", "b").estimates.equals(plain)
    np.testing.assert_allclose(
        run(read_document("scaled.yaml").data, "c").estimates.n, plain.n, rtol=1e-6
    )


@given(exponents, st.sampled_from([CONSTANT, RAMPS]))
def test_laghari_is_exact_at_constant_stress_and_on_ramps(n, groups):
    # On ramps, t ∝ V / rate and V^(n+1) ∝ rate, so t ∝ V^-n.
    assert estimate("laghari", sample_of(groups, NO_SCATTER | {"n": n}))["n"] == pytest.approx(
        n, rel=1e-5
    )


@given(exponents)
def test_ramp_rate_is_exact_on_ramps_from_zero(n):
    found = estimate("ramp_rate", sample_of(RAMPS, NO_SCATTER | {"n": n}))
    assert (found["n"][0], found["life"][0]) == pytest.approx((n, 1257), rel=1e-5)


def test_ramp_rate_takes_equal_steps_as_ramps_and_no_others():
    fine = {
        dwell: {"specimens": 2, "step": {"start": "10 V", "increment": "10 V", "dwell": dwell}}
        for dwell in ("0.1 s", "10 s")
    }
    assert estimate("ramp_rate", sample_of(fine, NO_SCATTER))["n"] == pytest.approx(13.4, abs=0.01)
    assert "equal steps" in outcome_of("ramp_rate", sample_of(RATIO)).note


def test_last_step_is_the_constant_stress_fit_to_the_last_steps():
    sample = sample_of(each(STEP, stop={"stress": "95 kV"}))
    dwell = np.repeat([60, 300, 1500], 6)
    steps = np.ceil(sample.time[0] / (dwell + 5) - 1e-9) - 1
    as_held = {
        "voltage (kV)": 50 + 5 * steps,
        "time (s)": sample.time[0] - steps * (dwell + 5),
        "failed": sample.failed[0],
    }
    assert not sample.failed.all()
    plain = simbench.fit(as_held, intervals="none").estimates.n["mle"]
    assert estimate("last_step", sample)["n"] == pytest.approx(plain, rel=1e-6)


def test_last_step_stays_far_too_low_with_many_specimens():
    found = estimate("last_step", sample_of(each(STEP, specimens=500), replicates=20))["n"]
    assert found.mean() + 4 * found.std() / np.sqrt(found.size) < 0.8 * 13.4


@given(exponents, st.integers(3, 6), st.integers(1, 4))
def test_chen_wang_is_exact_when_failure_comes_as_a_step_ends(n, steps, more):
    def group(count):
        dwell = 1257 / sum((50 * 1.1**k / 80) ** n for k in range(count)) * (1 - 1e-5)
        return {"specimens": 3, "ratio": {"start": "50 kV", "factor": 1.1, "dwell": f"{dwell!r} s"}}

    sample = sample_of({"a": group(steps), "b": group(steps + more)}, NO_SCATTER | {"n": n})
    assert estimate("chen_wang", sample)["n"] == pytest.approx(n, rel=1e-5)


@given(exponents, st.sampled_from(list(KINDS)), st.sampled_from(["sum", "var"]))
def test_line_distance_is_exact_without_scatter(n, kind, criterion):
    sample = sample_of(KINDS[kind], NO_SCATTER | {"n": n})
    found = estimate("line_distance", sample, range=[3, 50], criterion=criterion)
    assert found["n"] == pytest.approx(n, abs=0.01)


def literal_scan(sample, replicate, criterion):
    """Liu's equations 4 and 7 to 9, as printed."""
    n, logs = np.arange(500, 5001) / 100, []
    for group, time in zip(
        sample.protocol.groups, np.exp(log_characteristic_times(sample)[:, replicate]), strict=True
    ):
        done, into = divmod(time, group.profile.dwell + 5)
        level = 50 + 5 * done
        top, last = level + max(into - group.profile.dwell, 0), min(into, group.profile.dwell)
        held = sum(group.profile.dwell * (50 + 5 * k) ** n for k in range(int(done)))
        logs.append(np.log(held + last * level**n + (top ** (n + 1) - 50 ** (n + 1)) / (n + 1)))
    gaps = np.array([abs(a - b) for k, a in enumerate(logs) for b in logs[:k]]) / np.sqrt(n**2 + 1)
    return n[(gaps.sum(axis=0) if criterion == "sum" else (gaps**2).sum(axis=0)).argmin()]


@few
@given(
    exponents,
    st.floats(0.4, 3),
    st.lists(st.integers(10, 3000), min_size=2, max_size=5, unique=True),
    st.sampled_from(["sum", "var"]),
)
def test_line_distance_equals_the_literal_scan(n, shape, dwells, criterion):
    groups = {
        str(t): {"specimens": 4, "step": STEP["1min"]["step"] | {"dwell": f"{t} s"}} for t in dwells
    }
    sample = sample_of(groups, {"n": n, "shape": shape}, 40)
    found = estimate("line_distance", sample, criterion=criterion)["n"]
    assert found.tolist() == [literal_scan(sample, k, criterion) for k in range(40)]


@few
@given(exponents, st.sampled_from(list(KINDS)))
def test_space_charge_is_exact_with_many_specimens(n, kind):
    truth = {
        "n": n,
        "space_charge": CHARGE | {"interval": "5 s"},
        "at": {"stress": "80 kV", "thickness": "0.3 mm"},
    }
    groups = each(KINDS[kind], specimens=300)
    found = estimate("space_charge", sample_of(groups, truth, 16))
    sd = standard_errors(setting_of(groups, truth))["n"] / 1.178
    # Noise widens the Weibull fit of the RMS readings, most for short lives: a bias below 2 %.
    assert_mean(found["n"], n / 1.178, 0.02 * n if kind == "constant" else 0, sd=sd)
    assert found["rotation"].mean() == pytest.approx(1.178, abs=0.02)
    log_c = np.log(1257) + n * np.log(80 / 0.3)
    log_cr = np.log(1257) + n / 1.178 * np.log(1.2 * 80 / 0.3)
    assert found["alpha"].mean() == pytest.approx(log_c / log_cr, abs=0.02)


@settings(max_examples=20)
@given(
    st.sampled_from(list(PROFILES)),
    st.integers(3, 12),
    st.floats(0.4, 8),
    st.sampled_from([0, 0.4, 0.8]),
    st.integers(0, 99),
)
def test_mle_is_never_beaten_by_a_dense_grid(kind, specimens, shape, censored, seed):
    found = check(kind, specimens, shape, censored, 40, seed)
    assert found["largest_shortfall"] < 1e-6
    assert found["of_those_not_ok"] == 0


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("stop", [{}, {"stop": {"stress": "85 kV"}}])
def test_mle_agrees_with_surpyval(stop):
    groups = {
        k: {"specimens": 8, "step": {"start": "50 kV", "increment": "5 kV", "dwell": k}, **stop}
        for k in ("1 min", "25 min")
    }
    sample = sample_of(groups, replicates=6)
    assert sample.failed.all() != bool(stop)
    peer = [surpyval_n(surpyval_rows(sample, k)) for k in range(6)]
    assert estimate("mle", sample)["n"] == pytest.approx(peer, abs=2e-3)


@pytest.mark.parametrize("name", ["chen_wang", "line_distance"])
def test_a_characteristic_time_far_up_a_staircase_gives_no_n(name):
    sample = sample_of(replicates=2)
    first = sample.group == 0
    time, failed = sample.time.copy(), sample.failed.copy()
    time[0, first], failed[0, first] = 600, False
    time[0, 0], failed[0, 0] = 60, True
    sample = replace(sample, time=time, failed=failed)
    assert np.exp(log_characteristic_times(sample)[0, 0]) > 20 * 600
    assert estimate(name, sample)["status"].tolist() == [Status.not_identifiable, Status.ok]


def test_methods_without_a_temperature_term_say_so():
    groups = STEP | {"hot": STEP["1min"] | {"temperature": "50 degC"}}
    sample = sample_of(groups, WARM, 2)
    for name in ("laghari", "chen_wang", "line_distance"):
        assert "temperature" in outcome_of(name, sample).note
    assert "staircase" in outcome_of("chen_wang", sample_of(RAMPS)).note
    assert "PEA" in outcome_of("space_charge", replace(sample, readings=None)).note


def test_the_monte_carlo_table_is_reproduced():
    # The MLE's Monte-Carlo errors at 30,000 replicates, from results/experiments/monte_carlo.md.
    errors = {"bias": 0.02, "rmse": 0.05, "q05": 0.02, "median": 0.02, "q95": 0.11}
    table = comparison(6000)
    tolerance = table.measure.map(ALLOWANCE) + 3 * table.measure.map(errors) * np.sqrt(5)
    agrees = table.agrees & ((table.found - table.expected).abs() <= tolerance)
    assert agrees.all(), table[~agrees]


def test_biases_that_more_specimens_do_not_cure():
    table = large_samples(60)
    error = standard_errors(setting_of(each(STEP, specimens=3000)))["n"] / np.sqrt(60)
    assert ((table.bias - table.expected).abs() < 4 * error + 0.02).all(), table
