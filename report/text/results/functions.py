"""How to read the record of a user's function, and its table.

`function` is a record as `Evaluation.to_dict()` gives it. Its `values`, `se` and bounds are lists over its `horizons`,
or single numbers if it has no h. JSON has no infinity, so an open end of a band is null, and `sets` says for each level
which ends are open. A confidence set may also have a *gap*, which is a stretch between its bounds that it leaves out.
Under sign restrictions the values are posterior medians, and `identified_set` has the function's range.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...document import Block, Math, Paragraph, Record, Table, Text, column_of_numbers, paragraphs, shown_horizons
from .paths import levels_of, percentages

_MOST_RUNS = 6  # of horizons, in one message
_MOST_ROWS = 25  # a function with more horizons is shown at a few


class ConfidenceSet(NamedTuple):
    """A function's band at one level. Each array is (lower or upper end, horizon)."""

    level: float
    bounds: np.ndarray
    gaps: np.ndarray
    """NaN where the band leaves nothing out."""


def horizon_words(horizons: Iterable[int]) -> str:
    """Some horizons in words, with each run shortened, as in "h = 0 to 3 and 7"."""
    runs: list[list[int]] = []
    for h in sorted(set(horizons)):
        if runs and h == runs[-1][-1] + 1:
            runs[-1].append(h)
        else:
            runs.append([h])
    words: list[str] = []
    for run in runs[:_MOST_RUNS]:
        words += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
    if len(runs) > _MOST_RUNS:
        words.append(f"{sum(map(len, runs[_MOST_RUNS:]))} later ones")
    *others, last = words
    return f"h = {', '.join(others)} and {last}" if others else f"h = {last}"


def by_horizon(numbers: float | Sequence[float | None] | None) -> np.ndarray:
    """A record's list or single number as an array over the horizons, with NaN for null."""
    return np.atleast_1d(np.array(numbers, dtype=float))


def confidence_sets(function: Record) -> list[ConfidenceSet]:
    """The function's bands, the widest first, with their infinite ends restored."""
    sets = []
    for level in sorted(levels_of(function), reverse=True):
        band = function["intervals"][str(level)] if function["intervals"] else function
        bounds = np.array([by_horizon(band["lower"]), by_horizon(band["upper"])])
        gaps = np.full_like(bounds, np.nan)
        if function["sets"]:
            shape = function["sets"][str(level)]
            bounds[0, np.atleast_1d(shape["unbounded_below"])] = -np.inf
            bounds[1, np.atleast_1d(shape["unbounded_above"])] = np.inf
            gaps = np.array([by_horizon(shape["gap_lower"]), by_horizon(shape["gap_upper"])])
        sets.append(ConfidenceSet(level, bounds, gaps))
    return sets


def identified_range(function: Record) -> np.ndarray | None:
    """The ends of the function's identified set, as (2, horizon), or None without signs.

    Null is an open end, unless the function has no value at that horizon, where both ends stay NaN.
    """
    identified_set = function["identified_set"]
    if not identified_set:
        return None
    ends = np.array([by_horizon(identified_set["lower"]), by_horizon(identified_set["upper"])])
    has_no_value = np.isnan(by_horizon(function["values"])) & np.isnan(ends).all(axis=0)
    return np.where(np.isnan(ends) & ~has_no_value, [[-np.inf], [np.inf]], ends)


def function_title(function: Record) -> str:
    """The function's name and text, with the sizes of its shocks where those matter."""
    title = f"{function['name']} = {function['function']}" if function["name"] else str(function["function"])
    return f"{title}, for {function['sizes']}" if function["sizes"] else title


def function_blocks(function: Record, with_warnings: bool = True) -> list[Block]:
    """What is printed of a function: any warnings, its table, and a note on how its bands were made."""
    blocks = paragraphs(function["warnings"], "warning") if with_warnings else []
    blocks.append(_function_table(function))
    note = function["conventions"]
    if function["identified_set"]:
        how = "exact" if function["identified_set"]["exact"] else "an inner approximation, from a search"
        note += f" The identified set is at the estimated reduced form, and is {how}."
    return [*blocks, Paragraph(note.strip(), "note")] if note else blocks


def _function_table(function: Record) -> Table:
    """The function's values, errors and bands, with a row for each horizon, or for a few if there are many."""
    horizons = function["horizons"] or [0]
    shown = horizons
    if len(horizons) > _MOST_ROWS:
        shown = sorted({horizons[0], *shown_horizons(horizons[0], horizons[-1])})
    places = [horizons.index(h) for h in shown]

    columns: dict[str, Sequence[Text]] = {}
    if function["horizons"]:
        columns["h"] = [str(h) for h in shown]
    columns["median" if function["is_posterior"] else "value"] = _numbers(by_horizon(function["values"])[places])
    if function["se"] is not None:
        columns["s.d." if function["is_posterior"] else "s.e."] = _numbers(by_horizon(function["se"])[places])
    for level, bounds, gaps in reversed(confidence_sets(function)):
        columns[f"{percentages([level])} band"] = _sets_in_words(bounds[:, places], gaps[:, places])
    if (ends := identified_range(function)) is not None:
        columns["identified set"] = _sets_in_words(ends[:, places], np.full((2, len(places)), np.nan))
    rows = [list(row) for row in zip(*columns.values())]
    # A label keeps only what is safe in LaTeX and in a link. A report numbers any that are then alike.
    name = "-".join(["function", *re.findall("[a-z0-9]+", (function["name"] or "").lower())])
    return Table(function_title(function), list(columns), rows, labels=int(bool(function["horizons"])), name=name)


def _numbers(values: np.ndarray) -> list[Math]:
    """Numbers with the same decimals, and a dash for each that is missing or infinite."""
    return column_of_numbers([float(value) if np.isfinite(value) else None for value in values])


def _sets_in_words(bounds: np.ndarray, gaps: np.ndarray) -> list[Text]:
    """A cell for each horizon's set, such as "0.10 to 0.50" or "unbounded: all but -1.00 to 2.00".

    `bounds` and `gaps` are (lower or upper end, horizon). All the ends are written with the same decimals.
    """
    ends = np.concatenate([bounds, gaps]).T  # (horizon, end)
    numbers = _numbers(ends.ravel())
    return [_set_in_words(row, numbers[4 * k : 4 * k + 4]) for k, row in enumerate(ends)]


def _set_in_words(ends: np.ndarray, numbers: Sequence[Math]) -> Text:
    """One set, from its two bounds and the two `ends` of its gap, which `numbers` holds as they are to be written."""
    lower, upper, gap_lower, _ = ends
    low, high, gap_low, gap_high = numbers
    has_gap = not np.isnan(gap_lower)
    if np.isnan(lower) or np.isnan(upper):
        return "none"
    if np.isinf(lower) and np.isinf(upper):
        return ["unbounded: all but ", gap_low, " to ", gap_high] if has_gap else "unbounded: any value"
    start: list[str | Math] = ["up to "] if np.isinf(lower) else [low, " to "]
    if has_gap:
        start += [gap_low, ", or "]
        return [*start, gap_high, " or more"] if np.isinf(upper) else [*start, gap_high, " to ", high]
    return [low, " or more"] if np.isinf(upper) else [*start, high]
