"""Where the numbers, the dates and the names are in a grid."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile, zip_longest
from typing import Any

from ...model import DataError
from ..dates.spellings import read_stamp
from ..table import folded
from .find_dates import DATE_NAME
from .grid import Grid, NoTable, check_cells
from .numerals import is_date, is_missing, is_number

_LONGEST_PREAMBLE = 500  # rows above the first observation
_LONGEST_HEADER = 30  # rows that may hold names or dates
_SUMMARY = re.compile(
    r".*:|(transform\w*|t?codes?|factors|mean|average|total|sum|median|min\w*|max\w*|count|n|sd|std.*)"
)
_YEAR = re.compile(r"(1[6-9]|20)\d\d(\.0)?")
_CODE_NAME = re.compile(r"cdid|series|ticker|((series|data|variable|unique) ?)?(id|identifier|code|key|mnemonic):?")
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


def find_layout(grid: Grid, header: int | None) -> Layout:
    """`header` is the file's number for the row of names, 0 for none, or None to find it."""
    if header and header not in grid.numbers:
        raise DataError(f"{grid.source}: header is {header}, but that row is empty. Give the row of the names.")
    top = grid.numbers.index(header) + 1 if header else 0
    rows = grid.rows
    body = _spread([row for row in _spread(rows[top:], 3000) if any(map(is_number, row[:200]))])
    if not body:
        raise NoTable(f"{grid.source} holds no table of numbers. Check the file, and `separator` or `sheet`.")
    columns = list(zip_longest(*body, fillvalue=""))
    counts = {k: len(set(column)) for k, column in enumerate(columns) if _mostly(column, is_date)}
    dates = next((k for k, count in counts.items() if 2 * count > max(counts.values())), None)
    values = [k for k, column in enumerate(columns) if k != dates and _is_numeric(column)]
    inside = [k for k in range(top, min(len(rows), top + _LONGEST_PREAMBLE)) if _is_observation(rows[k], dates, values)]
    has_years = dates is None and len(values) > 1 and _mostly(list(map(str, columns[0])), _YEAR.fullmatch)
    if has_years:  # a row of numbers with a word for its year is none
        inside = list(
            dropwhile(lambda k: not re.search(r"\d", str(rows[k][0])) and (rows[k][0] or grid.transposed), inside)
        )
    first_two = rows[inside[0] : inside[0] + 2] if inside else []
    if header is None and len(first_two) == 2 and _counts_columns(*first_two):
        inside = inside[1:]
    if not inside:
        raise NoTable(f"{grid.source} holds no table of numbers. Check the file, and `separator` or `sheet`.")
    last = next(k for k in reversed(range(len(rows))) if _is_observation(rows[k], dates, values))
    while last + 1 < len(rows) and _is_spoilt_observation(rows[last + 1], dates, values):
        last += 1
    last = _end_of_first_table(rows, inside[0], last)
    first = inside[0]
    while first > top and is_date(_cell(rows[first - 1], dates)) and sum(cell != "" for cell in rows[first - 1]) == 1:
        first -= 1
    data = range(first if inside[0] - first > 3 else inside[0], last + 1)  # a date or two alone may be a title
    check_cells(len(data) * max(map(len, rows)), grid.source)
    if header is not None:
        return Layout(grid, data, values, [top - 1] if header else [])
    return Layout(grid, data, values, _header_rows(grid, data, dates, values[has_years and not values[0] :]))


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


def _end_of_first_table(rows: list[list[Any]], first: int, last: int) -> int:
    """The header again, above dates of another length, starts another table."""
    again = next((k for k in range(first, last) if rows[k] == rows[first - 1]), None) if first else None
    if again is None or len(str(rows[again + 1][0])) == len(str(rows[first][0])) or not read_stamp(rows[first][0]):
        return last
    return next(k for k in range(again - 1, first - 1, -1) if read_stamp(rows[k][0]))


def _is_unit(name: str) -> bool:
    """A code such as EXR.D.USD.EUR is none."""
    return bool(_UNIT.fullmatch(name)) and not re.fullmatch(r"\w+([.:]\w+){2,}", name)


def _is_observation(row: list[Any], dates: int | None, values: list[int]) -> bool:
    cells = [cell for k in values if (cell := _cell(row, k)) != ""]
    numbers, marks = sum(map(is_number, cells)), sum(map(is_missing, cells))
    if dates is not None:
        label = _cell(row, dates)
        # A mistyped date on a full row of numbers is an error to report, not a title to skip.
        mistyped = numbers == len(values) and bool(re.search(r"\d\d", str(label))) and len(str(label)) < 12
        return (is_date(label) and (numbers + marks > 0 or len(cells) == len(values))) or mistyped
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
        fits, are_words = (
            len(list(filter(None, names))) <= len(grid.rows[data[0]]),
            not all(is_number(name) or is_date(name) for name in named),
        )
        are_distinct, names_the_dates = (
            len(set(named)) == len(own),
            bool(DATE_NAME.fullmatch(folded(_cell(names, dates or 0)))),
        )
        label = folded(_cell(names, dates or 0))
        # Among many names a few may repeat.
        nearly = are_words and len(own) > 8 and len(set(named)) > (0.7 if names_the_dates else 0.85) * len(own)
        rank = (
            (are_distinct or nearly) and fits,
            are_words,
            not _mostly([folded(name) for name in named], _is_unit),
            all(" " not in name for name in named),
            names_the_dates or bool(_CODE_NAME.fullmatch(label)),
            not label and data[0] > 2,  # among many, a row with a label of its own describes the series
            len(set(named)),
            k,
        )
        ranked.append((rank, k))
    return [k for _, k in sorted(ranked, reverse=True)]
