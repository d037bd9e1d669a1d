"""Identification seen from the rotations, for models whose restrictions are homogeneous and each on one shock.

Every structure with the same Σ as the impact matrix P is P·Q for an orthogonal Q. Such a restriction on shock j says
that c·q_j = 0, for a row c and the j-th column q_j of Q (Rubio-Ramírez, Waggoner and Zha 2010). For example, a zero
impact of shock j on variable i has row i of P as its c.

Near P, Q = I + W with W skew-symmetric, and P itself meets the restrictions. So the flat directions, which keep Σ and
the restrictions, are the W with c·w_j = 0 for every restriction, where w_j is column j of W. That system has one
equation for each restriction, and an unknown W[i, j] = −W[j, i] for each pair i < j of shocks. It is far smaller than
the Jacobian of Σ where the restrictions are few, as they are under signs.

A shock is locally identified if w_j = 0 in every flat direction. All ranks are taken at one random value of the
parameters, in the exact arithmetic of a `Field`.
"""

from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import combinations

from ...model import Expression
from ...model.quantities import quantity_of
from ...model.rotation_form import shock_of
from ..algebra.fields import Echelon, Field, Matrix, Scalar, SparseVector, is_zero
from ..assumptions.registry import assumptions_of
from ..assumptions.response_restrictions import RotatedQuantities
from .point import Point

Pair = tuple[int, int]
"""Two shocks i < j, which stand for the unknown W[i, j]."""


class FreeRotations:
    """The flat directions at one point: the skew-symmetric W that meet c·w_j = 0 for each restriction."""

    def __init__(self, rows: Sequence[Sequence[Sequence[Scalar]]], field: Field) -> None:
        """`rows[j]` holds the rows c of the restrictions on shock j, each of length n."""
        self.rows = rows
        self.field = field
        self.n = len(rows)
        self._restriction_count = sum(map(len, rows))

    @cached_property
    def counts(self) -> list[int]:
        """For each shock, how many of the restrictions on it are independent: the rank of its rows c.

        The sampler of rotations under signs orders the shocks by these counts.
        """
        return [self._rank_on_shock(j, range(self.n)) for j in range(self.n)]

    @property
    def rank(self) -> int:
        """The rank of the system c·w_j = 0: how many of the n(n − 1)/2 directions of rotation the restrictions stop."""
        return self._echelon.rank

    @property
    def nullity(self) -> int:
        """In how many independent directions the structure can be rotated: 0 if it is locally identified.

        It is the n(n − 1)/2 unknowns of W less the rank of the system c·w_j = 0, and so the number of restrictions that
        the model lacks.
        """
        return _pair_count(self.n) - self.rank

    def dimension(self, shock: int) -> int:
        """In how many directions one shock's column of P can move: 0 if it is identified, and at most n − 1.

        It is the dimension of the set of its columns w of W, over all flat W. That column has n − 1 unknowns, one for
        each other shock. An unknown that appears in no restriction is free, and counts 1. The other unknowns count the
        rank of the matrix of their values in several random flat W, which has a row for each unknown from `_samples`.
        """
        pairs = [(min(i, shock), max(i, shock)) for i in range(self.n) if i != shock]
        samples = [self._samples[pair] for pair in pairs if pair in self._samples]
        unrestricted_count = len(pairs) - len(samples)
        if not samples or not samples[0]:  # no unknown is restricted, or the restricted ones can't move
            return unrestricted_count
        return unrestricted_count + self.field.rank(self.field.matrix(samples))

    def dimension_of_shocks(self, shocks: Collection[int]) -> int:
        """In how many directions these shocks' columns of P can move: the restrictions that they still lack.

        It is the number of all flat directions, less those that only mix the other shocks with each other.
        """
        others = [j for j in range(self.n) if j not in shocks]
        directions_among_others = _pair_count(len(others)) - self._rank_among(others)
        return self.nullity - directions_among_others

    def random_direction(self) -> Matrix:
        """A random flat W, n × n. It is non-zero in every cell in which any flat W is.

        So this one W shows all the shocks that are not identified. An unknown that appears in no restriction takes any
        value.
        """
        kernel_vector = self._echelon.random_kernel_vector()
        zero = self.field.number(0)
        # Entry k of the kernel vector is the unknown for the k-th pair of `_columns`; a missing entry is zero.
        restricted: dict[Pair, Scalar] = {pair: kernel_vector.get(k, zero) for k, pair in enumerate(self._columns)}
        W = self.field.zeros(self.n, self.n)
        for i, j in combinations(range(self.n), 2):
            step = restricted[i, j] if (i, j) in restricted else self.field.random()
            W[i, j] = step
            W[j, i] = -step
        return W

    def is_sequential(self, order: Sequence[int]) -> bool:
        """Whether the columns of Q can be chosen one at a time in this order, with no choice blocking a later one.

        Once the earlier columns are fixed, a shock can still rotate with each later shock. Its own restrictions remove
        r_j of those directions, where r_j is their rank on the later shocks' entries of c. The choices thus have
        n(n − 1)/2 − Σ r_j directions in all, and the whole system has n(n − 1)/2 − `rank`. The order works if the two
        agree, that is if Σ r_j = `rank`. The sampler of rotations under signs needs such an order.
        """
        ranks = (self._rank_on_shock(shock, order[position + 1 :]) for position, shock in enumerate(order))
        return sum(ranks) == self.rank

    def sequential_order(self) -> tuple[int, ...] | None:
        """An order in which the columns of Q can be drawn one at a time under the zeros; None if none is found.

        The order is built greedily, trying the most restricted shocks first. Of the shocks still waiting, one can go
        next if

            rank among all the waiting = rank of its own restrictions on the later shocks + rank among the later shocks,

        where a rank "among" shocks is that of the restrictions on the rotations that mix only them. The later shocks'
        restrictions can then be met whichever column this shock takes.
        """
        waiting = sorted(range(self.n), key=lambda j: -self.counts[j])
        waiting_rank = self.rank
        order = []
        while waiting:
            for shock in waiting:
                later = [j for j in waiting if j != shock]
                later_rank = self._rank_among(later)
                if self._rank_on_shock(shock, later) + later_rank == waiting_rank:
                    break
            else:
                return None
            order.append(shock)
            waiting = later
            waiting_rank = later_rank
        return tuple(order)

    @cached_property
    def _columns(self) -> dict[Pair, SparseVector]:
        """The system c·w_j = 0 by columns: for each unknown that some restriction holds, its weight in each of them.

        Only W[i, j] with i < j is an unknown, so a weight on a cell below the diagonal changes its sign.
        """
        columns: dict[Pair, SparseVector] = {}
        restrictions = ((j, row) for j, rows in enumerate(self.rows) for row in rows)
        for position, (j, row) in enumerate(restrictions):
            for i, weight in enumerate(row):
                if i == j or is_zero(weight):
                    continue
                if i < j:
                    columns.setdefault((i, j), {})[position] = weight
                else:
                    columns.setdefault((j, i), {})[position] = -weight
        return columns

    @cached_property
    def _echelon(self) -> Echelon:
        """The echelon form of the system c·w_j = 0, which gives its rank and its kernel, the flat directions.

        It has a column for each unknown W[i, j] that appears in some restriction, in the order of `_columns`.
        """
        return Echelon(self.field.from_columns(list(self._columns.values()), self._restriction_count), self.field)

    @cached_property
    def _samples(self) -> dict[Pair, list[Scalar]]:
        """For each unknown W[i, j] that appears in some restriction, its value in several random flat directions.

        `dimension` takes the rank of these to see how freely one shock can move. One column of W has n − 1 unknowns, so
        n − 1 directions are enough.
        """
        sample_size = min(len(self._echelon.dependent), self.n - 1)
        directions = [self._echelon.random_kernel_vector() for _ in range(sample_size)]
        zero = self.field.number(0)
        return {pair: [direction.get(k, zero) for direction in directions] for k, pair in enumerate(self._columns)}

    def _rank_among(self, shocks: Collection[int]) -> int:
        """The rank of all the restrictions on the rotations that mix only these shocks.

        The number of pairs of these shocks, less this rank, is the number of flat directions that move no other shock.
        """
        members = set(shocks)
        columns = [column for pair, column in self._columns.items() if members.issuperset(pair)]
        if not columns:
            return 0
        return self.field.rank(self.field.from_columns(columns, self._restriction_count))

    def _rank_on_shock(self, shock: int, others: Collection[int]) -> int:
        """The rank of one shock's restrictions on its rotations with the `others`: that of its rows c, cut to `others`.

        It is how many directions they take from that shock's column, when it may be mixed only with the `others`.
        """
        rows = [[row[i] for i in others] for row in self.rows[shock]]
        if not rows or not others:
            return 0
        return self.field.rank(self.field.matrix(rows))


def rotations_at(point: Point, zeros: Sequence[Expression]) -> FreeRotations:
    """The small rotations of a point's impact matrix that keep its model's restrictions.

    `zeros` are the restrictions on cells and responses, each as a linear form in one shock's quantities, such as its
    impacts. Each is turned into its row c. An assumption that adds moments, such as external instruments, gives its own
    rows.
    """
    structure = point.structure
    field = point.field
    rotated = RotatedQuantities(point)
    rows: list[list[list[Scalar]]] = [[] for _ in range(structure.n)]
    for zero in zeros:
        terms = []
        for (name,), weight in zero.numerator.items():
            quantity = quantity_of(name)
            assert quantity is not None
            terms.append((quantity, field.number(weight)))
            shock = shock_of(quantity)  # the same for every term
        rows[shock].append(rotated.row_of(terms))
    for assumption in assumptions_of(structure):
        if assumption.adds_moments:
            for shock, row in assumption.rotation_zeros(point):
                rows[shock].append(row)
    return FreeRotations(rows, field)


def _pair_count(shock_count: int) -> int:
    """The number of independent rotations among so many shocks."""
    return shock_count * (shock_count - 1) // 2
