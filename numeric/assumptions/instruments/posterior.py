"""Instruments in a model whose other shocks are only bounded by signs.

Let Γ hold the covariances of the residuals u with the instruments z. With L the Cholesky factor of the residual
covariance Σ and Q a rotation, the shocks are e = Q′L⁻¹u. So shock j is uncorrelated with instrument k where
q_j′·L⁻¹·Γ_k = 0. That is one more zero on column j of the rotation Q.

Γ is estimated, so each posterior draw needs its own. It is Σ times the slopes of the regression of z on u, and under a
flat prior those slopes are normal. Below, Γ = U′W, where U holds the residuals. A column of W is an instrument less its
mean, over its number of values, and is zero where the instrument is missing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ...batches import BoolArray, FloatArray, inverse
from ...reduced.reduced_batch import ReducedBatch
from ..external_interface import ExternalMoments
from ..posterior_interface import PosteriorAddition
from .covariances import InstrumentCovariances
from .series import InstrumentMoments, gamma_of


@dataclass(frozen=True, eq=False)
class InstrumentPosterior(PosteriorAddition):
    """The zeros that instruments put on the rotation, and the posterior of Γ."""

    @cached_property
    def restricted_shocks(self) -> BoolArray:
        """(shock, instrument): whether the model says that the two are uncorrelated.

        Each such pair is a zero that every draw of the rotation must meet.
        """
        is_uncorrelated = np.ones((self.reduced.n, len(self.structure.instruments)), dtype=bool)
        for k, instrument in enumerate(self.structure.instruments):
            is_uncorrelated[list(instrument.shocks), k] = False
        return is_uncorrelated

    def zero_vectors(self, forms: ReducedBatch, root: FloatArray) -> FloatArray:
        """Return the columns of L⁻¹Γ for each reduced form, as (batch, instrument, n).

        `root` holds their L. A shock that is uncorrelated with an instrument has its column of Q orthogonal to that
        instrument's vector.
        """
        return (inverse(root) @ _gamma(forms)).mT

    def draw_moments(
        self, sigma: FloatArray, coefficient_errors: FloatArray, generator: Generator
    ) -> tuple[ExternalMoments, ...]:
        """Return a draw of Γ for each draw of the reduced form: its Σ times a draw of the instruments' slopes.

        The slopes are centred on Σ̂⁻¹·U′W, with the residuals U that the draw's own coefficients leave. Those differ
        from their estimates by `coefficient_errors`, which is (batch, n, regressor).
        """
        reduced = self.reduced
        W = InstrumentCovariances.of(reduced).weights
        precision = np.linalg.inv(self.estimate.sigma[0])
        lagged, terms = np.hsplit(reduced.regressors, [reduced.dynamic])
        partialled = lagged - terms @ reduced.on_terms(lagged).T
        slopes = precision @ (_gamma(self.estimate) - coefficient_errors @ (partialled.T @ W))
        noise = np.linalg.cholesky(precision) @ generator.standard_normal(slopes.shape) @ self._slope_error_root
        return (InstrumentMoments(sigma @ (slopes + noise)),)

    @cached_property
    def _slope_error_root(self) -> FloatArray:
        """A matrix R with R′R = W′W − Γ′Σ⁻¹Γ/T. The errors of the instruments' slopes have the covariance R′R ⊗ Σ⁻¹.

        It scales the normal noise in each posterior draw of the slopes of z on u. By the first term, two instruments'
        errors are correlated over the dates that they share. The second term is what the residuals explain. It is
        divided by T, and not by an instrument's count, because on part of the sample Σ is known less well than its own
        draws say. If the instruments are replaced by linear combinations of them, R′R changes to match, so the
        posterior stays the same.
        """
        W = InstrumentCovariances.of(self.reduced).weights
        gamma = _gamma(self.estimate)[0]
        covariance = W.T @ W - gamma.T @ np.linalg.solve(self.estimate.sigma[0], gamma) / self.reduced.nobs
        units = np.linalg.norm(W, axis=0)
        eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(units, units))
        return np.asarray(eigenvectors * np.sqrt(eigenvalues.clip(0)) @ eigenvectors.T * units)


def _gamma(forms: ReducedBatch) -> FloatArray:
    """Return Γ, (batch, n, instrument), of reduced forms that are known to have instruments."""
    gamma = gamma_of(forms)
    assert gamma is not None
    return gamma
