"""The papers' two ways to state linear restrictions on a matrix (Giannini 1991, sections 1 to 4).

The implicit form is R·vec = d, with one row for each restriction. The explicit form is vec = S·θ + s, with one column
of S for each free parameter in θ. Here vec stacks the columns of one n × n matrix, or those of A and then those of B.
A `label` is the name of that matrix, or "AB" for the pair.

A grid is a matrix as a tuple of rows of exact cells.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from .. import limits
from ..errors import ModelError, shortened
from ..expression import ZERO, Expression
from .pattern import Grid, cell_name, read_name, read_numbers

_LONGEST_VEC = 2 * limits.VARIABLES**2  # that of [A B]


def read_linear_form(form: Mapping[str, Any], label: str) -> tuple[dict[str, Grid], list[Expression]]:
    """Read a table with R and d, or with S and s.

    Returns the grid of each matrix in `label`, under its letter, and the expressions in their cells that must be zero.
    """
    if "R" in form and set(form) <= {"R", "d"}:
        return _read_implicit(form, label)
    if "S" in form and set(form) <= {"S", "s", "names"}:
        return _read_explicit(form, label), []
    raise ModelError(f"{label} has the keys {shortened(list(form))}. Give R and d, or S and s.")


def _read_implicit(form: Mapping[str, Any], label: str) -> tuple[dict[str, Grid], list[Expression]]:
    """Read R·vec = d. Returns grids in which every cell is free, and the rows of R·vec − d, which must be zero."""
    R = read_numbers(form["R"], f"{label}.R", _LONGEST_VEC)
    d = _read_vector(form.get("d"), len(R), f"{label}.d")
    n = _variable_count(len(R[0]), label, "R", "columns")
    vec = [Expression.name(cell_name(letter, i, j)) for letter in label for j in range(n) for i in range(n)]
    equations = [_dot(row, vec) - value for row, value in zip(R, d)]
    return _unstack(vec, label, n), equations


def _read_explicit(form: Mapping[str, Any], label: str) -> dict[str, Grid]:
    """Read vec = S·θ + s into grids. The parameters θ take the form's `names`, or else are numbered."""
    S = read_numbers(form["S"], f"{label}.S", _LONGEST_VEC)
    s = _read_vector(form.get("s"), len(S), f"{label}.s")
    parameter_count = len(S[0])
    stem = "theta" if label == "AB" else label.lower() + "_"
    names = form.get("names", [f"{stem}{k + 1}" for k in range(parameter_count)])
    are_texts = isinstance(names, list | tuple) and all(type(name) is str for name in names)
    if not are_texts or len(names) != parameter_count:
        raise ModelError(f"{label}.names must list {parameter_count} names, one for each column of S.")
    theta = [read_name(name) for name in names]
    vec = [_dot(row, theta) + value for row, value in zip(S, s)]
    return _unstack(vec, label, _variable_count(len(S), label, "S", "rows"))


def _variable_count(length: int, label: str, matrix: str, axis: str) -> int:
    """The number n of variables, from the `length` of vec, which is n² for one matrix or 2n² for AB.

    If no n fits, the error names the `matrix`, "R" or "S", and the `axis` whose length is wrong, "rows" or "columns".
    """
    matrix_count = len(label)  # one letter for each matrix
    n = math.isqrt(length // matrix_count)
    if matrix_count * n * n != length or n > limits.VARIABLES:
        size = "2n²" if matrix_count == 2 else "n²"
        raise ModelError(f"{label}.{matrix} has {length} {axis}; it needs {size}, one for each cell.")
    return n


def _read_vector(value: Any, length: int, label: str) -> list[Expression]:
    """Read d or s as `length` exact numbers, from a flat list, a row or a column. None stands for zeros."""
    if value is None:
        return [ZERO] * length
    if hasattr(value, "tolist"):
        value = value.tolist()
    is_flat = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    rows = read_numbers([value] if is_flat else value, label, _LONGEST_VEC)
    numbers = [cell for row in rows for cell in row]
    if len(numbers) != length:
        raise ModelError(f"{label} has {len(numbers)} values; it needs {length}, one for each row.")
    return numbers


def _dot(weights: Sequence[Expression], values: Sequence[Expression]) -> Expression:
    """One row of R or S times a vector of exact expressions. The many weights that are zero are skipped."""
    return sum((weight * value for weight, value in zip(weights, values) if weight), ZERO)


def _unstack(vec: Sequence[Expression], label: str, n: int) -> dict[str, Grid]:
    """Undo vec: the n × n grid of each letter in `label`, from the cells of all of them stacked column by column."""
    grids = {}
    for k, letter in enumerate(label):
        start = k * n * n
        grids[letter] = tuple(tuple(vec[start + j * n + i] for j in range(n)) for i in range(n))
    return grids
