"""The arrays that a reduced form is fitted to."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...model import DataError
from ...model.errors import counted
from ...model.limits import check_array
from ..batches import FloatArray
from ..unshared import make_arrays_read_only


@dataclass(frozen=True)
class Series:
    """The rows that a VAR is fitted to, those that only supply lags included."""

    values: FloatArray
    names: tuple[str, ...]
    terms: FloatArray
    """Deterministic and exogenous regressors."""
    term_names: tuple[str, ...]
    restricted: FloatArray
    """Deterministic terms inside the cointegrating relations."""
    restricted_names: tuple[str, ...] = ()
    instruments: FloatArray | None = None
    """With nan where one has no value."""
    breaks: tuple[int, ...] = ()
    """The first row of each later regime."""
    splits_instruments: bool = False
    """Whether each regime has its own covariances with them."""

    def __post_init__(self) -> None:
        make_arrays_read_only(self)

    def regime_rows(self, lags: int) -> list[slice]:
        """Of the residuals."""
        ends = [0, *(row - lags for row in self.breaks), len(self.values) - lags]
        return list(map(slice, ends, ends[1:]))

    def instrument_columns(self, lags: int) -> FloatArray | None:
        """Beside the residuals: the instruments, or a copy for each regime that has no values outside it."""
        if self.instruments is None or not self.splits_instruments:
            return None if self.instruments is None else self.instruments[lags:]
        copies = np.full((len(self.breaks) + 1, *self.instruments[lags:].shape), np.nan)
        for copy, rows in zip(copies, self.regime_rows(lags)):
            copy[rows] = self.instruments[lags:][rows]
        return np.hstack(list(copies))

    def with_data(self, values: FloatArray, columns: FloatArray | None) -> Series:
        """Other values, and any instruments as `instrument_columns` has them."""
        if columns is None or self.instruments is None:
            return replace(self, values=values)
        merged = np.fmax.reduce(columns.reshape(len(columns), -1, self.instruments.shape[1]), axis=1)
        return replace(self, values=values, instruments=np.vstack([self.instruments[: -len(merged)], merged]))

    def require_rows(self, lags: int) -> None:
        n, rows = len(self.names), len(self.values)
        width = n * lags + len(self.term_names) + len(self.restricted_names)
        if rows < lags + width + n:
            raise DataError(
                f"Too few rows: {rows}, but {counted(n, 'variable')} with {counted(lags, 'lag')} need at least "
                f"{lags + width + n} observations. Use fewer lags or a longer sample."
            )
        check_array(3 * rows * width, "The regressors", "Use fewer lags or variables.")

    def lag_names(self, lags: int, prefix: str = "") -> list[str]:
        return [f"{prefix}{name}.l{lag}" for lag in range(1, lags + 1) for name in self.names]

    def with_restricted_terms_freed(self) -> Series:
        terms, names = np.hstack([self.terms, self.restricted]), self.term_names + self.restricted_names
        return Series(self.values, self.names, terms, names, self.restricted[:, :0])

    def plain(self) -> Series:
        """With no instruments and no regimes."""
        return replace(self, instruments=None, breaks=())


def lagged(values: FloatArray, lags: int) -> FloatArray:
    """[y(t−1) … y(t−lags)] for t = lags onwards; `values` is (..., rows, n)."""
    rows = values.shape[-2]
    parts = [values[..., lags - lag : rows - lag, :] for lag in range(1, lags + 1)]
    return np.concatenate([values[..., lags:, :0], *parts], axis=-1)
