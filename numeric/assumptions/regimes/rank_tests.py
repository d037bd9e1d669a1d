"""P-values of Johansen's rank tests under volatility regimes.

The limit distributions depend on how the volatility changes over the sample, so the usual tables don't hold. For each
null rank, samples are drawn from the VECM of that rank, with each regime's own covariance. A gamma distribution with
their statistics' mean and variance then stands for the table.
"""

from dataclasses import replace

import numpy as np

from ...batches import FloatArray, cholesky, chunks_of
from ...reduced.johansen import BetaPattern, canonical_vectors
from ...reduced.rank_tests import LEVELS, RankTest, RankTests
from ...reduced.refitting import Refitter
from ...reduced.resampling import world_of
from ...reduced.series import Series
from ...reduced.vecm import fit_vecm
from ...tails import gamma_tail

SAMPLES = 300


def under_regimes(tests: RankTests, series: Series, lags: int) -> RankTests:
    """The same statistics, with p-values and critical values for the regimes of these series."""
    by_rank = [_simulated(series, lags, rank) for rank in range(len(series.names))]
    trace = _judged(tests.trace.statistics, [terms.sum(axis=1) for terms in by_rank])
    max_eigen = _judged(tests.max_eigen.statistics, [terms[:, 0] for terms in by_rank])
    return replace(tests, trace=trace, max_eigen=max_eigen)


@np.errstate(all="ignore")
def _simulated(series: Series, lags: int, rank: int) -> FloatArray:
    """(sample, n − rank): −T·ln(1 − λ) for the eigenvalues λ that are zero at this rank, the largest first."""
    n = len(series.names)
    pooled = fit_vecm(series.plain(), lags, False, BetaPattern.usual(n + len(series.restricted_names), rank))
    refitter, short = Refitter.of(pooled), n * (lags - 1)
    with_regimes = replace(pooled, series=replace(pooled.series, breaks=series.breaks))
    world, generator = world_of(with_regimes, refitter.centre, "gaussian", 1), np.random.default_rng(0)
    eigenvalues = []
    for _, count in chunks_of(SAMPLES, refitter.working_floats):
        moments = refitter.vecm_moments(refitter.moments(world.samples(count, generator)))
        eigenvalues.append(canonical_vectors(cholesky(moments).mT[:, short:, short:], n)[0])
    return -pooled.nobs * np.log1p(-np.concatenate(eigenvalues)[:, rank:n])


def _judged(statistics: FloatArray, simulated: list[FloatArray]) -> RankTest:
    from scipy.special import gammainccinv

    means, variances = np.array([(draws.mean(), draws.var()) for draws in simulated]).T
    shapes, scales = means**2 / variances, variances / means
    pvalues = [gamma_tail(shape, x) if shape > 0 else np.nan for shape, x in zip(shapes, statistics / scales)]
    return RankTest(statistics, np.array(pvalues), scales[:, None] * gammainccinv(shapes[:, None], LEVELS))
