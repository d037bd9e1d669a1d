"""Where the added parameters stand after θ, and the moments that they all imply.

They are the later values of the changing parameters, the logarithms of the variances, and the free cells of Φ.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...assumptions.cells import Cells
from ...batches import BoolArray, FloatArray, IntArray, inverse
from ..likelihood import impact_matrices
from ..optimisation.starts import nearest_parameters


@dataclass(frozen=True, eq=False)
class ParameterMap:
    cells: Cells
    places: IntArray
    """(regime, q): where each regime finds its θ. There is one row if nothing changes."""
    volatile: BoolArray
    """(regime, shock): the variances that are not 1."""
    relevant: BoolArray
    """(shock, instrument): the free cells of Φ. If cells change, each regime has its own copy of each instrument."""

    @staticmethod
    def of(
        cells: Cells, regimes: int, changing: Sequence[int], volatile: Sequence[int], relevant: BoolArray
    ) -> ParameterMap:
        places = np.tile(np.arange(cells.count), (regimes if changing else 1, 1))
        places[1:, changing] = cells.count + np.arange(places[1:, changing].size).reshape(
            len(places) - 1, len(changing)
        )
        free = np.outer(np.arange(regimes) > 0, np.isin(range(cells.n), volatile))
        return ParameterMap(cells, places, free, np.tile(relevant, len(places)))

    @cached_property
    def size(self) -> int:
        return self._of_relevance.stop

    @cached_property
    def owners(self) -> IntArray:
        """The regime whose P each column of Γ has."""
        return np.arange(len(self.places)).repeat(self.relevant.shape[1] // len(self.places))

    def impacts(self, x: FloatArray) -> FloatArray:
        """P, as (batch, row of `places`, n, n)."""
        return np.stack([impact_matrices(self.cells, x[:, own]) for own in self.places], axis=1)

    def variances(self, x: FloatArray) -> FloatArray:
        return np.exp(_filled(self.volatile, x[:, self._of_variances]))

    def roots(self, x: FloatArray) -> FloatArray:
        """(batch, regime, n, n): the impacts of shocks of one standard deviation."""
        return self.impacts(x) * np.sqrt(self.variances(x))[:, :, None]

    def relevance(self, x: FloatArray) -> FloatArray:
        return _filled(self.relevant, x[:, self._of_relevance])

    def gamma(self, x: FloatArray) -> FloatArray:
        return np.einsum("bcij,bjc->bic", self.impacts(x)[:, self.owners], self.relevance(x))

    def derivatives(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By each parameter: of the roots (batch, size, regime, n, n), and of Γ (batch, size, n, instrument)."""
        n, impacts, deviations = self.cells.n, self.impacts(x), np.sqrt(self.variances(x))[:, :, None]
        by_impacts = np.zeros((len(x), self.size, len(self.places), n, n))
        for r, own in enumerate(self.places):
            by_impacts[:, own, r] = self._by_theta(x[:, own], impacts[:, r])
        by_roots, (regime, shock) = by_impacts * deviations[:, None], np.nonzero(self.volatile)
        by_roots[:, np.arange(self.size)[self._of_variances], regime, :, shock] = (impacts * deviations)[
            :, regime, :, shock
        ] / 2
        by_gamma, (shock, column) = (
            np.einsum("bqcij,bjc->bqic", by_impacts[:, :, self.owners], self.relevance(x)),
            np.nonzero(self.relevant),
        )
        by_gamma[:, np.arange(self.size)[self._of_relevance], :, column] = impacts[:, self.owners[column], :, shock]
        return by_roots, by_gamma

    @cached_property
    def stretches(self) -> FloatArray:
        """(size, regime, shock): how each parameter moves the logarithm of each standard deviation."""
        return _filled(self.volatile, np.eye(self.size)[:, self._of_variances]) / 2

    def equations_of(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A in each row of `places`; and its derivatives (size, row, n, n), where its cells are linear."""
        at = [
            [self.cells.matrices(points[:, own])[0] for own in self.places]
            for points in (x, np.eye(self.size + 1, self.size))
        ]
        A, moved = (np.stack(own, axis=1) for own in at)
        return A, moved[:-1] - moved[-1]

    def variance_changes(self, x: FloatArray, changes: FloatArray) -> FloatArray:
        return self.variances(x) * _filled(self.volatile, changes[:, self._of_variances])

    def completed(
        self, theta: FloatArray, covariances: FloatArray, gamma: FloatArray, drift: FloatArray | float = 0.0
    ) -> FloatArray:
        """A batch of θ, whose changing values `drift` in later regimes, with the variances and Φ that fit best."""
        x = np.zeros((len(theta), self.size))
        x[:, self.places] = theta[:, None]
        x[:, self.cells.count : self._of_variances.start] += drift
        K = inverse(self.impacts(x))
        variances = ((K @ covariances) * K).sum(axis=3)
        x[:, self._of_variances] = np.log(variances / variances[:, :1])[:, self.volatile]
        x[:, self._of_relevance] = (K[:, self.owners] @ gamma.mT[..., None])[..., 0].mT[:, self.relevant]
        return x

    def permuted(self, x: FloatArray, orders: IntArray) -> FloatArray:
        """With each member's shocks in another order, in which they must be able to meet the restrictions."""
        found, impacts = x.copy(), np.take_along_axis(self.impacts(x), orders[:, None, None], axis=3)
        for r, own in reversed(list(enumerate(self.places))):
            found[:, own] = nearest_parameters(self.cells, impacts[:, r], x[:, own])
        found[:, self._of_variances] = np.log(np.take_along_axis(self.variances(x), orders[:, None], axis=2))[
            :, self.volatile
        ]
        found[:, self._of_relevance] = np.take_along_axis(self.relevance(x), orders[..., None], axis=1)[
            :, self.relevant
        ]
        return found

    def with_signs(self, x: FloatArray, signs: FloatArray, regime: int | None = None) -> FloatArray:
        """With the rows of Φ times these signs: in all its columns, or in those of one regime."""
        factors = signs[..., None] if regime is None else np.where(self.owners == regime, signs[..., None], 1)
        relevance = (self.relevance(x) * factors)[:, self.relevant]
        return np.hstack([x[:, : self._of_relevance.start], relevance])

    @cached_property
    def _of_variances(self) -> slice:
        first = int(self.places.max(initial=-1)) + 1
        return slice(first, first + int(self.volatile.sum()))

    @cached_property
    def _of_relevance(self) -> slice:
        return slice(self._of_variances.stop, self._of_variances.stop + int(self.relevant.sum()))

    def _by_theta(self, theta: FloatArray, impact: FloatArray) -> FloatArray:
        """dP = A⁻¹(dB − dA·P), of rank one for each cell."""
        cells, n = self.cells, self.cells.n
        left = inverse(cells.matrices(theta)[0]).mT[:, cells.row]
        right = np.where(cells.side[:, None], np.eye(n)[cells.column], -impact[:, cells.column])
        by_cell = (left[..., None] * right[:, :, None]).reshape(len(theta), len(cells.side), n * n)
        return cells.chain(by_cell.mT, theta).mT.reshape(len(theta), cells.count, n, n)


def _filled(mask: BoolArray, values: FloatArray) -> FloatArray:
    whole = np.zeros((len(values), *mask.shape))
    whole[:, mask] = values
    return whole
