"""Tests of a reduced form's residuals for autocorrelation, non-normality and ARCH.

The residuals are T rows of n variables. To "whiten" them is to multiply each row by the inverse of the Cholesky factor
of their covariance, which makes that the identity. The LM tests regress whitened columns on something that should not
explain them. With E for the residuals of that regression, the statistic is T·(number of columns) − tr(E′E), and Rao's F
on ln|E′E/T| gives a p-value that holds its level in a short sample. A test that the sample is too short for is returned
as None. A test's "adjusted" p-value is the one to trust in a short sample. Under volatility regimes, `even_residuals`
and `allowance_for` first make the residuals homoskedastic.
"""

import numpy as np

from ..assumptions.diagnostics_registry import allowance_for
from ..batches import FloatArray, cholesky, inverse
from ..hypotheses import TestResult, rao_test
from ..reduced.least_squares import residuals_on
from ..reduced.series import lagged
from ..reduced.var import ReducedForm

_MOST_MULTIPLICATIONS = 1e10  # in the regression of the ARCH test: a few seconds


def portmanteau(reduced: ReducedForm, lags: int, adjusted: bool = True) -> TestResult | None:
    """Test that the residuals have no autocorrelation up to so many `lags`; None if those are too few or too many.

    The statistic sums the squared autocorrelations of the whitened residuals, with a small-sample weight on each lag if
    `adjusted`. It is χ² with n²·lags degrees of freedom, less one for each lag coefficient that was estimated.
    """
    df = reduced.n**2 * lags - reduced.free_coefficients
    if df <= 0 or lags >= reduced.nobs:
        return None
    statistic = portmanteau_statistics(_whitened(reduced.even_residuals)[None], lags, adjusted)[0]
    name = "Adjusted portmanteau" if adjusted else "Portmanteau"
    return TestResult(f"{name}, {lags} lags", float(statistic), df)


def portmanteau_statistics(residuals: FloatArray, lags: int, adjusted: bool) -> FloatArray:
    """Return the portmanteau statistic of each sample of `residuals` (batch, T, n).

    It is T times the sum of tr(C_h′C₀⁻¹C_hC₀⁻¹) over h = 1 … `lags`, where C_h is the autocovariance at lag h. If
    `adjusted`, the term for lag h has the weight T/(T − h).
    """
    T = residuals.shape[1]
    white = residuals @ inverse(cholesky(residuals.mT @ residuals / T)).mT
    by_lag = []
    for h in range(1, lags + 1):
        products = white[:, h:].mT @ white[:, :-h]  # T·C_h. Whitening makes C₀ = I, so the trace is a sum of squares
        divisor = T - h if adjusted else T
        by_lag.append((products**2).sum(axis=(1, 2)) / divisor)
    return np.sum(by_lag, axis=0)


def serial_lm(reduced: ReducedForm, lags: int, small_sample: bool = False) -> TestResult | None:
    """Return Breusch and Godfrey's LM test of no autocorrelation up to so many `lags`; None if the sample is too short.

    The residuals are regressed on the VAR's regressors and on their own lags, with zeros before the sample. With
    `small_sample` the test is given in Edgerton and Shukur's F form, which otherwise supplies the adjusted p-value.
    """
    T = reduced.nobs
    n = reduced.n
    regressors = reduced.regressors
    if reduced.pattern:  # the test needs the same regressors in every equation, so each gets those of all
        in_no_equation = np.flatnonzero(~reduced.pattern.moving.any(axis=0))
        regressors = np.delete(regressors, in_no_equation, axis=1)
    if regressors.shape[1] + n * lags + n > T:
        return None

    allowance = allowance_for(reduced.series)
    # The test compares the residuals of two regressions, without and with the lagged residuals. Both are whitened by
    # the covariance of the first.
    under_null = allowance.unexplained_residuals(reduced, regressors)
    whitening = inverse(cholesky(under_null.T @ under_null / T)).T
    lagged_residuals = lagged(np.vstack([np.zeros((lags, n)), under_null @ whitening]), lags)
    regressors = np.hstack([regressors, lagged_residuals])
    unexplained = allowance.unexplained_residuals(reduced, regressors) @ whitening

    log_ratio = np.linalg.slogdet(unexplained.T @ unexplained / T)[1]
    f_test = rao_test(f"LM autocorrelation (F), {lags} lags", log_ratio, n, n * lags, T - regressors.shape[1])
    if small_sample:
        return f_test.needing_no_adjustment()
    statistic = float(T * n - (unexplained**2).sum())
    return TestResult(f"LM autocorrelation, {lags} lags", statistic, f_test.df, pvalue_adjusted=f_test.pvalue)


def normality(residuals: FloatArray) -> list[TestResult]:
    """Return Jarque and Bera's test that the `residuals` (T, n) are normal, and then its skewness and kurtosis parts.

    With the third and fourth moments m₃ and m₄ of each whitened column, the parts are the sums of T·m₃²/6 and of
    T·(m₄ − 3)²/24. The Cholesky factor makes them depend on the order of the variables.
    """
    T, n = residuals.shape
    white = _whitened(residuals - residuals.mean(axis=0))
    skewness = float(T * ((white**3).mean(axis=0) ** 2).sum() / 6)
    kurtosis = float(T * (((white**4).mean(axis=0) - 3) ** 2).sum() / 24)
    tests = [
        TestResult("Normality", skewness + kurtosis, df=2 * n),
        TestResult("Skewness", skewness, df=n),
        TestResult("Kurtosis", kurtosis, df=n),
    ]
    return [test.needing_no_adjustment() for test in tests]  # each adjusted p-value is the plain one


def arch(residuals: FloatArray, lags: int) -> TestResult | None:
    """Return the LM test that the `residuals` (T, n) have no conditional heteroskedasticity.

    The n(n + 1)/2 squares and products vech(u·u′) are regressed on a constant and on so many `lags` of them all. The
    result is None if the sample is too short for that regression, or if it would take too long.
    """
    scaled = (residuals - residuals.mean(axis=0)) / residuals.std(axis=0)
    i, j = np.tril_indices(residuals.shape[1])
    size = len(i)
    T = len(residuals) - lags
    if size * (lags + 1) + 1 >= T or T * (size * lags) ** 2 > _MOST_MULTIPLICATIONS:
        return None
    products = scaled[:, i] * scaled[:, j]  # vech(u·u′) in each row
    white = _whitened(products[lags:] - products[lags:].mean(axis=0))
    unexplained = residuals_on(np.hstack([np.ones((T, 1)), lagged(products, lags)]), white)

    log_ratio = np.linalg.slogdet(unexplained.T @ unexplained / T)[1]
    f_test = rao_test("F", log_ratio, size, size * lags, T - size * lags - 1)
    statistic = float(T * size - (unexplained**2).sum())
    return TestResult(f"ARCH, {lags} lags", statistic, f_test.df, pvalue_adjusted=f_test.pvalue)


def _whitened(columns: FloatArray) -> FloatArray:
    """Return X·L⁻ᵀ for the `columns` X (T, count), where L is the Cholesky factor of X′X/T. It is found by QR."""
    Q, R = np.linalg.qr(columns)
    # With X = QR and the signs that make R's diagonal positive, L = R′/√T, and so X·L⁻ᵀ = √T·Q.
    return Q * np.sign(R.diagonal()) * np.sqrt(len(columns))
