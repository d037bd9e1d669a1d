"""Taking the volatility regimes out of residuals, for tests that assume homoskedasticity.

Regime r has the residual covariance Σ_r, and the whole sample has the pooled covariance Σ. To "even" the residuals is
to transform each regime's so that they have the covariance Σ. Where the rows of a regression are to be weighted
instead, each regime needs a single number for the "size" of its n residuals. That is |Σ_r|^(1/2n), the geometric mean
of their standard deviations along the principal axes.
"""

from collections.abc import Sequence

import numpy as np

from ...batches import FloatArray, cholesky, inverse, zero_nonfinite


def log_sizes(covariances: FloatArray, relative_to: FloatArray | None = None) -> FloatArray:
    """Return the logarithm of the size |Σ_r|^(1/2n) of each of the `covariances` (..., n, n).

    If another covariance is given as `relative_to`, the sizes are divided by that one's.
    """
    log_determinants = np.linalg.slogdet(covariances)[1]
    if relative_to is not None:
        log_determinants = log_determinants - np.linalg.slogdet(relative_to)[1]
    return log_determinants / (2 * covariances.shape[-1])


def evening_maps(covariances: FloatArray, pooled: FloatArray) -> FloatArray:
    """Return E_r with E_r·Σ_r·E_r′ = Σ, for the `covariances` (..., regime, n, n) and the `pooled` one (..., n, n).

    Multiplying regime r's residuals by E_r evens them. With the Cholesky factor L of Σ, E_r = L·S_r^(−½)·L⁻¹, where
    S_r = L⁻¹·Σ_r·L⁻ᵀ. The power is the symmetric one: S_r = V·diag(λ)·V′ gives V·diag(1/√λ)·V′. Unlike a Cholesky
    factor, it makes E_r independent of the order of the variables.
    """
    root = cholesky(pooled)[..., None, :, :]  # L, with an axis for the regimes
    whitening = inverse(root)
    ratios, axes = np.linalg.eigh(zero_nonfinite(whitening @ covariances @ whitening.mT))  # λ and V
    return root @ (axes / np.sqrt(ratios)[..., None, :]) @ axes.mT @ whitening


def evened_batch(
    residuals: FloatArray, covariances: FloatArray, pooled: FloatArray, regime_rows: Sequence[slice]
) -> FloatArray:
    """Return a batch of `residuals` (batch, T, n) with every regime's brought to its sample's `pooled` covariance.

    `covariances` (batch, regime, n, n) are those of the `regime_rows`, and `pooled` is (batch, n, n).
    """
    maps = evening_maps(covariances, pooled)
    evened = np.empty_like(residuals)
    for regime, rows in enumerate(regime_rows):
        evened[:, rows] = residuals[:, rows] @ maps[:, regime].mT
    return evened
