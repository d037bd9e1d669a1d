"""How the impact matrix and the covariance change with the parameters, at a `Point`: one exact value of them.

The model is A·u = B·e, with the impact matrix P = A⁻¹B and Σ = PP′. It is locally identified if no direction of its
free parameters θ keeps Σ. Differentiating A·P = B gives A·dP = dB − dA·P. Two things follow from it.

- dP = P·W, with W = B⁻¹(dB − dA·P). Since dΣ = P(W + W′)P′, a direction of θ keeps Σ exactly when W is
  skew-symmetric: then it rotates the shocks into each other.
- A·dΣ·A′ = X + X′, with X = (dB − dA·P)·B′. As A is invertible, this has the same kernel as dΣ. It is what the Jacobian
  holds, because one cell of A or B then moves only n of its entries, and not all n(n + 1)/2.

A direction is a small change of θ, held as a sparse vector: a dict from the position of a parameter to its step. A
cell's `side` is 0 if it is in A, and 1 if it is in B.
"""

from ..algebra.fields import Matrix, Scalar, SparseVector, accumulate
from .point import Point


def triangle_position(i: int, j: int) -> int:
    """Where entry (i, j) of a symmetric matrix stands when its lower triangle is listed row by row.

    That is the entry's row in the Jacobian of Σ.
    """
    row = max(i, j)
    return row * (row + 1) // 2 + min(i, j)


def triangle_size(n: int) -> int:
    """The number of distinct entries in a symmetric n × n matrix, and so of the moments in one Σ."""
    return n * (n + 1) // 2


def covariance_columns(point: Point, variances: list[Scalar] | None = None) -> list[SparseVector]:
    """For each free parameter, the derivative of Σ = P·Λ·P′, in the form A·dΣ·A′.

    These are the columns of the Jacobian whose rank decides identification. Λ is diagonal, with the shocks' `variances`
    in a later volatility regime; by default Λ = I. From A·dP = dB − dA·P and P′A′ = B′,

        A·dΣ·A′ = X + X′,   with   X = (dB − dA·P)·Λ·B′.

    A column holds X[i, j] + X[j, i] at `triangle_position(i, j)`, and X[i, i] for the diagonal. So the diagonal is
    halved, which changes no rank.
    """
    n = point.structure.n
    # Row i of X goes to positions[i]. X[i, j] and X[j, i] share a position, where they are summed.
    positions = [[triangle_position(i, j) for j in range(n)] for i in range(n)]
    right_factor = point.B.transpose()
    if variances:
        right_factor = point.field.diagonal(variances) * right_factor
    # A unit step in cell (i, j) adds to row i of X the j-th row of −P·Λ·B′ if the cell is in A, and of Λ·B′ if in B.
    effects_by_side = ((-(point.impact * right_factor)).tolist(), right_factor.tolist())
    columns = []
    # The chain rule: sum over the cells that hold the parameter, each times ∂cell/∂parameter.
    for moved_cells in point.cell_derivatives:
        column: SparseVector = {}
        for side, i, j, derivative in moved_cells:
            unit_effects = effects_by_side[side][j]
            effects = unit_effects if derivative == 1 else [derivative * effect for effect in unit_effects]
            if column:
                accumulate(column, zip(positions[i], effects))
            else:  # most parameters stand in one cell, and this is much quicker
                column = dict(zip(positions[i], effects))
        columns.append(column)
    return columns


def theta_part(direction: SparseVector, point: Point) -> SparseVector:
    """The steps of a direction in θ alone, without those in the parameters that assumptions add after θ.

    Only θ moves A and B. The added parameters, such as the variances in volatility regimes, have the later positions.
    """
    parameter_count = len(point.structure.parameters)
    return {k: step for k, step in direction.items() if k < parameter_count}


def changes_along(point: Point, direction: SparseVector) -> list[Matrix]:
    """[dA, dB], the changes of the two matrices along a direction of θ. A cell's side is its index in that list.

    They show which cells are not identified, and give the rotation W of the shocks.
    """
    n = point.structure.n
    changes = [point.field.zeros(n, n), point.field.zeros(n, n)]
    for k, step in theta_part(direction, point).items():
        for side, i, j, derivative in point.cell_derivatives[k]:
            changes[side][i, j] += derivative * step
    return changes


def rotation_along(point: Point, direction: SparseVector) -> Matrix:
    """W = B⁻¹(dB − dA·P), for which dP = P·W along a direction of θ. It is skew-symmetric if the direction keeps Σ.

    Its non-zero cells then show which shocks are mixed, and so are not identified.
    """
    dA, dB = changes_along(point, direction)
    return point.B.inv() * (dB - dA * point.impact)
