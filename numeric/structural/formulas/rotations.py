"""A closed form for just-identified models whose restrictions each set to zero something linear in one shock.

The model is A u = B e, with q free parameters θ and the impact matrix P = A⁻¹B. A *cell* is an entry of A or B, and a
*constraint* is a restriction beyond the cells, such as a long-run zero. With Σ̂ = LL′, every exact fit is P = LQ for an
orthogonal Q, and then P⁻¹ = Q′L⁻¹. A zero in column j of P or in row j of P⁻¹ says that column j of Q is orthogonal to
a known vector. Taken from the most restricted shock to the least, each column is the one direction that its
restrictions and the earlier columns leave (Rubio-Ramírez, Waggoner and Zha 2010).

This covers Cholesky, Blanchard–Quah, Galí's model and most structural VECMs. A shock that is not identified has too few
restrictions to fix its column of Q, and so arbitrary ones are made up for it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...assumptions.cells import Cells
from ...assumptions.response_restrictions import Constraints
from ...batches import FloatArray, cholesky, inverse, zero_nonfinite
from ..likelihood import Likelihood
from ..triangular import cholesky_order

_DEPENDENT = 1e-9  # a singular value of unit rows that is only rounding


@dataclass(frozen=True)
class RotationFormula:
    """The formula that finds the rotation Q one column at a time."""

    cells: Cells
    order: tuple[int, ...]
    """The shocks, from the most restricted to the least."""
    constrained_shocks: tuple[int, ...]
    """For each constraint, the shock that it bears on."""
    lacking: tuple[int, ...]
    """For each shock in `order`, how many restrictions must be made up for it."""
    is_cholesky: bool
    """Whether Q is the identity, as B is lower triangular and nothing else is restricted."""
    block_order: tuple[int, ...] = ()
    """In a block-recursive model, an order of the variables whose Cholesky factor meets the restrictions."""
    is_fiml = True

    @staticmethod
    def detect(problem: Likelihood) -> RotationFormula | None:
        """The formula for this problem, or None if it doesn't apply.

        First each shock's independent restrictions are counted, and the shocks are ordered from the most to the fewest.
        The k-th column of Q must be orthogonal to k − 1 earlier ones, so n − k restrictions determine it up to sign. A
        shock with more rules the formula out. A shock may have fewer in a partly identified model, if the shortfalls
        sum to at most the number of unidentified directions of θ.
        """
        cells = problem.cells
        # Each free cell must be a parameter of its own, and there may be no over-identifying restriction.
        if not cells.is_simple or not problem.is_saturated or not _has_only_zeros(cells):
            return None
        constrained_shocks = _shock_of_each_constraint(cells, problem.constraints)
        if constrained_shocks is None:
            return None

        rows_by_shock = _orthogonal_rows(cells, cholesky(problem.sigma), problem.constraints, constrained_shocks)
        ranks = [
            np.linalg.matrix_rank(zero_nonfinite(rows[0]), _DEPENDENT) if rows.size else 0 for rows in rows_by_shock
        ]
        order = np.argsort(ranks)[::-1].tolist()
        lacking = tuple(int(cells.n - 1 - earlier_count - ranks[shock]) for earlier_count, shock in enumerate(order))
        if min(lacking) < 0 or sum(lacking) > cells.flat:  # `flat` counts the restrictions that the model lacks
            return None
        is_lower_triangular = cells.is_A_fixed and bool((cells.row >= cells.column).all())
        is_cholesky = is_lower_triangular and not (constrained_shocks or cells.flat)
        variable_order = None if constrained_shocks else cholesky_order(cells)
        block_order = () if variable_order is None else tuple(variable_order.tolist())
        return RotationFormula(cells, tuple(order), constrained_shocks, lacking, is_cholesky, block_order)

    def solve(self, problem: Likelihood) -> FloatArray:
        """The θ (batch, q) that reproduces each Σ̂ exactly: that of P = LQ, where Q meets the restrictions."""
        if self.block_order:
            return self._parameters_of(_cholesky_in_order(problem.sigma, list(self.block_order)))
        root = cholesky(problem.sigma)
        if self.is_cholesky:  # B is lower triangular and nothing else is restricted, so Q = I
            return self._parameters_of(root)
        return self._parameters_of(root @ self._rotation(root, problem.constraints))

    def _rotation(self, root: FloatArray, constraints: Constraints | None) -> FloatArray:
        """The orthogonal Q (batch, n, n) with which P = root·Q meets the restrictions.

        Each column spans the null space of its shock's restrictions and of the columns that were found before it. A
        shock that is not identified lacks some restrictions, and gets arbitrary ones in their place.
        """
        rows_by_shock = _orthogonal_rows(self.cells, root, constraints, self.constrained_shocks)
        Q = np.zeros_like(root)
        for earlier_count, shock in enumerate(self.order):
            earlier_columns = Q.mT[:, list(self.order[:earlier_count])]
            # The column q solves rows·q = 0. With any made-up rows, these have rank n − 1.
            rows = np.concatenate([rows_by_shock[shock], earlier_columns], axis=1)
            if self.lacking[earlier_count]:
                # The seed is fixed, so that the estimate and every draw are completed in the same way.
                generator = np.random.default_rng(earlier_count)
                made_up = generator.standard_normal((self.lacking[earlier_count], self.cells.n))
                rows = np.concatenate([rows, np.tile(made_up, (len(root), 1, 1))], axis=1)
            if rows.size:
                Q[:, :, shock] = np.linalg.svd(zero_nonfinite(rows))[2][:, -1]  # the last right singular vector
            else:  # there is a single variable
                Q[:, :, shock] = 1
        return Q

    def _parameters_of(self, impact: FloatArray) -> FloatArray:
        """The θ (batch, q) of `impact` matrices P that meet the restrictions: the free entries of their A and B.

        If A is fixed, B = AP. Otherwise B is diagonal, and A = BK for K = P⁻¹, so that A_ij = B_ii·K_ij. Each equation
        i has one non-zero constant. That is either B_ii itself, or an entry A_ij, which gives B_ii = A_ij/K_ij.
        """
        cells = self.cells
        fixed_A, fixed_B = cells.fixed
        if cells.is_A_fixed:
            return (fixed_A @ impact)[:, cells.row, cells.column]
        K = inverse(impact)
        equations = np.arange(cells.n)
        fixed_columns = np.abs(fixed_A).argmax(axis=1)  # the column j of each row's constant, if it has one
        scales_from_A = fixed_A[equations, fixed_columns] / K[:, equations, fixed_columns]
        diagonal_of_B = np.where(fixed_A.any(axis=1), scales_from_A, fixed_B.diagonal())
        # A free cell of B (side 1) is that diagonal itself, and one of A is the diagonal times K's cell.
        return np.where(cells.side, 1, K[:, cells.row, cells.column]) * diagonal_of_B[:, cells.row]


def _cholesky_in_order(sigma: FloatArray, order: list[int]) -> FloatArray:
    """The root P (batch, n, n) of each Σ that is lower triangular once its rows and columns are put in this order."""
    root_in_order = cholesky(sigma[:, order][:, :, order])
    place = np.argsort(order)
    return root_in_order[:, place][:, :, place]


def _has_only_zeros(cells: Cells) -> bool:
    """Whether the fixed cells do nothing but put zeros in P, or zeros in P⁻¹, as the formula requires.

    That is so for zeros in B with a fixed diagonal A. It is also so for zeros in A with a diagonal B, if each equation
    has just one non-zero constant, which normalises it.
    """
    fixed_A, fixed_B = cells.fixed
    off_diagonal = ~np.eye(cells.n, dtype=bool)
    if cells.is_A_fixed:
        return not fixed_B.any() and not fixed_A[off_diagonal].any()
    is_B_diagonal = not fixed_B[off_diagonal].any() and (cells.row == cells.column)[cells.side == 1].all()
    constants_by_equation = np.count_nonzero(cells.fixed, axis=(0, 2))
    return bool(is_B_diagonal and (constants_by_equation == 1).all())


def _shock_of_each_constraint(cells: Cells, constraints: Constraints | None) -> tuple[int, ...] | None:
    """The shock that each constraint bears on, and so the column of Q that it restricts.

    Every constraint must say w′x = 0 for known weights w, where x is one column of P, one row of P⁻¹, or one row of an
    A that depends on θ. Otherwise the result is None, and the formula doesn't apply.
    """
    if constraints is None:
        return ()
    # The weights on P are transposed, so that in all three matrices row j belongs to shock j.
    weights = np.stack([constraints.on_impact[0].mT, constraints.on_A[0], constraints.on_inverse[0]])
    touched = weights.any(axis=3)  # (matrix, constraint, shock)
    bears_on_fixed_A = cells.is_A_fixed and constraints.on_A.any()
    if constraints.affine.any() or bears_on_fixed_A or (touched.sum(axis=(0, 2)) > 1).any():
        return None
    return tuple(touched.any(axis=0).argmax(axis=1).tolist())


def _orthogonal_rows(
    cells: Cells, root: FloatArray, constraints: Constraints | None, constrained_shocks: Sequence[int]
) -> list[FloatArray]:
    """For each shock j, the rows (batch, ·, n), of length 1, to which its column q of Q must be orthogonal.

    With L for the `root` and P = LQ, column j of P is Lq, and row j of P⁻¹ is (L⁻ᵀq)′. Under a diagonal B, row j of A
    is proportional to the latter. So each restriction says that a row times q is zero:

        B_ij = 0, with a fixed diagonal A            row i of L
        A_ji = 0, with a diagonal B                  row i of L⁻ᵀ
        weights w on column j of P                   w′L
        weights w on row j of A or of P⁻¹            w′L⁻ᵀ
    """
    zeros_in_A, zeros_in_B = ~cells.present
    dual_root = inverse(root).mT  # L⁻ᵀ
    rows_by_shock = []
    for shock in range(cells.n):
        from_cells = root[:, zeros_in_B[:, shock]] if cells.is_A_fixed else dual_root[:, zeros_in_A[shock]]
        pieces = [from_cells]
        if constraints:
            chosen = [k for k, constrained in enumerate(constrained_shocks) if constrained == shock]
            on_column = constraints.on_impact[..., shock][:, chosen]
            on_row = constraints.on_A[:, chosen, shock] + constraints.on_inverse[:, chosen, shock]
            pieces.append(on_column @ root + on_row @ dual_root)
        rows = np.concatenate(pieces, axis=1)
        norms = np.linalg.norm(rows, axis=-1, keepdims=True)
        # A row that is only rounding restricts nothing, and so becomes zero.
        rows_by_shock.append(rows / np.where(norms > _DEPENDENT / 100, norms, np.inf))
    return rows_by_shock
