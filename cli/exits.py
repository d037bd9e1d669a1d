"""How a command ends: whatever goes wrong becomes one message and an exit code, and never code 1."""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import click

from ..model import EstimationError, SvaridError, SvaridWarning
from .signals import received_signal, stop_signals_raised

NOT_IDENTIFIED, BAD_INPUT, FAILED, PIPE_CLOSED = 1, 2, 3, 141
_STOPPED = 128  # plus the number of the signal, as a shell reports it

_NEW_OBJECTS = 300_000  # between two collections


class Commands(click.Group):
    """click itself ends with code 1 on Ctrl-C and on a closed pipe, so each of its stages is guarded."""

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="replace")  # a legacy code page lacks Greek letters
        _collect_seldom()
        with stop_signals_raised(), warnings.catch_warnings(), _ending(sys.exit):
            warnings.simplefilter("ignore", SvaridWarning)  # the summary prints them
            return super().main(*arguments, **keywords)

    def make_context(self, *arguments: Any, **keywords: Any) -> click.Context:
        with _ending(sys.exit):
            return super().make_context(*arguments, **keywords)

    def invoke(self, ctx: click.Context) -> Any:
        with _ending(ctx.exit):
            return super().invoke(ctx)


@cache
def _collect_seldom() -> None:
    """Imports and figures make many objects that stay, and looking for garbage among them takes a fifth of a run."""
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)  # which spares the last look, as Python ends


@contextmanager
def _ending(leave: Callable[[int], Any]) -> Iterator[None]:
    try:
        yield
    except (click.ClickException, click.exceptions.Exit):
        raise
    except (Exception, KeyboardInterrupt) as error:
        code, message = _explained(error)
        say_last(message)
        leave(code)


@contextmanager
def warnings_printed(only_of_folders: bool = False) -> Iterator[None]:
    """Print each of svarid's warnings once, in one line. A command whose summary holds the rest asks for a folder's."""
    from ..analysis.outputs.manifest import FolderWarning

    category = FolderWarning if only_of_folders else SvaridWarning
    show_usually, printed = warnings.showwarning, set[str]()

    def show(message: Warning | str, *details: Any) -> None:
        if not isinstance(message, category):
            show_usually(message, *details)
        elif str(message) not in printed:
            printed.add(str(message))
            click.echo(f"Warning: {message}", err=True)

    with warnings.catch_warnings(action="always", category=category):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def say_last(message: str) -> None:
    """Print a command's last words on standard error, which may be a closed pipe or a terminal that has gone."""
    with suppress(OSError):
        click.echo(message, err=True, nl=bool(message))
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again as it ends, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _explained(error: BaseException) -> tuple[int, str]:
    # A library may turn Ctrl-C into another error, as when it comes during an import.
    if received_signal() or isinstance(error, KeyboardInterrupt | click.Abort):
        return _STOPPED + (received_signal() or signal.SIGINT), "\nInterrupted. No file was left half written."
    if isinstance(error, SvaridError):
        return FAILED if isinstance(error, EstimationError) else BAD_INPUT, f"Error: {error}"
    if isinstance(error, MemoryError):
        return BAD_INPUT, "Error: out of memory. Lower the horizon, the lags or the replications, or cut the data."
    if isinstance(error, BrokenPipeError):
        return PIPE_CLOSED, ""
    reason = " ".join(str(error).split())[:300]
    if isinstance(error, OSError):
        place = error.filename or "the output or a temporary file"
        return BAD_INPUT, f"Error: {place} can't be used ({error.strerror or reason}). Free some space, or check it."
    if os.environ.get("SVARID_DEBUG"):
        raise error
    return FAILED, f"Error: svarid failed ({type(error).__name__}: {reason}). Set SVARID_DEBUG=1 to see where."
