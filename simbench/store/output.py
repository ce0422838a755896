"""Put a result into its folder, whole or not at all.

Only files that simbench wrote, and that have not changed since, are ever replaced or moved.
"""

import json
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

from simbench.errors import note
from simbench.files import as_bytes, write_text
from simbench.store import moves
from simbench.store.manifest import (
    FORMAT,
    MANIFEST,
    Manifest,
    batch_files,
    file_of,
    sealed,
    written_files,
)
from simbench.store.moves import Move, checksum, is_one_of
from simbench.versions import versions

STAGING = ".simbench-staging"
EARLIER = "earlier"  # the folder that holds the earlier rounds


@dataclass(frozen=True)
class Round:
    """For a folder that is written again and again, and so keeps its earlier results inside."""

    file: str  # the one that the user fills in
    number: int  # to be part of that file's name, or 0 for its plain name
    superseded: frozenset[str]  # the user's files that are carried on, and can go with their round


@dataclass(frozen=True)
class Output:
    """A command writes its files into `draft`, and then publishes them."""

    folder: Path  # as the user named it
    place: Path  # resolved
    command: str
    inputs: list[Path]
    earlier: Manifest
    round: Round | None = None

    @property
    def draft(self) -> Path:
        return self.place / STAGING / "draft"

    def write(self, files: Mapping[str, str | bytes]) -> None:
        for name, content in files.items():
            (self.draft / name).parent.mkdir(exist_ok=True)
            (self.draft / name).write_bytes(as_bytes(content))

    def manifest(self, identity: Any, **details: Any) -> Manifest:
        """Results with one `identity` are the same result."""
        head = {"format": FORMAT, "command": self.command, "finished": True, "identity": identity}
        return dict(json.loads(json.dumps(head | details | {"versions": versions()})))

    def name_for(self, name: str) -> str:
        """The name that a drafted file would be published under."""
        return self._free_name(name, self.movable(self.unchanged()))

    def publish(self, manifest: Manifest) -> Manifest:
        """Put the draft in place. An earlier, different result moves to a folder of its own."""
        earlier, unchanged = self.earlier, self.unchanged()
        is_same = all(earlier.get(key) == manifest[key] for key in ("command", "identity"))
        superseded = self.movable(self.round.superseded) if self.round else set()
        movable = self.movable(unchanged) | superseded
        drafts = sorted(p.relative_to(self.draft).as_posix() for p in self.draft.rglob("*.*"))
        new_names = {name: self._free_name(name, movable) for name in drafts}
        checksums = {new_names[name]: checksum(self.draft / name) for name in drafts}
        outdated = {name for name in checksums if checksums[name] != checksum(self.place / name)}
        leaving = (movable & outdated if is_same else movable) | superseded
        arriving = {name: new for name, new in new_names.items() if new in leaving | outdated}

        staying = unchanged.keys() - leaving if is_same else set()
        files = {name: checksums.get(name, unchanged[name]) for name in staying}
        files |= {name: checksums[name] for name in arriving.values()}
        # Edited outputs, and inputs: from here on they are the user's.
        left = {*filter(self._exists, written_files(self.place, earlier))} - leaving - files.keys()
        left_before = {*filter(self._exists, earlier.get("left", ()))} - leaving
        renamed = (earlier.get("renamed", {}) if is_same else {}) | new_names
        record = {
            "files": dict(sorted(files.items())),
            "renamed": {name: new for name, new in renamed.items() if new != name},
            "left": sorted((left | left_before) - files.keys()),
        }
        manifest = sealed(manifest | record)
        write_text(self.draft / MANIFEST, json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")

        # A file is dropped only if it has just been made again, and is known to hold no edit.
        kept = {name for name in leaving if not is_same or unchanged.get(name) is None}
        if earlier and not (is_same and (earlier == sealed(earlier) or _within(earlier, manifest))):
            kept.add(MANIFEST)
        stale = {*earlier.get("fingerprints", ())} - {*manifest.get("fingerprints", ())}
        kept |= {path.relative_to(self.place).as_posix() for path in batch_files(self.place, stale)}
        copied = set() if is_same or self.round else left
        aside = self._swap(leaving - kept, kept, copied, arriving)

        if aside and self.round:
            note(f"the earlier round was moved to {aside}")
        elif aside and is_same:
            note(f"the files that may hold edits were moved to {aside}")
        elif aside:
            note(f"the earlier, different result was moved to {aside}")
        displaced = {name: new for name, new in new_names.items() if new != name}
        edited = (left - unchanged.keys()) | displaced.keys()
        if self.round:  # its command says which of these is the current one
            edited -= {self.round.file, file_of(earlier, self.round.file)}
        for name in sorted(edited):
            beside = f"; the new one is {displaced[name]}" if name in displaced else ""
            note(f"your {self.folder / name} stays as it is{beside}")
        return manifest

    def _swap(
        self, dropped: set[str], kept: set[str], copied: set[str], arriving: dict[str, str]
    ) -> Path | None:
        """Move the old files out and the new ones in. Returns the folder that holds those `kept`.

        The user's files among the old result are `copied` there too, so that it opens whole.
        """
        staging = self.place / STAGING
        aside = self._make_aside() if kept else staging
        # The manifest leaves first and arrives last, so a folder that has one is whole.
        leaving = sorted((dropped | kept) - {MANIFEST})
        if self.earlier:
            leaving.insert(0, MANIFEST)
        steps: list[Move] = [
            (self.place / name, (aside if name in kept else staging / "dropped") / name)
            for name in leaving
        ]
        try:
            for name in filter(lambda name: (self.place / name).is_file(), copied):
                (copy := staging / "copies" / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self.place / name, copy)
                steps.append((copy, aside / name))
            arriving = arriving | {MANIFEST: MANIFEST}
            steps += [(self.draft / name, self.place / new) for name, new in arriving.items()]
            moves.move_together(steps, staging)
        except BaseException:
            for folder in (*sorted(aside.rglob("*"), reverse=True), aside) if kept else ():
                with suppress(OSError):
                    folder.rmdir()
            raise
        with suppress(ValueError):  # it is not under the current folder
            aside = aside.relative_to(Path.cwd().resolve())
        return aside if kept else None

    def _make_aside(self) -> Path:
        """Make a folder for the earlier result, beside this one.

        It goes inside this one if the parent cannot be written, or is on another disk.
        """
        place = self.place
        if self.round:
            moves.check_writable(place / EARLIER)
            names = (place / EARLIER / str(number) for number in count(1))
            (aside := next(name for name in names if not os.path.lexists(name))).mkdir()
            return aside
        if place.name and place.stat().st_dev == place.parent.stat().st_dev:
            with suppress(OSError):
                (aside := moves.earlier_name(place)).mkdir()
                return aside
        (aside := moves.earlier_name(place / (place.name or "result"))).mkdir()
        return aside

    def _exists(self, name: str) -> bool:
        return os.path.lexists(self.place / name)

    def unchanged(self) -> dict[str, str | None]:
        """The earlier result's files that are not known to be edited, with their checksums."""
        return {
            name: recorded
            for name, recorded in written_files(self.place, self.earlier).items()
            if (now := checksum(self.place / name)) and recorded in (now, None)
        }

    def movable(self, names: Iterable[str]) -> set[str]:
        """Those that are not inputs of this command."""
        return {name for name in names if not is_one_of(self.place / name, self.inputs)}

    def _free_name(self, name: str, movable: set[str]) -> str:
        path, content = Path(name), checksum(self.draft / name)
        names = chain([path], moves.numbered(path, "new", path.suffix))
        first = self.round.number if self.round and name == self.round.file else 0
        options = (each.as_posix() for each in islice(names, first, None))
        return next(
            each
            for each in options
            if each in movable or not self._exists(each) or checksum(self.place / each) == content
        )


def _within(earlier: Manifest, manifest: Manifest) -> bool:
    return all(manifest.get(key) == value for key, value in earlier.items())
