"""Fan charts of forecasts.

A forecast's record has `values` by (step, variable), the periods as numbers in `times`, and the last observations in
`past`. Under `conditions` or given shocks, the `baseline` without them is drawn too. canvas.py explains `ax`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..document import Record
from ..text.results.paths import levels_of, nested_bounds, variable_labels
from ..text.results.scenarios import baseline_label
from .canvas import FONT_SIZE, LINE_COLOURS, fill_bands, legend, literal, panel_grid, tidy


def plot_forecast(forecast: Record, variables: Sequence[int], ax: Any = None) -> Figure:
    """Draw the recent past and the forecast of these variables, with bands that fan out from the last observation."""
    figure, axes = panel_grid(len(variables), ax, widest=2)
    past = np.array(forecast["past"]["values"], dtype=float)
    values = np.array(forecast["values"], dtype=float)
    baseline = np.array(forecast["baseline"], dtype=float)
    conditions = np.array(forecast["conditions"], dtype=float)
    titles = variable_labels(forecast)
    baseline_name = baseline_label(forecast)

    # Every path and band starts at the last observation.
    times = [forecast["past"]["times"][-1], *forecast["times"]]
    origin = np.tile(past[-1], (2, 1, 1))
    bands = [np.concatenate([origin, bounds], axis=1) for bounds in nested_bounds(forecast)]

    forecast_colour, baseline_colour = LINE_COLOURS[:2]
    handles = {}
    for panel, i in zip(axes.flat, variables):
        areas = fill_bands(panel, times, [bounds[..., i] for bounds in bands])
        (handles["data"],) = panel.plot(forecast["past"]["times"], past[:, i], color="black", linewidth=0.9)
        (handles["forecast"],) = panel.plot(times, [past[-1, i], *values[:, i]], color=forecast_colour, linewidth=1.3)
        if baseline_name:
            baseline_path = [past[-1, i], *baseline[:, i]]
            (handles[baseline_name],) = panel.plot(times, baseline_path, "--", color=baseline_colour, linewidth=1)
        if forecast["plausibility"]:  # only a conditional forecast has one
            (handles["condition"],) = panel.plot(times[1:], conditions[:, i], "o", color=forecast_colour, markersize=3)
        tidy(panel)
        panel.margins(x=0.01)
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        panel.ticklabel_format(useOffset=False)  # years and levels are written in full
        panel.set_title(literal(titles[i], 36), fontsize=FONT_SIZE + 1)

    levels = sorted(levels_of(forecast), reverse=True)
    handles |= {f"{100 * level:g}%": area for level, area in zip(levels, areas)}
    legend(figure, axes, list(handles.values()), list(handles), ax)
    return figure
