"""The likelihood of the cointegrating vectors β where the residual covariance differs between regimes.

Johansen's estimate weighs all rows alike, and so is not the maximum here. Given β, a VECM is a regression whose
coefficients C = [α Γ terms] follow by GLS over the regimes. What remains is ½·Σ_r w_r·ln|Σ̂_r|, for regimes with the
shares w_r of the rows. It is minimised by scoring, with a step for β that allows for how C will answer it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...batches import FloatArray, IntArray, inverse
from ...reduced.johansen import BetaPattern
from ...reduced.zeros import CoefficientPattern, regressed
from .gls import STILL, Parts, iterated


@dataclass(frozen=True)
class RegimeBetaLikelihood:
    """For a batch of samples, or for one that the batch shares. The loss is per observation, but for a constant."""

    moments: FloatArray
    """(batch, regime, ·, ·): X′X/T of X = [Δy(t), the levels, the lags of Δy, the terms] in each regime."""
    weights: FloatArray
    n: int
    beta: BetaPattern
    pattern: CoefficientPattern | None
    dynamic: int
    """How many regressors come before the terms, which must be orthogonal to all else over the whole sample."""
    covariances: FloatArray | None = None
    """(1, regime, n, n), if they are held fixed and not estimated."""
    tolerance: float = STILL
    flat: int = 0
    binding = 0
    is_affine = True

    @staticmethod
    def of(
        columns: Sequence[FloatArray],
        terms: FloatArray,
        rows: Sequence[slice],
        beta: BetaPattern,
        pattern: CoefficientPattern | None,
    ) -> RegimeBetaLikelihood:
        """`columns` are the changes, the levels and the lagged changes, each (batch, T, ·). `terms` is orthonormal."""
        changes, _, lagged_changes = columns
        count, nobs, n = changes.shape
        series = np.concatenate(columns, axis=2)
        series = series - terms @ (terms.T @ series)
        whole = np.concatenate([series, np.broadcast_to(terms, (count, *terms.shape))], axis=2)
        moments = np.stack([whole[:, regime].mT @ whole[:, regime] for regime in rows], axis=1) / nobs
        weights = np.array([regime.stop - regime.start for regime in rows]) / nobs
        return RegimeBetaLikelihood(moments, weights, n, beta, pattern, beta.rank + lagged_changes.shape[2])

    def take(self, rows: IntArray) -> RegimeBetaLikelihood:
        return self if len(self.moments) == 1 else replace(self, moments=self.moments[rows])

    def loss(self, theta: FloatArray) -> FloatArray:
        fitted = self._regression(theta)[2].covariances
        if self.covariances is None:
            signs, by_regime = np.linalg.slogdet(fitted)
            by_regime = np.where(signs > 0, by_regime, np.nan)
        else:
            by_regime = (inverse(self.covariances) * fitted).sum(axis=(2, 3))
        loss = by_regime @ self.weights / 2
        return np.where(np.isfinite(loss), loss, np.inf)

    def hessian(self, theta: FloatArray) -> None:
        return None

    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        raise NotImplementedError  # the pattern is solved in

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The gradient and the information, which allows for how the other coefficients answer each parameter.

        The residuals are u = Ux for a row x of X, and parameter j moves them by −E_j·x. With the moments M_r, the
        gradient is −Σ_r tr(Σ_r⁻¹·E_j·M_r·U′) and the information is Σ_r tr(Σ_r⁻¹·E_j·M_r·E_k′).
        """
        to_regressors, coefficients, parts = self._regression(theta)
        covariances = parts.covariances if self.covariances is None else self.covariances.repeat(len(theta), axis=0)
        precisions = inverse(covariances)
        n, size = self.n, len(self.beta.fixed)

        def weighted(maps: FloatArray) -> FloatArray:
            """Σ_r Σ_r⁻¹·E·M_r for each of the maps E, which are (batch, count, n, column of X)."""
            return (precisions[:, None] @ maps[:, :, None] @ self.moments[:, None]).sum(axis=2)

        effects = np.zeros((*theta.shape, n, self.moments.shape[2]))
        effects[..., n : n + size] = coefficients[:, None, :, : self.beta.rank] @ self.beta.basis.mT
        answers = -parts.solved(weighted(effects) @ to_regressors[:, None], covariances)
        effects += answers @ to_regressors.mT[:, None]

        residual_map = np.eye(n, self.moments.shape[2]) - coefficients @ to_regressors.mT
        pulls = weighted(effects).reshape(*theta.shape, -1)
        gradient = -(pulls @ residual_map.reshape(len(theta), -1, 1))[..., 0]
        return gradient, pulls @ effects.reshape(*theta.shape, -1).mT

    def _regression(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, Parts]:
        """At the β of each θ: the map from X to the regressors, their GLS coefficients, and the moments there."""
        n, (size, rank), width = self.n, self.beta.fixed.shape, self.moments.shape[2]
        others = width - n - size
        to_columns = np.zeros((len(theta), width, n + rank + others))
        to_columns[:, :n, :n] = np.eye(n)
        to_columns[:, n : n + size, n : n + rank] = self.beta.at(theta)
        to_columns[:, n + size :, n + rank :] = np.eye(others)
        moments = to_columns.mT[:, None] @ self.moments @ to_columns[:, None]

        coefficients = np.zeros((len(theta), n, rank + others))
        pooled = moments.sum(axis=1)[:, : n + self.dynamic, : n + self.dynamic]
        coefficients[..., : self.dynamic] = regressed(pooled, n, self.pattern).coefficients
        at_zero = Parts(
            self.weights,
            moments[..., :n, :n] / self.weights[:, None, None],
            moments[..., n:, n:],
            -moments[..., :n, n:],
            self.pattern,
        )
        parts = at_zero.moved_by(coefficients)
        if self.covariances is None:
            change = iterated(parts, self.tolerance)
        else:
            change = parts.step(self.covariances.repeat(len(theta), axis=0))[0]
        return to_columns[..., n:], coefficients + change, parts.moved_by(change)
