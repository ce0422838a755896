"""The exposure of holds and rises (eq. 3), and its running sums along a path."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from simbench.model.arrays import Array, accumulate_rows, columns
from simbench.model.life_laws import LifeLaw

LARGEST_EXPONENT = 650.0
FEWEST_TO_SEPARATE = 2000  # with fewer pieces, it does not pay to treat the holds separately


def pairs(count: int) -> list[tuple[int, int]]:
    """The indices (k, m) of a symmetric matrix's upper triangle, row by row."""
    return list(combinations_with_replacement(range(count), 2))


def dot(theta: Array, covariates: Array) -> Array:
    result = theta[0] * covariates[0]
    for k in range(1, len(theta)):
        result = result + theta[k] * covariates[k]
    return result


@dataclass(frozen=True)
class Pieces:
    """Eq. 3, with `top` and `span` in covariates. Without `span`, every piece is a hold."""

    top: Array  # (covariates, pieces, replicates)
    weight: Array
    span: Array | None
    stretch: Array | None
    law: LifeLaw

    def take(self, which: Array) -> "Pieces":
        span, stretch = (
            array if array is None else array.take(which, -1) for array in (self.span, self.stretch)
        )
        return Pieces(
            self.top.take(which, -1), columns(self.weight, which), span, stretch, self.law
        )

    def integrals(self, theta: Array, weight: Array) -> list[Array]:
        """∫ 1, ∫ x and ∫ x xᵀ over each piece, in units of its top rate."""
        mean = list(self.top)
        is_sparse = (
            self.span is not None and theta.shape[1] <= self.top.shape[2] and self.rises is not None
        )
        if self.span is None or self.stretch is None or is_sparse:
            second = [weight * (mean[k] * mean[m]) for k, m in pairs(len(mean))]
            sums = [weight, *(weight * x for x in mean), *second]
            return self._with_rises(theta, sums) if is_sparse else sums
        rate, mean_s, variance_s = self.law.moments(dot(theta, self.span), self.stretch)
        weight = weight * rate
        mean = [x - d * mean_s for x, d in zip(self.top, self.span, strict=True)]
        second = [
            weight * (mean[k] * mean[m] + self.span[k] * self.span[m] * variance_s)
            for k, m in pairs(len(mean))
        ]
        return [weight, *(weight * x for x in mean), *second]

    @cached_property
    def rises(self) -> "tuple[Array, Pieces] | None":
        """The rises and falls: their flat index, and themselves as one row of pieces.

        None unless they are so few that it pays to treat them separately from the holds.
        """
        size = self.top[0].size
        if size < FEWEST_TO_SEPARATE or len(self.weight) == 1:  # a table's are separate already
            return None
        index = (
            np.zeros(0, dtype=np.intp)
            if self.span is None
            else np.flatnonzero(self.span.any(axis=0))
        )
        if index.size > 0.4 * size:
            return None
        top, weight, span, stretch = (
            array if array is None else array.reshape(*array.shape[:-2], 1, -1).take(index, axis=-1)
            for array in (
                self.top,
                np.broadcast_to(self.weight, self.top.shape[1:]),
                self.span,
                self.stretch,
            )
        )
        return index, Pieces(top, weight, span, stretch, self.law)  # type: ignore[arg-type]

    def _with_rises(self, theta: Array, sums: list[Array]) -> list[Array]:
        """Correct sums that took every piece for a hold."""
        assert self.rises is not None
        index, rises = self.rises
        sums[0] = np.broadcast_to(sums[0], self.top.shape[1:]).copy()
        theta = columns(theta, index % sums[0].shape[1])
        for whole, part in zip(
            sums, rises.integrals(theta, sums[0].take(index)[None]), strict=True
        ):
            whole.put(index, part)
        return sums


@dataclass(frozen=True)
class RunningSums:
    """Running sums over whole segments. Groups share the pieces that they have in common."""

    pieces: list[Pieces]  # the holds, and then the rises and falls
    piece: Array  # the index of each row's piece
    weight: Array
    runs: list[tuple[int, int]]  # the rows of each scaled path
    origin: Array  # covariates near which the sums neither overflow nor vanish

    def take(self, which: Array) -> "RunningSums":
        is_shared = self.pieces[0].top.shape[-1] == 1
        return (
            self
            if is_shared
            else replace(self, pieces=[pieces.take(which) for pieces in self.pieces])
        )

    def sums(self, theta: Array) -> Array:
        """The table of `Pieces.integrals`, as (integrals, 1 + rows, columns). Row 0 is zero."""
        integrals = [
            pieces.integrals(
                theta, np.exp(np.minimum(dot(theta, pieces.top - self.origin), LARGEST_EXPONENT))
            )
            for pieces in self.pieces
        ]
        parts = [np.concatenate(kinds) for kinds in zip(*integrals, strict=True)]
        sums = np.empty((len(parts), 1 + self.piece.size, parts[0].shape[1]))
        sums[:, 0] = 0
        for table, part in zip(sums[:, 1:], parts, strict=True):
            part.take(self.piece, axis=0, out=table, mode="clip")
            table *= self.weight
        for first, last in self.runs:
            accumulate_rows(sums[:, 1 + first : 1 + last].swapaxes(0, 1))
        return sums

    def per_rate(self, theta: Array, log_rate: Array) -> Array:
        """The factor that turns the table's sums into units of the rate exp(`log_rate`)."""
        return np.exp(np.minimum(dot(theta, self.origin) - log_rate, LARGEST_EXPONENT))
