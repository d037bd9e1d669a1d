"""`svarid run`."""

import sys
from pathlib import Path
from typing import Any

import click

from ..model import NotIdentified, load
from ..report.formats.terminal import to_text
from .exits import NOT_IDENTIFIED, warnings_printed
from .options import estimation_options, fit_keys, json_option, print_json, response_keys


@click.command("run")
@click.argument("model_file", metavar="MODEL")
@estimation_options
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="Write CSV, JSON and plots here.")
@json_option
def run_command(model_file: str, data: tuple[str, ...], out: Path | None, as_json: bool, **options: Any) -> None:
    """Check a model, estimate it, and give its impulse responses and variance decomposition.

    \b
      svarid run examples/demand.toml
      svarid run model.toml --data series.csv --lags aic --out results

    A model that is not identified is never estimated.
    """
    from ..analysis.fitting import fit
    from ..analysis.outputs.folder import save_result
    from ..analysis.outputs.requested import dynamics
    from ..analysis.outputs.result_record import result_record
    from ..report.text.results.estimates import summary_blocks

    keys = fit_keys(options, model := load(model_file))
    options = response_keys(options, model, keys)
    try:
        result = fit(model, list(data) or None, **keys)
    except NotIdentified as refusal:
        if as_json:
            print_json(refusal.verdict.to_dict())
        else:
            click.echo(f"{refusal.verdict}\n\nNothing was estimated.")
        sys.exit(NOT_IDENTIFIED)
    parts = dynamics(result, options["horizon"], options)
    record = result_record(result, result.equivalent(), parts)
    with warnings_printed(only_of_folders=True):
        written = save_result(result, out, parts, record, options) if out else []
    if as_json:
        print_json(record)
    else:
        click.echo(to_text(summary_blocks(record, bool(options.get("full")))))
    if written:
        click.echo(f"\nWrote {', '.join(path.name for path in written)} in {out}", err=True)
