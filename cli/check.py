"""`svarid check`."""

import re
import sys
from typing import Any

import click

from ..analysis.checking.verdict import check
from ..model import Model, ModelError, load
from .exits import NOT_IDENTIFIED
from .options import (
    given,
    json_option,
    print_json,
    stacked,
    thorough_option,
)


def _point(_context: click.Context, _parameter: click.Parameter, text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    pairs = [item.partition("=") for item in re.split(r",(?![^\[]*\])", text) if item.strip()]
    if not all(sign for _, sign, _ in pairs):
        raise click.BadParameter("write each value as name=number, as in a=1,B[1,2]=0.5")
    return {name.strip(): value for name, _, value in pairs}


@click.command("check")
@click.argument("model_file", metavar="[MODEL]", required=False)
@stacked(
    *(click.option(f"--{m}", m, metavar="PATTERN", help=f"The pattern of {m}, in place of a file.") for m in "ABKC")
)
@click.option("--long-run", metavar="PATTERN", help="The pattern of the long-run effects.")
@click.option("--multipliers", metavar="PATTERN", help="The pattern of A·A(1).")
@click.option("--loadings", metavar="PATTERN", help="The pattern of A·α.")
@click.option("--rank", metavar="R", help="The cointegrating rank.")
@click.option("--restriction", "-r", "lines", metavar="EQUATION", multiple=True, help='One more, such as "B[1,2] = 0".')
@click.option("--at", metavar="a=1,b=2", callback=_point, help="Judge this one point of the parameter space.")
@click.option("--explain", is_flag=True, help="Show the algebra, step by step.")
@thorough_option
@json_option
def check_command(
    model_file: str | None, lines: tuple[str, ...], at: Any, explain: bool, thorough: bool, as_json: bool, **keys: Any
) -> None:
    """Say whether a model is identified; if not, why, and what would repair it.

    \b
      svarid check model.toml
      svarid check --A "1 0; * 1" --B "* 0; 0 *"

    In a pattern, rows end at a semicolon, * is a free cell, and a repeated name ties cells.
    """
    keys = given(keys)
    if bool(model_file) == bool(set(keys) & set("ABKC")):
        raise ModelError('give either a model file or patterns, as in: svarid check --C "* 0; * *"')
    model = load(model_file).with_settings(keys) if model_file else Model(**keys)
    if explain and (at or as_json):
        raise ModelError("--explain gives the general argument as text. Leave out --at and --json.")
    verdict = check(model.restrict(lines) if lines else model, at, thorough=thorough)
    if as_json:
        print_json(verdict.to_dict())
    elif explain:
        from ..analysis.checking.derivation import derivation_of

        click.echo(derivation_of(verdict))
    else:
        click.echo(verdict)
    sys.exit(0 if verdict.identified else NOT_IDENTIFIED)
