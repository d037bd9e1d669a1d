"""Why a model is not identified, and how to mend it.

A model usually fails because some shocks can be rotated into each other without a change in the covariances. That much
is said here, and each of the model's assumptions adds why it doesn't prevent the rotation. The remedies are to add
restrictions (the verdict's `repairs`), to move zeros (`moves`), to drop a restriction (`drops`), or to change an
assumption in a way of its own.
"""

from ...identify.diagnosis.repairs import LARGEST_MODEL
from ...model.errors import counted
from ..assumptions.registry import assumptions_adding_moments, assumptions_in
from ..document import Record, Text, joined, listing
from ..notation import spoken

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
    if not has_added_moments:
        for assumption in assumptions:
            lines += assumption.covariance_causes(verdict)
    return lines


def _rotation_lines(verdict: Record, only_of_targets: bool) -> list[Text]:
    """A line for each group of shocks that can be rotated into each other, or one that says that there is none.

    With `only_of_targets`, groups that hold no target are left out: their rotations are no cause of the failure.
    """
    groups = verdict["causes"]["rotating"]
    if not groups and not verdict["causes"]["rescaled"]:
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
    drops = [spoken(line, verdict) for line in verdict["drops"]]
    lines = [*_addition_lines(verdict, has_other_remedy=bool(other_changes or drops)), *other_changes]
    if drops:
        which = "any one of these" if len(drops) > 1 else "this one"
        too = " too" if lines else ""
        lines.append([f"Dropping {which} identifies it{too}: ", *joined(drops[:_MOST_DROPS], "; "), "."])
    return lines


def assumption_repair_lines(verdict: Record) -> list[Text]:
    """The remedies that change one of the model's assumptions, and neither add nor drop a restriction."""
    return [line for assumption in assumptions_in(verdict) for line in assumption.repair_lines(verdict)]


def _addition_lines(verdict: Record, has_other_remedy: bool) -> list[Text]:
    """The smallest sets of restrictions that would identify the model, and the zeros that could be moved instead.

    If the search found none, a line says so, unless there is a remedy of another sort to offer.
    """
    if verdict["status"] != "not-identified" or verdict["at"]:
        return []
    if len(verdict["variables"]) > LARGEST_MODEL:
        return [f"Repairs are not searched for beyond {LARGEST_MODEL} variables."]
    repairs = [[spoken(line, verdict) for line in repair] for repair in verdict["repairs"]]
    if not repairs:
        if has_other_remedy:
            return []
        return [f"No set of {counted(verdict['target_deficiency'], 'further zero')} that identifies it was found."]

    lines: list[Text] = []
    if len(repairs[0]) == 1:
        lead = "Any one of these identifies it: " if len(repairs) > 1 else "This identifies it: "
        lines.append([lead, *joined(repairs, "; "), "."])
    else:
        for repair in repairs[:_MOST_REPAIRS_OF_SEVERAL_LINES]:
            lead = f"Or these {len(repair)}: " if lines else f"These {len(repair)} together identify it: "
            lines.append([lead, *listing(repair), "."])
    return lines + [_move_line(move, verdict) for move in verdict["moves"]]


def _move_line(move: Record, verdict: Record) -> Text:
    """The advice to `free` some cells that are zero, and to `add` restrictions elsewhere."""
    freed = listing([spoken(cell, verdict) for cell in move["free"]])
    added = listing([spoken(line, verdict) for line in move["add"]])
    zeros = "a zero" if len(move["free"]) == 1 else "zeros"
    # In a model of equations an added restriction has its own verb, as in "drop gdp from the rate equation".
    link = ", and " if verdict["terms"] == "equations" else ", and set "
    return [f"Or move {zeros}: free ", *freed, link, *added, "."]
