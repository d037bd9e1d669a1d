"""The command `svarid check`: whether a model is identified, with no data.

The model comes from a file, with flags to change its keys, or from flags alone. The exit code is 0 if it is identified,
and 1 if not. This command is run in loops, so it must not import pandas, sympy, scipy or matplotlib.

A "verdict" is the result of the check: whether the model is identified and, if not, the causes and the repairs.
"""

import sys
from collections.abc import Mapping
from typing import Any

import click

from ..analysis.checking.verdict import Verdict, check
from ..model import Model, ModelError, load
from .exits import NOT_IDENTIFIED
from .options.common import given, json_option, stacked, thorough_option
from .options.registry import assumption_options, gather_assumptions
from .options.values import read_list, read_lists, read_point
from .options.verdict import reduced_form_options
from .printing import print_json

_MATRICES = ("A", "B", "K", "C")
_pattern_options = stacked(
    *(
        click.option(f"--{matrix}", matrix, metavar="PATTERN", help=f"The pattern of {matrix}, in place of a file.")
        for matrix in _MATRICES
    )
)


@click.command("check")
@click.argument("model_file", metavar="[MODEL]", required=False)
@_pattern_options
@click.option("--equations", metavar="LINES", help='In place of a file: "y = e_s; p = a*y + e_d".')
@click.option("--variables", metavar="a,b", callback=read_list, help="The variables' names.")
@click.option("--shocks", metavar="a,b", callback=read_list, help="The shocks' names.")
@click.option("--blocks", metavar='"a,b; c"', callback=read_lists, help="The variables in a block-recursive order.")
@click.option("--long-run", metavar="PATTERN", help="The pattern of the long-run effects.")
@click.option("--multipliers", metavar="PATTERN", help="The pattern of A·A(1).")
@click.option("--loadings", metavar="PATTERN", help="The pattern of A·α.")
@click.option("--rank", metavar="R", help="The cointegrating rank.")
@click.option("--alpha", metavar="PATTERN", help="The pattern of the loadings α.")
@click.option("--beta", metavar="PATTERN", help="The pattern of the cointegrating vectors β.")
@reduced_form_options
@click.option("--restriction", "-r", "lines", metavar="EQUATION", multiple=True, help='One more, such as "B[1,2] = 0".')
@click.option("--at", metavar="a=1,b=2", callback=read_point, help="Judge this one point of the parameter space.")
@assumption_options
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
    **options: Any,
) -> None:
    """Say whether a model is identified; if not, why, and what would repair it.

    \b
      svarid check model.toml
      svarid check --equations "gdp = e_supply; prices = a*gdp + e_demand"
      svarid check --A "1 0; * 1" --B "* 0; 0 *"

    In a pattern, rows end at a semicolon, * is a free cell, and a repeated name ties cells.
    """
    model = _model_to_check(model_file, options)
    if explain and (at or as_json):
        raise ModelError("--explain gives the general argument as text. Leave out --at and --json.")
    if lines:
        model = model.restrict(lines)
    verdict = check(model, at, thorough=thorough)
    answers = {function: verdict.identifies(function) for function in functions}
    if as_json:
        record = verdict.to_dict()
        if answers:
            record = record | {"identifies": answers}
        print_json(record)
    else:
        _print_verdict(verdict, answers, explain=explain, as_equations=as_equations)
    sys.exit(0 if verdict.identified else NOT_IDENTIFIED)


def _model_to_check(model_file: str | None, options: dict[str, Any]) -> Model:
    """Build the model for `svarid check`, from a model file or from the flags in `options` alone.

    With a file, each flag replaces the file's key of the same name, but no flag may give a matrix or equations. Without
    a file, the flags must give matrices or equations; or else `--variables` or `--blocks`, which state u = C e with
    every cell of C free but for the zeros of the blocks.
    """
    in_file = load(model_file) if model_file else None
    gather_assumptions(options, in_file)
    keys = given(options)
    has_matrices = any(key in keys for key in ("equations", *_MATRICES))
    if in_file is not None and not has_matrices:
        return in_file.with_settings(keys)
    if in_file is None and (has_matrices or "variables" in keys or "blocks" in keys):
        return Model(**keys)
    raise ModelError('give either a model file or patterns, as in: svarid check --C "* 0; * *"')


def _print_verdict(verdict: Verdict, answers: Mapping[str, bool], explain: bool, as_equations: bool) -> None:
    """Print the result of the check as text; with `explain`, print the algebra that leads to it, step by step.

    With `as_equations` the model's equations come first. `answers` says, for each function of the parameters that the
    user gave to `--identifies`, whether that function is identified.
    """
    if as_equations:
        click.echo(verdict.model.equations + "\n")
    if explain:
        from ..analysis.checking.derivation import derivation_of

        click.echo(derivation_of(verdict))
    else:
        click.echo(verdict)
    for function, is_identified in answers.items():
        click.echo(f"{function} is {'locally' if is_identified else 'not'} identified.")
