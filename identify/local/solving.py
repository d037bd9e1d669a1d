"""Admissible points that no linear solve gives: found in floating point, then refined and enclosed in balls.

Where the constraints (the restrictions on responses, the long run and P⁻¹) are truly nonlinear, their solutions have
irrational coordinates, and may fall into several families. Newton's method from random starts finds approximate
solutions, and a `Signature` tells which family each belongs to. Krawczyk's (1969) test then proves that a tiny box
around such a point holds a true solution. A rank that is taken on that box, in ball arithmetic, is a proved lower
bound.

The model is A·u = B·e, with the free parameters θ and the impact matrix P = A⁻¹B. Its local identification is decided
by the rank of a Jacobian at such a point. A ball is a midpoint and a radius that is sure to hold the true number. A
signature holds the rank of the constraints, the rank of Σ's derivative along them, and which cells of A, B, P and P⁻¹
vanish.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from flint import arb

from ...model import Structure
from ..algebra.balls import Balls
from ..algebra.fields import Matrix, is_zero
from ..assumptions.registry import assumptions_of
from ..assumptions.response_restrictions import constraint_columns, constraint_values, meets_constraints
from .added_moments import CompletePoint
from .moments import Moments, solve_or_nan
from .point import Point, random_values
from .reduced_point import ReducedSampler, Singular

_SEARCH_STEPS = 60
_ARRIVED = 1e-13  # a relative violation of the constraints that is only rounding
_WORST_CONDITION = 1e5  # of A and B together; beyond it, floating point can't tell ranks
# Relative sizes: below the first a number is zero, above the second it is not, and between them it is in doubt.
_NOISE = 1e-10
_CLEAR = 1e-6
_REFINING_STEPS = 6  # Newton's method doubles the digits at each step, from 53 bits to those of a ball
_RADIUS = 2.0**-400  # of the box; well above the rounding of a ball's 512 bits


class Signature(NamedTuple):
    """What tells one family of solutions from another."""

    independent_constraints: int
    rank: int
    """The rank of Σ's derivative along the family."""
    zeros: bytes
    """For each cell of A, B, P and P⁻¹, row by row, whether it vanishes."""


class ApproximateSolution(NamedTuple):
    """A point that meets the constraints as far as floating point can tell."""

    point: Point
    """In balls, but only as accurate as floating point."""
    signature: Signature
    constraint_jacobian: np.ndarray
    """The derivatives of the relative violations there, (constraints, parameters)."""


def signature_of(point: Point) -> Signature:
    """The signature of the family that an exact or enclosed point lies in, to compare with those of the search.

    The moments that instruments or volatility regimes add are left out of the rank, because the search in floating
    point knows only one Σ.
    """
    on_one_sigma = [assumption for assumption in assumptions_of(point.structure) if not assumption.adds_moments]
    jacobian = CompletePoint.at(point, on_one_sigma).jacobian()
    # The Jacobian stacks Σ's rows on the constraints'. Less their rank, its rank is that of dΣ along the family.
    rank = point.field.rank(jacobian.dense(point.field)) - jacobian.independent_constraints
    matrices = (point.A, point.B, point.impact, point.inverse)
    zeros = bytes(is_zero(entry) for matrix in matrices for entry in matrix.entries())
    return Signature(jacobian.independent_constraints, rank, zeros)


def approximate_solutions(structure: Structure, seed: int) -> Iterator[ApproximateSolution]:
    """Real points that meet the constraints for one random reduced form, the best conditioned first.

    Points whose signature is in doubt are left out.
    """
    field = Balls(seed)
    values = random_values(structure, field)
    point = Point(structure, field, values, ReducedSampler(structure, field).random_reduced())
    moments = Moments.at(point)
    with np.errstate(all="ignore"):
        theta, constraint_jacobians = _onto_constraints(moments, _random_starts(structure, seed))
        A, B = moments.matrices(theta)
        conditions = np.linalg.cond(A) * np.linalg.cond(B) if len(theta) else np.zeros(0)
    usable_count = np.count_nonzero(conditions < _WORST_CONDITION)
    for k in conditions.argsort()[:usable_count]:
        signature = _approximate_signature(moments, theta[k], A[k], B[k], constraint_jacobians[k])
        if signature is not None:
            solution = point.with_values(dict(zip(structure.parameters, map(arb, theta[k]))))
            yield ApproximateSolution(solution, signature, constraint_jacobians[k])


def enclosed(solution: ApproximateSolution) -> Point | None:
    """A box around an approximate solution that is proved to hold a true one; None if the proof fails.

    First a square system f(x) = 0 is cut out: f holds the independent constraints, and x as many parameters. The other
    parameters keep their values. Then Newton steps refine x to the precision of a ball. Last comes Krawczyk's test.
    With J the Jacobian of f and Y ≈ J(x)⁻¹, the box X of radius ρ around x holds a solution if

        x − Y·f(x) + C·(X − x)   lies inside X,   where   C = I − Y·J(X).

    That is so if |Y·f(x)|_i + ρ·Σ_j |C[i, j]| < ρ for every unknown i. In addition, the interval of every constraint on
    the box must hold zero, and the box must have the signature that was expected.
    """
    point = solution.point
    field = point.field
    structure = point.structure
    rows, columns = _pivots(solution.constraint_jacobian, solution.signature.independent_constraints)
    constraints = [structure.constraints[k] for k in rows]
    unknowns = [structure.parameters[k] for k in columns]

    def square_jacobian(at: Point) -> Matrix:
        """J of the square system at a point: the chosen constraints' derivatives by the chosen parameters."""
        all_columns = constraint_columns(at, constraints)
        return field.from_columns([all_columns[k] for k in columns], len(rows))

    def with_unknowns(values: Iterable[arb]) -> Point:
        """The approximate solution with new values for the square system's unknowns. The other parameters stay."""
        return solution.point.with_values(dict(zip(unknowns, values)))

    try:
        steps = [arb(0)] * len(rows)
        # x ← x − Y·f(x). `mid` drops the radii, as x and Y need only be approximate. The last step stays unapplied.
        for _ in range(_REFINING_STEPS):
            point = with_unknowns((point.values[name] - step).mid() for name, step in zip(unknowns, steps))
            Y = square_jacobian(point).inv().mid()
            violations = field.matrix([[value] for value in constraint_values(point, constraints)], 1)
            steps = (Y * violations).entries()
        box = with_unknowns(arb(point.values[name], _RADIUS) for name in unknowns)
        contraction = (field.identity(len(rows)) - Y * square_jacobian(box)).tolist()
        # The left side of the test for each unknown, with `contraction` for C and `steps` for Y·f(x). It takes 2ρ for
        # ρ, since a ball rounds its radius up.
        reaches = (abs(step) + 2 * _RADIUS * sum(map(abs, row)) for step, row in zip(steps, contraction))
        if not all(reach < _RADIUS for reach in reaches) or not meets_constraints(box.require_invertible()):
            return None
    except (ZeroDivisionError, Singular):
        return None
    return box if signature_of(box) == solution.signature else None


def _random_starts(structure: Structure, seed: int) -> np.ndarray:
    """Between 6 and 40 random θ of varying size, (starts, parameters): fewer where a step of the search costs more.

    Newton's method starts from them, to reach as many families of solutions as it can.
    """
    generator = np.random.default_rng(seed)
    parameter_count = len(structure.parameters)
    cost_of_a_step = structure.n**2 * (1 + parameter_count)
    start_count = int(np.clip(2e5 / cost_of_a_step, 6, 40))
    return generator.standard_normal((start_count, parameter_count)) * generator.choice([0.5, 1, 2], (start_count, 1))


def _onto_constraints(moments: Moments, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move a batch of θ onto the constraints. Return those that arrive, and the constraints' Jacobian at each.

    There are fewer constraints than parameters, so each step is the damped least-norm Newton step −J′(JJ′ + μI)⁻¹f.
    Here f holds the constraints' values, each divided by the size of its terms, J is ∂f/∂θ′, and μ ≈ 0.01·min(‖f‖, 1)².
    A step is cut to a length of at most 0.3·(1 + ‖θ‖), so that each start ends near where it began. The results are
    (arrived, parameters) and (arrived, constraints, parameters).
    """
    arrived_thetas = []
    arrived_jacobians = []
    for _ in range(_SEARCH_STEPS):
        violations = moments.relative_violations(theta)
        J = np.nan_to_num(moments.derivatives(theta, moments.relative_violations))
        distance = np.linalg.norm(violations, axis=1)
        arrived_thetas.append(theta[distance < _ARRIVED])
        arrived_jacobians.append(J[distance < _ARRIVED])
        is_under_way = (distance >= _ARRIVED) & (np.abs(theta).max(axis=1, initial=0) < _WORST_CONDITION)
        theta = theta[is_under_way]
        if not theta.size:
            break
        violations = violations[is_under_way]
        J = J[is_under_way]
        distance = distance[is_under_way]

        damping = (1e-2 * np.minimum(distance, 1) ** 2 + 1e-14)[:, None, None] * np.eye(violations.shape[1])
        step = (J.mT @ solve_or_nan(J @ J.mT + damping, violations[..., None]))[..., 0]
        longest_step = 0.3 * (1 + np.linalg.norm(theta, axis=1, keepdims=True))
        theta = theta - step / np.maximum(1, np.linalg.norm(step, axis=1, keepdims=True) / longest_step)
    return np.concatenate(arrived_thetas), np.concatenate(arrived_jacobians)


def _approximate_signature(
    moments: Moments, theta: np.ndarray, A: np.ndarray, B: np.ndarray, constraint_jacobian: np.ndarray
) -> Signature | None:
    """The signature at one θ, with its A and B, in floating point; None if a cell or a singular value is in doubt.

    The signature's first rank is that of the constraints' Jacobian. Its second is the rank that Σ's Jacobian adds when
    the two are stacked, which is the rank of dΣ on the directions that keep the constraints. A rank counts singular
    values, and a cell is measured against the largest in its matrix.

    A size is in doubt if it lies between `_NOISE` and `_CLEAR`, so that it is neither clearly zero nor clearly not.
    """
    impact = np.linalg.solve(A, B)
    inverse = np.linalg.solve(B, A)
    cell_sizes = np.concatenate([np.abs(matrix).ravel() / np.abs(matrix).max() for matrix in (A, B, impact, inverse)])

    def flat_impacts(batch: np.ndarray) -> np.ndarray:
        """P = A⁻¹B for a batch of θ, with each matrix flattened, (batch, n²), so that it can be differentiated."""
        return solve_or_nan(*moments.matrices(batch)).reshape(len(batch), -1)

    # With W = P⁻¹·dP for each parameter, dΣ = P(W + W′)P′. So W + W′ has the rank of Σ's derivative, and no units.
    impact_derivatives = moments.derivatives(theta[None], flat_impacts)[0]
    # From (n², parameters) to (parameters, n, n).
    W = inverse @ impact_derivatives.T.reshape(len(theta), *impact.shape)
    whole_jacobian = np.vstack([constraint_jacobian, (W + W.mT).reshape(len(theta), impact.size).T])
    constraint_singular_values = np.linalg.svd(constraint_jacobian, compute_uv=False)
    whole_singular_values = np.linalg.svd(whole_jacobian, compute_uv=False)

    for sizes in (constraint_singular_values, whole_singular_values, cell_sizes):
        if ((sizes > _NOISE) & (sizes < _CLEAR)).any():
            return None
    independent_constraints = int((constraint_singular_values > _CLEAR).sum())
    whole_rank = int((whole_singular_values > _CLEAR).sum())
    zeros = bytes(map(bool, cell_sizes < _CLEAR))
    return Signature(independent_constraints, whole_rank - independent_constraints, zeros)


def _pivots(matrix: np.ndarray, count: int) -> tuple[list[int], list[int]]:
    """The rows and the columns of a well-conditioned count × count part of a matrix, by complete pivoting.

    Each round takes the entry that is largest in absolute value, and eliminates its row and its column. `enclosed` uses
    it to cut a square system out of the constraints' Jacobian.
    """
    rows = []
    columns = []
    for _ in range(count):
        i, j = np.unravel_index(np.abs(matrix).argmax(), matrix.shape)
        # One step of Gaussian elimination, which makes row i and column j zero.
        matrix = matrix - np.outer(matrix[:, j], matrix[i]) / matrix[i, j]
        rows.append(int(i))
        columns.append(int(j))
    return rows, columns
