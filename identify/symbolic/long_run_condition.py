"""Lütkepohl's rank condition for long-run restrictions and their like, in symbols and at one admissible point."""

import itertools
from dataclasses import dataclass

import sympy

from ...model import Expression, Structure
from ...model.quantities import kinds_in
from ...model.syntax.pattern import cell_name
from ..algebra.fields import Echelon, Matrix, Rationals, Scalar, SparseVector
from ..algebra.polynomials import sympy_rational
from ..assumptions.response_restrictions import constraint_columns, terms_of
from ..local.added_moments import moment_columns
from ..local.generic import example_point
from ..local.jacobian import LocalVerdict, rotation_along
from ..local.point import Point
from .structural import StructuralChecks


@dataclass(frozen=True)
class LongRunCondition:
    point: Point
    matrix: Matrix
    """Exact, at the point. The model is locally identified if its column rank is full."""
    columns: tuple[str, ...]
    symbolic: sympy.Matrix | None
    """[2D⁺(B ⊗ I); C_l; C_s] in the cells of B and Ξ, for a linear C-model."""
    null_vector: Matrix | None
    rotation: Matrix | None


def long_run_condition(checks: StructuralChecks, verdict: LocalVerdict) -> LongRunCondition:
    structure, n = checks.structure, checks.structure.n
    small_integers = (Rationals(seed, 2 + seed // 8, 1) for seed in itertools.count())
    point = subject = example_point(structure, verdict, small_integers)
    field, rows = point.field, list[SparseVector]()
    in_cells = structure.kind == "C" and checks.is_linear and kinds_in(structure.constraints) == {"long_run"}
    if in_cells:
        names = [cell_name(structure.letters[1], k % n, k // n) for k in range(n * n)]
        B = tuple(tuple(Expression.name(names[j * n + i]) for j in range(n)) for i in range(n))
        values = {name: point.B[k % n, k // n] for k, name in enumerate(names)}
        subject = Point(Structure(structure.letters, structure.A, B, tuple(names)), field, values, point.reduced)
        rows = [{j * n + i: field.number(w) for (_, i, j), w in r.weights.items()} for r in checks.restrictions]
    count = len(subject.structure.parameters)
    long = field.from_columns(constraint_columns(subject, structure.constraints), len(structure.constraints)).tolist()
    short = field.from_columns(rows, count).transpose().tolist()
    matrix = field.matrix([*_covariance_rows(subject), *long, *short], count)
    null_vector = rotation = None
    if not verdict.identified:
        direction = Echelon(matrix, field).smallest_circuit()
        null_vector, rotation = field.from_columns([direction], count), rotation_along(subject, direction)
    symbolic = _symbolic(checks) if in_cells else None
    return LongRunCondition(point, matrix, subject.structure.parameters, symbolic, null_vector, rotation)


def _covariance_rows(point: Point) -> list[list[Scalar]]:
    """∂vech Σ/∂θ′."""
    field, n, A_inverse = point.field, point.structure.n, point.A.inv()
    columns = []
    for column in moment_columns(point):
        entry = [[column.get(max(i, j) * (max(i, j) + 1) // 2 + min(i, j), 0) for j in range(n)] for i in range(n)]
        doubled = field.matrix([[2 * x if i == j else x for j, x in enumerate(row)] for i, row in enumerate(entry)])
        change = A_inverse * doubled * A_inverse.transpose()
        columns.append(dict(enumerate(change[i, j] for j in range(n) for i in range(j, n))))
    return list(field.from_columns(columns, n * (n + 1) // 2).tolist())


def _symbolic(checks: StructuralChecks) -> sympy.Matrix:
    structure, n = checks.structure, checks.structure.n
    B = sympy.Matrix(n, n, lambda i, j: sympy.Symbol(cell_name(structure.letters[1], i, j)))
    xi = sympy.Matrix(n, n, lambda i, j: sympy.Symbol(cell_name("Xi", i, j)))
    effects = xi * B
    terms = [terms_of(constraint, Rationals()) for constraint in structure.constraints]
    long = [sum(sympy_rational(w) * effects[cell.row, cell.column] for cell, w in own) for own in terms]
    short = [sum(sympy.Rational(w) * B[i, j] for (_, i, j), w in row.weights.items()) for row in checks.restrictions]
    return sympy.Matrix([*(B * B.T).vech(), *long, *short]).jacobian(B.vec())
