"""The unit vectors x with S·x ≥ 0: whether there are any, and which goes furthest in a given direction."""

from math import comb

import numpy as np

from ...batches import FloatArray, IntArray
from .projections import nonnegative_weights
from .rows import ROUNDING, unit_rows

_MOST_RAYS = 1_000_000  # that a cone could have, by the upper bound theorem


def conflicting(rows: FloatArray) -> IntArray:
    """Unit rows that have zero for a mean, and so leave no room (Gordan's theorem); or none."""
    if not rows.size:
        return np.zeros(0, dtype=int)
    columns = np.vstack([rows.T, np.ones(len(rows))])
    target = np.eye(len(columns))[-1:]  # a mean of zero, from weights that sum to 1
    (weights,) = nonnegative_weights(columns, target)
    is_reached = np.linalg.norm(columns @ weights - target) < ROUNDING
    return np.flatnonzero((weights > ROUNDING) & is_reached)


def generators(rows: FloatArray) -> FloatArray | None:
    """Unit vectors whose sums fill the cone: its edges, and both ways along any lines in it.

    It is None if there may be too many edges, or if those that Qhull gives are not in the cone or don't span it.
    """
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
        if (edges @ white.T < -1e-8).any() or np.linalg.matrix_rank(edges) < rank:
            return None
    return np.vstack([unit_rows(edges / values[:rank] @ right[:rank]), right[rank:], -right[rank:]])


def furthest(rows: FloatArray, spanning: FloatArray, directions: FloatArray) -> FloatArray:
    """It is along the direction's projection on the cone. Where that is zero, it is one of the `spanning` vectors."""
    directions = unit_rows(directions)
    found, is_ahead = np.empty_like(directions), np.empty(len(directions), dtype=bool)
    for first in range(0, len(directions), size := 1 + _MOST_RAYS // len(spanning)):
        values, part = directions[first : first + size] @ spanning.T, slice(first, first + size)
        found[part], is_ahead[part] = spanning[values.argmax(axis=1)], values.max(axis=1) > 1e-8
    pushes = nonnegative_weights(rows.T, -directions[is_ahead])
    found[is_ahead] = unit_rows(directions[is_ahead] + pushes @ rows)
    return found


def _most_rays(count: int, rank: int) -> int:
    return 2 * comb(count - rank // 2, (rank - 1) // 2) if rank > 1 else 1


def _needed(rows: FloatArray) -> FloatArray:
    """Without the rows that are sums of others with positive weights, and so cut nothing off the cone."""
    for k in reversed(range(len(rows))):
        others = np.delete(rows, k, axis=0)
        nearest = nonnegative_weights(others.T, rows[k : k + 1]) @ others
        if np.linalg.norm(nearest - rows[k]) < ROUNDING:
            rows = others
    return rows
