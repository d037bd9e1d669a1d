"""The method of scoring, run from a batch of starting points at once.

The loss is minus a log-likelihood per observation, or half a squared distance. With g for its gradient and H for the
information matrix, scoring steps from θ to θ − H⁻¹g (Giannini 1991, sections 2 to 4, with a step length as in his
Appendix D). The *gain* of a step is g′H⁻¹g, about twice the loss that remains. The *length* of a step d is √(d′Hd), and
a step of length 1 changes the residual covariance Σ by about its own size. A *run* is the path from one starting point,
and the leading batch axis of each array has a place for each run.

Scoring converges only linearly when the model doesn't fit exactly, and H is singular at the best fit of a
just-identified model that has no solution. After some steps it therefore hands over to Newton's method, which has the
Hessian in place of H.

θ has q parameters, scaled to be of order one. There may be k constraints c(θ) = 0, with the Jacobian J (k, q). A
problem's `binding` is the rank of J, the number of independent constraints. They are kept by stepping along their
tangent space and then returning to them. A direction d is *admissible* if it lies in that space, Jd = 0, and *flat* if
the loss is constant along it, because some parameters are not identified. A *lap* is a fixed number of steps, after
which progress is checked.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol, Self

import numpy as np

from .batches import BoolArray, FloatArray, IntArray, cholesky, finite, solve, zero_nonfinite

RUNAWAY = 1e7  # a run is given up once a rescaled parameter is this large

_TOLERANCE = 1e-19  # a run has converged once its gain is below this
_ROUGH_TOLERANCE = 1e-5  # enough for a test statistic, though not for estimates
_ROUNDING = 1e-11  # below this gain the loss itself is too noisy to guide a line search
_NO_PROGRESS = 0.9  # a gain that is more than this share of the one before has stopped shrinking

_STEP_FRACTIONS = 0.4 ** np.arange(14)  # the line search tries these in turn
_LAST_SLACK = 1e-6  # the share of its slack that a run has left at its last step
_EARNED_SHARE = 0.2  # of its gain, which a step with slack must earn
_LAP = 8  # steps between two looks at the progress of competing runs
_LAPS_TO_CATCH_UP = 10  # a run is given up if so many more laps, at its last pace, would still leave it behind

_LEAST_DAMPING = 1e-14  # keeps a singular matrix invertible
_RIDGE_DAMPING = 1e-2  # so strong that it leaves only the moves across a ridge
_DIFFERENCE_FLOATS = 200_000  # the working memory of a Hessian by differences
_FAR = 30  # a rescaled parameter this large may be on its way through infinity
_AIMED_VIOLATION = 1e-13  # of a constraint, relative to the size of θ
_ACCEPTED_VIOLATION = 1e-10


class Problem(Protocol):
    """A loss to minimise for each member of a batch, subject to equations c(θ) = 0. Every `theta` is (batch, q)."""

    @property
    def binding(self) -> int:
        """The number of independent constraints c(θ) = 0, which is the rank of their Jacobian; 0 if there are none."""

    @property
    def flat(self) -> int:
        """In how many admissible directions the loss is constant, because some parameters are not identified.

        H is singular along them, so each step leaves them out.
        """

    @property
    def is_affine(self) -> bool:
        """Whether the constraints are linear in θ, so that one full Gauss–Newton step returns to them."""

    def take(self, rows: IntArray) -> Self:
        """The problem for these members of the batch. Data that the whole batch shares stay as they are.

        `minimise` uses it to go on with only those runs that have not ended.
        """

    def loss(self, theta: FloatArray) -> FloatArray:
        """The loss (batch,) to minimise. It is infinite where the model is undefined, as at a singular A or B."""

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The gradient (batch, q) of the loss, and the information matrix (batch, q, q)."""

    def hessian(self, theta: FloatArray) -> FloatArray | None:
        """The Hessian (batch, q, q) of the loss; or None, to have it found by differences."""

    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values (batch, k) of the constraints c(θ), which should be zero, and their Jacobian (batch, k, q)."""


class Runs(NamedTuple):
    """Where each run of a batch ended."""

    theta: FloatArray
    """(batch, q)."""
    loss: FloatArray
    """(batch,): infinite for a run that never reached a point that meets the constraints and has a finite loss."""
    converged: BoolArray
    """(batch,): whether the end is a local minimum."""


class StepRule(NamedTuple):
    """How `minimise` steps, and when it stops."""

    max_steps: int = 150
    cap: float | FloatArray = 1.0
    """The greatest length of a step in the metric of the information matrix, for all runs or for each."""
    scoring_steps: int = 10
    """How many steps of scoring come before Newton's."""
    rough: bool = False
    """Whether to go by scoring alone, and only until the loss has settled."""
    slack: float = 0.0
    """How far early steps may raise the loss; the last ones may not. Such steps cut the bends of a narrow ridge."""
    compete: bool = False
    """Whether only the best ends matter, so that a run which can't catch up with a finished one is given up."""


class ConstraintDirections(NamedTuple):
    """The directions along and across constraints whose derivatives are J (batch, k, q)."""

    tangent: FloatArray
    """(batch, q, q − binding): an orthonormal basis of the directions that keep the constraints to first order."""
    pseudo_inverse: FloatArray
    """(batch, q, k): J⁺. The shortest change of θ that moves the constraints by c is J⁺c."""


class _Step(NamedTuple):
    """A full step of scoring or of Newton's method, for each member of a batch."""

    change: FloatArray
    """(batch, q): what it adds to θ."""
    gain: FloatArray
    """(batch,): g′H⁻¹g, about twice the fall of the loss that it promises."""
    length: FloatArray
    """(batch,): in the metric of the information matrix."""


_USUAL_RULE = StepRule()


@np.errstate(all="ignore")
def minimise(problem: Problem, start: FloatArray, rule: StepRule = _USUAL_RULE) -> Runs:
    """Find a local minimum of the problem's loss from each row of `start` (batch, q).

    Each start is first moved onto the constraints. Every iteration then takes one step, capped and searched along its
    line, for all the runs that are still active. A run ends when it converges, can't move, or heads for infinity.
    """
    theta, loss = _onto_constraints(problem, start.copy(), attempts=40)
    if theta.shape[1] == problem.binding:  # the constraints leave nothing free
        return Runs(theta, loss, np.isfinite(loss))

    converged = np.zeros(len(theta), dtype=bool)
    previous_gain = np.full(len(theta), np.nan)
    caps = np.full(len(theta), rule.cap)
    loss_at_last_lap = loss.copy()
    active = np.flatnonzero(np.isfinite(loss))
    for iteration in range(rule.max_steps):
        if not len(active):
            break
        active_problem = problem.take(active)
        newton = iteration >= rule.scoring_steps and not rule.rough
        change, gain, length = _full_step(active_problem, theta[active], newton)
        is_last = _is_last_step(gain, previous_gain[active], iteration, rule)
        previous_gain[active] = gain

        allowed_share = np.minimum(1, caps[active] / length)
        ceilings = _loss_ceilings(loss[active], gain, allowed_share, iteration, rule)
        theta[active], loss[active], moved = _line_search(
            active_problem, theta[active], loss[active], change * allowed_share[:, None], ceilings, newton
        )
        still_gaining = active[~(gain < _ROUNDING)]  # a gain of nan counts too
        _cross_infinity(problem, theta, loss, still_gaining)

        is_bounded = np.abs(theta[active]).max(axis=1) < RUNAWAY
        stopped_by_rounding = ~moved & (gain < 1e2 * _ROUNDING)
        converged[active] = (is_last | stopped_by_rounding) & is_bounded
        active = active[moved & is_bounded & ~is_last]
        if rule.compete and (iteration + 1) % _LAP == 0:  # give up runs that can't catch the best finished one
            behind = loss[active] - loss[converged].min(initial=np.inf)
            pace = loss_at_last_lap[active] - loss[active]
            active = active[behind < _LAPS_TO_CATCH_UP * pace + _ROUNDING]
            loss_at_last_lap = loss.copy()
    return Runs(theta, loss, converged)


def constraint_directions(jacobian: FloatArray, binding: int) -> ConstraintDirections:
    """The tangent space and the pseudo-inverse of constraints with the derivatives `jacobian` (batch, k, q).

    Both come from the singular value decomposition J = U·S·V′. The rank is known to be `binding`, so no threshold is
    needed. With the subscript 1 for the first `binding` singular values and vectors, J⁺ = V₁·S₁⁻¹·U₁′. The other
    columns of V span the null space of J, which is the tangent space. Steps are taken within that space, and J⁺ leads
    back to the constraints.
    """
    left, singular_values, right = np.linalg.svd(zero_nonfinite(jacobian))
    pseudo_inverse = (right[:, :binding].mT / singular_values[:, None, :binding]) @ left[:, :, :binding].mT
    return ConstraintDirections(right[:, binding:].mT, pseudo_inverse)


def without_flat(information: FloatArray, tangent: FloatArray | None, flat: int) -> FloatArray:
    """A basis (..., q, ·) of the admissible directions, less the `flat` ones along which the fit stays as it is.

    The admissible directions are the columns of N = `tangent`, or of the identity if that is None. Let H be the
    `information`, and D the diagonal matrix that gives D·N′HN·D a unit diagonal. The flat directions are that matrix's
    eigenvectors for its `flat` smallest eigenvalues, which are zero but for rounding. With V for the other
    eigenvectors, the result is N·D·V. In this basis the information matrix can be inverted, for a step or for standard
    errors, although some parameters are not identified.
    """
    basis = np.eye(information.shape[-1]) if tangent is None else tangent
    restricted = zero_nonfinite(basis.mT @ information @ basis)
    diagonal = np.diagonal(restricted, axis1=-2, axis2=-1)
    floor = 1e-8 * diagonal.mean(axis=-1, keepdims=True)  # a parameter with no effect has a zero there
    units = (1 / np.sqrt(diagonal + floor))[..., None]  # the diagonal of D
    eigenvectors = np.linalg.eigh(zero_nonfinite(units * restricted * units.mT))[1]  # the smallest eigenvalue first
    return basis @ (units * eigenvectors[..., flat:])


def _is_last_step(gain: FloatArray, previous_gain: FloatArray, iteration: int, rule: StepRule) -> BoolArray:
    """Which runs will have converged after the step that they are about to take, whose gain is `gain`.

    That is so if the gain is below the tolerance. Once it is lost in rounding, it is also enough that the next gain
    would meet the tolerance at the present rate, or that a lap of Newton's steps has brought no progress.
    """
    rate = gain / previous_gain
    will_meet_tolerance = gain * rate < _TOLERANCE
    has_stalled = (rate > _NO_PROGRESS) & (iteration > rule.scoring_steps + _LAP)
    tolerance = _ROUGH_TOLERANCE if rule.rough else _TOLERANCE
    return ((gain < _ROUNDING) & (will_meet_tolerance | has_stalled)) | (gain < tolerance)


def _loss_ceilings(
    loss: FloatArray, gain: FloatArray, allowed_share: FloatArray, iteration: int, rule: StepRule
) -> FloatArray:
    """The losses (fraction, batch) that each fraction of a step must get under, for the line search to accept it.

    `allowed_share` is the share of the full step that is left once its length has been capped. For the fraction f of
    that capped step,

        ceiling = loss + slack − f·_EARNED_SHARE·gain·allowed_share.

    The *slack* is a rise of the loss that `rule` tolerates, so that early steps can cut the bends of a narrow ridge. It
    fades as the iterations run out. The last term is Armijo's condition of sufficient decrease, and applies only if the
    rule has a slack.
    """
    faded_slack = rule.slack * _LAST_SLACK ** ((iteration / rule.max_steps) ** 3)
    slack = np.where(gain < _ROUNDING, _ROUNDING, faded_slack)  # near the minimum, tolerate only rounding
    # As the slack fades, a step must earn some of its gain, or a run could swing across its minimum to the end.
    to_earn = _EARNED_SHARE * gain * allowed_share if rule.slack else 0
    return loss + slack - np.outer(_STEP_FRACTIONS, to_earn)


def _full_step(problem: Problem, theta: FloatArray, newton: bool, least_damping: float = _LEAST_DAMPING) -> _Step:
    """The step −H⁻¹g from each θ, where H is the Hessian if `newton` is set, and otherwise the information matrix.

    First g and H are reduced to N′g and N′HN, where the columns of N are the directions that keep the constraints and
    are not flat. Then they are rescaled so that the information matrix has a unit diagonal. The step solves (H + μI)·d
    = −g in those units, with a Levenberg–Marquardt damping μ of at least `least_damping`, and is mapped back to θ. It
    is returned with its gain and its length, before any cap or line search.
    """
    gradient, information = problem.derivatives(theta)
    hessian = problem.hessian(theta) if newton else None
    tangent = multipliers = None
    if problem.binding:  # there are constraints
        tangent, pseudo_inverse = constraint_directions(problem.equations(theta)[1], problem.binding)
        multipliers = gradient[:, None] @ pseudo_inverse  # Lagrange's λ′ = g′J⁺, which solves J′λ = g by least squares
    if newton and hessian is None:
        hessian = _hessian_by_differences(problem, theta, multipliers)
    if problem.flat:
        tangent = without_flat(information, tangent, problem.flat)
    if tangent is not None:
        gradient = (gradient[:, None] @ tangent)[:, 0]
        information = tangent.mT @ information @ tangent
        if hessian is not None:
            hessian = tangent.mT @ hessian @ tangent

    # Work in units that give the information matrix a unit diagonal, so that one damping suits all parameters.
    units = 1 / np.sqrt(np.diagonal(information, axis1=1, axis2=2) + 1e-300)
    unit_products = units[:, None] * units[:, :, None]
    scaled_gradient = (gradient * units)[..., None]
    # Damping in proportion to the gradient carries a step across the set where the matrix is singular.
    damping = 1e-3 * np.minimum(np.linalg.norm(scaled_gradient, axis=1), 1) ** 2 + least_damping
    if hessian is None:
        uphill = solve(_add_to_diagonal(information * unit_products, damping), scaled_gradient)
    else:
        uphill = _newton_solve(hessian * unit_products, damping, scaled_gradient)

    change = -uphill * units[..., None]  # undoes the rescaling
    length = np.sqrt(np.abs(change.mT @ information @ change))[:, 0, 0]
    gain = (scaled_gradient * uphill).sum(axis=(1, 2))
    if tangent is not None:
        change = tangent @ change  # from the columns of N back to θ
    return _Step(change[..., 0], gain, length)


def _add_to_diagonal(matrices: FloatArray, damping: FloatArray) -> FloatArray:
    """Add `damping` (batch, 1) to the diagonals of the matrices (batch, q, q) in place, to keep them invertible."""
    np.einsum("bii->bi", matrices)[:] += damping
    return matrices


def _newton_solve(hessian: FloatArray, damping: FloatArray, gradient: FloatArray) -> FloatArray:
    """Minus the damped Newton step: (|H| + damping·I)⁻¹g, for Hessians H (batch, q, q) and gradients g (batch, q, 1).

    |H| has the absolute values of H's eigenvalues, so that minus the result leads downhill near a saddle too.
    Eigenvectors are costly, and so are found only where the damped Hessian is not positive definite.
    """
    damped = _add_to_diagonal(hessian.copy(), damping)
    is_convex = finite(cholesky(damped)[:, -1:])  # a failed factor has nan in its last row
    solved = np.empty_like(gradient)
    solved[is_convex] = solve(damped[is_convex], gradient[is_convex])
    near_saddle = ~is_convex
    if near_saddle.any():
        curvatures, axes = np.linalg.eigh(zero_nonfinite(hessian[near_saddle]))
        along_axes = axes.mT @ gradient[near_saddle]
        # With H = V·diag(h)·V′, this is V·diag(1/(|h| + damping))·V′g.
        solved[near_saddle] = axes @ (along_axes / (np.abs(curvatures) + damping[near_saddle])[..., None])
    return solved


def _hessian_by_differences(problem: Problem, theta: FloatArray, multipliers: FloatArray | None) -> FloatArray:
    """The Hessian (batch, q, q) of the Lagrangian, by forward differences of its analytic gradient g − J′λ.

    J holds the derivatives of the constraints, and λ their `multipliers` (batch, 1, k), which are None if there are no
    constraints. Newton's method uses this for a problem that has no analytic Hessian.
    """
    batch, count = theta.shape
    widths = 1e-7 * (0.1 + np.abs(theta))
    # Each θ gives count + 1 points: one for each parameter moved, and then θ itself.
    points = (theta[:, None] + widths[:, None] * np.eye(count + 1, count)).reshape(-1, count)
    members = np.arange(batch).repeat(count + 1)

    gradients = np.empty_like(points)
    points_at_a_time = 1 + _DIFFERENCE_FLOATS // count**2
    for first in range(0, len(points), points_at_a_time):
        rows = slice(first, first + points_at_a_time)
        subproblem = problem.take(members[rows])
        gradients[rows] = subproblem.derivatives(points[rows])[0]
        if multipliers is not None:
            gradients[rows] -= (multipliers[members[rows]] @ subproblem.equations(points[rows])[1])[:, 0]

    by_member = gradients.reshape(batch, count + 1, count)
    # Row j is the change of the gradient when parameter j moves, divided by the width of that move.
    hessian = (by_member[:, :-1] - by_member[:, -1:]) / widths[..., None]
    return (hessian + hessian.mT) / 2


def _line_search(
    problem: Problem, theta: FloatArray, loss: FloatArray, step: FloatArray, ceilings: FloatArray, newton: bool
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Move each θ by the largest fraction of its `step` that brings the loss under that fraction's ceiling.

    `ceilings` is (fraction, batch). `theta` and `loss` are updated in place and returned, with which members moved.
    Each trial point is first brought back onto the constraints. `newton` says that the step is Newton's, and then a
    full step that fails gets one correction before it is shortened.
    """
    moved = np.zeros(len(theta), dtype=bool)
    waiting = np.flatnonzero(finite(step))
    for fraction, ceiling in zip(_STEP_FRACTIONS, ceilings):
        if not len(waiting):
            break
        trial, trial_loss = _onto_constraints(problem.take(waiting), theta[waiting] + step[waiting] * fraction)
        if newton and fraction == 1:
            # A straight step leaves a ridge that bends. A second one brings it back, further on.
            off_ridge = (trial_loss >= ceiling[waiting]) & np.isfinite(trial_loss)
            if off_ridge.any():
                subproblem = problem.take(waiting[off_ridge])
                way_back = _full_step(subproblem, trial[off_ridge], newton=True, least_damping=_RIDGE_DAMPING).change
                trial[off_ridge], trial_loss[off_ridge] = _onto_constraints(subproblem, trial[off_ridge] + way_back)
        accepted = trial_loss < ceiling[waiting]
        rows = waiting[accepted]
        theta[rows] = trial[accepted]
        loss[rows] = trial_loss[accepted]
        moved[rows] = True
        waiting = waiting[~accepted]
    return theta, loss, moved


def _cross_infinity(problem: Problem, theta: FloatArray, loss: FloatArray, rows: IntArray) -> None:
    """In these `rows` of `theta`, let very large parameters jump from +∞ to −∞ if that lowers the `loss`, in place.

    An equation is normalised by dividing it by one of its coefficients. If that coefficient passes through 0 on the way
    to the maximum, the others run off to infinity and come back with the opposite sign. No finite step can follow them,
    so the diverging parameters are negated here.
    """
    sizes = np.abs(theta[rows])
    largest = sizes.max(axis=1, keepdims=True)
    is_far = largest[:, 0] > _FAR
    if not is_far.any():
        return
    rows = rows[is_far]
    # A parameter counts as diverging above √largest/2, which lies between order one and the largest.
    is_diverging = sizes[is_far] > np.sqrt(largest[is_far]) / 2
    mirrored = np.where(is_diverging, -theta[rows], theta[rows])
    trial, trial_loss = _onto_constraints(problem.take(rows), mirrored)
    better = trial_loss < loss[rows]
    theta[rows[better]] = trial[better]
    loss[rows[better]] = trial_loss[better]


def _onto_constraints(problem: Problem, theta: FloatArray, attempts: int = 8) -> tuple[FloatArray, FloatArray]:
    """Move each θ onto the constraints c(θ) = 0 in place, by up to `attempts` Gauss–Newton steps −J⁺c.

    Returns θ and its loss, which is infinite for a θ that didn't get there.
    """
    if not problem.binding:  # there are no constraints
        return theta, problem.loss(theta)
    waiting = np.arange(len(theta))
    for _ in range(attempts):
        violations, jacobian = problem.take(waiting).equations(theta[waiting])
        allowed = _AIMED_VIOLATION * (1 + np.abs(theta[waiting]).max(axis=1))
        is_off = ~(np.abs(violations).max(axis=1) < allowed)  # nan counts as off
        waiting = waiting[is_off]
        if not len(waiting):
            break
        pseudo_inverse = constraint_directions(jacobian[is_off], problem.binding).pseudo_inverse
        correction = (pseudo_inverse @ violations[is_off][..., None])[..., 0]
        if not problem.is_affine:  # the linear approximation can be trusted only so far
            reach = 0.5 * (1 + np.linalg.norm(theta[waiting], axis=1))
            correction *= np.minimum(1, reach / np.linalg.norm(correction, axis=1))[:, None]
        theta[waiting] -= correction

    loss = problem.loss(theta)
    if len(waiting):
        violations = problem.take(waiting).equations(theta[waiting])[0]
        is_near = np.abs(violations).max(axis=1) < _ACCEPTED_VIOLATION
        loss[waiting[~is_near]] = np.inf
    return theta, loss
