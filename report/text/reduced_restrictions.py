"""Words for the restrictions on the reduced form: zeros on the lags, and patterns for α and β."""

from ...model.errors import counted, plural
from ..document import Record, Text, joined, listing
from ..notation import prose, spoken


def fails_on_beta(verdict: Record) -> bool:
    return bool(verdict["relations"] and verdict["relations"]["deficiency"])


def of_the_shocks(verdict: Record) -> Record:
    """The verdict as it would be if β were identified."""
    if not fails_on_beta(verdict):
        return verdict
    status, repairs = verdict["relations"]["shock_status"], verdict.get("repairs", ())
    own = dict.fromkeys(tuple(line for line in repair if not line.startswith("beta[")) for repair in repairs)
    is_identified = status not in ("not-identified", "singular")
    return verdict | {"status": status, "identified": is_identified, "repairs": [*filter(None, own)], "relations": None}


def relation_lines(verdict: Record) -> list[Text]:
    if (facts := verdict["relations"]) is None:
        return []
    if not facts["deficiency"]:
        spare = facts["overidentifying"]
        testable = counted(spare, "testable restriction") if spare else "nothing to test"
        lead = "The patterns of $α$ and $β$ identify" if facts["needs_alpha"] else "The pattern of $β$ identifies"
        return [prose(f"{lead} the cointegrating relations, with {testable}.")]
    lines: list[Text] = []
    for k in sorted({k for k, _ in facts["mixing"]}):
        others = [str(j) for own, j in facts["mixing"] if own == k and j != k]
        faults: list[Text] = ["it has no scale"] if [k, k] in facts["mixing"] else []
        if others:
            added = [f"any multiple of {plural(len(others), 'relation')} ", *listing(others), " can be added to it"]
            faults.append([*added, " without breaking its pattern"])
        lines.append([f"Relation {k} is not identified: ", *joined(faults, "; and "), "."])
    if not lines:
        lines.append(["The data can't tell these parameters apart: ", *listing(facts["unidentified_parameters"]), "."])
    repairs = [listing([spoken(line, verdict) for line in repair]) for repair in facts["repairs"][:3]]
    if repairs:
        lines.append([*prose("This identifies $β$, and costs no fit: "), *joined(repairs, "; or "), "."])
    return lines


def zero_words(facts: Record, lags: int | None = None) -> str:
    """What is zero, from a verdict's `lag_zeros`, and the number of lag matrices if a fit has chosen it."""
    parts = []
    if facts["skipped"]:
        parts.append(f"no {plural(len(facts['skipped']), 'lag')} {', '.join(map(str, facts['skipped']))}")
    if facts["block"]:
        parts.append(f"the exogenous block {', '.join(facts['block'])}")
    at_every_lag = facts["at_every_lag"]
    stated = facts["stated"] - at_every_lag
    if lags is not None:
        stated += at_every_lag * lags
    elif at_every_lag:
        parts.append(f"{counted(at_every_lag, 'stated zero')} at every lag")
    if stated or not parts:
        parts.append(f"{counted(stated, 'stated zero')} on the lags")
    return " and ".join(parts)


def implied_lines(verdict: Record) -> list[Text]:
    """Restrictions that the reduced form's own make idle, or impossible."""
    facts = verdict["long_run_restrictions"]
    if not facts or not facts["restricted_reduced_form"]:
        return []
    given = zero_words(verdict["lag_zeros"]) if verdict["lag_zeros"] else "the pattern of alpha"
    if facts["contradict_reduced_form"]:
        return [f"They could be met in a free reduced form, but they contradict {given}. Drop one or the other."]
    if not (lines := [spoken(line, verdict) for line in facts["implied"]]):
        return []
    ending = " hold by themselves, and identify nothing." if lines[1:] else " holds by itself, and identifies nothing."
    return [[f"Given {given} and the other restrictions, ", *listing(lines, 8), ending]]
