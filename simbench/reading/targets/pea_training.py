"""The rows that teach the network: P, with alpha and beta."""

from typing import Any

import pandas as pd

from simbench import bundled
from simbench.errors import InputError
from simbench.reading.options import TableOptions
from simbench.reading.questions import in_another_file
from simbench.reading.sheet import Sheet

MAX_ROWS = 300
P = ["d", "Ea", "kmax", "kmean", "Q", "b"]
TARGETS = ["alpha", "beta"]
MA_CURVE = (4.89, 5.92e15)  # the intrinsic nr and Cr of Table 3, in s and kV/mm
MA_UNITS = {"d": 1e-6, "Ea": 1e6}


def read_training(source: Any, options: TableOptions) -> pd.DataFrame:
    """The rows in Ma's units, µm and kV/mm. Without a source, they are Ma's Tables 3 and 4."""
    if source is None:
        source, options = bundled.folder("scenarios") / "data" / "ma_network.csv", TableOptions()
    with in_another_file():
        table = Sheet(source, MAX_ROWS).table("training", options.for_another_file())
        table.refuse_rivals()
        for role in table.roles:
            table.require(role, role)
        columns = {role: table.numbers(role).values / MA_UNITS.get(role, 1) for role in table.roles}
    rows = pd.DataFrame(columns)
    if rows.d.nunique() < 3:
        cause = "has fewer than three thicknesses, so a prediction could not be checked"
        raise InputError(cause, "Add rows of another thickness", table.file)
    return rows.round(12)
