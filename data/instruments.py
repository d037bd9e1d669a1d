"""Instruments beside a sample. They may have gaps anywhere, and a zero is a value."""

from collections.abc import Iterable

import numpy as np

from ..model import DataError, VarSettings
from .sample import LARGEST, FurtherColumn, Sample, suspect_codes, transformed
from .table import Table


def instrument_columns(names: Iterable[str]) -> tuple[FurtherColumn, ...]:
    """The request to `select_sample` for the columns of the instruments with these names."""
    if_repeated = "The instrument {} is also a variable, an exogenous series or another instrument. List it once."
    return tuple(FurtherColumn(name, if_repeated) for name in names)


def instrument_values(sample: Sample, settings: VarSettings) -> np.ndarray:
    """(row of the sample, instrument), with nan where one has no value or lies outside `instrument_sample`."""
    (table, first), transforms, columns = _beside(sample), {own.column: own for own in sample.applied}, []
    for k, name in enumerate(table.names):
        column = table.numbers(k)
        if len(huge := np.flatnonzero(np.abs(column) > LARGEST)):
            raise DataError(f"{table.place(huge[0], name)}: {column[huge[0]]} is infinite or too large. Correct it.")
        columns.append(transformed(table, column, k, transforms[name]) if name in transforms else column)
    values = np.column_stack(columns)[sample.origin - first]
    if settings.instrument_sample:
        values[~sample.between(settings.instrument_sample, "instrument_sample")] = np.nan
    return values


def instrument_warnings(sample: Sample) -> tuple[str, ...]:
    table = _beside(sample)[0]
    return suspect_codes(table, np.column_stack([table.numbers(k) for k in range(len(table.names))]))


def _beside(sample: Sample) -> tuple[Table, int]:
    """Their rows from the one before the sample, which a difference needs; and its position."""
    assert sample.further is not None
    first = max(int(sample.origin[0]) - 1, 0)
    return sample.further.take(slice(first, sample.origin[-1] + 1)), first
