"""The search for a block of numbers whose labels look like periods, in a grid that gave no dates.

It looks down the rows, and then across the columns. What it finds is said in the user's own terms, as the settings
`cells` and `transpose`, so that it can be read as the user would read it, or be given as advice. Where other
lines interrupt the periods, the advice is a *run*: a stretch of lines whose labels are certainly consecutive periods.
"""

import re
from bisect import bisect_left
from collections import Counter
from typing import Any, NamedTuple

from ..advice import Refusal, Remedy, extended
from ..dates.periods import count_flaws, spacing, unit
from ..label_order import change_of_frequency
from ..shapes.labels import label_text
from .block import dating_remedies, is_heading, labels_beside, shown_labels, undated_doubt
from .grid import Grid
from .lines import Lines, lines_of
from .numerals import is_number
from .period_labels import (
    LabelledPeriods,
    is_label_column,
    look_like_periods,
    looks_like_a_period,
    part_in,
    periods_in,
    pieces_of,
    year_in,
)

_SPAN_OF_YEARS = re.compile(r"[12]\d{3}\D+[12]\d{3}")
_LINES_SAMPLED = 60
_POSITIONS_SEARCHED = 40  # for the first series
_FIRST_LENGTHS = (26, 14, 4)  # of a run, as tried first: a bare number shows its cycle only in over a year
_MOST_STARTS = 60  # lines that are tried as the start of a run
_MOST_RUNS_OFFERED = 3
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
            return self.remedies_for_runs()
        remedies = dating_remedies(self.labels, self.labelled, self.settings, self.condition)
        if not remedies and self.labelled.is_certain:  # `first_period` can't date it, but the labels do
            return [Remedy(self.settings, f"If the observations run from {self._span}")]
        return remedies or self.remedies_for_runs()

    def doubt(self, source: str) -> Refusal:
        """The doubt about a table from the file `source` that was left undated although it has these labels."""
        place = f"{source}, {self.lines.name(self.numbers[0])}"
        doubt = undated_doubt(place, self.labels, self.settings, self.condition)
        if doubt.remedies or len(self.numbers) > _MOST_ROWS_ACROSS:
            return doubt
        return extended(doubt, "", *self.remedies_for_runs())

    def refuse_mixed_periods(self, source: str) -> None:
        """Raise a Refusal if years, quarters and months stand together, as in a bulletin, and a run can be read."""
        observed = self._only([number for number in self.numbers if self._has_numbers(number)])
        position = change_of_frequency(observed.labels) if self.labelled is None else None
        remedies = [] if position is None else self.remedies_for_runs()
        if position is None or not remedies:
            return
        shown = shown_labels([column[position - 1 : position + 2] for column in observed.labels])
        raise Refusal(
            f"{source}, {self.lines.name(observed.numbers[position])}: the periods change their length, as in {shown}. "
            "A series must have periods of one length.",
            *remedies,
            otherwise="Keep only the periods of one length.",
        )

    def remedies_for_runs(self) -> list[Remedy]:
        """The remedies that each read one of the longest runs. A run may reach across subheadings."""
        runs = self._runs()
        periods = [number for number in self.numbers if not is_heading(self.lines, number, self.numbers[0])]
        if len(periods) < len(self.numbers):
            across_headings = self._only(periods)._runs()
            runs = [run for run in runs if not any(map(run._is_small_part_of, across_headings))] + across_headings
        distinct_runs = {run._span: run for run in runs}.values()
        longest_first = sorted(distinct_runs, key=lambda run: -len(run.numbers))

        remedies = []
        for run in longest_first[:_MOST_RUNS_OFFERED]:
            assert run.labelled is not None
            if 5 * len(run.numbers) < len(longest_first[0].numbers):
                break
            condition = f"For the {spacing(run.labelled.periods)} observations from {run._span} alone"
            dated_by_labels = [Remedy(run.settings, condition)]
            remedies += dating_remedies(run.labels, run.labelled, run.settings, condition) or dated_by_labels
        return remedies

    def _is_small_part_of(self, other: "LabelledBlock") -> bool:
        """Whether the block is at most half of another, as one printed page is, and so is not worth offering."""
        return self.numbers[0] in other.numbers and 2 * len(self.numbers) <= len(other.numbers)

    def _has_numbers(self, number: int) -> bool:
        """Whether the line with this number has a value of any series."""
        return any(map(is_number, self.lines.cells[number][self.positions.start :]))

    def _only(self, numbers: list[int]) -> "LabelledBlock":
        """The block with only some of its lines, and with the periods that their labels show."""
        labels = labels_beside(self.lines, numbers, self.positions.start)
        return self._replace(numbers=numbers, labels=labels, labelled=periods_in(labels))

    def _runs(self) -> list["LabelledBlock"]:
        """The runs of the block, in order. Each is as long as it can be, and the next is looked for after its end."""
        runs = []
        start = 0
        for _ in range(_MOST_STARTS):
            length = self._length_of_run(start)
            if length:
                runs.append(self._only(self.numbers[start : start + length]))
            start += length or 1
        return [run for run in runs if run.labelled is not None]

    def _length_of_run(self, start: int) -> int:
        """The number of lines in the run that starts at a position, found by bisection; or 0 if none starts there."""

        def is_broken(length: int) -> bool:
            """Whether so many lines from the start are not a run."""
            return not _are_a_run([column[start : start + length] for column in self.labels])

        most = len(self.numbers) - start
        shortest = next((length for length in _FIRST_LENGTHS if length <= most and not is_broken(length)), 0)
        if not shortest:
            return 0
        while 2 * shortest <= most and not is_broken(2 * shortest):
            shortest *= 2
        return shortest + bisect_left(range(shortest + 1, min(2 * shortest, most) + 1), True, key=is_broken)


def _are_a_run(labels: list[list[Any]]) -> bool:
    """Whether labels are certainly consecutive periods of one length, with nothing between but the years' own lines."""
    labelled = periods_in(labels)
    if labelled is None or not labelled.is_certain or count_flaws(labelled.periods):
        return False
    if unit(labelled.periods) == "Y":
        return change_of_frequency(labels) is None
    others = set(range(len(labels[0]))) - set(labelled.rows.tolist())
    other_labels = [" ".join(label_text(column[position]) for column in labels) for position in others]
    return all(year_in(label) and not part_in(label).kind for label in other_labels)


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
