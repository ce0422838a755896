"""Pixels as a PNG file. Pillow tries five filters on each row, which takes three times as long."""

import struct
import zlib

import numpy as np

from simbench.model.arrays import Array

WIDTH = slice(16, 20)  # where a file holds its width in pixels


def png_bytes(rgba: Array, dpi: int) -> bytes:
    height, width = rgba.shape[:2]
    rows = np.zeros((height, 1 + 4 * width), np.uint8)  # each starts with its filter: none
    rows[:, 1:] = rgba.reshape(height, -1)
    per_metre = round(dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">II5B", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
