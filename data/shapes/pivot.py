"""A long file or a panel, in which labels tell apart the rows of one period."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...model import DataError, limits
from ..dates.periods import spanning
from ..table import Table, folded, is_text
from .labels import coded, label_columns

_VALUE = re.compile(r"obs[_ ]?value(:.*)?|value|valeur|wert|valor")

Labels = dict[int, tuple[np.ndarray, list[str]]]


def is_long(table: Table) -> bool:
    """A period that is repeated here and there is a slip."""
    return table.periods is not None and 4 * len(pd.unique(table.periods.asi8)) <= 3 * len(table.periods)


def pivoted(table: Table) -> Table:
    if not (is_long(table) or table.matched or any(_VALUE.fullmatch(folded(name)) for name in table.names)):
        return table
    labels = {k: coded(table.columns[k]) for k in label_columns(table)}
    table = replace(table, labels=table.labels or tuple((table.names[k], tuple(own)) for k, (_, own) in labels.items()))
    varying = {k: own for k, own in labels.items() if len(own[1]) > 1}
    if not (is_long(table) and varying):
        return _as_one_series(table, labels)
    assert table.periods is not None
    keys, series = _keys(table, varying)
    firsts = np.unique(series, return_index=True)[1]
    values = _value_columns(table, labels, firsts[series])
    periods = spanning(table.periods)
    if len(periods) * len(firsts) * len(values) > limits.CELLS:
        raise DataError(
            f"{table.source}: its {len(firsts) * len(values):,} series over {len(periods):,} periods would pass the "
            f"limit of {limits.CELLS:,} cells. Keep some with {_example(table, keys[0], varying)}."
        )
    places, numbers = np.searchsorted(periods.asi8, table.periods.asi8), np.zeros(len(periods), dtype=int)
    numbers[places[::-1]] = table.rows[::-1]
    stems = [" ".join(varying[k][1][varying[k][0][first]] for k in keys) for first in firsts]
    steady = [(codes, words) for codes, words in varying.values() if (codes == codes[firsts[series]]).all()]
    names, columns, aliases = list[str](), list[np.ndarray](), []
    for k in values:
        block = np.full(
            (len(firsts), len(periods)), np.nan, dtype=object if table.columns[k].dtype == object else float
        )
        block[series, places], suffix = table.columns[k], f" {table.names[k]}" if values[1:] else ""
        names, columns = names + [stem + suffix for stem in stems], columns + list(block)
        aliases += [
            (words[codes[first]] + suffix, stem + suffix)
            for codes, words in steady
            for first, stem in zip(firsts, stems)
        ]
        aliases += [(table.names[k], stem + suffix) for stem in stems if suffix]
    by = " and ".join(table.names[k] for k in keys)
    note = f"The file is long: its rows were sorted into {len(names)} series by {by}. "
    note += f"Keep fewer with {_example(table, min(keys, key=lambda k: len(varying[k][1])), varying)}."
    wide = replace(table, names=tuple(names), columns=tuple(columns), aliases=tuple(aliases), rows=numbers)
    return replace(wide, periods=periods, named=True, date_column="").noting(note)


def _keys(table: Table, varying: Labels) -> tuple[list[int], np.ndarray]:
    """Few label columns that leave each period once, with codes before titles; and each row's series."""
    assert table.periods is not None
    dates, count = pd.factorize(table.periods.asi8)[0], len(table.rows)
    keys, series, distinct = list[int](), np.zeros(count, dtype=np.int64), int(dates.max()) + 1

    def joined(k: int) -> np.ndarray:
        return pd.factorize(series * count + varying[k][0])[0]

    def merit(k: int) -> tuple[int, bool, float]:
        length = np.mean(list(map(len, varying[k][1])))
        return (
            len(pd.unique(joined(k) * count + dates)),
            is_text(table.columns[k]) and all(varying[k][1]),
            -float(length),
        )

    while distinct < count:
        # A label that is new in nearly every row names no series.
        merits = {k: merit(k) for k in varying if k not in keys and 2 * joined(k).max() < count}
        best = max(merits, key=merits.__getitem__, default=None)
        if best is None or merits[best][0] == distinct:
            row = int(pd.Index(series * count + dates).duplicated().argmax())
            k = keys[0] if keys else next(iter(varying))
            raise DataError(
                f"{table.place(row)}: the period is repeated, even for one {table.names[k]}. Keep a series that has "
                f"each once, with {_example(table, k, varying)}; or remove the row."
            )
        keys, series, distinct = [*keys, best], joined(best), merits[best][0]
    return sorted(keys), series


def _value_columns(table: Table, labels: Labels, leaders: np.ndarray) -> list[int]:
    """A number that never changes within a series only describes it."""
    numeric = [k for k, column in enumerate(table.columns) if k not in labels and not is_text(column)]
    if named := [k for k in numeric if _VALUE.fullmatch(folded(table.names[k]))]:
        return named[-1:]
    moving = [k for k in numeric if ((codes := coded(table.columns[k])[0]) != codes[leaders]).any()]
    return moving or numeric[-1:]


def _as_one_series(table: Table, labels: Labels) -> Table:
    """What is left of a long file. Its value answers to its labels."""
    values = [k for k, name in enumerate(table.names) if _VALUE.fullmatch(folded(name)) and k not in labels]
    words = [own[0] for _, own in labels.values() if len(own) == 1 and own[0]]
    if not (values and words):
        return table
    # Its other numbers, such as a count of decimals, are no series.
    kept = [k for k, own in enumerate(table.columns) if k in values or (k not in labels and len(pd.unique(own)) > 1)]
    return replace(table.keep(kept), aliases=(*table.aliases, *((word, table.names[values[-1]]) for word in words)))


def _example(table: Table, k: int, varying: Labels) -> str:
    name = table.names[k] if table.names[k].isidentifier() else f'"{table.names[k]}"'
    return f'where = {{ {name} = "{varying[k][1][0]}" }}'
