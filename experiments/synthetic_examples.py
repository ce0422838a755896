"""Write the synthetic example files of the commands. None of their values was measured."""

from pathlib import Path

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill

from simbench.reporting.workbook import fill, workbook_bytes

DATA = Path(__file__).parent.parent / "scenarios" / "data"
LABEL = "# SYNTHETIC: made by experiments/synthetic_examples.py and not measured\n"
PROTOCOL_COLUMNS = {
    "Protocol": "Rows with one name are one protocol. A blank cell continues the one above.",
    "Group": "Optional. A name for the row, within its protocol.",
    "Specimens": "How many are tested in this way.",
    "Level (kV)": "A hold: the voltage that is held.",
    "Rate (kV/s)": "Alone, a ramp. With a level, the rise to it. With steps, that between them.",
    "Start (kV)": "A staircase: its first step. A ramp starts here too, or else at zero.",
    "Increment (kV)": "A staircase: what each step adds.",
    "Factor": "A staircase, in place of an increment: each step over the one before, such as 1.1.",
    "Dwell (min)": "A staircase: the time on each step.",
    "Temperature (°C)": "Optional. Fill it in for every row, or for none.",
    "Thickness (mm)": "Optional. Fill it in for every row, or for none.",
    "Stop after (h)": "Optional. Specimens that last this long are taken off as survivors.",
    "Stop at (kV)": "Optional. A ramp or a staircase goes no higher.",
    "Stop after failures": "Optional. The group ends once this many have failed.",
    "Remarks": "Optional, and not read.",
}
PROTOCOL_ROWS = [
    *(["steps", None, 6, None, 1, 50, 5, None, minutes] for minutes in (1, 5, 25)),
    *(["ramps", None, 9, None, rate] for rate in (1, 0.01)),
    ["holds", None, 11, 88, 1],
    ["holds", None, 7, 69.7, 1],
]
PROTOCOL_ADVICE = [
    "Each row is a group of specimens that are tested alike. Type your own over the examples.",
    "Change a unit in its header, such as kV to kV/mm, or write it in the cell, such as 30 s.",
]


def scan(field):
    """Like charge beside each electrode of a 70 um film, settling as in Ma's Figure 8."""
    time, position = np.meshgrid(np.arange(0, 901, 60), np.arange(0, 70.1, 2.5), indexing="ij")
    peak = 105 * (field / 100) ** 1.3 * -np.expm1(-time / 130)
    density = peak * np.cos(np.pi * position / 70)
    columns = {"time (s)": time, "position (um)": position, "charge (C/m3)": density.round(2) + 0}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def service_record(stamps):
    """A daily load cycle, with a real overload of three days and a few false spikes."""
    rng = np.random.default_rng(1)
    day = (stamps - stamps[0]).total_seconds().to_numpy() / 86400
    load = 20 + 6 * np.sin(2 * np.pi * day) + rng.normal(0, 1, day.size)
    load[(day > 0.6 * day[-1]) & (day < 0.6 * day[-1] + 3)] += 22
    load[rng.choice(day.size, 3)] = 60
    return pd.DataFrame({"time": stamps.strftime("%Y-%m-%d %H:%M"), "load (MW)": load.round(1)})


def films():
    rng, materials = np.random.default_rng(1), {"neat": 310, "1% silica": 345, "3% silica": 325}
    columns = {f"{k} (kV/mm)": scale * rng.weibull(14, 10) for k, scale in materials.items()}
    return pd.DataFrame(columns).round()


def spectra():
    """A Debye relaxation that quickens with heat, and a conductivity that grows with it."""
    heat, frequency = np.meshgrid([45, 60, 75], np.geomspace(1e-3, 1e3, 19), indexing="ij")
    permittivity = 3.4 + 0.3 / (1 + 2j * np.pi * frequency * 0.02 * 0.45 ** ((heat - 45) / 15))
    columns = {"temperature (degC)": heat, "frequency (Hz)": frequency}
    columns |= {"K'": permittivity.real, "K''": -permittivity.imag}
    columns["conductivity (S/m)"] = 4e-14 * 3.5 ** ((heat - 45) / 15)
    return pd.DataFrame({k: [f"{v:.4g}" for v in values.ravel()] for k, values in columns.items()})


def template(title, columns, rows, advice):
    """A workbook to fill in, as bytes, with a tab that explains each column."""
    book = Workbook()
    page, explanations = book.active, book.create_sheet("Help")
    page.title = title
    page.freeze_panes = "B2"
    fill(page, [list(columns), *rows])
    for top, *cells in page.columns:
        is_optional = columns[top.value].startswith("Optional")
        top.font = Font(bold=True)
        top.fill = PatternFill("solid", fgColor="EEEEEE" if is_optional else "DCE9F7")
        page.column_dimensions[top.column_letter].width = max(len(top.value) + 2, 10)
        for cell in (top, *cells):
            cell.alignment = Alignment(horizontal="center")
        if "time" in top.value.lower() and not rows:  # as text, a typed 12:30 stays what it is
            page.column_dimensions[top.column_letter].number_format = "@"
    page.column_dimensions["A"].width = 16
    fill(explanations, [*columns.items(), [], *([None, text] for text in advice)])
    explanations.column_dimensions["A"].width = 22
    explanations.column_dimensions["B"].width = 90
    for cell in explanations["A"]:
        cell.font = Font(bold=True)
    return workbook_bytes(book)


def protocols_workbook():
    return template("Protocols", PROTOCOL_COLUMNS, PROTOCOL_ROWS, PROTOCOL_ADVICE)


RESULT_COLUMNS = {
    "Specimen": "Its name or number.",
    "Voltage (kV)": "At which it was held or, on a ramp or a staircase, at which it ended.",
    "Time (h)": "From the start to its end. A ramp or a staircase can do without.",
    "Failed": "Write yes, or no if it was taken off unbroken or flashed over.",
    "Material": "Optional. Each one gets a fit of its own.",
    "Temperature (degC)": "Optional.",
    "Thickness (mm)": "Optional.",
    "Rate (kV/s)": "Optional. Of a ramp, or of the rises of a staircase.",
    "Start (kV)": "Optional. The first step of a staircase.",
    "Increment (kV)": "Optional. From one step to the next.",
    "Dwell (s)": "Optional. How long each step is held.",
    "Time on last step (s)": "Optional. How long it lasted on the step on which it ended.",
    "Remarks": "Optional.",
}
RESULT_ADVICE = (
    "Give each specimen one row. Change a unit in the header where yours differs.",
    "Leave empty the columns that your test does not need.",
)


def results_workbook():
    return template("Results", RESULT_COLUMNS, [], RESULT_ADVICE)


def tables():
    (DATA.parent / "protocols.xlsx").write_bytes(protocols_workbook())
    (DATA.parent / "results.xlsx").write_bytes(results_workbook())
    files = {f"synthetic_scan_{kv}kV.csv": scan(kv / 0.07) for kv in (7, 10)}
    stamps = pd.date_range("2024-05-01", periods=24 * 60, freq="h")
    files["synthetic_service.csv"] = service_record(stamps)
    files |= {"synthetic_films.csv": films(), "synthetic_spectra.csv": spectra()}
    for name, frame in files.items():
        text = LABEL + frame.to_csv(index=False, lineterminator="\n")
        (DATA / name).write_text(text)
    return {}
