"""Finished batches on disk. Each is a zip of arrays, so its checksums reveal any damage."""

import io
import json
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from simbench.engine.apply import EstimatorOutput
from simbench.engine.batch import Batch, Experiment, compute_together
from simbench.files import atomically
from simbench.inference.contract import Estimates

PROBED = 20  # replicates that are computed again before another version's batches are trusted
SOLVED = 1e-6  # the solvers' tolerance


def name_of_batch(batch: Batch, fingerprint: str | None = None) -> str:
    return f"{fingerprint or batch.experiment.fingerprint}-{batch.index:05d}.zip"


def compute_packed(job: list[tuple[Batch, str]]) -> list[tuple[str, int, bytes]]:
    """A worker's whole job. It sends bytes back, and so needs no shared file system."""
    found = compute_together([batch for batch, _ in job])
    return [
        (name, batch.count, _packed(name, batch.count, outputs))
        for (batch, name), outputs in zip(job, found, strict=True)
    ]


def _packed(name: str, count: int, outputs: list[EstimatorOutput]) -> bytes:
    content = io.BytesIO()
    index = [{"names": list(output.values), "note": output.note} for output in outputs]
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("index", json.dumps({"name": name, "count": count, "parts": index}))
        for k, output in enumerate(outputs):
            archive.writestr(str(k), np.array(list(output.values.values()), "<f8").tobytes())
    return content.getvalue()


def _part(archive: zipfile.ZipFile, part: int, names: list[str]) -> Estimates:
    block = np.frombuffer(archive.read(str(part)), "<f8").reshape(len(names), -1)
    return dict(zip(names, block, strict=True))


def _begin_alike(stored: EstimatorOutput, fresh: EstimatorOutput) -> bool:
    return list(stored.values) == list(fresh.values) and all(
        np.allclose(stored.values[name][: column.size], column, SOLVED, SOLVED, equal_nan=True)
        for name, column in fresh.values.items()
    )


@dataclass(frozen=True)
class BatchStore:
    folder: Path

    def has(self, batch: Batch) -> bool:
        return self._read(batch) is not None

    def _read(
        self, batch: Batch, fingerprint: str | None = None
    ) -> tuple[int, list[EstimatorOutput]] | None:
        name = name_of_batch(batch, fingerprint)
        try:
            with zipfile.ZipFile(self.folder / name) as archive:
                index = json.loads(archive.read("index"))
                outputs = [
                    EstimatorOutput(_part(archive, k, part["names"]), part["note"])
                    for k, part in enumerate(index["parts"])
                ]
            whole = index["name"] == name and index["count"] >= batch.count
        except Exception:  # missing, or damaged in any of the ways that a zip can be
            return None
        return (index["count"], outputs) if whole else None

    def adopt(self, batches: list[Batch], fingerprint: str) -> None:
        """Copy batches stored under another fingerprint, if this code gives the same estimates."""
        trusted = False
        for batch in batches:
            if self.has(batch) or not (stored := self._read(batch, fingerprint)):
                continue
            if not trusted:
                fresh = replace(batch, count=min(batch.count, PROBED)).compute()
                if not (
                    trusted := len(fresh) == len(stored[1])
                    and all(map(_begin_alike, stored[1], fresh))
                ):
                    return
            self.put(name_of_batch(batch), _packed(name_of_batch(batch), *stored))

    def put(self, name: str, content: bytes) -> None:
        with atomically(self.folder / name) as partial:
            partial.write_bytes(content)

    def index(self, experiment: Experiment, replicates: int) -> "StoredExperiment":
        entries = []
        for batch in experiment.batches(replicates):
            with zipfile.ZipFile(path := self.folder / name_of_batch(batch)) as archive:
                entries.append((path, batch.count, json.loads(archive.read("index"))["parts"]))
        return StoredExperiment(entries)


@dataclass(frozen=True)
class StoredExperiment:
    """A protocol's batches. Part 0 is the costs; the rest are its tasks."""

    entries: list[tuple[Path, int, list[dict]]]

    def names(self, part: int) -> list[str]:
        return list(dict.fromkeys(k for *_, parts in self.entries for k in parts[part]["names"]))

    def read(self, part: int) -> EstimatorOutput:
        """One part of every batch. To read a part at a time bounds the memory of a long run."""
        replicates = sum(count for _, count, _ in self.entries)
        values = {name: np.full(replicates, np.nan) for name in self.names(part)}
        first, note = 0, ""
        for path, count, parts in self.entries:
            names, note = parts[part]["names"], note or parts[part]["note"]
            with zipfile.ZipFile(path) as archive:
                for name, row in _part(archive, part, names).items():
                    values[name][first : first + count] = row[:count]
            first += count
        return EstimatorOutput(values, note)
