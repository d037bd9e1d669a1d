"""The same model with no coefficient normalised.

Fixing a coefficient at 1 puts at infinity every equation in which it is 0, and cuts the others into parts that a
climb can't always cross. So the constants of such an equation get a free factor, and its length is held instead.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...assumptions.cells import Cells
from ...batches import BoolArray, FloatArray, IntArray
from ..likelihood import Likelihood

_LEAST = 2e-7  # of an equation's length. It costs the loss its square.
_PULL = 0.01  # towards unit length. The likelihood doesn't resist it, and a stronger one would shorten the steps.


@dataclass(frozen=True)
class Unnormalised:
    """Its parameters are θ and then the factors. `members` (equation, parameter) marks those of each such equation."""

    likelihood: Likelihood
    members: FloatArray
    factors: FloatArray
    """Their values in the normalised model."""

    @staticmethod
    def of(problem: Likelihood) -> Unnormalised | None:
        cells = problem.cells
        if not cells.is_linear:
            return None
        used = cells.parameters_by(cells.row, cells.n)
        if not (rows := np.flatnonzero(_can_move(problem, used))).size:
            return None
        cells, factors = _with_factors(cells, rows)
        members = np.hstack([used[rows], np.eye(len(rows))])
        return Unnormalised(replace(problem, cells=cells), members, factors).posed(problem)

    def posed(self, problem: Likelihood) -> Unnormalised:
        """For the covariances and the constraints of a normalised problem."""
        if constraints := problem.constraints:
            affine = np.insert(constraints.affine, [-1] * len(self.factors), 0, axis=-1)
            constraints = replace(constraints, affine=affine)
        return replace(self, likelihood=Likelihood(self.likelihood.cells, problem.sigma, constraints))

    def entered(self, theta: FloatArray) -> FloatArray:
        x = np.hstack([theta, np.tile(self.factors, (len(theta), 1))])
        return self._divided(x, np.sqrt(x**2 @ self.members.T))

    def left(self, x: FloatArray) -> FloatArray:
        """Where a normalised coefficient is really 0, θ is one that is far out and fits as well."""
        own, least = x[:, -len(self.factors) :], _LEAST * np.sqrt(x**2 @ self.members.T)
        return self._divided(x, np.where(np.abs(own) < least, least, own) / self.factors)[:, : -len(self.factors)]

    @property
    def binding(self) -> int:
        return self.likelihood.binding

    @property
    def flat(self) -> int:
        return self.likelihood.flat

    @property
    def is_affine(self) -> bool:
        return self.likelihood.is_affine

    def take(self, rows: IntArray) -> Unnormalised:
        return Unnormalised(self.likelihood.take(rows), self.members, self.factors)

    def loss(self, x: FloatArray) -> FloatArray:
        return self.likelihood.loss(x) + _PULL / 2 * (self._excess(x) ** 2).sum(axis=1)

    def derivatives(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        gradient, information = self.likelihood.derivatives(x)
        return gradient + _PULL * (self._excess(x) @ self.members) * x, information + self._radial(x)

    def hessian(self, x: FloatArray) -> FloatArray | None:
        hessian = self.likelihood.hessian(x)
        return None if hessian is None else hessian + self._radial(x)

    def equations(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.likelihood.equations(x)

    def _excess(self, x: FloatArray) -> FloatArray:
        return (x**2 @ self.members.T - 1) / 2

    def _radial(self, x: FloatArray) -> FloatArray:
        """The curvature of the pull, at unit lengths."""
        slopes = self.members * x[:, None]
        return (_PULL * slopes).mT @ slopes

    def _divided(self, x: FloatArray, by_equation: FloatArray) -> FloatArray:
        return x / np.where(self.members.any(axis=0), by_equation[:, self.members.argmax(axis=0)], 1)


def _can_move(problem: Likelihood, used: BoolArray) -> BoolArray:
    """The equations whose scale is set only by their constants, in a matrix that has free cells."""
    cells, constraints = problem.cells, problem.constraints
    moves, has_constant = np.array([[not cells.side.all()], [cells.side.any()]]), np.asarray(cells.fixed.any(axis=2))
    shifted = cells.numerators[:, -1] != 0
    has_constant[cells.side[shifted], cells.row[shifted]] = True
    is_tied = used.sum(axis=0) > 1
    can = (has_constant.sum(axis=0) == 1) & (has_constant & moves).any(axis=0)
    if constraints:
        on_A, affine = np.asarray(constraints.on_A.any(axis=(0, 3))), np.asarray(constraints.affine.any(axis=0))
        elsewhere = constraints.on_impact.any(axis=(0, 2, 3)) | constraints.on_inverse.any(axis=(0, 2, 3))
        can &= ~on_A[elsewhere | affine.any(axis=1) | (on_A.sum(axis=1) > 1)].any(axis=0)
        is_tied |= affine[:, :-1].any(axis=0)
    return np.asarray(can & ~(used @ is_tied))


def _with_factors(cells: Cells, rows: IntArray) -> tuple[Cells, FloatArray]:
    """Each factor is its equation's last constant itself, so that plain free cells stay plain."""
    count, fixed = cells.count + len(rows), cells.fixed.copy()
    place, side, column = np.nonzero(fixed.swapaxes(0, 1)[rows])
    constants = np.concatenate([cells.numerators[:, -1], fixed[side, rows[place], column]])
    fixed[:, rows] = 0
    side, row, column = np.hstack([[cells.side, cells.row, cells.column], [side, rows[place], column]])
    slopes = np.vstack([cells.numerators[:, :-1], np.zeros((len(place), cells.count))])
    owned = row[:, None] == rows
    factors = np.array([constants[own & (constants != 0)][-1] for own in owned.T])
    numerators = np.column_stack([slopes, owned * constants[:, None] / factors, constants * ~owned.any(axis=1)])
    return Cells(fixed, side, row, column, count, np.arange(count + 1)[:, None], numerators, flat=cells.flat), factors
