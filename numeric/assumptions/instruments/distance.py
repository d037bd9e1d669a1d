"""Minimum distance, for a model with external instruments.

The moments are the residual covariance Σ̂_r of each part r of the sample (a volatility regime, or else the whole
sample), and the covariances Γ̂ of the residuals with the instruments. The model's values for them are

    Σ_r = R_r·R_r′ with the "root" R_r = P·Λ_r^½,    and    Γ = PΦ.

P is the impact matrix, the diagonal Λ_r holds the shocks' variances in part r, and Φ holds the shocks' covariances with
the instruments. Γ and Φ have a "column" for each instrument, repeated for each regime if P changes between regimes. The
vector x holds all parameters: θ, those of A and B, and then the added ones, such as the free cells of Φ. A leading
"batch" axis runs over samples, or over values of x, that are handled at once.

No distribution is assumed for the instruments, so there is no likelihood. The loss is ½·e′e, where the misfit e is the
moments less their fitted values, standardised by a `Metric` so that its errors are roughly uncorrelated, with variance
1/T. "Rescaled" moments are those of variables divided by their residuals' standard `deviations`, and of instruments
with unit variance.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...batches import FloatArray, IntArray, cholesky, inverse
from ...reduced.var import ReducedChanges, ReducedForm
from ...structural.added_moments.problem import MomentProblem
from .covariances import InstrumentCovariances
from .parameters import ShockCovariances
from .series import covariance_weights, instrument_columns


@dataclass(frozen=True)
class Metric:
    """How the moments are standardised. It is fixed at the real sample, and then serves every draw."""

    instrument_units: FloatArray
    """(column,): the standard deviation of each instrument, by which its column of Γ is rescaled."""
    part_whitening: FloatArray
    """(part, n, n): W_r with W_r·Σ̂_r·W_r′ = I, for the rescaled residuals of each part."""
    pooled_whitening: FloatArray
    """(n, n): the same for the whole sample. It standardises the rows of Γ."""
    instrument_whitening: FloatArray
    """(column, column): V such that the columns of Γ̂V have uncorrelated errors of one size, in any basis."""
    efficient_mixing: FloatArray | None = None
    """(moment, moment): what the second step multiplies the standardised moments by; see two_step.py."""

    @staticmethod
    def of(reduced: ReducedForm, deviations: FloatArray) -> Metric:
        """The weights of the first step of minimum distance, for variables that are divided by `deviations`.

        The residuals are whitened by L⁻¹, for the Cholesky factor L of their covariance in a part or in the whole
        sample. The instruments are whitened by a V with V′(T·W′W)V = I, for the weights W in Γ̂ = U′W, where U holds
        the residuals. This metric would be efficient if the residuals were Gaussian, and independent of the
        instruments.
        """
        instruments = instrument_columns(reduced.series, reduced.lags)
        assert instruments is not None
        units = np.nanstd(instruments, axis=0)
        by_part_and_pooled = np.concatenate([reduced.covariances, reduced.sigma[None]])
        # L⁻¹·diag(deviations) is the inverse Cholesky factor of the rescaled covariance.
        whitening = inverse(cholesky(by_part_and_pooled)) * deviations
        # Γ̂ = U′W, so with independent residuals its columns have the covariance W′W ⊗ Σ.
        W = covariance_weights(instruments / units)
        return Metric(
            instrument_units=units,
            part_whitening=whitening[:-1],
            pooled_whitening=whitening[-1],
            instrument_whitening=inverse(cholesky(reduced.nobs * W.T @ W)).T,
        )

    def rescaled(self, gamma: FloatArray, deviations: FloatArray) -> FloatArray:
        """Γ (..., n, column) for variables that are divided by `deviations`, and for instruments of unit variance.

        The estimator works in these units, so that its search doesn't depend on those of the data. `instrument_units`
        are the instruments' standard deviations.
        """
        return gamma / np.outer(deviations, self.instrument_units)


@dataclass(frozen=True, kw_only=True)
class Distance(MomentProblem):
    """The problem of fitting x to the covariances and to Γ̂ by minimum distance."""

    gamma: FloatArray
    """(batch, n, column): the rescaled Γ̂."""
    metric: Metric

    @property
    def phi(self) -> ShockCovariances:
        """The block of x that holds the free cells of Φ, the shocks' covariances with the instruments.

        It knows which cells those are and where they stand in x, and so can compute the fitted Γ = PΦ and its
        derivatives.
        """
        return self.parameters.block(ShockCovariances)

    def take(self, rows: IntArray) -> Self:
        """The problem for these members of the batch. A batch of one is shared by all, and stays as it is.

        The search uses it to go on with only the runs that have not finished.
        """
        if len(self.covariances) == 1:
            return self
        return replace(super().take(rows), gamma=self.gamma[rows])

    def completed(self, theta: FloatArray, drift: FloatArray | float = 0.0) -> FloatArray:
        """Extend each θ (batch, q) to a whole x, with the added parameters that fit best, as a search's start needs.

        Φ gets the free cells of P⁻¹Γ̂. `drift` is noise for the later values of any parameters that change between
        regimes, so that a start need not have the same values in all of them.
        """
        x = super().completed(theta, drift)
        x[:, self.phi.span] = self.phi.fitted_to_gamma(self.parameters.impacts(x), self.gamma)
        return x

    def loss(self, x: FloatArray) -> FloatArray:
        """(batch,): half the sum of squares of the misfit, with infinity in place of nan.

        The search minimises this. An x at which the model is undefined, as with a singular A, thus loses to any other.
        """
        loss = (self.misfit(x) ** 2).sum(axis=1) / 2
        return np.where(np.isfinite(loss), loss, np.inf)

    def misfit(self, x: FloatArray) -> FloatArray:
        """(batch, moment): each Σ̂_r − R_r·R_r′ and then Γ̂ − PΦ, standardised."""
        roots = self.parameters.roots(x)
        of_covariances = self.covariances - roots @ roots.mT
        of_gamma = self.gamma - self.phi.gamma(x, self.parameters.impacts(x))
        return self._standardised(of_covariances[:, None], of_gamma[:, None])[:, 0]

    def slopes(self, x: FloatArray) -> FloatArray:
        """(batch, parameter, moment): the derivatives dR·R′ + R·dR′ and d(PΦ) of the fitted moments, standardised.

        With the misfit they give the gradient and the Gauss–Newton step of the search.
        """
        impacts = self.parameters.impacts(x)
        impact_derivatives = self.parameters.impact_derivatives(x, impacts)
        roots, root_derivatives = self.parameters.roots_and_derivatives(x, impacts, impact_derivatives)
        half = root_derivatives @ roots.mT[:, None]  # dR·R′, as (batch, parameter, part, n, n)
        return self._standardised(half + half.mT, self.phi.gamma_derivatives(x, impacts, impact_derivatives))

    def row_errors(self, x: FloatArray, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, moment): T times what each of these rows adds to the standardised moments, for given coefficients.

        The VAR's coefficients are taken as known here; `moment_changes` has the effect of their error. The mean outer
        product of these terms is T times the moments' sampling covariance, which serves for sandwich standard errors
        and for the efficient weights. `x` is not needed, since the metric doesn't depend on it.
        """
        gamma_errors = reduced.nobs * InstrumentCovariances.of(reduced).direct_errors(rows)
        rescaled_gamma_errors = self.metric.rescaled(gamma_errors, self.deviations)
        return self._standardised(self.covariance_errors(reduced, rows)[None], rescaled_gamma_errors[None])[0]

    def moment_changes(self, changes: ReducedChanges) -> FloatArray:
        """(direction, moment): how the standardised moments move with each of these changes of the VAR's coefficients.

        Only Γ̂ moves, because the instruments need not be orthogonal to the regressors as the residuals are. Standard
        errors need this, to allow for the residuals being estimated.
        """
        gamma_changes = InstrumentCovariances.of(changes.reduced).follow(changes)
        rescaled_gamma_changes = self.metric.rescaled(gamma_changes, self.deviations)
        covariance_changes = np.zeros((len(changes.coefficients), *self.covariances.shape[1:]))
        return self._standardised(covariance_changes[None], rescaled_gamma_changes[None])[0]

    def _standardised(self, covariances: FloatArray, gamma: FloatArray) -> FloatArray:
        """Stack changes of the covariances and of Γ as vectors (batch, count, moment), whitened by the metric.

        `covariances` is (batch, count, part, n, n) and `gamma` is (batch, count, n, column), both rescaled. With the
        matrices of the `Metric`, a change dΣ_r becomes the lower triangle of W_r·dΣ_r·W_r′. A change dΓ becomes all
        cells of W·dΓ·V, where W whitens the pooled residuals and V the instruments. In the second step of the
        estimator, the stacked vector is also multiplied by the efficient weights.
        """
        metric = self.metric
        # `distinct_cells` multiplies each cell by √w_r, or by √(w_r/2) on the diagonal, where w_r is the part's share
        # of the rows. That gives every cell the variance 1/T.
        of_covariances = self.distinct_cells(metric.part_whitening @ covariances @ metric.part_whitening.mT)
        whitened_gamma = metric.pooled_whitening @ gamma @ metric.instrument_whitening
        of_gamma = whitened_gamma.reshape(*gamma.shape[:-2], gamma.shape[-2] * gamma.shape[-1])
        standardised = np.concatenate([of_covariances, of_gamma], axis=-1)
        if metric.efficient_mixing is None:
            return standardised
        return standardised @ metric.efficient_mixing
