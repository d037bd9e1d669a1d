"""What the picture of a model's pattern is made of, before anything is drawn.

The picture has a *panel* for each restricted matrix: a grid of cells, each with a state, which gives its colour, and a
short text. A *mark* is a zero or a sign that an assumption puts on one cell. This file needs no matplotlib, so the
code that words each assumption can use it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..model import Expression

Place = tuple[int, int]
"""A row and a column, counted from 0."""

# The states of a cell, in the words of the legend.
FIXED = "fixed"
IDENTIFIED = "free, identified"
NOT_IDENTIFIED = "free, not identified"
SIGNED = "signed"
UNRESTRICTED = "unrestricted"

FREE_MARK = "∗"


class Cell(NamedTuple):
    """One square of a panel."""

    state: str
    text: str


class Panel(NamedTuple):
    """The picture of one matrix, with the names of its rows and columns."""

    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    cells: dict[Place, Cell]


class Mark(NamedTuple):
    """A zero or a sign on one parameter or quantity."""

    name: str
    """As it stands in an expression, such as `a` or `long_run[1,2]`."""
    symbol: str
    """`0`, `+` or `−`."""


def sign_mark(expression: Expression) -> Mark | None:
    """The + or − that the restriction `expression` ≥ 0 puts on one cell of the picture, or None if it marks no cell.

    It marks a cell only if the expression is c·x for one name x, and the mark then has the sign of c.
    """
    if len(expression.names) != 1 or not expression.is_linear:
        return None
    (name,) = expression.names
    constant_term = expression.evaluate({name: 0.0}, float)
    if constant_term:
        return None
    coefficient = expression.evaluate({name: 1.0}, float)
    return Mark(name, "+" if coefficient > 0 else "−")
