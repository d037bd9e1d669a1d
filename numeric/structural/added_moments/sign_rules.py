"""The directions of the shocks where instruments or regimes add parameters.

Turning a shock turns it in every regime, and turns its covariances with the instruments too. But if all the cells of a
shock change between regimes, it can also be turned in one regime alone, at no cost in fit. Each regime then needs the
sign rule for itself.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...assumptions.cells import Cells
from ...batches import BoolArray, FloatArray, inverse
from ..scheme import Anchor
from ..sign_rules import Signs
from .parameter_map import ParameterMap


@dataclass(frozen=True, kw_only=True)
class MomentSigns(Signs):
    layout: ParameterMap

    def flipped(self, cells: Cells, theta: FloatArray, marks: BoolArray) -> FloatArray:
        turned = self.layout.with_signs(theta, np.where(marks[..., : self.n], -1.0, 1.0))
        for places in self.layout.places[::-1]:
            turned[:, places] = super().flipped(cells, theta[:, places], marks)
        return turned

    def normalise(self, cells: Cells, theta: FloatArray) -> tuple[FloatArray, tuple[Anchor, ...]]:
        theta, anchors = super().normalise(cells, theta)
        for regime in self.free_regimes:
            in_regime = self.within_a_regime.normalise(cells, theta[self.layout.places[regime]])[0]
            theta = self.with_regime(theta[None], regime, in_regime[None])[0]
        return theta, anchors

    def align(self, cells: Cells, theta: FloatArray, agreement: FloatArray, reference: FloatArray) -> FloatArray:
        theta = super().align(cells, theta, agreement, reference)
        for regime in self.free_regimes:
            places = self.layout.places[regime]
            cosines = self._cosines(theta, reference[None], regime)
            in_regime = self.within_a_regime.align(cells, theta[:, places], cosines, reference[places])
            theta = self.with_regime(theta, regime, in_regime)
        return theta

    def with_regime(self, theta: FloatArray, regime: int, in_regime: FloatArray) -> FloatArray:
        """A batch of θ whose values in one regime are replaced by these, which differ only by flips of shocks."""
        turned = theta.copy()
        turned[:, self.layout.places[regime]] = in_regime
        return self.layout.with_signs(turned, np.sign(self._cosines(turned, theta, regime)), regime)

    @property
    def free_regimes(self) -> range:
        """The later regimes, if shocks can be turned in them alone."""
        has_flips = len(self.layout.places) > 1 and len(self.within_a_regime.flips) > 0
        return range(1, len(self.layout.places) if has_flips else 1)

    @cached_property
    def within_a_regime(self) -> Signs:
        """The flips that move only parameters which change between regimes."""
        plain, cells = Signs(self.flips, self.n, self.places), self.layout.cells
        is_shared = self.layout.places[0] == self.layout.places[-1]
        point = np.random.default_rng(0).standard_normal((1, cells.count))

        def shared_moves(flip: BoolArray) -> BoolArray:
            return ~np.isclose(plain.flipped(cells, point, flip), point)[0, is_shared]

        # Gaussian elimination modulo 2 leaves the combinations that move no shared parameter.
        table = np.array([[*shared_moves(flip), *flip] for flip in self.flips], dtype=bool)
        table = table.reshape(len(self.flips), is_shared.sum() + self.flips.shape[1])
        for column in range(is_shared.sum()):
            if len(hits := np.flatnonzero(table[:, column])):
                table[hits] ^= table[hits[0]].copy()
        flips = table[:, is_shared.sum() :]
        is_kept = np.array([flip.any() and not shared_moves(flip).any() for flip in flips], dtype=bool)
        return Signs(flips[is_kept], self.n, self.places)

    def _cosines(self, theta: FloatArray, reference: FloatArray, regime: int) -> FloatArray:
        """(batch, n): how nearly each shock is the same as in the `reference`, in one regime."""
        turn = inverse(self.layout.impacts(reference)[:, regime]) @ self.layout.impacts(theta)[:, regime]
        return np.diagonal(turn, axis1=1, axis2=2) / np.linalg.norm(turn, axis=1)
