"""The conditions of `select`, which choose among structures that fit equally well."""

import re

from .errors import ModelError, shortened, suggestion
from .expression import Expression
from .structure import Structure
from .syntax.parser import parse
from .syntax.pattern import cell_name

_MATRICES = {"A": "A", "K": "A", "B": "B", "C": "B", "P": "impact", "impact": "impact", "long_run": "long_run"}


def read_condition(line: str, structure: Structure) -> Expression:
    """An expression in parameters and in cells of A, B, impact and long_run, which must be positive."""

    def read_cell(matrix: str, row: int, column: int) -> Expression:
        if matrix not in _MATRICES:
            raise ModelError(f"there is no matrix {matrix}. {suggestion(matrix, _MATRICES)}")
        if not (1 <= row <= structure.n and 1 <= column <= structure.n):
            raise ModelError(f"{matrix}[{row},{column}] is outside the matrix. Cells count from 1, row first.")
        return Expression.name(cell_name(_MATRICES[matrix], row - 1, column - 1))

    try:
        pieces = re.split("(>=?|<=?|≥|≤)", line)
        if len(pieces) != 3:
            raise ModelError('a condition needs one > or <, as in "B[1,2] > 0".')
        left, right = parse(pieces[0], read_cell), parse(pieces[2], read_cell)
        named = [*structure.parameters, *structure.solved]
        if name := min(
            (name for name in left.names | right.names if "[" not in name and name not in named), default=""
        ):
            raise ModelError(f"no cell has a parameter {name!r}. {suggestion(name, named or ['cells'])}")
        return left - right if pieces[1][0] in ">≥" else right - left
    except ModelError as error:
        raise ModelError(f"select ({shortened(line)}): {error}") from None
