"""Γ, the covariances of the residuals with the instruments, each over the dates that it has; and their errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...batches import FloatArray
from ...reduced.series import lagged
from ...reduced.var import ReducedChanges, ReducedForm


@np.errstate(all="ignore")
def weights_of(instruments: FloatArray) -> FloatArray:
    """(..., T, k), with nan where there is no value: less its mean, over its count, and zero elsewhere."""
    present = ~np.isnan(instruments)
    values, count = np.where(present, instruments, 0), present.sum(axis=-2, keepdims=True)
    return (values - present * values.sum(axis=-2, keepdims=True) / count) / count


@dataclass(frozen=True)
class Covariances:
    reduced: ReducedForm
    instruments: FloatArray
    """(T, k), beside the residuals."""

    @staticmethod
    def of(reduced: ReducedForm) -> "Covariances":
        instruments = reduced.series.instrument_columns(reduced.lags)
        assert instruments is not None
        return Covariances(reduced, instruments)

    @cached_property
    def weights(self) -> FloatArray:
        return weights_of(self.instruments)

    @cached_property
    def gamma(self) -> FloatArray:
        return self.reduced.residuals.T @ self.weights

    def own_errors(self, rows: slice) -> FloatArray:
        """(row, n, k): what each row would add to Γ's error if the residuals were the true ones."""
        reduced, present = self.reduced, ~np.isnan(self.instruments)
        shares = present / present.sum(axis=0)
        centred = reduced.residuals[rows, :, None] - reduced.residuals.T @ shares
        return (centred * self.weights[rows, None] - self.gamma * shares[rows, None]) * np.sqrt(
            reduced.nobs / reduced.divisor
        )

    def follow(self, changes: ReducedChanges) -> FloatArray:
        """How Γ moves with the coefficients, as the residuals are estimated."""
        series, lags = self.reduced.series, self.reduced.lags
        levels = np.hstack([lagged(series.values, lags), series.restricted[lags:]])
        return -changes.in_levels @ (levels.T @ self.weights) - changes.terms @ (series.terms[lags:].T @ self.weights)

    def errors(self, rows: slice) -> tuple[FloatArray, ReducedChanges]:
        """What each row adds to the errors of Γ, in all, and of the coefficients."""
        changes = self.reduced.influences(self.reduced.roots_of_parts, rows)
        return self.own_errors(rows) + self.follow(changes), changes
