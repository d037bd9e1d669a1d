"""Where the observations, the dates and the names are in a grid of cells.

A downloaded table has titles and notes above its data, and sources or totals below. A sample of the rows that hold
numbers shows which column has the dates, and which columns have *values*. An *observation* is then a row that fits
those columns, and the data run from the first observation to the last. A row that is nearly an observation is counted
as one, so that a typing slip is reported later as an error, and its row is not silently skipped as a title.

In the functions here, `date_column` is the position of the column of dates, or None, and `value_columns` are the
positions of the columns of numbers. An empty cell is "".
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile, zip_longest
from typing import Any

from ...model import DataError
from ..dates.parsing import BadDate, read_periods
from ..dates.periods import count_flaws
from ..dates.spellings import read_date
from ..table import folded
from .grid import Grid, NoTable, cell_at, check_cells
from .header_rows import SUMMARY_LABEL, is_true_of_most, ranked_header_rows
from .numerals import is_date, is_missing, is_number
from .period_labels import are_numbered_periods, looks_like_a_period

_LONGEST_PREAMBLE = 500  # rows above the first observation
# To keep a large file fast: so many rows are searched for a number, in so many cells; and so many of them are judged.
_ROWS_SEARCHED = 3000
_CELLS_SEARCHED = 200
_ROWS_JUDGED = 120
_YEAR = re.compile(r"(1[6-9]|20)\d\d(\.0)?")  # 1980, or 1980.0 from a sheet
_COMMENT_MARKS = ("#", "%", "//")


@dataclass(frozen=True)
class Layout:
    """The parts of a grid, by their positions in it."""

    grid: Grid
    data: range
    """The rows of observations."""
    value_columns: list[int]
    """The columns that hold numbers."""
    headers: list[int]
    """The rows that may name the columns, the best first."""


def find_layout(grid: Grid, header: int | None) -> Layout:
    """Find a grid's rows of data, its columns of numbers, and the rows that may be its header, the best first.

    `header` is the user's setting: the file's number for the row of names, 0 for none, or None to find it. The grid
    must have a row for each period. Raises NoTable if it has no observations.
    """
    if header and header not in grid.row_numbers:
        raise DataError(f"{grid.source}: header is {header}, but that row is empty. Give the row of the names.")
    top = grid.row_numbers.index(header) + 1 if header else 0  # the first row that may be an observation
    rows = grid.rows

    columns = _sampled_columns(rows[top:])
    if not columns:
        raise _no_table(grid)
    date_column = _date_column(columns)
    value_columns = [k for k, column in enumerate(columns) if k != date_column and _is_numeric(column)]
    # Periods such as 1980 or 198001 are plain numbers, and so were taken for values.
    starts_with_years = date_column is None and len(value_columns) > 1 and _starts_with_periods(rows[top:], columns[0])

    searched = range(top, min(len(rows), top + _LONGEST_PREAMBLE))
    observations = [k for k in searched if _is_observation(rows[k], date_column, value_columns)]
    if starts_with_years:
        observations = list(dropwhile(lambda k: _lacks_a_year(rows[k], grid), observations))
    if header is None and observations and _is_numbered_header(rows, observations[0]):
        observations = observations[1:]
    if not observations:
        raise _no_table(grid)

    last = _last_observation(rows, observations[0], date_column, value_columns)
    first = _first_dated_row(rows, top, observations[0], date_column)
    label_column = 0 if date_column is None else date_column
    if date_column is not None or starts_with_years or 0 not in value_columns:
        first = _furthest_dated_row(rows, range(first, top - 1, -1), label_column, value_columns, starts_with_years)
        if last == _last_observation(rows, 0, date_column, value_columns):  # no second table follows
            last = _furthest_dated_row(rows, range(last, len(rows)), label_column, value_columns, starts_with_years)
    elif grid.separator is None:
        last = _last_of_ragged_end(grid, last)
    data = range(first, last + 1)
    check_cells(len(data) * max(map(len, rows)), grid.source)

    if header is not None:
        return Layout(grid, data, value_columns, [top - 1] if header else [])
    series_columns = [k for k in value_columns if k > 0 or not starts_with_years]
    return Layout(grid, data, value_columns, ranked_header_rows(grid, data[0], date_column, series_columns))


def _no_table(grid: Grid) -> NoTable:
    """The error for a file or a sheet in which no observation was found, such as a sheet of notes."""
    return NoTable(f"{grid.source} holds no table of numbers. Check the file, and `separator` or `sheet`.")


def _sampled_columns(rows: list[list[Any]]) -> list[tuple[Any, ...]]:
    """The columns of an evenly spaced sample of the rows that hold a number, or [] if no row does.

    They show which columns have dates and which have values, without reading all of a large file.
    """
    searched = _evenly_spaced(rows, _ROWS_SEARCHED)
    with_numbers = [row for row in searched if any(map(is_number, row[:_CELLS_SEARCHED]))]
    return list(zip_longest(*_evenly_spaced(with_numbers, _ROWS_JUDGED), fillvalue=""))


def _evenly_spaced(rows: list[list[Any]], most: int) -> list[list[Any]]:
    """A sample of at most `most` rows, at equal distances from the first one on, to keep a large file fast."""
    stride = (len(rows) + most - 1) // most
    return rows[:: max(stride, 1)]


def _date_column(columns: list[tuple[Any, ...]]) -> int | None:
    """The position of the first column that mostly holds dates, or None if there is none.

    A column with at most half as many different dates as another is passed over, as a stamp such as "last updated".
    """
    variety = {k: len(set(column)) for k, column in enumerate(columns) if is_true_of_most(is_date, column)}
    return next((k for k, count in variety.items() if 2 * count > max(variety.values())), None)


def _starts_with_periods(rows: list[list[Any]], sampled: Sequence[Any]) -> bool:
    """Whether the first column has periods that are plain numbers. `sampled` are some of its cells, evenly spaced."""
    if is_true_of_most(_YEAR.fullmatch, list(map(str, sampled))):
        return True
    return are_numbered_periods([row[0] for row in rows[:_LONGEST_PREAMBLE] if is_number(row[0])])


def _is_numeric(column: Sequence[Any]) -> bool:
    """Whether a column holds values: some cell is not missing, and at least half of such cells are numbers."""
    present = [cell for cell in column if not is_missing(cell)]
    return bool(present) and 2 * sum(map(is_number, present)) >= len(present)


def _is_observation(row: list[Any], date_column: int | None, value_columns: list[int]) -> bool:
    """Whether a row holds one period's values, and is not a title, a header or a footnote."""
    filled = [row[k] for k in value_columns if k < len(row) and row[k] != ""]
    number_count = sum(map(is_number, filled))
    mark_count = sum(map(is_missing, filled))  # written marks for a missing value, such as NA
    value_count = number_count + mark_count
    width = len(value_columns)

    if date_column is not None:
        label = cell_at(row, date_column)
        if is_date(label) and (value_count > 0 or len(filled) == width):
            return True
        # A mistyped date, such as 1980Q5, on a full row of numbers is an error to report, not a title to skip.
        return number_count == width and bool(re.search(r"\d\d", str(label))) and len(str(label)) < 12

    first_cell = folded(row[0])
    if not is_missing(first_cell) and (first_cell.startswith(_COMMENT_MARKS) or SUMMARY_LABEL.fullmatch(first_cell)):
        return False
    if value_count < len(filled):  # some cell is a word
        if len(filled) < width and not is_number(row[0]):  # a title with a number in it
            return False
        # A row that is mostly there, and at least half numbers, has a slip that is an error to report, too.
        return number_count > 0 and 2 * value_count >= len(filled) and 2 * len(filled) > width
    if number_count:  # a short row with a number or two, such as a year of publication, is a title
        return len(row) > value_columns[-1] or 2 * number_count > width
    return 0 < mark_count == width  # a period in which every series is marked as missing


def _lacks_a_year(row: list[Any], grid: Grid) -> bool:
    """Whether a row of numbers starts with a word in place of a year, as "Line, 1, 2, 3" does, and so is a header.

    In a transposed grid an empty cell counts as such a word, since the row was a column of codes with no heading.
    """
    has_digits = re.search(r"\d", str(row[0])) and len(str(row[0])) < 12  # a mistyped period, and not a phrase
    return not has_digits and not is_number(row[0]) and bool(row[0] or grid.transposed)


def _is_numbered_header(rows: list[list[Any]], k: int) -> bool:
    """Whether row k is the header 0, 1, 2, … that pandas gives unnamed columns, and not an observation.

    It is taken for data if its first cell is not empty and the next row has only whole numbers too.
    """
    if k + 1 >= len(rows):
        return False
    has_empty_corner = rows[k][0] == ""
    labels = [str(cell) for cell in (rows[k][1:] if has_empty_corner else rows[k])]
    if len(labels) < 2 or labels != [str(number) for number in range(len(labels))]:
        return False
    next_is_whole = all(re.fullmatch(r"-?\d*", str(cell)) for cell in rows[k + 1])
    return has_empty_corner or not next_is_whole


def _first_dated_row(rows: list[list[Any]], top: int, first_observation: int, date_column: int | None) -> int:
    """Where the data start: at the first observation, or at a run of rows just above it that hold only a date.

    Such rows are periods before any series begins. But three or fewer may be a title, such as a date of release. `top`
    is the earliest row that may be data.
    """
    first = first_observation
    while first > top:
        above = rows[first - 1]
        if not is_date(cell_at(above, date_column)) or sum(cell != "" for cell in above) != 1:
            break
        first -= 1
    return first if first_observation - first > 3 else first_observation


def _furthest_dated_row(
    rows: list[list[Any]], outwards: range, label_column: int, value_columns: list[int], has_numbered_periods: bool
) -> int:
    """The last of the rows `outwards` that is still a dated observation. The first of them is known to be one.

    Where most series have ended, or have yet to begin, a row is too empty to pass as an observation by its numbers. But
    it is one if it has a period and any number. So is a row of words, if its date is the next in turn.
    """
    furthest = outwards[0]
    for k in outwards[1:]:
        label = cell_at(rows[k], label_column)
        is_period = read_date(label) if has_numbered_periods else looks_like_a_period(label)
        if not is_period:
            break
        values = [cell_at(rows[k], j) for j in value_columns if j != label_column]
        has_words = not all(is_number(cell) or is_missing(cell) for cell in values)
        if has_words or not any(map(is_number, values)):
            inwards = range(k, k - 4 * outwards.step, -outwards.step)
            if not _are_consecutive([cell_at(rows[j], label_column) for j in inwards if 0 <= j < len(rows)]):
                break
        if any(cell != "" for cell in values):
            furthest = k
    return furthest


def _are_consecutive(cells: list[Any]) -> bool:
    """Whether cells are dates that follow each other, forwards or backwards."""
    try:
        return count_flaws(read_periods(cells)) == 0
    except (BadDate, DataError):
        return False


def _last_of_ragged_end(grid: Grid, last: int) -> int:
    """The last row of an undated sheet, in which a few series may go on below the `last` row that has most of them."""
    while last + 1 < len(grid.rows) and grid.row_numbers[last + 1] == grid.row_numbers[last] + 1:
        if not all(is_number(cell) or is_missing(cell) for cell in grid.rows[last + 1]):
            break
        last += 1
    return last


def _last_observation(rows: list[list[Any]], first: int, date_column: int | None, value_columns: list[int]) -> int:
    """The position of the last row of data, above any footnotes or second table. The data start in row `first`."""
    last = next(k for k in reversed(range(len(rows))) if _is_observation(rows[k], date_column, value_columns))
    while last + 1 < len(rows) and _is_spoilt_observation(rows[last + 1], date_column, value_columns):
        last += 1
    return _end_of_first_table(rows, first, last)


def _is_spoilt_observation(row: list[Any], date_column: int | None, value_columns: list[int]) -> bool:
    """Whether a row below the data has no date, but starts each value with a digit, as "1.2p, 3.4p" does.

    That is an observation with a fault to report, and not a footer.
    """
    return cell_at(row, date_column) == "" and all(re.match(r"[-+]?\d", str(cell_at(row, k))) for k in value_columns)


def _end_of_first_table(rows: list[list[Any]], first: int, last: int) -> int:
    """The last row of the first table, if another stands below it in the rows `first` to `last`; or else `last`.

    Another table starts where the header is repeated above dates of another length, as when 1995 follows 199512.
    """
    if first == 0:
        return last
    header_again = next((k for k in range(first, last) if rows[k] == rows[first - 1]), None)
    if header_again is None:
        return last
    first_date = rows[first][0]
    if len(str(rows[header_again + 1][0])) == len(str(first_date)) or not read_date(first_date):
        return last
    return next(k for k in reversed(range(first, header_again)) if read_date(rows[k][0]))
