"""The unit vectors x with S·x ≥ 0: whether there are any, and which goes furthest in a given direction."""

from math import comb

import numpy as np

from ..batches import FloatArray, IntArray
from .rows import ROUNDING, unit_rows

_MOST_RAYS = 1_000_000  # that a cone could have, by the upper bound theorem


def conflicting(rows: FloatArray) -> IntArray:
    """Unit rows that have zero for a mean, and so leave no room (Gordan's theorem); or none."""
    from scipy.optimize import nnls

    if not rows.size:
        return np.zeros(0, dtype=int)
    weights, left = nnls(np.vstack([rows.T, np.ones(len(rows))]), np.eye(rows.shape[1] + 1)[-1], maxiter=30 * len(rows))
    return np.flatnonzero((weights > ROUNDING) & (left < ROUNDING))


def generators(rows: FloatArray) -> FloatArray | None:
    """Unit vectors whose sums fill the cone: its edges, and both ways along any lines in it. None if too many."""
    from scipy.spatial import ConvexHull, QhullError

    left, values, right = np.linalg.svd(rows)
    rank = int((values > ROUNDING).sum())
    white = unit_rows(left[:, :rank])  # in these coordinates a narrow cone is an ordinary one
    white = _needed(white) if _most_rays(len(white), rank) > _MOST_RAYS else white
    if len(white) == rank or rank == 1:
        edges = np.linalg.inv(white[:rank]).T
    elif _most_rays(len(white), rank) > _MOST_RAYS:
        return None
    else:
        try:
            facets = ConvexHull(np.vstack([white, np.zeros(rank)])).equations
        except QhullError:
            return None
        edges = -facets[np.abs(facets[:, -1]) < 1e-12, :-1]
    return np.vstack([unit_rows(edges / values[:rank] @ right[:rank]), right[rank:], -right[rank:]])


def furthest(rows: FloatArray, spanning: FloatArray, directions: FloatArray) -> FloatArray:
    """It is along the direction's projection on the cone. Where that is zero, it is one of the `spanning` vectors."""
    from scipy.optimize import nnls

    directions, columns = unit_rows(directions), np.ascontiguousarray(rows.T)
    found, is_ahead = np.empty_like(directions), np.empty(len(directions), dtype=bool)
    for first in range(0, len(directions), size := 1 + _MOST_RAYS // len(spanning)):
        values, part = directions[first : first + size] @ spanning.T, slice(first, first + size)
        found[part], is_ahead[part] = spanning[values.argmax(axis=1)], values.max(axis=1) > 1e-8
    pushes = [nnls(columns, -own, maxiter=30 * len(rows))[0] if rows.size else own[:0] for own in directions[is_ahead]]
    found[is_ahead] = unit_rows(directions[is_ahead] + np.reshape(pushes, (is_ahead.sum(), len(rows))) @ rows)
    return found


def _most_rays(count: int, rank: int) -> int:
    return 2 * comb(count - rank // 2, (rank - 1) // 2) if rank > 1 else 1


def _needed(rows: FloatArray) -> FloatArray:
    from scipy.optimize import nnls

    for k in reversed(range(len(rows))):
        others = np.delete(rows, k, axis=0)
        rows = others if nnls(others.T, rows[k], maxiter=30 * len(rows))[1] < ROUNDING else rows
    return rows
