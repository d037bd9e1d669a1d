"""Delta-method errors of responses and variance shares (Giannini 1991, section 5).

The derivatives follow the recursion of the responses themselves, a chunk of directions at a time. So
time is linear in the horizon, and neither the Kronecker products nor the whole Jacobian is formed.
"""

from collections.abc import Iterator

import numpy as np

from .batches import FloatArray
from .dynamics import impulse_responses
from .uncertainty import Directions, Uncertainty

_WORKING_FLOATS = 2_000_000


def response_changes(slopes: FloatArray, responses: FloatArray, directions: Directions) -> Iterator[FloatArray]:
    """dΘ_h = Σ A_l·dΘ_(h−l) + Σ dA_l·Θ_(h−l) for h = 0, 1, …, each as (variable, direction, shock)."""
    n, size = slopes.shape
    lags, count = size // n, len(directions.impact)
    change = directions.impact.transpose(1, 0, 2)
    recent = np.zeros((max(lags, 1), n, count * n))  # a ring: slot h mod p holds dΘ_h
    state = np.zeros((size + n, n))
    moved = None if directions.slopes is None else directions.slopes.transpose(1, 0, 2).reshape(n * count, size)
    by_lag = slopes.reshape(n, lags, n)
    for h, response in enumerate(responses):
        yield change
        recent[h % len(recent)] = change.reshape(n, -1)
        state[n:], state[:n] = state[:-n], response
        weights = by_lag[:, (h - np.arange(lags)) % len(recent)].reshape(n, size)
        change = (weights @ recent[:lags].reshape(size, count * n)).reshape(n, count, n)
        if moved is not None:
            change += (moved @ state[:size]).reshape(n, count, n)


def share_changes(responses: FloatArray, changes: Iterator[FloatArray]) -> Iterator[FloatArray]:
    """The derivatives of the variance shares, from those of the responses, in the same layout."""
    squares, square_changes = np.zeros_like(responses[0][:, None]), np.zeros(1)
    for response, change in zip(responses, changes):
        squares = squares + response[:, None] ** 2
        square_changes = square_changes + 2 * response[:, None] * change
        total = squares.sum(axis=-1, keepdims=True)
        yield (square_changes - squares / total * square_changes.sum(axis=-1, keepdims=True)) / total


def standard_errors(uncertainty: Uncertainty, horizon: int, kind: str) -> FloatArray:
    """(horizon + 1, variable, shock) for `kind` "irf", "cumulative" or "fevd" (steps 1 … horizon + 1)."""
    n = uncertainty.estimate.estimator.cells.n
    variances = np.zeros((horizon + 1, n, n))
    for changes in _chunks(uncertainty, horizon, kind):
        for variance, change in zip(variances, changes):
            variance += np.einsum("ikj,ikj->ij", change, change)
    return np.sqrt(variances)


def covariance(uncertainty: Uncertainty, horizon: int, kind: str, weights: FloatArray | None = None) -> FloatArray:
    """The joint covariance of all values in C order, or of the combinations `weights` (k, h, n, n)."""
    n = uncertainty.estimate.estimator.cells.n
    size = (horizon + 1) * n * n if weights is None else len(weights)
    total = np.zeros((size, size))
    for changes in _chunks(uncertainty, horizon, kind):
        if weights is None:
            rows = np.concatenate([change.transpose(0, 2, 1).reshape(n * n, -1) for change in changes])
        else:
            rows = np.asarray(sum(np.einsum("cij,ikj->ck", weights[:, h], d) for h, d in enumerate(changes)))
        total += rows @ rows.T
    return total


def _chunks(uncertainty: Uncertainty, horizon: int, kind: str) -> Iterator[Iterator[FloatArray]]:
    reduced, estimate = uncertainty.reduced, uncertainty.estimate
    assert reduced is not None
    impact = estimate.estimator.matrices(estimate.theta[None])[2][0]
    responses = impulse_responses(reduced.slopes, impact, horizon)
    for directions in uncertainty.chunks(max(1, _WORKING_FLOATS // (reduced.n**2 * (reduced.lags + 4)))):
        changes = response_changes(reduced.slopes, responses, directions)
        if kind == "fevd":
            yield share_changes(responses, changes)
        else:
            yield _running_sum(changes) if kind == "cumulative" else changes


def _running_sum(changes: Iterator[FloatArray]) -> Iterator[FloatArray]:
    total = np.zeros(1)
    for change in changes:
        total = total + change
        yield total
