"""Multivariate least squares that names the series at fault when it can't be done."""

from collections.abc import Sequence

import numpy as np

from ...model import DataError
from ..batches import FloatArray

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
