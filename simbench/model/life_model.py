"""The model that is fitted: ln(1 / eta) = theta · x - ln life, with covariates x (eq. 1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from simbench.model.arrays import Array, total
from simbench.model.damage import Damage
from simbench.model.distributions import Distribution, Weibull
from simbench.model.life_laws import POWER, LifeLaw
from simbench.model.profiles import Path
from simbench.model.protocol import TEMPERATURE, Conditions
from simbench.model.sample import Sample
from simbench.model.terms import ARRHENIUS, Term

N_RANGE = (0.1, 100.0)
# A parameter vector is (theta..., ln shape, ln life).
LOG_SHAPE = -2
LOG_LIFE = -1


@dataclass(frozen=True)
class LifeModel:
    at: Conditions
    terms: tuple[Term, ...] = ()
    with_n: bool = True  # False where the electrical stress never changes
    law: LifeLaw = POWER  # n is its slope at `at`
    n_degree: int = 0  # n is a polynomial of this degree in temperature
    distribution: Distribution = field(default_factory=Weibull)
    shape: float | None = None  # if known
    n_range: tuple[float, float] = N_RANGE
    pivot: float | None = None  # the stress at which Arrhenius holds exactly, if not that of `at`

    @staticmethod
    def for_sample(sample: Sample, overrides: Mapping[str, str] | None = None) -> "LifeModel":
        """The Weibull power law, with a term for each condition that the protocol varies."""
        kinds = {term.name: term.kind for term in (ARRHENIUS, *sample.request.terms)}
        kinds.update(overrides or {})
        terms = tuple(Term(name, kinds[name]) for name in sample.protocol.varied)
        return LifeModel(sample.request.at, terms, pivot=sample.request.pivot)

    @property
    def parameters(self) -> list[str]:
        """The names of theta."""
        names = ["n"] if self.with_n else []
        names += [term.parameter for term in self.terms]
        names += ["n_per_kelvin", "n_per_kelvin_squared"][: self.n_degree]
        if self.n_degree == 2:
            names.append("life_curvature")
        return [*names, *self.law.parameters]

    @property
    def covariate_count(self) -> int:
        """How many of theta multiply a covariate. The law's own parameters come after them."""
        return len(self.parameters) - len(self.law.parameters)

    def law_at(self, params: Array) -> LifeLaw:
        """The law, with its own parameters as in each column of `params`."""
        return self.law.with_values(params[self.covariate_count : LOG_SHAPE])

    def design(self, path: Path) -> tuple[Array, Array]:
        """(a, b), each (covariates, segments, 1), such that x = a · u + b."""
        zero, one = np.zeros(path.start.size), np.ones(path.start.size)
        rows = [(one, zero)] if self.with_n else []
        for term in self.terms:
            rows.append(
                (zero, term.covariate(path.conditions[term.name], self.at.others[term.name]))
            )
        if self.n_degree:
            kelvin = path.conditions[TEMPERATURE]
            reference = self.at.others[TEMPERATURE]
            rows += self._slopes_against(kelvin, reference)
            if self.n_degree == 2:
                rows.append((zero, ARRHENIUS.covariate(kelvin, reference) ** 2))
        design = np.array(rows).reshape(len(rows), 2, -1, 1)
        return design[:, 0], design[:, 1]

    def _slopes_against(self, kelvin: Array, reference: float) -> list[tuple[Array, Array]]:
        """The rows of the design that make n a polynomial in temperature.

        They turn the life lines about the pivot, so that the choice of `at` changes no prediction.
        They leave out what the temperature's own term can express, so that its coefficient is the
        local one at `at`.
        """
        term = next(term for term in self.terms if term.name == TEMPERATURE)
        per_kelvin = term.covariate(np.array(reference + 1e-4), reference) / 1e-4
        powers = [(kelvin - reference) ** (k + 1) for k in range(self.n_degree)]
        beyond = [powers[0] - term.covariate(kelvin, reference) / per_kelvin, *powers[1:]]
        u = self.law.coordinate(np.array((self.pivot or self.at.stress) / self.at.stress))
        return [(a, -u * b) for a, b in zip(powers, beyond, strict=True)]

    def covariates(self, path: Path) -> Array:
        """x for each segment of a path of holds, as (covariates, segments)."""
        a, b = self.design(path)
        return a[..., 0] * self.law.coordinate(path.first / self.at.stress) + b[..., 0]

    def covariates_at(self, conditions: Conditions) -> Array:
        """x of a steady state, as (covariates, 1). A missing condition takes its value in `at`."""
        state = Conditions(conditions.stress, {**self.at.others, **conditions.others})
        return self.covariates(state.as_path())

    def damage(self, path: Path, params: Array, scale: float | Array = 1.0) -> Damage:
        """Damage along a path, with a column for each column of `params` or of `scale`."""
        a, b = self.design(path)
        theta = params[: self.covariate_count, None]
        offset = total(b * theta) - params[LOG_LIFE]
        damage = Damage.along(path, scale / self.at.stress, total(a * theta), offset)
        return self.law_at(params).applied(damage)

    def log_life(self, conditions: Conditions, params: Array, scale: float | Array = 1.0) -> Array:
        """ln of the 63.2 % life at `scale` times a steady stress. Infinite below a threshold."""
        state = Conditions(conditions.stress, {**self.at.others, **conditions.others})
        damage = self.damage(state.as_path(), params, scale)
        ages = np.maximum(damage.first, damage.last).max(axis=0) > 0
        return np.where(ages, -damage.log_damage(np.ones(1)), np.inf)
