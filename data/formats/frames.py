"""Tables from what is already in memory: a DataFrame, a mapping of columns or an array."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ..dates.periods import from_days, unit
from ..layouts.find_dates import with_dates, without_counter
from ..layouts.read_numbers import with_numbers
from ..table import Table, default_names

SOURCE = "The data"


def table_from(data: Any, settings: VarSettings) -> Table:
    try:
        if isinstance(data, pd.Series | Mapping) or getattr(getattr(data, "dtype", None), "names", None):
            data = pd.DataFrame(data)
        elif hasattr(data, "to_pandas"):
            data = data.to_pandas()
        values: Any = None if isinstance(data, pd.DataFrame) else np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The data are not a table of numbers ({error}). Give a DataFrame, an array or a path."
        ) from None
    if values is None:
        return table_from_frame(data, SOURCE, settings)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2:
        raise DataError("The data must have two dimensions: one row for each period, one column for each series.")
    names = default_names(values.shape[1])
    return Table(SOURCE, names, tuple(values.T), np.arange(1, len(values) + 1), named=False)


def table_from_frame(frame: pd.DataFrame, source: str, settings: VarSettings) -> Table:
    """Numbers that pandas left as text, as it does beside FRED's "." for a missing value, are read too."""
    table = _dated(frame, source, settings)
    has_text = any(column.dtype == object and str in set(map(type, column)) for column in table.columns)
    return with_numbers(table, ",", settings) if has_text else table


def _dated(frame: pd.DataFrame, source: str, settings: VarSettings) -> Table:
    labels, index = frame.columns.tolist(), frame.index
    named = labels != list(range(len(labels)))
    names = tuple(str(label).strip() for label in labels) if named else default_names(len(labels))
    values = frame.to_numpy()
    columns = tuple(values.T if values.dtype.kind != "M" else frame.astype(object).to_numpy().T)
    table = Table(source, names, columns, np.arange(1, len(frame) + 1), named=named)
    if settings.dates is not None:
        return with_dates(table, settings)
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) and len(index):
        if index.hasnans:
            raise DataError(f"{table.place(int(index.isna().argmax()))}: the date is missing. Fill it in.")
        if isinstance(index, pd.PeriodIndex):
            return replace(table, periods=index if unit(index) in "YQMWD" else None).oldest_first()
        days = index.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
        within_days = index.is_unique and 2 * len(np.unique(days)) <= len(days)
        return table if within_days else replace(table, periods=from_days(days)).oldest_first()
    if not isinstance(index, pd.RangeIndex) and len(index):
        levels = [index.get_level_values(k) for k in range(index.nlevels)]
        extra = tuple(str(level.name or "index") for level in levels)
        cells = tuple(level.to_numpy(dtype=object) for level in levels)
        dated = with_dates(replace(table, names=extra, columns=cells), settings)
        if dated.periods is not None:
            return replace(table.take(dated.rows - 1), periods=dated.periods, notes=dated.notes)
    return without_counter(with_dates(table, settings))
