"""Putting the instruments beside the VAR's series, after checking that each can identify a shock.

An instrument identifies a shock through its covariances with the VAR's residuals. Those covariances say nothing if it
has too few dates, is constant, or is a linear combination of series that the model holds already. Each of these is
refused here, in the user's terms, as it would otherwise end in a singular matrix far from its cause.
"""

import numpy as np

from ....data.instruments import instrument_values
from ....data.sample import Sample
from ....model import DataError, Structure, VarSettings
from ....model.assumptions.instruments import relevance_count
from ....model.errors import counted
from ....numeric.assumptions.instruments.series import InstrumentSeries, instrument_columns
from ....numeric.batches import FloatArray
from ....numeric.reduced.series import Series, lagged

_FURTHER_DATES = 3  # that an instrument needs, beyond one for each variable
_CONSTANT = 1e-12  # an instrument whose range is this share of its size varies only by rounding
_NOTHING_LEFT = 1e-7  # of an instrument's standard deviation, once other series are taken out of it
_COLLINEAR = 1e-10  # the relative singular value at which those other series count as dependent themselves


def with_instruments(structure: Structure, series: Series, sample: Sample, lags: int, settings: VarSettings) -> Series:
    """Return the series with the instruments' values beside them, or raise a DataError if one is unusable.

    If cells of A or B change between volatility regimes, so do the covariances with the instruments. Each instrument
    must then pass the checks within each regime.
    """
    series.require_rows(lags)
    by_regime = relevance_count(structure) > 1
    series = series.with_external(InstrumentSeries(instrument_values(sample, settings), by_regime=by_regime))

    columns = instrument_columns(series, lags)  # (T, instrument), repeated for each regime if `by_regime`
    assert columns is not None
    regressors = np.hstack([lagged(series.values, lags), series.terms[lags:], series.restricted[lags:]])
    for k, column in enumerate(columns.T):
        regime, position = divmod(k, len(structure.instruments))
        name = structure.instruments[position].name
        where = f" in regime {regime + 1}" if by_regime else ""
        values = column[~np.isnan(column)]
        _require_dates(name, where, len(values), sample, lags, settings)
        _require_variation(name, where, values)
        earlier_instruments = columns.T[k - position : k]
        _require_new_information(name, column, regressors, series.values[lags:], earlier_instruments)
    return series


def _require_dates(name: str, where: str, count: int, sample: Sample, lags: int, settings: VarSettings) -> None:
    """Raise a DataError if an instrument has values on only `count` dates, too few to estimate its covariances.

    `where` is empty, or names the regime in which they were counted.
    """
    fewest = sample.n + _FURTHER_DATES
    if count < fewest:
        within = " and inside instrument_sample" if settings.instrument_sample else ""
        raise DataError(
            f"The instrument {name} has too few dates{where}: {counted(count, 'value')} from {sample.when(lags)} to "
            f"{sample.when(-1)}{within}, and it needs {fewest}. Check its dates; a quiet period takes a 0."
        )


def _require_variation(name: str, where: str, values: FloatArray) -> None:
    """Raise a DataError if an instrument's `values` are all the same. `where` is empty, or names their regime."""
    if np.ptp(values) <= _CONSTANT * np.abs(values).max():
        raise DataError(
            f"The instrument {name} is constant{where}: it is {values[0]:g} on all its dates, and so can't move with a "
            "shock. Check the column, or use another."
        )


def _require_new_information(
    name: str, column: FloatArray, regressors: FloatArray, variables: FloatArray, earlier_instruments: FloatArray
) -> None:
    """Raise a DataError if, on its own dates, an instrument is a linear combination of series that the model has.

    `column` is (T,), with NaN in its gaps. The VAR's `regressors` and current `variables` have T rows, and the
    `earlier_instruments` have T columns. A set with so many series that a regression on it would fit any
    values exactly is not tested.
    """
    dates = ~np.isnan(column)
    values = column[dates]
    without_gaps = [other[dates] for other in earlier_instruments if not np.isnan(other[dates]).any()]
    suspects = {
        "the VAR's own regressors, with which no residual moves": regressors[dates],
        "the VAR's variables, and so is not external": np.hstack([regressors, variables])[dates],
        "the instruments before it, and so adds nothing": np.array(without_gaps).reshape(-1, len(values)).T,
    }
    for cause, others in suspects.items():
        if others.shape[1] + 1 < len(values) and _is_spanned(values, others):
            raise DataError(f"The instrument {name} is a linear combination of {cause}. Drop it, or use another.")


def _is_spanned(values: FloatArray, others: FloatArray) -> bool:
    """Say whether a regression of `values` on a constant and the columns of `others` leaves nothing but rounding.

    An instrument that is such a combination of the model's other series is refused.
    """
    values = values - values.mean()
    others = others - others.mean(axis=0)
    others = others / np.linalg.norm(others, axis=0).clip(1e-300)  # unit columns, so that units don't affect the rank
    coefficients = np.linalg.lstsq(others, values, rcond=_COLLINEAR)[0]
    residuals = values - others @ coefficients
    return bool(residuals.std() < _NOTHING_LEFT * values.std())
