"""Ma's network from P to alpha and beta, and the straight line that it has to beat."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from simbench.model.arrays import Array, stream

INPUTS, HIDDEN, OUTPUTS = 6, 15, 2
# There are 137 weights and, in Ma's table, 30 targets. A slight pull of the weights towards
# their start makes the least-squares problem determined, as Levenberg-Marquardt here requires.
PULL = 1e-2
MOST_STEPS = 12
MOST_FOLDS = 30

Predictor = Callable[[Array], Array]


def _unpack(weights: Array) -> tuple[Array, Array]:
    first, second = np.split(weights, [(INPUTS + 1) * HIDDEN])
    return first.reshape(INPUTS + 1, HIDDEN), second.reshape(HIDDEN + 1, OUTPUTS)


def _with_bias(values: Array) -> Array:
    return np.pad(values, ((0, 0), (0, 1)), constant_values=1)


def _forward(weights: Array, x: Array) -> Array:
    first, second = _unpack(weights)
    return np.asarray(_with_bias(np.tanh(_with_bias(x) @ first)) @ second)


def _jacobian(weights: Array, x: Array) -> Array:
    first, second = _unpack(weights)
    hidden = np.tanh(_with_bias(x) @ first)
    by_first = np.einsum("ri,rh,ho->roih", _with_bias(x), 1 - hidden**2, second[:-1])
    by_second = np.einsum("rh,op->rohp", _with_bias(hidden), np.eye(OUTPUTS))
    return np.hstack([part.reshape(len(x) * OUTPUTS, -1) for part in (by_first, by_second)])


def _centre_and_reach(values: Array) -> tuple[Array, Array]:
    reach = np.ptp(values, axis=0) / 2
    return values.min(axis=0) + reach, np.where(reach > 0, reach, np.abs(values[0]) + 1e-12)


def train_network(inputs: Array, targets: Array, seed: int) -> Predictor:
    (x0, dx), (y0, dy) = _centre_and_reach(inputs), _centre_and_reach(targets)
    x, y = (inputs - x0) / dx, (targets - y0) / dy
    count = (INPUTS + 1) * HIDDEN + (HIDDEN + 1) * OUTPUTS
    start = stream(seed, "network").uniform(-0.5, 0.5, count)
    weights = least_squares(
        lambda w: np.append(_forward(w, x) - y, PULL * (w - start)),
        start,
        lambda w: np.vstack([_jacobian(w, x), PULL * np.eye(count)]),
        method="lm",
        x_scale=1.0,
        max_nfev=MOST_STEPS,
    ).x
    return lambda new: y0 + dy * _forward(weights, (new - x0) / dx)


def train_line(inputs: Array, targets: Array, seed: int) -> Predictor:
    """alpha and beta as straight lines in the thickness alone."""
    centre = inputs[:, 0].mean()
    coefficients = np.linalg.lstsq(_with_bias(inputs[:, :1] - centre), targets)[0]
    return lambda new: _with_bias(new[:, :1] - centre) @ coefficients


METHODS = {"network": train_network, "line": train_line}


@dataclass(frozen=True)
class Score:
    left_out: str
    method: str
    alpha_rmse: float
    beta_rmse: float


def cross_validate(inputs: Array, targets: Array, seed: int) -> list[Score]:
    """Errors on rows that were left out of the training, at most MOST_FOLDS times each way."""
    schemes = {
        "one row": np.arange(len(inputs)),
        "one thickness": np.unique(inputs[:, 0], return_inverse=True)[1],
    }
    scores = []
    for name, fold in schemes.items():
        chosen = np.unique(np.linspace(0, fold.max(), MOST_FOLDS).round())
        for method, train in METHODS.items():
            errors = [
                train(inputs[fold != k], targets[fold != k], seed)(inputs[fold == k])
                - targets[fold == k]
                for k in chosen
            ]
            scores.append(Score(name, method, *np.sqrt((np.vstack(errors) ** 2).mean(axis=0))))
    return scores
