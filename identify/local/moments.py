"""A covariance matrix and a reduced form in floating point, and the search for structures that reproduce them.

The model is A·u = B·e, with the free parameters θ in A and B, and the impact matrix P = A⁻¹B. A value of θ reproduces
the residual covariance Σ if PP′ = Σ and the constraints hold. The constraints are the restrictions on responses, the
long run and P⁻¹. Each is linear in some "quantities", which are cells of one of three matrices, as `Quantity.side`
says:

    "P"   M·P   where the "factor" M comes from the reduced form: for long-run effects, it is the multiplier Ξ
    "A"   A·M   where M is the lag polynomial at 1, or a VECM's loadings α
    "K"   P⁻¹

`Moments` evaluates these equations and their derivatives for many θ at once: the first axis of an array, "batch", runs
over them. θ may be complex, for the sake of `Moments.derivatives`. It serves the searches that exact arithmetic can't
do: for a θ that meets the constraints in `solving.py`, and for a second structure with the same Σ in `uniqueness/`.

Two θ count as the same structure if their impact matrices differ only in the signs of columns.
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
        """The search problem that `point` solves: its Σ = PP′, factors M and constants, converted to floating point.

        A `Point` is one value of θ, with a reduced form if the constraints need one. Its numbers must be rationals or
        balls (tiny intervals), as numbers modulo a prime have no floating-point value. The point's θ reproduces this Σ
        by construction, and a search can look for other θ that do.
        """
        structure = point.structure
        factors = {}
        # Only a model with constraints has a reduced form. All the cells of one product, such as ΞP, share one M.
        if point.reduced:
            factors = {quantity.factor: floats(point.reduced.factor(quantity)) for quantity in structure.quantities}
        # A constant is a name that the user declared fixed without a value. It keeps the value drawn for the point.
        constants = {name: float(point.values[name]) for name in structure.constants}
        # There are no data to set a scale, so every parameter is expected to have the size 1.
        return Moments(structure, floats(point.sigma), np.ones(len(structure.parameters)), factors, constants)

    @property
    def is_plain(self) -> bool:
        """Whether the cells are linear in θ and there are no constraints, which makes derivatives cheap.

        They then have a closed form, so a search can afford more random starts.
        """
        return self.structure.is_linear and not self.structure.constraints

    @property
    def deviations(self) -> np.ndarray:
        """The standard deviations of the residuals, √diag Σ, (n,). Dividing by them removes the units of the data."""
        return np.sqrt(self.sigma.diagonal())

    def matrices(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A and B, each (batch, n, n), for a batch of θ.

        Each cell is a formula in θ, which is evaluated for the whole batch at once. The misfit and the impact matrices
        are computed from them.
        """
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

        First come the n(n + 1)/2 values (PP′ − Σ)[i, j]/√(Σ[i, i]·Σ[j, j]) for i ≥ j, and then the value of each
        constraint. The searches drive them all to zero.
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
        """The value of each constraint divided by the size of its terms, (batch, constraints).

        A search that makes these zero can't succeed by shrinking a whole column of P, or a row of A, to zero.
        """
        A, B = self.matrices(theta)
        needs_impact = any(quantity.side == "P" for quantity in self.structure.quantities)
        impact = solve_or_nan(A, B) if needs_impact else None
        return self._violations(theta, A, B, impact, relative=True)

    def derivatives(self, theta: np.ndarray, function: Callable[[np.ndarray], np.ndarray] | None = None) -> np.ndarray:
        """The Jacobian of `misfit`, or of another function of θ, at a batch of real θ: (batch, outputs, parameters).

        Column k is ∂f/∂θ_k times `units[k]`, the expected size of θ_k. The method is the complex step, f′(x) = Im
        f(x + ih)/h with h = 10⁻³⁰, which subtracts nothing and so loses no digits however small h is.
        """
        if function is None and self.is_plain:
            return self._plain_derivatives(theta)
        batch, parameter_count = theta.shape
        # One copy of each θ for each parameter k, with the imaginary step in θ_k. The copies form one longer batch.
        stepped = (theta[:, None] + 1e-30j * np.diag(self.units)).reshape(batch * parameter_count, parameter_count)
        values = (function or self.misfit)(stepped)
        return (values.imag * 1e30).reshape(batch, parameter_count, values.shape[1]).mT

    def _violations(
        self, theta: np.ndarray, A: np.ndarray, B: np.ndarray, impact: np.ndarray | None, relative: bool
    ) -> np.ndarray:
        """The value of each constraint, (batch, constraints); if `relative`, divided by the size of its terms.

        Each quantity is an inner product v·m, of a vector v of the structure and a vector m of the factor M:

            (M·P)[i, j]   v = column j of P,   m = row i of M
            (A·M)[i, j]   v = row i of A,      m = column j of M
            P⁻¹[i, j]     v = row i of P⁻¹,    m = column j of M = I

        Its size is ‖v‖·‖M‖/√n, with the Frobenius norm for M. So a relative value stays the same when all the v in a
        homogeneous constraint shrink together. `impact` is P, which may be None if no constraint needs it.
        """
        quantities = self.structure.quantities
        # Each is (batch, n, n), with the vectors v as its rows.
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
                # Plain squares, with no absolute value, so that the complex step can differentiate them.
                squared_sizes[quantity.name] = (vector**2).sum(axis=1) * (mean_squared_row or 1)

        violations = []
        for constraint in self.structure.constraints:
            size = _size_of_terms(constraint, squared_sizes) if relative else 1.0
            violations.append(constraint.evaluate(values, float) / size)
        return np.column_stack(violations)

    def _plain_derivatives(self, theta: np.ndarray) -> np.ndarray:
        """The Jacobian of `misfit` for a linear model without constraints: (batch, equations, parameters).

        A step in one parameter gives dP = A⁻¹(dB − dA·P) and dΣ = dP·P′ + P·dP′. With D = diag(`deviations`), the
        misfit then changes by H + H′, where H = D⁻¹·dP·P′·D⁻¹. One inverse of A serves all the parameters.
        """
        A, B = self.matrices(theta)
        dA, dB = self._unit_changes
        deviations = self.deviations
        # A⁻¹ and P are (batch, 1, n, n), to broadcast over the parameters of dA and dB.
        A_inverse = solve_or_nan(A, np.broadcast_to(np.eye(len(deviations)), A.shape))[:, None]
        impact = A_inverse @ B[:, None]
        # H, (batch, parameters, n, n).
        half = A_inverse / deviations[:, None] @ (dB - dA @ impact) @ (impact.mT / deviations)
        rows, columns = np.tril_indices(len(deviations))
        return (half[..., rows, columns] + half[..., columns, rows]).mT

    @cached_property
    def _unit_changes(self) -> list[np.ndarray]:
        """[dA, dB] of a linear model for a step of one unit in each parameter, each (parameters, n, n).

        A linear model has A(θ) = A₀ + Σ_k θ_k·A_k with real matrices. So at θ = i·step, with i = √−1, the imaginary
        part of A is Σ_k step_k·A_k, which is the change without the fixed part A₀. The same holds for B.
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

    They share one Σ, so each is P = P₀·Q for the first, P₀, and an orthogonal Q. That is a reordering if Q = P₀⁻¹P
    holds only 0, 1 and −1. The structures then differ only in how the shocks are labelled.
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

    Each step is the damped Gauss–Newton step −(J′J + μI)⁻¹J′f, for the misfit f and its Jacobian J. It is measured in
    `moments.units`, and cut to a length of at most 1. The damping μ ≈ 0.01·min(‖f‖, 1)² fades with the misfit, so the
    last steps converge quadratically. It is the cheap way to look for a second structure with the same Σ. `starts` is
    (batch, parameters), and the result is (solutions, parameters).
    """
    theta = starts
    solutions = [starts[:0]]
    for _ in range(steps):
        misfit = moments.misfit(theta)
        distance = np.linalg.norm(misfit, axis=1)
        solutions.append(theta[distance < _SOLVED])
        # A start leaves the batch once it has arrived or diverged. A misfit of nan fails both tests, and leaves too.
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
