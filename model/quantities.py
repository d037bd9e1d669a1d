"""Quantities: what a restriction can bear on besides the cells of A and B.

In the model A u = B e the impact matrix is P = A⁻¹B. Every quantity is one cell of a product with one of three
"sides", in which the "factor" M is a matrix that comes from the reduced form:

    side   product   kinds
    P      M·P       impact (M = I), response and cumulative at a horizon, long_run (M = Ξ), left
    A      A·M       multipliers (M = A(1)), loadings (M = α), right
    K      P⁻¹       inverse

Here Ξ is the long-run multiplier of the reduced form, A(1) is its lag polynomial at 1, and α holds a VECM's loadings.
Users never write `left` and `right`: the check of identification chooses their factors itself. In an Expression a
quantity is a name, such as `impact[1,2]` or `response[1,2,4]`.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from .expression import Expression

LONG_RUN_PATTERNS = ("long_run", "multipliers", "loadings")  # the kinds that a model may also give as whole patterns
_SIDES = {
    "impact": "P",
    "response": "P",
    "cumulative": "P",
    "long_run": "P",
    "left": "P",
    "multipliers": "A",
    "loadings": "A",
    "right": "A",
    "inverse": "K",
}
_NAMES_REMEMBERED = 2**14  # more than the cells of a matrix with the most variables allowed


class Quantity(NamedTuple):
    """One cell of a matrix such as the impacts or the long-run effects. Rows and columns count from 0."""

    kind: str
    row: int
    column: int
    horizon: int = 0
    """The horizon of a response or of a cumulative response; 0 for every other kind."""

    @property
    def name(self) -> str:
        """The quantity's name in an Expression, with its row and its column counted from 1.

        For example, row 0 and column 1 of the responses at horizon 4 are `response[1,2,4]`.
        """
        if self.horizon:
            return f"{self.kind}[{self.row + 1},{self.column + 1},{self.horizon}]"
        return f"{self.kind}[{self.row + 1},{self.column + 1}]"

    @property
    def side(self) -> str:
        """Which product it is a cell of: "P" for M·P, "A" for A·M, or "K" for P⁻¹.

        That says whose cell it is: a column of M·P and a row of P⁻¹ belong to a shock, a row of A·M to an equation.
        """
        return _SIDES[self.kind]

    @property
    def factor(self) -> str:
        """A key for its factor M, such as "response 4". Quantities with the same key are cells of the same product."""
        return f"{self.kind} {self.horizon}" if self.horizon else self.kind

    @property
    def uses_lags(self) -> bool:
        """Whether its value depends on the coefficients of the reduced form, and not on A and B alone.

        If so, a restriction on it can't be evaluated from a covariance matrix alone.
        """
        return self.kind not in ("impact", "inverse")


@lru_cache(_NAMES_REMEMBERED)
def quantity_of(name: str) -> Quantity | None:
    """The quantity that a name in an Expression stands for, or None if the name is a parameter or a cell of A or B."""
    kind, bracket, indices = name.partition("[")
    if not bracket or kind not in _SIDES:
        return None
    row, column, *horizon = map(int, indices[:-1].split(","))
    return Quantity(kind, row - 1, column - 1, *horizon)


def quantities_in(expressions: Iterable[Expression]) -> list[Quantity]:
    """All the quantities that stand in these expressions, each once, sorted.

    For a model's constraints, these are the values that must be computed in order to evaluate them.
    """
    quantities = {quantity_of(name) for expression in expressions for name in expression.names}
    return sorted(quantity for quantity in quantities if quantity is not None)


def by_factor(quantities: Iterable[Quantity]) -> dict[str, Quantity]:
    """One of these quantities for each distinct factor M, under that factor's key, so that each M is computed once."""
    return {quantity.factor: quantity for quantity in quantities}


def kinds_in(expressions: Iterable[Expression]) -> set[str]:
    """The kinds of quantity, such as "long_run", that stand in these expressions.

    The check of identification chooses its method by which kinds a model restricts.
    """
    return {quantity.kind for quantity in quantities_in(expressions)}
