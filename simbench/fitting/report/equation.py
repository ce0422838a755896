"""The fitted law as an equation, in the user's units."""

import math
from dataclasses import dataclass

import numpy as np

from simbench.inference.maximum_likelihood import Fit
from simbench.model.life_laws import POWER
from simbench.model.protocol import TEMPERATURE
from simbench.model.terms import ARRHENIUS, BOLTZMANN
from simbench.reporting.table import number
from simbench.scenario.states import UserConditions
from simbench.units import ZERO_CELSIUS, Unit

DIGITS = 5  # of an exponent. With fewer, the constant would no longer give the fitted life
FUNCTIONS = {"exponential": "-{} · V", "sqrt": "-{} · √V", "inverse": "{} / V"}


@dataclass(frozen=True)
class Equation:
    """A specimen's 63.2 % life t against the stress V, at the conditions of the model's `at`."""

    fit: Fit
    where: UserConditions  # gives the quantity and the unit of V
    time_unit: Unit

    @property
    def symbols(self) -> str:
        assert self.where.unit is not None
        return (
            f"t is the 63.2 % life in {self.time_unit.symbol} and V is in "
            f"{self.where.unit.symbol}{self.where.place}"
        )

    @property
    def log_c(self) -> float:
        """ln C, where t · V^n = C. NaN under any other law."""
        if self.fit.model.law != POWER:
            return math.nan
        return self._log_constant(1.0, self._estimates["n"])

    @property
    def text(self) -> str:
        law, estimates, reference = self.fit.model.law, self._estimates, self._reference
        n = estimates["n"]
        if law == POWER:
            return f"t · V^{number(n, DIGITS)} = {power_of_e(self.log_c)}"
        if law.name == "threshold":
            threshold = estimates["threshold"]
            m = n * (1 - threshold)
            log_c = self._log_life(1.0) + m * math.log(reference * (1 - threshold))
            base = f"(V - {number(threshold * reference, DIGITS)})"
            return f"t · {base}^{number(m, DIGITS)} = {power_of_e(log_c)}"
        if law.name == "knee":
            knee = estimates["knee"]
            below, above = (
                f"t · V^{number(slope, DIGITS)} = {power_of_e(self._log_constant(knee, slope))}"
                for slope in (n, estimates["n_above"])
            )
            return f"{below} up to V = {number(knee * reference, 4)}, and {above} above it"
        # ln t = ln life - n · ((V / reference)^exponent - 1) / exponent
        k = abs(n / law.exponent) / reference**law.exponent
        factor = power_of_e(self._log_life(1.0) + n / law.exponent)
        return f"t = {factor} · exp({FUNCTIONS[law.name].format(number(k, DIGITS))})"

    @property
    def with_temperature(self) -> str:
        """How the equation changes with temperature, as a sentence. Empty if it cannot say."""
        model, estimates = self.fit.model, self._estimates
        if ARRHENIUS not in model.terms:
            return ""
        kelvin = model.at.others[TEMPERATURE]
        if not model.n_degree:
            energy = number(estimates[ARRHENIUS.parameter] / BOLTZMANN, DIGITS)
            return f"At T kelvin, multiply t by exp({energy} · (1/T - 1/{kelvin:.2f}))."
        constant, *slopes = n_in_celsius(self.fit)
        text = f"At T degC, n = {constant:.4g}"
        for slope, power in zip(slopes, ("T", "T²"), strict=False):
            text += f" {'-' if slope < 0 else '+'} {abs(slope):.4g} {power}"
        return f"{text}."

    @property
    def _estimates(self) -> dict[str, float]:
        return dict(zip(self.fit.model.parameters, self.fit.params[:, 0], strict=False))

    @property
    def _reference(self) -> float:
        """The model's reference stress, in the user's unit."""
        assert self.where.unit is not None
        return self.fit.model.at.stress * self.where.per_stress / self.where.unit.factor

    def _log_life(self, scale: float) -> float:
        model = self.fit.model
        log_seconds = model.log_life(model.at, self.fit.params, scale)[0]
        return float(log_seconds - math.log(self.time_unit.factor))

    def _log_constant(self, scale: float, n: float) -> float:
        """Of the power line with this n through the life at `scale` times the reference stress."""
        return self._log_life(scale) + n * math.log(scale * self._reference)


def n_in_celsius(fit: Fit) -> list[float]:
    """The coefficients of n as a polynomial in degrees Celsius, the constant first."""
    model = fit.model
    estimates = dict(zip(model.parameters, fit.params[:, 0], strict=False))
    names = ("n", "n_per_kelvin", "n_per_kelvin_squared")[: 1 + model.n_degree]
    from_reference = np.polynomial.Polynomial([ZERO_CELSIUS - model.at.others[TEMPERATURE], 1])
    polynomial = np.polynomial.Polynomial([estimates[name] for name in names])
    return [float(each) for each in polynomial(from_reference).coef]


def power_of_e(exponent: float) -> str:
    """exp(exponent) to three digits, even where a float could not hold it."""
    if abs(exponent) < 600:
        return f"{math.exp(exponent):.3g}".replace("e+", "e")
    decades, fraction = divmod(exponent / math.log(10), 1)
    return f"{10**fraction:.3g}e{decades:.0f}"
