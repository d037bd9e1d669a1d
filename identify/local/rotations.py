"""Identification seen from the rotations, for models whose restrictions are homogeneous and each on one shock.

Every structure with the same Σ as P is P·Q for an orthogonal Q, and such a restriction on shock j says that c·q_j = 0
for a row c (Rubio-Ramírez, Waggoner and Zha 2010). Near P, Q = I + W with W skew-symmetric. So the flat directions
are the W with c·w_j = 0 for every restriction: a system with one equation for each restriction. That is far smaller
than the Jacobian of Σ where the restrictions are few, as they are under signs.
"""

from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import combinations

from ...model import Expression
from ...model.quantities import Quantity, quantity_of
from ...model.rotation_form import shock_of
from ..algebra.fields import Echelon, Field, Matrix, Scalar, SparseVector, is_zero
from .point import Point

Pair = tuple[int, int]


class Rotations:
    """The flat directions at one point. The unknowns are W[i, j] = −W[j, i] for the pairs i < j of shocks."""

    def __init__(self, rows: Sequence[Sequence[Sequence[Scalar]]], field: Field) -> None:
        """`rows[j]` holds the rows c of shock j."""
        self.rows, self.field, self.n = rows, field, len(rows)

    @cached_property
    def counts(self) -> list[int]:
        """How many of each shock's own restrictions are independent."""
        return [self._rank_within(j, range(self.n)) for j in range(self.n)]

    @property
    def rank(self) -> int:
        """How many of all the restrictions are independent."""
        return self._echelon.rank

    @property
    def nullity(self) -> int:
        """In how many directions the structure can be rotated."""
        return self.n * (self.n - 1) // 2 - self.rank

    def dimension(self, shock: int) -> int:
        """In how many directions one shock's column can move."""
        tied = [self._sample[pair] for pair in self._pairs_of(shock) if pair in self._sample]
        untouched = self.n - 1 - len(tied)
        return untouched + (self.field.rank(self.field.matrix(tied)) if tied and tied[0] else 0)

    def joint_dimension(self, shocks: Collection[int]) -> int:
        """In how many directions these shocks' columns can move: all, less those that leave them still."""
        others = [j for j in range(self.n) if j not in shocks]
        return self.nullity - (len(others) * (len(others) - 1) // 2 - self._rank_among(others))

    def random_direction(self) -> Matrix:
        """A flat W that moves every cell that any flat W moves."""
        steps = self._echelon.random_kernel_vector()
        tied: dict[Pair, Scalar] = {pair: steps.get(k, self.field.number(0)) for k, pair in enumerate(self._columns)}
        W = self.field.zeros(self.n, self.n)
        for i, j in combinations(range(self.n), 2):
            step = tied[i, j] if (i, j) in tied else self.field.random()
            W[i, j], W[j, i] = step, -step
        return W

    def is_sequential(self, order: Sequence[int]) -> bool:
        """Whether each column in turn can be chosen freely where its restrictions and the earlier columns leave it.

        That is so if the freedom which those choices add up to is all the freedom that there is.
        """
        return sum(self._rank_within(shock, order[place + 1 :]) for place, shock in enumerate(order)) == self.rank

    def sequential_order(self) -> tuple[int, ...] | None:
        """An order that `is_sequential`.

        A shock can go first if, once its column is fixed, the other shocks' restrictions lose none of their rank.
        Then they can be met whichever column it has. It is None if at some step no shock can go first.
        """
        waiting = sorted(range(self.n), key=lambda j: -self.counts[j])
        order, rank = [], self.rank
        while waiting:
            for shock in waiting:
                later = [j for j in waiting if j != shock]
                later_rank = self._rank_among(later)
                if self._rank_within(shock, later) + later_rank == rank:
                    break
            else:
                return None
            order.append(shock)
            waiting, rank = later, later_rank
        return tuple(order)

    @cached_property
    def _columns(self) -> dict[Pair, SparseVector]:
        """For each unknown that any restriction holds, its weight in each restriction."""
        columns: dict[Pair, SparseVector] = {}
        every_row = ((j, row) for j, rows in enumerate(self.rows) for row in rows)
        for place, (j, row) in enumerate(every_row):
            for i, weight in enumerate(row):
                if i != j and not is_zero(weight):
                    columns.setdefault((min(i, j), max(i, j)), {})[place] = weight if i < j else -weight
        return columns

    @cached_property
    def _echelon(self) -> Echelon:
        return Echelon(self.field.from_columns(list(self._columns.values()), sum(map(len, self.rows))), self.field)

    @cached_property
    def _sample(self) -> dict[Pair, list[Scalar]]:
        """Those unknowns in random flat directions, of which there are enough to span any one column's moves."""
        count = min(len(self._echelon.dependent), self.n - 1)
        directions = [self._echelon.random_kernel_vector() for _ in range(count)]
        zero = self.field.number(0)
        return {pair: [steps.get(k, zero) for steps in directions] for k, pair in enumerate(self._columns)}

    def _pairs_of(self, shock: int) -> list[Pair]:
        return [(min(i, shock), max(i, shock)) for i in range(self.n) if i != shock]

    def _rank_among(self, shocks: Collection[int]) -> int:
        """The rank of the restrictions on the rotations that mix only these shocks."""
        members = set(shocks)
        columns = [column for pair, column in self._columns.items() if members.issuperset(pair)]
        return self.field.rank(self.field.from_columns(columns, sum(map(len, self.rows)))) if columns else 0

    def _rank_within(self, shock: int, others: Collection[int]) -> int:
        """The rank of one shock's restrictions on its rotations with these others."""
        rows = [[row[i] for i in others] for row in self.rows[shock]]
        return self.field.rank(self.field.matrix(rows)) if rows and others else 0


def rotations_at(point: Point, zeros: Sequence[Expression]) -> Rotations:
    """For the zeros of a `RotationForm`, and those of the model's instruments."""
    structure, field, n = point.structure, point.field, point.structure.n
    tables: dict[str, list[list[Scalar]]] = {}
    rows: list[list[list[Scalar]]] = [[] for _ in range(n)]
    for zero in zeros:
        row = [field.number(0)] * n
        for (name,), weight in zero.numerator.items():
            quantity, factor = quantity_of(name), field.number(weight)
            assert quantity is not None
            if quantity.factor not in tables:
                tables[quantity.factor] = _by_shock(point, quantity).tolist()
            values = tables[quantity.factor][quantity.row if quantity.side == "P" else quantity.column]
            row = [total + factor * value for total, value in zip(row, values)]
            shock = shock_of(quantity)
        rows[shock].append(row)
    for instrument in structure.instruments:
        relevance = [field.random() if j in instrument.shocks else field.number(0) for j in range(n)]
        for j in set(range(n)) - set(instrument.shocks):
            rows[j].append(relevance)
    return Rotations(rows, field)


def _by_shock(point: Point, quantity: Quantity) -> Matrix:
    """The matrix that the quantity is a cell of, transposed if need be so that its columns are the shocks."""
    matrix = point.impact if quantity.side == "P" else point.inverse.transpose()
    if not quantity.uses_lags:
        return matrix
    assert point.reduced is not None
    factor = point.reduced.factor(quantity)
    return (factor if quantity.side == "P" else factor.transpose()) * matrix
