"""`svarid report`."""

import sys
from typing import Any

import click

from ..analysis.checking.verdict import check
from ..model import NotIdentified, load
from .exits import NOT_IDENTIFIED, warnings_printed
from .options import VERDICT_KEYS, estimation_options, fit_keys, fragment_option, response_keys


@click.command("report")
@click.argument("model_file", metavar="MODEL")
@click.option("--output", "-o", metavar="FILE", required=True, help="A name that ends in .tex, .pdf or .html.")
@fragment_option
@click.option("--sections", metavar="NAMES", help="Keep only these, as in findings,structure,dynamics.")
@click.option("--table", metavar="NAME", help="Write one table alone, as LaTeX: its number, or a name such as impact.")
@estimation_options
def report_command(
    model_file: str,
    output: str,
    fragment: bool,
    sections: str | None,
    table: str | None,
    data: tuple[str, ...],
    **options: Any,
) -> None:
    """Write the proof of identification, with estimates and figures where the model has data.

    \b
      svarid report model.toml -o report.pdf
      svarid report model.toml -o section.tex --fragment --sections structure,dynamics
      svarid report model.toml -o impact.tex --table impact

    A model that is not identified gets its report too, and exit code 1.
    """
    from ..analysis.fitting import fit
    from ..analysis.outputs.documents import checked_target
    from ..analysis.reports import can_be_estimated, write_report
    from ..report.paper import chosen_sections

    checked_target(output, fragment, table)
    chosen_sections(sections)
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
    # A report of estimates holds its own warnings.
    with warnings_printed(only_of_folders=subject is not verdict):
        written = write_report(subject, output, fragment=fragment, sections=sections, table=table, **options)
    click.echo(f"Wrote {written}")
    if not verdict.identified:
        click.echo("The model is not identified, so nothing was estimated. The report says why.")
        sys.exit(NOT_IDENTIFIED)
