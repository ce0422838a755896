"""estimates.parquet, written and read a piece at a time."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from simbench.inference.contract import Estimates, Status

ROW_GROUP = 100_000
STATUS_NAMES = pa.array([status.name for status in Status])


class EstimatesWriter:
    def __init__(self, path: Path, labels: Mapping[str, Any], names: list[str]) -> None:
        """`labels` shows the type of each leading column, and `names` lists the estimates."""
        self.names = [name for name in dict.fromkeys(["n", *names]) if name != "status"]
        fields = [(name, pa.scalar(value).type) for name, value in labels.items()]
        fields += [("replicate", pa.int64()), ("status", pa.string())]
        self.schema = pa.schema(fields + [(name, pa.float64()) for name in self.names])
        self.writer = pq.ParquetWriter(path, self.schema, use_dictionary=[*labels, "status"])

    def write(self, labels: Mapping[str, Any], values: Estimates) -> None:
        for first in range(0, values["status"].size, ROW_GROUP):
            part = {name: column[first : first + ROW_GROUP] for name, column in values.items()}
            count = part["status"].size
            columns = [pa.repeat(value, count) for value in labels.values()]
            columns += [
                np.arange(first, first + count),
                STATUS_NAMES.take(part["status"].astype(int)),
            ]
            columns += [part[k] if k in part else pa.nulls(count, pa.float64()) for k in self.names]
            self.writer.write_table(pa.table(columns, schema=self.schema))

    def close(self) -> None:
        self.writer.close()


def first_estimates(path: Path, replicates: int, point: int | None) -> pd.DataFrame:
    """The `ok` fits among the first replicates. A filter in pandas would load far more."""
    with pq.ParquetFile(path) as file:
        names, parts = file.schema_arrow.names, [file.schema_arrow.empty_table()]
        for k in range(file.num_row_groups):
            group = file.metadata.row_group(k)
            lowest = {
                name: group.column(names.index(name)).statistics.min
                for name in {"replicate", "point"} & {*names}
            }
            if lowest["replicate"] == 0 and lowest.get("point") == point:
                rows = file.iter_batches(replicates, [k], use_threads=False)
                parts.append(pa.table(next(rows)))
    found = pa.concat_tables(parts).to_pandas(use_threads=False)
    return found[found.status == "ok"]
