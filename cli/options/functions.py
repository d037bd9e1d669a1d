"""The flag `--function`, which adds a line to the model's table [functions] for one run."""

from typing import Any

import click

from ...model import Model
from .values import named_texts


def _read_functions(_context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    """The text of each function by its name, in the order given, from `--function NAME=TEXT`."""
    pairs = named_texts(texts, example='"peak=max(response[gdp, policy, 0:20])"', at_first=True)
    if len(dict(pairs)) < len(pairs):
        raise click.BadParameter("a name is defined twice. Define each once")
    return dict(pairs)


function_option = click.option(
    "--function",
    "functions",
    metavar="NAME=TEXT",
    multiple=True,
    callback=_read_functions,
    help='Add a function of the responses, as in "peak=max(response[gdp, policy, 0:20])"; repeat it for more.',
)


def function_keys(options: dict[str, Any], model: Model) -> dict[str, Any]:
    """Remove `--function` from a command's `options`, and return the table [functions] that it makes, as a keyword.

    The model's own functions stay, except that a flag replaces one of the same name. With no flag there is no keyword.
    """
    added = options.pop("functions")
    return {"functions": {**model.functions, **added}} if added else {}
