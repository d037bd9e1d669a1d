"""A model of equality restrictions, in units in which the residuals have variance 1.

The model is A u = B e, with the impact matrix P = A⁻¹B and free parameters θ. Variables can differ in scale by many
powers of ten. So each is divided by the standard deviation of its residual, and the equations and the parameters are
rescaled to match. Every θ in this folder is such a *rescaled* one, of order one, and one set of tolerances and starting
values serves all data.

`ScaledModel` holds no estimate. It poses the `Problem` of fitting θ to a batch of reduced forms, offers formulas and
starts for solving it, and turns any θ back into structures in the data's units. A *cell* is an entry of A or B.
Restrictions *beyond the cells*, such as long-run zeros, become equations in θ, the *constraints*. The user's *signs*
are sign restrictions on identified shocks.

This class fits Σ alone. External instruments and volatility regimes add moments, and the subclass `AddedMomentsModel`
overrides many of these methods for them. It can have three things that this class lacks: *added records*, which hold
further estimates such as the regimes' variances; a *version* of θ for each regime, if A or B changes; and
*exchangeable* shocks, which can trade places at no cost in fit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from ..assumptions.cells import Cells
from ..assumptions.response_restrictions import Constraints, Restrictions
from ..assumptions.signs.conditions import Conditions
from ..batches import BoolArray, FloatArray, inverse
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.var import ReducedChanges, ReducedForm
from .added_moments.problem import MomentProblem
from .formulas.rotations import RotationFormula
from .likelihood import Likelihood, impact_matrices, impacts_of
from .optimisation.starts import starting_values
from .scheme import Addition, Structures
from .sign_rules import SignRule

Problem = Likelihood | MomentProblem

_ROUNDING = 1e-9  # a rescaled impact this small, in a cell that the model makes zero, is rounding error


class Formula(Protocol):
    """A way to solve a problem in closed form."""

    @property
    def is_fiml(self) -> bool:
        """Whether the formula's θ is the full-information maximum likelihood estimate, and not merely consistent."""

    def solve(self, problem: Any) -> FloatArray:
        """The estimate θ (batch, ·) for each member of a `problem`, which must be of the model that it was made for."""


@dataclass(frozen=True)
class ScaledModel:
    """The restrictions of a model as arrays, rescaled for one sample."""

    original: Cells
    """A and B in the data's units."""
    sign_rule: SignRule
    restrictions: Restrictions | None
    """Any restrictions beyond the cells, in the data's units."""
    deviations: FloatArray
    """(n,): the standard deviations of the residuals, by which the variables were divided."""
    cells: Cells
    """A and B of the rescaled model."""
    equation_factors: FloatArray
    """(n,): what each equation was multiplied by."""
    units: FloatArray
    """(q,): the parameters in the data's units are the rescaled θ times these."""
    conditions: Conditions | None = None
    """The signs that the user stated for identified shocks."""
    impact_zeros: BoolArray | None = None
    """(n, n): cells of P to keep free of rounding error, because zeros on the lags carry them to every horizon."""
    exchangeable: tuple[tuple[int, ...], ...] = ()
    """Groups of shocks that can trade places at no cost in fit, so that a rule must order them."""

    @staticmethod
    def of(cells: Cells, sign_rule: SignRule, restrictions: Restrictions | None, sigma: FloatArray) -> ScaledModel:
        """The model with these cells and restrictions, rescaled for residuals with the covariance `sigma` (n, n)."""
        deviations = np.sqrt(sigma.diagonal())
        rescaling = cells.rescaled(deviations)
        return ScaledModel(
            original=cells,
            sign_rule=sign_rule,
            restrictions=restrictions,
            deviations=deviations,
            cells=rescaling.cells,
            equation_factors=rescaling.equation_factors,
            units=rescaling.units,
        )

    def rescaled_for(self, sigma: FloatArray) -> ScaledModel:
        """The same model, rescaled by the standard deviations in another residual covariance `sigma` (n, n).

        To check that this model nests another, the LR test fits it to the Σ that the other implies, and sees whether it
        fits exactly. The result fits Σ alone, and drops the user's signs, which don't affect the fit.
        """
        # `original` is A and B in the data's units, and `sign_rule` chooses between a shock e and −e.
        return ScaledModel.of(self.original, self.sign_rule, self.restrictions, sigma)

    @property
    def uses_lags(self) -> bool:
        """Whether any restriction involves the lag coefficients, as a long-run zero does.

        P then depends on them, so their sampling error must be carried into that of P.
        """
        return self.restrictions is not None and self.restrictions.uses_lags

    @property
    def is_likelihood(self) -> bool:
        """Whether θ is fitted by maximum likelihood, as here. With external instruments it is minimum distance."""
        return True

    @property
    def working_floats(self) -> int:
        """About how many floats the derivatives of one problem take, beyond its information matrix.

        This limits how many draws are solved at a time. It is 0 here, and the subclass counts its added moments.
        """
        return 0

    def problem(self, forms: ReducedBatch) -> Problem:
        """The problem of fitting θ to each of a batch of reduced forms in the data's units.

        Each constraint is scaled to unit norm, so that one tolerance suits them all.
        """
        if self.restrictions is None:
            return self.unconstrained_problem(forms)
        constraints = self.constraints(forms)
        return replace(self.unconstrained_problem(forms), constraints=constraints.divided(constraints.norms()))

    def unconstrained_problem(self, forms: ReducedBatch) -> Problem:
        """The likelihood of θ for each of a batch of reduced forms, without the constraints.

        Each Σ̂ is rescaled by the residuals' standard deviations, `deviations`.
        """
        return Likelihood(self.cells, forms.sigma / np.outer(self.deviations, self.deviations))

    def constraints(self, forms: ReducedBatch) -> Constraints:
        """The restrictions beyond the cells as equations in the rescaled θ, for each of a batch of reduced forms."""
        assert self.restrictions is not None
        if len(forms.coefficients) < len(forms.sigma):  # the covariances share one set of coefficients
            forms = replace(forms, coefficients=forms.coefficients.repeat(len(forms.sigma), axis=0))
        # `given` puts in each reduced form's matrices, such as its long-run multiplier, so that only θ is unknown.
        return self.restrictions.given(forms).rescaled(self.deviations, self.equation_factors, self.units)

    def formula(self, problem: Problem) -> Formula | None:
        """A closed form that rotates a Cholesky factor of Σ̂ to meet the restrictions; None if the model has none."""
        assert isinstance(problem, Likelihood)
        return RotationFormula.detect(problem)

    def starts(self, problem: Problem, count: int, generator: Generator) -> FloatArray:
        """`count` random starting values for a search, in a problem with a batch of one."""
        assert isinstance(problem, Likelihood)
        return starting_values(problem, count, generator)

    def start_at(self, theta: FloatArray, problem: Problem) -> FloatArray:
        """The rescaled starting value for a search, from parameters (q,) that the user gave in the data's units.

        Only the subclass needs the `problem`, to find starting values for its added parameters.
        """
        return theta / self.units

    def scores(self, problem: Problem, theta: FloatArray, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, parameter): the score of each of these rows at one θ. It is minus the gradient of that row's loss.

        A row is an observation of the sample. Sandwich standard errors are built from these scores.
        """
        assert isinstance(problem, Likelihood)
        return problem.scores(theta, reduced.scaled_residuals[rows] / self.deviations)

    def score_changes(self, problem: Problem, theta: FloatArray, changes: ReducedChanges) -> FloatArray | None:
        """(direction, parameter): how the mean score at one θ moves along these changes of the lag coefficients.

        The delta method uses it to carry their error into θ. It is None if they don't move the fitted moments, and so
        always here: they don't move Σ̂, to first order. The subclass overrides it for its added moments.
        """
        return None

    def in_order(self, theta: FloatArray, forms: ReducedBatch | None = None) -> FloatArray:
        """A batch of θ, with any exchangeable shocks in a standard order. There are none here, so θ is unchanged.

        The subclass gives place j to the shock that matters most for variable j. Given the reduced `forms`, it first
        tries to meet the user's signs.
        """
        return theta

    def ordered_like(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        """A batch of θ, with any exchangeable shocks in the order that they have in the one `reference` θ.

        This makes a draw's shocks comparable with the estimate's. There are no such shocks here, so θ is unchanged.
        """
        return theta

    def orders(self, theta: FloatArray) -> FloatArray:
        """A batch that holds one θ, followed by the same structure with its exchangeable shocks in other orders.

        These are listed among the structures that fit equally well. There are no such shocks here, so it holds θ alone.
        """
        return theta[None]

    def directed(self, theta: FloatArray, forms: ReducedBatch) -> tuple[FloatArray, FloatArray]:
        """A batch of θ, with shocks negated to meet as many of the user's signs as can be; and how many each meets."""
        conditions = self.conditions  # the user's signs
        assert conditions is not None

        def score(trial: FloatArray) -> FloatArray:
            """(batch,): how many of the user's signs each θ meets, by which the choices of sign are ranked."""
            return conditions.scores(self.plain_structures(trial), forms)

        shock_sets = list(dict.fromkeys(sign.shocks for sign in conditions.signs))
        # `sign_rule` knows which negations the restrictions allow, and keeps those that raise the score.
        return self.sign_rule.direct(self.cells, theta, shock_sets, score)

    def signs_met(self, theta: FloatArray, forms: ReducedBatch) -> BoolArray:
        """(version, batch, sign): which of the user's sign restrictions hold, for each θ with its reduced form.

        `conditions` holds those restrictions. If a draw breaks one, other structures that fit as well are tried.
        """
        assert self.conditions is not None
        return np.array([self.conditions.met(structures, forms) for structures in self.structures_by_version(theta)])

    def plain_structures(self, theta: FloatArray) -> Structures:
        """θ, A, B and P in the data's units, with no added records, from a batch of rescaled θ.

        This is enough to check a restriction or a sign. Unlike `structures`, it is the same in the subclass.
        """
        A, B = self.cells.matrices(theta)
        return self._in_data_units(theta, A, B, impacts_of(self.cells, A, B))

    def structures(self, theta: FloatArray) -> Structures:
        """θ, A, B and P in the data's units, from a batch of rescaled θ. The subclass attaches its added records."""
        return self.plain_structures(theta)

    def structures_by_version(self, theta: FloatArray) -> list[Structures]:
        """θ, A, B and P in the data's units, for each version of a batch of θ. Here there is only one version.

        Callers use the list to check a restriction in every regime.
        """
        return [self.plain_structures(theta)]

    def solution_records(self, theta: FloatArray) -> tuple[Addition, ...]:
        """The added records that the point estimate has and draws don't, at its rescaled θ. There are none here.

        With external instruments, the subclass gives their fitted covariances with the residuals.
        """
        return ()

    def roots(self, theta: FloatArray) -> FloatArray:
        """(batch, regime, n, n): square roots of the rescaled residual covariances that a batch of θ fits.

        GLS weighs by those covariances. Here the sample is a single regime, and the root is P.
        """
        return impact_matrices(self.cells, theta)[:, None]

    def derivatives(self, theta: FloatArray, changes: FloatArray) -> Structures:
        """The derivatives of θ, A, B and P in the data's units, at one rescaled θ, for the delta method.

        Each row of `changes` (direction, parameter) is a change of θ along which they are taken. Those of the impact
        matrix are dP = A⁻¹(dB − dA·P).
        """
        cells = self.cells
        theta_changes = changes[:, : cells.count]
        matrix_changes = np.zeros((2, len(changes), cells.n, cells.n))
        if theta_changes.any():
            # (cell, direction): the changes of the entries of A and B that depend on θ. In a simple model those entries
            # are θ itself, and otherwise the chain rule gives them.
            cell_changes = theta_changes.T
            if not cells.is_simple:
                cell_changes = cells.jacobian(theta[None]).reshape(len(cells.side), -1) @ cell_changes
            matrix_changes[cells.side, :, cells.row, cells.column] = cell_changes  # side 0 is A, and 1 is B
        dA, dB = matrix_changes
        A, B = cells.matrices(theta[None])
        A_inverse = inverse(A)
        return self._in_data_units(theta_changes, dA, dB, A_inverse @ (dB - dA @ A_inverse @ B))

    def impacts_in_data_units(self, impacts: FloatArray) -> FloatArray:
        """Rescaled impact matrices (..., n, n) in the data's units: each row times its residual's standard deviation.

        `impact_zeros` marks zero impacts that zeros on the lags carry to every horizon. Rounding error in those cells
        is removed, so that the whole response is exactly zero.
        """
        if self.impact_zeros is not None:
            impacts = np.where(self.impact_zeros & (np.abs(impacts) < _ROUNDING), 0, impacts)
        return self.deviations[:, None] * impacts

    def _in_data_units(self, theta: FloatArray, A: FloatArray, B: FloatArray, impact: FloatArray) -> Structures:
        """Undo the rescaling of a batch of θ, A, B and P. This is linear, and so serves their derivatives too.

        With D = diag(`deviations`) and E = diag(`equation_factors`), the rescaled matrices are E·A·D, E·B and D⁻¹·P.
        Any parameters after those of A and B, such as the regimes' variances, are dropped.
        """
        equation_factors = self.equation_factors[:, None]
        return Structures(
            theta=theta[:, : self.cells.count] * self.units,
            A=A / (equation_factors * self.deviations),
            B=B / equation_factors,
            impact=self.impacts_in_data_units(impact),
        )
