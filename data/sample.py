"""The sample: the rows and columns of a table that a VAR is fitted to.

A VAR needs consecutive rows with no missing value. `select_sample` makes the series of [var.series], chooses the
model's columns, cuts them to the setting `sample`, trims incomplete rows from the ends, and applies the transforms. The
sample includes the first rows, which only supply lags. A model may also ask for *further columns* beside the VAR's,
such as external instruments. Those may have gaps, so they have no say in which rows are kept, and are handed on as they
were read. From then on, a series that a formula made counts as a column that was read.

A sample's `table` has the n variables, then the exogenous series, then the lags of those. `origin` gives the position
of each of its rows in the table as it was read. In undated data, that position plus 1 is the row's *observation
number*, by which a user names it. `whole` is the variables and exogenous series as they were read, in all rows.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..model import DataError, ModelError, VarSettings
from ..model.errors import counted
from ..model.settings import Transform
from .choose_columns import FurtherColumn, chosen_columns, with_model_series
from .choose_rows import cut_to_sample, interval_of, range_ends, row_times, rows_between, without_incomplete_rows
from .dates.periods import continued
from .missing_codes import code_warnings
from .series.making import MadeSeries
from .table import Table
from .transforms import LARGEST_VALUE, too_large_error, transformed


@dataclass(frozen=True)
class Sample:
    """Complete, consecutive rows of a model's series, after their transforms."""

    table: Table
    """Its columns are the n variables, then the exogenous series, then their first lags, their second lags and so on.
    Only the exogenous series and their lags may be missing, and only in the first rows."""
    n: int
    """The number of variables."""
    origin: np.ndarray
    """(row,): the position of each row in the table as it was read."""
    applied: tuple[Transform, ...]
    """The transforms of the model's columns, further ones included, under the names that the columns have here."""
    warnings: tuple[str, ...]
    """Reasons to doubt the values, such as a likely code for a missing one."""
    whole: Table
    """The variables and the exogenous series as they were read: untransformed, and in all their rows."""
    further: Table | None = None
    """The further columns as they were read, in the same rows as `whole`; or None if the model asked for none."""
    made: MadeSeries | None = None
    """The formulas of the series that [var.series] made, and the columns that they read; or None if it is empty."""

    @property
    def values(self) -> np.ndarray:
        """The VAR's endogenous variables after their transforms, as an array (row, variable).

        They are the first `n` columns of the table, and the y to which the VAR is fitted.
        """
        return np.column_stack(self.table.columns[: self.n])

    @property
    def transforms(self) -> dict[str, str]:
        """The transform of each column that has one, as a model file writes it: {"gdp": "100*dlog"}.

        `applied` lists the transforms that were made. Results use this to state the units of each variable.
        """
        return {transform.column: str(transform) for transform in self.applied}

    @property
    def index(self) -> pd.Index:
        """The labels of the rows for a DataFrame: their dates, or else their observation numbers.

        They label the results that run over time, such as the estimated shocks and forecasts.
        """
        if self.table.periods is None:
            return pd.Index(self.origin + 1, name="observation")
        return self.table.periods.rename("date")

    def when(self, position: int) -> str:
        """The row at a position as the user would write it in a setting: its date, or else its observation number."""
        if self.table.periods is None:
            return str(self.origin[position] + 1)
        return self.table.when(position)

    def between(self, ends: tuple[str, ...], key: str) -> np.ndarray:
        """A mask of the sample's rows from the period `ends[0]` to the period `ends[1]`, both included.

        An end that is "" sets no limit. `key` names the setting that holds the periods, for errors. The mask limits an
        instrument to `instrument_sample`, and finds the first row of a regime.
        """
        return rows_between(self.table, self.origin, ends, key)

    def is_range(self, text: str) -> bool:
        """Whether a text from a setting, such as the date of a step dummy, is a range (2020Q1:2020Q3) or one period.

        A step dummy is 1 only within a range, but stays 1 to the end of the sample after a single period.
        """
        # A single period is returned as both ends.
        return range_ends(text, is_dated=self.table.periods is not None) != (text, text)

    def rows_in(self, text: str, key: str) -> np.ndarray:
        """A mask of the rows that fall in a period that the user wrote, or in a range such as 2020Q1:2020Q3.

        It places dummies, and the dates of tests and scenarios. `key` names the setting that holds the text, for
        errors.
        """
        start, end = range_ends(text, is_dated=self.table.periods is not None)
        first = interval_of(start, self.table, key).first
        last = interval_of(end, self.table, key).last
        if last < first:
            raise DataError(f"{key}: {text} ends before it starts. Put the earlier period first.")
        times = row_times(self.table, self.origin)
        return (times >= first) & (times <= last)

    def usable(self, lags: int) -> "Sample":
        """The part of the sample that a VAR with this many lags can use.

        The first `lags` rows only supply lags, so the exogenous regressors may be missing there. If they are missing
        for longer, rows are dropped from the start: an exogenous series at lag 4 lacks 4 rows, so a VAR(1) drops 3.
        """
        dropped = 0
        for column in self.table.columns[self.n :]:
            missing_rows = np.flatnonzero(np.isnan(column))
            if len(missing_rows):
                dropped = max(dropped, missing_rows[-1] + 1 - lags)
        if not dropped:
            return self
        note = f"The lags of the exogenous series cost {counted(dropped, 'row')} at the start."
        table = self.table.take_rows(slice(dropped, None)).with_notes(note)
        return replace(self, table=table, origin=self.origin[dropped:])

    def with_future_rows(self, count: int, exogenous: np.ndarray | None = None) -> "Sample":
        """The sample extended by `count` periods, to give a forecast its dates and regressors.

        The variables are nan in the new rows. `exogenous` is (count, series): the future values of the exogenous
        series, from which their lags are filled in. Without it, those columns are nan in the new rows too.
        """
        columns = [np.append(column, np.full(count, np.nan)) for column in self.table.columns]
        if exogenous is not None:
            series_count = len(self.whole.names) - self.n
            first_lag = self.n + series_count  # the first column that holds a lag
            for k in range(self.n, first_lag):
                columns[k][-count:] = exogenous[:, k - self.n]
            for k in range(first_lag, len(columns)):
                one_lag_less = columns[k - series_count]
                columns[k][-count:] = one_lag_less[-count - 1 : -1]

        steps = np.arange(1, count + 1)
        periods = None if self.table.periods is None else continued(self.table.periods, count)
        rows = np.append(self.table.rows, self.table.rows[-1] + steps)
        table = replace(self.table, columns=tuple(columns), rows=rows, periods=periods)
        return replace(self, table=table, origin=np.append(self.origin, self.origin[-1] + steps))


def select_sample(
    table: Table,
    variables: tuple[str, ...] | None,
    n: int,
    settings: VarSettings,
    further: Sequence[FurtherColumn] = (),
) -> Sample:
    """The sample of a VAR in n variables, from a table as it was read.

    `variables` names their columns, or is None to take the columns of numbers that are used for nothing else.
    `further` asks for columns beside the VAR's. A gap, a flaw in the dates or text inside the sample is a DataError.
    """
    table, made = with_model_series(table, variables, settings, further)
    chosen, all_transforms = chosen_columns(table, variables, n, settings, further)
    applied = tuple(replace(transform, column=chosen.names[k]) for k, transform in all_transforms.items())

    width = len(chosen.names) - len(further)  # the variables and the exogenous series
    whole = chosen.take_columns(range(width))
    further_table = chosen.take_columns(range(width, len(chosen.names))) if further else None
    transforms = {k: transform for k, transform in all_transforms.items() if k < width}

    # The positions of the exogenous series, if their lags are to be regressors too.
    lagged = list(range(n, width)) if settings.exogenous_lags else []
    if settings.exogenous_lags and not lagged:
        raise ModelError("exogenous_lags is set, but there is no exogenous series. List one in `exogenous`.")
    # A difference costs the first row, except in a `lagged` series, which is allowed to start with missing values.
    differenced = [k for k, transform in transforms.items() if transform.is_difference and k not in lagged]
    rows_lost = 1 if differenced else 0

    table = whole
    origin = np.arange(len(whole.rows))
    if settings.sample:
        table, origin = cut_to_sample(table, origin, settings.sample, rows_lost)
    table, origin, values = _complete_rows(table, origin, lagged, differenced, made)
    if made:
        _require_computed(made, chosen.names, all_transforms, origin[rows_lost:])
    warnings = tuple(dict.fromkeys(table.warnings + code_warnings(table, values)))

    for k, transform in transforms.items():
        values[:, k] = transformed(table, values[:, k], k, transform)
    table = replace(table, columns=tuple(values.T))
    if lagged:
        table = _with_lags(table, whole, origin[0], {k: transforms.get(k) for k in lagged}, settings.exogenous_lags)
    if rows_lost:
        table = table.take_rows(slice(rows_lost, None))
    return Sample(
        table=table,
        n=n,
        origin=origin[rows_lost:],
        applied=applied,
        warnings=warnings,
        whole=whole,
        further=further_table,
        made=made,
    )


def _require_computed(
    made: MadeSeries, names: Sequence[str], transforms: dict[int, Transform], origin: np.ndarray
) -> None:
    """Raise a DataError if a formula failed in a row of the sample, as the logarithm of a negative number does.

    `names` are the model's columns, and `origin` has the positions of the sample's rows in the table as it was read. A
    column that its transform differences needs the row before those too.
    """
    for k, name in enumerate(names):
        is_differenced = k in transforms and transforms[k].is_difference
        if is_differenced:
            made.require_values(name, origin[origin > 0] - 1)
        made.require_values(name, origin)


def _complete_rows(
    table: Table, origin: np.ndarray, lagged: list[int], differenced: list[int], made: MadeSeries | None
) -> tuple[Table, np.ndarray, np.ndarray]:
    """Drop the incomplete rows at both ends. Return the table, the `origin` of its rows, and its numbers (row, column).

    What is left must have consecutive dates and finite values, as a VAR needs. `lagged` lists the exogenous columns
    whose lags will be regressors, and `differenced` the other columns that will be differenced. A value that a formula
    of the `made` series failed to compute is nan, but doesn't count as missing, so that it is never trimmed in silence.
    """
    if not len(origin):
        raise DataError(f"{table.source}: too few rows; there are none. Check the data.")
    values = np.column_stack([table.numbers(k) for k in range(len(table.names))])

    missing = np.isnan(values)
    if made:
        missing &= ~np.column_stack([made.is_faulty(name)[origin] for name in table.names])
    # A lagged series may start late. `Sample.usable` drops those rows, once the VAR's lags are known.
    has_started = np.logical_or.accumulate(~missing[:, lagged])
    missing[:, lagged] &= has_started
    if missing.any():
        table, kept = without_incomplete_rows(table, missing, differenced, dict(made.formulas if made else ()))
        values = values[kept]
        origin = origin[kept]

    table.check_dates()
    too_large = np.abs(values) > LARGEST_VALUE
    if too_large.any():
        position, k = np.argwhere(too_large)[0]
        raise too_large_error(table, position, k, values[position, k])
    return table, origin, values


def _with_lags(table: Table, whole: Table, first: int, transforms: dict[int, Transform | None], lags: int) -> Table:
    """The table with lags 1 to `lags` of the exogenous series added, named like oil.l1, and ordered by lag.

    `transforms` has the position of each such series, and its transform or None. The table starts at row `first` of the
    untransformed table `whole`. So that no observation is wasted, the lags reach back into the earlier rows of `whole`.
    If those rows have a gap in their dates or a bad value, the early lags are nan.
    """
    row_count = len(table.rows)
    # One row more than the lags, for a difference. The table's first row is included, to give it a difference too.
    lead_in = whole.take_rows(slice(max(first - lags - 1, 0), first + 1))

    long_series = {}
    for k, transform in transforms.items():
        up_to_first_row = table.columns[k][:1]
        with suppress(DataError):  # a fault outside the sample is no error
            lead_in.check_dates()
            numbers = lead_in.numbers(k)
            up_to_first_row = transformed(lead_in, numbers, k, transform) if transform else numbers
        long_series[k] = np.concatenate([np.full(lags, np.nan), up_to_first_row, table.columns[k][1:]])

    names = list(table.names)
    columns = list(table.columns)
    for k, series in long_series.items():
        columns[k] = series[-row_count:]
    for lag in range(1, lags + 1):
        for k, series in long_series.items():
            names.append(f"{table.names[k]}.l{lag}")
            columns.append(series[:-lag][-row_count:])
    return replace(table, names=tuple(names), columns=tuple(columns))
