"""Ctrl-C, `kill` and a closed terminal all stop a command in the same way.

Each raises KeyboardInterrupt in the main thread, so the `with` and `finally` blocks on the way out end the workers
and remove the temporary files. Only the command line sets these handlers: the library leaves a program's own alone.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

# Windows has SIGBREAK, for Ctrl-Break, and lacks SIGHUP.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_DEFAULT_HANDLERS = (signal.SIG_DFL, signal.default_int_handler)

_received: list[int] = []


def received_signal() -> int | None:
    """The number of the first signal that asked the running command to stop, if any has."""
    return _received[0] if _received else None


@contextmanager
def stop_signals_raised() -> Iterator[None]:
    """Inside this block, a signal to stop raises KeyboardInterrupt.

    A signal that is ignored, as SIGHUP is under `nohup`, stays ignored. One that has a handler keeps that handler.
    """
    _received.clear()
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual_hook = sys.unraisablehook
    usual_handlers = {
        number: signal.getsignal(number) for number in _STOP_SIGNALS if signal.getsignal(number) in _DEFAULT_HANDLERS
    }

    def raise_again(lost: Any) -> None:
        """Python drops an exception that is raised in a finaliser, so the signal is repeated a moment later."""
        if lost.exc_type is KeyboardInterrupt and _received:
            threading.Timer(0.01, _thread.interrupt_main, [_received[0]]).start()
        else:
            usual_hook(lost)

    try:
        sys.unraisablehook = raise_again
        for number in usual_handlers:
            signal.signal(number, _stop)
        yield
    finally:
        sys.unraisablehook = usual_hook
        for number, handler in usual_handlers.items():
            # After one signal the process is on its way out, and a second would only spoil that.
            signal.signal(number, signal.SIG_IGN if _received else handler)


def _stop(number: int, frame: FrameType | None) -> None:
    """A closing terminal sends SIGHUP twice, and users press Ctrl-C twice. The second must not cut the clean-up."""
    _received.append(number)
    if not _is_cleaning_up():
        raise KeyboardInterrupt


def _is_cleaning_up() -> bool:
    """Whether the main thread is in an `except`, `finally` or `__exit__` that a KeyboardInterrupt led to."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
