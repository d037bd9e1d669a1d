"""The command `svarid casebook`: the worked examples of the literature.

With no name it lists the cases, and with one it works that case through, or prints its model file. With `-o` it writes
one case, or all, as a handout.
"""

import click

from ..casebook import NAMES, case
from ..model import ModelError
from ..report.formats.terminal import to_text
from .options.common import fragment_option


@click.command("casebook")
@click.argument("name", required=False)
@click.option("--model", "as_model", is_flag=True, help="Print the case's model file, to copy and change.")
@click.option("--output", "-o", metavar="FILE", help="Write a handout: .tex, .pdf or .html.")
@click.option("--exercises", is_flag=True, help="In the handout, put the models first and the solutions at the end.")
@fragment_option
def casebook_command(name: str | None, as_model: bool, output: str | None, exercises: bool, fragment: bool) -> None:
    """List the worked examples of the literature, or work one through.

    \b
      svarid casebook
      svarid casebook giannini-4
      svarid casebook -o handout.pdf --exercises
    """
    if output:
        from ..analysis.reports import write_casebook

        written = write_casebook(output, [name] if name else NAMES, exercises=exercises, fragment=fragment)
        click.echo(f"Wrote {written}")
    elif exercises or fragment:
        raise ModelError("--exercises and --fragment shape a handout. Name its file with -o.")
    elif name is None:
        _print_list()
    elif as_model:
        click.echo(case(name).path.read_text(encoding="utf-8"), nl=False)
    else:
        _print_worked_case(name)


def _print_list() -> None:
    """Print one line for each case: its name, its status (such as "just-identified") and its title, in columns."""
    name_width = max(map(len, NAMES))
    for example in map(case, NAMES):
        click.echo(f"{example.name:{name_width}}  {example.status:15}  {example.title}")


def _print_worked_case(name: str) -> None:
    """Print the case with this name: its model, the algebra, and whether the model is identified."""
    from ..analysis.checking.cases import worked_case
    from ..analysis.reports import set_illustration

    # `set_illustration` adds the identified set of the impacts, for a case with signs and a covariance matrix.
    click.echo(to_text(worked_case(case(name), level=1, illustration=set_illustration)))
