"""Words and tables for long-run restrictions and cointegration."""

from ..spec.errors import counted
from .document import Block, Inline, Paragraph, Record, Table, Text, fixed, listing, number
from .notation import prose


def counting_lines(verdict: Record) -> list[Text]:
    """How the long-run restrictions were counted."""
    facts = verdict["long_run_restrictions"]
    if facts is None:
        return []
    rank, n = facts["cointegrating_rank"], len(verdict["variables"])
    line: list[Inline] = [
        "Judged for a generic stationary VAR." if rank is None else f"Judged for a generic VECM of rank {rank}"
    ]
    if rank is not None:
        line.append(
            ", which the patterns imply; a fit tests the rank and checks again." if facts["rank_is_implied"] else "."
        )
    if facts["independent"] is not None and facts["independent"] < facts["stated"]:
        line.append(f" Of {counted(facts['stated'], 'long-run restriction')}, {facts['independent']} count")
        line += (
            prose(f": $Ξ$ has rank {n - rank}, so a zero column of $ΞP$ gives only {n - rank}.")
            if facts["transitory"] and rank
            else ["."]
        )
    return [line]


def failure_lines(verdict: Record) -> list[Text]:
    """The two usual mistakes, and the rest."""
    facts = verdict["long_run_restrictions"]
    if facts is None:
        return []
    transitory, rank = facts["transitory"], facts["cointegrating_rank"]
    if verdict["status"] == "singular":
        if len(transitory) <= (rank or 0):
            return [
                "For almost every reduced form, the long-run restrictions can be met only with a singular "
                "matrix, or not "
                "at all. Free a cell in the same row or column as a long-run restriction."
            ]
        named = [f"The pattern makes {counted(len(transitory), 'shock')} transitory (", *listing(transitory), "), but "]
        if rank is None:
            return [
                [*named, "a VAR without cointegration allows none. Free a long-run cell, or set `rank` for a VECM."]
            ]
        return [
            [
                *named,
                f"a cointegrating rank of {rank} allows at most {rank}. Free a column of long_run, or raise the rank.",
            ]
        ]
    groups = [[shock for shock in group if shock in transitory] for group in verdict["causes"]["rotating"]]
    return [
        [
            "Shocks ",
            *listing(group),
            " are transitory, so long-run zeros can't tell them apart. That takes short-run restrictions on them.",
        ]
        for group in groups
        if len(group) > 1
    ]


def cointegration_blocks(result: Record) -> list[Block]:
    tests = result["cointegration"]
    if tests is None:
        return []
    rows: list[list[Text]] = []
    for rank, eigenvalue in enumerate(result["eigenvalues"]):
        row: list[Text] = [str(rank), fixed(eigenvalue, 4)]
        for key in ("trace", "max_eigen"):
            row += [
                fixed(result[key][rank], 2),
                fixed(tests[f"{key}_critical"][rank][1], 2),
                fixed(tests[f"{key}_pvalues"][rank], 3),
            ]
        rows.append(row)
    header = ["rank", "eigenvalue", "trace", "5% value", "p-value", "max. eigenvalue", "5% value", "p-value"]
    blocks: list[Block] = [
        Table("Johansen's tests of the cointegrating rank", header, rows),
        Paragraph(tests["source"], "note"),
    ]
    for key, caption, names in (
        ("beta", "Cointegrating vectors $β$", tests["beta_rows"]),
        ("alpha", "Loadings $α$", result["variables"]),
    ):
        cells: list[list[Text]] = [
            [name, *(_with_error(value, error) for value, error in zip(values, errors))]
            for name, values, errors in zip(names, result[key], result[f"{key}_se"])
        ]
        if result["rank"]:
            blocks.append(
                Table(
                    prose(caption + ", with standard errors"),
                    ["", *(f"relation {k + 1}" for k in range(result["rank"]))],
                    cells,
                )
            )
    return blocks


def _with_error(value: float, error: float | None) -> Text:
    return (
        [number(value), " (", number(error, 3), ")"]
        if error != 0
        else fixed(value, 0)
        if value % 1 == 0
        else number(value)
    )
