"""The implicit form R·vec = d of a linear model, rebuilt from its patterns."""

from dataclasses import dataclass
from fractions import Fraction

from ...model import Expression, Structure
from ...model.expression import ONE, ZERO, Number

Cell = tuple[int, int, int]  # 0 for A or 1 for B, row, column


@dataclass(frozen=True)
class Restriction:
    """Σ weight·cell = value. The value holds only numbers and known constants."""

    weights: dict[Cell, Number]
    value: Expression

    def text(self, structure: Structure) -> str:
        left = Expression({(structure.cell_name(*cell),): weight for cell, weight in self.weights.items()})
        return f"{left} = {self.value}"


def implicit_form(structure: Structure) -> list[Restriction]:
    """One restriction for each cell that the cells before it, in vec order, determine."""
    free = set(structure.parameters)
    # Each entry says: parameter = rest + Σ weight·cell, where `rest` has only later parameters.
    pinned: dict[str, tuple[Expression, dict[Cell, Number]]] = {}
    restrictions = []
    for side, i, j, rest in structure.cells():
        weights: dict[Cell, Number] = {(side, i, j): 1}
        while name := min((name for name in rest.names if name in pinned), default=None):
            slope = rest.numerator[(name,)]
            for cell, weight in pinned[name][1].items():
                weights[cell] = weights.get(cell, 0) - slope * weight
            rest = rest.substitute({name: pinned[name][0]})
        weights = {cell: weight for cell, weight in weights.items() if weight}
        name = min(rest.names & free, default=None)
        if name is None:
            restrictions.append(Restriction(weights, rest))
        elif rest.numerator == {(name,): 1}:
            pinned[name] = (ZERO, weights)
        else:
            slope = rest.numerator[(name,)]
            others = Expression.name(name) - rest * (ONE / Expression.number(slope))
            pinned[name] = (others, {cell: weight / Fraction(slope) for cell, weight in weights.items()})
    return restrictions
