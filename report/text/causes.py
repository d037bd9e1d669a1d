"""Why a model is not identified, and how to mend it, as lines of the text that `svarid check` prints.

`verdict` is the outcome of that check, as a dict. Its *targets* are the shocks that the user needs to have identified,
and a model is "singular" if no invertible A and B meet its restrictions.

A model usually fails because some shocks can be rotated into each other without a change in the covariances. That much
is said here, and each of the model's assumptions adds why it doesn't prevent the rotation. Instruments and volatility
regimes are said to *add moments*, as they give more to match than one covariance matrix Σ. The remedies are to add
restrictions (the verdict's `repairs`), to move zeros to other cells (`moves`), to drop a restriction (`drops`), or to
change an assumption in a way of its own.
"""

from ...identify.diagnosis.repairs import LARGEST_MODEL
from ...model.errors import counted
from ..assumptions.registry import assumptions_adding_moments, assumptions_in
from ..document import Record, Text, joined, listing
from ..notation import in_user_terms
from .status import is_for_one_point

# More alternatives would bury the verdict. The JSON output has them all.
_MOST_DROPS = 6
_MOST_REPAIRS_OF_SEVERAL_LINES = 4


def cause_lines(verdict: Record) -> list[Text]:
    """The lines that say why a model is singular or not identified, from the general to the particular."""
    causes = verdict["causes"]
    if causes is None:
        return []
    assumptions = assumptions_in(verdict)
    if "singular" in causes:
        return [line for assumption in assumptions for line in assumption.singular_causes(verdict)]

    has_added_moments = bool(assumptions_adding_moments(verdict))
    lines = _rotation_lines(verdict, only_of_targets=has_added_moments)
    for group in causes["rotating"]:
        for assumption in assumptions:
            lines += assumption.rotation_causes(verdict, group)
    for assumption in assumptions:
        lines += assumption.causes(verdict)
    if not has_added_moments:  # these causes count the entries of Σ as if they were all the moments
        for assumption in assumptions:
            lines += assumption.covariance_causes(verdict)
    return lines


def _rotation_lines(verdict: Record, only_of_targets: bool) -> list[Text]:
    """A line for each group of shocks that can be rotated into each other, or one that says that there is none.

    With `only_of_targets`, groups that hold no target are left out: their rotations are no cause of the failure.

    The caller sets it for a model with added moments.
    """
    groups = verdict["causes"]["rotating"]
    has_shock_of_unknown_scale = bool(verdict["causes"]["rescaled"])  # another line gives that as the cause
    if not groups and not has_shock_of_unknown_scale:
        return [
            "No shock can be rotated, but some parameters can change together and leave the impact matrix as it is."
        ]
    if only_of_targets:
        groups = [group for group in groups if any(shock in verdict["targets"] for shock in group)]
    ending = " can be rotated into each other: the restrictions don't tell them apart."
    return [["Shocks ", *listing(group), ending] for group in groups]


def repair_lines(verdict: Record) -> list[Text]:
    """All the remedies for a model that is not identified: restrictions to add, other changes, and ones to drop."""
    other_changes = assumption_repair_lines(verdict)
    drops = [in_user_terms(line, verdict) for line in verdict["drops"]]
    lines = [*_addition_lines(verdict, has_other_remedy=bool(other_changes or drops)), *other_changes]
    if drops:
        which = "any one of these" if len(drops) > 1 else "this one"
        too = " too" if lines else ""
        lines.append([f"Dropping {which} identifies it{too}: ", *joined(drops[:_MOST_DROPS], "; "), "."])
    return lines


def assumption_repair_lines(verdict: Record) -> list[Text]:
    """The remedies that change one of the model's assumptions, and neither add nor drop a restriction.

    An example is "This identifies it: add a regime."
    """
    return [line for assumption in assumptions_in(verdict) for line in assumption.repair_lines(verdict)]


def _addition_lines(verdict: Record, has_other_remedy: bool) -> list[Text]:
    """The smallest sets of restrictions that would identify the model, and the zeros that could be moved instead.

    An example is "Any one of these identifies it: C[1,2] = 0; C[2,1] = 0." Each of the verdict's `repairs` is a list of
    restrictions that are to be added together. If the search found none, a line says so, unless the caller
    `has_other_remedy` to offer.

    The search is run only for a model that is "not-identified" at almost all parameter values, so any other verdict
    gets no lines. It would take too long beyond `LARGEST_MODEL` variables, and there the only line says that it was not
    run.
    """
    if verdict["status"] != "not-identified" or is_for_one_point(verdict):
        return []
    if len(verdict["variables"]) > LARGEST_MODEL:
        return [f"Repairs are not searched for beyond {LARGEST_MODEL} variables."]
    repairs = [[in_user_terms(line, verdict) for line in repair] for repair in verdict["repairs"]]
    if not repairs:
        if has_other_remedy:
            return []
        return [f"No set of {counted(verdict['target_deficiency'], 'further zero')} that identifies it was found."]

    lines: list[Text] = []
    if len(repairs[0]) == 1:  # one restriction suffices, so all the choices go in one line
        lead = "Any one of these identifies it: " if len(repairs) > 1 else "This identifies it: "
        lines.append([lead, *joined(repairs, "; "), "."])
    else:
        for repair in repairs[:_MOST_REPAIRS_OF_SEVERAL_LINES]:
            lead = f"Or these {len(repair)}: " if lines else f"These {len(repair)} together identify it: "
            lines.append([lead, *listing(repair), "."])
    return lines + [_move_line(move, verdict) for move in verdict["moves"]]


def _move_line(move: Record, verdict: Record) -> Text:
    """The advice to identify a model by moving zeros: to `free` some cells that are zero, and `add` zeros elsewhere.

    An example is "Or move a zero: free C[1,2], and set C[1,3] = 0."
    """
    freed = listing([in_user_terms(cell, verdict) for cell in move["free"]])
    added = listing([in_user_terms(line, verdict) for line in move["add"]])
    zeros = "a zero" if len(move["free"]) == 1 else "zeros"
    # In a model of equations an added restriction has its own verb, as in "drop gdp from the rate equation".
    link = ", and " if verdict["terms"] == "equations" else ", and set "
    return [f"Or move {zeros}: free ", *freed, link, *added, "."]
