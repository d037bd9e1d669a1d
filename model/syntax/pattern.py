"""Patterns: text, lists, arrays and sympy matrices, read into a grid of exact cells."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

from .. import limits
from ..errors import ModelError, counted, shortened
from ..expression import ONE, ZERO, Expression
from .parser import NAME, parse
from .pasted import read_table

Grid = tuple[tuple[Expression, ...], ...]

FREE_MARKS = frozenset({"*", "NA", "nan", "NaN", "."})
_COMMON = {"0": ZERO, "1": ONE}


def cell_name(matrix: str, row: int, column: int) -> str:
    """The user's name of a cell, from indices that start at 0."""
    return f"{matrix}[{row + 1},{column + 1}]"


def cell_place(name: str) -> tuple[int, int]:
    """The row and the column, from 0, in such a name."""
    row, column = name.partition("[")[2][:-1].split(",")
    return int(row) - 1, int(column) - 1


def identity(n: int) -> Grid:
    return tuple(tuple(ONE if i == j else ZERO for j in range(n)) for i in range(n))


def substituted(grid: Grid, values: Mapping[str, Expression]) -> Grid:
    return tuple(tuple(cell.substitute(values) for cell in row) for row in grid)


def read_pattern(value: Any, label: str, widest: int = limits.VARIABLES, signs: list[str] | None = None) -> Grid:
    """A rectangular grid. A free mark becomes a parameter named after its cell.

    If there is a list of `signs`, + and - are free marks too, and their inequalities are added to it.
    """
    rows = read_table(value).cells if isinstance(value, str) else _listed_rows(value, label)
    if not rows or not rows[0]:
        raise ModelError(f'{label} is empty. Write it row by row, as in "* 0; * *".')
    if max(len(rows), len(rows[0])) > widest:
        raise ModelError(f"{label} is {len(rows)} × {len(rows[0])}, beyond the limit of {limits.VARIABLES} variables.")
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ModelError(
                f"{label}, row {i + 1}: {counted(len(row), 'cell')}, but row 1 has {len(rows[0])}. "
                "Write a fixed zero as 0 and a free cell as *."
            )
        for j, item in enumerate(row):
            if signs is not None and isinstance(item, str) and item.strip() in ("+", "-", "−", "–"):
                signs.append(f"{cell_name(label, i, j)} {'>' if '+' in item else '<'} 0")
                row[j] = "*"
    return tuple(tuple(_cell(item, label, i, j) for j, item in enumerate(row)) for i, row in enumerate(rows))


def read_numbers(value: Any, label: str, widest: int = limits.VARIABLES) -> Grid:
    """A grid in which every cell is a number."""
    grid = read_pattern(value, label, widest)
    for i, row in enumerate(grid):
        for j, cell in enumerate(row):
            if cell.names:
                raise ModelError(f"{label}, row {i + 1}, column {j + 1}: a number is needed here.")
    return grid


def read_number(value: Any, label: str) -> Expression:
    """One exact number, given as a number or as text such as `1/3`."""
    try:
        number = _expression(value)
    except ModelError as error:
        raise ModelError(f"{label}: {error}") from None
    if number is None or number.names:
        raise ModelError(f"{label} must be a number, not {shortened(value)}.")
    return number


def read_name(name: str) -> Expression:
    if not re.fullmatch(rf"{NAME}|[ABKC]\[\d+,\d+\]", name):
        raise ModelError(f"{shortened(name)} can't name a parameter. Use letters, digits and underscores.")
    return Expression.name(name)


def _listed_rows(value: Any, label: str) -> list[list[Any]]:
    is_array = hasattr(value, "dtype")
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, Sequence):
        raise ModelError(f'{label} must be a matrix such as "* 0; * *" or a list of rows, not {shortened(value)}.')
    if value and all(isinstance(row, str) for row in value):
        return read_table("\n".join(value)).cells
    rows = [row.tolist() if hasattr(row, "tolist") else row for row in value]
    for i, row in enumerate(rows):
        if not isinstance(row, list | tuple):
            raise ModelError(f"{label}, row {i + 1}: {shortened(row)} is not a row. Give a list of lists.")
    return _free_the_letter_e([list(row) for row in rows], label, is_array)


def _free_the_letter_e(rows: list[list[Any]], label: str, is_array: bool) -> list[list[Any]]:
    """statsmodels marks a free cell with "E". Beside other names, in a list, E may be a name."""
    words = [item for row in rows for item in row if isinstance(item, str) and item not in FREE_MARKS]
    if not is_array and any(word != "E" and re.search(rf"(?<![\w.]){NAME}", word) for word in words):
        if words.count("E") > 1:
            raise ModelError(
                f'{label}: "E" may be a free cell, as in statsmodels, or one tied parameter. '
                'Write "*" for a free cell, or give the parameter another name.'
            )
        return rows
    return [["*" if isinstance(item, str) and item == "E" else item for item in row] for row in rows]


def _cell(item: Any, label: str, row: int, column: int) -> Expression:
    try:
        value = _expression(item)
    except ModelError as error:
        raise ModelError(f"{label}, row {row + 1}, column {column + 1}: {error}") from None
    return Expression.name(cell_name(label, row, column)) if value is None else value


def _expression(item: Any) -> Expression | None:
    """The value of one cell, or None for a free mark."""
    if isinstance(item, str):
        item = item.strip()
        if item in _COMMON:
            return _COMMON[item]
        if not item:
            raise ModelError("the cell is empty. Write a fixed zero as 0 and a free cell as *.")
        return None if item in FREE_MARKS else parse(item)
    if item is None:
        return None
    if hasattr(item, "free_symbols"):
        return None if str(item) == "nan" else _from_sympy(item)
    if isinstance(item, bool) or not isinstance(item, Real | Decimal):
        raise ModelError(f"{shortened(item)} is not a cell. Write a number, a name, or * for a free cell.")
    if isinstance(item, Rational):
        return parse(str(Expression.number(Fraction(int(item.numerator), int(item.denominator)))))
    if math.isinf(item):
        raise ModelError("the cell is infinite. Write a finite number, or nan for a free cell.")
    return None if math.isnan(item) else parse(str(item))


def _from_sympy(node: Any) -> Expression:
    if node.is_Symbol:
        return read_name(re.sub(r"[\\{}]", "", node.name))  # sympy users write \alpha_{1}
    if node.is_Rational:
        return Expression.number(Fraction(int(node.p), int(node.q)))
    if node.is_Float:
        return parse(repr(float(node)))
    if node.is_Add:
        return sum(map(_from_sympy, node.args), ZERO)
    if node.is_Mul:
        return math.prod(map(_from_sympy, node.args), start=ONE)
    if node.is_Pow and node.exp.is_Integer and abs(node.exp) <= limits.EXPONENT:
        return _from_sympy(node.base) ** int(node.exp)
    raise ModelError(f"{shortened(node)} is not a ratio of polynomials. Use symbols, + - * / and whole powers.")
