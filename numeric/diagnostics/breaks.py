"""Chow tests of a break in the reduced form, with bootstrap p-values.

Their χ² approximations reject far too often at usual sample sizes, and don't allow for a search over dates.
Where the model has volatility regimes, the tests are of a break beyond those: the regression is first weighted so that
its residuals have one covariance, in the real sample and in every replication.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..assumptions.regimes.gls import evening_maps
from ..batches import FloatArray, cholesky, chunks_of, solve
from ..hypotheses import TestResult
from ..reduced.resampling import world_of
from ..reduced.series import lagged
from ..reduced.var import ReducedForm

_MOST_DATES = 30
_TRIMMED = 0.15  # of the sample at each end, as is usual


class BreakStatistic(NamedTuple):
    statistic: float
    pvalue: float
    position: int
    """The first residual of the second regime, where the statistic is largest."""


def admissible_breaks(reduced: ReducedForm) -> range:
    """Those that leave each regime enough rows for its own covariance."""
    least = reduced.coefficients.shape[1] + reduced.n + 1
    return range(least, reduced.nobs - least + 1)


def searched_breaks(reduced: ReducedForm) -> list[int]:
    """Up to 30 evenly spaced dates in the middle 70% of the sample."""
    first = max(admissible_breaks(reduced).start + reduced.n, int(_TRIMMED * reduced.nobs))
    last = reduced.nobs - first
    return sorted({round(k) for k in np.linspace(first, last, _MOST_DATES)}) if first <= last else []


@np.errstate(all="ignore")
def break_tests(reduced: ReducedForm, positions: Sequence[int], reps: int, seed: int) -> list[BreakStatistic]:
    """The test of all parameters, and that of the coefficients alone. A VECM's β is held fixed."""
    observed = _statistics(reduced, reduced.series.values[None], positions)[:, 0]
    world = world_of(
        replace(reduced, series=replace(reduced.series, instruments=None)), np.zeros(reduced.n), "residual", 1
    )
    width = reduced.coefficients.shape[1] + reduced.n
    beyond = np.zeros(2)
    for number, count in chunks_of(reps, 3 * width * (reduced.nobs + width)):
        samples = world.samples(count, np.random.default_rng([seed, number]))
        beyond += (~(_statistics(reduced, samples, positions).max(axis=2) < observed.max(axis=1)[:, None])).sum(axis=1)
    return [
        BreakStatistic(float(row.max()), float((1 + count) / (1 + reps)), positions[int(row.argmax())])
        for row, count in zip(observed, beyond)
    ]


def equal_covariances(reduced: ReducedForm) -> TestResult:
    """The LR test that the residual covariance is the same in all declared regimes: T·ln|Σ| − Σ_r T_r·ln|Σ_r|.

    Each T_r is reduced by its share of the regressors.
    """
    counts, n = np.bincount(reduced.regime_of_rows) * reduced.spare / reduced.nobs, reduced.n
    gaps = np.linalg.slogdet(reduced.sigma)[1] - np.linalg.slogdet(reduced.covariances)[1]
    return TestResult("Equal covariances", float(counts @ gaps), (len(counts) - 1) * n * (n + 1) // 2)


def _statistics(reduced: ReducedForm, samples: FloatArray, positions: Sequence[int]) -> FloatArray:
    """(2, batch, date): T·ln|Σ| less T₁·ln|Σ₁| + T₂·ln|Σ₂|, or less T·ln of their pooled determinant."""
    columns, T, n = _columns(reduced, samples), reduced.nobs, reduced.n
    # An impulse dummy is all zeros in one regime; a trace of ridge keeps that regression defined.
    ridge = np.diag([1e-11] * (columns.shape[2] - n) + [0] * n)

    def squares(moments: FloatArray) -> FloatArray:
        root = cholesky(moments + ridge)[:, -n:, -n:]
        return root @ root.mT

    def fit(sums: FloatArray, rows: int) -> FloatArray:
        return rows * np.linalg.slogdet(sums / rows)[1]

    whole, early, found = columns.mT @ columns, np.zeros(1), []
    pooled = fit(squares(whole), T)
    for start, position in zip([0, *positions], positions):
        early = early + columns[:, start:position].mT @ columns[:, start:position]
        before, after = squares(early), squares(whole - early)
        found.append([pooled - fit(before, position) - fit(after, T - position), pooled - fit(before + after, T)])
    return np.moveaxis(np.array(found), 0, -1)


def _columns(reduced: ReducedForm, samples: FloatArray) -> FloatArray:
    """The regressors and then the targets, centred if there is a constant, and of unit length."""
    series, lags, n = reduced.series, reduced.lags, reduced.n
    if reduced.beta is None:
        parts = [lagged(samples, lags), samples[:, lags:]]
    else:
        changes = np.diff(samples, axis=1)
        relations = samples[:, lags - 1 : -1] @ reduced.beta[:n] + series.restricted[lags:] @ reduced.beta[n:]
        parts = [relations, lagged(changes, lags - 1), changes[:, lags - 1 :]]
    if "constant" in series.term_names:
        parts = [part - part.mean(axis=1, keepdims=True) for part in parts]
    terms = np.broadcast_to(series.terms[lags:], (len(samples), *series.terms[lags:].shape))
    columns = np.concatenate([terms, *parts], axis=2)
    columns /= np.linalg.norm(columns, axis=1, keepdims=True)
    return _evened(columns, reduced) if series.breaks else columns


def _evened(columns: FloatArray, reduced: ReducedForm) -> FloatArray:
    """The regression with the regimes taken out: the rows weighted, and residuals of one covariance as the targets."""
    n, rows, regime_of_rows = reduced.n, reduced.series.regime_rows(reduced.lags), reduced.regime_of_rows

    def residuals_of(columns: FloatArray) -> FloatArray:
        regressors, targets = columns[..., :-n], columns[..., -n:]
        return targets - regressors @ solve(regressors.mT @ regressors, regressors.mT @ targets)

    def covariances_of(residuals: FloatArray) -> FloatArray:
        return np.stack([residuals[:, part].mT @ residuals[:, part] / (part.stop - part.start) for part in rows], 1)

    deviations = np.exp(np.linalg.slogdet(covariances_of(residuals_of(columns)))[1] / (2 * n))
    weighted = columns / deviations[:, regime_of_rows, None]
    residuals = residuals_of(weighted)
    maps = evening_maps(covariances_of(residuals), residuals.mT @ residuals / reduced.nobs)
    for regime, part in enumerate(rows):
        weighted[:, part, -n:] = residuals[:, part] @ maps[:, regime].mT
    return weighted / np.linalg.norm(weighted, axis=1, keepdims=True)
