"""Global identification: a proof that one structure fits, a witness that several do, or neither."""

from math import factorial, prod

from ...model import Structure
from ..algebra.fields import Field
from ..local.generic import LARGEST_SURVEY, generic_point
from ..local.jacobian import PARTLY, LocalVerdict
from .ordering import exchangeable
from .shockwise import unique_shocks
from .verdict import MULTIPLE, UNDECIDED, UNIQUE, Budget, GlobalVerdict


def judge_globally(structure: Structure, local: LocalVerdict, budget: Budget) -> GlobalVerdict:
    """For a model that is not singular."""
    pinned = unique_shocks(generic_point(structure, Field())) if structure.parameters else set(range(structure.n))
    local_states = (UNDECIDED if identified else MULTIPLE for identified in local.identified_shocks)
    shocks = tuple(UNIQUE if j in pinned else state for j, state in enumerate(local_states))
    if len(pinned) == structure.n:
        return GlobalVerdict(UNIQUE, "rank condition", shocks, 1, 1)
    if structure.has_added_moments:
        return _extended(structure, local, shocks)
    # On a continuum a witness adds little, and large mixed models have very long rational points.
    is_settled = local.status == PARTLY and UNDECIDED not in shocks
    is_costly = MULTIPLE in shocks and local.families and structure.n > LARGEST_SURVEY
    if structure.n <= budget.variables and not (is_settled or is_costly):
        from .counting import count_structures

        return count_structures(structure, local, shocks, budget)
    if MULTIPLE in shocks:
        return GlobalVerdict(MULTIPLE, "continuum", shocks)
    return GlobalVerdict(UNDECIDED, f"the solver's budget ends at {budget.variables} variables", shocks)


def exchangeable_shocks(structure: Structure, local: LocalVerdict) -> tuple[tuple[int, ...], ...]:
    known = [j for j, is_known in enumerate(local.identified_shocks) if is_known]
    return exchangeable(generic_point(structure, Field()), known) if structure.regimes else ()


def _extended(structure: Structure, local: LocalVerdict, shocks: tuple[str, ...]) -> GlobalVerdict:
    if groups := exchangeable_shocks(structure, local):
        shocks = tuple(MULTIPLE if any(j in group for group in groups) else own for j, own in enumerate(shocks))
    if not local.identified:
        return GlobalVerdict(MULTIPLE, "continuum", shocks, exchangeable=groups)
    if not groups:
        return GlobalVerdict(UNDECIDED, "solutions are not counted with instruments or regimes", shocks)
    only_order = not structure.changing and len(structure.volatile) >= structure.n - 1
    orders = prod(factorial(len(group)) for group in groups)
    return GlobalVerdict(MULTIPLE, "order", shocks, None, orders, only_order=only_order, exchangeable=groups)
