"""Tests of Granger and of instantaneous causality, from one group of variables, the causes, to another, the effects.

The causes Granger-cause the effects if their lags have coefficients in the effects' equations. They cause them
instantaneously if the two groups' residuals are correlated. Both are Wald tests, and the groups are given as positions
among the n variables. A "part" of the sample is a volatility regime, or else the whole sample. Under regimes the usual
tests reject far too often, so each asks `allowance_for` the series for a form that keeps its level.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..assumptions.diagnostics_registry import allowance_for
from ..batches import FloatArray
from ..hypotheses import TestResult
from ..reduced.var import ReducedForm, fit_var


def levels_for_granger(reduced: ReducedForm) -> ReducedForm:
    """Return the VAR in which Granger causality is tested: in levels, by least squares, and with no zeros.

    A VECM gets one more lag, which is not tested. That keeps the test standard whatever the cointegrating rank
    (Toda and Yamamoto 1995). The fit ignores any volatility regimes, but its series keep them for the test to allow
    for.
    """
    series = reduced.series
    if reduced.beta is not None:
        levels = fit_var(series.with_restricted_terms_freed(), reduced.lags + 1, dof=True)
    elif reduced.pattern or not series.is_plain:  # zeros on the lags, or an assumption beside the series
        levels = fit_var(series.plain(), reduced.lags, dof=True)
    else:
        return reduced
    return replace(levels, series=replace(levels.series, volatility=series.volatility))


def granger_columns(n: int, lags: int, causes: Sequence[int]) -> list[int]:
    """Return the columns of the first `lags` lags of the `causes`, among the regressors of a VAR in n variables.

    Granger's test is that their coefficients are zero in the effects' equations. The regressors are ordered by lag, so
    with n = 3 and two lags, variable 1 has the columns 1 and 4.
    """
    return [lag * n + cause for lag in range(lags) for cause in causes]


def granger(levels: ReducedForm, lags: int, causes: Sequence[int], effects: Sequence[int]) -> TestResult:
    """Test that the first `lags` lags of the `causes` are absent from the equations of the `effects`.

    `levels` is from `levels_for_granger`. The Wald statistic is divided by the number of tested coefficients, and is
    referred to an F distribution with n·(T − k) degrees of freedom in its denominator.
    """
    columns = granger_columns(levels.n, lags, causes)
    # The statistic by GLS under regimes, or None without them.
    weighted = allowance_for(levels.series).granger_statistics(levels, levels.series.values[None], columns, effects)
    statistic = _least_squares_granger(levels, columns, effects) if weighted is None else weighted[0]
    df = len(effects) * len(columns)
    # `spare` is T − k, for T rows and k regressors in each equation.
    return TestResult("Granger causality", float(statistic), df, denominator_df=levels.n * levels.spare)


def _least_squares_granger(levels: ReducedForm, columns: Sequence[int], effects: Sequence[int]) -> float:
    """Return the F statistic that the block C of the coefficients, in the `effects`' rows and these `columns`, is zero.

    vec(C) has the covariance V ⊗ Σ, where V is those columns' block of (Z′Z)⁻¹ for the regressors Z, and Σ is the
    effects' residual covariance. So the statistic is tr(C′Σ⁻¹·C·V⁻¹), divided by the number of cells in C.
    """
    tested = levels.coefficients[np.ix_(effects, columns)]
    sigma = levels.unbiased_sigma[np.ix_(effects, effects)]
    root = levels.root[columns]  # V = root·root′
    # The trace is the sum of the cell-by-cell product of Σ⁻¹C and CV⁻¹.
    wald = (np.linalg.solve(sigma, tested) * np.linalg.solve(root @ root.T, tested.T).T).sum()
    return float(wald / tested.size)


def instantaneous(reduced: ReducedForm, causes: Sequence[int], effects: Sequence[int]) -> TestResult:
    """Test that the residuals of the `causes` and of the `effects` are uncorrelated, in every part of the sample.

    The statistic is the sum of the parts' Wald statistics. The adjusted p-value is that of a likelihood ratio test with
    a small-sample correction.
    """
    row_counts = [rows.stop - rows.start for rows in reduced.series.part_rows(reduced.lags)]
    by_part = zip(row_counts, reduced.covariances)
    statistic = sum(count * _wald_per_row(sigma, causes, effects) for count, sigma in by_part)
    df = len(row_counts) * len(causes) * len(effects)
    log_ratios = np.array([_log_ratio(sigma, causes, effects) for sigma in reduced.covariances])
    adjusted = allowance_for(reduced.series).independence_test(reduced, log_ratios, len(causes), len(effects))
    return TestResult("Instantaneous causality", float(statistic), df, pvalue_adjusted=adjusted.pvalue)


def _wald_per_row(sigma: FloatArray, causes: Sequence[int], effects: Sequence[int]) -> float:
    """Return s′V⁻¹s, where s holds the cells of the residual covariance `sigma` between the `causes` and the `effects`.

    Times the number of rows, it is the Wald statistic that those cells are zero. V is their Gaussian covariance in one
    observation: σ_ik·σ_jl + σ_il·σ_jk for the cells (i, j) and (k, l). The statistic doesn't depend on the units, so it
    is computed from the correlations.
    """
    # The row and the column of each tested cell.
    i, j = np.array([(cause, effect) for cause in causes for effect in effects]).T
    correlations = sigma / np.sqrt(np.outer(sigma.diagonal(), sigma.diagonal()))
    within_groups = correlations[np.ix_(i, i)] * correlations[np.ix_(j, j)]  # σ_ik·σ_jl
    across_groups = correlations[np.ix_(i, j)] * correlations[np.ix_(j, i)]  # σ_il·σ_jk
    tested = correlations[i, j]
    return float(tested @ np.linalg.solve(within_groups + across_groups, tested))


def _log_ratio(sigma: FloatArray, causes: Sequence[int], effects: Sequence[int]) -> float:
    """Return ln(|Σ_both| / (|Σ_causes|·|Σ_effects|)) for blocks of `sigma`. It is 0 if the groups are uncorrelated.

    Minus the number of rows times this is the LR statistic of no instantaneous causality.
    """

    def log_determinant(group: Sequence[int]) -> float:
        """Return ln|Σ_group|, for the block of `sigma` in this group of variables."""
        return float(np.linalg.slogdet(sigma[np.ix_(group, group)])[1])

    return log_determinant([*causes, *effects]) - log_determinant(causes) - log_determinant(effects)
