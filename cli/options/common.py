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


def stacked(*decorators: Decorator) -> Decorator:
    """One decorator that acts as these do when they are written one under another, in this order."""

    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's options that the user gave: all whose values are not None or ()."""
    return {key: value for key, value in options.items() if value not in (None, ())}


def take(options: dict[str, Any], *keys: str) -> dict[str, Any]:
    """Remove these keys from a command's options, and return those of them that the user gave."""
    return given({key: options.pop(key, None) for key in keys})
