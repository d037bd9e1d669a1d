"""Fan charts of forecasts, and counterfactual histories."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..document import Record
from ..text.results.paths import levels_of, nested_bounds, with_note
from .canvas import LINES, SMALL, fill_bands, legend, literal, tidy
from .history import strips
from .responses import panel_grid


def plot_forecast(forecast: Record, variables: Sequence[int], ax: Any = None) -> Figure:
    """The fan opens from the last observation."""
    figure, axes = panel_grid(len(variables), ax, widest=2)
    past, times = np.array(forecast["past"]["values"], dtype=float), [forecast["past"]["times"][-1], *forecast["times"]]
    values, baseline, conditions = (
        np.array(forecast[key], dtype=float) for key in ("values", "baseline", "conditions")
    )
    bounds = [np.concatenate([np.tile(past[-1], (2, 1, 1)), own], axis=1) for own in nested_bounds(forecast)]
    for panel, i in zip(axes.flat, variables):
        areas = fill_bands(panel, times, [own[..., i] for own in bounds])
        handles = {"data": panel.plot(forecast["past"]["times"], past[:, i], color="black", linewidth=0.9)[0]}
        handles["forecast"] = panel.plot(times, [past[-1, i], *values[:, i]], color=LINES[0], linewidth=1.3)[0]
        if forecast["plausibility"]:
            path = [past[-1, i], *baseline[:, i]]
            handles["without conditions"] = panel.plot(times, path, "--", color=LINES[1], linewidth=1)[0]
            handles["condition"] = panel.plot(times[1:], conditions[:, i], "o", color=LINES[0], markersize=3)[0]
        tidy(panel)
        panel.margins(x=0.01)
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        panel.ticklabel_format(axis="x", useOffset=False)
        panel.set_title(literal(with_note(forecast["variables"][i], forecast["units"][i]), 36), fontsize=SMALL + 1)
    handles |= {f"{100 * level:g}%": area for level, area in zip(sorted(levels_of(forecast), reverse=True), areas)}
    legend(figure, axes, list(handles.values()), list(handles), ax)
    return figure


def plot_counterfactual(history: Record, variables: Sequence[int], ax: Any = None) -> Figure:
    names = [
        with_note(history["variables"][i], history["units"][i].replace(" ", "\N{NO-BREAK SPACE}")) for i in variables
    ]
    figure, axes = strips(names, 1.3, ax, has_zero=False)
    data, values = np.array(history["data"], dtype=float), np.array(history["values"], dtype=float)
    for panel, i in zip(axes.flat, variables):
        lines = panel.plot(history["times"], data[:, i], color="black", linewidth=0.8)
        lines += panel.plot(history["times"], values[:, i], "--", color=LINES[1], linewidth=1)
    legend(figure, axes, lines, ["data", f"without {', '.join(history['without'])}"], ax)
    return figure
