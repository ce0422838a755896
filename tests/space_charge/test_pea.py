"""`pea`, against charge distributions whose fields are known."""

import io
import json
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simbench
from simbench.reading.options import TableOptions
from simbench.reading.targets.pea_training import TARGETS, P, read_training
from simbench.reporting.figure_data import series_of
from simbench.space_charge import network
from simbench.space_charge.field import Scan, accumulation_rate
from simbench.units import VACUUM_PERMITTIVITY
from tests.helpers import DATA

EPSILON, D = 2.3 * VACUUM_PERMITTIVITY, 70e-6
X = np.linspace(0, D, 701)
MA = read_training(None, TableOptions())
SCANS = [DATA / "synthetic_scan_7kV.csv", DATA / "synthetic_scan_10kV.csv"]


@pytest.fixture(autouse=True)
def fewer_folds(monkeypatch):
    monkeypatch.setattr(network, "MOST_FOLDS", 3)


@pytest.mark.parametrize(
    ("density", "distortion"),
    [
        (0 * X, 0 * X),
        (50 + 0 * X, 50 * (X - D / 2) / EPSILON),
        (
            80 * np.cos(np.pi * X / D),
            80 * D / np.pi * (np.sin(np.pi * X / D) - 2 / np.pi) / EPSILON,
        ),
    ],
)
@pytest.mark.parametrize("voltage", [7e3, -7e3])
def test_poissons_equation(density, distortion, voltage):
    scan = Scan("", np.zeros(1), X, density[None], voltage, 2.3)
    assert scan.field[0] == approx(voltage / D + distortion, abs=1e3)
    assert np.trapezoid(scan.field[0], X) == approx(voltage)


def test_the_parameters_of_a_uniform_charge():
    charges = np.array([0.0, 10, 20, 40])
    scan = Scan("", np.array([0, 400, 900, 950]), X, charges[:, None] + 0 * X, 7e3, 2.3)
    k = 1 + charges * D / 2 / EPSILON / 1e8
    assert scan.parameters((400, 900)) == approx(
        {"d": 70, "Ea": 100, "kmax": k[2], "kmean": k[1:3].mean(), "Q": 15}
    )
    assert scan.rms == approx(1e8 * np.sqrt(np.mean(k**2)))


def test_b_is_the_one_in_mas_table_4():
    for _, rows in MA.groupby("d"):
        assert accumulation_rate(rows.Ea.to_numpy(), rows.Q.to_numpy()) == approx(
            rows.b.iloc[0], abs=5e-4
        )


def test_the_network_learns_its_rows_and_is_seeded():
    inputs, targets = MA[P].to_numpy(), MA[TARGETS].to_numpy()
    first, again, other = (network.train_network(inputs, targets, seed) for seed in (1, 1, 2))
    assert first(inputs) == approx(targets, abs=1e-3)
    assert (first(1.1 * inputs) == again(1.1 * inputs)).all()
    assert (first(1.1 * inputs) != other(1.1 * inputs)).any()


def series_in(axes):
    return dict(series_of(axes).named)


def test_the_figures_show_the_field_by_thickness_and_only_held_out_predictions():
    """A uniform charge adds ρ d / 2ε to the field."""
    scans, voltages = {}, []
    for d, applied in [(60, 40), (80, 40), (60, 100), (80, 101)]:
        columns = {"time (s)": np.repeat([400, 900], 5), "charge (C/m3)": 20.0}
        columns["position (um)"] = np.tile(np.linspace(0, d, 5), 2)
        scans[f"{d} at {applied}"] = pd.DataFrame(columns)
        voltages.append(f"{d * applied} V")
    result = simbench.pea(scans, voltage=voltages, permittivity=2.3)
    figures = result.figures
    series = series_in(figures["field_against_thickness"].axes[0])
    assert [len(columns["x"]) for columns in series.values()] == [2, 2, 4]
    low = series["at 40 kV/mm"]
    assert list(low["y"]) == approx(40 + 20 * np.array([60e-6, 80e-6]) / 2 / EPSILON / 1e6)

    drawn = series_in(figures["network_against_targets"].axes[2])["network"]
    error = np.sqrt(np.mean((drawn["y"] - drawn["x"]) ** 2))
    score = result.scores.query("left_out == 'one thickness' and method == 'network'")
    assert error == approx(score.alpha_rmse.item()) and error > 0.01  # its own rows give 0.001


def pea(cli, *arguments):
    return json.loads(cli("pea", *arguments, "--permittivity", 2.3, "--json").out)


@pytest.mark.oldest
def test_the_command_is_honest_about_the_network_and_feeds_fit(cli):
    found = pea(
        cli,
        *SCANS,
        "--voltage",
        "7kV",
        "--voltage",
        "10kV",
        "--curve",
        5.76,
        1.65e17,
        "--curve-thickness",
        "60um",
        "--out",
        "out",
    )
    assert "prefer the line" in found["answer"]
    assert found["warnings"] == []
    assert [row["n"] for row in found["predictions"]] == approx([6.49] * 4, abs=0.05)
    table = {
        "specimen": [path.stem for path in SCANS],
        "field (kV/mm)": [100, 142.9],
        "time (s)": [9000, 1000],
    }
    low, high = (row["Erm"] for row in found["parameters"])
    nr = simbench.fit(table, readings="out/readings.csv", intervals="none").estimates.n.space_charge
    assert nr == approx(np.log(9) / np.log(high / low))


def test_a_grid_equals_the_long_form_and_a_lone_scan_is_warned_about(cli):
    grid = pd.read_csv(SCANS[0], skiprows=1).pivot(
        index="position (um)", columns="time (s)", values="charge (C/m3)"
    )
    grid.rename(columns="{} s".format).to_csv("synthetic_scan_7kV.csv", sep=";", decimal=",")
    long = pea(cli, SCANS[0], "--voltage", "20kV")
    wide = pea(cli, "synthetic_scan_7kV.csv", "--voltage", "20kV", "--unit", "charge=C/m3")
    assert wide["parameters"][0] == approx(long["parameters"][0])
    assert "outside the trained range" in long["warnings"][0]
    assert "outside the trained range" in long["doubt_details"][0]["cause"]
    assert long["predictions"][0]["alpha"] is None


def test_the_users_own_rows_can_make_the_network_win(cli):
    rng = np.random.default_rng(1)
    rows = pd.DataFrame(
        {"d (um)": np.repeat([60, 65, 70, 75, 80], 20), "Ea (kV/mm)": rng.uniform(80, 160, 100)}
    )
    rows = rows.assign(
        kmax=1.4,
        kmean=1.4,
        b=1.3,
        alpha=rows.iloc[:, 1] / 100,
        beta=rows.iloc[:, 1] / 80,
        **{"Q (C/m3)": 80},
    )
    rows.to_csv("rows.csv", index=False)
    found = pea(cli, *SCANS, "--voltage", "7kV", "--voltage", "10kV", "--training", "rows.csv")
    assert "The network beats" in found["answer"]
    assert found["predictions"][0]["n"] is None
    assert "by network" in found["answer"] and "add --curve N C" in found["answer"]
    # One scan has no b, so the line has to stand in for the network.
    with open("rows.csv", "rb") as training:
        alone = simbench.pea(SCANS[0], voltage="7 kV", permittivity=2.3, training=training)
    assert "by line" in alone.answer and "by network" not in alone.answer
    assert "the network cannot predict" in alone.doubts[-1].cause


def test_scans_may_be_open_files_and_take_their_names():
    options = {"voltage": "7 kV", "permittivity": 2.3}
    nameless = io.BytesIO(SCANS[0].read_bytes())
    with SCANS[0].open("rb") as file:
        results = [
            simbench.pea(scans, **options) for scans in (file, [file, nameless], {"a": nameless})
        ]
    names = [list(result.accounts) for result in results]
    assert names == [[SCANS[0].stem], [SCANS[0].stem, "scan 2"], ["a"]]
    due = simbench.pea(SCANS[0], **options).parameters.Erm[0]
    assert {erm for result in results for erm in result.parameters.Erm} == {due}


def test_many_scans_fit_a_screen_and_the_full_text_has_them_all():
    scans = {f"specimen {k}": SCANS[0] for k in range(12)}
    result = simbench.pea(scans, voltage="7 kV", permittivity=2.3)
    assert len(repr(result).splitlines()) <= 24
    assert "specimen 11" not in repr(result)
    assert sum(line.startswith("specimen 11 ") for line in result.to_text().splitlines()) == 3


def test_cancelling_stops_after_one_fold():
    stop = threading.Event()
    seen = []

    def watch(progress):
        seen.append((progress.stage, progress.done))
        if progress.stage.startswith("leaving out") and progress.done:
            stop.set()

    with pytest.raises(simbench.Cancelled):
        simbench.pea(SCANS[0], voltage="7 kV", permittivity=2.3, progress=watch, cancel=stop)
    assert seen[-1] == ("leaving out one row", 1)


def test_bad_scans(cli):
    lines = SCANS[0].read_text().splitlines()
    options = "--voltage", "7kV", "--permittivity", 2.3
    Path("scan.csv").write_text("\n".join(lines[:-1]))
    assert "lacks positions" in cli("pea", "scan.csv", *options, status=2).err
    assert "--window" in cli("pea", SCANS[0], *options, "--window", "1h", "2h", status=2).err
    assert (
        "runs only from"
        in cli("pea", SCANS[0], *options, "--electrodes", "0um", "90um", status=2).err
    )
