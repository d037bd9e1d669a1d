"""Forecasts as tables.

A forecast's record has `values` by (step, variable). A *conditional* forecast makes some variables follow given paths,
and `shock_paths` fix future shocks. With either, the record also has the `baseline` without them, and the `shocks` that
are given or that bring the conditions about. Their `plausibility` is a χ² test of whether the latter could come by
chance. `positions` are the steps that a table shows, counted from 0.
"""

import math
from collections.abc import Sequence

from ...document import Block, Paragraph, Record, Table, Text, column_of_numbers, fixed, paragraphs, shown_horizons
from ...notation import prose
from .histories import counterfactual_blocks
from .paths import unit_words, variable_labels
from .tables import chi_squared_words, shown_pvalue

_MOST_STEPS = 8  # up to this many, every step is shown
_FEWEST_DIGITS = 3
_MOST_DIGITS = 7


def scenario_blocks(result: Record) -> list[Block]:
    """The tables of any forecast and any counterfactual history in a result's record."""
    blocks: list[Block] = []
    if result["forecast"]:
        blocks += forecast_blocks(result["forecast"])
    if result["counterfactual"]:
        blocks += counterfactual_blocks(result["counterfactual"])
    return blocks


def series_units(transform: str | None, is_cumulated: bool = False) -> str:
    """The units of a series as it enters the VAR, such as "% growth", or of its running sum; empty with no transform.

    They differ from those of its responses where it is 100 times a logarithm. A change in such a series is in per cent,
    but the series itself is not.
    """
    if transform == "100*log":
        return transform
    if transform == "100*dlog" and is_cumulated:
        return "level, 100*log"
    return unit_words(transform, is_cumulated)


def forecast_title(forecast: Record) -> str:
    """What a forecast is called over its table and under its figure, as in "Conditional forecasts"."""
    title = "Conditional forecasts" if forecast["plausibility"] else "Forecasts"
    if forecast["shock_paths"]:
        title += " with given shocks"
    if forecast["levels"]:
        title += ", in the data's own units"
    return title


def baseline_label(forecast: Record) -> str:
    """What a forecast's baseline is called beside it; empty if nothing is imposed, so that the two are the same."""
    if not forecast["shock_paths"]:
        return "without conditions" if forecast["plausibility"] else ""
    return "without shocks or conditions" if forecast["plausibility"] else "without the shocks"


def forecast_blocks(forecast: Record) -> list[Block]:
    """A forecast in print: its warnings, its table, any shocks that are given or needed, and its notes."""
    step_count = len(forecast["values"])
    positions: Sequence[int] = range(step_count)
    if step_count > _MOST_STEPS:
        positions = [step - 1 for step in shown_horizons(1, step_count)]

    blocks = [*paragraphs(forecast["warnings"], "warning"), _forecast_table(forecast, positions)]
    if forecast["shocks"] is not None:
        blocks.append(_table_of_shocks(forecast, positions))
    if forecast["plausibility"] is not None:
        blocks.append(_plausibility_paragraph(forecast))
    if forecast["conventions"]:
        blocks.append(Paragraph(forecast["conventions"], "note"))
    return blocks


def _forecast_table(forecast: Record, positions: Sequence[int]) -> Table:
    """A table of each variable's forecast, with rows below it for any baseline and any band."""
    key_of_row = {"": "values"}
    if baseline_label(forecast):
        key_of_row[baseline_label(forecast)] = "baseline"
    if forecast["level"]:
        key_of_row |= {f"{side}, {100 * forecast['level']:g}%": side for side in ("lower", "upper")}

    width = len(positions)
    rows: list[list[Text]] = []
    for i, variable in enumerate(variable_labels(forecast)):
        # All the rows of one variable get the same decimals.
        numbers = [forecast[key][h][i] for key in key_of_row.values() for h in positions]
        cells = column_of_numbers(numbers, _digits_that_differ(numbers))
        for k, label in enumerate(key_of_row):
            rows.append([variable if k == 0 else "", label, *cells[k * width : (k + 1) * width]])
    header = ["variable", "", *(forecast["periods"][h] for h in positions)]
    return Table(forecast_title(forecast), header, rows, labels=2)


def _digits_that_differ(numbers: Sequence[float | None]) -> int:
    """The significant digits with which two digits of the range of these numbers show, but at least three.

    A level near 950 that moves by 4 needs more digits than a growth rate does.
    """
    known = [number for number in numbers if number is not None and math.isfinite(number)]
    if len(set(known)) < 2:
        return _FEWEST_DIGITS
    largest = max(map(abs, known))
    shared_digits = math.floor(math.log10(largest)) - math.floor(math.log10(max(known) - min(known)))
    return min(max(shared_digits + 2, _FEWEST_DIGITS), _MOST_DIGITS)


def _table_of_shocks(forecast: Record, positions: Sequence[int]) -> Table:
    """A table of the shocks that are given, and of those that bring any conditions about.

    A shock with a path has a row of its given values, in which a step is blank if it is free. With conditions, a second
    row holds what those take at the free steps.
    """
    is_conditional = forecast["plausibility"] is not None
    rows: list[list[Text]] = []
    for shock, path in forecast["shocks"].items():
        given = forecast["shock_paths"].get(shock, [None] * len(path))
        given_cells = ["" if given[h] is None else fixed(path[h], 2) for h in positions]
        taken_cells = [fixed(path[h], 2) if given[h] is None else "" for h in positions]
        if shock in forecast["shock_paths"]:
            rows.append([f"{shock}, given" if is_conditional else shock, *given_cells])
        may_meet_conditions = shock in (forecast["named_shocks"] or forecast["shocks"])
        if is_conditional and may_meet_conditions and None in given:
            rows.append([shock, *taken_cells])

    caption = "The shocks that the conditions take"
    if forecast["shock_paths"]:
        caption = "The given shocks and those that the conditions take" if is_conditional else "The given shocks"
    header = ["shock", *(forecast["periods"][h] for h in positions)]
    return Table(f"{caption}, in standard deviations", header, rows)


def _plausibility_paragraph(forecast: Record) -> Paragraph:
    """A line on how likely the shocks are that bring a forecast's conditions about."""
    test = forecast["plausibility"]
    size = chi_squared_words(test["statistic"], test["df"])
    squares = "The squares of those that are not given" if forecast["shock_paths"] else "Their squares"
    chance = f"Chance would give as much with {shown_pvalue(test['pvalue'])}."
    words = f"{squares} sum to {size}. {chance}"
    is_met_by_all = not forecast["named_shocks"]
    if is_met_by_all and len(forecast["shocks"]) < len(forecast["variables"]):
        words += " The sum includes the shocks that are not identified, which the table leaves out."
    return Paragraph(prose(words))
