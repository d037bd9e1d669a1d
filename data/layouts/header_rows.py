"""Which of the rows above a table's data holds the names of its series.

An agency's file may have many rows there: a long title for each series, its unit, its code, its date of release. Any
row that has text above most of the series is a candidate. The best is the one that a user would most likely type:
distinct words, which are not units, and are short codes if there are any. The others give further names
by which a model may refer to the series.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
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
        is_not_units=not is_true_of_most(is_unit, names),
        has_no_spaces=all(" " not in name for name in names),
        is_labelled_as_names=names_the_dates or bool(_CODE_LABEL.fullmatch(label)),
        is_unlabelled=not label and first_observation > 2,
        distinct_count=distinct_count,
        position=k,
    )


def is_unit(name: str) -> bool:
    """Whether a header cell states a unit, such as "per cent" or "Billions of dollars", and so names no series."""
    text = folded(name)
    return bool(_UNIT.fullmatch(text)) and not _DOTTED_CODE.fullmatch(text)


def column_names(
    headers: Mapping[int, list[str]], value_columns: list[int], columns: Mapping[int, tuple[Any, ...]]
) -> tuple[dict[int, str], list[tuple[str, int]]]:
    """The name of each column, which may be empty, and pairs of a further name and the column that it stands above.

    `headers` has the rows of names by their positions, the best first. `columns` has the cells of each column to be
    named, by its position.
    """
    best_names = _header_names(list(headers.values()), value_columns)
    top_down = [headers[k] for k in sorted(headers)]
    names = _told_apart({k: cell_at(best_names, k) for k in columns}, top_down, columns)
    aliases = [(row[k], k) for row in headers.values() for k in columns if cell_at(row, k) not in ("", names[k])]
    return names, aliases


def _header_names(headers: list[list[str]], value_columns: list[int]) -> list[str]:
    """A name for each column, from header rows that are ranked with the best first.

    A column takes its cell in the best row in which that cell is not empty. But if the best row repeats names above the
    `value_columns`, the second best is taken for merged cells that group them: "US" above "y, p" gives "US y" and "US
    p". Among more than eight names, up to 30% may be repeats without that.
    """
    if not headers:
        return []
    best = headers[0] + [""] * max(map(len, headers))  # padded, as empty names count as repeats
    series_names = [best[k] for k in value_columns if 0 < k < len(best)]
    distinct_needed = len(series_names) if len(series_names) <= 8 else 0.7 * len(series_names)

    names = []
    if len(headers) > 1 and len(set(series_names)) < distinct_needed:
        current_group = ""
        for group, name in zip_longest(headers[1], headers[0], fillvalue=""):
            current_group = group or current_group  # a merged cell has its text only in its first column
            names.append(f"{current_group} {name}" if name else group)
    else:
        for cells in zip_longest(*headers, fillvalue=""):
            names.append(next(filter(None, cells), ""))
    return [_single_spaced(name) for name in names]


def _told_apart(
    names: dict[int, str], headers: list[list[str]], columns: Mapping[int, tuple[Any, ...]]
) -> dict[int, str]:
    """The columns' names, with a repeated name made distinct by the other header cells above its columns.

    Two columns "GDP" under "France" and "Italy" become "France GDP" and "Italy GDP". Rows of numbers are not used.
    """
    positions_by_name = defaultdict(list)
    for k, name in names.items():
        positions_by_name[name].append(k)

    longer_names = dict(names)
    for name, positions in positions_by_name.items():
        if not name or len(positions) == 1 or len({columns[k] for k in positions}) == 1:
            continue
        cells_by_row = [[cell_at(row, k) for k in positions] for row in headers]
        differing = [cells for cells in cells_by_row if len(set(cells)) > 1 and not all(map(is_number, cells))]
        for k, words in zip(positions, zip(*differing)):
            longer_names[k] = _single_spaced(" ".join([*words, name]))
    return longer_names


def _single_spaced(text: str) -> str:
    """A column's name with each run of spaces or line breaks made one space, and none at its ends."""
    return " ".join(text.split())
