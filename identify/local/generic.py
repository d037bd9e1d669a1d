"""The generic admissible point of a model, and the verdict that holds almost everywhere.

A point is a value of the parameters θ of A·u = B·e, in the exact numbers of a `Field`: by default, integers modulo a
prime. It is admissible if it meets every restriction and has invertible A and B. The rank of the Jacobian is the same
at almost all admissible points (Bacchiocchi and Lucchetti 2016, Theorem 1), provided that they form one family. So a
random, or "generic", point gives the local verdict: that rank, and which parameters and shocks are locally identified.

The constraints are the restrictions on responses, the long run and P⁻¹, where P = A⁻¹B is the impact matrix.
Constraints on both P and P⁻¹, or on P with free cells in A, can have several families of solutions, as a·b = 0 has the
two families a = 0 and b = 0. `solving.py` surveys them numerically, and tells them apart by a signature: their ranks,
and which cells vanish. The model is judged on the family with the highest rank, which can fit the most covariances, and
among equals on the one with the most free parameters.

Where the points of a family are irrational, one is enclosed in balls: tiny intervals that are proved to hold a true
solution.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from ...model import Structure
from ..algebra.fields import Field, Rationals
from .admissible import exact_point, is_one_family
from .jacobian import error_bound, judge_at
from .point import Point, random_point
from .reduced_point import CONSTRAINTS, Singular
from .shortcuts.block_recursive import judge_by_blocks, recursive_blocks
from .shortcuts.few_zeros import has_few_zeros, judge_by_rotations
from .verdict import LocalVerdict

if TYPE_CHECKING:  # it loads numpy, which a plain check doesn't need
    from .solving import Signature

LARGEST_SURVEY = 8  # variables, beyond which other families are looked for only if no exact point is found
_REDUCED_FORMS = 8  # tried in turn: a model may have no real solution for some
_ATTEMPTS = 3  # points of one family that are given to the enclosure


class Family(NamedTuple):
    """One family of solutions of the constraints."""

    verdict: LocalVerdict
    signature: "Signature | None"
    """What the numerical search knows the family by; None for the family of the exact point."""


def judge(structure: Structure) -> LocalVerdict:
    """The local verdict that holds for almost every admissible value of the parameters.

    This is the way in to the test of local identification. A model with no admissible point gets a verdict with `rank`
    None. If there are several families, the verdict is that of the first, and lists the ranks of all.
    """
    blocks = recursive_blocks(structure)
    if blocks:
        return judge_by_blocks(structure, blocks)
    parameter_count = len(structure.parameters)
    try:
        if has_few_zeros(structure):
            return judge_by_rotations(generic_point(structure, Field()))
        if not structure.constraints or is_one_family(structure):
            return judge_at(generic_point(structure, Field()), generic=True)
        known_families = families(structure)
    except Singular as singular:
        return LocalVerdict(
            structure.n, parameter_count, rank=None, error_bound=error_bound(structure), singular_cause=singular.cause
        )
    # No point was found, but nothing proves that there is none.
    if not known_families:
        return LocalVerdict(
            structure.n, parameter_count, rank=None, error_bound=None, singular_cause=CONSTRAINTS, proof="search"
        )
    verdicts = [family.verdict for family in known_families]
    return replace(verdicts[0], families=tuple((verdict.free_parameters, verdict.rank or 0) for verdict in verdicts))


def generic_point(structure: Structure, field: Field) -> Point:
    """A random admissible point of the family on which the model is judged. Raises `Singular` if there is none.

    The point is in `field` if linear solves can reach that family. Otherwise it is in balls around real numbers.
    """
    if not structure.constraints:
        return random_point(structure, field)
    known_families = () if is_one_family(structure) else families(structure)
    # Only a family that the numerical search found has a signature; that of the exact point has None.
    if known_families and known_families[0].signature:
        point = _enclosed_point(structure, known_families[0].signature, field.generator.randrange(2**32))
    else:
        point = exact_point(structure, field)
    if point is None:
        raise Singular(CONSTRAINTS)
    return point


def example_points(structure: Structure, verdict: LocalVerdict) -> Iterator[Point]:
    """Admissible points in small whole numbers, for a derivation to print, at which the rank is that of `verdict`.

    Small numbers often make a matrix singular by chance. Such points are skipped, and the numbers slowly grow, so the
    supply never ends.
    """
    for seed in count():
        field = Rationals(seed, largest=2 + seed // 8, denominator=1)
        with suppress(Singular, ZeroDivisionError):
            point = generic_point(structure, field)
            at_point = judge_at(point)
            if (at_point.rank, at_point.free_parameters) == (verdict.rank, verdict.free_parameters):
                yield point


@lru_cache(64)
def families(structure: Structure) -> tuple[Family, ...]:
    """The families of solutions of the constraints that can be found, with the one to judge the model on first.

    First comes the family that linear solves reach, if any. Then a numerical search at a random reduced form adds one
    for each new signature. They are ordered by falling rank, and then by the falling number of free parameters. Raises
    `Singular` where it is proved that there is no solution.
    """
    exact = exact_point(structure, Field())
    if exact and structure.n > LARGEST_SURVEY:
        return (Family(judge_at(exact, generic=True), None),)
    from .solving import signature_of

    by_signature: dict[Signature, Family] = {}
    if exact:
        exact_signature = signature_of(exact)
        by_signature[exact_signature] = Family(judge_at(exact, generic=True), None)
    for seed in range(_REDUCED_FORMS):
        for signature, point in _enclosures(structure, seed, lambda signature: signature not in by_signature):
            verdict = judge_at(point)
            # In balls a rank is a proved lower bound, so success is certain, and failure has no known chance of error.
            verdict = replace(verdict, proof="balls", error_bound=0.0 if verdict.identified else None)
            by_signature[signature] = Family(verdict, signature)
        # Further reduced forms are tried only while no family at all is known.
        if by_signature:
            break
    return tuple(sorted(by_signature.values(), key=_precedence))


def _precedence(family: Family) -> tuple[int, int]:
    """The sort key that puts first the family to judge the model on: the highest rank, then the most free parameters.

    A higher rank fits more covariances. At equal rank, more free parameters mean more that are not identified, so the
    verdict is the cautious one.
    """
    return -(family.verdict.rank or 0), -family.verdict.free_parameters


@lru_cache(64)
def _enclosed_point(structure: Structure, wanted: "Signature", first_seed: int) -> Point | None:
    """A point in balls of the family with the `wanted` signature; None if the search doesn't meet that family again.

    Reduced forms from `first_seed` on are tried first, and then those on which the family was discovered. It serves as
    the generic point of a family that no linear solve can reach.
    """
    for seed in (*range(first_seed, first_seed + _REDUCED_FORMS), *range(_REDUCED_FORMS)):
        for _, point in _enclosures(structure, seed, lambda signature: signature == wanted):
            return point
    return None


def _enclosures(
    structure: Structure, seed: int, is_wanted: Callable[["Signature"], bool]
) -> Iterator[tuple["Signature", Point]]:
    """Admissible points in balls for the random reduced form of one seed, each with the signature of its family.

    Enclosing a point is costly, so it is tried only for the families that are wanted, and a few times for each.
    """
    from .solving import approximate_solutions, enclosed

    tried: list[Signature] = []
    for solution in approximate_solutions(structure, seed):
        if is_wanted(solution.signature) and tried.count(solution.signature) < _ATTEMPTS:
            tried.append(solution.signature)
            if point := enclosed(solution):
                yield solution.signature, point
