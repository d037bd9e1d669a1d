"""How a command ends: whatever goes wrong becomes one message and an exit code, and never code 1."""

import _thread
import atexit
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

import click

from ..model import EstimationError, SvaridError, SvaridWarning

NOT_IDENTIFIED, BAD_INPUT, FAILED, INTERRUPTED, PIPE_CLOSED = 1, 2, 3, 130, 141

_NEW_OBJECTS = 300_000  # between two collections
_interrupted = threading.Event()


class Commands(click.Group):
    """click itself ends with code 1 on Ctrl-C and on a closed pipe, so each of its stages is guarded."""

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="replace")  # a legacy code page lacks Greek letters
        _collect_seldom()
        with _interrupts_noted(), warnings.catch_warnings(), _ending(sys.exit):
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
        with suppress(OSError):
            click.echo(message, err=True, nl=bool(message))
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:  # Python would try again as it ends, and complain
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        leave(code)


def _explained(error: BaseException) -> tuple[int, str]:
    # A library may turn Ctrl-C into another error, as when it comes during an import.
    if _interrupted.is_set() or isinstance(error, KeyboardInterrupt | click.Abort):
        if _interrupted.is_set():
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        return INTERRUPTED, "\nInterrupted. No file was left half written."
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


@contextmanager
def _interrupts_noted() -> Iterator[None]:
    def note(*_: Any) -> None:
        _interrupted.set()
        raise KeyboardInterrupt

    def repeat(lost: Any) -> None:
        """Python drops an exception that is raised in a finaliser."""
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, _thread.interrupt_main).start()
        else:
            hook(lost)

    _interrupted.clear()
    hook, handler = sys.unraisablehook, signal.getsignal(signal.SIGINT)
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread() and handler is signal.default_int_handler:
            signal.signal(signal.SIGINT, note)
            sys.unraisablehook = repeat
            stack.callback(setattr, sys, "unraisablehook", hook)
            # After one Ctrl-C the process is on its way out, and a second would only spoil that.
            stack.callback(lambda: _interrupted.is_set() or signal.signal(signal.SIGINT, handler))
        yield
