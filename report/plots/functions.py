"""The plot of a user's function over the horizons, with its bands.

`function` is a record as `Evaluation.to_dict()` gives it. A band that is unbounded runs off the edge of the panel, with
arrows there, and any stretch that a confidence set leaves out stays unshaded. canvas.py explains `ax`.
"""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..document import Record
from ..text.results.functions import by_horizon, confidence_sets, function_title, identified_range
from ..text.results.paths import percentages, with_note
from .canvas import FONT_SIZE, LINE_COLOURS, PAGE_WIDTH, draw_zero_line, fill_bands, grid, legend, literal, tidy
from .responses import fill_irregular_bands

_SIZE = (0.8 * PAGE_WIDTH, 3.2)
_TITLE_WIDTH = 72  # characters
_LONGEST_TITLE = 240
_WIDEST_VIEW = 10  # times the typical size of the function and its band


def plot_function(function: Record, ax: Any = None) -> Figure:
    """Draw a function with its bands and any identified set. One with a single value is a point in a bar."""
    figure, axes = grid(1, 1, _SIZE, ax)
    panel = axes[0, 0]
    values = by_horizon(function["values"])
    horizons = np.array(function["horizons"] or [0])
    is_single = len(horizons) == 1
    sets = confidence_sets(function)
    bands = [bounds for _, bounds, _ in sets]
    gaps = [ends for _, _, ends in sets]
    ends = identified_range(function)
    finite_ends = [] if ends is None else [np.where(np.isinf(ends), np.nan, ends)]

    if is_single:  # the band is drawn over three steps, so that it has a width
        bands = [np.repeat(bounds, 3, axis=1) for bounds in bands]
        gaps = [np.repeat(ends_of_gap, 3, axis=1) for ends_of_gap in gaps]
    first = horizons[0] - is_single
    is_irregular = np.isinf(bands).any() or np.isfinite(gaps).any()
    if is_irregular:
        limits = _limits_of_view(values, bands[0])
        areas = fill_irregular_bands(panel, [values, *finite_ends], bands, gaps, first, limits)
    else:
        areas = fill_bands(panel, first + np.arange(3 if is_single else len(horizons)), bands)

    handles = {}
    label = "posterior median" if function["is_posterior"] else "estimate"
    (handles[label],) = panel.plot(horizons, values, "o" if is_single else "-", color=LINE_COLOURS[0], linewidth=1.3)
    for (level, bounds, _), area in zip(sets, areas):
        note = "arrows: unbounded" if np.isinf(bounds).any() else ""
        handles[with_note(f"{percentages([level])} band", note)] = area
    if ends is not None:
        edges = panel.plot(horizons, finite_ends[0].T, "_" if is_single else "--", color="0.2", linewidth=0.8)
        handles[with_note("identified set", "no line: unbounded" if np.isinf(ends).any() else "")] = edges[0]

    draw_zero_line(panel)
    tidy(panel)
    _label(panel, function, horizons)
    legend(figure, axes, list(handles.values()), list(handles), ax)
    return figure


def _limits_of_view(values: np.ndarray, bounds: np.ndarray) -> tuple[float, float]:
    """The least and the greatest number that the panel need show, where a divisor near zero gives some huge ones.

    They are ten times the median size of the finite `values` and `bounds`. Without such a limit, one horizon next to a
    zero of the divisor would flatten all the others.
    """
    numbers = np.abs(np.concatenate([values, bounds.ravel()]))
    sizes = numbers[np.isfinite(numbers) & (numbers > 0)]
    reach = _WIDEST_VIEW * float(np.median(sizes)) if len(sizes) else np.inf
    return -reach, reach


def _label(panel: Any, function: Record, horizons: np.ndarray) -> None:
    """Give the panel the function for its title, and the horizons for its x axis if the function has any."""
    title = function_title(function)
    if len(title) > _LONGEST_TITLE:
        title = title[:_LONGEST_TITLE] + "…"
    panel.set_title(literal(title, _TITLE_WIDTH), fontsize=FONT_SIZE + 1)
    if len(horizons) == 1:
        panel.set(xlim=(horizons[0] - 8, horizons[0] + 8), xticks=function["horizons"] or [])
    else:
        panel.set_xlim(horizons[0], horizons[-1])
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 4, 5, 10]))
    if function["horizons"]:
        panel.set_xlabel("horizon h", fontsize=FONT_SIZE)
