"""The changes of sign that map a model onto itself."""

from dataclasses import dataclass

from .structure import Structure, long_run_cell


@dataclass(frozen=True)
class SignFlip:
    """Negating these parameters negates these equations and shocks, and leaves Σ as it is."""

    shocks: frozenset[int]
    equations: frozenset[int]
    parameters: frozenset[int]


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
            elif cell := long_run_cell(name):
                total ^= 1 << cell[2] if cell[0] == "long_run" else 1 << (n + cell[1])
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
