"""The changes of sign that map a model onto itself."""

from dataclasses import dataclass, replace

from .expression import Expression
from .quantities import quantity_of
from .structure import Structure


@dataclass(frozen=True)
class SignFlip:
    """Negating these parameters negates these equations and shocks, and leaves Σ as it is."""

    shocks: frozenset[int]
    equations: frozenset[int]
    parameters: frozenset[int]


def with_cells_as_parameters(structure: Structure) -> tuple[Structure, list[int]] | None:
    """A linear model with cells as its parameters, and their places among the moving cells; None if it has them.

    A flip negates cells. Only in these coordinates is that sure to negate parameters: 1 − a flips by a → 2 − a.
    """
    free, moving = set(structure.parameters), [cell for *_, cell in structure.cells() if cell.names]
    if not structure.is_linear or all(len(cell.numerator) == 1 for cell in moving):
        return None
    solved, places = dict[str, Expression](), {}
    for k, cell in enumerate(moving):
        if name := min((rest := cell.substitute(solved)).names & free, default=None):
            places[f"cell {k}"] = k
            value = Expression.name(name) + (Expression.name(f"cell {k}") - rest) / rest.derivative(name)
            solved = {other: own.substitute({name: value}) for other, own in solved.items()} | {name: value}
    if len(places) < len(free):
        return None
    A, B = (tuple(tuple(cell.substitute(solved) for cell in row) for row in g) for g in (structure.A, structure.B))
    constraints = tuple(constraint.substitute(solved) for constraint in structure.constraints)
    return replace(structure, A=A, B=B, parameters=tuple(places), constraints=constraints), list(places.values())


in_cells = with_cells_as_parameters  # TRANSITIONAL in_cells: use model.sign_flips.with_cells_as_parameters


def sign_flips(structure: Structure) -> list[SignFlip]:
    """Generators of all such flips.

    Every term of a cell must change sign with its equation (and, in B, its shock). That is a linear
    system over the field of two elements; a row of it is an int with one bit for each unknown.
    """
    n = structure.n
    bits = {name: 1 << (2 * n + k) for k, name in enumerate(structure.parameters)}

    def parity(term: tuple[str, ...]) -> int:
        total = 0
        for name in term:
            if name in bits:
                total ^= bits[name]
            elif own := quantity_of(name):
                total ^= 1 << {"P": own.column, "K": own.row, "A": n + own.row}[own.side]
        return total

    conditions = []
    for side, grid in enumerate((structure.A, structure.B)):
        for i, row in enumerate(grid):
            for j, cell in enumerate(row):
                if cell.numerator:
                    first, *others = map(parity, cell.denominator)
                    wanted = 1 << (n + i) ^ (side << j) ^ first
                    conditions += [parity(term) ^ wanted for term in cell.numerator]
                    conditions += [other ^ first for other in others]
    for constraint in structure.constraints:
        first, *others = map(parity, constraint.numerator)
        conditions += [other ^ first for other in others]

    pivots: dict[int, int] = {}
    for condition in conditions:
        while condition and (top := condition.bit_length() - 1) in pivots:
            condition ^= pivots[top]
        if condition:
            pivots[top] = condition
    ordered = sorted(pivots.items())
    flips = []
    for unknown in range(2 * n + len(bits)):
        if unknown not in pivots:
            chosen, solution = [unknown], 1 << unknown
            for top, condition in ordered:
                if (condition & solution).bit_count() % 2:
                    solution |= 1 << top
                    chosen.append(top)
            shocks = frozenset(k for k in chosen if k < n)
            equations = frozenset(k - n for k in chosen if n <= k < 2 * n)
            flips.append(SignFlip(shocks, equations, frozenset(k - 2 * n for k in chosen if k >= 2 * n)))
    return flips
