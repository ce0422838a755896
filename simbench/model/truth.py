"""The material that samples are drawn from, and the values that estimators should find."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array
from simbench.model.charge import InnerField, SpaceCharge, shifting_factor
from simbench.model.curves import Curve, constant
from simbench.model.damage import Damage
from simbench.model.distributions import CHARACTERISTIC, Distribution, Weibull
from simbench.model.fading import Fading
from simbench.model.life_laws import POWER, Knee, LifeLaw, ShortLifeBend, Threshold
from simbench.model.profiles import Path, Ramp
from simbench.model.protocol import TEMPERATURE, Conditions, Group
from simbench.model.terms import Term


@dataclass(frozen=True)
class Truth:
    n: Curve  # the apparent exponent at `at`, against temperature
    log_life: Curve  # ln of the 63.2 % life at `at`, against temperature
    shape: float
    at: Conditions
    distribution: Distribution = Weibull()  # noqa: RUF009 (frozen)
    law: LifeLaw = POWER
    effects: tuple[tuple[Term, float], ...] = ()
    charge: SpaceCharge | None = None
    thickness_scatter: float = 0.0  # relative, from specimen to specimen, and never measured
    voltage_error: float = 0.0  # relative, drawn anew for each setting of the rig
    weak_share: float = 0.0
    weak_life: float = 1.0  # a weak specimen's life over a sound one's
    fading: Fading | None = None  # with it, `n` and `log_life` are of the damage as it arises

    @property
    def has_single_n(self) -> bool:
        steady = self.charge is None or not (self.charge.build_up or self.charge.rotation.varies)
        return self.law == POWER and not self.n.varies and steady and not self.fading

    @property
    def settled(self) -> "Truth":
        """The same material, with any charge in its steady state from the start."""
        return replace(self, charge=replace(self.charge, build_up=None) if self.charge else None)

    def damage(self, path: Path, thickness: float | None, scale: Array) -> Damage:
        """Damage along a path, with a column for each `scale` of the applied stress."""
        if self.fading:
            path = self.fading.mesh(path, self.at.stress)
        ends = None
        charge = self.charge
        if charge and (
            charge.build_up or charge.steady(thickness) != charge.steady(self.at.thickness)
        ):
            field = InnerField.of(charge, path, self.at.stress, thickness)
            distortion, rotation = charge.steady(self.at.thickness)
            # The stress whose steady field, on the reference thickness, is this field.
            path = field.mesh
            ends = (field.ends(scale) / distortion) ** (1 / rotation)
        kelvin = path.conditions.get(TEMPERATURE, np.zeros(path.start.size))
        offset = -self.log_life(kelvin)
        for term, coefficient in self.effects:
            covariate = term.covariate(path.conditions[term.name], self.at.others[term.name])
            offset = offset + coefficient * covariate
        slope = self.n(kelvin)[:, None]
        damage = Damage.along(path, scale / self.at.stress, slope, offset[:, None])
        if ends is not None:
            damage = replace(damage, first=ends[:, 0], last=ends[:, 1])
        damage = self.law.applied(damage)
        return self.fading.apply(damage) if self.fading else damage

    def anchored(self, rate: float, breakdown_shape: float) -> "Truth":
        """The same material, with its life and shape set by a ramp test (eq. 36).

        A ramp from zero at this rate then breaks down with the scale `at.stress` and this shape.
        """
        path = Group("", 1, Ramp(0, rate), conditions=self.at.others).path()
        times = self.at.stress / rate * np.exp([[0.0], [-1e-4], [1e-4]])
        unit_life = replace(self, log_life=constant(0.0))
        damage = unit_life.damage(path, self.at.thickness, np.ones(1))
        log_life, below, above = damage.log_damage(times)[:, 0]
        shape = float(f"{breakdown_shape * 2e-4 / (above - below):.8g}")
        return replace(self, log_life=constant(float(log_life)), shape=shape)

    def with_ramp_scale(self, rate: float) -> "Truth":
        """The same material, with the life at which a ramp from zero has the scale `at.stress`."""
        path = Group("", 1, Ramp(0, rate), conditions=self.at.others).path()
        time = np.array([self.at.stress / rate])
        low, high = -300.0, 300.0
        for _ in range(45):
            middle = replace(self, log_life=constant((low + high) / 2))
            if middle.damage(path, self.at.thickness, np.ones(1)).log_damage(time)[0] > 0:
                low = (low + high) / 2
            else:
                high = (low + high) / 2
        return middle

    def log_eta(self, conditions: Conditions, scale: Array) -> Array:
        """ln of a sound specimen's 63.2 % life, once any charge has settled."""
        if self.fading:
            return self.fading.log_life(replace(self, fading=None).log_eta(conditions, scale))
        path = replace(conditions, others={**self.at.others, **conditions.others}).as_path()
        damage = self.settled.damage(path, conditions.thickness, scale)
        return -damage.log_damage(np.ones(scale.size))

    def log_quantile(self, conditions: Conditions, probability: float = CHARACTERISTIC) -> float:
        """ln of the time by which this share fails, weak and thin specimens included."""
        if self.fading:
            unfaded = replace(self, fading=None).log_quantile(conditions, probability)
            return float(self.fading.log_life(np.array([unfaded]))[0])
        nodes, weights = np.polynomial.hermite_e.hermegauss(41 if self.thickness_scatter else 1)
        log_eta = self.log_eta(conditions, np.exp(self.thickness_scatter * nodes))
        log_eta = np.append(log_eta, log_eta + np.log(self.weak_life))
        weights = np.outer([1 - self.weak_share, self.weak_share], weights / weights.sum()).ravel()
        shift = float(self.distribution.quantile(probability)) / self.shape
        low, high = log_eta.min() + shift, log_eta.max() + shift
        for _ in range(80):
            middle = (low + high) / 2
            failed = weights @ self.distribution.cdf(self.shape * (middle - log_eta))
            low, high = (middle, high) if failed < probability else (low, middle)
        return float(high)

    def local_n(self, conditions: Conditions) -> float:
        """The slope of the life line at these conditions."""
        step = 1e-4 * np.array([-1.0, 1.0])
        below, above = self.log_eta(conditions, np.exp(step))
        return float(f"{(below - above) / 2e-4:.8g}")

    def long_life_n(self, conditions: Conditions) -> float:
        """The slope below any knee, which is the one that matters in service."""
        if isinstance(self.law, ShortLifeBend):
            return replace(self, law=POWER).local_n(conditions)
        if isinstance(self.law, Knee):
            conditions = replace(conditions, stress=self.at.stress * float(self.law.knee) / 2)
        return self.local_n(conditions)

    def targets(self, at: Conditions, field_per_stress: float | None) -> dict[str, float]:
        """The true value of each parameter, with life and n taken at `at`."""
        n = self.local_n(at)
        log_life = self.log_quantile(at)
        targets = {"n": n, "life": float(f"{np.exp(min(log_life, 700)):.12g}")}
        if not (self.weak_share or self.thickness_scatter or self.fading):
            if isinstance(self.distribution, Weibull):
                targets["shape"] = self.shape
            else:
                targets["sigma"] = 1 / self.shape
        targets |= {term.parameter: coefficient for term, coefficient in self.effects}
        if isinstance(self.law, Threshold):
            targets["threshold"] = float(self.law.threshold) * self.at.stress
        if isinstance(self.law, Knee):
            knee = float(self.law.knee) * self.at.stress
            above = self.local_n(replace(at, stress=2 * knee))
            targets |= {"knee": knee, "n_below": self.long_life_n(at), "n_above": above}
        if self.charge:
            distortion, rotation = self.charge.steady(at.thickness)
            targets |= {"nr": n / rotation, "rotation": rotation}
            if field_per_stress:
                field = at.stress * field_per_stress
                inner = field * distortion * (at.stress / self.at.stress) ** (rotation - 1)
                targets["alpha"] = float(shifting_factor(log_life, n, n / rotation, field, inner))
        return targets
