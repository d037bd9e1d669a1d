"""A covariance matrix and a reduced form, in floating point, that structures are to reproduce."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...model import Structure
from ..algebra.fields import Matrix
from .point import Point

_SAME = 1e-5  # impacts that differ by less, in residual deviations, are one structure
_SOLVED = 1e-12  # a misfit that is only rounding


def floats(matrix: Matrix) -> np.ndarray:
    return np.array([float(entry) for entry in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())


def solved(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """matrices⁻¹·right for a batch, with nan where a matrix is singular."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices)[0] == 0)[:, None, None]
        regular = np.where(singular, np.eye(matrices.shape[-1]), matrices)
        return np.where(singular, np.nan, np.linalg.solve(regular, right))


@dataclass(frozen=True)
class Moments:
    structure: Structure
    sigma: np.ndarray
    units: np.ndarray
    """The size that each parameter is expected to have."""
    reduced: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The factor of each quantity in the constraints, by its key."""
    constants: Mapping[str, float] = field(default_factory=dict)

    @staticmethod
    def at(point: Point) -> Moments:
        structure = point.structure
        reduced = {own.factor: floats(point.reduced.factor(own)) for own in structure.quantities if point.reduced}
        constants = {name: float(point.values[name]) for name in structure.constants}
        return Moments(structure, floats(point.sigma), np.ones(len(structure.parameters)), reduced, constants)

    @property
    def is_plain(self) -> bool:
        return self.structure.is_linear and not self.structure.constraints

    def matrices(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A and B for a batch of θ, real or complex."""
        structure, values = self.structure, self._values(theta)
        both = np.zeros((2, len(theta), structure.n, structure.n), dtype=theta.dtype)
        for side, grid in enumerate((structure.A, structure.B)):
            for i, row in enumerate(grid):
                for j, cell in enumerate(row):
                    if cell:
                        both[side, :, i, j] = cell.evaluate(values, float)
        return both[0], both[1]

    def impacts(self, theta: np.ndarray) -> np.ndarray:
        """P, with each row in units of its residual's deviation."""
        return solved(*self.matrices(theta)) / np.sqrt(self.sigma.diagonal())[:, None]

    def misfit(self, theta: np.ndarray) -> np.ndarray:
        """(batch, equations): vech(PP′ − Σ) as correlations, then the constraints as they stand."""
        A, B = self.matrices(theta)
        impact, deviations = solved(A, B), np.sqrt(self.sigma.diagonal())
        rows, columns = np.tril_indices(len(deviations))
        gaps = ((impact @ impact.mT - self.sigma) / np.outer(deviations, deviations))[:, rows, columns]
        return np.column_stack([gaps, self._violations(theta, A, B, impact)]) if self.structure.constraints else gaps

    def violations(self, theta: np.ndarray, relative: bool = False) -> np.ndarray:
        """(batch, constraints). If `relative`, each is over the size of its terms, so that shrinking is no way to 0."""
        A, B = self.matrices(theta)
        needs_impact = any(own.side == "P" for own in self.structure.quantities)
        return self._violations(theta, A, B, solved(A, B) if needs_impact else A, relative)

    def _violations(
        self, theta: np.ndarray, A: np.ndarray, B: np.ndarray, impact: np.ndarray, relative: bool = False
    ) -> np.ndarray:
        values, quantities, squares = self._values(theta), self.structure.quantities, {}
        lines = {"A": A, "P": impact.mT, "K": solved(B, A) if any(own.side == "K" for own in quantities) else A}
        for own in quantities:
            factor, line = self.reduced[own.factor], lines[own.side][:, own.column if own.side == "P" else own.row]
            values[own.name] = line @ (factor[own.row] if own.side == "P" else factor[:, own.column])
            if relative:
                squares[own.name] = (line**2).sum(axis=1) * ((factor**2).sum() / len(factor) or 1)
        found = []
        for constraint in self.structure.constraints:
            terms = constraint.numerator.items() if relative else [((), 1)]
            size = sum(float(weight) ** 2 * squares.get("".join(term), 1) for term, weight in terms) ** 0.5
            found.append(constraint.evaluate(values, float) / size)
        return np.column_stack(found)

    def slopes(self, theta: np.ndarray, function: Callable[[np.ndarray], np.ndarray] | None = None) -> np.ndarray:
        """∂misfit/∂θ, or another function's, at a batch of real θ, in units, by complex steps, which lose no digits."""
        batch, count = theta.shape
        if function is None and self.is_plain:
            return self._plain_slopes(theta)
        stepped = (theta[:, None] + 1e-30j * np.diag(self.units)).reshape(batch * count, count)
        values = (function or self.misfit)(stepped)
        return (values.imag * 1e30).reshape(batch, count, values.shape[1]).mT

    def _plain_slopes(self, theta: np.ndarray) -> np.ndarray:
        """From dP = A⁻¹(dB − dA·P), which needs no solve for each parameter."""
        (A, B), (by_A, by_B), deviations = self.matrices(theta), self._unit_changes, np.sqrt(self.sigma.diagonal())
        A_inverse = solved(A, np.broadcast_to(np.eye(len(deviations)), A.shape))[:, None]
        impact, (rows, columns) = A_inverse @ B[:, None], np.tril_indices(len(deviations))
        half = A_inverse / deviations[:, None] @ (by_B - by_A @ impact) @ (impact.mT / deviations)
        return (half[..., rows, columns] + half[..., columns, rows]).mT

    @cached_property
    def _unit_changes(self) -> list[np.ndarray]:
        return [own.imag for own in self.matrices(1j * np.diag(self.units))]

    def _values(self, theta: np.ndarray) -> dict[str, Any]:
        return {**self.constants, **dict(zip(self.structure.parameters, theta.T))}


def differing_shocks(first: np.ndarray, others: np.ndarray) -> np.ndarray:
    """(batch, n): the columns of each impact matrix that differ from the first's by more than a sign."""
    gaps = np.minimum(*(np.abs(others + sign * first).max(axis=-2) for sign in (1, -1)))
    return np.asarray(gaps > _SAME * (1 + np.abs(first).max()))


def are_reorderings(impacts: np.ndarray) -> bool:
    """Whether every impact matrix has the columns of the first, in some order and with some signs."""
    turns = np.abs(np.linalg.solve(impacts[0], impacts))
    return bool((np.minimum(turns, np.abs(turns - 1)) < 10 * _SAME).all())


def distinct(moments: Moments, theta: np.ndarray) -> np.ndarray:
    """One θ for each structure."""
    impacts, kept = moments.impacts(theta), list[int]()
    for k, impact in enumerate(impacts):
        if differing_shocks(impact, impacts[kept]).any(axis=1).all():
            kept.append(k)
    return theta[kept]


@np.errstate(all="ignore")
def newton_search(moments: Moments, starts: np.ndarray, steps: int = 60) -> np.ndarray:
    """The real solutions that damped Gauss–Newton steps reach from the starts. It proves no absence."""
    theta, found = starts, [starts[:0]]
    for _ in range(steps):
        misfit = moments.misfit(theta)
        size = np.linalg.norm(misfit, axis=1)
        found.append(theta[size < _SOLVED])
        going = (size >= _SOLVED) & (size < 1 / _SOLVED)
        theta, misfit, size = theta[going], misfit[going], size[going]
        if not len(theta):
            break
        slopes = np.nan_to_num(moments.slopes(theta))
        damping = (1e-2 * np.minimum(size, 1) ** 2 + 1e-13)[:, None, None] * np.eye(theta.shape[1])
        step = solved(slopes.mT @ slopes + damping, slopes.mT @ misfit[..., None])[..., 0]
        theta = theta - moments.units * step / np.maximum(1, np.linalg.norm(step, axis=1, keepdims=True))
    return np.concatenate(found)
