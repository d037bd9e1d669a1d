"""Finding the dates of a table among its columns."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..spec import DataError
from ..spec.errors import shortened
from .periods import BadDate, from_parts, irregular_steps, periods_of, read_periods
from .spellings import MONTHS, ROMAN, Stamp, read_stamp
from .table import Table, folded

DATE_NAME = re.compile(
    r"(\w*[_ .]?dates?|obs|observation|(time[_ ]?)?period[eo]?|time|quarter|qtr|month|year|yyyy\w*|"
    r"datum|data|fecha|zeit|yq|ym)"
)
_YEAR_NAME = re.compile(r"years?|yr|yyyy|jahr|ann[eé]e|a[nñ]o|anno")
_PART_NAMES = {
    "quarter": re.compile(r"quarters?|qtr|qrt|quartal|trimestre|q"),
    "month": re.compile(r"months?|mon|mth|mo|mm|monat|mois|m[eê]se?|m"),
    "part": re.compile(r"period[eo]?|per|subperiod"),
}


def with_dates(table: Table, date_order: str | None = None) -> Table:
    """The table with its date column, or its year and period columns, turned into periods."""
    if not len(table.rows):
        return table
    names = [folded(name) for name in table.names]
    found = _year_and_part(table, names)
    for k, name in enumerate(names):
        if found is None and (k == 0 or DATE_NAME.fullmatch(name) or table.columns[k].dtype == object):
            periods = _date_column(table, k, bool(DATE_NAME.fullmatch(name)), date_order)
            found = None if periods is None else (periods, [k])
    if found is None:
        return table
    periods, used = found
    rest = table.keep([k for k in range(len(names)) if k not in used])
    return replace(rest, periods=periods, date_column=table.names[used[0]]).oldest_first()


def _date_column(table: Table, k: int, is_named: bool, date_order: str | None) -> Any:
    column = table.columns[k]
    probes = [read_stamp(cell) for cell in column[:: max(1, len(column) // 4)]]
    if 2 * sum(map(bool, probes)) <= len(probes):
        return None
    # A number is a date only if it is named as one, or stands first and counts periods.
    numeric = all(probe is None or probe.kind == "number" for probe in probes)
    if numeric and not is_named and k > 0:
        return None
    try:
        periods = read_periods(column, date_order)
    except BadDate as bad:
        if numeric:
            return None
        raise DataError(
            f"{table.place(bad.position, table.names[k])}: {shortened(str(column[bad.position]))} is not a date "
            "like the others in its column. Correct it, or remove the row."
        ) from None
    except DataError as error:
        raise DataError(f"{table.source}, column {table.names[k]}: {error}") from None
    if numeric:
        flaws = min(len(irregular_steps(periods)), len(irregular_steps(periods[::-1])))
        tolerated = len(column) // 4 if is_named else len(column) // 20
        if flaws > tolerated or (
            not is_named and (len(column) < 4 or probes[0] is None or 3000 < probes[0].year < 1e5)
        ):
            return None
    return periods


def _year_and_part(table: Table, names: list[str]) -> tuple[Any, list[int]] | None:
    year = next((k for k, name in enumerate(names) if _YEAR_NAME.fullmatch(name)), None)
    if year is None:
        return None
    years = _carried_down([_whole(cell) for cell in table.columns[year]])
    if not all(1000 <= value < 3000 for value in years):
        return None
    for kind in ("month", "quarter", "part"):
        for k, name in enumerate(names):
            if _PART_NAMES[kind].fullmatch(name):
                parts = [_whole(cell) for cell in table.columns[k]]
                if 2 * sum(1 <= part <= 12 for part in parts) <= len(parts) or (len(name) == 1 and 0 in parts):
                    continue
                try:
                    if kind == "month" and "day" in names:
                        days = map(_whole, table.columns[names.index("day")])
                        stamps = [Stamp("day", *numbers) for numbers in zip(years, parts, days)]
                        return periods_of(stamps), [k, year, names.index("day")]
                    return from_parts(np.array(years), np.array(parts), kind), [k, year]
                except BadDate as bad:
                    raise DataError(
                        f"{table.place(bad.position, table.names[k])}: "
                        f"{shortened(str(table.columns[k][bad.position]))} is not a {name}. Correct it."
                    ) from None
    return None


def _whole(cell: Any) -> int:
    """1980, Q3, M07, Jul or III as a number; 0 for anything else."""
    text = folded(cell).removesuffix(".0").removesuffix(".")
    if match := re.fullmatch(r"[qmt]? ?([0-9]{1,4})", text):
        return int(match[1])
    return MONTHS.get(text) or ROMAN.get(text, 0)


def _carried_down(years: list[int]) -> list[int]:
    """A printed table gives the year only on its first row."""
    for k in range(1, len(years)):
        years[k] = years[k] or years[k - 1]
    return years
