"""Delta-method errors of responses and variance shares (Giannini 1991, section 5).

The derivatives follow the recursion of the responses themselves, a chunk of directions at a time. So
time is linear in the horizon, and neither the Kronecker products nor the whole Jacobian is formed.
"""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from ..batches import FloatArray
from ..reduced.dynamics import impulse_responses
from .uncertainty import Uncertainty

_WORKING_FLOATS = 2_000_000


def response_changes(
    slopes: FloatArray, responses: FloatArray, by_impact: FloatArray, by_slopes: FloatArray | None
) -> Iterator[FloatArray]:
    """dΘ_h = Σ A_l·dΘ_(h−l) + Σ dA_l·Θ_(h−l) for h = 0, 1, …, each as (variable, direction, shock)."""
    n, size = slopes.shape
    lags, count = size // n, len(by_impact)
    change = by_impact.transpose(1, 0, 2)
    recent = np.zeros((max(lags, 1), n, count * n))  # a ring: slot h mod p holds dΘ_h
    state = np.zeros((size + n, n))
    moved = None if by_slopes is None else by_slopes.transpose(1, 0, 2).reshape(n * count, size)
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
    variances = np.zeros((horizon + 1, *uncertainty.scheme.solution.impact.shape))
    for changes in _chunks(uncertainty, horizon, kind):
        for variance, change in zip(variances, changes):
            variance += np.einsum("ikj,ikj->ij", change, change)
    return np.sqrt(variances)


def covariance(uncertainty: Uncertainty, horizon: int, kind: str, weights: FloatArray | None = None) -> FloatArray:
    """The joint covariance of all values in C order, or of the combinations `weights` (k, h, n, n)."""
    n = len(uncertainty.scheme.solution.impact)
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
    reduced = uncertainty.reduced
    assert reduced is not None
    responses = impulse_responses(reduced.slopes, uncertainty.scheme.solution.impact, horizon)
    for own, lags in uncertainty.directions(max(1, _WORKING_FLOATS // (reduced.n**2 * (reduced.lags + 4)))):
        changes = response_changes(reduced.slopes, responses, own.impact, None if lags is None else lags.slopes)
        if kind == "fevd":
            yield share_changes(responses, changes)
        else:
            yield accumulate(changes) if kind == "cumulative" else changes
