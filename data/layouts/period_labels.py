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
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...model import DataError
from ..dates.parsing import BadDate, read_periods
from ..dates.periods import count_flaws
from ..dates.spellings import MONTHS, ROMAN_QUARTERS, read_date, without_accents
from ..shapes.labels import label_text
from ..shapes.parts_of_year import parts_of_year
from ..table import folded
from .numerals import is_date, is_number

Column = Sequence[Any] | np.ndarray

_FEWEST_ROWS = 4
_CELLS_JUDGED = 60
_YEAR = re.compile(r"(1[6-9]|20)\d\d")
_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|\d+")
_YEAR_AND_PART = re.compile(r"((?:1[6-9]|20)\d\d)(\d\d?)|(\d\d?)((?:1[6-9]|20)\d\d)")  # 198003, or 31980
_NUMBERED_PART = re.compile(r"(\d{4}(?=[.,])|\d\d)[.,]?(\d\d?)")  # 80.4, 8012 or 1980.4
_QUARTER_WORD = re.compile(r"q|qtr|quart\w*|t|trim\w*|k[vw]\w*|кв\w*")
_FISCAL_YEAR = re.compile(r"fy|fiscal|年度")  # its quarters are not those of the calendar
_RANGE_OF_MONTHS = re.compile(r"(?<!\d)\d\d? ?月? ?[-–~～] ?\d\d?(?!\d)")
# A period with a short year, or in another calendar: 95Q1, Q1/95, 95:1, H27.1, 1402/03, or 27年.
_OTHER_PERIOD = re.compile(
    r".*(\d ?[qm] ?\d|\b[qm]\d\d?\W+\d|\d ?[年月年월년]).*|\D?\d{2,4}[-/:.] ?\d\d?\D?", re.IGNORECASE
)


class LabelledPeriods(NamedTuple):
    """The periods that labels show."""

    periods: pd.PeriodIndex
    """One for each row that is a period, in the order of the rows."""
    rows: np.ndarray
    """The positions of those rows. The others stand between the years, as their headings or totals."""
    is_certain: bool
    """False if a few labels in the middle don't fit, so that their periods only follow from their places."""


class _Part(NamedTuple):
    """The quarter or the month in one label."""

    number: int = 0
    """It is 0 if the label has none."""
    kind: str = ""
    """It is "month" or "quarter" if a word says so, and empty for a bare number."""
    is_range: bool = False
    """Whether it opens a range of months, as in "Jan-Mar"."""


def pieces_of(label: Any) -> list[str]:
    """The words and the numbers in a label, in lower case: "Q1, 1980" has q, 1 and 1980. So 198003 has two."""
    pieces = []
    for piece in _WORD_OR_NUMBER.findall(folded(label_text(label))[:80]):
        joined = _YEAR_AND_PART.fullmatch(piece)
        pieces += list(filter(None, joined.groups())) if joined else [piece]
    return pieces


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
    has_year = any(map(_YEAR.fullmatch, pieces_of(text)))
    part = part_in(text)
    return bool(
        has_year or part.kind or part.is_range or _OTHER_PERIOD.fullmatch(text) or text.lower() in ROMAN_QUARTERS
    )


def look_like_periods(column: Column) -> bool:
    """Whether a column seems to hold periods, judged by its first cells that are not empty.

    Labels must mostly look like periods, and vary. Plain numbers could be data, so they must also step as periods do.
    """
    first_cells = np.asarray(column[: 12 * _CELLS_JUDGED], dtype=object)  # numpy's numbers become Python's
    cells = list(islice(filter(label_text, first_cells), _CELLS_JUDGED))
    if len(cells) < 2:
        return False
    numbers = list(filter(is_number, cells))
    if 4 * len(numbers) > 3 * len(cells):
        if not year_in(numbers[0]):
            return _are_years_and_parts(numbers)
        are_whole = all(label_text(cell).isdecimal() for cell in numbers)
        are_counted = are_whole and _counted_periods([numbers]) is not None
        if are_counted or _are_years_and_parts(numbers):
            return True
        return are_numbered_periods(numbers) or _are_years_of_parts(numbers, len(column))
    labels = list(dict.fromkeys(map(label_text, cells)))
    return len(labels) > 1 and (2 * sum(map(looks_like_a_period, cells)) > len(cells) or bool(parts_of_year(labels)))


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


def _are_years_and_parts(numbers: list[Any]) -> bool:
    """Whether numbers are each a year and its quarter or month, as 80.4 and then 81.1 are, or 8012 and then 8101.

    They may run either way, and have a few gaps: three steps in four must be to the next period.
    """
    matches = [_NUMBERED_PART.fullmatch(label_text(number)) for number in numbers]
    pairs = [(int(match[1]), int(match[2])) for match in matches if match]
    if len(pairs) < max(len(numbers), 8):
        return False
    years, parts = np.array(pairs).T
    if parts.min() < 1 or parts.max() > 12 or len(set(years)) < 2:
        return False
    if set(parts) in ({1, 4, 7, 10}, {3, 6, 9, 12}):  # quarters, by their first or last months
        parts = (parts + 2) // 3
    frequency = 4 if parts.max() <= 4 else 12
    steps = np.diff(years * frequency + parts)
    return bool(4 * max((steps == 1).sum(), (steps == -1).sum()) >= 3 * len(steps))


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
    return are_small and _cycle([part for part in _parts_in(cells) if 0 < part.number <= 12]) is not None


def periods_in(columns: Sequence[Column], date_order: str | None = None) -> LabelledPeriods | None:
    """The periods that columns of labels show, or None if they don't show them. The rows may run newest first."""
    if not columns or len(columns[0]) < 2:
        return None
    whole_dates = [_whole_dates(column, date_order) for column in reversed(columns)]
    finest = max((periods for periods in whole_dates if periods is not None), key=pd.Index.nunique, default=None)
    if finest is not None and finest.is_unique:
        return LabelledPeriods(finest, np.arange(len(finest)), is_certain=True)

    forwards = _counted_periods(columns)
    if forwards is not None:
        return forwards
    backwards = _counted_periods([column[::-1] for column in columns])
    if backwards is None:
        return None
    return backwards._replace(periods=backwards.periods[::-1], rows=len(columns[0]) - 1 - backwards.rows[::-1])


def may_be_consecutive(columns: Sequence[Column]) -> bool:
    """Whether rows whose periods can't be read may still be consecutive periods, oldest first.

    They are not if their named quarters or months go through no cycle, if their years fall or skip, or if a whole year
    has other than 1, 4 or 12 rows, as when totals stand among the quarters.
    """
    for column in columns:
        parts = _parts_in(column)
        if 2 * sum(bool(part.kind) for part in parts) > len(parts) and _cycle(parts) is None:
            return False
        first_rows: dict[int, int] = {}
        years = [(year_in(cell), position) for position, cell in enumerate(column)]
        stated = [(year, position) for year, position in years if year]
        if any(later - earlier not in (0, 1) for (earlier, _), (later, _) in pairwise(stated)):
            return False
        for year, position in stated:
            first_rows.setdefault(year, position)
        lengths = set(np.diff(list(first_rows.values())[1:]).tolist())  # the first year may be incomplete
        most_in_a_year = max(Counter(year for year, _ in stated).values(), default=0)
        if lengths not in (set(), {1}, {4}, {12}) or most_in_a_year > 12:
            return False
    return True


def _whole_dates(column: Column, date_order: str | None) -> pd.PeriodIndex | None:
    """The periods of a column in which every cell is a date in a known spelling, or None for any other column."""
    try:
        periods = read_periods(column, date_order)
    except (BadDate, DataError, ValueError):
        return None
    return None if is_number(column[0]) and 4 * count_flaws(periods) >= len(periods) else periods


def _counted_periods(columns: Sequence[Column]) -> LabelledPeriods | None:
    """The periods of rows that run oldest first, from a cycle in one column and the years in any; or None."""
    count = len(columns[0])
    if count < _FEWEST_ROWS or any(_FISCAL_YEAR.search(str(column[0]).lower()) for column in columns):
        return None
    years = [(position, year) for column in columns for position, year in enumerate(map(year_in, column)) if year]

    for column in columns:
        parts = _parts_in(column)
        if not any(part.number for part in parts):
            continue
        for rows in (np.flatnonzero([0 < part.number <= 12 for part in parts]), np.arange(count)):
            labelled = _periods_of_cycle(parts, rows, years)
            if labelled is not None:
                return labelled

    first_years = {year - position for position, year in years}
    if len(first_years) == 1 and len({position for position, _ in years}) == count:
        periods = pd.period_range(str(first_years.pop()), periods=count, freq="Y", name="date")
        return LabelledPeriods(periods, np.arange(count), is_certain=True)
    return None


def _periods_of_cycle(parts: list[_Part], rows: np.ndarray, years: list[tuple[int, int]]) -> LabelledPeriods | None:
    """The periods of the `rows` whose parts go through a cycle, or None if they don't, or if the years disagree.

    `parts` has an entry for every row, and `years` are pairs of a row's position and the year in its label. Other rows
    may stand only between two years. If the table opens with one, their years are headings for the rows below.
    """
    cycle = _cycle([parts[k] for k in rows])
    if cycle is None:
        return None
    frequency, first_part, is_certain = cycle
    others = np.setdiff1d(np.arange(len(parts)), rows)
    if len(others):
        are_between_years = ((first_part + np.searchsorted(rows, others)) % frequency == 0).all()
        if not (are_between_years and is_certain and len(others) > 1):
            return None

    is_period = set(rows.tolist())
    counted_years = [(int(np.searchsorted(rows, k)), year) for k, year in years if k in is_period or rows[0] > 0]
    first_year = _first_year(counted_years, frequency, first_part, len(rows))
    if first_year is None:
        return None
    first_month = pd.Period(year=first_year, month=1 + first_part * 12 // frequency, freq="M")
    periods = pd.period_range(first_month.asfreq("Q" if frequency == 4 else "M"), periods=len(rows), name="date")
    return LabelledPeriods(periods, rows, is_certain)


def _parts_in(column: Column) -> list[_Part]:
    """The quarter or the month in each label of a column. The words of further languages count if all twelve occur."""
    first_words = [next(filter(str.isalpha, pieces_of(cell)), "") for cell in column]
    words = list(dict.fromkeys(first_words))
    named = parts_of_year(words) if 12 <= len(words) <= 30 else None
    if named is None or named.kind != "month" or any(part_in(cell).is_range for cell in column[:12]):
        return list(map(part_in, column))
    month_of_word = dict(zip(words, named.numbers))
    return [_Part(month_of_word[word], "month") for word in first_words]


def part_in(label: Any) -> _Part:
    """The quarter or the month in a label: its first month's name, or else its first small number."""
    pieces = pieces_of(label)
    months = [MONTHS[word] for word in map(without_accents, pieces) if word in MONTHS]
    if months:
        return _Part(months[0], "month", is_range=len(set(months)) > 1)
    numbers = [int(piece) for piece in pieces if piece.isdecimal() and len(piece) <= 2]
    number = next((ROMAN_QUARTERS[piece] for piece in pieces if piece in ROMAN_QUARTERS), next(iter(numbers), 0))
    if 1 <= number <= 4 and any(map(_QUARTER_WORD.fullmatch, pieces)):
        return _Part(number, "quarter")
    return _Part(number, is_range=bool(_RANGE_OF_MONTHS.search(_YEAR.sub("", str(label)))))


def _cycle(parts: list[_Part]) -> tuple[int, int, bool] | None:
    """The cycle that the parts go through, or None if there is none.

    It is given as the periods in a year, the first row's part counted from 0, and whether every row fits. The first and
    the last row must fit, and all but one, or nine in ten, of the rest. Bare numbers must come round to 1 again, since
    1, 2, 3 could be weeks. Ranges count only as quarters of the calendar, since "Jan-Mar, Feb-Apr" could be dated by
    any of their months.
    """
    if len(parts) < _FEWEST_ROWS or {parts[0].kind, parts[-1].kind} == {"quarter", "month"}:
        return None
    numbers = np.array([part.number for part in parts])
    kind = parts[0].kind if parts[0].kind == parts[-1].kind else ""
    are_ranges = 2 * sum(part.is_range for part in parts) > len(parts)
    # The numbers of a year's periods: quarters by their first month, by their last, and by number; and months.
    spellings = [(1, 4, 7, 10)] if are_ranges else [(1, 4, 7, 10), (3, 6, 9, 12), (1, 2, 3, 4), tuple(range(1, 13))]

    for year in spellings:
        if numbers[0] not in year or kind == ("month" if year == (1, 2, 3, 4) else "quarter"):
            continue
        first_part = year.index(numbers[0])
        fits = numbers == np.array(year)[(first_part + np.arange(len(parts))) % len(year)]
        comes_round = first_part + len(parts) > len(year)
        if fits[-1] and (~fits).sum() <= max(len(parts) // 10, 1) and (comes_round or kind):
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
