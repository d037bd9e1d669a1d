"""Impulse responses, and the paths that a VAR makes of its inputs."""

from typing import NamedTuple

import numpy as np

from ..batches import FloatArray

_STRIDE = 24  # values that one product makes


def impulse_responses(slopes: FloatArray, impact: FloatArray, horizon: int) -> FloatArray:
    """Θ_h = A₁Θ_(h−1) + … + A_pΘ_(h−p) from Θ₀ = P, as (..., horizon + 1, variable, shock)."""
    n, size = slopes.shape[-2:]
    # Stored newest first, so that the last p responses are one contiguous block.
    history = np.zeros((*impact.shape[:-2], (horizon + 1) * n + size, impact.shape[-1]), np.result_type(slopes, impact))
    history[..., horizon * n : (horizon + 1) * n, :] = impact
    for top in range(horizon * n, 0, -n):
        np.matmul(slopes, history[..., top : top + size, :], out=history[..., top - n : top, :])
    responses = history[..., : (horizon + 1) * n, :].reshape(*impact.shape[:-2], horizon + 1, n, -1)
    return responses[..., ::-1, :, :]


def driven(slopes: FloatArray, inputs: FloatArray, last: FloatArray | float = 0.0) -> FloatArray:
    """The paths (..., step, variable, count) that such inputs lead to, after y(t−1) … y(t−p) in the column `last`."""
    (n, size), (steps, _, count) = slopes.shape[-2:], inputs.shape[-3:]
    history = np.zeros((*inputs.shape[:-3], steps * n + size, count), np.result_type(slopes, inputs))
    history[..., steps * n :, :] = last
    for step, top in enumerate(range(steps * n, 0, -n)):
        history[..., top - n : top, :] = inputs[..., step, :, :] + slopes @ history[..., top : top + size, :]
    return history[..., : steps * n, :].reshape(inputs.shape)[..., ::-1, :, :]


class Recursion(NamedTuple):
    """Several steps of one VAR as a single product, which is quicker than as many small ones."""

    state: int
    """n·p."""
    matrix: FloatArray
    """From the last p rows and the next inputs, oldest first, to the next rows."""

    @staticmethod
    def of(slopes: FloatArray) -> "Recursion":
        n, size = slopes.shape
        width = n * max(_STRIDE // n, 1)
        units = np.eye(size + width).reshape(-1, n, size + width)
        path = propagated(slopes, units[: size // n], units[size // n :])
        return Recursion(size, np.ascontiguousarray(path[size // n :].reshape(width, -1).T))

    def filled(self, samples: FloatArray) -> FloatArray:
        """`samples` (count, p + T, n) hold the first rows and then the inputs, which become the path in place."""
        flat, state, stride = samples.reshape(len(samples), -1), self.state, self.matrix.shape[1]
        for first in range(state, flat.shape[1] if state else 0, stride):
            window = flat[:, first - state : first + stride]
            window[:, state:] = window @ self.matrix[: window.shape[1], : window.shape[1] - state]
        return samples


def propagated(slopes: FloatArray, first_rows: FloatArray, inputs: FloatArray) -> FloatArray:
    """y(t) = A₁y(t−1) + … + A_p·y(t−p) + inputs(t), for inputs (T, n, count) and first rows (p, n, count)."""
    (T, n, count), lags = inputs.shape, len(first_rows)
    path = np.empty((lags + T, n, count))
    path[:lags], path[lags:] = first_rows, inputs
    if lags:
        oldest_first, flat = slopes.reshape(n, lags, n)[:, ::-1].reshape(n, -1), path.reshape(-1, count)
        for t in range(T):
            path[lags + t] += oldest_first @ flat[t * n : (t + lags) * n]
    return path
