"""Tests of the residuals for autocorrelation, non-normality and ARCH. Each is None if the sample is too short."""

import numpy as np

from ..assumptions.regimes.gls import Parts
from ..batches import FloatArray, cholesky, inverse
from ..hypotheses import TestResult, rao_test
from ..reduced.series import lagged
from ..reduced.var import ReducedForm

_MOST_WORK = 1e10  # multiplications: a few seconds


def portmanteau(reduced: ReducedForm, lags: int, adjusted: bool = True) -> TestResult | None:
    """The lag coefficients cost degrees of freedom."""
    df = reduced.n**2 * lags - reduced.free_coefficients
    if df <= 0 or lags >= reduced.nobs:
        return None
    statistic = float(portmanteau_statistics(_whitened(reduced.even_residuals)[None], lags, adjusted)[0])
    return TestResult(f"{'Adjusted portmanteau' if adjusted else 'Portmanteau'}, {lags} lags", statistic, df)


def portmanteau_statistics(residuals: FloatArray, lags: int, adjusted: bool) -> FloatArray:
    """T·Σ tr(C_h′C₀⁻¹C_hC₀⁻¹) of each (T, n) in a batch, with weights T/(T − h) if adjusted."""
    T = residuals.shape[1]
    white = residuals @ inverse(cholesky(residuals.mT @ residuals / T)).mT
    squares = [((white[:, h:].mT @ white[:, :-h]) ** 2).sum(axis=(1, 2)) for h in range(1, lags + 1)]
    return np.sum([own / (T - h if adjusted else T) for h, own in enumerate(squares, 1)], axis=0)


def serial_lm(reduced: ReducedForm, lags: int, small_sample: bool = False) -> TestResult | None:
    """Breusch and Godfrey's test, with zeros before the sample; or Edgerton and Shukur's F form of it."""
    regressors, T, n = reduced.regressors, reduced.nobs, reduced.n
    if reduced.pattern:  # the test needs the same regressors in every equation, so each gets those of all
        regressors = np.delete(regressors, np.flatnonzero(~reduced.pattern.moving.any(axis=0)), axis=1)
    if regressors.shape[1] + n * lags + n > T:
        return None
    residuals = _residuals_on(regressors, reduced)
    whitening = inverse(cholesky(residuals.T @ residuals / T)).T
    earlier = lagged(np.vstack([np.zeros((lags, n)), residuals @ whitening]), lags)
    regressors = np.hstack([regressors, earlier])
    left = _residuals_on(regressors, reduced) @ whitening
    log_ratio = np.linalg.slogdet(left.T @ left / T)[1]
    as_F = rao_test(f"LM autocorrelation (F), {lags} lags", log_ratio, n, n * lags, T - regressors.shape[1])
    if small_sample:
        return as_F.needing_no_adjustment()
    statistic = float(T * n - (left**2).sum())
    return TestResult(f"LM autocorrelation, {lags} lags", statistic, as_F.df, pvalue_adjusted=as_F.pvalue)


def normality(residuals: FloatArray) -> list[TestResult]:
    """Jarque and Bera's test, and its two parts. The Cholesky factor makes it depend on the variables' order."""
    white, (T, n) = _whitened(residuals - residuals.mean(axis=0)), residuals.shape
    skewness = float(T * ((white**3).mean(axis=0) ** 2).sum() / 6)
    kurtosis = float(T * (((white**4).mean(axis=0) - 3) ** 2).sum() / 24)
    parts = [("Normality", skewness + kurtosis, 2 * n), ("Skewness", skewness, n), ("Kurtosis", kurtosis, n)]
    return [TestResult(*part).needing_no_adjustment() for part in parts]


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
    as_F = rao_test("F", np.linalg.slogdet(left.T @ left / T)[1], size, size * lags, T - size * lags - 1)
    return TestResult(f"ARCH, {lags} lags", float(T * size - (left**2).sum()), as_F.df, pvalue_adjusted=as_F.pvalue)


def _residuals_on(regressors: FloatArray, reduced: ReducedForm) -> FloatArray:
    """What the regressors leave of the VAR's residuals. Under regimes that is by GLS, and brought to one covariance."""
    if not reduced.series.breaks:
        return _unexplained(regressors, reduced.residuals)
    basis = np.linalg.qr(regressors)[0]
    parts = Parts.of(reduced.residuals[None], basis[None], reduced.series.regime_rows(reduced.lags), reduced.divisor)
    coefficients = parts.step(parts.covariances)[0][0]
    return reduced.evened(reduced.residuals - basis @ coefficients.T)


def _whitened(columns: FloatArray) -> FloatArray:
    """The columns times the inverse Cholesky factor of their second moments."""
    Q, R = np.linalg.qr(columns)
    return Q * np.sign(R.diagonal()) * np.sqrt(len(columns))


def _unexplained(regressors: FloatArray, targets: FloatArray) -> FloatArray:
    basis = np.linalg.qr(regressors)[0]
    return targets - basis @ (basis.T @ targets)
