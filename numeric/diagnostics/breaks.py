"""Chow tests of a break in the reduced form, with bootstrap p-values.

A break splits the T residuals into T₁ before it and T₂ from it on, and its "position" is T₁. The model is fitted to
each side, and LR statistics compare those fits with that of the whole sample. Their χ² approximations reject far too
often at usual sample sizes, and don't allow for a search over dates, so the p-values come from a residual bootstrap.
Where the model has volatility regimes, the tests are of a break beyond those: the regression is first transformed so
that its residuals are homoskedastic, in the real sample and in every replication.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..assumptions.diagnostics_registry import allowance_for
from ..batches import FloatArray, cholesky, chunks_of
from ..reduced.resampling import DataGeneratingProcess
from ..reduced.series import lagged
from ..reduced.var import ReducedForm

_MOST_DATES = 30  # that are searched; neighbouring dates give nearly the same statistic
_TRIMMED = 0.15  # of the sample is left out of the search at each end, as is usual
_RIDGE = 1e-11  # an impulse dummy is all zeros on one side of a break, and this keeps that regression defined


class BreakStatistic(NamedTuple):
    """The outcome of one test of a break."""

    statistic: float
    """The largest over the positions that were tried."""
    pvalue: float
    position: int
    """The first residual after the break at which the statistic is largest."""


def admissible_breaks(reduced: ReducedForm) -> range:
    """Return the positions of a break that leave each side enough rows for its own coefficients and covariance.

    With k regressors and n variables, a nonsingular covariance takes k + n rows, and each side gets one more. A date
    that the user gives must lie in this range.
    """
    fewest_rows = reduced.coefficients.shape[1] + reduced.n + 1
    return range(fewest_rows, reduced.nobs - fewest_rows + 1)


def searched_breaks(reduced: ReducedForm) -> list[int]:
    """Return the positions to try if no date is given: up to 30, evenly spaced in the middle 70% of the sample.

    Each side keeps n rows more than the fewest with which it can be fitted. The list is empty if the sample is too
    short for that.
    """
    first = max(admissible_breaks(reduced).start + reduced.n, int(_TRIMMED * reduced.nobs))
    last = reduced.nobs - first
    if first > last:
        return []
    return sorted({round(position) for position in np.linspace(first, last, _MOST_DATES)})


@np.errstate(all="ignore")
def break_tests(reduced: ReducedForm, positions: Sequence[int], reps: int, seed: int) -> list[BreakStatistic]:
    """Test for a break at any of the ascending `positions`: first in all parameters, then in the coefficients alone.

    "All parameters" are the coefficients and the residual covariance. Each of the `reps` bootstrap samples is searched
    over the same positions. The p-value is the share of samples, with the real one counted in, whose largest statistic
    is at least the real one's. A VECM's β is held fixed.
    """
    observed = _statistics(reduced, reduced.series.values[None], positions)[:, 0]
    observed_largest = observed.max(axis=1)
    without_externals = replace(reduced, series=reduced.series.without_externals())
    dgp = DataGeneratingProcess.of(without_externals, np.zeros(reduced.n), "residual", block_length=1)

    width = reduced.coefficients.shape[1] + reduced.n
    counts_beyond = np.zeros(2)
    for number, count in chunks_of(reps, floats_each=3 * width * (reduced.nobs + width)):
        samples = dgp.simulate(count, np.random.default_rng([seed, number]))
        largest = _statistics(reduced, samples.values, positions).max(axis=2)
        is_below = largest < observed_largest[:, None]
        counts_beyond += (~is_below).sum(axis=1)  # so a sample whose statistic is nan counts against a rejection

    pvalues = (1 + counts_beyond) / (1 + reps)
    return [
        BreakStatistic(float(by_position.max()), float(pvalue), positions[int(by_position.argmax())])
        for by_position, pvalue in zip(observed, pvalues)
    ]


def _statistics(reduced: ReducedForm, values: FloatArray, positions: Sequence[int]) -> FloatArray:
    """Return both LR statistics for each of the samples `values` (batch, p + T, n), as (2, batch, position).

    Let S, S₁ and S₂ be the residuals' sums of squares in the whole sample and on the two sides. The statistics are

        T·ln|S/T| − T₁·ln|S₁/T₁| − T₂·ln|S₂/T₂|    for all parameters, and
        T·ln|S/T| − T·ln|(S₁ + S₂)/T|              for the coefficients alone.
    """
    T = reduced.nobs
    n = reduced.n
    columns = _regression_columns(reduced, values)
    # An impulse dummy is all zeros on one side of a break. A tiny ridge on the regressors keeps that fit defined.
    ridge = np.diag([_RIDGE] * (columns.shape[2] - n) + [0] * n)

    def residual_squares(moments: FloatArray) -> FloatArray:
        """Return U′U (batch, n, n) of the regression of the last n columns on the others, from their `moments`.

        If the moments have the Cholesky factor [[L₁₁, 0], [L₂₁, L₂₂]], with L₂₂ (n, n), then U′U = L₂₂·L₂₂′.
        """
        root = cholesky(moments + ridge)[:, -n:, -n:]
        return root @ root.mT

    whole_moments = columns.mT @ columns
    without_break = _deviance(residual_squares(whole_moments), T)
    early_moments = np.zeros(1)  # of the rows before the break, accumulated from one position to the next
    by_position = []
    for previous, position in zip([0, *positions], positions):
        added_rows = columns[:, previous:position]
        early_moments = early_moments + added_rows.mT @ added_rows
        before = residual_squares(early_moments)
        after = residual_squares(whole_moments - early_moments)
        all_parameters = without_break - _deviance(before, position) - _deviance(after, T - position)
        coefficients_only = without_break - _deviance(before + after, T)
        by_position.append([all_parameters, coefficients_only])
    return np.moveaxis(np.array(by_position), 0, -1)


def _deviance(squares: FloatArray, rows: int) -> FloatArray:
    """Return rows·ln|S/rows| for the residuals' sums of `squares` S (batch, n, n) over so many `rows`.

    That is minus twice the log-likelihood, but for a constant, so LR statistics are differences of it.
    """
    return rows * np.linalg.slogdet(squares / rows)[1]


def _regression_columns(reduced: ReducedForm, values: FloatArray) -> FloatArray:
    """Return the regressors and then the n targets of the model, in each of the samples `values`, as (batch, T, k + n).

    They are centred if there is a constant, and have unit length, so that their moments lose few digits. Any volatility
    regimes of the model are taken out. A VECM's β is held at its estimate, so that its relations are ordinary
    regressors.
    """
    series = reduced.series
    lags = reduced.lags
    if reduced.beta is None:
        blocks = [lagged(values, lags), values[:, lags:]]
    else:
        changes = np.diff(values, axis=1)
        from_variables = values[:, lags - 1 : -1] @ reduced.beta[: reduced.n]
        relations = from_variables + series.restricted[lags:] @ reduced.beta[reduced.n :]
        blocks = [relations, lagged(changes, lags - 1), changes[:, lags - 1 :]]
    if "constant" in series.term_names:
        blocks = [block - block.mean(axis=1, keepdims=True) for block in blocks]
    terms = np.broadcast_to(series.terms[lags:], (len(values), *series.terms[lags:].shape))
    columns = np.concatenate([terms, *blocks], axis=2)
    columns /= np.linalg.norm(columns, axis=1, keepdims=True)
    return allowance_for(series).evened_regression(columns, reduced)
