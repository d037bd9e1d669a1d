"""The algebra of identification as sympy objects, in the user's parameter names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from ...model import Expression, Model, ModelError, Structure
from ...model.arguments import public
from ...model.syntax.pattern import Grid
from ..algebra.fields import Field, Matrix
from ..algebra.polynomials import Polynomial, sympy_rational
from ..local.given_point import given_point
from ..local.jacobian import SINGULAR, LocalVerdict, rotation_along
from ..local.point import Point
from ..local.reduced_point import Singular
from .added_moments_condition import extended_condition
from .long_run_condition import LongRunCondition, long_run_condition
from .rado import structure_condition, subset_ranks
from .rank_analysis import LARGEST_INVERSE, RankAnalysis, RankMatrix
from .rank_condition import CONSTANT, moves_of
from .rank_matrices import information_rows, parameters_of
from .structural import StructuralChecks

MOST_SYMPY_TERMS = 2_000  # in one factor of a determinant or one entry of a matrix
LARGEST_TABLE = 6  # columns of V(θ), for the table of all their subsets


def to_sympy(cell: Expression) -> sympy.Expr:
    return cell.evaluate({name: sympy.Symbol(name) for name in cell.names}, sympy.Rational)


def grid_to_sympy(grid: Grid) -> sympy.Matrix:
    return sympy.Matrix([[to_sympy(cell) for cell in row] for row in grid])


def exact_to_sympy(matrix: Matrix) -> sympy.Matrix:
    """Balls are shown to six digits."""
    entries = [
        sympy_rational(x) if hasattr(x, "q") else sympy.Float(float(x), 6) if x != 0 else 0 for x in matrix.entries()
    ]
    return sympy.Matrix(matrix.nrows(), matrix.ncols(), entries)


def _sparse(height: int, width: int, entries: Mapping[tuple[int, int], Any]) -> sympy.Matrix:
    matrix = sympy.zeros(height, width)
    for place, value in entries.items():
        matrix[place] = value
    return matrix


@dataclass(frozen=True, repr=False)
class Steps:
    """Each step is worked out on first use. It is None where it doesn't apply or is too large to expand."""

    model: Model
    local: LocalVerdict
    checks: StructuralChecks

    @property
    def structure(self) -> Structure:
        return self.checks.structure

    @cached_property
    def analysis(self) -> RankAnalysis:
        return RankAnalysis(self.checks)

    @property
    def parameters(self) -> list[sympy.Symbol]:
        return [sympy.Symbol(name) for name in self.structure.parameters]

    @property
    def A(self) -> sympy.Matrix:
        return grid_to_sympy(self.structure.A)

    @property
    def B(self) -> sympy.Matrix:
        return grid_to_sympy(self.structure.B)

    @cached_property
    def R(self) -> sympy.Matrix | None:
        """Of R·vec = d, where vec is that of K, of C, or of [A B]."""
        if not self.structure.is_linear:
            return None
        place = {cell[:3]: k for k, cell in enumerate(self.structure.cells())}
        rows = self.checks.restrictions
        entries = {(i, place[cell]): sympy.Rational(w) for i, row in enumerate(rows) for cell, w in row.weights.items()}
        return _sparse(len(rows), len(place), entries)

    @cached_property
    def d(self) -> sympy.Matrix | None:
        if not self.structure.is_linear:
            return None
        return sympy.Matrix(len(self.checks.restrictions), 1, [to_sympy(r.value) for r in self.checks.restrictions])

    @cached_property
    def S(self) -> sympy.Matrix | None:
        """Of vec = S·θ + s."""
        if not self.structure.is_linear:
            return None
        place = {(name,): k for k, name in enumerate(self.structure.parameters)}
        cells = [cell.numerator for *_, cell in self.structure.cells()]
        entries = {(i, place[t]): c for i, cell in enumerate(cells) for t, c in cell.items() if t in place}
        return _sparse(len(cells), len(place), entries)

    @cached_property
    def s(self) -> sympy.Matrix | None:
        if not self.structure.is_linear:
            return None
        origin = dict.fromkeys(self.structure.parameters, Expression.number(0))
        return sympy.Matrix([to_sympy(cell.substitute(origin)) for *_, cell in self.structure.cells()])

    @cached_property
    def D_tilde(self) -> sympy.Matrix:
        """A column for each pair i > j, with +1 at (i, j) and −1 at (j, i)."""
        n, pairs = self.model.n, moves_of("C", self.model.n)
        ones = {(j * n + i, k): 1 for k, (_, i, j) in enumerate(pairs)}
        return _sparse(n * n, len(pairs), ones | {(i * n + j, k): -1 for k, (_, i, j) in enumerate(pairs)})

    @property
    def rank_matrix(self) -> RankMatrix | None:
        is_plain = not (self.structure.constraints or self.structure.has_added_moments)
        return self.analysis.matrix if is_plain and self.local.status != SINGULAR else None

    @cached_property
    def long_run_condition(self) -> LongRunCondition | None:
        """Under long-run restrictions the rank is shown at one admissible point, with its reduced form."""
        if self.local.status == SINGULAR or self.model.n > LARGEST_INVERSE:
            return None
        if self.structure.has_added_moments:
            return extended_condition(self.structure, self.local)
        return long_run_condition(self.checks, self.local) if self.structure.constraints else None

    @property
    def matrix_name(self) -> str | None:
        """`H`, `Q`, `U` for U(θ)′, `J` for the Jacobian, or `L` for Lütkepohl's matrix."""
        if self.long_run_condition:
            return "J" if self.structure.has_added_moments else "L"
        return self.rank_matrix.name if self.rank_matrix else None

    @cached_property
    def matrix(self) -> sympy.Matrix | None:
        """The matrix that has full column rank exactly where the model is locally identified."""
        condition = self.long_run_condition
        return exact_to_sympy(condition.matrix) if condition else self._convert(self.rank_matrix)

    @property
    def column_names(self) -> list[str]:
        """What each column of `matrix` stands for."""
        if self.long_run_condition:
            return list(self.long_run_condition.columns)
        if self.matrix_name in (None, "J"):
            return list(self.structure.parameters)
        moves = moves_of("C", self.model.n) if self.matrix_name == "Q" else self.checks.moves
        names = [f"{'mix' if mixes else 'turn'}[{i + 1},{j + 1}]" for mixes, i, j in moves]
        return names + (parameters_of(self.structure, 0) if self.matrix_name == "Q" else [])

    @cached_property
    def U(self) -> sympy.Matrix | None:
        """Bacchiocchi and Lucchetti's U(θ) of an AB-model, which must have full row rank."""
        applies = self.model.kind == "AB" and not (self.structure.constraints or self.structure.has_added_moments)
        transposed = self._convert(self.analysis.linear) if applies else None
        return None if transposed is None else transposed.T

    @cached_property
    def jacobian(self) -> sympy.Matrix | None:
        """∂vech Σ/∂θ."""
        return None if self.local.status == SINGULAR else self._convert(self.analysis.jacobian)

    @cached_property
    def determinant(self) -> sympy.Expr | None:
        """Of a square `matrix`, factored."""
        found = self.rank_matrix and self.analysis.determinant
        return found.to_sympy() if found and self._fit([factor for factor, _ in found.factors]) else None

    @cached_property
    def singular_locus(self) -> list[list[sympy.Expr]] | None:
        """An identified model fails exactly where all expressions of any one list are zero."""
        found = self.analysis.singular_locus if self.rank_matrix else None
        if found is None or not self._fit([polynomial for group in found for polynomial in group]):
            return None
        return [[self.analysis.ring.to_sympy(polynomial) for polynomial in group] for group in found]

    @property
    def fails_only_where_singular(self) -> bool:
        """Whether A or B is singular all over the singular locus, so that no admissible point is on it."""
        locus = self.analysis.singular_locus
        return locus is not None and all(group[0] in self.analysis.units for group in locus)

    @cached_property
    def null_vector(self) -> sympy.Matrix | None:
        """x with matrix·x = 0, checked by multiplication, for a model that is not identified."""
        if self.long_run_condition and not self.local.identified:
            return exact_to_sympy(self.long_run_condition.null_vector)
        found = self.rank_matrix and self.analysis.null_vector
        if not found or not self.rank_matrix or not self._fit(list(found.values())):
            return None
        return _sparse(self.rank_matrix.width, 1, {(k, 0): self.analysis.ring.to_sympy(v) for k, v in found.items()})

    @cached_property
    def rotation(self) -> sympy.Matrix | None:
        """The skew-symmetric W that the null vector stands for: P(I + εW) fits as well as P."""
        if self.long_run_condition and not self.local.identified:
            return exact_to_sympy(self.long_run_condition.rotation)
        found = None if self.null_vector is None else self.analysis.rotation
        if found is None or not self._fit([entry.top for row in found for entry in row]):
            return None
        return sympy.Matrix([[entry.to_sympy() for entry in row] for row in found])

    @cached_property
    def V(self) -> list[sympy.Matrix] | None:
        """V_i, with V(θ) = [V₁θ | V₂θ | …]. If s is not zero, each has v_i as a last column."""
        if self.M is None:
            return None
        height, count = len(self.checks.restrictions), len(self.checks.moves)
        entries: list[dict[tuple[int, int], Any]] = [{} for _ in range(count)]
        for j, matrix in enumerate(self.M):
            for (i, k), value in matrix.todok().items():
                entries[k][i, j] = value
        return [_sparse(height, len(self.M), own) for own in entries]

    @cached_property
    def M(self) -> list[sympy.Matrix] | None:
        """M_i, with V(θ) = Σ θ_i·M_i. If s is not zero, the constant part comes last."""
        if self.structure.constraints or self.structure.has_added_moments or self.analysis.linear is None:
            return None
        V = self.checks.exact_V
        entries: dict[str, dict[tuple[int, int], Any]] = {name: {} for name in (*V.parameters, CONSTANT)}
        for k, column in enumerate(V.columns):
            for name, values in column.items():
                factor = 1 if name in entries else sympy.Symbol(name)
                target = entries.get(name, entries[CONSTANT])
                for row, value in values.items():
                    target[row, k] = target.get((row, k), 0) + sympy.Rational(value) * factor
        if self.s is not None and self.s.is_zero_matrix:
            del entries[CONSTANT]
        return [_sparse(V.height, len(V.columns), own) for own in entries.values()]

    @cached_property
    def subset_ranks(self) -> list[tuple[tuple[int, ...], int]] | None:
        """The rank of [V_i | V_j | …] for every subset, counted from 0."""
        V = self.checks.V if len(self.checks.moves) <= LARGEST_TABLE else None
        return subset_ranks(V, Field()) if V else None

    @cached_property
    def structure_condition(self) -> bool | None:
        """Lucchetti's (2006) condition, which is necessary but not sufficient."""
        V = self.checks.V if self.model.n <= LARGEST_INVERSE else None
        return structure_condition(V, Field()) if V else None

    @public
    def information(self, at: Mapping[str, float | str] | None = None) -> sympy.Matrix | None:
        """The information matrix of one observation (Giannini; Fackler).

        Parameters
        ----------
        at : dict, optional
            A value for each parameter. Without it the matrix is in symbols.

        Examples
        --------
        >>> svarid.derive(svarid.Model(C="a")).information()
        Matrix([[2/a**2]])
        """
        count = len(self.structure.parameters)
        if at is not None:
            return _information_at(given_point(self.structure, at))
        if self.local.status == SINGULAR or self.model.n > LARGEST_INVERSE:
            return None
        rows = self.analysis.attempt(lambda: information_rows(self.structure, self.analysis.ring))
        return None if rows is None else self._convert(RankMatrix("I", rows, count))

    def _convert(self, matrix: RankMatrix | None) -> sympy.Matrix | None:
        entries = {(i, j): entry for i, row in enumerate(matrix.rows) for j, entry in row.items()} if matrix else {}
        if matrix is None or sum(len(entry.top) for entry in entries.values()) > 25 * MOST_SYMPY_TERMS:
            return None
        known: dict[tuple[str, str], sympy.Expr] = {}
        converted = {}
        for place, entry in entries.items():
            key = (str(entry.top), str(entry.bottom))
            converted[place] = known[key] = known[key] if key in known else entry.to_sympy()
        return _sparse(len(matrix.rows), matrix.width, converted)

    @staticmethod
    def _fit(polynomials: Sequence[Polynomial]) -> bool:
        return all(len(polynomial) <= MOST_SYMPY_TERMS for polynomial in polynomials)


def _information_at(point: Point) -> sympy.Matrix:
    try:
        point.require_invertible()
    except Singular as singular:
        raise ModelError(f"at: {singular.cause} is singular at these values. Choose others.") from None
    turns = [rotation_along(point, {k: 1}) for k in range(len(point.structure.parameters))]
    size = point.structure.n**2
    flat = point.field.matrix([turn.entries() for turn in turns], size)
    doubled = point.field.matrix([(turn + turn.transpose()).entries() for turn in turns], size)
    return exact_to_sympy(flat * doubled.transpose())
