"""The generic admissible point of a model, and the verdict that holds almost everywhere.

Constraints on both P and P⁻¹, or on P with free cells in A, can have several families of solutions: a*b = 0 has two.
The model is judged on the family that can fit the most covariances and, of those, on the least identified.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from ...model import Structure
from ..algebra.fields import Field
from .admissible import exact_point, is_one_family
from .few_zeros import has_few_zeros, judge_by_rotations
from .jacobian import LocalVerdict, error_bound, judge_at
from .point import Point, random_values
from .reduced_point import Singular

LARGEST_SURVEY = 8  # variables, beyond which other families are looked for only if no exact point is found
_REDUCED_FORMS = 8  # tried in turn: a model may have no real solution for some
_ATTEMPTS = 3  # points of one family that are given to the enclosure


class Family(NamedTuple):
    verdict: LocalVerdict
    marks: Any
    """None for the family of the exact point."""


def judge(structure: Structure) -> LocalVerdict:
    """The verdict that holds for almost every value of the parameters."""
    try:
        if has_few_zeros(structure):
            return judge_by_rotations(generic_point(structure, Field()))
        if not structure.constraints or is_one_family(structure):
            return judge_at(generic_point(structure, Field()), generic=True)
        found = families(structure)
    except Singular as singular:
        count, bound = len(structure.parameters), error_bound(structure)
        return LocalVerdict(structure.n, count, None, bound, singular_cause=singular.cause)
    if not found:
        return LocalVerdict(
            structure.n, len(structure.parameters), None, None, singular_cause="long run", proof="search"
        )
    return replace(found[0].verdict, families=tuple((own.free_parameters, own.rank or 0) for own, _ in found))


def generic_point(structure: Structure, field: Field) -> Point:
    """A random point that meets every restriction: in this field if it can be, else in balls. Raises Singular."""
    if not structure.constraints:
        return Point(structure, field, random_values(structure, field)).require_invertible()
    found = () if is_one_family(structure) else families(structure)
    if found and found[0].marks:
        point = _enclosed_point(structure, found[0].marks, field.generator.randrange(2**32))
    else:
        point = exact_point(structure, field)
    if point is None:
        raise Singular("long run")
    return point


def example_point(structure: Structure, verdict: LocalVerdict, fields: Iterator[Field]) -> Point:
    """A point in real numbers, from the first of the endless `fields` that gives the generic rank."""
    for field in fields:
        with suppress(Singular, ZeroDivisionError):
            point = generic_point(structure, field)
            found = judge_at(point)
            if (found.rank, found.free_parameters) == (verdict.rank, verdict.free_parameters):
                return point
    raise AssertionError


@lru_cache(64)
def families(structure: Structure) -> tuple[Family, ...]:
    """Those that were found, the one to judge on first. Raises Singular where it is proved that there is none."""
    exact = exact_point(structure, Field())
    if exact and structure.n > LARGEST_SURVEY:
        return (Family(judge_at(exact, generic=True), None),)
    from .solving import marks_of

    found = {marks_of(exact): Family(judge_at(exact, generic=True), None)} if exact else {}
    for seed in range(_REDUCED_FORMS):
        for marks, point in _enclosures(structure, seed, lambda marks: marks not in found):
            verdict = judge_at(point)
            found[marks] = Family(
                replace(verdict, proof="balls", error_bound=0.0 if verdict.identified else None), marks
            )
        if found:
            break
    return tuple(sorted(found.values(), key=lambda own: (-(own.verdict.rank or 0), -own.verdict.free_parameters)))


@lru_cache(64)
def _enclosed_point(structure: Structure, wanted: Any, first: int) -> Point | None:
    for seed in (*range(first, first + _REDUCED_FORMS), *range(_REDUCED_FORMS)):
        for _, point in _enclosures(structure, seed, lambda marks: marks == wanted):
            return point
    return None


def _enclosures(structure: Structure, seed: int, is_wanted: Any) -> Iterator[tuple[Any, Point]]:
    from .solving import enclosed, solutions

    tried: list[Any] = []
    for found in solutions(structure, seed):
        if is_wanted(found.marks) and tried.count(found.marks) < _ATTEMPTS:
            tried.append(found.marks)
            if point := enclosed(found):
                yield found.marks, point
