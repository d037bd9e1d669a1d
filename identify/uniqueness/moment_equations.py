"""A·Σ·A′ = B·B′ and the constraints, as polynomials in θ.

Equation (i, j) is a product of something in row i and something in row j. The solver is told so, because
such a system has far fewer solutions than its degree allows.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model import Expression
from ...model.expression import ONE
from ...model.quantities import quantity_of
from ..local.moments import Moments

Terms = dict[tuple[int, ...], float]  # a coefficient for each sorted tuple of unknowns


@dataclass(frozen=True)
class Equation:
    terms: Terms
    factors: tuple[frozenset[int], ...]
    """Every term is a product of at most one unknown from each of these."""
    row: int | None = None
    """i, for the equation (i, i)."""


@dataclass(frozen=True)
class System:
    """The unknowns are θ in its units, and then any columns of P that the constraints need."""

    equations: list[Equation]
    impact_columns: list[int]


def moment_system(moments: Moments, by_columns: bool) -> System:
    """With `by_columns`, a model whose A is fixed is written as B′(AΣA′)⁻¹B = I."""
    structure, n = moments.structure, moments.structure.n
    left, right, metric = list(structure.A), list(structure.B), moments.sigma
    if by_columns:
        A = moments.matrices(moments.units[None])[0][0]
        left, metric = list(zip(*structure.B)), np.linalg.inv(A @ metric @ A.T)
        right = [tuple(Expression.number(int(i == j)) for j in range(n)) for i in range(n)]
    rows = [_cleared(moments, (*left[i], *right[i])) for i in range(n)]
    equations = []
    for i in range(n):
        weighted = [_combination(metric[a], rows[i][:n]) for a in range(n)]
        weighted += [_combination([-1], [cell]) for cell in rows[i][n:]]
        for j in range(i + 1):
            shared = [k for k in range(2 * n) if weighted[k] and rows[j][k]]
            terms = _combination([1] * len(shared), [_product(weighted[k], rows[j][k]) for k in shared])
            factors = _factors([weighted[k] for k in shared]) + _factors([rows[j][k] for k in shared])
            equations.append(Equation(terms, factors, i if i == j else None))
    extra, columns = _constraints(moments) if structure.constraints else ([], [])
    return System([Equation(_normalised(e.terms), e.factors, e.row) for e in extra + equations], columns)


def has_fixed_side(moments: Moments, side: int) -> bool:
    free = set(moments.structure.parameters)
    return not any(cell.names & free for row in (moments.structure.A, moments.structure.B)[side] for cell in row)


def _constraints(moments: Moments) -> tuple[list[Equation], list[int]]:
    """P is A⁻¹B if A is fixed, and ΣA′B′⁻¹ if B is. Otherwise its columns are unknowns, with A·p_j = b_j.

    A row of P⁻¹ is a column of Σ⁻¹P.
    """
    structure, n = moments.structure, moments.structure.n
    if not all(cell.is_polynomial for *_, cell in structure.cells()):
        raise NotImplementedError("restrictions on responses or the long run where cells are fractions")
    A, B = ([[_terms(moments, cell) for cell in row] for row in grid] for grid in (structure.A, structure.B))
    at_units = [matrix[0] for matrix in moments.matrices(moments.units[None])]
    impact: dict[int, list[Terms]] = {}
    equations, unknown = [], list[int]()
    for j in sorted({own.column if own.side == "P" else own.row for own in structure.quantities if own.side != "A"}):
        if has_fixed_side(moments, 0):
            impact[j] = [_combination(weights, [row[j] for row in B]) for weights in np.linalg.inv(at_units[0])]
        elif has_fixed_side(moments, 1):
            own = np.linalg.inv(at_units[1])[j]
            mixed = [_combination(own[own != 0], [A[i][a] for i in np.flatnonzero(own)]) for a in range(n)]
            impact[j] = [_combination(weights, mixed) for weights in moments.sigma]
        else:
            first = len(structure.parameters) + n * len(unknown)
            impact[j] = [{(first + i,): float(np.sqrt(moments.sigma[i, i]))} for i in range(n)]
            unknown.append(j)
            for i in range(n):
                terms = _combination([1] * n + [-1], [*map(_product, A[i], impact[j]), B[i][j]])
                met = [entry for cell, entry in zip(A[i], impact[j]) if cell]
                equations.append(Equation(terms, _factors([*A[i], B[i][j]]) + _factors(met)))
    for constraint in structure.constraints:
        parts = []
        for term in constraint.numerator:
            cell = quantity_of(term[0]) if term else None
            if cell is None:
                parts.append(_terms(moments, Expression({term: 1})))
            elif cell.side == "P":
                parts.append(_combination(moments.reduced[cell.factor][cell.row], impact[cell.column]))
            elif cell.side == "A":
                parts.append(_combination(moments.reduced[cell.factor][:, cell.column], A[cell.row]))
            else:
                parts.append(_combination(np.linalg.inv(moments.sigma)[cell.column], impact[cell.row]))
        terms = _combination([float(weight) for weight in constraint.numerator.values()], parts)
        equations.append(Equation(terms, _factors([terms])))
    return equations, unknown


def _cleared(moments: Moments, row: Sequence[Expression]) -> list[Terms]:
    common = ONE
    for cell in row:
        common = common * Expression((cell * common).denominator)
    return [_terms(moments, cell * common) for cell in row]


def _terms(moments: Moments, polynomial: Expression) -> Terms:
    names, terms = moments.structure.parameters, defaultdict[tuple[int, ...], float](float)
    for term, coefficient in polynomial.numerator.items():
        unknowns = sorted(names.index(name) for name in term if name not in moments.constants)
        known = [moments.constants[name] for name in term if name in moments.constants]
        terms[tuple(unknowns)] += float(coefficient) * float(np.prod([*known, *moments.units[unknowns]]))
    return terms


def _combination(weights: Sequence[float] | np.ndarray, parts: Sequence[Terms]) -> Terms:
    total: Terms = defaultdict(float)
    for weight, part in zip(weights, parts):
        for term, coefficient in part.items():
            total[term] += float(weight) * coefficient
    return total


def _product(left: Terms, right: Terms) -> Terms:
    total: Terms = defaultdict(float)
    for first, a in left.items():
        for second, b in right.items():
            total[tuple(sorted(first + second))] += a * b
    return total


def _factors(parts: Sequence[Terms]) -> tuple[frozenset[int], ...]:
    terms = [term for part in parts for term in part]
    return (frozenset(k for term in terms for k in term),) * max(map(len, terms), default=0)


def _normalised(terms: Terms) -> Terms:
    size = max(map(abs, terms.values()), default=0) or 1
    return {term: coefficient / size for term, coefficient in terms.items()}
