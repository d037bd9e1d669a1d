"""The likelihood over the lag coefficients and θ together, under long-run restrictions.

The two-stage LR statistic holds Ξ at its estimate, and is not χ². The restrictions see the lag
coefficients only through the core [Γ α], so the rest can be concentrated out: moving the core by Δ·F
raises the residual covariance to Σ̂ + ΔΔ′. β stays at its estimate, which is superconsistent.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .batches import FloatArray, IntArray, inverse
from .constraints import Restrictions
from .estimation import Estimate, Estimator
from .likelihood import Likelihood
from .multipliers import core_map, core_of, long_run_of, slopes_by_core
from .reduced_form import ReducedForm
from .scoring import climb
from .starts import starting_values


@dataclass(frozen=True)
class JointLikelihood:
    """The arguments are rescaled θ, and then Δ row by row, in units of the residuals' deviations."""

    estimator: Estimator
    second_stage: Likelihood
    restrictions: Restrictions
    sizes: FloatArray
    core: FloatArray
    spread: FloatArray
    beta: FloatArray | None
    is_flat = False

    @property
    def binding(self) -> int:
        return self.restrictions.rank

    def take(self, rows: IntArray) -> JointLikelihood:
        return self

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
        constraints = estimator.rescale(self.restrictions.given(long_run_of(core, self.beta))).divided(self.sizes)
        values, by_theta = constraints.evaluate(estimator.cells, structural)
        A, _, impact = estimator.matrices(structural)
        by_core = slopes_by_core(self.restrictions, core, self.beta, A, impact)
        by_shift = (estimator.deviations[:, None] * by_core @ self.spread.T).reshape(*values.shape, -1)
        return values, np.concatenate([by_theta, by_shift / self.sizes[..., None]], axis=2)

    def _split(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        cells = self.estimator.cells
        return theta[:, : cells.count], theta[:, cells.count :].reshape(len(theta), cells.n, len(self.spread))

    def _K(self, structural: FloatArray) -> FloatArray:
        A, B = self.estimator.cells.matrices(structural)
        return inverse(B) @ A


def joint_likelihood(estimate: Estimate, reduced: ReducedForm, restrictions: Restrictions) -> JointLikelihood:
    core = core_of(reduced.coefficients[:, : reduced.dynamic], reduced.beta)
    reach = reduced.root[: reduced.dynamic].T @ core_map(reduced.n, reduced.dynamic, reduced.beta)
    spread = np.sqrt(reduced.divisor) * np.asarray(np.linalg.qr(reach, mode="r"))
    sizes = estimate.estimator.rescale(restrictions.given(long_run_of(core[None], reduced.beta))).sizes()
    return JointLikelihood(estimate.estimator, estimate.problem, restrictions, sizes, core, spread, reduced.beta)


def joint_loss(estimate: Estimate, reduced: ReducedForm, restrictions: Restrictions) -> float | None:
    """The loss per observation at the joint maximum; None if the search didn't converge."""
    problem = joint_likelihood(estimate, reduced, restrictions)
    generator = np.random.default_rng(0)
    count, size = len(estimate.theta), reduced.n * len(problem.spread)
    others = 6 if count + size < 120 else 2
    structural = np.vstack([estimate.theta, *estimate.rivals, starting_values(estimate.problem, others, generator)])
    run = climb(problem, np.hstack([structural, np.zeros((len(structural), size))]))
    lowest = run.loss[run.converged].min(initial=np.inf)
    return max(float(lowest), 0) if lowest < run.loss.min() + 1e-6 else None
