"""One data set, written in random combinations of layouts and notations."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import simbench
from simbench.errors import InputError

HOURS = {
    30: [412.5, 655.25, 871.75, 1000.0],
    35: [61.5, 140.25, 188.0, 97.75],
    40: [9.5, 31.25, 18.0, 22.75],
}
STOP = 1000.0  # h; the specimen that reached it survived
CODINGS = [
    ("Failed", "1", "0"),
    ("Status", "F", "S"),
    ("Censor", "F", "C"),
    ("Breakdown", "Y", "N"),
    ("Result", "fail", "pass"),
    ("Status (0 = failed 1 = survived)", "0", "1"),
]
BEGINNING = datetime(2024, 1, 15, 8)
SHEETS = 80


def time_columns(pick, number):
    """Each column's name, unit and cell for a life in hours."""
    return pick(
        [
            [("Time", "h", number)],
            [("Time to breakdown", "min", lambda h: number(60 * h))],
            [("hours", "", number)],
            [("Life", "", lambda h: f"{number(h)} h")],
            [("Time", "hh:mm:ss", lambda h: f"{int(h)}:{int(h % 1 * 60):02}:00")],
            [
                ("Meter start", "h", lambda h: number(250)),
                ("Meter end", "h", lambda h: number(250 + h)),
            ],
            [
                ("Start", "", lambda h: str(BEGINNING)),
                ("End", "", lambda h: str(BEGINNING + timedelta(hours=h))),
            ],
            [("Elapsed time", "h", lambda h: number(h + 12)), ("Pause", "h", lambda h: number(12))],
            [("Cycles", "", lambda h: str(int(h * 180_000))), ("Frequency", "Hz", lambda h: "50")],
        ]
    )


def long_rows(pick, number):
    stress = pick(
        [
            ("Voltage", "kV", str),
            ("kV", "", str),
            ("Test voltage", "V", lambda kv: str(1000 * kv)),
            ("DC voltage", "kV", lambda kv: str(-kv)),
            ("Voltage", "", lambda kv: f"{kv} kV"),
        ]
    )
    times, coding = time_columns(pick, number), pick(CODINGS)
    mark = pick([None, ">{}", "{}+", "{}*"]) if len(times) == 1 else None
    columns = [("Specimen", ""), stress[:2], *(each[:2] for each in times)]
    columns += [(coding[0], "")] * (not mark)
    if pick([True, False]):
        rows = [[f"{name} ({unit})" if unit else name for name, unit in columns]]
    else:
        rows = [list(each) for each in zip(*columns, strict=True)]
    carried, means, serial = pick([True, False]), pick([True, False]), 0
    for kv, lives in HOURS.items():
        for k, hours in enumerate(lives):
            serial += 1
            cells = [cell(hours) for _, _, cell in times]
            if not mark:
                cells.append(coding[2 if hours == STOP else 1])
            elif hours == STOP:
                cells = [mark.format(cells[0])]
            rows.append([f"S{serial}", "" if carried and k else stress[2](kv), *cells])
        if means:
            rows.append([pick(["Mean", "Average"]), "", times[0][2](round(np.mean(lives)))])
    return rows


def wide_rows(pick, number):
    mark = pick([">{}", "{}+", "{}*"])
    cells = {
        kv: [(mark if hours == STOP else "{}").format(number(hours)) for hours in lives]
        for kv, lives in HOURS.items()
    }
    if pick([True, False]):
        header = ["Voltage (kV)", *(f"Time {k} (h)" for k in range(1, 5))]
        return [header, *([str(kv), *lives] for kv, lives in cells.items())]
    header = [f"Time at {kv} kV (h)" for kv in cells]
    return [header, *map(list, zip(*cells.values(), strict=True))]


def random_sheet(generator):
    def pick(choices):
        return choices[generator.integers(len(choices))]

    separator = pick([",", ";", "\t", None])
    decimal = "," if separator == ";" else "."

    def number(value):
        return f"{value:.10g}".replace(".", decimal)

    rows = pick([long_rows, long_rows, long_rows, wide_rows])(pick, number)
    rows = pick([[], [["Endurance of XLPE plaques"], []]]) + rows
    rows += pick([[], [[], ["Note: oil changed in March"]], [["# checked against the log"]]])
    if separator:
        text = "\r\n".join(separator.join(row) for row in rows)
        Path("sheet.csv").write_bytes(text.encode(pick(["utf-8", "utf-8-sig", "utf-16"])))
        return "sheet.csv", rows
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(
            [float(c) if c.lstrip("-").replace(".", "").isdigit() else c or None for c in row]
        )
    book.save("sheet.xlsx")
    return "sheet.xlsx", rows


def test_a_layout_gives_the_clean_n_or_a_refusal(only_estimates):
    def n_of(file):
        return simbench.fit(file, intervals="none").estimates.n.mle

    plain = [f"{kv},{h},{int(h < STOP)}" for kv, lives in HOURS.items() for h in lives]
    Path("plain.csv").write_text("\n".join(["Voltage (kV),Time (h),Failed", *plain]))
    clean, generator, refusals = n_of("plain.csv"), np.random.default_rng(1), []
    for _ in range(SHEETS):
        file, rows = random_sheet(generator)
        try:
            assert n_of(file) == pytest.approx(clean, rel=1e-6), rows
        except InputError as error:
            assert file in str(error)
            refusals.append((str(error), rows[:5]))
    assert len(refusals) <= SHEETS / 4, refusals
