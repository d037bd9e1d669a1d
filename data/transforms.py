"""The transforms of a series (logarithm, difference, factor), and the checks that its values can bear them."""

import numpy as np

from ..model import DataError
from ..model.settings import Transform
from .table import Table

LARGEST_VALUE = 1e100  # products of a few larger ones would overflow


def too_large_error(table: Table, position: int, k: int, value: float) -> DataError:
    """The error for a value so large that the estimation would overflow, in the row at `position` of column k."""
    return DataError(f"{table.place(position, table.names[k])}: {value} is infinite or too large. Correct it.")


def transformed(table: Table, column: np.ndarray, k: int, transform: Transform) -> np.ndarray:
    """A series after the transform that the model asks for, such as 100*dlog: a log, a difference, and a factor.

    The result is as long as the column, so a difference has nan in its first row.

    `column` holds the numbers of column k of the `table`, which serves only to name the place of an error.
    """
    if transform.operation in ("log", "dlog"):
        has_no_logarithm = column <= 0
        if has_no_logarithm.any():
            position = int(has_no_logarithm.argmax())
            raise DataError(
                f"{table.place(position, table.names[k])}: {column[position]:g} is not positive, so it has no "
                f'logarithm. Use "diff" or no transform in place of "{transform}".'
            )
        column = np.log(column)
    if transform.is_difference:
        column = np.diff(column, prepend=np.nan)
    return transform.factor * column
