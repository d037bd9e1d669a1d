"""What is identified when the model isn't: functions that are constant along every flat direction.

A polynomial Σ c_m·m(θ) is so if Σ c_m·∇m(θ)·v = 0 for each flat v at each point. That is linear in c, and is solved
exactly, with points added until the rank stops growing. Products of powers are found alike, from v_k/θ_k.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement, count
from math import comb, lcm, prod

from ...model import Expression, Structure
from ...model.expression import ONE
from ...model.quantities import quantities_in
from ..algebra.fields import PRIME, Echelon, Field, Scalar, SparseVector, is_zero
from ..assumptions.response_restrictions import constraint_columns, function_gradients
from ..local.generic import generic_point
from ..local.jacobian import LocalVerdict, jacobian, of_theta
from ..local.point import Point
from ..local.reduced_point import Trends

HIGHEST_DEGREE, LARGEST_MODEL = 4, 10
_MOST_TERMS, _MOST_POINTS = 400, 70
_SIMPLE = 10**7  # the largest numerator or denominator that is recovered from its residue

Rows = Callable[[dict[str, Scalar], dict[str, Scalar]], list[Scalar]]


def is_identified(structure: Structure, functions: Sequence[Expression], lags: int | str | None) -> bool:
    """Locally, for a generic reduced form, at almost every point."""
    if isinstance(lags, int) and any(quantity.horizon for quantity in quantities_in(functions)):
        structure = replace(structure, lags=max(lags, 1))
    point = generic_point(structure, Field())
    point = replace(point, reduced=point.reduced or Trends(structure, point.field).random_reduced())
    flat = Echelon(jacobian(point)[0], point.field).random_kernel_vector()
    return all(is_zero(_dot(gradient, flat)) for gradient in function_gradients(point, functions))


def combinations(structure: Structure, verdict: LocalVerdict) -> tuple[list[Expression], int]:
    """Identified functions of the lost parameters, none a function of the others; and the degree that was searched."""
    lost = [name for name in structure.parameters if name in verdict.loose_parameters]
    if not lost or structure.n > LARGEST_MODEL or verdict.proof != "exact":
        return [], 0
    search = _Search(structure)
    kept = [name for name in (*structure.parameters, *structure.constants) if name not in lost]
    budget, reached = min(_MOST_TERMS, _MOST_POINTS * (verdict.deficiency or 1)), 0
    search.keep_if_new(list(map(Expression.name, kept)))
    known = len(search.found)
    for degree in range(1, HIGHEST_DEGREE + 1):
        sizes = [comb(len(lost + own) + degree, degree) - comb(len(own) + degree, degree) for own in ([], kept)]
        if sizes[0] > budget:
            break
        # Identified parameters may stand in the coefficients, where there is room for them.
        for others in ([], kept) if kept and sizes[1] <= budget else ([],):
            if len(search.found) < (verdict.rank or 0):
                search.keep_if_new(search.polynomials(lost, others, degree))
        if degree == 1 and len(search.found) < (verdict.rank or 0):
            search.keep_if_new(search.products(lost))
        reached = degree
    return search.found[known:], reached


class _Search:
    def __init__(self, structure: Structure) -> None:
        self.structure, self.field, self.found = structure, Field(), list[Expression]()
        self.sample = cache(self._sample)
        self.point = self.sample(0)[0]
        constraints = structure.constraints
        columns = constraint_columns(self.point, constraints) if constraints else []
        self.span = [{k: column.get(row, 0) for k, column in enumerate(columns)} for row in range(len(constraints))]

    def keep_if_new(self, functions: list[Expression]) -> None:
        """Those whose gradients add to the span of the constraints' and of the earlier ones'."""
        rows, before = self.span + function_gradients(self.point, functions), len(self.span)
        pivots = Echelon(self.field.from_columns(rows, len(self.structure.parameters)), self.field).pivots
        self.found += [functions[k - before] for k in pivots if k >= before]
        self.span = [rows[k] for k in pivots]

    def polynomials(self, lost: list[str], others: list[str], degree: int) -> list[Expression]:
        names = lost + others
        every = [term for size in range(1, degree + 1) for term in combinations_with_replacement(names, size)]
        terms = [term for term in every if term[0] in lost]

        def slopes(values: dict[str, Scalar], steps: dict[str, Scalar]) -> list[Scalar]:
            duals: dict[tuple[str, ...], tuple[Scalar, Scalar]] = {(): (1, 0)}
            for term in terms:
                (value, slope), last = duals[term[:-1]], term[-1]
                duals[term] = value * values[last], slope * values[last] + value * steps.get(last, 0)
            return [duals[term][1] for term in terms]

        found = [{tuple(sorted(terms[k])): c for k, c in own.items()} for own in self._relations(slopes, len(terms))]
        return [Expression(dict(own)) for own in sorted(found, key=len)]

    def products(self, lost: list[str]) -> list[Expression]:
        found = self._relations(lambda values, steps: [steps.get(name, 0) / values[name] for name in lost], len(lost))
        simple = sorted((own for own in found if sum(map(abs, own.values())) <= 2 * HIGHEST_DEGREE), key=len)
        return [prod((Expression.name(lost[k]) ** power for k, power in own.items()), start=ONE) for own in simple]

    def _relations(self, row_of: Rows, width: int) -> Iterator[dict[int, int]]:
        """Small whole weights that every row is orthogonal to."""
        rows, rank, seeds = list[list[Scalar]](), -1, count()
        while rank < (rank := (matrix := self.field.matrix(rows, width)).rank()):
            wanted = len(rows) + max((width - rank) // 2, 1)
            while len(rows) < wanted:
                point, directions = self.sample(next(seeds))
                rows += [row_of(dict(point.values), direction) for direction in directions]
        echelon = Echelon(matrix, self.field)
        for column in echelon.dependent:
            ratios = {k: _fraction(int(value)) for k, value in sorted(echelon.circuit(column).items())}
            if all(ratios.values()):
                scale = lcm(*(ratio.denominator for ratio in ratios.values())) * (1 if ratios[min(ratios)] > 0 else -1)
                yield {k: int(ratio * scale) for k, ratio in ratios.items()}

    def _sample(self, seed: int) -> tuple[Point, list[dict[str, Scalar]]]:
        structure, field = self.structure, Field(seed)
        point = generic_point(structure, field)
        echelon, names = Echelon(jacobian(point)[0], field), structure.parameters
        circuits = (of_theta(echelon.circuit(own), structure) for own in echelon.dependent)
        return point, [{names[k]: step for k, step in circuit.items()} for circuit in circuits]


def _dot(first: SparseVector, second: SparseVector) -> Scalar:
    return sum(value * second[k] for k, value in first.items() if k in second)


def _fraction(residue: int) -> Fraction:
    """The simple fraction with this residue, by Euclid's algorithm; zero if there is none."""
    top, next_top, bottom, next_bottom = PRIME, residue, 0, 1
    while next_top > _SIMPLE:
        quotient = top // next_top
        top, next_top, bottom, next_bottom = next_top, top % next_top, next_bottom, bottom - quotient * next_bottom
    return Fraction(next_top, next_bottom) if abs(next_bottom) <= _SIMPLE else Fraction(0)
