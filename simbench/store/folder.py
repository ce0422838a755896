"""Take charge of an output folder, and find out before the work whether it can be written."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from simbench.choices import Blank, Choice
from simbench.errors import InputError, note
from simbench.files import scratch_name
from simbench.store import moves
from simbench.store.manifest import (
    BATCHES,
    FILES,
    FORMAT,
    MANIFEST,
    Manifest,
    read_manifest,
    written_files,
)
from simbench.store.output import STAGING, Output

LOCK = ".simbench-lock"
ELSEWHERE = Choice("To write to another folder", {"out": Blank("FOLDER")})


@contextmanager
def claim(folder: Path, command: str, inputs: Iterable[object] = ()) -> Iterator[Output]:
    """Hold a folder, once it is sure that the result can go there. Paths in `inputs` stay put."""
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    with ExitStack() as stack:
        stack.callback(_remove_if_unused, made)
        moves.check_writable(folder)
        stack.enter_context(_locked(folder))
        place = folder.resolve()
        moves.undo(place / STAGING)
        shutil.rmtree(place / STAGING, ignore_errors=True)
        paths = [Path(each) for each in inputs if isinstance(each, str | Path)]
        output = Output(folder, place, command, paths, _earlier(folder))
        _check(output)
        output.draft.mkdir(parents=True)
        stack.callback(_clear_staging, place / STAGING)
        yield output


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when the process ends, however it ends."""
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except (OSError, NotImplementedError) as error:
        if isinstance(error, Timeout) and _has_locks(folder):
            cause = "another simbench command is writing to this folder"
            raise InputError(cause, "Wait for it", folder, choices=[ELSEWHERE]) from None
        note(f"{folder} cannot be locked on this drive, so write to it one command at a time")
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Some drives refuse every lock as if it were taken. Nobody else can hold a new one."""
    probe = scratch_name(folder)
    try:
        with FileLock(probe, timeout=0):
            return True
    except (OSError, NotImplementedError):
        return False
    finally:
        probe.unlink(missing_ok=True)


def _clear_staging(staging: Path) -> None:
    if not (staging / moves.JOURNAL).exists():  # else the next command has moves to take back
        shutil.rmtree(staging, ignore_errors=True)


def _remove_if_unused(made: list[Path]) -> None:
    """A command that fails before it has written anything leaves no new folder behind."""
    with suppress(OSError):
        if made and set(os.listdir(made[0])) <= {LOCK}:
            (made[0] / LOCK).unlink(missing_ok=True)
            for folder in made:
                folder.rmdir()


def _earlier(folder: Path) -> Manifest:
    if manifest := read_manifest(folder):
        if not isinstance(manifest["format"], int) or manifest["format"] > FORMAT:
            raise InputError("was written by a newer simbench", file=folder, choices=[ELSEWHERE])
        return manifest
    if not os.path.lexists(folder / MANIFEST):
        return {}
    if (folder / MANIFEST).is_file() and any((folder / BATCHES).glob("*-00000.zip")):
        return {"command": "run"}  # a run's folder, whose manifest is damaged
    raise _in_the_way(folder, MANIFEST)


def _in_the_way(folder: Path, name: str) -> InputError:
    cause = f"holds a {name} that simbench did not write"
    return InputError(cause, "Move that away", folder, choices=[ELSEWHERE])


def _check(output: Output) -> None:
    folder, earlier = output.folder, output.earlier
    written = written_files(folder, earlier)
    for name in FILES[output.command]:
        if os.path.lexists(folder / name) and name not in (*written, *earlier.get("left", ())):
            raise _in_the_way(folder, name)
    subfolders = ["figures", "tables"]
    if output.command == "run":
        subfolders.append(BATCHES)
    for name in subfolders:
        if os.path.lexists(folder / name):
            moves.check_writable(folder / name)
    for name in (MANIFEST, *output.movable(output.unchanged())):
        moves.check_closed(folder / name)
