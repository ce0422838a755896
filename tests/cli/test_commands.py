"""A light start, and the commands that belong to no job."""

import io
import sys
from pathlib import Path

import pytest

from experiments.common import SCENARIOS
from simbench.cli import main
from tests.helpers import python


@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["run", "bad.yaml"], ["plan", "bad.yaml"], ["fit", "x", "--scenario", "bad.yaml"]],
)
def test_help_and_mistakes_import_nothing_heavy(arguments, tmp_path):
    (tmp_path / "bad.yaml").write_text("sed: 1")
    imported = python("-X", "importtime", "-m", "simbench", *arguments).communicate()[1]
    assert "simbench.cli" in imported
    assert not {"numpy", "pandas", "scipy", "matplotlib"} & set(imported.split())


def test_examples_are_listed_and_copied_without_overwriting(cli):
    assert "xlpe_dc" in cli("examples").out
    cli("examples", "minimal")
    assert Path("minimal.yaml").read_bytes() == (SCENARIOS / "minimal.yaml").read_bytes()
    Path("minimal.yaml").write_text("mine")
    cli("examples", "minimal", status=2)
    assert Path("minimal.yaml").read_text() == "mine"


def test_wildcards_are_expanded_as_a_shell_would(cli, monkeypatch):
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)
    cli("examples", "data", "--out", "lab [1]")
    output = cli("pea", "lab [1]/data/*scan*.csv", "--voltage", "7kV", "--permittivity", 2.3)
    assert output.out.index("synthetic_scan_10kV") < output.out.index("synthetic_scan_7kV")
    assert "in that order" in output.err
    assert "n is" in cli("fit", "lab [1]/data/ma_6?um.csv", "--intervals", "none").out
    assert "matches 3 files" in cli("fit", "lab [1]/data/liu*.csv", status=2).err
    assert "matches no file" in cli("fit", "*.xlsx", status=2).err


def test_redirected_output_keeps_greek_and_chinese_whatever_the_code_page(monkeypatch):
    Path("loss.csv").write_text(
        "Material,Frequency (Hz),tan delta\n交联,50,0.01\n交联,500,0.02\n", encoding="utf-8"
    )
    streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252") for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    assert (main(["loss", "loss.csv"]), main(["loss", "没有.csv"])) == (0, 2)
    output, errors = (stream.detach().getvalue().decode() for stream in streams.values())
    assert "tan δ" in output and "交联" in output and "没有" in errors
