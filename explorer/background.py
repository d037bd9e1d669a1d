"""The explorer's slow work, run in other processes so that it can't hold up a click, and can be stopped.

The explorer is the page in the browser on which a user edits a model. Each job, such as a fit with its bands, runs in a
process of its own. It occupies a *slot*, which stands for one part of one open page, such as its charts. A new job for
that slot makes the old answer useless, so the old process is killed. Before its answer, a job may send lines of text on
the progress of its draws, of which the page asks for the latest.
"""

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
from ..numeric.parallel.child_processes import safe_import_path, settle_child, terminal_signals_blocked
from ..numeric.parallel.progress import waiting

# The longest path of a temporary folder, in bytes, that leaves room for the name of the fork server's socket.
_LONGEST_FOLDER = 68
_LOWER_PRIORITY = 10  # so that the server answers clicks first
_QUICKER_WAY = "For a quick look, choose “quick bands” beside the lags. They may cover too seldom."


class Superseded(Exception):
    """A later job took this one's slot, or the explorer is stopping."""


class JobRunner:
    """Runs one job at a time in each slot: a new one ends the one before. Temporary files go in `folder`."""

    def __init__(self, folder: Path) -> None:
        """Prepare to run jobs, with their temporary files in `folder`. No process is started yet.

        Jobs are forked from a server process where that is possible, and are otherwise started afresh, which is slower.
        """
        can_fork = os.name != "nt" and len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
        self._context: Any = multiprocessing.get_context("forkserver" if can_fork else "spawn")
        # Each job then starts in milliseconds, from a process that has the libraries loaded.
        multiprocessing.set_forkserver_preload([f"{__package__}.jobs"])
        self._folder = folder
        self._lock = Lock()
        self._running: dict[Any, Any] = {}
        self._progress: dict[Any, str] = {}  # the latest line from each running process
        self._is_closed = False

    def run(self, slot: Any, job: str, *arguments: Any, **keywords: Any) -> Any:
        """Run the job with this name, such as "charts", in a new process, and wait for its answer.

        It is called from the web server's threads. It raises the job's error, or Superseded if a later job took the
        slot or the explorer is stopping.
        """
        receiver, sender = self._context.Pipe(duplex=False)
        # A job that is killed can't remove its temporary files, so each has a folder that is removed here.
        with receiver, tempfile.TemporaryDirectory(dir=self._folder, ignore_cleanup_errors=True) as scratch:
            request = (sender, scratch, job, arguments, keywords)
            process = self._context.Process(target=_do_job, args=request, daemon=True)
            with sender:  # closed here, so that the pipe ends when the child does
                self._start(slot, process)
            try:
                answer = self._answer_of(process, receiver)
            except (EOFError, OSError):
                answer = EstimationError("The work ended early, perhaps for lack of memory. Try a smaller model.")
        with self._lock:
            if self._running.get(slot) is not process:  # `_running` has the latest process of each slot
                raise Superseded
            del self._running[slot]
        if isinstance(answer, Exception):
            raise answer
        return answer

    def progress(self, slot: Any) -> str:
        """The latest line on how far the draws of the job in this slot have come; empty if it has sent none."""
        with self._lock:
            return self._progress.get(self._running.get(slot), "")

    def close(self) -> None:
        """Kill the running jobs, and start no more. It is called when the explorer stops."""
        with self._lock:
            self._is_closed = True
            for process in self._running.values():
                process.kill()
            self._running.clear()

    def _answer_of(self, process: Any, receiver: Connection) -> Any:
        """Wait for a job's answer, and meanwhile keep each line of progress. Only those are sent as text."""
        try:
            message = receiver.recv()
            while isinstance(message, str):
                self._progress[process] = message
                message = receiver.recv()
            return message
        finally:
            self._progress.pop(process, None)

    def _start(self, slot: Any, process: Any) -> None:
        """Start a process in a slot, after killing the one that is there.

        `_running` has each slot's process, and the lock guards it since requests come in several threads. Once the
        explorer is stopping, nothing starts and Superseded is raised.
        """
        with self._lock:
            if self._is_closed:
                raise Superseded
            if slot in self._running:
                self._running[slot].kill()
            # The child must get no Ctrl-C, and import nothing from the current folder.
            with (
                terminal_signals_blocked(),
                safe_import_path(),
            ):
                process.start()
            self._running[slot] = process


def _do_job(
    connection: Connection, scratch: str, job: str, arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> None:
    """Run in a job's process: do the job, with temporary files in `scratch`, and send back its answer or error."""
    settle_child()  # ignore Ctrl-C, and end when the server does
    from .jobs import JOBS

    tempfile.tempdir = scratch
    warnings.simplefilter("ignore")  # the page shows them
    if hasattr(os, "nice"):
        os.nice(_LOWER_PRIORITY)
    try:
        with waiting(_QUICKER_WAY, show=connection.send):
            answer: Any = JOBS[job](*arguments, **keywords)
    except Exception as error:
        answer = SvaridError(message_of(error))
    with suppress(BrokenPipeError):  # the server has gone
        connection.send(answer)


def message_of(error: Exception) -> str:
    """What the page says of an error. One that is not a SvaridError is a fault in svarid, and is called that."""
    if isinstance(error, SvaridError):
        return str(error)
    return f"svarid failed ({type(error).__name__}: {str(error)[:300]})."
