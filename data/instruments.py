"""The values of external instruments, beside the sample of a VAR.

An instrument is often known for only a part of the sample, so it is one of the sample's *further columns*: those that
are not regressors, and may have gaps anywhere. A gap is nan, and its date is left out of the instrument's moments. A
zero is a value: it says that nothing happened on that date.
"""

from collections.abc import Iterable

import numpy as np

from ..model import VarSettings
from .choose_columns import FurtherColumn
from .missing_codes import code_warnings
from .sample import Sample
from .table import Table
from .transforms import LARGEST_VALUE, too_large_error, transformed

_IF_REPEATED = "The instrument {} is also a variable, an exogenous series or another instrument. List it once."


def columns_for_instruments(names: Iterable[str]) -> tuple[FurtherColumn, ...]:
    """Requests that make `select_sample` keep the named instruments' columns beside the VAR's own.

    Each carries the error to give if the model uses that column for something else too.
    """
    return tuple(FurtherColumn(name, _IF_REPEATED) for name in names)


def instrument_values(sample: Sample, settings: VarSettings) -> np.ndarray:
    """The instruments on the rows of the VAR's sample, after any logs or differences, as an array (row, instrument).

    Their covariances with the residuals are what identifies the shocks. An entry is nan where the instrument has no
    value, or where the row lies outside the setting `instrument_sample`.
    """
    table, first_row = _instrument_table(sample)
    transforms = {transform.column: transform for transform in sample.applied}
    columns = []
    for k, name in enumerate(table.names):
        column = table.numbers(k)
        too_large = np.flatnonzero(np.abs(column) > LARGEST_VALUE)
        if len(too_large):
            raise too_large_error(table, too_large[0], k, column[too_large[0]])
        if name in transforms:
            column = transformed(table, column, k, transforms[name])
        columns.append(column)

    # `origin` and `first_row` are both positions in the table as it was read.
    values = np.column_stack(columns)[sample.origin - first_row]
    if settings.instrument_sample:
        values[~sample.between(settings.instrument_sample, "instrument_sample")] = np.nan
    return values


def instrument_warnings(sample: Sample) -> tuple[str, ...]:
    """Warnings of values of the instruments that look like codes for a missing value, such as -999."""
    table, _ = _instrument_table(sample)
    values = np.column_stack([table.numbers(k) for k in range(len(table.names))])
    return code_warnings(table, values)


def _instrument_table(sample: Sample) -> tuple[Table, int]:
    """The untransformed instruments over the sample, and the position of their first row in the table as it was read.

    They start one row before the sample if they can, because a difference needs that row.
    """
    assert sample.further is not None
    # `further` has all the rows that were read, and `origin` the positions of the sample's rows among them.
    first_row = max(int(sample.origin[0]) - 1, 0)
    return sample.further.take_rows(slice(first_row, sample.origin[-1] + 1)), first_row
