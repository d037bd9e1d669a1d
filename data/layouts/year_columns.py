"""Dates that are split over columns: a year, then its *part*, which is a quarter or a month, and perhaps a day.

A search returns `FoundDates`: the period of each row, and the positions of the columns that those were read from.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...model.errors import shortened
from ..advice import Refusal
from ..dates.parsing import BadDate, from_parts, from_written
from ..dates.periods import count_flaws
from ..dates.spellings import MONTHS, ROMAN_QUARTERS, WrittenDate, without_accents
from ..shapes.labels import coded, label_text
from ..table import Table, folded

YEAR_NAME = re.compile(r"years?|yr|yyyy|jahr|ann[eé]e|a[nñ]o|anno")
"""The name of a column of years, in lower case, in English, German, French, Spanish, Portuguese or Italian."""

# The names of a column of parts, by kind. Months come first, since a table of months may give their quarters too.
_PART_NAMES = {
    "month": re.compile(r"months?|mon|mth|mo|mm|monat|mois|m[eê]se?|m"),
    "quarter": re.compile(r"quarters?|qtr|qrt|quartal|trimestre|q"),
    "part": re.compile(r"period[eo]?|per|subperiod"),
}
_YEAR_OR_PART = re.compile(r"[qmt]? ?([0-9]{1,4})")  # 1980, 3, Q3, M07, or T3 for a trimestre
_COLUMNS_SEARCHED = 6  # for years that have no name


class UnreadDate(Refusal):
    """A cell in a column of dates is not a date like the others."""


class FoundDates(NamedTuple):
    """The dates of a table's rows, and where they were."""

    periods: pd.PeriodIndex
    columns: list[int]
    """The positions of the columns that they were read from. Errors name the first."""


def rows_around(table: Table, position: int) -> str:
    """A sentence that quotes the first cells of the row at a position, and of the rows before and after it."""
    quoted = []
    for k in range(max(position - 1, 0), min(position + 2, len(table.rows))):
        cells = ", ".join(label_text(column[k]) for column in table.columns[:3]).rstrip(", ")
        quoted.append(f"{table.place(k).removeprefix(f'{table.source}, ')} has {shortened(cells, 40)}")
    return f"There, {'; '.join(quoted)}."


def is_likely_year(number: float) -> bool:
    """Whether a number could be the year of an economic observation.

    A column of plain numbers could be data, so this helps to decide whether it holds dates.
    """
    return 1500 < number < 2200


def named_year_and_part(table: Table) -> FoundDates | None:
    """The dates in columns with names such as "year" and "quarter", or None if the table has no such pair."""
    names = [folded(name) for name in table.names]
    year_column = next((k for k, name in enumerate(names) if YEAR_NAME.fullmatch(name)), None)
    if year_column is None:
        return None
    years = _carried_down(_integers(table.columns[year_column]))
    if not all(1000 <= year < 3000 for year in years):
        return None

    for kind, part_name in _PART_NAMES.items():
        for k, name in enumerate(names):
            if not part_name.fullmatch(name):
                continue
            parts = _integers(table.columns[k])
            are_mostly_parts = 2 * sum(1 <= part <= 12 for part in parts) > len(parts)
            # A column "m" or "q" may well be money or a quantity, so no cell of it may be unreadable (0).
            if not are_mostly_parts or (len(name) == 1 and 0 in parts):
                continue
            try:
                if kind == "month" and "day" in names:
                    day_column = names.index("day")
                    days = map(_integer, table.columns[day_column])
                    dates = [WrittenDate("day", *numbers) for numbers in zip(years, parts, days)]
                    return FoundDates(from_written(dates), [k, year_column, day_column])
                return FoundDates(from_parts(np.array(years), np.array(parts), kind), [k, year_column])
            except BadDate as bad:
                place = table.place(bad.position, table.names[k])
                cell = shortened(str(table.columns[k][bad.position]))
                cause = f"{place}: {cell} is not a {name}. {rows_around(table, bad.position)}"
                raise UnreadDate(cause, otherwise="Correct it.") from None
    return None


def unnamed_year_and_part(table: Table) -> FoundDates | None:
    """The dates in a column of years and the column after it, whatever their names, or None if there is no such pair.

    With no names to go by, the evidence must be strong: the parts run up to just 4 or 12, the years don't advance in
    every row, and under a tenth of the periods fail to follow the one before.
    """
    if len(table.rows) <= 4:
        return None
    for k in range(min(len(table.names) - 2, _COLUMNS_SEARCHED)):
        year_cells = table.columns[k]
        part_cells = table.columns[k + 1]
        if not (is_likely_year(_integer(year_cells[0])) and 1 <= _integer(part_cells[0]) <= 12):
            continue
        years = _carried_down(_integers(year_cells))
        parts = _integers(part_cells)
        are_parts = max(parts) in (4, 12) and min(parts) > 0
        are_years = is_likely_year(min(years)) and is_likely_year(max(years))
        is_annual = years[:4] == list(range(years[0], years[0] + 4))
        if are_parts and are_years and not is_annual:
            periods = from_parts(np.array(years), np.array(parts))
            if 10 * count_flaws(periods.unique().sort_values()) < periods.nunique():
                return FoundDates(periods, [k + 1, k])
    return None


def _integers(column: np.ndarray) -> list[int]:
    """Each cell of a column as the number of a year, a quarter or a month, or as 0 if it is none."""
    codes, labels = coded(column)
    numbers = np.array([_integer(label) for label in labels])
    return list(numbers[codes].tolist())


def _integer(cell: Any) -> int:
    """The number of the year, quarter, month or day in a cell such as 1980, Q3, M07, Jul or III; or else 0."""
    text = folded(cell).removesuffix(".0").removesuffix(".")
    match = _YEAR_OR_PART.fullmatch(text)
    if match:
        return int(match[1])
    return MONTHS.get(without_accents(text)) or ROMAN_QUARTERS.get(text, 0)


def _carried_down(years: list[int]) -> list[int]:
    """A column of years with each blank, which was read as 0, filled with the year above it.

    A printed table often gives the year only beside its first quarter or month.
    """
    filled = list(years)
    for k in range(1, len(filled)):
        if not filled[k]:
            filled[k] = filled[k - 1]
    return filled
