"""The maximum of the likelihood over θ and the lag coefficients together.

θ holds the free parameters of A and B, and Σ̃ is the residual covariance that it fits. A *loss* is the log-likelihood
per observation that is lost to the reduced form's maximum. A *run* is the optimiser's path from one start, and a
*rough* run stops at a low precision. Usually θ and the coefficients can be estimated one after the other. There are two
exceptions, each with its own method.

A restriction may involve both, as one on the long run does. The likelihood is then maximised by scoring, over θ and a
*shift* Δ: the coefficients' distance from their reduced-form estimates, in standard units.

Or the coefficients are estimated by GLS, because the equations have different regressors or the residual covariance
differs between volatility regimes. GLS should then weigh by the covariances that θ fits, and so it alternates with the
estimation of θ.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray
from ..reduced.parts import DRAW_TOLERANCE, ESTIMATE_TOLERANCE
from ..reduced.reduced_batch import ReducedBatch
from ..scoring import Runs, StepRule, minimise
from .joint_likelihood import JointLikelihood
from .scaled_model import ScaledModel

_LARGE = 100  # parameters, from which each further start takes seconds
_CONTENDING = 5e-3  # a rough run that ends no further above the best is followed to its end too
_SAME_MINIMUM = 1e-6  # a run that stalls no further below the best converged one hasn't found a better minimum
_SETTLED, _ROUGHLY_SETTLED = 1e-14, 2e-5  # a round that lowers the loss by less is the last
_MOST_ALTERNATIONS = 1000


class JointPoint(NamedTuple):
    """A batch of θ, each with the reduced form whose coefficients were estimated together with it."""

    theta: FloatArray
    """(batch, ·), rescaled; nan where no maximum was found."""
    forms: ReducedBatch
    """With the moved coefficients, and the covariances of the residuals that they leave."""


class _Effort(NamedTuple):
    """How hard a joint maximum is sought."""

    rounds: int
    """The most rounds, each of which has its own basis for the shift."""
    steps: int
    """The most steps of scoring in a round."""
    is_rough: bool


_FOR_A_TEST = _Effort(rounds=5, steps=15, is_rough=True)  # a run that still creeps is near enough to its end for this
_FOR_A_DRAW = _Effort(rounds=30, steps=60, is_rough=True)
_FOR_SCOUTING = _Effort(rounds=8, steps=30, is_rough=True)
_FOR_AN_ESTIMATE = _Effort(rounds=60, steps=150, is_rough=False)


def joint_maximum(scaled_model: ScaledModel, form: ReducedBatch, two_stage_maxima: FloatArray) -> JointPoint:
    """The joint maximum under restrictions that involve the lags, for a `form` that is a batch of one.

    Rough runs start from each θ of `two_stage_maxima`, the local maxima at the reduced form's own coefficients, and
    from a few seeded random ones. Those that end near the best are run to convergence. θ is nan if none converges, or
    if one that didn't reached a clearly lower loss.
    """
    problem = JointLikelihood.of(scaled_model, form)
    random_count = 6 if two_stage_maxima.shape[1] < _LARGE else 2
    random_starts = scaled_model.starts(problem.second_stage, random_count, np.random.default_rng(0))
    scouts, shifts = _minimise_jointly(
        problem, np.vstack([two_stage_maxima, random_starts]), first_shifts=None, effort=_FOR_SCOUTING
    )

    contenders = np.flatnonzero(scouts.loss <= scouts.loss.min() + _CONTENDING)
    # Runs whose losses agree to four decimals are taken to be at one maximum, and only one of them goes on.
    _, first_with_each_loss = np.unique(scouts.loss[contenders].round(4), return_index=True)
    contenders = contenders[first_with_each_loss]
    runs, shifts = _minimise_jointly(problem, scouts.theta[contenders], shifts[contenders], _FOR_AN_ESTIMATE)

    best = np.where(runs.converged, runs.loss, np.inf).argmin()
    theta = runs.theta[[best]]
    if not (runs.converged[best] and runs.loss[best] < runs.loss.min() + _SAME_MINIMUM):
        theta[:] = np.nan
    return JointPoint(theta, form.moved_by(problem.coefficient_change(shifts[[best]])))


def rough_joint_maxima(
    scaled_model: ScaledModel, forms: ReducedBatch, start: FloatArray, for_a_test: bool
) -> JointPoint:
    """Roughly the joint maximum of each reduced form under restrictions that involve the lags, from the one θ `start`.

    The `forms` are bootstrap draws or, `for_a_test`, the samples that are simulated for an LR test. Such a test needs
    only the loss. So its runs are cut short, and count even if they haven't converged. θ is nan where a run fails.
    """
    problem = JointLikelihood.of(scaled_model, forms)
    starts = np.tile(start, (len(forms.sigma), 1))
    runs, shifts = _minimise_jointly(
        problem, starts, first_shifts=None, effort=_FOR_A_TEST if for_a_test else _FOR_A_DRAW
    )
    is_usable = np.isfinite(runs.loss) if for_a_test else runs.converged
    runs.theta[~is_usable] = np.nan
    return JointPoint(runs.theta, forms.moved_by(problem.coefficient_change(shifts)))


@np.errstate(all="ignore")
def alternate_with_gls(
    scaled_model: ScaledModel,
    forms: ReducedBatch,
    solve: Callable[[ReducedBatch], FloatArray],
    is_iterative: bool,
    rough: bool,
) -> JointPoint:
    """The joint maximum of each reduced form, where no restriction involves the lags.

    The coefficients are fitted by GLS to the covariances that θ implies, and θ to the new residuals, in turn. `solve`
    gives the θ of a batch of reduced forms. If `solve` is a search (`is_iterative`), it is called only once, and each
    later round goes on by scoring from the last θ. Nothing moves if GLS would be least squares anyway.
    """
    theta = solve(forms)
    if not (forms.weighs_equations and scaled_model.is_likelihood):
        return JointPoint(theta, forms)

    tolerance = DRAW_TOLERANCE if rough else ESTIMATE_TOLERANCE
    total_change = np.zeros_like(forms.parts.crossed[:, 0])  # of the coefficients, as (batch, n, regressor)
    active = np.arange(len(theta))
    moved = forms  # holds only the active members
    for _ in range(_MOST_ALTERNATIONS):
        # Square roots of the covariances that θ fits, in the data's units.
        roots = scaled_model.deviations[:, None] * scaled_model.roots(theta[active])
        # One GLS step of the coefficients. `gain` is about twice the rise in the log-likelihood per observation.
        change, gain = moved.parts.step(roots @ roots.mT)
        total_change[active] += change
        moved = forms.take(active).moved_by(total_change[active])
        if is_iterative:
            runs = minimise(scaled_model.problem(moved), theta[active], StepRule(max_steps=60, cap=0.5, rough=rough))
            theta[active] = np.where(runs.converged[:, None], runs.theta, np.nan)
        else:
            theta[active] = solve(moved)

        still_gaining = np.flatnonzero(gain > tolerance)
        active = active[still_gaining]
        if not len(active):
            break
        moved = moved.take(still_gaining)
    theta[active] = np.nan  # any that are left have not converged
    return JointPoint(theta, forms.moved_by(total_change))


@np.errstate(all="ignore")
def joint_loss(scaled_model: ScaledModel, forms: ReducedBatch, point: JointPoint) -> FloatArray:
    """(batch,): the log-likelihood per observation by which a joint `point` falls short of the reduced `forms`.

    It is what θ loses at the moved coefficients, plus what those lose to the reduced form's own estimates. Times 2T, it
    is the LR statistic of the structural restrictions.
    """
    return scaled_model.unconstrained_problem(point.forms).loss(point.theta) + point.forms.loss - forms.loss


@np.errstate(all="ignore")
def _minimise_jointly(
    problem: JointLikelihood, starts: FloatArray, first_shifts: FloatArray | None, effort: _Effort
) -> tuple[Runs, FloatArray]:
    """Minimise the loss over θ and Δ together. Returns where each run ended, and its shift Δ (batch, n, ·).

    The runs begin at the θ in `starts`, and at `first_shifts` or else at Δ = 0. Δ may have too many entries to search
    at once. But under least squares the first-order condition is Σ̃⁻¹·Δ = λ₁·G₁ + … + λ_k·G_k, where G_i is the
    derivative of restriction i by Δ, and the λ_i are Lagrange multipliers. So the best Δ lies in the span of the k
    matrices Σ̃·G_i.

    Those matrices change with θ and Δ, and so the search goes in rounds. Each round first takes a basis for them, the
    present Δ and the Δ before, and then minimises within that basis. A run ends when a round no longer lowers its loss.
    A small Δ under least squares is searched whole, in a single round. `effort` limits the rounds and their steps.
    """
    batch = len(starts)
    cell_count = problem.basis.shape[2]
    needs_rounds = not (problem.spans_every_shift and problem.forms.is_least_squares)
    least_gain = _ROUGHLY_SETTLED if effort.is_rough else _SETTLED

    ends = Runs(starts.copy(), np.full(batch, np.inf), np.zeros(batch, dtype=bool))
    shifts, previous_shifts = np.zeros((2, batch, *problem.shift_shape))
    if first_shifts is not None:
        shifts[:] = first_shifts
    active = np.arange(batch)
    for _ in range(effort.rounds):
        subproblem = problem.take(active)
        theta = ends.theta[active]
        if needs_rounds:
            recent_shifts = np.stack([shifts[active], previous_shifts[active]], axis=1)
            subproblem = replace(subproblem, basis=subproblem.promising_basis(theta, recent_shifts))
        # The optimiser's argument is θ, followed by the coordinates of Δ in this round's basis.
        weights = (subproblem.basis @ shifts[active].reshape(len(active), cell_count, 1))[..., 0]
        runs = minimise(subproblem, np.hstack([theta, weights]), StepRule(effort.steps, rough=effort.is_rough))

        goes_on = (runs.loss < ends.loss[active] - least_gain) & needs_rounds
        previous_shifts[active] = shifts[active]
        ends.theta[active], shifts[active] = subproblem.split(runs.theta)
        ends.loss[active] = runs.loss
        ends.converged[active] = runs.converged & ~goes_on
        active = active[goes_on]
        if not len(active):
            break
    return ends, shifts
