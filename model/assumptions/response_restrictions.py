"""Equalities on responses, on the long run and on P⁻¹, as a user states them.

These bear on quantities that are computed from A, B and the reduced form, such as the impact matrix P = A⁻¹B or the
long-run effects ΞP (Lütkepohl 2005, section 2.1). The user writes them as lines of `restrictions`, or as the
long-run patterns `long_run`, `multipliers` and `loadings`. Each becomes one of the structure's `constraints`, unless it
is a restriction on cells in disguise. They may share parameters with the cells, so `building/assembly.py` reads the two
kinds together, with the functions here.

The model is A u = B e. A C-model has A = I, and a K-model has B = I. Ξ is the long-run multiplier of the reduced form.
`stated` is the model as its user wrote it, and a grid is a pattern read into rows of exact cells.
"""

from collections.abc import Mapping
from typing import Any

from ..expression import Expression
from ..quantities import LONG_RUN_PATTERNS, quantities_in
from ..syntax.pattern import Grid, cell_name
from ..syntax.pattern_text import pattern_block, pattern_line
from .interface import Assumption, StatedModel
from .parametrisation import Parametrisation


class ResponseRestrictionsAssumption(Assumption):
    """The equalities that could not be solved into the cells of A and B."""

    kind = "response_restrictions"
    papers = ("Lütkepohl (2005)",)

    @classmethod
    def is_in(cls, structure: Parametrisation) -> bool:
        """Whether the model has any restriction on responses, the long run or P⁻¹ that is not one on cells."""
        return bool(structure.constraints)

    @classmethod
    def file_keys(cls, stated: StatedModel, structure: Parametrisation) -> dict[str, Any]:
        """The long-run patterns as keys of a model file, for writing the model back.

        The lines of `restrictions` are not returned: they also restrict cells, and the caller writes them all.
        """
        return {key: pattern_block(grid) for key, grid in long_run_patterns(stated.patterns.grids).items()}

    @classmethod
    def repr_arguments(cls, stated: StatedModel) -> dict[str, Any]:
        """The long-run patterns as arguments for a Model's `repr`, each on one line."""
        return {key: pattern_line(grid) for key, grid in long_run_patterns(stated.patterns.grids).items()}


def long_run_patterns(grids: Mapping[str, Grid]) -> dict[str, Grid]:
    """Pick out of all a model's patterns those under the keys `long_run`, `multipliers` and `loadings`."""
    return {key: grids[key] for key in LONG_RUN_PATTERNS if key in grids}


def long_run_equations(patterns: Mapping[str, Grid]) -> list[tuple[str, Expression]]:
    """The long-run patterns as restrictions to impose: `quantity − cell`, to be zero, for each cell that is not free.

    Each comes with the name of its cell, such as `long_run[1,2]`, as the place that an error message names.
    """
    equations = []
    for key, grid in patterns.items():
        for i, row in enumerate(grid):
            for j, cell in enumerate(row):
                name = cell_name(key, i, j)
                is_free = name in cell.names  # a * was read as a parameter named after its own cell
                if not is_free:
                    equations.append((name, Expression.name(name) - cell))
    return equations


def on_cells_if_possible(equation: Expression, structure: Parametrisation) -> Expression:
    """Rewrite a restriction on the impact matrix P or on P⁻¹ as one on cells of A and B, where that is equivalent.

    Restrictions on cells are simpler, since they are solved into the patterns. In a C-model P is B, and in a K-model
    P⁻¹ is A. In any model, a homogeneous linear restriction on one row of P⁻¹ is one on a row of A, if that row's
    equation has only that shock. Any other equation is returned as it is.
    """
    quantities = quantities_in([equation])
    kinds = {quantity.kind for quantity in quantities}
    if (kinds, structure.kind) in (({"impact"}, "C"), ({"inverse"}, "K")):
        grid = structure.B if structure.kind == "C" else structure.A
        return equation.substitute({quantity.name: grid[quantity.row][quantity.column] for quantity in quantities})

    # Where a shock is alone in an equation, its row of P⁻¹ is that row of A up to a scale. The scale doesn't matter to
    # a restriction that is linear and homogeneous in that one row.
    shocks = {quantity.row for quantity in quantities}
    # Homogeneous: each term is a multiple of one quantity, with no constant and no parameter.
    is_homogeneous = set(equation.numerator) == {(quantity.name,) for quantity in quantities}
    if kinds == {"inverse"} and len(shocks) == 1 and is_homogeneous:
        for A_row, B_row in zip(structure.A, structure.B):
            if {j for j, cell in enumerate(B_row) if cell} == shocks:
                return equation.substitute({quantity.name: A_row[quantity.column] for quantity in quantities})
    return equation
