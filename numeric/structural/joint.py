"""The likelihood over the lag coefficients and θ together.

They are tied where restrictions involve both; and under zeros on the lags or regimes, as GLS then
weighs them by the fitted Σ̃.

The two-stage LR statistic holds the coefficients at their estimates, and is not χ². The restrictions see them
only through some combinations, such as A(1), so the rest can be concentrated out: moving the coefficients by Δ·F
raises the residual covariance to Σ̂ + ΔΔ′. β stays at its estimate, which is superconsistent.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..assumptions.regimes.gls import NEARLY_STILL, STILL
from ..batches import FloatArray, IntArray, cholesky, inverse, tamed
from ..reduced.refitting import ReducedForms
from ..scoring import Climb, Steps, climb
from .estimator import Estimator, Problem

_WHOLE = 24  # cells of Δ, beyond which it is sought in a few directions at a time
_LARGE = 100  # parameters, beyond which each further start takes seconds
_CONTENDING = 5e-3  # a rough run that ends no further above the best is followed to its end too
_SETTLED, _ROUGHLY_SETTLED = 1e-14, 2e-5  # the gain of a round
_MOST_ALTERNATIONS = 1000
_SAME_PEAK = 1e-6  # a run that stalls no further above the best one hasn't found a higher peak


class Effort(NamedTuple):
    rounds: int
    steps: int
    is_rough: bool


# A simulated sample that still creeps is near enough to its end for a test.
_FOR_A_TEST, _FOR_A_DRAW = Effort(5, 15, True), Effort(30, 60, True)
_SCOUTING, _EXACTLY = Effort(8, 30, True), Effort(60, 150, False)


@dataclass(frozen=True)
class JointLikelihood:
    """The arguments are rescaled θ, and then the weights of Δ in a basis, in units of the residuals' deviations.

    The arrays hold a batch of reduced forms, or one that the whole batch shares; so too the basis.
    """

    estimator: Estimator
    second_stage: Problem
    sizes: FloatArray
    forms: ReducedForms
    spread: FloatArray
    """F."""
    basis: FloatArray
    """(batch, direction, cell of Δ), orthonormal."""
    metric: FloatArray
    """(batch, regime, ·, ·): Z′Z in the units of Δ, which sums to I; and −U′Z, which least squares makes zero."""
    offset: FloatArray
    is_affine = False

    @property
    def binding(self) -> int:
        return self.second_stage.binding

    @property
    def flat(self) -> int:
        return self.second_stage.flat

    def take(self, rows: IntArray) -> JointLikelihood:
        basis = self.basis if len(self.basis) == 1 else self.basis[rows]
        if len(self.sizes) == 1:
            return replace(self, basis=basis)
        own, forms, rest = self.second_stage.take(rows), self.forms.take(rows), (self.metric[rows], self.offset[rows])
        return JointLikelihood(self.estimator, own, self.sizes[rows], forms, self.spread[rows], basis, *rest)

    def hessian(self, theta: FloatArray) -> None:
        return None

    def loss(self, theta: FloatArray) -> FloatArray:
        structural, shift = self.split(theta)
        loss = self.second_stage.loss(structural) + (self.precisions(structural) * self.added(shift)).sum(
            axis=(1, 2, 3)
        )
        return np.where(np.isfinite(loss), loss, np.inf)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        structural, shift = self.split(theta)
        count, added = structural.shape[1], self.added(shift) / self.forms.weights[:, None, None]
        gradient, own = self.second_stage.widened(added + added.mT).derivatives(structural)
        precisions, directions = (
            self.precisions(structural),
            self.basis.reshape(*self.basis.shape[:2], 1, *shift.shape[1:]),
        )
        pulled = (precisions[:, None] @ directions @ self.metric[:, None]).sum(axis=2)
        information = np.zeros((len(theta), theta.shape[1], theta.shape[1]))
        information[:, :count, :count] = own
        information[:, count:, count:] = pulled.reshape(len(theta), *self.basis.shape[1:]) @ self.basis.mT
        by_weights = self.basis @ self.by_fit(precisions, shift).reshape(len(theta), -1, 1)
        return np.hstack([gradient, by_weights[..., 0]]), information

    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        structural, shift = self.split(theta)
        constraints = self.estimator.constraints(self.shifted(shift)).divided(self.sizes)
        values, by_theta = replace(self.second_stage, constraints=constraints).equations(structural)
        by_shift = self.by_shift(structural, shift).reshape(*values.shape, self.basis.shape[2])
        return values, np.concatenate([by_theta, by_shift @ self.basis.mT], axis=2)

    def added(self, shift: FloatArray) -> FloatArray:
        """With its transpose, what Δ adds to each regime's share of Σ̂."""
        return shift[:, None] @ (shift[:, None] @ self.metric / 2 + self.offset).mT

    def by_fit(self, precisions: FloatArray, shift: FloatArray) -> FloatArray:
        """The derivative of the loss by the cells of Δ."""
        return (precisions @ (shift[:, None] @ self.metric + self.offset)).sum(axis=1)

    def by_shift(self, structural: FloatArray, shift: FloatArray) -> FloatArray:
        """Those of the equations."""
        estimator, forms = self.estimator, self.shifted(shift)
        assert estimator.restrictions is not None
        slopes = [
            estimator.restrictions.by_coefficients(forms, at.A, at.impact) / self.sizes[..., None, None]
            for at in estimator.regime_structures(structural)
        ]
        dynamic = self.spread[..., : forms.coefficients.shape[2]]
        return estimator.deviations[:, None] * np.concatenate(slopes, axis=1) @ dynamic.mT[:, None]

    def shifted(self, shift: FloatArray) -> ReducedForms:
        own = self.forms.coefficients
        return replace(self.forms, coefficients=own + self.change(shift)[..., : own.shape[2]])

    def change(self, shift: FloatArray) -> FloatArray:
        """Of the coefficients."""
        return self.estimator.deviations[:, None] * shift @ self.spread

    def spanned(self, structural: FloatArray, shifts: FloatArray) -> FloatArray:
        """A basis for a few Δ (batch, count, n, ·), and for the cheapest ways to move the equations and to gain fit."""
        precisions, count, size = self.precisions(structural), len(shifts), shifts[0, 0].size
        gradients = self.by_shift(structural, shifts[:, 0])
        if self.forms.is_least_squares:
            spanning = np.concatenate([shifts, inverse(precisions) @ gradients], axis=1)
            return np.linalg.qr(tamed(spanning.reshape(count, -1, size).mT))[0].mT
        gradients = np.concatenate([gradients, self.by_fit(precisions, shifts[:, 0])[:, None]], axis=1)
        wanted = len(shifts[0]) + len(gradients[0])
        # Faint noise fills up a basis that these don't span, with directions that any zeros allow.
        noise = np.random.default_rng(0).standard_normal((wanted, *shifts.shape[2:]))
        gradients = np.concatenate([gradients, np.broadcast_to(noise, (count, *noise.shape))], axis=1)
        deviations, back = self.estimator.deviations[:, None], inverse(self.spread)[:, None]
        parts = self.forms.parts.take(np.arange(count) % len(self.spread))
        steps = parts.solved(gradients @ back.mT / deviations, inverse(precisions) * deviations * deviations.T)
        spanning = np.concatenate([shifts, steps @ back / deviations], axis=1).reshape(count, -1, size)
        spanning /= np.linalg.norm(spanning, axis=2, keepdims=True) + 1e-300
        spanning[:, wanted:] *= 1e-6
        held = 0 if parts.pattern is None else parts.pattern.moving.size - parts.pattern.free
        return np.linalg.svd(tamed(spanning), False)[2][:, : min(wanted, size - held)]

    def split(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        count = theta.shape[1] - self.basis.shape[1]
        shift = (theta[:, None, count:] @ self.basis).reshape(len(theta), self.estimator.cells.n, self.spread.shape[1])
        return theta[:, :count], shift

    def precisions(self, structural: FloatArray) -> FloatArray:
        """(batch, regime, n, n): the inverses of the fitted covariances."""
        K = inverse(self.estimator.roots(structural))
        return K.mT @ K


def joint_likelihood(estimator: Estimator, forms: ReducedForms) -> JointLikelihood:
    assert estimator.restrictions is not None
    parts = forms.parts
    spread = inverse(cholesky(parts.moments.sum(axis=1)))
    if forms.is_least_squares:  # the cheapest ways to move each combination
        spread = np.linalg.qr(tamed(spread) @ estimator.restrictions.coefficient_map(forms))[0].mT @ spread
    metric = spread[:, None] @ parts.moments @ spread.mT[:, None]
    offset = parts.crossed @ spread.mT[:, None] / estimator.deviations[:, None]
    sizes, basis = estimator.constraints(forms).sizes(), np.eye(min(offset[0, 0].size, _WHOLE), offset[0, 0].size)[None]
    return JointLikelihood(estimator, estimator.problem(forms), sizes, forms, spread, basis, metric, offset)


def joint_maximum(estimator: Estimator, form: ReducedForms, maxima: FloatArray) -> tuple[FloatArray, ReducedForms]:
    """θ and the reduced form there, sought from the two-stage `maxima` and other starts. θ is nan on failure."""
    problem, others = joint_likelihood(estimator, form), 6 if maxima.shape[1] < _LARGE else 2
    starts = np.vstack([maxima, estimator.starts(problem.second_stage, others, np.random.default_rng(0))])
    scouts, shift = _ascent(problem, starts, None, _SCOUTING)
    best = np.flatnonzero(scouts.loss <= scouts.loss.min() + _CONTENDING)
    best = best[np.unique(scouts.loss[best].round(4), return_index=True)[1]]
    run, shift = _ascent(problem, scouts.theta[best], shift[best], _EXACTLY)
    top = np.where(run.converged, run.loss, np.inf).argmin()
    is_highest = run.converged[top] and run.loss[top] < run.loss.min() + _SAME_PEAK
    return run.theta[[top]] * (1 if is_highest else np.nan), form.moved_by(problem.change(shift[[top]]))


def joint_maxima(
    estimator: Estimator, forms: ReducedForms, theta: FloatArray, for_a_test: bool
) -> tuple[FloatArray, ReducedForms]:
    """The same for a batch, roughly, from one θ. A test needs only the height, so its runs are cut short."""
    problem, starts = joint_likelihood(estimator, forms), np.tile(theta, (len(forms.sigma), 1))
    run, shift = _ascent(problem, starts, None, _FOR_A_TEST if for_a_test else _FOR_A_DRAW)
    run.theta[~(np.isfinite(run.loss) if for_a_test else run.converged)] = np.nan
    return run.theta, forms.moved_by(problem.change(shift))


@np.errstate(all="ignore")
def alternated(
    estimator: Estimator, forms: ReducedForms, solve: Callable[[ReducedForms], FloatArray], climbs: bool, rough: bool
) -> tuple[FloatArray, ReducedForms]:
    """Where no restriction involves both: θ given the coefficients, and those by GLS given θ, in turn.

    If `solve` `climbs`, and is no formula, later rounds go on from where the last one ended.
    """
    theta = solve(forms)
    if not (forms.weighs_equations and estimator.is_likelihood):
        return theta, forms
    change, rows = np.zeros_like(forms.parts.crossed[:, 0]), np.arange(len(theta))
    moved = forms
    for _ in range(_MOST_ALTERNATIONS):
        roots = estimator.deviations[:, None] * estimator.roots(theta[rows])
        step, gain = moved.parts.step(roots @ roots.mT)
        change[rows] += step
        moved = forms.take(rows).moved_by(change[rows])
        if climbs:
            run = climb(estimator.problem(moved), theta[rows], Steps(60, 0.5, rough=rough))
            theta[rows] = np.where(run.converged[:, None], run.theta, np.nan)
        else:
            theta[rows] = solve(moved)
        going = np.flatnonzero(gain > (NEARLY_STILL if rough else STILL))
        if not len(rows := rows[going]):
            break
        moved = moved.take(going)
    theta[rows] = np.nan
    return theta, forms.moved_by(change)


@np.errstate(all="ignore")
def joint_loss(estimator: Estimator, forms: ReducedForms, moved: ReducedForms, theta: FloatArray) -> FloatArray:
    """The log-likelihood per observation that θ and the `moved` coefficients lose to `forms`."""
    return estimator.unconstrained(moved).loss(theta) + moved.spread - forms.spread


@np.errstate(all="ignore")
def _ascent(
    problem: JointLikelihood, starts: FloatArray, first_shift: FloatArray | None, effort: Effort
) -> tuple[Climb, FloatArray]:
    """θ and Δ from each start. At a maximum Δ is a sum of Σ̃ times the equations' derivatives by it.

    So a large Δ is sought among those, its last value and its last step, in rounds.
    """
    count, size = len(starts), problem.basis.shape[2]
    in_parts = size > _WHOLE or not problem.forms.is_least_squares
    found = Climb(starts.copy(), np.full(count, np.inf), np.zeros(count, dtype=bool))
    shift, before = np.zeros((2, count, problem.estimator.cells.n, problem.spread.shape[1]))
    rows, (rounds, steps, rough) = np.arange(count), effort
    if first_shift is not None:
        shift[:] = first_shift
    for _ in range(rounds):
        part, theta = problem.take(rows), found.theta[rows]
        if in_parts:
            part = replace(part, basis=part.spanned(theta, np.stack([shift[rows], before[rows]], axis=1)))
        weights = (part.basis @ shift[rows].reshape(len(rows), size, 1))[..., 0]
        run = climb(part, np.hstack([theta, weights]), Steps(steps, rough=rough))
        going = (run.loss < found.loss[rows] - (_ROUGHLY_SETTLED if rough else _SETTLED)) & in_parts
        before[rows] = shift[rows]
        found.theta[rows], shift[rows] = part.split(run.theta)
        found.loss[rows], found.converged[rows] = run.loss, run.converged & ~going
        if not len(rows := rows[going]):
            break
    return found, shift
