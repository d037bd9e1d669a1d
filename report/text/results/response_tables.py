"""Responses and variance shares as tables, at a few horizons.

`paths` is a record as `Paths.to_dict()` gives it, with `values` by (horizon, variable, shock). Responses start at
horizon 0, and shares at one step ahead. The tables have only the shocks that the record shows.

`result` is a whole fit, as a dict. The `sizes` of `paths` label any shocks whose size the user set.
"""

import numpy as np

from ...assumptions.registry import EVERY_KIND
from ...document import ROUNDING, Block, Record, Table, Text, column_of_numbers, fixed, known_columns, shown_horizons
from ...shown import OTHER_SHOCKS, other_shares, shown_columns
from .paths import forecast_error_title, paths_of, response_title, share_title, variable_labels, with_note


def dynamics_blocks(result: Record) -> list[Block]:
    """The tables of all the responses and variance shares in a result's record."""
    return [block for paths in paths_of(result).values() for block in response_blocks(paths)]


def response_blocks(paths: Record) -> list[Block]:
    """The table of some responses or variance shares, with what any kind of assumption puts before or after it.

    Signs put the identified set before it, and instruments put any Anderson–Rubin sets after it.
    """
    kinds = EVERY_KIND.values()
    blocks = [block for kind in kinds for block in kind.blocks_before_responses(paths)]
    if paths["kind"] == "fevd":
        return [*blocks, _share_table(paths), *_forecast_error_tables(paths)]
    blocks.append(_response_table(paths))
    return blocks + [block for kind in kinds for block in kind.blocks_after_responses(paths)]


def _share_table(paths: Record) -> Table:
    """The shares in per cent, with a row for each variable and shock, and a column for each number of steps ahead.

    If identified shocks are left out, each variable has a last row for all the other shocks together.
    """
    values = np.array(paths["values"], dtype=float)
    shocks = shown_columns(paths)
    parts = [(paths["shocks"][j], values[..., j]) for j in shocks]  # each a name, and shares by (step, variable)
    remainder = other_shares(paths, shocks)
    if remainder is not None and len(shocks) < len(known_columns(paths)):
        parts.append((OTHER_SHOCKS, remainder))

    steps_ahead = shown_horizons(1, len(values))
    rows: list[list[Text]] = []
    for i, variable in enumerate(variable_labels(paths)):
        for position, (name, shares) in enumerate(parts):
            in_per_cent = [fixed(100 * shares[steps - 1, i], 1) for steps in steps_ahead]
            rows.append([variable if position == 0 else "", name, *in_per_cent])
    title = share_title(paths, have_remainder=len(parts) > len(shocks))
    return Table(title, ["variable", "shock", *map(str, steps_ahead)], rows, labels=2, name="shares")


def _forecast_error_tables(paths: Record) -> list[Table]:
    """The table of each variable's forecast standard error, at the steps of the shares; none if the record lacks it."""
    errors = paths.get("forecast_se")
    if errors is None:
        return []
    steps_ahead = shown_horizons(1, len(errors))
    rows: list[list[Text]] = []
    for i, variable in enumerate(variable_labels(paths)):
        rows.append([variable, *column_of_numbers([errors[steps - 1][i] for steps in steps_ahead], 3)])
    return [Table(forecast_error_title(paths), ["variable", *map(str, steps_ahead)], rows)]


def _response_table(paths: Record) -> Table:
    """The responses, with a row for each shock and variable, and a star wherever the band excludes zero."""
    values = paths["values"]
    variables = variable_labels(paths)
    horizons = shown_horizons(0, len(values) - 1)
    rows: list[list[Text]] = []
    for j in shown_columns(paths):
        shock_labels = _shock_labels(paths["shocks"][j], paths["sizes"][j], len(variables))
        for i, variable in enumerate(variables):
            numbers = column_of_numbers([values[h][i][j] for h in horizons], 3)
            stars = ["*" if _excludes_zero(paths, h, i, j) else " " for h in horizons]
            cells: list[Text] = [[number, star] for number, star in zip(numbers, stars)]
            rows.append([shock_labels[i], variable, *cells])

    caption = response_title(paths)
    if paths.get("identified_set"):
        caption += ": posterior medians"
    caption += ", by horizon"
    if paths["lower"] is not None:
        caption += f" (* where the {100 * paths['level']:g}% band excludes zero)"
    header = ["variable", *(f"{h} " for h in horizons)]  # the space stands over the stars
    if paths["impulse"] == "structural":
        return Table(caption, ["shock", *header], rows, labels=2, name="responses")
    return Table(caption, ["impulse", *header], rows, labels=2)


def _shock_labels(shock: str, size: str, row_count: int) -> list[str]:
    """The first column of one shock's rows in a table of responses: its name, then any `size` in the row below.

    `size` labels an impulse whose size the user set, and is otherwise empty. With a single row it follows the name.
    """
    if row_count == 1:
        return [with_note(shock, size)]
    labels = [shock] + [""] * (row_count - 1)
    if size:
        labels[1] = f"({size})"
    return labels


def _excludes_zero(paths: Record, h: int, i: int, j: int) -> bool:
    """Whether the widest band for the response of variable i to shock j at horizon h leaves out zero, for a star.

    A response that the model fixes at zero has bounds that are only rounding noise, and those don't count.
    """
    sets = paths.get("sets")
    if sets:  # an Anderson–Rubin set may lie on both sides of zero without holding it
        widest = sets[max(sets, key=float)]
        excluded_from = widest["gap_lower"][h][i][j]
        if excluded_from is not None and excluded_from < 0 < widest["gap_upper"][h][i][j]:
            return True
    if paths["lower"] is None:
        return False

    # Noise is judged against this variable's responses to all the shocks, which have the same units.
    neighbours = paths["values"][h][i]
    if None in neighbours:  # the identified shocks alone may all be zeros at this horizon
        neighbours = [value for at_horizon in paths["values"] for value in at_horizon[i]]
    noise = ROUNDING * max(abs(value or 0) for value in neighbours)
    lower = paths["lower"][h][i][j] or 0
    upper = paths["upper"][h][i][j] or 0
    return bool(lower > noise or upper < -noise)
