"""External series: data that an assumption observes beside the VAR's variables, and that are not regressors.

An instrument is the example. What such data tell about the shocks lies in their moments with the residuals, U′W, where
U (T, n) holds the residuals and the weights W (T, k) are made of the external data. For instruments, W is each less its
mean, over its number of dates, so that U′W holds their covariances with the residuals. A bootstrap must therefore draw
them together with the residuals, and each refitted sample needs its own U′W. A kind of assumption that has external
data subclasses the three records here:

- `ExternalSeries` stands in `Series.externals`, with a row for each row of the data.
- `ExternalColumns` stands beside the residuals, of the real sample or of artificial ones (`Samples.externals`).
- `ExternalMoments` is what they add to a batch of reduced forms (`ReducedBatch.externals`).

Those three tuples have the same order.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from numpy.random import Generator

from ..batches import FloatArray, IntArray


@dataclass(frozen=True)
class ExternalMoments:
    """The moments of some external columns with the residuals, in each of a batch of reduced forms."""

    products: FloatArray
    """U′W, as (batch, n, k). It is linear in the residuals: if each u becomes L·u, it becomes L·U′W."""

    def take(self, rows: IntArray) -> Self:
        """Return the moments U′W (`products`) of these `rows` of the batch, when its reduced forms are cut to those."""
        return replace(self, products=self.products[rows])


@dataclass(frozen=True)
class ExternalColumns(ABC):
    """External data with a row for each residual. A row travels with its residual when those are resampled."""

    values: FloatArray
    """(T, k) beside one sample's residuals, or (batch, T, k) in artificial samples."""

    @abstractmethod
    def weights(self) -> FloatArray:
        """Return the weights W of the moments U′W, in the shape of `values`."""

    @abstractmethod
    def moments(self, products: FloatArray) -> ExternalMoments:
        """Wrap the `products` U′W (batch, n, k) in this assumption's own subclass, by which it finds them again."""

    @abstractmethod
    def centred(self) -> Self:
        """Return one sample's columns with a mean of zero, which resampling needs."""

    @abstractmethod
    def with_moments(self, residuals: FloatArray, products: FloatArray) -> Self:
        """Return one sample's centred columns, changed so that their U′W with these residuals is `products` (n, k).

        A simulation can then draw from the moments that a fitted structure implies, and not from the sample's own.
        """

    @abstractmethod
    def gaussian(
        self, residuals: FloatArray, part_rows: Sequence[slice], drawn_residuals: FloatArray, generator: Generator
    ) -> FloatArray:
        """Draw Gaussian columns (T, count, k) that go with the `drawn_residuals` (T, count, n).

        Gaussian samples have no real rows to resample, so the external data must be simulated too. They should be
        related to the drawn residuals as the centred real columns are to the real `residuals` (T, n), whose covariance
        is constant within each of the `part_rows`.
        """


class ExternalSeries(ABC):
    """External data with a row for each row of the VAR's data, including the first p, which only supply lags."""

    @abstractmethod
    def columns(self, lags: int, part_rows: Sequence[slice]) -> ExternalColumns:
        """Return the external data in the T rows of the residuals of a VAR with so many `lags`.

        `part_rows` are the residuals' rows in each volatility regime, or in the whole sample if there are none.
        """

    @abstractmethod
    def with_columns(self, columns: FloatArray) -> Self:
        """Return the series with these `columns` (T, k) of an artificial sample in place of the real data.

        It is the inverse of the method `columns`, and lets that sample be estimated as the real one was.
        """
