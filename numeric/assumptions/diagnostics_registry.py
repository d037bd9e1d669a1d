"""The kinds of assumption that the tests of a reduced form must allow for: those with a volatility of their own."""

from ..reduced.series import Series
from .diagnostics_interface import Allowance
from .regimes.diagnostics import RegimeAllowance

ROOMS: dict[str, type[Allowance]] = {"regimes": RegimeAllowance}


def allowance_for(series: Series) -> Allowance:
    """Return the steps by which tests allow for any volatility regimes of these series.

    With a constant covariance, whose `kind` is None, they are the textbook steps. `ROOMS` has a class for each other
    kind.
    """
    kind = series.volatility.kind
    return Allowance() if kind is None else ROOMS[kind]()
