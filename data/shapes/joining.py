"""Several tables side by side, joined on their dates.

Each *input* has a `table`, the `short_name` of its file, and `aggregate`, the user's rule for lowering its frequency:
"mean", "sum", "last" or None. All are first brought to one *target* frequency: the lowest among them, unless the user
gives both a `frequency` and such a rule. The target is passed as a PeriodIndex that has that frequency. The joined
table has every period that any of them has, with nan where a series has no value.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model import DataError
from ..dates.periods import are_irregular, spacing, spanning
from ..table import Table, folded
from .aggregation import aggregated, example_periods, rough_frequency

TS_WITHOUT_CALENDAR = "No calendar has the periods of this ts"
"""How the note starts on a series of R that has times but no dates, and for which `first_period` is refused."""


class JoinInput(NamedTuple):
    """One of the tables to join."""

    table: Table
    short_name: str
    """The name of its file or sheet, which goes before the name of a column that another table has too."""
    aggregate: str | None
    """How to bring it to a lower frequency: "mean", "sum" or "last"; or None if the user has not said."""


def joined(inputs: list[JoinInput], frequency: int | None) -> Table:
    """Join dated tables of numbers, as from several files, into one table at the target frequency.

    `frequency` is the user's number of periods in a year, or None. It is the target only if some input has an
    `aggregate` rule, since nothing is aggregated without one. Otherwise the target is the lowest frequency among the
    inputs with regular dates: monthly and quarterly files give quarters. Irregular dates, such as those of policy
    meetings, are aggregated to that. With one input there is nothing to join, so it is returned at the target
    frequency.
    """
    all_periods = [_periods_of(part.table) for part in inputs]
    regular = [periods for periods in all_periods if not are_irregular(periods)]
    if frequency and any(part.aggregate for part in inputs):
        target = example_periods(frequency)
    else:
        target = min(regular or all_periods, key=rough_frequency)  # if all are irregular, `_brought_to` refuses them

    extents = [_extent(part.table) for part in inputs]  # each file's own frequency and span, for messages
    target_is_regular = bool(regular or frequency)
    inputs = [part._replace(table=_brought_to(target, part, target_is_regular)) for part in inputs]
    if len(inputs) == 1:
        return inputs[0].table
    return _side_by_side(inputs, target, extents)


def _periods_of(table: Table) -> pd.PeriodIndex:
    """The dates of a table that is to be joined. It is a DataError if it has none."""
    if any(note.startswith(TS_WITHOUT_CALENDAR) for note in table.notes) and table.periods is None:
        raise DataError(
            f"{table.source} is a ts whose periods no calendar has, so it can't be joined or aggregated. In R, join "
            "series of that frequency with ts.union, and save that. Or save it as a data frame with a column of dates."
        )
    if table.periods is None:
        raise DataError(
            f"{table.source} has no dates, so it can't be joined or aggregated. Give the date of its first row as "
            "`first_period`."
        )
    return table.periods


def _extent(table: Table) -> str:
    """A sentence such as "rate.csv: monthly, 1991M02 to 2011M01.", for the notes and errors of a join."""
    return f"{table.source}: {spacing(table.periods)}, {table.when(0)} to {table.when(-1)}."


def _brought_to(target: pd.PeriodIndex, part: JoinInput, target_is_regular: bool) -> Table:
    """One input's table at the frequency of the `target` periods, aggregated if its own frequency is higher.

    It is a DataError if its frequency is lower, or if it needs aggregating and the user has given no rule. Irregular
    dates, such as those of policy meetings, can be aggregated only if `target_is_regular`.
    """
    table = part.table
    periods = _periods_of(table)
    are_events = are_irregular(periods)
    if are_events and part.aggregate and target_is_regular:
        return aggregated(table, part.aggregate, target)
    table.check_dates()
    if rough_frequency(periods) < rough_frequency(target):
        raise DataError(
            f"{table.source} is {spacing(periods)}, and can't be made {spacing(target)}. Lower `frequency`."
        )
    if rough_frequency(periods) == rough_frequency(target) and not are_events:
        return table
    if part.aggregate is None:
        raise DataError(
            f"{table.source} is {spacing(periods)}, but another file is {spacing(target)}. To bring it to that, "
            'set aggregate = "mean", "last" or "sum".'
        )
    return aggregated(table, part.aggregate, target)


def _side_by_side(inputs: list[JoinInput], target: pd.PeriodIndex, extents: list[str]) -> Table:
    """Join tables that all have the frequency of `target` into one, with nan where a series has no value.

    `extents` has a sentence for each table on its original frequency and dates, for the notes and for the error if the
    tables don't overlap.
    """
    tables = [part.table for part in inputs]
    all_ordinals = [_periods_of(table).asfreq(target.freq).asi8 for table in tables]
    latest_start = max(ordinals[0] for ordinals in all_ordinals)
    earliest_end = min(ordinals[-1] for ordinals in all_ordinals)
    if latest_start > earliest_end:
        raise DataError(f"The files have no period in common. {' '.join(extents)} Leave one out.")
    periods = spanning(pd.PeriodIndex.from_ordinals(np.concatenate(all_ordinals), freq=target.freq))

    columns: list[np.ndarray] = []
    notes = []
    for table, ordinals, extent in zip(tables, all_ordinals, extents):
        values = np.full((len(table.names), len(periods)), np.nan)
        values[:, np.searchsorted(periods.asi8, ordinals)] = table.columns
        columns += list(values)
        notes.append(extent)
        notes += [note if note.startswith(table.source) else f"{table.source}: {note}" for note in table.notes]

    names, aliases = _joined_names(inputs)
    return Table(
        source=" and ".join(table.source for table in tables),
        names=tuple(names),
        columns=tuple(columns),
        rows=np.arange(len(periods)) + 1,
        periods=periods,
        aliases=tuple(aliases),
        notes=tuple(notes),
        labels=tuple(label for table in tables for label in table.labels),
        row_word="joined row",
    )


def _joined_names(inputs: list[JoinInput]) -> tuple[list[str], list[tuple[str, str]]]:
    """The names of all the inputs' columns in the joined table, and pairs (other name that a model may use, name).

    A column keeps its name if no other table has it too. Otherwise, or if it had none, it takes the qualified name:
    "prices VALUE" for the column VALUE of prices.csv, or just "prices" if that is the file's only column.
    """
    tables_with_name = Counter(folded(name) for part in inputs for name in set(part.table.names))
    names = []
    aliases = []
    for table, short_name, _ in inputs:
        qualified = {name: short_name if len(table.names) == 1 else f"{short_name} {name}" for name in table.names}
        new_names = dict(qualified)
        if table.named:
            new_names |= {name: name for name in table.names if tables_with_name[folded(name)] == 1}
        names += [new_names[name] for name in table.names]
        aliases += [(alias, new_names[name]) for alias, name in table.aliases if name in new_names]
        aliases += [(alias, new_names[name]) for name in table.names for alias in (name, qualified[name])]
    return names, aliases
