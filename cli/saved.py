"""The two commands that take saved results: `svarid show` and `svarid compare`.

A saved result is a folder that `svarid run --out` wrote. `show` prints one again. `compare` draws the responses of
several results in one figure, and fits any that are given as model files.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from ..model import ModelError
from .options.common import full_option, given, json_option, shown_option, take
from .options.responses import response_keys, view_options
from .printing import print_json, warnings_printed


@click.command("show")
@click.argument("folder", metavar="DIR")
@full_option
@shown_option
@json_option
def show_command(folder: str, full: bool | None, shown: tuple[str, ...], as_json: bool) -> None:
    """Print a result that `svarid run --out` saved."""
    from ..analysis.saved import load_result

    with warnings_printed(only_of_folders=True):
        saved = load_result(folder)
    if as_json and shown:
        raise ModelError(
            "--shock chooses what the text shows, and the JSON has every shock. Leave out one of the flags."
        )
    if as_json:
        print_json(saved.to_dict())
    else:
        click.echo(saved.summary(bool(full), shocks=shown or None))


@click.command("compare")
@click.argument("sources", metavar="MODEL-OR-DIR...", nargs=-1, required=True)
@click.option("--output", "-o", metavar="FILE", required=True, help="A name that ends in .png, .pdf or .svg.")
@click.option("--variable", "variables", metavar="NAME", multiple=True, help="A row of the figure.")
@click.option("--shock", "shocks", metavar="NAME", multiple=True, help="A column of the figure, or all.")
@view_options
def compare_command(sources: tuple[str, ...], output: str, **options: Any) -> None:
    """Draw the responses of several models in one figure.

    \b
      svarid compare recursive.toml long-run.toml -o both.png --levels

    A saved folder is drawn as it was saved.
    """
    from ..analysis.dynamics.compare import draw_comparison
    from ..analysis.outputs.files import figure_kind, write_figure
    from ..report.plots.canvas import Detached

    figure_kind(output)  # refuses a bad name before the work
    panels = take(options, "variables", "shocks")
    with warnings_printed():  # a figure has no place for them
        results = _results_by_label(sources)
    # The first model's [responses] serves for all. Saved responses have no model.
    models = [result.model for result in results.values() if hasattr(result, "model")]
    keys = response_keys(options, models[0], {}) if models else given(options)
    draw = partial(draw_comparison, results, panels.get("variables"), panels.get("shocks"), Detached, keys)
    with warnings_printed():
        written = write_figure(draw, output, sources)
    click.echo(f"Wrote {written}")


def _results_by_label(paths: Sequence[str]) -> dict[str, Any]:
    """The results for `svarid compare`: the saved responses of each folder, and the fit of each model file.

    The keys are the labels for a figure: the names without folder and ending, or the whole paths if two names agree.
    """
    from ..analysis.fitting import fit
    from ..analysis.saved import load_result

    stems = [Path(path).stem for path in paths]
    labels = stems if len(set(stems)) == len(stems) else paths
    results: dict[str, Any] = {}
    for label, path in zip(labels, paths):
        results[label] = load_result(path).irf if Path(path).is_dir() else fit(path)
    for label, result in results.items():
        if result is None:
            raise ModelError(f"{label} has no responses, as it was fitted to a covariance matrix. Leave it out.")
    return results
