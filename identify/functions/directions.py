"""A random flat direction at a generic point, along which functions of the model are differentiated.

The model is A·u = B·e, with the free parameters θ and the impact matrix P = A⁻¹B. A direction of θ is flat if it keeps
all the moments and all the restrictions. One random flat direction moves, almost surely, every function that any flat
direction moves. The reduced form is generic, and stays where it is, since the data identify it.

Under signs a second question arises: whether a function can still move when the shocks that the signs bound are held
still. So a direction may be asked to keep the columns of P that belong to some `held` shocks.
"""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ...model import Structure
from ...model.rotation_form import rotation_form
from ..algebra.fields import Echelon, Field, Matrix, Scalar, SparseVector, accumulate
from ..local.added_moments import CompletePoint
from ..local.derivatives import changes_along
from ..local.generic import generic_point
from ..local.jacobian import target_rotations, unsettled_part
from ..local.point import Point
from ..local.reduced_point import ReducedPoint, ReducedSampler
from ..local.rotations import FreeRotations, rotations_at
from ..local.shortcuts.few_zeros import has_few_zeros


class Movement(NamedTuple):
    """A structure at a generic point, and how it changes along one direction."""

    point: Point
    steps: Mapping[int, Scalar]
    """The change of each parameter, by its position in θ. Those that are left out don't change."""
    dA: Matrix
    dB: Matrix


def standing_still(structure: Structure, lags: int | None) -> list[Movement]:
    """A generic point with no direction. It shows whether the restrictions make a divisor zero."""
    return [_movement(_generic_point(structure, lags), {})]


@lru_cache(8)
def flat_movements(structure: Structure, lags: int | None, held: tuple[int, ...] = ()) -> list[Movement]:
    """A random flat direction that keeps the impacts of the `held` shocks, as it moves each copy of A and B.

    Most models have one A and one B, and so get one movement. `lags` is the order in levels, if it is known.
    """
    point = _generic_point(structure, lags)
    if has_few_zeros(structure):
        return [_by_rotation(point, held)]
    complete = CompletePoint.at(replace(point, structure=replace(structure, targets=held)))
    direction = _random_flat_direction(complete, held)
    movements = []
    for structure_copy in complete.distinct_copies:
        steps = {k: direction[column] for k, column in enumerate(structure_copy.columns) if column in direction}
        movements.append(_movement(replace(structure_copy.point, reduced=point.reduced), steps))
    return movements


def _movement(point: Point, steps: SparseVector) -> Movement:
    """The movement of a point whose parameters change by these steps."""
    dA, dB = changes_along(point, steps)
    return Movement(point, steps, dA, dB)


def _generic_point(structure: Structure, lags: int | None) -> Point:
    """A generic admissible point, with a reduced form of the given order even if no restriction needs one."""
    point = generic_point(structure, Field())
    if lags is None or structure.lags is not None:
        return replace(point, reduced=point.reduced or ReducedSampler(structure, point.field).random_reduced())
    if structure.rank is not None:
        lags = max(lags, 1)  # a VECM has at least one lag in levels
    if point.reduced and structure.uses_lags:
        return replace(point, reduced=_at_order(point.reduced, max(lags, 1)))
    return replace(point, reduced=ReducedSampler(replace(structure, lags=lags), point.field).random_reduced())


def _at_order(reduced: ReducedPoint, lags: int) -> ReducedPoint:
    """A reduced form with the same long run, whose lag matrices will be drawn at this order.

    It serves a model whose restrictions are on the long run alone, so that its verdict holds at any order.
    """
    sampler = copy.copy(reduced.sampler)
    sampler.lags = lags
    return replace(reduced, sampler=sampler)


def _random_flat_direction(complete: CompletePoint, held: tuple[int, ...]) -> SparseVector:
    """A random vector in the kernel of the Jacobian that moves no `held` shock. Those are the point's targets."""
    field = complete.copies[0].point.field
    unsettled, matrix = unsettled_part(complete.jacobian(), field)
    echelon = Echelon(matrix, field)
    if not held:
        return {unsettled[k]: step for k, step in echelon.random_kernel_vector().items()}
    basis = [{unsettled[k]: step for k, step in circuit.items()} for circuit in echelon.circuits()]
    weights = Echelon(target_rotations(complete.distinct_copies, basis), field).random_kernel_vector()
    direction: SparseVector = {}
    for k, weight in weights.items():
        accumulate(direction, ((position, weight * step) for position, step in basis[k].items()))
    return direction


def _by_rotation(point: Point, held: tuple[int, ...]) -> Movement:
    """A random flat direction of a large K- or C-model with few zeros, found without the Jacobian.

    It is dP = P·W for a skew-symmetric W that keeps the zeros, and whose columns for the `held` shocks are zero. Then
    dC = C·W, or dK = −W·K. Each non-zero cell of such a model is a parameter of its own.
    """
    structure = point.structure
    field = point.field
    form = rotation_form(structure)
    assert form is not None
    rows = list(rotations_at(point, form.zeros).rows)
    for shock in held:
        rows[shock] = field.identity(structure.n).tolist()
    W = FreeRotations(rows, field).random_direction()
    changes = -(W * point.A) if structure.kind == "K" else point.B * W
    steps = [changes[i, j] for _, i, j, cell in structure.cells() if cell.numerator]
    return _movement(point, dict(enumerate(steps)))
