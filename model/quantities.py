"""What a restriction can bear on besides the cells of A and B. In an Expression each is a name, such as impact[1,2]."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from .expression import Expression

LONG_RUN_PATTERNS = ("long_run", "multipliers", "loadings")
# Each is a cell of M·P, of A·M or of P⁻¹, where the factor M comes from the reduced form.
SIDES = dict.fromkeys(("impact", "response", "cumulative", "long_run", "left"), "P")
SIDES |= dict.fromkeys(("multipliers", "loadings", "right"), "A") | {"inverse": "K"}


class Quantity(NamedTuple):
    """Rows and columns count from 0. The kinds `left` and `right` have a factor of svarid's own choosing."""

    kind: str
    row: int
    column: int
    horizon: int = 0

    @property
    def name(self) -> str:
        return f"{self.kind}[{self.row + 1},{self.column + 1}{f',{self.horizon}' if self.horizon else ''}]"

    @property
    def side(self) -> str:
        return SIDES[self.kind]

    @property
    def factor(self) -> str:
        """The key of M."""
        return f"{self.kind} {self.horizon}" if self.horizon else self.kind

    @property
    def uses_lags(self) -> bool:
        return self.kind not in ("impact", "inverse")


@lru_cache(2**14)
def quantity_of(name: str) -> Quantity | None:
    kind, bracket, indices = name.partition("[")
    if not bracket or kind not in SIDES:
        return None
    row, column, *horizon = map(int, indices[:-1].split(","))
    return Quantity(kind, row - 1, column - 1, *horizon)


def quantities_in(expressions: Iterable[Expression]) -> list[Quantity]:
    return sorted({own for expression in expressions for own in map(quantity_of, expression.names) if own})


def by_factor(quantities: Iterable[Quantity]) -> dict[str, Quantity]:
    """One quantity for each factor, under its key."""
    return {quantity.factor: quantity for quantity in quantities}


def kinds_in(expressions: Iterable[Expression]) -> set[str]:
    return {quantity.kind for quantity in quantities_in(expressions)}
