"""The command `svarid report`: write a model's report as LaTeX, PDF or HTML.

The report always has the proof of identification. It has estimates too if the model is identified and has data.
"""

import sys
from typing import Any

import click

from ..analysis.checking.verdict import check
from ..model import NotIdentified, load
from .exits import NOT_IDENTIFIED
from .options.common import fragment_option
from .options.estimation import estimation_options, fit_keys
from .options.responses import response_keys
from .options.verdict import verdict_keys
from .printing import warnings_printed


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

    # These two only check the flags, so that a slip is refused before the work.
    checked_target(output, fragment, table)
    chosen_sections(sections)
    model = load(model_file)
    changes = fit_keys(options, model)
    responses = response_keys(options, model, changes)
    model = model.with_settings(verdict_keys(changes))

    verdict = check(model, thorough=changes["thorough"])
    result = None
    if data or can_be_estimated(verdict):
        try:
            result = fit(model, list(data) or None, **changes)
            verdict = result.verdict
        except NotIdentified as refusal:  # the data may have settled a lag order or a rank at which it fails
            verdict = refusal.verdict

    subject = verdict if result is None else result
    with warnings_printed(only_of_folders=result is not None):  # a report of estimates holds its own warnings
        written = write_report(subject, output, fragment=fragment, sections=sections, table=table, **responses)
    click.echo(f"Wrote {written}")
    if not verdict.identified:
        click.echo("The model is not identified, so nothing was estimated. The report says why.")
        sys.exit(NOT_IDENTIFIED)
