"""External instruments in the reduced form: beside the series, in artificial samples, and as their covariances Γ.

An instrument z is not a regressor. It identifies a shock through Γ (n, k), the covariances of the n residuals u with
the k instruments. An instrument may have values for only part of the sample, with nan elsewhere, and each column of Γ
is taken over the dates that its instrument has. So Γ = U′W, where U (T, n) holds the residuals. For an instrument with
m dates, the column of the "weights" W is (z(t) − z̄)/m on those dates, and zero on the others. `InstrumentSeries` has
the instruments in all p + T rows of the data. `InstrumentColumns` has them in the T rows of the residuals, with which
they are resampled. `InstrumentMoments` has Γ for a batch of fits.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from ...batches import FloatArray
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.series import Series
from ...unshared import make_arrays_read_only
from ..external_interface import ExternalColumns, ExternalMoments, ExternalSeries

_RIDGE = 1e-12  # keeps a correlation matrix positive definite through rounding


@np.errstate(all="ignore")
def covariance_weights(instruments: FloatArray) -> FloatArray:
    """Return the weights W with Γ = U′W, for `instruments` (..., T, k) that are nan where they have no value.

    For an instrument z with m dates and the mean z̄, the column is (z(t) − z̄)/m on those dates, and zero elsewhere.
    """
    is_present = ~np.isnan(instruments)
    values = np.where(is_present, instruments, 0)
    counts = is_present.sum(axis=-2, keepdims=True)
    return (values - is_present * values.sum(axis=-2, keepdims=True) / counts) / counts


@dataclass(frozen=True)
class InstrumentMoments(ExternalMoments):
    """What instruments add to a batch of reduced forms."""

    @property
    def gamma(self) -> FloatArray:
        """Γ, the covariances of the residuals with the instruments, as (batch, n, k).

        Code that serves any kind of external series calls U′W the `products`. This is their name for instruments.
        """
        return self.products


@dataclass(frozen=True)
class InstrumentColumns(ExternalColumns):
    """The instruments beside the residuals, with nan where one has no value."""

    def weights(self) -> FloatArray:
        """Return the weights W with Γ = U′W: each instrument less its mean, divided by its count of dates.

        Code that serves any kind of external series forms U′W with these, for the real fit and for each refit.
        """
        return covariance_weights(self.values)

    def moments(self, products: FloatArray) -> InstrumentMoments:
        """Wrap the `products` Γ = U′W (batch, n, k) in the record in which a batch of reduced forms keeps them.

        A batch may hold the moments of several kinds of external series, and Γ is found among them by this type.
        """
        return InstrumentMoments(products)

    def centred(self) -> Self:
        """Return the instruments less their means over the dates that they have, as resampling needs them.

        A bootstrap may multiply each row of residuals and instruments by a random sign or weight. An instrument's mean
        would then turn into noise.
        """
        return replace(self, values=self.values - np.nanmean(self.values, axis=0))

    def with_moments(self, residuals: FloatArray, products: FloatArray) -> Self:
        """Return the instruments, adjusted to have the covariances Γ = `products` (n, k) with the `residuals`.

        A simulation can then draw from the Γ that a fitted structure implies. Take an instrument z on its m dates, its
        column γ of Γ, and the residuals U (m, n) centred on those dates. The change d with the least sum of squares
        such that U′(z + d) = m·γ is d = U(U′U)⁻¹(m·γ − U′z).
        """
        instruments = self.values.copy()
        for column, gamma in zip(instruments.T, products.T):
            dates = ~np.isnan(column)
            U = residuals[dates] - residuals[dates].mean(axis=0)
            shortfall = len(U) * gamma - U.T @ column[dates]
            column[dates] += U @ np.linalg.solve(U.T @ U, shortfall)  # `column` is a view into `instruments`
        return replace(self, values=instruments)

    def gaussian(
        self, residuals: FloatArray, part_rows: Sequence[slice], drawn_residuals: FloatArray, generator: Generator
    ) -> FloatArray:
        """Draw Gaussian instruments z = b′u + noise, as (T, count, k), for the `drawn_residuals` u (T, count, n).

        Gaussian samples have no real rows to resample, so their instruments are simulated too. Each simulated
        instrument has the real one's dates, variance, and covariances γ with the real `residuals`. First b = Σ⁻¹γ,
        where Σ is the mean residual covariance over that instrument's dates; `part_rows` are the runs of rows that
        share a covariance. Then normal noise of the variance var(z) − b′γ is added. Across instruments, it has the
        correlations of the real noise z − b′u.
        """
        is_present = ~np.isnan(self.values)
        nobs, count, n = drawn_residuals.shape
        k = self.values.shape[1]
        row_covariances = np.empty((nobs, n, n))
        for rows in part_rows:
            row_covariances[rows] = np.cov(residuals[rows].T, bias=True)
        gammas = self.weights().T @ residuals  # (k, n): γ′ of each instrument
        sigmas = [row_covariances[dates].mean(axis=0) for dates in is_present.T]
        # (k, n): b′ of each instrument.
        slopes = np.array([np.linalg.solve(sigma, gamma) for sigma, gamma in zip(sigmas, gammas)])
        noise_variances = np.nanvar(self.values, axis=0) - (slopes * gammas).sum(axis=1)

        real_noise = np.where(is_present, self.values - residuals @ slopes.T, 0)
        real_noise /= np.linalg.norm(real_noise, axis=0)  # so that its cross-products are correlations
        correlation_root = np.linalg.cholesky(real_noise.T @ real_noise + _RIDGE * np.eye(k))
        standard_noise = generator.standard_normal((nobs, count, k)) @ correlation_root.T
        instruments = drawn_residuals @ slopes.T + np.sqrt(noise_variances.clip(0)) * standard_noise
        return np.where(is_present[:, None], instruments, np.nan)


@dataclass(frozen=True)
class InstrumentSeries(ExternalSeries):
    """The instruments beside a VAR's series."""

    values: FloatArray
    """(p + T, instrument), with nan where one has no value."""
    by_regime: bool = False
    """Whether each volatility regime has its own covariances with the instruments."""

    def __post_init__(self) -> None:
        make_arrays_read_only(self)

    def columns(self, lags: int, part_rows: Sequence[slice]) -> InstrumentColumns:
        """Return the instruments beside the residuals of a VAR of this order.

        The first `lags` rows have no residual, and are dropped. With `by_regime`, each volatility regime has its own Γ,
        and so gets a copy of all the instruments that has no values outside its `part_rows`. The copies stand side by
        side, the first regime's first.
        """
        beside_residuals = self.values[lags:]
        if not self.by_regime:
            return InstrumentColumns(beside_residuals)
        copies = np.full((len(part_rows), *beside_residuals.shape), np.nan)
        for copy, rows in zip(copies, part_rows):
            copy[rows] = beside_residuals[rows]
        return InstrumentColumns(np.hstack(list(copies)))

    def with_columns(self, columns: FloatArray) -> Self:
        """Return the series with an artificial sample's instruments, `columns` (T, k), in its last T rows.

        That sample can then be estimated as the real one was. If each volatility regime has its own copy of an
        instrument, with nan outside that regime, the copies are merged into one column again.
        """
        copies = columns.reshape(len(columns), -1, self.values.shape[1])
        merged = np.fmax.reduce(copies, axis=1)  # at each date, all copies but one are nan, which fmax passes over
        return replace(self, values=np.vstack([self.values[: -len(merged)], merged]))


def instruments_of(series: Series) -> InstrumentSeries | None:
    """Return the instruments that stand beside these series, or None if there are none.

    `externals` holds a model's data that are not regressors, of any kind, so the instruments are found by their type.
    """
    for external in series.externals:
        if isinstance(external, InstrumentSeries):
            return external
    return None


def instrument_columns(series: Series, lags: int) -> FloatArray | None:
    """Return the instruments in the residuals' rows, as (T, k); None if there are none.

    There is a column for each of Γ's. So if volatility regimes have their own Γ, each instrument has one for each
    regime.
    """
    instruments = instruments_of(series)
    if instruments is None:
        return None
    return instruments.columns(lags, series.part_rows(lags)).values


def gamma_of(batch: ReducedBatch) -> FloatArray | None:
    """Return Γ of each reduced form, as (batch, n, k), or None if there are no instruments.

    `externals` holds the residuals' moments with each kind of external series, so Γ is found by its record's type.
    """
    for moments in batch.externals:
        if isinstance(moments, InstrumentMoments):
            return moments.gamma
    return None
