"""The flag `--series` of `svarid data`, which tries a formula of [var.series] before there is any model."""

import click

from .values import named_texts


def _read_formulas(_context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, str] | None:
    """The formula of each series, in the order given, from `--series NAME=FORMULA`."""
    pairs = named_texts(texts, example='"real_oil=oil/cpi"', at_first=True)
    if len(dict(pairs)) < len(pairs):
        raise click.BadParameter("a name is defined twice. Define each once")
    return dict(pairs) or None


series_option = click.option(
    "--series",
    metavar="NAME=FORMULA",
    multiple=True,
    callback=_read_formulas,
    help='A series to make from the columns, as in "real_oil=oil/cpi"; repeat it for more.',
)
