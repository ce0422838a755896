"""Finished batches on disk. Each is a zip of arrays, so its checksums reveal any damage."""

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simbench.engine.apply import EstimatorOutput
from simbench.engine.batch import Batch, Experiment, code_digest
from simbench.errors import RunError
from simbench.files import atomically


def name_of_batch(batch: Batch) -> str:
    return f"{batch.experiment.fingerprint}-{batch.index:05d}.zip"


def compute_packed(job: tuple[Batch, str, str]) -> tuple[str, int, bytes]:
    """A worker's whole job. It sends bytes back, and so needs no shared file system."""
    batch, name, digest = job
    if digest != code_digest():
        raise RunError("a worker has another version of simbench; install the same one there")
    outputs, content = batch.compute(), io.BytesIO()
    index = [{"names": list(output.values), "note": output.note} for output in outputs]
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("index", json.dumps({"name": name, "count": batch.count, "parts": index}))
        for k, output in enumerate(outputs):
            archive.writestr(str(k), np.array(list(output.values.values()), "<f8").tobytes())
    return name, batch.count, content.getvalue()


@dataclass(frozen=True)
class BatchStore:
    folder: Path

    def has(self, batch: Batch) -> bool:
        try:
            with zipfile.ZipFile(self.folder / name_of_batch(batch)) as archive:
                index = json.loads(archive.read("index"))
                for part in range(len(index["parts"])):
                    archive.read(str(part))
                return bool(index["name"] == name_of_batch(batch) and index["count"] >= batch.count)
        except Exception:  # missing, or damaged in any of the ways that a zip can be
            return False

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
        """One part at a time, which bounds the memory of a long run."""
        replicates = sum(count for _, count, _ in self.entries)
        values = {name: np.full(replicates, np.nan) for name in self.names(part)}
        first, note = 0, ""
        for path, count, parts in self.entries:
            names, note = parts[part]["names"], note or parts[part]["note"]
            with zipfile.ZipFile(path) as archive:
                block = np.frombuffer(archive.read(str(part)), "<f8").reshape(len(names), -1)
            for name, row in zip(names, block, strict=True):
                values[name][first : first + count] = row[:count]
            first += count
        return EstimatorOutput(values, note)
