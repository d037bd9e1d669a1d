"""The sign normalisation: whether each shock is e or −e, as far as the restrictions leave that free.

The model is A u = B e, with the impact matrix P = A⁻¹B and q free parameters θ. Negating a shock, or a whole equation,
leaves Σ as it is. A *flip* is a set of such changes of sign that the model allows, together with the parameters that
must be negated to bring it about. It is held as a row of booleans, its *marks*: n for the shocks, n for the equations,
and then one for each parameter. Two flips combine by exclusive or, so they form a vector space modulo 2, in which
Gaussian elimination works. For example, in u = B e with a free B, the flip of shock 1 marks that shock and the
parameters in column 1 of B.

The rule picks one structure among all that flips can reach. This is a normalisation, and no sign restriction: it never
changes the fit. An *anchor* is a cell that the rule has made positive. The user's *signs* are sign restrictions on
identified shocks, which take precedence over the anchors.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ...model.sign_flips import SignFlip
from ..assumptions.cells import Cells
from ..batches import BoolArray, FloatArray
from .likelihood import impact_matrices
from .scheme import Anchor

Score = Callable[[FloatArray], FloatArray]
"""From a batch of θ to how many of the user's signs each one meets."""

_MOST_COMBINED = 6  # flips, of which all 2⁶ − 1 combinations are still tried
_ZERO = 1e-9  # a rescaled cell this small has no sign


@dataclass(frozen=True)
class SignRule:
    """The flips that a model allows, and the ways of choosing among them."""

    flips: BoolArray
    """(flip, 2n + q): the marks of flips that generate all the admissible ones."""
    n: int
    marked_cells: list[int] | None = None
    """If the last q marks are of moving cells, and not of parameters: the indices of those cells.

    That is needed for a cell such as 1 − a, which is negated by a → 2 − a and not by a → −a.
    """

    @staticmethod
    def of(flips: Sequence[SignFlip], n: int, count: int, marked_cells: list[int] | None = None) -> SignRule:
        """The rule of a model with n variables and `count` parameters, from the generators of its flips.

        Each of the `flips` becomes a row of marks. If `marked_cells` is given, the last marks stand for those free
        cells of A and B in place of parameters, as a cell such as 1 − a needs.
        """
        table = np.zeros((len(flips), 2 * n + count), dtype=bool)
        for marks, flip in zip(table, flips):
            equations = [n + i for i in flip.equations]
            parameters = [2 * n + k for k in flip.parameters]
            marks[[*flip.shocks, *equations, *parameters]] = True
        return SignRule(table, n, marked_cells)

    def flipped(self, cells: Cells, theta: FloatArray, marks: BoolArray) -> FloatArray:
        """A batch of θ after a flip, with the same fit. `marks` is one flip for all, or has a row for each member."""
        signs = np.where(marks[..., 2 * self.n :], -1.0, 1.0)  # from the parameters' marks
        if self.marked_cells is None:
            return theta * signs
        # A cell such as 1 − a isn't negated by a → −a, so here the marks are of cells, which are Sθ + s.
        # Negate those, and solve for θ again.
        S = cells.numerators[self.marked_cells, :-1]
        s = cells.numerators[self.marked_cells, -1]
        flipped_cells = (theta @ S.T + s) * signs
        return np.linalg.solve(S, (flipped_cells - s).T).T

    def normalise(self, cells: Cells, theta: FloatArray) -> tuple[FloatArray, tuple[Anchor, ...]]:
        """One θ (q,), flipped so that diagonals are positive where that is possible; and the cells made positive.

        The entries of B, A and P are visited in order of preference, with the diagonal of B first. For each non-zero
        entry, first find a remaining flip that negates it, and apply that flip if the entry is negative. Then add the
        flip, modulo 2, to every remaining flip that negates the entry. None of them negates it after that, so no later
        choice undoes this one. This is Gaussian elimination, with the anchors as its pivots.
        """
        A, B = cells.matrices(theta[None])
        matrices = {"A": A[0], "B": B[0], "impact": impact_matrices(cells, theta[None])[0]}
        remaining_flips = self.flips.copy()
        applied = np.zeros(self.flips.shape[1], dtype=bool)  # all the flips chosen so far, combined
        anchors: list[Anchor] = []
        for candidate in self._candidate_anchors(cells):
            if len(anchors) == len(remaining_flips):  # each anchor uses up one flip
                break
            name, i, j = candidate
            marks = self._marks_that_negate(candidate)
            # The remaining flips that negate this entry: those with an odd number of its marks set.
            negating = np.flatnonzero(remaining_flips[:, marks].sum(axis=1) % 2)
            if len(negating) and abs(matrices[name][i, j]) > _ZERO:
                flip = remaining_flips[negating[0]].copy()
                remaining_flips[negating] ^= flip  # this also clears the flip's own row
                was_negative = matrices[name][i, j] < 0
                is_negated = bool(applied[marks].sum() % 2)
                if was_negative != is_negated:  # the entry is negative after the flips so far
                    applied ^= flip
                anchors.append(candidate)
        return self.flipped(cells, theta[None], applied)[0], tuple(anchors)

    def align(self, cells: Cells, theta: FloatArray, cosines: FloatArray, reference: FloatArray) -> FloatArray:
        """A batch of θ, each flipped so that its shocks point the same way as those of the `reference` θ (q,).

        This keeps bootstrap draws comparable with the estimate. `cosines` (batch, n) compares each shock with the same
        shock of the reference, and is near −1 for one that points the other way. A flip is applied where the cosines of
        the shocks that it negates have a negative sum. One that negates no shock is applied where it brings θ nearer to
        the reference.
        """
        applied = np.zeros((len(theta), self.flips.shape[1]), dtype=bool)
        for flip in self._echelon_flips:
            shocks = flip[: self.n]
            if shocks.any():
                # A shock that an earlier flip has negated has the opposite cosine now.
                present_cosines = np.where(applied[:, : self.n], -cosines, cosines)
                votes_to_keep = present_cosines[:, shocks].sum(axis=1)
            else:
                kept = self.flipped(cells, theta, applied)
                changed = self.flipped(cells, kept, flip)
                # By how much the flip would raise the squared distance ‖θ − reference‖².
                votes_to_keep = ((changed - reference) ** 2 - (kept - reference) ** 2).sum(axis=1)
            applied[votes_to_keep < 0] ^= flip
        return self.flipped(cells, theta, applied)

    def direct(
        self, cells: Cells, theta: FloatArray, shock_sets: Sequence[Collection[int]], score: Score
    ) -> tuple[FloatArray, FloatArray]:
        """A batch of θ, each flipped to meet as many of the user's signs as it can; and the `score` of each.

        Each of the `shock_sets` holds the shocks that some sign is about. The flips of one set after another are
        tried, and a flip is kept where it raises the score.
        """
        best_scores = score(theta)
        for shocks in shock_sets:
            trials = [self.flipped(cells, theta, marks) for marks in self._flips_touching(shocks)]
            for trial in trials:
                scores = score(trial)
                theta = np.where((scores > best_scores)[:, None], trial, theta)
                best_scores = np.maximum(scores, best_scores)
        return theta, best_scores

    def anchors_untouched_by(self, anchors: Sequence[Anchor], shocks: Collection[int]) -> tuple[Anchor, ...]:
        """Those of the `anchors` that stay positive even if these `shocks` are negated.

        The user's signs decide the directions of those shocks, so only these anchors can still be reported as the rule.
        """
        flips = [flip for flip in self._echelon_flips if flip[list(shocks)].any()]
        untouched = []
        for anchor in anchors:
            marks = self._marks_that_negate(anchor)
            if not any(flip[marks].sum() % 2 for flip in flips):
                untouched.append(anchor)
        return tuple(untouched)

    def _flips_touching(self, shocks: Collection[int]) -> list[BoolArray]:
        """The marks of every combination of the flips that negate any of these shocks, or that negate only equations.

        These are the candidates that `direct` tries, to meet a sign restriction on those shocks. If there are very many
        such flips, each is given alone.
        """
        flips = [flip for flip in self._echelon_flips if flip[list(shocks)].any() or not flip[: self.n].any()]
        largest = len(flips) if len(flips) <= _MOST_COMBINED else 1
        return [np.logical_xor.reduce(chosen) for size in range(1, largest + 1) for chosen in combinations(flips, size)]

    def _candidate_anchors(self, cells: Cells) -> list[Anchor]:
        """The cells that the rule would like to be positive, the most wanted first.

        The diagonal of B leads, followed by those of A and of P. Then come all cells of P and of A, column by column,
        so that a shock with zeros on the diagonals is signed by its first non-zero impact. The cells of shocks that are
        not identified are left out.
        """
        indices = range(self.n)
        candidates = [(name, j, j) for name in ("B", "A", "impact") for j in indices]
        candidates += [(name, i, j) for name in ("impact", "A") for j in indices for i in indices]
        if not cells.lost:  # every shock is identified
            return candidates
        return [candidate for candidate in candidates if not _belongs_to_lost_shock(cells, candidate)]

    def _marks_that_negate(self, cell: Anchor) -> list[int]:
        """The places among a flip's marks that bear on this cell. The flip negates it if an odd number of them is set.

        A cell of A goes with its equation, one of P with its shock, and one of B with both.
        """
        name, i, j = cell
        equation = self.n + i
        return {"A": [equation], "B": [equation, j], "impact": [j]}[name]

    @cached_property
    def _echelon_flips(self) -> BoolArray:
        """The flips in reduced row echelon form modulo 2, by Gauss–Jordan elimination on the shocks and the equations.

        They generate the same changes of sign. But the first shock that a flip negates is now negated by no other flip,
        so that its sign can be chosen apart from the others.
        """
        table = self.flips.copy()
        pivot_row = 0
        for column in range(2 * self.n):
            candidates = pivot_row + np.flatnonzero(table[pivot_row:, column])
            if len(candidates):
                table[[pivot_row, candidates[0]]] = table[[candidates[0], pivot_row]]  # swap the two rows
                marked = np.flatnonzero(table[:, column])
                table[marked[marked != pivot_row]] ^= table[pivot_row]  # clear the column in all other rows
                pivot_row += 1
        return table


def _belongs_to_lost_shock(cells: Cells, cell: Anchor) -> bool:
    """Whether this cell belongs to a shock that is not identified, and so is too arbitrary to be an anchor.

    `cells.lost` lists those shocks. A cell of B or P belongs to the shock of its column, and a cell of A to every shock
    that enters its equation.
    """
    name, i, j = cell
    if name != "A":
        return j in cells.lost
    # The shocks in equation i are the non-zero cells in row i of B, which is side 1 of `cells`.
    fixed_shocks = np.flatnonzero(cells.fixed[1, i])
    moving_shocks = cells.column[(cells.side == 1) & (cells.row == i)]
    return not {*fixed_shocks, *moving_shocks}.isdisjoint(cells.lost)
