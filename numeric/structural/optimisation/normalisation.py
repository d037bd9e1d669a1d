"""The same model with no coefficient normalised.

An equation of A u = B e can be multiplied by any number without changing the likelihood. Fixing one coefficient at 1
removes that freedom. But as the true value of that coefficient nears 0, the equation's other coefficients, which are
divided by it, go to ±∞. So a run of scoring can't always reach a maximum at which it has the other sign.

So the constants of such an equation are given a free *multiplier*, and the equation is said to be *freed*: u₁ + a·u₂ =
b·e₁ becomes m·u₁ + a·u₂ = b·e₁, with the multiplier m. Its scale is held instead by a weak penalty, which draws its
parameters towards a vector of unit length. The parameters x of the new model are θ followed by the multipliers. θ holds
the q free parameters of the normalised model, and x_i the entries of x that belong to freed equation i. The penalty is
½·c·Σ_i ((‖x_i‖² − 1)/2)², with a small weight c. `membership` (freed equation, parameter) marks each x_i with ones.

A *cell* is an entry of A or B, and is *moving* if it depends on θ. *Constraints* are equations for restrictions that
can't be written into the cells, such as long-run zeros.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...assumptions.cells import Cells
from ...batches import BoolArray, FloatArray, IntArray
from ..likelihood import Likelihood

_SMALLEST_MULTIPLIER = 2e-7  # as a share of its equation's length. Raising one to this costs the loss its square.
_PENALTY = 0.01  # the likelihood doesn't resist it, and a stronger one would shorten the steps


@dataclass(frozen=True)
class Unnormalised:
    """The likelihood in x plus the penalty ½·c·Σ_i ((‖x_i‖² − 1)/2)², where x_i are the parameters of equation i."""

    likelihood: Likelihood
    """The likelihood of the model with the multipliers."""
    membership: FloatArray
    """(freed equation, parameter of x): 1 where the parameter belongs to the equation, and otherwise 0."""
    constants: FloatArray
    """(freed equation,): the values that the multipliers have in the normalised model."""

    @staticmethod
    def of(problem: Likelihood) -> Unnormalised | None:
        """The `problem` rewritten with multipliers, so that scoring can pass where a normalised coefficient is 0.

        Every equation is freed whose scale is set only by its own constants. The result is None if there is no such
        equation, or if the cells are not linear in θ. The optimiser then keeps the normalised model.
        """
        cells = problem.cells
        if not cells.is_linear:
            return None
        in_equation = cells.parameters_by(cells.row, cells.n)  # (equation, parameter): which appear where
        freed = np.flatnonzero(_can_be_freed(problem, in_equation))
        if not freed.size:
            return None
        # A and B as functions of x, and the multipliers' values in the normalised model, such as 1.
        freed_cells, constants = _with_multipliers(cells, freed)
        membership = np.hstack([in_equation[freed], np.eye(len(freed))])  # x_i is the equation's θ and its multiplier
        # `for_problem` rewrites any constraints in terms of x.
        return Unnormalised(replace(problem, cells=freed_cells), membership, constants).for_problem(problem)

    def for_problem(self, problem: Likelihood) -> Unnormalised:
        """The same freed model, with the covariances and the constraints of this normalised problem.

        This lets bootstrap draws reuse the choice of freed equations that was made for the estimate.
        """
        constraints = problem.constraints
        if constraints:
            # `affine` holds their weights on (θ, 1). The multipliers go in before the final 1, with weights of zero.
            affine = np.insert(constraints.affine, [-1] * len(self.constants), 0, axis=-1)
            constraints = replace(constraints, affine=affine)
        return replace(self, likelihood=Likelihood(self.likelihood.cells, problem.sigma, constraints))

    def from_theta(self, theta: FloatArray) -> FloatArray:
        """The x of the same structures as θ (batch, q), as starts for the optimiser.

        The multipliers begin at `constants`, their values in the normalised model. Each freed equation is then scaled
        to unit length, where the penalty is zero.
        """
        x = np.hstack([theta, np.tile(self.constants, (len(theta), 1))])
        return self._divided(x, self._lengths(x))

    def to_theta(self, x: FloatArray) -> FloatArray:
        """The θ (batch, q) of the same structures as x, with each equation scaled so that it has its constants again.

        Where a multiplier is 0 there is no such θ. The multiplier is then taken to be tiny, which gives a very large θ
        that fits almost as well.
        """
        count = len(self.constants)  # `constants` holds the multipliers' values in the normalised model, such as 1
        multipliers = x[:, -count:]
        smallest = _SMALLEST_MULTIPLIER * self._lengths(x)
        multipliers = np.where(np.abs(multipliers) < smallest, smallest, multipliers)
        return self._divided(x, multipliers / self.constants)[:, :-count]

    @property
    def binding(self) -> int:
        """The number of independent constraints, for the optimiser. Freeing equations doesn't change it."""
        return self.likelihood.binding

    @property
    def flat(self) -> int:
        """The number of directions of x in which the loss is constant, which the optimiser leaves out of its steps.

        They exist only if θ is not identified, and are as many as in the normalised model. Rescaling a freed equation
        is not one more, since it changes the penalty, although not the likelihood.
        """
        return self.likelihood.flat

    @property
    def is_affine(self) -> bool:
        """Whether any constraints are linear in x, so that the optimiser can return to them in one step."""
        return self.likelihood.is_affine

    def take(self, rows: IntArray) -> Unnormalised:
        """The problem for these members of the batch, so that the optimiser can go on with unfinished runs alone."""
        return Unnormalised(self.likelihood.take(rows), self.membership, self.constants)

    def loss(self, x: FloatArray) -> FloatArray:
        """(batch,): the likelihood's loss, plus the penalty on the lengths of the freed equations."""
        return self.likelihood.loss(x) + _PENALTY / 2 * (self._excess_lengths(x) ** 2).sum(axis=1)

    def derivatives(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The gradient and the information matrix of the likelihood's loss, each with the penalty's added."""
        gradient, information = self.likelihood.derivatives(x)
        # By x_i it is c·x_i·(‖x_i‖² − 1)/2. `membership` hands each equation's factor to its parameters.
        penalty_gradient = _PENALTY * (self._excess_lengths(x) @ self.membership) * x
        return gradient + penalty_gradient, information + self._penalty_curvature(x)

    def hessian(self, x: FloatArray) -> FloatArray | None:
        """The Hessian of the likelihood's loss with the penalty's curvature added; None if the likelihood has none."""
        hessian = self.likelihood.hessian(x)
        if hessian is None:
            return None
        return hessian + self._penalty_curvature(x)

    def equations(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values of the constraints, and their Jacobian by x, for the optimiser. The penalty adds no constraint."""
        return self.likelihood.equations(x)

    def _lengths(self, x: FloatArray) -> FloatArray:
        """(batch, freed equation): the Euclidean length ‖x_i‖ of each equation's parameters, which is its scale."""
        return np.sqrt(x**2 @ self.membership.T)

    def _excess_lengths(self, x: FloatArray) -> FloatArray:
        """(batch, freed equation): (‖x_i‖² − 1)/2, which is about ‖x_i‖ − 1. The penalty is on its square."""
        return (x**2 @ self.membership.T - 1) / 2

    def _penalty_curvature(self, x: FloatArray) -> FloatArray:
        """The penalty's Hessian c·Σ_i x_i·x_i′, as it is where the equations have unit length.

        Added to the information matrix, it makes that invertible along the equations' scales, which the likelihood
        ignores.
        """
        by_equation = self.membership * x[:, None]  # row i is x_i, with zeros for the other parameters
        return (_PENALTY * by_equation).mT @ by_equation

    def _divided(self, x: FloatArray, divisors: FloatArray) -> FloatArray:
        """x with the parameters of each freed equation divided by its entry of `divisors` (batch, freed equation).

        This rescales whole equations, and so leaves the likelihood as it is.
        """
        is_in_freed_equation = self.membership.any(axis=0)
        equation = self.membership.argmax(axis=0)
        return x / np.where(is_in_freed_equation, divisors[:, equation], 1)


def _can_be_freed(problem: Likelihood, in_equation: BoolArray) -> BoolArray:
    """(n,): which equations can be freed, because nothing but their constants sets their scale.

    An equation qualifies on three conditions. Its non-zero constants are all in A or all in B, and that matrix depends
    on θ. Its parameters appear in no other equation. And every constraint stays true when the equation is multiplied by
    a number. `in_equation` (equation, parameter) marks the parameters of each equation.
    """
    cells = problem.cells
    has_constant = np.asarray(cells.fixed.any(axis=2))  # (matrix, equation)
    is_shifted = cells.numerators[:, -1] != 0  # a moving cell such as 1 − a
    has_constant[cells.side[is_shifted], cells.row[is_shifted]] = True
    matrix_moves = np.array([[not cells.is_A_fixed], [not cells.is_B_fixed]])
    can_be_freed = (has_constant.sum(axis=0) == 1) & (has_constant & matrix_moves).any(axis=0)
    is_tied = in_equation.sum(axis=0) > 1  # (parameter,): whether it is in several equations

    constraints = problem.constraints
    if constraints:
        # A constraint on A ignores an equation's scale only if it bears on that row of A and on nothing else.
        on_equation = np.asarray(constraints.on_A.any(axis=(0, 3)))  # (constraint, equation)
        on_affine = np.asarray(constraints.affine.any(axis=0))  # (constraint, entry of (θ, 1))
        on_shocks = constraints.on_impact.any(axis=(0, 2, 3)) | constraints.on_inverse.any(axis=(0, 2, 3))
        sets_a_scale = on_shocks | on_affine.any(axis=1) | (on_equation.sum(axis=1) > 1)
        can_be_freed &= ~on_equation[sets_a_scale].any(axis=0)
        is_tied |= on_affine[:, :-1].any(axis=0)  # or is named in a constraint
    # The product of booleans says whether an equation has any tied parameter.
    return np.asarray(can_be_freed & ~(in_equation @ is_tied))


def _with_multipliers(cells: Cells, freed: IntArray) -> tuple[Cells, FloatArray]:
    """The linear model with a multiplier on the constants of each `freed` equation; and the multipliers' old values.

    The non-zero fixed cells of those equations become moving cells, after the existing ones. Each multiplier stands for
    its equation's last constant, and any other constants keep their ratios to that one. So the row (2, a, 1) becomes
    (2m, a, m), with the multiplier m. The old values are those last constants, here 1, at which the new model equals
    the old.
    """
    # A cell's side is 0 in A and 1 in B. A row of `numerators` holds a moving cell's weights on (θ, 1).
    which_freed, new_side, new_column = np.nonzero(cells.fixed.swapaxes(0, 1)[freed])
    new_row = freed[which_freed]
    side = np.concatenate([cells.side, new_side])
    row = np.concatenate([cells.row, new_row])
    column = np.concatenate([cells.column, new_column])
    fixed = cells.fixed.copy()
    fixed[:, freed] = 0

    # The constant term of every moving cell, old and new.
    cell_constants = np.concatenate([cells.numerators[:, -1], cells.fixed[new_side, new_row, new_column]])
    in_freed = row[:, None] == freed  # (moving cell, freed equation)
    last_constants = np.array([cell_constants[is_inside & (cell_constants != 0)][-1] for is_inside in in_freed.T])

    # Each cell's weights on θ, on the multipliers and on 1. In a freed equation the constant moves to the multiplier.
    on_theta = np.vstack([cells.numerators[:, :-1], np.zeros((len(new_row), cells.count))])
    on_multipliers = in_freed * cell_constants[:, None] / last_constants
    remaining_constants = cell_constants * ~in_freed.any(axis=1)
    count = cells.count + len(freed)
    freed_cells = Cells(
        fixed=fixed,
        side=side,
        row=row,
        column=column,
        count=count,
        factors=np.arange(count + 1)[:, None],  # the cells are linear in (x, 1)
        numerators=np.column_stack([on_theta, on_multipliers, remaining_constants]),
        flat=cells.flat,
    )
    return freed_cells, last_constants
