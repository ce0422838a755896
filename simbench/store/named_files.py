"""Write files that the user named, under the same rule as a result folder.

A hidden list in their folder holds the checksum of each file that simbench wrote there.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from simbench.errors import InputError, note
from simbench.files import atomically, scratch_name, write_text
from simbench.store import moves
from simbench.store.moves import checksum

WRITTEN = ".simbench-written.json"


def _written(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / WRITTEN).read_text(encoding="utf-8")))
    return {}


def check_name(path: Path, inputs: Iterable[object]) -> None:
    """Refuse, before the work, a name that cannot be written or that is the user's."""
    if path.is_dir() or not path.name:
        raise InputError("is a folder", "Name a file", path)
    if moves.is_one_of(path, [Path(each) for each in inputs if isinstance(each, str | Path)]):
        raise InputError("is an input of this command", "Choose another name for the output", path)
    moves.check_writable(path.parent)
    if not os.path.lexists(path):
        return
    recorded = _written(path.parent).get(path.name)
    if recorded is None or recorded != checksum(path):
        cause = (
            "has been edited" if recorded else "exists, and simbench has no record of writing it"
        )
        raise InputError(f"{cause}, so it stays as it is", "Choose another name, or move it", path)
    moves.check_closed(path)


def save(texts: Mapping[Path, str | bytes | None], inputs: Iterable[object] = ()) -> None:
    """Write files into one folder, all or none. An earlier, different file is moved aside.

    A text of None writes nothing, and only moves the earlier file aside.
    """
    inputs, folder = list(inputs), next(iter(texts)).parent
    encoded = {k: text.encode() if isinstance(text, str) else text for k, text in texts.items()}
    checksums = {
        path: None if content is None else hashlib.sha256(content).hexdigest()
        for path, content in encoded.items()
    }
    changing = [path for path in texts if checksums[path] != checksum(path)]
    for path in changing:
        check_name(path, inputs)
    if not changing:
        return
    aside = {path: moves.earlier_name(path, path.suffix) for path in changing if path.exists()}
    written = {path.name: checksums[path] for path in changing if checksums[path]}
    # Not tempfile's folder, whose private permissions its files would keep on Windows.
    (staging := scratch_name(folder.resolve())).mkdir()
    try:
        steps = [(path.resolve(), to.resolve()) for path, to in aside.items()]
        for path in changing:
            if (content := encoded[path]) is not None:
                (staging / path.name).write_bytes(content)
                steps.append((staging / path.name, folder.resolve() / path.name))
        # The list is drafted first: a file that a full disk left unlisted would block the retry.
        with atomically(folder / WRITTEN) as partial:
            write_text(partial, json.dumps(_written(folder) | written, indent=1))
            moves.move_together(steps, staging)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    for path, to in aside.items():
        note(f"the earlier {path.name} was moved to {to}")
