"""The direction of imports, as the code map gives it."""

import ast
import re

from tests.helpers import ROOT

PACKAGE = ROOT / "simbench"
# Every folder may use these files. Each uses only those before it.
BASICS = ["choices", "errors", "bundled", "versions", "process_state", "units", "files"]
# A part imports only from itself and from the rows before its own.
ROWS = [
    *({name} for name in BASICS),
    {"model"},
    {"inference"},
    {"scenario"},
    {"reading"},
    {"engine", "store", "reporting"},
    {"jobs"},
    {"simulation", "fitting", "planning", "strength", "advice"}
    | {"space_charge", "remaining_life", "spectra", "preview", "qualification"},
    {"cli", "core"},
    {"web"},
]


def imports_of(path):
    """Also the modules that `lazily` is given by name."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "lazily":
            yield node.args[0].value


def test_imports_run_one_way():
    row_of = {part: k for k, row in enumerate(ROWS) for part in row}
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if part.startswith("__"):
            continue
        used = {name.split(".")[1] for name in imports_of(path) if name.startswith("simbench.")}
        upward = {
            name
            for name in used - {part, "__version__", "_IMPORTED_BY"}
            if row_of[name] >= row_of[part]
        }
        assert not upward, path


def test_the_numerics_know_nothing_of_files_or_plots():
    allowed = ("numpy", "scipy", "simbench.model", "simbench.inference", "simbench.units")
    allowed += ("collections", "dataclasses", "enum", "functools", "itertools", "math")
    allowed += ("abc", "statistics", "typing", "zlib")
    for folder in (PACKAGE / "model", PACKAGE / "inference", ROOT / "estimators"):
        for path in folder.glob("*.py"):
            assert all(name.startswith(allowed) for name in imports_of(path)), path


def test_the_tests_and_the_code_map_mirror_the_folders():
    folders = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert folders == {path.parent.name for path in ROOT.glob("tests/*/test_*.py")}
    code_map = (ROOT / "docs" / "code-map.md").read_text(encoding="utf-8")
    assert all(f"`{folder}/`" in code_map for folder in folders)


def test_only_the_command_line_names_flags():
    for path in [*PACKAGE.rglob("*.py"), *ROOT.glob("estimators/*.py")]:
        if path.parent.name != "cli":
            text = path.read_text(encoding="utf-8")
            assert not re.findall(r"(?<![\w-])--[a-z{][\w-]*|python -m simbench \w", text), path


def test_what_fit_computes_knows_nothing_of_its_words_and_figures():
    paths = list((PACKAGE / "fitting" / "analysis").glob("*.py"))
    assert paths
    for path in paths:
        wording = ("simbench.fitting.report", "simbench.jobs.answer", "matplotlib")
        assert not [name for name in imports_of(path) if name.startswith(wording)], path
