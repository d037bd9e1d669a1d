"""The cone of vectors x with S·x ≥ 0: whether it is empty, what its edges are, and how far it goes in a direction.

The signs on one shock confine its column of the rotation to such a cone. x holds the column's coordinates in the d
dimensions that the shock's zeros leave. S is `rows`, of shape (sign, d), with one unit row for each sign. An *edge* is
an extreme ray of the cone: a direction in which d − 1 independent signs hold as equalities. A response is a linear
function c·x, so its bounds come from the unit vectors of the cone that go furthest along c and along −c.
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

    By Gordan's theorem, S·x > 0 has no solution if and only if S′w = 0 for some weights w ≥ 0 that sum to 1.
    Non-negative least squares looks for such a w, and the rows with a positive weight are the conflict. A conflict
    proves that the identified set is empty.
    """
    if not rows.size:
        return np.zeros(0, dtype=int)
    columns = np.vstack([rows.T, np.ones(len(rows))])
    target = np.eye(len(columns))[-1:]  # (0, …, 0, 1), for S′w = 0 and Σw = 1
    (weights,) = nonnegative_weights(columns, target)
    is_reached = np.linalg.norm(columns @ weights - target) < ROUNDING
    return np.flatnonzero((weights > ROUNDING) & is_reached)


def generators(rows: FloatArray) -> FloatArray | None:
    """Return unit vectors (count, d) whose positive sums fill the cone: its edges, and both ways along any line in it.

    With the singular value decomposition S = U·D·V′, cut to the rank of S, the coordinates y = D·V′x turn the cone into
    U·y ≥ 0. The edges are found there, and mapped back by x = V·D⁻¹y. The null space of S adds the lines.

    The result is None if there may be too many edges, or if they can't be found reliably.
    """
    left, singular_values, right = np.linalg.svd(rows)
    rank = int((singular_values > ROUNDING).sum())
    whitened_rows = unit_rows(left[:, :rank])  # U has orthonormal columns, which widens a narrow cone
    whitened_edges = _edges(whitened_rows)
    if whitened_edges is None:
        return None
    edges = unit_rows(whitened_edges / singular_values[:rank] @ right[:rank])
    lines = right[rank:]  # the directions that no row restricts
    return np.vstack([edges, lines, -lines])


def furthest(rows: FloatArray, cone_generators: FloatArray, directions: FloatArray) -> FloatArray:
    """Return for each of the `directions` c the unit vector x of the cone that maximises c·x, as (direction, d).

    There are two cases. If c·x > 0 for one of the `cone_generators`, some of the cone lies *ahead*, and the best x
    points along the Euclidean projection of c on the cone. By Moreau's decomposition that projection is c + S′w, where
    w ≥ 0 minimises |c + S′w|. If c·x ≤ 0 on the whole cone, the best x is the generator with the largest c·x.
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
    """Return the edges (count, d) of the cone S·x ≥ 0, where S has full column rank d, so that the cone holds no line.

    Take the convex hull of the origin and the rows of S. A facet through the origin holds d − 1 independent rows, and
    has all other rows on its inner side. So its inward normal x has S·x ≥ 0 with d − 1 equalities, and is an edge.

    The result is None if there may be too many edges, or if Qhull's edges break a sign or span fewer than d dimensions.
    """
    from scipy.spatial import ConvexHull, QhullError

    d = rows.shape[1]
    if _most_edges(len(rows), d) > _MOST_EDGES:
        rows = _without_redundant_rows(rows)
    if len(rows) == d or d == 1:
        return np.linalg.inv(rows[:d]).T  # S·S⁻¹ = I, so the columns of S⁻¹ are the edges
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
