"""The tools for building groups of flags, and the single flags that several commands take.

A flag that is not given has the value None, or () if it may be repeated. So the value in the model file stays in force.
"""

from collections.abc import Callable, Mapping
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON and nothing else.")
thorough_option = click.option("--thorough", is_flag=True, help="Work much longer on global identification.")
fragment_option = click.option("--fragment", is_flag=True, help="Write a piece to \\input, with no preamble.")
full_option = click.option("--full", "--diagnostics", is_flag=True, default=None, help="Show every table.")
shown_option = click.option(
    "--shock", "shown", metavar="NAME", multiple=True, help="A shock to show, or all.  [default: any targets]"
)


def stacked(*decorators: Decorator) -> Decorator:
    """Combine several decorators, such as click's options, into one, so that commands can share a group of flags.

    The result acts as the decorators do when they are written one under another, in this order.
    """

    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        """Put all the decorators on a command, the last one first, as Python does."""
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a command that are to override the model file: all whose values are not None or ().

    A switch whose default is False, such as `--thorough`, is therefore always among them.
    """
    return {key: value for key, value in options.items() if value not in (None, ())}


def take(options: dict[str, Any], *keys: str) -> dict[str, Any]:
    """Remove these keys from a command's `options`, and return those with a value other than None or ().

    Each group of flags is taken out in this way by the code that handles it, and the rest are passed on.
    """
    return given({key: options.pop(key, None) for key in keys})
