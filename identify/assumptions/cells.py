"""What the patterns of A and B, in A·u = B·e, give to a verdict.

Restrictions on the cells have been solved into the patterns before a verdict is sought, so they need no rows of their
own: they show in which parameters θ are left free. The cells explain the n(n + 1)/2 moments of Σ = PP′, where P = A⁻¹B.
Every model has this assumption.

The verdict says whether the model is identified, by the rank of the Jacobian of its moments. A pattern gives each cell
as a number or a formula in θ; a cell's side is 0 in A, and 1 in B. Every other impact matrix with the same Σ is P·Q for
an orthogonal Q, whose column j is q_j.
"""

from collections.abc import Sequence

from ...model import Expression, Structure
from ...model.expression import ONE
from ..algebra.fields import Matrix, SparseVector, accumulate, kernel_basis
from ..local.derivatives import covariance_columns, triangle_size
from ..local.point import A_SIDE, Point
from .interface import Assumption, Candidate, Copy, Plausibility, RotationZero, RowBlock


class CellsInVerdict(Assumption):
    """The fixed, free and tied cells of A and B."""

    kind = "cells"

    def moment_count(self) -> int:
        """The n(n + 1)/2 distinct entries of Σ, which are the moments that the cells must explain.

        All the model's moments, less the Jacobian's rank, give the number of testable restrictions.
        """
        return triangle_size(self.structure.n)

    def moment_rows(self, copies: Sequence[Copy], values: Sequence[Matrix], first_column: int) -> list[RowBlock]:
        """The Jacobian's rows for Σ = PP′: the derivative of its lower triangle by θ, multiplied through by A.

        `copies` holds A and B for each volatility regime. Only the first is used, as the regimes add the rows of the
        later ones. The cells add no parameters, so `values` and `first_column` are not needed.
        """
        first = copies[0]
        return [RowBlock(self.moment_count(), first.placed(covariance_columns(first.point)))]

    def zero_count(self) -> int:
        """The number of cells that are not free, in a model with one n × n matrix of parameters (a K- or C-model).

        Each is at most one zero on the rotations Q. A large model with few such zeros is judged without the Jacobian.
        """
        return self.structure.n**2 - len(self.structure.parameters)

    def rotation_zeros(self, point: Point) -> list[RotationZero]:
        """The zeros and ties in the patterns that are linear in one column of Q, when P is replaced by P·Q.

        Each is returned as a shock j and a row c with c·q_j = 0, for the proof of global identification. Each comes
        from weights z for which a sum of cells Σ z_k·cell_k is zero at every θ, as for a zero cell or two equal cells.

        - Let F be the equations whose rows of A are fixed. Their rows of B = A·P become B[F, :]·Q. So weights z on the
          cells B[F, j] give c = z·B[F, :].
        - Let equation i have the single shock j. Its row of A is a multiple of row j of P⁻¹, which becomes q_j′·P⁻¹. So
          weights z on the cells A[i, :] give c = z·(P⁻¹)′.
        """
        structure = self.structure
        n = structure.n
        free = set(structure.parameters)
        fixed_equations = [i for i in range(n) if not any(cell.names & free for cell in structure.A[i])]
        B_rows = point.B.tolist()
        B_in_fixed_equations = point.field.matrix([B_rows[i] for i in fixed_equations], n)
        inverse_transposed = point.inverse.transpose()

        zeros = []
        for shock in range(n):
            relations = _linear_relations(point, [structure.B[i][shock] for i in fixed_equations])
            zeros += [RotationZero(shock, row) for row in (relations * B_in_fixed_equations).tolist()]
        for equation, shock in single_shock_equations(structure).items():
            relations = _linear_relations(point, structure.A[equation])
            zeros += [RotationZero(shock, row) for row in (relations * inverse_transposed).tolist()]
        return zeros

    def repair_candidates(self) -> list[Candidate]:
        """Restrictions on cells that might identify a model that fails, the most plausible first.

        They are a zero for each free cell, a 1 on the diagonal for each equation without a scale, and as a last resort
        a 1 for each parameter.

        Zeros above the diagonal come before the others, and those in B before those in A.
        """
        structure = self.structure
        free = set(structure.parameters)
        free_cells = [(side, i, j, cell) for side, i, j, cell in structure.cells() if cell.names & free]
        free_cells.sort(key=_likeliest_zero_first)
        zeros = [Candidate.zero(structure.cell_name(side, i, j), cell, i, j) for side, i, j, cell in free_cells]
        usual = [zero for zero in zeros if zero.plausibility == Plausibility.USUAL]
        unusual = [zero for zero in zeros if zero.plausibility == Plausibility.UNUSUAL]

        if structure.kind == "AB":  # only there can an equation be multiplied by any number
            # An equation has a scale if one of its cells holds a fixed non-zero number.
            scaled_equations = {i for _, i, _, cell in structure.cells() if cell.constant}
            for side, i, j, cell in structure.cells():  # the diagonal of A comes before that of B
                if i == j and cell.names & free and i not in scaled_equations:
                    normalisation = Candidate(f"{structure.cell_name(side, i, j)} = 1", cell - ONE, Plausibility.USUAL)
                    # Normalisations go near the front, in the order in which they are found.
                    usual.insert(len(scaled_equations), normalisation)
                    scaled_equations.add(i)

        ones = [
            Candidate(f"{name} = 1", Expression.name(name) - ONE, Plausibility.LAST_RESORT)
            for name in structure.parameters
        ]
        return usual + unusual + ones


def parameters_in(structure: Structure, side: int) -> list[str]:
    """The free parameters that stand in A (for `A_SIDE`) or in B, in the order of θ. A fixed matrix has none.

    Callers mostly ask whether a matrix is fixed, since P = A⁻¹B is linear in B for a fixed A.
    """
    grid = structure.A if side == A_SIDE else structure.B
    names = {name for row in grid for cell in row for name in cell.names}
    return [name for name in structure.parameters if name in names]


def single_shock_equations(structure: Structure) -> dict[int, int]:
    """For each equation whose row of B has one non-zero cell, the shock of that cell.

    Such an equation reads a′u = b·e_j, so its row a′ of A is a multiple of row j of P⁻¹. A restriction on that row of A
    is then a restriction on shock j alone.
    """
    shock_of_equation = {}
    for equation, row in enumerate(structure.B):
        shocks = [j for j, cell in enumerate(row) if cell]
        if len(shocks) == 1:
            shock_of_equation[equation] = shocks[0]
    return shock_of_equation


def _likeliest_zero_first(free_cell: tuple[int, int, int, Expression]) -> tuple[bool, bool, int, int]:
    """The sort key for (side, row, column, value): cells above the diagonal first, B before A, and then row by row.

    It orders the zeros that are proposed to repair a model that is not identified. False sorts before True.
    """
    side, i, j, _ = free_cell
    return i >= j, side == A_SIDE, i, j


def _linear_relations(point: Point, cells: Sequence[Expression]) -> Matrix:
    """A matrix of independent rows z with Σ z_k·cells[k] = 0 whatever the free parameters are.

    For the cells (0, a, 2a, b), the rows span (1, 0, 0, 0) and (0, 2, −1, 0). To find them, each cell is written as a
    column of coefficients, with a row for each distinct term: a product of free parameters, divided by the cell's
    denominator. The z are the kernel of that matrix. Terms with different denominators count as independent, so a
    relation between those is missed. Known constants take their values at `point`.
    """
    field = point.field
    free = set(point.structure.parameters)
    row_of_term: dict[object, int] = {}
    columns = []
    for cell in cells:
        column: SparseVector = {}
        for monomial, coefficient in cell.numerator.items():
            term = (tuple(name for name in monomial if name in free), frozenset(cell.denominator.items()))
            value = field.number(coefficient)
            for name in monomial:
                if name not in free:
                    value *= point.values[name]
            # A term that is new gets the next row.
            accumulate(column, [(row_of_term.setdefault(term, len(row_of_term)), value)])
        columns.append(column)
    return kernel_basis(field.from_columns(columns, len(row_of_term)), field).transpose()
