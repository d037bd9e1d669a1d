"""Tables of what a fit finds in each volatility regime, for its summary.

The shocks' variances differ between the regimes, and so may some cells of A and B, in A u = B e. Regime 1 is the base:
its shocks have unit variance, and the summary's main tables are about it. So these tables have columns only for the
later regimes. `result` is a fit that has regimes, as a dict, with None for whatever is not identified. The
tables have only what concerns the shocks that it shows.
"""

from ...document import Block, Paragraph, Record, Table, Text, fixed, number
from ...notation import in_user_terms, prose
from ...shown import is_shown_parameter, left_out_count
from ...text.results.tables import table_by_shock

_MOST_PAIRS = 28  # those of eight shocks


def regime_blocks(result: Record) -> list[Block]:
    """The dates of the regimes, the shocks' variances, any cells that change, and tests of pairs of variances."""
    spans = [
        f"{r}, {regime['first']} to {regime['last']} ({regime['nobs']} rows)"
        for r, regime in enumerate(result["regimes"], 1)
    ]
    return [
        Paragraph(f"Regimes: {'; '.join(spans)}."),
        _variance_table(result),
        *_changing_cell_tables(result),
        *_pair_test_tables(_shown_pair_tests(result)),
    ]


def _later_regime_headings(result: Record) -> list[str]:
    """The headings of an estimate and its standard error, for each regime after the first."""
    headings = []
    for r in range(2, len(result["regimes"]) + 1):
        headings += [f"regime {r}", "std. error"]
    return headings


def _variance_table(result: Record) -> Table:
    """The variance of each shown shock in each later regime, with its standard error."""
    rows = []
    for j in result["shown_shocks"]:
        if result["variances"][1][j] is None:  # by (regime, shock); this shock is not identified
            continue
        row: list[Text] = [result["shocks"][j]]
        for r in range(1, len(result["regimes"])):
            row += [number(result["variances"][r][j]), number(result["variances_se"][r][j])]
        rows.append(row)
    return Table("Variances of the shocks, which are 1 in regime 1", ["shock", *_later_regime_headings(result)], rows)


def _changing_cell_tables(result: Record) -> list[Block]:
    """If cells of A or B change: the identified ones' values, and the impact matrix, in each later regime."""
    later_regimes = result["regimes"][1:]
    changing = later_regimes[0]["changing"]
    if not changing:
        return []
    rows = []
    for name, in_regime_2 in changing.items():
        if in_regime_2["estimate"] is None or not is_shown_parameter(result, name):
            continue
        row: list[Text] = [in_user_terms(name, result["identification"])]
        for regime in later_regimes:
            row += [number(regime["changing"][name]["estimate"]), number(regime["changing"][name]["se"])]
        rows.append(row)

    tables: list[Block] = []
    if rows:
        tables.append(Table("The parameters that change", ["parameter", *_later_regime_headings(result)], rows))
    for r, regime in enumerate(later_regimes, 2):
        caption = f"Impact of a shock of one standard deviation in regime {r}"
        tables.append(table_by_shock(caption, result["variables"], result, regime["impact"]))
    return tables


def _shown_pair_tests(result: Record) -> list[Record]:
    """The tests of pairs of variances. If shocks are left out, so is each pair that has no shown shock in it."""
    tests: list[Record] = result["variance_tests"]
    if not left_out_count(result):
        return tests
    shown_names = {result["shocks"][j] for j in result["shown_shocks"]}
    return [test for test in tests if not shown_names.isdisjoint(test["shocks"])]


def _pair_test_tables(tests: list[Record]) -> list[Block]:
    """A table of Wald tests that two shocks' variances change in the same proportion, if there are any.

    A pair for which that can't be rejected is poorly identified, so a long table keeps the largest p-values.
    """
    if len(tests) == 0:
        return []
    caption = "Tests that two shocks' variances change in the same proportion"
    if len(tests) > _MOST_PAIRS:
        caption += f": the {_MOST_PAIRS} pairs of {len(tests)} that are most alike"
        tests = sorted(tests, key=lambda test: -test["pvalue_adjusted"])[:_MOST_PAIRS]
    rows: list[list[Text]] = []
    for test in tests:
        pvalues = [fixed(test["pvalue"], 3), fixed(test["pvalue_adjusted"], 3)]
        rows.append([", ".join(test["shocks"]), fixed(test["statistic"], 2), *pvalues])
    header = ["shocks", prose(f"Wald $χ²({tests[0]['df']})$"), "p-value", "adjusted"]
    return [Table(caption, header, rows)]
