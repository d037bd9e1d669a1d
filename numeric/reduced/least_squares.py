"""Multivariate least squares, in two ways: carefully for the real sample, and quickly for a batch of artificial ones.

The real sample is fitted by the QR decomposition, which loses few digits, and which shows the series at fault when the
regressors are collinear. Artificial samples need only their moment matrix Z′Z, where Z has the rows
[y(t) y(t−1) … y(t−p)]. Its blocks nearly repeat along the diagonals, so it is found without forming Z.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, NoReturn

import numpy as np

from ...model import DataError
from ..batches import FloatArray, IntArray

# A column is collinear with the earlier ones if they leave less of it than either of these.
_COLLINEAR = 1e-7  # a share of its variation: data rounded to seven digits hide no more than that
_NOISE = 1e-13  # a share of its level, which is what rounding in the arithmetic leaves

_LEAST_PARTNER = 1e-5  # the share of a collinear column that another must account for, to be named in the message
_MOST_PARTNERS = 8  # that the message names


class LeastSquares(NamedTuple):
    """The estimates of a multivariate regression on Z."""

    coefficients: FloatArray
    """(target, regressor)."""
    root: FloatArray
    """(regressor, regressor), with root·root′ = (Z′Z)⁻¹."""


def upper_factor(columns: FloatArray) -> FloatArray:
    """Return R of the QR decomposition of X = `columns`: an upper triangular matrix with R′R = X′X."""
    return np.asarray(np.linalg.qr(columns, mode="r"))


def residuals_on(regressors: FloatArray, targets: FloatArray) -> FloatArray:
    """Return the residuals of the least-squares regression of the `targets` (T, count) on the `regressors` (T, k)."""
    basis = np.linalg.qr(regressors)[0]
    return without_span(basis, targets)


def without_span(basis: FloatArray, columns: FloatArray) -> FloatArray:
    """Return the `columns` (..., T, count) less their projection on an orthonormal `basis` (T, size).

    These are their residuals from a regression on the basis, which is how regressors are partialled out.
    """
    return columns - basis @ (basis.T @ columns)


def triangular_factor(columns: FloatArray, names: Sequence[str]) -> FloatArray:
    """Return R of the QR decomposition, after checking that no column is a combination of earlier ones.

    |R[k, k]| is the length of the residual of column k, regressed on the earlier columns. If one is negligible, a
    DataError names that column by its entry in `names`.
    """
    R = upper_factor(columns)
    lengths = np.sqrt((R**2).sum(axis=0))  # of the columns, as R′R = X′X
    lengths_about_mean = np.sqrt(np.maximum(lengths**2 - columns.sum(axis=0) ** 2 / len(columns), 0))
    is_collinear = np.abs(R.diagonal()) <= np.maximum(_COLLINEAR * lengths_about_mean, _NOISE * lengths)
    if is_collinear.any():
        _refuse_collinear(int(is_collinear.argmax()), columns, names, R, lengths)
    return R


def _refuse_collinear(
    k: int, columns: FloatArray, names: Sequence[str], R: FloatArray, lengths: FloatArray
) -> NoReturn:
    """Raise a DataError that says that column k is constant, or names the earlier columns that it is made of.

    R is the triangular factor of the `columns`, and `lengths` are their Euclidean lengths.
    """
    if np.ptp(columns[:, k]) <= _NOISE * lengths[k]:
        raise DataError(f"{names[k]} is constant in the sample, so the regressors are collinear. Drop it.")
    on_earlier = np.linalg.solve(R[:k, :k], R[:k, k])  # the coefficients of column k on the earlier columns
    contributions = np.abs(on_earlier) * lengths[:k]
    partners = [name for name, size in zip(names, contributions) if size > _LEAST_PARTNER * lengths[k]]
    listed = ", ".join(partners[:_MOST_PARTNERS])
    if len(partners) > _MOST_PARTNERS:
        listed += ", ..."
    raise DataError(
        f"The series are collinear: {names[k]} is an exact linear combination of {listed}. Drop one of them."
    )


def regress(regressors: FloatArray, targets: FloatArray, names: Sequence[str], term_count: int = 0) -> LeastSquares:
    """Regress the `targets` (T, n) on the `regressors` (T, k) by QR, or raise a DataError if they are collinear.

    `names` are those of the regressors and then of the targets. The last `term_count` regressors are the deterministic
    and exogenous terms. They are eliminated first, so that collinearity is blamed on a series and not on them.
    """
    k = regressors.shape[1]
    terms_first = [*range(k - term_count, k), *range(k - term_count)]
    ordered_names = [*(names[i] for i in terms_first), *names[k:]]
    R = triangular_factor(np.hstack([regressors[:, terms_first], targets]), ordered_names)
    # For [Z Y], with Y the targets, R = [[R₁₁, R₁₂], [0, R₂₂]]. So (Z′Z)⁻¹ = R₁₁⁻¹·R₁₁⁻ᵀ, and the coefficients are
    # R₁₁⁻¹·R₁₂.
    root = np.empty((k, k))
    root[terms_first] = np.linalg.inv(R[:k, :k])  # R₁₁⁻¹, with its rows back in the regressors' order
    return LeastSquares(coefficients=(root @ R[:k, k:]).T, root=root)


def lag_moments(samples: FloatArray, lags: int, explained: FloatArray) -> FloatArray:
    """Return Z′Z − E′E for each of the `samples` (batch, p + T, n), where Z has the rows [y(t) y(t−1) … y(t−p)].

    These are the moments from which the VAR is refitted to artificial samples. E is `explained`, (batch, term, n·(p +
    1)). If E = Q′Z for an orthonormal basis Q of the deterministic and exogenous terms, subtracting E′E partials those
    terms out (Frisch–Waugh).

    Z itself is never formed. For the lags i ≤ j, the block of Z′Z is the sum of y(t−i)·y(t−j)′ over t = 1 … T. With s =
    t − i, that is the sum of y(s)·y(s − (j − i))′ over s = 1 − i … T − i. So it is the block for the lags 0 and j − i,
    with the i periods s ≤ 0 added and the i periods s > T − i dropped. Only the first row of blocks thus takes a sum
    over the whole sample.
    """
    count, rows, n = samples.shape
    size = n * (lags + 1)
    places = _places(n, lags)
    first_blocks = _moments_with_current(samples, lags)

    # The added products come from Z's rows t = 1 … p, with zeros for the values after period 0. The dropped ones come
    # from the rows t = T + 1 … T + p, with zeros for the values after period T.
    ends = np.concatenate([samples[:, :lags], samples[:, rows - lags :], np.zeros((count, 1, n))], axis=1)
    added_and_dropped = ends.take(places.among_ends, axis=1).reshape(count, 2 * lags, size)
    corrections = np.concatenate([added_and_dropped, explained], axis=1)
    signs = np.where(np.arange(corrections.shape[1]) < lags, 1.0, -1.0)  # only the added periods count positively
    moments = corrections.mT @ (corrections * signs[:, None])  # added′·added − dropped′·dropped − E′E
    moments += first_blocks.reshape(count, -1).take(places.in_first_blocks, axis=1)
    return moments


def _moments_with_current(samples: FloatArray, lags: int) -> FloatArray:
    """Return the sums over t of [y(t−p) … y(t)]′·y(t) in each of the `samples`, as (batch, n·(p + 1), n).

    These are the blocks of Z′Z that pair each lag with y(t), from which `lag_moments` builds the others. Rows
    [y(t−p) … y(t)] whose dates are p + 1 apart lie end to end in memory. So each of the p + 1 such sets of rows is a
    mere view of the samples, and nothing is copied.
    """
    count, rows, n = samples.shape
    size = n * (lags + 1)
    flat = samples.reshape(count, -1)
    moments = np.zeros((count, size, n))
    for first_row in range(lags + 1):
        window_count = (rows - first_row) // (lags + 1)
        windows = flat[:, first_row * n :][:, : window_count * size].reshape(count, -1, size)
        moments += windows.mT @ windows[..., -n:]
    return moments


class _Places(NamedTuple):
    """The indices by which `lag_moments` assembles Z′Z. They depend only on n and p."""

    in_first_blocks: IntArray
    """For each cell of Z′Z, the cell of the flattened `_moments_with_current` that it repeats."""
    among_ends: IntArray
    """(2p, p + 1): for each added and then each dropped period, and each lag, a row among the sample's first p and last
    p rows. It is −1, a row of zeros, where that lag needs no correction."""


@lru_cache(4)
def _places(n: int, lags: int) -> _Places:
    """Return the indices by which `lag_moments` assembles Z′Z for n variables and so many lags.

    The block of Z′Z for the lags i ≤ j is that for the lags 0 and j − i, with i periods added at the start of the
    sample and i dropped at its end. `in_first_blocks` says which of the moments of [y(t−p) … y(t)] with y(t) each cell
    repeats. `among_ends` says which of the sample's first p and last p rows are added and dropped, with −1 for none.
    """
    lag, variable = np.divmod(np.arange(n * (lags + 1)), n)  # of each column of Z
    # Above the diagonal, a cell pairs its row's variable with its column's, which is (column's lag − row's lag) older.
    block = lags - lag + lag[:, None]  # the place of that lag difference in [y(t−p) … y(t)]
    above_diagonal = variable[:, None] + (block * n + variable) * n
    in_first_blocks = np.where(lag >= lag[:, None], above_diagonal, above_diagonal.T)

    # Z's row t = 1 … p takes its value at each lag from this row of the sample. Rows below p precede period 1.
    row = lags + np.arange(lags)[:, None] - np.arange(lags + 1)
    added = np.where(row < lags, row, -1)
    dropped = np.where(row < lags, lags + row, -1)  # the same, T periods later, among the last p rows
    return _Places(in_first_blocks, np.vstack([added, dropped]))
