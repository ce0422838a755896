"""`fit` on a sheet that names modes of failure."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize

import simbench
from simbench.fitting.analysis.cautious_figures import Cautious
from simbench.fitting.analysis.prediction import Predictor
from simbench.inference.cautious import LawFits

HOURS = {
    30: "160 void|305 void|342 void|410 tree|520 void|655 void|790 tree|1140 void",
    40: "31 void|58 tree|66 tree|83 void|97 void|104 tree|131 tree|150 void",
    50: "4.4 void|5.1 tree|7.3 tree|9 void|10.2 tree|11.5 tree|13 tree|16 tree",
}
SHEET = pd.DataFrame(
    [
        (kv, float(cell.split()[0]), cell.split()[1])
        for kv, cells in HOURS.items()
        for cell in cells.split("|")
    ],
    columns=["Voltage (kV)", "Time (h)", "Failure mode"],
)
KV, TIME, MODE = (SHEET[column].to_numpy() for column in SHEET)
SLOTS = ((0, "void"), (3, "tree"))  # where each mode's parameters start


@pytest.fixture(autouse=True)
def few_simulations(monkeypatch):
    monkeypatch.setattr("simbench.fitting.analysis.materials.COMPARISON_DRAWS", 50)
    monkeypatch.setattr("simbench.fitting.analysis.repeats.Repeats.of", lambda *_: None)
    monkeypatch.setattr("simbench.fitting.analysis.inputs.CALIBRATION_DRAWS", 20)
    monkeypatch.setattr("simbench.fitting.analysis.forecast.supporting_test", lambda *_: None)
    monkeypatch.setattr("simbench.fitting.analysis.forecast.ruling_out", lambda *_: None)


def fit(frame=SHEET, intervals="profile", **options):
    return simbench.fit(frame, intervals=intervals, **options)


def with_modes(modes):
    return SHEET.assign(**{"Failure mode": modes})


def misfit(p, mode):
    """Of (n, ln shape, ln life in hours at 40 kV), with the other mode's failures censored."""
    z = np.exp(p[1]) * (np.log(TIME) + p[0] * np.log(KV / 40) - p[2])
    return np.exp(z).sum() - (p[1] + z)[mode == MODE].sum()


def by_scipy():
    """The parameters of void, and then those of tree."""
    return np.hstack([minimize(misfit, [8, 0, 5], (mode,)).x for mode in ("void", "tree")])


def hazard(p, kv, hours):
    n, log_shape, log_life = p.reshape(2, 3).T
    return np.exp(np.exp(log_shape) * (np.log(hours) + n * np.log(kv / 40) - log_life)).sum()


def log_b10(p, kv, size=1):
    return brentq(lambda y: size * hazard(p, kv, np.exp(y)) + np.log(0.9), -30, 40, xtol=1e-13)


def test_each_mode_and_all_together_against_scipy(monkeypatch):
    # The shares of each mode alone are slow, and are tested elsewhere.
    monkeypatch.setattr(Cautious, "share_failed", lambda *_: np.nan)
    monkeypatch.setattr(Predictor, "share_failed", lambda *_: np.full(3, np.nan))
    options = {"failed_by": "200h", "qualify": "5 35kV 10h", "design_life": "300h"}
    result = fit(service="28kV", size_ratio=3, **options)
    found, p = result.to_dict(), by_scipy()
    assert [result.modes[mode].n["mle"] for mode in ("void", "tree")] == pytest.approx(p[::3], 1e-4)
    service = found["all_modes"]["all"]["service"]
    b10 = result.all_modes.set_index("measure").loc["B10"]
    assert b10.life / 3600 == pytest.approx(np.exp(log_b10(p, 28, 3)), 1e-4)
    (share,) = service["failed_by"]
    assert share["share"] == pytest.approx(1 - np.exp(-3 * hazard(p, 28, 200)), 1e-3)
    assert share["lower"] < share["share"] < share["upper"] < share["cautious"]
    passing = found["all_modes"]["all"]["qualification"]
    assert passing["chance"] == pytest.approx(np.exp(-15 * hazard(p, 35, 10)), 1e-4)
    assert passing["cautious"] < passing["lower"] < passing["chance"] < passing["upper"]
    stress = service["stress_for_design_life"] / 1e3
    assert log_b10(p, stress, 3) == pytest.approx(np.log(300), abs=1e-3)
    of_modes = [mode["service"]["cautious"] for mode in found["modes"].values()]
    assert b10.cautious < min(b10.lower, *(each["B10"] for each in of_modes))
    lowest = min(each["stress_for_design_life"] for each in of_modes)
    assert 0.8 * lowest < service["cautious_stress_for_design_life"] < lowest
    assert "In service, void sets the life" in result.answer

    # The limits are the extremes of B10 over the region of the two modes' joint likelihood.
    def room(q):
        lost = sum(misfit(q[k : k + 3], m) - misfit(p[k : k + 3], m) for k, m in SLOTS)
        return stats.chi2.ppf(0.95, 1) - 2 * lost

    for side, limit in ((1, b10.lower), (-1, b10.upper)):
        constraint = {"type": "ineq", "fun": room}
        bounds = [(each - k, each + k) for each, k in zip(p, [4, 1, 1] * 2, strict=True)]
        end = minimize(
            lambda q, s=side: s * log_b10(q, 28, 3), p, bounds=bounds, constraints=constraint
        )
        assert np.log(limit / 3600) == pytest.approx(side * end.fun, abs=0.02)


def test_an_open_limit_of_one_mode_leaves_that_of_all_together_open(monkeypatch):
    """As where a threshold is at its bound, which can leave some quantiles' limits closed."""

    def open_from_b10(laws, states, shares, bartlett):
        return np.where(shares > 0.09, -np.inf, 10 + np.log(shares))

    together = fit(SHEET, "none")._modes.materials[0].at_reference
    monkeypatch.setattr(LawFits, "lowest_limit", open_from_b10)
    laws = [LawFits.of(each.sample, each.fit.model) for each in together.predictors.values()]
    assert replace(together, laws=laws).lives.cautious["B10"] == 0


def test_lognormal_survivals_multiply():
    found = fit(distribution="lognormal", intervals="none").to_dict()
    life, survival = found["all_modes"]["all"]["life"], 1.0
    for mode in found["modes"].values():
        mle = mode["estimators"]["mle"]
        z = np.log(life / mle["life"]) / mle["sigma"] + stats.norm.ppf(1 - np.exp(-1))
        survival *= stats.norm.sf(z)
    assert survival == pytest.approx(np.exp(-1), 1e-6)


def test_the_released_keys_count_all_modes_as_one_and_the_answer_does_not():
    result, pooled = fit(SHEET, "wald"), fit(SHEET, "wald", ignore="Failure mode")
    assert result.to_dict()["estimators"] == pooled.to_dict()["estimators"]
    assert f"{pooled.estimates.n['mle']:.1f} (" not in result.to_text()
    assert {"modes.csv", "all_modes.csv", "fit.json"} <= result._data_files().keys()
    assert "Nelson 1982" in result._methods().references
    (axes,) = result._sections()[0].blocks[-1].draw().axes
    assert any(line.get_linewidth() == 3 for line in axes.lines)  # all together


@pytest.mark.parametrize(
    ("modes", "why"),
    [
        (np.where(KV < 50, "void", MODE), "tree: the failures came only at 50 kV, so n is open"),
        (np.where(KV > 30, "void", MODE), "tree: the failures came only at 30 kV, so n is open"),
        (np.where(TIME == 58, "tree", "void"), "tree: there is only one failure"),
    ],
)
def test_a_mode_without_a_fit_withholds_all_together(modes, why):
    result = fit(with_modes(modes), "none")
    assert why in result.answer
    assert "only an upper bound" in result.answer
    assert result.all_modes.empty
    assert result.to_dict()["all_modes"]["all"] == {
        "status": "not known",
        "failures": 24,
        "unfitted": ["tree"],
    }


def test_each_material_has_the_modes_that_it_showed():
    only_voids = with_modes("void").assign(Material="PE")
    sheet = pd.concat([SHEET.assign(Material="PP"), only_voids])
    result = fit(sheet, "none")
    assert list(result.modes) == ["PP, void", "PP, tree", "PE, void"]
    assert result.modes["PP, tree"].n["mle"] == pytest.approx(by_scipy()[3], 1e-4)
    found = result.to_dict()
    assert found["all_modes"]["PE"]["life"] == pytest.approx(result.modes["PE, void"].life["mle"])
    assert "By void: " in result.answer
    assert "No specimen of PE failed by tree" in result.answer
    assert "modes" not in fit(sheet, "none", material="PE").to_dict()


def test_a_flashover_on_a_step_is_fitted_as_any_failure_on_it_would_be():
    steps = pd.DataFrame(
        {
            "Dwell (s)": [10] * 6 + [300] * 6,
            "Breakdown voltage (kV)": [50, 56, 58, 60, 64, 66, 38, 42, 44, 48, 50, 54],
            "Failure mode": ["puncture", "flashover"] * 6,
        }
    )
    options = {"intervals": "none", "start": "2kV", "increment": "2kV", "mode": "flashover"}
    flashover = fit(steps, **options).estimates.loc["mle"]
    stated = fit(steps.assign(Failed="yes"), **options).estimates.loc["mle"]
    assert (flashover.n, flashover.life) == pytest.approx((stated.n, stated.life))


def test_flashovers_that_count_as_survivors_leave_one_truth_to_save(capsys):
    sheet = with_modes(np.where(MODE == "tree", "flashover", MODE))
    result = fit(sheet, "none", save_scenario="s.yaml")
    assert "of the mode 'void' alone" in capsys.readouterr().err
    assert result.estimates.n["mle"] == result.modes["void"].n["mle"]
    assert result.modes["flashover"].n["mle"] == pytest.approx(by_scipy()[3], 1e-4)


def test_a_saved_scenario_is_of_one_mode(cli):
    SHEET.to_csv("sheet.csv", index=False)
    command = ("fit", "sheet.csv", "--intervals", "none", "--save-scenario", "s.yaml")
    refusal = cli(*command, status=2).err
    assert "--mode NAME" in refusal
    assert not Path("s.yaml").exists()
    assert "Write 'tree'" in cli(*command, "--mode", "trea", status=2).err
    found = json.loads(cli(*command, "--mode", "tree", "--json").out)
    assert found["estimators"]["mle"]["n"] == pytest.approx(by_scipy()[3], 1e-4)
    assert f"n: {by_scipy()[3]:.2f}"[:-1] in Path("s.yaml").read_text(encoding="utf-8")
