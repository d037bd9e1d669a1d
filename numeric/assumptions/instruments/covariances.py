"""Γ, the covariances of a fitted reduced form's residuals with the instruments, and its sampling error.

Γ = U′W is (n, k), where U (T, n) holds the residuals u(t). For an instrument z with values on m dates, the column of
the weights W (T, k) is (z(t) − z̄)/m on those dates, and zero on the others.

The error of Γ has two sources: the sample's own noise in u(t)·z(t), and the error in the VAR's coefficients, because
the residuals are estimated. Both are written as sums with a term for each row t (its influence function). The sum of
the squared terms is a variance that holds under heteroskedasticity. A "direction" is one small change of the VAR's
coefficients, such as one row's term of their error.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...batches import FloatArray
from ...reduced.series import lagged
from ...reduced.var import ReducedChanges, ReducedForm
from .series import covariance_weights, instrument_columns


class RowErrors(NamedTuple):
    """What each of some rows adds to the sampling errors."""

    gamma: FloatArray
    """(row, n, k): to that of Γ, from both sources."""
    reduced: ReducedChanges
    """To that of the VAR's coefficients."""


@dataclass(frozen=True)
class InstrumentCovariances:
    """The estimate of Γ for a reduced form and some instruments, with its errors."""

    reduced: ReducedForm
    instruments: FloatArray
    """(T, k): beside the residuals, with nan where one has no value."""

    @staticmethod
    def of(reduced: ReducedForm) -> InstrumentCovariances:
        """Pair a reduced form with its model's instruments, from which Γ and its sampling error follow.

        The instruments are taken in the residuals' T rows, with nan where one has no value.
        """
        instruments = instrument_columns(reduced.series, reduced.lags)
        assert instruments is not None
        return InstrumentCovariances(reduced, instruments)

    @cached_property
    def weights(self) -> FloatArray:
        """W in Γ = U′W, as (T, k): (z(t) − z̄)/m for an instrument z with m dates, and 0 where it is missing."""
        return covariance_weights(self.instruments)

    @cached_property
    def gamma(self) -> FloatArray:
        """Γ = U′W, the covariances of the n residuals with the k instruments, as (n, k).

        An instrument is correlated only with its own shocks, so Γ is what identifies their impacts.
        """
        return self.reduced.residuals.T @ self.weights

    def direct_errors(self, rows: slice) -> FloatArray:
        """Return what each of these `rows` would add to Γ's error if the residuals were the true ones, as (row, n, k).

        For an instrument with m dates that is ((u(t) − ū)·(z(t) − z̄) − γ)/m, with the means taken over those dates,
        and zero at the others. Here z is the instrument and γ its column of Γ. The residual covariance is U′U
        over a `divisor` of T or of T less the regressors, and the factor √(T/divisor) applies the same correction.
        """
        residuals = self.reduced.residuals
        is_present = ~np.isnan(self.instruments)
        shares = is_present / is_present.sum(axis=0)  # (T, k): 1/m on an instrument's dates, and 0 elsewhere
        centred = residuals[rows, :, None] - residuals.T @ shares  # u(t) − ū, with a mean for each instrument
        errors = centred * self.weights[rows, None] - self.gamma * shares[rows, None]
        return errors * np.sqrt(self.reduced.nobs / self.reduced.divisor)

    def follow(self, changes: ReducedChanges) -> FloatArray:
        """Return how Γ moves with these `changes` of the VAR's coefficients, as (direction, n, k).

        A change dC of the coefficients of the regressors Z, in levels, moves the residuals by −Z·dC′, and Γ by −dC·Z′W.
        This is the share of Γ's error that comes from the residuals being estimated.
        """
        series = self.reduced.series
        lags = self.reduced.lags
        levels = np.hstack([lagged(series.values, lags), series.restricted[lags:]])
        # Z has two blocks: the lagged levels with any terms inside the cointegrating relations, and the other
        # deterministic and exogenous terms.
        return -changes.in_levels @ (levels.T @ self.weights) - changes.terms @ (series.terms[lags:].T @ self.weights)

    def errors(self, rows: slice) -> RowErrors:
        """Return what each of these `rows` adds to the sampling error of Γ, and to that of the VAR's coefficients.

        Γ's error has both sources. Tests that allow for estimated residuals sum the squares of these over the rows.
        """
        changes = self.reduced.influences(self.reduced.roots_of_parts, rows)  # each row's term of the error dC
        return RowErrors(gamma=self.direct_errors(rows) + self.follow(changes), reduced=changes)
