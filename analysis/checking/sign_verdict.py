"""What the signs add to a verdict."""

from typing import Any

from ...identify.diagnosis import sign_sets
from ...identify.local.jacobian import NOT, LocalVerdict
from ...model import Model, ModelError

SET = "set-identified"

_OBSTACLES = {
    "regimes": "the model has regimes",
    "form": "a restriction fixes a value, ties two shocks, or is not linear in a column of P or a row of P⁻¹",
    "testable": "the equalities have testable restrictions",
    "order": "no order of the shocks leaves each one room for its zeros",
}


def require_consistent_signs(model: Model) -> None:
    if not (found := sign_sets.contradiction(model.structure) if model.signs else []):
        return
    lines = [model.in_own_terms(sign.line) or "the positive scale of the equation's shock" for sign in found]
    if len(found) == 1:
        raise ModelError(f"signs: {lines[0]} contradicts the restrictions. Drop or correct it.")
    remedy = (
        "Drop or correct one."
        if any(sign.is_strict for sign in found)
        else "Drop one; or, for an equality, use `restrictions`."
    )
    raise ModelError(f"signs: these contradict each other, and leave no room: {'; '.join(lines)}. {remedy}")


def bounds_the_targets(model: Model, local: LocalVerdict) -> bool:
    """Whether each target that the equalities leave open has a sign, and there is one."""
    lost = {j for j in model.structure.targets or range(model.n) if not local.identified_shocks[j]}
    return local.status == NOT and bool(lost) and lost <= {*sign_sets.bounded_shocks(model.structure, local)}


def is_set_identified(model: Model, local: LocalVerdict) -> bool:
    return bounds_the_targets(model, local) and not sign_sets.obstacle(model.structure, local)


def set_record(model: Model, local: LocalVerdict, is_set: bool) -> dict[str, Any] | None:
    if not model.signs or local.rank is None:
        return None
    structure, targets = model.structure, model.structure.targets or range(model.n)
    bounded = [j for j in targets if not local.identified_shocks[j]]
    confused = sign_sets.confusions(structure, bounded) if is_set else []
    return {
        "dimension": {model.shocks[j]: sign_sets.dimension(structure, local, j) for j in targets},
        "confusable": [[model.shocks[j] for j in own.pair] for own in confused],
        "separating": [list(map(model.in_own_terms, own.remedy)) for own in confused],
        "redundant": list(map(model.in_own_terms, sign_sets.redundant(structure))),
    }


def sign_warnings(model: Model, local: LocalVerdict, is_set: bool) -> list[str]:
    structure = model.structure
    if not (bounded := sign_sets.bounded_shocks(structure, local) if local.rank is not None else []):
        return []
    if is_set:
        counts, lone = sign_sets.zero_counts(structure), []
        for j in bounded:
            signs = [sign for sign in structure.signs if j in sign.shocks and sign.line]
            if len(signs) == 1 and signs[0].shocks == {j} and len(structure.letters[0]) == 0 and not counts[j]:
                lone += (
                    []
                    if signs[0].expression.constant or any(j in own.shocks for own in structure.instruments)
                    else [model.shocks[j]]
                )
        return (
            [f"One sign only sets the direction of a shock, and so bounds almost nothing: {', '.join(lone)}."]
            if lone
            else []
        )
    lines = "; ".join(dict.fromkeys(sign.line for sign in structure.signs if sign.line and sign.shocks & {*bounded}))
    reason = "the equalities identify every target" if local.status != NOT else "some target has no sign"
    if bounds_the_targets(model, local):
        reason = f"signs can't bound a shock where {_OBSTACLES[sign_sets.obstacle(structure, local) or 'form']}"
    return [f"These signs are idle, as {reason}: {lines}."]
