"""Artificial samples from a fitted reduced form."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ..batches import FloatArray
from .dynamics import propagated
from .var import ReducedForm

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

    def with_covariance(self, impact: FloatArray) -> "World":
        """With the residuals turned as little as gives them the covariance PP′."""
        left, _, right = np.linalg.svd(np.linalg.solve(impact, self.residuals.T).T, full_matrices=False)
        return replace(self, residuals=np.sqrt(len(left)) * left @ right @ impact.T)


def world_of(
    reduced: ReducedForm, centre: FloatArray, resampling: str, block_length: int, dynamic: FloatArray | None = None
) -> World:
    """The fitted process; or that with other `dynamic` coefficients, and its terms refitted to them."""
    series, process = reduced.series, reduced if dynamic is None else reduced.with_coefficients(dynamic)
    slopes, drift = process.slopes, process.drift
    # Least squares leaves residuals too small by (T − k)/T, and each refit would shrink them by that again.
    residuals = (reduced.residuals - reduced.residuals.mean(axis=0)) * np.sqrt(reduced.nobs / reduced.spare)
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
    if how == "gaussian":
        root = np.linalg.cholesky(residuals.T @ residuals / T)
        return generator.standard_normal((T, count, len(root))) @ root.T
    # Blocks wrap round the end, so that every row is as likely as any other. They keep the clusters of
    # volatility; random signs remove the chance autocorrelation that they would keep too.
    starts = generator.integers(T, size=(-(-T // block), count))
    rows = starts.repeat(block, axis=0)[:T] + np.arange(T)[:, None] % block
    return residuals.take(rows, axis=0, mode="wrap") * generator.choice([-1.0, 1.0], (T, count, 1))


def simulate(slopes: FloatArray, first_rows: FloatArray, inputs: FloatArray) -> FloatArray:
    """y(t) = A₁y(t−1) + … + A_p·y(t−p) + inputs(t), as (count, p + T, n), from inputs (T, count, n)."""
    path = propagated(slopes, first_rows[:, :, None], inputs.transpose(0, 2, 1))
    return np.ascontiguousarray(path.reshape(-1, inputs.shape[1]).T).reshape(inputs.shape[1], -1, inputs.shape[2])
