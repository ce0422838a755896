"""Files beside a sheet that belong to it, and are picked up with it."""

from pathlib import Path


def readings_beside(data: Path) -> Path:
    return data.parent / f"{data.stem}.pea.csv"


def protocol_beside(data: Path) -> Path:
    return data.parent / f"{data.stem}.protocol.yaml"


def layout_beside(data: Path) -> Path:
    return data.parent / f"{data.stem}.layout.yaml"
