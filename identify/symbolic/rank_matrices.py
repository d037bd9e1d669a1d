"""The matrices whose column rank decides identification, as ratios of polynomials."""

from collections.abc import Sequence

from ...model import Structure
from ...model.syntax.pattern import Grid
from ..algebra.polynomials import Ratio, RatioMatrix, Ring, difference, dot, inverse, product, transpose
from ..local.implicit import Restriction
from .rank_condition import CONSTANT, RankCondition, moves_of

SparseRows = list[dict[int, Ratio]]


def condition_rows(V: RankCondition, ring: Ring) -> SparseRows:
    """H in a K- or C-model, and U(θ)′ in an AB-model."""
    rows: SparseRows = [{} for _ in range(V.height)]
    for k, column in enumerate(V.columns):
        totals: dict[int, Ratio] = {}
        for name, entries in column.items():
            factor = ring.one if name == CONSTANT else ring.generators[name]
            for row, value in entries.items():
                term = Ratio(ring, factor * ring.number(value))
                totals[row] = totals[row] + term if row in totals else term
        for row, total in totals.items():
            if total:
                rows[row][k] = total
    return rows


def q_rows(structure: Structure, restrictions: Sequence[Restriction], ring: Ring) -> SparseRows:
    """Q = R_b (B′ ⊗ BB′) [D̃ | −(A′⁻¹ ⊗ (BB′)⁻¹) S_a], whose columns are R_b vec of BB′·W·B and −dA·A⁻¹B."""
    A, B = ring.matrix(structure.A), ring.matrix(structure.B)
    spread, impact = product(B, transpose(B)), product(inverse(A), B)
    n = structure.n
    images = [
        [[spread[r][i] * B[j][c] - spread[r][j] * B[i][c] for c in range(n)] for r in range(n)]
        for _, i, j in moves_of("C", n)
    ]
    for name in parameters_of(structure, 0):
        images.append([[-entry for entry in row] for row in product(_slope(structure.A, name, ring), impact)])
    rows = []
    for restriction in restrictions:
        if all(side for side, _, _ in restriction.weights):
            weights = [Ratio(ring, ring.number(weight)) for weight in restriction.weights.values()]
            entries = (dot(weights, (image[i][j] for _, i, j in restriction.weights), ring) for image in images)
            rows.append({k: entry for k, entry in enumerate(entries) if entry})
    return rows


def impact_changes(structure: Structure, ring: Ring) -> tuple[RatioMatrix, list[RatioMatrix]]:
    """P, and ∂P/∂θ_k = A⁻¹(dB − dA·P) for each parameter."""
    A_inverse = inverse(ring.matrix(structure.A))
    impact = product(A_inverse, ring.matrix(structure.B))
    slopes = ((_slope(structure.A, name, ring), _slope(structure.B, name, ring)) for name in structure.parameters)
    return impact, [product(A_inverse, difference(dB, product(dA, impact))) for dA, dB in slopes]


def jacobian_rows(structure: Structure, ring: Ring) -> SparseRows:
    """∂vech Σ/∂θ."""
    impact, changes = impact_changes(structure, ring)
    halves = [product(change, transpose(impact)) for change in changes]
    pairs = [(i, j) for j in range(structure.n) for i in range(j, structure.n)]
    return [{k: entry for k, half in enumerate(halves) if (entry := half[i][j] + half[j][i])} for i, j in pairs]


def information_rows(structure: Structure, ring: Ring) -> SparseRows:
    """The information matrix of one observation: tr(W_k W_l′) + tr(W_k W_l), with W_k = P⁻¹·∂P/∂θ_k."""
    impact, changes = impact_changes(structure, ring)
    K = inverse(impact)
    turns = [product(K, change) for change in changes]
    flat = [[entry for row in turn for entry in row] for turn in turns]
    doubled = [[a + b for rows in zip(turn, transpose(turn)) for a, b in zip(*rows)] for turn in turns]
    return [{k: entry for k, other in enumerate(doubled) if (entry := dot(own, other, ring))} for own in flat]


def parameters_of(structure: Structure, side: int) -> list[str]:
    """The free parameters that stand in A (side 0) or in B."""
    present = {name for own, _, _, cell in structure.cells() if own == side for name in cell.names}
    return [name for name in structure.parameters if name in present]


def _slope(grid: Grid, name: str, ring: Ring) -> RatioMatrix:
    zero = Ratio(ring, ring.zero)
    return [[ring.ratio(cell.derivative(name)) if name in cell.names else zero for cell in row] for row in grid]
