"""What the commands print beside their text: JSON, warnings, and last words.

Results go to standard output. Warnings and errors go to standard error, so that a pipe gets only the result.
"""

import json
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from ..model import SvaridWarning


def print_json(record: Any) -> None:
    """Print a record of plain values as strict JSON, which has no NaN and no Infinity."""
    click.echo(json.dumps(record, allow_nan=False))


@contextmanager
def warnings_printed(only_of_folders: bool = False) -> Iterator[None]:
    """Inside this block, print each of svarid's warnings once, in one line, on standard error.

    Outside the block the command line hides them, because a result's summary lists them. A command that prints a
    summary passes `only_of_folders`, to print only the warnings about reading or writing a saved folder, which no
    summary lists.
    """
    from ..analysis.outputs.manifest import FolderWarning

    category = FolderWarning if only_of_folders else SvaridWarning
    show_usually = warnings.showwarning
    printed: set[str] = set()

    def show(message: Warning | str, *details: Any) -> None:
        """Stand in for `warnings.showwarning`: print each warning of `category` once, and pass others on to Python."""
        if not isinstance(message, category):
            show_usually(message, *details)
        elif str(message) not in printed:
            printed.add(str(message))
            click.echo(f"Warning: {message}", err=True)

    with warnings.catch_warnings(action="always", category=category):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def say_last(message: str) -> None:
    """Print a command's final message on standard error, and flush both output streams, without ever failing.

    Either stream may be a closed pipe, or a terminal that has gone. An empty message prints nothing.
    """
    with suppress(OSError):
        click.echo(message, err=True, nl=bool(message))
    for stream in (sys.stdout, sys.stderr):
        if stream is None:  # as under pythonw on Windows
            continue
        try:
            stream.flush()
        except OSError:  # Python would flush again as it ends, and complain; so point the stream at the null device
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
