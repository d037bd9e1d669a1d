"""What is identified when the model isn't: functions of the parameters that are constant along every flat direction.

A flat direction v is one in which θ can move with no change in the moments. A function f is locally identified if
∇f·v = 0 for each flat v at almost every point. `identify/functions/` tests that for a function of the user's.

Here simple identified functions are searched for. A polynomial Σ c_m·m(θ), over monomials m, is identified if
Σ c_m·∇m(θ)·v = 0 for each flat v at each point. That is linear in the coefficients c, and is solved exactly, with
points added until the rank stops growing. A product of powers Π θ_k^c_k is found alike, from Σ c_k·v_k/θ_k = 0.

θ holds the free parameters of the structural VAR, and a quantity is a response, a long-run effect or the like. The
constraints are the restrictions on quantities. A point is a value of θ that meets all the restrictions, in the exact
numbers of a `Field`. The flat directions there are the kernel of the Jacobian of the moments and constraints, which
`Echelon` finds by row reduction; its `circuits` are a basis. The verdict is the result of the rank condition.
"""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from itertools import combinations_with_replacement, count
from math import comb, lcm, prod
from typing import NamedTuple

from ...model import Expression, Structure
from ...model.expression import ONE
from ..algebra.fields import PRIME, Echelon, Field, Scalar, SparseVector
from ..assumptions.response_restrictions import constraint_columns, function_gradients
from ..local.derivatives import theta_part
from ..local.generic import generic_point
from ..local.jacobian import jacobian
from ..local.point import Point
from ..local.verdict import LocalVerdict

HIGHEST_DEGREE = 4  # of the polynomials that are searched
LARGEST_MODEL = 10  # variables
_MOST_MONOMIALS = 400  # each is an unknown of a linear system
_MOST_POINTS = 70  # each costs a Jacobian, and gives one equation for each flat direction
_SIMPLE = 10**7  # the largest numerator or denominator that is recovered from its residue

ByName = Mapping[str, Scalar]


class _Sample(NamedTuple):
    """A random admissible point, and a basis of the flat directions there, each as steps by the parameter's name."""

    point: Point
    directions: list[ByName]


def combinations(structure: Structure, verdict: LocalVerdict) -> tuple[list[Expression], int]:
    """Simple identified functions of the unidentified parameters, and the highest degree that was searched.

    For example, if the moments depend on a and b only through a·b, that product is found. The search goes through
    polynomials of degree 1, then products of powers, then polynomials of higher degrees. It keeps a function only if
    its gradient is independent of those of the identified parameters and of the functions kept so far. The kept
    functions and those parameters together number at most the Jacobian's rank, so the search ends when they reach it.
    """
    unidentified = [name for name in structure.parameters if name in verdict.unidentified_parameters]
    if not unidentified or structure.n > LARGEST_MODEL or verdict.proof != "exact":
        return [], 0
    identified = [name for name in (*structure.parameters, *structure.constants) if name not in unidentified]
    most_monomials = min(_MOST_MONOMIALS, _MOST_POINTS * (verdict.deficiency or 1))
    search = _Search(structure)
    search.keep_independent([Expression.name(name) for name in identified])
    parameter_count = len(search.kept)

    def is_incomplete() -> bool:
        """Whether more identified functions may exist: fewer independent ones are kept than the Jacobian's rank."""
        return len(search.kept) < (verdict.rank or 0)

    searched_degree = 0
    for degree in range(1, HIGHEST_DEGREE + 1):
        if _monomial_count(len(unidentified), 0, degree) > most_monomials:
            break
        if is_incomplete():
            search.keep_independent(search.polynomials(unidentified, [], degree))
        # Identified parameters may stand in the coefficients, where there is room for them.
        has_room = _monomial_count(len(unidentified), len(identified), degree) <= most_monomials
        if identified and has_room and is_incomplete():
            search.keep_independent(search.polynomials(unidentified, identified, degree))
        if degree == 1 and is_incomplete():
            search.keep_independent(search.products(unidentified))
        searched_degree = degree
    return search.kept[parameter_count:], searched_degree


def _monomial_count(unidentified_count: int, identified_count: int, degree: int) -> int:
    """How many monomials in so many parameters have at most this degree, and hold an unidentified parameter.

    In p parameters there are C(p + degree, degree) monomials of at most this degree. Those in the identified parameters
    alone are subtracted. Each that is left is an unknown of the linear system, so the count says whether a search is
    affordable.
    """
    return comb(unidentified_count + identified_count + degree, degree) - comb(identified_count + degree, degree)


class _Search:
    """A search for identified functions in one model. It remembers its random points, and the functions kept so far."""

    def __init__(self, structure: Structure) -> None:
        """Start a search with no function kept, and with the constraints' gradients at one random point as known.

        A function whose gradient is a combination of the known ones says nothing new, and will not be kept.
        """
        self.structure = structure
        self.field = Field()
        self.kept: list[Expression] = []
        self._samples: dict[int, _Sample] = {}
        self._point = self._sample(0).point
        constraints = structure.constraints
        columns = constraint_columns(self._point, constraints) if constraints else []
        # `columns` is the constraints' Jacobian, parameter by parameter. Its rows are the gradients.
        self._known_gradients: list[SparseVector] = [
            {k: column.get(row, 0) for k, column in enumerate(columns)} for row in range(len(constraints))
        ]
        """The gradients of the constraints and of the kept functions, or a basis of them, at one random point."""

    def keep_independent(self, functions: list[Expression]) -> None:
        """Keep those of the functions whose gradients are independent of the constraints' and the kept functions'.

        So no reported function is a function of the others. The new ones are appended to `self.kept`.
        """
        known_count = len(self._known_gradients)
        gradients = self._known_gradients + function_gradients(self._point, functions)
        # The gradients are the columns, the known ones first. A pivot is a column that is independent of those before
        # it.
        pivots = Echelon(self.field.from_columns(gradients, len(self.structure.parameters)), self.field).pivots
        self.kept += [functions[k - known_count] for k in pivots if k >= known_count]
        self._known_gradients = [gradients[k] for k in pivots]

    def polynomials(self, unidentified: list[str], identified: list[str], degree: int) -> list[Expression]:
        """Identified polynomials up to this degree with an unidentified parameter in each term, shortest first.

        A term may also hold the `identified` parameters. Terms in those alone are left out, as they are identified
        anyway.
        """
        names = unidentified + identified
        monomials = [
            monomial
            for size in range(1, degree + 1)
            for monomial in combinations_with_replacement(names, size)
            if monomial[0] in unidentified  # they come first in `names`, so any other monomial holds none
        ]

        def changes_of_monomials(values: ByName, steps: ByName) -> list[Scalar]:
            """∇m·v for each monomial m, by the product rule from the monomial that lacks its last factor."""
            value_of: dict[tuple[str, ...], Scalar] = {(): 1}
            change_of: dict[tuple[str, ...], Scalar] = {(): 0}
            for monomial in monomials:
                shorter = monomial[:-1]
                last = monomial[-1]
                value_of[monomial] = value_of[shorter] * values[last]
                # d(m·θ_k) = dm·θ_k + m·v_k, where m is the shorter monomial and θ_k the last factor.
                change_of[monomial] = change_of[shorter] * values[last] + value_of[shorter] * steps.get(last, 0)
            return [change_of[monomial] for monomial in monomials]

        relations = sorted(self._relations(changes_of_monomials, len(monomials)), key=len)
        return [
            Expression({tuple(sorted(monomials[k])): coefficient for k, coefficient in relation.items()})
            for relation in relations
        ]

    def products(self, unidentified: list[str]) -> list[Expression]:
        """Identified products of small whole powers of the unidentified parameters, such as a/b, the shortest first.

        f = Π θ_k^c_k is identified if log f is, that is, if Σ c_k·v_k/θ_k = 0 for every flat direction v.
        """

        def changes_of_logarithms(values: ByName, steps: ByName) -> list[Scalar]:
            """The change v_k/θ_k of log θ_k along a flat direction v, for each unidentified parameter."""
            return [steps.get(name, 0) / values[name] for name in unidentified]

        relations = self._relations(changes_of_logarithms, len(unidentified))
        small = [powers for powers in relations if sum(map(abs, powers.values())) <= 2 * HIGHEST_DEGREE]
        return [
            prod((Expression.name(unidentified[k]) ** power for k, power in powers.items()), start=ONE)
            for powers in sorted(small, key=len)
        ]

    def _relations(self, changes: Callable[[ByName, ByName], list[Scalar]], width: int) -> Iterator[dict[int, int]]:
        """Small whole weights c, as {j: c_j}, for which Σ c_j·t_j(θ) is constant along every flat direction.

        The `width` terms t_j are monomials or logarithms. `changes(values, steps)` gives all the ∇t_j·v, at the point
        θ = `values` and along the flat direction v = `steps`. That is one row of a linear system, Σ c_j·∇t_j·v = 0.
        First, rows from new random points are added until the rank stops growing. Then each vector in a basis of the
        kernel is turned from numbers modulo the prime into whole numbers, and is yielded if that succeeds.
        """
        rows: list[list[Scalar]] = []
        seeds = count()
        previous_rank = -1
        while True:
            matrix = self.field.matrix(rows, width)
            rank = matrix.rank()
            if rank <= previous_rank:
                break
            previous_rank = rank
            # The rank can grow by at most width − rank. Add half as many rows before taking it again.
            wanted_rows = len(rows) + max((width - rank) // 2, 1)
            while len(rows) < wanted_rows:
                point, directions = self._sample(next(seeds))
                rows += [changes(point.values, direction) for direction in directions]
        for circuit in Echelon(matrix, self.field).circuits():
            if weights := _whole_weights(circuit):
                yield weights

    def _sample(self, seed: int) -> _Sample:
        """The random point of one seed with its flat directions. Each is worked out once.

        Each flat direction there gives one linear equation for the coefficients of an identified function.
        """
        if seed not in self._samples:
            point = generic_point(self.structure, Field(seed))
            names = self.structure.parameters
            directions: list[ByName] = [
                {names[k]: step for k, step in theta_part(circuit, point).items()}
                for circuit in Echelon(jacobian(point), point.field).circuits()
            ]
            self._samples[seed] = _Sample(point, directions)
        return self._samples[seed]


def _whole_weights(residues: SparseVector) -> dict[int, int] | None:
    """A vector modulo PRIME, scaled to small whole numbers of which the first is positive; None if it can't be.

    The linear system is solved modulo PRIME, and this recovers coefficients that can be shown to the user. Each entry
    is first read as a simple fraction, and then all are multiplied by their least common denominator.
    """
    fractions = {k: _simple_fraction(int(residue)) for k, residue in sorted(residues.items())}
    if not all(fractions.values()):  # zero marks a residue that is no simple fraction
        return None
    scale = lcm(*(fraction.denominator for fraction in fractions.values()))
    if fractions[min(fractions)] < 0:
        scale = -scale
    return {k: int(fraction * scale) for k, fraction in fractions.items()}


def _simple_fraction(residue: int) -> Fraction:
    """The fraction with a small numerator and denominator that equals `residue` modulo PRIME; zero if there is none.

    This is rational reconstruction. The extended Euclidean algorithm on PRIME and the residue keeps
    remainder ≡ multiplier·residue modulo PRIME, while the remainders fall and the multipliers grow in size. At the
    first small remainder, the fraction is remainder/multiplier.
    """
    previous_remainder, remainder = PRIME, residue
    previous_multiplier, multiplier = 0, 1
    while remainder > _SIMPLE:
        quotient = previous_remainder // remainder
        previous_remainder, remainder = remainder, previous_remainder - quotient * remainder
        previous_multiplier, multiplier = multiplier, previous_multiplier - quotient * multiplier
    return Fraction(remainder, multiplier) if abs(multiplier) <= _SIMPLE else Fraction(0)
