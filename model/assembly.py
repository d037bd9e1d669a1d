"""From the user's patterns, known constants and restrictions to one Structure."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from .errors import ModelError, shortened, suggestion
from .expression import Expression
from .settings import read_names
from .structure import LONG_RUN_PATTERNS, Structure
from .syntax.labelled import labels_of
from .syntax.linear_forms import read_linear_form
from .syntax.parser import parse
from .syntax.pattern import Grid, cell_name, identity, read_number, read_pattern

Equations = list[tuple[str, Expression]]

MATRICES = ("K", "C", "A", "B", "AB")
PATTERNS = (*MATRICES, *LONG_RUN_PATTERNS)
_LETTERS = {"K": ("K", ""), "A": ("A", ""), "C": ("", "C"), "B": ("", "B"), "AB": ("A", "B")}


def stated_order(given: Mapping[str, Any]) -> tuple[str, ...]:
    """The variables, or else the labels that a pattern gives them: of its columns in K and A, else of its rows."""
    if "variables" in given:
        return read_names(given["variables"], "variables")
    found = (labels_of(given[key])[key in ("K", "A", "multipliers")] for key in PATTERNS if key in given)
    return next((tuple(labels) for labels in found if not all(map(str.isdigit, labels))), ())


def read_patterns(given: Mapping[str, Any]) -> tuple[dict[str, Grid], Equations]:
    """Each matrix that was given, as a grid of the right shape, and the equations of any R·vec = d."""
    named = [key for key in MATRICES if key in given]
    if "".join(named) not in _LETTERS:
        found = f"This model has {' and '.join(named)}." if named else "This model has none."
        raise ModelError(f'give K, or C, or A and B, as in C = "* 0; * *". {found}')
    grids: dict[str, Grid] = {}
    equations: Equations = []
    for key in named:
        if isinstance(given[key], Mapping):
            read, rows = read_linear_form(given[key], key)
            grids |= read
            equations += [(f"{key}.R, row {k + 1}", row) for k, row in enumerate(rows)]
        elif key == "AB":
            raise ModelError("AB takes R and d, or S and s, for vec[A B]. Give patterns as A and B.")
        else:
            grids[key] = read_pattern(given[key], key)
    first, n = next((key, len(grid)) for key, grid in grids.items())
    grids |= {key: read_pattern(given[key], key) for key in LONG_RUN_PATTERNS if key in given}
    for key, grid in grids.items():
        shape = f"{key} is {len(grid)} × {len(grid[0])}"
        if key != "loadings" and len(grid) != len(grid[0]):
            raise ModelError(f"{shape}, but must be square. Give one row and one column for each variable.")
        if len(grid) != n:
            raise ModelError(f"{shape}, but {first} is {n} × {n}. Give each matrix one row for each variable.")
    return grids, equations


def read_known(known: Any) -> dict[str, Expression | None]:
    """Names that are fixed, each with its value or None."""
    if not hasattr(type(known), "items"):
        known = dict.fromkeys(() if known is None else read_names(known, "known"))
    return {str(k).replace(" ", ""): None if v is None else read_number(v, f"known {k}") for k, v in known.items()}


def assemble(
    grids: Mapping[str, Grid],
    equations: Equations,
    known: Mapping[str, Expression | None],
    restrictions: Sequence[str],
    rank: int | None,
) -> Structure:
    """Solve the restrictions into the patterns."""
    letters = _LETTERS["".join(key for key in MATRICES if key in grids)]
    n = len(grids[letters[0] or letters[1]])
    A, B = (grids[letter] if letter else identity(n) for letter in letters)
    short = _names_in([A, B])
    long = [key for key in LONG_RUN_PATTERNS if key in grids]
    spare = [name for name in _names_in([grids[key] for key in long]) if name not in short and "[" not in name]
    names = {*short, *spare}
    values = {name: value for name, value in known.items() if value is not None}
    equations = [(f"known {name}", Expression.name(name) - value) for name, value in values.items()] + equations
    for key in long:
        for i, row in enumerate(grids[key]):
            for j, cell in enumerate(row):
                name = cell_name(key, i, j)
                if name not in cell.names:
                    equations.append((name, Expression.name(name) - cell))

    def read_cell(matrix: str, row: int, column: int) -> Expression:
        if matrix in LONG_RUN_PATTERNS:
            _check_indices(matrix, row, column, n, (rank or 0) if matrix == "loadings" else n)
            return Expression.name(cell_name(matrix, row - 1, column - 1))
        side = {"A": 0, "K": 0, "B": 1, "C": 1}.get(matrix)
        if side is None or not letters[side] or (all(letters) and matrix not in letters):
            choices = [*filter(None, letters), *LONG_RUN_PATTERNS]
            raise ModelError(f"this model has no matrix {matrix}. {suggestion(matrix, choices)}")
        _check_indices(matrix, row, column, n, n)
        return (A, B)[side][row - 1][column - 1]

    used: set[str] = set()
    for number, line in enumerate(restrictions, 1):
        place = f"restrictions, line {number} ({shortened(line)})"
        try:
            sides = [parse(side, read_cell) for side in _sides(line)]
            used.update(*(side.names for side in sides))
            if name := min((name for name in used - names if name not in known and "[" not in name), default=""):
                raise ModelError(f"no cell has a parameter {name!r}. {suggestion(name, sorted(names) or ['cells'])}")
            equations += [(place, side - sides[-1]) for side in sides[:-1]]
        except ModelError as error:
            raise ModelError(f"{place}: {error}") from None
    for name in known:
        if name not in names and name not in used:
            raise ModelError(f"known: no cell has a parameter {name!r}. {suggestion(name, sorted(names) or ['cells'])}")

    constants = tuple(name for name in known if name not in values)
    structure = Structure(letters, A, B, tuple(name for name in short if name not in constants), constants)
    return structure.impose(equations, {*spare, *values} - set(constants)) if equations else structure


def _names_in(grids: Sequence[Grid]) -> dict[str, None]:
    cells = (row[j] for grid in grids for j in range(len(grid[0])) for row in grid)
    return dict.fromkeys(name for cell in cells if cell.names for name in sorted(cell.names))


def _sides(line: str) -> list[str]:
    if re.search("[<>≤≥]", line):
        raise ModelError("an inequality is not an identifying restriction here. Write an equation.")
    sides = re.split("==?", line)
    if len(sides) < 2:
        raise ModelError("it has no = sign. Write an equation, as in B[1,2] = 0.")
    return sides


def _check_indices(matrix: str, row: int, column: int, height: int, width: int) -> None:
    if not (1 <= row <= height and 1 <= column <= width):
        raise ModelError(
            f"{matrix}[{row},{column}] is outside {matrix}, which is {height} × {width}. Cells count from 1, row first."
        )
