"""Slow work in other processes, so that it can't hold up a click, and can be stopped when the model changes."""

import multiprocessing
import os
import tempfile
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Lock
from typing import Any

from ..model import EstimationError, SvaridError
from ..numeric.parallel.child_processes import safe_import_path, settle_child, terminal_unheard

_LONGEST_FOLDER = 68  # that leaves room for the name of the fork server's socket


class Superseded(Exception):
    """A later job took this one's lane, or the explorer is stopping."""


class Lanes:
    """One job at a time in each lane: a new one ends the one before. The jobs' temporary files go in `folder`."""

    def __init__(self, folder: Path) -> None:
        can_fork = os.name != "nt" and len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
        self._context: Any = multiprocessing.get_context("forkserver" if can_fork else "spawn")
        # Each job then starts in milliseconds, from a process that has the libraries loaded.
        multiprocessing.set_forkserver_preload([f"{__package__}.jobs"])
        self._folder = folder
        self._lock = Lock()
        self._running: dict[Any, Any] = {}
        self._is_closed = False

    def run(self, lane: Any, job: str, *arguments: Any, **keywords: Any) -> Any:
        """Run a job in a new process, and wait for its answer. It is called from the server's threads."""
        receiver, sender = self._context.Pipe(duplex=False)
        # A job that is killed can't remove its temporary files, so each has a folder that is removed here.
        with receiver, tempfile.TemporaryDirectory(dir=self._folder, ignore_cleanup_errors=True) as scratch:
            process = self._context.Process(target=_work, args=(sender, scratch, job, arguments, keywords), daemon=True)
            with sender:
                self._start(lane, process)
            try:
                answer = receiver.recv()
            except (EOFError, OSError):
                answer = EstimationError("The work ended early, perhaps for lack of memory. Try a smaller model.")
        with self._lock:
            if self._running.get(lane) is not process:
                raise Superseded
            del self._running[lane]
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        """Kill the running jobs, and start no more."""
        with self._lock:
            self._is_closed = True
            for process in self._running.values():
                process.kill()
            self._running.clear()

    def _start(self, lane: Any, process: Any) -> None:
        with self._lock:
            if self._is_closed:
                raise Superseded
            if lane in self._running:
                self._running[lane].kill()
            with terminal_unheard(), safe_import_path():
                process.start()
            self._running[lane] = process


def _work(connection: Connection, scratch: str, job: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> None:
    """The life of a job's process: it sends back one answer, or one error."""
    settle_child()
    from .jobs import JOBS

    tempfile.tempdir = scratch
    warnings.simplefilter("ignore")  # the page shows them
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        answer: Any = JOBS[job](*arguments, **keywords)
    except Exception as error:
        answer = SvaridError(message_of(error))
    with suppress(BrokenPipeError):  # the server has gone
        connection.send(answer)


def message_of(error: Exception) -> str:
    """What the page says of it. Any but our own is a fault of svarid's."""
    if isinstance(error, SvaridError):
        return str(error)
    return f"svarid failed ({type(error).__name__}: {str(error)[:300]})."
