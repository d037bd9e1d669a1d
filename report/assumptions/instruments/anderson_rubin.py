"""A table of Anderson–Rubin confidence sets for responses.

These sets keep their level however weak the instrument is, and so they need not be intervals. A record gives each as
its outer bounds, which may be infinite, and an excluded interval inside them, which is nan if there is none.

`paths` is that record: a dict of impulse responses, with `values` by (horizon, variable, shock), and bands at one or
more confidence levels.
"""

from itertools import product

import numpy as np

from ...document import Block, Math, Paragraph, Record, Table, Text, column_of_numbers, shown_horizons
from ...shown import shown_columns
from ...text.results.paths import levels_of, nested_bounds, nested_exclusions, percentages, variable_labels


def anderson_rubin_blocks(paths: Record) -> list[Block]:
    """A table of the sets at a few horizons, with a column for each level, and a note on any that are unbounded."""
    variables = variable_labels(paths)
    horizons = shown_horizons(0, len(paths["values"]) - 1)
    shocks = shown_columns(paths)
    # All three run from the lowest level to the highest. Each array is (2, horizon, variable, shock).
    levels = sorted(levels_of(paths))
    bounds_by_level = nested_bounds(paths)[::-1]
    exclusions_by_level = nested_exclusions(paths)[::-1]

    rows: list[list[Text]] = []
    for j, i, h in product(shocks, range(len(variables)), horizons):
        shock = paths["shocks"][j] if (i, h) == (0, 0) else ""
        variable = variables[i] if h == 0 else ""
        sets = [
            _set_in_words(bounds[:, h, i, j], excluded[:, h, i, j])
            for bounds, excluded in zip(bounds_by_level, exclusions_by_level)
        ]
        rows.append([shock, variable, str(h), *sets])
    header = ["shock", "variable", "horizon", *(percentages([level]) for level in levels)]
    blocks: list[Block] = [Table("Anderson–Rubin sets", header, rows, labels=2)]

    cause = "at that level the data can't rule out that its instrument is irrelevant"
    for j in shocks:
        unbounded = [level for level, bounds in zip(levels, bounds_by_level) if np.isinf(bounds[..., j]).any()]
        if unbounded:
            text = f"The {percentages(unbounded)} sets of {paths['shocks'][j]} are unbounded: {cause}."
            blocks.append(Paragraph(text))
    return blocks


def _set_in_words(bounds: np.ndarray, excluded: np.ndarray) -> Text:
    """One confidence set, given its two outer bounds and the two ends of the interval that it leaves out.

    It is a cell of the table, such as "0.100 to 0.500" or "unbounded: all but -1.00 to 2.00".
    """
    if np.isnan(bounds).any():
        return "empty"
    low, high = _finite_ends(bounds)
    excluded_from, excluded_to = _finite_ends(excluded)
    is_connected = np.isnan(excluded).any()
    if np.isinf(bounds).any():
        return "unbounded: any value" if is_connected else ["unbounded: all but ", excluded_from, " to ", excluded_to]
    if is_connected:
        return [low, " to ", high]
    return [low, " to ", excluded_from, ", or ", excluded_to, " to ", high]


def _finite_ends(interval: np.ndarray) -> list[Math]:
    """The two ends of an interval, written with the same decimals for a cell of the table.

    An end that is infinite or nan is taken as 0, so that it doesn't affect the decimals. The caller never shows it.
    """
    return column_of_numbers(np.nan_to_num(interval, posinf=0, neginf=0).tolist(), 3)
