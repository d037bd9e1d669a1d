"""Shocks that are globally identified by the rank condition of Rubio-Ramírez, Waggoner and Zha (2010).

Any other structure with the same Σ as the impact matrix P is P·Q for an orthogonal Q. A homogeneous restriction on
shock j is linear in column q_j of Q: it says c·q_j = 0. For a zero impact on variable i, c is row i of P. If those
restrictions, with orthogonality to the shocks that are already pinned down, have rank n − 1, then q_j can only be ±e_j,
the unit vector that gives back P's own column. It is the rank that is taken, and not the number of restrictions.
Restrictions of other kinds are relaxed, which can only add structures, so a proof stays a proof.

The ranks are taken at a generic `point`: random parameters that meet the restrictions, in exact arithmetic.
"""

from ..algebra.fields import Echelon, Matrix, Scalar
from ..assumptions.registry import assumptions_of
from ..local.point import Point


def unique_shocks(point: Point) -> set[int]:
    """The shocks whose column of P is proved, at a generic point, to be the same up to sign in every structure.

    `mixtures[j]` holds the positions at which q_j may be non-zero: the shocks that another structure's shock j may be a
    mixture of. Two rules narrow these sets until nothing changes. First, q_j lies in the null space of its own
    restrictions. Second, if k columns of Q are confined to the same k positions, they span that subspace, so the other
    columns, being orthogonal to them, are zero there. Shock j is unique when its set is {j}.
    """
    n = point.structure.n
    field = point.field
    zeros = _zeros_by_shock(point)
    mixtures = [set(range(n)) for _ in range(n)]
    for assumption in assumptions_of(point.structure):
        if allowed := assumption.possible_mixtures(zeros):
            mixtures = [mixture & allowed_shocks for mixture, allowed_shocks in zip(mixtures, allowed)]

    most_restricted_first = sorted(range(n), key=lambda j: -zeros[j].nrows())
    previous = None
    while mixtures != previous:
        previous = list(mixtures)
        for j in most_restricted_first:
            if len(mixtures[j]) <= 1:
                continue
            shocks = sorted(mixtures[j])
            # The first rule: solve c·q_j = 0 in the positions `shocks` alone, whose columns `unit_columns` picks out.
            null_vector = Echelon(zeros[j] * field.unit_columns(shocks, n), field).random_kernel_vector()
            # A random null vector is non-zero for every shock that any null vector is.
            subspace = {shocks[k] for k in null_vector}
            mixtures[j] = subspace
            # The second rule. Between sets, <= means "is a subset of".
            columns_inside = sum(mixture <= subspace for mixture in mixtures)
            if columns_inside == len(subspace):
                mixtures = [mixture if mixture <= subspace else mixture - subspace for mixture in mixtures]
    return {j for j in range(n) if mixtures[j] == {j}}


def _zeros_by_shock(point: Point) -> list[Matrix]:
    """For each shock j, the matrix of n columns whose rows c have c·q_j = 0 in every structure, by any assumption.

    `unique_shocks` looks for q_j in the null space of that matrix.
    """
    n = point.structure.n
    rows: list[list[list[Scalar]]] = [[] for _ in range(n)]
    for assumption in assumptions_of(point.structure):
        for shock, row in assumption.rotation_zeros(point):
            rows[shock].append(row)
    return [point.field.matrix(shock_rows, n) for shock_rows in rows]
