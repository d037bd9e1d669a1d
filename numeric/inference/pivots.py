"""Reduced forms that could have produced an estimate, from the bootstrap's errors in standard units.

A replication errs by C* − C = L*·W·(X*′X*)^(−1/2) in its coefficients, where L* is a root of its Σ*, and by
N = L*⁻¹·L in that root. The distribution of W and N depends little on the true process, and holds the biases
of least squares. So Ĉ − L̂·W·(X′X)^(−1/2) and L̂·N are distributed about the estimate as the truth may be.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray, IntArray, cholesky, inverse, solve
from ..powers import inverse_root
from ..reduced.refitting import ReducedForms, Refitter
from ..reduced.zeros import CoefficientPattern
from .intervals import FIXED

# Johansen's estimate overstates how firmly the data tie β down. So a VECM's draws keep this part of the error
# that its rank would remove: with none they covered too seldom in simulations, and with all too often.
_BEYOND_THE_RANK = 0.5


class Fitted(NamedTuple):
    """A batch of regressions in levels: C, L, X′X and (X′X)^(−1/2); and the reduced forms that they stand for."""

    coefficients: FloatArray
    root: FloatArray
    moments: FloatArray
    spread: FloatArray
    forms: ReducedForms


class Pivots(NamedTuple):
    W: FloatArray
    N: FloatArray
    """(batch, 1 + regime, n, n): for the whole sample, and then for any regimes."""
    gamma: FloatArray
    """The error in L⁻¹Γ, with a column for each instrument."""

    def first(self, count: int) -> "Pivots":
        return Pivots(*(own[:count] for own in self))

    def widened(self, factor: float) -> "Pivots":
        """With each shock's scale so many times as far from the truth, in logarithms."""
        return self._replace(N=self.N * np.diagonal(self.N, axis1=2, axis2=3)[:, :, None] ** (factor - 1))

    def rolled(self, steps: int) -> "Pivots":
        return Pivots(*(np.roll(own, steps, axis=0) for own in self))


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
    instruments: FloatArray | None = None

    @cached_property
    def estimate(self) -> Fitted:
        whole, n = self.refitter.moments(self.data[None]), self.refitter.n
        forms = self._refitted(whole, self.data[None], None if self.instruments is None else self.instruments[None])
        moments = whole[:, n:, n:]
        return Fitted(forms.in_levels, self._roots(forms), moments, self._triangular_spread(moments), forms)

    def standardise(self, samples: FloatArray, instruments: FloatArray | None) -> tuple[Fitted, Pivots]:
        estimate, whole, n = self.estimate, self.refitter.moments(samples), self.refitter.n
        forms, moments = self._refitted(whole, samples, instruments), whole[:, n:, n:]
        coefficients, roots = forms.in_levels, self._roots(forms)
        errors, inverses = coefficients - estimate.coefficients, inverse(roots)
        if self.refitter.rank is not None:
            errors += _BEYOND_THE_RANK * (solve(moments, whole[:, n:, :n]).mT - coefficients)
        if forms.gap is not None and self.refitter.rank is None:
            # With triangular roots, the zeros take the same cells of W in every sample. `invert` drops those.
            errors, spread = errors - forms.gap, self._triangular_spread(moments)
        else:
            # The symmetric root, in units where the data's own X′X is I, doesn't depend on the regressors' order.
            spread = inverse_root(estimate.spread @ moments @ estimate.spread.mT.copy()) @ estimate.spread
        fitted = Fitted(coefficients, roots, moments, spread, forms)
        W = inverses[:, 0] @ errors @ moments @ spread.mT
        return fitted, Pivots(W, inverses @ estimate.root, _standard_gamma(fitted) - _standard_gamma(estimate))

    def invert(self, fitted: Fitted, pivots: Pivots) -> ReducedForms:
        """The processes from which these errors would have led to what was `fitted`."""
        coefficients = fitted.coefficients - fitted.root[:, 0] @ pivots.W @ fitted.spread
        roots, refitter, count = fitted.root @ pivots.N, self.refitter, len(coefficients)
        covariances, own = roots @ roots.mT, fitted.forms
        own = own.take(np.zeros(count, dtype=int)) if len(own.sigma) < count else own
        if refitter.rank is not None:
            # The nearest VECM of the right rank is the estimate from moments that these coefficients fit.
            nearest = refitter.from_moments(refitter.fitted_moments(coefficients, covariances[:, 0], fitted.moments))
            own = replace(nearest, regimes=own.regimes, gamma=own.gamma)
        else:
            if refitter.pattern:
                coefficients[:] = refitter.pattern.projection(fitted.moments).nearest(coefficients, fitted.forms.sigma)
            own = replace(own, coefficients=coefficients)
        gamma = None if own.gamma is None else roots[:, 0] @ (_standard_gamma(fitted) - pivots.gamma)
        regimes = own.regimes and replace(own.regimes, covariances=covariances[:, 1:])
        return replace(own, sigma=covariances[:, 0], regimes=regimes, gamma=gamma)

    def _refitted(self, moments: FloatArray, samples: FloatArray, instruments: FloatArray | None) -> ReducedForms:
        return self.refitter.completed(self.refitter.from_moments(moments), samples, instruments)

    def _roots(self, forms: ReducedForms) -> FloatArray:
        every = (
            np.concatenate([forms.sigma[:, None], forms.covariances], axis=1) if forms.regimes else forms.covariances
        )
        return cholesky(every[..., self.order, :][..., self.order])[..., np.argsort(self.order), :]

    def _triangular_spread(self, moments: FloatArray) -> FloatArray:
        if self.refitter.pattern is None or self.refitter.rank is not None:
            return inverse(cholesky(moments))
        pattern = self.refitter.pattern
        return pattern.projection(moments).spread[..., np.argsort(pattern.staircase.columns)]


def _standard_gamma(fitted: Fitted) -> FloatArray:
    gamma = fitted.forms.gamma
    return fitted.root[:, 0, :, :0] if gamma is None else solve(fitted.root[:, 0], gamma)
