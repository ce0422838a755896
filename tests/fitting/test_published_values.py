"""The papers' data and other published examples, against independently computed answers."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import weibull_min

import simbench
from simbench.model.qualification import voltage_factor
from tests.helpers import DATA, STEP, estimate, sample_of

BOLTZMANN = 8.617333262e-5
# The expected energies in eV were worked out with k rounded to 8.617e-5.
ROUNDING = BOLTZMANN / 8.617e-5


def liu(protocol, **options):
    options = {"intervals": "profile", "at": "80 kV"} | options
    return simbench.fit(
        DATA / f"liu_{protocol}.csv", DATA / "liu.yaml", protocol=protocol, **options
    )


def scales(result, quantity, method="scale"):
    return result.groups[result.groups.quantity.str.startswith(quantity)][method].tolist()


def test_lius_constant_step_data():
    result = liu("constant_step")
    n, mle = result.estimates.n, result.estimates.loc["mle"]
    assert scales(result, "time") == approx([642.3, 2316.5, 9118.8], abs=0.06)
    assert (n.line_distance, n.laghari, n.chen_wang) == approx((13.20, 10.72, 16.6), abs=0.005)
    assert (mle.n, mle["shape"], mle.log_likelihood) == approx(
        (13.2696, 0.7197, -136.9875), abs=1e-4
    )
    assert (mle.lower, mle.upper) == approx((8.33, 54.78), abs=0.005)
    assert "barely determined: these data allow anything from 8.3 to 55" in result.doubts[0].cause


def test_line_distance_by_var_on_table_1():
    keys = {"protocols": {"p": STEP}, "estimators": [{"line_distance": {"criterion": "var"}}]}
    result = simbench.fit(DATA / "liu_constant_step.csv", keys, intervals="none")
    assert result.estimates.n.line_distance == 13.23


def test_lius_constant_ratio_data():
    result = liu("constant_ratio")
    n, mle = result.estimates.n, result.estimates.loc["mle"]
    assert scales(result, "time") == approx([527.3, 6757.9], abs=0.05)
    assert n.line_distance == 13.57
    # Seven steps against five. The closed form, for endless ladders, gives 15.716.
    assert (1.1 ** (7 * n.chen_wang) - 1) / (1.1 ** (5 * n.chen_wang) - 1) == approx(20)
    assert n.chen_wang == approx(15.72, abs=0.01)
    assert (mle.n, mle["shape"], mle.log_likelihood) == approx(
        (12.3324, 1.0383, -83.1599), abs=1e-4
    )
    assert (mle.lower, mle.upper) == approx((8.75, 20.54), abs=0.005)


def test_all_of_lius_specimens():
    mle = liu("all").estimates.loc["mle"]
    assert (mle.n, mle["shape"]) == approx((12.7199, 0.8269), abs=1e-4)
    assert (mle.lower, mle.upper) == approx((9.48, 19.47), abs=0.005)
    assert mle.life == approx(1257, abs=0.5)
    ramp = {"r": {"specimens": 1, "ramp": {"rate": "1 kV/s"}}}
    assert sample_of(ramp, {"n": mle.n, "shape": 1e9}).stress == approx(118e3, abs=500)


def with_times(groups, times):
    sample = sample_of({name: keys | {"specimens": 1} for name, keys in groups.items()})
    sample.time[0] = times
    return sample


@pytest.mark.parametrize(
    ("first", "expected"),
    [(639.7, (13.29, 13.32)), (645, (13.09, 13.13))],
)
def test_line_distance_from_each_reading_of_lius_table_3(first, expected):
    sample = with_times(STEP, [first, 2316.5, 9118.8])
    assert (
        tuple(estimate("line_distance", sample, criterion=c)["n"][0] for c in ("sum", "var"))
        == expected
    )


def test_lius_ramp_and_slowest_staircase_disagree_with_the_rest():
    groups = {"ramp": {"ramp": {"rate": "1 kV/s"}}, "25min": STEP["25min"]}
    assert estimate("line_distance", with_times(groups, [96.33, 9118.8]))["n"] == approx(
        25.8, abs=0.05
    )


def test_other_readings_of_laghari():
    table = pd.read_csv(DATA / "liu_constant_step.csv", skiprows=1)
    slow = simbench.fit(table[6:], DATA / "liu.yaml", protocol="constant_step", intervals="none")
    assert slow.estimates.n.laghari == approx(11.83, abs=0.01)  # 11.839
    means = (
        table.groupby("group").mean().iloc[:, [0, 3]].set_axis(["stress (kV)", "time (s)"], axis=1)
    )
    assert simbench.fit(means, intervals="none").estimates.n.laghari == approx(11.72, abs=0.005)


def test_mas_table_1():
    result = simbench.fit(DATA / "ma_60um.csv", intervals="none")
    assert scales(result, "time") == approx([16633, 8623, 4514], abs=0.5)
    assert scales(result, "time", "rank_scale") == approx([16788, 8708, 4642], abs=0.5)
    assert scales(result, "PEA", "rank_scale") == approx([217.5, 244.9, 292.3], abs=0.06)
    assert (result.estimates.n.laghari, result.estimates.n.space_charge) == approx(
        (6.49, 4.35), abs=0.005
    )


def test_mas_tables_2_and_3():
    table = {
        "field (kV/mm)": [180, 200, 220],
        "time (s)": [16788, 9461.2, 5280],
        "pea (kV/mm)": [217.5, 244.9, 292.4],
    }
    found = simbench.fit(table, intervals="none", at="1 kV/mm").estimates
    assert (found.n.laghari, found.n.space_charge) == approx((5.76, 3.86), abs=0.005)
    assert found.life.laghari == approx(1.65e17, rel=0.01)
    rows = pd.read_csv(DATA / "ma_network.csv", skiprows=1).groupby("d (um)").first()
    assert rows.alpha.tolist() == approx(
        np.log([1.65e17, 1.22e19, 8.2e20]) / np.log(5.92e15), abs=1e-3
    )
    assert rows.beta.tolist() == approx(np.array([5.76, 6.49, 7.2]) / 4.89, abs=1e-3)


def test_the_test_voltage_factor():
    assert voltage_factor(40 * 365.25, 360, np.array(10)) == approx(1.448, abs=5e-4)


def mle_of(data, scenario=None, **options):
    return simbench.fit(data, scenario, **{"intervals": "none"} | options).estimates.loc["mle"]


def test_reliasofts_step_example(reference_data):
    steps = pd.read_csv(reference_data / "reliasoft_step_profile.csv").itertuples(index=False)
    segments = [{"hold": f"{volts} V", "for": f"{end - start} h"} for start, end, volts in steps]
    scenario = {"protocols": {"p": {"g": {"specimens": 11, "segments": segments}}}}
    mle = mle_of(reference_data / "reliasoft_step_times.csv", scenario)
    assert (mle["shape"], mle.n) == approx((2.67829, 3.998466), abs=1e-4)


def test_nelsons_fluid(reference_data):
    mle = mle_of(reference_data / "nelson_fluid.csv", intervals="wald")
    assert mle.n == approx(17.72958, abs=1e-4)
    assert (mle["shape"], mle.shape_lower, mle.shape_upper) == approx(
        (0.777, 0.653, 0.923), abs=6e-4
    )


def test_zelens_capacitors(reference_data):
    data = reference_data / "zelen_glass_capacitor.csv"
    mle = mle_of(data)
    assert (mle.n, mle.activation_energy, mle["shape"]) == approx(
        (1.623338, 0.535684 * ROUNDING, 2.813758), abs=1e-5
    )
    linear = mle_of(data, law="exponential", terms={"temperature": "linear"}, at="250 V 170 degC")
    per_degree, per_volt = linear.temperature_coefficient, -linear.n / 250
    intercept = np.log(linear.life / 3600) - 170 * per_degree - 250 * per_volt
    assert (intercept, per_degree, per_volt, 1 / linear["shape"]) == approx(
        (13.407017, -0.028905, -0.005911, 0.363809), abs=2e-6
    )


def test_class_b_insulation_gives_ea_and_no_n(reference_data):
    data = reference_data / "classb_motorette.csv"
    weibull, lognormal = mle_of(data), mle_of(data, distribution="lognormal")
    assert weibull.status == "ok"
    assert np.isnan(weibull.n)
    assert (weibull.activation_energy, weibull["shape"]) == approx(
        (0.837904 * ROUNDING, 3.072723), abs=1e-5
    )
    assert lognormal.sigma == approx(0.59678, abs=2e-5)
    assert lognormal.activation_energy / BOLTZMANN == approx(9924.80, abs=0.1)


def test_reliasofts_temperature_and_voltage_example(reference_data):
    mle = mle_of(reference_data / "reliasoft_temp_voltage.csv", distribution="lognormal")
    assert (mle.sigma, mle.n) == approx((0.182558, 0.776797), abs=1e-5)
    assert mle.activation_energy / BOLTZMANN == approx(3729.65, abs=0.01)


def test_lius_table_3_and_figure_2():
    result = liu("all")
    steps = pd.DataFrame(result.to_dict()["characteristic_steps"])
    assert steps.steps.tolist() == [10, 8, 7, 8, 6]
    assert steps.stress.tolist() == approx([95e3, 85e3, 80e3, 97.4e3, 80.5e3], abs=50)
    # Rounded levels move the last by 0.1 s.
    # The first is printed as 54.7 s, beside a time that its own data do not give.
    assert steps.time_on_last_step.tolist() == approx([57.3, 181.5, 88.8, 59.9, 727.5], abs=0.15)
    lines = result.figures["group_lines"].axes[0].lines
    slopes = [np.polyfit(*np.log(line.get_data()), 1)[0] for line in lines]
    assert slopes == approx([-result.estimates.n.line_distance] * 5)
    n, (stress, time) = result.estimates.n.line_distance, lines[2].get_xydata()[1]
    assert time == approx(1500 * sum((v / 80) ** n for v in range(50, 80, 5)) + 88.8, rel=0.01)
    assert stress == approx(80)


@pytest.mark.parametrize("as_voltage", [False, True])
def test_mas_table_3_and_figure_9_from_points_on_his_lines(as_voltage):
    lines = {60: (5.76, 1.65e17), 70: (6.49, 1.22e19), 80: (7.2, 8.2e20)}
    rows = [(d, e, c * e**-n) for d, (n, c) in lines.items() for e in (180.0, 200.0, 220.0)]
    sheet = pd.DataFrame(rows, columns=["thickness (um)", "field (kV/mm)", "time (s)"])
    sheet["pea (kV/mm)"] = (5.92e15 / sheet["time (s)"]) ** (1 / 4.89)
    if as_voltage:
        sheet["voltage (V)"] = sheet.pop("field (kV/mm)") * sheet["thickness (um)"]
    result = simbench.fit(sheet, intervals="none")
    found = result.to_dict()["thicknesses"]
    assert (found["nr"], found["Cr"]) == approx((4.89, 5.92e15), rel=1e-6)
    apparent = pd.DataFrame(found["apparent"])
    assert apparent[["n", "C"]].to_numpy() == approx(np.array([*lines.values()]), rel=1e-6)
    assert apparent.alpha.tolist() == approx([1.092, 1.210, 1.326], abs=1e-3)
    assert apparent.beta.tolist() == approx([1.178, 1.327, 1.472], abs=1e-3)
    assert [len(axes.lines) for axes in result.figures["thickness_lines"].axes] == [6, 4]


def test_mariuts_mean_life_and_density_at_each_condition():
    result = simbench.fit(DATA / "ma_60um.csv", intervals="none", at="200 kV/mm")
    mle, lives = result.estimates.loc["mle"], pd.DataFrame(result.to_dict()["conditions"])
    due = [weibull_min(mle["shape"], 0, mle.life * (e / 200) ** -mle.n) for e in (180, 200, 220)]
    assert lives["mean"].tolist() == approx([each.mean() for each in due])
    assert lives.sd.tolist() == approx([each.std() for each in due])
    for line, each in zip(result.figures["densities"].axes[0].lines[::2], due, strict=True):
        time, per_decade = line.get_data()
        assert per_decade == approx(each.pdf(time) * time * np.log(10))
