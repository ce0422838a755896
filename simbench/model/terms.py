"""How temperature and named stresses act on life."""

from dataclasses import dataclass

import numpy as np

from simbench.model.arrays import Array
from simbench.model.protocol import TEMPERATURE

BOLTZMANN = 8.617333262e-5  # eV/K


@dataclass(frozen=True)
class Term:
    """The effect of one condition on life.

    With the coefficient c, life is proportional to S^-c (power), exp(c / S) (arrhenius), or exp(c ·
    S) (linear, indicator). For temperature, the Arrhenius c is Ea in eV.
    """

    name: str
    kind: str

    @property
    def parameter(self) -> str:
        if (self.name, self.kind) == (TEMPERATURE, "arrhenius"):
            return "activation_energy"
        return f"{self.name}_coefficient"

    def covariate(self, value: Array, reference: float) -> Array:
        """What the coefficient multiplies in ln(1 / eta)."""
        if self.kind == "power":
            return np.log(value / reference)
        if self.kind == "arrhenius":
            return (1 / reference - 1 / value) / (BOLTZMANN if self.name == TEMPERATURE else 1)
        return reference - value


ARRHENIUS = Term(TEMPERATURE, "arrhenius")
