"""Reading one cell of a function, such as response[gdp, policy, 0:h], into positions.

Rows and columns are written as in `restrictions`: by name, by number from 1, as a range `first:last`, or as `:` for
all. A horizon may also be h, or h plus or minus a whole number.
"""

import math
import re

from .. import limits
from ..assumptions.parametrisation import Parametrisation
from ..errors import ModelError, counted, shortened, suggestion
from ..syntax.indices import AXES, Names, split_outside_quotes
from ..syntax.parser import with_keyboard_signs
from .tree import ALL_LAGS, Cell, Span, Time

MATRIX_AXES = AXES | {"share": ("variable", "shock", "horizon")}
_OTHER_SPELLINGS = {"P": "impact", "K": "A", "C": "B"}
_TIME = re.compile(r"(?P<number>[0-9]{1,9})|h(?P<shift>[-+][0-9]{1,9})?|(?P<lead>[0-9]{1,9})\+h")


def read_cell(matrix: str, indices_text: str, structure: Parametrisation, names: Names) -> Cell:
    """The cell that `matrix[indices_text]` stands for in a model. Indices outside the matrix are refused."""
    _check_matrix(matrix, structure)
    axes = MATRIX_AXES[matrix]
    indices = split_outside_quotes(indices_text, ",")
    if len(indices) != len(axes):
        raise ModelError(f"{matrix} takes {len(axes)} indices. Write {matrix}[{', '.join(axes)}].")
    text = f"{matrix}[{', '.join(indices)}]"
    rows = _positions(axes[0], indices[0], names, text)
    columns = _positions(axes[1], indices[1], names, text)
    span = None
    if matrix == "lag":
        span = _lags(indices[2])
    elif len(axes) > 2:
        span = _horizons(indices[2])
        _check_share_exists(matrix, span, text)
    _check_length(rows, columns, span)
    return Cell(_OTHER_SPELLINGS.get(matrix, matrix), rows, columns, span, text)


def _check_matrix(matrix: str, structure: Parametrisation) -> None:
    """Refuse a matrix that the model lacks. A model with one matrix takes either letter: A for K, or B for C."""
    letters = structure.letters  # such as ("", "C"), where "" is a matrix that the model lacks
    exists = matrix in MATRIX_AXES
    if matrix in ("A", "K", "B", "C"):
        letter = letters[1] if matrix in ("B", "C") else letters[0]
        exists = matrix in letters if all(letters) else bool(letter)
    if not exists:
        choices = [*filter(None, letters), *(name for name in MATRIX_AXES if len(name) > 1)]
        raise ModelError(f"this model has no matrix {matrix}. {suggestion(matrix, choices)}")


def _positions(axis: str, index: str, names: Names, cell_text: str) -> tuple[int, ...]:
    """The rows or the columns, counted from 0, that one index of a cell stands for."""
    numbers = names.numbers(axis, index)
    length = len(names.variables)
    if axis == "row":
        length += len(names.terms)
    elif axis == "relation":
        length = names.rank or length  # the data may yet choose the rank
    if numbers[0] < 1 or numbers[-1] > length:
        raise ModelError(
            f"{cell_text} is outside its matrix: the model has {counted(length, axis)}, counted from 1. Correct it."
        )
    return tuple(number - 1 for number in numbers)


def _horizons(index: str) -> Span:
    """The horizons that a third index stands for: one, such as 4 or h + 1, or a range, such as 0:48 or 0:h."""
    ends = index.split(":")
    if len(ends) > 2:
        raise _not_a_horizon(index)
    first = _horizon(ends[0], index)
    last = _horizon(ends[-1], index)
    if first.follows_h and not last.follows_h:
        raise ModelError(
            f"the range {index} would be empty at late horizons. End it with h too, as in h:h + 4, or start it with a "
            "number."
        )
    if first.follows_h == last.follows_h and last.offset < first.offset:
        raise ModelError(f"the range {index} ends before it starts. Turn it round.")
    return Span(first, last)


def _horizon(end: str, index: str) -> Time:
    """One horizon, such as 4, h or h - 1, which is the whole of `index` or one end of its range."""
    match = _TIME.fullmatch(re.sub(r"\s*([-+])\s*", r"\1", with_keyboard_signs(end).strip()))
    if not match:
        raise _not_a_horizon(index)
    offset = int(match["number"] or match["shift"] or match["lead"] or 0)
    if abs(offset) > limits.HORIZON:
        raise ModelError(f"the horizon is beyond the limit of {limits.HORIZON}. Use long_run instead.")
    return Time(offset, follows_h=not match["number"])


def _not_a_horizon(index: str) -> ModelError:
    """The error for a third index that can't be read as a horizon or a range of them."""
    return ModelError(
        f"{shortened(index)} is not a horizon. Write a whole number from 0, h, h + 1, or a range such as 0:48 or 0:h."
    )


def _lags(index: str) -> Span:
    """The lags that the third index of `lag` stands for: a number from 1, a range of them, or `:` for all."""
    if index == ":":
        return ALL_LAGS
    match = re.fullmatch(r"([0-9]{1,9})(?:\s*:\s*([0-9]{1,9}))?", index)
    first = int(match[1]) if match else 0
    last = int(match[2]) if match and match[2] else first
    if not 1 <= first <= last <= limits.LAGS:
        raise ModelError(
            f"{shortened(index)} is not a lag. Write a number from 1 to {limits.LAGS}, a range such as 1:4, or : for "
            "all lags."
        )
    return Span(Time(first), Time(last))


def _check_share_exists(matrix: str, span: Span, cell_text: str) -> None:
    """Refuse a share of the forecast error variance 0 steps ahead, where there is no forecast error."""
    if matrix == "share" and span.first == Time(0):
        raise ModelError(
            f"{cell_text} looks 0 steps ahead, where a forecast has no error. A share counts steps from 1, so write 1 "
            "for the share on impact."
        )


def _check_length(rows: tuple[int, ...], columns: tuple[int, ...], span: Span | None) -> None:
    """Refuse a cell with more members than the limit. A range that grows with h is counted at h = 0."""
    times = span.at(0) if span and span != ALL_LAGS else range(1)
    if math.prod(map(len, (rows, columns, times))) > limits.FUNCTION_RANGE:
        raise ModelError(f"its ranges have more than the limit of {limits.FUNCTION_RANGE} members. Shorten them.")
