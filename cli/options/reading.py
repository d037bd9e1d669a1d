"""The flags that say how a data file is read. Each is also a key of [var] in a model file."""

import click

from . import values
from .common import stacked

reading_options = stacked(
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or by number from 1."),
    click.option("--separator", metavar="MARK", help='Between cells: one character, "tab" or "space".'),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="Such as cp1250."),
    click.option("--cells", metavar="BLOCK", help="The block that holds the numbers, as in B7:H300 or B7:H."),
    click.option("--header", metavar="ROW", type=int, help="The row of the names; 0 if there is none."),
    click.option("--dates", metavar="COLUMN", help="The column of dates; false to ignore them."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Day or month first."),
    click.option("--first-period", metavar="PERIOD", help="Dates undated rows, as in 1973M02."),
    click.option("--missing", metavar="MARK", multiple=True, help="A further mark for a missing value, such as -999."),
    click.option("--flag", "flags", metavar="MARK", multiple=True, help="A further mark that may follow a number."),
    click.option("--transpose/--no-transpose", default=None, help="Whether the series run along the rows."),
    click.option(
        "--where",
        metavar="COLUMN=LABEL",
        multiple=True,
        callback=values.read_labels,
        help="The rows to keep of a long file or a panel; repeat it for more.",
    ),
    click.option(
        "--rename", metavar="NAME=TITLE", multiple=True, callback=values.read_titles, help="A column's short name."
    ),
    click.option("--aggregate", type=click.Choice(["mean", "last", "sum"]), help="How to lower a frequency."),
    click.option("--frequency", metavar="N", type=int, help="The periods in a year to keep, or to aggregate to."),
)
