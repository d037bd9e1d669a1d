"""P-values of Johansen's rank tests under volatility regimes.

The limit distributions depend on how the volatility changes over the sample, so the usual tables don't hold. For each
null rank, Gaussian samples are drawn from the VECM of that rank, with each regime's own covariance. A gamma
distribution with the mean and the variance of their statistics then stands for the table. Johansen's eigenvalues λ are
the squared canonical correlations between Δy(t) and the levels. Both statistics are made of the values −T·ln(1 − λ) for
the λ beyond the null rank: the trace statistic is their sum, and the maximum-eigenvalue statistic is their largest.
"""

from dataclasses import replace

import numpy as np

from ...batches import FloatArray, cholesky, chunks_of
from ...reduced.johansen import BetaPattern, canonical_correlations
from ...reduced.rank_tests import LEVELS, RankTest, RankTests
from ...reduced.refitting import Refitter
from ...reduced.resampling import DataGeneratingProcess
from ...reduced.series import Series
from ...reduced.vecm import fit_vecm
from ...tails import gamma_tail

SIMULATED_SAMPLES = 300  # for each null rank; only their mean and variance are needed


def under_regimes(tests: RankTests, series: Series, lags: int) -> RankTests:
    """Return the same statistics, with p-values and critical values simulated for the regimes of the `series`."""
    by_rank = [_simulated_values(series, lags, rank) for rank in range(len(series.names))]
    trace = _gamma_test(tests.trace.statistics, [values.sum(axis=1) for values in by_rank])
    max_eigen = _gamma_test(tests.max_eigen.statistics, [values[:, 0] for values in by_rank])  # the largest is first
    return replace(tests, trace=trace, max_eigen=max_eigen)


@np.errstate(all="ignore")
def _simulated_values(series: Series, lags: int, rank: int) -> FloatArray:
    """Simulate −T·ln(1 − λ) for the eigenvalues λ that are truly zero at this `rank`, as (sample, n − rank).

    First the VECM of this rank is fitted by Johansen's method, which ignores the regimes, as the tests do. Then
    Gaussian samples are drawn from that VECM, with each regime's own residual covariance. Each sample gives n
    eigenvalues, of which the `rank` largest are dropped. The rest are in descending order.
    """
    n = len(series.names)
    short_run = n * (lags - 1)  # the number of lagged changes among the regressors
    pooled = fit_vecm(
        series.plain(), lags, dof=False, beta_pattern=BetaPattern.usual(n + len(series.restricted_names), rank)
    )
    refitter = Refitter.of(pooled)
    with_regimes = replace(pooled, series=series.without_externals())
    dgp = DataGeneratingProcess.of(with_regimes, refitter.centre, "gaussian", block_length=1)

    generator = np.random.default_rng(0)
    eigenvalues = []
    for _, count in chunks_of(SIMULATED_SAMPLES, refitter.working_floats):
        moments = refitter.vecm_moments(refitter.moments(dgp.simulate(count, generator).values))
        # The moments are of [lags of Δy, levels, Δy(t)]. Dropping the first rows and columns of their triangular root
        # partials out the lags of Δy.
        root = cholesky(moments).mT[:, short_run:, short_run:]
        eigenvalues.append(canonical_correlations(root, n).squares)
    return -pooled.nobs * np.log1p(-np.concatenate(eigenvalues)[:, rank:n])


def _gamma_test(statistics: FloatArray, simulated: list[FloatArray]) -> RankTest:
    """Judge each null rank's statistic by the gamma distribution with the mean and variance of its `simulated` values.

    That has the shape mean²/variance and the scale variance/mean. The p-value is nan where the samples exploded.
    """
    from scipy.special import gammainccinv

    means = np.array([values.mean() for values in simulated])
    variances = np.array([values.var() for values in simulated])
    shapes = means**2 / variances
    scales = variances / means
    pvalues = [gamma_tail(shape, x) if shape > 0 else np.nan for shape, x in zip(shapes, statistics / scales)]
    critical_values = scales[:, None] * gammainccinv(shapes[:, None], LEVELS)  # the upper quantiles
    return RankTest(statistics, np.array(pvalues), critical_values)
