"""Plots of responses and variance shares."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..assumptions.signs.results import set_bounds
from ..document import Record
from ..text.results.coverage import chance_margin
from ..text.results.paths import levels_of, nested_bounds, nested_exclusions, impulse_title, share_note, with_note
from .canvas import (
    DASHES,
    LINES,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    SMALL,
    are_given,
    fill_bands,
    grid,
    legend,
    literal,
    shock_style,
    tidy,
)


def plot_responses(
    structures: Sequence[Record], variables: Sequence[int], shocks: Sequence[int], ax: Any, labels: Sequence[str] = ()
) -> Figure:
    """A row for each variable and a column for each shock. The first structure's bands are solid, and others' faint."""
    first, rows, columns = structures[0], len(variables), len(shocks)
    size = (max(min(PAGE_WIDTH, 1 + 2.7 * columns), 1.25 * columns), max(min(PAGE_HEIGHT, 1 + 1.3 * rows), rows))
    (figure, axes), gaps = grid(rows, columns, size, ax), nested_exclusions(first)
    whole = [set_bounds(first["identified_set"])] if first.get("identified_set") else []
    values, bounds = (
        [np.array(paths["values"], dtype=float) for paths in structures],
        list(map(nested_bounds, structures)),
    )
    for (row, column), panel in np.ndenumerate(axes):
        i, j, lines = variables[row], shocks[column], []
        ends = [own[..., i, j] for own in bounds[0]]
        limits = [own[..., i, j] for own in whole]
        if gaps or np.isinf(ends).any():
            areas = _fill_sets(panel, [own[:, i, j] for own in values], ends, [own[..., i, j] for own in gaps])
        else:
            areas = fill_bands(panel, range(len(values[0])), ends)
        for k, path in enumerate(values):
            colour, dashes = LINES[k % len(LINES)], DASHES[k % len(DASHES)] if len(path) > 1 else "o"
            if k and bounds[k]:
                panel.fill_between(range(len(path)), *bounds[k][0][..., i, j], color=colour, alpha=0.18, linewidth=0)
            lines += panel.plot(path[:, i, j], dashes, color=colour, linewidth=1.3)
        edges = [line for own in limits for line in _draw_set(panel, own)]
        panel.axhline(0, color="0.3", linewidth=0.5)
        if not any(
            np.any(own[..., i, j]) for own in (*values, *bounds[0], *whole)
        ):  # the model makes it zero throughout
            panel.set(ylim=(-1, 1), yticks=[0])
        tidy(panel)
        panel.margins(x=0)
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 4, 5, 10]))
        panel.tick_params(labelbottom=row == rows - 1)
        if row == 0:
            title = impulse_title(first, j)
            panel.set_title(_label(title, first["sizes"][j], 20), fontsize=SMALL + 1)
        if row == rows - 1:
            panel.set_xlabel("horizon", fontsize=SMALL)
        if column == 0:
            panel.set_ylabel(_label(first["variables"][i], first["units"][i], 16), fontsize=SMALL + 1)
    if len(structures) > 1:
        legend(figure, axes, lines, labels or [f"structure {k}" for k in range(len(structures))], ax)
    elif whole:
        names = [f"{100 * level:g}% {first['bands']} band" for level in sorted(levels_of(first), reverse=True)]
        median = [] if np.isnan(values[0]).all() else lines
        is_open = np.isinf(whole[0][..., list(shocks)]).any()
        label = with_note("identified set", "no line: unbounded" if is_open else "")
        legend(figure, axes, [*median, *areas, edges[0]], [*["posterior median"] * len(median), *names, label], ax)
    elif len(areas) > 1 or gaps:
        notes = ("unbounded" if np.isinf(own[..., list(shocks)]).any() else "" for own in bounds[0])
        names = [f"{100 * level:g}% {'set' if gaps else 'band'}" for level in sorted(levels_of(first), reverse=True)]
        legend(figure, axes, areas, list(map(with_note, names, notes)), ax)
    return figure


def _draw_set(panel: Any, bounds: np.ndarray) -> list[Any]:
    ends = np.where(np.isinf(bounds), np.nan, bounds)
    panel.fill_between(range(ends.shape[1]), *ends, color="0.95", linewidth=0, zorder=0)
    return list(panel.plot(ends.T, "--" if ends.shape[1] > 1 else "_", color="0.2", linewidth=0.8))


def _fill_sets(panel: Any, paths: list[np.ndarray], bounds: list[np.ndarray], gaps: list[np.ndarray]) -> list[Any]:
    """An unbounded set runs off the panel, with arrows there. What it leaves out shows the next wider one."""
    finite = np.concatenate([[0], *(own[np.isfinite(own)] for own in (*paths, *bounds))])
    margin = (0.5 if np.isinf(bounds).any() else 0.05) * (np.ptp(finite) or 1)
    low, high, x = finite.min() - margin, finite.max() + margin, np.arange(bounds[0].shape[1])
    clipped = [own.clip(low, high) for own in bounds]
    holes = [np.where(np.isnan(gap), own[1], gap).clip(low, high) for own, gap in zip(clipped, gaps)]
    holes = holes or [own[[1, 1]] for own in clipped]
    # A step for each horizon, as a gap may open or close between two.
    fill_bands(panel, x, [np.array([hole[1], own[1]]) for own, hole in zip(clipped, holes)], "mid")
    areas = fill_bands(panel, x, [np.array([own[0], hole[0]]) for own, hole in zip(clipped, holes)], "mid")
    for bound, edge, marker in zip(bounds[0], (low + margin / 6, high - margin / 6), "v^"):
        open_at = x[np.isinf(bound)][:: -(-len(x) // 10)]
        panel.plot(open_at, np.full(len(open_at), edge), marker, color="0.3", markersize=2.5)
    panel.set_ylim(low, high)
    return areas


def _label(name: str, note: str, width: int) -> str:
    return literal(name, width) + (f"\n{literal(f'({note})', width + 4)}" if note else "")


def plot_coverage(coverage: Record, variables: Sequence[int], shocks: Sequence[int], ax: Any) -> Figure:
    """The grid of responses again, with rates for the lines and the range of chance for the band."""
    rates = np.where(coverage["free"], coverage["values"], np.nan)
    level, margin, gap = (
        coverage["level"],
        chance_margin(coverage),
        np.full_like(rates[: coverage["horizons"][0]], np.nan),
    )
    rates = np.concatenate([gap, rates])
    band = {"lower": np.full_like(rates, level - margin), "upper": np.full_like(rates, level + margin)}
    figure = plot_responses([coverage | band | {"values": rates}], variables, shocks, ax)
    panels = list(np.ravel(ax)) if are_given(ax) else figure.axes
    for panel in panels:
        panel.set_ylim(max(min(coverage["worst"], level - margin) - 0.05, 0), 1)
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    handles = [panels[0].lines[0], panels[0].collections[0]]
    labels = [f"coverage of the {coverage['bands']} band", f"{100 * level:g}%, give or take chance"]
    legend(figure, np.array(panels), handles, labels, ax)
    return figure


def panel_grid(count: int, ax: Any, widest: int = 3) -> tuple[Figure, np.ndarray]:
    """Axes for `count` panels, in rows of at most `widest`."""
    if are_given(ax):
        return grid(count, 1, (0, 0), ax)
    columns = min(count, 2 if count == 4 else widest, widest)
    rows = -(-count // columns)
    size = (min(PAGE_WIDTH, 1.5 + 3 * count), min(0.9 + 1.7 * rows, max(PAGE_HEIGHT, rows)))
    figure, axes = grid(rows, columns, size, ax)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, axes.ravel()[:count]


def plot_shares(paths: Record, variables: Sequence[int], shocks: Sequence[int], ax: Any = None) -> Figure:
    """Stacked variance shares, a panel for each variable."""
    figure, axes = panel_grid(len(variables), ax)
    values = np.array(paths["values"], dtype=float)[:, :, list(shocks)]
    edges = np.arange(len(values) + 1) + 0.5
    for panel, i in zip(axes.flat, variables):
        tops = np.vstack([values[:, i], values[-1:, i]]).cumsum(axis=1).T
        areas = [
            panel.fill_between(edges, tops[k - 1] if k else 0, tops[k], step="post", **shock_style(j))
            for k, j in enumerate(shocks)
        ]
        tidy(panel)
        panel.set(xlim=(edges[0], edges[-1]), ylim=(0, 1), yticks=[0, 0.25, 0.5, 0.75, 1])
        if tops.max() > 1.001:  # medians can sum to more than 1
            panel.set_ylim(0, tops.max())
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.set_title(literal(with_note(paths["variables"][i], paths["units"][i]), 28), fontsize=SMALL + 1)
        panel.set_xlabel("steps ahead", fontsize=SMALL)
    legend(figure, axes, areas, [paths["shocks"][j] for j in shocks], ax)
    if note := share_note(paths):
        figure.suptitle(note[0].upper() + note[1:], fontsize=SMALL, wrap=True)
    return figure
