"""The rules for every process that svarid starts: the bootstrap's workers, the explorer's jobs, and their helpers.

1. A child never imports from the current folder. Python puts that folder first on the path of a process that is
   started with -c or -m, where a user's random.py would stand in for the standard library's.
2. A child doesn't hear the terminal. Ctrl-C and a hang-up go to the whole process group, and only the parent should
   act on them: it ends its children in good order, and says one line.
3. A child ends when its parent does, even if the parent was killed outright.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SAFE_PATH = {"PYTHONSAFEPATH": "1"}
"""The environment in which Python leaves the current folder off its path."""

_SECONDS_BETWEEN_LOOKS = 0.25  # at whether the parent is still there
_environment_lock = threading.Lock()


@contextmanager
def safe_import_path() -> Iterator[None]:
    """Keep the current folder off the import path of each Python process that is started inside this block.

    multiprocessing takes no environment for its children, so this process's own is changed, and then put back.
    """
    with _environment_lock:
        added = {name: value for name, value in SAFE_PATH.items() if not os.environ.get(name)}
        os.environ.update(added)
        try:
            yield
        finally:
            for name in added:
                del os.environ[name]


@contextmanager
def terminal_signals_blocked(*start_trackers: Callable[[], None]) -> Iterator[None]:
    """Block Ctrl-C and hang-ups in this thread, so that a process started meanwhile inherits the block (rule 2).

    Resource trackers are the helper processes that free semaphores. Starting one unblocks the signals, so they are
    started here first, and the signals are then blocked again. That of multiprocessing is always started, and
    `start_trackers` are the functions that start any others.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows has no signal masks, and multiprocessing no tracker there
        with safe_import_path():
            for start in start_trackers:
                start()
        yield
        return
    from multiprocessing import resource_tracker

    terminal_signals = [signal.SIGINT, signal.SIGHUP]
    usual_mask = signal.pthread_sigmask(signal.SIG_BLOCK, terminal_signals)
    try:
        with safe_import_path():
            for start in (resource_tracker.ensure_running, *start_trackers):
                start()
                signal.pthread_sigmask(signal.SIG_BLOCK, terminal_signals)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual_mask)


def settle_child() -> None:
    """Run first in a child: ignore Ctrl-C, and start the thread that ends the child when its parent has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """Wait until this process's parent has gone, and then end this process at once, with no clean-up."""
    parent = multiprocessing.parent_process()
    if parent is None:
        return
    if parent.sentinel is not None:
        parent.join()
    else:  # joblib's workers have no handle on their parent under POSIX, where an orphan is given a new parent
        while os.getppid() == parent.pid:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)
