"""A finished run, read back from its folder."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from simbench.errors import InputError
from simbench.jobs.answer import Answer
from simbench.jobs.result import Result
from simbench.reporting.json_values import with_open_ends
from simbench.reporting.methods import Methods
from simbench.reporting.sections import Section
from simbench.scenario.build import build_sweep
from simbench.scenario.load import load_scenario
from simbench.simulation.answer import recommended, run_answer
from simbench.simulation.finished_run import FinishedRun
from simbench.simulation.input_notes import InputNotes
from simbench.simulation.methods import run_methods
from simbench.simulation.page import run_sections
from simbench.store.csv_files import read_csv
from simbench.store.manifest import BATCHES, FILES, FORMAT, Manifest, file_of, read_manifest

TEXT_COLUMNS = ("protocol", "estimator", "versus", "parameter", "note", "stress_unit", "rival")
FURTHER_TABLES = ("rivals.csv", "n_range.csv", "reported.csv")  # a run may lack any of these


class RunResult(Result):
    """The folder's tables are its attributes, such as `summary`, `rivals` and `estimates`."""

    def __init__(self, folder: Path, manifest: Manifest, draft: Path | None = None) -> None:
        """With `draft`, the tables are still there, and not yet in the folder."""
        self.folder = self._home = folder
        self.manifest, self._draft = manifest, draft
        self.summary = self._read("summary.csv")
        self.protocols = self._read("protocols.csv")
        self.comparisons = self._read("comparisons.csv")
        self.rivals, self.n_range, self.reported = (
            self._read(name) if self._has(name) else pd.DataFrame() for name in FURTHER_TABLES
        )

    def _published(self, manifest: Manifest) -> None:
        self.manifest, self._draft = manifest, None

    def _hold(self, scratch: TemporaryDirectory[str]) -> None:
        """The tables are in this temporary folder, which is deleted along with the result."""
        self.folder = None
        weakref.finalize(self, scratch.cleanup)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        return self._estimates(pd.read_parquet)

    def _estimates(self, read: Callable[[Path], pd.DataFrame]) -> pd.DataFrame:
        self._check_not_replaced()
        return self._opened("estimates.parquet", read)

    def _check_not_replaced(self) -> None:
        """A later run may have moved this result aside, and put its own files there."""
        there = (read_manifest(self._home) or {}).get("identity")
        if not self._draft and there != self.manifest["identity"]:
            remedy = "Open this one with simbench.load, from the folder that it was moved to"
            raise InputError("now holds another result", remedy, self._home)

    def _read(self, name: str) -> pd.DataFrame:
        swept_texts = [
            path
            for path, values in self.manifest["scenario"].get("sweep", {}).items()
            if not {type(value) for value in values} <= {int, float}
        ]
        table = self._opened(name, lambda path: read_csv(path, [*TEXT_COLUMNS, *swept_texts]))
        # A row without any number is a remark that somebody has added.
        if table.select_dtypes("number").isna().all(axis=1).any():
            raise _damaged(self._path_of(name))
        return table

    def _has(self, name: str) -> bool:
        if self._draft:
            return (self._draft / name).is_file()
        return file_of(self.manifest, name) in self.manifest.get("files", ())

    def _path_of(self, name: str) -> Path:
        return self._draft / name if self._draft else self._home / file_of(self.manifest, name)

    def _opened(self, name: str, read: Callable[[Path], pd.DataFrame]) -> pd.DataFrame:
        try:
            table = read(self._path_of(name))
        except (OSError, ValueError):
            table = pd.DataFrame()
        if "protocol" not in table:
            raise _damaged(self._path_of(name))
        return table

    @cached_property
    def _run(self) -> FinishedRun:
        return FinishedRun(
            self.manifest,
            build_sweep(*load_scenario(self.manifest["scenario"]), with_estimators=False),
            self.summary,
            self.protocols,
            self.rivals,
            self.n_range,
            self.reported,
        )

    @property
    def _title(self) -> str:
        return f"Simulated tests: {self.manifest['name']}"

    def _answer(self) -> Answer:
        answer = run_answer(self._run)
        given = InputNotes.from_keys(self.manifest.get("input", {}))
        notes = [*self._run.settings[0].context.notes, *given.notes, *answer.notes]
        return Answer(answer.result, [*given.doubts, *answer.doubts], notes)

    @property
    def answer(self) -> str:
        """Without the doubts' choices, so that a saved run reads alike through every door."""
        doubts = [replace(doubt, choices=()) for doubt in self.doubts]
        return " ".join(replace(self._parts, doubts=doubts).sentences())

    def _sections(self) -> list[Section]:
        scenario = (self.folder or Path()) / file_of(self.manifest, "scenario.yaml")
        return run_sections(self._run, scenario, self._estimates)

    def _methods(self) -> Methods:
        return run_methods(self._run)

    def _values(self) -> dict[str, Any]:
        about = {key: self.manifest[key] for key in ("name", "seed", "replicates")}
        tables = {name: getattr(self, name) for name in ("summary", "protocols", "comparisons")}
        best = recommended(self._run)
        about["layouts"] = self._layouts
        rivals = {
            "rivals": self.rivals,
            "recommended": best and {"protocol": best.protocol, "estimator": best.estimator},
            "n_range": self.n_range,
            "reported": [with_open_ends(row) for row in self._run.reported_ranges],
        }
        return about | tables | rivals

    @property
    def _layouts(self) -> dict[str, str]:
        return dict(self.manifest.get("input", {}).get("layouts", {}))

    def _data_files(self) -> dict[str, bytes]:
        self._check_not_replaced()
        paths = {
            name: self._path_of(name)
            for name in (*FILES["run"], *filter(self._has, (*FURTHER_TABLES, *self._layouts)))
        }
        for path in paths.values():
            if not path.is_file():
                raise _damaged(path)
        return {name: path.read_bytes() for name, path in paths.items()}


def _damaged(path: Path) -> InputError:
    remedy = "Run the same command again: it rebuilds the tables from the stored batches"
    return InputError("is missing or damaged", remedy, path)


def load(folder: str | Path) -> RunResult:
    """Open the result folder of a finished `run`, of this release or an earlier one.

    Parameters
    ----------
    folder : str or Path
        A folder that `run` wrote. Nothing in it is changed.

    Returns
    -------
    RunResult
        The same as `run` returned.

    Examples
    --------
    >>> _ = simbench.run("minimal.yaml", replicates=50, out="quick", report=False, progress=False)
    >>> len(simbench.load("quick").estimates)
    100
    """
    folder = Path(folder)
    manifest = read_manifest(folder)
    if manifest is None and (folder / BATCHES).is_dir():
        manifest = {"command": "run", "format": FORMAT}
    if manifest is None or manifest["command"] != "run":
        raise InputError("is not the result folder of a run", "Name one that `run` wrote", folder)
    if not isinstance(manifest["format"], int) or manifest["format"] > FORMAT:
        raise InputError("was written by a newer simbench", "Upgrade simbench", folder)
    if not manifest.get("finished"):
        raise InputError("holds a run that has not finished", "Run it again to resume", folder)
    return RunResult(folder, manifest)
