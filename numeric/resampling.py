"""Artificial samples from a fitted reduced form."""

import numpy as np

from .batches import FloatArray
from .dynamics import propagated

SCHEMES = ("residual", "wild", "block")
_GOLDEN = (1 + 5**0.5) / 2


def default_block_length(nobs: int) -> int:
    """Of order T^(1/4), as the theory asks: 19 for 200 observations."""
    return max(1, min(round(5 * nobs**0.25), nobs // 4))


def draw_residuals(
    residuals: FloatArray, count: int, scheme: str, block: int, generator: np.random.Generator
) -> FloatArray:
    """(T, count, n) draws with mean zero, from centred residuals (T, n)."""
    T = len(residuals)
    if scheme == "residual":
        return residuals.take(generator.integers(T, size=(T, count)), axis=0)
    if scheme == "wild":
        # Mammen's two points. Random signs would leave every u·u′ as it is, and the impact with no band.
        weights = np.where(generator.random((T, count, 1)) < _GOLDEN / 5**0.5, 1 - _GOLDEN, _GOLDEN)
        return weights * residuals[:, None]
    starts = generator.integers(T - block + 1, size=(-(-T // block), count))
    offsets = np.arange(T) % block
    # Rows near the ends fall in fewer blocks, so each place in a block has its own mean.
    means = np.lib.stride_tricks.sliding_window_view(residuals, T - block + 1, axis=0).mean(axis=-1)
    return residuals.take(starts.repeat(block, axis=0)[:T] + offsets[:, None], axis=0) - means[offsets, None]


def simulate(slopes: FloatArray, first_rows: FloatArray, inputs: FloatArray) -> FloatArray:
    """y(t) = A₁y(t−1) + … + A_p·y(t−p) + inputs(t), as (count, p + T, n), from inputs (T, count, n)."""
    path = propagated(slopes, first_rows[:, :, None], inputs.transpose(0, 2, 1))
    return np.ascontiguousarray(path.reshape(-1, inputs.shape[1]).T).reshape(inputs.shape[1], -1, inputs.shape[2])
