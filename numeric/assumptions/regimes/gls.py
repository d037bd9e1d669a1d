"""A regression whose residual covariance differs between parts of the sample, and its GLS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...batches import FloatArray, IntArray, cholesky, inverse, solve, tamed
from ...reduced.zeros import CoefficientPattern

_MOST_ROUNDS = 1000
STILL, NEARLY_STILL = 1e-16, 1e-6  # about twice the gain of a round, per observation: for an estimate, and for a draw


@dataclass(frozen=True)
class Parts:
    """For a batch of samples, the moments of each part, as (batch, part, ·, ·). A sample with no regimes has one."""

    weights: FloatArray
    """The parts' shares of the rows."""
    covariances: FloatArray
    moments: FloatArray
    """Z′Z, and then −U′Z, over the divisor of the whole sample."""
    crossed: FloatArray
    pattern: CoefficientPattern | None = None
    """Of the first columns. Any others are free."""

    @staticmethod
    def of(residuals: FloatArray, regressors: FloatArray, rows: Sequence[slice], divisor: int) -> Parts:
        def products(left: FloatArray, right: FloatArray) -> FloatArray:
            return np.stack([left[:, own].mT @ right[:, own] for own in rows], axis=1) / divisor

        weights = np.array([own.stop - own.start for own in rows]) / residuals.shape[1]
        covariances = products(residuals, residuals) / weights[:, None, None]
        return Parts(weights, covariances, products(regressors, regressors), -products(residuals, regressors))

    @property
    def pooled(self) -> FloatArray:
        return np.tensordot(self.covariances, self.weights, (1, 0))

    def take(self, rows: IntArray) -> Parts:
        return replace(self, covariances=self.covariances[rows], moments=self.moments[rows], crossed=self.crossed[rows])

    def scaled(self, factor: float) -> Parts:
        covariances, moments, crossed = (factor * own for own in (self.covariances, self.moments, self.crossed))
        return Parts(self.weights, covariances, moments, crossed, self.pattern)

    def moved_by(self, change: FloatArray) -> Parts:
        """At other coefficients."""
        pulled = change[:, None] @ self.moments
        added = (pulled / 2 + self.crossed) @ change.mT[:, None] / self.weights[:, None, None]
        return replace(self, covariances=self.covariances + added + added.mT, crossed=self.crossed + pulled)

    def step(self, covariances: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The change of the coefficients to GLS under these covariances, and about twice its gain."""
        gradient = (inverse(covariances) @ self.crossed).sum(axis=1)
        change = -self.solved(gradient[:, None], covariances)[:, 0]
        return change, -(change * gradient).sum(axis=(1, 2))

    def solved(self, right: FloatArray, covariances: FloatArray) -> FloatArray:
        """The admissible X (batch, count, n, k) with Σ_r Σ_r⁻¹·X·M_r = `right`, along every admissible direction."""
        if len(self.weights) == 1:
            free = covariances @ right @ inverse(self.moments)
            return self.pattern.projection(self.moments[:, 0])(free, covariances[:, 0]) if self.pattern else free
        if len(self.weights) > 2 or self.pattern:
            return self._solved_whole(right, covariances)
        # Two covariances can be made diagonal together, which leaves a weighted regression for each equation.
        root = cholesky(covariances[:, 0])
        ratios, turn = np.linalg.eigh(tamed(inverse(root) @ covariances[:, 1] @ inverse(root).mT))
        normal, both = self.moments[:, :1] + self.moments[:, 1:] / ratios[..., None, None], (root @ turn)[:, None]
        return both @ np.moveaxis(solve(normal, np.moveaxis(both.mT @ right, 1, 3)), 3, 1)

    def _solved_whole(self, right: FloatArray, covariances: FloatArray) -> FloatArray:
        (count, _, n, k), precisions = right.shape, inverse(covariances)
        moving, ties = np.ones((n, k), dtype=bool), np.zeros((0, n, k))
        if self.pattern:
            moving[:, : self.pattern.moving.shape[1]] = self.pattern.moving
            ties = np.pad(self.pattern.ties, [(0, 0), (0, 0), (0, k - self.pattern.ties.shape[2])])
        (i, j), border = np.nonzero(moving), ties[:, moving]
        normal = np.zeros((count, len(i) + len(border), len(i) + len(border)))
        for precision, moments in zip(precisions.swapaxes(0, 1), self.moments.swapaxes(0, 1)):
            normal[:, : len(i), : len(i)] += precision[:, i[:, None], i] * moments[:, j[:, None], j]
        normal[:, len(i) :, : len(i)], normal[:, : len(i), len(i) :] = border, border.T
        found = np.zeros_like(right)
        found[..., i, j] = solve(normal, np.pad(right[..., i, j], [(0, 0), (0, 0), (0, len(border))]).mT)[
            :, : len(i)
        ].mT
        return found


@np.errstate(all="ignore")
def iterated(parts: Parts, tolerance: float) -> FloatArray:
    """The change of the coefficients to the maximum of the likelihood, with a free covariance in each part; or nan."""
    change, rows = np.zeros_like(parts.crossed[:, 0]), np.arange(len(parts.crossed))
    for _ in range(_MOST_ROUNDS):
        moved = parts.take(rows).moved_by(change[rows])
        step, gain = moved.step(moved.covariances)
        change[rows] += step
        if not len(rows := rows[gain > tolerance]):
            break
    change[rows] = np.nan
    return change


def evening_maps(covariances: FloatArray, pooled: FloatArray) -> FloatArray:
    """E_r with E_r·Σ_r·E_r′ = Σ, for the regimes' covariances (..., regime, n, n) and the pooled one (..., n, n).

    With Σ = LL′ it is L(L⁻¹Σ_r·L⁻ᵀ)^(−1/2)·L⁻¹. Unlike a Cholesky factor of Σ_r, that symmetric root doesn't depend
    on the order of the variables.
    """
    root = cholesky(pooled)[..., None, :, :]
    whitening = inverse(root)
    ratios, axes = np.linalg.eigh(tamed(whitening @ covariances @ whitening.mT))
    return root @ (axes / np.sqrt(ratios)[..., None, :]) @ axes.mT @ whitening
