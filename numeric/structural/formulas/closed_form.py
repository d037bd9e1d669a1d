"""The scheme of equality restrictions that a formula solves, with no search.

A `Formula` gives θ directly from the moments, so the estimate and each draw cost only a few matrix operations. Most
formulas give the optimum of their problem, and take their standard errors from its information matrix. The exception is
the recursive 2SLS of an over-identified model (Fackler 1988, Appendix B). It is consistent but not efficient, and its
errors come from the delta method, as it is a smooth function of Σ̂.

θ holds the q free parameters of A u = B e, rescaled for residuals of variance 1. A *problem* is the fitting of θ to a
batch of reduced forms, such as bootstrap *draws*. A *direction* is one independent component of the sampling error.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...batches import FloatArray, IntArray
from ...reduced.var import ReducedForm
from ..equalities import EqualityScheme
from ..information import RootBlock
from ..likelihood import Likelihood
from ..scaled_model import Formula, Problem, ScaledModel
from ..scheme import EXACT_FIT
from .rotations import RotationFormula

_ROUNDING = 1e-8  # the largest violation of a constraint that is only rounding
_BLOWN_UP = 1e9  # a rescaled parameter this large came from a division by nearly zero
_DIFFERENCE_STEP = 1e-5  # of a central difference, about the cube root of the machine's precision


@dataclass(frozen=True)
class ClosedForm(EqualityScheme):
    """An estimate that came from a formula, which also solves every draw."""

    formula: Formula

    @property
    def is_fiml(self) -> bool:
        """Whether the formula gives the full-information maximum likelihood estimate, as an LR test requires."""
        return self.formula.is_fiml

    @property
    def is_inefficient(self) -> bool:
        """Whether the model has a likelihood that the formula doesn't maximise, as can be so for 2SLS.

        Its standard errors then can't come from the information matrix.
        """
        return self.scaled_model.is_likelihood and not self.is_fiml

    def optimum(self, problem: Problem, generator: np.random.Generator) -> tuple[FloatArray, int]:
        """The formula's θ (batch, q) for each member of the problem's batch, and a count of 0.

        The count is that of just-identified fits that fail to reproduce Σ̂, which only a search reports.
        """
        return self.formula.solve(problem), 0

    def row_weights(self, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, direction): how far each observation moves θ along each direction of its error, for sandwich errors.

        For 2SLS that isn't maximum likelihood, the directions are those of the error of Σ̂ = LL′, one for each entry
        (i, j) of the lower triangle. With w = L⁻¹u for an observation's whitened residuals, its weight is w_i·w_j, or
        (w_i² − 1)/√2 on the diagonal. Each weight has variance 1 if u is Gaussian.
        """
        if not self.is_inefficient:
            return super().row_weights(reduced, rows)
        residuals = reduced.scaled_residuals[rows] / self.scaled_model.deviations
        whitened = np.linalg.solve(np.linalg.cholesky(self.problem.sigma[0]), residuals.T).T
        i, j = np.tril_indices(whitened.shape[1])
        return (whitened[:, i] * whitened[:, j] - (i == j)) / _product_deviations(i, j)

    def root_blocks(self) -> list[RootBlock]:
        """The diagonal blocks of a matrix R such that RR′/T is the covariance of θ in T observations.

        For 2SLS that isn't maximum likelihood, there is one block, found by the delta method. Let l_i be column i of L
        in Σ̂ = LL′. With Gaussian residuals, √T times the error of Σ̂ is a sum of matrices with independent standard
        normal weights: l_i·l_j′ + l_j·l_i′ for i > j, and √2·l_i·l_i′ for i = j. Each column of R is the derivative of
        the formula's θ along one of these matrices, by a central difference.
        """
        if not self.is_inefficient:
            return super().root_blocks()
        assert isinstance(self.problem, Likelihood)
        sigma = self.problem.sigma
        root = np.linalg.cholesky(sigma[0])
        i, j = np.tril_indices(sigma.shape[1])
        # The outer products l_i·l_j′, divided by √2 if i = j. Their batch axis runs over the pairs (i, j).
        half_directions = root.T[i, :, None] * root.T[j, None, :] / _product_deviations(i, j)[:, None, None]
        steps = _DIFFERENCE_STEP * (half_directions + half_directions.mT)
        above = self.formula.solve(replace(self.problem, sigma=sigma + steps))
        below = self.formula.solve(replace(self.problem, sigma=sigma - steps))
        signs = np.sign(above[0] * self.theta)  # the sign rule may have flipped the formula's θ
        derivatives = ((above - below) * signs).T / (2 * _DIFFERENCE_STEP)
        return [RootBlock(np.arange(len(self.theta)), derivatives)]

    def _matched(self, theta: FloatArray) -> FloatArray:
        """A batch of θ with the shocks ordered and signed as in the estimate, so that draws can be compared with it."""
        if self._draws_need_no_flips:
            return theta
        return super()._matched(theta)

    @cached_property
    def _draws_need_no_flips(self) -> bool:
        """Whether every draw has the estimate's signs already, so that the work of matching them can be skipped.

        That is so if the estimate is a Cholesky factor with no shock negated, as all such have a positive diagonal.
        """
        if not (isinstance(self.formula, RotationFormula) and self.formula.is_cholesky):
            return False
        assert isinstance(self.problem, Likelihood)
        cosines = self.cosines(self.formula.solve(self.problem), self.theta)
        return bool((cosines > 0).all())


def closed_form(scaled_model: ScaledModel, problem: Problem, formula: Formula, method: str) -> ClosedForm | None:
    """The estimate by this formula for a problem with a batch of one; None if the formula breaks down for these data.

    It has broken down if θ is huge, breaks a constraint, has no finite loss, or misses the exact fit of a model with
    nothing to test. `method` is the name under which the estimate is reported.
    """
    theta = scaled_model.in_order(formula.solve(problem))
    loss_limit = EXACT_FIT if problem.is_saturated else np.inf  # saturated: nothing is over-identified
    fits = problem.loss(theta)[0] < loss_limit
    # `binding` counts the constraints beyond the entries of A and B, such as long-run zeros.
    meets_constraints = not problem.binding or np.abs(problem.equations(theta)[0]).max() < _ROUNDING
    if not (fits and meets_constraints and np.abs(theta).max(initial=0) < _BLOWN_UP):
        return None
    signed_theta, anchors = scaled_model.sign_rule.normalise(scaled_model.cells, theta[0])
    return ClosedForm(scaled_model, problem, signed_theta, anchors, rivals=(), method=method, formula=formula)


def _product_deviations(i: IntArray, j: IntArray) -> FloatArray:
    """The standard deviation of w_i·w_j for a standard normal vector w: √2 if i = j, and otherwise 1.

    Dividing by it gives each direction of the error of Σ̂ a variance of 1.
    """
    return np.where(i == j, 2**0.5, 1)
