"""manifest.json: what a folder's result is, and which of its files simbench wrote."""

import hashlib
import json
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

FORMAT = 1
MANIFEST = "manifest.json"
BATCHES = "batches"
RIVAL_BATCHES = "rivals"  # a folder inside BATCHES
FILES = {
    "run": (
        "summary.csv",
        "protocols.csv",
        "comparisons.csv",
        "estimates.parquet",
        "scenario.yaml",
    ),
    "fit": ("fit.json", "estimates.csv", "residuals.csv"),
    "plan": ("best.yaml", "three_scales.yaml", "plans.csv", "curve.csv", "run_sheet.html"),
    "advise": ("advice.json",),
    "qualify": ("qualify.json",),
    "weibull": ("weibull.json", "groups.csv"),
    "pea": ("field.csv", "parameters.csv", "readings.csv"),
    "life": ("life.json", "damage.csv"),
    "loss": ("loss.json", "loss.csv"),
}
# The figures and the tables of 0.1.0, whose manifests list no files.
UNLISTED = {
    "run": (
        "protocols|distributions|errors|cost|coverage|sweep_(bias|sd|rmse)",
        r"summary(_\d+)?|service_life|protocols|failed_fits",
    ),
    "fit": (
        "profile(_likelihood)?|probability|life_line|residuals|distance|density_and_rate"
        "|against_stress",
        "estimates|parameters|groups|checks|models|service",
    ),
    "plan": ("protocols|error_against_time", "plans|settings"),
    "pea": ("charge_and_field", "parameters|predictions|scores"),
    "life": ("record_and_damage", "life|treatments"),
}

Manifest = dict[str, Any]


def digest(results: Any) -> str:
    """An identity for results that are cheap to compute again."""
    return hashlib.sha256(json.dumps(results).encode()).hexdigest()[:16]


def read_manifest(folder: Path) -> Manifest | None:
    with suppress(OSError, ValueError):
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))
        if isinstance(manifest, dict) and "format" in manifest and "command" in manifest:
            return manifest
    return None


def sealed(manifest: Manifest) -> Manifest:
    """The manifest with a digest of its own content, which shows whether anybody edits it."""
    content = {key: value for key, value in manifest.items() if key != "seal"}
    return content | {"seal": digest(content)}


def file_of(manifest: Manifest, name: str) -> str:
    """Where an output is: under its own name, unless a user's file had that."""
    return str(manifest.get("renamed", {}).get(name, name))


def written_files(folder: Path, manifest: Manifest) -> dict[str, str | None]:
    """Each file that simbench wrote, and its checksum. 0.1.0 kept none, so its files have None."""
    if isinstance(files := manifest.get("files"), dict):
        return {k: v for k, v in files.items() if re.fullmatch(r"(\w+/)?\w[\w.-]*", k)}
    command = str(manifest.get("command"))
    names, report = list(FILES.get(command, ())), folder / "report.html"
    if command in UNLISTED and report.is_file() and b"Versions: simbench" in report.read_bytes():
        figures, tables = UNLISTED[command]
        pattern = rf"figures/({figures})\.(png|svg)|tables/({tables})\.(md|tex)"
        found = (path.relative_to(folder).as_posix() for path in folder.glob("[ft]*/*"))
        names += [report.name, *(name for name in found if re.fullmatch(pattern, name))]
    return dict.fromkeys(name for name in names if (folder / name).is_file())


def batch_files(folder: Path, fingerprints: Collection[str]) -> list[Path]:
    places = folder / BATCHES, folder / BATCHES / RIVAL_BATCHES
    return sorted(
        path
        for place in places
        for path in place.glob("*.zip")
        if (name := re.fullmatch(r"(.+)-\d{5,}\.zip", path.name)) and name[1] in fingerprints
    )
