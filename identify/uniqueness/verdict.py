"""The global verdict, and the budgets that it is sought within."""

from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # they load numpy, which a plain check doesn't need
    from .solver import Solver
    from .witness import Witness

UNIQUE, MULTIPLE, UNDECIDED = "unique", "multiple", "undecided"


@dataclass(frozen=True)
class Budget:
    variables: int
    """The largest model that is solved numerically at all."""
    paths: int
    """Homotopy paths for one Σ."""
    points: int
    """Real covariance matrices at which a second structure is looked for."""
    work: float = inf
    """Beyond this `Solver.work`, solutions are counted only if real witnesses don't settle every shock."""


USUAL, THOROUGH = Budget(10, 300, 12, 5000), Budget(20, 20_000, 60)


@dataclass(frozen=True)
class GlobalVerdict:
    verdict: str
    ground: str
    """`rank condition`, `elimination`, `count`, `witness`, `order` or `continuum`; or why it is undecided."""
    shocks: tuple[str, ...]
    complex_structures: int | None = None
    """How many there are at a generic Σ, where the count is complete."""
    real_structures: int | None = None
    """The most that were seen at one Σ."""
    witness: "Witness | None" = None
    solver: "Solver | None" = None
    only_order: bool = False
    """Whether all the real structures that were seen are one, with its shocks in other orders."""
    exchangeable: tuple[tuple[int, ...], ...] = ()
    """Under regimes, the groups of shocks that can trade places."""
    is_count_spared: bool = False
