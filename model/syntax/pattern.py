"""Patterns: text, lists, arrays and sympy matrices, read into a grid of exact cells.

A pattern shows a matrix cell by cell. A number fixes a cell, a name is a parameter, and an expression such as 1-a ties
the cell to parameters. A free mark such as * becomes a parameter that is named after its cell, such as `C[1,2]`. The
result is a grid: a tuple of rows, each a tuple of Expressions. numpy, pandas and sympy are not imported; their objects
are recognised by their attributes.
"""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

from .. import limits
from ..errors import ModelError, at_place, counted, shortened
from ..expression import ONE, ZERO, Expression
from .parser import NAME, parse
from .pasted import read_table

Grid = tuple[tuple[Expression, ...], ...]

_FREE_MARKS = frozenset({"*", "NA", "nan", "NaN", "."})  # ours, and those of R, numpy, MATLAB and Stata
_SIGN_MARKS = {"+": ">", "-": "<", "−": "<", "–": "<"}  # with a word processor's two minus signs
_COMMON_CELLS = {"0": ZERO, "1": ONE}  # most cells of a large model, which need not be parsed


def cell_name(matrix: str, row: int, column: int) -> str:
    """The user's name for a cell, such as `B[1,2]`, from a row and a column that count from 0."""
    return f"{matrix}[{row + 1},{column + 1}]"


def cell_place(name: str) -> tuple[int, int]:
    """The row and the column, counted from 0, of a cell with a name such as `B[1,2]`."""
    indices = name.partition("[")[2][:-1]
    row, column = indices.split(",")
    return int(row) - 1, int(column) - 1


def identity(n: int) -> Grid:
    """The n × n identity matrix as a grid. It is the A or the B of a model in which the user gave only the other."""
    return tuple(tuple(ONE if i == j else ZERO for j in range(n)) for i in range(n))


def substituted(grid: Grid, values: Mapping[str, Expression]) -> Grid:
    """The grid with parameters replaced by their `values` in every cell, as when a restriction has been solved."""
    return tuple(tuple(cell.substitute(values) for cell in row) for row in grid)


def read_pattern(value: Any, label: str, widest: int = limits.VARIABLES, signs: list[str] | None = None) -> Grid:
    """Read a user's pattern into a rectangular grid with at most `widest` rows and columns.

    `label` is the matrix's name, for messages and for the parameters in its free cells. If a list of `signs` is given,
    + and - mark free cells too, and an inequality for each such cell is appended to that list.
    """
    rows = read_table(value).cells if isinstance(value, str) else _listed_rows(value, label)
    if not rows or not rows[0]:
        raise ModelError(f'{label} is empty. Write it row by row, as in "* 0; * *".')
    width = len(rows[0])
    if max(len(rows), width) > widest:
        raise ModelError(f"{label} is {len(rows)} × {width}, beyond the limit of {limits.VARIABLES} variables.")
    for i, row in enumerate(rows):
        if len(row) != width:
            raise ModelError(
                f"{label}, row {i + 1}: {counted(len(row), 'cell')}, but row 1 has {width}. "
                "Write a fixed zero as 0 and a free cell as *."
            )
    if signs is not None:
        signs += _take_out_signs(rows, label)
    return tuple(tuple(_read_cell(entry, label, i, j) for j, entry in enumerate(row)) for i, row in enumerate(rows))


def read_numbers(value: Any, label: str, widest: int = limits.VARIABLES) -> Grid:
    """Read a matrix in any form that a pattern may have, and refuse a cell that is not a number.

    It serves matrices that have no free cells, such as a covariance matrix or the R of R·vec = d.
    """
    grid = read_pattern(value, label, widest)
    for i, row in enumerate(grid):
        for j, cell in enumerate(row):
            if cell.names:
                raise ModelError(f"{label}, row {i + 1}, column {j + 1}: a number is needed here.")
    return grid


def read_number(value: Any, label: str) -> Expression:
    """Read one exact number, given as a number or as text such as `1/3`. `label` names it in messages."""
    with at_place(label):
        number = _entry_value(value)
    if number is None or number.names:
        raise ModelError(f"{label} must be a number, not {shortened(value)}.")
    return number


def read_name(name: str) -> Expression:
    """A parameter with this name, which must be one that the parser can read back: a word, or a cell's name."""
    if not re.fullmatch(rf"{NAME}|[ABKC]\[\d+,\d+\]", name):
        raise ModelError(f"{shortened(name)} can't name a parameter. Use letters, digits and underscores.")
    return Expression.name(name)


def _listed_rows(value: Any, label: str) -> list[list[Any]]:
    """The entries, in new lists, of a pattern that is not one string: an array, a list of rows, or a list of lines."""
    is_array = hasattr(value, "dtype")
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, Sequence):
        raise ModelError(f'{label} must be a matrix such as "* 0; * *" or a list of rows, not {shortened(value)}.')
    if value and all(isinstance(row, str) for row in value):
        return read_table("\n".join(value)).cells
    rows = []
    for i, row in enumerate(value):
        if hasattr(row, "tolist"):
            row = row.tolist()
        if not isinstance(row, list | tuple):
            raise ModelError(f"{label}, row {i + 1}: {shortened(row)} is not a row. Give a list of lists.")
        rows.append(list(row))
    return _free_the_letter_e(rows, label, is_array)


def _free_the_letter_e(rows: list[list[Any]], label: str, is_array: bool) -> list[list[Any]]:
    """The rows with * for each "E" that marks a free cell, as it does in the SVAR patterns of statsmodels.

    In an array, and in a list with no other parameter names, "E" always marks a free cell. In a list that has other
    names, a single "E" is one more parameter. Several are then refused, since they could be separate free cells or one
    shared parameter.
    """
    words = [entry for row in rows for entry in row if isinstance(entry, str) and entry not in _FREE_MARKS]
    if not is_array and any(word != "E" and re.search(rf"(?<![\w.]){NAME}", word) for word in words):
        if words.count("E") > 1:
            raise ModelError(
                f'{label}: "E" may be a free cell, as in statsmodels, or one tied parameter. '
                'Write "*" for a free cell, or give the parameter another name.'
            )
        return rows
    return [["*" if isinstance(entry, str) and entry == "E" else entry for entry in row] for row in rows]


def _take_out_signs(rows: list[list[Any]], label: str) -> list[str]:
    """Replace each + or - in the rows by a free mark, and return the inequalities that they stood for, as text."""
    inequalities = []
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            if isinstance(entry, str) and entry.strip() in _SIGN_MARKS:
                inequalities.append(f"{cell_name(label, i, j)} {_SIGN_MARKS[entry.strip()]} 0")
                row[j] = "*"
    return inequalities


def _read_cell(entry: Any, label: str, row: int, column: int) -> Expression:
    """The value of the entry at one place of a pattern. A free mark gives a parameter named after that place."""
    try:  # not at_place, which would be slow for thousands of cells
        value = _entry_value(entry)
    except ModelError as error:
        raise ModelError(f"{label}, row {row + 1}, column {column + 1}: {error}") from None
    return Expression.name(cell_name(label, row, column)) if value is None else value


def _entry_value(entry: Any) -> Expression | None:
    """The exact value of one entry of a pattern, or None if it marks a free cell, as *, None and nan do.

    A float is read as the decimal that Python prints for it, so 0.1 is 1/10. Numbers go through the parser for its
    check of their size.
    """
    if isinstance(entry, str):
        text = entry.strip()
        if text in _COMMON_CELLS:
            return _COMMON_CELLS[text]
        if not text:
            raise ModelError("the cell is empty. Write a fixed zero as 0 and a free cell as *.")
        return None if text in _FREE_MARKS else parse(text)
    if entry is None:
        return None
    if hasattr(entry, "free_symbols"):  # an expression of sympy
        return None if str(entry) == "nan" else _from_sympy(entry)
    if isinstance(entry, bool) or not isinstance(entry, Real | Decimal):
        raise ModelError(f"{shortened(entry)} is not a cell. Write a number, a name, or * for a free cell.")
    if isinstance(entry, Rational):
        fraction = Fraction(int(entry.numerator), int(entry.denominator))
        return parse(str(Expression.number(fraction)))
    if math.isinf(entry):
        raise ModelError("the cell is infinite. Write a finite number, or nan for a free cell.")
    return None if math.isnan(entry) else parse(str(entry))


def _from_sympy(node: Any) -> Expression:
    """A sympy expression as an Expression, by a walk down its tree. It must be a ratio of polynomials."""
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
