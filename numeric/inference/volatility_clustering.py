"""How much more an estimated variance errs, under clustered volatility, than blocks of the residuals show.

A block bootstrap misses the dependence that outlasts its blocks, and also what the sample's own mean absorbs. A
GARCH(1,1) process says how much that is. With unit variance it is σ²(t+1) = 1 − a − b + a·e(t)² + b·σ²(t), and
a + b is its persistence. No single process is estimated: those of a small grid are averaged by their likelihoods.
"""

import numpy as np

from ..batches import FloatArray

_A_GRID, _PERSISTENCE_GRID = np.meshgrid([0, 0.02, 0.05, 0.08, 0.12, 0.16, 0.2, 0.3], [0.5, 0.7, 0.8, 0.9, 0.95, 0.98])
# Each of these has one entry for each candidate process.
_A = _A_GRID.ravel()
_PERSISTENCE = _PERSISTENCE_GRID.ravel()
_B = _PERSISTENCE - _A


def block_shortfall(shocks: FloatArray, block_length: int) -> float:
    """Return the true standard deviation of a shock's mean square, divided by the one that a block bootstrap gives.

    The calibrated bootstrap widens the error of the shocks' scales by this factor. `shocks` is (T, n), with unit
    variances, and all are taken to follow the same GARCH process. Let V(m) be the variance of a mean of m squares,
    relative to that of m independent ones. On that scale the true variance is V(T). Blocks of length ℓ give
    V(ℓ) − V(T)·ℓ/T, where the second term is what the sample's own mean absorbs. The result is

        √(V(T) / (V(ℓ) − V(T)·ℓ/T)),

    as a geometric mean over the candidate processes, weighted by their likelihoods.
    """
    T = len(shocks)
    log_likelihoods = _log_likelihoods(shocks)
    true_variances = _variance_inflation(T, T)
    block_variances = _variance_inflation(block_length, T) - true_variances * block_length / T
    log_ratios = np.log(true_variances / block_variances)
    mean_log_ratio = np.average(log_ratios, weights=np.exp(log_likelihoods - log_likelihoods.max()))
    return float(np.exp(mean_log_ratio / 2))


def _log_likelihoods(shocks: FloatArray) -> FloatArray:
    """Return the Gaussian log-likelihood of `shocks` (T, n) under each candidate GARCH process, less a constant.

    These give the candidates their weights. `_A`, `_B` and `_PERSISTENCE` hold a, b and a + b for each candidate.
    """
    variances = np.ones((shocks.shape[1], len(_A)))
    log_likelihoods = np.zeros(len(_A))
    for squares in shocks[:, :, None] ** 2:
        log_likelihoods -= (np.log(variances) + squares / variances).sum(axis=0) / 2
        variances = 1 - _PERSISTENCE + _A * squares + _B * variances
    return log_likelihoods


def _variance_inflation(length: int, T: int) -> FloatArray:
    """Return, for each candidate, the factor by which clustering raises the variance of a mean of squared shocks.

    For a mean of m = `length` ≤ T squares, and relative to independent ones, the factor is

        V(m) = 1 + 2·Σ_k (1 − k/m)·ρ_k,  over the lags k = 1 … m − 1.

    The squares have the autocorrelations ρ_k = ρ_1·(a + b)^(k−1), with ρ_1 = a(1 − b² − ab)/(1 − b² − 2ab) (Bollerslev
    1988).
    """
    lags = np.arange(1, T)[:, None]
    first_correlation = _A * (1 - _B * _B - _A * _B) / (1 - _B * _B - 2 * _A * _B)
    correlations = first_correlation * _PERSISTENCE ** (lags - 1)
    return 1 + 2 * (np.maximum(1 - lags / length, 0) * correlations).sum(axis=0)
