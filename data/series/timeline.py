"""The line of periods on which series are computed, so that a lag goes by the date and not by the row.

A *slot* is one period on that line, counted from 0. Each row of the table has a slot. A period that the table skips has
a slot too, in which every column is missing. So no lag, difference or filter can step over a gap in the dates.

Business days follow the rule of the VAR's sample: weekends and holidays are not periods, and have no slot.
"""

from dataclasses import dataclass

import numpy as np

from ..dates.periods import are_irregular, flawed_rows, is_business_daily, regular_step
from ..table import Table


@dataclass(frozen=True)
class Timeline:
    """Where the rows of a table lie among consecutive periods."""

    table: Table
    positions: np.ndarray
    """The positions in the table of the rows that have a slot, which are all but the holidays."""
    slots: np.ndarray
    """The slot of each of those rows, in rising order."""

    @property
    def length(self) -> int:
        """The number of slots."""
        return int(self.slots[-1]) + 1

    @property
    def has_row(self) -> np.ndarray:
        """A mask of the slots that the table doesn't skip."""
        return np.isin(np.arange(self.length), self.slots)

    def spread(self, column: np.ndarray, filler: float) -> np.ndarray:
        """A column of the table as an array by slot, with the `filler` in the periods that the table skips."""
        by_slot = np.full(self.length, filler, dtype=column.dtype)
        by_slot[self.slots] = column[self.positions]
        return by_slot

    def gathered(self, by_slot: np.ndarray, filler: float) -> np.ndarray:
        """An array by slot as a column of the table, with the `filler` on holidays."""
        column = np.full(len(self.table.rows), filler, dtype=by_slot.dtype)
        column[self.positions] = by_slot[self.slots]
        return column

    def row_at(self, slot: int) -> Table:
        """The table with only the row in this slot, which must not be a skipped period."""
        return self.table.take_rows(self.positions[self.slots == slot])

    def place(self, slot: int) -> str:
        """Where a slot is in the source, to begin an error: "data.csv, row 4 (1980Q3)"."""
        following = int(np.searchsorted(self.slots, slot))
        position = self.positions[following]
        if self.slots[following] == slot:
            return self.table.place(position)
        before = self.table.when(self.positions[following - 1])
        return f"{self.table.source}, in the gap in the dates between {before} and {self.table.when(position)}"


def row_by_row(table: Table) -> Timeline:
    """The timeline with one slot for each row. It serves undated data, and formulas that keep within a row."""
    positions = np.arange(len(table.rows))
    return Timeline(table, positions, positions)


def by_date(table: Table, is_empty: np.ndarray) -> Timeline:
    """The timeline that the table's dates give. Dates that repeat, run backwards or are irregular are a DataError.

    `is_empty` marks the rows with no value in any column that the model reads. Among business days, those are holidays.
    """
    periods = table.periods
    if periods is None or len(periods) < 2:
        return row_by_row(table)
    _require_rising_dates(table)

    positions = np.arange(len(periods))
    if not is_business_daily(periods):
        slots, remainders = np.divmod(periods.asi8 - periods.asi8[0], regular_step(periods))
        if remainders.any():
            table.check_dates()
        return Timeline(table, positions, slots)

    if not is_empty.all():
        positions = positions[~is_empty]
    open_days = periods[positions]
    strides = np.ones(len(positions), dtype=int)
    after_gaps = flawed_rows(open_days)  # closures that are too long to be holidays
    days_in_gaps = open_days.asi8[after_gaps] - open_days.asi8[after_gaps - 1]
    days_in_week = len(set(periods.day_of_week))
    strides[after_gaps] = np.maximum(days_in_gaps * days_in_week // 7, 2)
    return Timeline(table, positions, np.cumsum(strides) - 1)


def _require_rising_dates(table: Table) -> None:
    """Raise the table's own error if its dates are irregular, or if one is not later than the one before it."""
    assert table.periods is not None
    if are_irregular(table.periods):
        table.check_dates()
    setbacks = np.flatnonzero(np.diff(table.periods.asi8) <= 0)
    if len(setbacks):
        # The check starts after any earlier gaps, which are harmless and would be named in its place.
        flaws = flawed_rows(table.periods)
        start = flaws[flaws <= setbacks[0]].max(initial=0)
        table.take_rows(slice(start, None)).check_dates()
