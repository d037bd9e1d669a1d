"""Words and tables for long-run restrictions and cointegration."""

from ...identify.local.reduced_point import UNSTATED_LAGS
from ...model.errors import counted
from ...model.quantities import LONG_RUN_PATTERNS
from ..document import Block, Paragraph, Record, Table, Text, fixed, listing, number
from ..notation import prose
from ..text.reduced_restrictions import implied_lines

_IMPLIED = ", which the patterns imply; a fit tests the rank and checks again."


def counting_lines(verdict: Record) -> list[Text]:
    """How the long-run restrictions were counted."""
    facts = verdict["long_run_restrictions"]
    if facts is None:
        return []
    if not verdict["uses_lags"]:
        spare = 0 if facts["independent"] is None else facts["stated"] - facts["independent"]
        verbs = "follow from the others, and don't" if spare > 1 else "follows from the others, and doesn't"
        return [f"Of the restrictions stated, {spare} {verbs} count."] if spare else []
    rank, n = facts["cointegrating_rank"], len(verdict["variables"])
    has_horizons = bool({"response", "cumulative"} & {*facts["kinds"]})
    text = "Judged for a generic " + ("stationary VAR" if rank is None else f"VECM of rank {rank}")
    text += f" with {counted(facts['lags'], 'lag')}" if facts["lags"] is not None else ""
    text += ", restricted as stated" if facts["restricted_reduced_form"] else ""
    text += _IMPLIED if facts["rank_is_implied"] else "."
    if (has_horizons or facts["restricted_reduced_form"]) and facts["lags"] is None:
        text += f" It has {UNSTATED_LAGS} lags here; a fit checks again at the number that is chosen."
    if facts["independent"] is not None and facts["independent"] < facts["stated"]:
        noun = "long-run restriction" if {*facts["kinds"]} <= {*LONG_RUN_PATTERNS} else "further restriction"
        text += f" Of {counted(facts['stated'], noun)}, {facts['independent']} count"
        text += "s" * (facts["independent"] == 1)
        reason = f": $Ξ$ has rank {n - (rank or 0)}, so a zero column of $ΞP$ gives only {n - (rank or 0)}."
        text += reason if facts["transitory"] and rank else "."
    return [prose(text), *implied_lines(verdict)]


def family_lines(verdict: Record) -> list[Text]:
    if not (families := verdict["families"]):
        return []
    sizes = [f"{counted(own['free_parameters'], 'free parameter')} of rank {own['rank']}" for own in families]
    line = ["The restrictions have several families of solutions. Those found have ", *listing(sizes, 8), "."]
    return [[*line, " The verdict and the estimates are for the highest rank. A further restriction may choose one."]]


def failure_lines(verdict: Record) -> list[Text]:
    """The two usual mistakes, and the rest."""
    facts = verdict["long_run_restrictions"]
    if facts is None:
        return []
    transitory, rank = facts["transitory"], facts["cointegrating_rank"]
    if verdict["status"] == "singular":
        if facts["contradict_reduced_form"]:
            return []
        if verdict["causes"]["restricts_lags"]:
            return [
                "Invertible matrices meet them only for special lag coefficients. So they restrict the lags, which "
                "svarid estimates freely. Drop a restriction on the same shock or equation."
            ]
        if len(transitory) <= (rank or 0):
            scope = "For almost every reduced form, they" if verdict["uses_lags"] else "They"
            verb = "seem to allow" if verdict["proof"] == "search" else "allow"
            may_do = verdict["uses_lags"] and not {*facts["kinds"]} <= {*LONG_RUN_PATTERNS}
            lags = " At best they restrict the lags, which svarid estimates freely." if may_do else ""
            return [f"{scope} {verb} no invertible matrix.{lags} Drop a restriction on the shock that has the most."]
        named = [f"The pattern makes {counted(len(transitory), 'shock')} transitory (", *listing(transitory), "), but "]
        limit = f"a cointegrating rank of {rank} allows at most {rank}. Free a column of long_run, or raise the rank."
        if rank is None:
            limit = "a VAR without cointegration allows none. Free a long-run cell, or set `rank` for a VECM."
        return [[*named, limit]]
    groups = [[shock for shock in group if shock in transitory] for group in verdict["causes"]["rotating"]]
    ending = " are transitory, so long-run zeros can't tell them apart. That takes short-run restrictions on them."
    return [["Shocks ", *listing(group), ending] for group in groups if len(group) > 1]


def cointegration_blocks(result: Record) -> list[Block]:
    tests = result["cointegration"]
    if tests is None:
        return []
    rows: list[list[Text]] = []
    for rank, eigenvalue in enumerate(result["eigenvalues"]):
        row: list[Text] = [str(rank), fixed(eigenvalue, 4)]
        for key in ("trace", "max_eigen"):
            critical, pvalue = tests[f"{key}_critical"][rank][1], tests[f"{key}_pvalues"][rank]
            row += [fixed(result[key][rank], 2), fixed(critical, 2), fixed(pvalue, 3)]
        rows.append(row)
    header = ["rank", "eigenvalue", "trace", "5% value", "p-value", "max. eigenvalue", "5% value", "p-value"]
    blocks: list[Block] = [Table("Johansen's tests of the cointegrating rank", header, rows)]
    blocks.append(Paragraph(tests["source"], "note"))
    header = ["", *(f"relation {k + 1}" for k in range(result["rank"]))]
    parts = [("beta", "Cointegrating vectors $β$", tests["beta_rows"]), ("alpha", "Loadings $α$", result["variables"])]
    for key, caption, names in parts if result["rank"] else ():
        rows = [[name, *map(_with_error, *pair)] for name, *pair in zip(names, result[key], result[f"{key}_se"])]
        blocks.append(Table(prose(caption + ", with standard errors"), header, rows))
    return blocks


def _with_error(value: float, error: float | None) -> Text:
    if error != 0:
        return [number(value), " (", number(error, 3), ")"]
    return number(value) if value % 1 else fixed(value, 0)
