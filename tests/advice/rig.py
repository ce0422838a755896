"""A rig with a Weibull power law, written apart from simbench's model."""

import numpy as np
from openpyxl import load_workbook

N, SHAPE, LIFE, AT = 13.4, 0.83, 1257.0, 80e3
LIMITS = {"specimens": 18, "specimen_time": "18.5 h", "max_stress": "250 kV", "max_rate": "1 kV/s"}


def life_under(rate, level, rng):
    needed = LIFE * rng.weibull(SHAPE) * (AT / level) ** N  # seconds at the level
    rise = level / rate
    if needed < rise / (N + 1):
        return rise * (needed * (N + 1) / rise) ** (1 / (N + 1))
    return needed + rise * N / (N + 1)


def fill_in(path, to, rng, most=np.inf):
    """Test up to `most` specimens that have no result, save the sheet, and return its rows."""
    book = load_workbook(path)
    header, *rows = book.worksheets[0].rows
    records = []
    for row in rows:
        cell = {top.value: below for top, below in zip(header, row, strict=True)}
        if cell["failed"].value is None and most > 0:
            level = cell["level (kV)"].value if "level (kV)" in cell else None
            rate = cell["rate (kV/s)"].value
            time = life_under(1e3 * rate, 1e3 * (level or 1e3), rng)
            most -= 1
            number, unit = (cell["give up at"].value or "inf s").split()
            stop = float(number) * {"s": 1, "min": 60, "h": 3600, "d": 86400}[unit]
            cell["time (s)"].value = round(min(time, stop), 1)
            cell["failed"].value = "yes" if time < stop else "no"
        records.append({name: filled.value for name, filled in cell.items()})
    book.save(to)
    return records


def ramps(count, rng):
    """Rows of a sheet that gives only the breakdown voltage."""
    voltages = (life_under(1e3, 1e6, rng) for _ in range(count))
    return [{"rate (kV/s)": 1, "breakdown voltage (kV)": round(kv, 1)} for kv in voltages]
