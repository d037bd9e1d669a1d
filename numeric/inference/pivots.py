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
from .intervals import FIXED

# Johansen's estimate overstates how firmly the data tie β down. So a VECM's draws keep this part of the error
# that its rank would remove: with none they covered too seldom in simulations, and with all too often.
_BEYOND_THE_RANK = 0.5


class Fitted(NamedTuple):
    """A batch of regressions in levels: C, L, X′X and (X′X)^(−1/2)."""

    coefficients: FloatArray
    root: FloatArray
    moments: FloatArray
    spread: FloatArray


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


def recursive_order(impact: FloatArray) -> IntArray:
    """The variables that the fewest shocks move at once come first."""
    moved = np.abs(impact) > FIXED * np.abs(impact).max(axis=1, keepdims=True)
    return np.argsort(moved.sum(axis=1), kind="stable")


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
        moments = self.refitter.moments(self.data[None])
        coefficients, root, moments = self._regression(moments)
        return Fitted(coefficients, root, moments, inverse(cholesky(moments)))

    def standardise(self, samples: FloatArray) -> tuple[Fitted, Pivots]:
        estimate, whole, n = self.estimate, self.refitter.moments(samples), self.refitter.n
        coefficients, root, moments = self._regression(whole)
        errors = coefficients - estimate.coefficients
        if self.refitter.rank is not None:
            errors += _BEYOND_THE_RANK * (solve(moments, whole[:, n:, :n]).mT - coefficients)
        # The symmetric root, in units where the data's own X′X is I, doesn't depend on the regressors' order.
        values, vectors = np.linalg.eigh(tamed(estimate.spread @ moments @ estimate.spread.mT))
        sizes, inverse_root = np.sqrt(values)[:, None], inverse(root)
        errors = inverse_root @ errors @ inverse(estimate.spread)
        pivots = Pivots((errors @ vectors * sizes) @ vectors.mT, inverse_root @ estimate.root)
        return Fitted(coefficients, root, moments, (vectors / sizes) @ (vectors.mT @ estimate.spread)), pivots

    def invert(self, fitted: Fitted, pivots: Pivots) -> ReducedForms:
        """The processes from which these errors would have led to what was `fitted`."""
        coefficients, root = fitted.coefficients - fitted.root @ pivots.W @ fitted.spread, fitted.root @ pivots.N
        sigma, n = root @ root.mT, self.refitter.n
        if self.refitter.rank is None:
            return ReducedForms(coefficients, sigma, None)
        # The nearest VECM of the right rank is Johansen's estimate from moments that these coefficients fit.
        sides = np.concatenate([coefficients, np.tile(np.eye(coefficients.shape[2]), (len(root), 1, 1))], axis=1)
        moments = sides @ fitted.moments @ sides.mT
        moments[:, :n, :n] += self.refitter.divisor * sigma
        return replace(self.refitter.from_moments(moments), sigma=sigma)

    def _regression(self, moments: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        forms, n = self.refitter.from_moments(moments), self.refitter.n
        coefficients = forms.slopes
        if forms.beta is not None:
            restricted = forms.coefficients[..., : self.refitter.rank] @ forms.beta[:, n:].mT
            coefficients = np.concatenate([coefficients, restricted], axis=2)
        root = cholesky(forms.sigma[:, self.order][:, :, self.order])[:, np.argsort(self.order)]
        return coefficients, root, moments[:, n:, n:]
