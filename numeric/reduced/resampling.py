"""Artificial samples from a fitted reduced form."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..batches import FloatArray
from .dynamics import propagated
from .var import ReducedForm, lagged, level_slopes

RESAMPLING = ("residual", "wild", "block")
_GOLDEN = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class World:
    """The process that samples are drawn from, for data less a centre."""

    slopes: FloatArray
    first_rows: FloatArray
    drift: FloatArray
    residuals: FloatArray
    resampling: str
    block_length: int

    def samples(self, count: int, generator: Generator) -> FloatArray:
        inputs = draw_residuals(self.residuals, count, self.resampling, self.block_length, generator)
        inputs += self.drift[:, None]
        return simulate(self.slopes, self.first_rows, inputs)


def world_of(
    reduced: ReducedForm, centre: FloatArray, resampling: str, block_length: int, dynamic: FloatArray | None = None
) -> World:
    """The fitted process; or that with other `dynamic` coefficients, and its terms refitted to them."""
    series, slopes, drift = reduced.series, reduced.slopes, reduced.drift
    if dynamic is not None:
        slopes, terms = level_slopes(dynamic, reduced.beta), series.terms[reduced.lags :]
        lost = reduced.regressors[:, : reduced.dynamic] @ (reduced.coefficients[:, : reduced.dynamic] - dynamic).T
        unexplained = lost - terms @ np.linalg.lstsq(terms, lost, rcond=None)[0]
        drift = drift + lagged(series.values, reduced.lags) @ (reduced.slopes - slopes).T - unexplained
    # Scaled so that the world's covariance is Σ̂, whichever its divisor.
    residuals = (reduced.residuals - reduced.residuals.mean(axis=0)) * np.sqrt(reduced.nobs / reduced.divisor)
    shift = slopes @ np.tile(centre, reduced.lags) - centre
    return World(slopes, series.values[: reduced.lags] - centre, drift + shift, residuals, resampling, block_length)


def default_block_length(nobs: int) -> int:
    """Of order T^(1/4), as the theory asks: 19 for 200 observations."""
    return max(1, min(round(5 * nobs**0.25), nobs // 4))


def draw_residuals(residuals: FloatArray, count: int, how: str, block: int, generator: Generator) -> FloatArray:
    """(T, count, n) draws with mean zero, from centred residuals (T, n)."""
    T = len(residuals)
    if how == "residual":
        return residuals.take(generator.integers(T, size=(T, count)), axis=0)
    if how == "wild":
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
