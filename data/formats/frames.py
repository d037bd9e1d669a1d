"""Tables from what is already in memory: a DataFrame, a mapping of columns or an array."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ...model.settings import Pairs
from ..dates.instants import calendar_days, time_order
from ..dates.periods import from_days, unit
from ..layouts.build_table import reshaped
from ..layouts.find_dates import TIME_NAME, with_dates, without_counter
from ..layouts.read_numbers import with_numbers
from ..table import REVERSED, Table, default_names, folded

SOURCE = "The data"
_SORTED = "The rows were out of order, and were sorted by their index."


def table_from(data: Any, settings: VarSettings) -> Table:
    try:
        if isinstance(data, pd.Series | Mapping) or getattr(getattr(data, "dtype", None), "names", None):
            data = pd.DataFrame(data)
        elif hasattr(data, "collect_schema") and hasattr(data, "collect"):  # a lazy frame of polars
            data = data.collect().to_pandas()
        elif hasattr(data, "to_pandas"):
            data = data.to_pandas()
        if not isinstance(data, pd.DataFrame) and np.asarray(data).dtype.kind in "cmM":
            raise TypeError(f"they are of type {np.asarray(data).dtype}")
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
    return reshaped(with_numbers(table, ",", settings) if has_text else table, settings)


def _dated(frame: pd.DataFrame, source: str, settings: VarSettings) -> Table:
    labels, index = frame.columns.tolist(), frame.index
    named = labels != list(range(len(labels)))
    names = tuple(str(label).strip() for label in labels) if named else default_names(len(labels))
    values = frame.to_numpy()
    columns = tuple(values.T if values.dtype.kind != "M" else frame.astype(object).to_numpy().T)
    aliases = () if named else tuple(zip(map(str, labels), names))
    if frame.columns.nlevels > 1:  # a column answers to each level
        parts = [[str(own) for own in label if str(own) and not str(own).startswith("Unnamed: ")] for label in labels]
        names = tuple(map(" ".join, parts))
        aliases = tuple((alias, name) for label, own, name in zip(labels, parts, names) for alias in (str(label), *own))
    if values.dtype == object and frame.dtypes.nunique() > 1:
        columns = tuple(
            own.to_numpy(dtype=None if own.dtype.kind in "fiub" and isinstance(own.dtype, np.dtype) else object)
            for _, own in frame.items()
        )
    table = Table(source, names, columns, np.arange(1, len(frame) + 1), named=named, aliases=aliases)
    if settings.dates is not None or not len(index):
        return with_dates(table, settings)
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex | pd.TimedeltaIndex):
        if index.hasnans:
            raise DataError(f"{table.place(int(index.isna().argmax()))}: the date is missing. Fill it in.")
        return _in_time_order(_with_periods(table, index), index)
    are_years = index.dtype.kind in "iu" and 1800 <= index.min() <= index.max() <= 2100
    if isinstance(index, pd.RangeIndex):
        # pandas stores any evenly spaced integers so: years, but also the row numbers of a slice.
        dated = with_dates(table, settings)
        if dated.periods is not None or not (index.name or are_years):
            return without_counter(dated)
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    extra = tuple(str(level.name or "index") for level in levels)
    cells = tuple(level.to_numpy(dtype=object) for level in levels)
    counts_time = index.dtype.kind in "iuf" and TIME_NAME.fullmatch(folded(index.name))
    own = replace(table, names=extra, columns=cells)
    dated = with_dates(
        _in_time_order(own, index) if counts_time or are_years else own, replace(settings, where=Pairs())
    )
    if dated.periods is not None:
        order = time_order(dated.periods)
        dated = dated if order is None else dated.take(order).noting(_SORTED)
        rest = table.take(dated.rows - 1)  # the other levels of a panel's index are its labels
        return replace(dated, names=dated.names + names, columns=dated.columns + rest.columns)
    return without_counter(with_dates(_in_time_order(table, index) if counts_time else table, settings))


def _with_periods(table: Table, index: pd.Index) -> Table:
    """Times within the day get no periods."""
    if isinstance(index, pd.PeriodIndex):
        return replace(table, periods=index if unit(index) in "YQMWD" else None)
    if not isinstance(index, pd.DatetimeIndex):
        return table
    days, moved = calendar_days(index)
    if index.is_unique and 2 * len(np.unique(days)) <= len(days):
        return table
    periods = from_days(np.sort(days))[days.argsort().argsort()]  # the spacing shows only in order
    table = replace(table, periods=periods)
    return table.noting("The times are midnights of another time zone, and were dated as there.") if moved else table


def _in_time_order(table: Table, index: pd.Index) -> Table:
    if (order := time_order(index)) is None:
        return table
    return table.take(order).noting(REVERSED if index.is_monotonic_decreasing else _SORTED)
