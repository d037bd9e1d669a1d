"""Whether the series of a grid run down its columns or along its rows; and turning it, if they run along the rows.

The World Bank, the IMF and Eurostat write a row for each series: first some *labels*, such as the country and the unit,
and then a value under each date. The longest run of dates decides: if it lies in a row, the grid is transposed. The
labels then become header rows, and the rest of the reader sees a table like any other.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from ...model import DataError, VarSettings
from ...model.errors import counted
from ..dates.parsing import BadDate, read_periods
from ..dates.periods import count_flaws
from ..dates.spellings import MONTHS, read_date
from ..shapes.labels import label_text, rows_matching
from ..table import folded
from .grid import Grid, cell_at, check_cells
from .numerals import is_date, is_missing, is_number

Rows = list[list[Any]]

_PART_OF_YEAR = re.compile(r"[qm]\d\d?|i{1,3}|iv")  # Q1, M01 or IV, in a second row under the years
_SHORTEST_RUN = 4  # dates; fewer may be a title's, such as "from 1980 to 2020"
_LINES_SEARCHED = 40  # rows, or columns, that may hold the dates
_CELLS_SEARCHED = 1500  # of each of those


def upright(grid: Grid, settings: VarSettings) -> Grid:
    """The grid with a row for each period: as it is, or transposed if it has a row for each series.

    The setting `transpose` decides if it is given. A user who gives only `header` has said that the names are in a row.
    """
    if settings.transpose is False or (settings.header is not None and not settings.transpose):
        return grid
    runs_across = [_date_count(row[:_CELLS_SEARCHED]) for row in grid.rows[:_LINES_SEARCHED]]
    longest_across = max(runs_across, default=0)
    has_date_row = longest_across >= _SHORTEST_RUN

    if not settings.transpose:
        if not has_date_row and not _is_wide(grid.rows):
            return grid
        columns = zip_longest(*(row[:_LINES_SEARCHED] for row in grid.rows[:_CELLS_SEARCHED]), fillvalue="")
        longest_down = max(map(_date_count, columns), default=0)
        if longest_down >= max(longest_across, _SHORTEST_RUN):
            return grid

    if not has_date_row:
        return _transposed(_undated_series(grid), rows_in_file=len(grid.rows))
    date_row = runs_across.index(longest_across)
    return _transposed(_dated_series(grid, date_row, settings), rows_in_file=len(grid.rows))


def _date_count(cells: Sequence[Any]) -> int:
    """How many different dates a row or a column holds. The line with the most shows which way time runs.

    Plain numbers, such as 1980, count only if nearly all of them are consecutive periods.
    """
    cells = [cell for cell in cells if cell != ""]
    if len(cells) < _SHORTEST_RUN or not any(map(read_date, cells[:: 1 + len(cells) // 20])):
        return 0
    candidates = list(dict.fromkeys(cell for cell in cells if read_date(cell)))
    unmistakable_count = sum(map(is_date, candidates))
    if 2 * unmistakable_count > len(candidates):
        return unmistakable_count
    numbers = [cell for cell in candidates if is_number(cell)]
    try:
        periods = read_periods(numbers)
    except (BadDate, DataError, ValueError):
        return 0
    return len(numbers) if count_flaws(periods) <= len(numbers) // 20 else 0


def _is_wide(rows: Rows) -> bool:
    """Whether a grid with no row of dates has a series in each row, and so must be transposed.

    Its rows of numbers must have over twice as many cells as the grid has rows, and start with a name. One of them may
    lack a name, as a row that numbers the observations does.
    """
    long_rows = [row for row in rows[:200] if len(row) > 2 * len(rows) + 4]
    numeric_rows = [row for row in long_rows if 2 * sum(map(is_number, row[:50])) > len(row[:50])]
    first_cells = [row[0] for row in numeric_rows if isinstance(row[0], str)]
    names = [cell for cell in first_cells if not (is_number(cell) or is_date(cell) or is_missing(cell))]
    return bool(names) and len(names) >= len(numeric_rows) - 1


def _undated_series(grid: Grid) -> Grid:
    """A grid with a row for each series and no dates, without its titles and notes, ready to be transposed.

    A title is told by having few numbers: two at most, and fewer in a narrow grid.
    """
    width = max(sum(cell != "" for cell in row) for row in grid.rows)
    most_in_a_title = min(2, width // 4)
    rows = [row for row in grid.rows if sum(is_number(cell) or is_date(cell) for cell in row) > most_in_a_title]
    return replace(grid, rows=_with_corner_cell(rows, grid))


def _dated_series(grid: Grid, date_row: int, settings: VarSettings) -> Grid:
    """A grid with a row for each series, cleaned so that it can be transposed.

    It keeps the row of dates, at position `date_row`, and the rows below that hold a series. The setting `where`, as in
    { geo = "DE" }, may choose among those. In each row that is returned, the labels come first, and then the values.
    """
    dates, *rows = _with_corner_cell(grid.rows[date_row:], grid)
    label_count = next(k for k, cell in enumerate(dates) if read_date(cell))
    # A row of quarters or months may stand under a row of years. The list has that row, or is empty.
    part_rows = rows[:1] if rows and _names_parts_of_years(rows[0][label_count:]) else []

    # Labels may also follow the dates, as the IMF's "Estimates Start After" does. They are moved to the front.
    last_date = max(k for row in (dates, *part_rows) for k, cell in enumerate(row) if re.search(r"\d", str(cell)))
    late_labels = [k for k in range(last_date + 1, len(dates)) if dates[k] != ""]
    if late_labels:
        dates, *rows = [[cell_at(row, k) for k in late_labels] + row[: last_date + 1] for row in (dates, *rows)]
        label_count += len(late_labels)

    rows = rows[: len(part_rows)] + [row for row in rows if any(map(_is_value, row[label_count:]))]
    for row in rows:
        if grid.separator and any(map(is_number, row[len(dates) :])):
            raise DataError(
                f"{grid.source}: the row of {row[0]!r} has more values than there are dates. Set `separator`."
            )
    kept_columns = _labels_and_values(dates, rows, label_count, grid.source)
    rows = [[cell_at(row, k) for k in kept_columns] for row in (dates, *rows)]

    # Eurostat packs its labels into the first cell: "unit,geo\time" above "PC,DE". Each becomes a cell of its own.
    comma_count = str(dates[0]).count(",")
    if label_count and comma_count and all(str(row[0]).count(",") == comma_count for row in rows):
        rows = [[*str(row[0]).partition("\\")[0].split(","), *row] for row in rows]
        label_count += comma_count + 1
    return _chosen_by_labels(replace(grid, rows=rows), label_count, settings)


def _names_parts_of_years(cells: list[Any]) -> bool:
    """Whether the cells start with quarters or months, such as Q1 or Jan, which complete a row of years above them."""
    names = [folded(cell) for cell in cells[:4]]
    return bool(names) and all(_PART_OF_YEAR.fullmatch(name) or name in MONTHS for name in names)


def _is_value(cell: Any) -> bool:
    """Whether a cell holds a number or a written mark for a missing one.

    A row with such a cell under its dates is a series, and not a title or a footnote.
    """
    return is_number(cell) or (cell != "" and is_missing(cell))


def _labels_and_values(dates: list[Any], rows: Rows, label_count: int, source: str) -> list[int]:
    """The positions of the columns to keep, in a grid with a row for each series: its labels and its values.

    `dates` is the row above the series' `rows`, and the first `label_count` columns are labels. A column with no date
    above it holds flags, such as p for provisional. Such columns are dropped, unless any of them holds a number. The
    empty columns before any series starts are dropped too.
    """
    columns = [k for k, cell in enumerate(dates) if k < label_count or cell != ""]
    if len(columns) < len(dates):
        dated = set(columns)
        if any(is_number(cell) for row in rows for k, cell in enumerate(row) if k not in dated):
            columns = list(range(len(dates)))
    check_cells(len(rows) * len(columns), source)
    filled = (k for k in columns if k >= label_count and any(cell_at(row, k) != "" for row in rows))
    first_filled = next(filled, label_count)
    return [k for k in columns if k < label_count or k >= first_filled]


def _chosen_by_labels(grid: Grid, label_count: int, settings: VarSettings) -> Grid:
    """The grid with only the series whose labels the setting `where` asks for, as in { geo = "DE" }.

    Its first row has the headings of the labels in its first `label_count` cells, and each other row is a series. The
    result also records the keys of `where` that were used, and the distinct labels that are left under each heading.
    """
    headings, *series = grid.rows
    label_names = [folded(label_text(cell)) for cell in headings[:label_count]]
    keys_used = []
    for key, wanted in settings.where.items():
        if folded(key) in label_names:
            k = label_names.index(folded(key))
            is_kept = rows_matching([row[k] for row in series], wanted, f"in {grid.source}, {key}")
            series = [row for row, keep in zip(series, is_kept) if keep]
            keys_used.append(key)

    rows = [headings, *series]
    labels = []
    for heading, *cells in zip(*(row[:label_count] for row in rows)):
        if heading != "":
            labels.append((label_text(heading), tuple(dict.fromkeys(map(label_text, cells)))))
    return replace(grid, rows=rows, where_keys_used=tuple(keys_used), labels=tuple(labels))


def _with_corner_cell(rows: Rows, grid: Grid) -> Rows:
    """The rows of a text file, with an empty cell put before the header if it is one cell short, so that it lines up.

    R writes such files: it leaves out the name of its first column.
    """
    # Only a text file has a `separator`. A last cell that is empty would be a trailing separator, and not a value.
    if grid.separator and len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1 and rows[1][-1] != "":
        return [["", *rows[0]], *rows[1:]]
    return rows


def _transposed(grid: Grid, rows_in_file: int) -> Grid:
    """The grid with its columns as rows, less the empty ones, and with notes that say so.

    `rows_in_file` is how many rows it had before those with no series were dropped.
    """
    check_cells(len(grid.rows) * max(map(len, grid.rows), default=0), grid.source)
    numbered = enumerate(zip_longest(*grid.rows, fillvalue=""), 1)
    columns = {number: list(cells) for number, cells in numbered if set(cells) != {""}}
    notes = (*grid.notes, "The series ran along the rows, and were turned into columns.")
    if len(grid.rows) < rows_in_file and not grid.where_keys_used:
        notes += (f"Skipped {counted(rows_in_file - len(grid.rows), 'row')} with no series.",)
    return replace(
        grid, rows=list(columns.values()), row_numbers=list(columns), notes=notes, separator=None, transposed=True
    )
