"""A grid as a spreadsheet shows it, read either down its rows or across its columns.

A *line* holds one period: it is a row, or a column if the series run along the rows. Lines have the spreadsheet's
numbers, counted from 1, so column B is line 2. A *position* counts the cells of a line from 0.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from ...model.syntax.cell_ranges import CellRange, column_letters
from .grid import Grid, cell_at, check_cells


@dataclass(frozen=True)
class Lines:
    """The lines of a grid that are not blank."""

    cells: dict[int, list[Any]]
    """The cells of each line, by its number, in order."""
    are_columns: bool

    @property
    def word(self) -> str:
        """What messages call a line."""
        return "column" if self.are_columns else "row"

    def name(self, number: int) -> str:
        """A line as the user sees it, such as "row 7" or "column B"."""
        return f"column {column_letters(number)}" if self.are_columns else f"row {number}"

    def series_name(self, position: int) -> str:
        """The letter of the column at a position; or the number of the row, if the series run along the rows."""
        return str(position + 1) if self.are_columns else column_letters(position + 1)

    def at(self, position: int, numbers: Iterable[int]) -> list[Any]:
        """The cells at one position of the lines with these numbers. Those of a blank line are empty."""
        return [cell_at(self.cells.get(number, []), position) for number in numbers]

    def block(self, first: int, last: int, positions: range) -> CellRange:
        """The block that covers these positions of the lines from `first` to `last`."""
        if self.are_columns:
            return CellRange(top=positions.start + 1, left=first, bottom=positions.stop, right=last)
        return CellRange(top=first, left=positions.start + 1, bottom=last, right=positions.stop)


def lines_of(grid: Grid, are_columns: bool) -> Lines:
    """The rows or the columns of a grid that has not been transposed."""
    rows = dict(zip(_spreadsheet_numbers(grid), grid.rows))
    if not are_columns:
        return Lines(rows, are_columns)
    height = max(rows, default=0)
    check_cells(height * max(map(len, grid.rows), default=0), grid.source)
    columns = zip_longest(*(rows.get(number, []) for number in range(1, height + 1)), fillvalue="")
    return Lines({number: list(cells) for number, cells in enumerate(columns, 1) if set(cells) != {""}}, are_columns)


def _spreadsheet_numbers(grid: Grid) -> list[int]:
    """The number that a spreadsheet shows for each row. A quoted cell with line breaks is in one row there."""
    if grid.separator is None:
        return grid.row_numbers
    numbers = []
    line_breaks = 0
    for number, row in zip(grid.row_numbers, grid.rows):
        numbers.append(number - line_breaks)
        line_breaks += "".join(row).count("\n")
    return numbers
