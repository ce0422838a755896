"""Results that are typed into the app reach a copy of the run sheet."""

import re
from pathlib import Path
from zipfile import ZipFile

from openpyxl import load_workbook

import simbench
from simbench.advice.typed_in import run_sheet_table, with_typed


def test_typed_text_stays_text_and_a_formula_keeps_its_result():
    limits = {"specimen_time": "18.5 h", "max_stress": "250 kV", "max_rate": "1 kV/s"}
    book = load_workbook(simbench.advise(specimens=18, out="next", **limits).run_sheet)
    book.worksheets[0]["E2"] = "=60*50"
    book.save("without_result.xlsx")
    with ZipFile("without_result.xlsx") as plain, ZipFile("from_excel.xlsx", "w") as saved:
        for name in plain.namelist():
            saved.writestr(
                name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>3000</v>", plain.read(name))
            )

    typed = {"2": {"failed": " yes ", "remarks": "=1+1"}}
    Path("typed.xlsx").write_bytes(with_typed(Path("from_excel.xlsx"), typed))
    table = run_sheet_table(Path("typed.xlsx"))
    row = dict(zip(table["header"], table["rows"][0]["cells"], strict=True))
    assert (row["time (s)"], row["failed"], row["remarks"]) == ("3000", "yes", "=1+1")
