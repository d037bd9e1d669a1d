"""What sign restrictions add to the verdict, which says before any data whether a model is identified.

Signs never identify a shock as a point. But where the equalities leave a target open and signs bear on it, they confine
it to a set, and the model passes as `set-identified`. Signs can also contradict each other, repeat each other, or be
idle. identify/assumptions/signs decides all of that before any data; this file puts it in the user's names.

A *target* is a shock that the user wants identified, and it is *open* if the equality restrictions don't identify it.
`local` is the verdict on those equalities alone. Its `rank` is None if the model is singular, with no invertible A and
B. An *idle* sign is one that the fit doesn't use.
"""

from typing import Any

from ....identify.assumptions.signs import confusable, searches, sets
from ....identify.local.verdict import NOT, LocalVerdict
from ....model import Model, ModelError
from ....model.errors import counted

SET_IDENTIFIED = "set-identified"

_MOST_LISTED = 12  # signs in one warning


def require_consistent_signs(model: Model, thorough: bool) -> None:
    """Raise a ModelError that names signs which contradict each other, if any are found."""
    if not model.signs:
        return
    conflicting = searches.contradiction(model.structure, _search_budget(thorough)).findings
    if not conflicting:
        return
    # A sign with no line is one that an equation implies.
    lines = [model.in_own_terms(sign.line) or "the positive scale of the equation's shock" for sign in conflicting]
    if len(lines) == 1:
        raise ModelError(f"signs: {lines[0]} contradicts the restrictions. Drop or correct it.")
    remedy = "Drop or correct one."
    if not any(sign.is_strict for sign in conflicting):
        remedy = "Drop one; or, for an equality, use `restrictions`."
    raise ModelError(f"signs: these contradict each other, and leave no room: {'; '.join(lines)}. {remedy}")


def every_open_target_is_signed(model: Model, local: LocalVerdict) -> bool:
    """Whether the equalities leave some targets unidentified, and each of those has a sign.

    A model needs this to be set-identified, since a target with no sign is not bounded at all.
    """
    open_targets = set(_open_targets(model, local))
    signed = sets.bounded_shocks(model.structure, local)
    return local.status == NOT and bool(open_targets) and open_targets.issubset(signed)


def is_set_identified(model: Model, local: LocalVerdict) -> bool:
    """Whether signs bound every target that the equalities leave open, in a model whose set svarid can sample.

    Such a model is fitted by drawing from a posterior. An `obstacle` is something that rules the sampler out, such as a
    restriction that ties two shocks.
    """
    return every_open_target_is_signed(model, local) and not sets.obstacle(model.structure, local)


def set_record(model: Model, local: LocalVerdict, is_bounded_by_signs: bool, thorough: bool) -> dict[str, Any] | None:
    """The verdict's key `set`, or None for a model that has no signs or is singular.

    It gives the dimension of each target's set, the pairs of shocks that the signs can't tell apart with signs that
    would, and the signs that follow from the others. Each search has a budget, and `unfinished` lists those that
    ran out. `is_bounded_by_signs` says whether the model is set-identified; only then are such pairs looked for.
    """
    if not model.signs or local.rank is None:
        return None
    structure = model.structure
    budget = _search_budget(thorough)
    confusions = searches.Findings[confusable.Confusion]((), is_finished=True)
    if is_bounded_by_signs:
        confusions = confusable.confusions(structure, _open_targets(model, local), budget)
    redundant = searches.redundant(structure, budget)
    finished = {
        "contradictory": searches.contradiction(structure, budget).is_finished,
        "confusable": confusions.is_finished,
        "redundant": redundant.is_finished,
    }
    dimensions = sets.dimensions(structure, local, structure.targets or range(model.n))
    return {
        "dimension": dict(zip(model.targets, dimensions)),
        "confusable": [[model.shocks[j] for j in confusion.pair] for confusion in confusions.findings],
        "separating": [[model.in_own_terms(line) for line in confusion.remedy] for confusion in confusions.findings],
        "redundant": [model.in_own_terms(line) for line in redundant.findings],
        "unfinished": [search for search, is_finished in finished.items() if not is_finished],
    }


def sign_warnings(model: Model, local: LocalVerdict, is_bounded_by_signs: bool) -> list[str]:
    """Warnings about signs on unidentified shocks that bound almost nothing, or that are not used at all.

    `is_bounded_by_signs` says whether the model is set-identified.
    """
    if local.rank is None:
        return []
    bounded = sets.bounded_shocks(model.structure, local)
    if not bounded:
        return []
    if not is_bounded_by_signs:
        return [_idle_warning(model, local, bounded)]
    only_directed = [model.shocks[j] for j in bounded if _has_only_a_direction(model, j)]
    if not only_directed:
        return []
    return [f"One sign only sets the direction of a shock, and so bounds almost nothing: {', '.join(only_directed)}."]


def _search_budget(thorough: bool) -> int:
    """How many operations a search for contradictory, redundant or confusable signs may use before it gives up."""
    return searches.THOROUGH_BUDGET if thorough else searches.USUAL_BUDGET


def _open_targets(model: Model, local: LocalVerdict) -> list[int]:
    """The positions of the targets that the equalities don't identify."""
    is_identified = local.identified_shocks
    targets = model.structure.targets or range(model.n)
    return [j for j in targets if not is_identified[j]]


def _has_only_a_direction(model: Model, shock: int) -> bool:
    """Whether a single sign restriction, such as impact[1,1] > 0, is all that restricts this shock.

    Any impact vector or its negative meets such a sign. So it only normalises the shock, and the user is warned. The
    answer is no if any equality bears on the shock, even through other shocks, or if an instrument does.
    """
    structure = model.structure
    signs = [sign for sign in structure.signs if shock in sign.shocks and sign.line]
    if len(signs) != 1:
        return False
    (sign,) = signs
    has_matrix_a = bool(structure.letters[0])  # A has no letter if it is the identity
    if sign.shocks != {shock} or sign.expression.constant or has_matrix_a:
        return False
    if any(assumption.adds_moments and shock in assumption.named_shocks for assumption in structure.assumptions):
        return False
    whole_sphere = model.n - 1  # the dimension of an unrestricted unit vector
    return sets.admissible_rotations(structure).dimension(shock) == whole_sphere


def _idle_warning(model: Model, local: LocalVerdict, bounded: list[int]) -> str:
    """Word the warning that the signs on the shocks in `bounded` go unused, as the model is not set-identified."""
    listed = _listed_signs(model, bounded)
    if local.status != NOT:
        return f"These signs are idle, as the equalities identify every target: {listed}."
    if not every_open_target_is_signed(model, local):
        unsigned = ", ".join(model.shocks[j] for j in _open_targets(model, local) if j not in bounded)
        remedy = f" Give {unsigned} a sign, or list only the other shocks in `targets`." if unsigned else ""
        return f"These signs are idle, as some target has no sign: {listed}.{remedy}"
    # "form" means that some restriction is not a plain zero on one shock, and "testable" that some over-identify.
    obstacle = sets.obstacle(model.structure, local) or "form"
    if obstacle == "form":
        return (
            "These signs are idle, as svarid can't bound a shock by signs where a restriction fixes a value, ties two "
            f"shocks, or is not linear in a column of P or a row of P⁻¹: {listed}."
        )
    if obstacle != "testable":  # it is then the name of a kind of assumption
        return f"These signs are idle, as svarid can't bound a shock by signs where the model has {obstacle}: {listed}."
    testable = counted(local.overidentifying or 0, "testable restriction")
    return (
        f"These signs are idle, as the equalities have {testable}, and svarid can't impose such restrictions on a set "
        f"in a model with instruments or with zeros after the impact: {listed}. Drop equalities until nothing is "
        "testable, and the signs will bound the targets."
    )


def _listed_signs(model: Model, shocks: list[int]) -> str:
    """The user's lines of signs that bear on these shocks, each once, cut short if there are many."""
    stated_lines = [sign.line for sign in model.structure.signs if sign.line and not sign.shocks.isdisjoint(shocks)]
    lines = list(dict.fromkeys(stated_lines))  # a line with a range makes several signs
    listed = "; ".join(lines[:_MOST_LISTED])
    if len(lines) > _MOST_LISTED:
        listed += f"; and {len(lines) - _MOST_LISTED} more"
    return listed
