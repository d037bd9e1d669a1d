"""The cone of vectors x with S·x ≥ 0: whether it is empty, what its edges are, and how far it goes in a direction.

The signs on one shock confine its column of the rotation to such a cone, with one unit row of S for each sign. A
response is linear in that column, so its bounds are the furthest that a unit vector of the cone goes in two opposite
directions. The rows are (sign, d), where d is the dimension that the shock's zeros leave.
"""

from math import comb

import numpy as np

from ...batches import FloatArray, IntArray
from .projections import nonnegative_weights
from .rows import ROUNDING, unit_rows

_MOST_EDGES = 1_000_000  # a cone that could have more is left to a search; also the most values held at once
_THROUGH_THE_ORIGIN = 1e-12  # the largest offset of a facet that passes through zero
_SLACK = 1e-8  # a product of two unit vectors that is smaller than this counts as zero


def conflicting(rows: FloatArray) -> IntArray:
    """Return the positions of some rows that no x can make positive together, or an empty array if all can be.

    By Gordan's theorem, S·x > 0 has no solution just where some weighted mean of the rows is zero. Such a conflict
    proves that the identified set is empty.
    """
    if not rows.size:
        return np.zeros(0, dtype=int)
    columns = np.vstack([rows.T, np.ones(len(rows))])
    target = np.eye(len(columns))[-1:]  # a mean of zero, from weights that sum to 1
    (weights,) = nonnegative_weights(columns, target)
    is_reached = np.linalg.norm(columns @ weights - target) < ROUNDING
    return np.flatnonzero((weights > ROUNDING) & is_reached)


def generators(rows: FloatArray) -> FloatArray | None:
    """Return unit vectors (count, d) whose positive sums fill the cone: its edges, and both ways along any line in it.

    The exact bounds of the responses are computed from them. The result is None if there may be too many edges, or if
    they can't be found reliably.
    """
    left, singular_values, right = np.linalg.svd(rows)
    rank = int((singular_values > ROUNDING).sum())
    whitened_rows = unit_rows(left[:, :rank])  # in these coordinates a narrow cone is an ordinary one
    whitened_edges = _edges(whitened_rows)
    if whitened_edges is None:
        return None
    edges = unit_rows(whitened_edges / singular_values[:rank] @ right[:rank])
    lines = right[rank:]  # the directions that no row restricts
    return np.vstack([edges, lines, -lines])


def furthest(rows: FloatArray, cone_generators: FloatArray, directions: FloatArray) -> FloatArray:
    """Return for each of the `directions` c the unit vector x of the cone that maximises c·x, as (direction, d).

    If some of the cone lies ahead, with c·x > 0, then x is along the projection of c on the cone. That is c + S′w, for
    the w ≥ 0 that make it shortest. Otherwise the projection is zero, and x is the best of the `cone_generators`.
    """
    directions = unit_rows(directions)
    best = np.empty_like(directions)
    is_ahead = np.empty(len(directions), dtype=bool)
    batch_size = 1 + _MOST_EDGES // len(cone_generators)
    for first in range(0, len(directions), batch_size):
        batch = slice(first, first + batch_size)
        values = directions[batch] @ cone_generators.T
        best[batch] = cone_generators[values.argmax(axis=1)]
        is_ahead[batch] = values.max(axis=1) > _SLACK
    weights = nonnegative_weights(rows.T, -directions[is_ahead])
    best[is_ahead] = unit_rows(directions[is_ahead] + weights @ rows)
    return best


def _edges(rows: FloatArray) -> FloatArray | None:
    """Return the edges (count, d) of a cone whose rows have full column rank d, and which so holds no line.

    They are the inward normals of the facets through zero, of the convex hull of zero and the rows. The result is None
    if there may be too many, or if those that Qhull gives are not in the cone or don't span it.
    """
    from scipy.spatial import ConvexHull, QhullError

    d = rows.shape[1]
    if _most_edges(len(rows), d) > _MOST_EDGES:
        rows = _without_redundant_rows(rows)
    if len(rows) == d or d == 1:
        return np.linalg.inv(rows[:d]).T
    if _most_edges(len(rows), d) > _MOST_EDGES:
        return None
    try:
        facets = ConvexHull(np.vstack([rows, np.zeros(d)])).equations  # each is an outward normal, and then an offset
    except QhullError:
        return None
    edges = -facets[np.abs(facets[:, -1]) < _THROUGH_THE_ORIGIN, :-1]
    if (edges @ rows.T < -_SLACK).any() or np.linalg.matrix_rank(edges) < d:
        return None
    return edges


def _most_edges(row_count: int, d: int) -> int:
    """Return a bound on the number of edges of a cone with so many rows in d dimensions (the upper bound theorem).

    It is used to avoid listing the edges of a cone that may have too many.
    """
    if d <= 1:
        return 1
    return 2 * comb(row_count - d // 2, (d - 1) // 2)


def _without_redundant_rows(rows: FloatArray) -> FloatArray:
    """Return the rows without those that are positive sums of others, and so cut nothing off the cone."""
    for k in reversed(range(len(rows))):
        others = np.delete(rows, k, axis=0)
        nearest = nonnegative_weights(others.T, rows[k : k + 1]) @ others
        if np.linalg.norm(nearest - rows[k]) < ROUNDING:
            rows = others
    return rows
