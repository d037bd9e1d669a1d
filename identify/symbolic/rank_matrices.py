"""The matrices whose column rank decides identification, with entries that are ratios of polynomials in θ.

The model is A·u = B·e, with the impact matrix P = A⁻¹B and Σ = PP′. Four matrices have the same deficiency wherever
they apply: V(θ) of `rank_condition.py`, Giannini's Q, the Jacobian of Σ, and the information matrix. None is formed
from its Kronecker products. Each column is worked out as the n × n matrix whose vec it is, which keeps the algebra
small.

The deficiency is the column rank that a matrix lacks, and is 0 if the model is locally identified. V(θ), of Bacchiocchi
and Lucchetti (2016), has a row for each restriction and a column for each small transformation that keeps Σ. A
derivation shows these matrices in symbols. Each is a list of rows that map a column to its non-zero entry.
"""

from collections.abc import Iterable, Sequence

from ...model import Structure
from ...model.syntax.pattern import Grid
from ..algebra.fields import accumulate
from ..algebra.polynomials import Ratio, RatioMatrix, Ring, difference, dot, inverse, product, transpose
from ..assumptions.cells import parameters_in
from ..local.implicit import Restriction
from ..local.point import A_SIDE, B_SIDE
from .rank_condition import CONSTANT, RankCondition, rotations_of

SparseRows = list[dict[int, Ratio]]  # for each row, its non-zero entries by column


def condition_rows(V: RankCondition, ring: Ring) -> SparseRows:
    """V(θ) with its entries as polynomials. That is H in a K- or C-model, and U(θ)′ in an AB-model.

    `V.columns[k][name]` holds, by row, the coefficients of that parameter in column k.
    """
    rows: SparseRows = [{} for _ in range(V.height)]
    for k, column in enumerate(V.columns):
        entries: dict[int, Ratio] = {}
        for name, coefficients in column.items():
            parameter = ring.one if name == CONSTANT else ring.generators[name]
            terms = ((row, Ratio(ring, parameter * ring.number(value))) for row, value in coefficients.items())
            accumulate(entries, terms)
        for row, entry in entries.items():
            if entry:
                rows[row][k] = entry
    return rows


def q_rows(structure: Structure, restrictions: Sequence[Restriction], ring: Ring) -> SparseRows:
    """Giannini's matrix for an AB-model in which no restriction ties A to B:

        Q = R_b·(B′ ⊗ BB′)·[D̃ | −(A′⁻¹ ⊗ (BB′)⁻¹)·S_a].

    R_b holds the restrictions on B, and vec A = S_a·θ_a + s_a. The transcribed texts of Giannini (1991, section 4) and
    of Bacchiocchi and Lucchetti (2016, equation 22) have A⁻¹ for A′⁻¹, which gives wrong ranks.

    The first columns are R_b·vec(BB′·X·B), for each skew-symmetric unit matrix X. The others are R_b·vec(−dA·A⁻¹B), for
    a unit step in each parameter of A. The vec of those matrices X are the columns of D̃.
    """
    n = structure.n
    A = ring.matrix(structure.A)
    B = ring.matrix(structure.B)
    BBt = product(B, transpose(B))
    impact = product(inverse(A), B)

    column_matrices = []
    # X has 1 at (i, j) and −1 at (j, i), so BB′·X·B has two terms in each entry (r, c).
    for _, i, j in rotations_of(n):
        column_matrices.append([[BBt[r][i] * B[j][c] - BBt[r][j] * B[i][c] for c in range(n)] for r in range(n)])
    for name in parameters_in(structure, A_SIDE):
        dA_times_impact = product(_derivative(structure.A, name, ring), impact)
        column_matrices.append([[-entry for entry in row] for row in dA_times_impact])

    rows = []
    for restriction in restrictions:
        cells = list(restriction.weights)
        # A row of R_b is a restriction on B alone. Its entry in each column is the weighted sum of that matrix's cells.
        if all(side == B_SIDE for side, _, _ in cells):
            weights = [Ratio(ring, ring.number(weight)) for weight in restriction.weights.values()]
            rows.append(
                _sparse_row(dot(weights, (matrix[i][j] for _, i, j in cells), ring) for matrix in column_matrices)
            )
    return rows


def impact_changes(structure: Structure, ring: Ring) -> tuple[RatioMatrix, list[RatioMatrix]]:
    """P = A⁻¹B, and for each parameter ∂P/∂θ_k = A⁻¹(dB − dA·P), all n × n.

    The Jacobian of Σ and the information matrix are both built from these.
    """
    A_inverse = inverse(ring.matrix(structure.A))
    impact = product(A_inverse, ring.matrix(structure.B))
    changes = []
    for name in structure.parameters:
        dA = _derivative(structure.A, name, ring)
        dB = _derivative(structure.B, name, ring)
        changes.append(product(A_inverse, difference(dB, product(dA, impact))))
    return impact, changes


def jacobian_rows(structure: Structure, ring: Ring) -> SparseRows:
    """∂vech Σ/∂θ′, from dΣ = dP·P′ + P·dP′. It has n(n + 1)/2 rows, and a column for each parameter."""
    n = structure.n
    impact, changes = impact_changes(structure, ring)
    # dP·P′ for each parameter. Adding its transpose gives dΣ, of which the rows take the lower triangle.
    halves = [product(dP, transpose(impact)) for dP in changes]
    return [_sparse_row(half[i][j] + half[j][i] for half in halves) for j in range(n) for i in range(j, n)]


def information_rows(structure: Structure, ring: Ring) -> SparseRows:
    """The information matrix of one Gaussian observation, parameters × parameters (Fackler 1988, appendix A).

    Its entry (k, l) is tr(W_k·W_l′) + tr(W_k·W_l) = vec(W_k)′·vec(W_l + W_l′), where W_k = P⁻¹·∂P/∂θ_k.
    """
    n = structure.n
    impact, changes = impact_changes(structure, ring)
    impact_inverse = inverse(impact)
    # The W_k. They and the W_l + W_l′ are flattened in the same order, so that a dot product is the trace.
    rotations = [product(impact_inverse, dP) for dP in changes]
    flattened = [[entry for row in W for entry in row] for W in rotations]
    symmetrised = [[W[i][j] + W[j][i] for i in range(n) for j in range(n)] for W in rotations]
    return [_sparse_row(dot(left, right, ring) for right in symmetrised) for left in flattened]


def _derivative(grid: Grid, name: str, ring: Ring) -> RatioMatrix:
    """∂A/∂θ_k or ∂B/∂θ_k, for the `grid` of that matrix's formulas and the `name` of θ_k."""
    zero = Ratio(ring, ring.zero)
    return [[ring.ratio(cell.derivative(name)) if name in cell.names else zero for cell in row] for row in grid]


def _sparse_row(entries: Iterable[Ratio]) -> dict[int, Ratio]:
    """The non-zero entries of a row, by column."""
    return {k: entry for k, entry in enumerate(entries) if entry}
