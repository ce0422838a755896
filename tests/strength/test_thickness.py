"""Strength against thickness."""

import numpy as np
import pandas as pd
import pytest

import simbench
from experiments.modes import exponent
from tests.strength.test_weibull import NEAT


def films(thicknesses, power, **constants):
    """The same seven strengths at each thickness, times a power of it."""
    rows = [(d, value * (d / 100) ** power) for d in thicknesses for value in NEAT]
    return pd.DataFrame(rows, columns=["Thickness (um)", "Eb (kV/mm)"]).assign(**constants)


def exponents(result):
    return {line["name"]: line["exponent"] for line in result.to_dict()["thickness"]}


def test_each_material_and_temperature_has_its_own_line():
    due = {"PP, 20 degC": -0.4, "PP, 60 degC": -0.2, "PE, 20 degC": -0.6}
    sheets = [
        films([50, 100], power, Material=name[:2], **{"Temperature (C)": name[4:6]})
        for name, power in due.items()
    ]
    result = simbench.weibull(pd.concat(sheets))
    assert exponents(result) == pytest.approx(due, abs=1e-4)
    labels = [text.get_text() for text in result.figures["thickness"].legends[0].get_texts()]
    assert len(labels) == 3 and "exponent -0.40 (" in labels[0]


def test_voltages_at_measured_thicknesses_give_the_exponent_of_the_field():
    sheet = films([50, 120, 140], -0.4)
    sheet["Thickness (um)"] *= np.tile(1 + 0.005 * np.arange(-3, 4), 3)
    sheet["BDV (kV)"] = sheet.pop("Eb (kV/mm)") * sheet["Thickness (um)"] / 1000
    result = simbench.weibull(sheet)
    assert list(result.groups.index) == ["50 µm", "120 µm", "140 µm"]
    assert exponents(result) == pytest.approx({"all": -0.4}, abs=1e-4)
    assert "breakdown strength goes as thickness to the power -0.40 (" in result.answer


@pytest.mark.parametrize(("name", "due"), [("PP {} µm", {"all": 0.6}), ("gap {} mm", {})])
def test_a_thickness_may_stand_in_the_names(name, due):
    rows = [(name.format(d), value * d**0.6) for d in (50, 100) for value in NEAT]
    result = simbench.weibull(pd.DataFrame(rows, columns=["Material", "BDV (kV)"]))
    assert exponents(result) == pytest.approx(due, abs=1e-4)
    assert ("breakdown voltage goes as" in result.answer) == bool(due)


def test_materials_of_different_thickness_give_no_line():
    sheet = pd.concat([films([50], -0.4, Material="PP"), films([100], -0.4, Material="PE")])
    assert exponents(simbench.weibull(sheet)) == {}


def test_a_strength_that_rises_and_falls_is_a_doubt():
    sheet = pd.concat([films([50, 100], 0.6), films([200], -0.6)])
    (doubt,) = simbench.weibull(sheet).doubts
    assert "no one power" in doubt.cause


def test_the_interval_of_the_exponent_holds_its_level():
    *_, held, doubted = exponent(5, np.inf, 100)
    assert (held, doubted) == pytest.approx((95, 5), abs=400 * np.sqrt(0.0475 / 100))
