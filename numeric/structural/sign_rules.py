"""Choosing the signs of the shocks, as far as the restrictions leave them free."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ...model.sign_flips import SignFlip
from ..assumptions.cells import Cells
from ..batches import BoolArray, FloatArray
from .likelihood import impact_matrices
from .scheme import Anchor

_MOST_COMBINED = 6
_ZERO = 1e-9  # a rescaled cell this small has no sign


@dataclass(frozen=True)
class Signs:
    """One row for each admissible flip; its columns mark n shocks, n equations and then θ."""

    flips: BoolArray
    n: int
    places: list[int] | None = None
    """Where the marks are of moving cells, in place of θ: those cells."""

    @staticmethod
    def of(flips: Sequence[SignFlip], n: int, count: int, places: list[int] | None = None) -> "Signs":
        table = np.zeros((len(flips), 2 * n + count), dtype=bool)
        for row, flip in zip(table, flips):
            row[[*flip.shocks, *(n + i for i in flip.equations), *(2 * n + k for k in flip.parameters)]] = True
        return Signs(table, n, places)

    def flipped(self, cells: Cells, theta: FloatArray, marks: BoolArray) -> FloatArray:
        """A batch of θ after the flip with these marks."""
        signs = np.where(marks[..., 2 * self.n :], -1.0, 1.0)
        if self.places is None:
            return theta * signs
        slopes, constants = cells.numerators[self.places, :-1], cells.numerators[self.places, -1]
        return np.linalg.solve(slopes, ((theta @ slopes.T + constants) * signs - constants).T).T

    def normalise(self, cells: Cells, theta: FloatArray) -> tuple[FloatArray, tuple[Anchor, ...]]:
        """θ with positive diagonals where possible, and the cells that were made positive.

        The diagonal of B comes first, then A's and P's. A shock with zeros there is signed by its
        first non-zero impact.
        """
        n = self.n
        A, B = cells.matrices(theta[None])
        values = {"A": A[0], "B": B[0], "impact": impact_matrices(cells, theta[None])[0]}
        wanted = [(name, j, j) for name in ("B", "A", "impact") for j in range(n)]
        wanted += [(name, i, j) for name in ("impact", "A") for j in range(n) for i in range(n)]
        wanted = (
            [(name, i, j) for name, i, j in wanted if not self._is_lost(cells, name, i, j)] if cells.lost else wanted
        )
        remaining, applied = self.flips.copy(), np.zeros(self.flips.shape[1], dtype=bool)
        anchors: list[Anchor] = []
        for name, i, j in wanted:
            if len(anchors) == len(remaining):
                break
            marks = self._marks((name, i, j))
            hits = np.flatnonzero(remaining[:, marks].sum(axis=1) % 2)
            if len(hits) and abs(values[name][i, j]) > _ZERO:
                flip = remaining[hits[0]].copy()
                remaining[hits] ^= flip
                if (values[name][i, j] < 0) != bool(applied[marks].sum() % 2):
                    applied ^= flip
                anchors.append((name, i, j))
        return self.flipped(cells, theta[None], applied)[0], tuple(anchors)

    def align(self, cells: Cells, theta: FloatArray, agreement: FloatArray, reference: FloatArray) -> FloatArray:
        """A batch of θ, flipped towards `reference`; agreement[b, j] is the cosine of shock j with its own."""
        applied = np.zeros((len(theta), self.flips.shape[1]), dtype=bool)
        for flip in self._separated:
            if (shocks := flip[: self.n]).any():
                votes = np.where(applied[:, : self.n], -agreement, agreement)[:, shocks].sum(axis=1)
            else:
                now = self.flipped(cells, theta, applied)
                votes = ((self.flipped(cells, now, flip) - reference) ** 2 - (now - reference) ** 2).sum(axis=1)
            applied[votes < 0] ^= flip
        return self.flipped(cells, theta, applied)

    def touching(self, shocks: Collection[int]) -> list[BoolArray]:
        """Every combination of the flips that turn any of these shocks; of very many, each alone."""
        flips = [flip for flip in self._separated if flip[list(shocks)].any() or not flip[: self.n].any()]
        sizes = range(1, len(flips) + 1) if len(flips) <= _MOST_COMBINED else [1]
        return [np.logical_xor.reduce(chosen) for size in sizes for chosen in combinations(flips, size)]

    def untouched(self, anchors: Sequence[Anchor], shocks: Collection[int]) -> tuple[Anchor, ...]:
        """The anchors that stay positive however these shocks are turned."""
        flips = [flip for flip in self._separated if flip[list(shocks)].any()]
        return tuple(anchor for anchor in anchors if not any(flip[self._marks(anchor)].sum() % 2 for flip in flips))

    def _marks(self, anchor: Anchor) -> list[int]:
        name, i, j = anchor
        return {"A": [self.n + i], "B": [self.n + i, j], "impact": [j]}[name]

    def _is_lost(self, cells: Cells, name: str, i: int, j: int) -> bool:
        """Whether the cell is in the column of a shock that isn't identified, or in its equation."""
        if name != "A":
            return j in cells.lost
        shocks = {*np.flatnonzero(cells.fixed[1, i]), *cells.column[(cells.side == 1) & (cells.row == i)]}
        return not shocks.isdisjoint(cells.lost)

    @cached_property
    def _separated(self) -> BoolArray:
        """The flips in reduced echelon form, so that each touches as few shocks as it can."""
        table, done = self.flips.copy(), 0
        for column in range(2 * self.n):
            hits = done + np.flatnonzero(table[done:, column])
            if len(hits):
                table[[done, hits[0]]] = table[[hits[0], done]]
                others = np.flatnonzero(table[:, column])
                table[others[others != done]] ^= table[done]
                done += 1
        return table
