"""From a grid of cells to a table of named, dated numbers.

`tabulate` runs the steps. It turns the grid so that each row is a period, finds its `Layout` (the rows of the data and
of the headers), names the columns, reads the dates and the numbers, and reshapes a panel into one column for each
series. Whatever it skips on the way is said in the table's notes.

With the setting `cells` no layout is searched for, and block.py reads the block. If the search gives no dates, or only
years, the grid is looked at again for labels that count periods (labelled_block.py) or months (year_tables.py).

A `Layout` has the `grid`, the range of its `data` rows, the `value_columns` that hold numbers, and `headers`: the
positions of the rows that may name the columns, the best first. An *alias* is a further name by which a model may refer
to a column.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...model import DataError, VarSettings
from ...model.errors import counted, shortened
from ...model.syntax.cell_ranges import read_cell_range
from ..advice import Refusal, Remedy, extended
from ..dates.periods import are_irregular, unit
from ..shapes.blocks import with_blocks_aligned
from ..shapes.calendar import with_years_unrolled, without_closed_days
from ..shapes.labels import filtered_by_where
from ..shapes.pivot import pivoted
from ..table import REVERSED, Table, default_names, starts_with_codes
from .block import block_table, contradiction
from .find_dates import UnreadDate, with_dates, without_counter
from .find_layout import Layout, find_layout
from .grid import Grid
from .header_rows import column_names, names_in_row
from .labelled_block import LabelledBlock, labelled_block
from .numerals import is_number
from .orientation import upright
from .read_numbers import with_numbers
from .year_tables import doubting_annual, stacked, stated_year_table

_MOST_ROWS_SPLIT = 5000  # of a table that is searched for runs of periods, since the search is slow
_RAGGED_REMEDY = "Quote a name or number that holds the separator, write NA for a missing value, or check `separator`."


def tabulate(grid: Grid, settings: VarSettings) -> Table:
    """The table in the cells of a file or a sheet, with one row for each period and one column for each series."""
    try:
        if settings.cells:
            return _stated_table(grid, settings)
        table = _table_of_layout(grid, settings)
    except UnreadDate as refusal:
        block = labelled_block(grid, settings.transpose)
        if block is None:
            raise
        if block.is_certain and not settings.where and not settings.cells:
            return _stated_table(grid, settings.updated(block.settings))
        raise extended(refusal, "", *block.remedies()) from None

    if table.periods is not None:
        is_annual = unit(table.periods) == "Y" and not settings.where
        return _with_partial_readings(_unless_finer(table, grid, settings) if is_annual else table, grid, settings)
    if settings.dates is False or grid.first_period:
        return table
    block = labelled_block(grid, settings.transpose)
    return table if block is None else _by_its_labels(table, block, grid, settings)


def _by_its_labels(undated: Table, block: LabelledBlock, grid: Grid, settings: VarSettings) -> Table:
    """The table of a block whose labels date it for certain; or else the `undated` table, with any doubt about it."""
    if block.is_certain and not settings.where:
        dated = _stated_table(grid, settings.updated(block.settings))
        is_in_place = len(dated.rows) == len(undated.rows) and dated.rows[0] < dated.rows[-1]
        return replace(dated, allows_row_numbers=bool(is_in_place))
    chooses_rows_by_number = any(end.isdigit() for end in settings.sample)  # which may leave periods of one length
    if not (settings.where or chooses_rows_by_number):
        block.refuse_mixed_periods(grid.source)
    if REVERSED in undated.notes:  # its labels are judged later, in their new order
        return undated
    if not settings.first_period:
        return undated.with_doubt_on_dates(block.doubt(grid.source))
    if settings.where or undated.skipped_dates:  # the labels of the rows that are left are judged later
        return undated
    doubt = contradiction(block.labels, lambda position: f"{grid.source}, {block.lines.name(block.numbers[position])}")
    return undated if doubt is None else undated.with_doubt_on_dates(doubt)


def _with_partial_readings(table: Table, grid: Grid, settings: VarSettings) -> Table:
    """A dated table, with the blocks to offer if its periods repeat or turn back, as where two tables are stacked."""
    assert table.periods is not None
    is_in_order = table.periods.is_unique and table.periods.is_monotonic_increasing
    if is_in_order or len(table.rows) > _MOST_ROWS_SPLIT:
        return table
    if settings.where or table.labels or are_irregular(table.periods):
        return table
    block = labelled_block(grid, settings.transpose)
    return table if block is None else replace(table, partial_readings=tuple(block.remedies_for_runs()))


def _unless_finer(annual: Table, grid: Grid, settings: VarSettings) -> Table:
    """A table that was dated by years; or in its place the quarters or months that were taken for a panel."""
    if annual.labels or annual.periods is None or not annual.periods.is_unique:
        block = labelled_block(grid, settings.transpose)
        if block is not None and block.names_parts_of_years:
            return _stated_table(grid, settings.updated(block.settings))
    return doubting_annual(annual, grid) if len(annual.names) >= 12 else annual


def _stated_table(grid: Grid, settings: VarSettings) -> Table:
    """The table in the block that the setting `cells` names."""
    block = read_cell_range(settings.cells, "cells")
    year_table = stated_year_table(grid, block, settings.first_period)
    if year_table:
        return stacked(year_table, grid, settings)
    return reshaped(block_table(grid, block, settings), settings)


def _table_of_layout(grid: Grid, settings: VarSettings) -> Table:
    """The table in a grid whose rows of names and of observations have yet to be found."""
    layout = find_layout(upright(grid, settings), settings.header)
    table = _table_of_cells(layout)
    table = without_counter(with_dates(table, settings))
    table = with_numbers(table, layout.grid.separator, settings)
    if starts_with_codes(table):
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
    names, aliases = column_names(dict(zip(layout.headers, headers)), layout.value_columns, dict(enumerate(columns)))

    kept = [k for k, column in enumerate(columns) if names[k] or any(cell != "" for cell in column)]
    return Table(
        source=grid.source,
        names=tuple(names[k] or f"column {k + 1}" for k in kept),
        columns=tuple(np.array(columns[k], dtype=object) for k in kept),
        rows=np.array(grid.row_numbers[data]),
        notes=(*grid.notes, *_notes_on_skipped_rows(layout)),
        aliases=tuple((alias, names[k]) for alias, k in aliases),
        row_word=grid.row_word,
        labels=grid.labels,
        where_keys_used=grid.where_keys_used,
        day_offset=grid.day_offset,
    )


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
        # Whole numbers may be the halves of numbers that were cut at their decimal commas.
        has_decimals = any("." in cell and is_number(cell) for cell in grid.rows[layout.data.start])
        remedies = [Remedy({"header": 0}, "If that row doesn't name the columns")] if has_decimals else []
        raise Refusal(
            f"{grid.source}, row {grid.row_numbers[layout.headers[0]]}: the header has "
            f"{counted(written_width, 'name')}, but the rows below have {counted(usual_width, 'cell')}.",
            *remedies,
            otherwise=_RAGGED_REMEDY,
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
