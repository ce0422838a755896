"""No answer claims more than the data. Each value comes from a closed form or a separate fit."""

import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simbench
from experiments.cautious_life import fit_of_liu, rejections
from simbench.fitting.analysis import checks
from simbench.inference.joint_p import joint_p
from tests.helpers import CONSTANT, DATA, WARM, each, rows_of, sample_of

CASES = Path(__file__).parent / "answers"
LIU = {"data": DATA / "liu_all.csv", "scenario": DATA / "liu.yaml", "protocol": "all"}


def fitted(name, **keywords):
    return simbench.fit(CASES / name, **{"intervals": "profile"} | keywords).to_dict()


def liu(**keywords):
    return simbench.fit(**LIU | {"intervals": "profile", "service": "30kV"} | keywords)


def words(result):
    """What it prints, on one line."""
    return " ".join(repr(result).split())


@cache
def plain_words():
    return words(liu())


def lives(found):
    return pd.DataFrame(found["service"]["lives"]).set_index("measure")


def test_lius_data_cannot_tell_251_days_from_36_hours():
    found = liu().to_dict()
    cautious = found["service"]["cautious"]
    laws = pd.DataFrame(cautious["laws"]).set_index("law")
    assert laws.B10[["power", "exponential"]].tolist() == approx([251 * 86400, 36 * 3600], rel=0.01)
    assert not laws.rejected[["power", "sqrt", "exponential"]].any()
    assert (cautious["law"], cautious["B10"]) == ("exponential", approx(laws.lower.min()))
    assert all(words in found["answer"] for words in ("To rule", "A knee", "specimen's size"))
    assert found["log_likelihood_time_unit"] == "s"


def test_the_test_that_is_named_rules_the_law_out():
    assert rejections(fit_of_liu("constant_ratio"), 200) > 0.8


def test_the_cautious_stress_gives_the_design_life():
    stress = liu(design_life="1d").to_dict()["service"]["cautious"]["stress_for_design_life"]
    again = liu(service=f"{stress}V", intervals="none").to_dict()["service"]["cautious"]["B10"]
    assert again == approx(86400, rel=0.01)


def test_a_rival_that_fits_better_is_a_doubt_and_the_rejected_law_drops_out(monkeypatch):
    monkeypatch.setattr("simbench.fitting.analysis.repeats.REPEATS", 1000)
    found = fitted("better_rival.csv", service="30kV")
    (doubt,) = found["doubt_details"]
    assert "reject the power law: the exponential law fits better, by 4.0" in doubt["cause"]
    assert "a B10 life of 8.1 d" in doubt["cause"]
    assert found["doubts"] == []  # that key holds only the doubts about the sheet
    followed = fitted("better_rival.csv", service="30kV", **doubt["choices"][0]["options"])
    assert lives(followed).life["B10"] == approx(8.06 * 86400, rel=1e-3)
    assert followed["doubt_details"] == []


def test_all_checks_together_raise_a_false_alarm_one_time_in_twenty(monkeypatch):
    monkeypatch.setattr("simbench.fitting.analysis.repeats.REPEATS", 3000)
    repeats = simbench.fit(rows_of(sample_of(CONSTANT)), intervals="none")._findings.repeats
    statistics = checks.misfit_statistics(repeats.sample, repeats.fits) | {
        "rival_law": checks._rival_leads(repeats)
    }
    tests, null = np.split(np.array(list(statistics.values())), 2, axis=1)
    alarms = [min(joint for _, joint in joint_p(each, null)) <= 0.05 for each in tests.T]
    assert np.mean(alarms) == approx(0.05, abs=3 * np.sqrt(2 * 0.05 * 0.95 / 1500))


def test_the_weakest_link_scales_life_and_stress():
    plain, large = (liu(size_ratio=k).to_dict() for k in (None, 100))
    mle, ratio = plain["estimators"]["mle"], lives(large).life / lives(plain).life
    assert ratio.tolist() == approx([100 ** (-1 / mle["shape"])] * 4)
    stress = lives(large).stress_for_design_life / lives(plain).stress_for_design_life
    assert stress.tolist() == approx([100 ** (-1 / mle["n"] / mle["shape"])] * 4)
    share = 100 * (1 - 0.9**0.01)
    same = lives(liu(percentile=share).to_dict()).iloc[-1]
    assert lives(large).loc["B10", ["lower", "upper"]].tolist() == approx([same.lower, same.upper])
    assert "weakest link" in large["answer"]


def test_a_cable_has_its_conductors_surface_and_field():
    cable = {"electrode_area": "5cm2", "cable_radii": ("10mm", "15mm"), "cable_length": "1km"}
    gap, ratio = 10 * np.log(1.5), 2 * np.pi * 1e4 * 10 / 5
    found = fitted("film.csv", service="64kV", intervals="none", **cable)
    due = fitted("film.csv", service=f"64kV {gap}mm", size_ratio=ratio, intervals="none")
    assert lives(found).life.tolist() == approx(lives(due).life.tolist())
    assert "At 64 kV on the cable" in found["answer"]


def test_the_answer_is_in_the_users_quantity_and_size():
    found = fitted("film.csv", service="200kV 5mm")
    assert "At 200 kV on 5 mm" in found["answer"] and "of 40 years is 76 kV" in found["answer"]
    assert lives(found).stress_for_design_life["B10"] == approx(76e3, rel=0.01)
    field = fitted("film.csv", service="40kV/mm", intervals="none")
    assert "of 40 years is 15.2 kV/mm" in field["answer"]


def test_a_stress_above_the_tested_ones_is_an_extrapolation():
    result = simbench.fit(CASES / "film.csv", service="100kV", intervals="none")
    assert re.search("an extrapolation: .* times the highest that was tested", words(result))


def test_shares_and_chances_invert_the_lifes_limits():
    b10 = lives(liu(level="90%").to_dict()).loc["B10"]
    times = [f"{b10[end]}s" for end in ("life", "lower", "upper")]
    found = liu(level=0.9, failed_by=times, qualify=f"3 30kV {times[1]}").to_dict()
    at_life, at_lower, at_upper = found["service"]["failed_by"]
    assert [at_life["share"], at_lower["upper"], at_upper["lower"]] == approx([0.1] * 3, rel=0.01)
    assert found["qualification"]["lower"] == approx(0.9**3, rel=0.005)
    assert found["qualification"]["chance"] == approx((1 - at_lower["share"]) ** 3)
    assert "90 % interval" in found["answer"] and "95 %" not in found["answer"]


def test_a_level_sets_walds_multiple():
    mle = liu(level="80", intervals="wald", service=None).estimates.loc["mle"]
    assert mle.upper - mle.n == approx(1.2815516 * mle.se)


def test_level_is_also_the_stress_that_was_held(cli):
    Path("held.csv").write_text("rate (kV/s),time (s)\n1,410\n1,655\n1,72\n0.1,952\n0.1,471\n")
    flags = "--level", "30kV", "--level", "90%", "--intervals", "none", "--json"
    found = json.loads(cli("fit", "held.csv", *flags).out)
    assert found["level"] == 0.9 and "constant 30 kV" in found["read"]["groups"][0]["group"]


def test_the_thermal_index_is_where_half_fail_in_20000_hours():
    groups = CONSTANT | {"hot": {"specimens": 8, "constant": "68 kV", "temperature": "60 degC"}}
    sample = sample_of(each(groups, specimens=12), WARM)
    table = rows_of(sample).assign(**{"T (degC)": np.where(sample.group == 3, 60, 20)})

    def at(kelvin):
        keywords = {"service": f"35kV {kelvin}K", "percentile": 50, "intervals": "profile"}
        return simbench.fit(table, **keywords).to_dict()

    thermal = at(300)["thermal"]
    index, hours = thermal["thermal_index"], 20_000 * 3600
    assert lives(at(index + thermal["halving_interval"])).life["B50"] == approx(hours / 2)
    assert lives(at(thermal["thermal_index_lower"])).lower["B50"] == approx(hours, rel=0.01)
    assert (
        thermal["halving_interval_lower"]
        < thermal["halving_interval"]
        < thermal["halving_interval_upper"]
    )


def test_a_flat_likelihood_is_never_ok_and_its_shape_is_open():
    found = fitted("flat.csv", scenario=CASES / "flat.yaml")
    assert "ok" not in {row["status"] for row in found["estimators"].values()}
    mle = found["estimators"]["mle"]
    assert mle["log_likelihood"] == approx(-7.977968, abs=1e-5)
    assert (mle["shape_upper"], mle["shape_upper_open"]) == (None, True)
    assert "no single maximum" in found["answer"]


def test_a_group_whose_one_failure_came_at_the_end_has_no_fit():
    found = fitted("one_failure.csv")
    assert found["groups"][0]["scale"] is None
    assert found["estimators"]["laghari"]["status"] == "not_identifiable"
    assert found["estimators"]["mle"]["n"] == approx(10.51, abs=0.005)


def test_a_life_that_rises_with_stress_is_named():
    table = {"voltage (kV)": [30, 30, 30, 40, 40, 40], "time (h)": [5, 9, 7, 50, 80, 64]}
    assert "life rises with stress" in simbench.fit(table, intervals="none").answer


def test_at_moves_no_prediction_and_each_figure_names_it():
    keywords = {"scenario": CASES / "n_of_t.yaml", "service": "3kV 60degC", "intervals": "none"}
    cool, hot = (
        simbench.fit(CASES / "n_of_t.csv", at=at, **keywords) for at in ("3kV 45degC", "7kV 75degC")
    )
    assert cool.service.life.tolist() == hot.service.life.tolist()
    assert cool.models.log_likelihood[0] == approx(hot.models.log_likelihood[0])
    assert "activation energy at 3 kV, 45 degC" in cool.answer
    there = simbench.fit(CASES / "n_of_t.csv", **keywords | {"service": "7kV 75degC"})
    assert hot.estimates.life["mle"] == approx(there.service.life[2], rel=1e-5)


def test_a_plain_test_has_no_doubt_and_says_how_far_it_extrapolates():
    result = liu()
    assert result.doubts == []
    assert repr(result).startswith("n is 12.7 (95 % interval 9.5 to 19.5).\n")
    assert re.search(r"by 250 d [^.]* extrapolation: the life is 1800 times", words(result))


@pytest.mark.parametrize(
    ("keywords", "printed"),
    [
        ({"percentile": 5}, "B5 life in service 100 d ("),
        ({"failed_by": "30d"}, "share failed by 30 d in service 1.8% ("),
        ({"qualify": "5 60kV 1h"}, "5 of 5 survive 60 min at 60 kV 56% ("),
        ({"size_ratio": 100}, "for an object 100 times the specimen's size, one in ten"),
        ({"at": "80kV"}, "63.2 % life at 80 kV is 21 min ("),
        ({"at": "20kV"}, "), extrapolated."),
        ({"design_life": "40 years"}, "stress for a B10 life of 40 years 22 kV ("),
        ({"test_time": "360 d"}, "test voltage to show 40 years in 360 d 40.1 kV ("),
        ({"design_life": "1d", "service": None}, "design life: add service=CONDITIONS"),
    ],
)
def test_what_was_asked_for_is_in_the_printed_result(keywords, printed):
    assert printed in words(liu(**keywords))
    assert printed not in plain_words()


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"at": "80kV 90degC"}, "did not vary the temperature"),
        ({"service": "30kV 5mm"}, "thickness behind"),
        ({"service": None, "size_ratio": 100}, "needs the conditions in service"),
        ({"size_ratio": "0"}, "outside the limits"),
        ({"cable_length": "1km"}, "a cable needs"),
        ({"level": "100%"}, "no level"),
        ({"percentile": 100}, "no percentile"),
        ({"qualify": "45kV 1h"}, "cannot be read"),
        ({"qualify": "5 1h"}, "no stress"),
        ({"failed_by": "10"}, "has no unit"),
    ],
)
def test_what_cannot_be_used_is_refused(keywords, cause):
    with pytest.raises(simbench.InputError, match=cause):
        liu(**keywords)
