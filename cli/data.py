"""`svarid data`."""

from typing import Any

import click

from ..report.formats.terminal import to_text
from .options import given, json_option, print_json, reading_options


@click.command("data")
@click.argument("file")
@reading_options
@json_option
def data_command(file: str, as_json: bool, **settings: Any) -> None:
    """Show how a data file is read: its columns, its dates and whatever is skipped.

    \b
      svarid data fredgraph.csv
      svarid data series.xlsx --sheet Quarterly --missing -999

    Each option is also a key of [var] in a model file.
    """
    from ..analysis.json_values import plain
    from ..analysis.loading import whole_table
    from ..data.overview import overview
    from ..report.text.data import data_blocks

    record = overview(whole_table(file, given(settings)))
    if as_json:
        print_json(plain(record))
    else:
        click.echo(to_text(data_blocks(record)))
