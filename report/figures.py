"""Which figures a report or a saved folder has, with their names and captions.

Each is a `Figure` block, which is drawn only when a format needs it. matplotlib is slow to import, so the functions
that draw are imported only where a figure is listed. A large model is cut down to what stays legible on a page.
Of a fit's shocks, only those that it shows are drawn (shown.py).

`verdict` is the outcome of the check of identification, `result` is a fit, and `paths` holds its responses or variance
shares. All are dicts. A model's *pattern* shows which cells of its matrices are fixed or free, and its `links` are the
graph of which variable moves which within the period. A *tile* is the part of a grid of responses that fits one figure.
`Detached` asks for a matplotlib figure that pyplot doesn't track.
"""

import re
from collections.abc import Sequence
from functools import partial
from itertools import product
from math import ceil
from typing import NamedTuple

from ..identify.diagnosis.graphs import Links
from ..model import Model
from .document import Figure, Record
from .shown import shown_columns, shown_in_history
from .text.results.coverage import coverage_of
from .text.results.histories import counterfactual_title
from .text.results.paths import levels_of, paths_of, percentages, response_title
from .text.results.scenarios import forecast_title
from .text.results.structure import MOST_STRUCTURES, shown_structures

# The numbers of variables that stay legible on a page.
_LARGEST_PATTERN = 30
_LARGEST_PLOTTED = 12
_LARGEST_HISTORY = 8
_HISTORY_COLUMNS = 3  # variables side by side, where each shock's contribution has a panel of its own

# The most variables and shocks in one figure of responses.
_TILE_ROWS = 8
_TILE_COLUMNS = 4
_PANELS_OF_ONE_SHOCK = 24  # its variables stand side by side as well, so more of them fit

_LONGEST_NAME = 40  # characters of a function's name that go into the name of its figure's file


class _Tile(NamedTuple):
    """The part of a grid of responses that one figure shows."""

    suffix: str
    """What the figure's name ends in: nothing for the first tile, then "-2", "-3" and so on."""
    variables: Sequence[int]
    shocks: Sequence[int]


def model_figures(model: Model, verdict: Record, links: Links) -> list[Figure]:
    """The picture of a model's pattern, and the graph of the `links` between its variables."""
    from .plots.canvas import Detached
    from .plots.patterns import plot_links, plot_pattern

    if model.n > _LARGEST_PATTERN:
        return []
    is_singular = verdict["status"] == "singular"  # no invertible A and B meet the restrictions
    draw_pattern = partial(plot_pattern, model, verdict["unidentified_parameters"], is_singular, Detached)
    draw_links = partial(plot_links, model, links, Detached)
    return [
        Figure("pattern", "The restrictions on single cells.", draw_pattern),
        Figure("links", "The links between the variables within the period.", draw_links),
    ]


def proof_figures(model: Model, verdict: Record, links: Links) -> list[Figure]:
    """The figures that go with a report's derivation: the pattern, and the graph of links if that is worth showing.

    The graph says nothing with two variables, with no links or with all of them. It would mislead if the model has
    `constraints`, which are restrictions on responses or on the long run, since it can't show those.
    """
    figures = model_figures(model, verdict, links)
    link_count = len({*links.edges, *links.shared})
    has_some_links_but_not_all = 0 < link_count < model.n * (model.n - 1)
    if model.n > 2 and has_some_links_but_not_all and not model.structure.constraints:
        return figures
    return [figure for figure in figures if figure.name != "links"]


def result_figures(result: Record) -> list[Figure]:
    """The figures of all the responses and variance shares in a result's record."""
    from .plots.canvas import Detached
    from .plots.responses import plot_shares

    n = len(result["variables"])
    variables = range(min(n, _LARGEST_PLOTTED))
    figures = []
    for name, paths in paths_of(result).items():
        if paths["kind"] == "fevd":
            cut_note = f" Only the first {len(variables)} variables are drawn." if n > len(variables) else ""
            caption = f"Shares of the forecast error variance due to each shock.{cut_note}"
            draw = partial(plot_shares, paths, variables, shown_columns(paths), Detached)
            figures.append(Figure("fevd", caption, draw))
        else:
            structures = shown_structures(result)[:MOST_STRUCTURES] if name == "irf" else []
            figures += _response_figures(name, paths, structures)
    return figures


def _response_figures(name: str, paths: Record, structures: list[Record]) -> list[Figure]:
    """A figure for each tile of some responses, followed by one that compares any equivalent `structures` there.

    Equivalent structures are values of A and B that fit the data equally well. `name` is the stem of the files' names.
    """
    from .plots.canvas import Detached
    from .plots.responses import plot_responses

    caption = response_title(paths)
    if paths["level"]:
        caption += f", and {percentages(levels_of(paths))} bands"
    caption += "."
    if paths.get("identified_set"):
        caption += " Dashed lines bound the identified set at the estimate."
    equivalent_paths = [paths | {"values": structure["irf"], "lower": None} for structure in structures]
    equivalent_caption = f"The responses in {len(structures)} structures that fit the data equally well."

    cut_note = _cut_note(paths)
    figures = []
    for tile in _tiles(paths):
        draw = partial(plot_responses, [paths], tile.variables, tile.shocks, Detached)
        figures.append(Figure(name + tile.suffix, caption + cut_note, draw))
        if equivalent_paths:
            draw = partial(plot_responses, equivalent_paths, tile.variables, tile.shocks, Detached)
            figures.append(Figure("equivalent" + tile.suffix, equivalent_caption + cut_note, draw))
    return figures


def function_figures(result: Record) -> list[Figure]:
    """A figure for each of the model's named functions that has values over the horizons."""
    from .plots.canvas import Detached
    from .plots.functions import plot_function

    figures: dict[str, Figure] = {}
    for number, (name, function) in enumerate((result["functions"] or {}).items(), 1):
        if not function.get("horizons"):
            continue
        # The name of the file keeps what is safe everywhere, and takes the function's number if that is not enough.
        words = re.findall("[a-z0-9]+", name.lower()[:_LONGEST_NAME])
        stem = "-".join(["function", *words])
        while not words or stem in figures:
            words.append(str(number))
            stem = "-".join(["function", *words])
        caption = f"The function {name}"
        caption += f", and {percentages(levels_of(function))} bands." if function["level"] else "."
        figures[stem] = Figure(stem, caption, partial(plot_function, function, Detached))
    return list(figures.values())


def scenario_figures(result: Record) -> list[Figure]:
    """The figures of any forecast and any counterfactual history in a result's record."""
    from .plots.canvas import Detached
    from .plots.history import plot_counterfactual
    from .plots.scenarios import plot_forecast

    n = len(result["variables"])
    shown = range(min(n, _LARGEST_HISTORY))
    cut_note = f" Only the first {len(shown)} variables are drawn." if n > len(shown) else ""
    figures = []
    forecast = result["forecast"]
    if forecast:
        caption = f"{forecast_title(forecast)}."
        figures.append(Figure("forecast", caption + cut_note, partial(plot_forecast, forecast, shown, Detached)))
    counterfactual = result["counterfactual"]
    if counterfactual:
        caption = f"{counterfactual_title(counterfactual)}.{cut_note}"
        figures.append(Figure("counterfactual", caption, partial(plot_counterfactual, counterfactual, shown, Detached)))
    return figures


def coverage_figures(result: Record) -> list[Figure]:
    """The figures of how often a fit's bands held the truth in simulated samples; none if there was no such study."""
    from .plots.canvas import Detached
    from .plots.responses import plot_coverage

    coverage = coverage_of(result)
    if coverage is None:
        return []
    caption = "How often each band held the truth in samples from the fitted model."
    figures = []
    for tile in _tiles(coverage):
        draw = partial(plot_coverage, coverage, tile.variables, tile.shocks, Detached)
        figures.append(Figure("coverage" + tile.suffix, caption, draw))
    return figures


def history_figures(history: Record, result: Record) -> list[Figure]:
    """The figures of a fit's historical decomposition: the shocks shown, and their contributions to each variable."""
    from .plots.canvas import Detached
    from .plots.history import plot_by_shock, plot_contributions, plot_shocks

    n = len(history["variables"])
    variables = range(min(n, _LARGEST_HISTORY))
    shocks = shown_in_history(history, result)
    cut_note = f" Only the first {_LARGEST_HISTORY} are drawn."
    shock_caption = "The estimated structural shocks."
    if len(shocks) > _LARGEST_HISTORY:
        shock_caption += cut_note
    history_caption = "What each shock contributed to each variable, about the path with no shocks."
    if n > _LARGEST_HISTORY:
        history_caption += cut_note
    figures = [
        Figure("shocks", shock_caption, partial(plot_shocks, history, shocks[:_LARGEST_HISTORY], Detached)),
        Figure("history", history_caption, partial(plot_contributions, history, variables, shocks, Detached)),
    ]
    if history.get("level"):  # stacked contributions have no room for bands
        caption = f"What each shock contributed, with {percentages(levels_of(history))} bands."
        if max(n, len(shocks)) > _LARGEST_HISTORY:
            caption += cut_note
        for number, columns in enumerate(_even_groups(variables, _HISTORY_COLUMNS), 1):
            draw = partial(plot_by_shock, history, columns, shocks[:_LARGEST_HISTORY], Detached)
            figures.append(Figure("contributions" + (f"-{number}" if number > 1 else ""), caption, draw))
    return figures


def _drawn_part(paths: Record) -> tuple[Sequence[int], Sequence[int]]:
    """The positions of the variables and of the shocks whose responses are drawn: the first few of those shown.

    The number of panels is limited, so the fewer shocks there are, the more variables are drawn.
    """
    shocks = shown_columns(paths)[:_LARGEST_PLOTTED]
    most_variables = _LARGEST_PLOTTED**2 // len(shocks)
    return range(len(paths["variables"]))[:most_variables], shocks


def _cut_note(paths: Record) -> str:
    """The sentence that ends the caption of some responses if they are too many to draw; otherwise nothing."""
    variables, shocks = _drawn_part(paths)
    if len(shocks) < len(shown_columns(paths)):
        return f" Only the first {len(shocks)} variables and shocks are drawn."
    if len(variables) < len(paths["variables"]):
        return f" Only the first {len(variables)} variables are drawn."
    return ""


def _tiles(paths: Record) -> list[_Tile]:
    """The variables and shocks of a record that are drawn, cut into grids that each fit a page."""
    variables, shocks = _drawn_part(paths)
    most_variables = _PANELS_OF_ONE_SHOCK if len(shocks) == 1 else _TILE_ROWS
    grids = product(_even_groups(variables, most_variables), _even_groups(shocks, _TILE_COLUMNS))
    return [_Tile(f"-{number}" if number > 1 else "", *grid) for number, grid in enumerate(grids, 1)]


def _even_groups(positions: Sequence[int], most: int) -> list[Sequence[int]]:
    """The positions in as few groups of at most `most` as will hold them, all of one size but for the last.

    So nine variables at eight to a figure are split as five and four, and not as eight and one.
    """
    group_count = ceil(len(positions) / most)
    size = ceil(len(positions) / group_count)
    return [positions[first : first + size] for first in range(0, len(positions), size)]
