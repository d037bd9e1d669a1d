"""`svarid show` and `svarid compare`, which also take saved results."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from ..model import ModelError
from .exits import warnings_printed
from .options import full_option, given, json_option, print_json, response_keys, view_options


@click.command("show")
@click.argument("folder", metavar="DIR")
@full_option
@json_option
def show_command(folder: str, full: bool | None, as_json: bool) -> None:
    """Print a result that `svarid run --out` saved."""
    from ..analysis.saved import load_result

    with warnings_printed(only_of_folders=True):
        saved = load_result(folder)
    if as_json:
        print_json(saved.to_dict())
    else:
        click.echo(saved.summary(bool(full)))


@click.command("compare")
@click.argument("sources", metavar="MODEL-OR-DIR...", nargs=-1, required=True)
@click.option("--output", "-o", metavar="FILE", required=True, help="A name that ends in .png, .pdf or .svg.")
@click.option("--variable", "variables", metavar="NAME", multiple=True, help="A row of the figure.")
@click.option("--shock", "shocks", metavar="NAME", multiple=True, help="A column of the figure.")
@view_options
def compare_command(sources: tuple[str, ...], output: str, **options: Any) -> None:
    """Draw the responses of several models in one figure.

    \b
      svarid compare recursive.toml long-run.toml -o both.png --levels

    A saved folder is drawn as it was saved.
    """
    from ..analysis.dynamics.compare import drawn
    from ..analysis.fitting import fit
    from ..analysis.outputs.files import figure_kind, write_figure
    from ..analysis.saved import load_result
    from ..report.plots.canvas import Detached

    figure_kind(output)
    chosen = given({key: options.pop(key) for key in ("variables", "shocks")})
    stems = [Path(source).stem for source in sources]
    labels = stems if len(set(stems)) == len(stems) else sources
    with warnings_printed():  # a figure has no place for them
        results: dict[str, Any] = {
            label: load_result(own).irf if Path(own).is_dir() else fit(own) for label, own in zip(labels, sources)
        }
    if empty := [label for label, own in results.items() if own is None]:
        raise ModelError(f"{empty[0]} has no responses, as it was fitted to a covariance matrix. Leave it out.")
    models = [own.model for own in results.values() if hasattr(own, "model")]
    keys = response_keys(options, models[0], {}) if models else given(options)
    draw = partial(drawn, results, chosen.get("variables"), chosen.get("shocks"), Detached, keys)
    with warnings_printed():
        written = write_figure(draw, output, sources)
    click.echo(f"Wrote {written}")
