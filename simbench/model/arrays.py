"""Array helpers whose result for one replicate never depends on the rest of the batch."""

import zlib
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

CHUNK_ELEMENTS = 2_000_000


def total(values: Array) -> Array:
    """Sum over the first axis, in order. NumPy alone would sum a single column pairwise."""
    if values.size == len(values):
        return np.cumsum(values, axis=0)[-1]
    return np.add.reduce(np.ascontiguousarray(values), axis=0)


def accumulate_rows(table: Array) -> None:
    """Turn each row into the sum of the rows up to it, in place."""
    if table[0].size < 300:
        np.cumsum(table, axis=0, out=table)
        return
    for before, row in pairwise(table):  # on wide rows, five times as fast as cumsum
        row += before


def columns(values: Array, which: Array) -> Array:
    """Select along the last axis. A single column is shared by all, and stays shared."""
    return values if values.shape[-1] == 1 else values.take(which, axis=-1)


def pick(table: Array, row: Array, column: Array) -> Array:
    """Look up table[row, column]. A table of one column serves every column."""
    width = table.shape[-1]
    return table.ravel().take(row if width == 1 else row * width + column)


def chunks(count: int, cost: int, budget: int = CHUNK_ELEMENTS) -> Iterator[slice]:
    """Cut `count` items of `cost` array elements each into slices that bound the memory."""
    size = max(1, budget // max(cost, 1))
    for first in range(0, count, size):
        yield slice(first, min(first + size, count))


def stream(*keys: int | str) -> np.random.Generator:
    """A random generator that is always the same for the same names and numbers."""
    words = [zlib.crc32(key.encode()) if isinstance(key, str) else key for key in keys]
    return np.random.default_rng(np.random.SeedSequence([len(words), *words]))
