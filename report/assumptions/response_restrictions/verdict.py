"""What a verdict says of restrictions on responses and on the long run.

Most of them involve the lag coefficients, so they are judged for a generic reduced form, which the verdict must name.
The long-run effects are ΞP, where P is the impact matrix. In a VECM of n variables and cointegrating rank r, Ξ has rank
n − r. So a *transitory* shock, whose column of ΞP is zero, gives only n − r restrictions, and at most r shocks can be
transitory (Lütkepohl 2005, section 2.1). *Generic* means with almost any coefficients.

A *verdict* is the outcome of checking whether a model is identified, as a dict. Its `uses_lags` says whether these
restrictions involve the lag coefficients. `facts` is always its `long_run_restrictions`, which covers those on
responses too. It has how many were `stated` and how many are `independent`, and the `kinds` of quantity that they
restrict, such as "response" or "long_run".
"""

from ....identify.local.reduced_point import UNSTATED_LAGS
from ....model.errors import counted
from ....model.quantities import LONG_RUN_PATTERNS
from ...document import Record, Text, listing
from ...notation import in_user_terms, prose
from ...text.reduced_restrictions import zero_words


def counting_lines(verdict: Record) -> list[Text]:
    """Lines that say for which reduced form the restrictions were judged, and how many of them count.

    A restriction that follows from the others doesn't count towards the order condition.
    """
    facts = verdict["long_run_restrictions"]
    if verdict["uses_lags"]:
        text = _reduced_form_sentences(facts) + _independence_sentence(facts, len(verdict["variables"]))
        return [prose(text), *_implied_lines(verdict)]

    redundant_count = 0 if facts["independent"] is None else facts["stated"] - facts["independent"]
    if not redundant_count:
        return []
    verbs = "follow from the others, and don't" if redundant_count > 1 else "follows from the others, and doesn't"
    return [f"Of the restrictions stated, {redundant_count} {verbs} count."]


def _reduced_form_sentences(facts: Record) -> str:
    """The generic reduced form that was assumed, and which of its features a fit will check again.

    An example is "Judged for a generic VECM of rank 1 with 2 lags." A check has no data, so it may have had to take the
    rank from the long-run patterns, or to assume a lag order.
    """
    rank = facts["cointegrating_rank"]
    text = "Judged for a generic stationary VAR" if rank is None else f"Judged for a generic VECM of rank {rank}"
    if facts["lags"] is not None:
        text += f" with {counted(facts['lags'], 'lag')}"
    if facts["restricted_reduced_form"]:
        text += ", restricted as stated"
    if facts["rank_is_implied"]:
        text += ", which the patterns imply; a fit tests the rank and checks again"
    text += "."

    has_horizons = "response" in facts["kinds"] or "cumulative" in facts["kinds"]
    lags_matter = has_horizons or facts["restricted_reduced_form"]
    if lags_matter and facts["lags"] is None:
        text += f" It has {UNSTATED_LAGS} lags here; a fit checks again at the number that is chosen."
    return text


def _independence_sentence(facts: Record, n: int) -> str:
    """A sentence, with a leading space, on how many of the restrictions are independent; empty if all are.

    An example is " Of 3 long-run restrictions, 2 count." `n` is the number of variables.
    """
    independent_count = facts["independent"]
    if independent_count is None or independent_count >= facts["stated"]:
        return ""
    noun = "long-run restriction" if _are_all_long_run(facts) else "further restriction"
    verb = "counts" if independent_count == 1 else "count"
    text = f" Of {counted(facts['stated'], noun)}, {independent_count} {verb}"
    if facts["transitory"] and facts["cointegrating_rank"]:
        trend_count = n - facts["cointegrating_rank"]
        text += f": $Ξ$ has rank {trend_count}, so a zero column of $ΞP$ gives only {trend_count}"
    return text + "."


def _are_all_long_run(facts: Record) -> bool:
    """Whether all the restrictions are on the long run, and none on a response or on P⁻¹. The wording depends on it."""
    return set(facts["kinds"]) <= set(LONG_RUN_PATTERNS)


def _implied_lines(verdict: Record) -> list[Text]:
    """A line on the long-run or response restrictions that a restricted reduced form implies, or contradicts.

    Given zeros on the lags, or a pattern for a VECM's α, such a restriction may follow from the others. It then
    identifies nothing. With an unrestricted reduced form there is no line.
    """
    facts = verdict["long_run_restrictions"]
    if not facts["restricted_reduced_form"]:
        return []
    given = zero_words(verdict["lag_zeros"]) if verdict["lag_zeros"] else "the pattern of alpha"
    if facts["contradict_reduced_form"]:
        return [f"They could be met in a free reduced form, but they contradict {given}. Drop one or the other."]
    implied = [in_user_terms(line, verdict) for line in facts["implied"]]
    if not implied:
        return []
    if len(implied) > 1:
        ending = " hold by themselves, and identify nothing."
    else:
        ending = " holds by itself, and identifies nothing."
    return [[f"Given {given} and the other restrictions, ", *listing(implied, 8), ending]]


def singular_lines(verdict: Record) -> list[Text]:
    """For restrictions that no invertible impact matrix meets: a line with the reason and the remedy."""
    facts = verdict["long_run_restrictions"]
    if facts["contradict_reduced_form"]:
        return []  # `_implied_lines` has said so
    if verdict["causes"]["restricts_lags"]:
        return [
            "Invertible matrices meet them only for special lag coefficients. So they restrict the lags, which "
            "svarid estimates freely. Drop a restriction on the same shock or equation."
        ]
    if len(facts["transitory"]) > (facts["cointegrating_rank"] or 0):
        return [_too_many_transitory_line(facts["transitory"], facts["cointegrating_rank"])]

    subject = "For almost every reduced form, they" if verdict["uses_lags"] else "They"
    verb = "seem to allow" if verdict["proof"] == "search" else "allow"  # a numerical search that fails is no proof
    text = f"{subject} {verb} no invertible matrix."
    if verdict["uses_lags"] and not _are_all_long_run(facts):
        text += " At best they restrict the lags, which svarid estimates freely."
    return [f"{text} Drop a restriction on the shock that has the most."]


def _too_many_transitory_line(transitory: list[str], rank: int | None) -> Text:
    """The reason and the remedy for a long-run pattern with more `transitory` shocks than the cointegrating `rank`.

    No invertible impact matrix meets such a pattern. `rank` is None in a stationary VAR, which allows no such shock.
    """
    if rank is None:
        limit = "a VAR without cointegration allows none. Free a long-run cell, or set `rank` for a VECM."
    else:
        limit = f"a cointegrating rank of {rank} allows at most {rank}. Free a column of long_run, or raise the rank."
    opening = f"The pattern makes {counted(len(transitory), 'shock')} transitory ("
    return [opening, *listing(transitory), "), but ", limit]


def transitory_lines(verdict: Record) -> list[Text]:
    """A line for each group of transitory shocks that can be rotated into each other, as no long-run zero can help."""
    transitory = verdict["long_run_restrictions"]["transitory"]
    ending = " are transitory, so long-run zeros can't tell them apart. That takes short-run restrictions on them."
    lines: list[Text] = []
    for group in verdict["causes"]["rotating"]:
        transitory_in_group = [shock for shock in group if shock in transitory]
        if len(transitory_in_group) > 1:
            lines.append(["Shocks ", *listing(transitory_in_group), ending])
    return lines
