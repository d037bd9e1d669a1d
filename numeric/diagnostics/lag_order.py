"""Information criteria for the order of a VAR."""

import numpy as np

from ..batches import FloatArray
from ..reduced.least_squares import triangular_factor
from ..reduced.series import Series, lagged
from ..reduced.var import fit_var


def lag_criteria(series: Series, max_lags: int) -> dict[str, FloatArray]:
    """AIC, BIC, HQ and FPE for 1 … max_lags, on the sample that the longest model leaves.

    They use the ML covariance and count the deterministic terms (Lütkepohl 2005, 4.1). FPE is given as
    its logarithm, which can't overflow. Under regimes they are those of weighted least squares.
    """
    series.require_rows(max_lags)
    weights = _regime_weights(series, max_lags) if series.breaks else 1
    series = series.with_restricted_terms_freed()
    n, terms = len(series.names), len(series.term_names)
    columns = np.hstack([series.terms[max_lags:], lagged(series.values, max_lags), series.values[max_lags:]])
    R = triangular_factor(weights * columns, [*series.term_names, *series.lag_names(max_lags), *series.names])
    T, widths = len(columns), terms + n * np.arange(1, max_lags + 1)
    fit = np.array([np.linalg.slogdet(R[k:, -n:].T @ R[k:, -n:] / T)[1] for k in widths])
    count = n * widths / T
    return {
        "aic": fit + 2 * count,
        "bic": fit + np.log(T) * count,
        "hq": fit + 2 * np.log(np.log(T)) * count,
        "fpe": fit + n * np.log((T + widths) / (T - widths)),
    }


def _regime_weights(series: Series, max_lags: int) -> FloatArray:
    """(row, 1): the inverse of the size of each regime's residuals, |Σ_r|^(−1/2n), in a VAR of order 1.

    Without them the volatile rows count as if they were the whole sample, and AIC nearly always takes too many lags.
    Their product is 1, which leaves the likelihood in the data's units.
    """
    residuals = fit_var(series.with_restricted_terms_freed(), 1, dof=False).residuals
    n = residuals.shape[1]
    log_sizes = np.full(len(residuals), np.linalg.slogdet(np.cov(residuals.T).reshape(n, n))[1])
    for rows in series.regime_rows(1):
        if (count := len(residuals[rows])) > n:  # a shorter regime has no covariance, and the fit will say so
            log_sizes[rows] = np.linalg.slogdet(residuals[rows].T @ residuals[rows] / count)[1]
    log_weights = -log_sizes[max_lags - 1 :, None] / (2 * n)
    return np.exp(log_weights - log_weights.mean())
