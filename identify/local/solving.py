"""Admissible points that no linear solve gives: found in floating point, then refined and enclosed in balls."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import arb

from ...model import Structure
from ..algebra.balls import Balls
from ..algebra.fields import Matrix, is_zero
from ..assumptions.response_restrictions import constraint_columns, constraint_values
from .jacobian import jacobian
from .moments import Moments, solved
from .point import Point, random_values
from .reduced_point import Singular, Trends

_STEPS, _ON, _WORST_CONDITION = 60, 1e-13, 1e5
_NOISE, _CLEAR = 1e-10, 1e-6  # relative sizes: below the first a number is zero, and between them it is in doubt
_NEWTON_STEPS, _RADIUS = 6, 2.0**-400


class Marks(NamedTuple):
    """What tells one family of solutions from another."""

    binding: int
    rank: int
    zeros: bytes
    """Which cells of A, B, P and P⁻¹ vanish."""


class Found(NamedTuple):
    point: Point
    """In balls, but only as accurate as floating point."""
    marks: Marks
    slopes: np.ndarray


def marks_of(point: Point) -> Marks:
    zeros = (is_zero(entry) for M in (point.A, point.B, point.impact, point.inverse) for entry in M.entries())
    matrix, binding = jacobian(replace(point, structure=replace(point.structure, instruments=(), regimes=None)))
    return Marks(binding, point.field.rank(matrix) - binding, bytes(zeros))


def solutions(structure: Structure, seed: int) -> Iterator[Found]:
    """Real points that meet the constraints for one random reduced form, the best conditioned first."""
    field, names = Balls(seed), structure.parameters
    point = Point(structure, field, random_values(structure, field), Trends(structure, field).random_reduced())
    moments, generator = Moments.at(point), np.random.default_rng(seed)
    count = int(np.clip(2e5 / (structure.n**2 * (1 + len(names))), 6, 40))
    with np.errstate(all="ignore"):
        starts = generator.standard_normal((count, len(names))) * generator.choice([0.5, 1, 2], (count, 1))
        theta, slopes = _onto_constraints(moments, starts)
        A, B = moments.matrices(theta)
        conditions = np.linalg.cond(A) * np.linalg.cond(B) if len(theta) else np.zeros(0)
    for k in conditions.argsort()[: np.count_nonzero(conditions < _WORST_CONDITION)]:
        impact, inverse = np.linalg.solve(A[k], B[k]), np.linalg.solve(B[k], A[k])
        cells = np.concatenate([np.abs(M).ravel() / np.abs(M).max() for M in (A[k], B[k], impact, inverse)])
        changes = moments.slopes(theta[[k]], lambda own: solved(*moments.matrices(own)).reshape(len(own), -1))
        turns = inverse @ changes[0].T.reshape(len(names), *impact.shape)
        both = np.vstack([slopes[k], (turns + turns.mT).reshape(len(names), impact.size).T])
        sizes = [np.linalg.svd(matrix, compute_uv=False) for matrix in (slopes[k], both)]
        if not any(((own > _NOISE) & (own < _CLEAR)).any() for own in (*sizes, cells)):
            binding, whole = (int((own > _CLEAR).sum()) for own in sizes)
            values = {**point.values, **dict(zip(names, map(arb, theta[k])))}
            marks = Marks(binding, whole - binding, bytes(map(bool, cells < _CLEAR)))
            yield Found(replace(point, values=values), marks, slopes[k])


def enclosed(found: Found) -> Point | None:
    """A box that Krawczyk's test proves to hold a solution of the independent constraints; the rest vanish on it."""
    point, field, structure = found.point, found.point.field, found.point.structure
    rows, columns = _pivots(found.slopes, found.marks.binding)
    constraints, names = [structure.constraints[k] for k in rows], [structure.parameters[k] for k in columns]

    def slopes(at: Point) -> Matrix:
        every = constraint_columns(at, constraints)
        return field.from_columns([every[k] for k in columns], len(rows))

    def with_values(values: Iterable[arb]) -> Point:
        return replace(point, values={**point.values, **dict(zip(names, values))})

    try:
        steps = [arb(0)] * len(rows)
        for _ in range(_NEWTON_STEPS):
            point = with_values((point.values[name] - step).mid() for name, step in zip(names, steps))
            inverse = slopes(point).inv().mid()
            steps = (inverse * field.matrix([[value] for value in constraint_values(point, constraints)], 1)).entries()
        point = with_values(arb(point.values[name], _RADIUS) for name in names)
        spread = (field.identity(len(rows)) - inverse * slopes(point)).tolist()
        if not all(abs(step) + 2 * _RADIUS * sum(map(abs, row)) < _RADIUS for step, row in zip(steps, spread)):
            return None
        is_met = not any(value != 0 for value in constraint_values(point.require_invertible(), structure.constraints))
    except (ZeroDivisionError, Singular):
        return None
    return point if is_met and marks_of(point) == found.marks else None


def _onto_constraints(moments: Moments, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Damped least-norm Newton steps. It returns the θ that arrive, and there the constraints' scaled derivatives."""
    violations, arrived = partial(moments.violations, relative=True), []
    for _ in range(_STEPS):
        values, slopes = violations(theta), np.nan_to_num(moments.slopes(theta, violations))
        distance = np.linalg.norm(values, axis=1)
        arrived.append((theta[distance < _ON], slopes[distance < _ON]))
        going = (distance >= _ON) & (np.abs(theta).max(axis=1, initial=0) < _WORST_CONDITION)
        theta, values, slopes, distance = theta[going], values[going], slopes[going], distance[going]
        if not theta.size:
            break
        damping = (1e-2 * np.minimum(distance, 1) ** 2 + 1e-14)[:, None, None] * np.eye(values.shape[1])
        step = (slopes.mT @ solved(slopes @ slopes.mT + damping, values[..., None]))[..., 0]
        reach = 0.3 * (1 + np.linalg.norm(theta, axis=1, keepdims=True))
        theta = theta - step / np.maximum(1, np.linalg.norm(step, axis=1, keepdims=True) / reach)
    thetas, every = zip(*arrived)
    return np.concatenate(thetas), np.concatenate(every)


def _pivots(matrix: np.ndarray, count: int) -> tuple[list[int], list[int]]:
    """The rows and columns of a well-conditioned square part, by complete pivoting."""
    rows, columns = [], []
    for _ in range(count):
        i, j = np.unravel_index(np.abs(matrix).argmax(), matrix.shape)
        matrix = matrix - np.outer(matrix[:, j], matrix[i]) / matrix[i, j]
        rows.append(int(i))
        columns.append(int(j))
    return rows, columns
