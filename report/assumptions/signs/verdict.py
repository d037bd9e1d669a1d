"""Words for what signs do to a verdict."""

from ....model.errors import counted
from ...document import Record, Text, joined, listing

_MOST_LISTED, _MOST_PAIRS = 6, 10
_SEARCHES = {
    "contradictory": "signs that contradict each other",
    "confusable": "shocks that the signs don't tell apart, and signs that would",
    "redundant": "redundant signs",
}


def is_set(verdict: Record) -> bool:
    return bool(verdict["status"] == "set-identified")


def bounded_targets(verdict: Record) -> list[str]:
    return [name for name in verdict["targets"] if not verdict["identified_shocks"][verdict["shocks"].index(name)]]


def set_lines(verdict: Record) -> list[Text]:
    found, lines = verdict["set"], list[Text]()
    if is_set(verdict):
        sizes = [f"{name}, {counted(size, 'dimension')}" for name, size in found["dimension"].items() if size]
        lines.append(f"No amount of data narrows a set to a point. The sets: {'; '.join(sizes)}.")
        if known := [name for name, size in found["dimension"].items() if not size]:
            lines.append(["The equalities identify ", *listing(known), "."])
        if testable := verdict["overidentifying"]:
            lines.append(f"The equalities also place {counted(testable, 'testable restriction')} on the covariances.")
    if found is None:
        return lines
    for pair, remedy in zip(found["confusable"][:_MOST_PAIRS], found["separating"]):
        words = f" They would with {' and '.join(remedy)}." if remedy else ""
        lines.append(["The signs don't tell ", *listing(pair), f" apart: one column could be either.{words}"])
    if (unlisted := len(found["confusable"]) - _MOST_PAIRS) > 0:
        lines.append(f"Nor do they tell apart {counted(unlisted, 'more pair')}, which the JSON output lists.")
    if spare := found["redundant"]:
        more = f"; and {len(spare) - _MOST_LISTED} more" if len(spare) > _MOST_LISTED else ""
        lines.append(
            ["These signs add nothing to the other restrictions: ", *joined(spare[:_MOST_LISTED], "; "), more, "."]
        )
    if searches := [_SEARCHES[key] for key in found["unfinished"]]:
        opening = ["The signs are so many that the budget ran out in the search for ", *joined(searches, "; and for ")]
        lines.append([*opening, ". Some may have been missed. --thorough raises the budget."])
    return lines
