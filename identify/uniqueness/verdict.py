"""The global verdict, and the budgets that it is sought within.

A model is globally identified if only one structure reproduces its moments, apart from the signs of the shocks. That
can't always be decided in reasonable time, so the verdict has three states, for the model and for each shock.
"""

from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # they load numpy, which a plain check doesn't need
    from .solver import Solver
    from .witness import Witness

UNIQUE = "unique"
MULTIPLE = "multiple"
UNDECIDED = "undecided"


@dataclass(frozen=True)
class GlobalBudget:
    """How much numerical work a global verdict may take."""

    variables: int
    """The size of the largest model that is solved numerically at all."""
    paths: int
    """The most homotopy paths for one Σ."""
    points: int
    """The most random covariance matrices at which a second structure is looked for."""
    work: float = inf
    """Beyond this `Solver.work`, solutions are counted only if real witnesses don't settle every shock."""


USUAL = GlobalBudget(variables=10, paths=300, points=12, work=5000)
THOROUGH = GlobalBudget(variables=20, paths=20_000, points=60)


@dataclass(frozen=True)
class GlobalVerdict:
    """Whether one structure fits a model's moments or several do, and how that is known."""

    verdict: str
    """UNIQUE, MULTIPLE or UNDECIDED."""
    ground: str
    """`rank condition`, `elimination`, `count`, `witness`, `order` or `continuum`; or why it is undecided."""
    shocks: tuple[str, ...]
    """The same three states for each shock's column of the impact matrix."""
    complex_structures: int | None = None
    """How many structures there are at a generic Σ, complex ones included, where the count is complete."""
    real_structures: int | None = None
    """The most real structures that were seen at one Σ."""
    witness: "Witness | None" = None
    """Two real structures with the same Σ."""
    solver: "Solver | None" = None
    """A solver that works for this model, with which a fit can list the structures that are equivalent to its own."""
    only_order: bool = False
    """Whether all the real structures that were seen are one, with its shocks in other orders."""
    exchangeable: tuple[tuple[int, ...], ...] = ()
    """The groups of shocks that can trade places, under an assumption that leaves their order open."""
    is_count_skipped: bool = False
    """True if witnesses settled every shock, and so a costly count was not made."""
