"""Lütkepohl's rank condition for long-run restrictions and their like, in symbols and at one admissible point.

Take a C-model u = B·e with the long-run restrictions C_l·vec B = c_l and the short-run ones C_s·vec B = c_s. It is
locally identified if and only if

    L = [2D⁺(B ⊗ I); C_l; C_s]

has full column rank n² (Lütkepohl 2005, section 2.1, below equation 2.5). D⁺ is the Moore–Penrose inverse of the
duplication matrix, so the first block is ∂vech Σ/∂vec B′. C_l holds the long-run multiplier Ξ. For any other model with
restrictions on responses, the long run or P⁻¹, L is the same stack of derivatives, but by the free parameters θ.

A derivation prints L to show why the model is identified or not. It does so at an admissible point: a θ that meets all
the restrictions and has invertible A and B, held with its reduced form in exact numbers (`point.field`). The
constraints are the restrictions on responses, the long run and P⁻¹, where P = A⁻¹B is the impact matrix. `checks` holds
the model and its restrictions on cells, and `verdict` is the result of the rank condition at a random point.
"""

from dataclasses import dataclass

import sympy

from ...model import Expression, Structure
from ...model.quantities import kinds_in
from ...model.syntax.pattern import cell_name
from ..algebra.fields import Echelon, Matrix, Rationals, Scalar
from ..algebra.polynomials import sympy_rational
from ..assumptions.response_restrictions import constraint_columns, weighted_quantities
from ..local.derivatives import covariance_columns, rotation_along, triangle_position, triangle_size
from ..local.generic import example_points
from ..local.point import Point
from ..local.verdict import LocalVerdict
from .structural import StructuralChecks


@dataclass(frozen=True)
class LongRunCondition:
    """A rank condition, shown at one admissible point in small numbers."""

    point: Point
    matrix: Matrix
    """The matrix at that point, exactly. The model is locally identified if its column rank is full."""
    columns: tuple[str, ...]
    """The name of the parameter or cell that each column stands for."""
    symbolic: sympy.Matrix | None
    """[2D⁺(B ⊗ I); C_l; C_s] in the cells of B and Ξ, for a model of Lütkepohl's own form."""
    null_vector: Matrix | None
    """A column x with matrix·x = 0, if the model is not identified."""
    rotation: Matrix | None
    """The W with dP = P·W along that null vector."""


def long_run_condition(checks: StructuralChecks, verdict: LocalVerdict) -> LongRunCondition:
    """The matrix L of a model with constraints, at a printable point where it has the rank of `verdict`.

    If the model is not identified, L comes with a short null vector, and the rotation of the shocks that this stands
    for.
    """
    structure = checks.structure
    point = next(example_points(structure, verdict))
    field = point.field
    has_paper_form = structure.kind == "C" and checks.is_linear and kinds_in(structure.constraints) == {"long_run"}

    # In the paper's form the unknowns are all the cells of B, and so the restrictions on them are rows too.
    by_unknowns = _with_every_cell_free(point) if has_paper_form else point
    short_run_rows = _short_run_rows(checks, point) if has_paper_form else []
    unknowns = by_unknowns.structure.parameters
    long_run_columns = constraint_columns(by_unknowns, structure.constraints)
    long_run_rows = field.from_columns(long_run_columns, len(structure.constraints)).tolist()
    # L = [∂vech Σ; C_l; C_s], with a column for each unknown.
    matrix = field.matrix([*_covariance_rows(by_unknowns), *long_run_rows, *short_run_rows], len(unknowns))

    null_vector = rotation = None
    if not verdict.identified:
        # An x with L·x = 0 and few non-zero entries, as {column: value}. Along x, the rotation is W = P⁻¹·dP.
        direction = Echelon(matrix, field).smallest_circuit()
        null_vector = field.from_columns([direction], len(unknowns))
        rotation = rotation_along(by_unknowns, direction)
    return LongRunCondition(
        point=point,
        matrix=matrix,
        columns=unknowns,
        symbolic=_in_symbols(checks) if has_paper_form else None,
        null_vector=null_vector,
        rotation=rotation,
    )


def _with_every_cell_free(point: Point) -> Point:
    """The same matrices and reduced form, as a point of the unrestricted C-model whose parameters are vec B.

    Derivatives at this point are by vec B, as the columns of the paper's L are.
    """
    structure = point.structure
    n = structure.n
    letter = structure.letters[1]
    values = {cell_name(letter, i, j): point.B[i, j] for j in range(n) for i in range(n)}
    B = tuple(tuple(Expression.name(cell_name(letter, i, j)) for j in range(n)) for i in range(n))
    unrestricted = Structure(letters=structure.letters, A=structure.A, B=B, parameters=tuple(values))
    return Point(unrestricted, point.field, values, point.reduced)


def _short_run_rows(checks: StructuralChecks, point: Point) -> list[list[Scalar]]:
    """The rows of C_s, in the point's numbers: each restriction on the cells of a C-model, as weights on vec B."""
    n = checks.structure.n
    field = point.field
    # B[i, j] is entry j·n + i of vec B.
    sparse_rows = [
        {j * n + i: field.number(weight) for (_, i, j), weight in restriction.weights.items()}
        for restriction in checks.restrictions
    ]
    return list(field.from_columns(sparse_rows, n * n).transpose().tolist())


def _covariance_rows(point: Point) -> list[list[Scalar]]:
    """The rows of ∂vech Σ/∂θ′ at a point, n(n + 1)/2 × parameters.

    For each parameter, `covariance_columns` gives the lower triangle of X = A·dΣ·A′ with its diagonal halved, which is
    enough for a rank. The printed matrix should be the paper's. So X is filled in and its diagonal doubled, and then
    dΣ = A⁻¹·X·A′⁻¹.
    """
    field = point.field
    n = point.structure.n
    A_inverse = point.A.inv()
    vech_columns = []
    for column in covariance_columns(point):
        rows = [[column.get(triangle_position(i, j), 0) for j in range(n)] for i in range(n)]
        for i in range(n):
            rows[i][i] = 2 * rows[i][i]
        sigma_change = A_inverse * field.matrix(rows) * A_inverse.transpose()
        vech_columns.append(dict(enumerate(sigma_change[i, j] for j in range(n) for i in range(j, n))))
    return list(field.from_columns(vech_columns, triangle_size(n)).tolist())


def _in_symbols(checks: StructuralChecks) -> sympy.Matrix:
    """L in the cells of B and Ξ: the derivative by vec B of vech BB′ and of the left side of each restriction."""
    structure = checks.structure
    B = _matrix_of_symbols(structure.letters[1], structure.n)
    long_run_effects = _matrix_of_symbols("Xi", structure.n) * B
    long_run_sides = []
    for constraint in structure.constraints:
        terms = weighted_quantities(constraint, Rationals())
        long_run_sides.append(
            sum(sympy_rational(weight) * long_run_effects[cell.row, cell.column] for cell, weight in terms)
        )
    short_run_sides = [
        sum(sympy.Rational(weight) * B[i, j] for (_, i, j), weight in restriction.weights.items())
        for restriction in checks.restrictions
    ]
    return sympy.Matrix([*(B * B.T).vech(), *long_run_sides, *short_run_sides]).jacobian(B.vec())


def _matrix_of_symbols(letter: str, n: int) -> sympy.Matrix:
    """An n × n matrix whose cells are symbols such as `C[1,2]`."""
    return sympy.Matrix([[sympy.Symbol(cell_name(letter, i, j)) for j in range(n)] for i in range(n)])
