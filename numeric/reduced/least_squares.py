"""Multivariate least squares: by QR, naming the series at fault when it can't be done; and the moments of a batch."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...model import DataError
from ..batches import FloatArray, IntArray

_COLLINEAR = 1e-7  # of a series' variation; data rounded to seven digits hide no more than that
_NOISE = 1e-13  # of its level


def triangular_factor(columns: FloatArray, names: Sequence[str]) -> FloatArray:
    """R of the QR decomposition, after checking that no column is a combination of earlier ones."""
    R = np.asarray(np.linalg.qr(columns, mode="r"))
    levels = np.sqrt((R**2).sum(axis=0))
    variation = np.sqrt(np.maximum(levels**2 - columns.sum(axis=0) ** 2 / len(columns), 0))
    faulty = np.abs(R.diagonal()) <= np.maximum(_COLLINEAR * variation, _NOISE * levels)
    if faulty.any():
        k = int(faulty.argmax())
        weights = np.abs(np.linalg.solve(R[:k, :k], R[:k, k])) * levels[:k] if k else np.zeros(0)
        partners = [name for name, weight in zip(names, weights) if weight > 1e-5 * levels[k]]
        if np.ptp(columns[:, k]) <= _NOISE * levels[k]:
            raise DataError(f"{names[k]} is constant in the sample, so the regressors are collinear. Drop it.")
        raise DataError(
            f"The series are collinear: {names[k]} is an exact linear combination of "
            f"{', '.join(partners[:8])}{', ...' if len(partners) > 8 else ''}. Drop one of them."
        )
    return R


def regress(
    regressors: FloatArray, targets: FloatArray, names: Sequence[str], leading: int = 0
) -> tuple[FloatArray, FloatArray]:
    """The coefficients (targets, regressors), and a root of (Z′Z)⁻¹.

    `names` are those of the regressors and then of the targets. The last `leading` regressors, the
    deterministic ones, are eliminated first, so that a fault is laid on a series and not on them.
    """
    k = regressors.shape[1]
    order = [*range(k - leading, k), *range(k - leading)]
    R = triangular_factor(np.hstack([regressors[:, order], targets]), [*(names[i] for i in order), *names[k:]])
    root = np.empty((k, k))
    root[order] = np.linalg.inv(R[:k, :k])
    return (root @ R[:k, k:]).T, root


def lag_moments(samples: FloatArray, lags: int, explained: FloatArray) -> FloatArray:
    """Z′Z for Z = [y(t) y(t−1) … y(t−p)] without forming Z, less the squares of the rows of `explained`.

    Each block is one in the first row of blocks, with a few periods added at the start and dropped at the end.
    """
    (count, rows, n), size = samples.shape, samples.shape[2] * (lags + 1)
    flat, first = samples.reshape(count, -1), np.zeros((count, size, n))
    for phase in range(lags + 1):  # rows of Z that are p + 1 apart lie side by side in memory, oldest lag first
        Z = flat[:, phase * n :][:, : (rows - phase) // (lags + 1) * size].reshape(count, -1, size)
        first += Z.mT @ Z[..., -n:]
    in_first, in_ends = _places(n, lags)
    ends = np.concatenate([samples[:, :lags], samples[:, rows - lags :], np.zeros((count, 1, n))], axis=1)
    edges = np.concatenate([ends.take(in_ends, axis=1).reshape(count, 2 * lags, size), explained], axis=1)
    moments = edges.mT @ (edges * np.where(np.arange(edges.shape[1]) < lags, 1.0, -1.0)[:, None])
    moments += first.reshape(count, -1).take(in_first, axis=1)
    return moments


@lru_cache(4)
def _places(n: int, lags: int) -> tuple[IntArray, IntArray]:
    """Of each cell in the first row of blocks; and of each lag of each added or dropped period among the ends."""
    lag, series = np.divmod(np.arange(n * (lags + 1)), n)
    above = series[:, None] + ((lags - lag + lag[:, None]) * n + series) * n
    row = lags + np.arange(lags)[:, None] - np.arange(lags + 1)
    in_ends = np.vstack([np.where(row < lags, first + row, -1) for first in (0, lags)])
    return np.where(lag >= lag[:, None], above, above.T), in_ends
