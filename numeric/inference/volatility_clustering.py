"""How much more an estimated variance errs, under clustered volatility, than blocks of the residuals show."""

import numpy as np

from ..batches import FloatArray

# The GARCH(1,1) processes that are compared: the weight a of the last square, and the persistence a + b.
_A, _PERSISTENCE = (
    grid.ravel() for grid in np.meshgrid([0, 0.02, 0.05, 0.08, 0.12, 0.16, 0.2, 0.3], [0.5, 0.7, 0.8, 0.9, 0.95, 0.98])
)


def block_shortfall(shocks: FloatArray, block_length: int) -> float:
    """The true deviation of a shock's mean square over that in a block bootstrap; `shocks` is (T, n), of variance 1.

    Blocks miss the dependence that outlasts them, and what the sample's own mean absorbs. A GARCH(1,1) that the
    shocks share says how much that is. The candidates are averaged by their Gaussian likelihoods.
    """
    T, a, b = len(shocks), _A, _PERSISTENCE - _A
    variance, likelihood = np.ones((shocks.shape[1], len(a))), np.zeros(len(a))
    for squares in shocks[:, :, None] ** 2:
        likelihood -= (np.log(variance) + squares / variance).sum(axis=0) / 2
        variance = 1 - _PERSISTENCE + a * squares + b * variance
    lags = np.arange(1, T)[:, None]
    correlations = a * (1 - b * b - a * b) / (1 - b * b - 2 * a * b) * _PERSISTENCE ** (lags - 1)

    def of_a_sum(length: int) -> FloatArray:
        return 1 + 2 * (np.maximum(1 - lags / length, 0) * correlations).sum(axis=0)

    ratios = of_a_sum(T) / (of_a_sum(block_length) - of_a_sum(T) * block_length / T)
    return float(np.exp(np.average(np.log(ratios), weights=np.exp(likelihood - likelihood.max())) / 2))
