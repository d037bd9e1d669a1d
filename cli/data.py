"""The command `svarid data`: how svarid reads some data files, before any model is fitted to them.

It prints an overview of the joined table, as text or as JSON. `--plot` alone draws each series in the terminal, and
`--plot FIGURE` draws them in that file.
"""

from functools import partial
from typing import Any

import click

from ..report.formats.terminal import to_text
from .options.common import given, json_option
from .options.reading import reading_options
from .options.series import series_option
from .printing import print_json

_MOST_DRAWN = 36  # series in one figure; with more, the panels are too small to read


@click.command("data")
@click.argument("file", metavar="FILE...", nargs=-1, required=True)
@reading_options
@series_option
@click.option("--plot", is_flag=False, flag_value="", metavar="[FIGURE]", help="Draw each series: here, or in a file.")
@json_option
def data_command(file: tuple[str, ...], plot: str | None, as_json: bool, **settings: Any) -> None:
    """Show how data files are read and joined: the sheets, labels, columns and dates, and whatever is skipped.

    \b
      svarid data fredgraph.csv --plot
      svarid data series.xlsx --sheet Quarterly --missing -999
      svarid data gdp.csv prices.csv --where geo=DE --aggregate mean
      svarid data oil.csv cpi.csv --series "real_oil=100*log(oil/cpi)"

    Each option but --plot and --json is also a key of [var] in a model file.
    """
    from ..analysis.json_values import plain
    from ..analysis.loading import whole_table
    from ..data.overview import overview
    from ..report.text.data import data_blocks

    table = whole_table(list(file), given(settings))
    record = overview(table)
    if plot:
        _write_plot(table, plot, file)
    if as_json:
        print_json(plain(record))
    else:
        drawn_in_terminal = table.columns if plot == "" else None
        click.echo(to_text(data_blocks(record, drawn_in_terminal)))


def _write_plot(table: Any, figure: str, inputs: tuple[str, ...]) -> None:
    """Draw the series of a data table in the file `figure`, for `--plot FIGURE`.

    `inputs` are the paths of the data files, which the figure is not allowed to overwrite.
    """
    from ..analysis.dynamics.history import times_of
    from ..analysis.outputs.files import write_figure
    from ..report.plots.canvas import Detached
    from ..report.plots.series import plot_series

    times = times_of(table.rows if table.periods is None else table.periods)
    # `Detached` asks for a figure that pyplot doesn't track, since it only goes to a file.
    draw = partial(plot_series, times, table.names[:_MOST_DRAWN], table.columns, Detached)
    message = f"Wrote {write_figure(draw, figure, inputs)}"
    if len(table.names) > _MOST_DRAWN:
        message += f", with the first {_MOST_DRAWN} series"
    click.echo(message, err=True)
