"""Where θ and the added parameters stand in one vector x, and the covariances that x implies.

θ holds the q free parameters of A u = B e, and P = A⁻¹B. A *part* is a volatility regime, with its own residual
covariance, or else the whole sample. If some of the q parameters change between parts, each part has its own *version*
of θ, and so its own impact matrix P. Otherwise one version serves all parts.

The vector x begins with the first version of θ. The later values of the parameters that change come next, and then the
*blocks* of `AddedParameters`: the shocks' log variances under regimes, and their covariances with any external
instruments. Each block is the free cells of a matrix. `size` is the length of x, and everything is rescaled for
residuals of variance 1.

Regime r has the impact matrix P_r, and Λ_r is the diagonal matrix of its shocks' variances, with Λ = I in the first
regime and in a model without regimes. Its fitted covariance is R_r·R_r′, with the *root* R_r = P_r·Λ_r^½. The first
axis of an array runs over a *batch* of vectors x, such as the starts of a search.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...assumptions.cells import Cells
from ...batches import BoolArray, FloatArray, IntArray, inverse
from ..likelihood import impact_matrices
from ..optimisation.starts import nearest_parameters


@dataclass(frozen=True, eq=False)
class AddedParameters:
    """One kind's block of x: the free cells of a matrix, row by row. By default it has no effect on anything."""

    first: int
    """The index in x at which the block begins."""
    is_free: BoolArray
    """Which cells of the matrix are parameters. The others are zero."""

    @cached_property
    def span(self) -> slice:
        """The slice of x that holds this block's parameters, one for each free cell of its matrix."""
        return slice(self.first, self.first + int(self.is_free.sum()))  # `is_free` marks those cells

    def matrix(self, x: FloatArray) -> FloatArray:
        """Unpack the block's parameters from each x of a batch into its matrix, with zeros in the other cells."""
        matrices = np.zeros((len(x), *self.is_free.shape))
        matrices[:, self.is_free] = x[:, self.span]
        return matrices

    def roots(self, x: FloatArray, impacts: FloatArray) -> FloatArray:
        """Square roots (batch, part, n, n) of the fitted covariances, from the `impacts` P (batch, version, n, n).

        By default a block doesn't affect the covariances, and P is returned as it is. The block of the regimes'
        variances overrides this, and scales each column by its shock's standard deviation.
        """
        return impacts

    def root_derivatives(self, x: FloatArray, impacts: FloatArray, derivatives: FloatArray) -> FloatArray:
        """The derivatives (batch, size, part, n, n) by x of the fitted covariances' roots, for the optimiser.

        By default a block doesn't affect those roots, so the `derivatives` of the `impacts` P are returned as they are.
        The block of the regimes' variances overrides this, as it scales the columns of P.
        """
        return derivatives

    def fitted_to_covariances(self, parameters: ParameterMap, x: FloatArray, covariances: FloatArray) -> FloatArray:
        """The block's values (batch, ·) that best fit the parts' `covariances`, given the versions of θ in x.

        This completes a θ to a whole x, such as a start for the search. By default the values stay as they are. The
        block of the regimes' variances overrides this with the variances that P implies.
        """
        return x[:, self.span]

    def reordered(self, x: FloatArray, orders: IntArray) -> FloatArray:
        """The block's values (batch, ·) once shock `orders[b, j]` of each x has moved to place j.

        By default they stay as they are. A block with values for each shock overrides this to move them with it.
        """
        return x[:, self.span]

    def flipped(self, x: FloatArray, signs: FloatArray, version: int | None) -> FloatArray:
        """The block's values (batch, ·) once the shocks are multiplied by `signs` (..., n), in one version or all.

        By default they stay as they are, as variances do. The shocks' covariances with instruments override this,
        because they change sign with their shock.
        """
        return x[:, self.span]


Block = TypeVar("Block", bound=AddedParameters)


@dataclass(frozen=True, eq=False)
class ParameterMap:
    """The meaning of each entry of x. Every x that its methods take is a batch, (batch, size)."""

    cells: Cells
    positions: IntArray
    """(version, q): where in x each version of θ finds its values."""
    part_count: int = 1
    blocks: tuple[AddedParameters, ...] = ()

    @staticmethod
    def of(cells: Cells) -> ParameterMap:
        """The map in which x is just θ. Regimes and instruments then add their parameters to it in turn."""
        return ParameterMap(cells, np.arange(cells.count)[None])

    def with_block(self, block: AddedParameters) -> ParameterMap:
        """The map with x lengthened by an assumption's `block` of parameters, which must begin at `size`."""
        return replace(self, blocks=(*self.blocks, block))

    def block(self, block_type: type[Block]) -> Block:
        """The block of this type, by which an assumption finds its own parameters in x. The map must have one."""
        return next(block for block in self.blocks if isinstance(block, block_type))

    @property
    def version_count(self) -> int:
        """How many versions of θ there are: one for each part if A or B changes between parts, and otherwise 1."""
        return len(self.positions)  # it has a row for each version: the indices of that θ in x

    @cached_property
    def theta_size(self) -> int:
        """How many entries of x the versions of θ take, which is where the first block of added parameters begins."""
        return int(self.positions.max(initial=-1)) + 1  # `positions` (version, q) holds their indices in x

    @cached_property
    def size(self) -> int:
        """The length of x: up to the end of its last block of added parameters, or else of the versions of θ."""
        return self.blocks[-1].span.stop if self.blocks else self.theta_size

    def impacts(self, x: FloatArray) -> FloatArray:
        """(batch, version, n, n): P = A⁻¹B in each version of θ. A row of `positions` picks one version out of x."""
        return np.stack([impact_matrices(self.cells, x[:, positions]) for positions in self.positions], axis=1)

    def roots(self, x: FloatArray) -> FloatArray:
        """The roots R_r = P_r·Λ_r^½ of the fitted covariances R_r·R_r′, as (batch, part, n, n).

        Column j of R_r is the impact of one standard deviation of shock j in regime r.
        """
        roots = self.impacts(x)
        for block in self.blocks:
            roots = block.roots(x, roots)
        return roots

    def impact_derivatives(self, x: FloatArray, impacts: FloatArray) -> FloatArray:
        """(batch, size, version, n, n): the derivatives by x of P in each version, for the fitted moments' Jacobian.

        `impacts` (batch, version, n, n) holds those P at x. The derivatives by the added parameters are zero.
        """
        n = self.cells.n
        derivatives = np.zeros((len(x), self.size, self.version_count, n, n))
        for version, positions in enumerate(self.positions):
            derivatives[:, positions, version] = _impact_by_theta(self.cells, x[:, positions], impacts[:, version])
        return derivatives

    def root_derivatives(self, x: FloatArray) -> FloatArray:
        """(batch, size, part, n, n): the derivative of each regime's R_r = P_r·Λ_r^½ by each entry of x.

        The delta method needs them for the errors of each regime's impacts.
        """
        impacts = self.impacts(x)
        return self.roots_and_derivatives(x, impacts, self.impact_derivatives(x, impacts))[1]

    def roots_and_derivatives(
        self, x: FloatArray, impacts: FloatArray, impact_derivatives: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Each regime's root R_r = P_r·Λ_r^½, as (batch, part, n, n), and ∂R_r/∂x, as (batch, size, part, n, n).

        `impacts` (batch, version, n, n) holds the P_r, and `impact_derivatives` (batch, size, version, n, n) holds
        ∂P_r/∂x. If A and B are the same in all regimes, one P serves them all. By the product rule,

            dR_r = dP_r·Λ_r^½ + ½·R_r·d(ln Λ_r).

        The block of x that holds the log variances applies both formulas, and any other block returns its input. So
        without regimes R = P.
        """
        roots = impacts
        derivatives = impact_derivatives
        for block in self.blocks:
            # The derivatives come first, as the product rule needs P_r before it is multiplied by Λ_r^½.
            derivatives = block.root_derivatives(x, roots, derivatives)
            roots = block.roots(x, roots)
        return roots, derivatives

    def completed(self, theta: FloatArray, covariances: FloatArray, drift: FloatArray | float = 0.0) -> FloatArray:
        """A whole x for each θ (batch, q), with the added parameters that best fit the parts' `covariances`.

        This makes starts for the search. Every version begins as θ. `drift` is noise that is added to the later values
        of the parameters that change between parts.
        """
        x = np.zeros((len(theta), self.size))
        x[:, self.positions] = theta[:, None]
        x[:, self.cells.count : self.theta_size] += drift  # the values after the first regime
        for block in self.blocks:
            x[:, block.span] = block.fitted_to_covariances(self, x, covariances)
        return x

    def reordered(self, x: FloatArray, orders: IntArray) -> FloatArray:
        """The x of the same structures, with shock `orders[b, j]` of member b moved to place j.

        The columns of P are permuted, and θ is solved for again. So each shock must meet the restrictions of its new
        place, as shocks that can trade places do.
        """
        reordered = x.copy()
        impacts = np.take_along_axis(self.impacts(x), orders[:, None, None], axis=3)
        for version in reversed(range(self.version_count)):  # the first comes last, and sets the shared parameters
            positions = self.positions[version]
            # The θ that solves A(θ)·P = B(θ) for the permuted P.
            reordered[:, positions] = nearest_parameters(self.cells, impacts[:, version], x[:, positions])
        for block in self.blocks:
            reordered[:, block.span] = block.reordered(x, orders)
        return reordered

    def with_blocks_flipped(self, x: FloatArray, signs: FloatArray, version: int | None = None) -> FloatArray:
        """A copy of x with its added parameters adjusted for shocks that were multiplied by `signs` (..., n) of ±1.

        A shock's covariance with an instrument, for example, changes sign with it. The shocks were flipped in one
        `version` of θ, or in all if that is None. θ itself is not changed here.
        """
        flipped = x.copy()
        for block in self.blocks:
            flipped[:, block.span] = block.flipped(x, signs, version)
        return flipped


def _impact_by_theta(cells: Cells, theta: FloatArray, impact: FloatArray) -> FloatArray:
    """(batch, q, n, n): the derivatives of the `impact` matrix P = A⁻¹B by θ, from dP = A⁻¹(dB − dA·P).

    First P is differentiated by each of the m entries of A and B that depend on θ. With e_j for the j-th unit vector,
    ∂P/∂B_ij = (A⁻¹e_i)·e_j′ and ∂P/∂A_ij = −(A⁻¹e_i)·(e_j′P): each a column times a row. Then the chain rule leads from
    those entries to θ.
    """
    n = cells.n
    columns = inverse(cells.matrices(theta)[0]).mT[:, cells.row]  # (batch, m, n): A⁻¹e_i
    rows = np.where(cells.side[:, None], np.eye(n)[cells.column], -impact[:, cells.column])  # side 1 is B
    # The outer product of each column with its row, flattened for the chain rule.
    by_cell = (columns[..., None] * rows[:, :, None]).reshape(len(theta), len(cells.side), n * n)
    return cells.chain(by_cell.mT, theta).mT.reshape(len(theta), cells.count, n, n)
