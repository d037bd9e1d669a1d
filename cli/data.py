"""`svarid data`."""

from typing import Any

import click

from ..report.formats.terminal import to_text
from .options import given, json_option, print_json, reading_options

_MOST_DRAWN = 36


@click.command("data")
@click.argument("file", metavar="FILE...", nargs=-1, required=True)
@reading_options
@click.option("--plot", is_flag=False, flag_value="", metavar="[FIGURE]", help="Draw each series: here, or in a file.")
@json_option
def data_command(file: tuple[str, ...], plot: str | None, as_json: bool, **settings: Any) -> None:
    """Show how data files are read and joined: the sheets, labels, columns and dates, and whatever is skipped.

    \b
      svarid data fredgraph.csv --plot
      svarid data series.xlsx --sheet Quarterly --missing -999
      svarid data gdp.csv prices.csv --where geo=DE --aggregate mean

    Each option but --plot and --json is also a key of [var] in a model file.
    """
    from ..analysis.json_values import plain
    from ..analysis.loading import whole_table
    from ..data.overview import overview
    from ..report.text.data import data_blocks

    record = overview(table := whole_table(list(file), given(settings)))
    if plot:
        _draw(table, plot, file)
    if as_json:
        print_json(plain(record))
    else:
        click.echo(to_text(data_blocks(record, table.columns if plot == "" else None)))


def _draw(table: Any, figure: str, inputs: tuple[str, ...]) -> None:
    from ..analysis.dynamics.history import times_of
    from ..analysis.outputs.files import write_figure
    from ..report.plots.canvas import Detached
    from ..report.plots.series import plot_series

    times = times_of(table.rows if table.periods is None else table.periods)
    path = write_figure(lambda: plot_series(times, table.names[:_MOST_DRAWN], table.columns, Detached), figure, inputs)
    click.echo(
        f"Wrote {path}" + (f", with the first {_MOST_DRAWN} series" if table.names[_MOST_DRAWN:] else ""), err=True
    )
