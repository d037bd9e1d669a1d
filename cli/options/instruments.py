"""The flags for external instruments.

`--instrument COLUMN=SHOCK` gives the key `instruments` of a model file, and `--instrument-sample` the key of that name
in [var].
"""

import click

from .values import named_texts


def _read_instruments(
    _context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]
) -> dict[str, list[str]] | None:
    """Read the values of `--instrument` into {column: shocks}, as a callback for click.

    The text z=a,b says that the data's column z may be correlated with the shocks a and b. Returns None if the flag was
    not given.
    """
    return {column: shocks.split(",") for column, shocks in named_texts(texts, example="surprise=policy")} or None


instrument_option = click.option(
    "--instrument",
    "instruments",
    metavar="COLUMN=SHOCK",
    multiple=True,
    callback=_read_instruments,
    help="An instrument, and the shock that it moves with; or several, as in z=a,b.",
)
instrument_sample_option = click.option(
    "--instrument-sample", nargs=2, metavar="FIRST LAST", help='Its periods; "" leaves an end open.'
)
