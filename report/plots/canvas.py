"""What all plots share: the palette, the grid of axes, and the way out to files."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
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
COLOURS = ("#0072B2", "#F0E442", "#D55E00", "#56B4E9", "#009E73", "#E69F00", "#555555", "#CC79A7")
HATCHES = ("", "///", "", "...", "\\\\\\", "", "xx", "--", "oo", "||", "++")
LINES = ("#003A5C", "#D55E00", "#009E73", "#555555", "#CC79A7")
DASHES = ("-", "--", "-.", ":")
BAND, _INNERMOST_BAND = "#BBD7EA", "#5B9BC8"
PAGE_WIDTH, PAGE_HEIGHT = 6.3, 8.4  # inches
SMALL = 8


class Detached:
    """Pass as `ax` for a figure that pyplot doesn't track, as a file or a report needs."""


def are_given(ax: Any) -> bool:
    """Whether `ax` holds the user's own axes, in a figure that isn't ours to lay out."""
    return ax is not None and ax is not Detached


def grid(rows: int, columns: int, size: tuple[float, float], ax: Any) -> tuple[Figure, np.ndarray]:
    """A figure and its (rows, columns) axes: the user's own, or new ones."""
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


def literal(text: str, width: int = 0) -> str:
    """Users' text, kept from matplotlib's reading of $…$ as mathematics, and wrapped."""
    lines = textwrap.wrap(text, width) if width else [text]
    is_read = matplotlib.rcParams["text.parse_math"] or matplotlib.rcParams["text.usetex"]
    return "\n".join(lines).replace("$", r"\$" if is_read else "$")


def fill_bands(panel: Any, x: Any, bounds: Sequence[np.ndarray], step: str | None = None) -> list[Any]:
    """Each narrower band is darker."""
    light, dark = np.array(to_rgb(BAND)), np.array(to_rgb(_INNERMOST_BAND))
    shades = light + np.linspace(0, 1, max(len(bounds), 3))[:, None] * (dark - light)
    return [
        panel.fill_between(x, *own, color=tuple(shade), linewidth=0, step=step) for own, shade in zip(bounds, shades)
    ]


def shock_style(j: int) -> dict[str, Any]:
    return dict(facecolor=COLOURS[j % len(COLOURS)], hatch=HATCHES[j % len(HATCHES)], edgecolor="0.15", linewidth=0.3)


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=SMALL - 1, length=2.5, pad=2)
    axes.yaxis.get_offset_text().set_fontsize(SMALL - 1)
    axes.locator_params(axis="y", nbins=4)


def legend(figure: Figure, axes: np.ndarray, handles: Sequence[Any], labels: Sequence[str], ax: Any) -> None:
    names = [literal(label, 30) for label in labels]
    room, widths = int(16 * figure.get_figwidth()), [8 + len(name) for name in names]
    columns = len(names) if sum(widths) <= room else max(1, room // max(widths))
    if not are_given(ax):
        figure.legend(handles, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=SMALL)
    else:
        axes.flat[0].legend(handles, names, fontsize=SMALL)


def pictures(draw: Callable[[], Figure], *kinds: str, mark: str = "") -> tuple[Figure, list[bytes]]:
    """A figure, and its files as `pdf`, `png` or `svg`: the same on every run, whatever the user's settings.

    `mark` is written into a PDF as its creator, and sets an SVG's ids apart.
    """
    options: dict[str, dict[str, Any]] = {
        "pdf": {"metadata": {"CreationDate": None, "Creator": f"svarid {mark}"}},
        "svg": {"metadata": {"Date": None}},
        "png": {"pil_kwargs": {"compress_level": 3}},
    }
    settings = {"svg.fonttype": "none", "svg.hashsalt": f"svarid {mark}", "pdf.fonttype": 42}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings(), _lean_fonts(kinds):
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        figure, streams = draw(), [io.BytesIO() for _ in kinds]
        for axis in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis) if not axis.get_label_text()):
            axis.set_label_coords(0.5, 0.5)  # or each pass would measure all its ticks, to place no label
        if engine := figure.get_layout_engine():  # savefig would lay it out for each file, and draw it twice
            FigureCanvasAgg(figure)
            engine.execute(figure)
            figure.set_layout_engine(None)
        for kind, stream in zip(kinds, streams):
            figure.savefig(stream, format=kind, dpi=200, **options[kind])
    return figure, [stream.getvalue() for stream in streams]


@contextmanager
def _lean_fonts(kinds: Sequence[str]) -> Iterator[None]:
    """A PDF's glyphs are placed already, and cutting the font's layout tables down to them is wasted time.

    matplotlib has no setting for that. If fontTools renames this default, the files are only slower to write.
    """
    dropped: list[str] = []
    if "pdf" in kinds:
        from fontTools.subset import Options

        dropped = getattr(Options, "_drop_tables_default", dropped)
    usual = len(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        del dropped[usual:]


def inline_svg(draw: Callable[[], Figure], name: str) -> str:
    """An <svg> element whose ids don't clash with those of another figure on the page."""
    figure, (svg,) = pictures(draw, "svg", mark=name)
    text = svg.decode()
    text = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", text[text.index("<svg") :], flags=re.S)
    head, body = text.split(">", 1)
    head = re.sub(r' xmlns(:\w+)?="[^"]*"| (width|height)="[^"]*"', "", head)
    return f'{head} role="img" width="{figure.get_figwidth() * 120:.0f}">' + body.replace('<g id="', f'<g id="{name}-')
