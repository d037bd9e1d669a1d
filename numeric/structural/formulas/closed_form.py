"""Equality restrictions that need no search: equation by equation, or by rotating a Cholesky factor."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...batches import FloatArray, IntArray
from ...reduced.var import ReducedForm
from ..equalities import Estimate
from ..estimator import Estimator, Formula, Problem
from ..likelihood import Likelihood
from ..scheme import EXACT_FIT
from .rotations import Rotations

_MET = 1e-8  # the largest violation of a constraint that is only rounding
_BLOWN_UP = 1e9  # a rescaled parameter this large came from a division by nearly zero
_DIFFERENCE = 1e-5  # the step of a central difference


@dataclass(frozen=True)
class ClosedForm(Estimate):
    formula: Formula

    @property
    def is_fiml(self) -> bool:
        return self.formula.is_fiml

    @property
    def is_two_stage(self) -> bool:
        """Whether it is less efficient than its own problem's optimum, as 2SLS can be."""
        return self.estimator.is_likelihood and not self.is_fiml

    def maximise(self, problem: Problem, generator: np.random.Generator) -> tuple[FloatArray, int]:
        return self.formula.solve(problem), 0

    def _matched(self, theta: FloatArray) -> FloatArray:
        return theta if self._keeps_signs else super()._matched(theta)

    @cached_property
    def _keeps_signs(self) -> bool:
        """Cholesky factors all have a positive diagonal. So if the estimate is one, no draw needs turning."""
        is_cholesky = isinstance(self.formula, Rotations) and self.formula.is_cholesky
        return is_cholesky and bool((self.cosines(self.formula.solve(self.problem), self.theta) > 0).all())

    def weights(self, reduced: ReducedForm, rows: slice) -> FloatArray:
        if not self.is_two_stage:
            return super().weights(reduced, rows)
        residuals = reduced.scaled_residuals[rows] / self.estimator.deviations
        white = np.linalg.solve(np.linalg.cholesky(self.problem.sigma[0]), residuals.T).T
        i, j = np.tril_indices(white.shape[1])
        return (white[:, i] * white[:, j] - (i == j)) / np.where(i == j, 2**0.5, 1)

    def roots(self) -> list[tuple[IntArray, FloatArray]]:
        if not self.is_two_stage:
            return super().roots()
        assert isinstance(self.problem, Likelihood)
        # 2SLS is a smooth function of Σ̂: differentiate it along Σ̂'s own independent directions.
        sigma = self.problem.sigma
        root, (i, j) = np.linalg.cholesky(sigma[0]), np.tril_indices(sigma.shape[1])
        halves = root.T[i, :, None] * root.T[j, None, :] / np.where(i == j, 2**0.5, 1)[:, None, None]
        step = _DIFFERENCE * (halves + halves.mT)
        up, down = (self.formula.solve(replace(self.problem, sigma=moved)) for moved in (sigma + step, sigma - step))
        return [(np.arange(len(self.theta)), ((up - down) * np.sign(up[0] * self.theta)).T / (2 * _DIFFERENCE))]


def closed_form(estimator: Estimator, problem: Problem, formula: Formula, method: str) -> ClosedForm | None:
    """None where the formula breaks down for these data."""
    theta = estimator.in_order(formula.solve(problem))
    fits = problem.loss(theta)[0] < (EXACT_FIT if problem.is_saturated else np.inf)
    meets = not problem.binding or np.abs(problem.equations(theta)[0]).max() < _MET
    if not (fits and meets and np.abs(theta).max(initial=0) < _BLOWN_UP):
        return None
    return ClosedForm(estimator, problem, *estimator.signs.normalise(estimator.cells, theta[0]), (), method, formula)
