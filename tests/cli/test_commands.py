"""A light start, and the commands that belong to no job."""

from pathlib import Path

import pytest

from experiments.common import SCENARIOS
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
