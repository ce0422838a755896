"""CSV files that a spreadsheet opens as data, never as formulas."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from simbench.files import as_text, from_text, write_text


def to_csv(frame: pd.DataFrame) -> str:
    safe = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        safe[name] = frame[name].map(as_text)
    text = str(safe.rename(columns=as_text).to_csv(index=False, lineterminator="\n"))
    # Without a byte-order mark, Excel reads the file in the machine's own code page.
    return text if text.isascii() else f"\ufeff{text}"


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_text(path, to_csv(frame))


def read_csv(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    converters = dict.fromkeys(text_columns, from_text)
    return pd.read_csv(path, converters=converters)
