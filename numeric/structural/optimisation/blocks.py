"""Models in which each equation has one shock and its own parameters, solved a block of equations at a time.

The model is A u = B e, with free parameters θ and the residual covariance Σ̂. With k_i for the rows of K = B⁻¹A, the
loss is ½·Σ_i k_i′Σ̂k_i − ln|K| plus a constant (Giannini 1991, section 4, equation 1b). In block-triangular form, |K|
is the product of the determinants of the diagonal blocks, so the blocks share nothing. B is concentrated out, and so
are an equation's *outer* parameters: its slopes on the variables that earlier blocks determine, which follow by least
squares.

What remains of each equation is written in *coordinates* b, chosen so that k_i′Σ̂k_i is the sum of their squares. The
loss of a block is then ½·b′b − ln|K_block|, as in Waggoner and Zha (2003). A block has k equations and m coordinates,
and K_block is its k × k diagonal block of K. A coordinate's *direction* is what one unit of it adds to its equation's
row of K_block. Starts *compete* if only the best end is wanted, as in the search for the estimate.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...assumptions.cells import Cells
from ...batches import BoolArray, FloatArray, IntArray, cholesky, inverse
from ...scoring import Runs, StepRule, minimise
from ..likelihood import Likelihood
from ..triangular import DiagonalBlock, diagonal_blocks

_SWEEPS = 4  # through the equations, which only have to bring a start near a minimum


@dataclass(frozen=True)
class EquationBlock:
    """The loss ½·b′b − ln|K_block| of one block of k equations, in its m coordinates b, for `scoring.minimise`."""

    directions: FloatArray
    """(batch, m, k): what a unit of each coordinate adds to its equation's row of K_block."""
    equation: IntArray
    """(m,): the equation of each coordinate, counted within the block."""
    binding = 0
    flat = 0
    is_affine = True

    def take(self, rows: IntArray) -> EquationBlock:
        """The problem for these members of the batch, so that the optimiser can go on with unfinished runs alone.

        The `directions` of a single Σ̂ are shared by all runs, as in a search from many starts, and so stay as they
        are.
        """
        if len(self.directions) == 1:
            return self
        return EquationBlock(self.directions[rows], self.equation)

    def matrix(self, b: FloatArray) -> FloatArray:
        """K_block (batch, k, k) at the coordinates b (batch, m). Each row sums the directions of its own equation."""
        belongs = self.equation == np.arange(self.directions.shape[2])[:, None]  # (k, m)
        return (belongs * b[:, None]) @ self.directions

    def loss(self, b: FloatArray) -> FloatArray:
        """(batch,): ½·b′b − ln|K_block|, with infinity in place of nan."""
        log_determinant = np.linalg.slogdet(self.matrix(b))[1]
        return np.fmin((b**2).sum(axis=1) / 2 - log_determinant, np.inf)

    def derivatives(self, b: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The gradient (batch, m) of the loss, and identity matrices in place of the information matrix.

        For a coordinate of equation i with the direction d, the derivative of ln|K_block| is d times column i of the
        block's inverse. Blocks are solved by Newton's method, so the information matrix serves only to measure the
        length of a step.
        """
        count = len(self.equation)
        # Row c of the second factor is the column of K_block⁻¹ for the equation of coordinate c.
        of_log_determinant = (self.directions * inverse(self.matrix(b)).mT[:, self.equation]).sum(axis=2)
        return b - of_log_determinant, np.broadcast_to(np.eye(count), (*b.shape, count))

    def hessian(self, b: FloatArray) -> FloatArray:
        """(batch, m, m): the Hessian of the loss by the coordinates, for Newton's method.

        For coordinates c and d it is G_cd·G_dc, plus 1 if c = d. Here G_cd is the direction of c times the column of
        K_block⁻¹ that belongs to d's equation.
        """
        G = (self.directions @ inverse(self.matrix(b)))[..., self.equation]
        return G * G.mT + np.eye(len(self.equation))

    def equations(self, b: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Empty values and derivatives of constraints. The optimiser's interface has them, but a block has none."""
        return b[:, :0], np.zeros((len(b), 0, b.shape[1]))

    def improved_by_sweeps(self, b: FloatArray) -> FloatArray:
        """Bring starts b (batch, m) nearer a minimum, by optimising one equation at a time with the others held.

        The batch must share one Σ̂. Row j of K_block is b_j′D_j, where b_j holds the coordinates of equation j, and the
        rows of D_j are their directions. Expanded along that row, the determinant is proportional to b_j′g, where g is
        D_j times column j of K_block⁻¹. So the loss is ½·b_j′b_j − ln|b_j′g| plus a constant, and is least at b_j =
        g/‖g‖ (Waggoner and Zha 2003).
        """
        b = b.copy()
        identity = np.eye(self.directions.shape[2])
        belongs = self.equation == np.arange(len(identity))[:, None]
        directions_by_equation = [self.directions[0, coordinates] for coordinates in belongs]
        for _ in range(_SWEEPS):
            K_inverse = inverse(self.matrix(b))
            for j, (coordinates, directions) in enumerate(zip(belongs, directions_by_equation)):
                best = unit_rows(K_inverse[..., j] @ directions.T)
                b[:, coordinates] = best
                # Only row j has changed, to r′. By the Sherman–Morrison formula, with e_j for the j-th unit vector,
                # K⁻¹ falls by K⁻¹e_j·(r′K⁻¹ − e_j′)/(r′K⁻¹e_j).
                row_times_inverse = (best @ directions)[:, None] @ K_inverse
                K_inverse -= K_inverse[..., j, None] * (
                    (row_times_inverse - identity[j]) / row_times_inverse[..., j, None]
                )
        return b


class _Equation(NamedTuple):
    """One equation, whose row of A is the values of its `parameters` times their `basis`."""

    parameters: IntArray
    """Indices into θ. The outer ones come first."""
    basis: FloatArray
    """(parameter, n): what a unit of each adds to the row."""
    outer_count: int
    """How many of the parameters move no variable of the equation's own block."""


@dataclass(frozen=True)
class Blocks:
    """A likelihood, with the pattern that splits it into blocks."""

    problem: Likelihood
    equations: list[_Equation]
    members: list[DiagonalBlock]
    """The equations of each block, and the variables that it determines."""

    @staticmethod
    def of(problem: Likelihood) -> Blocks | None:
        """The blocks of this likelihood, or None if it can't be split so.

        The model must be linear and identified, with no constraints and no constant in A. Each equation must have one
        shock, at most one parameter in B, and no parameter in common with another.
        """
        cells = problem.cells
        if problem.binding or problem.flat or not cells.is_linear:  # constrained, not identified, or nonlinear
            return None
        if cells.fixed[0].any() or cells.numerators[:, -1].any():  # a constant in A, or a cell such as 1 − a
            return None
        # Which parameters are in each of the n rows of A, and then in each of the n rows of B.
        appears = cells.parameters_by(cells.side * cells.n + cells.row, 2 * cells.n)
        in_row_of_A, in_row_of_B = np.split(appears, 2)
        has_one_shock_each = (cells.present[1].sum(axis=1) <= 1).all() and (in_row_of_B.sum(axis=1) <= 1).all()
        if not has_one_shock_each or (appears.sum(axis=0) != 1).any():
            return None
        members = diagonal_blocks(cells.present[0])
        return Blocks(problem, _equations(cells, in_row_of_A, members), members)

    @property
    def largest(self) -> int:
        """The most coordinates that any block has, on which the time and the memory of a step depend."""
        # An equation has a coordinate for each of its parameters in A that is not outer.
        counts = np.array([len(equation.parameters) - equation.outer_count for equation in self.equations])
        return max(int(counts[block.rows].sum()) for block in self.members)  # `rows` are a block's equations

    def minimise(self, start: FloatArray, rule: StepRule) -> tuple[FloatArray, BoolArray]:
        """θ (batch, q) at a local minimum from each start, and whether all its blocks converged.

        For each block in turn, the start is first put into the coordinates b. Then Newton's method minimises ½·b′b −
        ln|K_block|, and the end is mapped back to θ. If the starts compete, the last result combines the best end of
        each block, and so may be better than any single start's.
        """
        theta = start.copy()
        converged = np.ones(len(start), dtype=bool)
        # Any scale of an equation fits as well as another, so B keeps its starting value. A row of A is then the row
        # of K times the size of the one non-zero entry in that row of B.
        scales = np.abs(self.problem.cells.matrices(start)[1]).sum(axis=2)
        for rows, columns in self.members:
            equations = [self.equations[i] for i in rows]
            b, to_parameters = self._coordinates(equations, start)
            counts = [coordinates.shape[1] for coordinates in b]
            if max(counts) > 1:  # otherwise each equation's one coordinate is ±1, which is its optimum
                # From coordinates to parameters, and on to the row's entries in this block's columns.
                directions = [to @ equation.basis[:, columns] for equation, to in zip(equations, to_parameters)]
                block = EquationBlock(np.concatenate(directions, axis=1), np.arange(len(rows)).repeat(counts))
                runs = _minimise_block(block, np.hstack(b), rule)
                b = np.hsplit(runs.theta, np.cumsum(counts)[:-1])
                converged = converged & runs.converged
            for i, equation, to, coordinates in zip(rows, equations, to_parameters, b):
                theta[:, equation.parameters] = (coordinates[:, None] @ to)[:, 0] * scales[:, [i]]
        return theta, converged

    def _coordinates(self, equations: list[_Equation], theta: FloatArray) -> tuple[list[FloatArray], list[FloatArray]]:
        """For each equation: its coordinates b at θ, scaled to length 1; and the matrix that leads back to parameters.

        An equation with the parameters t has the row t′·basis in A. Its error has the variance t′Vt, where V =
        basis·Σ̂·basis′ = LL′. So the entries of b′ = t′L have squares that sum to that variance, and t′ = b′L⁻¹.

        The outer parameters come first in t, and L is lower triangular, so they move only the first `outer_count`
        entries of b. Those entries don't affect |K_block|, and are best set to zero. This is least squares on the
        variables of earlier blocks, which are thus partialled out. So both results leave those entries out: b is
        (batch, coordinate), and the remaining rows of L⁻¹ are (batch, coordinate, parameter).
        """
        coordinates = []
        to_parameters = []
        for parameters, basis, outer_count in equations:
            L = cholesky(basis @ self.problem.sigma @ basis.T)
            coordinates.append(unit_rows((theta[:, None, parameters] @ L)[:, 0, outer_count:]))
            to_parameters.append(inverse(L)[:, outer_count:])
        return coordinates, to_parameters


def unit_rows(rows: FloatArray) -> FloatArray:
    """The rows of a matrix, each divided by its length. An equation with such coordinates has a shock of variance 1."""
    return rows / np.sqrt((rows**2).sum(axis=1, keepdims=True))


def _equations(cells: Cells, in_row_of_A: BoolArray, members: list[DiagonalBlock]) -> list[_Equation]:
    """Describe each equation by its parameters, the outer ones first, and by what each adds to its row of A.

    `in_row_of_A` (equation, parameter) marks the parameters of each equation. `members` holds the equations and the
    variables of each block. A parameter is outer if it moves no variable of its equation's own block.
    """
    # Row k of `bases` is what a unit of parameter k adds to its row of A. The cells of A have side 0.
    bases = np.zeros((cells.count, cells.n))
    np.add.at(bases.T, cells.column, cells.numerators[:, :-1] * (cells.side == 0)[:, None])
    equations = {}
    for rows, columns in members:
        is_inner = bases[:, columns].any(axis=1)
        for i in rows:
            outer = np.flatnonzero(in_row_of_A[i] & ~is_inner)
            inner = np.flatnonzero(in_row_of_A[i] & is_inner)
            parameters = np.concatenate([outer, inner])
            equations[i] = _Equation(parameters, bases[parameters], len(outer))
    return [equations[i] for i in range(cells.n)]


def _minimise_block(block: EquationBlock, b: FloatArray, rule: StepRule) -> Runs:
    """Newton's method on one block from the coordinates b (batch, m).

    Starts that compete are first improved one equation at a time. The last run is then replaced by the best that
    converged, so that the last member of the batch collects the best end of every block.
    """
    newton_rule = rule._replace(scoring_steps=0)
    if not rule.compete:
        return minimise(block, b, newton_rule)
    runs = minimise(block, block.improved_by_sweeps(b), newton_rule)
    best = np.where(runs.converged, runs.loss, np.inf).argmin()
    rows = np.append(np.arange(len(b) - 1), best)
    return Runs(runs.theta[rows], runs.loss[rows], runs.converged[rows])
