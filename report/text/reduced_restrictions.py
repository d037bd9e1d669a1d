"""Words for the restrictions on the reduced form: zeros on the lags, and patterns for α and β.

In a VECM the columns of β are the cointegrating *relations*, and α holds their loadings. A pattern must fix the scale
of each relation, and must keep any other from being added to it. The verdict's `relations` says whether it does. If it
doesn't, the model fails on β, whatever is true of its shocks.

`verdict` is the outcome of the check of identification, as a dict. Its `relations` is None for a model with no such
patterns. There `deficiency` is the number of restrictions that β lacks, and each of the `repairs` is a list of
restrictions that would make up for them.
"""

from ...model.errors import counted, plural
from ..document import Record, Text, joined, listing
from ..notation import in_user_terms, prose

_MOST_REPAIRS = 3  # the JSON output has them all


def fails_on_beta(verdict: Record) -> bool:
    """Whether the model has patterns for α and β, and they don't identify the cointegrating relations.

    The headline is then about β, and `svarid check` gives the verdict on the shocks only after that.
    """
    return bool(verdict["relations"] and verdict["relations"]["deficiency"])


def verdict_on_shocks(verdict: Record) -> Record:
    """The verdict as it would be if β were identified: with the status of the shocks, and with only their repairs.

    If β fails, the whole model counts as not identified. This copy lets the text go on to the shocks all the same.
    """
    if not fails_on_beta(verdict):
        return verdict
    status = verdict["relations"]["shock_status"]
    repairs = [tuple(line for line in repair if not line.startswith("beta[")) for repair in verdict.get("repairs", ())]
    return verdict | {
        "status": status,
        "identified": status not in ("not-identified", "singular"),
        "repairs": [repair for repair in dict.fromkeys(repairs) if repair],
        "relations": None,
    }


def relation_lines(verdict: Record) -> list[Text]:
    """Whether the patterns of α and β identify the cointegrating relations; and if not, why, and what would."""
    facts = verdict["relations"]
    if facts is None:
        return []
    if not facts["deficiency"]:
        testable_count = facts["overidentifying"]
        testable = counted(testable_count, "testable restriction") if testable_count else "nothing to test"
        lead = "The patterns of $α$ and $β$ identify" if facts["needs_alpha"] else "The pattern of $β$ identifies"
        return [prose(f"{lead} the cointegrating relations, with {testable}.")]

    failing_relations = sorted({relation for relation, _ in facts["mixing"]})
    lines = [_mixing_line(relation, facts["mixing"]) for relation in failing_relations]
    if not lines:
        lines.append(["The data can't tell these parameters apart: ", *listing(facts["unidentified_parameters"]), "."])
    repairs = [
        listing([in_user_terms(line, verdict) for line in repair]) for repair in facts["repairs"][:_MOST_REPAIRS]
    ]
    if repairs:
        lines.append([*prose("This identifies $β$, and costs no fit: "), *joined(repairs, "; or "), "."])
    return lines


def _mixing_line(relation: int, mixing: list[list[int]]) -> Text:
    """Why one cointegrating relation is not identified, as in "Relation 1 is not identified: it has no scale".

    A pair [k, j] of `mixing` says that a multiple of relation j can be added to relation k and keep its pattern. So [k,
    k] says that relation k can be rescaled. Relations count from 1.
    """
    faults: list[Text] = []
    if [relation, relation] in mixing:
        faults.append("it has no scale")
    others = [str(added) for changed, added in mixing if changed == relation and added != relation]
    if others:
        multiples = [f"any multiple of {plural(len(others), 'relation')} ", *listing(others)]
        faults.append([*multiples, " can be added to it", " without breaking its pattern"])
    return [f"Relation {relation} is not identified: ", *joined(faults, "; and "), "."]


def zero_words(lag_zeros: Record, lags: int | None = None) -> str:
    """The zeros on the lag coefficients as a phrase, such as "no lag 2 and the exogenous block oil".

    `lag_zeros` is that key of a verdict. It has the lags that are `skipped`, any exogenous `block` of variables, and
    the number of other zeros that are `stated`. While the lag order is still to be chosen, a zero at every lag counts
    once, and `at_every_lag` is the number of those. Once a fit has chosen the number of lag matrices, `lags`, such a
    zero is counted for each matrix.
    """
    phrases = []
    skipped = lag_zeros["skipped"]
    if skipped:
        phrases.append(f"no {plural(len(skipped), 'lag')} {', '.join(map(str, skipped))}")
    if lag_zeros["block"]:
        phrases.append(f"the exogenous block {', '.join(lag_zeros['block'])}")

    at_every_lag = lag_zeros["at_every_lag"]
    single_count = lag_zeros["stated"] - at_every_lag
    if lags is not None:
        single_count += at_every_lag * lags
    elif at_every_lag:
        phrases.append(f"{counted(at_every_lag, 'stated zero')} at every lag")
    if single_count or not phrases:
        phrases.append(f"{counted(single_count, 'stated zero')} on the lags")
    return " and ".join(phrases)
