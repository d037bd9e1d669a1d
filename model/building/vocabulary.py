"""Reading the lines that speak of a model: restrictions, signs, conditions and functions."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .. import limits
from ..errors import ModelError, shortened, suggestion
from ..expression import Expression
from ..quantities import LONG_RUN_PATTERNS, Quantity
from ..settings import listed
from ..structure import Structure
from ..syntax.indices import Names
from ..syntax.parser import parse
from ..syntax.pattern import cell_name

_QUANTITIES = ("impact", "inverse", "response", "cumulative", *LONG_RUN_PATTERNS)


@contextmanager
def at_place(place: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def read_shocks(given: Any, names: Names) -> tuple[int, ...]:
    """From 0, for names or numbers from 1."""
    if not (items := listed(given)):
        raise ModelError("the list is empty. Name a shock, or leave the key out.")
    numbers = [
        names.position("shock", item.strip())
        if isinstance(item, str)
        else limits.whole_number(item, "a shock that isn't named", 1, len(names.shocks))
        for item in items
    ]
    return tuple(sorted({number - 1 for number in numbers}))


def sides_of(equation: str) -> list[str]:
    if re.search("[<>≤≥]", equation):
        raise ModelError("an inequality is not a restriction. Put it in `signs`, or write an equation.")
    if len(sides := re.split("==?", equation)) < 2:
        raise ModelError("it has no = sign. Write an equation, as in B[1,2] = 0.")
    return sides


def names_of(
    structure: Structure, variables: tuple[str, ...], shocks: tuple[str, ...], terms: tuple[str, ...]
) -> Names:
    """An equation answers to its variable and to its shock. It is called after the variable, unless that is shared."""
    own = {j: rows[0] for j, column in enumerate(zip(*structure.B)) if len(rows := _nonzero(column)) == 1}
    rows_of = {name: own.get(j, j) for j, name in enumerate(shocks)} | {name: i for i, name in enumerate(variables)}
    called = list(variables)
    solved_for = [[k for k in _nonzero(row) if not row[k].names] for row in structure.A]
    for j, i in own.items():
        is_its_own = not solved_for[i] or (i in solved_for[i] and solved_for.count([i]) <= 1)
        if not is_its_own and rows_of[shocks[j]] == i:
            called[i] = shocks[j]
    return Names(variables, shocks, tuple(called), rows_of, structure.rank or 0, terms)


def _nonzero(cells: Sequence[Expression]) -> list[int]:
    return [k for k, cell in enumerate(cells) if cell.numerator]


@dataclass(frozen=True)
class Vocabulary:
    structure: Structure
    names: Names
    parameters: frozenset[str]
    """The plain names that a line may hold."""
    keeps_cells: bool = False
    """Whether a cell of A or B stays a name, A[i,j] or B[i,j], in place of what the pattern has there."""
    reads_reduced_form: bool = False
    """Whether lag, alpha and beta may stand, as names."""

    def equations(self, line: str) -> list[Expression]:
        """Each must be zero."""
        found = []
        for own in self.names.numbered(line):
            *others, last = map(self._read, sides_of(own))
            found += [side - last for side in others]
        return found

    def inequalities(self, line: str) -> list[tuple[Expression, bool]]:
        """Each must be positive; or, where its flag is false, at least zero."""
        found = []
        for own in self.names.numbered(line):
            pieces = re.split("(>=?|<=?|≥|≤)", own)
            if len(pieces) < 3 or "=" in "".join(pieces[::2]):
                raise ModelError('a condition needs one > or <, as in "B[1,2] > 0". An equation is a restriction.')
            sides = list(map(self._read, pieces[::2]))
            for left, mark, right in zip(sides, pieces[1::2], sides[1:]):
                found.append((left - right if mark[0] in ">≥" else right - left, mark in "<>"))
        return found

    def functions(self, line: str) -> list[Expression]:
        return list(map(self._read, self.names.numbered(line)))

    def _read(self, text: str) -> Expression:
        value = parse(text, self._cell)
        if name := min((name for name in value.names - self.parameters if "[" not in name), default=""):
            hint = suggestion(name, sorted(self.parameters) or ["cells"])
            if name in (*self.names.variables, *self.names.shocks):
                hint = f"Name a cell, as in impact[{self.names.variables[0]}, {self.names.shocks[0]}]."
            raise ModelError(f"no cell has a parameter {shortened(name)}. {hint}")
        return value

    def _cell(self, matrix: str, indices: Sequence[int]) -> Expression:
        if matrix in ("lag", "alpha", "beta"):
            if self.reads_reduced_form:
                return Expression.name(f"{matrix}[{','.join(map(str, indices))}]")
            raise ModelError(f"{matrix} belongs to the reduced form, and can stand only in `restrictions`.")
        structure, (row, column, *later) = self.structure, indices
        letters, n, horizon = structure.letters, structure.n, sum(later)
        width = (structure.rank or 0) if matrix == "loadings" else n
        if not (1 <= row <= n and 1 <= column <= width):
            cell = f"{matrix}[{row},{column}]"
            raise ModelError(f"{cell} is outside {matrix}, which is {n} × {width}. Cells count from 1, row first.")
        if horizon > limits.RESTRICTED_HORIZON:
            raise ModelError(f"the horizon is beyond the limit of {limits.RESTRICTED_HORIZON}. Use long_run instead.")
        kind = "impact" if matrix == "P" or (later and not horizon) else matrix
        if kind in _QUANTITIES:
            return Expression.name(Quantity(kind, row - 1, column - 1, horizon).name)
        side = kind in "BC"
        if self.keeps_cells:
            return Expression.name(cell_name("AB"[side], row - 1, column - 1))
        if not letters[side] or (all(letters) and kind not in letters):
            choices = [*filter(None, letters), *_QUANTITIES]
            raise ModelError(f"this model has no matrix {matrix}. {suggestion(matrix, choices)}")
        return (structure.A, structure.B)[side][row - 1][column - 1]
