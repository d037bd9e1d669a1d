"""Global identification: a proof that one structure fits, a witness that several do, or neither.

A locally identified model has no other structure nearby with the same moments, but it may have one further away.
Structures that differ only in the signs of shocks count as one. The exact rank condition of `shockwise.py` is tried
first. Where it leaves shocks undecided, `counting.py` solves for all the structures numerically, if the model is small
and has one Σ. With added moments, only other orders of the shocks are looked for, in `ordering.py`.

Added moments are those beyond one Σ, which external instruments and volatility regimes bring. A witness is a verified
second structure, and a continuum is the set of structures of a model that is not even locally identified. `local` is
the result of the local rank condition.
"""

from math import factorial, prod

from ...model import Structure
from ..algebra.fields import Field
from ..assumptions.registry import KINDS_THAT_ADD_MOMENTS, assumptions_of
from ..local.generic import LARGEST_SURVEY, generic_point
from ..local.verdict import PARTLY, LocalVerdict
from .ordering import exchangeable_shocks
from .shockwise import unique_shocks
from .verdict import MULTIPLE, UNDECIDED, UNIQUE, GlobalBudget, GlobalVerdict


def judge_globally(structure: Structure, local: LocalVerdict, budget: GlobalBudget) -> GlobalVerdict:
    """Whether one structure or several fit the moments of a model that is not singular, given its local verdict."""
    shocks = _exact_states(structure, local)
    if all(state == UNIQUE for state in shocks):
        return GlobalVerdict(UNIQUE, "rank condition", shocks, complex_structures=1, real_structures=1)
    if structure.has_added_moments:
        return _judge_with_added_moments(structure, local, shocks)

    # On a continuum a witness adds little, and large mixed models have very long rational points.
    is_settled = local.status == PARTLY and UNDECIDED not in shocks
    # `local.families` is filled only for nonlinear restrictions on responses or the long run.
    is_costly = MULTIPLE in shocks and local.families and structure.n > LARGEST_SURVEY
    if structure.n <= budget.variables and not is_settled and not is_costly:
        from .counting import count_structures  # it loads numpy

        return count_structures(structure, local, shocks, budget)
    if MULTIPLE in shocks:
        return GlobalVerdict(MULTIPLE, "continuum", shocks)
    return GlobalVerdict(UNDECIDED, f"the solver's budget ends at {budget.variables} variables", shocks)


def _exact_states(structure: Structure, local: LocalVerdict) -> tuple[str, ...]:
    """The state of each shock as far as exact ranks decide it, before any numerical search.

    It is UNIQUE if the global rank condition proves it, MULTIPLE if it is not even locally identified, and else
    UNDECIDED. A model with no free parameter has only one structure.
    """
    if not structure.parameters:
        return (UNIQUE,) * structure.n
    proved_unique = unique_shocks(generic_point(structure, Field()))
    states = []
    for shock, is_locally_identified in enumerate(local.identified_shocks):
        if shock in proved_unique:
            states.append(UNIQUE)
        else:
            states.append(UNDECIDED if is_locally_identified else MULTIPLE)
    return tuple(states)


def _judge_with_added_moments(structure: Structure, local: LocalVerdict, known: tuple[str, ...]) -> GlobalVerdict:
    """The global verdict where the solver, which knows only one Σ, can't be used. `known` is each shock's exact state.

    The only rivals that are looked for are those in which shocks have traded places.
    """
    groups = exchangeable_shocks(structure, local)
    exchangeable = {shock for group in groups for shock in group}
    shocks = tuple(MULTIPLE if shock in exchangeable else state for shock, state in enumerate(known))
    if not local.identified:
        return GlobalVerdict(MULTIPLE, "continuum", shocks, exchangeable=groups)
    if not groups:
        return GlobalVerdict(UNDECIDED, f"solutions are not counted with {KINDS_THAT_ADD_MOMENTS}", shocks)
    return GlobalVerdict(
        verdict=MULTIPLE,
        ground="order",
        shocks=shocks,
        # A group of k exchangeable shocks has k! orders.
        real_structures=prod(factorial(len(group)) for group in groups),
        only_order=any(assumption.fixes_all_but_order() for assumption in assumptions_of(structure)),
        exchangeable=groups,
    )
