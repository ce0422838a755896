"""Find an estimator by name, in the same way for simbench's own and for a user's.

A plug-in carries its source text. So a worker needs no file, and a change to the text changes
the fingerprint of the results.
"""

import ast
import hashlib
import importlib.util
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from simbench import bundled
from simbench.errors import InputError, quoted, suggest
from simbench.files import decode, read_bytes
from simbench.process_state import printing_to_stderr
from simbench.scenario.document import BACKSLASHES

MAX_MEGABYTES = 1
NAMES_CODE = (
    "names Python code, which the app does not run",
    "Remove that estimator, or use the command line",
)
_USERS_CODE_IS_REFUSED = threading.Event()
MAX_HELPERS = 200


@dataclass(frozen=True)
class Plugin:
    file: str = field(compare=False)
    function: str
    source: str
    helpers: tuple[tuple[str, str], ...] = ()  # the modules beside it that it imports
    is_built_in: bool = False

    def __repr__(self) -> str:
        digest = hashlib.sha256(repr((self.source, self.helpers)).encode()).hexdigest()
        return f"{self.function}@{digest[:16]}"

    def load(self) -> Callable[..., Any]:
        return _load(self)


def built_in() -> list[str]:
    return sorted(path.stem for path in bundled.folder("estimators").glob("[!_]*.py"))


def refuse_users_code() -> None:
    """From now on, this process loads only simbench's own estimators."""
    _USERS_CODE_IS_REFUSED.set()


def find(name: str, folder: Path) -> Plugin:
    """`name` is a built-in's, or `file.py:function` with the file relative to `folder`."""
    file, colon, function = name.rpartition(":")
    if not colon:
        if name not in built_in():
            remedy = f"{suggest(name, built_in())}; your own is named like my_file.py:function"
            raise InputError(f"unknown estimator {quoted(name)}", remedy)
        path = bundled.folder("estimators") / f"{name}.py"
        return Plugin(path.name, "estimate", _read(path), is_built_in=True)
    if _USERS_CODE_IS_REFUSED.is_set():
        raise InputError(*NAMES_CODE)
    if not file.isprintable():  # "lab\new.py" has become two lines
        raise InputError(f"there is no file {quoted(file)}", BACKSLASHES)
    file = file.replace("\\", "/")  # a scenario from Windows also runs elsewhere
    path = folder / file if (folder / file).exists() or not Path(file).exists() else Path(file)
    if not path.is_file():
        raise InputError(f"there is no file {path}", "Give its path from the scenario's folder")
    source = _read(path)
    helpers: dict[str, str] = {}
    _gather(source, "", path.parent, helpers)
    return Plugin(str(path), function, source, tuple(sorted(helpers.items())))


def _read(path: Path) -> str:
    return decode(read_bytes(path, MAX_MEGABYTES), path)


def _gather(source: str, package: str, folder: Path, found: dict[str, str]) -> None:
    """Add the source of each module under `folder` that this source imports, and so on."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except SyntaxError:
        return  # reported when it is loaded
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{base}.{alias.name}" for alias in node.names]
    for parts in (name.split(".") for name in names if name.split(".")[0] != "simbench"):
        for depth in range(1, len(parts) + 1):
            stem = "/".join(parts[:depth])
            for file in (f"{stem}.py", f"{stem}/__init__.py"):
                if file not in found and (folder / file).is_file() and len(found) < MAX_HELPERS:
                    found[file] = _read(folder / file)
                    _gather(found[file], ".".join(file.split("/")[:-1]), folder, found)


class _Helpers(MetaPathFinder, Loader):
    """Imports a plug-in's neighbours from the text that it carries."""

    def __init__(self) -> None:
        self.sources: dict[str, str] = {}

    def serve(self, helpers: tuple[tuple[str, str], ...]) -> None:
        for name, module in list(sys.modules.items()):
            if getattr(module, "__dict__", {}).get("__loader__") is self:
                del sys.modules[name]
        self.sources = dict(helpers)
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        stem = name.replace(".", "/")
        if f"{stem}.py" in self.sources:
            return ModuleSpec(name, self, origin=f"{stem}.py")
        if any(file.startswith(f"{stem}/") for file in self.sources):
            return ModuleSpec(name, self, origin=f"{stem}/__init__.py", is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        file = str(module.__spec__ and module.__spec__.origin)
        exec(compile(self.sources.get(file, ""), file, "exec"), vars(module))


_HELPERS = _Helpers()


@cache
def _load(plugin: Plugin) -> Callable[..., Any]:
    module = ModuleType(f"simbench_plugin_{repr(plugin).replace('@', '_')}")
    module.__file__ = plugin.file
    sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
    if plugin.helpers:
        _HELPERS.serve(plugin.helpers)
    try:
        with printing_to_stderr:
            exec(compile(plugin.source, plugin.file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        cause = f"loading it raised {type(error).__name__}: {getattr(error, 'msg', error)}"
        raise InputError(cause, "Mend the file", plugin.file, line_of(error, plugin) or 1) from None
    function = getattr(module, plugin.function, None)
    if not callable(function):
        defined = [
            name
            for name, value in vars(module).items()
            if getattr(value, "__module__", "") == module.__name__
        ]
        cause = f"{plugin.file} has no function {quoted(plugin.function)}"
        raise InputError(cause, suggest(plugin.function, defined) if defined else "Define it")
    return function


def line_of(error: BaseException, plugin: Plugin) -> int | None:
    """The line of the plug-in's own file at which the error arose."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == plugin.file]
    return frames[-1].lineno if frames else getattr(error, "lineno", None)
