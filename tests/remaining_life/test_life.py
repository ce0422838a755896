"""`life`, against closed forms."""

import io
import json
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import simbench
from tests.helpers import DATA, write

TRUTH = {
    "n": 10,
    "shape": 1.5,
    "life": "100 h",
    "at": {"stress": "10 kV", "temperature": "30 degC"},
    "activation_energy": "1 eV",
}


def speed_up(celsius):
    return np.exp((1 / 303.15 - 1 / (273.15 + celsius)) / 8.617333262e-5)


@pytest.fixture
def life(cli):
    def call(text, *options, truth=TRUTH, status=0):
        Path("record.csv").write_text(text)
        output = cli(
            "life",
            "record.csv",
            "--model",
            write({"truth": truth}),
            *options,
            "--json",
            status=status,
        )
        return output.err if status else json.loads(output.out)

    return call


def test_damage_chance_and_remaining_life(life):
    record = (
        "time (h),voltage (kV),temperature (degC)\n0,10,30\n10,11,30\n15,0,30\n20,10,40\n24,10,40\n"
    )
    found = life(record)
    damage = (10 + 5 * 1.1**10 + 4 * speed_up(40)) / 100
    assert found["damage"] == {"estimate": approx(damage)}
    assert found["chance_of_failure"]["estimate"] == approx(1 - np.exp(-(damage**1.5)))
    more = (damage**1.5 + np.log(2)) ** (1 / 1.5) - damage
    assert found["remaining_median"]["estimate"] == approx(more / damage * 86400)
    gentler = life(record, "--service", "9kV", "30degC")
    assert gentler["remaining_median"]["estimate"] == approx(more * 100 * 3600 / 0.9**10)


def test_a_lognormal_survivor(life):
    truth = {key: value for key, value in TRUTH.items() if key != "shape"} | {"sigma": 0.8}
    found = life("time (h),voltage (kV)\n0,10\n150,10\n", "--service", "30degC", truth=truth)
    lives = stats.lognorm(0.8, scale=100 * np.exp(-0.8 * stats.norm.ppf(1 - 1 / np.e)))
    assert found["remaining_b10"]["estimate"] == approx(
        3600 * (lives.isf(0.9 * lives.sf(150)) - 150)
    )


def test_load_becomes_conductor_temperature(life):
    record = "time (h),load (MW)\n0,40\n10,40\n"
    found = life(record, "--service", "10kV", "--load-to-temperature", 0.0109, 26.73)
    assert found["damage"]["estimate"] == approx(0.1 * speed_up(0.0109 * 1600 + 26.73))
    assert "--load-to-temperature" in life(record, "--service", "10kV", status=2)
    assert "has no stress" in life(record, "--load-to-temperature", 0.0109, 26.73, status=2)


def stamped(stamps):
    return "time,voltage (kV),temperature (C)\n" + "".join(f'"{stamp}",10,30\n' for stamp in stamps)


@pytest.mark.parametrize(
    ("stamps", "options", "hours", "remark"),
    [
        (["01/02/2024", "03/02/2024"], ["--dates", "day-first"], 48, ""),
        (["01/02/2024", "03/02/2024"], ["--dates", "month-first"], 60 * 24, ""),
        (["12.02.2024 06:00", "13.02.2024"], [], 18, ""),
        (["2/12/24 11:30 AM", "2/13/24 12:30 AM"], [], 13, ""),
        (["1-Feb-2024 10:00", "Feb 2, 2024 10:00"], [], 24, ""),
        (["2024-02-03 00:00", "2024-02-02 00:00", "2024-02-01 00:00"], [], 48, ""),
        (["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"], [], 1, "Clock changes"),
        (
            [f"2024-10-27 {t}" for t in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")],
            [],
            2.5,
            "clock changes: 1",
        ),
        (
            [f"2024-10-27 {t}" for t in ("01:30", "02:30", "02:15", "04:00")],
            ["--timezone", "Europe/Amsterdam"],
            3.5,
            "Clock changes",
        ),
        (
            [f"2024-05-01 {h:02}:00" for h in (0, 1, 1, 2)],
            [],
            2,
            "Duplicate stamps, where the later row counts: 1, the first on line 4",
        ),
        ([f"2024-05-01 {h:02}:00" for h in (0, 1, 2, 9, 10)], [], 10, "The gaps account for 70.0%"),
    ],
)
def test_time_stamps(life, stamps, options, hours, remark):
    found = life(stamped(stamps), *options)
    assert found["damage"]["estimate"] == approx(hours / 100)
    assert remark in " ".join(found["remarks"])


def test_unclear_time_stamps_are_errors(life):
    assert "day-first or month-first" in life(stamped(["01/02/2024", "03/02/2024"]), status=2)
    assert "line 4: time runs backwards" in life(
        stamped(["2024-05-01", "2024-05-03", "2024-05-02"]), status=2
    )
    assert "line 3" in life(stamped(["2024-05-01", "2024-02-31"]), status=2)


@pytest.mark.oldest
def test_cleaning_and_smoothing_report_the_damage_that_they_hide(life):
    pytest.importorskip("sklearn")
    celsius = np.random.default_rng(1).normal(30, 0.5, 2001)
    celsius[1000:1010] = 70
    record = pd.DataFrame({"time (min)": range(2001), "temperature (degC)": celsius}).to_csv(
        index=False
    )
    found = life(record, "--service", "10kV", "--clean", "1%", "--out", "out")
    raw, cleaned = (stage["damage"] for stage in found["stages"])
    assert raw == approx(speed_up(celsius[:-1]).sum() / 6000)
    assert cleaned == approx(speed_up(np.delete(celsius, range(1000, 1010))).mean() / 3, rel=0.005)
    (doubt,) = found["doubt_details"]
    assert "A real overload is not an outlier" in doubt["cause"]
    assert doubt["remedy"].endswith(f"the damage is then {raw:.3g}")
    assert Path("out/figures/record_and_damage.png").exists()
    smoothed = life(record, "--service", "10kV", "--smooth", "201 min")["damage"]["estimate"]
    means = pd.Series(celsius).rolling(201, center=True, min_periods=1).mean()
    assert smoothed == approx(speed_up(means[:-1]).sum() / 6000)


def test_a_fitted_model_gives_an_interval_close_to_fits_own(cli):
    fit = (
        "fit",
        DATA / "ma_60um.csv",
        "--service",
        "150kV/mm",
        "--save-scenario",
        "model.yaml",
        "--json",
    )
    b10 = json.loads(cli(*fit).out)["service"]["lives"][1]
    Path("record.csv").write_text("time (s),field (kV/mm)\n0,150\n1,150\n")
    found = json.loads(cli("life", "record.csv", "--model", "model.yaml", "--json").out)[
        "remaining_b10"
    ]
    assert found["estimate"] == approx(b10["life"], rel=1e-3)
    width = np.log(b10["upper"] / b10["lower"])
    assert np.log([found["lower"], found["upper"]]) == approx(
        np.log([b10["lower"], b10["upper"]]), abs=0.1 * width
    )


def test_a_thickness_holds_for_the_record_too(life):
    truth = {
        "n": 10,
        "shape": 1.5,
        "life": "30 years",
        "at": {"stress": "10 kV", "thickness": "1 mm"},
    }
    for service in (("8kV", "0.7mm"), ("0.7mm",)):
        found = life("time (years),voltage (kV)\n0,8\n20,8\n", "--service", *service, truth=truth)
        assert found["damage"]["estimate"] == approx(2.534, abs=1e-3)
    assert "0.7 mm" in found["answer"]


def test_a_temperature_that_the_model_cannot_use_is_refused(life):
    truth = {"n": 10, "shape": 1.5, "life": "30 years", "at": {"stress": "64 kV"}}
    plain, hot = "time (h),voltage (kV)\n0,64\n9,64\n", "t (h),U (kV),T (degC)\n0,64,90\n9,64,90\n"
    assert "what temperature does" in life(plain, "--service", "150degC", truth=truth, status=2)
    assert '--ignore "T (degC)"' in life(hot, truth=truth, status=2)


def test_size_and_percentile(life):
    flags = "--service", "30degC", "--size-ratio", 100, "--percentile", 1
    found = life("time (h),voltage (kV)\n0,10\n1,10\n", *flags)
    assert found["chance_of_failure"]["estimate"] == approx(1 - np.exp(-100 * 0.01**1.5))
    damage = (0.01**1.5 - np.log(0.99) / 100) ** (1 / 1.5)
    assert found["remaining_b1"]["estimate"] == approx((damage - 0.01) * 100 * 3600)


def test_the_cautious_result_is_near_fits_own_until_the_model_is_edited(cli):
    liu = DATA / "liu_all.csv", "--scenario", DATA / "liu.yaml", "--protocol", "all"
    flags = "--service", "30kV", "--intervals", "profile", "--save-scenario", "model.yaml", "--json"
    due = json.loads(cli("fit", *liu, *flags).out)["service"]["cautious"]
    Path("record.csv").write_text("time (s),voltage (kV)\n0,30\n1,30\n")

    def cautious():
        return json.loads(cli("life", "record.csv", "--model", "model.yaml", "--json").out)[
            "cautious"
        ]

    found = cautious()
    assert (found["law"], found["remaining_b10"]) == (due["law"], approx(due["B10"], rel=0.2))
    Path("model.yaml").write_text(Path("model.yaml").read_text().replace("n: 12.", "n: 14."))
    assert cautious() is None


def steady(hours):
    return {"time (h)": hours, "voltage (kV)": [10] * len(hours)}


def test_the_result_itself_says_what_the_times_rest_on():
    result = simbench.life(steady([0, 1, 2, 9, 10]), {"truth": TRUTH}, service="30 degC")
    first_part = " ".join(repr(result).partition("\n\n")[0].split())
    assert "one survivor in ten fails within 16.6 h" in first_part  # (0.1^1.5 - ln 0.9)^(2/3) - 0.1
    for caution in ("gaps account for 70.0%", "at 30 degC", "life law is true", "specimen's size"):
        assert caution in first_part
    assert "interval" not in first_part and result.doubts == []


def test_a_refusal_offers_keywords_that_settle_it():
    record = {"time (h)": [0, 10], "load (MW)": [40, 40]}
    options = {}
    for keyword, value in (("load_to_temperature", (0, 30)), ("service", "10 kV")):
        with pytest.raises(simbench.InputError) as refusal:
            simbench.life(record, {"truth": TRUTH}, **options)
        assert list(refusal.value.choices[0].options) == [keyword]
        options[keyword] = value
    result = simbench.life(record, {"truth": TRUTH}, **options)
    assert result.to_dict()["damage"]["estimate"] == approx(0.1)


def test_an_open_record_is_read_again_for_the_other_reading_of_a_doubt():
    volts = [10] * 20 + [40] + [10] * 10
    text = "time (h),voltage (kV)\n" + "".join(f"{k},{v}\n" for k, v in enumerate(volts))
    result = simbench.life(io.StringIO(text), {"truth": TRUTH}, service="30 degC")
    (doubt,) = result.doubts
    assert doubt.choices[0].outcome == "the damage is 0.3"


def test_it_can_be_cancelled_once_the_record_is_read():
    stop = threading.Event()

    def watch(progress):
        if progress.stage == "summing the damage":
            stop.set()

    with pytest.raises(simbench.Cancelled):
        simbench.life(steady([0, 1]), {"truth": TRUTH}, service="30C", progress=watch, cancel=stop)
