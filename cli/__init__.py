"""The command line: a file for each command, with the flags that they share in `options/`.

`svarid check` is run in loops, so each command imports what is slow to load only when it runs. A command's docstring is
its text in `--help`.
"""

import click

from .casebook import casebook_command
from .check import check_command
from .data import data_command
from .exits import Commands
from .explore import explore_command
from .report import report_command
from .run import run_command
from .saved import compare_command, show_command


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="svarid", prog_name="svarid", message="%(prog)s %(version)s")
def main() -> None:
    """Structural VARs: decide identification exactly, before any data, then estimate.

    \b
      svarid check --C "* 0; * *"
      svarid run model.toml --out results

    Exit codes: 0 done, 1 not identified or singular, 2 bad input or output, 3 the work failed.
    """


for command in (
    check_command,
    run_command,
    report_command,
    explore_command,
    show_command,
    compare_command,
    casebook_command,
    data_command,
):
    main.add_command(command)
