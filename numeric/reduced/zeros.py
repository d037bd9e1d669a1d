"""Linear restrictions on the coefficients C of a multivariate regression: mostly zeros, with any ties in α.

Given Σ, the best restricted C is the projection of least squares in the metric tr(Σ⁻¹·C·Z′Z·C′), which is GLS.
With Cholesky factors Σ = LL′ and Z′Z = RR′, that is the plain length of X = L⁻¹CR. If the equations' regressors
are nested, as under block exogeneity, the projection only drops a staircase of cells of X. So the smallest
staircase that holds the pattern costs no solve, and only the restrictions inside it need multipliers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import BoolArray, FloatArray, IntArray, cholesky, inverse, solve

_MOST_ROUNDS = 2000
_SETTLED, _NOISE = 1e-11, 1e-7  # changes of the residual correlations: below the second, rounding may keep them up


class Staircase(NamedTuple):
    rows: IntArray
    """The equations, those with the fewest regressors first."""
    columns: IntArray
    cells: BoolArray
    """In that order."""
    places: tuple[IntArray, ...]
    """The cells inside it that further restrictions bear on."""
    weights: FloatArray
    """(restriction, place)."""


@dataclass(frozen=True, eq=False)
class CoefficientPattern:
    """C − `fixed` is zero outside the `moving` cells, and its first columns are orthogonal to each of the `ties`."""

    moving: BoolArray
    fixed: FloatArray
    ties: FloatArray

    @staticmethod
    def of_none(n: int, k: int) -> CoefficientPattern:
        return CoefficientPattern(np.ones((n, k), dtype=bool), np.zeros((n, k)), np.zeros((0, n, 0)))

    @property
    def free(self) -> int:
        return int(self.moving.sum()) - len(self.ties)

    @property
    def is_common(self) -> bool:
        """Whether all equations have the same regressors, so that Σ doesn't matter to their estimates."""
        return not len(self.ties) and bool((self.moving == self.moving[0]).all())

    def holding(self, count: int) -> CoefficientPattern:
        """For changes that leave the first `count` columns as they are."""
        return CoefficientPattern(self.moving & (np.arange(self.moving.shape[1]) >= count), self.fixed, self.ties[:0])

    @cached_property
    def staircase(self) -> Staircase:
        rows = np.argsort(self.moving.sum(axis=1), kind="stable")
        hull = np.logical_or.accumulate(self.moving[rows])
        columns = np.argsort(-hull.sum(axis=0), kind="stable")
        ties = np.zeros((len(self.ties), *self.moving.shape))
        ties[..., : self.ties.shape[2]] = self.ties
        hull, moving, ties = hull[:, columns], self.moving[rows][:, columns], ties[:, rows][:, :, columns]
        places = np.nonzero((hull & ~moving) | ties.any(axis=0))
        weights = np.vstack([np.eye(len(places[0]))[~moving[places]], ties[:, places[0], places[1]]])
        return Staircase(rows, columns, hull, places, weights)

    def projection(self, moments: FloatArray) -> Projection:
        """For a batch of Z′Z."""
        columns = self.staircase.columns
        root = cholesky(moments[:, columns][:, :, columns])
        return Projection(self, root, inverse(root))


@dataclass(frozen=True)
class Projection:
    pattern: CoefficientPattern
    root: FloatArray
    """R, in the staircase's order; and its inverse."""
    spread: FloatArray

    def __call__(self, changes: FloatArray, sigma: FloatArray) -> FloatArray:
        """The nearest changes that keep the restrictions. They are (batch, count, n, k), for a batch of Σ."""
        rows, columns, cells, places, weights = self.pattern.staircase
        L, spread = cholesky(sigma[:, rows][:, :, rows])[:, None], self.spread[:, None]
        ordered = L @ (cells * (inverse(L) @ changes[..., rows, :][..., columns] @ self.root[:, None])) @ spread
        if len(weights):
            gaps, multipliers = ordered[..., places[0], places[1]] @ weights.T, np.zeros_like(ordered)
            multipliers[..., places[0], places[1]] = solve(self._gram(L[:, 0]), gaps.mT).mT @ weights
            ordered = ordered - L @ (cells * (L.mT @ multipliers @ spread.mT)) @ spread
        return np.where(self.pattern.moving, ordered[..., np.argsort(rows), :][..., np.argsort(columns)], 0)

    def nearest(self, coefficients: FloatArray, sigma: FloatArray) -> FloatArray:
        """The batch of coefficients that meet the restrictions, and are nearest to these."""
        return self.pattern.fixed + self((coefficients - self.pattern.fixed)[:, None], sigma)[:, 0]

    def _gram(self, L: FloatArray) -> FloatArray:
        """The covariance of the further restrictions, in the staircase model: a term for each of its steps."""
        _, _, cells, (i, j), weights = self.pattern.staircase
        widths, gram = cells.sum(axis=1), np.zeros(1)
        for width in np.unique(widths):
            left, right = L[:, :, widths == width], self.spread[:, :width]
            gram = gram + (left @ left.mT)[:, i[:, None], i] * (right.mT @ right)[:, j[:, None], j]
        return weights @ gram @ weights.T if len(self.pattern.ties) else gram


class Regression(NamedTuple):
    coefficients: FloatArray
    squares: FloatArray
    """Of the residuals."""
    gap: FloatArray | None
    """The coefficients less those of least squares; None with no pattern."""


def regressed(moments: FloatArray, n: int, pattern: CoefficientPattern | None) -> Regression:
    """The first n columns on the rest, by maximum likelihood, for a batch of moment matrices."""
    coefficients = solve(moments[:, n:, n:], moments[:, n:, :n])
    squares = moments[:, :n, :n] - moments[:, :n, n:] @ coefficients
    free = Regression(np.ascontiguousarray(coefficients.mT), (squares + squares.mT) / 2, None)
    return free if pattern is None else restricted(free, moments[:, n:, n:], pattern)


def restricted(free: Regression, moments: FloatArray, pattern: CoefficientPattern) -> Regression:
    """GLS, iterated to the maximum of the likelihood; nan where it doesn't settle."""
    projection, coefficients, squares = pattern.projection(moments), free.coefficients.copy(), free.squares.copy()
    rows, before = np.arange(len(moments)), np.full(len(moments), np.inf)
    for _ in range(_MOST_ROUNDS):
        part = replace(projection, root=projection.root[rows], spread=projection.spread[rows])
        coefficients[rows] = part.nearest(free.coefficients[rows], squares[rows])
        gap = (coefficients[rows] - free.coefficients[rows])[..., pattern.staircase.columns] @ part.root
        step = free.squares[rows] + gap @ gap.mT - squares[rows]
        squares[rows] += step
        deviations = np.sqrt(np.diagonal(squares[rows], axis1=1, axis2=2))
        change = np.abs(step / deviations[:, None] / deviations[..., None]).max(axis=(1, 2))
        going = (change > _SETTLED) & ((change > _NOISE) | (change < before))
        rows, before = rows[going], change[going]
        if not len(rows):
            break
    coefficients[rows] = squares[rows] = np.nan
    return Regression(coefficients, squares, coefficients - free.coefficients)
