"""The symbolic consequences of a model's rank matrix: its determinant, singular locus or null vector."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from flint import fmpq_mat

from ...model import Structure
from ...model.syntax.pattern import Grid
from ..algebra import elimination
from ..algebra.elimination import Row
from ..algebra.fields import PRIME, Echelon, Field
from ..algebra.polynomials import (
    Factored,
    Polynomial,
    Ratio,
    RatioMatrix,
    Ring,
    TooLarge,
    cleared,
    common_divisor,
    dot,
    inverse,
    product,
    transpose,
)
from .rank_condition import moves_of
from .rank_matrices import SparseRows, condition_rows, impact_changes, jacobian_rows, parameters_of, q_rows
from .structural import StructuralChecks

LARGEST_INVERSE = 8  # variables, for matrices that hold A⁻¹
LARGEST_MATRIX = 800  # columns

T = TypeVar("T")


@dataclass(frozen=True)
class RankMatrix:
    name: str
    """`H`, `Q`, `U` for U(θ)′, or `J` for a Jacobian."""
    rows: SparseRows
    width: int


@dataclass(frozen=True)
class RankAnalysis:
    """Each property is None where it doesn't apply, or where the algebra would outgrow its budget."""

    checks: StructuralChecks

    @property
    def structure(self) -> Structure:
        return self.checks.structure

    @cached_property
    def ring(self) -> Ring:
        return Ring((*self.structure.parameters, *self.structure.constants))

    @cached_property
    def is_regular(self) -> bool:
        """Whether the model is linear and its cells determine θ, as the papers assume."""
        cells = sum(1 for _ in self.structure.cells())
        return self.structure.is_linear and cells - len(self.checks.restrictions) == len(self.structure.parameters)

    @cached_property
    def is_separate(self) -> bool:
        """Whether no restriction ties A to B."""
        return not set(parameters_of(self.structure, 0)) & set(parameters_of(self.structure, 1))

    @cached_property
    def linear(self) -> RankMatrix | None:
        if not self.structure.is_linear or len(self.checks.moves) > LARGEST_MATRIX:
            return None
        name = "U" if self.structure.kind == "AB" else "H"
        return RankMatrix(name, condition_rows(self.checks.exact_V, self.ring), len(self.checks.moves))

    @cached_property
    def q(self) -> RankMatrix | None:
        structure = self.structure
        if structure.kind != "AB" or not (self.is_regular and self.is_separate) or structure.n > LARGEST_INVERSE:
            return None
        width = len(moves_of("C", structure.n)) + len(parameters_of(structure, 0))
        return self.attempt(lambda: RankMatrix("Q", q_rows(structure, self.checks.restrictions, self.ring), width))

    @cached_property
    def jacobian(self) -> RankMatrix | None:
        if self.structure.n > LARGEST_INVERSE:
            return None
        width = len(self.structure.parameters)
        return self.attempt(lambda: RankMatrix("J", jacobian_rows(self.structure, self.ring), width))

    @cached_property
    def matrix(self) -> RankMatrix | None:
        return (self.q or self.linear) if self.is_regular else self.jacobian

    @cached_property
    def determinant(self) -> Factored | None:
        matrix = self.matrix
        if matrix is None or len(matrix.rows) != matrix.width:
            return None
        return self.attempt(self._q_determinant if matrix.name == "Q" else lambda: self._determinant(matrix.rows))

    @cached_property
    def singular_locus(self) -> list[list[Polynomial]] | None:
        """Identification fails where all polynomials of any one list vanish."""
        return self.attempt(self._locus) if self.checks.identified and self.matrix else None

    @cached_property
    def null_vector(self) -> Row | None:
        return self.attempt(self._null_vector) if not self.checks.identified and self.matrix else None

    @cached_property
    def rotation(self) -> RatioMatrix | None:
        """W, up to scale, such that the null vector moves P to P(I + εW)."""
        return self.attempt(self._rotation) if self.null_vector else None

    @cached_property
    def units(self) -> list[Polynomial]:
        """The factors of det A, det B and the cells' denominators, which no admissible point makes zero."""
        total = Factored(self.ring)
        for grid in (self.structure.A, self.structure.B):
            for factor, _ in self._grid_determinant(grid).factors:
                total.times(factor)
        for *_, cell in self.structure.cells():
            if not cell.is_polynomial:
                total.times(self.ring.ratio(cell).bottom)
        return [factor for factor, _ in total.factors]

    def attempt(self, computation: Callable[[], T]) -> T | None:
        self.ring.work = 0
        try:
            return computation()
        except TooLarge:
            return None

    def _polynomial_rows(self, rows: SparseRows, scale: Factored | None = None) -> list[Row]:
        result = []
        for row in rows:
            entries, denominator = cleared(list(row.values()), self.ring)
            result.append(dict(zip(row, entries)))
            if scale:
                scale.times(denominator, -1)
        return result

    def _determinant(self, rows: SparseRows) -> Factored:
        total = Factored(self.ring)
        total.times_factored(elimination.determinant(self._polynomial_rows(rows, total), self.ring), 1)
        return total

    def _grid_determinant(self, grid: Grid) -> Factored:
        return self._determinant([{j: self.ring.ratio(cell) for j, cell in enumerate(row) if cell} for row in grid])

    def _q_determinant(self) -> Factored:
        """det Q = c·det U·det(B)^(n−1) / det(A)^n. U is sparse and linear, so that is the cheap way."""
        assert self.q and self.linear
        total, n = self._determinant(self.linear.rows), self.structure.n
        if total.constant:
            total.times_factored(self._grid_determinant(self.structure.B), n - 1)
            total.times_factored(self._grid_determinant(self.structure.A), -n)
            at = self._random_arguments()
            values = fmpq_mat(self.q.width, self.q.width)
            for i, row in enumerate(self.q.rows):
                for j, entry in row.items():
                    values[i, j] = entry.top(*at) / entry.bottom(*at)
            total.constant = values.det()
            for factor, power in total.factors:
                total.constant /= factor(*at) ** power
        return total

    def _locus(self) -> list[list[Polynomial]]:
        matrix = self.linear if self.is_regular else self.matrix
        assert matrix
        units = self.units
        if len(matrix.rows) > matrix.width:
            return elimination.rank_drops(self._polynomial_rows(matrix.rows), matrix.width, self.ring, units)
        if self.determinant is None:
            raise TooLarge
        factors = [factor for factor, power in self.determinant.factors if power > 0]
        return [[f] for f in reversed(factors) if f in units or not elimination.never_zero(f, units)]

    def _null_vector(self) -> Row:
        matrix, field = self.matrix, Field(5)
        assert matrix
        rows = self._polynomial_rows(matrix.rows)
        if matrix is self.linear and self.checks.V:
            sampled = self.checks.V.at_random(field)
        else:
            at, sampled = self._random_arguments(), field.zeros(len(rows), matrix.width)
            for i, row in enumerate(rows):
                for j, entry in row.items():
                    value = entry(*at)
                    sampled[i, j] = field.number(int(value.p)) / field.number(int(value.q))
        vector = elimination.null_vector(rows, sorted(Echelon(sampled, field).smallest_circuit()), self.ring)
        for row in matrix.rows:
            shared = [j for j in row if j in vector]
            if dot((row[j] for j in shared), (Ratio(self.ring, vector[j]) for j in shared), self.ring):
                raise ArithmeticError("a null vector failed its check by multiplication")
        return vector

    def _rotation(self) -> RatioMatrix:
        assert self.matrix and self.null_vector
        ring, n, name = self.ring, self.structure.n, self.matrix.name
        turn = [[Ratio(ring, ring.zero)] * n for _ in range(n)]
        if name == "J":
            impact, changes = impact_changes(self.structure, ring)
            steps = [Ratio(ring, step) for step in self.null_vector.values()]
            moving = [changes[k] for k in self.null_vector]
            moved = [[dot(steps, (change[i][j] for change in moving), ring) for j in range(n)] for i in range(n)]
            turn = product(inverse(impact), moved)
        else:
            for k, (mixes, i, j) in enumerate(self.checks.moves if name != "Q" else moves_of("C", n)):
                if not mixes and k in self.null_vector:
                    turn[i][j] = Ratio(ring, self.null_vector[k])
                    turn[j][i] = -turn[i][j]
        if name == "Q":
            B = ring.matrix(self.structure.B)
            turn = product(transpose(B), turn, B)
        entries = cleared([entry for row in turn for entry in row], ring)[0]
        common = common_divisor(entries, ring)
        return [[Ratio(ring, entry, common) for entry in entries[i * n : (i + 1) * n]] for i in range(n)]

    def _random_arguments(self) -> list[int]:
        generator = Field(6).generator
        return [generator.randrange(PRIME) for _ in range(max(len(self.ring.names), 1))]
