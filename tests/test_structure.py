"""One-way imports, and a light start."""

import ast

import pytest

from tests.helpers import ROOT, python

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
