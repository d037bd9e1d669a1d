"""The order of shocks that can trade places.

Volatility regimes, for example, can tell shocks apart without saying which is which. Within a group of such
*exchangeable* shocks, the columns of the impact matrix P fit equally well in any order. Each column is then given a
*merit* for each place, and the order with the largest sum of merits is chosen, which is a linear assignment problem. An
*order* is an array whose entry j is the column that moves to place j, and the vector x holds all of a model's
parameters: those of A and B, and added ones such as the shocks' variances.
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
        """Merits (batch, place j, column): P_jk²/(PP′)_jj, the share of column k in the variance of variable j.

        They give the estimate its default order, in which shock j is the one that matters most for variable j.
        """
        squares = impact_matrices(self.parameters.cells, x) ** 2
        return squares / squares.sum(axis=2, keepdims=True)

    def likeness(self, x: FloatArray, reference: FloatArray) -> FloatArray:
        """Merits (batch, place j, column k): the squared cosine between shock k of x and shock j of the `reference`.

        With R for the reference's impact matrix and C = R⁻¹P, it is C_jk² divided by the sum of squares of column k of
        C. These merits put the shocks of a bootstrap draw in the order of the estimate's, whatever their signs.
        """
        cells = self.parameters.cells
        # Column k of this writes shock k of x in terms of the reference's shocks.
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
        """A batch of x in which shocks j and k have traded places, to try shock k on the signs stated for j."""
        orders = self._unchanged_orders(len(x))
        orders[:, [j, k]] = k, j
        return self._reordered(x, orders)

    def all_orders(self, x: FloatArray) -> FloatArray:
        """A batch that holds one x (size,) in every order of its groups, up to a limit. The present order is first.

        These are listed among the structures that fit equally well.
        """
        by_group = [islice(permutations(group), _MOST_ORDERS) for group in self.groups]
        choices = list(islice(product(*by_group), _MOST_ORDERS))
        places = list(chain.from_iterable(self.groups))
        orders = self._unchanged_orders(len(choices))
        for order, choice in zip(orders, choices):
            order[places] = list(chain.from_iterable(choice))
        return self._reordered(np.tile(x, (len(choices), 1)), orders)

    def _unchanged_orders(self, count: int) -> IntArray:
        """(count, n): identity permutations, which leave every shock in its place, for the caller to alter."""
        return np.tile(np.arange(self.parameters.cells.n), (count, 1))

    def _reordered(self, x: FloatArray, orders: IntArray) -> FloatArray:
        """A copy of a batch of x, with the shocks of each permuted by its row of `orders` (batch, n).

        Reordering solves for the parameters again, so an x whose order is unchanged is skipped, and stays exact.
        """
        reordered = x.copy()
        is_changed = (orders != np.arange(self.parameters.cells.n)).any(axis=1)
        if is_changed.any():
            reordered[is_changed] = self.parameters.reordered(x[is_changed], orders[is_changed])
        return reordered
