"""Global identification: a proof that one structure fits, a witness that several do, or neither."""

from ...model import Structure
from ..algebra.fields import Field
from ..local.generic import LARGEST_SURVEY, generic_point
from ..local.jacobian import PARTLY, LocalVerdict
from .shockwise import unique_shocks
from .verdict import MULTIPLE, UNDECIDED, UNIQUE, Budget, GlobalVerdict


def judge_globally(structure: Structure, local: LocalVerdict, budget: Budget) -> GlobalVerdict:
    """For a model that is not singular."""
    pinned = unique_shocks(generic_point(structure, Field())) if structure.parameters else set(range(structure.n))
    local_states = (UNDECIDED if identified else MULTIPLE for identified in local.identified_shocks)
    shocks = tuple(UNIQUE if j in pinned else state for j, state in enumerate(local_states))
    if len(pinned) == structure.n:
        return GlobalVerdict(UNIQUE, "rank condition", shocks, 1, 1)
    # On a continuum a witness adds little, and large mixed models have very long rational points.
    is_settled = local.status == PARTLY and UNDECIDED not in shocks
    is_costly = MULTIPLE in shocks and local.families and structure.n > LARGEST_SURVEY
    if structure.n <= budget.variables and not (is_settled or is_costly):
        from .counting import count_structures

        return count_structures(structure, local, shocks, budget)
    if MULTIPLE in shocks:
        return GlobalVerdict(MULTIPLE, "continuum", shocks)
    return GlobalVerdict(UNDECIDED, f"the solver's budget ends at {budget.variables} variables", shocks)
