"""The moments of a multivariate regression, kept apart for each part of the sample, and a step of GLS on them.

A part is a run of rows whose residuals share one covariance Σ_r. It is a volatility regime, or the whole sample in a
model without regimes. The regression is y = C·z + u, with n equations and k regressors. With part r's residuals U_r and
regressors Z_r, its share w_r of the rows, and the divisor d of the whole sample's covariance
(T, or T less the regressors), the moments are

    Σ̂_r = U_r′U_r / (d·w_r),    M_r = Z_r′Z_r / d,    G_r = −U_r′Z_r / d.

They are held as `covariances`, `moments` and `crossed`, and the w_r as `weights`. They are all that the Gaussian
likelihood needs, at these coefficients and at any others. So a search over C never goes back to the data. A `pattern`
is a set of linear restrictions on C, mostly zeros.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..batches import FloatArray, IntArray, inverse
from .zeros import CoefficientPattern

# Rounds of GLS stop when `GlsStep.gain` is below these. A draw needs less precision than an estimate that is printed.
ESTIMATE_TOLERANCE = 1e-16
DRAW_TOLERANCE = 1e-6


class GlsStep(NamedTuple):
    """A move of the coefficients to their GLS estimate, in each of a batch of samples."""

    change: FloatArray
    """(batch, n, k): what to add to the coefficients."""
    gain: FloatArray
    """(batch,): about twice the log-likelihood per observation that the move gains."""


@dataclass(frozen=True)
class Parts:
    """The moments of each part of the sample, for a batch of samples.

    This class solves the GLS equations of a single part. A volatility with several parts overrides `solved`.
    """

    weights: FloatArray
    """(part,): the shares w_r of the rows."""
    covariances: FloatArray
    """(batch, part, n, n): Σ̂_r."""
    moments: FloatArray
    """(batch, part, k, k): M_r."""
    crossed: FloatArray
    """(batch, part, n, k): G_r."""
    pattern: CoefficientPattern | None = None
    """Any restrictions on the first columns of the coefficients. The later columns are free."""

    @classmethod
    def of(
        cls,
        residuals: FloatArray,
        regressors: FloatArray,
        part_rows: Sequence[slice],
        divisor: int,
        pattern: CoefficientPattern | None = None,
    ) -> Self:
        """Form each part's Σ̂_r, M_r and G_r from `residuals` (batch, T, n) and `regressors` (batch, T, k)."""

        def products(left: FloatArray, right: FloatArray) -> FloatArray:
            """Return left′·right within each part, over the divisor, as (batch, part, ·, ·)."""
            return np.stack([left[:, rows].mT @ right[:, rows] for rows in part_rows], axis=1) / divisor

        weights = np.array([rows.stop - rows.start for rows in part_rows]) / residuals.shape[1]
        return cls(
            weights=weights,
            covariances=products(residuals, residuals) / weights[:, None, None],
            moments=products(regressors, regressors),
            crossed=-products(residuals, regressors),
            pattern=pattern,
        )

    @property
    def pooled(self) -> FloatArray:
        """The residual covariance of the whole sample, the sum of w_r·Σ̂_r, as (batch, n, n).

        After the coefficients have moved, this gives a reduced form its new Σ̂ without forming the residuals.
        """
        return np.tensordot(self.covariances, self.weights, (1, 0))

    def take(self, rows: IntArray) -> Self:
        """Return the moments of only those samples of the batch whose indices are `rows`.

        Iterated GLS uses it to go on with only the samples that have not converged.
        """
        return replace(self, covariances=self.covariances[rows], moments=self.moments[rows], crossed=self.crossed[rows])

    def scaled(self, factor: float) -> Self:
        """Return all the moments times `factor`, as when the divisor d is replaced by d/`factor`.

        Going from d = T to T − k, for example, corrects the covariances for the degrees of freedom. M_r and G_r share
        the divisor, and so must change with them.
        """
        return replace(
            self, covariances=factor * self.covariances, moments=factor * self.moments, crossed=factor * self.crossed
        )

    def moved_by(self, change: FloatArray) -> Self:
        """Return the moments of the residuals that are left when `change` (batch, n, k) is added to the coefficients.

        With D = `change`, the residuals become U − Z·D′. So G_r grows by D·M_r, and w_r·Σ̂_r by
        D·M_r·D′ + G_r·D′ + D·G_r′, which is formed as one half plus its transpose so that it stays symmetric.
        """
        crossed_change = change[:, None] @ self.moments  # D·M_r; the new axis is for the parts
        # The half is (D·M_r/2 + G_r)·D′/w_r.
        half = (crossed_change / 2 + self.crossed) @ change.mT[:, None] / self.weights[:, None, None]
        return replace(self, covariances=self.covariances + half + half.mT, crossed=self.crossed + crossed_change)

    def step(self, covariances: FloatArray) -> GlsStep:
        """Return the move to the GLS estimate that weighs the parts by these `covariances` (batch, part, n, n).

        With those Σ_r held fixed, minus the log-likelihood per observation is ½·(the sum of w_r·tr(Σ_r⁻¹·Σ̂_r)), but
        for a constant. That is quadratic in C, with the gradient g = the sum of Σ_r⁻¹·G_r, as (n, k). So one Newton
        step reaches its minimum: the `change` D solves (the sum of Σ_r⁻¹·D·M_r) = −g. The `gain` is −tr(g′D), twice the
        fall of that quadratic, and tells iterated GLS when to stop.
        """
        gradient = (inverse(covariances) @ self.crossed).sum(axis=1)
        change = -self.solved(gradient[:, None], covariances)[:, 0]  # `solved` takes several right sides, on axis 1
        return GlsStep(change, gain=-(change * gradient).sum(axis=(1, 2)))

    def solved(self, right: FloatArray, covariances: FloatArray) -> FloatArray:
        """Solve the normal equations of GLS for X: the sum of Σ_r⁻¹·X·M_r over the parts equals `right`.

        `right` and X are (batch, count, n, k), and the `covariances` Σ_r are (batch, part, n, n). Under a pattern, X
        keeps the restrictions, and the equations hold along each change of C that the restrictions allow. This default
        is for a single part, where X is Σ·right·M⁻¹, projected on the restrictions. Volatility regimes override it.
        """
        unrestricted = covariances @ right @ inverse(self.moments)
        if self.pattern is None:
            return unrestricted
        return self.pattern.projection(self.moments[:, 0])(unrestricted, covariances[:, 0])
