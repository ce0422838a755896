"""A finished run, read back from its folder."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.errors import InputError
from simbench.reporting.page import Page, Reported, json_ready
from simbench.scenario.build import Setting, build_sweep
from simbench.scenario.load import load_scenario
from simbench.simulation.answer import verdict
from simbench.simulation.page import run_page
from simbench.store.csv_files import read_csv
from simbench.store.manifest import BATCHES, FORMAT, Manifest, file_of, read_manifest

TEXT_COLUMNS = ("protocol", "estimator", "versus", "parameter", "note", "stress_unit")


class RunResult(Reported):
    """`summary`, `protocols`, `comparisons` and `estimates` are the folder's tables."""

    def __init__(self, folder: Path, manifest: Manifest, draft: Path | None = None) -> None:
        """With `draft`, the tables are still there, and not yet in the folder."""
        self.folder, self.manifest, self._draft = folder, manifest, draft
        self.summary = self._read("summary.csv")
        self.protocols = self._read("protocols.csv")
        self.comparisons = self._read("comparisons.csv")

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: every table but `estimates`."""
        about = {key: self.manifest[key] for key in ("name", "seed", "replicates")}
        tables = {name: getattr(self, name) for name in ("summary", "protocols", "comparisons")}
        return dict(json_ready(about | tables | {"answer": self.answer}))

    @cached_property
    def estimates(self) -> pd.DataFrame:
        return self._estimates(pd.read_parquet)

    def _estimates(self, read: Callable[[Path], pd.DataFrame]) -> pd.DataFrame:
        # A later run may have moved this result aside; its estimates are not ours.
        there = (read_manifest(self.folder) or {}).get("identity")
        if not self._draft and there != self.manifest["identity"]:
            remedy = "Open this one with simbench.load, from the folder that it was moved to"
            raise InputError("now holds another result", remedy, self.folder)
        return self._opened("estimates.parquet", read)

    def _read(self, name: str) -> pd.DataFrame:
        sweep = self.manifest["scenario"].get("sweep", {})
        texts = [k for k, values in sweep.items() if not {type(v) for v in values} <= {int, float}]
        return self._opened(name, lambda path: read_csv(path, [*TEXT_COLUMNS, *texts]))

    def _opened(self, name: str, read: Callable[[Path], pd.DataFrame]) -> pd.DataFrame:
        path = self._draft / name if self._draft else self.folder / file_of(self.manifest, name)
        try:
            table = read(path)
        except (OSError, ValueError):
            table = pd.DataFrame()
        if "protocol" not in table:
            remedy = "Run the same command again: it rebuilds the tables from the stored batches"
            raise InputError("is missing or damaged", remedy, path)
        return table

    @cached_property
    def _settings(self) -> list[Setting]:
        return build_sweep(*load_scenario(self.manifest["scenario"]), with_estimators=False)

    def _sentences(self) -> list[str]:
        return verdict(self.summary, self.protocols, self.comparisons)

    def _page(self) -> Page:
        tables = self.summary, self.protocols, self._estimates
        return run_page(self.manifest, self._settings, self.folder, self._sentences(), *tables)


def load(folder: str | Path) -> RunResult:
    """Open the result folder of a finished `run`."""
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
