"""The likelihood over the lag coefficients and θ together, under long-run restrictions.

The two-stage LR statistic holds Ξ at its estimate, and is not χ². The restrictions see the lag
coefficients only through the core [Γ α], so the rest can be concentrated out: moving the core by Δ·F
raises the residual covariance to Σ̂ + ΔΔ′. β stays at its estimate, which is superconsistent.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..batches import FloatArray, IntArray, inverse
from ..reduced.long_run import core_map, long_run_of
from ..reduced.var import ReducedForm
from .estimator import Estimator
from .likelihood import Likelihood
from .scoring import climb
from .starts import starting_values

_LARGE = 120  # unknowns, beyond which each further start takes seconds
_SAME_PEAK = 1e-6  # a run that stalls no further above the best one hasn't found a higher peak


@dataclass(frozen=True)
class JointLikelihood:
    """The arguments are rescaled θ, and then Δ row by row, in units of the residuals' deviations."""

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
        constraints = estimator.constraints(long_run_of(core, self.beta)).divided(self.sizes)
        values, by_theta = constraints.evaluate(estimator.cells, structural)
        at = estimator.structures(structural)
        assert estimator.restrictions is not None
        by_core = estimator.restrictions.by_core(core, self.beta, at.A, at.impact)
        by_shift = (estimator.deviations[:, None] * by_core @ self.spread.T).reshape(*values.shape, -1)
        return values, np.concatenate([by_theta, by_shift / self.sizes[..., None]], axis=2)

    def _split(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        cells = self.estimator.cells
        return theta[:, : cells.count], theta[:, cells.count :].reshape(len(theta), cells.n, len(self.spread))

    def _K(self, structural: FloatArray) -> FloatArray:
        A, B = self.estimator.cells.matrices(structural)
        return inverse(B) @ A


def joint_likelihood(estimator: Estimator, reduced: ReducedForm) -> JointLikelihood:
    reach = reduced.root[: reduced.dynamic].T @ core_map(reduced.n, reduced.dynamic, reduced.beta)
    spread = np.sqrt(reduced.divisor) * np.asarray(np.linalg.qr(reach, mode="r"))
    second_stage = estimator.problem(reduced.sigma[None], reduced.long_run)
    sizes = estimator.constraints(reduced.long_run).sizes()
    return JointLikelihood(estimator, second_stage, sizes, reduced.core, spread, reduced.beta)


def joint_loss(estimator: Estimator, reduced: ReducedForm, maxima: FloatArray) -> float | None:
    """The loss per observation at the joint maximum, sought from the two-stage `maxima`; None if none is found."""
    problem, size = joint_likelihood(estimator, reduced), reduced.core.size
    others = 6 if maxima.shape[1] + size < _LARGE else 2
    structural = np.vstack([maxima, starting_values(problem.second_stage, others, np.random.default_rng(0))])
    run = climb(problem, np.hstack([structural, np.zeros((len(structural), reduced.n * len(problem.spread)))]))
    lowest = run.loss[run.converged].min(initial=np.inf)
    return max(float(lowest), 0) if lowest < run.loss.min() + _SAME_PEAK else None
