"""Shocks that are globally identified by the rank condition of Rubio-Ramírez, Waggoner and Zha (2010).

Any other structure with the same Σ is P·Q for an orthogonal Q. A homogeneous restriction on one shock is
linear in that column of Q. If those restrictions, with orthogonality to the shocks already pinned, have
rank n − 1, the column can only be ±e_j. It is the rank that is taken, exactly, and not their number.
Restrictions of other kinds are relaxed, which can only add structures, so a proof stays a proof.
"""

from collections.abc import Sequence

from ...model import Expression
from ...model.quantities import by_factor
from ..algebra.fields import Echelon, Matrix, Scalar, SparseVector, accumulate, kernel_basis
from ..assumptions.response_restrictions import terms_of
from ..local.point import Point


def unique_shocks(point: Point) -> set[int]:
    n, field = point.structure.n, point.field
    conditions = [field.matrix(rows, n) for rows in zero_rows(point)]
    reach = [set(range(n)) for _ in range(n)]  # the shocks that each column of Q may still mix
    if (regimes := point.structure.regimes) and not point.structure.changing:
        # A shock with its own variances is a column of P, and one that meets its conditions.
        for j, own in enumerate(matrix.transpose().tolist() for matrix in conditions):
            fitting = {k for k in point.structure.volatile if not any(entry != 0 for entry in own[k])}
            reach[j] = set(regimes.constant) if j in regimes.constant else fitting
    order, before = sorted(range(n), key=lambda j: -conditions[j].nrows()), None
    while before != reach:
        before = [set(own) for own in reach]
        for j in (j for j in order if len(reach[j]) > 1):
            places = sorted(reach[j])
            inside = conditions[j] * field.from_columns([{k: 1} for k in places], n)
            reach[j] = {places[k] for k in Echelon(inside, field).random_kernel_vector()}
            # Shocks that fill a subspace between them leave none of it to the others.
            if sum(own <= reach[j] for own in reach) == len(reach[j]):
                reach = [own if own <= reach[j] else own - reach[j] for own in reach]
    return {j for j in range(n) if reach[j] == {j}}


def zero_rows(point: Point) -> list[list[list[Scalar]]]:
    """For each shock j, rows c with c·q_j = 0 in every structure."""
    structure, field, n = point.structure, point.field, point.structure.n
    free, dual = set(structure.parameters), point.impact.inv().transpose()
    rows: list[list[list[Scalar]]] = [[] for _ in range(n)]
    # Where a row of A is fixed, that row of B = A·P is a known combination of the impacts.
    fixed = [i for i in range(n) if not any(cell.names & free for cell in structure.A[i])]
    B = point.B.tolist()
    known = field.matrix([B[i] for i in fixed], n)
    # Where an equation has one shock, its row of A is a multiple of that shock's row of P⁻¹.
    supports = [[j for j, cell in enumerate(row) if cell] for row in structure.B]
    owner = {i: support[0] for i, support in enumerate(supports) if len(support) == 1}
    for j in range(n):
        rows[j] += (_annihilator(point, [structure.B[i][j] for i in fixed]) * known).tolist()
    for i, j in owner.items():
        rows[j] += (_annihilator(point, structure.A[i]) * dual).tolist()
    # An instrument is uncorrelated with the other shocks.
    for instrument in structure.instruments:
        relevance = [field.random() if j in instrument.shocks else 0 for j in range(n)]
        for j in set(range(n)) - set(instrument.shocks):
            rows[j].append(relevance)
    if point.reduced is None:
        return rows
    lines = {}
    for own in by_factor(structure.quantities).values():
        factor = point.reduced.factor(own)
        lines[own.factor] = (factor * point.impact if own.side == "P" else factor.transpose() * dual).tolist()
    for constraint in structure.constraints:
        terms = terms_of(constraint, field)
        places = {(own.side, own.column if own.side == "P" else own.row) for own, _ in terms}
        side, place = min(places)
        shock = owner.get(place) if side == "A" else place
        if len(terms) == len(constraint.numerator) and len(places) == 1 and shock is not None:
            weighted = [[w * x for x in lines[own.factor][own.row if side == "P" else own.column]] for own, w in terms]
            rows[shock].append([sum(column) for column in zip(*weighted)])
    return rows


def _annihilator(point: Point, cells: Sequence[Expression]) -> Matrix:
    """Rows z with z·cells = 0 whatever the parameters."""
    free, terms = set(point.structure.parameters), dict[object, int]()
    columns: list[SparseVector] = []
    for cell in cells:
        columns.append({})
        for term, coefficient in cell.numerator.items():
            key = (tuple(name for name in term if name in free), frozenset(cell.denominator.items()))
            value = point.field.number(coefficient)
            for name in term:
                value *= 1 if name in free else point.values[name]
            accumulate(columns[-1], [(terms.setdefault(key, len(terms)), value)])
    return kernel_basis(point.field.from_columns(columns, len(terms)), point.field).transpose()
