"""`svarid report`."""

import sys
from typing import Any

import click

from ..analysis.checking.verdict import check
from ..model import NotIdentified, load
from .exits import NOT_IDENTIFIED
from .options import VERDICT_KEYS, estimation_options, fit_keys, fragment_option, response_keys


@click.command("report")
@click.argument("model_file", metavar="MODEL")
@click.option("--output", "-o", metavar="FILE", required=True, help="A name that ends in .tex, .pdf or .html.")
@fragment_option
@estimation_options
def report_command(model_file: str, output: str, fragment: bool, data: tuple[str, ...], **options: Any) -> None:
    """Write the proof of identification, with estimates and figures where the model has data.

    \b
      svarid report model.toml -o report.pdf
      svarid report model.toml -o section.tex --fragment

    A model that is not identified gets its report too, and exit code 1.
    """
    from ..analysis.fitting import fit
    from ..analysis.outputs.documents import checked_target
    from ..analysis.reports import can_be_estimated, write_report

    checked_target(output, fragment)
    keys = fit_keys(options, model := load(model_file))
    options = response_keys(options, model, keys)
    model = model.with_settings({key: keys[key] for key in VERDICT_KEYS if key in keys})
    subject: Any = check(model, thorough=keys["thorough"])
    verdict = subject
    if data or can_be_estimated(verdict):
        try:
            subject = fit(model, list(data) or None, **keys)
            verdict = subject.verdict
        except NotIdentified as refusal:
            subject = verdict = refusal.verdict
    click.echo(f"Wrote {write_report(subject, output, fragment=fragment, **options)}")
    if not verdict.identified:
        click.echo("The model is not identified, so nothing was estimated. The report says why.")
        sys.exit(NOT_IDENTIFIED)
