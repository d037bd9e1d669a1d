"""The algebra of identification as sympy objects, in the user's parameter names.

The names follow Giannini (1991) and Bacchiocchi and Lucchetti (2016), whose equations are cited here. Write vec for the
stacked columns of K, of C, or of [A B]. Linear restrictions read R·vec = d, or equally vec = S·θ + s. The model is
locally identified where one matrix has full column rank, and which matrix is shown depends on the model:

    H       a linear K- or C-model                            `rank_condition.py`
    Q       a linear AB-model that is small                   `rank_matrices.py`
    U(θ)′   any other linear AB-model                         `rank_condition.py`
    J       a nonlinear model, or one with added moments      `rank_matrices.py`, `added_moments_condition.py`
    L       restrictions on responses or the long run         `long_run_condition.py`

The verdict never rests on this module. So a step that would be too large to expand is simply left out.

The model is A·u = B·e, with the free parameters θ, the impact matrix P = A⁻¹B and Σ = PP′. An admissible point is a θ
that meets all the restrictions and has invertible A and B. V(θ) stands for H or U(θ)′. It holds the change in each
restriction (row) under each move that keeps Σ (column): a rotation of two shocks, or in an AB-model also the addition
of one equation to another. It is linear in θ, so its column i is V_i·θ + v_i, for a constant matrix V_i
(restrictions × parameters) and a constant vector v_i. The verdict, which says whether the model is identified, comes
from a Jacobian at a random point; the steps here show the user why.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from ...model import Expression, Model, ModelError, Structure
from ...model.arguments import public
from ..algebra.fields import Field
from ..algebra.polynomials import Polynomial
from ..assumptions.cells import parameters_in
from ..local.derivatives import rotation_along
from ..local.given_point import given_point
from ..local.point import A_SIDE, Point
from ..local.reduced_point import Singular
from ..local.verdict import SINGULAR, LocalVerdict
from .added_moments_condition import added_moments_condition
from .conversion import exact_to_sympy, grid_to_sympy, sparse_to_sympy, to_sympy
from .long_run_condition import LongRunCondition, long_run_condition
from .rado import structure_condition, subset_ranks
from .rank_analysis import LARGEST_INVERSE, RankAnalysis, RankMatrix
from .rank_condition import CONSTANT, rotations_of
from .rank_matrices import information_rows
from .structural import StructuralChecks

# sympy is slow with long expressions, and nobody would read them.
MOST_SYMPY_TERMS = 2_000  # in one factor of a determinant or one entry of a vector
_MOST_TERMS_IN_A_MATRIX = 25 * MOST_SYMPY_TERMS
LARGEST_TABLE = 6  # columns of V(θ), for the table of all their subsets

SparseEntries = dict[tuple[int, int], Any]


@dataclass(frozen=True, repr=False)
class Steps:
    """The steps of a derivation. Each is worked out on first use, and is None if it doesn't apply or is too large."""

    model: Model
    local: LocalVerdict
    checks: StructuralChecks

    @property
    def structure(self) -> Structure:
        """The model's matrices A and B, as a formula in θ for each cell, and its restrictions. Steps start here."""
        return self.checks.structure

    @cached_property
    def analysis(self) -> RankAnalysis:
        """The algebra in python-flint's polynomials, which are far quicker than sympy's.

        It holds the matrix whose column rank decides identification, with its determinant and null vector. The other
        steps convert those to sympy.
        """
        return RankAnalysis(self.checks)

    @property
    def parameters(self) -> list[sympy.Symbol]:
        """The free parameters θ, as sympy symbols in the user's names, for the user to substitute values into."""
        return [sympy.Symbol(name) for name in self.structure.parameters]

    @property
    def A(self) -> sympy.Matrix:
        """A of A·u = B·e, which is K in a K-model and the identity in a C-model.

        It has a formula in θ in each cell, for the user to inspect or to compute with.
        """
        return grid_to_sympy(self.structure.A)

    @property
    def B(self) -> sympy.Matrix:
        """B of A·u = B·e, which is C in a C-model and the identity in a K-model.

        It has a formula in θ in each cell, for the user to inspect or to compute with.
        """
        return grid_to_sympy(self.structure.B)

    @cached_property
    def R(self) -> sympy.Matrix | None:
        """R of R·vec = d (Bacchiocchi and Lucchetti 2016, equation 4); None if a cell is not linear in θ.

        It has a row for each restriction and a column for each cell: in a 2 × 2 C-model, C[1,2] = 0 is the row
        (0, 0, 1, 0). A derivation prints it, since the papers state their rank conditions with R.
        """
        if not self.structure.is_linear:
            return None
        position_in_vec = {(side, i, j): k for k, (side, i, j, _) in enumerate(self.structure.cells())}
        restrictions = self.checks.restrictions
        entries = {
            (row, position_in_vec[cell]): sympy.Rational(weight)
            for row, restriction in enumerate(restrictions)
            for cell, weight in restriction.weights.items()
        }
        return sparse_to_sympy(len(restrictions), len(position_in_vec), entries)

    @cached_property
    def d(self) -> sympy.Matrix | None:
        """The right side d of the restrictions R·vec = d, as a column; None if a cell is not linear in θ.

        Its entry is 0 for C[1,2] = 0, and 1 for C[1,1] = 1. A derivation prints it beside R.
        """
        if not self.structure.is_linear:
            return None
        values = [to_sympy(restriction.value) for restriction in self.checks.restrictions]
        return sympy.Matrix(len(values), 1, values)

    @cached_property
    def S(self) -> sympy.Matrix | None:
        """S of vec = S·θ + s (Bacchiocchi and Lucchetti 2016, equation 5); None if a cell is not linear in θ.

        S[r, k] is the coefficient of θ_k in the r-th cell of vec. For C = [a 0; b a], vec is (a, b, 0, a), so the rows
        of S are (1, 0), (0, 1), (0, 0) and (1, 0). A derivation prints it, to show the user's model in the papers'
        form.
        """
        if not self.structure.is_linear:
            return None
        # `cell.numerator` maps each term, a tuple of names, to its coefficient: 2a + 1 is {("a",): 2, (): 1}.
        column_of_term = {(name,): k for k, name in enumerate(self.structure.parameters)}
        cells = [cell for *_, cell in self.structure.cells()]
        entries = {
            (row, column_of_term[term]): coefficient
            for row, cell in enumerate(cells)
            for term, coefficient in cell.numerator.items()
            if term in column_of_term
        }
        return sparse_to_sympy(len(cells), len(column_of_term), entries)

    @cached_property
    def s(self) -> sympy.Matrix | None:
        """The column s of vec = S·θ + s, which holds the cells at θ = 0; None if a cell is not linear in θ.

        It is 1 for a cell that is fixed at 1, and 0 for a free cell. A derivation prints it beside S.
        """
        if not self.structure.is_linear:
            return None
        origin = dict.fromkeys(self.structure.parameters, Expression.number(0))
        return sympy.Matrix([to_sympy(cell.substitute(origin)) for *_, cell in self.structure.cells()])

    @cached_property
    def D_tilde(self) -> sympy.Matrix:
        """D̃, n² × n(n − 1)/2, whose columns span the vec of the skew-symmetric matrices (Giannini 1991, section 2).

        It has a column for each pair i > j: the vec of the matrix with +1 at (i, j) and −1 at (j, i). It is the last
        factor of Giannini's H = R(K′ ⊗ I)D̃ or R(I ⊗ C)D̃.
        """
        n = self.model.n
        rotations = rotations_of(n)
        entries = {}
        for column, (_, i, j) in enumerate(rotations):
            entries[j * n + i, column] = 1
            entries[i * n + j, column] = -1
        return sparse_to_sympy(n * n, len(rotations), entries)

    @property
    def rank_matrix(self) -> RankMatrix | None:
        """H, Q, U(θ)′ or J in flint's polynomials: the matrix whose column rank decides identification.

        It is None if the model is singular, if it assumes more than restrictions on cells, or if the matrix is too
        large.
        """
        if not self._restricts_only_cells or self.local.status == SINGULAR:
            return None
        return self.analysis.matrix

    @cached_property
    def long_run_condition(self) -> LongRunCondition | None:
        """The rank condition at one admissible point, for a model that assumes more than restrictions on cells.

        Despite its name, it serves restrictions on responses, instruments and volatility regimes, as well as the long
        run. For these the matrix is shown in numbers. It is None for any other model, and for a singular or a large
        one.
        """
        if self._restricts_only_cells or self.local.status == SINGULAR or self.model.n > LARGEST_INVERSE:
            return None
        if self.structure.has_added_moments:
            return added_moments_condition(self.structure, self.local)
        return long_run_condition(self.checks, self.local)

    @property
    def matrix_name(self) -> str | None:
        """What `matrix` is: `H`, `Q`, `U` for U(θ)′, `J` for the Jacobian, or `L` for Lütkepohl's matrix.

        The text of a derivation picks the matrix's definition and label by it. It is None if there is no matrix to
        show.
        """
        if self.long_run_condition:
            return "J" if self.structure.has_added_moments else "L"
        return self.rank_matrix.name if self.rank_matrix else None

    @cached_property
    def matrix(self) -> sympy.Matrix | None:
        """The matrix that has full column rank exactly where the model is locally identified.

        It is in numbers, at one admissible point, for a model that assumes more than restrictions on cells, and
        otherwise in symbols. It is None for a singular model, or if it is too large.
        """
        if self.long_run_condition:
            return exact_to_sympy(self.long_run_condition.matrix)
        return _rank_matrix_to_sympy(self.rank_matrix)

    @property
    def column_names(self) -> list[str]:
        """What each column of `matrix` stands for: a parameter, or a move such as `turn[2,1]` or `mix[1,2]`.

        A `turn` rotates two shocks, and a `mix` adds one equation to another. The names also label the entries of a
        null vector, and so say what can change without changing the fit.
        """
        if self.long_run_condition:
            return list(self.long_run_condition.columns)
        if self.matrix_name in (None, "J"):
            return list(self.structure.parameters)
        if self.matrix_name == "Q":
            return [rotation.name for rotation in rotations_of(self.model.n)] + parameters_in(self.structure, A_SIDE)
        return [move.name for move in self.checks.moves]

    @cached_property
    def U(self) -> sympy.Matrix | None:
        """U(θ) of a linear AB-model (Bacchiocchi and Lucchetti 2016, equation 24), moves × restrictions.

        The model is locally identified where it has full row rank. It is offered apart from `matrix`, which may be Q
        instead. It is None unless the model is a linear AB-model that restricts only cells, or if it is too large.
        """
        if self.model.kind != "AB" or not self._restricts_only_cells:
            return None
        transposed = _rank_matrix_to_sympy(self.analysis.V)
        return None if transposed is None else transposed.T

    @cached_property
    def jacobian(self) -> sympy.Matrix | None:
        """∂vech Σ/∂θ′, with a row for each distinct entry of Σ and a column for each free parameter.

        Unlike H, Q and U(θ), it needs no linear cells. It holds A⁻¹, so it is None for a large model, and for a
        singular one, in which A or B is never invertible.
        """
        if self.local.status == SINGULAR:
            return None
        return _rank_matrix_to_sympy(self.analysis.jacobian)

    @cached_property
    def determinant(self) -> sympy.Expr | None:
        """The determinant of `matrix`, in factors, where that is square and in symbols.

        The model is locally identified exactly where it is not zero. It is None otherwise, or if a factor is too long.
        """
        if self.rank_matrix is None:
            return None
        determinant = self.analysis.determinant
        if determinant is None or not _are_short(factor for factor, _ in determinant.factors):
            return None
        return determinant.to_sympy()

    @cached_property
    def singular_locus(self) -> list[list[sympy.Expr]] | None:
        """The parameter values at which a model that is identified almost everywhere fails the rank condition.

        It fails exactly where all the expressions of any one list are zero. The result is None if the model is not
        identified, if its matrix is not in symbols, or if the expressions are too long.
        """
        if self.rank_matrix is None:
            return None
        locus = self.analysis.singular_locus
        if locus is None or not _are_short(polynomial for condition in locus for polynomial in condition):
            return None
        return [[self.analysis.ring.to_sympy(polynomial) for polynomial in condition] for condition in locus]

    @property
    def fails_only_where_singular(self) -> bool:
        """Whether the rank condition fails only where A or B is singular, and so at no admissible point.

        The singular locus is the set where it fails, given as lists of polynomials that vanish together. `units` are
        the factors of det A, det B and the cells' denominators. A derivation then tells the user that the failures that
        it lists do no harm.
        """
        locus = self.analysis.singular_locus
        return locus is not None and all(condition[0] in self.analysis.units for condition in locus)

    @cached_property
    def null_vector(self) -> sympy.Matrix | None:
        """A column x with matrix·x = 0, which shows why a model is not identified; None if it is, or if x is too long.

        It is a combination of moves, or of steps in θ, that changes neither the moments nor any restriction. It is in
        numbers where the matrix is (`long_run_condition`), and otherwise in symbols, checked by multiplication.
        """
        if self.long_run_condition and not self.local.identified:
            return exact_to_sympy(self.long_run_condition.null_vector)
        if self.rank_matrix is None:
            return None
        vector = self.analysis.null_vector
        if not vector or not _are_short(vector.values()):
            return None
        entries = {(k, 0): self.analysis.ring.to_sympy(entry) for k, entry in vector.items()}
        return sparse_to_sympy(self.rank_matrix.width, 1, entries)

    @cached_property
    def rotation(self) -> sympy.Matrix | None:
        """The skew-symmetric W that the null vector stands for: to first order, P(I + εW) fits as well as P.

        The null vector is a direction of change that keeps the moments and the restrictions. The non-zero cells of W
        show the user which shocks it mixes, and so which are not identified.
        """
        if self.long_run_condition and not self.local.identified:
            return exact_to_sympy(self.long_run_condition.rotation)
        if self.null_vector is None:
            return None
        W = self.analysis.rotation
        if W is None or not _are_short(entry.numerator for row in W for entry in row):
            return None
        return sympy.Matrix([[entry.to_sympy() for entry in row] for row in W])

    @cached_property
    def V(self) -> list[sympy.Matrix] | None:
        """The V_i of V(θ) = [V₁θ + v₁ | V₂θ + v₂ | …] (Bacchiocchi and Lucchetti 2016, equation 13).

        If s is not zero, each has v_i as a last column. A derivation prints them for the Rado condition: identification
        needs any k of them, side by side, to have rank k or more. `self.M` holds the same numbers by parameter, as
        V(θ) = Σ θ_j·M_j, so column j of V_i is column i of M_j.
        """
        if self.M is None:
            return None
        entries_by_move: list[SparseEntries] = [{} for _ in self.checks.moves]
        for j, M_j in enumerate(self.M):
            for (row, i), value in M_j.todok().items():
                entries_by_move[i][row, j] = value
        height = len(self.checks.restrictions)
        return [sparse_to_sympy(height, len(self.M), entries) for entries in entries_by_move]

    @cached_property
    def M(self) -> list[sympy.Matrix] | None:
        """The M_j of V(θ) = Σ θ_j·M_j (Bacchiocchi and Lucchetti 2016, equation 16).

        There is one for each parameter, and last the constant part if s ≠ 0. Each is restrictions × moves, and holds
        the coefficients of θ_j in V(θ). The model is identified if some combination of them has full column rank. The
        result is None unless the model is linear and restricts only cells.
        """
        if not self._restricts_only_cells or self.analysis.V is None:
            return None
        # `V.columns[k][name]` holds, by row, the coefficients of that name in column k of V(θ).
        V = self.checks.exact_V
        entries_by_name: dict[str, SparseEntries] = {name: {} for name in (*V.parameters, CONSTANT)}
        for k, column in enumerate(V.columns):
            for name, coefficients in column.items():
                if name in entries_by_name:
                    entries, factor = entries_by_name[name], 1
                else:  # a known constant without a value stays a symbol, in the constant part
                    entries, factor = entries_by_name[CONSTANT], sympy.Symbol(name)
                for row, coefficient in coefficients.items():
                    entries[row, k] = entries.get((row, k), 0) + sympy.Rational(coefficient) * factor
        if self.s is not None and self.s.is_zero_matrix:
            del entries_by_name[CONSTANT]
        return [sparse_to_sympy(V.height, len(V.columns), entries) for entries in entries_by_name.values()]

    @cached_property
    def subset_ranks(self) -> list[tuple[tuple[int, ...], int]] | None:
        """Each subset of the V_i, counted from 0, with the rank of [V_i | V_j | …], where there are few of them.

        This is the table for the Rado condition: identification needs any k of the V_i together to have rank k or more.
        With m moves it has 2^m − 1 rows, so it is None for many moves, and where there is no V(θ).
        """
        if len(self.checks.moves) > LARGEST_TABLE or self.checks.V is None:
            return None
        return subset_ranks(self.checks.V, Field())

    @cached_property
    def structure_condition(self) -> bool | None:
        """Whether Lucchetti's (2006) structure condition holds; None for a model that is large or not linear.

        It says that no single combination of moves keeps the restrictions at every θ. That is necessary for
        identification, but not sufficient.
        """
        if self.model.n > LARGEST_INVERSE or self.checks.V is None:
            return None
        return structure_condition(self.checks.V, Field())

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
        if at is not None:
            return _information_at(given_point(self.structure, at))
        if self.local.status == SINGULAR or self.model.n > LARGEST_INVERSE:
            return None
        rows = self.analysis.within_budget(information_rows, self.structure, self.analysis.ring)
        if rows is None:
            return None
        return _rank_matrix_to_sympy(RankMatrix("I", rows, len(self.structure.parameters)))

    @property
    def _restricts_only_cells(self) -> bool:
        """Whether the model has one Σ, and equalities only on the cells of A and B, as the papers' matrices assume.

        `constraints` are restrictions on responses or the long run, and added moments come from instruments or
        volatility regimes. With either, the rank condition is shown in numbers at one point.
        """
        return not (self.structure.constraints or self.structure.has_added_moments)


def _are_short(polynomials: Iterable[Polynomial]) -> bool:
    """Whether each polynomial has few enough terms to be turned into sympy."""
    return all(len(polynomial) <= MOST_SYMPY_TERMS for polynomial in polynomials)


def _rank_matrix_to_sympy(matrix: RankMatrix | None) -> sympy.Matrix | None:
    """A sparse matrix of flint's polynomials as a sympy matrix; None if there is none, or if it has too many terms."""
    if matrix is None:
        return None
    entries = {(i, j): entry for i, row in enumerate(matrix.rows) for j, entry in row.items()}
    if sum(len(entry.numerator) for entry in entries.values()) > _MOST_TERMS_IN_A_MATRIX:
        return None
    # Many entries are equal, and converting is slow, so each distinct one is converted once.
    converted_by_text: dict[tuple[str, str], sympy.Expr] = {}
    converted = {}
    for place, entry in entries.items():
        text = (str(entry.numerator), str(entry.denominator))
        if text not in converted_by_text:
            converted_by_text[text] = entry.to_sympy()
        converted[place] = converted_by_text[text]
    return sparse_to_sympy(len(matrix.rows), matrix.width, converted)


def _information_at(point: Point) -> sympy.Matrix:
    """The information matrix of one observation at the user's point. Raises a ModelError if A or B is singular there.

    Its entry (k, l) is tr(W_k·W_l′) + tr(W_k·W_l) = vec(W_k)′·vec(W_l + W_l′), where W_k = P⁻¹·∂P/∂θ_k. The matrix is
    singular exactly where the rank condition fails.
    """
    try:
        point.require_invertible()
    except Singular as singular:
        raise ModelError(f"at: {singular.cause} is singular at these values. Choose others.") from None
    # {k: 1} is a unit step in θ_k, so these are the W_k.
    rotations = [rotation_along(point, {k: 1}) for k in range(len(point.structure.parameters))]
    size = point.structure.n**2
    # Row k is vec(W_k)′ here, and vec(W_k + W_k′)′ below, with the entries in the same order.
    flattened = point.field.matrix([W.entries() for W in rotations], size)
    symmetrised = point.field.matrix([(W + W.transpose()).entries() for W in rotations], size)
    return exact_to_sympy(flattened * symmetrised.transpose())
