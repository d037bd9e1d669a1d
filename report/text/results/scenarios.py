"""Forecasts and counterfactual histories as tables.

Their records have `values` by (period, variable). A *conditional* forecast makes some variables follow given paths.
Its record also has the `baseline` without the conditions, the `shocks` that bring the conditions about, and their
`plausibility`, a χ² test of whether such shocks could come by chance.

A *counterfactual history* is the path that the data would have taken with some shocks set to zero. Its record has the
actual `data` too. `positions` are the steps of a forecast that a table shows, counted from 0.
"""

from collections.abc import Sequence

from ...document import Block, Paragraph, Record, Table, Text, column_of_numbers, fixed, paragraphs, shown_horizons
from ...notation import prose
from .paths import variable_labels
from .tables import chi_squared_words, shown_pvalue

_MOST_STEPS = 8  # up to this many, every step is shown


def scenario_blocks(result: Record) -> list[Block]:
    """The tables of any forecast and any counterfactual history in a result's record."""
    blocks: list[Block] = []
    if result["forecast"]:
        blocks += forecast_blocks(result["forecast"])
    if result["counterfactual"]:
        blocks += counterfactual_blocks(result["counterfactual"])
    return blocks


def forecast_blocks(forecast: Record) -> list[Block]:
    """A forecast in print: its warnings, its table, the shocks that bring any conditions about, and a note on bands."""
    step_count = len(forecast["values"])
    positions: Sequence[int] = range(step_count)
    if step_count > _MOST_STEPS:
        positions = [step - 1 for step in shown_horizons(1, step_count)]

    blocks = [*paragraphs(forecast["warnings"], "warning"), _forecast_table(forecast, positions)]
    if forecast["plausibility"] is not None:
        blocks += _condition_blocks(forecast, positions)
    if forecast["conventions"]:
        blocks.append(Paragraph(forecast["conventions"], "note"))
    return blocks


def _forecast_table(forecast: Record, positions: Sequence[int]) -> Table:
    """A table of each variable's forecast, with rows below it for any forecast without conditions, and any band."""
    is_conditional = forecast["plausibility"] is not None
    key_of_row = {"": "values"}
    if is_conditional:
        key_of_row["without conditions"] = "baseline"
    if forecast["level"]:
        key_of_row |= {f"{side}, {100 * forecast['level']:g}%": side for side in ("lower", "upper")}

    width = len(positions)
    rows: list[list[Text]] = []
    for i, variable in enumerate(variable_labels(forecast)):
        # All the rows of one variable get the same decimals.
        cells = column_of_numbers([forecast[key][h][i] for key in key_of_row.values() for h in positions], 3)
        for k, label in enumerate(key_of_row):
            rows.append([variable if k == 0 else "", label, *cells[k * width : (k + 1) * width]])
    caption = "Conditional forecasts" if is_conditional else "Forecasts"
    return Table(caption, ["variable", "", *(forecast["periods"][h] for h in positions)], rows, labels=2)


def _condition_blocks(forecast: Record, positions: Sequence[int]) -> list[Block]:
    """A table of the shocks that bring a forecast's conditions about, and a line on how likely such shocks are."""
    rows: list[list[Text]] = []
    for shock, path in forecast["shocks"].items():
        rows.append([shock, *(fixed(path[h], 2) for h in positions)])
    header = ["shock", *(forecast["periods"][h] for h in positions)]
    test = forecast["plausibility"]
    size = chi_squared_words(test["statistic"], test["df"])
    return [
        Table("The shocks that the conditions take, in standard deviations", header, rows),
        Paragraph(
            prose(f"Their squares sum to {size}. Chance would give as much with {shown_pvalue(test['pvalue'])}.")
        ),
    ]


def counterfactual_title(history: Record) -> str:
    """The title of a counterfactual history: which shocks are set to zero, and over which periods."""
    return f"History without the shocks {', '.join(history['without'])}, from {history['since']} to {history['until']}"


def counterfactual_blocks(history: Record) -> list[Block]:
    """A table that gives, for each variable, the period in which the counterfactual is furthest from the data."""
    rows: list[list[Text]] = []
    for i, variable in enumerate(variable_labels(history)):
        data = [in_period[i] for in_period in history["data"]]
        counterfactual = [in_period[i] for in_period in history["values"]]
        differences = [without - actual for without, actual in zip(counterfactual, data)]
        t = differences.index(max(differences, key=abs))
        cells = column_of_numbers([data[t], counterfactual[t], differences[t]], 3)
        rows.append([variable, history["periods"][t], *cells])
    header = ["variable", "largest gap in", "data", "without", "gap"]
    return [Table(counterfactual_title(history), header, rows, labels=2)]
