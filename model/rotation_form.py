"""A model's zeros and signs as linear forms in the columns of P and the rows of P⁻¹, whichever way it was written.

With P = L·Q for a root L of Σ, each is then linear in Q.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

from .assumptions.signs import Sign
from .expression import Expression
from .quantities import Quantity, quantities_in, quantity_of
from .structure import Structure
from .syntax.pattern import cell_place


@dataclass(frozen=True)
class RotationForm:
    """Its `multipliers` and `loadings` have P⁻¹ in the place of A."""

    zeros: tuple[Expression, ...]
    """Each is homogeneous, and on one shock."""
    signs: tuple[Sign, ...]
    """The `line` of each is that one member of its range."""


class _NotLinear(Exception):
    pass


def shock_of(quantity: Quantity) -> int:
    return quantity.column if quantity.side == "P" else quantity.row


def shocks_in(expression: Expression) -> frozenset[int]:
    return frozenset(map(shock_of, quantities_in([expression])))


def member_line(sign: Sign, letters: tuple[str, str]) -> str:
    """One sign as a line of a model file, with the `letters` that the model has for A and B."""
    is_negative = all(weight < 0 for term, weight in sign.expression.numerator.items() if term)
    side, mark = (-sign.expression, "<") if is_negative else (sign.expression, ">")
    constant = Expression.number(side.constant)
    line = f"{side - constant} {mark}{'' if sign.is_strict else '='} {-constant}"
    for usual, letter in zip("AB", letters):
        line = line.replace(f"{usual}[", f"{letter or usual}[")
    return line


@lru_cache(16)
def rotation_form(structure: Structure) -> RotationForm | None:
    """None where it has none."""
    if not structure.is_linear or structure.constants or structure.regimes:
        return None
    try:
        return _Translation(structure).form()
    except _NotLinear:
        return None


class _Translation:
    def __init__(self, structure: Structure) -> None:
        self.structure, n = structure, structure.n
        self.cells = {
            f"{letter}[{i + 1},{j + 1}]": grid[i][j]
            for letter, grid in zip("AB", (structure.A, structure.B))
            for i in range(n)
            for j in range(n)
        }
        self.homes: dict[str, Expression] = {}
        self.free_cells: set[str] = set()
        for name, cell in self.cells.items():
            if len(cell.names) != 1 or (parameter := min(cell.names)) in self.homes:
                continue
            # The first cell that holds a parameter alone is its home: it gives the parameter, and restricts nothing.
            self.free_cells.add(name)
            self.homes[parameter] = Expression.name(name)
            if cell.numerator != {(parameter,): 1}:
                shifted = Expression.name(name) - Expression.number(cell.constant)
                self.homes[parameter] = shifted / cell.derivative(parameter)
        zero, one = Expression.number(0), Expression.number(1)
        self.has_unit_A = all(structure.A[i][j] == (one if i == j else zero) for i in range(n) for j in range(n))
        supports = [[j for j, cell in enumerate(row) if cell] for row in structure.B]
        is_diagonal = sorted(supports) == [[j] for j in range(n)]
        if len(self.homes) < len(structure.parameters) or not (self.has_unit_A or is_diagonal):
            raise _NotLinear
        self.owners = [] if self.has_unit_A else [own[0] for own in supports]

    def form(self) -> RotationForm:
        equations = []
        for name, cell in self.cells.items():
            if name in self.free_cells or (self.has_unit_A and name[0] == "A"):
                continue
            if self.has_unit_A or name[0] == "A":
                equations.append(Expression.name(name) - cell.substitute(self.homes))
            elif cell.names:  # of a diagonal B, only ties between the scales restrict anything
                tie = Expression.name(name) - cell.substitute(self.homes)
                equations += [tie] if len(tie.names) > 1 else []
        zeros = [self.linear(self.in_cells(equation))[0] for equation in (*equations, *self.structure.constraints)]
        if any(zero.constant or len(shocks_in(zero)) > 1 for zero in zeros):
            raise _NotLinear
        return RotationForm(tuple(filter(None, zeros)), tuple(self.signs()))

    def signs(self) -> list[Sign]:
        """One on a normalised equation's coefficients needs the sign of its scale: positive, unless stated."""
        read = [(sign, self.in_cells(sign.expression)) for sign in self.structure.signs]
        scales = {min(own.names): own for _, own in read if len(own.numerator) == 1 and own.names}
        found, implied = [], {}
        for sign, expression in read:
            linear, equation = self.linear(expression)
            if equation is not None and not min(expression.names).startswith("B["):
                name = f"B[{equation + 1},{self.owners[equation] + 1}]"
                scale = scales.get(name, Expression.name(name))
                linear = linear if scale.numerator[(name,)] > 0 else -linear
                implied[name] = Sign(f"{name} > 0", self.linear(scale)[0], True, frozenset({self.owners[equation]}))
            found.append(replace(sign, line=sign.line and member_line(sign, self.structure.letters), expression=linear))
        return found + [replace(sign, line="") for name, sign in implied.items() if name not in scales]

    def in_cells(self, expression: Expression) -> Expression:
        """The expression with cells of A and B in place of parameters. The names of cells stand for themselves."""
        for values in (self.structure.solved, self.homes):
            parameters = [name for name in expression.names if name in values and name not in self.cells]
            if parameters:
                expression = expression.substitute({name: values[name] for name in parameters})
        if not expression.is_linear:
            raise _NotLinear
        return expression

    def linear(self, expression: Expression) -> tuple[Expression, int | None]:
        """In quantities; and the normalised equation, if it had to be divided by that one's scale."""
        values: dict[str, Expression] = {}
        normalised: dict[str, int] = {}
        for name in expression.names:
            if (quantity := quantity_of(name)) and quantity.side != "A":
                continue
            i, j = (quantity.row, quantity.column) if quantity else cell_place(name)
            if self.has_unit_A:
                if quantity:
                    raise _NotLinear
                values[name] = self.cells[name] if name[0] == "A" else Expression.name(Quantity("impact", i, j).name)
                continue
            scale = self.structure.B[i][self.owners[i]]
            if name[0] == "B":
                values[name] = self.unit(i) if self.cells[name].names else self.cells[name]
            else:
                own = Expression.name(Quantity(quantity.kind if quantity else "inverse", self.owners[i], j).name)
                values[name] = own if scale.names else scale * own
            if scale.names and values[name].names:
                normalised[name] = i
        if not normalised:
            return expression.substitute(values), None
        (equation, *others), is_scale = set(normalised.values()), any(name[0] == "B" for name in normalised)
        if others or len(normalised) < len(expression.names) or (is_scale and len(expression.numerator) > 1):
            raise _NotLinear
        constant = Expression.number(expression.constant)
        return (expression - constant).substitute(values) + constant * self.unit(equation), equation

    def unit(self, equation: int) -> Expression:
        """One over its scale, from a cell that is fixed."""
        for j, cell in enumerate(self.structure.A[equation]):
            if cell and not cell.names:
                return Expression.name(Quantity("inverse", self.owners[equation], j).name) / cell
        raise _NotLinear
