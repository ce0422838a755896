import io
import math
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from PIL import Image

from simbench.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def few_repeats(request, monkeypatch):
    """The simulations behind a fit take most of its time, and few tests need them all."""
    if not request.node.get_closest_marker("all_repeats"):
        monkeypatch.setattr("simbench.fitting.analysis.repeats.REPEATS", 200)
        monkeypatch.setattr("simbench.fitting.analysis.inputs.CALIBRATION_DRAWS", 300)
        monkeypatch.setattr("simbench.fitting.analysis.materials.COMPARISON_DRAWS", 200)
        monkeypatch.setattr("simbench.fitting.analysis.temperatures.DRAWS", 300)
    monkeypatch.setattr("simbench.fitting.analysis.repeats.BENT_REPEATS", 40)
    monkeypatch.setattr("simbench.fitting.analysis.bend.REPEATS", 39)


@pytest.fixture(autouse=True)
def blank_pictures(request, monkeypatch):
    """Every figure is drawn, but only tests that look at its files wait for them."""
    if request.node.get_closest_marker("pictures") or request.path.parent.name == "reporting":
        return
    png = io.BytesIO()
    Image.new("1", (2, 2)).save(png, format="png")
    monkeypatch.setattr(
        "simbench.reporting.rendering.rendered", lambda _: (png.getvalue(), b"<svg/>")
    )
    monkeypatch.setattr("simbench.jobs.report.FEWEST_TO_SHARE", math.inf)


@pytest.fixture
def cli(capsys):
    def call(*arguments, status=0):
        found = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert found == status, err
        return SimpleNamespace(out=out, err=err, words=" ".join(out.split()))

    return call


@pytest.fixture
def reference_data():
    if not (folder := os.environ.get("SIMBENCH_REFERENCE_DATA")):
        pytest.skip("SIMBENCH_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture
def quick_plans(monkeypatch):
    """The same search, with fewer finalists and replicates."""
    smaller = {
        "choose": {"CURVE": 300, "BUDGETS": (3,)},
        "measured": {"FRESH": 1000, "OTHER_CASES": 200, "OTHER_PLANS": 0.1},
        "race": {"ROUNDS": (150, 1000)},
        "finalists": {"MOST_IMPROVED": 1},
        "search": {"SURVEY": 12, "GENERATIONS": 6, "STRIDES": (0.06, 0.0)},
        "pilot": {"CAMPAIGNS": 20},
    }
    for module, values in smaller.items():
        for name, value in values.items():
            monkeypatch.setattr(f"simbench.planning.{module}.{name}", value)
