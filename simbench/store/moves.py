"""Move a set of files all together or not at all, and say why a place cannot be written."""

import errno
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from simbench.errors import InputError
from simbench.files import atomically, scratch_name, write_text

JOURNAL = "moves.json"

Move = tuple[Path, Path]


def checksum(path: Path) -> str | None:
    """The SHA-256 of a plain file. A link, a folder or a missing file gives None."""
    if path.is_symlink() or not path.is_file():
        return None
    with explaining(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def numbered(path: Path, word: str, suffix: str = "") -> Iterator[Path]:
    """`name-word-1`, `name-word-2` and so on."""
    stem = path.name.removesuffix(suffix)
    return (path.with_name(f"{stem}-{word}-{k}{suffix}") for k in count(1))


def earlier_name(path: Path, suffix: str = "") -> Path:
    return next(name for name in numbered(path, "earlier", suffix) if not os.path.lexists(name))


def is_one_of(path: Path, others: list[Path]) -> bool:
    """Whether it is the same file as one of them, under any spelling and through any link."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


@contextmanager
def explaining(path: Path) -> Iterator[None]:
    """Turn an OSError about this path into an InputError, unless the disk is full."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise
        if isinstance(error, PermissionError) and os.path.isfile(path):
            cause = "is open in another program, or protected, so nothing was replaced"
            raise InputError(cause, "Close it, and run the command again", path) from None
        cause = f"cannot be written ({error.strerror})"
        raise InputError(cause, "Choose another place", path) from None


def check_writable(folder: Path) -> None:
    """Make the folder, and try it: permissions alone do not tell on Windows or on a share."""
    with explaining(folder):
        folder.mkdir(parents=True, exist_ok=True)
        (probe := scratch_name(folder)).touch(exist_ok=False)
        probe.unlink()


def check_closed(path: Path) -> None:
    """Windows cannot rename a file that another program has open, even to its own name."""
    with explaining(path):
        if os.path.isfile(path):
            os.rename(path, path)


def move_together(moves: list[Move], staging: Path) -> None:
    """A journal in `staging` lets `undo` put everything back, even after a kill."""
    entries = [
        (os.path.relpath(source, staging), os.path.relpath(target, staging), checksum(source))
        for source, target in moves
    ]
    with atomically(staging / JOURNAL) as partial:
        write_text(partial, json.dumps(entries))
    try:
        for source, target in moves:
            with explaining(target if source.is_relative_to(staging) else source):
                target.parent.mkdir(parents=True, exist_ok=True)
                if os.path.lexists(target):
                    raise FileExistsError(errno.EEXIST, "it appeared during the work")
                os.rename(source, target)
    except BaseException:
        undo(staging)
        raise
    (staging / JOURNAL).unlink()


def undo(staging: Path) -> None:
    """Take back any unfinished moves. A file that has been changed since stays where it is."""
    if not (journal := staging / JOURNAL).is_file():
        return
    for *names, content in reversed(json.loads(journal.read_text(encoding="utf-8"))):
        source, target = (Path(os.path.normpath(staging / name)) for name in names)
        nearby = all(path.is_relative_to(staging.parent.parent) for path in (source, target))
        if nearby and not os.path.lexists(source) and content and checksum(target) == content:
            with explaining(target):
                os.rename(target, source)
    journal.unlink()
