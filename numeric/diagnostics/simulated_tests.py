"""Simulated p-values, for the tests whose usual ones fail with many lags or with a root near 1.

Gaussian samples are drawn from the fitted model under the null hypothesis, and each is fitted and tested as the real
one was. The p-value is then read from the gamma distribution that has the mean and the variance of their statistics.
That takes far fewer samples than counting would, and reaches into the tail. The seed is fixed, so a test always gives
the same answer. A model's `allowance` holds the steps by which a test allows for any volatility regimes. The "terms"
are the deterministic and exogenous regressors.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..assumptions.diagnostics_registry import allowance_for
from ..batches import FloatArray, chunks_of, inverse, solve
from ..reduced.least_squares import without_span
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.refitting import Refitter
from ..reduced.resampling import DataGeneratingProcess
from ..reduced.series import Samples, lagged
from ..reduced.var import ReducedForm
from ..tails import gamma_tail
from .causality import granger_columns
from .residual_tests import portmanteau_statistics

_SAMPLES = 200  # enough for a mean and a variance


def portmanteau_pvalue(reduced: ReducedForm, statistic: float, lags: int, adjusted: bool) -> float | None:
    """Return the simulated p-value of a portmanteau `statistic` with these settings, or None if the samples explode.

    The samples have the model's volatility regimes, unless fitting so many with regimes would be slow. A VECM's β is
    held fixed.
    """
    is_quick = allowance_for(reduced.series).is_quick_to_simulate(reduced)
    series = reduced.series.without_externals() if is_quick else reduced.series.plain()
    reduced = replace(reduced, series=series)
    allowance = allowance_for(series)
    refitter = Refitter.of(reduced, fixed_beta=True)
    # A refit gives no coefficients for the terms, so they are taken out of its residuals by weighted least squares.
    weights = 1 / reduced.row_deviations[:, None]
    weighted_terms = np.linalg.qr(weights * series.with_restricted_terms_freed().terms[reduced.lags :])[0]

    def statistics_of(samples: Samples) -> FloatArray:
        """Fit each sample, and return the portmanteau statistic of its residuals."""
        batch = refitter.fit(samples)
        with_terms = samples.values[:, reduced.lags :] - lagged(samples.values, reduced.lags) @ batch.slopes.mT
        residuals = without_span(weighted_terms, weights * with_terms) / weights
        return portmanteau_statistics(allowance.evened_residuals(residuals, batch, refitter.part_rows), lags, adjusted)

    dgp = DataGeneratingProcess.of(reduced, refitter.centre, "gaussian", block_length=1)
    return _simulated_pvalue(statistic, statistics_of, dgp, refitter.working_floats + reduced.regressors.size)


def granger_pvalue(
    levels: ReducedForm, statistic: float, lags: int, causes: Sequence[int], effects: Sequence[int]
) -> float | None:
    """Return the simulated p-value of Granger's F `statistic`, or None if the samples explode.

    The samples come from the VAR `levels`, refitted without the first `lags` lags of the `causes` in the equations of
    the `effects`.
    """
    columns = granger_columns(levels.n, lags, causes)
    allowance = allowance_for(levels.series)
    refitter = Refitter.of(levels)

    def statistics_of(samples: Samples) -> FloatArray:
        """Return Granger's F in each sample."""
        weighted = allowance.granger_statistics(levels, samples.values, columns, effects)
        if weighted is not None:  # by GLS, under regimes
            return weighted
        # The last factor gives Σ̂ the divisor T − k, as in the real sample's statistic.
        return _mean_wald(refitter.fit(samples), columns, effects) * levels.spare / levels.divisor

    under_null = _without_columns(levels, columns, effects)[:, : levels.dynamic]
    dgp = DataGeneratingProcess.of(levels, refitter.centre, "gaussian", block_length=1, dynamic=under_null)
    return _simulated_pvalue(statistic, statistics_of, dgp, refitter.working_floats)


def _without_columns(levels: ReducedForm, columns: Sequence[int], effects: Sequence[int]) -> FloatArray:
    """Return the coefficients (n, k) of least squares, where the equations of the `effects` lack these `columns`.

    This is the VAR under the null hypothesis of no Granger causality. Let V = (Z′Z)⁻¹ for the regressors Z, and let J
    be the `columns`. Dropping those regressors changes an equation's row c of coefficients by −c[J]·V[J, J]⁻¹·V[J, :],
    which is restricted least squares and makes c[J] zero.
    """
    coefficients = levels.coefficients.copy()
    rows_of_inverse = levels.root[columns] @ levels.root.T  # V[J, :]
    shift_per_unit = np.linalg.solve(rows_of_inverse[:, columns], rows_of_inverse)
    coefficients[effects] -= coefficients[np.ix_(effects, columns)] @ shift_per_unit
    return coefficients


def _mean_wald(batch: ReducedBatch, columns: Sequence[int], effects: Sequence[int]) -> FloatArray:
    """Return for each fit the Wald statistic that a block C of its coefficients is zero, divided by C's cell count.

    C is in the rows of the `effects` and in these `columns`. The statistic is tr(C′Σ⁻¹·C·V⁻¹), where V is those
    columns' block of (Z′Z)⁻¹ for the regressors Z, and Σ is the effects' residual covariance. With the unbiased Σ, the
    result is Granger's F.
    """
    assert batch.moments is not None
    tested = batch.coefficients[:, effects][:, :, columns]
    sigma = batch.sigma[:, effects][:, :, effects]
    V = inverse(batch.moments)[:, columns][:, :, columns]
    # The trace is the sum of the cell-by-cell product of Σ⁻¹C and CV⁻¹, so the mean also divides by the count.
    return (solve(sigma, tested) * solve(V, tested.mT).mT).mean(axis=(1, 2))


@np.errstate(all="ignore")
def _simulated_pvalue(
    statistic: float, statistics_of: Callable[[Samples], FloatArray], dgp: DataGeneratingProcess, floats_each: int
) -> float | None:
    """Return the tail beyond `statistic` of the gamma distribution that matches its simulated mean and variance.

    `statistics_of` computes it in a batch of samples from the `dgp`, and needs `floats_each` numbers of memory for
    each. The result is None if the samples explode, so that a statistic is nan or not positive.
    """
    generator = np.random.default_rng(0)
    by_chunk = [statistics_of(dgp.simulate(count, generator)) for _, count in chunks_of(_SAMPLES, floats_each)]
    simulated = np.concatenate(by_chunk)
    if not (simulated > 0).all():
        return None
    mean = simulated.mean()
    variance = simulated.var()
    # That gamma distribution has the shape mean²/variance and the scale variance/mean.
    return gamma_tail(shape=mean**2 / variance, x=statistic * mean / variance)
