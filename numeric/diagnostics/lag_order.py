"""Information criteria for the order of a VAR.

A criterion adds a penalty for the number of coefficients to ln|Σ̂|, where Σ̂ is the maximum-likelihood residual
covariance (Lütkepohl 2005, equation 4.1). The order with the least value is chosen. All orders are fitted to the same T
rows, so that their values can be compared.
"""

import numpy as np

from ..assumptions.diagnostics_registry import allowance_for
from ..batches import FloatArray
from ..reduced.least_squares import triangular_factor
from ..reduced.series import Series, lagged


def lag_criteria(series: Series, max_lags: int) -> dict[str, FloatArray]:
    """Return AIC, BIC, HQ and FPE for the orders 1 … `max_lags`, on the sample that the longest model leaves.

    With k regressors in each of n equations, the terms included, the first three add c·n·k/T to ln|Σ̂|, where c is 2,
    ln T and 2·ln ln T. FPE is |Σ̂|·((T + k)/(T − k))ⁿ, and is given as its logarithm, which can't overflow. Under
    volatility regimes, they are the criteria of weighted least squares.
    """
    series.require_rows(max_lags)
    weights = allowance_for(series).lag_order_weights(series, max_lags)
    series = series.with_restricted_terms_freed()
    n = len(series.names)
    columns = np.hstack([series.terms[max_lags:], lagged(series.values, max_lags), series.values[max_lags:]])
    T = len(columns)

    # One QR decomposition serves all orders: the residuals on the first k regressors have U′U = E′E, E = R[k:, -n:].
    R = triangular_factor(weights * columns, [*series.term_names, *series.lag_names(max_lags), *series.names])
    regressor_counts = len(series.term_names) + n * np.arange(1, max_lags + 1)
    log_determinants = np.array([np.linalg.slogdet(R[k:, -n:].T @ R[k:, -n:] / T)[1] for k in regressor_counts])
    coefficients_per_row = n * regressor_counts / T
    return {
        "aic": log_determinants + 2 * coefficients_per_row,
        "bic": log_determinants + np.log(T) * coefficients_per_row,
        "hq": log_determinants + 2 * np.log(np.log(T)) * coefficients_per_row,
        "fpe": log_determinants + n * np.log((T + regressor_counts) / (T - regressor_counts)),
    }
