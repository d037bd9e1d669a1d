"""Reading the lines that speak of a model: restrictions, signs, conditions and functions.

A line such as `response[gdp, policy, 0:3] = 2*a` may hold parameters, cells of the model's matrices, and quantities
such as responses. `Names` first turns the names and ranges in its indices into numbers. The parser then reads each side
into an exact Expression, and asks a `Vocabulary` what each cell stands for in this model.

The model is A u = B e, in which a K-model calls A by the letter K, and a C-model calls B by the letter C. A "member" of
a line is the line for one value of its ranges: the example above has four. A "quantity" is a response, a long-run
effect or a like value, which stays a symbol in the Expression because it depends on the estimates.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import limits
from ..assumptions.parametrisation import Parametrisation
from ..errors import ModelError, shortened, suggestion
from ..expression import Expression
from ..quantities import LONG_RUN_PATTERNS, Quantity
from ..syntax.indices import Names, indexed_name
from ..syntax.parser import parse
from ..syntax.pattern import cell_name
from ..syntax.values import listed

_QUANTITIES = ("impact", "inverse", "response", "cumulative", *LONG_RUN_PATTERNS)


class Inequality(NamedTuple):
    """An expression that must be positive if the inequality is strict, and otherwise at least zero."""

    expression: Expression
    is_strict: bool


class WrittenInequality(NamedTuple):
    """An inequality with its own text, in which the indices are numbers."""

    inequality: Inequality
    text: str


@dataclass(frozen=True)
class Vocabulary:
    """What the words in a line mean in one model, with methods that read a line into expressions."""

    structure: Parametrisation
    names: Names
    parameters: frozenset[str]
    """The names without indices that a line may hold."""
    keeps_cells: bool = False
    """Whether a cell of A or B stays a name, A[i,j] or B[i,j], in place of what the pattern has there."""
    reads_reduced_form: bool = False
    """Whether cells of lag, alpha and beta may stand in a line. They stay names."""

    def equations(self, line: str) -> list[Expression]:
        """Read a restriction into expressions that must be zero: one for each member and each = in a = b = c."""
        equations = []
        for member in self.names.numbered(line):  # each as text, with numbers for its indices
            *earlier_sides, last_side = map(self._read, sides_of(member))
            equations += [side - last_side for side in earlier_sides]
        return equations

    def inequalities(self, line: str) -> list[Inequality]:
        """The inequalities in a line: one for each member of its ranges and each link of a chain such as 0 < a < 1.

        Each is the larger side minus the smaller, here a and 1 − a, so that callers only test for a positive value.
        """
        return [written.inequality for written in self.written_inequalities(line)]

    def written_inequalities(self, line: str) -> list[WrittenInequality]:
        """The inequalities in a line, each with the text that states it alone, such as `0 < a` and `a < 1`."""
        inequalities = []
        for member in self.names.numbered(line):
            pieces = re.split("(>=?|<=?|≥|≤)", member)  # sides and comparisons, in turn
            side_texts = pieces[::2]
            comparisons = pieces[1::2]
            if not comparisons or "=" in "".join(side_texts):
                raise ModelError('a condition needs one > or <, as in "B[1,2] > 0". An equation is a restriction.')
            sides = [self._read(text) for text in side_texts]
            for k, comparison in enumerate(comparisons):
                left, right = sides[k : k + 2]
                excess = left - right if comparison[0] in ">≥" else right - left
                text = f"{side_texts[k].strip()} {comparison} {side_texts[k + 1].strip()}"
                inequalities.append(WrittenInequality(Inequality(excess, is_strict=comparison in ("<", ">")), text))
        return inequalities

    def functions(self, line: str) -> list[Expression]:
        """Read a line that has no = or >, such as `a*b` or `C[1:2,3]`, into one expression for each member.

        Such a line names a value, such as a function whose identification is asked about, or cells that change by
        regime.
        """
        return [self._read(member) for member in self.names.numbered(line)]

    def _read(self, text: str) -> Expression:
        """Parse one side of a line whose indices are numbers, and refuse a name that is no parameter of the model."""
        value = parse(text, self._cell)
        # A name with a bracket is a cell or a quantity, which `_cell` has checked.
        unknown_names = [name for name in value.names - self.parameters if "[" not in name]
        if not unknown_names:
            return value
        name = min(unknown_names)
        if name in (*self.names.variables, *self.names.shocks):
            hint = f"Name a cell, as in impact[{self.names.variables[0]}, {self.names.shocks[0]}]."
        else:
            hint = suggestion(name, sorted(self.parameters) or ["cells"])
        raise ModelError(f"no cell has a parameter {shortened(name)}. {hint}")

    def _cell(self, matrix: str, indices: Sequence[int]) -> Expression:
        """What `matrix[indices]` stands for when the parser meets it: a quantity's symbol, or a cell of A or B.

        The indices are a row and a column, counted from 1, and then a horizon if the matrix is one of responses.
        """
        if matrix in ("lag", "alpha", "beta"):
            if not self.reads_reduced_form:
                raise ModelError(f"{matrix} belongs to the reduced form, and can stand only in `restrictions`.")
            return Expression.name(indexed_name(matrix, indices))
        row, column = indices[:2]
        has_horizon = len(indices) > 2
        horizon = indices[2] if has_horizon else 0
        self._check_indices(matrix, row, column, horizon)
        if matrix == "P" or (has_horizon and horizon == 0):  # these are other ways to write `impact`
            return Expression.name(Quantity("impact", row - 1, column - 1, horizon).name)
        if matrix in _QUANTITIES:
            return Expression.name(Quantity(matrix, row - 1, column - 1, horizon).name)
        return self._structural_cell(matrix, row - 1, column - 1)

    def _check_indices(self, matrix: str, row: int, column: int, horizon: int) -> None:
        """Refuse a row or a column, counted from 1, that is outside the matrix, and a horizon beyond the limit."""
        n = self.structure.n
        # The loadings Aα of a VECM have a column for each cointegrating relation, and `rank` counts those.
        width = (self.structure.rank or 0) if matrix == "loadings" else n
        if not (1 <= row <= n and 1 <= column <= width):
            cell = f"{matrix}[{row},{column}]"
            raise ModelError(f"{cell} is outside {matrix}, which is {n} × {width}. Cells count from 1, row first.")
        if horizon > limits.RESTRICTED_HORIZON:
            raise ModelError(f"the horizon is beyond the limit of {limits.RESTRICTED_HORIZON}. Use long_run instead.")

    def _structural_cell(self, matrix: str, row: int, column: int) -> Expression:
        """What a cell of A, K, B or C stands for in a line. The row and the column count from 0.

        It is what the model's pattern has there; or, with `keeps_cells`, the symbol A[i,j] or B[i,j]. A model with one
        matrix takes either letter for it: A for K, or B for C. An AB-model takes only A and B.
        """
        side = 1 if matrix in "BC" else 0  # 0 for the matrix of the residuals, and 1 for that of the shocks
        if self.keeps_cells:
            return Expression.name(cell_name("AB"[side], row, column))
        letters = self.structure.letters  # such as ("", "C"), where "" is a matrix that the model lacks
        if not letters[side] or (all(letters) and matrix not in letters):
            choices = [*filter(None, letters), *_QUANTITIES]
            raise ModelError(f"this model has no matrix {matrix}. {suggestion(matrix, choices)}")
        grid = self.structure.B if side else self.structure.A
        return grid[row][column]


def condition_vocabulary(structure: Parametrisation, names: Names) -> Vocabulary:
    """The reader for lines that are evaluated at an estimate, such as signs and hypotheses.

    It leaves each cell of A and B as a symbol, such as B[1,2], so that the estimated value can be put in later. A line
    may also name a parameter that a restriction has removed, which `structure.solved` lists.
    """
    return Vocabulary(structure, names, frozenset({*structure.parameters, *structure.solved}), keeps_cells=True)


def read_shocks(given: Any, names: Names) -> tuple[int, ...]:
    """The positions, sorted and counted from 0, of shocks that the user gave by name or by number from 1."""
    shocks = listed(given)
    if not shocks:
        raise ModelError("the list is empty. Name a shock, or leave the key out.")
    positions = set()
    for shock in shocks:
        if isinstance(shock, str):
            number = names.position("shock", shock.strip(), is_index=False)
        else:
            number = limits.whole_number(shock, "a shock that isn't named", 1, len(names.shocks))
        positions.add(number - 1)
    return tuple(sorted(positions))


def sides_of(equation: str) -> list[str]:
    """Split the text of an equation at each = or ==. A line that is no equation is refused."""
    if re.search("[<>≤≥]", equation):
        raise ModelError("an inequality is not a restriction. Put it in `signs`, or write an equation.")
    sides = re.split("==?", equation)
    if len(sides) < 2:
        raise ModelError("it has no = sign. Write an equation, as in B[1,2] = 0.")
    return sides


def names_of(
    structure: Parametrisation, variables: tuple[str, ...], shocks: tuple[str, ...], terms: tuple[str, ...]
) -> Names:
    """The names that a user may write as indices in this model, as in A[gdp, rate].

    The work is in naming the equations, the rows of A and B, which have no names of their own. On input, equation i may
    be called after variable i, or after a shock: one that stands in no other equation, or failing that shock i. On
    output it is called after variable i, unless it is normalised on another variable, or shares its variable with
    another equation, as supply and demand do. It is then called after its shock. `terms` are the deterministic terms
    that have rows in the cointegrating vectors β.
    """
    equation_of_shock = {}  # for the shocks that stand in only one equation
    for j, column in enumerate(zip(*structure.B)):
        rows = _nonzero_positions(column)
        if len(rows) == 1:
            equation_of_shock[j] = rows[0]
    rows_by_name = {name: equation_of_shock.get(j, j) for j, name in enumerate(shocks)}
    rows_by_name |= {name: i for i, name in enumerate(variables)}

    # An equation is normalised on the variables whose coefficients in it are fixed and not zero.
    normalised_on = [[k for k in _nonzero_positions(row) if not row[k].names] for row in structure.A]
    equations = list(variables)
    for j, i in equation_of_shock.items():
        suits_its_variable = not normalised_on[i] or (i in normalised_on[i] and normalised_on.count([i]) <= 1)
        if not suits_its_variable and rows_by_name[shocks[j]] == i:
            equations[i] = shocks[j]
    return Names(
        variables=variables,
        shocks=shocks,
        equations=tuple(equations),
        other_rows=rows_by_name,
        rank=structure.rank or 0,
        terms=terms,
    )


def _nonzero_positions(cells: Sequence[Expression]) -> list[int]:
    """The positions in a row or a column of A or B whose cells are not fixed at zero.

    They show which variables or shocks stand in an equation, which decides what that equation is called.
    """
    return [k for k, cell in enumerate(cells) if cell.numerator]
