"""Models in which each equation has one shock and its own parameters, solved a block of equations at a time.

With K = B⁻¹A the loss is ½Σ k′Σ̂k − ln|K| and a constant, and |K| is the product of its diagonal blocks'. So the
blocks share nothing, B is concentrated out, and so are the slopes on the variables that earlier blocks set.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...batches import BoolArray, FloatArray, IntArray, cholesky, inverse
from ...scoring import Climb, Steps, climb
from ..likelihood import Likelihood
from ..triangular import diagonal_blocks

_SWEEPS = 4


@dataclass(frozen=True)
class Block:
    """The problem of one block, in coordinates b that make an equation's variance the sum of their squares."""

    frames: FloatArray
    """(batch, m, k): what each coordinate adds to its equation's row of the block."""
    row: IntArray
    binding = flat = 0
    is_affine = True

    def take(self, rows: IntArray) -> Block:
        return self if len(self.frames) == 1 else Block(self.frames[rows], self.row)

    def loss(self, b: FloatArray) -> FloatArray:
        return np.fmin((b**2).sum(axis=1) / 2 - np.linalg.slogdet(self.matrix(b))[1], np.inf)

    def derivatives(self, b: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The identity stands in for the information."""
        pull = (self.frames * inverse(self.matrix(b)).mT[:, self.row]).sum(axis=2)
        return b - pull, np.broadcast_to(np.eye(len(self.row)), (*b.shape, len(self.row)))

    def hessian(self, b: FloatArray) -> FloatArray:
        crossed = (self.frames @ inverse(self.matrix(b)))[..., self.row]
        return crossed * crossed.mT + np.eye(len(self.row))

    def equations(self, b: FloatArray) -> tuple[FloatArray, FloatArray]:
        return b[:, :0], np.zeros((len(b), 0, b.shape[1]))

    def swept(self, b: FloatArray) -> FloatArray:
        """For one Σ. Each equation in turn takes the best that the others leave it, as in Waggoner and Zha (2003)."""
        b, unit = b.copy(), np.eye(self.frames.shape[2])
        parts = [(own, self.frames[0, own]) for own in self.row == np.arange(len(unit))[:, None]]
        for _ in range(_SWEEPS):
            dual = inverse(self.matrix(b))
            for j, (own, frame) in enumerate(parts):
                b[:, own] = best = unit_rows(dual[..., j] @ frame.T)
                change = (best @ frame)[:, None] @ dual
                dual -= dual[..., j, None] * ((change - unit[j]) / change[..., j, None])
        return b

    def matrix(self, b: FloatArray) -> FloatArray:
        return ((self.row == np.arange(self.frames.shape[2])[:, None]) * b[:, None]) @ self.frames


class _Equation(NamedTuple):
    """Its row of K is its `parameters` times their `basis`. The first `outer` move no variable of its own block."""

    parameters: IntArray
    basis: FloatArray
    outer: int


@dataclass(frozen=True)
class Blocks:
    problem: Likelihood
    equations: list[_Equation]
    members: list[tuple[IntArray, IntArray]]
    """The equations of each block, and the variables that it sets."""

    @staticmethod
    def of(problem: Likelihood) -> Blocks | None:
        """For a model with no constant in A."""
        cells, weights = problem.cells, problem.cells.numerators
        if problem.binding or problem.flat or not cells.is_linear or cells.fixed[0].any() or weights[:, -1].any():
            return None
        # A row for each equation's part of A, and then for each one's part of B.
        used = cells.parameters_by(cells.side * cells.n + cells.row, 2 * cells.n)
        shocks, scales = cells.present[1].sum(axis=1), used[cells.n :].sum(axis=1)
        if (shocks > 1).any() or (scales > 1).any() or (used.sum(axis=0) != 1).any():
            return None
        bases = np.zeros((cells.count, cells.n))
        np.add.at(bases.T, cells.column, weights[:, :-1] * (cells.side == 0)[:, None])
        members, equations = diagonal_blocks(cells.present[0]), {}
        for rows, columns in members:
            is_inner = bases[:, columns].any(axis=1)
            for i in rows:
                outer, inner = np.flatnonzero(used[i] & ~is_inner), np.flatnonzero(used[i] & is_inner)
                equations[i] = _Equation(own := np.concatenate([outer, inner]), bases[own], len(outer))
        return Blocks(problem, [equations[i] for i in range(cells.n)], members)

    @property
    def largest(self) -> int:
        """The most coordinates that a block has."""
        sizes = np.array([len(one.parameters) - one.outer for one in self.equations])
        return max(int(sizes[rows].sum()) for rows, _ in self.members)

    def climb(self, start: FloatArray, steps: Steps) -> tuple[FloatArray, BoolArray]:
        """θ and whether it converged. If the starts compete, the last gets the best end of each block."""
        sigma, theta, converged = self.problem.sigma, start.copy(), np.ones(len(start), dtype=bool)
        scales = np.abs(self.problem.cells.matrices(start)[1]).sum(axis=2)  # any will do, so B stays as it is
        for rows, columns in self.members:
            own = [self.equations[i] for i in rows]
            roots = [cholesky(one.basis @ sigma @ one.basis.T) for one in own]
            back = [inverse(root)[:, one.outer :] for one, root in zip(own, roots)]
            b = [unit_rows((start[:, None, one.parameters] @ root)[:, 0, one.outer :]) for one, root in zip(own, roots)]
            sizes = [part.shape[1] for part in b]
            if max(sizes) > 1:
                frames = np.concatenate([way @ one.basis[:, columns] for one, way in zip(own, back)], axis=1)
                run = _climbed(Block(frames, np.arange(len(rows)).repeat(sizes)), np.hstack(b), steps)
                b, converged = np.hsplit(run.theta, np.cumsum(sizes)[:-1]), converged & run.converged
            for i, one, way, part in zip(rows, own, back, b):
                theta[:, one.parameters] = (part[:, None] @ way)[:, 0] * scales[:, [i]]
        return theta, converged


def unit_rows(rows: FloatArray) -> FloatArray:
    return rows / np.sqrt((rows**2).sum(axis=1, keepdims=True))


def _climbed(block: Block, b: FloatArray, steps: Steps) -> Climb:
    run = climb(block, block.swept(b) if steps.compete else b, steps._replace(scoring=0))
    if not steps.compete:
        return run
    rows = np.append(np.arange(len(b) - 1), np.where(run.converged, run.loss, np.inf).argmin())
    return Climb(run.theta[rows], run.loss[rows], run.converged[rows])
