"""What a fit says of its instruments and its regimes."""

from ...document import Block, Paragraph, Record, Table, Text, fixed, listing, number
from ...notation import prose, spoken
from .tables import matrix_table

_MOST_PAIRS = 28  # those of eight shocks


def relevance_blocks(result: Record) -> list[Block]:
    rows: list[list[Text]] = []
    for name, own in (result["relevance"] or {}).items():
        figures = (fixed(own[key], 2) for key in ("F", "robust_F", "wald"))
        shocks = listing(result["identification"]["instruments"][name])
        rows.append([name, shocks, own["variable"], str(own["nobs"]), *figures])
    header = ["instrument", "shock", "residual", "dates", "F", "robust F", "Wald"]
    wholes = [stage["shock_F"] for stage in (result["relevance"] or {}).values()]
    if any(whole is not None for whole in wholes):
        header.append("robust F of the shock")
        rows = [[*row, fixed(whole, 2)] for row, whole in zip(rows, wholes)]
    return [Table("Relevance: a residual regressed on each instrument", header, rows, 3)] if rows else []


def regime_blocks(result: Record) -> list[Block]:
    if not (regimes := result["regimes"]):
        return []
    variables, shocks, later = result["variables"], result["shocks"], range(1, len(regimes))
    spans = (f"{r}, {own['first']} to {own['last']} ({own['nobs']} rows)" for r, own in enumerate(regimes, 1))
    blocks: list[Block] = [Paragraph(f"Regimes: {'; '.join(spans)}.")]
    header = [word for r in later for word in (f"regime {r + 1}", "std. error")]
    rows: list[list[Text]] = [
        [name, *(number(result[key][r][j]) for r in later for key in ("variances", "variances_se"))]
        for j, name in enumerate(shocks)
        if result["variances"][1][j] is not None
    ]
    blocks.append(Table("Variances of the shocks, which are 1 in regime 1", ["shock", *header], rows))
    rows = [
        [
            spoken(name, result["identification"]),
            *(number(regimes[r]["changing"][name][key]) for r in later for key in ("estimate", "se")),
        ]
        for name, own in regimes[1]["changing"].items()
        if own["estimate"] is not None
    ]
    if regimes[1]["changing"]:
        blocks += [Table("The parameters that change", ["parameter", *header], rows)] if rows else []
        caption = "Impact of a shock of one standard deviation in regime {}"
        blocks += [matrix_table(caption.format(r + 1), variables, shocks, regimes[r]["impact"]) for r in later]
    return blocks + _pair_blocks(result["variance_tests"])


def _pair_blocks(tests: list[Record]) -> list[Block]:
    caption = "Tests that two shocks' variances change in the same proportion"
    if len(tests) > _MOST_PAIRS:
        caption += f": the {_MOST_PAIRS} pairs of {len(tests)} that are most alike"
        tests = sorted(tests, key=lambda test: -test["pvalue_adjusted"])[:_MOST_PAIRS]
    rows: list[list[Text]] = [
        [
            ", ".join(test["shocks"]),
            fixed(test["statistic"], 2),
            *(fixed(test[key], 3) for key in ("pvalue", "pvalue_adjusted")),
        ]
        for test in tests
    ]
    header = ["shocks", prose(f"Wald $χ²({tests[0]['df']})$") if tests else "", "p-value", "adjusted"]
    return [Table(caption, header, rows)] if rows else []
