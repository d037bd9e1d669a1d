"""Tests of Granger and of instantaneous causality.

Under volatility regimes the usual tests reject far too often, as the rows with large residuals also have large
regressors. So Granger's test is then made by GLS, and the instantaneous one in each regime.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..assumptions.regimes.gls import Parts
from ..batches import FloatArray, solve
from ..hypotheses import TestResult, rao_test
from ..reduced.series import lagged
from ..reduced.var import ReducedForm, fit_var


def levels_for_granger(reduced: ReducedForm) -> ReducedForm:
    """The VAR in levels by least squares, with no zeros. Its series keep their regimes.

    A VECM gets one spare lag, which keeps the test standard (Toda and Yamamoto).
    """
    series = reduced.series
    if reduced.beta is not None:
        levels = fit_var(series.with_restricted_terms_freed(), reduced.lags + 1, dof=True)
    elif reduced.pattern or series.breaks or series.instruments is not None:
        levels = fit_var(series.plain(), reduced.lags, dof=True)
    else:
        return reduced
    return replace(levels, series=replace(levels.series, breaks=series.breaks))


def granger_columns(n: int, lags: int, causes: Sequence[int]) -> list[int]:
    return [lag * n + j for lag in range(lags) for j in causes]


def granger(levels: ReducedForm, lags: int, causes: Sequence[int], effects: Sequence[int]) -> TestResult:
    """The Wald test that the first `lags` lags of the causes are absent from the effects' equations, as an F."""
    n, columns = levels.n, granger_columns(levels.n, lags, causes)
    count = len(effects) * len(columns)
    if levels.series.breaks:
        statistic = weighted_granger(levels, levels.series.values[None], columns, effects)[0]
    else:
        tested, root = levels.coefficients[np.ix_(effects, columns)], levels.root[columns]
        sigma = levels.unbiased_sigma[np.ix_(effects, effects)]
        statistic = (np.linalg.solve(sigma, tested) * np.linalg.solve(root @ root.T, tested.T).T).sum() / count
    return TestResult("Granger causality", float(statistic), count, n * levels.spare)


def weighted_granger(
    levels: ReducedForm, samples: FloatArray, columns: Sequence[int], effects: Sequence[int]
) -> FloatArray:
    """Granger's F for each of the samples (batch, p + T, n), by two-step GLS over the regimes.

    With the regimes' covariances Σ̂_r from least squares, the coefficients c have the covariance
    V = (Σ_r Σ̂_r⁻¹ ⊗ Z_r′Z_r)⁻¹. The statistic is c′V⁻¹c for the tested ones, over their number.
    """
    terms = np.linalg.qr(levels.series.terms[levels.lags :])[0]
    lags, targets = lagged(samples, levels.lags), samples[:, levels.lags :]
    lags = lags - terms @ (terms.T @ lags)
    lags /= np.linalg.norm(lags, axis=1, keepdims=True)
    regressors = np.concatenate([lags, np.broadcast_to(terms, (len(samples), *terms.shape))], axis=2)
    least_squares = solve(regressors.mT @ regressors, regressors.mT @ targets).mT
    residuals = targets - regressors @ least_squares.mT
    parts = Parts.of(residuals, regressors, levels.series.regime_rows(levels.lags), levels.spare)

    # One solve gives both the step to GLS and the tested columns of V.
    rows, places = np.array([(effect, column) for effect in effects for column in columns]).T
    right_sides = np.zeros((len(samples), 1 + len(rows), *least_squares.shape[1:]))
    right_sides[:, 0] = -solve(parts.covariances, parts.crossed).sum(axis=1)
    right_sides[:, 1 + np.arange(len(rows)), rows, places] = 1
    solved = parts.solved(right_sides, parts.covariances)[..., rows, places]
    tested = (least_squares[:, rows, places] + solved[:, 0])[..., None]
    covariance = solved[:, 1:] / levels.spare
    return (tested.mT @ solve(covariance, tested))[:, 0, 0] / len(rows)


def instantaneous(reduced: ReducedForm, causes: Sequence[int], effects: Sequence[int]) -> TestResult:
    """The Wald test that the two groups' residuals are uncorrelated in every regime, with an adjusted p-value."""
    counts = np.bincount(reduced.regime_of_rows)
    statistic = sum(rows * _wald(sigma, causes, effects) for rows, sigma in zip(counts, reduced.covariances))
    log_ratios = np.array([_log_ratio(sigma, causes, effects) for sigma in reduced.covariances])
    df = len(counts) * len(causes) * len(effects)
    if reduced.series.breaks:  # the sum of the regimes' LR statistics, each with Bartlett's factor
        factors = counts - _regressors_by_regime(reduced) - (len(causes) + len(effects) + 1) / 2
        adjusted = TestResult("LR", float(-factors @ log_ratios), df)
    else:
        adjusted = rao_test("F", log_ratios[0], len(effects), len(causes), reduced.spare - len(causes))
    return TestResult("Instantaneous causality", float(statistic), df, pvalue_adjusted=adjusted.pvalue)


def _wald(sigma: FloatArray, causes: Sequence[int], effects: Sequence[int]) -> float:
    """s′V⁻¹s for the correlations s between the groups, where V is their Gaussian covariance in one observation."""
    i, j = np.array([(cause, effect) for cause in causes for effect in effects]).T
    sigma = sigma / np.sqrt(np.outer(sigma.diagonal(), sigma.diagonal()))
    covariance = sigma[np.ix_(i, i)] * sigma[np.ix_(j, j)] + sigma[np.ix_(i, j)] * sigma[np.ix_(j, i)]
    return float(sigma[i, j] @ np.linalg.solve(covariance, sigma[i, j]))


def _log_ratio(sigma: FloatArray, causes: Sequence[int], effects: Sequence[int]) -> float:
    """ln of the determinant of both groups' covariance, over the product of each group's own."""
    groups = ([*causes, *effects], causes, effects)
    both, first, second = (np.linalg.slogdet(sigma[np.ix_(group, group)])[1] for group in groups)
    return float(both - first - second)


def _regressors_by_regime(reduced: ReducedForm) -> FloatArray:
    """How many degrees of freedom the coefficients take from each regime. GLS takes more from the calm ones."""
    weighted = reduced.regressors / reduced.row_deviations[:, None]
    leverages = (np.linalg.qr(weighted)[0] ** 2).sum(axis=1)
    shares = np.bincount(reduced.regime_of_rows, leverages) / max(reduced.regressors.shape[1], 1)
    return shares * (reduced.nobs - reduced.spare)
