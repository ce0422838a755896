"""The rows that teach the network: P, with alpha and beta."""

from typing import Any

import pandas as pd

from simbench import bundled
from simbench.errors import InputError
from simbench.reading.headers import Role
from simbench.reading.options import TableOptions
from simbench.reading.sheet import Sheet

MAX_ROWS = 300
P = ["d", "Ea", "kmax", "kmean", "Q", "b"]
TARGETS = ["alpha", "beta"]
MA_CURVE = (4.89, 5.92e15)  # the intrinsic nr and Cr of Table 3, in s and kV/mm
ROLES = {
    "d": Role("d, thickness", ("length",)),
    "Ea": Role("ea, field, applied field", ("field",)),
    "kmax": Role("kmax"),
    "kmean": Role("kmean"),
    "Q": Role("q, charge, charge density", ("charge density",)),
    "b": Role("b"),
    "alpha": Role("alpha, α"),
    "beta": Role("beta, β"),
}
MA_UNITS = {"d": 1e-6, "Ea": 1e6}


def read_training(source: Any, options: TableOptions) -> pd.DataFrame:
    """In Ma's units. Without a source, Ma's Tables 3 and 4."""
    options = options.for_another_file() if source is not None else TableOptions()
    source = bundled.folder("scenarios") / "data" / "ma_network.csv" if source is None else source
    table = Sheet(source, MAX_ROWS).plain_table(ROLES, options)
    for role in ROLES:
        table.require(role, role)
    rows = pd.DataFrame({role: table.column(role).values / MA_UNITS.get(role, 1) for role in ROLES})
    if rows.d.nunique() < 3:
        cause = "has fewer than three thicknesses, so a prediction could not be checked"
        raise InputError(cause, "Add rows of another thickness", table.file)
    return rows.round(12)
