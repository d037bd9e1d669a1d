"""The order of shocks that can trade places.

Added moments can tell shocks apart without saying which is which. Within a group of such *exchangeable* shocks, the
columns of P fit equally well in any order. Each column is then given a *merit* for each place, and the order with the
largest sum of merits is chosen, which is a linear assignment problem. An *order* is an array whose entry j is the
column that moves to place j, and x is the vector of parameter_map.py.
"""

from dataclasses import dataclass
from itertools import chain, islice, permutations, product

import numpy as np

from ...batches import FloatArray, IntArray, inverse
from ..likelihood import impact_matrices
from .parameter_map import ParameterMap

_MOST_ORDERS = 120  # that are listed: all those of five shocks


@dataclass(frozen=True)
class Ordering:
    """The ways of reordering the exchangeable shocks of a model."""

    parameters: ParameterMap
    groups: tuple[tuple[int, ...], ...]
    """The shocks of each group can trade places with each other."""

    def variance_shares(self, x: FloatArray) -> FloatArray:
        """Merits (batch, place, column) for the usual rule: the column's share in the impact variance of variable j."""
        squares = impact_matrices(self.parameters.cells, x) ** 2
        return squares / squares.sum(axis=2, keepdims=True)

    def likeness(self, x: FloatArray, reference: FloatArray) -> FloatArray:
        """Merits (batch, place, column) for a draw: the column's squared cosine with shock j of the `reference` x."""
        cells = self.parameters.cells
        rotation = inverse(impact_matrices(cells, reference[None])) @ impact_matrices(cells, x)
        return rotation**2 / (rotation**2).sum(axis=1, keepdims=True)

    def with_greatest_merit(self, x: FloatArray, merits: FloatArray) -> FloatArray:
        """A batch of x, with each group in the order that has the largest sum of `merits` (batch, place, column)."""
        from scipy.optimize import linear_sum_assignment

        orders = self._unchanged_orders(len(x))
        for group in map(np.array, self.groups):
            group_merits = np.nan_to_num(merits[:, group[:, None], group])
            for order, member_merits in zip(orders, group_merits):
                _, chosen_columns = linear_sum_assignment(member_merits, maximize=True)
                order[group] = group[chosen_columns]
        return self._reordered(x, orders)

    def swapped(self, x: FloatArray, j: int, k: int) -> FloatArray:
        """A batch of x in which shocks j and k have traded places."""
        orders = self._unchanged_orders(len(x))
        orders[:, [j, k]] = k, j
        return self._reordered(x, orders)

    def all_orders(self, x: FloatArray) -> FloatArray:
        """A batch that holds one x (size,) in every order of its groups, up to a limit. The present order is first."""
        by_group = [islice(permutations(group), _MOST_ORDERS) for group in self.groups]
        choices = list(islice(product(*by_group), _MOST_ORDERS))
        places = list(chain.from_iterable(self.groups))
        orders = self._unchanged_orders(len(choices))
        for order, choice in zip(orders, choices):
            order[places] = list(chain.from_iterable(choice))
        return self._reordered(np.tile(x, (len(choices), 1)), orders)

    def _unchanged_orders(self, count: int) -> IntArray:
        """(count, n): orders that leave every shock in its place."""
        return np.tile(np.arange(self.parameters.cells.n), (count, 1))

    def _reordered(self, x: FloatArray, orders: IntArray) -> FloatArray:
        """A copy of a batch of x, each in its order. One whose order is unchanged stays exactly as it is."""
        reordered = x.copy()
        is_changed = (orders != np.arange(self.parameters.cells.n)).any(axis=1)
        if is_changed.any():
            reordered[is_changed] = self.parameters.reordered(x[is_changed], orders[is_changed])
        return reordered
