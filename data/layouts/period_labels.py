"""Periods from labels in any spelling, by the way in which they count.

No list of spellings is complete. One agency writes "2015/ 1- 3." and then only "4- 6.", and another puts the year and
the month in different columns, with footnote marks. But whatever the spelling, some number or month in the labels goes
round in a *cycle* of four quarters or twelve months, and a year stands in some of them. If each row takes the next
step of the cycle, and all the years agree with that, the periods are certain.

A *part* is the number of a quarter or a month within its year. `columns` are the cells of the labels, column by column.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...model import DataError
from ..dates.month_names import month_in, month_named, pieces_of, quarter_in
from ..dates.parsing import BadDate, read_periods
from ..dates.periods import count_flaws
from ..dates.spellings import read_date
from .numerals import is_date, is_number

Column = Sequence[Any] | np.ndarray

_FEWEST_ROWS = 4
_CELLS_JUDGED = 60
_YEAR = re.compile(r"(1[6-9]|20)\d\d")
_FISCAL_YEAR = re.compile(r"fy|fiscal|年度")  # its quarters are not those of the calendar
_RANGE_OF_MONTHS = re.compile(r"(?<!\d)\d\d? ?月? ?[-–~～] ?\d\d?(?!\d)")  # noqa: RUF001
# A period with a short year, or in another calendar: 95Q1, Q1/95, 95:1, H27.1, 1402/03, or 27年.
_OTHER_PERIOD = re.compile(r".*(\d ?[qm] ?\d|\b[qm]\d\d?\W+\d|\d ?[年月年월년]).*|\D?\d{2,4}[-/:.] ?\d\d?\D?", re.IGNORECASE)


class LabelledPeriods(NamedTuple):
    """The periods that labels show."""

    periods: pd.PeriodIndex
    """One for each row, in the order of the rows."""
    is_certain: bool
    """False if a few labels in the middle don't fit, so that their periods only follow from their places."""


class _Part(NamedTuple):
    """The quarter or the month in one label."""

    number: int = 0
    """It is 0 if the label has none."""
    is_named: bool = False
    """Whether it was a month's name, or stood beside a word for a quarter."""
    is_range: bool = False
    """Whether it opens a range of months, as in "Jan-Mar"."""


def year_in(label: Any) -> int:
    """The year in a label such as "2015/ 1- 3.", or 0 if it has none, or has several."""
    years = {piece for piece in pieces_of(label) if _YEAR.fullmatch(piece)}
    return int(years.pop()) if len(years) == 1 else 0


def looks_like_a_period(label: Any) -> bool:
    """Whether a label may name a period: it is a date, or is short and has a year, a quarter or a month in it."""
    if is_date(label):
        return True
    text = str(label)
    if is_number(label):
        return bool(_YEAR.fullmatch(text.removesuffix(".0")))
    if len(text) > 30:
        return False
    has_year = any(_YEAR.fullmatch(piece[:4]) and len(piece) in (4, 6, 8) for piece in pieces_of(text))
    has_part = 0 < month_in(text) <= 12 or quarter_in(text) or _RANGE_OF_MONTHS.search(text)
    return bool(has_year or has_part or _OTHER_PERIOD.fullmatch(text))


def look_like_periods(column: Column) -> bool:
    """Whether a column seems to hold periods, judged by its first cells that are not empty.

    Labels must mostly look like periods, and vary. Plain numbers could be data, so they must also step as periods do.
    """
    cells = [cell for cell in column[: 12 * _CELLS_JUDGED] if cell != "" and cell == cell][:_CELLS_JUDGED]
    if len(set(map(str, cells))) < 2:
        return False
    if all(map(is_number, cells)):
        return are_numbered_periods(cells) or _are_years_of_parts(cells, len(column))
    return 2 * sum(map(looks_like_a_period, cells)) > len(cells)


def are_numbered_periods(column: Column) -> bool:
    """Whether a column starts with plain numbers that mostly step as periods do, such as 1980.25 or 198001."""
    cells = [cell for cell in column[:_CELLS_JUDGED] if read_date(cell)]
    if len(cells) < _FEWEST_ROWS or 2 * len(cells) < len(column[:_CELLS_JUDGED]):
        return False
    if not all(_YEAR.match(str(cell)) for cell in cells):
        return False
    try:
        periods = read_periods(cell for cell in cells if not re.fullmatch(r"\d{4}(13|00)(\.0)?", str(cell)))
    except (BadDate, DataError, ValueError):
        return False
    return 4 * count_flaws(periods) < len(periods) and periods.nunique() > 1


def _are_years_of_parts(cells: list[Any], row_count: int) -> bool:
    """Whether numbers are consecutive years that each cover several rows, by being repeated or by blanks between."""
    if not all(map(looks_like_a_period, cells)):
        return False
    years = list(map(year_in, cells))
    steps = set(np.diff(years).tolist()) - {0}
    return steps in ({1}, {-1}) and 2 * len(set(years)) <= row_count


def is_label_column(column: Column) -> bool:
    """Whether a column may be part of the rows' labels: it has periods, words, or the numbers of quarters or months."""
    cells = [cell for cell in column[:_CELLS_JUDGED] if cell != ""]
    if not cells or look_like_periods(column):
        return bool(cells)
    if 2 * sum(map(is_number, cells)) < len(cells):
        return True
    are_small = all(re.fullmatch(r"\d\d?(\.0)?", str(cell)) for cell in cells)
    return are_small and _cycle([_part_in(cell) for cell in cells]) is not None


def periods_in(columns: Sequence[Column], date_order: str | None = None) -> LabelledPeriods | None:
    """The periods that columns of labels show, or None if they don't show them. The rows may run newest first."""
    if not columns or len(columns[0]) < 2:
        return None
    whole_dates = [_whole_dates(column, date_order) for column in reversed(columns)]
    finest = max((periods for periods in whole_dates if periods is not None), key=pd.Index.nunique, default=None)
    if finest is not None and finest.is_unique:
        return LabelledPeriods(finest, is_certain=True)

    forwards = _counted_periods(columns)
    if forwards is not None:
        return forwards
    backwards = _counted_periods([column[::-1] for column in columns])
    return backwards and backwards._replace(periods=backwards.periods[::-1])


def may_be_consecutive(columns: Sequence[Column]) -> bool:
    """Whether rows whose periods can't be read may still be consecutive periods, oldest first.

    They are not if their years fall or skip, or if a whole year has other than 1, 2, 4 or 12 rows, as when totals stand
    among the quarters.
    """
    for column in columns:
        first_rows: dict[int, int] = {}
        years = [(year_in(cell), position) for position, cell in enumerate(column)]
        stated = [(year, position) for year, position in years if year]
        if any(later - earlier not in (0, 1) for (earlier, _), (later, _) in pairwise(stated)):
            return False
        for year, position in stated:
            first_rows.setdefault(year, position)
        lengths = set(np.diff(list(first_rows.values())[1:]).tolist())  # the first year may be incomplete
        if lengths not in (set(), {1}, {2}, {4}, {12}):
            return False
    return True


def _whole_dates(column: Column, date_order: str | None) -> pd.PeriodIndex | None:
    """The periods of a column in which every cell is a date in a known spelling, or None for any other column."""
    if is_number(column[0]) and not are_numbered_periods(column):
        return None
    try:
        return read_periods(column, date_order)
    except (BadDate, DataError, ValueError):
        return None


def _counted_periods(columns: Sequence[Column]) -> LabelledPeriods | None:
    """The periods of rows that run oldest first, from a cycle in one column and the years in any; or None."""
    count = len(columns[0])
    if count < _FEWEST_ROWS or any(_FISCAL_YEAR.search(str(column[0]).lower()) for column in columns):
        return None
    years = [(position, year) for column in columns for position, year in enumerate(map(year_in, column)) if year]

    for column in columns:
        cycle = _cycle([_part_in(cell) for cell in column])
        if cycle is not None:
            frequency, first_part, is_certain = cycle
            first_year = _first_year(years, frequency, first_part, count)
            if first_year is None:
                return None
            unit = "Q" if frequency == 4 else "M"
            first_month = pd.Period(year=first_year, month=1 + first_part * 12 // frequency, freq="M")
            return LabelledPeriods(pd.period_range(first_month.asfreq(unit), periods=count, name="date"), is_certain)

    first_years = {year - position for position, year in years}
    if len(first_years) == 1 and len({position for position, _ in years}) == count:
        return LabelledPeriods(pd.period_range(str(first_years.pop()), periods=count, freq="Y", name="date"), True)
    return None


def _part_in(label: Any) -> _Part:
    """The quarter or the month in a label: its first month's name, or else its first small number."""
    pieces = pieces_of(label)
    months = list(filter(None, map(month_named, pieces)))
    if months:
        is_roman = any(piece in ("i", "ii", "iii", "iv") for piece in pieces)  # a quarter, or a month
        return _Part(months[0], is_named=not is_roman, is_range=len(set(months)) > 1)
    numbers = [int(piece) for piece in pieces if piece.isdecimal() and len(piece) <= 2]
    without_year = _YEAR.sub("", str(label))
    return _Part(next(iter(numbers), 0), is_range=bool(_RANGE_OF_MONTHS.search(without_year)))


def _cycle(parts: list[_Part]) -> tuple[int, int, bool] | None:
    """The cycle that the parts go through, or None if there is none.

    It is given as the periods in a year, the first row's part counted from 0, and whether every row fits. The first and
    the last row must fit, and nine in ten of all. Bare numbers must come round to 1 again, since 1, 2, 3 could be weeks.
    Ranges count only as quarters of the calendar, since "Jan-Mar, Feb-Apr" could be dated by any of their months.
    """
    numbers = np.array([part.number for part in parts])
    are_named = all(part.is_named for part in parts)
    are_ranges = 2 * sum(part.is_range for part in parts) > len(parts)
    # The numbers of a year's periods: quarters by their first month, by their last, and by number; and months.
    spellings = [(1, 4, 7, 10)] if are_ranges else [(1, 4, 7, 10), (3, 6, 9, 12), (1, 2, 3, 4), tuple(range(1, 13))]

    for year in spellings:
        if numbers[0] not in year or (are_named and year == (1, 2, 3, 4)):
            continue
        first_part = year.index(numbers[0])
        fits = numbers == np.array(year)[(first_part + np.arange(len(parts))) % len(year)]
        comes_round = first_part + len(parts) > len(year)
        if fits[-1] and fits.mean() >= 0.9 and (comes_round or are_named):
            return len(year), first_part, bool(fits.all())
    return None


def _first_year(years: list[tuple[int, int]], frequency: int, first_part: int, count: int) -> int | None:
    """The year of the first of `count` rows, or None unless all the stated years agree on it.

    `years` are pairs of a row's position and the year in its label. Some year must stand at the start of a calendar
    year, in its first quarter, since one that is written only beside each April or October may be a fiscal year.
    """
    implied = Counter(year - (first_part + position) // frequency for position, year in years)
    if len(implied) != 1 or len({year for _, year in years}) < count // frequency:
        return None
    stands_early = any(4 * ((first_part + position) % frequency) < frequency for position, _ in years)
    return next(iter(implied)) if stands_early else None
