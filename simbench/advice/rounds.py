"""The rounds of one test: which sheet is the latest, and which ones it has superseded.

A folder's manifest lists every sheet that led to its advice, and last the one that it wrote. So a
later sheet is found from the output folder, or from any folder near the sheet that is given.
"""

import hashlib
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from simbench.choices import Blank, Choice, Doubt
from simbench.errors import InputError, quoted
from simbench.files import OpenedFile
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet
from simbench.reading.targets.specimens import MAX_ROWS
from simbench.store import moves
from simbench.store.manifest import MANIFEST, Manifest, digest, file_of, read_manifest
from simbench.store.output import Round

RUN_SHEET = "run_sheet.xlsx"
RUN_SHEETS = "run_sheet*.xlsx"
NEW_TEST = Choice("For another test", {"out": Blank("FOLDER")})


@dataclass(frozen=True)
class Version:
    """A sheet as it was when it was read or written."""

    file: Path | None  # resolved
    mark: str  # that `advise` gave the workbook, if it wrote it
    cells: str  # a digest, which stays the same when a workbook is only saved again
    options: dict[str, Any]  # that it was read with

    @staticmethod
    def of(sheet: Sheet, options: dict[str, Any] | None = None) -> "Version":
        file = sheet.file.resolve() if isinstance(sheet.file, Path) else None
        if sheet.content and not sheet.is_workbook:
            cells = hashlib.sha256(sheet.content).hexdigest()[:16]
        else:
            typed = [(list(grid.rows), grid.comments, grid.concealed) for grid in sheet.grids()]
            cells = digest(typed)
        return Version(file, sheet.carried.mark, cells, options or {})

    def now(self) -> "Version | None":
        """What its file holds now. None if that is gone, or has become another round's sheet."""
        if not (self.file and self.file.is_file()):
            return None
        found = Version.of(Sheet(self.file, MAX_ROWS))
        return found if found.mark == self.mark else None

    def is_edited(self) -> bool:
        return (found := self.now()) is not None and found.cells != self.cells


@dataclass(frozen=True)
class Rounds:
    """The sheet to advise from, and those before it."""

    sheet: Sheet
    options: TableOptions
    earlier: list[Version]
    named: Path | str | None = None  # the superseded sheet that was given, if this is a later one

    @cached_property
    def version(self) -> Version:
        return Version.of(self.sheet, _plain(self.options))

    def sentences(self) -> list[str]:
        if not self.named:
            return []
        return [f"This advice is from {self.sheet.file}, which has superseded {self.named}."]

    def doubts(self) -> list[Doubt]:
        doubts = []
        for file in dict.fromkeys(_edited(self.earlier, self.sheet)):
            cause = f"{_shown(file)} was changed after this sheet was made, and is not read."
            doubts.append(Doubt(cause, remedy=_copy_over("this sheet"), file=file))
        return doubts

    def history(self, folder: Path, workbook: bytes | None) -> list[dict[str, Any]]:
        """For the manifest. The last sheet has no file here, as the manifest names it."""
        is_start = not any(grid.rows for grid in self.sheet.grids(self.options.encoding))
        versions = [] if is_start else [*self.earlier, self.version]
        if workbook:
            versions.append(Version.of(Sheet(OpenedFile(io.BytesIO(workbook)), MAX_ROWS)))
        return [vars(each) | {"file": _relative(each.file, folder)} for each in versions]

    def round_in(self, folder: Path) -> Round:
        """How the folder's workbooks are to be named and cleared."""
        file = self.version.file
        # Beside the workbook that it follows, the new one must have the higher number.
        is_beside = file and file.parent == folder.resolve() and file.match(RUN_SHEETS)
        numbers = [_number(path) for path in folder.glob(RUN_SHEETS) if not _is_unused(path)]
        carried_on = {each.cells for each in (*self.earlier, self.version, *_history(folder)[-1:])}
        superseded = set()
        for path in folder.glob(RUN_SHEETS):
            with suppress(InputError):  # one that is open or damaged stays where it is
                moves.check_closed(path)
                if Version.of(Sheet(path, MAX_ROWS)).cells in carried_on:
                    superseded.add(path.name)
        number = max([_number(file), *numbers]) + 1 if file and is_beside else 0
        return Round(RUN_SHEET, number, frozenset(superseded))


def latest_round(source: Any, options: TableOptions, out: Path | None) -> Rounds:
    """The sheet that was given, unless a later one holds results that it lacks."""
    if source is None:
        _refuse_a_second_start(out)
        return Rounds(Sheet({}, MAX_ROWS), options, [])
    sheet = Sheet(source, MAX_ROWS)
    file = sheet.file if isinstance(sheet.file, Path) else None
    given = Version(file.resolve(), "", "", {}) if file and not file.exists() else Version.of(sheet)
    if file:
        _refuse_a_superseded_release_sheet(file, out)
    found = sorted(_histories_with(given, out), key=lambda each: -len(each[0]))
    superseding = [(history, k) for history, k in found if _supersedes(history, k, given)]
    if not superseding:
        return Rounds(sheet, options, found[0][0][: found[0][1]] if found else [])
    history, k = superseding[0]
    latest = _latest(history)
    later = history[latest].file
    if later is None or not later.is_file():
        return Rounds(sheet, options, history[:k])  # the later sheets have been deleted
    for other, _ in superseding[1:]:
        rival = other[_latest(other)]
        if rival.file and rival.now() and rival.mark not in {each.mark for each in history}:
            cause = f"has gone on both in {_shown(later)} and in {_shown(rival.file)}"
            raise InputError(cause, "Bring all results into one, and give that", sheet.file)
    if given.cells != history[k].cells and not _has_nothing_typed(given):
        cause = f"has been changed, but {_shown(later)} has superseded it and has later results"
        remedy = f"{_copy_over('that sheet')}. If this is another test, move that folder away"
        raise InputError(cause, remedy, sheet.file, choices=[_go_on(later, out)])
    later_options = _added(options, history[k].options)
    return Rounds(Sheet(_shown(later), MAX_ROWS), later_options, history[:latest], sheet.file)


def _supersedes(history: list[Version], k: int, given: Version) -> bool:
    """Whether anything that `given` lacks has been typed into sheet `k` or one after it."""
    later_sheets = len(history) - 1 - k
    if later_sheets != 1:
        return later_sheets > 1
    is_filled_elsewhere = given.cells != history[k].cells and _has_nothing_typed(given)
    return is_filled_elsewhere or history[-1].is_edited()


def _has_nothing_typed(given: Version) -> bool:
    """Whether it has been cleared away, or is still as it was written."""
    return not given.cells or (given.file is not None and _is_unused(given.file))


def _latest(history: list[Version]) -> int:
    """The last sheet, unless it is untouched: the one before then gives it again, or better."""
    is_untouched = len(history) > 1 and not history[-1].is_edited() and history[-2].now()
    return len(history) - (2 if is_untouched else 1)


def _histories_with(given: Version, out: Path | None) -> Iterator[tuple[list[Version], int]]:
    """Each nearby history that has this sheet, and its place there."""
    folders = [out] if out else []
    if given.file:
        home = given.file.parent
        folders += [home, *_subfolders([home, home.parent, Path.cwd()])]
    for folder in dict.fromkeys(path.resolve() for path in folders):
        history = _history(folder)
        # A copy is known only in the output folder: elsewhere it may be of a test just like it.
        knows_copies = out is not None and folder == out.resolve()
        places = [k for k, each in enumerate(history) if _is_same(given, each, knows_copies)]
        if places:
            yield history, places[-1]


def _is_same(given: Version, listed: Version, knows_copies: bool) -> bool:
    if given.file and given.file == listed.file and (given.mark == listed.mark or not given.cells):
        return True
    is_copy = given.mark == listed.mark if given.mark else given.cells == listed.cells
    return knows_copies and is_copy


def _subfolders(parents: Iterable[Path]) -> Iterator[Path]:
    for parent in dict.fromkeys(parents):
        with suppress(OSError):
            yield from (path.parent for path in parent.glob(f"*/{MANIFEST}"))


def _manifest(folder: Path) -> Manifest:
    manifest = read_manifest(folder) or {}
    return manifest if manifest.get("command") == "advise" else {}


def _history(folder: Path) -> list[Version]:
    manifest, history = _manifest(folder), []
    with suppress(TypeError, KeyError):  # a manifest that was edited tells nothing
        for keys in manifest["sheets"]:
            file = (folder / keys["file"]).resolve() if keys["file"] else None
            history.append(Version(**keys | {"file": file}))
        if history and (name := file_of(manifest, RUN_SHEET)) in manifest["files"]:
            history[-1] = replace(history[-1], file=(folder / name).resolve())
        return history
    return []


def _is_unused(path: Path) -> bool:
    """Whether it is its folder's current workbook, and still just as it was written."""
    return _manifest(path.parent).get("files", {}).get(path.name) == moves.checksum(path)


def _number(path: Path) -> int:
    digits = path.stem.rpartition("-new-")[2]
    return int(digits) if digits.isdecimal() else 0


def _refuse_a_second_start(out: Path | None) -> None:
    """With no sheet, the advice would ask for the first specimens again."""
    if out is None or not (manifest := _manifest(out)):
        return
    current, history = out / file_of(manifest, RUN_SHEET), _history(out)
    if not current.is_file():
        return
    is_edited = history[-1].is_edited() if history else not _is_unused(current)
    if is_edited or (len(history) > 1 and not manifest.get("stop")):
        cause = f"holds a test that is under way, whose sheet is {quoted(current.name)}"
        raise InputError(cause, file=out, choices=[NEW_TEST, _go_on(current, out)])


def _refuse_a_superseded_release_sheet(file: Path, out: Path | None) -> None:
    """The manifests of 0.2.0 list no sheets, but they name the workbooks that were left behind."""
    manifest = _manifest(file.parent)
    if "sheets" in manifest or file.name not in manifest.get("left", ()):
        return
    filled = [path for path in file.parent.glob(RUN_SHEETS) if not _is_unused(path)]
    later = max(filled, key=_number, default=file)
    if file.match(RUN_SHEETS) and _number(later) > _number(file):
        raise InputError(f"has been superseded by {later}", file=file, choices=[_go_on(later, out)])


def _edited(earlier: list[Version], sheet: Sheet) -> Iterator[Path]:
    """The earlier sheets that have been typed into since. A file that was used again is not one."""
    last = {each.file: each for each in earlier}
    for file, version in last.items():
        is_this_one = isinstance(sheet.file, Path) and file == sheet.file.resolve()
        with suppress(InputError):
            if file and not is_this_one and version.is_edited():
                yield file


def _copy_over(where: str) -> str:
    return f"Copy what you typed there into {where}, and then rename or delete the older file"


def _go_on(file: Path, out: Path | None) -> Choice:
    return Choice(
        "To go on", {"out": str(out)} if out else {}, command="advise", source=_shown(file)
    )


def _plain(options: TableOptions) -> dict[str, Any]:
    """The options that were given, as JSON has them."""
    keywords = options.keywords
    if layout := keywords.get("layout"):
        keywords["layout"] = digest(str(layout))
    return {k: list(value) if isinstance(value, tuple) else value for k, value in keywords.items()}


def _added(options: TableOptions, before: dict[str, Any]) -> TableOptions:
    """Without those that the superseded sheet was read with, as its successor carries them."""
    added = TableOptions(command=options.command)
    for name, value in _plain(options).items():
        if value == before.get(name):
            continue
        if isinstance(value, list):
            value = [each for each in value if each not in before.get(name, ())]
        elif isinstance(value, dict):
            value = {k: each for k, each in value.items() if each != before.get(name, {}).get(k)}
        else:
            value = getattr(options, name)
        added = added.with_options({name: value})
    return added


def _relative(file: Path | None, folder: Path) -> str | None:
    """Relative, so that a test's folders can be moved together."""
    if file is None:
        return None
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return str(file)


def _shown(file: Path) -> Path:
    here = Path.cwd().resolve()
    return file.relative_to(here) if file.is_relative_to(here) else file
