"""What the signs add to a verdict."""

from typing import Any

from ....identify.assumptions import signs as sign_sets
from ....identify.local.jacobian import NOT, LocalVerdict
from ....model import Model, ModelError
from ....model.errors import counted

SET = "set-identified"

_MOST_LISTED = 12
_OBSTACLES = {
    "regimes": "svarid can't bound a shock by signs where the model has regimes",
    "form": "svarid can't bound a shock by signs where a restriction fixes a value, ties two shocks, or is not linear "
    "in a column of P or a row of P⁻¹",
}


def require_consistent_signs(model: Model, thorough: bool) -> None:
    """Raise a ModelError that names signs which contradict each other, if any are found."""
    if not model.signs:
        return
    conflicting = sign_sets.contradiction(model.structure, _budget(thorough)).findings
    if not conflicting:
        return
    lines = [model.in_own_terms(sign.line) or "the positive scale of the equation's shock" for sign in conflicting]
    if len(lines) == 1:
        raise ModelError(f"signs: {lines[0]} contradicts the restrictions. Drop or correct it.")
    remedy = "Drop or correct one."
    if not any(sign.is_strict for sign in conflicting):
        remedy = "Drop one; or, for an equality, use `restrictions`."
    raise ModelError(f"signs: these contradict each other, and leave no room: {'; '.join(lines)}. {remedy}")


def bounds_the_targets(model: Model, local: LocalVerdict) -> bool:
    """Whether each target that the equalities leave open has a sign, and there is one."""
    open_targets = set(_open_targets(model, local))
    signed = sign_sets.bounded_shocks(model.structure, local)
    return local.status == NOT and bool(open_targets) and open_targets.issubset(signed)


def is_set_identified(model: Model, local: LocalVerdict) -> bool:
    return bounds_the_targets(model, local) and not sign_sets.obstacle(model.structure, local)


def set_record(model: Model, local: LocalVerdict, is_set: bool, thorough: bool) -> dict[str, Any] | None:
    """The verdict's key `set`."""
    if not model.signs or local.rank is None:
        return None
    structure, budget = model.structure, _budget(thorough)
    confusions = sign_sets.Search[sign_sets.Confusion]((), True)
    if is_set:
        confusions = sign_sets.confusions(structure, _open_targets(model, local), budget)
    redundant = sign_sets.redundant(structure, budget)
    finished = {
        "contradictory": sign_sets.contradiction(structure, budget).is_finished,
        "confusable": confusions.is_finished,
        "redundant": redundant.is_finished,
    }
    dimensions = sign_sets.dimensions(structure, local, structure.targets or range(model.n))
    return {
        "dimension": dict(zip(model.targets, dimensions)),
        "confusable": [[model.shocks[j] for j in confusion.pair] for confusion in confusions.findings],
        "separating": [list(map(model.in_own_terms, confusion.remedy)) for confusion in confusions.findings],
        "redundant": list(map(model.in_own_terms, redundant.findings)),
        "unfinished": [search for search, is_finished in finished.items() if not is_finished],
    }


def sign_warnings(model: Model, local: LocalVerdict, is_set: bool) -> list[str]:
    """Warnings about signs that bound almost nothing, or that are not used at all."""
    bounded = sign_sets.bounded_shocks(model.structure, local) if local.rank is not None else []
    if not bounded:
        return []
    if not is_set:
        return [_idle_warning(model, local, bounded)]
    if lone := [model.shocks[j] for j in bounded if _has_only_a_direction(model, j)]:
        return [f"One sign only sets the direction of a shock, and so bounds almost nothing: {', '.join(lone)}."]
    return []


def _budget(thorough: bool) -> int:
    return sign_sets.THOROUGH_BUDGET if thorough else sign_sets.USUAL_BUDGET


def _open_targets(model: Model, local: LocalVerdict) -> list[int]:
    is_identified = local.identified_shocks
    return [j for j in model.structure.targets or range(model.n) if not is_identified[j]]


def _has_only_a_direction(model: Model, shock: int) -> bool:
    """Whether the shock's one sign is all that holds it: no other sign, and no equality, even through other shocks."""
    structure = model.structure
    signs = [sign for sign in structure.signs if shock in sign.shocks and sign.line]
    if len(signs) != 1 or signs[0].shocks != {shock} or signs[0].expression.constant or structure.letters[0]:
        return False
    if any(shock in instrument.shocks for instrument in structure.instruments):
        return False
    return sign_sets.admissible_rotations(structure).dimension(shock) == model.n - 1


def _idle_warning(model: Model, local: LocalVerdict, bounded: list[int]) -> str:
    structure = model.structure
    lines = list(dict.fromkeys(sign.line for sign in structure.signs if sign.line and sign.shocks & {*bounded}))
    listed = "; ".join(lines[:_MOST_LISTED])
    if len(lines) > _MOST_LISTED:
        listed += f"; and {len(lines) - _MOST_LISTED} more"
    if local.status != NOT:
        return f"These signs are idle, as the equalities identify every target: {listed}."
    if not bounds_the_targets(model, local):
        unsigned = ", ".join(model.shocks[j] for j in _open_targets(model, local) if j not in bounded)
        remedy = f" Give {unsigned} a sign, or list only the other shocks in `targets`." if unsigned else ""
        return f"These signs are idle, as some target has no sign: {listed}.{remedy}"
    obstacle = sign_sets.obstacle(structure, local) or "form"
    if obstacle != "testable":
        return f"These signs are idle, as {_OBSTACLES[obstacle]}: {listed}."
    testable = counted(local.overidentifying or 0, "testable restriction")
    return (
        f"These signs are idle, as the equalities have {testable}, and svarid can't impose such restrictions on a set "
        f"in a model with instruments or with zeros after the impact: {listed}. Drop equalities until nothing is "
        "testable, and the signs will bound the targets."
    )
