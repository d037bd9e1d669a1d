"""Slow work in other processes, so that it can't hold up a click, and can be stopped when the model changes."""

import multiprocessing
import os
import signal
import tempfile
import warnings
from multiprocessing.connection import Connection
from threading import Lock
from typing import Any

from ..model import EstimationError, SvaridError

_LONGEST_FOLDER = 68  # that leaves room for the name of the fork server's socket


class Superseded(Exception):
    """A later job took this one's lane."""


class Lanes:
    """One job at a time in each lane: a new one ends the one before."""

    def __init__(self) -> None:
        can_fork = os.name != "nt" and len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
        self._context: Any = multiprocessing.get_context("forkserver" if can_fork else "spawn")
        # Each job then starts in milliseconds, from a process that has the libraries loaded.
        multiprocessing.set_forkserver_preload([f"{__package__}.jobs"])
        self._lock, self._running = Lock(), dict[Any, Any]()

    def run(self, lane: Any, job: str, *arguments: Any, **keywords: Any) -> Any:
        ours, theirs = self._context.Pipe(duplex=False)
        process = self._context.Process(target=_work, args=(theirs, job, arguments, keywords), daemon=True)
        with self._lock:
            if lane in self._running:
                self._running[lane].kill()
            process.start()
            self._running[lane] = process
        theirs.close()
        try:
            answer = ours.recv()
        except (EOFError, OSError):
            answer = EstimationError("The work ended early, perhaps for lack of memory. Try a smaller model.")
        ours.close()
        with self._lock:
            if self._running.get(lane) is not process:
                raise Superseded
            del self._running[lane]
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        with self._lock:
            while self._running:
                self._running.popitem()[1].kill()


def _work(connection: Connection, job: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> None:
    from .jobs import JOBS

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends this process
    warnings.simplefilter("ignore")  # the page shows them
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        connection.send(JOBS[job](*arguments, **keywords))
    except Exception as error:
        connection.send(SvaridError(message_of(error)))


def message_of(error: Exception) -> str:
    """What the page says of it. Any but our own is a fault of svarid's."""
    if isinstance(error, SvaridError):
        return str(error)
    return f"svarid failed ({type(error).__name__}: {str(error)[:300]})."
