"""From the keys that state a model (equations, patterns, words for patterns) to its grids and its names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..errors import ModelError, counted
from ..expression import Expression
from ..quantities import LONG_RUN_PATTERNS
from ..settings import read_names
from ..syntax.equations import read_equations
from ..syntax.labelled import in_order, labels_of
from ..syntax.linear_forms import read_linear_form
from ..syntax.pattern import Grid, read_pattern

MATRICES = ("K", "C", "A", "B", "AB")
BY_SHOCK = ("B", "C", "long_run")  # the patterns whose columns are shocks, and whose cells may be signs
LETTERS = {"K": ("K", ""), "A": ("A", ""), "C": ("", "C"), "B": ("", "B"), "AB": ("A", "B")}
# The cells on the diagonal, below it and above it.
_WORDS = {"cholesky": "**0", "diagonal": "*00", "identity": "100", "free": "***"}


@dataclass
class Statement:
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    order: tuple[str, ...]
    """The variables if they were stated, or else any labels that a pattern gives them."""
    grids: dict[str, Grid] = field(default_factory=dict)
    implicit: list[tuple[str, Expression]] = field(default_factory=list)
    """The rows of any R·vec = d, each with its place."""
    signs: list[str] = field(default_factory=list)
    """Those of cells that are written + or -."""
    scales: dict[str, int] = field(default_factory=dict)


def read_statement(given: Mapping[str, Any]) -> Statement:
    variables, shocks = (read_names(given[key], key) if key in given else () for key in ("variables", "shocks"))
    patterns = {key: given[key] for key in (*MATRICES, *LONG_RUN_PATTERNS) if key in given}
    named = [key for key in MATRICES if key in given]
    if "equations" in given:
        if named:
            raise ModelError(f"this model has both equations and {named[0]}. Keep one; `restrictions` add to either.")
        read = read_equations(given["equations"], variables, shocks)
        found = Statement(read.variables, read.shocks, read.variables, {"A": read.A, "B": read.B}, scales=read.scales)
    else:
        if not named and variables:
            patterns = {"C": "free"} | patterns
        elif "".join(named) not in LETTERS:
            has = f"This model has {' and '.join(named) or 'none'}."
            raise ModelError(f'give K, or C, or A and B, as in C = "* 0; * *"; or give equations. {has}')
        labels = (labels_of(value)[key in ("K", "A", "multipliers")] for key, value in patterns.items())
        found = Statement(variables, shocks, variables or next((tuple(own) for own in labels if _are_names(own)), ()))
    words = {key: word for key, value in patterns.items() if isinstance(value, str) and (word := _word(value))}
    for key in (key for key in patterns if key not in words):
        _read(found, key, patterns[key])
    for key in sorted(words, key=lambda key: key == "A"):
        _read(found, key, _spelt_out(key, words[key], found))
    found.grids = {key: found.grids[key] for key in (*MATRICES, *LONG_RUN_PATTERNS) if key in found.grids}
    n = _checked_size(found.grids)
    for key, prefix in (("variables", "y"), ("shocks", "e")):
        if key in given and len(names := getattr(found, key)) != n:
            raise ModelError(f"{key} has {counted(len(names), 'name')}, but the model is {n} × {n}. List {n} names.")
        setattr(found, key, getattr(found, key) or tuple(f"{prefix}{k + 1}" for k in range(n)))
    return found


def _are_names(labels: Any) -> bool:
    return not all(map(str.isdigit, labels))


def _word(text: str) -> str:
    return word if (word := text.strip().lower()) in _WORDS else ""


def _read(found: Statement, key: str, value: Any) -> None:
    if key in MATRICES and isinstance(value, Mapping):
        grids, rows = read_linear_form(value, key)
        found.grids |= grids
        found.implicit += [(f"{key}.R, row {k + 1}", row) for k, row in enumerate(rows)]
    elif key == "AB":
        raise ModelError("AB takes R and d, or S and s, for vec[A B]. Give patterns as A and B.")
    else:
        signs = found.signs if key in BY_SHOCK else None
        found.grids[key] = read_pattern(in_order(value, found.order, found.shocks), key, signs=signs)


def _spelt_out(key: str, word: str, found: Statement) -> list[list[str]]:
    n = len(found.variables or found.shocks or next(iter(found.grids.values()), ()))
    if not n or key == "loadings":
        remedy = "Write out its cells." if n else "List the `variables`, or write out its cells."
        raise ModelError(f'{key} is "{word}", which doesn\'t say how large it is. {remedy}')
    diagonal, below, above = list(_WORDS[word])
    # Where B gives every equation a free scale, A's diagonal is the normalisation.
    if key == "A" and "B" in found.grids and all(any(cell.names for cell in row) for row in found.grids["B"]):
        diagonal = "1"
    return [[diagonal if i == j else below if i > j else above for j in range(n)] for i in range(n)]


def _checked_size(grids: Mapping[str, Grid]) -> int:
    first, n = next((key, len(grid)) for key, grid in grids.items())
    for key, grid in grids.items():
        shape = f"{key} is {len(grid)} × {len(grid[0])}"
        if key != "loadings" and len(grid) != len(grid[0]):
            raise ModelError(f"{shape}, but must be square. Give one row and one column for each variable.")
        if len(grid) != n:
            raise ModelError(f"{shape}, but {first} is {n} × {n}. Give each matrix one row for each variable.")
    return n
