"""Tests of the residuals for autocorrelation, non-normality and ARCH. Each is None if the sample is too short."""

import numpy as np

from ..batches import FloatArray
from ..hypotheses import TestResult
from .var import ReducedForm, lagged

_MOST_WORK = 1e10  # multiplications: a few seconds


def portmanteau(reduced: ReducedForm, lags: int, adjusted: bool = True) -> TestResult | None:
    """T·Σ tr(C_h′C₀⁻¹C_hC₀⁻¹), with weights T/(T − h) if adjusted. The lag coefficients cost degrees of freedom."""
    white, T, n = _whitened(reduced.residuals), reduced.nobs, reduced.n
    df = n * (n * lags - reduced.dynamic)
    if df <= 0 or lags >= T:
        return None
    statistic = sum(((white[h:].T @ white[:-h]) ** 2).sum() / (T - h if adjusted else T) for h in range(1, lags + 1))
    return TestResult(f"{'Adjusted portmanteau' if adjusted else 'Portmanteau'}, {lags} lags", float(statistic), df)


def serial_lm(reduced: ReducedForm, lags: int, small_sample: bool = False) -> TestResult | None:
    """Breusch and Godfrey's test, with zeros before the sample; or Edgerton and Shukur's F form of it."""
    white, T, n = _whitened(reduced.residuals), reduced.nobs, reduced.n
    regressors = np.hstack([reduced.regressors, lagged(np.vstack([np.zeros((lags, n)), white]), lags)])
    if regressors.shape[1] + n > T:
        return None
    left = _unexplained(regressors, white)
    df = lags * n * n
    if not small_sample:
        return TestResult(f"LM autocorrelation, {lags} lags", float(T * n - (left**2).sum()), df)
    m = n * lags
    power = np.sqrt((n * n * m * m - 4) / (n * n + m * m - 5)) if n * m > 2 else 1.0
    denominator = (T - regressors.shape[1] - (n - m + 1) / 2) * power - (n * m / 2 - 1)
    ratio = np.exp(-np.linalg.slogdet(left.T @ left / T)[1] / power)
    statistic = float((ratio - 1) * denominator / df)
    return TestResult(f"LM autocorrelation (F), {lags} lags", statistic, df, int(denominator))


def normality(residuals: FloatArray) -> list[TestResult]:
    """Jarque and Bera's test, and its two parts. The Cholesky factor makes it depend on the variables' order."""
    white, (T, n) = _whitened(residuals - residuals.mean(axis=0)), residuals.shape
    skewness = float(T * ((white**3).mean(axis=0) ** 2).sum() / 6)
    kurtosis = float(T * (((white**4).mean(axis=0) - 3) ** 2).sum() / 24)
    return [
        TestResult("Normality", skewness + kurtosis, 2 * n),
        TestResult("Skewness", skewness, n),
        TestResult("Kurtosis", kurtosis, n),
    ]


def arch(residuals: FloatArray, lags: int) -> TestResult | None:
    """The LM test from regressing vech(u·u′) on its own lags."""
    scaled = (residuals - residuals.mean(axis=0)) / residuals.std(axis=0)
    rows, columns = np.tril_indices(residuals.shape[1])
    size, T = len(rows), len(residuals) - lags
    if size * (lags + 1) + 1 >= T or T * (size * lags) ** 2 > _MOST_WORK:
        return None
    products = scaled[:, rows] * scaled[:, columns]
    white = _whitened(products[lags:] - products[lags:].mean(axis=0))
    left = _unexplained(np.hstack([np.ones((T, 1)), lagged(products, lags)]), white)
    return TestResult(f"ARCH, {lags} lags", float(T * size - (left**2).sum()), lags * size * size)


def _whitened(columns: FloatArray) -> FloatArray:
    """The columns times the inverse Cholesky factor of their second moments."""
    Q, R = np.linalg.qr(columns)
    return Q * np.sign(R.diagonal()) * np.sqrt(len(columns))


def _unexplained(regressors: FloatArray, targets: FloatArray) -> FloatArray:
    basis = np.linalg.qr(regressors)[0]
    return targets - basis @ (basis.T @ targets)
