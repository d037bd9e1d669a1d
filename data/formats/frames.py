"""Tables from what is already in memory: a DataFrame, a mapping of columns or an array.

A frame's dates may be in its index, in the levels of a MultiIndex, or in a column. An index that counts time also fixes
the order of the rows. One that merely numbers them doesn't, since a user may have reordered the rows on purpose.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ...model.settings import Pairs
from ..dates.instants import calendar_days, time_order
from ..dates.parsing import from_days
from ..dates.periods import unit
from ..layouts.build_table import reshaped
from ..layouts.find_dates import TIME_NAME, with_dates, without_counter
from ..layouts.read_numbers import with_numbers
from ..table import REVERSED, Table, default_names, folded, holds_strings

_SOURCE = "The data"  # what messages call data that came from no file
_SORTED = "The rows were out of order, and were sorted by their index."


def table_from_memory(data: Any, settings: VarSettings) -> Table:
    """The table in a frame of pandas or of another library, a mapping of columns, or an array (period, series)."""
    try:
        data = _as_frame_or_floats(data)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The data are not a table of numbers ({error}). Give a DataFrame, an array or a path."
        ) from None
    if isinstance(data, pd.DataFrame):
        return table_from_frame(data, _SOURCE, settings)
    values = data[:, None] if data.ndim == 1 else data
    if values.ndim != 2:
        raise DataError("The data must have two dimensions: one row for each period, one column for each series.")
    names = default_names(values.shape[1])
    return Table(_SOURCE, names, tuple(values.T), rows=np.arange(1, len(values) + 1), named=False)


def _as_frame_or_floats(data: Any) -> Any:
    """The data as a DataFrame if their columns have names, or else as an array of floats with nan for masked values."""
    if isinstance(data, pd.DataFrame):  # the usual case, and a frame is slow to say that it lacks an attribute
        return data
    is_record_array = bool(getattr(getattr(data, "dtype", None), "names", None))
    if isinstance(data, pd.Series | Mapping) or is_record_array:
        data = pd.DataFrame(data)
    elif hasattr(data, "collect_schema") and hasattr(data, "collect"):  # a lazy frame of polars
        data = data.collect().to_pandas()
    elif hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if isinstance(data, pd.DataFrame):
        return data
    dtype = np.asarray(data).dtype
    if dtype.kind in "cmM":  # numpy would turn complex numbers, durations and dates into floats without an error
        raise TypeError(f"they are of type {dtype}")
    return np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)


def table_from_frame(frame: pd.DataFrame, source: str, settings: VarSettings) -> Table:
    """A DataFrame as a table, with one row for each period and one column for each series.

    Numbers that pandas left as text, as it does beside FRED's "." for a missing value, are read too.
    """
    table = _dated(undated_table(frame, source), frame.index, settings)
    if any(map(holds_strings, table.columns)):
        table = with_numbers(table, separator=",", settings=settings)  # read as the cells of a CSV file are
    return reshaped(table, settings)


def undated_table(frame: pd.DataFrame, source: str) -> Table:
    """The columns of a frame as a table, without its index, from which the dates are added later.

    Columns that are only numbered 0, 1, … are called y1, y2, …, and keep their numbers as aliases (further names that a
    model may use). A column with several levels of names is called by all of them together, and has each as an alias.
    """
    labels = frame.columns.tolist()
    is_named = labels != list(range(len(labels)))
    aliases: list[tuple[str, str]] = []
    if frame.columns.nlevels > 1:
        names = []
        for label in labels:
            levels = [level for level in map(str, label) if level and not level.startswith("Unnamed: ")]
            name = " ".join(levels)
            names.append(name)
            aliases += [(alias, name) for alias in (str(label), *levels)]
    elif is_named:
        names = [str(label).strip() for label in labels]
    else:
        names = list(default_names(len(labels)))
        aliases = list(zip(map(str, labels), names))
    rows = np.arange(1, len(frame) + 1)
    return Table(source, tuple(names), _columns_of(frame), rows, named=is_named, aliases=tuple(aliases))


def _columns_of(frame: pd.DataFrame) -> tuple[np.ndarray, ...]:
    """The columns of a frame as arrays: of numbers where they are plain numbers, and otherwise of objects."""
    values = frame.to_numpy()  # much faster than taking the columns one by one
    if values.dtype.kind == "M":  # dates
        return tuple(frame.astype(object).to_numpy().T)
    if values.dtype != object or frame.dtypes.nunique() <= 1:
        return tuple(values.T)
    columns = []
    for _, series in frame.items():
        is_plain = series.dtype.kind in "fiub" and isinstance(series.dtype, np.dtype)
        columns.append(series.to_numpy(dtype=None if is_plain else object))
    return tuple(columns)


def _dated(table: Table, index: pd.Index, settings: VarSettings) -> Table:
    """A frame's table, oldest row first, with the dates in the frame's `index` or else in one of its columns.

    If the setting `dates` is given, or the index holds no dates, the columns are searched, by `with_dates`. A first
    column that only numbers the rows may then be dropped, by `without_counter`. If no dates are found, the table stays
    undated.
    """
    if settings.dates is not None or not len(index):
        return with_dates(table, settings)
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex | pd.TimedeltaIndex):
        if index.hasnans:
            raise DataError(f"{table.place(int(index.isna().argmax()))}: the date is missing. Fill it in.")
        return _in_time_order(_with_periods(table, index), index)

    are_years = index.dtype.kind in "iu" and 1800 <= index.min() <= index.max() <= 2100
    if isinstance(index, pd.RangeIndex):
        # A RangeIndex may hold years, but also the row numbers of a slice. So a column of dates is preferred.
        dated_by_column = with_dates(table, settings)
        if dated_by_column.periods is not None or not (index.name or are_years):
            return without_counter(dated_by_column)

    counts_time = index.dtype.kind in "iuf" and bool(TIME_NAME.fullmatch(folded(index.name)))
    dated_by_index = _dated_by_levels(table, index, counts_time or are_years, settings)
    if dated_by_index is not None:
        return dated_by_index
    if counts_time:
        table = _in_time_order(table, index)
    return without_counter(with_dates(table, settings))


def _dated_by_levels(table: Table, index: pd.Index, sorts_first: bool, settings: VarSettings) -> Table | None:
    """The table dated by an index that holds dates as text or numbers, such as (year, quarter); or None if it has none.

    The index's levels are made into columns, and searched for dates as a file's columns are. With `sorts_first` they
    are sorted before that. Levels that are not dates, such as a panel's countries, become columns of labels.
    """
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    level_table = replace(
        table,
        names=tuple(str(level.name or "index") for level in levels),
        columns=tuple(level.to_numpy(dtype=object) for level in levels),
    )
    if sorts_first:
        level_table = _in_time_order(level_table, index)
    dated = with_dates(level_table, replace(settings, where=Pairs()))  # `where` chooses rows by their labels later
    if dated.periods is None:
        return None
    order = time_order(dated.periods)
    if order is not None:
        dated = dated.take_rows(order).with_notes(_SORTED)
    values = table.take_rows(dated.rows - 1)  # `rows` has the frame's row numbers, from 1, in their new order
    return replace(dated, names=dated.names + values.names, columns=dated.columns + values.columns)


def _with_periods(table: Table, index: pd.Index) -> Table:
    """The table dated by a frame's time index. Durations, and data within the day, leave it undated."""
    if isinstance(index, pd.PeriodIndex):
        return replace(table, periods=index if unit(index) in "YQMWD" else None)
    if not isinstance(index, pd.DatetimeIndex):
        return table
    days, were_moved = calendar_days(index)
    is_intraday = index.is_unique and 2 * len(np.unique(days)) <= len(days)
    if is_intraday:
        return table
    ranks = days.argsort().argsort()
    table = replace(table, periods=from_days(np.sort(days))[ranks])  # the spacing shows only in order
    if were_moved:
        return table.with_notes("The times are midnights of another time zone, and were dated as there.")
    return table


def _in_time_order(table: Table, index: pd.Index) -> Table:
    """The table with its rows sorted by a time index, and with a note if that moved any."""
    order = time_order(index)  # None if it is sorted already, or is shuffled and has repeats
    if order is None:
        return table
    return table.take_rows(order).with_notes(REVERSED if index.is_monotonic_decreasing else _SORTED)
