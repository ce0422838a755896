"""The methods paragraph of `loss`."""

import pandas as pd

from simbench.reporting.methods import Methods
from simbench.reporting.table import counted
from simbench.spectra.page import hertz
from simbench.spectra.tangent import CURVE


def loss_methods(rows: pd.DataFrame, table: pd.DataFrame, is_computed: pd.Series) -> Methods:
    """`table` has tan δ at a few frequencies, and `is_computed` marks the rows that lacked it."""
    span = " to ".join(dict.fromkeys(map(hertz, (rows.frequency.min(), rows.frequency.max()))))
    curves = len(rows[CURVE].drop_duplicates())
    spectra = "1 spectrum" if curves == 1 else f"{curves:,} spectra"
    points = counted(len(rows), "point")
    sentences = [f"The dielectric loss was evaluated at {points} of {spectra} ({span})."]
    if is_computed.any():
        sentences.append(_formula(rows[is_computed], is_computed.all()))
    if not is_computed.all():
        start = "Elsewhere it" if is_computed.any() else "The loss tangent tan δ"
        sentences.append(f"{start} was taken as measured.")
    measured = rows[(rows.tan_delta > 0) & rows.frequency.isin(table.columns)]
    if table.notna().to_numpy().sum() > len(measured.drop_duplicates([*CURVE, "frequency"])):
        sentences.append(
            "Tabulated values between measured frequencies were interpolated linearly in ln tan δ "
            "against ln frequency, and none was extrapolated."
        )
    return Methods.citing(sentences)


def _formula(computed: pd.DataFrame, is_everywhere: bool) -> str:
    start = "The loss tangent was computed"
    if not is_everywhere:
        start = f"At {counted(len(computed), 'point')}, the loss tangent was computed"
    real = "the real relative permittivity K′"
    both = "the real and imaginary relative permittivity K′ and K″"
    if computed.conductivity.isna().all():
        return f"{start} from {both} as tan δ = K″ / K′, with K″ taken to include conduction."
    if computed.imaginary.isna().all():
        return (
            f"{start} from {real} and the conductivity σ as tan δ = σ / (ε0 ω K′), which is the "
            "loss by conduction alone."
        )
    return (
        f"{start} from {both} and the conductivity σ as tan δ = (σ / (ε0 ω) + K″) / K′, with K″ "
        "taken to exclude conduction."
    )
