"""Models with no testable restriction, whose homogeneous restrictions each bear on one shock.

With P = L·Q for a root L of Σ, such a restriction is linear in one column of Q. Taken from the most
restricted shock to the least, each column is the one direction that is left (Rubio-Ramírez, Waggoner
and Zha 2010). This covers Cholesky, Blanchard–Quah, Galí's model and most structural VECMs. Where
a shock is not identified, made-up restrictions complete it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...assumptions.cells import Cells
from ...assumptions.response_restrictions import Constraints
from ...batches import FloatArray, cholesky, inverse, tamed
from ..likelihood import Likelihood

_DEPENDENT = 1e-9  # a singular value of unit rows that is only rounding


@dataclass(frozen=True)
class Rotations:
    cells: Cells
    order: tuple[int, ...]
    owners: tuple[int, ...]
    """The shock that each constraint bears on."""
    lacking: tuple[int, ...]
    """How many restrictions each shock in `order` lacks."""
    is_cholesky: bool
    is_fiml = True

    @staticmethod
    def detect(problem: Likelihood) -> Rotations | None:
        cells, constraints, n = problem.cells, problem.constraints, problem.cells.n
        if not cells.is_simple or not problem.is_saturated or not _is_homogeneous(cells):
            return None
        owners: list[int] = []
        if constraints:
            sides = np.stack([constraints.on_impact[0].mT, constraints.on_A[0], constraints.on_inverse[0]]).any(axis=3)
            on_fixed_A = cells.side.all() and constraints.on_A.any()
            if constraints.affine.any() or on_fixed_A or (sides.sum(axis=(0, 2)) > 1).any():
                return None
            touched = sides.any(axis=0)
            owners = touched.argmax(axis=1).tolist()
        rows = _restrictions(cells, cholesky(problem.sigma), constraints, owners)
        ranks = [np.linalg.matrix_rank(tamed(part[0]), _DEPENDENT) if part.size else 0 for part in rows]
        order = np.argsort(ranks)[::-1].tolist()
        lacking = tuple(int(n - 1 - done - ranks[shock]) for done, shock in enumerate(order))
        if min(lacking) < 0 or sum(lacking) > cells.flat:
            return None
        is_cholesky = not (owners or cells.flat) and bool(cells.side.all() and (cells.row >= cells.column).all())
        return Rotations(cells, tuple(order), tuple(owners), lacking, is_cholesky)

    def solve(self, problem: Likelihood) -> FloatArray:
        """θ (batch, q) that reproduces each Σ exactly."""
        cells = self.cells
        impact = root = cholesky(problem.sigma)
        if not self.is_cholesky:
            rows = _restrictions(cells, root, problem.constraints, self.owners)
            Q = np.zeros_like(root)
            for done, shock in enumerate(self.order):
                known = np.concatenate([rows[shock], Q.mT[:, list(self.order[:done])]], axis=1)
                if count := self.lacking[done]:
                    made_up = np.random.default_rng(done).standard_normal((count, cells.n))
                    known = np.concatenate([known, np.tile(made_up, (len(root), 1, 1))], axis=1)
                Q[:, :, shock] = np.linalg.svd(tamed(known))[2][:, -1] if known.size else 1
            impact = root @ Q
        if cells.side.all():
            return (cells.fixed[0] @ impact)[:, cells.row, cells.column]
        K = inverse(impact)
        # An equation's scale comes from its one fixed cell: in A if it has one, and otherwise in B.
        lead, every = np.abs(cells.fixed[0]).argmax(axis=1), np.arange(cells.n)
        anchored = cells.fixed[0].any(axis=1)
        scales = np.where(anchored, cells.fixed[0, every, lead] / K[:, every, lead], cells.fixed[1].diagonal())
        return np.where(cells.side, 1, K[:, cells.row, cells.column]) * scales[:, cells.row]


def _is_homogeneous(cells: Cells) -> bool:
    """Zeros in B with A = I, or zeros in A with a diagonal B, and one normalisation in each equation."""
    off_diagonal = ~np.eye(cells.n, dtype=bool)
    if cells.side.all():
        return not cells.fixed[1].any() and not cells.fixed[0][off_diagonal].any()
    diagonal = not cells.fixed[1][off_diagonal].any() and (cells.row == cells.column)[cells.side == 1].all()
    return bool(diagonal and (np.count_nonzero(cells.fixed, axis=(0, 2)) == 1).all())


def _restrictions(
    cells: Cells, root: FloatArray, constraints: Constraints | None, owners: list[int] | tuple[int, ...]
) -> list[FloatArray]:
    """For each shock, unit rows (batch, k, n) that its column of Q must be orthogonal to."""
    zero = ~cells.present
    dual = inverse(root).mT
    found = []
    for shock in range(cells.n):
        parts = [root[:, zero[1, :, shock]] if cells.side.all() else dual[:, zero[0, shock]]]
        if constraints:
            own = [k for k, owner in enumerate(owners) if owner == shock]
            on_row = constraints.on_A[:, own, shock] + constraints.on_inverse[:, own, shock]
            parts.append(constraints.on_impact[..., shock][:, own] @ root + on_row @ dual)
        rows = np.concatenate(parts, axis=1)
        norms = np.linalg.norm(rows, axis=-1, keepdims=True)
        found.append(rows / np.where(norms > _DEPENDENT / 100, norms, np.inf))
    return found
