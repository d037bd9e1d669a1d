"""Global identification: a proof that one structure fits, a witness that several do, or neither."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..spec import Structure
from .fields import Field
from .local import LocalVerdict, generic_point
from .shockwise import unique_shocks

if TYPE_CHECKING:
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


USUAL, THOROUGH = Budget(10, 300, 12), Budget(20, 20_000, 60)


@dataclass(frozen=True)
class GlobalVerdict:
    verdict: str
    ground: str
    """`rank condition`, `elimination`, `count`, `witness` or `continuum`; or why it is undecided."""
    shocks: tuple[str, ...]
    complex_structures: int | None = None
    """How many there are at a generic Σ, where the count is complete."""
    real_structures: int | None = None
    """The most that were seen at one Σ."""
    witness: Witness | None = None
    solver: Solver | None = None


def judge_globally(structure: Structure, local: LocalVerdict, budget: Budget) -> GlobalVerdict:
    """For a model that is not singular."""
    pinned = unique_shocks(generic_point(structure, Field())) if structure.parameters else set(range(structure.n))
    shocks = tuple(
        UNIQUE if j in pinned else UNDECIDED if own else MULTIPLE for j, own in enumerate(local.identified_shocks)
    )
    if len(pinned) == structure.n:
        return GlobalVerdict(UNIQUE, "rank condition", shocks, 1, 1)
    if structure.n <= budget.variables:
        from .counting import count_structures

        return count_structures(structure, local, shocks, budget)
    if MULTIPLE in shocks:
        return GlobalVerdict(MULTIPLE, "continuum", shocks)
    return GlobalVerdict(UNDECIDED, f"the solver's budget ends at {budget.variables} variables", shocks)
