"""What external instruments give to a verdict.

An instrument is a series outside the VAR that moves with some of the shocks, and with no others (Mertens and Ravn
2013). With k instruments, their covariances with the residuals are

    Γ = P·Φ,

where P = A⁻¹B is the impact matrix and Φ, n × k, holds their covariances with the shocks. Φ[j, m] is a free parameter
if instrument m may move with shock j, and zero otherwise. So instruments add the n·k moments of Γ, and the free cells
of Φ. Where cells of A or B change between regimes, each regime has its own Γ and Φ.

The verdict says whether the model A·u = B·e, with the free parameters θ, is identified, by the rank of the Jacobian of
its moments. A copy of the structure is A and B in one volatility regime. It is distinct unless it only repeats the
first, and most models have a single copy. Every other impact matrix with the same Σ is P·Q for an orthogonal Q, whose
column j is q_j.
"""

from collections.abc import Hashable, Sequence

from ...model import Structure
from ...model.assumptions.instruments import relevance_count
from ...model.syntax.pattern import cell_name
from ..algebra.fields import Matrix, SparseVector, accumulate
from ..local.point import Point
from .interface import Assumption, Copy, RotationZero, RowBlock


class InstrumentsInVerdict(Assumption):
    """All the instruments of a model."""

    kind = "instruments"
    adds_moments = True

    def moment_count(self) -> int:
        """The moments that instruments add: the n·k entries of Γ, once for each regime that has a Γ of its own.

        All the model's moments, less the Jacobian's rank, give the number of testable restrictions.
        """
        return relevance_count(self.structure) * self.structure.n * len(self.structure.instruments)

    def added_parameters(self) -> list[str]:
        """The names of the parameters that instruments add: the free cells of Φ, such as `phi[2,1]`.

        If later regimes have a Φ of their own, those follow. This is the order of their columns in the Jacobian.
        """
        names = [cell_name("phi", j, m) for j, m in self._free_cells()]
        later_names = [f"{name} in regime {r + 1}" for r in range(1, relevance_count(self.structure)) for name in names]
        return names + later_names

    def random_values(self, copies: Sequence[Copy]) -> list[Matrix]:
        """A random Φ, n × k, for each distinct copy of the structure: the values at which the Jacobian is taken."""
        return [self._random_relevance(copy.point) for copy in copies if not copy.is_repeat]

    def moment_rows(self, copies: Sequence[Copy], values: Sequence[Matrix], first_column: int) -> list[RowBlock]:
        """The Jacobian's rows for Γ, by θ and by the free cells of Φ: n·k rows for each regime with a P of its own.

        Differentiating Γ = P·Φ, and multiplying by A, which changes no rank, gives A·dΓ = (dB − dA·P)·Φ + B·dΦ. The
        rows are those of vec(A·dΓ), so entry (i, m) is in row m·n + i. `values` holds each such regime's Φ, and the
        columns for the cells of Φ begin at `first_column`.
        """
        n = self.structure.n
        distinct_copies = [copy for copy in copies if not copy.is_repeat]
        blocks = []
        next_column = first_column
        for copy, relevance in zip(distinct_copies, values):
            columns = copy.placed(_columns_by_theta(copy.point, relevance))
            for j, m in self._free_cells():
                # B·dΦ: a unit step in Φ[j, m] adds column j of B to column m of A·dΓ.
                columns[next_column] = {m * n + i: copy.point.B[i, j] for i in range(n)}
                next_column += 1
            blocks.append(RowBlock(n * relevance.ncols(), columns))
        return blocks

    def zero_count(self) -> int:
        """An upper bound on the zeros that instruments put on a rotation Q: one for each shock and instrument.

        A large model with few such zeros is judged without the Jacobian.
        """
        return self.structure.n * len(self.structure.instruments)

    def rotation_zeros(self, point: Point) -> list[RotationZero]:
        """The conditions on Q that keep each instrument uncorrelated with the shocks that it must not move with.

        P·Q keeps Γ = P·Φ if Φ becomes Q′Φ, whose cell (j, m) is φ_m·q_j for column φ_m of Φ. So φ_m·q_j = 0 for each
        shock j that instrument m must not move with. The free cells of Φ get random values.
        """
        columns = self._random_relevance_columns(point)
        zero = point.field.number(0)
        shocks = range(self.structure.n)
        zeros = []
        for column in columns:
            row = [column.get(j, zero) for j in shocks]
            zeros += [RotationZero(j, row) for j in shocks if j not in column]
        return zeros

    def says_of(self, shock: int) -> Hashable:
        """For each instrument, whether it may move with the shock.

        The searches for shocks that can trade places, or that signs don't tell apart, skip a pair whose answers differ,
        since an instrument that moves with only one of the two tells them apart.
        """
        return tuple(shock in instrument.shocks for instrument in self.structure.instruments)

    def _free_cells(self) -> list[tuple[int, int]]:
        """The (shock, instrument) of each free cell of Φ, in the order of the Jacobian's columns."""
        return [(j, m) for m, instrument in enumerate(self.structure.instruments) for j in instrument.shocks]

    def _random_relevance(self, point: Point) -> Matrix:
        """A random Φ, n × k, with zeros where an instrument may not move with a shock, for a generic rank."""
        return point.field.from_columns(self._random_relevance_columns(point), self.structure.n)

    def _random_relevance_columns(self, point: Point) -> list[SparseVector]:
        """The columns of a random Φ: for each instrument, a random covariance by each shock that it may move with."""
        return [{j: point.field.random() for j in instrument.shocks} for instrument in self.structure.instruments]


def rotation_equations(structure: Structure) -> list[str]:
    """What the instruments ask of a small rotation P(I + W), as equations for a derivation to print.

    The rotation keeps Γ if Φ moves by −W·Φ, and the zeros of Φ must stay zero. So Σ_j W[i, j]·Φ[j, m] = 0 for each
    instrument m and each shock i that it must not move with. W is skew-symmetric, so a cell above the diagonal is
    printed as minus the cell below.
    """
    equations = []
    for m, instrument in enumerate(structure.instruments):
        for i in range(structure.n):
            if i in instrument.shocks:
                continue
            terms = []
            for j in instrument.shocks:
                signed_cell = f"+ {cell_name('W', i, j)}" if i > j else f"- {cell_name('W', j, i)}"
                terms.append(f"{signed_cell}*{cell_name('phi', j, m)}")
            equations.append(f"{' '.join(terms).removeprefix('+ ')} = 0")
    return equations


def _columns_by_theta(point: Point, relevance: Matrix) -> list[SparseVector]:
    """For each parameter of θ, the derivative vec(A·dΓ) = vec((dB − dA·P)·Φ), with Φ held at `relevance`.

    These are θ's columns in the instruments' rows of the Jacobian. Entry (i, m) of A·dΓ is in row m·n + i.
    """
    n = point.structure.n
    # A unit step in cell (i, j) adds to row i of A·dΓ the j-th row of −P·Φ if the cell is in A, and of Φ if in B.
    effects_by_side = ((-(point.impact * relevance)).tolist(), relevance.tolist())
    columns = []
    for moved_cells in point.cell_derivatives:
        column: SparseVector = {}
        for side, i, j, derivative in moved_cells:
            effects = effects_by_side[side][j]
            accumulate(column, ((m * n + i, derivative * effect) for m, effect in enumerate(effects)))
        columns.append(column)
    return columns
