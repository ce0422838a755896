"""The app's folder. Each piece of work is a folder in it, with the command line's own files."""

import json
import os
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from typing import Any

from simbench.errors import InputError, quoted
from simbench.files import atomically
from simbench.jobs.ramp_options import SHEET_SUFFIXES
from simbench.store.manifest import MANIFEST
from simbench.store.moves import checksum, numbered

PAGE = ".page"  # in each study: what was typed into its screen, and the answers that it shows
FORMAT = 1
SCENARIO_SUFFIXES = (".yaml", ".yml")
NOT_IN_A_NAME = r'[\x00-\x1f<>:"/\\|?*]'
WINDOWS_DEVICES = r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?"
LONGEST_NAME = 100
_CHANGING = threading.Lock()


class NotFound(Exception):
    """No such study or file is in the folder."""


class ChangedElsewhere(Exception):
    """Another tab has saved this study since."""


@dataclass(frozen=True)
class Study:
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    def file(self, name: object) -> Path:
        """A file that lies in this study. Neither dots nor a link lead out of it."""
        parts = name.split("/") if isinstance(name, str) else [""]
        if any(
            not part or part.startswith(".") or re.search(NOT_IN_A_NAME, part) for part in parts
        ):
            raise NotFound(name)
        path = self.folder.joinpath(*parts)
        with suppress(OSError):
            if path.resolve().is_relative_to(self.folder.resolve()) and path.is_file():
                return path
        raise NotFound(name)

    def files(self) -> Iterator[str]:
        for path in sorted(self.folder.rglob("*")):
            name = path.relative_to(self.folder).as_posix()
            with suppress(NotFound):
                self.file(name)
                yield name

    def add(self, name: str, content: bytes) -> str:
        """Keep a file of the user's, and return its name here. No other file is replaced."""
        path = self.folder / _safe_name(name)
        with _CHANGING:
            for free in chain([path], numbered(path, "new", path.suffix)):
                if not os.path.lexists(free):
                    _write(free, content)
                    return free.name
                if checksum(free) and free.read_bytes() == content:
                    return free.name
        raise AssertionError("there is always a further name")

    def rewrite(self, name: str, content: bytes) -> None:
        """Write a file that the page makes. If the user has edited it, that is moved aside."""
        path, written = self.folder / name, self.recalled("written")
        if os.path.lexists(path) and checksum(path) != written.get(name):
            edited = numbered(path, "edited", path.suffix)
            path.rename(next(each for each in edited if not os.path.lexists(each)))
        _write(path, content)
        self.remember("written", written | {name: checksum(path)})

    def recalled(self, what: str) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads((self.folder / PAGE / f"{what}.json").read_bytes()))
        return {}

    def remember(self, what: str, keys: dict[str, Any]) -> None:
        (self.folder / PAGE).mkdir(exist_ok=True)
        _write(self.folder / PAGE / f"{what}.json", json.dumps(keys, indent=1).encode())

    def save_form(self, form: dict[str, Any]) -> int:
        """Returns its new revision. `form` has the revision that its tab last saw."""
        with _CHANGING:
            saved = self.recalled("form")
            if form.get("revision") != saved["revision"]:
                raise ChangedElsewhere
            revision: int = saved["revision"] + 1
            own = {"format": FORMAT, "screen": saved["screen"], "revision": revision}
            self.remember("form", form | own)
        return revision


@dataclass(frozen=True)
class Workspace:
    folder: Path

    def studies(self) -> list[Study]:
        """Every folder in it, the last changed first."""
        found = []
        for path in self.folder.glob("[!.]*"):
            with suppress(NotFound):
                found.append(self.study(path.name))
        return sorted(found, key=changed_at, reverse=True)

    def study(self, name: str) -> Study:
        path = self.folder / name
        with suppress(OSError):
            is_a_name = not name.startswith(".") and not re.search(NOT_IN_A_NAME, name)
            if is_a_name and path.is_dir() and path.resolve().parent == self.folder:
                return Study(path)
        raise NotFound(name)

    def new_study(self, screen: str) -> Study:
        self.folder.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            with suppress(FileExistsError):
                (path := self.folder / f"{screen}-{number}").mkdir()
                break
        return Study(path)


def changed_at(study: Study) -> float:
    marks = study.folder / PAGE, study.folder / MANIFEST, study.folder
    return next(path.stat().st_mtime for path in marks if path.exists())


def _safe_name(given: str) -> str:
    """The last part of a name, in a form that every system takes and no command mistakes."""
    name = re.sub(NOT_IN_A_NAME, "_", re.split(r"[/\\]", given)[-1]).strip(" .-")
    stem, suffix = os.path.splitext(name)
    if suffix.lower() not in (*SHEET_SUFFIXES, *SCENARIO_SUFFIXES):
        remedy = "Give an Excel, OpenDocument, CSV or text file, or a model that simbench saved"
        raise InputError(f"{quoted(given)} is no kind of file that simbench reads", remedy)
    name = stem.encode()[:LONGEST_NAME].decode(errors="ignore") + suffix
    return f"_{name}" if re.fullmatch(WINDOWS_DEVICES, name) else name


def _write(path: Path, content: bytes) -> None:
    with atomically(path) as partial:
        partial.write_bytes(content)
