"""Plots of responses, of the coverage of their bands, and of variance shares.

`paths` is a record as `Paths.to_dict()` gives it, with `values` by (horizon, variable, shock). The `variables` and
`shocks` to draw are given by position. A band is usually an interval at each horizon. But a robust band may be
unbounded, and an Anderson–Rubin set may also leave out an interval inside its bounds. canvas.py explains `ax`.

A *structure* is one set of estimates; several are drawn together to compare models, or estimates that fit equally well.
Under sign restrictions, the *identified set* of a response is its range over all structures that meet them. A *panel*
is one matplotlib Axes. `_Curves` holds the arrays to draw, and `_Handles` what was drawn, for the legend.
"""

from collections.abc import Sequence
from itertools import product
from math import ceil
from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..assumptions.signs.results import set_bounds
from ..document import Record
from ..shown import OTHER_SHOCKS, other_shares
from ..text.results.coverage import chance_margin
from ..text.results.paths import (
    impulse_title,
    levels_of,
    nested_bounds,
    nested_exclusions,
    share_note,
    variable_labels,
    with_note,
)
from .canvas import (
    DASHES,
    FONT_SIZE,
    LINE_COLOURS,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    are_given,
    draw_zero_line,
    fill_bands,
    grid,
    legend,
    literal,
    panel_grid,
    part_styles,
    tidy,
)

_MOST_ARROWS = 10  # along the edge of a panel, where a set is unbounded
_MOST_IN_THREE_COLUMNS = 12  # panels of one shock; more stand four to a row


class _Curves(NamedTuple):
    """The arrays that a grid of responses draws. Each ends in the axes (horizon, variable, shock).

    Bounds have a further first axis of length 2, for the lower and the upper one.
    """

    values: list[np.ndarray]
    """The responses of each structure."""
    bands: list[list[np.ndarray]]
    """For each structure, the bounds of each of its bands, the widest first."""
    exclusions: list[np.ndarray]
    """For each Anderson–Rubin set of the first structure, the ends of the interval that it leaves out."""
    identified_set: np.ndarray | None
    """The bounds of the first structure's identified set."""

    @classmethod
    def of(cls, structures: Sequence[Record]) -> Self:
        """Gather the arrays to draw from the record of responses of each structure.

        Only the first structure's identified set and excluded intervals are drawn, so only those are kept. The excluded
        intervals are the gaps inside Anderson–Rubin sets, and `nested_bounds` gives the bands, the widest first.
        """
        first = structures[0]
        return cls(
            values=[np.array(paths["values"], dtype=float) for paths in structures],
            bands=[nested_bounds(paths) for paths in structures],
            exclusions=nested_exclusions(first),
            identified_set=set_bounds(first["identified_set"]) if first.get("identified_set") else None,
        )

    def in_panel(self, variable: int, shock: int) -> "_Curves":
        """The curves for one panel of the grid: every array, cut down to one variable's response to one shock."""
        place = (..., variable, shock)  # every array ends in the axes (horizon, variable, shock)
        return _Curves(
            values=[values[place] for values in self.values],
            bands=[[bounds[place] for bounds in nested] for nested in self.bands],
            exclusions=[excluded[place] for excluded in self.exclusions],
            identified_set=None if self.identified_set is None else self.identified_set[place],
        )


class _Handles(NamedTuple):
    """What was drawn in a panel, for the legend."""

    lines: list[Any]
    """One for each structure."""
    areas: list[Any]
    """One for each band of the first structure."""
    set_edges: list[Any]
    """The lines that bound any identified set."""


def plot_responses(
    structures: Sequence[Record], variables: Sequence[int], shocks: Sequence[int], ax: Any, labels: Sequence[str] = ()
) -> Figure:
    """Draw responses in a grid, with a row for each variable and a column for each shock.

    One shock alone would make a tall, narrow column, so its panels stand in several rows, unless the axes are given.

    `structures` has a record for each structure or model that is compared, and `labels` names them in the legend. The
    first one's bands are solid, and the others' are faint.
    """
    first = structures[0]
    if len(shocks) == 1 and len(variables) > 1 and not are_given(ax):
        figure, axes = _panels_of_one_shock(first, variables, shocks[0], ax)
    else:
        figure, axes = _panels_by_variable_and_shock(first, variables, shocks, ax)

    curves = _Curves.of(structures)
    for panel, (i, j) in zip(axes.flat, product(variables, shocks)):
        handles = _draw_panel(panel, curves.in_panel(i, j))

    if len(structures) > 1:
        legend(figure, axes, handles.lines, labels or [f"structure {k}" for k in range(len(structures))], ax)
    elif curves.identified_set is not None:
        legend(figure, axes, *_identified_set_entries(first, curves, handles, shocks), ax)
    elif len(handles.areas) > 1 or curves.exclusions:
        legend(figure, axes, handles.areas, _band_names(first, curves, shocks), ax)
    return figure


def _panels_by_variable_and_shock(
    paths: Record, variables: Sequence[int], shocks: Sequence[int], ax: Any
) -> tuple[Figure, np.ndarray]:
    """A figure and its empty panels, of shape (variable, shock), with the names along its left and top edges."""
    row_count = len(variables)
    column_count = len(shocks)
    # The grid keeps to a page, unless its panels would get too small.
    width = max(min(PAGE_WIDTH, 1 + 2.7 * column_count), 1.25 * column_count)
    height = max(min(PAGE_HEIGHT, 1 + 1.3 * row_count), row_count)
    figure, axes = grid(row_count, column_count, (width, height), ax)

    for panel, j in zip(axes[0], shocks):
        panel.set_title(_name_over_note(impulse_title(paths, j), paths["sizes"][j], 20), fontsize=FONT_SIZE + 1)
    for panel, i in zip(axes[:, 0], variables):
        panel.set_ylabel(_name_over_note(paths["variables"][i], paths["units"][i], 16), fontsize=FONT_SIZE + 1)
    _label_horizons(axes.ravel(), column_count)
    return figure, axes


def _panels_of_one_shock(paths: Record, variables: Sequence[int], shock: int, ax: Any) -> tuple[Figure, np.ndarray]:
    """A figure that is headed by one shock's name, and a flat array with an empty, titled panel for each variable."""
    widest = 3 if len(variables) <= _MOST_IN_THREE_COLUMNS else 4
    figure, axes = panel_grid(len(variables), ax, widest)
    heading = with_note(impulse_title(paths, shock), paths["sizes"][shock])
    figure.suptitle(literal(heading, 70), fontsize=FONT_SIZE + 2)
    titles = variable_labels(paths)
    for panel, i in zip(axes, variables):
        panel.set_title(literal(titles[i], 72 // widest), fontsize=FONT_SIZE + 1)
    _label_horizons(axes, column_count=axes[0].get_gridspec().ncols)
    return figure, axes


def _label_horizons(panels: np.ndarray, column_count: int) -> None:
    """Label the horizontal axis of only the lowest panel in each column. `panels` is flat, and runs row by row."""
    for panel in panels[:-column_count]:
        panel.tick_params(labelbottom=False)
    for panel in panels[-column_count:]:
        panel.tick_params(labelbottom=True)
        panel.set_xlabel("horizon", fontsize=FONT_SIZE)


def _draw_panel(panel: Any, curves: _Curves) -> _Handles:
    """Draw one variable's response to one shock in every structure, with its bands and any identified set."""
    main_bands = curves.bands[0]
    if curves.exclusions or np.isinf(main_bands).any():
        areas = fill_irregular_bands(panel, curves.values, main_bands, curves.exclusions)
    else:
        areas = fill_bands(panel, range(len(curves.values[0])), main_bands)

    lines = []
    for k, (path, bands) in enumerate(zip(curves.values, curves.bands)):
        colour = LINE_COLOURS[k % len(LINE_COLOURS)]
        line_format = DASHES[k % len(DASHES)] if len(path) > 1 else "o"  # one horizon makes no line
        if k > 0 and bands:
            panel.fill_between(range(len(path)), *bands[0], color=colour, alpha=0.18, linewidth=0)
        lines += panel.plot(path, line_format, color=colour, linewidth=1.3)

    drawn = [*curves.values, *main_bands]
    set_edges = []
    if curves.identified_set is not None:
        set_edges = _draw_identified_set(panel, curves.identified_set)
        drawn.append(curves.identified_set)
    draw_zero_line(panel)
    if not any(np.any(array) for array in drawn):  # the model makes this response zero throughout
        panel.set(ylim=(-1, 1), yticks=[0])
    tidy(panel)
    panel.margins(x=0)
    panel.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 4, 5, 10]))
    return _Handles(lines, areas, set_edges)


def _draw_identified_set(panel: Any, bounds: np.ndarray) -> list[Any]:
    """Shade a set with bounds of shape (2, horizon), and return the dashed lines that mark its finite bounds."""
    finite_bounds = np.where(np.isinf(bounds), np.nan, bounds)
    horizon_count = bounds.shape[1]
    panel.fill_between(range(horizon_count), *finite_bounds, color="0.95", linewidth=0, zorder=0)
    return list(panel.plot(finite_bounds.T, "--" if horizon_count > 1 else "_", color="0.2", linewidth=0.8))


def fill_irregular_bands(
    panel: Any,
    paths: list[np.ndarray],
    bands: list[np.ndarray],
    exclusions: list[np.ndarray],
    first: int = 0,
    limits: tuple[float, float] = (-np.inf, np.inf),
) -> list[Any]:
    """Shade nested bands that may be unbounded or leave out an interval, and return their areas for a legend.

    `bands` and `exclusions` have an array of shape (2, horizon) for each level, the widest first. The panel's range is
    set to hold the `paths` and all finite bounds. An unbounded band runs off its edge, with arrows there. Each band is
    drawn as the part above what it leaves out and the part below, so the next wider band shows between those. The
    horizons start at `first`, and numbers beyond the `limits` may run off the panel too.
    """
    finite_values = np.concatenate([[0], *(array[np.isfinite(array)] for array in (*paths, *bands))]).clip(*limits)
    margin = (0.5 if np.isinf(bands).any() else 0.05) * (np.ptp(finite_values) or 1)
    bottom = finite_values.min() - margin
    top = finite_values.max() + margin

    upper_parts = []
    lower_parts = []
    for k, bounds in enumerate(bands):
        lower, upper = bounds.clip(bottom, top)
        # Where nothing is left out, the lower part is the whole band, and the upper part has no height.
        excluded_from = excluded_to = upper
        if exclusions:
            excluded_from, excluded_to = np.where(np.isnan(exclusions[k]), upper, exclusions[k]).clip(bottom, top)
        upper_parts.append(np.array([excluded_to, upper]))
        lower_parts.append(np.array([lower, excluded_from]))
    # A step for each horizon, as an excluded interval may open or close between two.
    horizons = first + np.arange(bands[0].shape[1])
    fill_bands(panel, horizons, upper_parts, step="mid")
    areas = fill_bands(panel, horizons, lower_parts, step="mid")

    arrow_heights = (bottom + margin / 6, top - margin / 6)
    arrow_spacing = ceil(len(horizons) / _MOST_ARROWS)
    for bound, height, arrow in zip(bands[0], arrow_heights, ("v", "^")):
        unbounded_at = horizons[np.isinf(bound)][::arrow_spacing]
        panel.plot(unbounded_at, np.full(len(unbounded_at), height), arrow, color="0.3", markersize=2.5)
    panel.set_ylim(bottom, top)
    return areas


def _identified_set_entries(
    paths: Record, curves: _Curves, handles: _Handles, shocks: Sequence[int]
) -> tuple[list[Any], list[str]]:
    """The handles and labels of the legend under an identified set: any posterior median, the bands, and the set."""
    assert curves.identified_set is not None
    has_median = not np.isnan(curves.values[0]).all()
    medians = handles.lines if has_median else []
    labels = ["posterior median"] * len(medians)
    labels += [f"{100 * level:g}% {paths['bands']} band" for level in sorted(levels_of(paths), reverse=True)]
    is_unbounded = np.isinf(curves.identified_set[..., list(shocks)]).any()
    labels.append(with_note("identified set", "no line: unbounded" if is_unbounded else ""))
    return [*medians, *handles.areas, handles.set_edges[0]], labels


def _band_names(paths: Record, curves: _Curves, shocks: Sequence[int]) -> list[str]:
    """The legend's name for each band, the widest first, such as "90% band" or "95% set (unbounded)".

    An Anderson–Rubin band is called a set. The note is added if the band is unbounded for any of these shocks.
    """
    noun = "set" if curves.exclusions else "band"
    names = []
    for level, bounds in zip(sorted(levels_of(paths), reverse=True), curves.bands[0]):
        is_unbounded = np.isinf(bounds[..., list(shocks)]).any()
        names.append(with_note(f"{100 * level:g}% {noun}", "unbounded" if is_unbounded else ""))
    return names


def _name_over_note(name: str, note: str, width: int) -> str:
    """A label wrapped to about `width` characters, with any note in brackets on a line of its own."""
    label = literal(name, width)
    if note:
        label += "\n" + literal(f"({note})", width + 4)
    return label


def plot_coverage(coverage: Record, variables: Sequence[int], shocks: Sequence[int], ax: Any) -> Figure:
    """Draw how often the bands held the truth, in the grid of the responses.

    The line in each panel is the rate of coverage, and the band is the range that chance allows about the stated level.
    """
    level = coverage["level"]
    margin = chance_margin(coverage)
    rates = np.where(coverage["free"], coverage["values"], np.nan)  # nothing is drawn where the model fixes the value
    # The grid starts at horizon 0, but variance shares start at 1.
    before_first_horizon = np.full_like(rates[: coverage["horizons"][0]], np.nan)
    rates = np.concatenate([before_first_horizon, rates])
    as_responses = coverage | {
        "values": rates,
        "lower": np.full_like(rates, level - margin),
        "upper": np.full_like(rates, level + margin),
    }
    figure = plot_responses([as_responses], variables, shocks, ax)

    panels = list(np.ravel(ax)) if are_given(ax) else figure.axes
    worst = np.array(coverage["values"], dtype=float)[..., list(shocks)].min()
    lowest_shown = max(min(worst, level - margin) - 0.05, 0)
    for panel in panels:
        panel.set_ylim(lowest_shown, 1)
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    handles = [panels[0].lines[0], panels[0].collections[0]]
    labels = [f"coverage of the {coverage['bands']} band", f"{100 * level:g}%, give or take chance"]
    legend(figure, np.array(panels), handles, labels, ax)
    return figure


def plot_shares(paths: Record, variables: Sequence[int], shocks: Sequence[int], ax: Any = None) -> Figure:
    """Draw the shocks' shares in the forecast error variance as stacked areas, with a panel for each variable.

    If there are other shocks, a last area holds them all together.
    """
    figure, axes = panel_grid(len(variables), ax)
    shares = np.array(paths["values"], dtype=float)[:, :, list(shocks)]
    names = [paths["shocks"][j] for j in shocks]
    remainder = other_shares(paths, shocks)
    if remainder is not None:
        shares = np.dstack([shares, remainder])
        names.append(OTHER_SHOCKS)
    styles = part_styles(shocks, len(names))
    titles = variable_labels(paths)
    # The step for h periods ahead runs from h − ½ to h + ½, so the last shares are given again at the last edge.
    edges = np.arange(len(shares) + 1) + 0.5
    for panel, i in zip(axes.flat, variables):
        tops = np.vstack([shares[:, i], shares[-1:, i]]).cumsum(axis=1).T  # (shock, edge)
        bottoms = [0, *tops[:-1]]
        areas = [
            panel.fill_between(edges, bottom, top, step="post", **style)
            for style, bottom, top in zip(styles, bottoms, tops)
        ]
        tidy(panel)
        panel.set(xlim=(edges[0], edges[-1]), ylim=(0, 1), yticks=[0, 0.25, 0.5, 0.75, 1])
        if tops.max() > 1.001:  # posterior medians can sum to more than 1
            panel.set_ylim(0, tops.max())
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.set_title(literal(titles[i], 28), fontsize=FONT_SIZE + 1)
        panel.set_xlabel("steps ahead", fontsize=FONT_SIZE)
    legend(figure, axes, areas, names, ax)
    note = share_note(paths, have_remainder=remainder is not None)
    if note:
        figure.suptitle(note[0].upper() + note[1:], fontsize=FONT_SIZE, wrap=True)
    return figure
