"""The deterministic and exogenous regressors of a VAR or VECM.

A *term* is a regressor that is not a lag of the variables: the constant, a trend, a seasonal, impulse or step dummy, or
an exogenous series. *Free* terms enter every equation with coefficients of their own. *Restricted* terms enter a VECM
only through its cointegrating relations. Each term has a value in every row of the sample, also in the first rows,
which only supply lags.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model import DataError, VarSettings
from .dates.periods import per_year, unit
from .sample import Sample

Terms = dict[str, np.ndarray]
"""Regressors by name, in the order of their coefficients. Each is (row,)."""


def free_terms(sample: Sample, settings: VarSettings) -> Terms:
    """The regressors beside the lags that enter each equation freely, by name, with a value for each row of the sample.

    The constant, trends and dummies come first, then the exogenous series and their lags. The trend is 1 in the first
    row of the sample.
    """
    row_count = len(sample.origin)
    terms: Terms = {}
    if "constant" in settings.deterministic:
        terms["constant"] = np.ones(row_count)
    if "trend" in settings.deterministic:
        terms["trend"] = np.arange(1.0, row_count + 1)
    if "quadratic trend" in settings.deterministic:
        terms["trend squared"] = terms["trend"] ** 2
    if "seasonal" in settings.deterministic:
        terms |= _seasonal_dummies(sample, settings.frequency)
    terms |= _impulse_dummies(sample, settings.dummies)
    terms |= _step_dummies(sample, settings.steps)
    for name, column in zip(sample.table.names[sample.n :], sample.table.columns[sample.n :]):
        if name in terms:  # the user's series may be called "trend" too
            name = f"{name} (exogenous)"
        terms[name] = column
    return terms


def restricted_terms(sample: Sample, settings: VarSettings) -> Terms:
    """The constant or trend inside a VECM's cointegrating relations, by name, with a value for each row of the sample.

    The trend starts at 0, since it is dated t − 1, like the lagged levels in those relations.
    """
    row_count = len(sample.origin)  # `origin` has an entry for each row
    terms: Terms = {}
    if "restricted constant" in settings.deterministic:
        terms["constant"] = np.ones(row_count)
    if "restricted trend" in settings.deterministic:
        terms["trend"] = np.arange(float(row_count))
    return terms


def future_terms(with_future: Sample, settings: VarSettings, names: Sequence[str], count: int) -> np.ndarray:
    """The values of the named terms over a forecast of `count` steps, as an array (step, term).

    `with_future` is the sample with those future rows added, so trends and seasons simply continue. An impulse dummy,
    whose name starts with "dummy ", is zero in the future.
    """
    terms = free_terms(with_future, replace(settings, dummies=())) | restricted_terms(with_future, settings)
    columns = [np.zeros(count) if name.startswith("dummy ") else terms[name][-count:] for name in names]
    return np.array(columns).reshape(-1, count).T


def _impulse_dummies(sample: Sample, periods: tuple[str, ...]) -> Terms:
    """A dummy for each observation in the periods or ranges of the setting `dummies`, which is 1 in that row alone.

    Each removes the influence of one outlying observation. A period that holds just one observation keeps the user's
    spelling in the dummy's name.
    """
    names: dict[int, str] = {}
    for text in periods:
        rows = np.flatnonzero(_rows_named(sample, text, "dummies")).tolist()
        for row in rows:
            period = text if len(rows) == 1 else sample.when(row)
            names.setdefault(row, f"dummy {period}")
    row_count = len(sample.origin)
    if 2 * len(names) > row_count:
        raise DataError(f"dummies: they take out {len(names)} of {row_count} rows. Set `sample` instead.")
    return {name: (np.arange(row_count) == row).astype(float) for row, name in names.items()}


def _step_dummies(sample: Sample, periods: tuple[str, ...]) -> Terms:
    """A dummy for each entry of the setting `steps`, which is 1 from that period onwards, or within that range.

    Such a dummy allows a shift in the intercept.
    """
    terms = {}
    for text in periods:
        is_one = _rows_named(sample, text, "steps")
        if not sample.is_range(text):
            is_one = np.logical_or.accumulate(is_one)
        terms[f"step {text}"] = is_one.astype(float)
    return terms


def _rows_named(sample: Sample, text: str, key: str) -> np.ndarray:
    """A mask of the rows in the period or range `text`, which dates a dummy in the setting `key`.

    It is a DataError if no row of the sample lies there.
    """
    inside = sample.rows_in(text, key)
    if not inside.any():
        extent = f"{sample.table.when(0)} to {sample.table.when(-1)}"
        raise DataError(f"{key}: {text} is outside the sample, {extent}. Remove it.")
    return inside


def _seasonal_dummies(sample: Sample, frequency: int | None) -> Terms:
    """Centred dummies for all but the last of the s seasons: each is 1 − 1/s in its season, and −1/s otherwise.

    They sum to zero over a year, and so add no drift to a VECM. s is `frequency`, or else the dates' periods in a year.
    Season 1 is the first quarter or January; with other dates or none, it is the first row that was read.
    """
    periods = sample.table.periods
    season_count = frequency
    if not season_count and periods is not None:
        season_count = per_year(periods)
    if not season_count or season_count == 1:
        raise DataError(
            "seasonal dummies need quarterly or monthly dates, which these data lack. "
            "Set `frequency` to the number of seasons, or drop seasonal from `deterministic`."
        )
    if periods is not None and (season_count, unit(periods)) in ((4, "Q"), (12, "M")):
        season = periods.asi8 % season_count  # asi8 counts quarters or months from the start of 1970
    else:
        season = sample.origin % season_count
    return {f"season {k + 1}": np.where(season == k, 1, 0) - 1 / season_count for k in range(season_count - 1)}
