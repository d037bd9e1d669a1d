"""The changes of sign that map a model onto itself.

In A u = B e, negating an equation negates its row of A and of B, and negating a shock negates its column of B. Neither
changes Σ. Such a "flip" keeps to the model's restrictions if it can be had by negating some parameters. The data can't
tell two structures apart that differ by a flip, so an estimate needs a rule for its signs, and a count of equivalent
structures must count them as one.

Whether each shock, equation and parameter is negated is one unknown in the field of two elements, GF(2). Keeping to the
model is a linear system in those unknowns, and the flips are its null space. A row of that system, and a solution, is
an int with one bit for each unknown: the n shocks come first, then the n equations, then the parameters.

A "constraint" is a restriction on responses, on P⁻¹ or on A·M, as an expression that must be zero. P = A⁻¹B is the
impact matrix, and M is a long-run matrix of the reduced form.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from .expression import Expression, Monomial
from .quantities import quantity_of
from .structure import Structure
from .syntax.pattern import substituted


@dataclass(frozen=True)
class SignFlip:
    """Negating these parameters negates these equations and shocks, and leaves Σ as it is. All count from 0."""

    shocks: frozenset[int]
    equations: frozenset[int]
    parameters: frozenset[int]


class CellCoordinates(NamedTuple):
    """A linear model, rewritten so that its parameters are some of its own cells."""

    structure: Structure
    positions: list[int]
    """For each new parameter, the position of its cell among the cells that are not fixed, in the order of vec[A B]."""


def with_cells_as_parameters(structure: Structure) -> CellCoordinates | None:
    """Rewrite a linear model so that each parameter is one of its cells, before its flips are sought.

    The search for flips only negates parameters. That would miss the flip of a cell such as 1 − a, which is negated by
    putting 2 − a for a. Once that cell is itself a parameter, its flip is found.

    Returns the rewritten model, with the position of each new parameter among the cells that are not fixed. It returns
    None if there is no need, because each cell has only one term. It also returns None if there is no way, because the
    model is not linear or its cells don't determine its parameters.
    """
    moving_cells = [cell for *_, cell in structure.cells() if cell.names]  # those that are not fixed numbers
    if not structure.is_linear or all(len(cell.numerator) == 1 for cell in moving_cells):
        return None
    old_parameters = set(structure.parameters)
    old_in_new: dict[str, Expression] = {}
    positions: dict[str, int] = {}
    for position, cell in enumerate(moving_cells):
        cell = cell.substitute(old_in_new)
        remaining = cell.names & old_parameters
        if not remaining:  # the earlier cells determine this one
            continue
        # Make this cell a new parameter, and solve cell = new for one of the old parameters in it.
        old = min(remaining)
        new = f"cell {position}"
        positions[new] = position
        # The cell is linear in `old`, so `old` cancels on the right-hand side.
        solution = {old: Expression.name(old) + (Expression.name(new) - cell) / cell.derivative(old)}
        old_in_new = {name: value.substitute(solution) for name, value in old_in_new.items()} | solution
    if len(positions) < len(old_parameters):
        return None
    rewritten = replace(
        structure,
        A=substituted(structure.A, old_in_new),
        B=substituted(structure.B, old_in_new),
        parameters=tuple(positions),
        constraints=tuple(constraint.substitute(old_in_new) for constraint in structure.constraints),
    )
    return CellCoordinates(rewritten, list(positions.values()))


def sign_flips(structure: Structure) -> list[SignFlip]:
    """A basis of the flips that map the model onto itself: every such flip is a combination of these."""
    n = structure.n
    flips = []
    for negated in _null_space(_flip_conditions(structure), unknown_count=2 * n + len(structure.parameters)):
        flip = SignFlip(
            shocks=frozenset(k for k in negated if k < n),
            equations=frozenset(k - n for k in negated if n <= k < 2 * n),
            parameters=frozenset(k - 2 * n for k in negated if k >= 2 * n),
        )
        flips.append(flip)
    return flips


def _flip_conditions(structure: Structure) -> Iterator[int]:
    """Yield the rows of the linear system over GF(2) that a flip must meet to keep to the model.

    Each row says that an even number of the unknowns whose bits are set must be negated. A cell of A must change sign
    with its equation, and one of B with its equation and its shock. A cell is a ratio of polynomials in the parameters.
    So all the terms of its denominator must change sign together, and each term of its numerator must change with those
    and with the cell. A constraint stays zero if all its terms change sign together.
    """
    n = structure.n
    parameter_bits = {name: 1 << (2 * n + k) for k, name in enumerate(structure.parameters)}
    for grid, has_shocks in ((structure.A, False), (structure.B, True)):
        for i, row in enumerate(grid):
            for j, cell in enumerate(row):
                if not cell.numerator:  # a zero stays zero under any flip
                    continue
                cell_bits = 1 << (n + i)
                if has_shocks:
                    cell_bits |= 1 << j
                divisor_bits, *other_divisor_bits = [_term_bits(term, parameter_bits, n) for term in cell.denominator]
                for term in cell.numerator:
                    yield _term_bits(term, parameter_bits, n) ^ divisor_bits ^ cell_bits
                for bits in other_divisor_bits:
                    yield bits ^ divisor_bits
    for constraint in structure.constraints:
        term_bits = [_term_bits(term, parameter_bits, n) for term in constraint.numerator]
        for bits in term_bits[1:]:
            yield bits ^ term_bits[0]


def _term_bits(term: Monomial, parameter_bits: Mapping[str, int], n: int) -> int:
    """The unknowns on which the sign of a product of names depends, as bits. A name that stands twice cancels.

    A parameter has its own bit. A response or a cell of P⁻¹ changes sign with its shock, and a cell of A·M with its
    equation. A known constant never does.
    """
    bits = 0
    for name in term:
        if name in parameter_bits:
            bits ^= parameter_bits[name]
            continue
        quantity = quantity_of(name)
        if quantity is not None:
            # A response has its shock as its column, P⁻¹ ("K") has it as its row, and a row of A·M is an equation.
            unknown = {"P": quantity.column, "K": quantity.row, "A": n + quantity.row}[quantity.side]
            bits ^= 1 << unknown
    return bits


def _null_space(rows: Iterable[int], unknown_count: int) -> Iterator[list[int]]:
    """Yield a basis of the null space of a matrix over GF(2), each vector as the list of its unknowns that are 1.

    Each row is an int with one bit for each unknown. Gaussian elimination leaves rows whose highest bits, the pivots,
    differ. Each unknown that is no pivot gives one vector: set it to 1, and then set each pivot, from the lowest up, so
    that its row holds.
    """
    row_of_pivot: dict[int, int] = {}
    for row in rows:
        while row:
            pivot = row.bit_length() - 1
            if pivot not in row_of_pivot:
                row_of_pivot[pivot] = row
                break
            row ^= row_of_pivot[pivot]
    echelon = sorted(row_of_pivot.items())
    for unknown in range(unknown_count):
        if unknown in row_of_pivot:
            continue
        ones = [unknown]
        vector = 1 << unknown
        for pivot, row in echelon:
            if (row & vector).bit_count() % 2:
                vector |= 1 << pivot
                ones.append(pivot)
        yield ones
