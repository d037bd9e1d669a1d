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
from .scoring import Climb, climb
from .starts import starting_values

_WHOLE = 24  # cells of Δ, beyond which it is sought in a few directions at a time
_LARGE = 100  # parameters, beyond which each further start takes seconds
_ROUNDS, _ROUGH_ROUNDS, _ROUGH_STEPS = 60, 5, 15  # a simulated sample that still creeps is near enough to its end
_SETTLED, _ROUGHLY_SETTLED = 1e-11, 2e-5  # the gain of a round
_SAME_PEAK = 1e-6  # a run that stalls no further above the best one hasn't found a higher peak


@dataclass(frozen=True)
class JointLikelihood:
    """The arguments are rescaled θ, and then the weights of Δ in a basis, in units of the residuals' deviations.

    The arrays hold a batch of reduced forms, or one that the whole batch shares; so too the basis.
    """

    estimator: Estimator
    second_stage: Likelihood
    sizes: FloatArray
    forms: ReducedForms
    spread: FloatArray
    """F."""
    basis: FloatArray
    """(batch, direction, cell of Δ), orthonormal."""
    is_affine = False

    @property
    def binding(self) -> int:
        return self.second_stage.binding

    @property
    def flat(self) -> int:
        return self.second_stage.flat

    def take(self, rows: IntArray) -> JointLikelihood:
        basis, beta = self.basis if len(self.basis) == 1 else self.basis[rows], self.forms.beta
        if len(self.sizes) == 1:
            return replace(self, basis=basis)
        forms = ReducedForms(
            self.forms.coefficients[rows], self.forms.sigma[rows], None if beta is None else beta[rows]
        )
        own = self.second_stage.take(rows)
        return JointLikelihood(self.estimator, own, self.sizes[rows], forms, self.spread[rows], basis)

    def hessian(self, theta: FloatArray) -> None:
        return None

    def loss(self, theta: FloatArray) -> FloatArray:
        structural, shift = self.split(theta)
        loss = self.second_stage.loss(structural) + ((self.K(structural) @ shift) ** 2).sum(axis=(1, 2)) / 2
        return np.where(np.isfinite(loss), loss, np.inf)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        structural, shift = self.split(theta)
        cells, count = self.estimator.cells, structural.shape[1]
        gradient, own = Likelihood(cells, self.second_stage.sigma + shift @ shift.mT).derivatives(structural)
        directions = self.K(structural)[:, None] @ self.basis.reshape(*self.basis.shape[:2], *shift.shape[1:])
        directions = directions.reshape(len(theta), *self.basis.shape[1:])
        information = np.zeros((len(theta), theta.shape[1], theta.shape[1]))
        information[:, :count, :count], information[:, count:, count:] = own, directions @ directions.mT
        return np.hstack([gradient, (information[:, count:, count:] @ theta[:, count:, None])[..., 0]]), information

    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        structural, shift = self.split(theta)
        constraints = self.estimator.constraints(self.shifted(shift)).divided(self.sizes)
        values, by_theta = constraints.evaluate(self.estimator.cells, structural)
        by_shift = self.by_shift(structural, shift).reshape(*values.shape, self.basis.shape[2])
        return values, np.concatenate([by_theta, by_shift @ self.basis.mT], axis=2)

    def by_shift(self, structural: FloatArray, shift: FloatArray) -> FloatArray:
        """The derivatives of the equations by the cells of Δ."""
        estimator, at = self.estimator, self.estimator.structures(structural)
        assert estimator.restrictions is not None
        slopes = estimator.restrictions.by_coefficients(self.shifted(shift), at.A, at.impact)
        return estimator.deviations[:, None] * slopes @ self.spread.mT[:, None] / self.sizes[..., None, None]

    def shifted(self, shift: FloatArray) -> ReducedForms:
        change = self.estimator.deviations[:, None] * shift @ self.spread
        return replace(self.forms, coefficients=self.forms.coefficients + change)

    def split(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        cells = self.estimator.cells
        shift = (theta[:, None, cells.count :] @ self.basis).reshape(len(theta), cells.n, self.spread.shape[1])
        return theta[:, : cells.count], shift

    def K(self, structural: FloatArray) -> FloatArray:
        A, B = self.estimator.cells.matrices(structural)
        return inverse(B) @ A


def joint_likelihood(estimator: Estimator, forms: ReducedForms, divisor: int) -> JointLikelihood:
    assert forms.moments is not None and estimator.restrictions is not None
    # The cheapest ways to move each combination.
    root = inverse(cholesky(forms.moments))
    spread = np.sqrt(divisor) * np.linalg.qr(tamed(root) @ estimator.restrictions.coefficient_map(forms))[0].mT @ root
    sizes, basis = estimator.constraints(forms).sizes(), np.eye(estimator.cells.n * spread.shape[1])[None]
    return JointLikelihood(estimator, estimator.problem(forms), sizes, forms, spread, basis)


def joint_maximum(
    estimator: Estimator, form: ReducedForms, divisor: int, maxima: FloatArray
) -> tuple[float, FloatArray, FloatArray]:
    """Its loss, θ and coefficients, sought from the two-stage `maxima` and other starts. The loss is inf on failure."""
    problem, others = joint_likelihood(estimator, form, divisor), 6 if maxima.shape[1] < _LARGE else 2
    starts = np.vstack([maxima, starting_values(problem.second_stage, others, np.random.default_rng(0))])
    run, shift = _ascent(problem, starts, rough=False)
    best = np.where(run.converged, run.loss, np.inf).argmin()
    is_highest = run.converged[best] and run.loss[best] < run.loss.min() + _SAME_PEAK
    coefficients = problem.shifted(shift[[best]]).coefficients[0]
    return float(run.loss[best]) if is_highest else np.inf, run.theta[best], coefficients


def joint_losses(estimator: Estimator, forms: ReducedForms, divisor: int, theta: FloatArray) -> FloatArray:
    return _ascent(joint_likelihood(estimator, forms, divisor), np.tile(theta, (len(forms.sigma), 1)), True)[0].loss


@np.errstate(all="ignore")
def _ascent(problem: JointLikelihood, starts: FloatArray, rough: bool) -> tuple[Climb, FloatArray]:
    """θ and Δ from each start. At a maximum Δ is a sum of Σ̃ times the equations' derivatives by it.

    So a large Δ is sought among those, its last value and its last step, in rounds.
    """
    count, (_, size, _), steps = len(starts), problem.basis.shape, _ROUGH_STEPS if rough else 150
    found = Climb(starts.copy(), np.full(count, np.inf), np.zeros(count, dtype=bool))
    shift, before = np.zeros((2, count, problem.estimator.cells.n, problem.spread.shape[1]))
    rows = np.arange(count)
    for _ in range(_ROUGH_ROUNDS if rough else _ROUNDS):
        part, theta = problem.take(rows), found.theta[rows]
        if size > _WHOLE:
            impact = inverse(part.K(theta))[:, None]
            wanted = impact @ impact.mT @ part.by_shift(theta, shift[rows])
            spanning = np.concatenate([shift[rows, None], before[rows, None], wanted], axis=1).reshape(
                len(rows), -1, size
            )
            part = replace(part, basis=np.linalg.qr(tamed(spanning.mT))[0].mT)
        weights = (part.basis @ shift[rows].reshape(len(rows), size, 1))[..., 0]
        run = climb(part, np.hstack([theta, weights]), steps, rough=rough)
        going = (run.loss < found.loss[rows] - (_ROUGHLY_SETTLED if rough else _SETTLED)) & (size > _WHOLE)
        before[rows] = shift[rows]
        found.theta[rows], shift[rows] = part.split(run.theta)
        found.loss[rows], found.converged[rows] = run.loss, run.converged & ~going
        if not len(rows := rows[going]):
            break
    return found, shift
