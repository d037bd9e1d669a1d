"""The checks of the reduced form, as tables."""

from ...document import Block, Record, Table, Text, fixed, number
from ...notation import formula

_COLUMNS = ("distribution", "p-value", "adjusted")


def diagnostic_blocks(diagnostics: Record) -> list[Block]:
    blocks: list[Block] = []
    if order := diagnostics["lag_order"]:
        rows: list[list[Text]] = [[str(k + 1)] for k in range(len(order["criteria"]["aic"]))]
        for name, values in order["criteria"].items():
            for k, (row, value) in enumerate(zip(rows, values)):
                mark = "*" if k + 1 == order["choice"][name] else " "
                row.append([number(value) if name == "fpe" else fixed(value, 3), mark])
        header = ["lags", *(f"{name.upper()} " for name in order["criteria"])]
        blocks.append(Table("Lag order, on a common sample (* is each criterion's choice)", header, rows))
    if tests := diagnostics["residuals"]:
        rows = [[test["name"], *_cells(test)] for test in tests]
        caption = "Tests of the residuals (go by the adjusted p-value, which allows for the sample size)"
        blocks.append(Table(caption, ["test", "statistic", *_COLUMNS], rows))
    if tests := diagnostics["causality"]:
        rows = [[test["cause"], *_cells(test["granger"]), *_cells(test["instantaneous"])] for test in tests]
        header = ["cause", "Granger", *_COLUMNS, "instantaneous", *_COLUMNS]
        blocks.append(Table("Causality from each variable to all the others", header, rows))
    if tests := diagnostics["breaks"]:
        rows = [[test["name"], fixed(test["statistic"], 2), test["date"], fixed(test["pvalue"], 3)] for test in tests]
        caption = f"Chow tests of a break at an unknown date, with p-values from {tests[0]['reps']} replications"
        blocks.append(Table(caption, ["test", "largest statistic", "at", "p-value"], rows))
    return blocks


def failure_line(diagnostics: Record) -> str:
    """What is rejected at 5%, by the adjusted p-values."""
    tests = [test for test in diagnostics["residuals"] if test["name"] not in ("Skewness", "Kurtosis")]
    pvalues = {
        test["name"]: test["pvalue"] if test["pvalue_adjusted"] is None else test["pvalue_adjusted"] for test in tests
    }
    pvalues |= {f"Break in {test['name'].lower()}, at {test['date']}": test["pvalue"] for test in diagnostics["breaks"]}
    failed = [
        f"{name} (p {'< 0.001' if p < 0.001 else f'= {p:.3f}'})"
        for name, p in pvalues.items()
        if p is not None and p < 0.05
    ]
    return f"Failed at 5%: {'; '.join(failed)}." if failed else f"None of {len(pvalues)} checks fails at 5%."


def _cells(test: Record) -> list[Text]:
    distribution = formula(test["distribution"].replace("chi2", "χ²"))
    return [fixed(test["statistic"], 2), distribution, fixed(test["pvalue"], 3), fixed(test["pvalue_adjusted"], 3)]
