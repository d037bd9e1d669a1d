"""From the user's grids, known constants and restrictions to one Structure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..errors import ModelError, shortened, suggestion
from ..expression import Expression
from ..quantities import LONG_RUN_PATTERNS, quantities_in
from ..settings import VarSettings, read_names
from ..structure import Structure
from ..syntax.indices import Names
from ..syntax.pattern import Grid, cell_name, identity, read_number
from .cointegration import at_lags, stated_rank
from .reduced_form import is_about_reduced_form, read_reduced
from .statement import LETTERS, MATRICES, Statement
from .vocabulary import Vocabulary, at_place, names_of


def read_known(known: Any) -> dict[str, Expression | None]:
    """Names that are fixed, each with its value or None."""
    if not hasattr(type(known), "items"):
        known = dict.fromkeys(() if known is None else read_names(known, "known"))
    return {str(k).replace(" ", ""): None if v is None else read_number(v, f"known {k}") for k, v in known.items()}


def assemble(
    stated: Statement, known: Mapping[str, Expression | None], restrictions: Sequence[str], settings: VarSettings
) -> tuple[Structure, Names]:
    """Solve the restrictions into the patterns."""
    grids, rank = stated.grids, stated_rank(stated.grids, settings)
    letters = LETTERS["".join(key for key in MATRICES if key in grids)]
    A, B = (grids[letter] if letter else identity(len(stated.variables)) for letter in letters)
    short = _names_in([A, B])
    long = [key for key in LONG_RUN_PATTERNS if key in grids]
    spare = [name for name in _names_in([grids[key] for key in long]) if name not in short and "[" not in name]
    values = {name: value for name, value in known.items() if value is not None}
    constants = tuple(name for name in known if name not in values)
    structure = Structure(letters, A, B, tuple(name for name in short if name not in constants), constants, rank=rank)
    names = names_of(structure, stated.variables, stated.shocks, settings.restricted_terms)

    equations = [(f"known {name}", Expression.name(name) - value) for name, value in values.items()] + stated.implicit
    for key in long:
        for i, row in enumerate(grids[key]):
            for j, cell in enumerate(row):
                if (name := cell_name(key, i, j)) not in cell.names:
                    equations.append((name, Expression.name(name) - cell))
    vocabulary, used = Vocabulary(structure, names, frozenset({*short, *spare, *known})), {*short, *spare}
    on_reduced_form = []
    for number, line in enumerate(restrictions, 1):
        place = f"restrictions, line {number} ({shortened(line)})"
        if is_about_reduced_form(line, settings):
            on_reduced_form.append((place, line))
            continue
        with at_place(place):
            for equation in vocabulary.equations(line):
                used |= equation.names
                equations.append((place, _in_cells(equation, structure)))
    for name in known:
        if name not in used:
            hint = suggestion(name, sorted({*short, *spare}) or ["cells"])
            if name in stated.variables:
                hint = "That is a variable, and one name can't be both. Give the parameter another."
            raise ModelError(f"known: no cell has a parameter {name!r}. {hint}")
    if reduced := read_reduced(structure, settings, names, on_reduced_form):
        structure = replace(structure, reduced=reduced)
    if equations:
        structure = structure.impose(equations, {*spare, *values} - set(constants))
    return at_lags(structure, settings.lags), names


def _names_in(grids: Sequence[Grid]) -> dict[str, None]:
    cells = (row[j] for grid in grids for j in range(len(grid[0])) for row in grid)
    return dict.fromkeys(name for cell in cells if cell.names for name in sorted(cell.names))


def _in_cells(equation: Expression, structure: Structure) -> Expression:
    """A restriction on P or P⁻¹ alone as one on cells, where it is one: those are solved into the patterns."""
    quantities = quantities_in([equation])
    kinds, shocks = {own.kind for own in quantities}, {own.row for own in quantities}
    if (kinds, structure.kind) in (({"impact"}, "C"), ({"inverse"}, "K")):
        grid = structure.B if structure.kind == "C" else structure.A
        return equation.substitute({own.name: grid[own.row][own.column] for own in quantities})
    # Where a shock is alone in an equation, its row of P⁻¹ is that row of A, up to a scale.
    if kinds == {"inverse"} and len(shocks) == 1 and {*equation.numerator} == {(own.name,) for own in quantities}:
        for left, right in zip(structure.A, structure.B):
            if {j for j, cell in enumerate(right) if cell} == shocks:
                return equation.substitute({own.name: left[own.column] for own in quantities})
    return equation
