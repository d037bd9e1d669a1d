"""One point of the parameter space that the user chooses."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...model import ModelError, Structure
from ...model.errors import suggestion
from ...model.syntax.pattern import read_number
from ..algebra.fields import Rationals
from ..assumptions.response_restrictions import constraint_values
from .jacobian import LocalVerdict, judge_at
from .point import Point
from .reduced_point import Singular, Trends


def given_point(structure: Structure, at: Mapping[str, Any]) -> Point:
    """The model at exact values, one for each free parameter and each constant that lacks one."""
    if structure.uses_lags:
        raise ModelError("a point can't be judged under long-run or response restrictions, which need lags. Drop `at`.")
    if structure.has_added_moments:
        raise ModelError("a point can't be judged with instruments or regimes, which add parameters. Drop `at`.")
    field, needed = Rationals(), (*structure.parameters, *structure.constants)
    values = {str(name).replace(" ", ""): field.number(read_number(v, f"at {name}").constant) for name, v in at.items()}
    for name in values:
        if name not in needed and name not in structure.solved:
            raise ModelError(f"at: the model has no parameter {name!r}. {suggestion(name, needed)}")
    if missing := [name for name in needed if name not in values]:
        raise ModelError(f"at: no value for {', '.join(missing)}. Give one for every parameter.")
    reduced = Trends(structure, field).random_reduced() if structure.constraints else None
    point = Point(structure, field, {name: values[name] for name in needed}, reduced)
    try:
        _ = point.A, point.B
        for name, tied in structure.solved.items():
            if name in values and tied.evaluate(values, field.number) != values[name]:
                raise ModelError(
                    f"at: the restrictions make {name} = {tied}, which these values contradict. Leave it out."
                )
    except ZeroDivisionError:
        raise ModelError("at: a cell divides by zero at these values. Choose others.") from None
    with suppress(Singular):
        gaps = constraint_values(point.require_invertible(), structure.constraints)
        if broken := [constraint for constraint, gap in zip(structure.constraints, gaps) if gap != 0]:
            raise ModelError(f"at: these values don't meet {broken[0]} = 0 exactly. Choose others.")
    return point


def judge_given(point: Point) -> LocalVerdict:
    try:
        return judge_at(point.require_invertible())
    except Singular as singular:
        return LocalVerdict(point.structure.n, len(point.structure.parameters), None, singular_cause=singular.cause)
