"""From a grid and its layout to a table of named, dated numbers."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ...model import DataError, VarSettings
from ...model.errors import counted, shortened
from ..shapes.blocks import aligned
from ..shapes.calendar import unstacked, without_closed_days
from ..shapes.labels import filtered
from ..shapes.pivot import pivoted
from ..table import Table, default_names
from .find_dates import with_dates, without_counter
from .find_layout import Layout, aligned_header, find_layout
from .grid import Grid
from .numerals import is_number
from .orientation import upright
from .read_numbers import with_numbers


def tabulate(grid: Grid, settings: VarSettings) -> Table:
    layout = find_layout(upright(grid, settings), settings.header)
    grid, data = layout.grid, layout.data
    headers = [aligned_header(layout, k) for k in layout.headers]
    _check_widths(layout, headers[0] if headers else None)
    cells = list(zip_longest(*grid.rows[data.start : data.stop], fillvalue=""))
    names = _told_apart((_names(headers, layout.values) + [""] * len(cells))[: len(cells)], headers, layout, cells)
    kept = [k for k, column in enumerate(cells) if names[k] or any(cell != "" for cell in column)]
    aliases = [(row[k], names[k]) for row in headers for k in kept if k < len(row) and row[k] not in ("", names[k])]
    table = Table(
        grid.source,
        tuple(names[k] or f"column {k + 1}" for k in kept),
        tuple(np.array(cells[k], dtype=object) for k in kept),
        np.array(grid.numbers[data.start : data.stop]),
        notes=(*grid.notes, *_skipped(layout)),
        aliases=tuple(aliases),
        row_word="column" if grid.transposed else "row",
        labels=grid.labels,
        matched=grid.matched,
        first_day=grid.first_day,
    )
    table = without_counter(with_dates(table, settings))
    table = with_numbers(table, grid.separator, settings)
    if table.periods is None and _starts_with_codes(table):
        note = "The first row has only small whole numbers, and is read as data. If they are codes, remove it."
        table = table.noting(note)
    if not headers or list(table.names) == list(map(str, range(len(table.names)))):
        table = replace(table, names=default_names(len(table.names)), named=False)
        table = table.noting("There is no header, so the columns are called y1, y2 and so on.")
    return reshaped(table, settings)


def reshaped(table: Table, settings: VarSettings) -> Table:
    """With one row for each period, and one column for each series."""
    return without_closed_days(pivoted(unstacked(aligned(filtered(table, settings)))))


def _starts_with_codes(table: Table) -> bool:
    numbers = [column for column in table.columns if column.dtype != object]
    return len(numbers) > 1 and all(column[0] in range(1, 8) and (column[1:20] % 1).any() for column in numbers)


def _names(headers: list[list[str]], values: list[int]) -> list[str]:
    """The best header row; or, where its names repeat, the two rows joined, as under merged cells."""
    if not headers:
        return []
    best = headers[0] + [""] * max(map(len, headers))
    own = [best[k] for k in values if k < len(best) and k]
    if len(headers) > 1 and len(set(own)) < (len(own) if len(own) <= 8 else 0.7 * len(own)):
        above, joined = "", []
        for group, name in zip_longest(headers[1], headers[0], fillvalue=""):
            above = group or above
            joined.append(f"{above} {name}".strip() if name else group)
        return [" ".join(name.split()) for name in joined]
    others = zip_longest(*headers, fillvalue="")
    return [" ".join((column[0] or next(filter(None, column), "")).split()) for column in others]


def _told_apart(names: list[str], headers: list[list[str]], layout: Layout, cells: list[Any]) -> list[str]:
    """A name that different series share gets the other header cells in which they differ."""
    groups, rows = defaultdict(list), [row for _, row in sorted(zip(layout.headers, headers))]
    for k, name in enumerate(names):
        groups[name].append(k)
    for name, group in groups.items():
        if name and len({cells[k] for k in group} if group[1:] else ()) > 1:
            parts = [[row[k] if k < len(row) else "" for k in group] for row in rows]
            parts = [own for own in parts if len(set(own)) > 1 and not all(map(is_number, own))]
            for k, words in zip(group, zip(*parts)):
                names[k] = " ".join(" ".join([*words, name]).split())
    return names


def _check_widths(layout: Layout, header: list[str] | None) -> None:
    """A row with a cell too many or too few would put its numbers under the wrong names."""
    grid, rows = layout.grid, layout.grid.rows[layout.data.start : layout.data.stop]
    if grid.separator is None:
        return
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    needed = max(k for k in [0, *layout.values] if k < usual) + 1
    remedy = "Quote a name or number that holds the separator, write NA for a missing value, or set `separator`."
    for number, row in zip(grid.numbers[layout.data.start :], rows):
        if len(row) == usual:
            continue
        lacking = len(row) < needed and any(map(is_number, row[1:] or row))
        if lacking or any(is_number(cell) for cell in row[usual:]):
            raise DataError(
                f"{grid.source}, row {number}: {counted(len(row), 'cell')}, but most rows have {usual}. {remedy}"
            )
    if header is not None:
        named = max(k for k, name in enumerate(header) if name) + 1
        shifted = header[0] == "" and len(grid.rows[layout.headers[0]]) < len(header) and 0 in layout.values
        row_names = [row[0] for row in rows]
        are_row_numbers = len(set(row_names)) == len(rows) and "".join(row_names).isdigit()
        if len(header) < needed or named > usual or (shifted and not are_row_numbers):
            number, names = grid.numbers[layout.headers[0]], counted(len(grid.rows[layout.headers[0]]), "name")
            raise DataError(
                f"{grid.source}, row {number}: the header has {names}, but the rows below have "
                f"{counted(usual, 'cell')}. {remedy} If it is not a header, set header = 0."
            )


def _skipped(layout: Layout) -> list[str]:
    grid, data, word = layout.grid, layout.data, "column" if layout.grid.transposed else "row"
    above = [k for k in range(data.start) if k not in layout.headers[:1]]
    notes = []
    for rows, where in ((above, "above"), (range(data.stop, len(grid.rows)), "below")):
        if rows:
            starts = [shortened(str(next(cell for cell in grid.rows[k] if cell != "")), 30) for k in rows[:4]]
            more = " and more" if len(rows) > len(starts) else ""
            notes.append(f"Skipped {counted(len(rows), word)} {where} the data: {', '.join(starts)}{more}.")
    if blank := grid.numbers[data[-1]] - grid.numbers[data[0]] + 1 - len(data):
        notes.append(f"Skipped {counted(blank, f'blank {word}')} between observations.")
    return notes
