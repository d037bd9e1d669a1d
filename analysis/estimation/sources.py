"""Instruments and regimes put beside the series, once the data are known to bear them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...data.instruments import instrument_values
from ...data.sample import Sample
from ...model import DataError, ModelError, Structure, VarSettings
from ...model.errors import counted
from ...numeric.batches import FloatArray
from ...numeric.reduced.series import Series, lagged

_SPARE_DATES = 3  # beyond one for each variable
_NOTHING_LEFT = 1e-7  # of an instrument's deviation, once other series are taken out of it


def with_sources(series: Series, lags: int, sample: Sample, structure: Structure, settings: VarSettings) -> Series:
    if not structure.has_added_moments:
        return series
    series.require_rows(lags)
    if structure.regimes:
        series = replace(series, breaks=_break_rows(structure.regimes.breaks, sample, lags))
        _require_long_regimes(series, lags, sample)
    if structure.instruments:
        values, splits = instrument_values(sample, settings), structure.relevance_count > 1
        series = replace(series, instruments=values, splits_instruments=splits)
        _require_information(series, lags, sample, [own.name for own in structure.instruments], settings)
    return series


def with_breaks(series: Series, sample: Sample, structure: Structure) -> Series:
    """The series with any regimes, before the lags are known. `with_sources` checks the breaks once they are."""
    breaks = structure.regimes.breaks if structure.regimes else ()
    later_rows = [np.flatnonzero(sample.between((text, ""), "regimes")) for text in breaks]
    return replace(series, breaks=tuple(sorted({int(rows[0]) for rows in later_rows if len(rows) and rows[0] > 1})))


def _break_rows(breaks: tuple[str, ...], sample: Sample, lags: int) -> tuple[int, ...]:
    if not breaks:
        raise ModelError(
            "regimes gives only a count. That is enough for a check, but to estimate, give the first period of each "
            'new regime, as in breaks = ["1979Q3"].'
        )
    rows = []
    for text in breaks:
        later = np.flatnonzero(sample.between((text, ""), "regimes"))
        if not len(later) or later[0] <= lags:
            raise DataError(
                f"regimes: the break {text} is outside the sample, whose residuals run from {sample.when(lags)} to "
                f"{sample.when(-1)}. A break is the first period of a new regime: correct it, or widen `sample`."
            )
        rows.append(int(later[0]))
    for (earlier, first), (text, second) in pairwise(zip(breaks, rows)):
        if second <= first:
            raise DataError(f"regimes: the break {text} is not after {earlier}. List each once, the earliest first.")
    return tuple(rows)


def _require_long_regimes(series: Series, lags: int, sample: Sample) -> None:
    """In a shorter one the lags can make a residual vanish, and the likelihood has no maximum."""
    n = len(series.names)
    width = n * lags + len(series.term_names) + len(series.restricted_names)
    for number, rows in enumerate(series.regime_rows(lags), 1):
        if (count := rows.stop - rows.start) <= width + n:
            span = f"{sample.when(lags + rows.start)} to {sample.when(lags + rows.stop - 1)}"
            raise DataError(
                f"regimes: regime {number} ({span}) has too few rows: {count}, but {counted(n, 'variable')} with "
                f"{counted(width, 'regressor')} need {width + n + 1}. Move or drop a break, or use fewer lags."
            )


def _require_information(series: Series, lags: int, sample: Sample, names: list[str], settings: VarSettings) -> None:
    columns, fewest = series.instrument_columns(lags), len(series.names) + _SPARE_DATES
    assert columns is not None
    regressors = np.hstack([lagged(series.values, lags), series.terms[lags:], series.restricted[lags:]])
    for k, column in enumerate(columns.T):
        regime, own = divmod(k, len(names))
        present, name = ~np.isnan(column), f"The instrument {names[own]}"
        where = f" in regime {regime + 1}" if series.splits_instruments else ""
        if present.sum() < fewest:
            within = " and inside instrument_sample" if settings.instrument_sample else ""
            raise DataError(
                f"{name} has too few dates{where}: {counted(int(present.sum()), 'value')} from {sample.when(lags)} to "
                f"{sample.when(-1)}{within}, and it needs {fewest}. Check its dates; a quiet period takes a 0."
            )
        values = column[present]
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            raise DataError(
                f"{name} is constant{where}: it is {values[0]:g} on all its dates, and so can't move with a shock. "
                "Check the column, or use another."
            )
        earlier = [other[present] for other in columns.T[k - own : k] if not np.isnan(other[present]).any()]
        for others, cause in (
            (regressors[present], "the VAR's own regressors, with which no residual moves"),
            (np.hstack([regressors, series.values[lags:]])[present], "the VAR's variables, and so is not external"),
            (np.array(earlier).reshape(-1, len(values)).T, "the instruments before it, and so adds nothing"),
        ):
            if others.shape[1] + 1 < len(values) and _is_spanned(values, others):
                raise DataError(f"{name} is a linear combination of {cause}. Drop it, or use another.")


def _is_spanned(column: FloatArray, others: FloatArray) -> bool:
    own, others = column - column.mean(), others - others.mean(axis=0)
    others = others / np.linalg.norm(others, axis=0).clip(1e-300)
    return bool((own - others @ np.linalg.lstsq(others, own, rcond=1e-10)[0]).std() < _NOTHING_LEFT * own.std())
