"""The likelihood over the lag coefficients and θ together, under long-run restrictions.

The two-stage LR statistic holds Ξ at its estimate, and is not χ². The restrictions see the lag
coefficients only through the core [Γ α], so the rest can be concentrated out: moving the core by Δ·F
raises the residual covariance to Σ̂ + ΔΔ′. β stays at its estimate, which is superconsistent.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..batches import FloatArray, IntArray, cholesky, inverse, tamed
from ..reduced.long_run import core_map, core_of, long_run_of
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
    core: FloatArray
    spread: FloatArray
    beta: FloatArray | None
    is_flat = False

    @property
    def binding(self) -> int:
        return self.second_stage.binding

    def take(self, rows: IntArray) -> JointLikelihood:
        if len(self.core) == 1:
            return self
        arrays = (self.sizes[rows], self.core[rows], self.spread[rows], None if self.beta is None else self.beta[rows])
        return JointLikelihood(self.estimator, self.second_stage.take(rows), *arrays)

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
        estimator = self.estimator
        core = self.core + estimator.deviations[:, None] * shift @ self.spread
        constraints = estimator.constraints(long_run_of(core, self.beta)).divided(self.sizes)
        values, by_theta = constraints.evaluate(estimator.cells, structural)
        at = estimator.structures(structural)
        assert estimator.restrictions is not None
        by_core = estimator.restrictions.by_core(core, self.beta, at.A, at.impact)
        by_shift = (estimator.deviations[:, None] * by_core @ self.spread.mT[:, None]).reshape(*values.shape, -1)
        return values, np.concatenate([by_theta, by_shift / self.sizes[..., None]], axis=2)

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
    spread, long_run = _coefficient_changes(forms, divisor) @ _core_map(forms), forms.long_run
    sizes, core = estimator.constraints(long_run).sizes(), core_of(forms.coefficients, forms.beta)
    return JointLikelihood(estimator, estimator.problem(forms.sigma, long_run), sizes, core, spread, forms.beta)


def joint_maximum(
    estimator: Estimator, form: ReducedForms, divisor: int, maxima: FloatArray
) -> tuple[float, FloatArray, FloatArray]:
    """Its loss, θ and coefficients, sought from the two-stage `maxima` and other starts. The loss is inf on failure."""
    problem, count = joint_likelihood(estimator, form, divisor), maxima.shape[1]
    others = 6 if count + problem.core.size < _LARGE else 2
    starts = np.vstack([maxima, starting_values(problem.second_stage, others, np.random.default_rng(0))])
    run = climb(problem, problem.unshifted(starts))
    best = np.where(run.converged, run.loss, np.inf).argmin()
    is_highest = run.converged[best] and run.loss[best] < run.loss.min() + _SAME_PEAK
    shift = estimator.deviations[:, None] * run.theta[best, count:].reshape(estimator.cells.n, -1)
    coefficients = (form.coefficients + shift @ _coefficient_changes(form, divisor))[0]
    return float(run.loss[best]) if is_highest else np.inf, run.theta[best, :count], coefficients


def joint_losses(estimator: Estimator, forms: ReducedForms, divisor: int, theta: FloatArray) -> FloatArray:
    problem = joint_likelihood(estimator, forms, divisor)
    return climb(problem, problem.unshifted(np.tile(theta, (len(problem.core), 1))), _ROUGH_STEPS, rough=True).loss


def _core_map(forms: ReducedForms) -> FloatArray:
    return core_map(forms.coefficients.shape[1], forms.coefficients.shape[2], forms.beta)


def _coefficient_changes(forms: ReducedForms, divisor: int) -> FloatArray:
    """What a unit of each column of Δ does to the coefficients: the cheapest ways to move the core."""
    assert forms.moments is not None
    root = inverse(cholesky(forms.moments))
    return np.sqrt(divisor) * np.linalg.qr(tamed(root) @ _core_map(forms))[0].mT @ root
