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
from typing import Any

from ..numeric.parallel.interrupts import STOP_SIGNALS, interrupt, received_signals

_DEFAULT_HANDLERS = (signal.SIG_DFL, signal.default_int_handler)
_SECONDS_TO_REPEAT = 0.01  # long enough for a finaliser to end, and too short for a user to notice


def received_signal() -> int | None:
    """The number of the first signal that asked the running command to stop, or None. The exit code reports it."""
    return received_signals[0] if received_signals else None


@contextmanager
def stop_signals_raised() -> Iterator[None]:
    """Inside this block, a signal to stop raises KeyboardInterrupt.

    A signal that is ignored, as SIGHUP is under `nohup`, stays ignored. One that has a handler keeps that handler.
    """
    received_signals.clear()
    if threading.current_thread() is not threading.main_thread():  # only the main thread may set handlers
        yield
        return
    usual_hook = sys.unraisablehook
    usual_handlers = {
        number: signal.getsignal(number) for number in STOP_SIGNALS if signal.getsignal(number) in _DEFAULT_HANDLERS
    }

    def raise_again(unraisable: Any) -> None:
        """Send a stop signal again if Python dropped its KeyboardInterrupt, so that the command still stops.

        Python can't raise an exception out of a finaliser such as `__del__`, and passes it to this hook as
        `unraisable`. Any other such exception goes to the usual hook.
        """
        if unraisable.exc_type is KeyboardInterrupt and received_signals:
            threading.Timer(_SECONDS_TO_REPEAT, _thread.interrupt_main, [received_signals[0]]).start()
        else:
            usual_hook(unraisable)

    try:
        sys.unraisablehook = raise_again
        for number in usual_handlers:
            signal.signal(number, interrupt)
        yield
    finally:
        sys.unraisablehook = usual_hook
        for number, handler in usual_handlers.items():
            # After one signal the process is on its way out, and a second would only spoil that.
            signal.signal(number, signal.SIG_IGN if received_signals else handler)
