"""What all plots share: the palette, the grid of axes, and the way out to files.

Every plot takes an argument `ax`, which says where to draw. It may hold the user's own axes. None asks for a new pyplot
figure, and `Detached` for a figure that pyplot doesn't track. A *panel* is one matplotlib Axes of a figure. Sizes of
figures are in inches.
"""

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ...model import ModelError, ReportError

AxesLike = Axes | Sequence[Axes] | np.ndarray | None

# Okabe and Ito's colours, ordered so that neighbours differ in lightness. Hatches and dashes carry the
# same information for print in grey.
_AREA_COLOURS = ("#0072B2", "#F0E442", "#D55E00", "#56B4E9", "#009E73", "#E69F00", "#555555", "#CC79A7")
_OTHERS_COLOUR = "#DDDDDD"
_HATCHES = ("", "///", "", "...", "\\\\\\", "", "xx", "--", "oo", "||", "++")
LINE_COLOURS = ("#003A5C", "#D55E00", "#009E73", "#555555", "#CC79A7")
DASHES = ("-", "--", "-.", ":")
BAND_COLOUR = "#BBD7EA"
_INNERMOST_BAND_COLOUR = "#5B9BC8"

# The room for a figure on a page of a report.
PAGE_WIDTH = 6.3
PAGE_HEIGHT = 8.4
FONT_SIZE = 8  # points; titles are a little larger, and the numbers on an axis a little smaller

_LEGEND_CHARACTERS_PER_INCH = 16
_LEGEND_HANDLE_WIDTH = 8  # characters
_DOTS_PER_INCH = 200
_SVG_PIXELS_PER_INCH = 120


class Detached:
    """Pass this class as `ax` for a figure that pyplot doesn't track, as a file or a report needs."""


def are_given(ax: Any) -> bool:
    """Whether `ax` holds the user's own axes, in a figure that isn't ours to lay out."""
    return ax is not None and ax is not Detached


def grid(rows: int, columns: int, size: tuple[float, float], ax: Any) -> tuple[Figure, np.ndarray]:
    """A figure and its panels, of shape (rows, columns): the user's in `ax`, or new ones in a figure of this size."""
    if are_given(ax):
        axes = np.asarray(ax, dtype=object)
        if axes.size != rows * columns:
            raise ModelError(
                f"ax holds {axes.size} axes, but this plot has {rows} × {columns} panels. Choose fewer, or give more."
            )
        return axes.flat[0].figure, axes.reshape(rows, columns)
    if ax is Detached:
        figure = Figure(figsize=size, layout="constrained")
    else:
        from matplotlib import pyplot

        try:
            figure = pyplot.figure(figsize=size, layout="constrained")
        except ImportError as error:
            raise ReportError(f"matplotlib's backend can't be loaded ({error}). Set MPLBACKEND=Agg.") from None
    return figure, figure.subplots(rows, columns, squeeze=False)


def panel_grid(count: int, ax: Any, widest: int = 3) -> tuple[Figure, np.ndarray]:
    """A figure and a flat array of `count` panels, which stand in rows of at most `widest`. Four make a square."""
    if are_given(ax):
        return grid(count, 1, size=(0, 0), ax=ax)  # the user's figure keeps its own size
    columns = min(2 if count == 4 else count, widest)
    rows = ceil(count / columns)
    width = min(PAGE_WIDTH, 1.5 + 3 * count)
    height = min(0.9 + 1.7 * rows, max(PAGE_HEIGHT, rows))  # at least an inch a row, even if that overruns a page
    figure, axes = grid(rows, columns, (width, height), ax)
    for unused_panel in axes.flat[count:]:
        unused_panel.remove()
    return figure, axes.ravel()[:count]


def literal(text: str, width: int = 0) -> str:
    """Users' text, kept from matplotlib's reading of $…$ as mathematics, and wrapped if a `width` is given."""
    if width:
        text = "\n".join(textwrap.wrap(text, width))
    reads_dollars = matplotlib.rcParams["text.parse_math"] or matplotlib.rcParams["text.usetex"]
    return text.replace("$", r"\$") if reads_dollars else text


def fill_bands(panel: Any, x: Any, bounds: Sequence[np.ndarray], step: str | None = None) -> list[Any]:
    """Shade nested bands over `x`, each narrower one darker, and return their areas for a legend.

    `bounds` has an array of shape (2, len(x)) for each band, the widest first.
    """
    lightest = np.array(to_rgb(BAND_COLOUR))
    darkest = np.array(to_rgb(_INNERMOST_BAND_COLOUR))
    darkness = np.linspace(0, 1, max(len(bounds), 3))  # so that one or two bands stay light
    shades = lightest + darkness[:, None] * (darkest - lightest)
    return [
        panel.fill_between(x, lower, upper, color=tuple(shade), linewidth=0, step=step)
        for (lower, upper), shade in zip(bounds, shades)
    ]


def shock_style(shock: int) -> dict[str, Any]:
    """The colour and hatching of the areas that belong to the shock at this position."""
    colour = _AREA_COLOURS[shock % len(_AREA_COLOURS)]
    hatch = _HATCHES[shock % len(_HATCHES)]
    return {"facecolor": colour, "hatch": hatch, "edgecolor": "0.15", "linewidth": 0.3}


def part_styles(shocks: Sequence[int], part_count: int) -> list[dict[str, Any]]:
    """The styles of `part_count` stacked areas: one for each of the `shocks`, and perhaps a last for all the others.

    That last part is plain grey. The shocks then take the styles from the first on, which stands out best against it.
    """
    if part_count == len(shocks):
        return [shock_style(shock) for shock in shocks]
    others_style = shock_style(0) | {"facecolor": _OTHERS_COLOUR}
    return [*map(shock_style, range(len(shocks))), others_style]


def tidy(panel: Any) -> None:
    """Give a panel the common look: no frame at the top or right, small numbers, and few ticks on the y axis."""
    panel.spines[["top", "right"]].set_visible(False)
    panel.tick_params(labelsize=FONT_SIZE - 1, length=2.5, pad=2)
    panel.yaxis.get_offset_text().set_fontsize(FONT_SIZE - 1)
    panel.locator_params(axis="y", nbins=4)


def draw_zero_line(panel: Any) -> None:
    """Draw a thin horizontal line at zero."""
    panel.axhline(0, color="0.3", linewidth=0.5)


def legend(figure: Figure, axes: np.ndarray, handles: Sequence[Any], labels: Sequence[str], ax: Any) -> None:
    """Put a legend below the figure, in as many columns as fit; or in the first panel, if the axes are the user's."""
    names = [literal(label, 30) for label in labels]
    if are_given(ax):
        axes.flat[0].legend(handles, names, fontsize=FONT_SIZE)
        return
    room = int(_LEGEND_CHARACTERS_PER_INCH * figure.get_figwidth())
    widths = [_LEGEND_HANDLE_WIDTH + len(name) for name in names]
    columns = len(names) if sum(widths) <= room else max(1, room // max(widths))
    figure.legend(handles, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=FONT_SIZE)


def pictures(draw: Callable[[], Figure], *kinds: str, mark: str = "") -> tuple[Figure, list[bytes]]:
    """The figure that `draw` makes, and the content of its file in each of the `kinds` "pdf", "png" and "svg".

    The files are the same on every run, whatever the user's settings. `mark` is written into a PDF as its creator, and
    sets an SVG's ids apart.
    """
    options: dict[str, dict[str, Any]] = {
        "pdf": {"metadata": {"CreationDate": None, "Creator": f"svarid {mark}"}},
        "svg": {"metadata": {"Date": None}},
        "png": {"pil_kwargs": {"compress_level": 3}},
    }
    settings = {"svg.fonttype": "none", "svg.hashsalt": f"svarid {mark}", "pdf.fonttype": 42}
    contents = []
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings(), _lean_fonts(kinds):
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        figure = draw()
        _lay_out_once(figure)
        for kind in kinds:
            stream = io.BytesIO()
            figure.savefig(stream, format=kind, dpi=_DOTS_PER_INCH, **options[kind])
            contents.append(stream.getvalue())
    return figure, contents


def _lay_out_once(figure: Figure) -> None:
    """Fix a figure's layout before it is saved. Otherwise `savefig` lays it out for each file, and draws it twice."""
    for panel in figure.axes:
        for axis in (panel.xaxis, panel.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)  # or each pass would measure all its ticks, to place no label
    engine = figure.get_layout_engine()
    if engine:
        FigureCanvasAgg(figure)  # it attaches itself to the figure, and measures the text
        engine.execute(figure)
        figure.set_layout_engine(None)


@contextmanager
def _lean_fonts(kinds: Sequence[str]) -> Iterator[None]:
    """Within this block, a PDF among the `kinds` embeds its fonts without their layout tables.

    A PDF's glyphs are placed already, and cutting those tables down to them is wasted time. matplotlib has no setting
    for that, so a default of fontTools is changed. If fontTools renames it, the files are only slower to write.
    """
    dropped_tables: list[str] = []
    if "pdf" in kinds:
        from fontTools.subset import Options

        dropped_tables = getattr(Options, "_drop_tables_default", dropped_tables)
    usual_count = len(dropped_tables)
    dropped_tables += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        del dropped_tables[usual_count:]


def inline_svg(draw: Callable[[], Figure], name: str) -> str:
    """The figure that `draw` makes, as an <svg> element for a page. Its ids hold `name`, to keep them unique.

    The element has no styles, which would apply to the whole page, and no height, so that it can shrink with the page.
    """
    figure, (svg_file,) = pictures(draw, "svg", mark=name)
    source = svg_file.decode()
    element = source[source.index("<svg") :]
    element = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", element, flags=re.DOTALL)
    opening_tag, content = element.split(">", 1)
    opening_tag = re.sub(r' xmlns(:\w+)?="[^"]*"| (width|height)="[^"]*"', "", opening_tag)
    content = content.replace('<g id="', f'<g id="{name}-')
    return f'{opening_tag} role="img" width="{figure.get_figwidth() * _SVG_PIXELS_PER_INCH:.0f}">{content}'
