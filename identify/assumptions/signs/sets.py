"""Which shocks the signs bound, and how much freedom the equalities leave them.

A shock that the equalities don't identify can move along a set of rotations. Signs cut that set down, and the shock is
then set-identified. svarid can bound it only if the structures that meet the equalities are the rotations L·Q of a
root L of Σ whose columns meet some homogeneous zeros, as in Rubio-Ramírez, Waggoner and Zha (2010).

Q is orthogonal. A model has a `rotation_form` if all its equalities are such zeros, each on one shock. `local` is the
result of the rank condition on the equalities alone, which says which shocks they identify.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from ....model import Structure
from ....model.rotation_form import rotation_form
from ...algebra.fields import Field
from ...local.generic import generic_point, judge
from ...local.rotations import FreeRotations, rotations_at
from ...local.verdict import LocalVerdict
from ..registry import assumptions_of


def bounded_shocks(structure: Structure, local: LocalVerdict) -> list[int]:
    """The shocks that are to be set-identified: not identified by the equalities, but with a sign from the user."""
    # A sign without a `line` was added by svarid, and not written by the user.
    signed = {shock for sign in structure.signs if sign.line for shock in sign.shocks}
    is_identified = local.identified_shocks
    return [shock for shock in sorted(signed) if not is_identified[shock]]


@lru_cache(16)
def admissible_rotations(structure: Structure) -> FreeRotations:
    """The rotations that keep the stated zeros, at a generic point of a model that has a `rotation_form`.

    Their ranks say how freely each shock can move, and in which order the sampler can draw the columns of Q.
    """
    form = rotation_form(structure)
    assert form is not None
    return rotations_at(generic_point(structure, Field()), form.zeros)


def obstacle(structure: Structure, local: LocalVerdict) -> str | None:
    """Why signs can't bound this model's shocks; None if they can. The answer is one of

    - the name of a kind of assumption that doesn't allow it, such as volatility regimes, which have several Σ;
    - `form`, if some restriction is not a homogeneous zero on one shock;
    - `testable`, if the equalities over-identify and may restrict more than Σ, such as the lags. Zeros that restrict
      only Σ are no obstacle, as Σ can be fitted under them first.
    """
    assumptions = assumptions_of(structure)
    for assumption in assumptions:
        if not assumption.allows_sign_bounds():
            return assumption.kind
    if rotation_form(structure) is None:
        return "form"
    if local.overidentifying and any(assumption.involves_more_than_sigma() for assumption in assumptions):
        return "testable"
    return None


def dimensions(structure: Structure, local: LocalVerdict, shocks: Sequence[int]) -> list[int]:
    """For each of these shocks, in how many directions the equalities let its column of the impact matrix move.

    The verdict reports that as the dimension of the shock's identified set. It is 0 for an identified shock.
    """
    is_identified = local.identified_shocks
    return [0 if is_identified[shock] else _dimension(structure, local, shock) for shock in shocks]


def _dimension(structure: Structure, local: LocalVerdict, shock: int) -> int:
    """In how many directions the equalities let one unidentified shock's column of the impact matrix move.

    The rotations give that cheaply, if the model has a `rotation_form` and was judged at an exact point. Otherwise the
    rank condition is taken again with this shock as the only target, and the restrictions that it lacks are counted.
    """
    if rotation_form(structure) and local.proof == "exact":
        return admissible_rotations(structure).dimension(shock)
    return judge(replace(structure, targets=(shock,))).target_deficiency or 0
