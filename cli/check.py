"""`svarid check`."""

import re
import sys
from typing import Any

import click

from ..analysis.checking.verdict import check
from ..model import Model, ModelError, load
from .exits import NOT_IDENTIFIED
from .options import (
    choice_options,
    gather_regimes,
    given,
    json_option,
    print_json,
    reduced_form_options,
    source_options,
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


def _listed(_context: click.Context, _parameter: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else text.split(",")


@click.command("check")
@click.argument("model_file", metavar="[MODEL]", required=False)
@stacked(
    *(click.option(f"--{m}", m, metavar="PATTERN", help=f"The pattern of {m}, in place of a file.") for m in "ABKC")
)
@click.option("--equations", metavar="LINES", help='In place of a file: "y = e_s; p = a*y + e_d".')
@click.option("--variables", metavar="a,b", callback=_listed, help="The variables' names.")
@click.option("--shocks", metavar="a,b", callback=_listed, help="The shocks' names.")
@click.option("--long-run", metavar="PATTERN", help="The pattern of the long-run effects.")
@click.option("--multipliers", metavar="PATTERN", help="The pattern of A·A(1).")
@click.option("--loadings", metavar="PATTERN", help="The pattern of A·α.")
@click.option("--rank", metavar="R", help="The cointegrating rank.")
@click.option("--alpha", metavar="PATTERN", help="The pattern of the loadings α.")
@click.option("--beta", metavar="PATTERN", help="The pattern of the cointegrating vectors β.")
@reduced_form_options
@click.option("--restriction", "-r", "lines", metavar="EQUATION", multiple=True, help='One more, such as "B[1,2] = 0".')
@click.option("--at", metavar="a=1,b=2", callback=_point, help="Judge this one point of the parameter space.")
@choice_options
@source_options
@click.option("--identifies", "functions", metavar="FUNCTION", multiple=True, help='Is this identified: "a*b"?')
@click.option("--explain", is_flag=True, help="Show the algebra, step by step.")
@click.option("--as-equations", is_flag=True, help="Print the model as equations first.")
@thorough_option
@json_option
def check_command(
    model_file: str | None,
    lines: tuple[str, ...],
    functions: tuple[str, ...],
    at: Any,
    explain: bool,
    as_equations: bool,
    thorough: bool,
    as_json: bool,
    **keys: Any,
) -> None:
    """Say whether a model is identified; if not, why, and what would repair it.

    \b
      svarid check model.toml
      svarid check --equations "gdp = e_supply; prices = a*gdp + e_demand"
      svarid check --A "1 0; * 1" --B "* 0; 0 *"

    In a pattern, rows end at a semicolon, * is a free cell, and a repeated name ties cells.
    """
    loaded = load(model_file) if model_file else None
    gather_regimes(keys, loaded)
    keys = given(keys)
    is_stated = bool(keys.keys() & {"equations", *"ABKC"})
    if (model_file and is_stated) or not (model_file or is_stated or "variables" in keys):
        raise ModelError('give either a model file or patterns, as in: svarid check --C "* 0; * *"')
    model = loaded.with_settings(keys) if loaded else Model(**keys)
    if explain and (at or as_json):
        raise ModelError("--explain gives the general argument as text. Leave out --at and --json.")
    verdict = check(model.restrict(lines) if lines else model, at, thorough=thorough)
    answers = {function: verdict.identifies(function) for function in functions}
    if as_equations and not as_json:
        click.echo(verdict.model.equations + "\n")
    if as_json:
        print_json(verdict.to_dict() | ({"identifies": answers} if answers else {}))
    elif explain:
        from ..analysis.checking.derivation import derivation_of

        click.echo(derivation_of(verdict))
    else:
        click.echo(verdict)
    for function, answer in () if as_json else answers.items():
        click.echo(f"{function} is {'locally' if answer else 'not'} identified.")
    sys.exit(0 if verdict.identified else NOT_IDENTIFIED)
