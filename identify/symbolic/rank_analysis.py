"""What follows, in symbols, from the matrix whose column rank decides a model's identification.

That matrix is Giannini's H or Q, Bacchiocchi and Lucchetti's U(θ)′, or the Jacobian J of Σ (see `rank_matrices.py`). If
the model is identified, the matrix loses rank only on a set of measure zero, the singular locus, which its determinant
or its minors give. Otherwise it has a null vector, which stands for a rotation W of the shocks. Giannini (1991,
appendix C) works such cases by hand. Here the algebra is in flint's polynomials.

The model is A·u = B·e, with the free parameters θ and the impact matrix P = A⁻¹B. Linear restrictions read vec[A
B] = S·θ + s. A θ is admissible if A and B are defined and invertible there. V(θ) stands for H or U(θ)′. It holds the
change in each restriction (row) under each move that keeps Σ (column): a rotation of two shocks, or in an AB-model also
the addition of one equation to another.

A derivation shows these results to the user. Each is None where it doesn't apply, or would take more than its budget of
arithmetic operations.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from flint import fmpq_mat

from ...model import Structure
from ...model.syntax.pattern import Grid
from ..algebra import elimination
from ..algebra.elimination import Row
from ..algebra.fields import PRIME, Echelon, Field, Matrix
from ..algebra.polynomials import (
    Factored,
    Polynomial,
    Ratio,
    RatioMatrix,
    Ring,
    TooLarge,
    common_divisor,
    dot,
    inverse,
    over_common_denominator,
    product,
    transpose,
)
from ..assumptions.cells import parameters_in
from ..local.point import A_SIDE, B_SIDE
from .rank_condition import Move, rotations_of
from .rank_matrices import SparseRows, condition_rows, impact_changes, jacobian_rows, q_rows
from .structural import StructuralChecks

LARGEST_INVERSE = 8  # variables, for matrices that hold a symbolic A⁻¹
LARGEST_MATRIX = 800  # columns of V(θ)

# Each use of random numbers has its own seed, so that no result depends on which was asked for first.
_SUPPORT_SEED = 5
_ARGUMENTS_SEED = 6

T = TypeVar("T")


@dataclass(frozen=True)
class RankMatrix:
    """A sparse matrix of ratios of polynomials in the parameters."""

    name: str
    """`H`, `Q`, `U` for U(θ)′, or `J` for a Jacobian."""
    rows: SparseRows
    width: int


@dataclass(frozen=True)
class RankAnalysis:
    """The symbolic results for one model. Each is None where it doesn't apply, or would outgrow its budget."""

    checks: StructuralChecks

    @property
    def structure(self) -> Structure:
        """The model's matrices A and B, with its free parameters and restrictions, where all the algebra starts."""
        return self.checks.structure

    @cached_property
    def ring(self) -> Ring:
        """The polynomials in the free parameters, and in the names that the user declared fixed without a value.

        All the algebra is done in this one ring, which counts the operations so that a budget can stop it.
        """
        return Ring((*self.structure.parameters, *self.structure.constants))

    @cached_property
    def is_regular(self) -> bool:
        """Whether the model is linear and its cells determine θ, as the papers assume: S has full column rank.

        The rank of S is the number of cells less the number of restrictions. For any other model the Jacobian is shown.
        """
        cell_count = sum(1 for _ in self.structure.cells())
        return self.structure.is_linear and cell_count - len(self.checks.restrictions) == len(self.structure.parameters)

    @cached_property
    def is_separate(self) -> bool:
        """Whether no free parameter stands in both A and B. Giannini's Q needs that, as it restricts the two apart."""
        return set(parameters_in(self.structure, A_SIDE)).isdisjoint(parameters_in(self.structure, B_SIDE))

    @cached_property
    def V(self) -> RankMatrix | None:
        """V(θ) of a linear model, which is H in a K- or C-model and U(θ)′ in an AB-model.

        The model is locally identified where it has full column rank. It is None if it has too many columns to expand.
        """
        if not self.structure.is_linear or len(self.checks.moves) > LARGEST_MATRIX:
            return None
        name = "U" if self.structure.kind == "AB" else "H"
        return RankMatrix(name, condition_rows(self.checks.exact_V, self.ring), len(self.checks.moves))

    @cached_property
    def Q(self) -> RankMatrix | None:
        """Giannini's Q, which has full column rank where an AB-model is locally identified.

        It is None unless the model is small and linear, its cells determine θ, and no restriction ties A to B. It has a
        column for each rotation of two shocks, and for each parameter of A.
        """
        structure = self.structure
        if structure.kind != "AB" or not (self.is_regular and self.is_separate) or structure.n > LARGEST_INVERSE:
            return None
        rows = self.within_budget(q_rows, structure, self.checks.restrictions, self.ring)
        width = len(rotations_of(structure.n)) + len(parameters_in(structure, A_SIDE))
        return None if rows is None else RankMatrix("Q", rows, width)

    @cached_property
    def jacobian(self) -> RankMatrix | None:
        """∂vech Σ/∂θ′ in symbols, which also serves nonlinear models. It holds A⁻¹, so it is None for a large model."""
        if self.structure.n > LARGEST_INVERSE:
            return None
        rows = self.within_budget(jacobian_rows, self.structure, self.ring)
        return None if rows is None else RankMatrix("J", rows, len(self.structure.parameters))

    @cached_property
    def matrix(self) -> RankMatrix | None:
        """The matrix whose column rank decides identification, of which the determinant and null vector are taken.

        It is Q for a small AB-model that allows it, and else V(θ). Both need linear cells that determine θ
        (`is_regular`), so any other model gets the Jacobian.
        """
        if not self.is_regular:
            return self.jacobian
        return self.Q or self.V

    @cached_property
    def determinant(self) -> Factored | None:
        """The determinant of `matrix`, in factors, if it is square.

        The model is locally identified exactly where it is not zero.
        """
        matrix = self.matrix
        if matrix is None or len(matrix.rows) != matrix.width:
            return None
        if matrix.name == "Q":
            return self.within_budget(self._determinant_of_Q)
        return self.within_budget(self._determinant, matrix.rows)

    @cached_property
    def singular_locus(self) -> list[list[Polynomial]] | None:
        """The special θ at which an identified model fails: wherever all the polynomials of any one list vanish.

        For example, [[a], [b, c]] means a = 0, or b = c = 0. A derivation lists these cases for the user.
        """
        if not self.checks.identified or self.matrix is None:
            return None
        return self.within_budget(self._singular_locus)

    @cached_property
    def null_vector(self) -> Row | None:
        """For a model that is not identified, a sparse vector x of polynomials with matrix·x = 0.

        It maps columns to entries. It is a change of the structure that keeps Σ and the restrictions to first order, so
        it shows the user why the model fails.
        """
        if self.checks.identified or self.matrix is None:
            return None
        return self.within_budget(self._null_vector, self.matrix)

    @cached_property
    def rotation(self) -> RatioMatrix | None:
        """W, n × n and up to scale, such that the null vector moves the impact matrix P to P(I + εW).

        Its non-zero cells show which shocks can be mixed with no change in Σ, and so are not identified.
        """
        if not self.null_vector:
            return None
        return self.within_budget(self._rotation, self.null_vector)

    @cached_property
    def units(self) -> list[Polynomial]:
        """The factors of det A, det B and the cells' denominators, which no admissible point makes zero.

        So an elimination may divide by them, and a failure of the rank condition where one vanishes does no harm.
        """
        all_units = Factored(self.ring)
        for grid in (self.structure.A, self.structure.B):
            for factor, _ in self._pattern_determinant(grid).factors:
                all_units.multiply_by(factor)
        for *_, cell in self.structure.cells():
            if not cell.is_polynomial:
                all_units.multiply_by(self.ring.ratio(cell).denominator)
        return [factor for factor, _ in all_units.factors]

    def within_budget(self, computation: Callable[..., T], *arguments: Any) -> T | None:
        """Call a computation in this model's ring with a fresh budget. Return its result; None if it is too large."""
        self.ring.work = 0
        try:
            return computation(*arguments)
        except TooLarge:
            return None

    def _polynomial_rows(self, rows: SparseRows, correction: Factored | None = None) -> list[Row]:
        """Each row of ratios times its common denominator, as the elimination needs polynomials. The rank is kept.

        That scales a determinant, so `correction`, if it is given, is divided in place by each denominator.
        """
        polynomial_rows = []
        for row in rows:
            entries, denominator = over_common_denominator(list(row.values()), self.ring)
            polynomial_rows.append(dict(zip(row, entries)))
            if correction:
                correction.multiply_by(denominator, -1)
        return polynomial_rows

    def _determinant(self, rows: SparseRows) -> Factored:
        """The determinant of a square matrix of ratios, in factors."""
        determinant = Factored(self.ring)
        polynomial_rows = self._polynomial_rows(rows, correction=determinant)
        determinant.multiply_by_factored(elimination.determinant(polynomial_rows, self.ring))
        return determinant

    def _pattern_determinant(self, grid: Grid) -> Factored:
        """The determinant of A or B, given as its `grid` of formulas, in factors. No admissible point makes it zero."""
        return self._determinant([{j: self.ring.ratio(cell) for j, cell in enumerate(row) if cell} for row in grid])

    def _determinant_of_Q(self) -> Factored:
        """det Q = c·det U·det(B)^(n−1) / det(A)^n, for a number c.

        Q is dense and holds A⁻¹, while U(θ) is sparse and linear, so that is the cheap way. The number c is found by
        evaluating both sides at one random point.
        """
        assert self.Q and self.V
        n = self.structure.n
        determinant = self._determinant(self.V.rows)
        if not determinant.constant:  # det U is identically zero, and so is det Q
            return determinant
        determinant.multiply_by_factored(self._pattern_determinant(self.structure.B), n - 1)
        determinant.multiply_by_factored(self._pattern_determinant(self.structure.A), -n)

        arguments = self._random_arguments()
        Q_at_point = fmpq_mat(self.Q.width, self.Q.width)
        for i, row in enumerate(self.Q.rows):
            for j, entry in row.items():
                Q_at_point[i, j] = entry.numerator(*arguments) / entry.denominator(*arguments)
        # c = det Q divided by the product of the factors, all at the random point.
        determinant.constant = Q_at_point.det()
        for factor, power in determinant.factors:
            determinant.constant /= factor(*arguments) ** power
        return determinant

    def _singular_locus(self) -> list[list[Polynomial]]:
        """The lists of polynomials whose common zeros make the matrix lose rank. It may raise TooLarge.

        A square matrix loses rank where any factor of its determinant vanishes, so each factor is a list of its own.
        Factors that are plainly never zero, such as 1 + a², are dropped. The factors of det A and det B (the `units`)
        are kept, so that a derivation can say why they do no harm.

        A tall matrix loses rank where all its maximal minors vanish. Those are taken of V(θ) in place of Q, as V(θ)
        loses rank at the same points and is far simpler.
        """
        matrix = self.V if self.is_regular else self.matrix
        assert matrix
        units = self.units
        if len(matrix.rows) > matrix.width:
            return elimination.rank_drops(self._polynomial_rows(matrix.rows), matrix.width, self.ring, units)
        if self.determinant is None:
            raise TooLarge
        factors = [factor for factor, power in self.determinant.factors if power > 0]
        return [
            [factor] for factor in reversed(factors) if factor in units or not elimination.never_zero(factor, units)
        ]

    def _null_vector(self, matrix: RankMatrix) -> Row:
        """A polynomial null vector of a matrix without full column rank, checked by multiplication.

        A small dependent set of columns is found cheaply at a random point. Only those are then eliminated in symbols.
        """
        field = Field(_SUPPORT_SEED)
        rows = self._polynomial_rows(matrix.rows)
        if matrix is self.V and self.checks.V:
            at_point = self.checks.V.at_random(field)
        else:
            at_point = self._at_random_point(rows, matrix.width, field)
        # The columns in a kernel vector with few non-zero entries. Leaving out any one makes the rest independent.
        support = sorted(Echelon(at_point, field).smallest_circuit())
        vector = elimination.null_vector(rows, support, self.ring)
        # Check that row·vector = 0 as an identity in θ.
        for row in matrix.rows:
            shared = [j for j in row if j in vector]
            if dot((row[j] for j in shared), (Ratio(self.ring, vector[j]) for j in shared), self.ring):
                raise ArithmeticError("a null vector failed its check by multiplication")
        return vector

    def _rotation(self, null_vector: Row) -> RatioMatrix:
        """The W that a null vector of `matrix` stands for, scaled to polynomials with no common factor.

        For V(θ), the null vector holds the entries of W below the diagonal. For Q, it holds those of a skew-symmetric
        X, and W = B′·X·B. For J, it is a change of θ, and W = P⁻¹·dP.
        """
        assert self.matrix
        ring = self.ring
        n = self.structure.n
        if self.matrix.name == "J":
            W = self._rotation_from_steps(null_vector)
        elif self.matrix.name == "Q":
            B = ring.matrix(self.structure.B)
            W = product(transpose(B), self._skew_symmetric(rotations_of(n), null_vector), B)
        else:
            W = self._skew_symmetric(self.checks.moves, null_vector)
        # The scale of W is free: clear its denominators, and divide by the entries' greatest common divisor.
        entries, _ = over_common_denominator([entry for row in W for entry in row], ring)
        common = common_divisor(entries, ring)
        return [[Ratio(ring, entry, common) for entry in entries[i * n : (i + 1) * n]] for i in range(n)]

    def _rotation_from_steps(self, steps: Row) -> RatioMatrix:
        """W = P⁻¹·dP, where dP = Σ steps[k]·∂P/∂θ_k.

        It turns a null vector of the Jacobian, which holds steps in θ, into the rotation of the shocks that it stands
        for.
        """
        ring = self.ring
        n = self.structure.n
        impact, changes = impact_changes(self.structure, ring)
        weights = [Ratio(ring, step) for step in steps.values()]
        dP = [[dot(weights, (changes[k][i][j] for k in steps), ring) for j in range(n)] for i in range(n)]
        return product(inverse(impact), dP)

    def _skew_symmetric(self, moves: tuple[Move, ...], vector: Row) -> RatioMatrix:
        """The skew-symmetric matrix that has vector[k] in cell (i, j), for each move k that rotates shocks i and j.

        It turns a null vector into the rotation that it stands for. A move that `mixes` equations rotates no shock, and
        is skipped.
        """
        ring = self.ring
        n = self.structure.n
        matrix = [[Ratio(ring, ring.zero)] * n for _ in range(n)]
        for k, (mixes, i, j) in enumerate(moves):
            if not mixes and k in vector:
                matrix[i][j] = Ratio(ring, vector[k])
                matrix[j][i] = -matrix[i][j]
        return matrix

    def _at_random_point(self, rows: list[Row], width: int, field: Field) -> Matrix:
        """A matrix of polynomials, evaluated at random whole numbers and reduced modulo the field's prime.

        There it has its generic rank, so a dependent set of columns can be found with no symbolic algebra.
        """
        arguments = self._random_arguments()
        matrix = field.zeros(len(rows), width)
        for i, row in enumerate(rows):
            for j, entry in row.items():
                value = entry(*arguments)
                # The value is the fraction p/q, and the division is done modulo the prime.
                matrix[i, j] = field.number(int(value.p)) / field.number(int(value.q))
        return matrix

    def _random_arguments(self) -> list[int]:
        """A random point at which to evaluate polynomials: a large whole number for each of the ring's variables.

        The ring has one variable even if the model has no parameter.
        """
        generator = Field(_ARGUMENTS_SEED).generator
        return [generator.randrange(PRIME) for _ in range(max(len(self.ring.names), 1))]
