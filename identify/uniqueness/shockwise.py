"""Shocks that are globally identified by the rank condition of Rubio-Ramírez, Waggoner and Zha (2010).

Any other structure with the same Σ as the impact matrix P is P·Q for an orthogonal Q. A homogeneous restriction on
shock j is linear in the j-th column of Q: it says c·q_j = 0. If those restrictions, with orthogonality to the shocks
that are already pinned down, have rank n − 1, the column can only be ±e_j. It is the rank that is taken, exactly, and
not the number of restrictions. Restrictions of other kinds are relaxed, which can only add structures, so a proof stays
a proof.
"""

from ..algebra.fields import Echelon, Matrix, Scalar
from ..assumptions.registry import assumptions_of
from ..local.point import Point


def unique_shocks(point: Point) -> set[int]:
    """The shocks whose column of P is proved, at a generic point, to be the same up to sign in every structure.

    For each column of Q, the set of shocks that it may be non-zero for is kept, and is narrowed by two rules until
    nothing changes. A column lies in the null space of its own restrictions. And if k columns are confined to k shocks,
    they fill that subspace, so the other columns are zero there. A shock is unique when its set holds only itself.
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
            null_vector = Echelon(zeros[j] * field.unit_columns(shocks, n), field).random_kernel_vector()
            # A random null vector is non-zero for every shock that any null vector is.
            subspace = {shocks[k] for k in null_vector}
            mixtures[j] = subspace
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
