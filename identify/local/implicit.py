"""The implicit form R·vec = d of a linear model's restrictions, rebuilt from its patterns.

A model is held in explicit form, vec = S·θ + s, where vec stacks the columns of K, of C, or of A and B. The papers'
rank conditions are stated with the equivalent implicit form (Bacchiocchi and Lucchetti 2016, equations 4 and 5, and
20 and 21 for the AB-model). It is found by eliminating θ from the cells, one cell at a time.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ...model import Expression, Structure
from ...model.expression import ONE, ZERO, Number
from .point import Cell


@dataclass(frozen=True)
class Restriction:
    """One row of R·vec = d: the sum of weight × cell equals a value."""

    weights: dict[Cell, Number]
    """The non-zero entries of the row of R. The first is for the cell that the row determines."""
    value: Expression
    """The entry of d. It holds only numbers and known constants."""

    @property
    def determined_cell(self) -> Cell:
        """The cell that this row fixes, or ties to cells that come before it in vec order.

        It is the first key of `weights`, which holds the row of R by cell. To give up the restriction, a repair frees
        this cell.
        """
        return next(iter(self.weights))

    def text(self, structure: Structure) -> str:
        """The restriction as a line of a model file, such as `C[1,2] = 0`."""
        left = Expression({(structure.cell_name(*cell),): weight for cell, weight in self.weights.items()})
        return f"{left} = {self.value}"


class _Eliminated(NamedTuple):
    """A parameter written as `rest` plus the sum of weight × cell. `rest` has only parameters not eliminated before."""

    rest: Expression
    weights: dict[Cell, Number]


def implicit_form(structure: Structure) -> list[Restriction]:
    """The rows of R·vec = d: one for each cell that the cells before it, in vec order, determine.

    This is Gaussian elimination of θ. Each cell gives an equation, cell = formula. First, each parameter that was
    solved for earlier is replaced by its solution in terms of cells. Then, if a free parameter is left, the equation is
    solved for it. If none is left, the equation is a restriction.

    For example, C[1,1] = a gives a = C[1,1]. A later C[2,1] = 2a + 1 then becomes the row C[2,1] − 2·C[1,1] = 1.
    """
    free = set(structure.parameters)
    eliminated: dict[str, _Eliminated] = {}
    restrictions = []
    for side, i, j, formula in structure.cells():
        # Throughout, the sum of weight × cell equals the formula.
        weights: dict[Cell, Number] = {(side, i, j): 1}
        # Put in name = rest + Σ weight·cell: `rest` stays in the formula, and the cells move to the left side.
        while name := min((name for name in formula.names if name in eliminated), default=None):
            coefficient = formula.numerator[(name,)]
            for cell, weight in eliminated[name].weights.items():
                weights[cell] = weights.get(cell, 0) - coefficient * weight
            formula = formula.substitute({name: eliminated[name].rest})
        weights = {cell: weight for cell, weight in weights.items() if weight}

        name = min(formula.names & free, default=None)
        # No free parameter is left, so the earlier cells determine this one.
        if name is None:
            restrictions.append(Restriction(weights, formula))
        elif formula.numerator == {(name,): 1}:  # the usual case, which needs no arithmetic
            eliminated[name] = _Eliminated(ZERO, weights)
        else:
            coefficient = formula.numerator[(name,)]
            # Σ weight·cell = coefficient·name + others, so name = −others/coefficient + Σ (weight/coefficient)·cell.
            rest = Expression.name(name) - formula * (ONE / Expression.number(coefficient))
            weights = {cell: weight / Fraction(coefficient) for cell, weight in weights.items()}
            eliminated[name] = _Eliminated(rest, weights)
    return restrictions
