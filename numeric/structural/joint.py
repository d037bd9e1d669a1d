"""The likelihood over the lag coefficients and θ together, under restrictions that involve both.

The two-stage LR statistic holds the coefficients at their estimates, and is not χ². The restrictions see them
only through some combinations, such as A(1), so the rest can be concentrated out: moving the coefficients by Δ·F
raises the residual covariance to Σ̂ + ΔΔ′. β stays at its estimate, which is superconsistent.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..batches import FloatArray, IntArray, cholesky, inverse, tamed
from ..reduced.refitting import ReducedForms
from .estimator import Estimator
from .likelihood import Likelihood
from .scoring import climb
from .starts import starting_values

_LARGE = 120  # unknowns, beyond which each further start takes seconds
_ROUGH_STEPS = 15  # a simulated sample that still creeps after these is near enough to its end
_SAME_PEAK = 1e-6  # a run that stalls no further above the best one hasn't found a higher peak


@dataclass(frozen=True)
class JointLikelihood:
    """The arguments are rescaled θ, and then Δ row by row, in units of the residuals' deviations.

    The arrays hold a batch of reduced forms, or one that the whole batch shares.
    """

    estimator: Estimator
    second_stage: Likelihood
    sizes: FloatArray
    forms: ReducedForms
    spread: FloatArray
    """F."""
    is_affine = False

    @property
    def binding(self) -> int:
        return self.second_stage.binding

    @property
    def flat(self) -> int:
        return self.second_stage.flat

    def take(self, rows: IntArray) -> JointLikelihood:
        if len(self.sizes) == 1:
            return self
        beta = self.forms.beta
        forms = ReducedForms(
            self.forms.coefficients[rows], self.forms.sigma[rows], None if beta is None else beta[rows]
        )
        return JointLikelihood(self.estimator, self.second_stage.take(rows), self.sizes[rows], forms, self.spread[rows])

    def hessian(self, theta: FloatArray) -> None:
        return None

    def loss(self, theta: FloatArray) -> FloatArray:
        structural, shift = self._split(theta)
        loss = self.second_stage.loss(structural) + ((self._K(structural) @ shift) ** 2).sum(axis=(1, 2)) / 2
        return np.where(np.isfinite(loss), loss, np.inf)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        structural, shift = self._split(theta)
        cells, count = self.estimator.cells, structural.shape[1]
        gradient, own = Likelihood(cells, self.second_stage.sigma + shift @ shift.mT).derivatives(structural)
        K = self._K(structural)
        information = np.zeros((len(theta), theta.shape[1], theta.shape[1]))
        information[:, :count, :count] = own
        information[:, count:, count:] = np.kron(K.mT @ K, np.eye(shift.shape[2]))
        return np.hstack([gradient, (K.mT @ K @ shift).reshape(len(theta), -1)]), information

    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        structural, shift = self._split(theta)
        estimator, forms = self.estimator, replace(self.forms, coefficients=self.coefficients(theta))
        values, by_theta = estimator.constraints(forms).divided(self.sizes).evaluate(estimator.cells, structural)
        at = estimator.structures(structural)
        assert estimator.restrictions is not None
        slopes = estimator.restrictions.by_coefficients(forms, at.A, at.impact)
        by_shift = (estimator.deviations[:, None] * slopes @ self.spread.mT[:, None]).reshape(
            *values.shape, shift[0].size
        )
        return values, np.concatenate([by_theta, by_shift / self.sizes[..., None]], axis=2)

    def coefficients(self, theta: FloatArray) -> FloatArray:
        return self.forms.coefficients + self.estimator.deviations[:, None] * self._split(theta)[1] @ self.spread

    def unshifted(self, structural: FloatArray) -> FloatArray:
        """The arguments for these θ with Δ = 0."""
        return np.hstack([structural, np.zeros((len(structural), self.estimator.cells.n * self.spread.shape[1]))])

    def _split(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        cells = self.estimator.cells
        return theta[:, : cells.count], theta[:, cells.count :].reshape(len(theta), cells.n, self.spread.shape[1])

    def _K(self, structural: FloatArray) -> FloatArray:
        A, B = self.estimator.cells.matrices(structural)
        return inverse(B) @ A


def joint_likelihood(estimator: Estimator, forms: ReducedForms, divisor: int) -> JointLikelihood:
    assert forms.moments is not None and estimator.restrictions is not None
    # The cheapest ways to move each combination.
    root = inverse(cholesky(forms.moments))
    spread = np.sqrt(divisor) * np.linalg.qr(tamed(root) @ estimator.restrictions.coefficient_map(forms))[0].mT @ root
    return JointLikelihood(estimator, estimator.problem(forms), estimator.constraints(forms).sizes(), forms, spread)


def joint_maximum(
    estimator: Estimator, form: ReducedForms, divisor: int, maxima: FloatArray
) -> tuple[float, FloatArray, FloatArray]:
    """Its loss, θ and coefficients, sought from the two-stage `maxima` and other starts. The loss is inf on failure."""
    problem, count = joint_likelihood(estimator, form, divisor), maxima.shape[1]
    others = 6 if problem.unshifted(maxima).shape[1] < _LARGE else 2
    starts = np.vstack([maxima, starting_values(problem.second_stage, others, np.random.default_rng(0))])
    run = climb(problem, problem.unshifted(starts))
    best = np.where(run.converged, run.loss, np.inf).argmin()
    is_highest = run.converged[best] and run.loss[best] < run.loss.min() + _SAME_PEAK
    coefficients = problem.coefficients(run.theta[[best]])[0]
    return float(run.loss[best]) if is_highest else np.inf, run.theta[best, :count], coefficients


def joint_losses(estimator: Estimator, forms: ReducedForms, divisor: int, theta: FloatArray) -> FloatArray:
    problem = joint_likelihood(estimator, forms, divisor)
    return climb(problem, problem.unshifted(np.tile(theta, (len(problem.sizes), 1))), _ROUGH_STEPS, rough=True).loss
