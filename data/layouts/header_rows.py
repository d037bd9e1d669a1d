"""Which of the rows above a table's data holds the names of its series.

An agency's file may have many rows there: a long title for each series, its unit, its code, its date of release. Any
row that has text above most of the series is a candidate. The best is the one that a user would most likely type:
distinct words, which are not units, and are short codes if there are any. The others give further names
by which a model may refer to the series.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..table import folded
from .find_dates import DATE_NAME
from .grid import Grid, cell_at
from .numerals import is_date, is_number

SUMMARY_LABEL = re.compile(
    r".*:|(transform\w*|t?codes?|factors|mean|average|total|sum|median|min\w*|max\w*|count|n|sd|std.*)"
)
"""The first cell of a row of numbers that are not observations: "Mean", "Total", or FRED-MD's "Transform:"."""

_LONGEST_HEADER = 30  # rows above the data that may hold names
_COMMENT_MARK = re.compile(r"^(#|%|//)\s*")  # numpy writes its header as "# a b"
# The first cell of a row of codes: "Series ID", "Mnemonic", "Ticker", or the ONS's "CDID".
_CODE_LABEL = re.compile(r"cdid|series|ticker|((series|data|variable|unique) ?)?(id|identifier|code|key|mnemonic):?")
# A unit: anything with % or a currency sign, anything in brackets, or with a word such as "billions" or "index".
_UNIT = re.compile(
    r".*[%$€£].*|[(\[].*[)\]]|"
    r".*\b(per ?cent\w*|pct|index|[bm]illions?|thousands?|bn|mn|usd|eur|dollars?|units?|levels?|sa|nsa|saar)\b.*"
)
_DOTTED_CODE = re.compile(r"\w+([.:]\w+){2,}")  # EXR.D.USD.EUR, which is no unit although it names two currencies


class _Merit(NamedTuple):
    """How good a row is as the header. The fields are compared in this order, and the greater value is the better."""

    tells_series_apart: bool
    """The names are distinct, or nearly so, and there are no more of them than the data have cells."""
    has_words: bool
    """They are not all numbers and dates."""
    is_not_units: bool
    has_no_spaces: bool
    """Codes have none, and titles do."""
    is_labelled_as_names: bool
    """Its cell above the dates says something like "date" or "Series ID"."""
    is_unlabelled: bool
    """That cell is empty. Among many rows, one with a label such as "Source" only describes the series."""
    distinct_count: int
    position: int
    """Of rows that are otherwise equal, the one nearest to the data wins."""


def is_true_of_most(test: Callable[[Any], Any], cells: Sequence[Any]) -> bool:
    """Whether more than half of the cells pass a test."""
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def names_in_row(grid: Grid, k: int, first_observation: int) -> list[str]:
    """Row k of a grid as names, lined up with the columns of the data, which start in row `first_observation`."""
    names = [str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell) for cell in grid.rows[k]]
    if not grid.separator:  # the cells of a sheet can't be shifted
        return names
    data_row = grid.rows[first_observation]
    names[0] = _COMMENT_MARK.sub("", names[0])
    if grid.separator == " " and not names[0] and len(names) > len(data_row):  # the mark was a cell of its own
        names = names[1:]
    if len(names) == len(data_row) - 1 and data_row[-1] != "":  # R leaves out the name of its first column
        return ["", *names]
    return names


def ranked_header_rows(
    grid: Grid, first_observation: int, date_column: int | None, series_columns: list[int]
) -> list[int]:
    """The positions of the rows above the data that may name the series in `series_columns`, the best first."""
    candidates = range(max(first_observation - _LONGEST_HEADER, 0), first_observation)
    merits = [_merit(grid, k, first_observation, date_column, series_columns) for k in candidates]
    return [merit.position for merit in sorted(filter(None, merits), reverse=True)]


def _merit(
    grid: Grid, k: int, first_observation: int, date_column: int | None, series_columns: list[int]
) -> _Merit | None:
    """The sort key that ranks row k as the header, or None if it can't be one. The greater key is the better.

    The fields are compared in the order in which they are written below. The data start in row `first_observation`,
    with their series in `series_columns` and their dates in `date_column`, if they have any.
    """
    row = names_in_row(grid, k, first_observation)
    # An empty corner above a column of row numbers is not a missing name.
    above_series = [cell_at(row, j) for j in series_columns if j > 0 or len(series_columns) == 1 or row[0]]
    names = [name for name in above_series if name]
    if not names or 2 * len(names) < len(above_series):
        return None
    if len(names) == 1 and len(series_columns) > 1 and row[0]:  # a title, or a pair such as "Updated, 2020-03-01"
        return None
    if SUMMARY_LABEL.fullmatch(folded(row[0])) and all(map(is_number, row[1:])):
        return None

    label = folded(cell_at(row, date_column or 0))  # the cell above the dates, or else the first, in lower case
    names_the_dates = bool(DATE_NAME.fullmatch(label))
    has_words = not all(is_number(name) or is_date(name) for name in names)
    distinct_count = len(set(names))
    # Among many names a few may repeat, and more of them if the row shows in another way that it is the header.
    share_needed = 0.7 if names_the_dates else 0.85
    are_nearly_distinct = has_words and len(above_series) > 8 and distinct_count > share_needed * len(above_series)
    fits_the_data = sum(name != "" for name in row) <= len(grid.rows[first_observation])
    return _Merit(
        tells_series_apart=(distinct_count == len(above_series) or are_nearly_distinct) and fits_the_data,
        has_words=has_words,
        is_not_units=not is_true_of_most(_is_unit, names),
        has_no_spaces=all(" " not in name for name in names),
        is_labelled_as_names=names_the_dates or bool(_CODE_LABEL.fullmatch(label)),
        is_unlabelled=not label and first_observation > 2,
        distinct_count=distinct_count,
        position=k,
    )


def _is_unit(name: str) -> bool:
    """Whether a header cell states a unit, such as "per cent" or "Billions of dollars", and so names no series."""
    text = folded(name)
    return bool(_UNIT.fullmatch(text)) and not _DOTTED_CODE.fullmatch(text)
