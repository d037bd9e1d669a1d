"""Impulse responses, and the paths that a VAR makes of its inputs.

All run the recursion y(t) = A₁y(t−1) + … + A_p·y(t−p) + input(t), where the "slopes" [A₁ … A_p] are (..., n, n·p) and
the inputs are whatever else moves the variables: residuals, shocks times their impacts, or deterministic terms. A path
is stored so that the last p values are one contiguous block, which makes each step a single matrix product. Most
functions keep complex numbers, because derivatives are taken through them by a complex step.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..batches import FloatArray

_VALUES_PER_PRODUCT = 24  # in a `Recursion`: fewer would mean more calls, and more would mean more arithmetic


def impulse_responses(slopes: FloatArray, impact: FloatArray, horizon: int) -> FloatArray:
    """Return the responses Θ₀ … Θ_horizon to the shocks, as (..., horizon + 1, variable, shock).

    Θ₀ is the `impact` matrix P, (..., variable, shock), and Θ_h = A₁Θ_(h−1) + … + A_pΘ_(h−p) with zeros before Θ₀.
    These are the Θ_j of Lütkepohl (2005, equation 2.6).
    """
    n, state_size = slopes.shape[-2:]
    batch_shape = impact.shape[:-2]
    length = (horizon + 1) * n
    # The rows stack Θ_horizon … Θ₁, Θ₀, and then p blocks of zeros. They are filled from the bottom up: each block of n
    # rows is the slopes times the n·p rows below it.
    newest_first = np.zeros((*batch_shape, length + state_size, impact.shape[-1]), np.result_type(slopes, impact))
    newest_first[..., length - n : length, :] = impact
    for top in range(horizon * n, 0, -n):
        np.matmul(slopes, newest_first[..., top : top + state_size, :], out=newest_first[..., top - n : top, :])
    responses = newest_first[..., :length, :].reshape(*batch_shape, horizon + 1, n, -1)
    return responses[..., ::-1, :, :]


def paths_from_inputs(slopes: FloatArray, inputs: FloatArray, last: FloatArray | float = 0.0) -> FloatArray:
    """Run the VAR forward on the `inputs`, as forecasts do, and return the paths y(t).

    Inputs and paths are both (..., step, variable, count), for `count` paths at once. `last` (..., n·p, count) stacks
    the values before the first step, the newest first. By default they are zero.
    """
    n, state_size = slopes.shape[-2:]
    steps, _, count = inputs.shape[-3:]
    length = steps * n
    # The rows stack the values from the last step back to the first, then `last`, and are filled from the bottom up.
    newest_first = np.zeros((*inputs.shape[:-3], length + state_size, count), np.result_type(slopes, inputs))
    newest_first[..., length:, :] = last
    for step, top in enumerate(range(length, 0, -n)):
        state = newest_first[..., top : top + state_size, :]
        newest_first[..., top - n : top, :] = inputs[..., step, :, :] + slopes @ state
    return newest_first[..., :length, :].reshape(inputs.shape)[..., ::-1, :, :]


def path_from_first_rows(slopes: FloatArray, first_rows: FloatArray, inputs: FloatArray) -> FloatArray:
    """Return a whole path (..., p + T, n, count): the `first_rows`, and then the VAR run forward on the `inputs`.

    `first_rows` is (..., p, n, count), the oldest first, and `inputs` is (..., T, n, count). The leading axes of the
    three arguments are broadcast together. Historical decompositions rebuild the sample in this way. Unlike the other
    functions, it takes real numbers only.
    """
    T, n, count = inputs.shape[-3:]
    lags = first_rows.shape[-3]
    batch_shape = np.broadcast_shapes(slopes.shape[:-2], first_rows.shape[:-3], inputs.shape[:-3])
    path = np.empty((*batch_shape, lags + T, n, count))
    path[..., :lags, :, :] = first_rows
    path[..., lags:, :, :] = inputs
    if lags:
        by_lag = slopes.reshape(*slopes.shape[:-1], lags, n)
        oldest_lag_first = by_lag[..., ::-1, :].reshape(slopes.shape)  # [A_p … A₁], as the path runs forward in time
        stacked = path.reshape(*batch_shape, -1, count)  # a view
        for t in range(T):
            path[..., lags + t, :, :] += oldest_lag_first @ stacked[..., t * n : (t + lags) * n, :]
    return path


class Recursion(NamedTuple):
    """Several steps of one VAR as a single matrix product, which is quicker than as many small ones."""

    state_size: int
    """n·p, the number of past values that a step needs."""
    matrix: FloatArray
    """Maps a row of the last p values and the next few inputs, the oldest first, to the next few values."""

    @staticmethod
    def of(slopes: FloatArray) -> Recursion:
        """Build the matrix that takes several steps at once of a VAR with these `slopes` (n, n·p), to simulate fast.

        The next few values are linear in the last p values and the next few inputs. So each row of the matrix is the
        path that follows when one of those numbers is 1 and the others are 0.
        """
        n, state_size = slopes.shape
        lags = state_size // n
        stride = n * max(_VALUES_PER_PRODUCT // n, 1)  # the values that one product gives: whole periods of n
        # Each column of the identity starts one path. It is cut into periods of n: p first rows, and then the inputs.
        units = np.eye(state_size + stride).reshape(-1, n, state_size + stride)
        next_values = path_from_first_rows(slopes, units[:lags], units[lags:])[lags:]
        return Recursion(state_size, np.ascontiguousarray(next_values.reshape(stride, -1).T))

    def filled(self, samples: FloatArray) -> FloatArray:
        """Run the VAR through a batch of artificial `samples` (count, p + T, n), in place, and return them.

        Each comes in as its p first rows followed by its T inputs, and the inputs are overwritten by the values y(t).
        `matrix` maps the last p values and the next few inputs to the next few values, so one product takes several
        periods, which makes the bootstrap quicker.
        """
        state_size = self.state_size
        if not state_size:  # n·p is 0: with no lags, the values are the inputs
            return samples
        stride = self.matrix.shape[1]
        flat = samples.reshape(len(samples), -1)
        for first in range(state_size, flat.shape[1], stride):
            window = flat[:, first - state_size : first + stride]
            width = window.shape[1]  # the last window may be short
            window[:, state_size:] = window @ self.matrix[:width, : width - state_size]
        return samples
