"""Several tables side by side, on their dates."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ...model import DataError
from ..dates.periods import are_irregular, spacing, spanning
from ..table import Table, folded
from .aggregation import aggregated, at_frequency, rate_of


def joined(tables: list[Table], stems: list[str], ways: list[str | None], frequency: int | None) -> Table:
    """They hold only numbers. `stems` are short names for them, and `ways` the `aggregate` of each."""
    dated = []
    for table in tables:
        if table.periods is None:
            raise DataError(
                f"{table.source} has no dates, so it can't be joined or aggregated. Give it some, as in "
                'first_period = "1960Q1".'
            )
        dated.append(table.periods)
    regular = [own for own in dated if not are_irregular(own)]
    like = at_frequency(frequency) if frequency and any(ways) else min(regular or dated, key=rate_of)
    spans = [f"{own.source}: {spacing(own.periods)}, {own.when(0)} to {own.when(-1)}." for own in tables]
    tables = [_brought_to(like, table, how, bool(regular or frequency)) for table, how in zip(tables, ways)]
    if not tables[1:]:
        return tables[0]
    ordinals = [own.periods.asfreq(like.freq).asi8 for own in tables if own.periods is not None]
    if max(own[0] for own in ordinals) > min(own[-1] for own in ordinals):
        raise DataError(f"The files have no period in common. {' '.join(spans)} Leave one out.")
    periods = spanning(pd.PeriodIndex.from_ordinals(np.concatenate(ordinals), freq=like.freq))
    counts = Counter(folded(name) for table in tables for name in {*table.names})
    names, columns, aliases, notes = list[str](), list[np.ndarray](), list[tuple[str, str]](), list[str]()
    for table, stem, own, span in zip(tables, stems, ordinals, spans):
        block, is_alone = np.full((len(table.names), len(periods)), np.nan), len(table.names) == 1
        block[:, np.searchsorted(periods.asi8, own)] = table.columns
        # A name that another file has too gets its file's.
        longer = {name: stem if is_alone else f"{stem} {name}" for name in table.names}
        chosen = {name: name if table.named and counts[folded(name)] == 1 else longer[name] for name in table.names}
        names, columns = names + [chosen[name] for name in table.names], columns + list(block)
        aliases += [(alias, chosen[name]) for alias, name in table.aliases if name in chosen]
        aliases += [(alias, chosen[name]) for name in table.names for alias in (name, longer[name])]
        notes += [span, *(note if note.startswith(table.source) else f"{table.source}: {note}" for note in table.notes)]
    table = Table(" and ".join(own.source for own in tables), tuple(names), tuple(columns), np.arange(len(periods)) + 1)
    labels = tuple(pair for own in tables for pair in own.labels)
    return replace(
        table, periods=periods, aliases=tuple(aliases), notes=tuple(notes), labels=labels, row_word="joined row"
    )


def _brought_to(like: pd.PeriodIndex, table: Table, how: str | None, has_target: bool) -> Table:
    assert table.periods is not None
    if (are_events := are_irregular(table.periods)) and how and has_target:
        return aggregated(table, how, like)
    table.check_dates()
    if rate_of(table.periods) < rate_of(like):
        raise DataError(
            f"{table.source} is {spacing(table.periods)}, and can't be made {spacing(like)}. Lower `frequency`."
        )
    if rate_of(table.periods) == rate_of(like) and not are_events:
        return table
    if how is None:
        raise DataError(
            f"{table.source} is {spacing(table.periods)}, but another file is {spacing(like)}. To bring it to that, "
            'set aggregate = "mean", "last" or "sum".'
        )
    return aggregated(table, how, like)
