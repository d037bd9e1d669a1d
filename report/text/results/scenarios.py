"""Forecasts and counterfactual histories as tables."""

from ...document import Block, Paragraph, Record, Table, Text, column_of_numbers, fixed, shown_horizons
from ...notation import prose
from .paths import with_note
from .tables import shown_pvalue

_MOST_STEPS = 8  # up to this many, every step is shown


def forecast_blocks(forecast: Record) -> list[Block]:
    count = len(forecast["values"])
    steps = range(count) if count <= _MOST_STEPS else [step - 1 for step in shown_horizons(1, count)]
    periods, is_conditional = [forecast["periods"][h] for h in steps], forecast["plausibility"] is not None
    parts = {"": "values", "without conditions": "baseline"} if is_conditional else {"": "values"}
    if forecast["level"]:
        parts |= {f"{side}, {100 * forecast['level']:g}%": side for side in ("lower", "upper")}
    rows: list[list[Text]] = []
    for i, name in enumerate(map(with_note, forecast["variables"], forecast["units"])):
        cells = column_of_numbers([forecast[key][h][i] for key in parts.values() for h in steps], 3)
        for k, label in enumerate(parts):
            rows.append(["" if k else name, label, *cells[k * len(steps) : (k + 1) * len(steps)]])
    blocks: list[Block] = [Paragraph(text, "warning") for text in forecast["warnings"]]
    blocks.append(
        Table("Conditional forecasts" if is_conditional else "Forecasts", ["variable", "", *periods], rows, 2)
    )
    if is_conditional:
        rows = [[name, *(fixed(path[h], 2) for h in steps)] for name, path in forecast["shocks"].items()]
        blocks.append(Table("The shocks that the conditions take, in standard deviations", ["shock", *periods], rows))
        test = forecast["plausibility"]
        size, chance = f"$χ²({test['df']}) = {test['statistic']:.2f}$", shown_pvalue(test["pvalue"])
        blocks.append(Paragraph(prose(f"Their squares sum to {size}. Chance would give as much with {chance}.")))
    return [*blocks, Paragraph(forecast["conventions"], "note")] if forecast["conventions"] else blocks


def counterfactual_title(history: Record) -> str:
    return f"History without the shocks {', '.join(history['without'])}, from {history['since']} to {history['until']}"


def counterfactual_blocks(history: Record) -> list[Block]:
    rows: list[list[Text]] = []
    for i, name in enumerate(map(with_note, history["variables"], history["units"])):
        pairs = [(data[i], other[i]) for data, other in zip(history["data"], history["values"])]
        t = max(range(len(pairs)), key=lambda t: abs(pairs[t][1] - pairs[t][0]))
        rows.append([name, history["periods"][t], *column_of_numbers([*pairs[t], pairs[t][1] - pairs[t][0]], 3)])
    header = ["variable", "largest gap in", "data", "without", "gap"]
    return [Table(counterfactual_title(history), header, rows, 2)]
