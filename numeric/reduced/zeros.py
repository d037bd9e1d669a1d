"""Linear restrictions on the coefficients C of a multivariate regression, which are mostly zeros on lags.

The regression is y = C·z + u, with n equations, k regressors Z and the residual covariance Σ. A "pattern" marks the
cells of C that are estimated as `moving`, and holds the others at their `fixed` values. Its `ties` are any further
linear restrictions among a VECM's loadings α, the first columns of C, such as that two are equal. Given Σ, the
restricted GLS estimate is the C that meets the restrictions and is nearest to the least-squares estimate, where a
difference D has the squared length tr(Σ⁻¹·D·Z′Z·D′). With lower Cholesky factors Σ = LL′ and Z′Z = RR′, that is the sum
of the squares of the cells of X = L⁻¹DR. Fitting C and Σ in turn leads to the maximum of the likelihood.

Suppose that each equation has all the regressors of the one before, as under block exogeneity. With the regressors in a
suitable order, the free cells (*) then form a "staircase":

    * * 0 0
    * * * 0
    * * * *

As L and R are lower triangular, D has these zeros exactly when X has them. So the projection only sets those cells of X
to zero, and needs no linear solve. Any other pattern is enclosed in a staircase, and only its "inner" restrictions, the
zeros and ties inside that staircase, need Lagrange multipliers. A leading "batch" axis runs over samples.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import BoolArray, FloatArray, IntArray, cholesky, inverse, solve

_MOST_ROUNDS = 2000  # of GLS, which converges only linearly, and slowly if the restrictions are far from true
# GLS has settled when a round changes the residual covariance by less than the first of these, as correlations.
# Rounding may keep the changes above that, so below the second it is enough that they have stopped falling.
_SETTLED = 1e-11
_NOISE = 1e-7


class Staircase(NamedTuple):
    """A staircase that holds a pattern's free cells, and the restrictions that remain inside it."""

    rows: IntArray
    """The order of the equations: those with the fewest regressors come first."""
    columns: IntArray
    """The order of the regressors: those that are in the most equations come first."""
    cells: BoolArray
    """(n, k): which cells are inside the staircase, with the rows and columns in those orders."""
    places: tuple[IntArray, ...]
    """The row and the column, in those orders, of each cell that an inner restriction bears on."""
    weights: FloatArray
    """(inner restriction, place): each restriction sets this combination of those cells to zero."""


@dataclass(frozen=True, eq=False)
class CoefficientPattern:
    """Restrictions on C: C − `fixed` is zero outside the `moving` cells, and is orthogonal to each of the `ties`."""

    moving: BoolArray
    """(n, k): the cells that are estimated."""
    fixed: FloatArray
    """(n, k): one value of C that meets the restrictions."""
    ties: FloatArray
    """(tie, n, width): the weights of each further restriction on the first columns of C, which hold a VECM's α."""

    @staticmethod
    def unrestricted(n: int, k: int) -> CoefficientPattern:
        """Return the pattern that leaves all coefficients of n equations and k regressors free.

        It stands in for no pattern where further restrictions are to be added, as when α is held fixed.
        """
        return CoefficientPattern(moving=np.ones((n, k), dtype=bool), fixed=np.zeros((n, k)), ties=np.zeros((0, n, 0)))

    @property
    def free(self) -> int:
        """The number of coefficients that are estimated freely, for degrees of freedom: each tie takes one away."""
        return int(self.moving.sum()) - len(self.ties)

    @property
    def is_common(self) -> bool:
        """Whether all equations have the same regressors and no ties, so that Σ doesn't matter to their estimates.

        GLS is then least squares on those regressors, and a structure that restricts Σ leaves the coefficients alone.
        """
        return not len(self.ties) and bool((self.moving == self.moving[0]).all())

    def holding(self, count: int) -> CoefficientPattern:
        """Return the pattern that also holds the first `count` columns of C fixed.

        In a VECM those columns are α, which the textbook standard errors of β treat as known. All ties are among the
        cells of α, so they are dropped.
        """
        is_later_column = np.arange(self.moving.shape[1]) >= count
        return CoefficientPattern(moving=self.moving & is_later_column, fixed=self.fixed, ties=self.ties[:0])

    @cached_property
    def staircase(self) -> Staircase:
        """A staircase that holds the moving cells, with the zeros and ties that remain inside it.

        The equations are sorted by their number of regressors, and each is given those of all before it. `places` are
        the cells inside it that are zero or in a tie, and each row of `weights` is one restriction on those cells.
        Only those need Lagrange multipliers, which keeps the projection's linear system small.
        """
        rows = np.argsort(self.moving.sum(axis=1), kind="stable")
        nested = np.logical_or.accumulate(self.moving[rows])  # each equation gains the regressors of those before it
        columns = np.argsort(-nested.sum(axis=0), kind="stable")
        cells = nested[:, columns]
        moving = self.moving[rows][:, columns]

        # Pad the ties from α's columns to all of C, and put them in the staircase's order.
        ties = np.zeros((len(self.ties), *self.moving.shape))
        ties[..., : self.ties.shape[2]] = self.ties
        ties = ties[:, rows][:, :, columns]

        places = np.nonzero((cells & ~moving) | ties.any(axis=0))
        zero_weights = np.eye(len(places[0]))[~moving[places]]  # an inner zero has the weight 1 on its own place
        tie_weights = ties[:, places[0], places[1]]
        return Staircase(rows, columns, cells, places, weights=np.vstack([zero_weights, tie_weights]))

    def projection(self, moments: FloatArray) -> Projection:
        """Prepare the GLS projection on these restrictions, for regressors with the `moments` Z′Z (batch, k, k).

        The result turns least-squares estimates into restricted ones for any Σ, and factors Z′Z only once.
        """
        columns = self.staircase.columns
        root = cholesky(moments[:, columns][:, :, columns])
        return Projection(self, root, inverse(root))


@dataclass(frozen=True)
class Projection:
    """The GLS projection on a pattern, for a batch of Z′Z. It is called with what to project and with Σ."""

    pattern: CoefficientPattern
    root: FloatArray
    """(batch, k, k): the lower Cholesky factor R of Z′Z, with the regressors in the staircase's order."""
    inverse_root: FloatArray
    """(batch, k, k): R⁻¹."""

    def __call__(self, changes: FloatArray, sigma: FloatArray) -> FloatArray:
        """Return the changes of C that keep the restrictions and are nearest to these, in the metric of GLS.

        Applied to the sampling errors of least squares, it gives those of restricted GLS. `changes` and the result are
        (batch, count, n, k), and `sigma` is (batch, n, n).

        First each change D is projected on the staircase, as L·(cells ∘ L⁻¹DR)·R⁻¹, where `cells` is 1 inside the
        staircase and 0 outside, and ∘ multiplies cell by cell. Then the inner restrictions are imposed. Restriction m
        says that the cells of D, weighted by a matrix W_m, sum to zero. With v for the values of those sums and V for
        their covariance, the Lagrange multipliers are λ = V⁻¹v. With W for the sum of λ_m·W_m, the correction to
        subtract is L·(cells ∘ L′WR⁻ᵀ)·R⁻¹.
        """
        rows, columns, cells, places, weights = self.pattern.staircase
        L = cholesky(sigma[:, rows][:, :, rows])[:, None]  # in the staircase's order; the new axis is for `count`
        inverse_root = self.inverse_root[:, None]
        whitened = inverse(L) @ changes[..., rows, :][..., columns] @ self.root[:, None]  # X = L⁻¹DR
        projected = L @ (cells * whitened) @ inverse_root
        if len(weights):  # there are inner restrictions
            violations = projected[..., places[0], places[1]] @ weights.T  # v
            multipliers = solve(self._inner_covariance(L[:, 0]), violations.mT).mT  # λ
            by_cell = np.zeros_like(projected)
            by_cell[..., places[0], places[1]] = multipliers @ weights  # W
            projected = projected - L @ (cells * (L.mT @ by_cell @ inverse_root.mT)) @ inverse_root
        in_stated_order = projected[..., np.argsort(rows), :][..., np.argsort(columns)]
        return np.where(self.pattern.moving, in_stated_order, 0)

    def nearest(self, coefficients: FloatArray, sigma: FloatArray) -> FloatArray:
        """Return the coefficients (batch, n, k) that meet the restrictions and are nearest to these, given `sigma`.

        Nearness is in the metric of GLS, so from least squares this gives the restricted GLS estimate. Calling `self`
        projects a change of C on the restrictions, and so it is applied to the difference from `fixed`.
        """
        fixed = self.pattern.fixed
        return fixed + self((coefficients - fixed)[:, None], sigma)[:, 0]

    def _inner_covariance(self, L: FloatArray) -> FloatArray:
        """Return the covariance of the inner restrictions' values, for the estimate that only imposes the staircase.

        L (batch, n, n) is the Cholesky factor of Σ in the staircase's order. The error of that estimate is L·X·R⁻¹,
        where the cells of X are independent with unit variance inside the staircase, and zero outside. Call the
        equations that have the same number w of regressors a step. Let L_w be their columns of L, and N_w the first w
        rows of R⁻¹. Then

            cov(C[i, j], C[i′, j′]) = the sum over the steps of (L_w·L_w′)[i, i′]·(N_w′·N_w)[j, j′].

        This is formed for the cells that the inner restrictions bear on, and then combined by the restrictions'
        weights. The result is (batch, restriction, restriction). The Lagrange multipliers solve a linear system with
        this matrix.
        """
        staircase = self.pattern.staircase
        i, j = staircase.places
        widths = staircase.cells.sum(axis=1)  # w, for each equation
        of_places = np.zeros(1)
        for width in np.unique(widths):
            left = L[:, :, widths == width]  # L_w
            right = self.inverse_root[:, :width]  # N_w
            of_places = of_places + (left @ left.mT)[:, i[:, None], i] * (right.mT @ right)[:, j[:, None], j]
        if not len(self.pattern.ties):
            return of_places  # each restriction is one place
        return staircase.weights @ of_places @ staircase.weights.T


class Regression(NamedTuple):
    """The estimates of a batch of multivariate regressions."""

    coefficients: FloatArray
    """(batch, n, k)."""
    squares: FloatArray
    """(batch, n, n): the residuals' sums of squares and products, U′U."""
    gap: FloatArray | None
    """The coefficients less those of least squares, or None if there is no pattern."""


def regression_from_moments(moments: FloatArray, n: int, pattern: CoefficientPattern | None) -> Regression:
    """Regress the first n columns on the rest by maximum likelihood, given only their `moments` (batch, n + k, n + k).

    That is least squares, unless a `pattern` restricts the coefficients. Artificial samples are fitted in this way,
    without their rows.
    """
    regressor_moments = moments[:, n:, n:]
    by_regressor = solve(regressor_moments, moments[:, n:, :n])  # (Z′Z)⁻¹Z′Y, for the n targets Y
    squares = moments[:, :n, :n] - moments[:, :n, n:] @ by_regressor  # U′U = Y′Y − Y′Z(Z′Z)⁻¹Z′Y
    least_squares = Regression(np.ascontiguousarray(by_regressor.mT), (squares + squares.mT) / 2, gap=None)
    if pattern is None:
        return least_squares
    return restricted_regression(least_squares, regressor_moments, pattern)


def restricted_regression(least_squares: Regression, moments: FloatArray, pattern: CoefficientPattern) -> Regression:
    """Iterate GLS under the `pattern` to the maximum of the likelihood; nan for a sample where it doesn't settle.

    Each round projects the `least_squares` estimate Ĉ on the restrictions, for the latest covariance. The residuals at
    that C have the squares of least squares plus (C − Ĉ)·Z′Z·(C − Ĉ)′, where `moments` (batch, k, k) is Z′Z.
    """
    projection = pattern.projection(moments)
    coefficients = least_squares.coefficients.copy()
    squares = least_squares.squares.copy()
    active = np.arange(len(moments))  # the samples that have not settled
    last_change = np.full(len(moments), np.inf)
    for _ in range(_MOST_ROUNDS):
        of_active = replace(projection, root=projection.root[active], inverse_root=projection.inverse_root[active])
        # The projection doesn't depend on the scale of Σ, so U′U serves for it.
        coefficients[active] = of_active.nearest(least_squares.coefficients[active], squares[active])
        gap = coefficients[active] - least_squares.coefficients[active]
        scaled_gap = gap[..., pattern.staircase.columns] @ of_active.root  # (C − Ĉ)·R, where Z′Z = RR′
        step = least_squares.squares[active] + scaled_gap @ scaled_gap.mT - squares[active]  # the new U′U less the old
        squares[active] += step

        deviations = np.sqrt(np.diagonal(squares[active], axis1=1, axis2=2))
        change = np.abs(step / deviations[:, None] / deviations[..., None]).max(axis=(1, 2))
        # Rounding can keep the change above _SETTLED, so below _NOISE a sample goes on only while it still falls.
        goes_on = (change > _SETTLED) & ((change > _NOISE) | (change < last_change))
        active = active[goes_on]
        last_change = change[goes_on]
        if not len(active):
            break
    coefficients[active] = squares[active] = np.nan  # these samples never settled
    return Regression(coefficients, squares, gap=coefficients - least_squares.coefficients)
