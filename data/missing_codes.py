"""Numbers that stand for a missing value, such as -999.

A code that is taken for data ruins an estimate without any error. Codes that the user declares in the setting `missing`
become nan. Others are never removed, since they could be real values, but a likely one gets a warning.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from ..model.errors import counted
from .table import Table

# The usual codes, with either sign: 99, 999 or 999.9; 1234567 to 123456789; and 8888 or 7777, or longer.
_USUAL_CODE = re.compile(r"-?(9{2,}(\.9+)?|1234567(89?)?|8{4,}|7{4,})")
_SMALLEST_CODE = 99
# The relative error of single precision, in hundredths. Stata stores -999.9 as -999.900024.
_SINGLE_PRECISION_IN_HUNDREDTHS = 6e-6


def without_declared_codes(table: Table, marks: Sequence[str]) -> Table:
    """The table with nan for every value that equals one of the numbers among `marks`, the setting `missing`."""
    codes = [float(mark) for mark in marks if _is_finite_number(mark)]
    table = replace(table, declared_missing=tuple(marks))
    if not codes:
        return table
    return replace(table, columns=tuple(_without_codes(column, codes) for column in table.columns))


def _is_finite_number(text: str) -> bool:
    """Whether a mark for a missing value is a number, such as "-999", and not a word, such as "secret" or "nan"."""
    try:
        return bool(np.isfinite(float(text)))
    except ValueError:
        return False


@np.errstate(all="ignore")
def _without_codes(column: np.ndarray, codes: list[float]) -> np.ndarray:
    """A column with nan in place of each value that equals one of the `codes` for a missing value.

    If the column was stored in single precision, the codes are rounded likewise, since Stata keeps -999.9 as
    -999.900024.
    """
    if column.dtype.kind not in "fiuO":  # neither floats, integers nor objects
        return column
    if column.dtype == object:
        numbers = np.array([cell if isinstance(cell, Real) else np.nan for cell in column], float)
    else:
        numbers = np.array(column, float)
    is_single_precision = np.array_equal(numbers, numbers.astype(np.float32), equal_nan=True)
    codes_as_stored = np.array(codes, np.float32 if is_single_precision else float)
    return np.where(np.isin(numbers, codes_as_stored), np.nan, column)


def code_warnings(table: Table, values: np.ndarray) -> tuple[str, ...]:
    """A warning for each value that looks like an undeclared code for a missing value.

    `values` is (row, column), the numbers of the table. A suspect is the lowest or highest of its column, is spelt
    like a usual code, and stands far from the other values.
    """
    # Most columns are ruled out at once, as they have no large value with at most two decimals.
    magnitudes = np.abs(values)
    are_round = np.abs(values * 100 - np.rint(values * 100)) <= _SINGLE_PRECISION_IN_HUNDREDTHS * magnitudes
    may_hold_a_code = ((magnitudes >= _SMALLEST_CODE) & are_round).any(axis=0)

    suspects = []
    for k in np.flatnonzero(may_hold_a_code):
        column = values[:, k]
        for extreme in {np.nanmin(column), np.nanmax(column)}:
            text = f"{extreme:.2f}".rstrip("0").rstrip(".")
            is_usual_code = _USUAL_CODE.fullmatch(text) and extreme in (float(text), float(np.float32(text)))
            if is_usual_code and _stands_apart(extreme, column):
                rows = np.flatnonzero(column == extreme)
                suspects.append(
                    (f"{table.place(rows[0], table.names[k])}: {text} ({counted(len(rows), 'time')})", text)
                )

    # One list serves for all, and keeps the user's own marks. It is matched as the suspects were, so it removes them.
    marks = dict.fromkeys([*table.declared_missing, *(text for _, text in suspects)])
    listed = ", ".join(mark if _USUAL_CODE.fullmatch(mark) else json.dumps(mark, ensure_ascii=False) for mark in marks)
    advice = f"looks like a code for a missing value. If it is, set missing = [{listed}]."
    return tuple(f"{suspect} {advice}" for suspect, _ in suspects)


def _stands_apart(value: float, column: np.ndarray) -> bool:
    """Whether a value is so far from the rest of its column that it is more likely a code than an observation.

    Its distance to the nearest other value must exceed either the range of the others, or twice their largest change
    from row to row. A price index that merely rises to 99.9 does not stand apart.
    """
    others = column[(column != value) & ~np.isnan(column)]
    if not len(others):
        return False
    largest_change = np.abs(np.diff(others)).max(initial=0)
    distance = np.abs(others - value).min()
    return bool(distance > min(2 * largest_change, np.ptp(others)))
