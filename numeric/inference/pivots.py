"""Reduced forms that could have produced an estimate, from the bootstrap's errors in standard units.

Write the VAR in levels as a regression on X, with coefficients C and a residual covariance Σ = LL′. L is a triangular
square root, or *root* for short. R = (X′X)^(−1/2) is a matrix with R′R = (X′X)⁻¹. A hat marks the estimate, and a star
a bootstrap replication. A replication's errors, in standard units, are the *pivots*

    W = L*⁻¹·(C* − Ĉ)·R*⁻¹  for the coefficients,  and  N = L*⁻¹·L̂  for Σ.

Their distribution depends little on the true process, and holds the biases of least squares. The estimate stands to the
truth as a replication stands to the estimate. So solving these equations for the truth gives Ĉ − L̂·W·R̂ and L̂·N,
which are distributed as the true C and L may be. This is called *inverting* the pivots.

The calibrated bootstrap reads its bands from these inverted draws. A *part* is a volatility regime, with its own
covariance and its own N. An *external* series is one beside the VAR, such as an instrument. Its covariances with the
residuals are standardised by L⁻¹, and are inverted in the same way. A *pattern* holds any zero restrictions on the lag
coefficients.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray, IntArray, cholesky, inverse, solve
from ..powers import inverse_root
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.refitting import Refitter
from ..reduced.series import Samples
from ..reduced.zeros import CoefficientPattern
from .intervals import FIXED

# Johansen's estimate overstates how firmly the data tie β down. So a VECM's draws keep this part of the error
# that its rank would remove: with none they covered too seldom in simulations, and with all too often.
_BEYOND_THE_RANK = 0.5


class LevelsFits(NamedTuple):
    """A batch of fitted reduced forms, each written as a regression in levels."""

    coefficients: FloatArray
    """C, as (batch, n, regressor)."""
    roots: FloatArray
    """L, as (batch, root, n, n): that of the whole sample, and then those of its parts if there are several."""
    moments: FloatArray
    """X′X, as (batch, regressor, regressor)."""
    error_root: FloatArray
    """(X′X)^(−1/2): a matrix R with R′R = (X′X)⁻¹."""
    forms: ReducedBatch

    def standardised_externals(self) -> list[FloatArray]:
        """Return L⁻¹ times each external series' moments with the residuals, as (batch, n, column).

        These are its moments with the orthonormalised residuals, whose bootstrap errors serve as pivots.
        """
        # Root 0 is that of the whole sample.
        return [solve(self.roots[:, 0], moments.products) for moments in self.forms.externals]


class Pivots(NamedTuple):
    """The errors of a batch of replications, in standard units."""

    W: FloatArray
    """(batch, n, regressor): the error of the coefficients."""
    N: FloatArray
    """(batch, root, n, n): the error of each root of `LevelsFits`."""
    externals: list[FloatArray]
    """For each external series, the error of its standardised moments."""

    def first(self, count: int) -> Pivots:
        """Return the pivots of the first `count` replications.

        A very small chunk simulates extra samples, so that each replication has others' pivots to borrow. This drops
        the extra ones from its draws.
        """
        return Pivots(self.W[:count], self.N[:count], [errors[:count] for errors in self.externals])

    def widened(self, factor: float) -> Pivots:
        """Return the pivots with the error in the logarithm of each shock's scale multiplied by `factor`.

        Those scale errors are the diagonal of N. Column j of N is multiplied by N_jj^(factor − 1), which turns N_jj
        into N_jj^factor. A block bootstrap understates the scale errors if volatility is clustered, and this makes up
        for that.
        """
        scale_errors = np.diagonal(self.N, axis1=2, axis2=3)[:, :, None]
        return self._replace(N=self.N * scale_errors ** (factor - 1))

    def rolled(self, steps: int) -> Pivots:
        """Return the pivots moved round the batch by so many places, so that each replication gets another's.

        Inverting a replication's fit with another's pivots gives it a bootstrap draw of its own, with no further refit.
        """
        externals = [np.roll(errors, steps, axis=0) for errors in self.externals]
        return Pivots(np.roll(self.W, steps, axis=0), np.roll(self.N, steps, axis=0), externals)


def recursive_order(impact: FloatArray, pattern: CoefficientPattern | None) -> IntArray:
    """Return the order of the variables in which the model comes nearest to being recursive.

    The roots L are made triangular in this order, which gives a recursive model exact bands on impact. Under a
    `pattern` of zeros on the lags, the equations with the fewest regressors come first. Ties go to the variables that
    the fewest shocks move on `impact`.
    """
    is_moved = np.abs(impact) > FIXED * np.abs(impact).max(axis=1, keepdims=True)
    regressor_counts = np.zeros(len(impact), dtype=int)
    if pattern:
        # The staircase is the table of free coefficients, with its equations sorted as `rows` says.
        regressor_counts[pattern.staircase.rows] = pattern.staircase.cells.sum(axis=1)
    return np.lexsort((is_moved.sum(axis=1), regressor_counts))  # the last key sorts first


@dataclass(frozen=True)
class Inverter:
    """Turns artificial samples into pivots, and pivots into reduced forms that could be the truth."""

    refitter: Refitter
    observed: Samples
    """The real data less the refitter's centre, as a batch of one."""
    order: IntArray
    """The order of the variables in the triangular roots L. A model that is recursive in it gets exact impact bands."""
    shortfall: float = 1.0
    """The factor by which the resampling understates the error in the shocks' scales."""

    @cached_property
    def estimate(self) -> LevelsFits:
        """The fit to the real data, as a batch of one: the Ĉ and L̂ from which the bootstrap's errors are taken."""
        n = self.refitter.n
        # `observed` is the real data, and the `refitter` estimates it just as it does each artificial sample.
        all_moments = self.refitter.moments(self.observed.values)
        forms = self.refitter.fit(self.observed, all_moments)
        moments = all_moments[:, n:, n:]  # X′X, as the first n rows and columns belong to the dependent variables
        return LevelsFits(forms.in_levels, self._roots(forms), moments, self._triangular_error_root(moments), forms)

    def standardise(self, samples: Samples) -> tuple[LevelsFits, Pivots]:
        """Fit the artificial samples, and return those fits with their errors in standard units.

        First each sample is fitted, which gives C* and L*. Then a square root R* of (X*′X*)⁻¹ is chosen, as the
        `error_root`. The pivots are W = L*⁻¹·(C* − Ĉ)·R*⁻¹ and N = L*⁻¹·L̂. An external series whose moments with the
        residuals are Γ has the pivot L*⁻¹·Γ* − L̂⁻¹·Γ̂.
        """
        estimate = self.estimate
        n = self.refitter.n
        is_vecm = self.refitter.rank is not None
        all_moments = self.refitter.moments(samples.values)
        forms = self.refitter.fit(samples, all_moments)
        moments = all_moments[:, n:, n:]  # X′X, as the first n rows and columns belong to the dependent variables
        coefficients = forms.in_levels
        roots = self._roots(forms)

        errors = coefficients - estimate.coefficients
        if is_vecm:  # add some of the way to the unrestricted fit, or β would seem better known than it is
            # The `solve` is (X′X)⁻¹X′Y: least squares in levels, with no restriction on the rank.
            errors += _BEYOND_THE_RANK * (solve(moments, all_moments[:, n:, :n]).mT - coefficients)
        if forms.gap is not None and not is_vecm:
            # There are zeros on the lags. The `gap` is the restricted coefficients less those of least squares, so
            # taking it off leaves the errors of unrestricted least squares.
            # With triangular roots, the zeros take the same cells of W in every sample, and `invert` drops those.
            errors = errors - forms.gap
            error_root = self._triangular_error_root(moments)
        else:
            # R* = (R̂·X*′X*·R̂′)^(−1/2)·R̂, with the symmetric inverse square root.
            # That root, in units where the data's own X′X is I, doesn't depend on the regressors' order.
            relative_moments = estimate.error_root @ moments @ estimate.error_root.mT.copy()
            error_root = inverse_root(relative_moments) @ estimate.error_root
        fits = LevelsFits(coefficients, roots, moments, error_root, forms)

        inverse_roots = inverse(roots)
        W = inverse_roots[:, 0] @ errors @ moments @ error_root.mT  # R′R = (X′X)⁻¹, so X′X·R′ = R⁻¹
        N = inverse_roots @ estimate.roots
        pairs = zip(fits.standardised_externals(), estimate.standardised_externals())
        return fits, Pivots(W, N, [replicated - estimated for replicated, estimated in pairs])

    def invert(self, fits: LevelsFits, pivots: Pivots) -> ReducedBatch:
        """Return the reduced forms from which the errors in `pivots` would have led to these `fits`.

        First the coefficients become C − L·W·R, and Σ becomes (L·N)(L·N)′, with C, L and R from the `fits`. Then the
        coefficients are brought back to the model: to its cointegrating rank by a reduced-rank regression, or to its
        zeros on the lags by GLS. Last, each external series' moments Γ become L·N·(L⁻¹·Γ − its pivot).

        There may be one fit for each pivot, or a single one for all.
        """
        refitter = self.refitter
        coefficients = fits.coefficients - fits.roots[:, 0] @ pivots.W @ fits.error_root
        roots = fits.roots @ pivots.N
        covariances = roots @ roots.mT
        sigma = covariances[:, 0]  # that of the whole sample; those of any parts follow it

        forms = fits.forms
        if len(forms.sigma) < len(coefficients):  # repeat the single fit for every pivot
            forms = forms.take(np.zeros(len(coefficients), dtype=int))
        if refitter.rank is not None:
            # Make up the moments of a sample whose least-squares fit is these coefficients and this Σ. The VECM that
            # is estimated from those moments is the nearest one of the right rank.
            nearest = refitter.from_moments(refitter.fitted_moments(coefficients, sigma, fits.moments))
            forms = replace(nearest, by_part=forms.by_part)
        else:
            if refitter.pattern:
                coefficients[:] = refitter.pattern.projection(fits.moments).nearest(coefficients, fits.forms.sigma)
            forms = replace(forms, coefficients=coefficients)

        externals = []
        for moments, standardised, errors in zip(fits.forms.externals, fits.standardised_externals(), pivots.externals):
            externals.append(replace(moments, products=roots[:, 0] @ (standardised - errors)))
        return replace(forms, sigma=sigma, externals=tuple(externals)).with_part_covariances(covariances[:, 1:])

    def _roots(self, forms: ReducedBatch) -> FloatArray:
        """Return the roots L (batch, root, n, n) of Σ, and then of the covariances of any parts.

        Each is a Cholesky factor with the variables taken in `order`, and with its rows put back in the data's order.
        """
        covariances = forms.covariances
        if forms.by_part is not None:
            covariances = np.concatenate([forms.sigma[:, None], covariances], axis=1)
        reordered = covariances[..., self.order, :][..., self.order]
        return cholesky(reordered)[..., np.argsort(self.order), :]

    def _triangular_error_root(self, moments: FloatArray) -> FloatArray:
        """Return a triangular R with R′R = (X′X)⁻¹, for each of a batch of `moments` X′X.

        R is the (X′X)^(−1/2) that scales the pivot W into an error of the coefficients. In a VAR with zeros on the
        lags, it is triangular in the order in which the pattern sorts the regressors, so that the zeros take the same
        cells of W in every sample.
        """
        pattern = self.refitter.pattern
        if pattern is None or self.refitter.rank is not None:
            return inverse(cholesky(moments))
        return pattern.projection(moments).inverse_root[..., np.argsort(pattern.staircase.columns)]
