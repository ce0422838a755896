"""Properties of cumulative exposure, over arbitrary profiles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

from simbench.inference.exposure import CovariatePath, Exposure
from simbench.model.damage import Damage
from simbench.model.fading import Fading
from simbench.model.life_laws import POWER, STRAIGHT_LAWS
from simbench.model.life_model import LifeModel
from simbench.model.profiles import Constant, Ramp, Segments, Staircase
from simbench.model.protocol import Conditions, Group, Stop

levels = st.one_of(st.just(0.0), st.floats(0.3, 2))
times = st.floats(1, 1e4)
holds = st.tuples(levels, times).map(lambda hold: (hold[0], *hold))
parts = st.lists(st.one_of(holds, st.tuples(levels, levels, times)), max_size=6)
paths = parts.map(lambda rest: Segments(((0.5, 1.0, 10.0), *rest)).trace(0))
exponents, shares = st.floats(0.5, 40), st.floats(0.01, 0.99)
LAWS = {law.name: law for law in STRAIGHT_LAWS}
laws = st.sampled_from(STRAIGHT_LAWS)
RATES = {
    "power": lambda v, n: v**n,
    "exponential": lambda v, n: np.exp(n * (v - 1)),
    "sqrt": lambda v, n: np.exp(2 * n * (v**0.5 - 1)),
    "inverse": lambda v, n: np.exp(n * (1 - 1 / v)) if v else 0.0,
}


def damage(path, n, law=POWER):
    return Damage.along(path, 1.0, np.array([n]), np.zeros(1), law)


def integral(path, end, integrand):
    return sum(
        quad(
            lambda t: integrand(float(path.stress(np.array(t)))),
            a,
            min(b, end),
            epsabs=0,
            epsrel=1e-10,
        )[0]
        for a, b in zip(path.start, path.end, strict=True)
        if a < end
    )


@given(paths, exponents, shares, laws)
def test_damage_and_its_inverse_round_trip(path, n, share, law):
    model = damage(path, n, law)
    wanted = model.cumulative[-1:] + np.log(share)
    assert model.log_damage(model.time_at(wanted)) == pytest.approx(wanted, abs=1e-6)


@given(paths, exponents, shares, laws)
def test_closed_forms_equal_quadrature(path, n, share, law):
    end = share * path.end[-1]
    expected = integral(path, end, lambda v: RATES[law.name](v, n))
    found = damage(path, n, law).log_damage(np.array([[end]]))
    assert found == pytest.approx(np.log(expected), abs=1e-7)


@given(paths, exponents, shares, st.lists(shares, min_size=1, max_size=4))
def test_splitting_segments_changes_nothing(path, n, share, cuts):
    time, split = np.array([[share * path.end[-1]]]), path.cut(np.array(cuts) * path.end[-1])
    assert damage(split, n).log_damage(time) == pytest.approx(
        damage(path, n).log_damage(time), abs=1e-9
    )


@given(paths, exponents, shares, laws)
def test_the_fits_exposure_is_the_same_damage_with_its_derivatives(path, n, share, law):
    time, model = np.array([[share * path.end[-1]]]), LifeModel(Conditions(), law=law)
    exposure = Exposure.of(model, [CovariatePath.of(model, path)], [slice(0, 1)], np.ones(1), time)
    y, mean, variance = exposure.log_exposure(np.array([[n]]))
    below, here, above = (damage(path, n + h, law).log_damage(time) for h in (-1e-3, 0, 1e-3))
    assert y == pytest.approx(here, abs=1e-9)
    assert mean[0] == pytest.approx((above - below) / 2e-3, abs=1e-6)
    assert variance[0] == pytest.approx((above - 2 * here + below) / 1e-6, abs=1e-5)


def test_a_huge_power_does_not_overflow():
    model = Damage.along(Ramp(0, 1e3).trace(0), 1.0, np.array([80.0]), np.zeros(1))
    expected = 81 * np.log(1e5) - np.log(81e3)
    assert model.log_damage(np.array([[100.0]])) == pytest.approx(expected)
    assert model.time_at(np.array([[expected]])) == pytest.approx(100)


def test_a_boundary_belongs_to_the_earlier_segment():
    path = Staircase(50, 0.1, increment=5).trace(16)
    assert path.stress(np.array([0.3, 0.30001])).tolist() == [60, 65]


@pytest.mark.parametrize(
    ("group", "limit"),
    [
        (Group("", 1, Ramp(0, 2), stop=Stop(stress=100)), 50),
        (Group("", 1, Staircase(50, 60, 5, rate=1), stop=Stop(stress=60)), 190),
        (Group("", 1, Staircase(50, 60, 5, rate=1), rise=10, stop=Stop(stress=62)), 197),
        (Group("", 1, Staircase(50, 1, 1), stop=Stop(stress=500.5)), 451),
        (Group("", 1, Constant(70), stop=Stop(time=9, stress=80)), 9),
        (Group("", 1, Segments(((1, 1, 5), (1, 2, 6)))), 11),
    ],
)
def test_when_a_test_stops(group, limit):
    assert group.limit == pytest.approx(limit)


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("n", [0.5, 13.4, 60])
def test_an_endless_ramp_under_each_law(law, n):
    times = np.array([20.0, 80, 130, 400])
    model = damage(Ramp(0, 0.01).trace(0), n, law)
    rate = RATES[law.name]
    due = [quad(lambda t: rate(0.01 * t, n), 0, end, epsabs=0, epsrel=1e-11)[0] for end in times]
    assert model.log_damage(times[:, None])[:, 0] == pytest.approx(np.log(due), abs=1e-7)
    assert model.time_at(np.log(due)[:, None])[:, 0] == pytest.approx(times, rel=1e-7)


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("constant", [5.0, 200.0])
def test_fading_damage_equals_its_differential_equation(law, constant):
    parts = (0, 1, 100), (1, 1, 300), (0, 0, 400), (0.9, 0.9, 2000), (0.9, 1.2, 300)
    path, fading = Segments(parts).trace(0), Fading(0.8, constant)

    def change(t, state):
        rate = RATES[law.name](float(path.stress(np.array(t))), 10)
        return rate, rate - state[1] / constant

    time = np.linspace(50, 3100, 611)
    total, fresh = solve_ivp(
        change, (0, 3100), (0, 0), t_eval=time, max_step=3, rtol=1e-8, atol=1e-12
    ).y
    due = np.maximum.accumulate(0.2 * total + 0.8 * fresh)
    found = fading.apply(damage(fading.mesh(path, 1.0), 10, law)).log_damage(time[:, None])
    assert found[:, 0] == pytest.approx(np.log(due), abs=0.015)


def test_life_at_a_steady_stress_agrees_with_fading_damage():
    fading, unfaded = Fading(0.9, 100.0), np.log([1, 50, 200, 1e5])
    model = fading.apply(damage(fading.mesh(Constant(1).trace(0), 1.0), 10))
    drawn = np.log(model.time_at(unfaded[:, None])[:, 0])
    assert drawn == pytest.approx(fading.log_life(unfaded), abs=3e-3)
