"""Where the numbers, the dates and the names are in a grid."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from ...model import DataError
from ...model.errors import counted
from ..dates.periods import BadDate, count_flaws, read_periods
from ..dates.spellings import read_stamp
from ..table import folded
from .find_dates import DATE_NAME
from .grid import Grid, check_cells
from .numerals import is_missing, is_number

_LONGEST_PREAMBLE = 500  # rows above the first observation
_LONGEST_HEADER = 30  # rows that may hold names or dates
_SUMMARY = re.compile(
    r".*:|(transform\w*|t?codes?|factors|mean|average|total|sum|median|min\w*|max\w*|count|n|sd|std.*)"
)
_UNIT = re.compile(
    r".*[%$€£].*|[(\[].*[)\]]|"
    r".*\b(per ?cent\w*|pct|index|[bm]illions?|thousands?|bn|mn|usd|eur|dollars?|units?|levels?|sa|nsa|saar)\b.*"
)


@dataclass(frozen=True)
class Layout:
    grid: Grid
    data: range
    """The rows of observations."""
    values: list[int]
    """The columns that hold numbers."""
    headers: list[int]
    """The rows that may name them, the best first."""
    transposed: bool = False


def find_layout(grid: Grid, header: int | None) -> Layout:
    """`header` is the file's number for the row of names, 0 for none, or None to find it."""
    transposed = header is None and _series_in_rows(grid.rows)
    if transposed:
        grid = _transposed(grid)
    if header and header not in grid.numbers:
        raise DataError(f"{grid.source}: header is {header}, but that row is empty. Give the row of the names.")
    top = grid.numbers.index(header) + 1 if header else 0
    rows = grid.rows
    body = _spread([row for row in rows[top:] if any(map(is_number, row[:200]))])
    if not body:
        raise DataError(f"{grid.source} holds no table of numbers. Check the file, and `separator` or `sheet`.")
    columns = list(zip_longest(*body, fillvalue=""))
    dates = next((k for k, column in enumerate(columns) if _mostly(column, _is_date)), None)
    values = [k for k, column in enumerate(columns) if k != dates and _is_numeric(column)]
    inside = [k for k in range(top, min(len(rows), top + _LONGEST_PREAMBLE)) if _is_observation(rows[k], dates, values)]
    first_two = rows[inside[0] : inside[0] + 2] if inside else []
    if header is None and len(first_two) == 2 and _counts_columns(*first_two):
        inside = inside[1:]
    if not inside:
        raise DataError(f"{grid.source} holds no table of numbers. Check the file, and `separator` or `sheet`.")
    last = next(k for k in reversed(range(len(rows))) if _is_observation(rows[k], dates, values))
    while last + 1 < len(rows) and _is_spoilt_observation(rows[last + 1], dates, values):
        last += 1
    data = range(inside[0], last + 1)
    check_cells(len(data) * max(map(len, rows)), grid.source)
    if header is not None:
        return Layout(grid, data, values, [top - 1] if header else [])
    return Layout(grid, data, values, _header_rows(grid, data, dates, values), transposed)


def aligned_header(layout: Layout, k: int) -> list[str]:
    """A row as names, one for each column. R leaves out the name of its first column."""
    names = [str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell) for cell in layout.grid.rows[k]]
    names[0] = re.sub(r"^(#|%|//)\s*", "", names[0]) if layout.grid.separator else names[0]
    if layout.grid.separator == " " and not names[0] and len(names) > len(layout.grid.rows[layout.data[0]]):
        names = names[1:]
    first = layout.grid.rows[layout.data[0]]
    return ["", *names] if layout.grid.separator and len(names) == len(first) - 1 and first[-1] != "" else names


def _cell(row: Sequence[Any], k: int | None) -> Any:
    return row[k] if k is not None and k < len(row) else ""


def _spread(rows: list[list[Any]], most: int = 120) -> list[list[Any]]:
    return rows[:: -(-len(rows) // most) or 1]


def _mostly(cells: Sequence[Any], test: Any) -> bool:
    return 2 * sum(map(bool, map(test, cells))) > len(cells)


def _is_numeric(column: Sequence[Any]) -> bool:
    present = [cell for cell in column if not is_missing(cell)]
    return 2 * sum(map(is_number, present)) >= len(present) > 0


def _is_date(cell: Any) -> bool:
    """Dates that are written as plain numbers are found later, from their whole column."""
    return not is_number(cell) and read_stamp(cell) is not None


def _is_observation(row: list[Any], dates: int | None, values: list[int]) -> bool:
    cells = [cell for k in values if (cell := _cell(row, k)) != ""]
    numbers, marks = sum(map(is_number, cells)), sum(map(is_missing, cells))
    if dates is not None:
        label = _cell(row, dates)
        # A mistyped date on a full row of numbers is an error to report, not a title to skip.
        mistyped = numbers == len(values) and bool(re.search(r"\d\d", str(label))) and len(str(label)) < 12
        return (_is_date(label) and (numbers + marks > 0 or len(cells) == len(values))) or mistyped
    lead = folded(row[0])
    if not is_missing(lead) and (lead.startswith(("#", "%", "//")) or _SUMMARY.fullmatch(lead)):
        return False
    if numbers + marks < len(cells) and len(cells) < len(values) and not is_number(row[0]):
        return False
    if numbers + marks < len(cells):  # a row of numbers with a slip in it is an error to report, too
        return numbers > 0 and 2 * (numbers + marks) >= len(cells) and 2 * len(cells) > len(values)
    if numbers:
        return len(row) > values[-1] or 2 * numbers > len(values)
    return 0 < marks == len(values)


def _is_spoilt_observation(row: list[Any], dates: int | None, values: list[int]) -> bool:
    """A last row with no date, or with flags on its numbers, is an error to report and not a footer."""
    return _cell(row, dates) == "" and all(re.match(r"[-+]?\d", str(_cell(row, k))) for k in values)


def _counts_columns(row: list[Any], following: list[Any]) -> bool:
    """Whether the row is the header 0, 1, 2, … that pandas gives unnamed columns."""
    labels = [str(cell) for cell in (row[1:] if row[0] == "" else row)]
    is_whole = all(re.fullmatch(r"-?\d*", str(cell)) for cell in following)
    return len(labels) > 1 and labels == list(map(str, range(len(labels)))) and (row[0] == "" or not is_whole)


def _header_rows(grid: Grid, data: range, dates: int | None, values: list[int]) -> list[int]:
    ranked = []
    for k in range(max(data[0] - _LONGEST_HEADER, 0), data[0]):
        names = aligned_header(Layout(grid, data, values, []), k)
        own = [_cell(names, j) for j in values if j or len(values) == 1 or names[0]]
        named = [name for name in own if name]
        if 2 * len(named) < len(own) or not named or (len(named) == 1 and len(values) > 1 and names[0]):
            continue
        if _SUMMARY.fullmatch(folded(names[0])) and all(map(is_number, names[1:])):
            continue
        rank = (
            len(set(named)) == len(own) and len([name for name in names if name]) <= len(grid.rows[data[0]]),
            not all(is_number(name) or _is_date(name) for name in named),
            not _mostly([folded(name) for name in named], _UNIT.fullmatch),
            all(" " not in name for name in named),
            bool(DATE_NAME.fullmatch(folded(_cell(names, dates or 0)))),
            k,
        )
        ranked.append((rank, k))
    return [k for _, k in sorted(ranked, reverse=True)]


def _series_in_rows(rows: list[list[Any]]) -> bool:
    """Dates that run along a row; or names down the first column of a table that is much wider than long."""
    for row in rows[:_LONGEST_HEADER]:
        cells = [cell for cell in row if cell != ""]
        labels = cells[next((k for k, cell in enumerate(cells[:8]) if read_stamp(cell)), len(cells)) :]
        if len(labels) >= 4 and 2 * len(labels) > len(cells):
            try:
                periods = read_periods(labels)
            except (BadDate, DataError):
                if _mostly(labels, _is_date):
                    return True
                continue
            if _is_date(labels[0]) or count_flaws(periods) <= len(labels) // 20:
                return True
    wide = [row for row in rows[:200] if len(row) > 2 * len(rows) + 4 and _mostly(row[:50], is_number)]
    leads = [row[0] for row in wide if isinstance(row[0], str)]
    named = [lead for lead in leads if not (is_number(lead) or _is_date(lead) or is_missing(lead))]
    return bool(named) and len(named) >= len(wide) - 1


def _transposed(grid: Grid) -> Grid:
    width = max(sum(cell != "" for cell in row) for row in grid.rows)
    kept = [row for row in grid.rows if sum(is_number(cell) or _is_date(cell) for cell in row) > min(2, width // 4)]
    if grid.separator and len(kept) > 1 and len(kept[0]) == len(kept[1]) - 1:
        kept[0] = ["", *kept[0]]
    check_cells(len(kept) * max(map(len, kept), default=0), grid.source)
    columns = {k: list(cells) for k, cells in enumerate(zip_longest(*kept, fillvalue=""), 1) if set(cells) != {""}}
    notes = (*grid.notes, "The series ran along the rows, and were turned into columns.")
    if len(kept) < len(grid.rows):
        notes += (f"Skipped {counted(len(grid.rows) - len(kept), 'row')} with no series.",)
    return replace(grid, rows=list(columns.values()), numbers=list(columns), notes=notes, separator=None)
