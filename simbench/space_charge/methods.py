"""The methods paragraph of `pea`."""

import math
from collections.abc import Iterator

from simbench.reporting.methods import Methods
from simbench.reporting.table import counted, number
from simbench.space_charge.findings import Findings
from simbench.space_charge.network import HIDDEN, INPUTS, OUTPUTS
from simbench.units import format_significant


def pea_methods(findings: Findings) -> Methods:
    start, end = (format_significant(time, 6) for time in findings.window)
    sentences = [
        f"The electric field in {counted(len(findings.scans), 'pulsed electro-acoustic scan')} "
        "was found from the charge density by Poisson's equation, with a relative permittivity of "
        f"{findings.scans[0].permittivity:g} and the field's integral set to the applied voltage.",
        "The largest and the mean ratio of the peak field to the applied field Ea, and the mean "
        f"absolute charge density Q, were taken from {start} s to {end} s (Ma et al. 2019).",
    ]
    if findings.parameters.b.notna().any():
        sentences.append("b was the slope of ln Q on ln Ea, over the scans of one thickness.")
    return Methods.citing([*sentences, *_prediction(findings)])


def _prediction(findings: Findings) -> Iterator[str]:
    training = findings.training
    source = "Tables 3 and 4 of Ma et al. 2019" if findings.is_trained_on_ma else "the user's data"
    yield (
        f"Two models of the life curve's correction factors α and β were fitted to {len(training)} "
        f"rows at {training.d.nunique()} thicknesses, from {source}: a straight line in thickness, "
        f"and a neural network with {INPUTS} inputs, {HIDDEN} tanh units and {OUTPUTS} outputs, "
        f"trained by the Levenberg–Marquardt method (seed {findings.seed})."
    )
    rows_left_out = findings.held_out.groupby(["left_out", "method"]).size()
    some = ", for a subset of them" if rows_left_out.min() < len(training) else ""
    yield (
        "They were compared by their RMS error on rows that were left out of the fit, one row at a "
        f"time and then one thickness at a time{some}."
    )
    if without_b := int(findings.parameters.b.isna().sum()):
        yield f"Only the line was applied to {counted(without_b, 'scan')} without a value of b."
    n, ln_c = findings.reference
    if not math.isnan(n):
        yield (
            "The apparent life curve t = C · E^-n, in s and kV/mm, had "
            f"n = {number(n, 4)} β and ln C = {number(ln_c, 4)} α."
        )
