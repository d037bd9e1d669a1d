"""One point of the parameter space that the user chooses, with `at`, and the verdict there.

A model that is identified almost everywhere can still fail at special values. The user's values are read as exact
rational numbers, so that such a failure is found with no tolerance.

The verdict says whether the model A·u = B·e is locally identified there. A constant is a name that the user declared to
be fixed, with or without a value. The constraints are the restrictions that can't be solved into the cells of A and B.
"""

from collections.abc import Mapping
from typing import Any

from ...model import ModelError, Structure
from ...model.errors import suggestion
from ...model.syntax.pattern import read_number
from ..algebra.fields import Rationals, Scalar
from ..assumptions.registry import KINDS_THAT_ADD_MOMENTS
from ..assumptions.response_restrictions import constraint_values
from .jacobian import judge_at
from .point import Point
from .reduced_point import ReducedSampler, Singular
from .verdict import LocalVerdict


def given_point(structure: Structure, at: Mapping[str, Any]) -> Point:
    """The model at the user's values: one for each free parameter, and for each constant that lacks one.

    Raises a ModelError if the values are incomplete or break a restriction, or if they can't determine the verdict.
    """
    if structure.uses_lags:
        raise ModelError("a point can't be judged under long-run or response restrictions, which need lags. Drop `at`.")
    if structure.has_added_moments:
        raise ModelError(f"a point can't be judged with {KINDS_THAT_ADD_MOMENTS}, which add parameters. Drop `at`.")
    field = Rationals()
    needed = (*structure.parameters, *structure.constants)
    values = {}
    for name, value in at.items():
        values[str(name).replace(" ", "")] = field.number(read_number(value, f"at {name}").constant)
    for name in values:
        if name not in needed and name not in structure.solved:
            raise ModelError(f"at: the model has no parameter {name!r}. {suggestion(name, needed)}")
    if missing := [name for name in needed if name not in values]:
        raise ModelError(f"at: no value for {', '.join(missing)}. Give one for every parameter.")

    # The constraints that are left are on P and P⁻¹, so any reduced form will do.
    reduced = ReducedSampler(structure, field).random_reduced() if structure.constraints else None
    point = Point(structure, field, {name: values[name] for name in needed}, reduced)
    _require_consistent_cells(point, values)
    _require_constraints_met(point)
    return point


def judge_given(point: Point) -> LocalVerdict:
    """The local verdict at the user's point, which is `singular` if A or B is not invertible there."""
    try:
        return judge_at(point.require_invertible())
    except Singular as singular:
        structure = point.structure
        return LocalVerdict(structure.n, len(structure.parameters), rank=None, singular_cause=singular.cause)


def _require_consistent_cells(point: Point, values: Mapping[str, Scalar]) -> None:
    """Raise a ModelError if a cell divides by zero, or if the user's `values` contradict a restriction.

    `structure.solved` has the parameters that restrictions tie to the free ones, such as b in b = 2a. The user need not
    give those, but a value that is given must be the right one.
    """
    try:
        _ = point.A, point.B  # evaluates every cell
        for name, formula in point.structure.solved.items():
            if name in values and formula.evaluate(values, point.field.number) != values[name]:
                raise ModelError(
                    f"at: the restrictions make {name} = {formula}, which these values contradict. Leave it out."
                )
    except ZeroDivisionError:
        raise ModelError("at: a cell divides by zero at these values. Choose others.") from None


def _require_constraints_met(point: Point) -> None:
    """Raise a ModelError that names the first constraint which the user's point breaks.

    A point with a singular A or B passes, since P or P⁻¹ doesn't exist there. It gets the verdict `singular` later.
    """
    constraints = point.structure.constraints
    try:
        violations = constraint_values(point.require_invertible(), constraints)
    except Singular:
        return
    for constraint, violation in zip(constraints, violations):
        if violation != 0:
            raise ModelError(f"at: these values don't meet {constraint} = 0 exactly. Choose others.")
