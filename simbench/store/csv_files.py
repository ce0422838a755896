"""CSV files that a spreadsheet opens as data, never as formulas."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from simbench.files import write_text


def as_text(value: Any) -> Any:
    """An apostrophe, the spreadsheets' own mark for text, before anything like a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"'*\s*[-=+@]", value) else value


def from_text(value: str) -> str:
    return value[1:] if re.match(r"'+\s*[-=+@]", value) else value


def to_csv(frame: pd.DataFrame) -> str:
    safe = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        safe[name] = frame[name].map(as_text)
    return str(safe.rename(columns=as_text).to_csv(index=False, lineterminator="\n"))


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_text(path, to_csv(frame))


def read_csv(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    converters = dict.fromkeys(text_columns, from_text)
    return pd.read_csv(path, converters=converters)
