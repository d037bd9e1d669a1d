"""Historical decompositions and counterfactual histories as tables.

The record of a *decomposition* has the shocks' contributions in `values`, by (period, variable, shock). A
*counterfactual history* is the path that the data would have taken with some shocks set to zero. Its record has that
path in `values` and the actual `data`, both by (period, variable).

Only a record with bands has the keys `level`, `lower` and `upper`, as paths.py describes them. One with bands or in
levels is sure to have `units`, `conventions` and `warnings`.
"""

from collections.abc import Sequence

import numpy as np

from ...document import Block, Paragraph, Record, Table, Text, column_of_numbers, paragraphs
from .paths import variable_labels


def banded_parts(history: Record, shocks: Sequence[int]) -> list[int]:
    """The positions in a decomposition's `shocks` of the parts that are shown one by one, for these chosen `shocks`.

    The shocks that are not identified come last, as one part, unless an identified shock is left out. "Other shocks"
    would then be taken to include that one.
    """
    parts = list(dict.fromkeys(shocks))
    identified_count = len(history["series"][0])
    if len(parts) == identified_count:
        parts += range(identified_count, len(history["shocks"]))
    return parts


def contribution_blocks(history: Record, shocks: Sequence[int]) -> list[Block]:
    """A decomposition in print: the largest contribution of these shocks to each variable, and any band."""
    values = np.array(history["values"], dtype=float)
    heading_of_key = {"values": "contribution", **_band_headings(history)}
    parts = banded_parts(history, shocks)
    rows: list[list[Text]] = []
    labels = variable_labels(history) if "units" in history else history["variables"]
    for i, variable in enumerate(labels):
        for j in parts:
            t = int(np.abs(values[:, i, j]).argmax())
            cells = column_of_numbers([history[key][t][i][j] for key in heading_of_key], 3)
            rows.append([variable if j == parts[0] else "", history["shocks"][j], history["periods"][t], *cells])
    header = ["variable", "shock", "largest in", *heading_of_key.values()]
    return _with_notes(Table("Historical decomposition", header, rows, labels=3), history)


def counterfactual_title(history: Record) -> str:
    """The title of a counterfactual history: which shocks are set to zero, and over which periods."""
    return f"History without the shocks {', '.join(history['without'])}, from {history['since']} to {history['until']}"


def counterfactual_blocks(history: Record) -> list[Block]:
    """A table that gives, for each variable, the period in which the counterfactual is furthest from the data.

    Any band is that of the gap: the counterfactual's band less the data, which are known.
    """
    band_headings = _band_headings(history)
    digits = 4 if band_headings or history.get("cumulated") else 3  # gaps and bands are small beside a level
    rows: list[list[Text]] = []
    for i, variable in enumerate(variable_labels(history)):
        data = [in_period[i] for in_period in history["data"]]
        counterfactual = [in_period[i] for in_period in history["values"]]
        gaps = [without - actual for without, actual in zip(counterfactual, data)]
        t = gaps.index(max(gaps, key=abs))
        band_of_gap = [history[key][t][i] - data[t] for key in band_headings]
        cells = column_of_numbers([data[t], counterfactual[t], gaps[t], *band_of_gap], digits)
        rows.append([variable, history["periods"][t], *cells])
    header = ["variable", "largest gap in", "data", "without", "gap", *band_headings.values()]
    return _with_notes(Table(counterfactual_title(history), header, rows, labels=2), history)


def _band_headings(history: Record) -> dict[str, str]:
    """The headings of the columns for any posterior median and for the widest band, by their keys in the record."""
    headings = {}
    if history.get("median"):
        headings["median"] = "median"
    if history.get("level"):
        headings |= {side: f"{side}, {100 * history['level']:g}%" for side in ("lower", "upper")}
    return headings


def _with_notes(table: Table, history: Record) -> list[Block]:
    """The table, after any warnings of the record, and before any note on its units and its bands."""
    blocks: list[Block] = [*paragraphs(history.get("warnings", ()), "warning"), table]
    if history.get("conventions"):
        blocks.append(Paragraph(history["conventions"], "note"))
    return blocks
