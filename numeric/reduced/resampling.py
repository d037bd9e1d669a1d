"""Artificial samples from a fitted reduced form."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ..assumptions.instruments.covariances import weights_of
from ..batches import FloatArray, IntArray
from .dynamics import Recursion
from .var import ReducedForm

RESAMPLING = ("residual", "wild", "block")
UNWRAPPED = "unwrapped"  # blocks as applied work draws them with instruments: centred by position, with no signs
_GOLDEN = (1 + 5**0.5) / 2
_RIDGE = 1e-12  # keeps a correlation matrix positive definite through rounding


@dataclass(frozen=True)
class World:
    """The process that samples are drawn from, for data less a centre."""

    slopes: FloatArray
    first_rows: FloatArray
    drift: FloatArray
    residuals: FloatArray
    resampling: str
    block_length: int
    rows: list[slice]
    """Of the regimes, each of which is drawn from itself."""
    instruments: FloatArray | None = None
    """Less their means, with nan where they have no value. Each travels with its row."""

    def samples(self, count: int, generator: Generator) -> FloatArray:
        return self.draw(count, generator)[0]

    def draw(self, count: int, generator: Generator) -> tuple[FloatArray, FloatArray | None]:
        """The series (count, p + T, n), and any instruments (count, T, k)."""
        n, is_gaussian = self.residuals.shape[1], self.resampling == "gaussian"
        drawn, instruments = self.errors(count, generator), None
        if self.instruments is not None:
            instruments = self._gaussian_instruments(drawn, generator) if is_gaussian else drawn[..., n:]
            instruments = np.ascontiguousarray(instruments.swapaxes(0, 1))
        samples = np.empty((count, len(self.first_rows) + len(drawn), n))
        samples[:, : len(self.first_rows)] = self.first_rows
        np.add(drawn[..., :n].swapaxes(0, 1), self.drift, out=samples[:, len(self.first_rows) :])
        return self._recursion.filled(samples), instruments

    @cached_property
    def _recursion(self) -> Recursion:
        return Recursion.of(self.slopes)

    def errors(self, count: int, generator: Generator) -> FloatArray:
        """(T, count, ·): the residuals, and then any instruments that are resampled with them."""
        both, how = self.residuals, self.resampling
        if self.instruments is not None and how != "gaussian":
            both = np.hstack([both, self.instruments])
        blocks = (min(self.block_length, (own.stop - own.start + 1) // 2) for own in self.rows)
        parts = [draw_residuals(both[own], count, how, block, generator) for own, block in zip(self.rows, blocks)]
        return np.concatenate(parts) if parts[1:] else parts[0]

    def with_covariance(self, roots: FloatArray, gamma: FloatArray | None = None) -> "World":
        """With the residuals turned as little as gives each regime the covariance of its root; and with this Γ."""
        turned = []
        for rows, root in zip(self.rows, roots.reshape(-1, *roots.shape[-2:])):
            left, _, right = np.linalg.svd(np.linalg.solve(root, self.residuals[rows].T).T, full_matrices=False)
            turned.append(np.sqrt(len(left)) * left @ right @ root.T)
        residuals, instruments = np.concatenate(turned), self.instruments
        if gamma is not None and instruments is not None:
            instruments = instruments.copy()
            for column, wanted in zip(instruments.T, gamma.T):
                own = residuals[present := ~np.isnan(column)] - residuals[present].mean(axis=0)
                column[present] += own @ np.linalg.solve(own.T @ own, len(own) * wanted - own.T @ column[present])
        return replace(self, residuals=residuals, instruments=instruments)

    def _gaussian_instruments(self, drawn: FloatArray, generator: Generator) -> FloatArray:
        """Gaussian instruments z = b′u + noise, as (T, count, k), for the `drawn` residuals u.

        They have the real ones' dates, variances and covariances with the residuals, and their noise is as correlated.
        """
        assert self.instruments is not None
        present = ~np.isnan(self.instruments)
        covariances = np.empty((len(drawn), drawn.shape[2], drawn.shape[2]))
        for rows in self.rows:
            covariances[rows] = np.cov(self.residuals[rows].T, bias=True)
        gammas = weights_of(self.instruments).T @ self.residuals
        sigmas = [covariances[dates].mean(axis=0) for dates in present.T]
        slopes = np.array([np.linalg.solve(sigma, gamma) for sigma, gamma in zip(sigmas, gammas)])
        noise_variances = np.nanvar(self.instruments, axis=0) - (slopes * gammas).sum(axis=1)

        real_noise = np.where(present, self.instruments - self.residuals @ slopes.T, 0)
        real_noise /= np.linalg.norm(real_noise, axis=0)
        correlation_root = np.linalg.cholesky(real_noise.T @ real_noise + _RIDGE * np.eye(len(slopes)))
        noise = generator.standard_normal((*drawn.shape[:2], len(slopes))) @ correlation_root.T
        instruments = drawn @ slopes.T + np.sqrt(noise_variances.clip(0)) * noise
        return np.where(present[:, None], instruments, np.nan)


def world_of(
    reduced: ReducedForm, centre: FloatArray, resampling: str, block_length: int, dynamic: FloatArray | None = None
) -> World:
    """The fitted process; or that with other `dynamic` coefficients, and its terms refitted to them."""
    series, process = reduced.series, reduced if dynamic is None else reduced.with_coefficients(dynamic)
    slopes, drift = process.slopes, process.drift
    # Least squares leaves residuals too small by (T − k)/T, and each refit would shrink them by that again.
    rows, instruments = series.regime_rows(reduced.lags), series.instrument_columns(reduced.lags)
    centred = np.concatenate([reduced.residuals[own] - reduced.residuals[own].mean(axis=0) for own in rows])
    residuals = centred * np.sqrt(reduced.nobs / reduced.spare)
    instruments = None if instruments is None else instruments - np.nanmean(instruments, axis=0)
    shift = slopes @ np.tile(centre, reduced.lags) - centre
    first = series.values[: reduced.lags] - centre
    world = World(slopes, first, drift + shift, residuals, resampling, block_length, rows, instruments)
    # A regime's own mean is not zero, and taking it off must not change its covariance.
    return (
        world.with_covariance(reduced.roots_of_parts * np.sqrt(reduced.divisor / reduced.spare)) if rows[1:] else world
    )


def default_block_length(nobs: int) -> int:
    """Of order T^(1/4), as the theory asks: 19 for 200 observations."""
    return max(1, min(round(5 * nobs**0.25), nobs // 4))


def draw_residuals(residuals: FloatArray, count: int, how: str, block: int, generator: Generator) -> FloatArray:
    """(T, count, n) draws with mean zero, from centred residuals (T, n)."""
    T = len(residuals)
    if how == "residual":
        return _rows(residuals, generator.integers(T, size=(T, count)))
    if how == "wild":
        # Mammen's two points. Random signs would leave every u·u′ as it is, and the impact with no band.
        weights = np.where(generator.random((T, count, 1)) < _GOLDEN / 5**0.5, 1 - _GOLDEN, _GOLDEN)
        return weights * residuals[:, None]
    if how == "gaussian":
        root = np.linalg.cholesky(residuals.T @ residuals / T)
        return generator.standard_normal((T, count, len(root))) @ root.T
    if how == UNWRAPPED:
        rows = generator.integers(T - block + 1, size=(-(-T // block), count)).repeat(block, axis=0)[:T]
        windows, places = (
            np.lib.stride_tricks.sliding_window_view(residuals, T - block + 1, axis=0),
            np.arange(T) % block,
        )
        means = np.nansum(windows, axis=2) / (~np.isnan(windows)).sum(axis=2).clip(1)
        return (_rows(residuals, rows + places[:, None]).swapaxes(0, 1) - means[places]).swapaxes(0, 1)
    # Blocks wrap round the end, so that every row is as likely as any other. They keep the clusters of
    # volatility; random signs remove the chance autocorrelation that they would keep too.
    starts = generator.integers(T, size=(-(-T // block), count))
    rows = starts.repeat(block, axis=0)[:T] + np.arange(T)[:, None] % block
    return _rows(np.vstack([residuals, -residuals]), rows % T + T * generator.choice([1, 0], (T, count)))


def _rows(residuals: FloatArray, rows: IntArray) -> FloatArray:
    """(T, count, n), stored a sample at a time, as they will be used."""
    return residuals.take(rows.T, axis=0).swapaxes(0, 1)
