"""Signals that ask a process to stop: the handler that the command line gives them, and how to put them off briefly.

The library never installs that handler. A program that imports svarid keeps its own handling of every signal.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

# Windows has SIGBREAK, for Ctrl-Break, and lacks SIGHUP.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]

received_signals: list[int] = []
"""The numbers of the signals that `interrupt` has handled, in order."""


def interrupt(number: int, frame: FrameType | None) -> None:
    """A signal handler that raises KeyboardInterrupt, unless the clean-up after an earlier one is under way.

    A closing terminal sends SIGHUP twice, and users press Ctrl-C twice. The second must not cut the clean-up short.
    """
    received_signals.append(number)
    if not _is_cleaning_up():
        raise KeyboardInterrupt


def _is_cleaning_up() -> bool:
    """Whether the main thread is in an `except`, `finally` or `__exit__` that a KeyboardInterrupt led to.

    A second Ctrl-C is then ignored, so that it can't cut the clean-up short.
    """
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C, and any signal that the command line treats like it, until the end of this short block.

    It guards steps that must not be left half done, such as starting a process or replacing a file. The first signal
    that came meanwhile is raised again once the usual handlers are back.
    """
    if threading.current_thread() is not threading.main_thread():  # no other thread is ever interrupted
        yield
        return
    held: list[int] = []

    def hold(number: int, frame: FrameType | None) -> None:
        """A signal handler that only records the signal, so that it can be raised again after the guarded block."""
        held.append(number)

    def release() -> None:
        """Raise the first signal that was put off, if any, now that the usual handlers are back."""
        if held:
            signal.raise_signal(held[0])

    with ExitStack() as stack:
        stack.callback(release)
        for number in STOP_SIGNALS:
            handler = signal.getsignal(number)
            # Only the command line's handler, and any Python handler of Ctrl-C, are replaced for the block.
            if handler is interrupt or (number == signal.SIGINT and callable(handler)):
                stack.callback(signal.signal, number, handler)
                signal.signal(number, hold)
        yield
