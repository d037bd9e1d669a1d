"""The search for a block of numbers whose labels look like periods, in a grid that gave no dates.

It looks down the rows, and then across the columns. What it finds is said in the user's own terms, as the settings
`cells` and `transpose`, so that it can be read as the user would read it, or be given as advice.
"""

import re
from collections import Counter
from itertools import takewhile
from typing import Any, NamedTuple

from ..advice import Refusal, Remedy, extended
from ..dates.periods import spacing, unit
from ..shapes.labels import label_text
from .block import dating_remedies, labels_beside, undated_doubt
from .grid import Grid
from .lines import Lines, lines_of
from .numerals import is_number
from .period_labels import (
    LabelledPeriods,
    is_label_column,
    look_like_periods,
    looks_like_a_period,
    periods_in,
    pieces_of,
    year_in,
)

_SPAN_OF_YEARS = re.compile(r"[12]\d{3}\D+[12]\d{3}")
_LINES_SAMPLED = 60
_POSITIONS_SEARCHED = 40  # for the first series
_MOST_LINES_BEFORE_TAIL = 30
_MOST_ROWS = 20_000  # of a file that is searched at all, since the search is slow
_MOST_ROWS_ACROSS = 2000  # of a file that is searched across its columns too


class LabelledBlock(NamedTuple):
    """A block of numbers, with labels beside it that look like periods."""

    lines: Lines
    numbers: list[int]
    """The numbers of its lines."""
    positions: range
    labels: list[list[Any]]
    labelled: LabelledPeriods | None
    """The periods that the labels show, if they show any."""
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
        return self.labelled is not None and self.labelled.is_certain and not self.leaves_out_numbers

    @property
    def names_parts_of_years(self) -> bool:
        """Whether its periods are certain, and words such as "Jan-Mar" say that they are quarters or months.

        Bare numbers from 1 to 4 beside each year could as well be the members of an annual panel.
        """
        if self.labelled is None or not self.is_certain or unit(self.labelled.periods) == "Y":
            return False
        return any(looks_like_a_period(column[0]) and not year_in(column[0]) for column in self.labels)

    @property
    def _span(self) -> str:
        """The block's lines in words: "row 2 to row 40", or "column B to column Z"."""
        return f"{self.lines.name(self.numbers[0])} to {self.lines.name(self.numbers[-1])}"

    @property
    def condition(self) -> str:
        """What the user must confirm before the block is dated by `first_period`."""
        return f"If the observations run from {self._span}, oldest first and with no period skipped"

    def remedies(self) -> list[Remedy]:
        """The settings that would read and date the block, for a refusal of one of its dates."""
        if self.labelled is None:
            # Most labels are dates. Only lines with no label may be left out, or dated ones would be lost.
            unlabelled = takewhile(lambda cells: not any(map(label_text, cells)), zip(*self.labels))
            return self._remedies_for_tail(len(list(unlabelled)))
        remedies = dating_remedies(self.labels, self.labelled, self.settings, self.condition)
        if not remedies and self.labelled.is_certain:  # `first_period` can't date it, but the labels do
            return [Remedy(self.settings, f"If the observations run from {self._span}")]
        return remedies

    def doubt(self, source: str) -> Refusal:
        """The doubt about a table from the file `source` that was left undated although it has these labels."""
        place = f"{source}, {self.lines.name(self.numbers[0])}"
        doubt = undated_doubt(place, self.labels, self.settings, self.condition)
        if doubt.remedies or len(self.numbers) > _MOST_ROWS_ACROSS:
            return doubt
        return extended(doubt, "", *self._remedies_for_tail(min(_MOST_LINES_BEFORE_TAIL, len(self.numbers) // 2)))

    def _remedies_for_tail(self, most_skipped: int) -> list[Remedy]:
        """The remedy that reads the longest run of consecutive periods at the end, after at most so many lines.

        A bulletin gives a few years, then a few quarters, and then the months.
        """
        for skipped in range(1, most_skipped + 1):
            labels = [column[skipped:] for column in self.labels]
            labelled = periods_in(labels)
            if labelled is None or not labelled.is_certain:
                continue
            tail = self._replace(numbers=self.numbers[skipped:])
            condition = f"For the {spacing(labelled.periods)} observations from {tail._span} alone"
            remedies = dating_remedies(labels, labelled, tail.settings, condition)
            if remedies:
                return remedies
        return []


def labelled_block(grid: Grid, transpose: bool | None) -> LabelledBlock | None:
    """The block of a grid whose labels look like periods, or None. `transpose` is the user's setting."""
    if len(grid.rows) > _MOST_ROWS:
        return None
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
    if len(observed) < 2:
        return None
    numbers = [number for number in lines.cells if observed[0] <= number <= observed[-1]]
    numbers = _without_odd_ends(lines, numbers, first_series)
    above = max((number for number in lines.cells if number < numbers[0]), default=None)
    if above is not None and _is_heading_of_year(lines.cells[above], first_series):
        numbers.insert(0, above)
    labels = labels_beside(lines, numbers, first_series)
    if not any(map(look_like_periods, labels)):
        return None
    width = max(k for number in numbers for k, cell in enumerate(lines.cells[number]) if is_number(cell) or not k) + 1
    leaves_out_numbers = numbers[0] > observed[0] or numbers[-1] < observed[-1]
    return LabelledBlock(lines, numbers, range(first_series, width), labels, periods_in(labels), leaves_out_numbers)


def _is_series(cells: list[Any]) -> bool:
    """Whether cells are those of a series: some are numbers, and they are not labels."""
    return any(map(is_number, cells)) and not is_label_column(cells)


def _without_odd_ends(lines: Lines, numbers: list[int], first_series: int) -> list[int]:
    """The lines without those at either end whose labels are no period's, as those of codes, weights and averages are.

    The labels are the cells before the position `first_series`. A line with no label may be a later quarter of the year
    above it. A label that recurs may be a month in an unknown language.
    """
    labels = {number: tuple(filter(label_text, lines.cells[number][:first_series])) for number in numbers}
    counts = Counter(cell for cells in labels.values() for cell in cells)

    def may_be_a_period(cell: Any) -> bool:
        """Whether a label may name one period. A span of years, such as 1990-2019, does not."""
        is_span = bool(_SPAN_OF_YEARS.search(str(cell))) and counts.total() > 2 * span_count
        return not is_span and (counts[cell] > 1 or is_number(cell) or looks_like_a_period(cell))

    span_count = sum(bool(_SPAN_OF_YEARS.search(str(cell))) for cell in counts)
    dated = [number for number in numbers if not labels[number] or any(map(may_be_a_period, labels[number]))]
    return [number for number in numbers if dated[0] <= number <= dated[-1]] if dated else numbers


def _is_heading_of_year(cells: list[Any], first_series: int) -> bool:
    """Whether a line has only a year, which stands before the position `first_series` and heads the lines below."""
    written = list(filter(label_text, cells))
    return (
        len(written) == 1 and written[0] in cells[:first_series] and pieces_of(written[0]) == [str(year_in(written[0]))]
    )
