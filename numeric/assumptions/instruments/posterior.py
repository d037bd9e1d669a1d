"""Instruments in a model whose other shocks are only bounded by signs.

Let Γ (n, k) hold the covariances of the n residuals u with the k instruments z. With L the Cholesky factor of the
residual covariance Σ and Q a rotation, the shocks are e = Q′L⁻¹u. So shock j is uncorrelated with an instrument if
q_j′·L⁻¹·γ = 0, where q_j is column j of Q and γ is that instrument's column of Γ. That is one more zero restriction on
q_j.

Γ is estimated, so each posterior draw needs its own. The regression z = S′u + noise has the "slopes" S = Σ⁻¹Γ, which
are normal under a flat prior. So S is drawn, and Γ = ΣS follows. The estimate is Γ̂ = U′W, where U (T, n) holds the
residuals. For an instrument with values on m dates, the column of W (T, k) is (z(t) − z̄)/m on those dates, and zero on
the others. A leading "batch" axis runs over the draws.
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
        for k, instrument in enumerate(self.structure.instruments):  # `shocks` are those it is an instrument for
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
        """Draw Γ = ΣS, as (batch, n, k), for a batch of posterior draws of the VAR. It is returned in a tuple of one.

        Each draw of the VAR has its own Σ, in `sigma` (batch, n, n). Its coefficients differ from their estimates by
        D = `coefficient_errors` (batch, n, regressor), for the regressors Z other than the deterministic and exogenous
        terms. With those terms partialled out of Z, the draw's residuals are U − Z·D′, and their covariances with the
        instruments are Γ̂ − D·Z′W. The slopes S of the instruments on the residuals are then drawn as

            S = Σ̂⁻¹(Γ̂ − D·Z′W) + F·N·R.

        Σ̂ is the estimate of Σ, FF′ = Σ̂⁻¹, N (n, k) is standard normal, and R (k, k) is `_slope_error_root`. So vec(S)
        has the covariance R′R ⊗ Σ̂⁻¹ round its mean, as the coefficients of a regression on u do.
        """
        reduced = self.reduced
        W = InstrumentCovariances.of(reduced).weights
        precision = np.linalg.inv(self.estimate.sigma[0])  # Σ̂⁻¹; the estimate is a batch of one
        lagged, terms = np.hsplit(reduced.regressors, [reduced.dynamic])
        partialled = lagged - terms @ reduced.on_terms(lagged).T  # Z, by Frisch–Waugh
        slopes = precision @ (_gamma(self.estimate) - coefficient_errors @ (partialled.T @ W))  # the mean of S
        # F·N·R, with a new N for each draw.
        noise = np.linalg.cholesky(precision) @ generator.standard_normal(slopes.shape) @ self._slope_error_root
        return (InstrumentMoments(sigma @ (slopes + noise)),)

    @cached_property
    def _slope_error_root(self) -> FloatArray:
        """R (k, k) with R′R = W′W − Γ̂′Σ̂⁻¹Γ̂/T, so that the error of the slopes vec(S) has the covariance R′R ⊗ Σ̂⁻¹.

        If no instrument has gaps, R′R is the covariance of the noise in z = S′u + noise, divided by T: W′W is var(z)/T,
        and Γ̂′Σ̂⁻¹Γ̂ is the part of var(z) that the residuals explain. With gaps, W′W correlates two instruments'
        errors over the dates that they share. The second term is still divided by T, and not by an instrument's count
        of dates, because on part of the sample Σ is known less well than its own draws say. If the instruments are
        replaced by linear combinations of them, R′R changes to match, so the posterior stays the same.
        """
        W = InstrumentCovariances.of(self.reduced).weights
        gamma = _gamma(self.estimate)[0]
        covariance = W.T @ W - gamma.T @ np.linalg.solve(self.estimate.sigma[0], gamma) / self.reduced.nobs
        # R = C^½·diag(units), where C is R′R with the instruments' units divided out, and C^½ is its symmetric square
        # root. Any negative eigenvalue of C is set to zero.
        units = np.linalg.norm(W, axis=0)
        eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(units, units))
        return np.asarray(eigenvectors * np.sqrt(eigenvalues.clip(0)) @ eigenvectors.T * units)


def _gamma(forms: ReducedBatch) -> FloatArray:
    """Return Γ, (batch, n, instrument), of reduced forms that are known to have instruments."""
    gamma = gamma_of(forms)
    assert gamma is not None
    return gamma
