"""The command `svarid run`: check a model file, fit it, and print the result as text or as JSON.

With `--out` it also saves the result in a folder. One record of plain values serves the text, the JSON and the folder,
so the three agree, and the bands are computed only once. So with `--json` the folder too has a program's default bands.
"""

import sys
from pathlib import Path
from typing import Any

import click

from ..model import NotIdentified, load
from ..report.formats.terminal import to_text
from .exits import NOT_IDENTIFIED
from .options.common import json_option
from .options.estimation import estimation_options, fit_keys
from .options.responses import response_keys
from .printing import print_json, warnings_printed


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
    from ..report.text.results.summary import summary_blocks

    model = load(model_file)
    changes = fit_keys(options, model)
    responses = response_keys(options, model, changes, as_json)
    try:
        result = fit(model, list(data) or None, **changes)
    except NotIdentified as refusal:
        if as_json:
            print_json(refusal.verdict.to_dict())
        else:
            click.echo(f"{refusal.verdict}\n\nNothing was estimated.")
        sys.exit(NOT_IDENTIFIED)

    parts = dynamics(result, responses["horizon"], responses)
    record = result_record(result, result.equivalent(), parts)
    with warnings_printed(only_of_folders=True):
        written = save_result(result, out, parts, record, responses) if out else []
    if as_json:
        print_json(record)
    else:
        click.echo(to_text(summary_blocks(record, bool(responses.get("full")))))
    if written:
        click.echo(f"\nWrote {', '.join(path.name for path in written)} in {out}", err=True)
