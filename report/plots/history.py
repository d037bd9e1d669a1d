"""Plots over the sample: the shocks, their contributions to the data, and counterfactual histories.

`history` is the record of a historical decomposition. Its `series` are the shocks by (period, shock), its `values` are
their contributions by (period, variable, shock), and its `times` are the periods as numbers. The record
of a counterfactual has `values` and `data` by (period, variable). Only a record with bands has `lower` and `upper`, and
under sign restrictions also the posterior `median`. canvas.py explains `ax`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..document import Record
from ..shown import with_others_together
from ..text.results.histories import banded_parts
from ..text.results.paths import levels_of, nested_bounds, with_note
from .canvas import (
    FONT_SIZE,
    LINE_COLOURS,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    draw_zero_line,
    fill_bands,
    grid,
    legend,
    literal,
    part_styles,
    tidy,
)


def plot_shocks(history: Record, shocks: Sequence[int], ax: Any = None) -> Figure:
    """Draw the estimated shocks at these positions over time, one below another."""
    figure, axes = strips([history["shocks"][j] for j in shocks], height=1.0, ax=ax)
    series = np.array(history["series"], dtype=float)
    for panel, j in zip(axes.flat, shocks):
        panel.plot(history["times"], series[:, j], color=LINE_COLOURS[0], linewidth=0.7)
    return figure


def plot_contributions(history: Record, variables: Sequence[int], shocks: Sequence[int], ax: Any = None) -> Figure:
    """Draw what each of these `shocks`, and all others together, contributed to the variables, with a line for the sum.

    Positive contributions are stacked above the axis, and negative ones below.
    """
    figure, axes = strips(_labels(history, variables), height=1.6, ax=ax)
    distinct_shocks = list(dict.fromkeys(shocks))
    names, values = with_others_together(history, distinct_shocks)
    styles = part_styles(distinct_shocks, len(names))
    times = history["times"]
    for panel, i in zip(axes.flat, variables):
        contributions = values[:, i]
        _stack(panel, times, np.maximum(contributions, 0), styles)
        areas = _stack(panel, times, np.minimum(contributions, 0), styles)
        (total_line,) = panel.plot(times, contributions.sum(axis=1), color="black", linewidth=0.6)
    legend(figure, axes, [*areas, total_line], [*names, "data less baseline"], ax)
    return figure


def plot_by_shock(history: Record, variables: Sequence[int], shocks: Sequence[int], ax: Any = None) -> Figure:
    """Draw each shock's contribution to each variable in a panel of its own, with any bands (Kilian 2009, figure 4).

    There is a row for each shock and a column for each variable. The panels of one variable have the same scale.
    """
    parts = banded_parts(history, shocks)
    width = max(PAGE_WIDTH, 1.6 * len(variables))
    height = min(0.9 + 1.4 * len(parts), max(PAGE_HEIGHT, 0.8 * len(parts)))
    figure, axes = grid(len(parts), len(variables), (width, height), ax)
    arrays = _arrays(history)
    for column, i, title in zip(axes.T, variables, _labels(history, variables)):
        for panel, j in zip(column, parts):
            _set_up_time_axis(panel, most_ticks=max(10 // len(variables), 3))
            handles = _draw_path(panel, history, arrays, (i, j), "contribution", LINE_COLOURS[0], "-")
            draw_zero_line(panel)
        column[0].set_title(literal(title, max(90 // len(variables), 20)), fontsize=FONT_SIZE + 1)
        limits = [panel.get_ylim() for panel in column]
        for panel in column:
            panel.set_ylim(np.min(limits), np.max(limits))
    for panel, j in zip(axes[:, 0], parts):
        panel.set_ylabel(literal(history["shocks"][j], 18), fontsize=FONT_SIZE + 1)
    if len(handles) > 1:
        legend(figure, axes, list(handles.values()), list(handles), ax)
    return figure


def plot_counterfactual(history: Record, variables: Sequence[int], ax: Any = None) -> Figure:
    """Draw the data of these variables, and as a dashed line with any bands their paths without some shocks."""
    figure, axes = strips(_labels(history, variables), height=1.3, ax=ax, has_zero=False)
    data = np.array(history["data"], dtype=float)
    arrays = _arrays(history)
    label = f"without {', '.join(history['without'])}"
    for panel, i in zip(axes.flat, variables):
        (data_line,) = panel.plot(history["times"], data[:, i], color="black", linewidth=0.8)
        handles = {"data": data_line} | _draw_path(panel, history, arrays, (i,), label, LINE_COLOURS[1], "--")
    legend(figure, axes, list(handles.values()), list(handles), ax)
    return figure


class _Arrays(NamedTuple):
    """The paths of a record, as arrays with the periods first."""

    values: np.ndarray
    median: np.ndarray | None
    bands: list[np.ndarray]
    """The bounds of each band, the widest first, with the lower and the upper on a further first axis."""


def _arrays(history: Record) -> _Arrays:
    """Read a record's values, and any posterior medians and bands, once for all the panels."""
    median = np.array(history["median"], dtype=float) if history.get("median") else None
    bands = nested_bounds(history) if history.get("level") else []
    return _Arrays(np.array(history["values"], dtype=float), median, bands)


def _draw_path(
    panel: Any, history: Record, arrays: _Arrays, cell: tuple[int, ...], label: str, colour: str, dashes: str
) -> dict[str, Any]:
    """Draw the path of one `cell`, a variable and perhaps a shock, with any median and bands.

    It returns the lines and the areas by their labels, for a legend.
    """
    times = history["times"]
    over_time: tuple[Any, ...] = (..., *cell)
    areas = fill_bands(panel, times, [bounds[over_time] for bounds in arrays.bands])
    if arrays.median is not None:
        label += ", in one structure"
    (line,) = panel.plot(times, arrays.values[over_time], dashes, color=colour, linewidth=1)
    handles = {label: line}
    if arrays.median is not None:
        (handles["posterior median"],) = panel.plot(
            times, arrays.median[over_time], color=LINE_COLOURS[2], linewidth=0.7
        )
    if areas:
        levels = sorted(levels_of(history), reverse=True)
        handles |= {f"{100 * level:g}%": area for level, area in zip(levels, areas)}
    return handles


def _labels(history: Record, variables: Sequence[int]) -> list[str]:
    """The names of these variables, each with any units that the record has. Wrapping doesn't break the units."""
    all_units = history.get("units") or [""] * len(history["variables"])
    unbroken_units = [units.replace(" ", "\N{NO-BREAK SPACE}") for units in all_units]
    return [with_note(history["variables"][i], unbroken_units[i]) for i in variables]


def _stack(panel: Any, times: Sequence[float], contributions: np.ndarray, styles: list[dict[str, Any]]) -> list[Any]:
    """Stack contributions of one sign, of shape (period, part), outwards from zero. Return each part's area."""
    edges = np.vstack([np.zeros(len(times)), contributions.cumsum(axis=1).T])
    areas = []
    for inner_edge, outer_edge, style in zip(edges, edges[1:], styles):
        borderless = style | {"linewidth": 0, "hatch_linewidth": 0.3}
        areas.append(panel.fill_between(times, inner_edge, outer_edge, step="mid", **borderless))
    return areas


def strips(names: Sequence[str], height: float, ax: Any, has_zero: bool = True) -> tuple[Figure, np.ndarray]:
    """A figure for time series: an empty panel for each name, one below another, each about `height` inches high.

    It returns the figure and its panels, of shape (len(names), 1). `has_zero` says whether each gets a line at zero.
    """
    figure_height = min(0.7 + height * len(names), PAGE_HEIGHT)
    figure, axes = grid(len(names), 1, (PAGE_WIDTH, figure_height), ax)
    for panel, name in zip(axes.flat, names):
        _set_up_time_axis(panel, most_ticks=10)
        if has_zero:
            draw_zero_line(panel)
        panel.set_ylabel(literal(name, 14), fontsize=FONT_SIZE + 1)
    return figure, axes


def _set_up_time_axis(panel: Any, most_ticks: int) -> None:
    """Give a panel the common look, with a horizontal axis of round years that ends where the series do."""
    tidy(panel)
    panel.margins(x=0)
    panel.xaxis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10]))
    panel.ticklabel_format(axis="x", useOffset=False)  # years are written in full
