"""The method of scoring on a batch of starting points, with a step cap and a line search.

Scoring converges only linearly when the model doesn't fit exactly, and its matrix is singular at the
best fit of a just-identified model that has no solution. After some steps it therefore hands over to
Newton's method. Constraints are kept by stepping along their tangent and returning to them.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol, Self

import numpy as np

from .batches import BoolArray, FloatArray, IntArray, cholesky, finite, solve, tamed

TOLERANCE = 1e-19  # on g′H⁻¹g, about twice the loss that remains
_SETTLED = 1e-5  # enough for a test statistic, though not for estimates
ROUNDING = 1e-11  # below this the loss itself is too noisy to guide a line search
RUNAWAY = 1e7
_LAST_SLACK, _EARNED = 1e-6, 0.2
_LENGTHS = 0.4 ** np.arange(14)  # of a step, that are tried in turn
_LAP, _LAPS = 8, 10  # a run is given up if ten more laps of eight steps, at its last pace, would leave it behind
_ACROSS = 1e-2  # a damping that leaves only the moves across a ridge
_WORKING_FLOATS = 200_000
_FAR = 30  # a rescaled parameter this large may be on its way through infinity
_ON_CONSTRAINTS, _NEAR_CONSTRAINTS = 1e-13, 1e-10  # violations that are aimed at, and that are accepted


class Problem(Protocol):
    """A loss to minimise over a batch, subject to `binding` independent equations; constant in `flat` directions."""

    @property
    def binding(self) -> int: ...
    @property
    def flat(self) -> int: ...
    @property
    def is_affine(self) -> bool: ...
    def take(self, rows: IntArray) -> Self: ...
    def loss(self, theta: FloatArray) -> FloatArray: ...
    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]: ...
    def hessian(self, theta: FloatArray) -> FloatArray | None: ...
    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]: ...


class Climb(NamedTuple):
    """Where each member of the batch ended."""

    theta: FloatArray
    loss: FloatArray
    converged: BoolArray


class Steps(NamedTuple):
    """How a climb goes."""

    most: int = 150
    cap: float | FloatArray = 1.0
    """In the metric of the information matrix, where 1 changes Σ by about its own size."""
    scoring: int = 10
    """How many come before Newton's."""
    rough: bool = False
    """Whether to go by scoring alone, and only until the loss has settled."""
    slack: float = 0.0
    """How far early steps may raise the loss; the last have none. Such steps cut the bends of a narrow ridge."""
    compete: bool = False
    """Whether only the highest ends matter, so that a run which can't catch up with a finished one is given up."""


USUAL = Steps()


@np.errstate(all="ignore")
def climb(problem: Problem, start: FloatArray, steps: Steps = USUAL) -> Climb:
    """Maximise the likelihood from each row of `start`."""
    theta, loss = _admissible(problem, start.copy(), attempts=40)
    converged, previous = np.zeros(len(theta), dtype=bool), np.full(len(theta), np.nan)
    active, checked, caps = np.flatnonzero(np.isfinite(loss)), loss.copy(), np.full(len(theta), steps.cap)
    if theta.shape[1] == problem.binding:
        return Climb(theta, loss, np.isfinite(loss))
    for iteration in range(steps.most):
        if not len(active):
            break
        part, newton = problem.take(active), iteration >= steps.scoring and not steps.rough
        step, gain, length = _direction(part, theta[active], newton)
        close, rate = gain < ROUNDING, gain / previous[active]
        # At the last step's rate, the one that is about to be taken meets the tolerance; or there is no progress.
        done = close & ((gain * rate < TOLERANCE) | ((rate > 0.9) & (iteration > steps.scoring + _LAP)))
        done |= gain < (_SETTLED if steps.rough else TOLERANCE)
        previous[active] = gain
        share = np.minimum(1, caps[active] / length)
        slack = np.where(close, ROUNDING, steps.slack * _LAST_SLACK ** ((iteration / steps.most) ** 3))
        # As the slack fades, a step must earn some of its promise, or a run could swing across its peak to the end.
        bars = loss[active] + slack - np.outer(_LENGTHS, _EARNED * gain * share if steps.slack else 0)
        theta[active], loss[active], moved = _line_search(
            part, theta[active], loss[active], step * share[:, None], bars, newton
        )
        _cross_infinity(problem, theta, loss, active[~close])
        tame = np.abs(theta[active]).max(axis=1) < RUNAWAY
        converged[active] = (done | (~moved & (gain < 1e2 * ROUNDING))) & tame
        active = active[moved & tame & ~done]
        if steps.compete and not (iteration + 1) % _LAP:
            behind = loss[active] - loss[converged].min(initial=np.inf)
            active, checked = active[behind < _LAPS * (checked[active] - loss[active]) + ROUNDING], loss.copy()
    return Climb(theta, loss, converged)


def split_directions(slopes: FloatArray, binding: int) -> tuple[FloatArray, FloatArray]:
    """For constraints with these derivatives: a basis of their tangent space, and their pseudo-inverse."""
    left, values, right = np.linalg.svd(tamed(slopes))
    pseudo_inverse = (right[:, :binding].mT / values[:, None, :binding]) @ left[:, :, :binding].mT
    return right[:, binding:].mT, pseudo_inverse


def without_flat(information: FloatArray, tangent: FloatArray | None, flat: int) -> FloatArray:
    """A basis of the tangent space, or of all directions, less the `flat` along which Σ stays as it is."""
    basis = np.eye(information.shape[-1]) if tangent is None else tangent
    inner = tamed(basis.mT @ information @ basis)
    sizes = np.diagonal(inner, axis1=-2, axis2=-1)
    units = (1 / np.sqrt(sizes + 1e-8 * sizes.mean(axis=-1, keepdims=True)))[..., None]
    return basis @ (units * np.linalg.eigh(tamed(units * inner * units.mT))[1][..., flat:])


def _direction(
    problem: Problem, theta: FloatArray, newton: bool, least: float = 1e-14
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The step, the gain g′H⁻¹g that it promises, and its length."""
    gradient, information = problem.derivatives(theta)
    hessian = problem.hessian(theta) if newton else None
    tangent = multipliers = None
    if problem.binding:
        tangent, pseudo_inverse = split_directions(problem.equations(theta)[1], problem.binding)
        multipliers = gradient[:, None] @ pseudo_inverse
    if newton and hessian is None:
        hessian = _differenced_hessian(problem, theta, multipliers)
    if problem.flat:
        tangent = without_flat(information, tangent, problem.flat)
    if tangent is not None:
        gradient = (gradient[:, None] @ tangent)[:, 0]
        information = tangent.mT @ information @ tangent
        hessian = None if hessian is None else tangent.mT @ hessian @ tangent
    units = 1 / np.sqrt(np.diagonal(information, axis1=1, axis2=2) + 1e-300)
    square = units[:, None] * units[:, :, None]
    scaled = (gradient * units)[..., None]
    # Damping in proportion to the gradient carries a step across the set where the matrix is singular.
    damping = 1e-3 * np.minimum(np.linalg.norm(scaled, axis=1), 1) ** 2 + least
    if hessian is None:
        move = solve(_damped(information * square, damping), scaled)
    else:
        move = _newton_step(hessian * square, damping, scaled)
    step = -move * units[..., None]
    length = np.sqrt(np.abs(step.mT @ information @ step))[:, 0, 0]
    return (step if tangent is None else tangent @ step)[..., 0], (scaled * move).sum(axis=(1, 2)), length


def _damped(matrices: FloatArray, damping: FloatArray) -> FloatArray:
    """It works in place."""
    np.einsum("bii->bi", matrices)[:] += damping
    return matrices


def _newton_step(hessian: FloatArray, damping: FloatArray, gradient: FloatArray) -> FloatArray:
    """Near a saddle the curvatures' signs are dropped, which takes their costly eigenvectors."""
    damped = _damped(hessian.copy(), damping)
    is_convex, move = finite(cholesky(damped)[:, -1:]), np.empty_like(gradient)
    move[is_convex] = solve(damped[is_convex], gradient[is_convex])
    if (rest := ~is_convex).any():
        values, vectors = np.linalg.eigh(tamed(hessian[rest]))
        move[rest] = vectors @ ((vectors.mT @ gradient[rest]) / (np.abs(values) + damping[rest])[..., None])
    return move


def _differenced_hessian(problem: Problem, theta: FloatArray, multipliers: FloatArray | None) -> FloatArray:
    """Forward differences of the analytic gradient of the Lagrangian."""

    batch, count = theta.shape
    widths = 1e-7 * (0.1 + np.abs(theta))
    points = (theta[:, None] + widths[:, None] * np.eye(count + 1, count)).reshape(-1, count)
    gradients, owners, size = np.empty_like(points), np.arange(batch).repeat(count + 1), 1 + _WORKING_FLOATS // count**2
    for first in range(0, len(points), size):
        rows = slice(first, first + size)
        part = problem.take(owners[rows])
        gradients[rows] = part.derivatives(points[rows])[0]
        if multipliers is not None:
            gradients[rows] -= (multipliers[owners[rows]] @ part.equations(points[rows])[1])[:, 0]
    stacked = gradients.reshape(batch, count + 1, count)
    hessian = (stacked[:, :-1] - stacked[:, -1:]) / widths[..., None]
    return (hessian + hessian.mT) / 2


def _line_search(
    problem: Problem, theta: FloatArray, loss: FloatArray, step: FloatArray, bars: FloatArray, newton: bool
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """`bars` (length, batch) are the losses to get under."""
    moved = np.zeros(len(theta), dtype=bool)
    waiting = np.flatnonzero(finite(step))
    for length, bar in zip(_LENGTHS, bars):
        if not len(waiting):
            break
        trial, value = _admissible(problem.take(waiting), theta[waiting] + step[waiting] * length)
        if newton and length == 1 and (off := (value >= bar[waiting]) & np.isfinite(value)).any():
            # A straight step leaves a ridge that bends. A second one brings it back, further on.
            part = problem.take(waiting[off])
            trial[off], value[off] = _admissible(part, trial[off] + _direction(part, trial[off], True, _ACROSS)[0])
        better = value < bar[waiting]
        rows = waiting[better]
        theta[rows], loss[rows], moved[rows] = trial[better], value[better], True
        waiting = waiting[~better]
    return theta, loss, moved


def _cross_infinity(problem: Problem, theta: FloatArray, loss: FloatArray, rows: IntArray) -> None:
    """Jump from +∞ to −∞ where that helps.

    Normalising a coefficient to 1 puts at infinity the equations in which it is 0, and the way to the
    maximum may lead through them.
    """
    sizes = np.abs(theta[rows])
    largest = sizes.max(axis=1, keepdims=True)
    far = largest[:, 0] > _FAR
    if far.any():
        rows = rows[far]
        mirrored = np.where(sizes[far] > np.sqrt(largest[far]) / 2, -theta[rows], theta[rows])
        trial, value = _admissible(problem.take(rows), mirrored)
        better = value < loss[rows]
        theta[rows[better]], loss[rows[better]] = trial[better], value[better]


def _admissible(problem: Problem, theta: FloatArray, attempts: int = 8) -> tuple[FloatArray, FloatArray]:
    """θ moved onto the constraints by Gauss–Newton steps, and its loss: infinite if it didn't get there."""
    if not problem.binding:
        return theta, problem.loss(theta)
    waiting = np.arange(len(theta))
    for _ in range(attempts):
        values, slopes = problem.take(waiting).equations(theta[waiting])
        off = ~(np.abs(values).max(axis=1) < _ON_CONSTRAINTS * (1 + np.abs(theta[waiting]).max(axis=1)))
        waiting = waiting[off]
        if not len(waiting):
            break
        correction = (split_directions(slopes[off], problem.binding)[1] @ values[off][..., None])[..., 0]
        if not problem.is_affine:
            reach = 0.5 * (1 + np.linalg.norm(theta[waiting], axis=1))
            correction *= np.minimum(1, reach / np.linalg.norm(correction, axis=1))[:, None]
        theta[waiting] -= correction
    loss = problem.loss(theta)
    if len(waiting):
        values = problem.take(waiting).equations(theta[waiting])[0]
        loss[waiting[~(np.abs(values).max(axis=1) < _NEAR_CONSTRAINTS)]] = np.inf
    return theta, loss


minimise = climb
Runs = Climb
StepRule = Steps
