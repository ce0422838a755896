"""Scenario files: what is accepted, and how mistakes are reported."""

import json
from pathlib import Path

import jsonschema
import pytest

from experiments.common import SCENARIOS
from simbench.scenario.build import build_sweep
from simbench.scenario.document import read
from simbench.scenario.load import load_scenario
from simbench.units import parse_quantity

GOOD = """\
replicates: 20
truth:
  n: 13.4
  shape: 0.83
  life: 1257 s
  at: {stress: 80 kV, temperature: 45 °C}
protocols:
  p:
    a: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 1 min}}
    b: {specimens: 6, constant: 70 kV}
estimators: [mle]
"""
SEGMENTS = "segments: [&s {hold: 1 kV, for: 1 s}" + ", {hold: 1 kV, for: 1 s}" * 10_000 + "]"
BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(9)
)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("dwell", "dwel", 9, "Write 'dwell'"),
        ("replicates", "replicate", 1, "Write 'replicates'"),
        ("  shape: 0.83\n", "  shape: 0.83\n  n: 9\n", 5, "duplicate key 'n' (first on line 3)"),
        ("1257 s", "1257", 5, "has no unit"),
        ("1257 s", "1257 kV", 5, "unit of voltage, not of time"),
        (", constant: 70 kV", "", 10, "has no stress"),
        ("1 min", "1 m", 9, "unit of length"),
        ("1 min", "-1 min", 9, "must be above zero"),
        ("1 min", "1,5 min", 9, "decimal point"),
        ("70 kV", "70 kV/mm", 10, "mixes field (kV/mm) with voltage"),
        ("70 kV", "70 mv", 10, "is not a unit"),
        ("13.4", "true", 3, "not a number"),
        ("13.4", ".nan", 3, "not a number"),
        ("  shape: 0.83\n", "", 2, "needs one of: shape, sigma"),
        ("specimens: 6, c", "specimens: 6.5, c", 10, "whole number"),
        ("specimens: 6, c", "specimens: 1000000, c", 10, "100,000"),
        ("replicates: 20", "replicates: 1e12", 1, "10,000,000"),
        ("70 kV}", "70 kV, ramp: {rate: 1 kV/s}}", 10, "cannot go with `constant`"),
        ("70 kV}", "70 kV, stop: {failures: 7}}", 10, "more failures than specimens"),
        ("70 kV}", "70 kV, stop: {stress: 60 kV}}", 10, "before it starts"),
        ("70 kV}", "70 kV, temperature: 60 degC}", 9, "Add `activation_energy`"),
        ("70 kV}", "70 kV, thickness: 1 mm}", 9, "has no thickness"),
        ("  n: 13.4\n", "  n: 13.4\n  threshold: 75 kV\n", 11, "never fails"),
        ("[mle]", "[mel]", 11, "Write 'mle'"),
        ("[mle]", "[mle, mle]", 11, "listed twice"),
        ("[mle]", "[mle: {shap: 1}]", 11, "Write 'shape'"),
        ("[mle]", "[mle: {range: [9, 3]}]", 11, "a lower and a higher"),
        ("[mle]", "[line_distance: {criterion: max}]", 11, "'sum' or 'var'"),
        ("[mle]", "[nowhere.py:f]", 11, "there is no file"),
        ("[mle]", r'["C:\Users\me\mine.py:f"]', 11, "forward slashes"),
        ("[mle]", r'["lab\data\mine.py:f"]', 11, "forward slashes"),
        ("[mle]", r'["lab\new.py:f"]', 11, "forward slashes"),
        ("[mle]", "[mle", 12, "not valid YAML"),
        ("[mle]", "!!python/object/apply:os.getcwd []", 11, "not allowed"),
        ("[mle]", "[" * 50 + "]" * 50, 11, "nesting"),
        ("estimators: [mle]\n", BOMB, 16, "aliases"),
        ("estimators: [mle]", "sweep: {truth.n: [5, -1]}", 11, "outside the limits"),
        ("estimators: [mle]", "sweep: {protocols.q.a.specimens: [5]}", 11, "has no 'q'"),
        pytest.param("constant: 70 kV", SEGMENTS, 10, "limit of 10,000", id="segments"),
    ],
)
def test_a_mistake_names_its_file_line_and_remedy(cli, old, new, line, words):
    assert old in GOOD
    Path("bad.yaml").write_text(GOOD.replace(old, new), encoding="utf-8")
    message = cli("run", "bad.yaml", status=2).err
    assert f"bad.yaml, line {line}:" in message
    assert words in message
    assert not Path("results").exists()


def test_files_that_are_missing_or_too_large(cli):
    assert "no such file" in cli("run", "absent.yaml", status=2).err
    assert "simbench examples xlpe_dc" in cli("run", "scenarios/xlpe_dc.yaml", status=2).err
    Path("big.yaml").write_text(GOOD + "#" * 2_000_000)
    assert "limit of 1 MB" in cli("run", "big.yaml", status=2).err


def built(content):
    Path("s.yaml").write_bytes(content)
    (setting,) = build_sweep(*load_scenario("s.yaml"))
    return setting.truth, setting.protocols, setting.spec.replicates


@pytest.mark.parametrize(
    "content",
    [
        GOOD.encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        GOOD.encode("cp1252"),
        GOOD.replace("\n", "\r\n").encode(),
        GOOD.replace("\n", "\t\n").encode(),
        ("%YAML 1.1\n---\n" + GOOD).encode(),
        GOOD.replace("1 min", "1min").replace("80 kV", "80kV").replace("45 °C", "45 degC").encode(),
        GOOD.replace("1257 s", "1.257e3 s")
        .replace("0.83", "83e-2")
        .replace(": 20", ": 2e1")
        .encode(),
        GOOD.replace("b: {specimens: 6,", "b: {<<: {specimens: 6},").encode(),
    ],
)
def test_ordinary_variants_mean_the_same(content):
    assert built(content) == built(GOOD.encode())


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("500 V/mil", "field", 500 / 25.4e-6),
        ("200 kV/mm", "field", 2e8),
        ("200 V/μm", "field", 2e8),
        ("3 MV", "voltage", 3e6),
        ("3 mV", "voltage", 3e-3),
        ("6 kV/(mm·min)", "field rate", 1e5),
        ("45 ℃", "temperature", 318.15),
        ("113 °F", "temperature", 318.15),
        ("96.485 kJ/mol", "energy", 1),
    ],
)
def test_units(text, kind, value):
    assert parse_quantity(text, kind).value == pytest.approx(value, rel=1e-5)


def test_every_bundled_scenario_builds_and_suits_the_json_schema(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").out))
    for path in SCENARIOS.rglob("*.yaml"):
        assert build_sweep(*load_scenario(path))
        validator.validate(read(path).data)
    assert not validator.is_valid({"truth": {"at": {}, "shap": 1}})
