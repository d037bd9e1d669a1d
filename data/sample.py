"""From a table to the rows and columns that a VAR is fitted to."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..model import DataError, ModelError, VarSettings
from ..model.errors import counted
from ..model.settings import Transform
from .dates.periods import extended, is_business_daily, span
from .dates.spellings import read_stamp
from .table import Table, is_text

LARGEST = 1e100
_CODE = re.compile(r"-?(9{2,}(\.9+)?|1234567(89?)?|8{4,}|7{4,})")


class FurtherColumn(NamedTuple):
    """A column that a model needs beside the VAR's, and that may have gaps."""

    name: str
    if_repeated: str
    """The error to give if the model lists this column twice, with {} for its name."""


@dataclass(frozen=True)
class Sample:
    """Complete, consecutive rows: the variables after their transforms, then the exogenous series and their lags.

    Those lags may be missing in the first rows.
    """

    table: Table
    n: int
    origin: np.ndarray
    """The position of each row in the table as it was read."""
    applied: tuple[Transform, ...]
    warnings: tuple[str, ...]
    whole: Table
    """The same series as they were read, in all their rows."""
    further: Table | None = None
    """Likewise."""

    @property
    def instruments(self) -> Table | None:  # TRANSITIONAL Sample.instruments: use Sample.further
        return self.further

    @property
    def transforms(self) -> dict[str, str]:
        return {own.column: str(own) for own in self.applied}

    @property
    def index(self) -> pd.Index:
        periods = self.table.periods
        return pd.Index(self.origin + 1, name="observation") if periods is None else periods.rename("date")

    def when(self, position: int) -> str:
        """As the user would write it in a setting."""
        return str(self.origin[position] + 1) if self.table.periods is None else self.table.when(position)

    def with_future_rows(self, count: int, exogenous: np.ndarray | None = None) -> "Sample":
        """With so many more rows, in which only the exogenous series (count, series) and their lags have values."""
        table, steps, series = self.table, np.arange(1, count + 1), len(self.whole.names) - self.n
        columns = [np.append(column, np.full(count, np.nan)) for column in table.columns]
        if exogenous is not None:
            for k in range(self.n, len(columns)):
                is_lag = k >= self.n + series
                columns[k][-count:] = columns[k - series][-count - 1 : -1] if is_lag else exogenous[:, k - self.n]
        periods = None if table.periods is None else extended(table.periods, count)
        table = replace(
            table, columns=tuple(columns), rows=np.append(table.rows, table.rows[-1] + steps), periods=periods
        )
        return replace(self, table=table, origin=np.append(self.origin, self.origin[-1] + steps))

    @property
    def values(self) -> np.ndarray:
        return np.column_stack(self.table.columns[: self.n])

    def usable(self, lags: int) -> "Sample":
        """From the first row after which `lags` rows lead to complete regressors."""
        gaps = [np.flatnonzero(np.isnan(column)) for column in self.table.columns[self.n :]]
        if (first := max((own[-1] + 1 - lags for own in gaps if len(own)), default=0)) <= 0:
            return self
        table = self.table.take(slice(first, None))
        note = f"The lags of the exogenous series cost {counted(first, 'row')} at the start."
        return replace(self, table=table.noting(note), origin=self.origin[first:])

    def between(self, ends: tuple[str, ...], key: str) -> np.ndarray:
        """Which rows lie from the first of two periods to the second; "" leaves an end open."""
        inside = np.ones(len(self.origin), dtype=bool)
        for side, text in enumerate(ends):
            if text:
                first, last, ordinals = _span(self.table, self.origin, text, key)
                inside &= ordinals <= last if side else ordinals >= first
        return inside

    def is_range(self, text: str) -> bool:
        return _ends(text, self.table.periods is not None) != (text, text)

    def rows_in(self, text: str, key: str) -> np.ndarray:
        """Which rows fall in a period that the user wrote, or in a range such as 2020Q1:2020Q3."""
        opening, closing = _ends(text, self.table.periods is not None)
        first, _, ordinals = _span(self.table, self.origin, opening, key)
        last = _span(self.table, self.origin, closing, key)[1]
        if last < first:
            raise DataError(f"{key}: {text} ends before it starts. Put the earlier period first.")
        return (ordinals >= first) & (ordinals <= last)

    extended = with_future_rows  # TRANSITIONAL Sample.extended: use Sample.with_future_rows
    positions = rows_in  # TRANSITIONAL Sample.positions: use Sample.rows_in


def select_sample(
    table: Table, variables: tuple[str, ...] | None, n: int, settings: VarSettings, further: Sequence[Any] = ()
) -> Sample:
    """Choose the columns, transform them, cut to `sample`, trim the ends and refuse gaps."""
    clash = "The instrument {} is also a variable, an exogenous series or another instrument. List it once."
    instruments = [FurtherColumn(c, clash) if isinstance(c, str) else c for c in further]
    table, transforms = _chosen_columns(table, variables, n, settings, instruments)
    applied = tuple(replace(transform, column=table.names[k]) for k, transform in transforms.items())
    inside = len(table.names) - len(instruments)
    outside = table.keep(range(inside, len(table.names))) if instruments else None
    table, transforms = table.keep(range(inside)), {k: own for k, own in transforms.items() if k < inside}
    whole, origin = table, np.arange(len(table.rows))
    # A lagged series may reach back before the sample, or start after it does.
    lagged = list(range(n, len(table.names))) if settings.exogenous_lags else []
    if settings.exogenous_lags and not lagged:
        raise ModelError("exogenous_lags is set, but there is no exogenous series. List one in `exogenous`.")
    differenced = [k for k, own in transforms.items() if own.is_difference and k not in lagged]
    lost = 1 if differenced else 0
    if settings.sample:
        table, origin = _cut(table, origin, settings.sample, lost)
    if not len(origin):
        raise DataError(f"{table.source}: too few rows; there are none. Check the data.")
    values = np.column_stack([table.numbers(k) for k in range(len(table.names))])
    missing = np.isnan(values)
    missing[:, lagged] &= np.logical_or.accumulate(~missing[:, lagged])
    if missing.any():
        table, kept = _without_missing(table, missing, differenced)
        values, origin = values[kept], origin[kept]
    table.check_dates()
    huge = np.abs(values) > LARGEST
    if huge.any():
        position, k = np.argwhere(huge)[0]
        raise DataError(
            f"{table.place(position, table.names[k])}: {values[position, k]} is infinite or too large. Correct it."
        )
    warnings = table.doubts + suspect_codes(table, values)
    for k, transform in transforms.items():
        values[:, k] = transformed(table, values[:, k], k, transform)
    table = replace(table, columns=tuple(values.T))
    if lagged:
        table = _with_lags(table, whole, origin[0], {k: transforms.get(k) for k in lagged}, settings.exogenous_lags)
    return Sample(table.take(slice(lost, None)) if lost else table, n, origin[lost:], applied, warnings, whole, outside)


def _with_lags(table: Table, whole: Table, first: int, transforms: dict[int, Transform | None], lags: int) -> Table:
    """With lags of these columns, from the rows before its `first` in the `whole` table as far as they serve."""
    columns, added = list(table.columns), dict[tuple[int, int], np.ndarray]()
    for k, transform in transforms.items():
        earlier, start = whole.take(slice(max(first - lags - 1, 0), first + 1)), table.columns[k][:1]
        with suppress(DataError):
            earlier.check_dates()
            start = transformed(earlier, earlier.numbers(k), k, transform) if transform else earlier.numbers(k)
        series = np.concatenate([np.full(lags, np.nan), start, table.columns[k][1:]])
        columns[k], *shifted = (series[: len(series) - lag][-len(table.rows) :] for lag in range(lags + 1))
        added |= {(lag, k): column for lag, column in enumerate(shifted, 1)}
    names = (f"{table.names[k]}.l{lag}" for lag, k in sorted(added))
    return replace(table, names=(*table.names, *names), columns=(*columns, *(added[key] for key in sorted(added))))


def suspect_codes(table: Table, values: np.ndarray) -> tuple[str, ...]:
    """Warnings of values such as -999 or 123456789 that stand far from the rest of their column."""
    sizes = np.abs(values)
    # In single precision, as Stata stores it, -999.9 is -999.900024.
    are_round = np.abs(values * 100 - np.rint(values * 100)) <= 6e-6 * sizes
    warnings = []
    for k in np.flatnonzero(((sizes >= 99) & are_round).any(axis=0)):
        column = values[:, k]
        for code in {np.nanmin(column), np.nanmax(column)}:
            rest, text = column[(column != code) & ~np.isnan(column)], f"{code:.2f}".rstrip("0").rstrip(".")
            if _CODE.fullmatch(text) and code in (float(text), float(np.float32(text))) and len(rest):
                steps = np.abs(np.diff(rest)).max(initial=0)
                if np.abs(rest - code).min() > min(2 * steps, np.ptp(rest)):
                    where = np.flatnonzero(column == code)
                    warnings.append(
                        f"{table.place(where[0], table.names[k])}: {text} ({counted(len(where), 'time')}) looks "
                        f"like a code for a missing value. If it is, set missing = [{text}]."
                    )
    return tuple(warnings)


def _chosen_columns(
    table: Table, variables: tuple[str, ...] | None, n: int, settings: VarSettings, further: Sequence[FurtherColumn]
) -> tuple[Table, dict[int, Transform]]:
    """The variables, the exogenous series and the instruments."""
    instruments = tuple(column.name for column in further)
    wanted = (*(variables or ()), *settings.exogenous, *instruments)
    if not table.named and variables and not all(map(table.matches, wanted)):
        if len(wanted) != len(table.names):
            raise DataError(
                f"{table.source}: {counted(len(table.names), 'column')} and no names, but the model lists "
                f"{len(wanted)}. Give one row for each period and one column for each series, or choose "
                "columns by position with the names y1, y2, ..."
            )
        table = replace(table, names=wanted)
    exogenous, outside = ([table.find(name) for name in names] for names in (settings.exogenous, instruments))
    if variables:
        chosen = [table.find(name) for name in variables]
    else:
        chosen = [k for k, column in enumerate(table.columns) if k not in exogenous + outside and not is_text(column)]
        if len(chosen) != n:
            raise DataError(
                f"{table.source}: {len(chosen)} series ({', '.join(table.names[k] for k in chosen[:20])}), but "
                f"the model has {counted(n, 'variable')}. Name the columns to use in `variables`."
            )
        chosen = [table.find(table.names[k]) for k in chosen]  # none may be repeated
    positions = chosen + exogenous + outside
    if twice := [table.names[k] for k in outside if positions.count(k) > 1]:
        raise DataError(
            f"The instrument {twice[0]} is also a variable, an exogenous series or another instrument. List it once."
        )
    if twice := [table.names[k] for k in positions if positions.count(k) > 1]:
        raise DataError(f"The column {twice[0]} is listed twice in `variables` and `exogenous`. List it once.")
    transforms = {}
    for transform in settings.transform:
        k = table.find(transform.column)
        if k in positions:
            transforms[positions.index(k)] = transform
    kept = table.keep(positions)
    return replace(kept, names=wanted) if variables else kept, transforms


def _ends(text: str, dated: bool) -> tuple[str, str]:
    is_period = read_stamp if dated else str.isdigit
    for mark in () if is_period(text) else re.finditer(r"\.\.+| to |[-–:/]", text):
        if all(map(is_period, ends := (text[: mark.start()].strip(), text[mark.end() :].strip()))):
            return ends
    return text, text


def _span(table: Table, origin: np.ndarray, text: str, key: str) -> tuple[int, int, Any]:
    if table.periods is not None:
        return *span(text, table.periods, key), table.periods.asi8
    if not re.fullmatch("[0-9]{1,9}", text):
        raise DataError(
            f"{key}: {text!r} is a date, but the data have none. Give observation numbers, counted from 1, "
            'or date the rows with first_period = "1960Q1".'
        )
    return int(text), int(text), origin + 1


def _cut(table: Table, origin: np.ndarray, ends: tuple[str, ...], lost: int) -> tuple[Table, np.ndarray]:
    inside = np.ones(len(origin), dtype=bool)
    beyond = False
    for side, text in enumerate(ends):
        if text and len(origin):
            first, last, ordinals = _span(table, origin, text, "sample")
            inside &= ordinals <= last if side else ordinals >= first
            beyond |= first > ordinals.max() or last < ordinals.min()
    extent = f"{table.when(0)} to {table.when(-1)}" if len(origin) else "nowhere"
    if not inside.any():
        raise DataError(f"sample: no rows lie from {ends[0]} to {ends[1]}; the data run from {extent}. Correct it.")
    if beyond:
        table = table.noting(f"`sample` reaches beyond the data, which run from {extent}.")
    # A difference in the first period of the sample needs the row before it.
    inside[max(int(inside.argmax()) - lost, 0)] = True
    return table.take(inside), origin[inside]


def _without_missing(table: Table, missing: np.ndarray, differenced: list[int]) -> tuple[Table, np.ndarray]:
    complete = np.flatnonzero(~missing.any(axis=1))
    if not len(complete):
        remedy = " ".join(table.doubts) or "Check that column."
        emptiest = table.names[int(missing.sum(axis=0).argmax())]
        raise DataError(f"{table.source}: every row has a missing value, most of all in {emptiest}. {remedy}")
    first, last = int(complete[0]), int(complete[-1])
    kept = np.arange(first, last + 1)
    notes = []
    if table.periods is not None and is_business_daily(table.periods) and (closed := missing[kept].all(axis=1)).any():
        kept = kept[~closed]
        notes.append(f"Left out {counted(int(closed.sum()), 'business day')} with no values, as holidays.")
    if missing[kept].any():
        position, k = np.argwhere(missing[kept])[0]
        raise DataError(
            f"{table.place(kept[position], table.names[k])}: a value is missing inside the sample. "
            "Fill the gap, or set `sample` to a stretch without one."
        )
    # The row before the first complete one still serves for differences, if those series have it.
    if differenced and first and not missing[first - 1, differenced].any():
        first -= 1
        kept = np.append(first, kept)
    ends = [(first, "start"), (len(missing) - 1 - last, "end")]
    if trimmed := [f"{counted(count, 'row')} at the {end}" for count, end in ends if count]:
        notes.insert(0, f"Trimmed {' and '.join(trimmed)} for missing values.")
    return table.take(kept).noting(*notes), kept


def transformed(table: Table, column: np.ndarray, k: int, transform: Transform) -> np.ndarray:
    if transform.operation in ("log", "dlog"):
        if (column <= 0).any():
            position = int((column <= 0).argmax())
            raise DataError(
                f"{table.place(position, table.names[k])}: {column[position]:g} is not positive, so it has no "
                f'logarithm. Use "diff" or no transform in place of "{transform}".'
            )
        column = np.log(column)
    if transform.is_difference:
        column = np.diff(column, prepend=np.nan)
    return transform.factor * column
