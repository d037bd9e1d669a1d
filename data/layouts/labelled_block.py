"""The search for a block of numbers whose labels look like periods, in a grid that gave no dates.

It looks down the rows, and then across the columns. What it finds is said in the user's own terms, as the settings
`cells` and `transpose`, so that it can be read as the user would read it, or be given as advice.
"""

from typing import Any, NamedTuple

from ..advice import Refusal, Remedy
from .block import dating_remedies, labels_beside, undated_doubt
from .grid import Grid
from .header_rows import SUMMARY_LABEL
from .lines import Lines, lines_of
from .numerals import is_number
from .period_labels import is_label_column, look_like_periods, looks_like_a_period, periods_in

_LINES_SAMPLED = 60
_POSITIONS_SEARCHED = 40  # for the first series
_MOST_ROWS_ACROSS = 2000  # of a file that is searched across its columns too


class LabelledBlock(NamedTuple):
    """A block of numbers, with labels beside it that look like periods."""

    lines: Lines
    numbers: list[int]
    """The numbers of its lines."""
    positions: range
    labels: list[list[Any]]
    leaves_out_numbers: bool
    """Whether lines with numbers were left out at its ends, since their labels are not like periods."""

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that read the block."""
        cells = {"cells": str(self.lines.block(self.numbers[0], self.numbers[-1], self.positions))}
        return {**cells, "transpose": True} if self.lines.are_columns else cells

    @property
    def is_certain(self) -> bool:
        """Whether every line with numbers has a label whose period is certain, so that nothing is left to the user."""
        labelled = periods_in(self.labels)
        return labelled is not None and labelled.is_certain and not self.leaves_out_numbers

    @property
    def condition(self) -> str:
        """What the user must confirm before the block is dated by `first_period`."""
        span = f"{self.lines.name(self.numbers[0])} to {self.lines.name(self.numbers[-1])}"
        return f"If the observations run from {span}, oldest first and with no period skipped"

    def remedies(self) -> list[Remedy]:
        """The settings that would read and date the block."""
        return dating_remedies(self.labels, self.settings, self.condition)

    def doubt(self, source: str) -> Refusal:
        """The doubt about a table from the file `source` that was left undated although it has these labels."""
        return undated_doubt(f"{source}, {self.lines.name(self.numbers[0])}", self.labels, self.settings, self.condition)


def labelled_block(grid: Grid, transpose: bool | None) -> LabelledBlock | None:
    """The block of a grid whose labels look like periods, or None. `transpose` is the user's setting."""
    block = None if transpose else _block_in(lines_of(grid, are_columns=False))
    if block is None and transpose is not False and len(grid.rows) <= _MOST_ROWS_ACROSS:
        return _block_in(lines_of(grid, are_columns=True))
    return block


def _block_in(lines: Lines) -> LabelledBlock | None:
    """The block of these lines that has numbers after labels that look like periods, or None if there is none."""
    with_numbers = [number for number, cells in lines.cells.items() if any(map(is_number, cells[1:200]))]
    sample = with_numbers[-_LINES_SAMPLED:]  # the last ones, since codes and headings come first
    first_series = next((k for k in range(_POSITIONS_SEARCHED) if _is_series(lines.at(k, sample))), 0)
    if not first_series:
        return None

    observed = [number for number in with_numbers if any(map(is_number, lines.cells[number][first_series:]))]
    dated = [number for number in observed if _may_be_dated(lines.cells[number][:first_series], number == observed[0])]
    if len(dated) < 2:
        return None
    numbers = [number for number in lines.cells if dated[0] <= number <= dated[-1]]
    labels = labels_beside(lines, numbers, first_series)
    if not any(map(look_like_periods, labels)):
        return None
    width = max(k for number in numbers for k, cell in enumerate(lines.cells[number]) if is_number(cell) or not k) + 1
    leaves_out_numbers = (dated[0], dated[-1]) != (observed[0], observed[-1])
    return LabelledBlock(lines, numbers, range(first_series, width), labels, leaves_out_numbers)


def _is_series(cells: list[Any]) -> bool:
    """Whether cells are those of a series: some are numbers, and they are not labels."""
    return any(map(is_number, cells)) and not is_label_column(cells)


def _may_be_dated(labels: list[Any], is_first: bool) -> bool:
    """Whether a line of numbers with these labels may be a period, and is not a line of codes, weights or totals.

    A line with no label at all may be a later quarter of the year above it, unless it `is_first`.
    """
    written = [cell for cell in labels if cell != ""]
    if not written:
        return not is_first
    return any(is_number(cell) or looks_like_a_period(cell) or _is_short_word(cell) for cell in written)


def _is_short_word(cell: Any) -> bool:
    """Whether a label is one word that could be a month in an unknown language, and is not a word for a total."""
    return str(cell).rstrip(".").isalpha() and not SUMMARY_LABEL.fullmatch(str(cell).lower())
