"""The checks of the reduced form, as tables: the lag order, the residuals, causality and breaks.

`diagnostics` is the record of `Diagnostics.to_dict()`. A test has an asymptotic `pvalue` and, where one could be
computed, a `pvalue_adjusted` for the sample size, which is the one to go by.
"""

from ...document import Block, Record, Table, Text, fixed, number
from ...notation import formula

_AFTER_THE_STATISTIC = ("distribution", "p-value", "adjusted")
_PARTS_OF_NORMALITY = ("Skewness", "Kurtosis")  # the test of normality is their sum


def diagnostic_blocks(diagnostics: Record) -> list[Block]:
    """A table for each of the four checks that was run: lag order, residuals, causality and breaks."""
    blocks: list[Block] = []
    if diagnostics["lag_order"]:
        blocks.append(_lag_order_table(diagnostics["lag_order"]))
    if diagnostics["residuals"]:
        blocks.append(_residual_table(diagnostics["residuals"]))
    if diagnostics["causality"]:
        blocks.append(_causality_table(diagnostics["causality"]))
    if diagnostics["breaks"]:
        blocks.append(_break_table(diagnostics["breaks"]))
    return blocks


def _lag_order_table(lag_order: Record) -> Table:
    """Each information criterion at 1, 2, … lags, with a star at the order that it chooses."""
    criteria = lag_order["criteria"]
    orders = range(1, len(criteria["aic"]) + 1)
    rows: list[list[Text]] = [[str(lags)] for lags in orders]
    for name, values in criteria.items():
        for row, lags, value in zip(rows, orders, values):
            # The final prediction error is not a logarithm, so it may be of any size.
            shown = number(value) if name == "fpe" else fixed(value, 3)
            row.append([shown, "*" if lags == lag_order["choice"][name] else " "])
    header = ["lags", *(f"{name.upper()} " for name in criteria)]  # the space stands over the stars
    return Table("Lag order, on a common sample (* is each criterion's choice)", header, rows)


def _residual_table(tests: list[Record]) -> Table:
    """A table with a row for each test of the residuals, such as those of autocorrelation and normality."""
    rows = [[test["name"], *_test_cells(test)] for test in tests]
    caption = "Tests of the residuals (go by the adjusted p-value, which allows for the sample size)"
    return Table(caption, ["test", "statistic", *_AFTER_THE_STATISTIC], rows)


def _causality_table(tests: list[Record]) -> Table:
    """A row for each variable, with its tests of Granger and of instantaneous causality."""
    rows = [[test["cause"], *_test_cells(test["granger"]), *_test_cells(test["instantaneous"])] for test in tests]
    header = ["cause", "Granger", *_AFTER_THE_STATISTIC, "instantaneous", *_AFTER_THE_STATISTIC]
    return Table("Causality from each variable to all the others", header, rows)


def _break_table(tests: list[Record]) -> Table:
    """A row for each test of a break at an unknown date, with the date at which its statistic is largest."""
    rows = [[test["name"], fixed(test["statistic"], 2), test["date"], fixed(test["pvalue"], 3)] for test in tests]
    caption = f"Chow tests of a break at an unknown date, with p-values from {tests[0]['reps']} replications"
    return Table(caption, ["test", "largest statistic", "at", "p-value"], rows)


def _test_cells(test: Record) -> list[Text]:
    """The four cells of a test in a table: its statistic, its distribution, and its plain and adjusted p-values."""
    distribution = formula(test["distribution"].replace("chi2", "χ²"))
    return [fixed(test["statistic"], 2), distribution, fixed(test["pvalue"], 3), fixed(test["pvalue_adjusted"], 3)]


def failure_line(diagnostics: Record) -> str:
    """A sentence that names the tests of the residuals and of breaks that reject at 5%, or says that none does.

    It stands for the tables in a short summary. An example is "None of 5 checks fails at 5%."
    """
    pvalues = {}
    for test in diagnostics["residuals"]:
        if test["name"] not in _PARTS_OF_NORMALITY:
            pvalues[test["name"]] = test["pvalue"] if test["pvalue_adjusted"] is None else test["pvalue_adjusted"]
    for test in diagnostics["breaks"]:
        pvalues[f"Break in {test['name'].lower()}, at {test['date']}"] = test["pvalue"]

    failures = []
    for name, pvalue in pvalues.items():
        if pvalue is not None and pvalue < 0.05:
            shown = "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
            failures.append(f"{name} ({shown})")
    if failures:
        return f"Failed at 5%: {'; '.join(failures)}."
    return f"None of {len(pvalues)} checks fails at 5%."
