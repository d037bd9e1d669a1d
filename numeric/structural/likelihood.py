"""The concentrated Gaussian likelihood of A u = B e, with its score, information and Hessian.

Everything is per observation (Giannini 1991, sections 2–4). A unit change of one cell makes
B⁻¹(dB − dA·P) a rank-one matrix u·v′, so no Kronecker product is formed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..assumptions.cells import Cells
from ..assumptions.response_restrictions import Constraints
from ..batches import FloatArray, IntArray, inverse


@dataclass(frozen=True)
class Likelihood:
    """The problem of fitting θ to covariances (batch, n, n), or to one that the whole batch shares."""

    cells: Cells
    sigma: FloatArray
    constraints: Constraints | None = None

    @property
    def binding(self) -> int:
        return self.constraints.rank if self.constraints else 0

    @property
    def flat(self) -> int:
        return self.cells.flat

    @property
    def is_saturated(self) -> bool:
        """Whether the model has no testable restriction."""
        return self.cells.count - self.binding - self.cells.flat == self.cells.n * (self.cells.n + 1) // 2

    @property
    def is_affine(self) -> bool:
        """Whether the admissible θ form an affine space."""
        return self.constraints is None or self.constraints.are_linear(self.cells)

    def take(self, rows: IntArray) -> Likelihood:
        if len(self.sigma) == 1:
            return self
        return replace(self, sigma=self.sigma[rows], constraints=self.constraints and self.constraints.take(rows))

    def widened(self, added: FloatArray) -> Likelihood:
        """With these (batch, 1, n, n) added to Σ̂."""
        return replace(self, sigma=self.sigma + added[:, 0])

    def loss(self, theta: FloatArray) -> FloatArray:
        """½(ln|Σ̃| − ln|Σ̂| + tr(Σ̃⁻¹Σ̂) − n): the log-likelihood that the restrictions cost."""
        A, B = self.cells.matrices(theta)
        K = inverse(B if self.cells.side.any() else B[:1]) @ A
        fitted = K @ self.sigma @ K.mT
        sign, logarithm = np.linalg.slogdet(fitted)
        loss = 0.5 * (np.trace(fitted, axis1=1, axis2=2) - self.cells.n - logarithm)
        return np.where(np.isfinite(loss) & (sign > 0), loss, np.inf)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The gradient of the loss, which is minus the score, and the information matrix.

        With M = KΣ̂K′ they are u′(I − M)v for a cell, and (u_c·u_d)(v_c·v_d) + (u_c·v_d)(v_c·u_d) for two.
        """
        u, v, excess = self._pieces(theta)
        gradient = -((u @ excess) * v).sum(axis=-1)
        return self.cells.chain(gradient[:, None], theta)[:, 0], self._sandwich(_information(u, v), theta)

    def informations(self, theta: FloatArray, groups: list[IntArray]) -> list[FloatArray]:
        """The diagonal blocks of the information matrix at one θ, for these groups of plain free cells."""
        u, v, _ = self._pieces(theta[None])
        return [_information(u[:, group], v[:, group])[0] for group in groups]

    def scores(self, theta: FloatArray, residuals: FloatArray) -> FloatArray:
        """(row, q): the gradient of each row's log-likelihood at one θ."""
        (u,), (v,), _ = self._pieces(theta[None])
        shocks = residuals @ inverse(impact_matrices(self.cells, theta[None]))[0].T
        return self.cells.chain(((shocks @ u.T) * (shocks @ v.T) - (u * v).sum(axis=1))[None], theta[None])[0]

    def hessian(self, theta: FloatArray) -> FloatArray | None:
        """The second derivative of the loss, where cells and constraints are linear; else None."""
        if not (self.cells.is_linear and self.is_affine):
            return None
        u, v, excess = self._pieces(theta)
        crossed = u @ v.mT
        through_B = self.cells.side[:, None] * crossed.mT * (u @ excess @ v.mT)
        by_cell = (u @ u.mT) * (v @ (v + v @ excess).mT) + crossed * crossed.mT + through_B + through_B.mT
        return self._sandwich(by_cell, theta)

    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        assert self.constraints is not None
        return self.constraints.evaluate(self.cells, theta)

    def _pieces(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        cells = self.cells
        A, B = cells.matrices(theta)
        B_inverse = inverse(B)
        K = B_inverse @ A
        identity = np.eye(cells.n)
        v = np.broadcast_to(identity[cells.column], (len(theta), len(cells.side), cells.n))
        if not cells.side.all():
            v = np.where(cells.side[:, None], v, -inverse(K)[:, cells.column])
        return B_inverse.mT[:, cells.row], v, K @ self.sigma @ K.mT - identity

    def _sandwich(self, by_cell: FloatArray, theta: FloatArray) -> FloatArray:
        return self.cells.chain(self.cells.chain(by_cell, theta).mT, theta)


def _information(u: FloatArray, v: FloatArray) -> FloatArray:
    u_across, v_across = u.mT.copy(), v.mT.copy()  # numpy is slower at a product with a matrix's own transpose
    return (u @ u_across) * (v @ v_across) + (u @ v_across) * (v @ u_across)


def impact_matrices(cells: Cells, theta: FloatArray) -> FloatArray:
    """P = A⁻¹B, (batch, n, n)."""
    return impacts_of(cells, *cells.matrices(theta))


def impacts_of(cells: Cells, A: FloatArray, B: FloatArray) -> FloatArray:
    """The same from the matrices. A fixed A is inverted once."""
    return inverse(A[:1] if cells.side.all() else A) @ B
