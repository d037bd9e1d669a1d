"""What a verdict says of sign restrictions, before any data.

A *verdict* is the outcome of checking whether a model is identified, as a dict, and `facts` is always its entry `set`.
That gives the `dimension` of each shock's identified set, which is 0 if the equalities (all the assumptions other than
signs) fix the shock at a point. It also lists the `confusable` pairs of shocks, which the signs don't tell apart, and
the `redundant` signs, which follow from the others. The searches for those have a budget, and may be `unfinished`.
"""

from ....model.errors import counted
from ...document import Record, Text, first_few, joined, listing
from ...text.status import is_set_identified

# Longer lists would bury the verdict. The JSON output has them whole.
_MOST_REDUNDANT = 6
_MOST_PAIRS = 10

_SEARCHES = {
    "contradictory": "signs that contradict each other",
    "confusable": "shocks that the signs don't tell apart, and signs that would",
    "redundant": "redundant signs",
}


def set_lines(verdict: Record) -> list[Text]:
    """All the lines of a verdict on its signs, ending with any search that was cut short."""
    facts = verdict["set"]
    if facts is None:
        return []
    lines = _dimension_lines(verdict) if is_set_identified(verdict) else []
    lines += _confusable_lines(facts)
    if facts["redundant"]:
        redundant = first_few(facts["redundant"], _MOST_REDUNDANT)
        lines.append(["These signs add nothing to the other restrictions: ", *redundant, "."])
    if facts["unfinished"]:
        searches = joined([_SEARCHES[key] for key in facts["unfinished"]], "; and for ")
        remedy = ". Some may have been missed. --thorough raises the budget."
        lines.append(["The signs are so many that the budget ran out in the search for ", *searches, remedy])
    return lines


def _dimension_lines(verdict: Record) -> list[Text]:
    """For a set-identified model: the dimension of each shock's set, and what the equalities do by themselves."""
    dimensions = verdict["set"]["dimension"]
    sets = [f"{shock}, {counted(dimension, 'dimension')}" for shock, dimension in dimensions.items() if dimension]
    lines: list[Text] = [f"No amount of data narrows a set to a point. The sets: {'; '.join(sets)}."]
    points = [shock for shock, dimension in dimensions.items() if not dimension]
    if points:
        lines.append(["The equalities identify ", *listing(points), "."])
    if verdict["overidentifying"]:
        testable = counted(verdict["overidentifying"], "testable restriction")
        lines.append(f"The equalities also place {testable} on the covariances.")
    return lines


def _confusable_lines(facts: Record) -> list[Text]:
    """A line for each pair of shocks that the signs don't tell apart, with any further signs that would.

    That is so if one column of the impact matrix could meet the signs of both shocks.
    """
    lines: list[Text] = []
    for pair, separating_signs in zip(facts["confusable"][:_MOST_PAIRS], facts["separating"]):
        remedy = f" They would with {' and '.join(separating_signs)}." if separating_signs else ""
        lines.append(["The signs don't tell ", *listing(pair), f" apart: one column could be either.{remedy}"])
    unlisted_count = len(facts["confusable"]) - _MOST_PAIRS
    if unlisted_count > 0:
        lines.append(f"Nor do they tell apart {counted(unlisted_count, 'more pair')}, which the JSON output lists.")
    return lines
