"""A covariance matrix and a reduced form, in floating point, that structures are to reproduce."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...model import Structure
from ...model.structure import long_run_cell
from ..algebra.fields import Matrix
from ..local.point import Point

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
    """Ξ, A(1) and α, under the names of the patterns that they serve."""
    constants: Mapping[str, float] = field(default_factory=dict)

    @staticmethod
    def at(point: Point) -> Moments:
        structure = point.structure
        reduced = {key: floats(matrix) for key, matrix in vars(point.reduced).items()} if point.reduced else {}
        constants = {name: float(point.values[name]) for name in structure.constants}
        return Moments(structure, floats(point.sigma), np.ones(len(structure.parameters)), reduced, constants)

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
        """(batch, equations): vech(PP′ − Σ) as correlations, then the long-run restrictions as they stand."""
        A, B = self.matrices(theta)
        impact, deviations = solved(A, B), np.sqrt(self.sigma.diagonal())
        rows, columns = np.tril_indices(len(deviations))
        gaps = ((impact @ impact.mT - self.sigma) / np.outer(deviations, deviations))[:, rows, columns]
        if not self.structure.constraints:
            return gaps
        patterns = {key: matrix @ impact if key == "long_run" else A @ matrix for key, matrix in self.reduced.items()}
        values = self._values(theta)
        for name in {name for constraint in self.structure.constraints for name in constraint.names}:
            if cell := long_run_cell(name):
                values[name] = patterns[cell[0]][:, cell[1], cell[2]]
        violations = [constraint.evaluate(values, float) for constraint in self.structure.constraints]
        return np.column_stack([gaps, *violations])

    def slopes(self, theta: np.ndarray) -> np.ndarray:
        """∂misfit/∂θ at a batch of real θ, in units, by complex steps, which lose no digits."""
        count = theta.shape[1]
        stepped = theta[:, None] + 1e-30j * np.diag(self.units)
        return (self.misfit(stepped.reshape(-1, count)).imag * 1e30).reshape(len(theta), count, -1).mT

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
