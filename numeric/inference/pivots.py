"""Reduced forms that could have produced an estimate, from the bootstrap's errors in standard units.

A replication errs by C* − C = L*·W·(X*′X*)^(−1/2) in its coefficients, where L* is a root of its Σ*, and by
N = L*⁻¹·L in that root. The distribution of W and N depends little on the true process, and holds the biases
of least squares. So Ĉ − L̂·W·(X′X)^(−1/2) and L̂·N are distributed about the estimate as the truth may be.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray, IntArray, cholesky, inverse, solve, tamed
from ..reduced.refitting import ReducedForms, Refitter
from ..reduced.zeros import CoefficientPattern
from .intervals import FIXED

# Johansen's estimate overstates how firmly the data tie β down. So a VECM's draws keep this part of the error
# that its rank would remove: with none they covered too seldom in simulations, and with all too often.
_BEYOND_THE_RANK = 0.5


class Fitted(NamedTuple):
    """A batch of regressions in levels: C, L, X′X and (X′X)^(−1/2); and in a VAR with zeros, C less least squares."""

    coefficients: FloatArray
    root: FloatArray
    moments: FloatArray
    spread: FloatArray
    gap: FloatArray | None


class Pivots(NamedTuple):
    W: FloatArray
    N: FloatArray

    def first(self, count: int) -> "Pivots":
        return Pivots(self.W[:count], self.N[:count])

    def widened(self, factor: float) -> "Pivots":
        """With each shock's scale so many times as far from the truth, in logarithms."""
        return Pivots(self.W, self.N * np.diagonal(self.N, axis1=1, axis2=2)[:, None] ** (factor - 1))

    def rolled(self, steps: int) -> "Pivots":
        return Pivots(np.roll(self.W, steps, axis=0), np.roll(self.N, steps, axis=0))


def recursive_order(impact: FloatArray, pattern: CoefficientPattern | None) -> IntArray:
    """The variables whose equations have the fewest regressors come first; then those that the fewest shocks move."""
    moved = np.abs(impact) > FIXED * np.abs(impact).max(axis=1, keepdims=True)
    widths = np.zeros(len(impact), dtype=int)
    if pattern:
        widths[pattern.staircase.rows] = pattern.staircase.cells.sum(axis=1)
    return np.lexsort((moved.sum(axis=1), widths))


@dataclass(frozen=True)
class Inverter:
    refitter: Refitter
    data: FloatArray
    """Less the refitter's centre."""
    order: IntArray
    """Of the variables in the roots of Σ. If the model is recursive in it, its impact's band is exact."""
    shortfall: float = 1.0
    """By what factor the resampling understates the error in the shocks' scales."""

    @cached_property
    def estimate(self) -> Fitted:
        coefficients, root, moments, gap = self._regression(self.refitter.moments(self.data[None]))
        return Fitted(coefficients, root, moments, self._triangular_spread(moments), gap)

    def standardise(self, samples: FloatArray) -> tuple[Fitted, Pivots]:
        estimate, whole, n = self.estimate, self.refitter.moments(samples), self.refitter.n
        coefficients, root, moments, gap = self._regression(whole)
        errors, inverse_root = coefficients - estimate.coefficients, inverse(root)
        if self.refitter.rank is not None:
            errors += _BEYOND_THE_RANK * (solve(moments, whole[:, n:, :n]).mT - coefficients)
        if gap is not None:
            # With triangular roots, the zeros take the same cells of W in every sample. `invert` drops those.
            errors, spread = errors - gap, self._triangular_spread(moments)
        else:
            # The symmetric root, in units where the data's own X′X is I, doesn't depend on the regressors' order.
            values, vectors = np.linalg.eigh(tamed(estimate.spread @ moments @ estimate.spread.mT))
            spread = (vectors / np.sqrt(values)[:, None]) @ (vectors.mT @ estimate.spread)
        pivots = Pivots(inverse_root @ errors @ moments @ spread.mT, inverse_root @ estimate.root)
        return Fitted(coefficients, root, moments, spread, gap), pivots

    def invert(self, fitted: Fitted, pivots: Pivots) -> ReducedForms:
        """The processes from which these errors would have led to what was `fitted`."""
        coefficients, root = fitted.coefficients - fitted.root @ pivots.W @ fitted.spread, fitted.root @ pivots.N
        sigma, refitter = root @ root.mT, self.refitter
        if refitter.rank is not None:
            # The nearest VECM of the right rank is the estimate from moments that these coefficients fit.
            moments = refitter.fitted_moments(coefficients, sigma, fitted.moments)
            return replace(refitter.from_moments(moments), sigma=sigma)
        moments, gap = np.broadcast_to(fitted.moments, (len(root), *fitted.moments.shape[1:])), fitted.gap
        if refitter.pattern and gap is not None:
            nearest = refitter.pattern.projection(fitted.moments).nearest(coefficients, fitted.root @ fitted.root.mT)
            coefficients[:], gap = nearest, np.broadcast_to(gap, coefficients.shape)
        return ReducedForms(coefficients, sigma, None, moments, refitter.divisor, refitter.pattern, gap)

    def _regression(self, moments: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray | None]:
        forms, n = self.refitter.from_moments(moments), self.refitter.n
        root = cholesky(forms.sigma[:, self.order][:, :, self.order])[:, np.argsort(self.order)]
        return forms.in_levels, root, moments[:, n:, n:], forms.gap if forms.beta is None else None

    def _triangular_spread(self, moments: FloatArray) -> FloatArray:
        if self.refitter.pattern is None or self.refitter.rank is not None:
            return inverse(cholesky(moments))
        pattern = self.refitter.pattern
        return pattern.projection(moments).spread[..., np.argsort(pattern.staircase.columns)]
