"""How a command ends: whatever goes wrong becomes one message and an exit code.

Code 1 means "not identified" and nothing else, so that a script can rely on it. Python and click would both end with
code 1 on other errors, so every stage of a command is guarded.
"""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import click

from ..model import EstimationError, SvaridError, SvaridWarning
from .printing import say_last
from .signals import received_signal, stop_signals_raised

NOT_IDENTIFIED = 1
BAD_INPUT = 2  # or an output that can't be written
FAILED = 3
PIPE_CLOSED = 141  # what a shell reports for a program that SIGPIPE ended
_STOPPED = 128  # plus the number of the signal, as a shell reports it

_NEW_OBJECTS = 300_000  # between two collections of garbage, where Python's default is some hundreds or thousands
_LONGEST_REASON = 300  # characters of another library's message


class _Ending(NamedTuple):
    """How a command that went wrong ends."""

    code: int
    message: str


class Commands(click.Group):
    """The group of svarid's commands, with each of click's three stages guarded.

    click itself turns Ctrl-C and a closed pipe into code 1 inside `main`, so the two inner stages must catch them
    first.
    """

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        """Set up the process for a command (UTF-8, garbage collection, signals and warnings), and run it."""
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="replace")  # a legacy code page lacks Greek letters
        _collect_seldom()
        with stop_signals_raised(), warnings.catch_warnings(), _errors_as_exits(sys.exit):
            warnings.simplefilter("ignore", SvaridWarning)  # the summary prints them
            return super().main(*arguments, **keywords)

    def make_context(self, *arguments: Any, **keywords: Any) -> click.Context:
        """Parse the arguments as click does, with errors turned into svarid's messages and exit codes.

        This stage needs the guard because `--help` prints here, and may meet a closed pipe.
        """
        with _errors_as_exits(sys.exit):
            return super().make_context(*arguments, **keywords)

    def invoke(self, ctx: click.Context) -> Any:
        """Run the chosen command as click does, with errors turned into svarid's messages and exit codes."""
        with _errors_as_exits(ctx.exit):
            return super().invoke(ctx)


@cache
def _collect_seldom() -> None:
    """Make Python look for garbage less often, once for the process.

    Imports and figures make many objects that stay, and looking for garbage among them takes a fifth of a run.
    """
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)  # so that Python skips its last collection as it ends


@contextmanager
def _errors_as_exits(leave: Callable[[int], Any]) -> Iterator[None]:
    """Turn an error or an interrupt inside this block into a message and a call of `leave` with the exit code.

    click's own errors of usage and its exits pass through, as click gives them the right codes.
    """
    try:
        yield
    except (click.ClickException, click.exceptions.Exit):
        raise
    except (Exception, KeyboardInterrupt) as error:
        ending = _ending_for(error)
        say_last(ending.message)
        leave(ending.code)


def _ending_for(error: BaseException) -> _Ending:
    """The exit code and the message for an error. An unforeseen one is raised again if SVARID_DEBUG is set."""
    # A library may turn Ctrl-C into another error, as when it comes during an import.
    if received_signal() or isinstance(error, KeyboardInterrupt | click.Abort):
        signal_number = received_signal() or signal.SIGINT
        return _Ending(_STOPPED + signal_number, "\nInterrupted. No file was left half written.")
    if isinstance(error, EstimationError):
        return _Ending(FAILED, f"Error: {error}")
    if isinstance(error, SvaridError):
        return _Ending(BAD_INPUT, f"Error: {error}")
    if isinstance(error, MemoryError):
        message = "Error: out of memory. Lower the horizon, the lags or the replications, or cut the data."
        return _Ending(BAD_INPUT, message)
    if isinstance(error, BrokenPipeError):
        return _Ending(PIPE_CLOSED, "")

    reason = " ".join(str(error).split())[:_LONGEST_REASON]
    if isinstance(error, OSError):
        place = error.filename or "the output or a temporary file"
        message = f"Error: {place} can't be used ({error.strerror or reason}). Free some space, or check it."
        return _Ending(BAD_INPUT, message)
    if os.environ.get("SVARID_DEBUG"):
        raise error
    return _Ending(FAILED, f"Error: svarid failed ({type(error).__name__}: {reason}). Set SVARID_DEBUG=1 to see where.")
