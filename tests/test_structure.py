"""One-way imports, a light start, and the promises to earlier releases."""

import ast
import inspect
import json
import shutil

import pytest

import simbench
from simbench.cli.arguments import COMMANDS
from tests.helpers import ROOT, python, run

RELEASES = sorted((ROOT / "tests" / "releases").iterdir())
# A part may import only from those before it.
ORDER = [
    *("core", "errors", "bundled", "units", "files", "plugins", "tables", "scenario", "engine"),
    *("store", "summary", "report", "results", "campaign", "export", "runner"),
    *("fitting", "planning", "pea", "life", "cli"),
]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in (ROOT / "simbench").rglob("*.py"):
        part = path.relative_to(ROOT / "simbench").parts[0].removesuffix(".py")
        used = {name.split(".")[1] for name in imports_of(path) if name.startswith("simbench.")}
        if part in ORDER:
            assert used - {"__version__"} <= set(ORDER[: ORDER.index(part) + 1]), path
        else:
            assert part.startswith("__")


def test_the_model_and_the_estimators_know_nothing_of_files_or_plots():
    allowed = ("numpy", "scipy", "simbench.core", "collections", "dataclasses", "enum", "functools")
    allowed += ("itertools", "math", "statistics", "typing", "zlib")
    for path in [*ROOT.glob("simbench/core/*.py"), *ROOT.glob("estimators/*.py")]:
        assert all(name.startswith(allowed) for name in imports_of(path)), path


@pytest.mark.parametrize("arguments", [["--help"], ["run", "bad.yaml"], ["plan", "bad.yaml"]])
def test_help_and_mistakes_import_nothing_heavy(arguments, tmp_path):
    (tmp_path / "bad.yaml").write_text("sed: 1")
    imported = python("-X", "importtime", "-m", "simbench", *arguments).communicate()[1]
    assert "simbench.cli" in imported
    assert not {"numpy", "pandas", "scipy", "matplotlib"} & set(imported.split())


def surface():
    functions = {name: getattr(simbench, name) for name in ("run", "fit", "plan", "load")}
    found = {
        name: list(inspect.signature(function).parameters) for name, function in functions.items()
    }
    found |= {f"command {action.__name__}": flags.split() for action, _, flags in COMMANDS}
    return found | {"names": simbench.__all__}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_what_a_release_offered_is_still_offered(release):
    for name, offered in json.loads((release / "surface.json").read_text()).items():
        assert set(offered) <= set(surface()[name])


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_releases_result_and_scenario_still_open(release, cli):
    shutil.copytree(release / "result", "result")
    saved = simbench.load("result")
    assert (
        len(saved.estimates)
        == len(saved.summary.query("parameter == 'n'")) * saved.manifest["replicates"]
    )
    assert "did best" in cli("report", "result").words
    again = run(release / "scenario.yaml").summary
    assert set(saved.summary) <= set(again)
    assert again.truth.tolist() == pytest.approx(saved.summary.truth.tolist())
