"""Ma's network from P to alpha and beta, and the straight line that it has to beat."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from simbench.jobs.progress import Monitor
from simbench.model.arrays import Array, stream

INPUTS, HIDDEN, OUTPUTS = 6, 15, 2
# There are 137 weights and, in Ma's table, 30 targets. A slight pull of the weights towards
# their start makes the least-squares problem determined, as Levenberg-Marquardt here requires.
PULL = 1e-2
MOST_STEPS = 12
MOST_FOLDS = 30

Predictor = Callable[[Array], Array]


def _layers(weights: Array) -> tuple[Array, Array]:
    """The weights into the hidden layer and out of it. The last row of each is the bias."""
    first, second = np.split(weights, [(INPUTS + 1) * HIDDEN])
    return first.reshape(INPUTS + 1, HIDDEN), second.reshape(HIDDEN + 1, OUTPUTS)


def _with_bias(values: Array) -> Array:
    return np.pad(values, ((0, 0), (0, 1)), constant_values=1)


def _forward(weights: Array, x: Array) -> Array:
    first, second = _layers(weights)
    return np.asarray(_with_bias(np.tanh(_with_bias(x) @ first)) @ second)


def _jacobian(weights: Array, x: Array) -> Array:
    first, second = _layers(weights)
    hidden = np.tanh(_with_bias(x) @ first)
    by_first = np.einsum("ri,rh,ho->roih", _with_bias(x), 1 - hidden**2, second[:-1])
    by_second = np.einsum("rh,op->rohp", _with_bias(hidden), np.eye(OUTPUTS))
    return np.hstack([part.reshape(len(x) * OUTPUTS, -1) for part in (by_first, by_second)])


def _centre_and_scale(values: Array) -> tuple[Array, Array]:
    """These map each column onto -1 to 1. A constant column is scaled by its own size."""
    half_range = np.ptp(values, axis=0) / 2
    scale = np.where(half_range > 0, half_range, np.abs(values[0]) + 1e-12)
    return values.min(axis=0) + half_range, scale


def train_network(inputs: Array, targets: Array, seed: int) -> Predictor:
    x_centre, x_scale = _centre_and_scale(inputs)
    y_centre, y_scale = _centre_and_scale(targets)
    x = (inputs - x_centre) / x_scale
    y = (targets - y_centre) / y_scale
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
    return lambda new: y_centre + y_scale * _forward(weights, (new - x_centre) / x_scale)


def train_line(inputs: Array, targets: Array, seed: int) -> Predictor:
    """alpha and beta as straight lines in the thickness alone."""
    centre = inputs[:, 0].mean()
    coefficients = np.linalg.lstsq(_with_bias(inputs[:, :1] - centre), targets)[0]
    return lambda new: _with_bias(new[:, :1] - centre) @ coefficients


METHODS = {"network": train_network, "line": train_line}


def cross_validate(inputs: Array, targets: Array, seed: int, monitor: Monitor) -> pd.DataFrame:
    """Predict rows that were left out of the training, at most MOST_FOLDS times each way."""
    fold_of_each_row = {
        "one row": np.arange(len(inputs)),
        "one thickness": np.unique(inputs[:, 0], return_inverse=True)[1],
    }
    predictions = []
    for left_out, fold_of in fold_of_each_row.items():
        folds = np.unique(np.linspace(0, fold_of.max(), MOST_FOLDS).round())
        monitor.begin(f"leaving out {left_out}", len(METHODS) * folds.size)
        for method, train in METHODS.items():
            for fold in folds:
                is_left_out = fold_of == fold
                predict = train(inputs[~is_left_out], targets[~is_left_out], seed)
                alpha, beta = predict(inputs[is_left_out]).T
                alpha_target, beta_target = targets[is_left_out].T
                columns = {"left_out": left_out, "method": method, "alpha": alpha, "beta": beta}
                columns |= {"alpha_target": alpha_target, "beta_target": beta_target}
                predictions.append(pd.DataFrame(columns))
                monitor.advance()
    return pd.concat(predictions, ignore_index=True)


def scores_of(held_out: pd.DataFrame) -> pd.DataFrame:
    """The RMSE of those predictions, for each way of leaving out and each method."""
    squares = held_out[["left_out", "method"]].assign(
        alpha_rmse=(held_out.alpha - held_out.alpha_target) ** 2,
        beta_rmse=(held_out.beta - held_out.beta_target) ** 2,
    )
    return squares.groupby(["left_out", "method"], sort=False).mean().pow(0.5).reset_index()
