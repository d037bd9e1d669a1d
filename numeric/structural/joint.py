"""The likelihood over the lag coefficients and θ together.

They are tied where restrictions involve both; and where the equations have different regressors, as GLS then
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

from ..batches import FloatArray, IntArray, cholesky, inverse, tamed
from ..reduced.refitting import ReducedForms
from ..scoring import Climb, climb
from .estimator import Estimator
from .likelihood import Likelihood
from .starts import starting_values

_WHOLE = 24  # cells of Δ, beyond which it is sought in a few directions at a time
_LARGE = 100  # parameters, beyond which each further start takes seconds
_CONTENDING = 5e-3  # a rough run that ends no further above the best is followed to its end too
_SETTLED, _ROUGHLY_SETTLED = 1e-14, 2e-5  # the gain of a round
_MOST_ALTERNATIONS, _STILL, _NEARLY_STILL = 1000, 1e-16, 1e-6  # and about twice the gain of one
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
    second_stage: Likelihood
    sizes: FloatArray
    forms: ReducedForms
    spread: FloatArray
    """F."""
    basis: FloatArray
    """(batch, direction, cell of Δ), orthonormal."""
    offset: FloatArray
    """The Δ by which any zeros have moved the coefficients from least squares."""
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
        own, forms = self.second_stage.take(rows), self.forms.take(rows)
        return JointLikelihood(
            self.estimator, own, self.sizes[rows], forms, self.spread[rows], basis, self.offset[rows]
        )

    def hessian(self, theta: FloatArray) -> None:
        return None

    def loss(self, theta: FloatArray) -> FloatArray:
        structural, shift = self.split(theta)
        K = self.K(structural)
        loss = self.second_stage.loss(structural) + ((K @ shift) * (K @ (shift / 2 + self.offset))).sum(axis=(1, 2))
        return np.where(np.isfinite(loss), loss, np.inf)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        structural, shift = self.split(theta)
        cells, count = self.estimator.cells, structural.shape[1]
        K, added = self.K(structural), shift @ (shift / 2 + self.offset).mT
        gradient, own = Likelihood(cells, self.second_stage.sigma + added + added.mT).derivatives(structural)
        directions = K[:, None] @ self.basis.reshape(*self.basis.shape[:2], *shift.shape[1:])
        directions = directions.reshape(len(theta), *self.basis.shape[1:])
        information = np.zeros((len(theta), theta.shape[1], theta.shape[1]))
        information[:, :count, :count], information[:, count:, count:] = own, directions @ directions.mT
        by_weights = directions @ (K @ (shift + self.offset)).reshape(len(theta), -1, 1)
        return np.hstack([gradient, by_weights[..., 0]]), information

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
        return replace(self.forms, coefficients=self.forms.coefficients + self.change(shift))

    def change(self, shift: FloatArray) -> FloatArray:
        """Of the coefficients."""
        return self.estimator.deviations[:, None] * shift @ self.spread

    def spanned(self, structural: FloatArray, shifts: FloatArray) -> FloatArray:
        """A basis for a few Δ (batch, count, n, ·), for Σ̃ times the equations' derivatives, and for a step of GLS."""
        impact, pattern = inverse(self.K(structural)), self.forms.pattern
        sigma, count, size = impact @ impact.mT, len(shifts), shifts[0, 0].size
        wanted = sigma[:, None] @ self.by_shift(structural, shifts[:, 0])
        if pattern is None:
            return np.linalg.qr(tamed(np.concatenate([shifts, wanted], axis=1).reshape(count, -1, size).mT))[0].mT
        assert self.forms.moments is not None
        spanning = np.concatenate([shifts, wanted, (shifts[:, 0] + self.offset)[:, None]], axis=1)
        spanning /= np.linalg.norm(spanning, axis=(2, 3), keepdims=True) + 1e-300
        # Faint noise fills up a basis that these don't span, with directions that the zeros allow.
        noise = 1e-6 * np.random.default_rng(0).standard_normal(spanning.shape[1:])
        spanning = np.concatenate([spanning, np.broadcast_to(noise, spanning.shape)], axis=1)
        allowed = pattern.projection(self.forms.moments)(
            self.change(spanning.swapaxes(0, 1)).swapaxes(0, 1), sigma * np.outer(*[self.estimator.deviations] * 2)
        )
        allowed = allowed @ inverse(self.spread)[:, None] / self.estimator.deviations[:, None]
        return np.linalg.svd(tamed(allowed.reshape(count, -1, size)), False)[2][:, : min(len(noise), pattern.free)]

    def split(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        cells = self.estimator.cells
        shift = (theta[:, None, cells.count :] @ self.basis).reshape(len(theta), cells.n, self.spread.shape[1])
        return theta[:, : cells.count], shift

    def K(self, structural: FloatArray) -> FloatArray:
        A, B = self.estimator.cells.matrices(structural)
        return inverse(B) @ A


def joint_likelihood(estimator: Estimator, forms: ReducedForms) -> JointLikelihood:
    assert forms.moments is not None and estimator.restrictions is not None
    spread = np.sqrt(forms.divisor) * inverse(cholesky(forms.moments))
    if forms.pattern is None:  # the cheapest ways to move each combination
        spread = np.linalg.qr(tamed(spread) @ estimator.restrictions.coefficient_map(forms))[0].mT @ spread
    offset = np.zeros((len(spread), estimator.cells.n, spread.shape[1]))
    if forms.pattern and forms.gap is not None:
        offset = forms.gap @ inverse(spread) / estimator.deviations[:, None]
    sizes, basis = estimator.constraints(forms).sizes(), np.eye(min(offset[0].size, _WHOLE), offset[0].size)[None]
    return JointLikelihood(estimator, estimator.problem(forms), sizes, forms, spread, basis, offset)


def joint_maximum(estimator: Estimator, form: ReducedForms, maxima: FloatArray) -> tuple[FloatArray, ReducedForms]:
    """θ and the reduced form there, sought from the two-stage `maxima` and other starts. θ is nan on failure."""
    problem, others = joint_likelihood(estimator, form), 6 if maxima.shape[1] < _LARGE else 2
    starts = np.vstack([maxima, starting_values(problem.second_stage, others, np.random.default_rng(0))])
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
    estimator: Estimator, forms: ReducedForms, solve: Callable[[ReducedForms], FloatArray], rough: bool
) -> tuple[FloatArray, ReducedForms]:
    """Where no restriction involves both: θ given the coefficients, and those by GLS given θ, in turn."""
    theta = solve(forms)
    if forms.pattern is None or forms.pattern.is_common or forms.gap is None or forms.moments is None:
        return theta, forms
    change, rows = np.zeros_like(forms.gap), np.arange(len(theta))
    for _ in range(_MOST_ALTERNATIONS):
        impact, moments = estimator.structures(theta[rows]).impact, forms.moments[rows]
        step = forms.pattern.projection(moments)((forms.gap + change)[rows, None], impact @ impact.mT)[:, 0]
        change[rows] -= step
        theta[rows] = solve(forms.take(rows).moved_by(change[rows]))
        white = inverse(impact) @ step
        gain = (white @ moments * white).sum(axis=(1, 2)) / forms.divisor
        if not len(rows := rows[gain > (_NEARLY_STILL if rough else _STILL)]):
            break
    theta[rows] = np.nan
    return theta, forms.moved_by(change)


@np.errstate(all="ignore")
def joint_loss(estimator: Estimator, forms: ReducedForms, moved: ReducedForms, theta: FloatArray) -> FloatArray:
    """The log-likelihood per observation that θ and the `moved` coefficients lose to `forms`."""
    sigma = moved.sigma / np.outer(estimator.deviations, estimator.deviations)
    lost = np.linalg.slogdet(moved.sigma)[1] - np.linalg.slogdet(forms.sigma)[1]
    return Likelihood(estimator.cells, sigma).loss(theta) + lost / 2


@np.errstate(all="ignore")
def _ascent(
    problem: JointLikelihood, starts: FloatArray, first_shift: FloatArray | None, effort: Effort
) -> tuple[Climb, FloatArray]:
    """θ and Δ from each start. At a maximum Δ is a sum of Σ̃ times the equations' derivatives by it.

    So a large Δ is sought among those, its last value and its last step, in rounds.
    """
    count, size = len(starts), problem.basis.shape[2]
    in_parts = size > _WHOLE or problem.forms.pattern is not None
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
        run = climb(part, np.hstack([theta, weights]), steps, rough=rough)
        going = (run.loss < found.loss[rows] - (_ROUGHLY_SETTLED if rough else _SETTLED)) & in_parts
        before[rows] = shift[rows]
        found.theta[rows], shift[rows] = part.split(run.theta)
        found.loss[rows], found.converged[rows] = run.loss, run.converged & ~going
        if not len(rows := rows[going]):
            break
    return found, shift
