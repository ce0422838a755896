import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import simbench
from experiments.comparisons import HELD, material_p

TWO = Path(__file__).parent / "answers" / "two_materials.csv"
OWN_N = {"neat": 9.302, "filled": 15.311}


def fitted(frame, **options):
    return simbench.fit(frame, intervals="profile", **options).to_dict()


def own_n(found):
    return {name: keys["estimators"]["mle"]["n"] for name, keys in found["materials"].items()}


def best_likelihood(frame, slopes, shapes):
    """Of (n, n, ln shape, ln shape, ln life, ln life), each pair tied by a function."""
    second = (frame.Material == "filled").to_numpy(int)
    u, y = np.log(frame["Voltage (kV)"] / 35), np.log(frame["Time (h)"])

    def misfit(p):
        shape = np.exp(np.array(shapes(*p[2:4])))[second]
        z = shape * (y + np.array(slopes(*p[:2]))[second] * u - p[4:][second])
        return -(np.log(shape) + z - np.exp(z)).sum()

    return minimize(misfit, [12, 12, 0, 0, 4, 4])


def test_two_materials(cli):
    found = json.loads(cli("fit", TWO, "--service", "20kV", "--json", "--out", "m").out)
    assert own_n(found) == pytest.approx(OWN_N, abs=1e-3)
    slopes = found["comparison"]["n"]
    assert slopes["p_chi_square"] == pytest.approx(0.0042, abs=5e-5)
    assert slopes["p_chi_square"] < slopes["p"] < 0.02
    frame, free = pd.read_csv(TWO), lambda a, b: (a, b)
    one = best_likelihood(frame, lambda a, _: (a, a), lambda a, _: (a, a))
    assert found["estimators"]["mle"]["n"] == pytest.approx(one.x[0], abs=2e-3)
    lives = found["estimators"]["mle"]["lives"]
    assert [*lives.values()] == pytest.approx(3600 * np.exp(one.x[4:]), rel=1e-3)
    # At each end of the difference's interval, the deviance is the calibrated cut-off.
    from scipy.stats import chi2

    cutoff = chi2.isf(0.05, 1) * slopes["deviance"] / chi2.isf(slopes["p"], 1)
    for end in (slopes["pairs"][0]["lower"], slopes["pairs"][0]["upper"]):
        held = best_likelihood(frame, lambda a, _, end=end: (a, a + end), free)
        assert 2 * (held.fun - best_likelihood(frame, free, free).fun) == pytest.approx(
            cutoff, 0.02
        )
    (crossing,) = found["comparison"]["crossings"]
    at = f"{crossing['stress']} V"
    equal = [simbench.fit(TWO, material=name, at=at).estimates.life["mle"] for name in OWN_N]
    assert equal[0] == pytest.approx(equal[1], rel=1e-4) and crossing["longer_below"] == "filled"
    assert {row["material"] for row in found["service"]["lives"]} == set(OWN_N)
    assert "could well have been missed" in found["answer"]
    assert Path("m/figures/life_line.png").exists()


@pytest.mark.parametrize("header", ["Compound", "Sample", "Wire type"])
def test_materials_are_found_with_no_flag(header):
    frame = pd.read_csv(TWO).rename(columns={"Material": header})
    assert own_n(fitted(frame)) == pytest.approx(OWN_N, abs=1e-3)


@pytest.mark.parametrize("header", ["Batch", "Group"])
def test_another_column_with_lines_of_its_own_is_a_doubt(header):
    frame = pd.read_csv(TWO).rename(columns={"Material": header})
    frame.loc[frame[header] == "filled", "Time (h)"] *= (35 / frame["Voltage (kV)"]) ** 4
    assert f"by=['{header}']" in fitted(frame)["doubts"][0]
    assert own_n(fitted(frame, by=header))["filled"] == pytest.approx(19.311, abs=1e-3)


def test_materials_in_ids_and_in_headings():
    frame = pd.read_csv(TWO)
    ids = frame.assign(Material=frame.Material + "-" + frame.index.astype(str))
    neat, filled = (
        rows.iloc[:, 1:].reset_index(drop=True) for _, rows in frame.groupby("Material", sort=False)
    )
    wide = {
        "Voltage (kV)": neat.iloc[:, 0],
        "neat (h)": neat.iloc[:, 1],
        "filled (h)": filled.iloc[:, 1],
    }
    Path("blocks.csv").write_text(
        "neat,,filled,\n" + pd.concat([neat, filled], axis=1).to_csv(index=False)
    )
    for sheet in (ids.rename(columns={"Material": "Specimen"}), wide, "blocks.csv"):
        assert own_n(fitted(sheet)) == pytest.approx(OWN_N, abs=1e-3)


def test_ignoring_the_materials_pools_them():
    found = fitted(TWO, ignore="Material")
    assert "materials" not in found and found["estimators"]["mle"]["n"] == pytest.approx(
        12.85, 1e-3
    )


@pytest.mark.parametrize("times", [["50", "80", "120"], [">500"] * 3])
def test_a_material_that_cannot_be_fitted_alone_is_named(times):
    third = pd.DataFrame({"Material": "new", "Voltage (kV)": 35, "Time (h)": times})
    result = simbench.fit(pd.concat([pd.read_csv(TWO), third]), intervals="profile")
    found = result.to_dict()
    assert "new cannot be fitted alone" in repr(result)
    assert re.search(r"^new +no fit$", repr(result), re.MULTILINE)
    assert found["comparison"]["n"]["materials"] == list(OWN_N)
    assert found["estimators"]["mle"]["status"] == "ok"


def test_a_truth_is_saved_for_one_material(cli):
    refusal = cli("fit", TWO, "--save-scenario", "s.yaml", status=2).err
    assert "(neat, filled)" in refusal and "--material NAME" in refusal
    cli("fit", TWO, "--material", "filled", "--intervals", "none", "--save-scenario", "s.yaml")
    assert "n: 15.31" in Path("s.yaml").read_text(encoding="utf-8")


def test_calibration_tames_the_chi_square():
    calibrated, plain = (material_p(HELD, [{}, {}], [0], 800, draws=50)[:, 0] <= 0.2).mean(axis=1)
    error = np.sqrt(0.16 / 800)
    assert abs(calibrated - 0.2) < 3 * error and plain > 0.2 + 2 * error


def test_two_materials_fit_one_screen_with_their_lives_and_doubts(cli):
    command = "fit", TWO, "--service", "20kV", "--intervals", "profile"
    brief, whole = cli(*command), cli(*command, "--details")
    assert len((brief.out + brief.err).splitlines()) <= 24
    lives = re.findall(r"(?:fails by|cautious B10 life is) ([\d.]+ [a-z]+)", whole.words)
    assert len(lives) == 4
    for name, life, cautious in zip(OWN_N, lives[::2], lives[1::2], strict=True):
        assert re.search(rf"^{name} .* {life} \(.*\) +{cautious}$", brief.out, re.MULTILINE)
    assert "extrapolated B10 life" in brief.words and "has a knee" in brief.words
    assert "B10 life of 40 years" in whole.words and "40 years" not in brief.words


@pytest.mark.all_repeats
def test_two_materials_at_two_temperatures_are_read_at_a_glance(cli):
    printed = cli("fit", TWO.with_name("two_temperatures.xlsx"), "--service", "20kV/mm", "70degC")
    text = printed.err + printed.out
    assert len(text.split()) <= 300 and len(text.splitlines()) <= 26
    rows = [re.sub(r"\(.*?\)", "", line).split() for line in printed.out.splitlines()[:5]]
    assert ["PP", "14.3", "8.7"] in rows and ["PP+MgO", "14.0", "6.8"] in rows
    assert "n falls with temperature" in text and "no difference in n" in text
    assert "reject" not in text and "Doubt" not in text
    assert "extrapolated B10 life" in text and "thermal index" in text


def test_more_materials_add_only_rows():
    def printed(count):
        # Each has two voltages close together, and so an n that is barely determined.
        rows = [
            (f"m{k}", voltage, time * (1 + k / 100) * (30 / voltage) ** 10)
            for k in range(count)
            for voltage in (30, 33)
            for time in (50, 90, 140)
        ]
        sheet = pd.DataFrame(rows, columns=["Material", "V (kV)", "t (h)"])
        result = simbench.fit(sheet, service="25kV", intervals="wald")
        (doubt,) = result.doubts
        assert f"m{count - 2} and m{count - 1}, n is barely determined" in doubt.cause
        return repr(result).splitlines()

    assert len(printed(7)) - len(printed(4)) == 3


def test_each_material_keeps_the_answer_that_it_has_alone():
    keywords = {"service": "20kV", "at": "35kV", "failed_by": "1 year", "intervals": "wald"}
    together = simbench.fit(TWO, **keywords)
    assert "share failed by 365 d in service" in repr(together)
    for name in OWN_N:
        alone = simbench.fit(TWO, material=name, **keywords)
        account = together.to_dict()["materials"][name]["answer"]
        assert account.startswith(alone.answer.partition(" Read ")[0])
        (advice,) = [note for note in alone.notes if "cautious life is set by" in note]
        assert advice in account and advice in " ".join(together.to_text().split())


def test_many_materials_word_what_differs_and_count_the_rest(cli):
    lines = {"a": (6, 35), "b": (12, 35), "c": (18, 35), "d": (24, 35), "e": (6, 350)}
    scatter = (-np.log1p(-(np.arange(4) + 0.5) / 4)) ** (1 / 4)
    rows = [
        (name, voltage, 1e4 * (pivot / voltage) ** n * each)
        for name, (n, pivot) in lines.items()
        for voltage in (30, 34, 40)
        for each in scatter
    ]
    pd.DataFrame(rows, columns=["Material", "V (kV)", "t (s)"]).to_csv("five.csv", index=False)
    words = cli("fit", "five.csv", "--intervals", "profile", "--out", "m", "--details").words
    # Only a and e share an n, and only the lines of a to d meet at 35 kV.
    assert "differ in n (p < 0.001; 9 of 10 pairs)" in words
    assert Path("m/tables/comparison.md").read_text(encoding="utf-8").count(" less ") == 10
    assert "cross within the tested range: 6 of 10" in words
    table = Path("m/tables/crossings.md").read_text(encoding="utf-8")
    assert table.count(" and ") == 10
    assert len(re.findall(r"\| 35 kV \| within \| [b-d] \| yes", table)) == 6
    assert "| a and e | none that matters" in table
