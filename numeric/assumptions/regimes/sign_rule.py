"""The normalisation of the shocks' signs, where parameters change between volatility regimes.

A "flip" negates some shocks or equations, and the parameters θ of A and B that go with them, and leaves the fit as it
is. It is held as a row of booleans, and two flips combine by exclusive or. The sign rule uses flips to make certain
cells positive, usually the diagonal, and calls those cells "anchors".

Flipping a shock usually flips it in every regime. But if all the parameters that the flip negates change between
regimes, the shock can also be flipped in one regime alone, at no cost in fit. Each later regime then needs the sign
rule for itself. Every `theta` here is the estimator's whole vector x. It has a "version" of θ for each regime, at
`positions[regime]`, and added parameters such as the shocks' variances.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...batches import BoolArray, FloatArray
from ...structural.added_moments.sign_rule import MomentSignRule
from ...structural.likelihood import shock_cosines
from ...structural.scheme import Anchor
from ...structural.sign_rules import Score, SignRule
from ..cells import Cells


@dataclass(frozen=True, kw_only=True)
class RegimeSignRule(MomentSignRule):
    """A sign rule that settles the first regime, and then each later one as far as that is still free."""

    def normalise(self, cells: Cells, theta: FloatArray) -> tuple[FloatArray, tuple[Anchor, ...]]:
        """One x, flipped to make diagonals positive where possible in each regime; and the first regime's anchors.

        The data don't determine a shock's sign, so the point estimate needs this convention. The inherited rule settles
        the first regime. `_within_a_regime` then does each later one, by the flips that can act in it alone.
        """
        x, anchors = super().normalise(cells, theta)
        for regime in self._free_regimes:
            in_regime, _ = self._within_a_regime.normalise(cells, x[self.parameters.positions[regime]])
            x = self._with_version(x[None], regime, in_regime[None])[0]
        return x, anchors

    def align(self, cells: Cells, theta: FloatArray, cosines: FloatArray, reference: FloatArray) -> FloatArray:
        """A batch of x, each flipped so that in every regime its shocks point the same way as in the `reference` x.

        Draws are aligned with the point estimate in this way, so that bands don't mix a shock with its negative.
        `cosines` (batch, n) is near 1 where a shock of the first regime agrees with the reference's, and near −1 where
        it is its negative. `_within_a_regime` is the rule with only the flips that can act in one regime alone.
        """
        x = super().align(cells, theta, cosines, reference)
        for regime in self._free_regimes:
            positions = self.parameters.positions[regime]
            regime_cosines = self._cosines(x, reference[None], regime)
            in_regime = self._within_a_regime.align(cells, x[:, positions], regime_cosines, reference[positions])
            x = self._with_version(x, regime, in_regime)
        return x

    def direct(
        self, cells: Cells, theta: FloatArray, shock_sets: Sequence[Collection[int]], score: Score
    ) -> tuple[FloatArray, FloatArray]:
        """A batch of x, each flipped to meet as many of the user's sign restrictions as it can in every regime.

        Each of the `shock_sets` holds the shocks that some restriction is about, and `score` rates a θ by the
        restrictions that it meets. The scores that are returned beside x are those of the first regime.
        `_within_a_regime` is the rule with only the flips that can act in one regime alone.
        """
        x, scores = super().direct(cells, theta, shock_sets, score)
        for regime in self._free_regimes:
            positions = self.parameters.positions[regime]
            in_regime, _ = self._within_a_regime.direct(cells, x[:, positions], shock_sets, score)
            x = self._with_version(x, regime, in_regime)
        return x, scores

    @property
    def _free_regimes(self) -> range:
        """The regimes that need their own sign rule: all later ones if a flip can act in one alone, or else none.

        `_within_a_regime.flips` are those that negate no parameter which the regimes share. If there are none, the
        first regime's signs decide those of all the others.
        """
        if len(self._within_a_regime.flips):
            return range(1, self.parameters.version_count)
        return range(0)

    @cached_property
    def _within_a_regime(self) -> SignRule:
        """The rule for the θ of one regime, with only those flips that move no parameter which the regimes share.

        Only such a flip can be made in one regime alone. It may be a combination of the rule's flips that each negate
        shared parameters, if those negations cancel. So each flip gets a row of a table: first the shared parameters
        that it moves, as seen at a random θ, and then the flip itself. Gaussian elimination modulo 2 clears the first
        block, and the non-zero rows of the second block are then the combinations sought.
        """
        cells = self.parameters.cells
        is_shared = self.parameters.positions[0] == self.parameters.positions[-1]  # one place in x for all regimes
        shared_count = is_shared.sum()
        plain_rule = SignRule(self.flips, self.n, self.marked_cells)
        generic_theta = np.random.default_rng(0).standard_normal((1, cells.count))

        def shared_moves(flip: BoolArray) -> BoolArray:
            """Which of the shared parameters this flip changes."""
            return ~np.isclose(plain_rule.flipped(cells, generic_theta, flip), generic_theta)[0, is_shared]

        table = np.array([[*shared_moves(flip), *flip] for flip in self.flips], dtype=bool)
        table = table.reshape(len(self.flips), shared_count + self.flips.shape[1])  # also if there are no flips
        for column in range(shared_count):
            moving = np.flatnonzero(table[:, column])
            if len(moving):
                # The first flip that moves this parameter is combined with every such flip. That cancels the move in
                # the others, and turns its own row to zero.
                table[moving] ^= table[moving[0]].copy()
        combinations = table[:, shared_count:]
        is_kept = np.array([flip.any() and not shared_moves(flip).any() for flip in combinations], dtype=bool)
        return SignRule(combinations[is_kept], self.n, self.marked_cells)

    def _with_version(self, x: FloatArray, regime: int, in_regime: FloatArray) -> FloatArray:
        """A batch of x whose θ in one regime is replaced by `in_regime`, which differs from it only by flips.

        Added parameters that depend on a shock's sign, such as its covariance with an instrument, are negated with it.
        """
        flipped = x.copy()
        flipped[:, self.parameters.positions[regime]] = in_regime
        shock_signs = np.sign(self._cosines(flipped, x, regime))
        return self.parameters.with_blocks_flipped(flipped, shock_signs, regime)

    def _cosines(self, x: FloatArray, reference: FloatArray, regime: int) -> FloatArray:
        """(batch, n): the cosine between each shock of each x and the same shock of the `reference`, in one regime.

        It is 1 if they are the same shock, and −1 if one is the other's negative, so its sign shows a flip.
        """
        impacts = self.parameters.impacts(x)[:, regime]
        return shock_cosines(impacts, self.parameters.impacts(reference)[:, regime])
