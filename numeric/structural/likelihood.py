"""The concentrated Gaussian likelihood of A u = B e, with its score, information matrix and Hessian.

With K = B⁻¹A, the log-likelihood of T rows is c + T·ln|K| − (T/2)·tr(K′KΣ̂) (Giannini 1991, section 4, equation 1b;
his sections 2 and 3 treat the K-model and the C-model). Everything here is per observation. The *loss* is what the
log-likelihood falls short of its unrestricted maximum, and M = KΣ̂K′ is the sample covariance of the shocks, which is
I at an exact fit.

A small change of A and B moves P = A⁻¹B to P(I + E), with E = B⁻¹(dB − dA·P). The loss then changes by −tr(E·(M − I)).
For a unit change of one entry of A or B, E is a matrix u·v′ of rank one (this u is not the residual). All derivatives
are inner products of these vectors u and v, so that Giannini's Kronecker products are never formed.

θ holds the q free parameters, and Σ̃ = PP′ is the covariance that they fit to Σ̂. A *cell* is an entry of A or B, and m
cells are *moving*: they depend on θ. *Constraints* are k equations c(θ) = 0 for restrictions that can't be written into
the cells, such as long-run zeros. Arrays have a batch of problems on their first axis.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..assumptions.cells import Cells
from ..assumptions.response_restrictions import Constraints
from ..batches import FloatArray, IntArray, inverse


@dataclass(frozen=True)
class Likelihood:
    """The problem of fitting θ to each covariance matrix of a batch, in the form that `scoring.minimise` takes."""

    cells: Cells
    sigma: FloatArray
    """(batch, n, n): Σ̂. A batch of one serves any batch of θ."""
    constraints: Constraints | None = None
    """Any restrictions beyond the cells."""

    @property
    def binding(self) -> int:
        """The number of independent constraints, each of which takes one direction from the optimiser; 0 if none."""
        return self.constraints.rank if self.constraints else 0

    @property
    def flat(self) -> int:
        """The number of directions in which θ can move without changing Σ̃ or breaking a constraint.

        The identification check counts them, and finds 0 if θ is identified. The information matrix is singular along
        them, so the optimiser and the standard errors leave them out.
        """
        return self.cells.flat

    @property
    def is_saturated(self) -> bool:
        """Whether there are no over-identifying restrictions, so that Σ̂ can usually be fitted exactly.

        That is so if the parameters, less the constraints and the unidentified directions, are as many as the distinct
        entries of Σ. `cells.count` is q, and `binding` and `flat` are the other two counts.
        """
        n = self.cells.n
        return self.cells.count - self.binding - self.cells.flat == n * (n + 1) // 2

    @property
    def is_affine(self) -> bool:
        """Whether any constraints are linear in θ, so that the optimiser can return to them in one step."""
        return self.constraints is None or self.constraints.are_linear(self.cells)

    def take(self, rows: IntArray) -> Likelihood:
        """The problem for these members of the batch, so that the optimiser can go on with unfinished runs alone.

        A single Σ̂ is shared by all runs, as in a search from many starts, and so stays as it is.
        """
        if len(self.sigma) == 1:
            return self
        return replace(self, sigma=self.sigma[rows], constraints=self.constraints and self.constraints.take(rows))

    def with_added_covariance(self, added: FloatArray) -> Likelihood:
        """The problem with `added` (batch, 1, n, n) added to Σ̂, as when a joint fit moves the lag coefficients.

        The second axis would run over volatility regimes, and here the whole sample is a single one.
        """
        return replace(self, sigma=self.sigma + added[:, 0])

    def loss(self, theta: FloatArray) -> FloatArray:
        """(batch,): the log-likelihood per observation that the restrictions cost; infinite if A or B is singular.

        It is ½(tr M − n − ln|M|) = ½(ln|Σ̃| − ln|Σ̂| + tr(Σ̃⁻¹Σ̂) − n), and 2T times its minimum is the LR statistic.
        """
        A, B = self.cells.matrices(theta)
        if self.cells.is_B_fixed:
            B = B[:1]  # so that it is inverted only once
        K = inverse(B) @ A
        M = K @ self.sigma @ K.mT
        sign, log_determinant = np.linalg.slogdet(M)
        loss = 0.5 * (np.trace(M, axis1=1, axis2=2) - self.cells.n - log_determinant)
        return np.where(np.isfinite(loss) & (sign > 0), loss, np.inf)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The gradient (batch, q) of the loss, which is minus the score, and the information matrix (batch, q, q).

        Both are first found by the m entries of A and B that depend on θ. For an entry with E = u·v′, the gradient is
        −tr(E·(M − I)) = −u′(M − I)v. Then the chain rule leads from those entries to θ.
        """
        u, v, excess = self._rank_one_factors(theta)  # excess is M − I
        gradient_by_cell = -((u @ excess) * v).sum(axis=-1)
        gradient = self.cells.chain(gradient_by_cell[:, None], theta)[:, 0]
        return gradient, self.cells.chain_both_sides(_information_by_cell(u, v), theta)

    def information_blocks(self, theta: FloatArray, groups: list[IntArray]) -> list[FloatArray]:
        """The diagonal blocks of the information matrix at one θ (q,), for these groups of parameters.

        Each of the `groups` holds indices into θ. This spares a large model the whole matrix, where that is block
        diagonal. The k-th parameter must itself be the k-th moving cell.
        """
        u, v, _ = self._rank_one_factors(theta[None])
        return [_information_by_cell(u[:, group], v[:, group])[0] for group in groups]

    def scores(self, theta: FloatArray, residuals: FloatArray) -> FloatArray:
        """(row, q): the gradient of each row's log-likelihood at one θ (q,), for `residuals` (row, n).

        For a row with the shocks e, the gradient by one cell is u′(ee′ − I)v. Sandwich standard errors are built from
        these scores.
        """
        (u,), (v,), _ = self._rank_one_factors(theta[None])
        K = inverse(impact_matrices(self.cells, theta[None]))[0]
        shocks = residuals @ K.T
        by_cell = (shocks @ u.T) * (shocks @ v.T) - (u * v).sum(axis=1)  # (u′e)(v′e) − u′v
        return self.cells.chain(by_cell[None], theta[None])[0]

    def hessian(self, theta: FloatArray) -> FloatArray | None:
        """The second derivatives (batch, q, q) of the loss; None unless the cells and the constraints are linear.

        For cells c and d they are (u_c·u_d)(v_c′Mv_d) + (u_c·v_d)(u_d·v_c). As K = B⁻¹A is not linear in B, a cell c
        of B adds (u_d·v_c)·u_c′(M − I)v_d, and likewise a cell d of B. At M = I this is the information matrix.
        """
        if not (self.cells.is_linear and self.is_affine):
            return None
        u, v, excess = self._rank_one_factors(theta)  # excess is M − I
        u_dot_v = u @ v.mT  # entry (c, d) is u_c·v_d
        # `side` is 1 for a cell of B and 0 for one of A, so only the cells of B get this term.
        through_B = self.cells.side[:, None] * u_dot_v.mT * (u @ excess @ v.mT)
        # The rows of v + v @ excess are the vectors Mv.
        by_cell = (u @ u.mT) * (v @ (v + v @ excess).mT) + u_dot_v * u_dot_v.mT + through_B + through_B.mT
        return self.cells.chain_both_sides(by_cell, theta)

    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The constraints' values c(θ) (batch, k) and Jacobian (batch, k, q), by which the optimiser keeps c(θ) = 0."""
        assert self.constraints is not None
        return self.constraints.evaluate(self.cells, theta)

    def _rank_one_factors(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The vectors u and v of every moving cell, each as (batch, m, n), and M − I as (batch, n, n).

        The gradient, the information matrix and the Hessian are all made of these. They follow from u·v′ = B⁻¹(dB −
        dA·P) with a 1 in the cell (i, j) of dB or of dA. So u is column i of B⁻¹. For a cell of B, v is the j-th unit
        vector, and for a cell of A, v is minus row j of P = K⁻¹.
        """
        cells = self.cells
        A, B = cells.matrices(theta)
        B_inverse = inverse(B)
        K = B_inverse @ A
        identity = np.eye(cells.n)
        u = B_inverse.mT[:, cells.row]
        v = np.broadcast_to(identity[cells.column], (len(theta), len(cells.side), cells.n))
        if not cells.is_A_fixed:
            v = np.where(cells.side[:, None], v, -inverse(K)[:, cells.column])  # `side` is 1 for a cell of B
        return u, v, K @ self.sigma @ K.mT - identity


def _information_by_cell(u: FloatArray, v: FloatArray) -> FloatArray:
    """The information matrix (batch, m, m) of cells with the vectors `u` and `v`, each (batch, m, n).

    For cells c and d it is tr(E_c·E_d′) + tr(E_c·E_d) = (u_c·u_d)(v_c·v_d) + (u_c·v_d)(v_c·u_d). These are the entries
    of the matrix that Giannini (1991, section 4) writes with the identity plus the commutation matrix between two
    Kronecker products.
    """
    # These are copies, because numpy is slower at a product with a matrix's own transpose.
    u_transposed = u.mT.copy()
    v_transposed = v.mT.copy()
    return (u @ u_transposed) * (v @ v_transposed) + (u @ v_transposed) * (v @ u_transposed)


def impact_matrices(cells: Cells, theta: FloatArray) -> FloatArray:
    """The impact matrices P = A⁻¹B, as (batch, n, n), at θ (batch, q)."""
    return impacts_of(cells, *cells.matrices(theta))


def impacts_of(cells: Cells, A: FloatArray, B: FloatArray) -> FloatArray:
    """P = A⁻¹B for a batch of the model's matrices, each (batch, n, n). A fixed A is inverted only once."""
    if cells.is_A_fixed:
        A = A[:1]
    return inverse(A) @ B


def shock_cosines(impacts: FloatArray, reference: FloatArray) -> FloatArray:
    """(batch, n): how nearly each shock of the `impacts` (batch, n, n) is the same shock as in the `reference`.

    Column j of R⁻¹P writes shock j of P in terms of the shocks of the reference R. The result is its cosine with the
    j-th unit vector: 1 for the same shock, and −1 for its negative. The reference is one matrix or one for each P. The
    cosines serve to give the shocks of a bootstrap draw the signs of the estimate's, and to notice shocks that have
    traded places.
    """
    rotation = inverse(reference) @ impacts
    return np.diagonal(rotation, axis1=1, axis2=2) / np.linalg.norm(rotation, axis=1)
