"""Whether the series run down the columns or along the rows: the longest run of dates decides."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from ...model import DataError, VarSettings
from ...model.errors import counted
from ..dates.periods import BadDate, count_flaws, read_periods
from ..dates.spellings import MONTHS, read_stamp
from ..shapes.labels import matching, spelt
from ..table import folded
from .grid import Grid, check_cells
from .numerals import is_date, is_missing, is_number

_PART = re.compile(r"[qm]\d\d?|i{1,3}|iv")  # in a second row, under the years
_SHORTEST_RUN = 4
_SEARCHED, _GLANCE = 40, 1500  # lines that may hold the dates, and cells of each that are looked at


def upright(grid: Grid, settings: VarSettings) -> Grid:
    """With a row for each period."""
    if settings.transpose is False or (settings.header is not None and not settings.transpose):
        return grid
    across = [_run(row[:_GLANCE]) for row in grid.rows[:_SEARCHED]]
    dates = across.index(max(across)) if max(across, default=0) >= _SHORTEST_RUN else None
    if not settings.transpose:
        if dates is None and not _is_wide(grid.rows):
            return grid
        columns = zip_longest(*(row[:_SEARCHED] for row in grid.rows[:_GLANCE]), fillvalue="")
        if max(map(_run, columns), default=0) >= max(*across, _SHORTEST_RUN):
            return grid
    return _transposed(_series_rows(grid) if dates is None else _under_dates(grid, dates, settings), len(grid.rows))


def _run(cells: Sequence[Any]) -> int:
    """How many different dates they hold. Numbers count only as far as they step as periods do."""
    cells = [cell for cell in cells if cell != ""]
    if len(cells) < _SHORTEST_RUN or not any(map(read_stamp, cells[:: 1 + len(cells) // 20])):
        return 0
    labels = list(dict.fromkeys(cell for cell in cells if read_stamp(cell)))
    if 2 * len(written := list(filter(is_date, labels))) > len(labels):
        return len(written)
    try:
        periods = read_periods(labels := [cell for cell in labels if is_number(cell)])
    except (BadDate, DataError, ValueError):
        return 0
    return len(labels) if count_flaws(periods) <= len(labels) // 20 else 0


def _is_wide(rows: list[list[Any]]) -> bool:
    """Names down the first column of a table that is much wider than long."""
    wide = [
        row for row in rows[:200] if len(row) > 2 * len(rows) + 4 and 2 * sum(map(is_number, row[:50])) > len(row[:50])
    ]
    leads = [row[0] for row in wide if isinstance(row[0], str)]
    named = [lead for lead in leads if not (is_number(lead) or is_date(lead) or is_missing(lead))]
    return bool(named) and len(named) >= len(wide) - 1


def _series_rows(grid: Grid) -> Grid:
    width = max(sum(cell != "" for cell in row) for row in grid.rows)
    kept = [row for row in grid.rows if sum(is_number(cell) or is_date(cell) for cell in row) > min(2, width // 4)]
    return replace(grid, rows=_aligned(kept, grid))


def _under_dates(grid: Grid, top: int, settings: VarSettings) -> Grid:
    """The row of dates, and those below it that hold a series and that `where` keeps."""
    dates, *rows = _aligned(grid.rows[top:], grid)
    first = next(k for k, cell in enumerate(dates) if read_stamp(cell))
    parts = (
        rows[:1]
        if rows and all(_PART.fullmatch(folded(cell)) or folded(cell) in MONTHS for cell in rows[0][first:][:4] or [""])
        else []
    )
    last = max(k for own in (dates, *parts) for k, cell in enumerate(own) if re.search(r"\d", str(cell)))
    if after := [k for k in range(last + 1, len(dates)) if dates[k] != ""]:  # labels may follow the dates too
        dates, *rows = ([row[k] if k < len(row) else "" for k in after] + row[: last + 1] for row in (dates, *rows))
        first += len(after)
    # A column with no date, between two that have one, holds flags.
    places = [k for k, cell in enumerate(dates) if k < first or cell != ""]
    rows = rows[: len(parts)] + [
        row for row in rows if any(is_number(cell) or (cell != "" and is_missing(cell)) for cell in row[first:])
    ]
    if spoilt := [row for row in rows if grid.separator and any(map(is_number, row[len(dates) :]))]:
        raise DataError(
            f"{grid.source}: the row of {spoilt[0][0]!r} has more values than there are dates. Set `separator`."
        )
    if len(places) < len(dates) and any(is_number(row[k]) for row in rows for k in set(range(len(row))) - {*places}):
        places = list(range(len(dates)))
    check_cells(len(rows) * len(places), grid.source)
    filled = next((k for k in places if k >= first and any(k < len(row) and row[k] != "" for row in rows)), first)
    places = [k for k in places if not first <= k < filled]
    rows = [[row[k] if k < len(row) else "" for k in places] for row in (dates, *rows)]
    if first and {str(row[0]).count(",") for row in rows} == {count := str(dates[0]).count(",")} and count:
        rows, first = [[*str(row[0]).partition("\\")[0].split(","), *row] for row in rows], first + count + 1
    names, matched = [folded(spelt(cell)) for cell in rows[0][:first]], list[str]()
    for key, wanted in settings.where.items():
        if folded(key) in names:
            kept = matching([row[names.index(folded(key))] for row in rows[1:]], wanted, f"in {grid.source}, {key}")
            rows, matched = [rows[0], *(row for row, is_kept in zip(rows[1:], kept) if is_kept)], [*matched, key]
    labels = tuple(
        (spelt(own[0]), tuple(dict.fromkeys(map(spelt, own[1:]))))
        for own in zip(*(row[:first] for row in rows))
        if own[0] != ""
    )
    return replace(grid, rows=rows, matched=tuple(matched), labels=labels)


def _aligned(rows: list[list[Any]], grid: Grid) -> list[list[Any]]:
    """R leaves out the name of its first column."""
    is_short = grid.separator and len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1 and rows[1][-1] != ""
    return [["", *rows[0]], *rows[1:]] if is_short else rows


def _transposed(grid: Grid, before: int) -> Grid:
    check_cells(len(grid.rows) * max(map(len, grid.rows), default=0), grid.source)
    columns = {k: list(cells) for k, cells in enumerate(zip_longest(*grid.rows, fillvalue=""), 1) if set(cells) != {""}}
    notes = (*grid.notes, "The series ran along the rows, and were turned into columns.")
    if len(grid.rows) < before and not grid.matched:
        notes += (f"Skipped {counted(before - len(grid.rows), 'row')} with no series.",)
    return replace(
        grid, rows=list(columns.values()), numbers=list(columns), notes=notes, separator=None, transposed=True
    )
