"""Finding the dates of a table among its columns."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ...model.errors import shortened
from ..dates.periods import BadDate, count_flaws, from_parts, periods_of, read_periods
from ..dates.spellings import MONTHS, ROMAN, Stamp, read_stamp
from ..shapes.labels import coded, filtered, label_columns
from ..table import REVERSED, Table, folded
from .numerals import is_date

DATE_NAME = re.compile(
    r"(\w*[_ .]?dates?|obs|observation|(time[_ ]?)?period[eo]?|time|quarter|qtr|month|year|yyyy\w*|"
    r"datum|data|fecha|zeit|yq|ym|time_period:.*)"
)
TIME_NAME = re.compile(r"t|time|date|(period|year|quarter|month|week|day|hour)s?")
_PART = re.compile(r"([MQSA])(\d\d)")
_COUNTER_NAME = re.compile(r"column 1|unnamed: 0|\.\.\.1|row ?(names?)?|index|id|no\.?|#")
_YEAR_NAME = re.compile(r"years?|yr|yyyy|jahr|ann[eé]e|a[nñ]o|anno")
_PART_NAMES = {
    "quarter": re.compile(r"quarters?|qtr|qrt|quartal|trimestre|q"),
    "month": re.compile(r"months?|mon|mth|mo|mm|monat|mois|m[eê]se?|m"),
    "part": re.compile(r"period[eo]?|per|subperiod"),
}


def with_dates(table: Table, settings: VarSettings) -> Table:
    """The table with its date column, or its year and period columns, turned into periods."""
    table = filtered(table, settings)
    if not len(table.rows) or settings.dates is False:
        return table
    table = _at_one_frequency(table, settings)
    names = [folded(name) for name in table.names]
    if isinstance(settings.dates, str):
        k = table.find(settings.dates)
        found: Any = (_read_column(table, k, settings.date_order), [k])
    else:
        ends = [(own[0], own[len(own) // 3], own[-1]) for own in table.columns]
        moves = [len(set(map(str, own))) > 1 or len(table.rows) == 1 for own in ends]
        has_whole_dates = any(
            name.endswith("date") and read_stamp(ends[k][0]) and moves[k] for k, name in enumerate(names)
        )
        found = None if has_whole_dates else _year_and_part(table, names) or _unnamed_year_and_part(table)
        named = [k for k, name in enumerate(names) if DATE_NAME.fullmatch(name)]
        # A column of years comes last, in case a finer date stands beside it.
        for k in sorted(
            range(len(names)), key=lambda k: (not moves[k], bool(_YEAR_NAME.fullmatch(names[k])), k not in named)
        ):
            if found is None and (k == 0 or k in named or table.columns[k].dtype == object):
                periods = _date_column(table, k, k in named, settings.date_order)
                found = None if periods is None else (periods, [k])
        if found is None and named and not _is_counter(table.columns[named[0]]):
            note = "was not understood as dates, so the rows are taken in the order given."
            return table.noting(f"The column {table.names[named[0]]} {note}")
    if found is None:
        return table
    periods, used = found
    rest = table.keep([k for k in range(len(names)) if k not in used])
    return replace(rest, periods=periods, date_column=table.names[used[0]]).oldest_first()


def dated_from(table: Table, first: str) -> Table:
    """Consecutive periods from the first one, whose spelling gives the frequency."""
    stamp = read_stamp(first)
    is_year = stamp is not None and stamp.kind == "number" and stamp.year in range(1000, 3000)
    if stamp is None or not (is_year or stamp.kind in ("quarter", "month")):
        raise DataError(
            f"{table.source}: the first period {first!r} doesn't show the frequency. Write it as 1960Q1, "
            "1960M01 or 1960."
        )
    try:
        start = periods_of([stamp])[0]
    except BadDate:
        raise DataError(f"{table.source}: the first period {first!r} is not a date. Correct it.") from None
    return replace(table, periods=pd.period_range(start, periods=len(table.rows), name="date"))


def without_counter(table: Table) -> Table:
    """Less a first column that only numbers the rows, as R and pandas write."""
    name = folded(table.names[0]) if len(table.names) > 1 else ""
    if (_COUNTER_NAME.fullmatch(name) or DATE_NAME.fullmatch(name)) and _is_counter(table.columns[0]):
        if TIME_NAME.fullmatch(name) and (np.diff(table.columns[0].astype(float)) < 0).all():
            table = table.take(slice(None, None, -1)).noting(REVERSED)
        return table.keep(range(1, len(table.names))).noting("Skipped the first column, which only numbers the rows.")
    return table


def _at_one_frequency(table: Table, settings: VarSettings) -> Table:
    """Where a column mixes years, quarters and months: the rows of `frequency`, or else of the highest."""
    for name, column in zip(table.names, table.columns):
        sample = column[:: 1 + len(column) // 20]
        if (
            column.dtype != object
            or 2 * sum(is_date(cell) or bool(_PART.fullmatch(str(cell))) for cell in sample) < len(sample) // 2 + 1
        ):
            continue
        codes, labels = coded(column)
        kinds = np.array(list(map(_frequency_of, labels)))
        found = [
            int(own) for own in np.unique(kinds) if own and ((kinds == own).sum() > 1 or _PART.fullmatch(labels[0]))
        ]
        if len(found) < 2 or 10 * (kinds == 0).sum() > len(kinds):
            continue
        wanted, listed = settings.frequency or found[-1], ", ".join(map(str, found))
        if wanted not in found and not settings.aggregate:
            raise DataError(
                f"{table.source}, column {name}: frequency is {wanted}, but the file has {listed}. Set one of those."
            )
        wanted = wanted if wanted in found else found[-1]
        note = f"The file mixes {listed} periods a year, and those of {wanted} were kept. Set `frequency` for others."
        return table.take(~np.isin(kinds, [own for own in found if own != wanted])[codes]).noting(note)
    return table


def _frequency_of(label: str) -> int:
    """0 where its spelling doesn't say."""
    if own := _PART.fullmatch(label):  # a thirteenth month is the mean of the year
        count = {"M": 12, "Q": 4, "S": 2, "A": 1}[own[1]]
        return count if int(own[2]) <= count else 1
    if (stamp := read_stamp(label)) is None:
        return 0
    is_year = stamp.kind == "number" and stamp.year in range(1000, 3000)
    return (
        1 if is_year else {"half": 2, "quarter": 4, "month": 12, "part": 12 if "-" in label else 0}.get(stamp.kind, 0)
    )


def _is_counter(column: np.ndarray) -> bool:
    try:
        values = column.astype(float)
    except (TypeError, ValueError):
        return False
    return len(values) > 1 and bool((np.abs(np.diff(values)) == 1).mean() > 0.8 and (values == np.rint(values)).all())


def _read_column(table: Table, k: int, date_order: str | None) -> Any:
    column = table.columns[k]
    try:
        return read_periods(_in_usual_days(column, table), date_order)
    except BadDate as bad:
        raise DataError(
            f"{table.place(bad.position, table.names[k])}: {shortened(str(column[bad.position]))} is not a date "
            "like the others in its column. Set dates = false to take the rows as they stand, or correct it."
        ) from None
    except DataError as error:
        raise DataError(f"{table.source}, column {table.names[k]}: {error}") from None


def _date_column(table: Table, k: int, is_named: bool, date_order: str | None) -> Any:
    column = table.columns[k]
    cells = column[:: max(1, len(column) // 4)]
    probes = [stamp for cell in cells if (stamp := read_stamp(cell))]
    if 2 * len(probes) <= len(cells):
        return None
    if 2 * sum(map(is_date, cells)) > len(probes):
        return _read_column(table, k, date_order)
    # Numbers are dates only if they count periods, and are named as dates or stand first.
    year = probes[0].year
    if not is_named and (k > 0 or len(column) < 4 or not (1500 < year < 2200 or year > 1e5)):
        return None
    labels = list(pd.unique(column))
    is_long = 4 * len(labels) <= 3 * len(column) and any(
        len(pd.unique(table.columns[j])) > 1 for j in label_columns(table)
    )
    try:
        dates = [cell for cell in (labels if is_long else column) if read_stamp(cell)]
        periods = read_periods(_in_usual_days(dates, table), date_order)
    except (BadDate, DataError):
        return _read_column(table, k, date_order) if is_named and any(map(is_date, labels)) else None
    if count_flaws(periods.sort_values() if is_long else periods) > len(dates) // (4 if is_named else 10):
        # Years that only stand beside their quarters or months leave the rows undated.
        is_sorted = periods.is_monotonic_increasing or periods.is_monotonic_decreasing
        if not is_named or not 1500 < year < 2200 or (is_sorted and not periods.is_unique and not is_long):
            return None
    return periods if len(periods) == len(column) else _read_column(table, k, date_order)


def _in_usual_days(cells: Any, table: Table) -> Any:
    """Some workbooks count their days from 1904."""
    is_shifted = table.first_day and all(isinstance(cell, int | float) and 9000 < cell < 80_000 for cell in cells)
    return [cell + table.first_day for cell in cells] if is_shifted else cells


def _year_and_part(table: Table, names: list[str]) -> tuple[Any, list[int]] | None:
    year = next((k for k, name in enumerate(names) if _YEAR_NAME.fullmatch(name)), None)
    if year is None:
        return None
    years = _carried_down(_wholes(table.columns[year]))
    if not all(1000 <= value < 3000 for value in years):
        return None
    for kind in ("month", "quarter", "part"):
        for k, name in enumerate(names):
            if _PART_NAMES[kind].fullmatch(name):
                parts = _wholes(table.columns[k])
                if 2 * sum(1 <= part <= 12 for part in parts) <= len(parts) or (len(name) == 1 and 0 in parts):
                    continue
                try:
                    if kind == "month" and "day" in names:
                        days = map(_whole, table.columns[names.index("day")])
                        stamps = [Stamp("day", *numbers) for numbers in zip(years, parts, days)]
                        return periods_of(stamps), [k, year, names.index("day")]
                    return from_parts(np.array(years), np.array(parts), kind), [k, year]
                except BadDate as bad:
                    place, cell = table.place(bad.position, table.names[k]), str(table.columns[k][bad.position])
                    raise DataError(f"{place}: {shortened(cell)} is not a {name}. Correct it.") from None
    return None


def _unnamed_year_and_part(table: Table) -> tuple[Any, list[int]] | None:
    """A column of years and the next, if together they count periods."""
    for k in range(min(len(table.names) - 2, 6) if len(table.rows) > 4 else 0):
        if 1500 < _whole(table.columns[k][0]) < 2200 and 1 <= _whole(table.columns[k + 1][0]) <= 12:
            years, parts = _carried_down(_wholes(table.columns[k])), _wholes(table.columns[k + 1])
            if (
                max(parts) in (4, 12)
                and min(parts) > 0
                and 1500 < min(years) <= max(years) < 2200
                and years[1:4] != [years[0] + own for own in (1, 2, 3)]
            ):
                periods = from_parts(np.array(years), np.array(parts))
                if 10 * count_flaws(periods.unique().sort_values()) < periods.nunique():
                    return periods, [k + 1, k]
    return None


def _wholes(column: np.ndarray) -> list[int]:
    codes, labels = coded(column)
    return list(np.array(list(map(_whole, labels)))[codes].tolist())


def _whole(cell: Any) -> int:
    """1980, Q3, M07, Jul or III as a number; 0 for anything else."""
    text = folded(cell).removesuffix(".0").removesuffix(".")
    if match := re.fullmatch(r"[qmt]? ?([0-9]{1,4})", text):
        return int(match[1])
    return MONTHS.get(unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()) or ROMAN.get(text, 0)


def _carried_down(years: list[int]) -> list[int]:
    """A printed table gives the year only on its first row."""
    for k in range(1, len(years)):
        years[k] = years[k] or years[k - 1]
    return years
