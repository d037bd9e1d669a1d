"""From a grid of cells to a table of named, dated numbers.

`tabulate` runs the steps. It turns the grid so that each row is a period, finds its `Layout` (the rows of the data and
of the headers), names the columns, reads the dates and the numbers, and reshapes a panel into one column for each
series. Whatever it skips on the way is said in the table's notes.

A `Layout` has the `grid`, the range of its `data` rows, the `value_columns` that hold numbers, and `headers`: the
positions of the rows that may name the columns, the best first. An *alias* is a further name by which a model may refer
to a column.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ...model import DataError, VarSettings
from ...model.errors import counted, shortened
from ..shapes.blocks import with_blocks_aligned
from ..shapes.calendar import with_years_unrolled, without_closed_days
from ..shapes.labels import filtered_by_where
from ..shapes.pivot import pivoted
from ..table import Table, default_names
from .find_dates import with_dates, without_counter
from .find_layout import Layout, find_layout
from .grid import Grid, cell_at
from .header_rows import names_in_row
from .numerals import is_number
from .orientation import upright
from .read_numbers import with_numbers

_RAGGED_REMEDY = "Quote a name or number that holds the separator, write NA for a missing value, or set `separator`."


def tabulate(grid: Grid, settings: VarSettings) -> Table:
    """The table in the cells of a file or a sheet, with one row for each period and one column for each series."""
    layout = find_layout(upright(grid, settings), settings.header)
    table = _table_of_cells(layout)
    table = without_counter(with_dates(table, settings))
    table = with_numbers(table, layout.grid.separator, settings)
    if table.periods is None and _starts_with_codes(table):
        note = "The first row has only small whole numbers, and is read as data. If they are codes, remove it."
        table = table.with_notes(note)
    names_are_positions = list(table.names) == [str(k) for k in range(len(table.names))]  # as pandas writes them
    if not layout.headers or names_are_positions:
        table = replace(table, names=default_names(len(table.names)), named=False)
        table = table.with_notes("There is no header, so the columns are called y1, y2 and so on.")
    return reshaped(table, settings)


def reshaped(table: Table, settings: VarSettings) -> Table:
    """Bring a table to the shape that a VAR needs: one row for each period and one column for each series.

    The steps keep the rows that the setting `where` asks for, align series that have their own columns of dates, stack
    a table with a column for each month or quarter, pivot a panel, and drop empty weekends. Each step leaves alone a
    table that doesn't need it.
    """
    table = filtered_by_where(table, settings)
    table = with_blocks_aligned(table)
    table = with_years_unrolled(table)
    table = pivoted(table)
    return without_closed_days(table)


def _table_of_cells(layout: Layout) -> Table:
    """The data rows of a layout as a table of raw cells, not yet numbers or dates, named by the best header row.

    The other header rows give aliases. A column with neither a name nor any cell is dropped.
    """
    grid = layout.grid
    data = slice(layout.data.start, layout.data.stop)
    headers = [names_in_row(grid, k, data.start) for k in layout.headers]
    if grid.separator is not None:
        _check_widths(layout, headers)

    columns = list(zip_longest(*grid.rows[data], fillvalue=""))
    header_names = _header_names(headers, layout.value_columns)
    names = [cell_at(header_names, k) for k in range(len(columns))]
    headers_top_down = [row for _, row in sorted(zip(layout.headers, headers))]
    names = _told_apart(names, headers_top_down, columns)

    kept = [k for k, column in enumerate(columns) if names[k] or any(cell != "" for cell in column)]
    aliases = [(row[k], names[k]) for row in headers for k in kept if cell_at(row, k) not in ("", names[k])]
    return Table(
        source=grid.source,
        names=tuple(names[k] or f"column {k + 1}" for k in kept),
        columns=tuple(np.array(columns[k], dtype=object) for k in kept),
        rows=np.array(grid.row_numbers[data]),
        notes=(*grid.notes, *_notes_on_skipped_rows(layout)),
        aliases=tuple(aliases),
        row_word=grid.row_word,
        labels=grid.labels,
        where_keys_used=grid.where_keys_used,
        day_offset=grid.day_offset,
    )


def _starts_with_codes(table: Table) -> bool:
    """Whether the first row may be FRED-MD's codes for transforms: 1 to 7, in columns that go on with decimals.

    Such a row would be read as an observation, so the user gets a note.
    """
    numeric = [column for column in table.columns if column.dtype != object]
    return len(numeric) > 1 and all(column[0] in range(1, 8) and (column[1:20] % 1).any() for column in numeric)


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


def _told_apart(names: list[str], headers: list[list[str]], columns: list[tuple[Any, ...]]) -> list[str]:
    """The columns' names, with a repeated name made distinct by the other header cells above its columns.

    Two columns "GDP" under "France" and "Italy" become "France GDP" and "Italy GDP". Rows of numbers are not used.
    """
    positions_by_name = defaultdict(list)
    for k, name in enumerate(names):
        positions_by_name[name].append(k)

    longer_names = list(names)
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


def _check_widths(layout: Layout, headers: list[list[str]]) -> None:
    """Refuse a row of a text file with a cell too many or too few, which would put numbers under the wrong names.

    A row may differ from the usual width by cells that hold no numbers, such as a trailing comment.
    """
    grid = layout.grid
    rows = grid.rows[layout.data.start : layout.data.stop]
    usual_width = Counter(map(len, rows)).most_common(1)[0][0]
    needed_width = max(k for k in [0, *layout.value_columns] if k < usual_width) + 1
    for number, row in zip(grid.row_numbers[layout.data.start :], rows):
        if len(row) == usual_width:
            continue
        # A short row with only a date is a period with no values.
        is_too_short = len(row) < needed_width and any(map(is_number, row[1:] or row))
        is_too_long = any(map(is_number, row[usual_width:]))
        if is_too_short or is_too_long:
            raise DataError(
                f"{grid.source}, row {number}: {counted(len(row), 'cell')}, but most rows have {usual_width}. "
                f"{_RAGGED_REMEDY}"
            )
    if headers:
        _check_header_width(layout, headers[0], usual_width, needed_width)


def _check_header_width(layout: Layout, header: list[str], usual_width: int, needed_width: int) -> None:
    """Refuse a text file whose header doesn't line up with its data, which would put numbers under the wrong names.

    Most rows have `usual_width` cells, and their numbers end after `needed_width` cells. The header must cover the
    numbers, and have no name beyond the rows' end. A header that was one name short has already been shifted right,
    since R writes no name above its row names. If the first column holds numbers, that shift is accepted only if they
    are row numbers.
    """
    grid = layout.grid
    written_width = len(grid.rows[layout.headers[0]])
    named_width = max(k for k, name in enumerate(header) if name) + 1
    is_shifted_off_values = header[0] == "" and written_width < len(header) and 0 in layout.value_columns
    first_cells = [grid.rows[k][0] for k in layout.data]
    are_row_numbers = len(set(first_cells)) == len(first_cells) and "".join(first_cells).isdigit()
    if len(header) < needed_width or named_width > usual_width or (is_shifted_off_values and not are_row_numbers):
        raise DataError(
            f"{grid.source}, row {grid.row_numbers[layout.headers[0]]}: the header has "
            f"{counted(written_width, 'name')}, but the rows below have {counted(usual_width, 'cell')}. "
            f"{_RAGGED_REMEDY} If it is not a header, set header = 0."
        )


def _notes_on_skipped_rows(layout: Layout) -> list[str]:
    """Notes for the user on the skipped rows: titles above the data, footnotes below, and blank rows between."""
    grid = layout.grid
    data = layout.data
    skipped: dict[str, Sequence[int]] = {
        "above": [k for k in range(data.start) if k not in layout.headers[:1]],
        "below": range(data.stop, len(grid.rows)),
    }
    notes = []
    for side, positions in skipped.items():
        if not positions:
            continue
        first_cells = [next(cell for cell in grid.rows[k] if cell != "") for k in positions[:4]]
        quoted = ", ".join(shortened(str(cell), 30) for cell in first_cells)
        more = " and more" if len(positions) > len(first_cells) else ""
        notes.append(f"Skipped {counted(len(positions), grid.row_word)} {side} the data: {quoted}{more}.")

    blank_count = grid.row_numbers[data[-1]] - grid.row_numbers[data[0]] + 1 - len(data)
    if blank_count:
        notes.append(f"Skipped {counted(blank_count, f'blank {grid.row_word}')} between observations.")
    return notes
