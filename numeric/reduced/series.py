"""The arrays that a reduced form is fitted to: the real series, and batches of artificial samples.

A VAR of order p in n variables is fitted to p + T rows, of which the first p only supply lags. Its "terms" are the
deterministic and exogenous regressors. In a VECM some deterministic terms may be "restricted", which means that they
enter only through the cointegrating relations. Assumptions can put two things beside the series: a `volatility` and
`externals`. The volatility cuts the residuals into "parts" that each have their own covariance: volatility regimes, or
by default just the whole sample. External series are data that are not regressors, such as instruments. Series with
neither are "plain".
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...model import DataError
from ...model.errors import counted
from ...model.limits import check_array
from ..assumptions.external_interface import ExternalColumns, ExternalSeries
from ..assumptions.volatility_interface import Volatility
from ..batches import FloatArray, IntArray
from ..unshared import make_arrays_read_only

_REGRESSOR_COPIES = 3  # about how many arrays of the regressors' size a fit holds at once


@dataclass(frozen=True)
class Series:
    """The rows that a VAR is fitted to, including those that only supply lags."""

    values: FloatArray
    """(p + T, n): the variables."""
    names: tuple[str, ...]
    terms: FloatArray
    """(p + T, term): the deterministic and exogenous regressors."""
    term_names: tuple[str, ...]
    restricted: FloatArray
    """(p + T, restricted term): the deterministic terms inside the cointegrating relations."""
    restricted_names: tuple[str, ...] = ()
    volatility: Volatility = field(default_factory=Volatility)
    """How the residual covariance varies over the rows. By default it doesn't."""
    externals: tuple[ExternalSeries, ...] = ()
    """The data that assumptions observe beside the variables."""

    def __post_init__(self) -> None:
        make_arrays_read_only(self)

    @property
    def is_plain(self) -> bool:
        """Whether the series have a constant residual covariance and no external series, such as instruments.

        A test that needs an ordinary VAR, such as Granger's, refits the model if they don't.
        """
        return self.volatility.is_constant and not self.externals

    def plain(self) -> Series:
        """Return the series with no volatility regimes and no external series, for a fit that must ignore them."""
        return replace(self, volatility=Volatility(), externals=())

    def without_externals(self) -> Series:
        """Return the series with no external series, for a simulation that has no use for them."""
        return replace(self, externals=())

    def with_external(self, external: ExternalSeries) -> Series:
        """Return the series with one more external series, such as a model's instruments, beside them."""
        return replace(self, externals=(*self.externals, external))

    def with_restricted_terms_freed(self) -> Series:
        """Return `plain` series in which the restricted terms are ordinary ones, as a VAR in levels needs them."""
        return Series(
            values=self.values,
            names=self.names,
            terms=np.hstack([self.terms, self.restricted]),
            term_names=self.term_names + self.restricted_names,
            restricted=self.restricted[:, :0],
        )

    def with_sample(self, sample: Samples) -> Series:
        """Return the series with an artificial `sample`, a batch of one, in place of the real data.

        The whole estimation can then be run on it. The terms and the volatility stay. So do the external series, unless
        the sample has its own.
        """
        if not sample.externals:
            return replace(self, values=sample.values[0])
        pairs = zip(self.externals, sample.externals)
        externals = tuple(external.with_columns(columns.values[0]) for external, columns in pairs)
        return replace(self, values=sample.values[0], externals=externals)

    def part_rows(self, lags: int) -> list[slice]:
        """Return the rows of the residuals, in a VAR of this order, of each part that has its own covariance.

        Covariances are estimated, and residuals resampled, within each of these slices. Without regimes there is one,
        of all T rows.
        """
        return self.volatility.part_rows(len(self.values) - lags, lags)

    def part_of_rows(self, lags: int) -> IntArray:
        """Return the part, counted from 0, that each residual of a VAR of this order belongs to, as (T,).

        It is [0, 0, 0, 1, 1] for two regimes of 3 and 2 rows. Indexing by it gives each row its own part's covariance
        or impact matrix.
        """
        later_starts = [rows.start for rows in self.part_rows(lags)[1:]]
        return np.searchsorted(later_starts, np.arange(len(self.values) - lags), side="right")

    def external_columns(self, lags: int) -> tuple[ExternalColumns, ...]:
        """Return each external series as columns beside the residuals of a VAR of this order.

        These have T rows, so that their moments with the residuals can be formed, and a bootstrap can draw both
        together.
        """
        return tuple(external.columns(lags, self.part_rows(lags)) for external in self.externals)

    def require_rows(self, lags: int) -> None:
        """Raise an error if the series are too short for a VAR of this order, or too large for memory.

        Beyond the lags and a row for each regressor, a nonsingular residual covariance needs a row for each variable.
        """
        n = len(self.names)
        rows = len(self.values)
        regressor_count = n * lags + len(self.term_names) + len(self.restricted_names)
        needed = lags + regressor_count + n
        if rows < needed:
            raise DataError(
                f"Too few rows: {rows}, but {counted(n, 'variable')} with {counted(lags, 'lag')} need at least "
                f"{needed} observations. Use fewer lags or a longer sample."
            )
        check_array(_REGRESSOR_COPIES * rows * regressor_count, "The regressors", "Use fewer lags or variables.")

    def lag_names(self, lags: int, prefix: str = "") -> list[str]:
        """Return the names of the columns of `lagged`, such as "gdp.l2", each after the `prefix`.

        They label the coefficients, and name a collinear regressor in errors. A VECM's lagged changes have the prefix
        "d.".
        """
        return [f"{prefix}{name}.l{lag}" for lag in range(1, lags + 1) for name in self.names]


@dataclass(frozen=True)
class Samples:
    """A batch of artificial samples, with whatever was drawn together with them."""

    values: FloatArray
    """(batch, p + T, n): the variables."""
    externals: tuple[ExternalColumns, ...] = ()
    """The columns of each external series, whose values are (batch, T, k)."""

    @staticmethod
    def observed(series: Series, lags: int, centre: FloatArray) -> Samples:
        """Return the real data less their `centre` (n,) as a batch of one, so that they can be fitted like a draw.

        `lags` is the order of the VAR. A refit takes centred data, which loses fewer digits.
        """
        externals = tuple(replace(columns, values=columns.values[None]) for columns in series.external_columns(lags))
        return Samples((series.values - centre)[None], externals)

    def without_externals(self) -> Samples:
        """Return the variables alone, for a fit that has no use for their moments with external series."""
        return Samples(self.values)


def lagged(values: FloatArray, lags: int) -> FloatArray:
    """Return the rows [y(t−1) … y(t−lags)] for t = lags onwards: (..., rows, n) becomes (..., rows − lags, n·lags)."""
    rows = values.shape[-2]
    no_columns = values[..., lags:, :0]  # gives the result its shape when there are no lags
    by_lag = [values[..., lags - lag : rows - lag, :] for lag in range(1, lags + 1)]
    return np.concatenate([no_columns, *by_lag], axis=-1)
