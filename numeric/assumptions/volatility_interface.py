"""The volatility of a reduced form: how the covariance of its residuals varies over the sample.

Every `Series` has one. The base class here is a constant covariance, under which least squares is efficient and its
usual formulas hold, so its methods add nothing. An assumption that lets the covariance change, as volatility regimes
do, subclasses it. It cuts the sample into parts, each a run of rows with its own covariance, and it corrects each
step that least squares would get wrong: the fit, the errors of the coefficients and the refit to artificial samples.
How tests allow for it is in `diagnostics_interface.py`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from ..batches import FloatArray
from ..reduced.johansen import BetaPattern
from ..reduced.parts import Parts
from ..reduced.zeros import CoefficientPattern

# These records of numeric/reduced/ hold a Volatility or import one that does, so importing them here would make a
# circle. A subclass annotates its methods with the real classes.
Series: TypeAlias = Any
ReducedForm: TypeAlias = Any
ReducedChanges: TypeAlias = Any
ReducedBatch: TypeAlias = Any
Refitter: TypeAlias = Any


class Refit(NamedTuple):
    """Reduced forms that were fitted to a batch of artificial samples."""

    batch: ReducedBatch
    residuals: FloatArray | None
    """(batch, T, n), if the fit had to form them. Least squares doesn't."""


@dataclass(frozen=True)
class Volatility:
    """A residual covariance that is the same in all rows; and the base class of those that are not."""

    kind: ClassVar[str | None] = None
    """The name of the kind of assumption, by which a registry finds its room."""
    is_constant: ClassVar[bool] = True
    """Whether all rows have one covariance, which the shortcuts of least squares need."""

    def part_rows(self, nobs: int, lags: int) -> list[slice]:
        """Return the rows of each part among the `nobs` residuals, which begin after `lags` rows of the data."""
        return [slice(0, nobs)]

    def parts(
        self,
        residuals: FloatArray,
        regressors: FloatArray,
        part_rows: list[slice],
        divisor: int,
        pattern: CoefficientPattern | None,
    ) -> Parts:
        """Return each part's moments of a batch of regressions, as a record that can solve their GLS equations.

        The arguments are those of `Parts.of`.
        """
        return Parts.of(residuals, regressors, part_rows, divisor, pattern)

    def fitted(self, reduced: ReducedForm) -> ReducedForm:
        """Return the maximum of the likelihood over the coefficients, from the fit that assumes one covariance."""
        return reduced

    def fitted_beta(
        self,
        series: Series,
        lags: int,
        beta_pattern: BetaPattern,
        pattern: CoefficientPattern | None,
        start: FloatArray,
    ) -> FloatArray:
        """Return a VECM's maximum-likelihood β as a batch of one, or nan if none is found.

        `start` is the estimate that assumes one covariance, and the patterns restrict β and the other coefficients.
        """
        return start

    def with_fitted_terms(self, reduced: ReducedForm, roots: FloatArray) -> ReducedForm:
        """Return the reduced form with the coefficients of its terms fitted by GLS, given those of the lags.

        They have been fitted by least squares. `roots` (part, n, n) are roots of the covariances that weigh the rows.
        """
        return reduced

    def row_deviations(self, reduced: ReducedForm) -> FloatArray:
        """Return the size of each row's residuals relative to those of the whole sample, as (T,)."""
        return np.ones(reduced.nobs)

    def evened(self, reduced: ReducedForm, rows: FloatArray) -> FloatArray:
        """Return these `rows` (T, n), each under the map that gives its residual the pooled covariance."""
        return rows

    def directions(self, reduced: ReducedForm, roots: FloatArray, size: int) -> Iterator[ReducedChanges] | None:
        """Return `ReducedForm.directions` for this volatility, or None if those of least squares hold."""
        return None

    def influences(self, reduced: ReducedForm, roots: FloatArray, rows: slice) -> ReducedChanges | None:
        """Return `ReducedForm.influences` for this volatility, or None if those of least squares hold."""
        return None

    def refitted(self, refitter: Refitter, batch: ReducedBatch, values: FloatArray, moments: FloatArray) -> Refit:
        """Return the maximum of the likelihood in artificial samples, from the `batch` that assumes one covariance.

        `values` (batch, p + T, n) are the samples, and `moments` is what `refitter.moments` makes of them.
        """
        return Refit(batch, None)

    def working_floats(self, refitter: Refitter) -> int:
        """Return about how many numbers `refitted` holds in memory for each sample."""
        return 0
