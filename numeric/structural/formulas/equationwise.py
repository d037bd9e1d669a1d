"""Models with a diagonal B that can be solved one equation at a time (Fackler 1988, Appendix B).

The model is A u = B e, with q free parameters θ, and a *cell* is an entry of A or B. A model is *quasi-triangular* if,
in some order of its equations, the k-th brings in at most k − 1 new parameters of A. The shocks of the k − 1 earlier
equations are uncorrelated with its own, and so two-stage least squares (2SLS) on them estimates those parameters. That
needs only the residual covariance Σ̂, and not the residuals. The diagonal of B is then the standard deviations of the
equations' errors A·u. The result is full-information maximum likelihood (FIML) if the model is recursive or just
identified, and otherwise a consistent start for it. Fackler's equations are the columns of his A, and here they are
rows.

`Equationwise` serves models whose free cells are plain parameters, and `TiedEquationwise` any A that is linear in θ.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...assumptions.cells import Cells
from ...batches import FloatArray, solve
from ..likelihood import Likelihood


@dataclass(frozen=True)
class Equationwise:
    """The formula for a simple quasi-triangular model, whose k-th equation has at most k − 1 free slopes."""

    cells: Cells
    order: tuple[int, ...]
    """The equations, in the order in which they are estimated."""
    left_sides: FloatArray
    """(n, n): the fixed part of each row of A; or, for a row with none, a 1 on the variable that normalises it."""
    regressors: tuple[tuple[int, ...], ...]
    """For each equation, the variables whose slopes are estimated."""
    is_scale_in_A: tuple[bool, ...]
    """For each equation, whether its scale is free through A, as in a K-model, and not through B."""
    is_recursive: bool
    """Whether each equation brings in just one new variable, so that least squares is FIML."""

    @property
    def is_fiml(self) -> bool:
        """Whether the formula maximises the likelihood, as it does in a recursive or a just-identified model.

        If so, its θ is the estimate. If not, it is a start for a search, unless the user asked for 2SLS.
        """
        return self.is_recursive or _is_just_identified(self.cells)

    @staticmethod
    def detect(cells: Cells) -> Equationwise | None:
        """The formula for this model if it is quasi-triangular with a diagonal B, and otherwise None.

        Each free entry of A and B must be a parameter of its own. Each equation must also be normalised just once: by
        constants in its row of A, or by a fixed entry of B. First each equation is split into a left side and
        regressors. Then the equations are ordered, and the k-th may have at most k − 1 regressors.
        """
        n = cells.n
        present_in_A, present_in_B = cells.present
        if not cells.is_simple or not np.array_equal(present_in_B, np.eye(n)):
            return None
        is_free = np.zeros((2, n, n), dtype=bool)
        is_free[cells.side, cells.row, cells.column] = True
        is_scale_in_A = (~cells.fixed[0].any(axis=1)).tolist()  # the row has no constant, so its scale is free
        has_fixed_B = (~is_free[1].diagonal()).tolist()
        if is_scale_in_A != has_fixed_B:
            return None

        regressors = [_true_places(row) for row in is_free[0].tolist()]
        # For each equation, the variable that it adds to a triangular A. This is empty if A can't be made triangular.
        new_variable = _triangular_order([set(_true_places(row)) for row in present_in_A.tolist()])
        left_sides = cells.fixed[0].copy()
        for i in range(n):
            if is_scale_in_A[i]:  # regress one of its variables on the others, and scale the row afterwards
                fallback = i if i in regressors[i] else regressors[i][0]
                dependent = new_variable.get(i, fallback)
                left_sides[i, dependent] = 1
                regressors[i].remove(dependent)

        # The model is recursive if A can be made triangular, and each equation's new variable is on its left side.
        is_recursive = bool(new_variable) and all(j not in regressors[i] for i, j in new_variable.items())
        fewest_slopes_first = sorted(range(n), key=lambda i: len(regressors[i]))
        order = list(new_variable) if is_recursive else fewest_slopes_first
        if any(len(regressors[i]) > earlier_count for earlier_count, i in enumerate(order)):
            return None
        return Equationwise(
            cells=cells,
            order=tuple(order),
            left_sides=left_sides,
            regressors=tuple(map(tuple, regressors)),
            is_scale_in_A=tuple(is_scale_in_A),
            is_recursive=is_recursive,
        )

    def solve(self, problem: Likelihood) -> FloatArray:
        """θ (batch, q) for each Σ̂ of the problem, by 2SLS with the shocks of the earlier equations as instruments.

        An equation's error is a′u + s′u_r, where a is its row of `left_sides`, u_r holds the residuals that are its
        regressors, and s their slopes. Let W (n, n) be the covariance of the projection of u on the earlier shocks.
        Then s = −W_rr⁻¹·W_r·a, where W_r has the rows of W for the regressors, and W_rr their columns too. In a
        recursive model Σ̂ itself serves as W, which is least squares. Last, each equation is scaled to a shock of
        variance 1.
        """
        cells = self.cells
        sigma = problem.sigma
        A = np.repeat(self.left_sides[None], len(sigma), axis=0)
        for earlier_count, i in enumerate(self.order):
            regressors = list(self.regressors[i])
            if not regressors:
                continue
            earlier_equations = list(self.order[:earlier_count])
            W = sigma if self.is_recursive else _projected_covariance(sigma, A[:, earlier_equations])
            W_r = W[:, regressors]
            A[:, i, regressors] = -solve(W_r[:, :, regressors], (W_r @ self.left_sides[i])[..., None])[..., 0]

        # The standard deviation of each equation's error is B's diagonal. If that is fixed, A's row is scaled to it.
        deviations = _equation_deviations(A, sigma)
        A *= np.where(self.is_scale_in_A, cells.fixed[1].diagonal() / deviations, 1)[..., None]
        return np.where(cells.side, deviations[:, cells.row], A[:, cells.row, cells.column])  # side 1 is B


class _Stage(NamedTuple):
    """One equation of a quasi-triangular model, and the parameters that no earlier equation has."""

    equation: int
    new_parameters: list[int]


@dataclass(frozen=True)
class TiedEquationwise:
    """The formula for Fackler's general case, in which A is linear in θ and a parameter may stand in several cells."""

    cells: Cells
    stages: tuple[_Stage, ...]
    """The equations, in the order in which they are estimated."""

    @property
    def is_fiml(self) -> bool:
        """Whether the formula maximises the likelihood, as it does in a just-identified model.

        If so, its θ is the estimate. If not, it is a start for a search, unless the user asked for 2SLS.
        """
        return _is_just_identified(self.cells)

    @staticmethod
    def detect(cells: Cells) -> TiedEquationwise | None:
        """The formula for this model, or None unless it is linear and quasi-triangular, with a free diagonal B.

        The order is found greedily: the next equation is the one with the fewest parameters left to estimate.
        """
        if not (cells.is_linear and _has_free_diagonal_B(cells)):
            return None
        unestimated = {}
        for i in range(cells.n):
            in_equation = (cells.side == 0) & (cells.row == i)  # the cells in row i of A that depend on θ
            # The parameters on which those cells depend. A row of `numerators` holds a cell's weights on (θ, 1).
            unestimated[i] = set(cells.numerators[in_equation, :-1].nonzero()[1].tolist())

        stages: list[_Stage] = []
        while unestimated:
            equation = min(unestimated, key=lambda i: len(unestimated[i]))
            new_parameters = unestimated.pop(equation)
            if len(new_parameters) > len(stages):  # more parameters than there are earlier shocks
                return None
            stages.append(_Stage(equation, sorted(new_parameters)))
            unestimated = {i: parameters - new_parameters for i, parameters in unestimated.items()}
        return TiedEquationwise(cells, tuple(stages))

    def solve(self, problem: Likelihood) -> FloatArray:
        """θ (batch, q) for each Σ̂ of the problem, by 2SLS on the shocks of the earlier equations.

        An equation's row of A is a + Z·θ_new. θ_new holds the parameters that no earlier equation has, Z (n, ·) is the
        row's derivative by them, and a is the row at θ_new = 0. Then θ_new = −(Z′WZ)⁻¹Z′Wa, where W (n, n) is the
        covariance of the residuals' projection on the earlier shocks.
        """
        cells = self.cells
        sigma = problem.sigma
        theta = np.zeros((len(sigma), cells.count))
        for earlier_count, (i, new_parameters) in enumerate(self.stages):
            if not new_parameters:
                continue
            in_equation = (cells.side == 0) & (cells.row == i)
            Z = np.zeros((cells.n, len(new_parameters)))  # what a unit of each new parameter adds to the row
            Z[cells.column[in_equation]] = cells.numerators[in_equation][:, new_parameters]
            A = cells.matrices(theta)[0]  # row i is a, as the new parameters are still 0
            earlier_equations = [stage.equation for stage in self.stages[:earlier_count]]
            ZW = Z.T @ _projected_covariance(sigma, A[:, earlier_equations])
            theta[:, new_parameters] = -solve(ZW @ Z, ZW @ A[:, i, :, None])[..., 0]

        # Each diagonal cell of B is a multiple of one parameter, and must equal the deviation of its equation's error.
        A = cells.matrices(theta)[0]
        cells_of_B = cells.numerators[cells.side == 1]
        # A row of `cells_of_B` has one non-zero entry: its place is the parameter, and its value the multiple.
        theta[:, np.abs(cells_of_B).argmax(axis=1)] = _equation_deviations(A, sigma) / cells_of_B.sum(axis=1)
        return theta


def _is_just_identified(cells: Cells) -> bool:
    """Whether the model has as many parameters as Σ has distinct cells, in which case 2SLS is FIML."""
    return cells.count == cells.n * (cells.n + 1) // 2


def _has_free_diagonal_B(cells: Cells) -> bool:
    """Whether B of a linear model is diagonal, each cell a multiple of one parameter that appears nowhere else.

    B can then be estimated last, from the standard deviations of the equations' errors.
    """
    in_B = cells.side == 1
    is_diagonal = in_B.sum() == cells.n and (cells.row == cells.column)[in_B].all() and not cells.fixed[1].any()
    if not is_diagonal:
        return False
    has_term = cells.numerators != 0  # (free cell, entry of (θ, 1)): which parameters each cell depends on
    terms_of_B = has_term[in_B].any(axis=0)
    return bool((has_term[in_B].sum(axis=1) == 1).all() and has_term[:, terms_of_B].sum() == cells.n)


def _equation_deviations(A: FloatArray, sigma: FloatArray) -> FloatArray:
    """(batch, n): the diagonal of B that goes with this A, which is √diag(AΣA′).

    These are the standard deviations of the equations' errors A·u, and give the shocks a variance of 1.
    """
    return np.sqrt(((A @ sigma) * A).sum(axis=-1))


def _projected_covariance(sigma: FloatArray, earlier_rows: FloatArray) -> FloatArray:
    """The covariance (batch, n, n) of the residuals' projection on the shocks of the earlier equations.

    This is the first stage of 2SLS. With R for those equations' rows of A, as (batch, k, n), it is ΣR′(RΣR′)⁻¹RΣ.
    """
    covariances = earlier_rows @ sigma
    return covariances.mT @ solve(covariances @ earlier_rows.mT, covariances)


def _true_places(flags: list[bool]) -> list[int]:
    """The indices at which a list holds True, such as the variables that appear in one row of A."""
    return [j for j, flag in enumerate(flags) if flag]


def _triangular_order(variables: list[set[int]]) -> dict[int, int]:
    """Find an order of the equations that makes A triangular, so that each brings in just one new variable.

    The result maps each equation to that variable, in that order. It is {} if there is no such order, and the model is
    then not recursive. `variables` holds the variables of each equation, and its sets are emptied on the way.
    """
    new_variable: dict[int, int] = {}
    while len(new_variable) < len(variables):
        equation = next((i for i, remaining in enumerate(variables) if len(remaining) == 1), None)
        if equation is None:
            return {}
        new_variable[equation] = variables[equation].pop()
        for remaining in variables:
            remaining.discard(new_variable[equation])
    return new_variable
