"""MATLAB's values as the variables of a workspace.

The loader of each version gives *plain values*, in MATLAB's own shapes:

- numbers are an array of numbers, with two dimensions or more;
- a char matrix is an array of strings, with one for each row;
- a cell array is an array of objects, each of which is a plain value;
- a struct is a dict, and an array of structs is a list of dicts;
- anything else is `Unread`.
"""

from typing import Any

import numpy as np

from ..workspace.variables import MOST_UNNAMED_MEMBERS, Unread, Variable, holds_numbers

# MATLAB has not published how it stores these classes.
_REMEDIES = {
    "string": "To use a string array, save cellstr(…) of it in MATLAB.",
    "datetime": "To use a datetime, save datenum(…) of it in MATLAB.",
    "categorical": "To use a categorical, save cellstr(…) of it in MATLAB.",
    "table": "To use a table, write it from MATLAB with writetable(…, 'data.csv').",
    "timetable": "To use a timetable, write it from MATLAB with writetimetable(…, 'data.csv').",
    "sparse": "To use a sparse matrix, save full(…) of it in MATLAB.",
}


def unread(matlab_class: str) -> Unread:
    """The value that stands for an object of a class that is not read, such as "datetime"."""
    return Unread(matlab_class, _REMEDIES.get(matlab_class, ""))


def variables_in(struct: dict[str, Any], scope: str = "") -> list[Variable]:
    """The variables in a file or a struct of plain values, with those of the structs and cells inside it."""
    variables = []
    for field, value in struct.items():
        if isinstance(value, list):
            value = _as_one_struct(value)
        if isinstance(value, dict):
            variables += variables_in(value, f"{scope}{field}.")
        elif isinstance(value, Unread):
            variables.append(Variable(scope, field, value))
        elif value.size:
            variables += _array_variables(value, scope, field)
    return variables


def _as_one_struct(structs: list[dict[str, Any]]) -> dict[str, Any]:
    """An array of structs as one struct, whose every field is a cell array with the values of all the elements.

    So s(k).name and s(k).values become a list of names beside a matrix, and s(t).gdp becomes a vector.
    """
    fields = structs[0] if structs else {}
    return {field: cell_array([struct[field] for struct in structs], (len(structs),)) for field in fields}


def cell_array(members: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    """A cell array of a given shape, from its members in numpy's order, in which the last index runs fastest."""
    cells = np.empty(len(members), dtype=object)
    for k, member in enumerate(members):  # np.array would merge members that are arrays
        cells[k] = member
    return cells.reshape(shape)


def _array_variables(array: np.ndarray, scope: str, field: str) -> list[Variable]:
    """The variables in an array of numbers, of strings or of cells. Only a cell array can hold more than one."""
    array = np.atleast_1d(array.squeeze())
    if array.ndim > 2:
        return [Variable(scope, field, Unread(f"array of {array.ndim} dimensions"))]
    if array.dtype.kind == "c":
        return [Variable(scope, field, Unread("complex numbers"))]
    if array.dtype.kind == "U":
        return [Variable(scope, field, np.char.strip(array).astype(object))]
    if holds_numbers(array):
        return [Variable(scope, field, array)]

    members = list(array.flat)
    scalars = [_scalar(member) for member in members]
    if None not in scalars:
        return [Variable(scope, field, _array_of_scalars(scalars).reshape(array.shape))]
    if array.ndim == 1 and all(map(_is_series, members)) and len({member.size for member in members}) == 1:
        return [Variable(scope, field, np.column_stack([member.ravel() for member in members]).squeeze())]
    if len(members) > MOST_UNNAMED_MEMBERS:
        return [Variable(scope, field, Unread(f"{len(members):,} arrays"))]
    in_matlab_order = array.flatten(order="F")
    return variables_in({f"{field}{{{k}}}": member for k, member in enumerate(in_matlab_order, 1)}, scope)


def _is_series(value: Any) -> bool:
    """Whether a plain value is a row or a column of numbers."""
    return isinstance(value, np.ndarray) and holds_numbers(value) and value.size == max(value.shape)


def _scalar(value: Any) -> str | float | None:
    """The one string or number in a cell; "" if the cell is empty or nan; or None if it holds more than that."""
    if not isinstance(value, np.ndarray) or value.size > 1 or value.dtype.kind == "c":
        return None
    if not value.size:
        return ""
    content = value.flat[0]
    if value.dtype == object:  # as in {{'gdp'}, {'cpi'}}
        return _scalar(content)
    if value.dtype.kind == "U":
        return str(content).strip()
    return "" if np.isnan(content) else float(content)


def _array_of_scalars(scalars: list[Any]) -> np.ndarray:
    """The contents of cells as floats, with nan for an empty one; or as objects, if any of them is text."""
    if any(isinstance(scalar, str) and scalar for scalar in scalars):
        return np.array(scalars, dtype=object)
    return np.array([np.nan if scalar == "" else scalar for scalar in scalars])
