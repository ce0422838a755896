"""`loss`, on a Debye relaxation with conduction."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simbench

FREQUENCY = np.geomspace(1e-3, 1e4, 29)
STATIC, OPTICAL, EPSILON_0 = 4.2, 3.1, 8.8541878128e-12
MATERIAL = {45: (0.5, 1e-13), 60: (0.1, 6e-13), 75: (0.02, 3e-12)}  # tau and sigma by degC


def closed_form(heat, frequency=FREQUENCY, conducts=True):
    tau, sigma = MATERIAL[heat]
    omega = 2 * np.pi * frequency
    relaxing = (STATIC - OPTICAL) * omega * tau
    conducting = conducts * sigma * (1 + (omega * tau) ** 2) / (EPSILON_0 * omega)
    return (relaxing + conducting) / (STATIC + OPTICAL * (omega * tau) ** 2)


def debye():
    parts = []
    for heat, (tau, sigma) in MATERIAL.items():
        permittivity = OPTICAL + (STATIC - OPTICAL) / (1 + 2j * np.pi * FREQUENCY * tau)
        columns = {"T (°C)": heat, "f (Hz)": FREQUENCY, "K'": permittivity.real}
        parts.append(pd.DataFrame(columns | {"K''": -permittivity.imag, "σ (S/m)": sigma}))
    return pd.concat(parts, ignore_index=True)


DUE = np.concatenate([closed_form(heat) for heat in MATERIAL])


@pytest.mark.parametrize(
    "headers",
    [
        ("K'", "K''"),
        ("ε′", "ε″"),
        ("eps'", 'eps"'),
        ("Permittivity' (-)", "Permittivity'' (-)"),
        ("eps_real", "eps_imag"),
        ("real permittivity", "imaginary permittivity"),
        ("εr'", "εr''"),
    ],
)
def test_it_equals_the_closed_form(headers):
    sheet = debye().rename(columns=dict(zip(("K'", "K''"), headers, strict=True)))
    result = simbench.loss(sheet.sample(frac=1, random_state=1))
    assert result.spectra.tan_delta.to_numpy() == pytest.approx(DUE, rel=1e-9)
    assert result.to_dict()["doubts"] == []


def test_without_conduction_the_peak_is_debyes():
    result = simbench.loss(debye().drop(columns="σ (S/m)"))
    peak = (STATIC - OPTICAL) / (2 * np.sqrt(STATIC * OPTICAL))
    assert peak * 0.96 < result.spectra.tan_delta.max() <= peak  # the grid is a quarter decade
    assert "taken to include conduction" in result.answer


def test_a_conductivity_given_once_in_another_unit_holds_for_its_spectrum():
    sheet = debye()
    sheet["conductivity (pS/m)"] = (1e12 * sheet.pop("σ (S/m)")).where(sheet["f (Hz)"] == 1e-3)
    assert simbench.loss(sheet).spectra.tan_delta.to_numpy() == pytest.approx(DUE, rel=1e-9)


def test_conduction_that_would_count_twice_is_a_doubt():
    sheet = debye()
    sheet["K''"] = DUE * sheet["K'"]
    (doubt,) = simbench.loss(sheet).doubts
    assert doubt.cause.startswith("K″ seems to include conduction")
    assert (doubt.column, doubt.choices[0].options) == ("σ (S/m)", {"ignore": ["σ (S/m)"]})
    assert simbench.loss(sheet, ignore="σ").spectra.tan_delta.to_numpy() == pytest.approx(DUE)


@pytest.mark.parametrize(
    ("header", "factor"),
    [("tan δ", 1), ("tand (%)", 100), ("DF %", 100), ("tan delta (×10⁻⁴)", 1e4), ("tan(δ)", 1)],
)
@pytest.mark.parametrize("wide", [False, True])
def test_measured_values_in_any_unit_and_layout(header, factor, wide):
    sheet = debye().iloc[:, :2].assign(**{header: DUE * factor})
    if wide:
        columns = {f"{header} at {heat} °C": closed_form(heat) * factor for heat in MATERIAL}
        sheet = pd.DataFrame({"Frequency (kHz)": FREQUENCY / 1e3} | columns)
    found = simbench.loss(sheet).spectra
    assert found.tan_delta.to_numpy() == pytest.approx(DUE)
    assert found.frequency[:29].to_numpy() == pytest.approx(FREQUENCY)
    assert found.temperature.unique() == pytest.approx([318.15, 333.15, 348.15])


def test_a_title_names_the_columns_and_their_unit():
    Path("a.csv").write_text(
        "tan δ (%) of paper\nf (Hz);45 °C;60 °C\n1;0,5;0,9\n50;0,3;0,4\n", "utf-8"
    )
    result = simbench.loss("a.csv")
    assert result.spectra.tan_delta.tolist() == pytest.approx([0.005, 0.003, 0.009, 0.004])
    assert "it rises at 1 Hz, 50 Hz" in result.answer


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frequency,tan delta\n1,0.1", "has no unit"),
        ("f (Hz),tan delta (mrad)\n1,0.1", "no known unit"),
        ("f (Hz),K'\n1,3", "has no tan δ"),
        ("f (Hz),45 °C,60 °C\n1,3,4", "has no tan δ"),
        ("f (Hz),tan delta\n0,0.1", "above zero"),
        ("f (Hz),K',K''\n1,3e-11,1e-13", "relative permittivity"),
        (
            "f (Hz),tan delta,lot\n1,0.1,a\n1,0.2,b\n2,0.1,a",
            "such as 'lot'. For materials: add --by HEADER",
        ),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(text, cause, cli):
    Path("a.csv").write_text(text, encoding="utf-8")
    assert cause in cli("loss", "a.csv", status=2).err


def test_its_files_and_figures_and_its_own_sheet_read_back(cli):
    both = pd.concat([debye().assign(material=name) for name in ("=aged", "new")])
    both.to_csv("a.csv", index=False)
    found = json.loads(cli("loss", "a.csv", "--out", "out", "--json").out)
    assert found == json.loads(Path("out/loss.json").read_text(encoding="utf-8"))
    assert len(list(Path("out/figures").glob("*.png"))) == 3
    again = simbench.loss("out/loss.csv").to_dict()
    assert again["doubts"] == []
    pd.testing.assert_frame_equal(pd.DataFrame(again["spectra"]), pd.DataFrame(found["spectra"]))


def test_a_sheet_that_contradicts_itself_is_doubted():
    assert "differs from that of its" in simbench.loss(debye().assign(tand=100 * DUE)).answer
