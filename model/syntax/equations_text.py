"""Writing A and B of A u = B e as equations, such as `prices = a*gdp + e_demand`.

The lines read back, by `equations.py`, as the same model. A variable's name stands for its residual, and e_NAME for a
shock. A "term" here is text that starts with its sign, such as " - a*gdp", or is empty for a zero coefficient.
A cell is false if it is zero, and its `names` are its parameters, so a fixed cell has none.
"""

import re
from collections import Counter
from collections.abc import Sequence

from ..expression import ONE, ZERO, Expression
from .parser import NAME
from .pattern import Grid, cell_name

_WIDEST_ALIGNED_SIDE = 24  # with a longer left side, aligned = signs would leave wide gaps in the other lines


def write_equations(A: Grid, B: Grid, variables: Sequence[str], shocks: Sequence[str]) -> list[str]:
    """One line of text for each row of A u = B e. A residual with a fixed coefficient stands alone on the left."""
    uses = Counter(name for grid in (A, B) for row in grid for cell in row for name in cell.names)
    variable_words = [_quoted_if_needed(name) for name in variables]
    left_sides = []
    right_sides = []
    for i, A_row in enumerate(A):
        on_left = _residuals_on_left(A_row, i)
        left_terms = [_term(A_row[j], variable_words[j]) for j in on_left]
        moved_terms = [_term(-cell, variable_words[j]) for j, cell in enumerate(A_row) if j not in on_left]
        left_sides.append(_sum(left_terms))
        right_sides.append(_sum(moved_terms + _shock_terms(B[i], i, shocks, uses)))
    width = max(map(len, left_sides))
    if width > _WIDEST_ALIGNED_SIDE:
        width = 0
    return [f"{left.ljust(width)} = {right}" for left, right in zip(left_sides, right_sides)]


def _residuals_on_left(A_row: Sequence[Expression], i: int) -> Sequence[int]:
    """The positions of the variables to write on the left side of equation i, whose row of A is `A_row`.

    The equation is written for one variable whose coefficient is fixed and not zero: variable i if possible, or else
    the first. If there is no such variable, all stay on the left.
    """
    for j in (i, *range(len(A_row))):
        if A_row[j] and not A_row[j].names:
            return [j]
    return range(len(A_row))


def _shock_terms(B_row: Sequence[Expression], i: int, shocks: Sequence[str], uses: Counter[str]) -> list[str]:
    """The terms for the shocks in equation i. `uses` counts the cells of A and B in which each parameter stands.

    An e_NAME with no coefficient reads back as a shock with a free cell of B. So a shock is written in that way only if
    it is alone in the equation, and its cell is a free parameter that no other cell shares. Every other shock keeps its
    coefficient, even a 1.
    """
    has_one_shock = sum(map(bool, B_row)) == 1
    terms = []
    for j, (cell, name) in enumerate(zip(B_row, shocks)):
        word = "e_" + (name if re.fullmatch(r"\w+", name) else _quoted_if_needed(name))
        is_free_scale = has_one_shock and str(cell) in (cell_name("B", i, j), cell_name("C", i, j))
        if is_free_scale and uses[str(cell)] == 1:
            terms.append(f" + {word}")
        else:
            terms.append(_term(cell, word, shows_one=True))
    return terms


def _quoted_if_needed(name: str) -> str:
    """A name as it must stand in an equation: as it is if it is a plain word, and otherwise in quotes."""
    if re.fullmatch(NAME, name):
        return name
    return f"'{name}'" if '"' in name else f'"{name}"'


def _term(coefficient: Expression, word: str, shows_one: bool = False) -> str:
    """The term coefficient × word, such as " - a*gdp". A coefficient of ±1 is left out, unless `shows_one`."""
    if coefficient == ZERO:
        return ""
    if len(coefficient.numerator) > 1:  # a sum, such as 1 - a, needs brackets
        return f" + ({coefficient})*{word}"
    sign = "+"
    if str(coefficient).startswith("-"):
        sign = "-"
        coefficient = -coefficient
    if coefficient == ONE and not shows_one:
        return f" {sign} {word}"
    return f" {sign} {coefficient}*{word}"


def _sum(terms: Sequence[str]) -> str:
    """Join terms into one side of an equation, without a leading +. A side with no terms is 0."""
    text = "".join(terms)
    if text.startswith(" - "):
        return "-" + text.removeprefix(" - ")
    return text.removeprefix(" + ") or "0"
