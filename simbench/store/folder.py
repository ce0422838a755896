"""Take charge of an output folder without destroying what an earlier command left there."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from simbench.errors import InputError, note
from simbench.files import make_folder, unused_name, write_text
from simbench.versions import versions

FORMAT = 1
MANIFEST = "manifest.json"
BATCHES = "batches"
SHARED_FILES = ("report.html", "figures", "tables")
FILES = {
    "run": (
        *("summary.csv", "protocols.csv", "comparisons.csv", "estimates.parquet"),
        *("scenario.yaml", BATCHES),
    ),
    "fit": ("fit.json", "estimates.csv", "residuals.csv"),
    "plan": ("best.yaml", "three_scales.yaml", "plans.csv", "curve.csv", "run_sheet.html"),
    "pea": ("field.csv", "parameters.csv", "readings.csv"),
    "life": ("life.json", "damage.csv"),
}


def digest(results: Any) -> str:
    """An identity for results that are cheap to compute again."""
    return hashlib.sha256(json.dumps(results).encode()).hexdigest()[:16]


def read_manifest(folder: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if isinstance(manifest, dict) and "format" in manifest and "command" in manifest:
            return manifest
    return None


def _write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    write_text(folder / MANIFEST, json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when the process ends, however it ends."""
    make_folder(folder)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        cause = "another simbench command is writing to this folder"
        raise InputError(cause, "Wait for it, or choose another --out", folder) from None
    try:
        yield
    finally:
        lock.release()


class Output:
    """A folder that this command holds. It counts as finished only after `finish`."""

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.folder, self.manifest = folder, manifest

    def finish(self) -> None:
        self.manifest["finished"] = True
        _write_manifest(self.folder, self.manifest)


@contextmanager
def claim(folder: Path, command: str, identity: Any, **details: Any) -> Iterator[Output]:
    """Lock the folder. Results there with another `identity` are moved aside first."""
    manifest = {"format": FORMAT, "command": command, "finished": False, "identity": identity}
    manifest = json.loads(json.dumps(manifest | details | {"versions": versions()}))
    with locked(folder):
        check_usable(folder, command)
        earlier = read_manifest(folder)
        if earlier is None or any(earlier.get(k) != manifest[k] for k in ("command", "identity")):
            _move_aside(folder, manifest.get("fingerprints", []))
            _write_manifest(folder, manifest)
        yield Output(folder, manifest)


def check_usable(folder: Path, command: str) -> None:
    """Refuse a folder in which the command would overwrite somebody else's files."""
    make_folder(folder)
    if read_manifest(folder) or ((folder / BATCHES).is_dir() and (folder / MANIFEST).is_file()):
        return  # ours, if perhaps with a damaged manifest
    for name in (MANIFEST, *SHARED_FILES, *FILES[command]):
        if (folder / name).exists():
            cause = f"holds a {name} that simbench did not write"
            raise InputError(cause, "Choose another --out, or move that away", folder)


def _move_aside(folder: Path, fingerprints: list[str]) -> None:
    """Only simbench's own files move. Batches that the new run can use stay as well."""
    command = (read_manifest(folder) or {}).get("command", "run")
    names = [*SHARED_FILES, *FILES.get(command, ()), MANIFEST]
    if not (folder / MANIFEST).exists():
        return
    aside = unused_name(folder.resolve())
    aside.mkdir()
    for name in filter(lambda name: (folder / name).exists(), names):
        shutil.move(folder / name, aside / name)
    note(f"the earlier, different result was moved to {os.path.relpath(aside)}")
    for path in (aside / BATCHES).glob("*.zip"):
        if path.name.partition("-")[0] in fingerprints:
            (folder / BATCHES).mkdir(exist_ok=True)
            try:
                os.link(path, folder / BATCHES / path.name)
            except OSError:
                shutil.copyfile(path, folder / BATCHES / path.name)
