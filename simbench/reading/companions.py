"""Files beside a sheet that belong to it. `simulate` writes them, and `fit` picks them up."""

from pathlib import Path


def readings_beside(data: Path) -> Path:
    return data.parent / f"{data.stem}.pea.csv"


def protocol_beside(data: Path) -> Path:
    return data.parent / f"{data.stem}.protocol.yaml"
