"""Finding the breaks between volatility regimes in a sample, and checking that each regime is long enough.

A break is the first period of a new regime. The user gives it as a date, and the estimators take it as a row of the
series. The first `lags` rows only supply lags, so the first regime's residuals start after them.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....data.sample import Sample
from ....model import DataError, ModelError
from ....model.errors import counted
from ....numeric.assumptions.regimes.volatility import volatility_with_breaks
from ....numeric.reduced.series import Series


def with_usable_breaks(dates: tuple[str, ...], series: Series, sample: Sample) -> Series:
    """Return the series divided at those of the `dates` that lie inside the sample, for choosing the lag order.

    A break outside the sample is skipped and not refused. The breaks are checked once the lag order is known.
    """
    rows = [_row_of(date, sample) for date in dates]
    # With even one lag, a break at row 0 or 1 would leave the first regime no residual.
    usable_rows = sorted({row for row in rows if row is not None and row > 1})
    return replace(series, volatility=volatility_with_breaks(tuple(usable_rows)))


def with_checked_breaks(dates: tuple[str, ...], series: Series, sample: Sample, lags: int) -> Series:
    """Return the series divided at these `dates`, or raise if they don't leave each regime rows enough to estimate."""
    series.require_rows(lags)
    series = replace(series, volatility=volatility_with_breaks(_checked_rows(dates, sample, lags)))
    _require_long_regimes(series, sample, lags)
    return series


def _row_of(date: str, sample: Sample) -> int | None:
    """Return the first row of the sample that lies on or after this date; None if the sample ends before it."""
    # The empty end leaves the range open, and "regimes" names the setting in any error about the date.
    later_rows = np.flatnonzero(sample.between((date, ""), "regimes"))
    return int(later_rows[0]) if len(later_rows) else None


def _checked_rows(dates: tuple[str, ...], sample: Sample, lags: int) -> tuple[int, ...]:
    """Return the row of each break, or raise if there are none, or one is outside the residuals or out of order."""
    if not dates:
        raise ModelError(
            "regimes gives only a count. That is enough for a check, but to estimate, give the first period of each "
            'new regime, as in breaks = ["1979Q3"].'
        )
    rows = []
    for date in dates:
        row = _row_of(date, sample)
        if row is None or row <= lags:
            raise DataError(
                f"regimes: the break {date} is outside the sample, whose residuals run from {sample.when(lags)} to "
                f"{sample.when(-1)}. A break is the first period of a new regime: correct it, or widen `sample`."
            )
        rows.append(row)
    for (earlier_date, earlier_row), (date, row) in pairwise(zip(dates, rows)):
        if row <= earlier_row:
            raise DataError(
                f"regimes: the break {date} is not after {earlier_date}. List each once, the earliest first."
            )
    return tuple(rows)


def _require_long_regimes(series: Series, sample: Sample, lags: int) -> None:
    """Raise a DataError unless every regime has more than k + n rows, for k regressors and n variables.

    In a shorter one the coefficients can make a combination of the residuals vanish, and the likelihood has no maximum.
    """
    n = len(series.names)
    regressors = n * lags + len(series.term_names) + len(series.restricted_names)
    fewest = regressors + n + 1
    for number, rows in enumerate(series.part_rows(lags), 1):
        count = rows.stop - rows.start
        if count < fewest:
            span = f"{sample.when(lags + rows.start)} to {sample.when(lags + rows.stop - 1)}"
            raise DataError(
                f"regimes: regime {number} ({span}) has too few rows: {count}, but {counted(n, 'variable')} with "
                f"{counted(regressors, 'regressor')} need {fewest}. Move or drop a break, or use fewer lags."
            )
