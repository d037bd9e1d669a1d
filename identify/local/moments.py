"""A covariance matrix and a reduced form in floating point, and the search for structures that reproduce them.

A structure reproduces Σ if PP′ = Σ, with P = A(θ)⁻¹B(θ), and if it meets the constraints: the restrictions on
responses, the long run and P⁻¹. `Moments` evaluates those equations and their derivatives for a batch of θ, which has
the shape (batch, parameters) and may be complex. It serves the searches that exact arithmetic can't do: for admissible
points in `solving.py`, and for a second structure with the same Σ in `uniqueness/`.

Two θ count as the same structure if their impact matrices differ only in the signs of columns.

A constraint is linear in cells of M·P, A·M or P⁻¹, where the factor M comes from the reduced form. The `side` of such a
cell, or quantity, is "P", "A" or "K" in that order. A parameter's unit is the size that it is expected to have.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...model import Expression, Structure
from ..algebra.fields import Matrix
from .point import Point

_SAME_IMPACT = 1e-5  # impacts that differ by less, in residual deviations, are one structure
_SOLVED = 1e-12  # a misfit that is only rounding
_DIVERGED = 1 / _SOLVED  # a misfit from which a search is not expected to come back


def floats(matrix: Matrix) -> np.ndarray:
    """An exact matrix, of rational numbers or of balls (tiny intervals), as an array for the numerical searches."""
    return np.array([float(entry) for entry in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())


def solve_or_nan(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """matrices⁻¹·right for a batch (batch, k, k). A singular matrix gives nan, and doesn't stop the others."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        is_singular = (np.linalg.slogdet(matrices)[0] == 0)[:, None, None]
        invertible = np.where(is_singular, np.eye(matrices.shape[-1]), matrices)
        return np.where(is_singular, np.nan, np.linalg.solve(invertible, right))


@dataclass(frozen=True)
class Moments:
    """A model, with the covariance matrix and the reduced form that its structures are to reproduce."""

    structure: Structure
    sigma: np.ndarray
    """Σ, (n, n)."""
    units: np.ndarray
    """The size that each parameter is expected to have, (parameters,). Steps and derivatives are in these units."""
    reduced: Mapping[str, np.ndarray] = field(default_factory=dict)
    """For each constrained matrix M·P or A·M, the factor M from the reduced form, under the key `Quantity.factor`."""
    constants: Mapping[str, float] = field(default_factory=dict)
    """Values for the constants that the user fixed without giving a value."""

    @staticmethod
    def at(point: Point) -> Moments:
        """The Σ and the reduced form that an exact point implies, in floating point, with a unit of 1 for each θ.

        The point itself is then one known solution, and a search can look for others.
        """
        structure = point.structure
        factors = {}
        if point.reduced:
            factors = {quantity.factor: floats(point.reduced.factor(quantity)) for quantity in structure.quantities}
        constants = {name: float(point.values[name]) for name in structure.constants}
        return Moments(structure, floats(point.sigma), np.ones(len(structure.parameters)), factors, constants)

    @property
    def is_plain(self) -> bool:
        """Whether the cells are linear in θ and there are no constraints, which makes derivatives cheap."""
        return self.structure.is_linear and not self.structure.constraints

    @property
    def deviations(self) -> np.ndarray:
        """The standard deviations of the residuals, √diag Σ, (n,). Dividing by them removes the units of the data."""
        return np.sqrt(self.sigma.diagonal())

    def matrices(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A and B, each (batch, n, n), for a batch of θ."""
        structure = self.structure
        values = self._values_by_name(theta)
        by_side = np.zeros((2, len(theta), structure.n, structure.n), dtype=theta.dtype)
        for side, grid in enumerate((structure.A, structure.B)):
            for i, row in enumerate(grid):
                for j, cell in enumerate(row):
                    if cell:  # a zero cell is false
                        by_side[side, :, i, j] = cell.evaluate(values, float)
        return by_side[0], by_side[1]

    def impacts(self, theta: np.ndarray) -> np.ndarray:
        """P = A⁻¹B, (batch, n, n), with each row in units of its residual's standard deviation.

        Structures are compared in this form, so that one tolerance suits data in any units.
        """
        return solve_or_nan(*self.matrices(theta)) / self.deviations[:, None]

    def misfit(self, theta: np.ndarray) -> np.ndarray:
        """How far each θ is from reproducing the moments, (batch, equations).

        First comes the lower triangle of PP′ − Σ, on the scale of correlations, and then the value of each constraint.
        The searches drive it to zero.
        """
        A, B = self.matrices(theta)
        impact = solve_or_nan(A, B)
        deviations = self.deviations
        rows, columns = np.tril_indices(len(deviations))
        covariance_misfit = ((impact @ impact.mT - self.sigma) / np.outer(deviations, deviations))[:, rows, columns]
        if not self.structure.constraints:
            return covariance_misfit
        return np.column_stack([covariance_misfit, self._violations(theta, A, B, impact, relative=False)])

    def relative_violations(self, theta: np.ndarray) -> np.ndarray:
        """The value of each constraint over the size of its terms, (batch, constraints).

        A search that makes these zero can't succeed by shrinking a whole column of P, or a row of A, to zero.
        """
        A, B = self.matrices(theta)
        needs_impact = any(quantity.side == "P" for quantity in self.structure.quantities)
        impact = solve_or_nan(A, B) if needs_impact else None
        return self._violations(theta, A, B, impact, relative=True)

    def derivatives(self, theta: np.ndarray, function: Callable[[np.ndarray], np.ndarray] | None = None) -> np.ndarray:
        """The Jacobian of `misfit`, or of another function of θ, at a batch of real θ: (batch, outputs, parameters).

        It is by θ in its units. The method is the complex step, f′(x) = Im f(x + ih)/h, which subtracts nothing and so
        loses no digits however small h is.
        """
        if function is None and self.is_plain:
            return self._plain_derivatives(theta)
        batch, parameter_count = theta.shape
        stepped = (theta[:, None] + 1e-30j * np.diag(self.units)).reshape(batch * parameter_count, parameter_count)
        values = (function or self.misfit)(stepped)
        return (values.imag * 1e30).reshape(batch, parameter_count, values.shape[1]).mT

    def _violations(
        self, theta: np.ndarray, A: np.ndarray, B: np.ndarray, impact: np.ndarray | None, relative: bool
    ) -> np.ndarray:
        """The value of each constraint, (batch, constraints); if `relative`, divided by the size of its terms.

        A constrained quantity is the product of a vector of the structure (a column of P, or a row of A or of P⁻¹) with
        a row or column of its factor M. `impact` is P, which may be None if no constraint needs it. The searches drive
        these values to zero. A quantity's size is the length of that vector times the root mean square length of the
        rows of M, so a relative value doesn't shrink with the vector.
        """
        quantities = self.structure.quantities
        vectors_by_side = {"A": A}
        if impact is not None:
            vectors_by_side["P"] = impact.mT
        if any(quantity.side == "K" for quantity in quantities):
            vectors_by_side["K"] = solve_or_nan(B, A)

        values = self._values_by_name(theta)
        squared_sizes = {}
        for quantity in quantities:
            factor = self.reduced[quantity.factor]
            if quantity.side == "P":
                vector = vectors_by_side["P"][:, quantity.column]
                values[quantity.name] = vector @ factor[quantity.row]
            else:
                vector = vectors_by_side[quantity.side][:, quantity.row]
                values[quantity.name] = vector @ factor[:, quantity.column]
            if relative:
                mean_squared_row = (factor**2).sum() / len(factor)
                squared_sizes[quantity.name] = (vector**2).sum(axis=1) * (mean_squared_row or 1)

        violations = []
        for constraint in self.structure.constraints:
            size = _size_of_terms(constraint, squared_sizes) if relative else 1.0
            violations.append(constraint.evaluate(values, float) / size)
        return np.column_stack(violations)

    def _plain_derivatives(self, theta: np.ndarray) -> np.ndarray:
        """The Jacobian of `misfit` for a linear model without constraints: (batch, equations, parameters).

        It uses dΣ = dP·P′ + P·dP′ with dP = A⁻¹(dB − dA·P), which needs no solve for each parameter.
        """
        A, B = self.matrices(theta)
        dA, dB = self._unit_changes
        deviations = self.deviations
        A_inverse = solve_or_nan(A, np.broadcast_to(np.eye(len(deviations)), A.shape))[:, None]
        impact = A_inverse @ B[:, None]
        half = A_inverse / deviations[:, None] @ (dB - dA @ impact) @ (impact.mT / deviations)
        rows, columns = np.tril_indices(len(deviations))
        return (half[..., rows, columns] + half[..., columns, rows]).mT

    @cached_property
    def _unit_changes(self) -> list[np.ndarray]:
        """[dA, dB] of a linear model for a step of one unit in each parameter, each (parameters, n, n).

        As the cells are linear, the imaginary part of A(i·step) is exactly that change, without the fixed part of A.
        """
        return [matrix.imag for matrix in self.matrices(1j * np.diag(self.units))]

    def _values_by_name(self, theta: np.ndarray) -> dict[str, Any]:
        """The constants, and for each parameter its values across the batch, for expressions to be evaluated at."""
        return {**self.constants, **dict(zip(self.structure.parameters, theta.T))}


def _size_of_terms(constraint: Expression, squared_sizes: Mapping[str, np.ndarray]) -> Any:
    """√Σ weight²·size² over the terms of a linear constraint, by which its value is divided to make it relative.

    `squared_sizes` has size² for each quantity, across the batch. A parameter or a constant term has size 1.
    """
    # A term is a tuple of one name, or is empty for the constant.
    squares = (
        float(weight) ** 2 * squared_sizes.get("".join(term), 1) for term, weight in constraint.numerator.items()
    )
    return sum(squares) ** 0.5


def differing_shocks(first: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which columns of the impact matrices `others`, (batch, n, n), differ from those of `first` by more than a sign.

    The answer is a boolean array (batch, n). A shock whose column differs between two structures with one Σ is not
    globally identified.
    """
    distance_if_flipped = np.abs(others + first).max(axis=-2)
    distance_as_they_are = np.abs(others - first).max(axis=-2)
    distances = np.minimum(distance_if_flipped, distance_as_they_are)
    return np.asarray(distances > _SAME_IMPACT * (1 + np.abs(first).max()))


def are_reorderings(impacts: np.ndarray) -> bool:
    """Whether every impact matrix of a batch has the columns of the first, in some order and with some signs.

    They share one Σ, so each is the first times an orthogonal Q. That is a reordering if Q holds only 0, 1 and −1. The
    structures then differ only in how the shocks are labelled.
    """
    sizes = np.abs(np.linalg.solve(impacts[0], impacts))
    distances_from_0_or_1 = np.minimum(sizes, np.abs(sizes - 1))
    return bool((distances_from_0_or_1 < 10 * _SAME_IMPACT).all())


def distinct_structures(moments: Moments, theta: np.ndarray) -> np.ndarray:
    """A batch of θ without repeats: of those whose impact matrices agree up to signs, only the first is kept.

    What is left counts the different structures that a search has found.
    """
    impacts = moments.impacts(theta)
    kept: list[int] = []
    for k, impact in enumerate(impacts):
        if differing_shocks(impact, impacts[kept]).any(axis=1).all():
            kept.append(k)
    return theta[kept]


@np.errstate(all="ignore")
def newton_search(moments: Moments, starts: np.ndarray, steps: int = 60) -> np.ndarray:
    """The real θ that reproduce the moments and are reached from a batch of starts. Finding none proves nothing.

    Each step is a damped Gauss–Newton step, (J′J + μI)⁻¹J′f for the misfit f and its Jacobian J, cut to a length of one
    unit. The damping μ fades with the misfit, so the last steps converge quadratically. It is the cheap way to look for
    a second structure with the same Σ. The result is (solutions, parameters).
    """
    theta = starts
    solutions = [starts[:0]]
    for _ in range(steps):
        misfit = moments.misfit(theta)
        distance = np.linalg.norm(misfit, axis=1)
        solutions.append(theta[distance < _SOLVED])
        is_under_way = (distance >= _SOLVED) & (distance < _DIVERGED)
        theta = theta[is_under_way]
        if not len(theta):
            break
        misfit = misfit[is_under_way]
        distance = distance[is_under_way]

        J = np.nan_to_num(moments.derivatives(theta))
        damping = (1e-2 * np.minimum(distance, 1) ** 2 + 1e-13)[:, None, None] * np.eye(theta.shape[1])
        step = solve_or_nan(J.mT @ J + damping, J.mT @ misfit[..., None])[..., 0]
        theta = theta - moments.units * step / np.maximum(1, np.linalg.norm(step, axis=1, keepdims=True))
    return np.concatenate(solutions)
