"""Small questions about a verdict or a model, on which the wording depends in several places."""

from ...model import Structure
from ...model.quantities import LONG_RUN_PATTERNS
from ..document import Record


def is_set(verdict: Record) -> bool:
    """Whether the model is set-identified: some target is only bounded, and not fixed at a point."""
    return bool(verdict["status"] == "set-identified")


def bounded_targets(verdict: Record) -> list[str]:
    """The targets that the equalities don't identify. In a set-identified model, inequalities bound them."""
    is_identified = verdict["identified_shocks"]
    return [target for target in verdict["targets"] if not is_identified[verdict["shocks"].index(target)]]


def has_fewer_targets_than_shocks(verdict: Record) -> bool:
    """Whether only some of the shocks need to be identified."""
    return len(verdict["targets"]) < len(verdict["shocks"])


def restricts_only_the_long_run(structure: Structure) -> bool:
    """Whether every equality beyond the cells of A and B, if there is any, is on the long run."""
    return all(quantity.kind in LONG_RUN_PATTERNS for quantity in structure.quantities)
