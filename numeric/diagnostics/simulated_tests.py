"""P-values from Gaussian samples under the null, for tests whose usual ones fail with many lags or a root near 1."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..assumptions.regimes.gls import evening_maps
from ..batches import FloatArray, chunks_of, inverse, solve
from ..reduced.refitting import Refitter
from ..reduced.resampling import World, world_of
from ..reduced.series import lagged
from ..reduced.var import ReducedForm
from ..tails import gamma_tail
from .causality import granger_columns, weighted_granger
from .residual_tests import portmanteau_statistics

_SAMPLES = 200
LARGEST_WEIGHTED = 220  # coefficients; beyond that, GLS over the regimes in so many samples takes seconds


def portmanteau_pvalue(reduced: ReducedForm, statistic: float, lags: int, adjusted: bool) -> float | None:
    """Each sample is fitted as the real one was: under regimes by GLS, with its residuals brought to one covariance."""
    has_regimes = bool(reduced.series.breaks) and reduced.coefficients.size <= LARGEST_WEIGHTED
    series = replace(reduced.series, instruments=None) if has_regimes else reduced.series.plain()
    reduced = replace(reduced, series=series)
    refitter = Refitter.of(reduced, fixed_beta=True)
    weights = 1 / reduced.row_deviations[:, None]
    terms = np.linalg.qr(weights * series.with_restricted_terms_freed().terms[reduced.lags :])[0]

    def statistics(samples: FloatArray) -> FloatArray:
        forms = refitter.refit(samples)
        weighted = weights * (samples[:, reduced.lags :] - lagged(samples, reduced.lags) @ forms.slopes.mT)
        residuals = (weighted - terms @ (terms.T @ weighted)) / weights
        if has_regimes:
            maps = evening_maps(forms.covariances, forms.sigma)
            for regime, rows in enumerate(refitter.rows):
                residuals[:, rows] = residuals[:, rows] @ maps[:, regime].mT
        return portmanteau_statistics(residuals, lags, adjusted)

    floats_each = refitter.working_floats + reduced.regressors.size
    return _pvalue(statistic, statistics, world_of(reduced, refitter.centre, "gaussian", 1), floats_each)


def granger_pvalue(
    levels: ReducedForm, statistic: float, lags: int, causes: Sequence[int], effects: Sequence[int]
) -> float | None:
    columns, refitter = granger_columns(levels.n, lags, causes), Refitter.of(levels)
    # Least squares without those regressors, in the effects' equations.
    null, spread = levels.coefficients.copy(), levels.root[columns] @ levels.root.T
    null[effects] -= null[np.ix_(effects, columns)] @ np.linalg.solve(spread[:, columns], spread)

    def statistics(samples: FloatArray) -> FloatArray:
        forms = refitter.refit(samples)
        assert forms.moments is not None
        tested, sigma = forms.coefficients[:, effects][:, :, columns], forms.sigma[:, effects][:, :, effects]
        wald = solve(sigma, tested) * solve(inverse(forms.moments)[:, columns][:, :, columns], tested.mT).mT
        return wald.mean(axis=(1, 2)) * levels.spare / levels.divisor

    world = world_of(levels, refitter.centre, "gaussian", 1, null[:, : levels.dynamic])
    if levels.series.breaks:
        weighted = partial(weighted_granger, levels, columns=columns, effects=effects)
        return _pvalue(statistic, weighted, world, refitter.working_floats)
    return _pvalue(statistic, statistics, world, refitter.working_floats)


@np.errstate(all="ignore")
def _pvalue(
    statistic: float, statistics: Callable[[FloatArray], FloatArray], world: World, floats_each: int
) -> float | None:
    """From the gamma distribution with the simulated mean and variance; None if the samples explode."""
    generator = np.random.default_rng(0)
    draws = np.concatenate(
        [statistics(world.samples(count, generator)) for _, count in chunks_of(_SAMPLES, floats_each)]
    )
    if not (draws > 0).all():
        return None
    return gamma_tail(draws.mean() ** 2 / draws.var(), statistic * draws.mean() / draws.var())
