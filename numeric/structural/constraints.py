"""Long-run restrictions as arrays, and as equations in θ once a reduced form is put in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..batches import FloatArray, IntArray, inverse
from ..reduced.long_run import LongRun, bordered_inverse
from .cells import Cells


@dataclass(frozen=True)
class Restrictions:
    """k equations: <long_run, ΞP> + <multipliers, A·A(1)> + <loadings, Aα> + affine·(θ, 1) = 0."""

    long_run: FloatArray
    multipliers: FloatArray
    loadings: FloatArray
    affine: FloatArray
    rank: int
    """How many are independent, from the exact verdict."""

    def changes(self, moved: LongRun, A: FloatArray, impact: FloatArray) -> FloatArray:
        """(directions, k): how far changes of the reduced form violate the equations at a fixed A and P."""
        pairs = (
            (moved.xi @ impact, self.long_run),
            (A @ moved.multipliers, self.multipliers),
            (A @ moved.loadings, self.loadings),
        )
        return np.sum([np.tensordot(change, weights, ((1, 2), (1, 2))) for change, weights in pairs], axis=0)

    def by_core(self, core: FloatArray, beta: FloatArray | None, A: FloatArray, impact: FloatArray) -> FloatArray:
        """The derivatives (batch, k, n, n + rank) of the equations with respect to the core [Γ α]."""
        n, whole = core.shape[-2], bordered_inverse(core, beta)[:, None]
        slopes = -whole[..., :n, :n].mT @ self.long_run @ impact.mT[:, None] @ whole[..., :n].mT
        by_multipliers = A.mT[:, None] @ self.multipliers
        if beta is None:
            return slopes + by_multipliers
        slopes[..., n:] += A.mT[:, None] @ self.loadings - by_multipliers @ beta[:, None, :n]
        return slopes

    def given(self, reduced: LongRun) -> Constraints:
        on_A = self.multipliers @ reduced.multipliers.mT[:, None] + self.loadings @ reduced.loadings.mT[:, None]
        affine = np.broadcast_to(self.affine, (len(on_A), *self.affine.shape))
        return Constraints(reduced.xi.mT[:, None] @ self.long_run, on_A, affine, self.rank)


@dataclass(frozen=True)
class Constraints:
    """<on_impact, P> + <on_A, A> + affine·(θ, 1) = 0; the arrays start with (batch, k)."""

    on_impact: FloatArray
    on_A: FloatArray
    affine: FloatArray
    rank: int

    def take(self, rows: IntArray) -> Constraints:
        if len(self.affine) == 1:
            return self
        return Constraints(self.on_impact[rows], self.on_A[rows], self.affine[rows], self.rank)

    def rescaled(self, deviations: FloatArray, equations: FloatArray, units: FloatArray) -> Constraints:
        """The same equations for the model of Cells.rescaled."""
        on_A, affine = self.on_A / (equations[:, None] * deviations), self.affine * np.append(units, 1)
        return Constraints(self.on_impact * deviations[:, None], on_A, affine, self.rank)

    def sizes(self) -> FloatArray:
        """(batch, k): the norm of each equation's weights."""
        squares = (self.on_impact**2 + self.on_A**2).sum(axis=(-1, -2)) + (self.affine**2).sum(axis=-1)
        return np.sqrt(squares)

    def divided(self, sizes: FloatArray) -> Constraints:
        by = sizes[..., None, None]
        return Constraints(self.on_impact / by, self.on_A / by, self.affine / by[..., 0], self.rank)

    def are_linear(self, cells: Cells) -> bool:
        return cells.is_linear and (bool(cells.side.all()) or not self.on_impact.any())

    def evaluate(self, cells: Cells, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The equations' values (batch, k) and their derivatives (batch, k, q); dP = A⁻¹(dB − dA·P)."""
        A, B = cells.matrices(theta)
        A_inverse = inverse(A)
        impact = A_inverse @ B
        values = (self.on_impact * impact[:, None] + self.on_A * A[:, None]).sum(axis=(-1, -2))
        values += (self.affine[..., :-1] @ theta[..., None])[..., 0] + self.affine[..., -1]
        by_B = A_inverse.mT[:, None] @ self.on_impact
        by_A = self.on_A - by_B @ impact.mT[:, None]
        by_cell = np.stack([by_A, by_B], axis=2)[:, :, cells.side, cells.row, cells.column]
        return values, cells.chain(by_cell, theta) + self.affine[..., :-1]
