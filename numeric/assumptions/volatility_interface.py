"""The volatility of a reduced form: how the covariance of its residuals varies over the sample.

Every `Series` has one. The base class here is a constant covariance, under which least squares is efficient and its
usual formulas hold, so its methods add nothing. An assumption that lets the covariance change, as volatility regimes
do, subclasses it. It cuts the sample into parts, each a run of rows with its own covariance, and it corrects each step
that least squares would get wrong: the fit, the errors of the coefficients and the refit to artificial samples. The
"terms" are the deterministic and exogenous regressors, and a `pattern` is a set of linear restrictions on the
coefficients. How tests allow for it is in `diagnostics_interface.py`.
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
        """Return the rows of each part among the `nobs` residuals, which begin after `lags` rows of the data.

        By default the whole sample is one part.
        """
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

        `residuals` are (batch, T, n) and `regressors` (batch, T, k), and their products are divided by `divisor`. The
        default record solves the equations of a single part, and regimes return one that solves those of several.
        """
        return Parts.of(residuals, regressors, part_rows, divisor, pattern)

    def fitted(self, reduced: ReducedForm) -> ReducedForm:
        """Return the maximum of the likelihood over the coefficients, from `reduced`, the homoskedastic fit.

        By default that fit is the maximum already. Regimes go on from it by iterated GLS.
        """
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

        `start` is the estimate for homoskedastic residuals, and the patterns restrict β and the other coefficients. By
        default `start` is the answer. Regimes search on from it.
        """
        return start

    def with_fitted_terms(self, reduced: ReducedForm, roots: FloatArray) -> ReducedForm:
        """Return the reduced form with the coefficients of its terms fitted by GLS, given those of the lags.

        This is needed once the lags' coefficients have been estimated together with a structure. The terms come in
        fitted by least squares, which by default is GLS already. `roots` (part, n, n) are square roots of the
        covariances that weigh the rows.
        """
        return reduced

    def row_deviations(self, reduced: ReducedForm) -> FloatArray:
        """Return each row's residual standard deviation relative to the whole sample's, as (T,); by default 1.

        Weighted least squares divides each row by it. Regimes give one number for all n residuals of a regime.
        """
        return np.ones(reduced.nobs)

    def evened(self, reduced: ReducedForm, rows: FloatArray) -> FloatArray:
        """Return these `rows` (T, n) of residuals, transformed so that every part has the pooled covariance.

        Tests that assume homoskedasticity need that. By default there is one part, and nothing to do.
        """
        return rows

    def directions(self, reduced: ReducedForm, roots: FloatArray, size: int) -> Iterator[ReducedChanges] | None:
        """Return the coefficients' sampling error under this volatility; by default None, to use that of least squares.

        Regimes yield the error of GLS, for the delta method. It comes as independent changes of the coefficients, each
        of one standard deviation, at most `size` at a time. `roots` (part, n, n) are square roots of the parts'
        covariances.
        """
        return None

    def influences(self, reduced: ReducedForm, roots: FloatArray, rows: slice) -> ReducedChanges | None:
        """Return what each of these `rows` adds to the coefficients' error, for sandwich standard errors.

        The default is None, to use the formula of least squares. Regimes give that of GLS, whose covariances have the
        square `roots` (part, n, n).
        """
        return None

    def refitted(self, refitter: Refitter, batch: ReducedBatch, values: FloatArray, moments: FloatArray) -> Refit:
        """Return the maximum of the likelihood in artificial samples, from the `batch` of their homoskedastic fits.

        `values` (batch, p + T, n) are the samples, and `moments` are their moment matrices. By default the batch is the
        maximum already, and no residuals are formed. Regimes go on by iterated GLS.
        """
        return Refit(batch, residuals=None)

    def working_floats(self, refitter: Refitter) -> int:
        """Return about how many floats `refitted` holds for each sample; by default none.

        The bootstrap counts them in when it decides how many samples to fit at a time.
        """
        return 0
