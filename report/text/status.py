"""Small questions about a verdict or a model, on which the wording depends in several places.

A *verdict* is the outcome of checking whether a model is identified, as the dict of `Verdict.to_dict()`. The *targets*
are the shocks that the user needs to have identified. The *equalities* are all the assumptions other than signs.
"""

from ...model import Structure
from ...model.quantities import LONG_RUN_PATTERNS
from ..document import Record


def is_set_identified(verdict: Record) -> bool:
    """Whether the model is set-identified: sign restrictions bound some target, but nothing fixes it at a point.

    A summary then shows bounds in place of point estimates, and says nothing of global identification.
    """
    return bool(verdict["status"] == "set-identified")


def lacks_restrictions(verdict: Record) -> bool:
    """Whether the rank condition fails for the model as a whole, though its targets may still be identified.

    The verdict's `deficiency` is the number of free parameters less the rank, and so of the restrictions still needed.
    It decides, for example, whether the text lists the parameters that are not identified.
    """
    return bool(verdict["deficiency"])


def is_for_one_point(verdict: Record) -> bool:
    """Whether the verdict is about one set of parameter values that the user gave (`at`), and not about almost all.

    The headline then says "at this point", and no restrictions are suggested.
    """
    return bool(verdict["at"])


def bounded_targets(verdict: Record) -> list[str]:
    """The targets that the equalities don't identify. In a set-identified model, inequalities bound them.

    The headline and the derivation name these shocks.
    """
    is_identified = verdict["identified_shocks"]
    return [target for target in verdict["targets"] if not is_identified[verdict["shocks"].index(target)]]


def has_fewer_targets_than_shocks(verdict: Record) -> bool:
    """Whether only some of the shocks need to be identified, so that a model may pass though others are not."""
    return len(verdict["targets"]) < len(verdict["shocks"])


def restricts_only_the_long_run(structure: Structure) -> bool:
    """Whether every equality beyond the cells of A and B, if there is any, is on the long run.

    A derivation can then introduce those equalities with "In the long run".
    """
    return all(quantity.kind in LONG_RUN_PATTERNS for quantity in structure.quantities)
