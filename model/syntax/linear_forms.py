"""The papers' two ways to state linear restrictions: R·vec = d and vec = S·θ + s."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from .. import limits
from ..errors import ModelError, shortened
from ..expression import ZERO, Expression
from .pattern import Grid, cell_name, read_name, read_numbers

_WIDEST = 2 * limits.VARIABLES**2


def read_linear_form(form: Mapping[str, Any], label: str) -> tuple[dict[str, Grid], list[Expression]]:
    """The grids of `label` (a letter, or AB for vec[A B]) and equations that their cells must meet."""
    if "R" in form and set(form) <= {"R", "d"}:
        R = read_numbers(form["R"], f"{label}.R", _WIDEST)
        d = _vector(form.get("d"), len(R), f"{label}.d")
        n = _order(len(R[0]), label, "R", "columns")
        cells = [Expression.name(cell_name(m, i, j)) for m in label for j in range(n) for i in range(n)]
        return _unstack(cells, label, n), [_dot(row, cells) - value for row, value in zip(R, d)]
    if "S" in form and set(form) <= {"S", "s", "names"}:
        S = read_numbers(form["S"], f"{label}.S", _WIDEST)
        s = _vector(form.get("s"), len(S), f"{label}.s")
        stem = "theta" if label == "AB" else label.lower() + "_"
        names = form.get("names", [f"{stem}{k + 1}" for k in range(len(S[0]))])
        if not isinstance(names, list | tuple) or [type(name) for name in names] != [str] * len(S[0]):
            raise ModelError(f"{label}.names must list {len(S[0])} names, one for each column of S.")
        theta = [read_name(name) for name in names]
        cells = [_dot(row, theta) + value for row, value in zip(S, s)]
        return _unstack(cells, label, _order(len(S), label, "S", "rows")), []
    raise ModelError(f"{label} has the keys {shortened(list(form))}. Give R and d, or S and s.")


def _order(length: int, label: str, matrix: str, unit: str) -> int:
    n = math.isqrt(length // len(label))
    if len(label) * n * n != length or n > limits.VARIABLES:
        size = "2n²" if len(label) == 2 else "n²"
        raise ModelError(f"{label}.{matrix} has {length} {unit}; it needs {size}, one for each cell.")
    return n


def _vector(value: Any, length: int, label: str) -> list[Expression]:
    if value is None:
        return [ZERO] * length
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple):
        value = [value]
    cells = [cell for row in read_numbers(value, label, _WIDEST) for cell in row]
    if len(cells) != length:
        raise ModelError(f"{label} has {len(cells)} values; it needs {length}, one for each row.")
    return cells


def _dot(weights: Sequence[Expression], values: Sequence[Expression]) -> Expression:
    return sum((weight * value for weight, value in zip(weights, values) if weight), ZERO)


def _unstack(cells: Sequence[Expression], label: str, n: int) -> dict[str, Grid]:
    return {
        letter: tuple(tuple(cells[(k * n + j) * n + i] for j in range(n)) for i in range(n))
        for k, letter in enumerate(label)
    }
