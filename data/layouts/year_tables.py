"""One series that is printed as a table of years by months, or of years by quarters.

Read as it stands, such a table would be twelve annual series. The years may run down the rows or across the columns,
and other lines may stand beside the months, such as the year's mean. Here each year is a line (see lines.py), and its
months are a run of positions. shapes/calendar.py stacks a table whose months have known names. This module serves
for any other: it stacks the block that the user names, and finds the block to recommend.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model import DataError, VarSettings
from ...model.syntax.cell_ranges import CellRange
from ..advice import Refusal, Remedy
from ..dates.spellings import read_date
from ..table import Table
from .block import extent
from .find_dates import dated_from
from .grid import Grid, cell_at
from .lines import Lines, lines_of
from .numerals import is_number, to_numbers
from .period_labels import year_in
from .read_numbers import with_numbers

_SEARCHED = 40  # positions, for the years
_LARGEST_GRID = 500  # rows, or columns
_FEWEST_YEARS = 2


class YearTable(NamedTuple):
    """Where one series stands, year by year."""

    lines: Lines
    years: dict[int, int]
    """The year of each line, by the line's number."""
    positions: range
    """Those of the twelve months or the four quarters."""

    @property
    def block(self) -> CellRange:
        """The cells that hold the series."""
        return self.lines.block(min(self.years), max(self.years), self.positions)

    @property
    def first_period(self) -> str:
        """The first month or quarter of the earliest year."""
        return str(min(self.years.values())) + ("M01" if len(self.positions) == 12 else "Q1")

    def cells(self) -> list[Any]:
        """The cells of the series, in the order of time."""
        in_order = sorted(self.years, key=self.years.__getitem__)
        return [cell_at(self.lines.cells[number], k) for number in in_order for k in self.positions]


def stacked(year_table: YearTable, grid: Grid, settings: VarSettings) -> Table:
    """The series in a table of years, called "value", and dated from `first_period` or else from its first year."""
    lines = year_table.lines
    in_order = sorted(year_table.years, key=year_table.years.__getitem__)
    part = "month" if len(year_table.positions) == 12 else "quarter"
    note = f"The cells {year_table.block} were read as one series, with a {lines.word} for each year's {part}s."
    table = Table(
        source=grid.source,
        names=("value",),
        columns=(np.array(year_table.cells(), dtype=object),),
        rows=np.repeat(in_order, len(year_table.positions)),
        named=False,
        notes=(*grid.notes, note),
        row_word=lines.word,
        is_block=True,
    )
    table = dated_from(table, settings.first_period or year_table.first_period)
    assert table.periods is not None
    if abs(table.periods[0].year - min(year_table.years.values())) > 1:  # a fiscal year may start in the year before
        raise DataError(
            f"{grid.source}: first_period is {settings.first_period}, but the years beside the cells start in "
            f"{min(year_table.years.values())}. Give the period of the first year's first cell, even if that is empty."
        )
    return with_numbers(table, grid.separator, settings)


def stated_year_table(grid: Grid, block: CellRange, first_period: str | None) -> YearTable | None:
    """The table of years in a user's block, or None if the block is not one.

    It is one if `first_period` is a month or a quarter, the block is twelve or four cells wide or high, and consecutive
    years stand beside it or above it. Its lines can't then be consecutive months or quarters.
    """
    written = read_date(first_period)
    frequency = {"month": 12, "quarter": 4}.get(written.kind) if written else None
    if frequency is None or len(grid.rows) > 10 * _LARGEST_GRID:
        return None
    for are_columns in (False, True):
        lines = lines_of(grid, are_columns)
        numbers, positions = extent(lines, block, grid.source)
        filled = [number for number in numbers if number in lines.cells]
        if len(positions) != frequency:
            continue
        for k in range(min(positions.start, _SEARCHED)):
            years = _consecutive_years(lines, k, filled)
            if len(years) == len(filled) >= _FEWEST_YEARS:
                return YearTable(lines, years, positions)
    return None


def doubting_annual(table: Table, grid: Grid) -> Table:
    """A table of annual series, with a doubt if twelve of them behave as the months of one series do."""
    if len(grid.rows) > _LARGEST_GRID or max(map(len, grid.rows)) > _LARGEST_GRID:
        return table
    lines = lines_of(grid, are_columns=table.row_word == "column")
    candidates = [(k, _consecutive_years(lines, k, list(lines.cells))) for k in range(_SEARCHED)]
    year_position, years = max(candidates, key=lambda candidate: len(candidate[1]))
    if len(years) < max(len(table.rows), _FEWEST_YEARS):
        return table

    run = _run_of_months(lines, years, year_position)
    if run is None:
        return table
    cause = f"{grid.source}: the cells {run.block} were read as annual series, but run on as one series' months do."
    settings = {"cells": str(run.block), "first_period": run.first_period}
    return table.with_doubt(Refusal(cause, Remedy(settings, "If they are the months from January to December")))


def _consecutive_years(lines: Lines, position: int, numbers: list[int]) -> dict[int, int]:
    """The year at a position of each line that has one, if those rise or fall one by one; or else nothing."""
    labels = zip(numbers, lines.at(position, numbers))
    years = {number: year_in(label) for number, label in labels if len(str(label)) < 12 and year_in(label)}
    return years if set(np.diff(list(years.values())).tolist()) in ({1}, {-1}) else {}


def _run_of_months(lines: Lines, years: dict[int, int], year_position: int) -> YearTable | None:
    """The first run of just twelve series, if they behave as the months of one series do, whatever their names.

    Either the last year breaks off part of the way through, while the year before is whole. Or each year starts much
    nearer to where the last one ended than to where it began.
    """
    width = max(len(lines.cells[number]) for number in years)
    has_numbers = "".join("n" if any(map(is_number, lines.at(k, years))) else " " for k in range(width))
    start = has_numbers.find("n", year_position + 1)
    if len(years) < 4 or not 12 <= len(has_numbers[start:].split(" ")[0]) <= 13:  # the thirteenth may be the year's
        return None
    run = YearTable(lines, years, range(start, start + 12))
    values = to_numbers(run.cells(), ".")
    if values.dtype == object:
        values = to_numbers(run.cells(), ",")
    if values.dtype == object:
        return None

    by_year = values.reshape(-1, 12)
    filled_count = int(np.isfinite(by_year[-1]).sum())
    breaks_off = 0 < filled_count < 12 and np.isfinite(values[-24 : filled_count - 12]).all()
    from_december = np.nansum(np.abs(by_year[1:, 0] - by_year[:-1, -1]))
    from_january = np.nansum(np.abs(by_year[1:, 0] - by_year[:-1, 0]))
    return run if breaks_off or 2 * from_december < from_january else None
