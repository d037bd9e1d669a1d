"""Worker processes and Dask clusters, behind one interface, and stopped cleanly whatever happens."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from ...model import EstimationError, ModelError
from .child_processes import SAFE_PATH, settle_child, terminal_unheard
from .interrupts import interrupts_held

PATIENCE = 20.0  # seconds that a cluster may be without workers
_IDLE_SECONDS = 300  # after which a spare process leaves
_WORKER_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"} | SAFE_PATH
_spare: dict[int, Any] = {}  # one executor, by its size, is kept: starting one takes a second


class Pool(NamedTuple):
    size: int
    submit: Callable[..., Any]
    result: Callable[[Any], Any]
    failure: str
    """What to say if it breaks, with {} for the kind of error."""


@contextmanager
def processes(count: int) -> Iterator[Pool]:
    """A pool of `count` worker processes, which are killed if the block ends in an error or an interrupt."""
    workers = _Workers(count)
    failure = "A worker process died or couldn't start ({}), perhaps for lack of memory or disk. Try fewer jobs, or 1."
    try:
        yield Pool(count, workers.submit, lambda future: future.result(), failure)
        workers.keep_as_spare()
    finally:
        with interrupts_held():
            workers.kill()


class _Workers:
    """One of joblib's executors, taken from the spares or started by the first task."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._executor = _spare.pop(count, None)
        self._latest_task: Future[Any] | None = None

    def submit(self, *task: Any) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor
        from joblib.externals.loky.backend import resource_tracker

        # Any task may start a process, and an interrupt must not leave one half started.
        with interrupts_held(), terminal_unheard(resource_tracker.ensure_running):
            if self._executor is None:
                self._executor = ProcessPoolExecutor(
                    self._count, timeout=_IDLE_SECONDS, initializer=settle_child, env=_WORKER_ENVIRONMENT
                )
            self._latest_task = self._executor.submit(*task)
        return self._latest_task

    def keep_as_spare(self) -> None:
        """Leave the processes running for the next pool, unless another set is kept already."""
        if not _spare:
            _spare[self._count] = self._executor
            self._executor = None

    def kill(self) -> None:
        if self._executor is None:
            return
        # loky's own thread fails if it is stopped before it has queued every task. Its queue holds them all.
        deadline = time.monotonic() + PATIENCE
        task = self._latest_task
        while task and not (task.running() or task.done()) and time.monotonic() < deadline:
            time.sleep(0.001)
        self._executor.shutdown(kill_workers=True)


@contextmanager
def cluster_at(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise ModelError('A scheduler needs Dask. In svarid\'s folder, run: pip install ".[dask]"') from None
    with ExitStack() as stack:
        for log in map(logging.getLogger, ("distributed.client", "distributed.batched")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)  # they would print a traceback of what the error says in a line
        try:
            client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ModelError(f"No Dask scheduler answers at {address} ({error}). Start one, or leave it out.") from None
        stack.callback(_close, client)
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except OSError:
            raise ModelError(
                f"The Dask scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from None
        yield on_cluster(client)


def _close(client: Any) -> None:
    with suppress(OSError):
        client.close(timeout=2)


def on_cluster(client: Any) -> Pool:
    address = client.scheduler.address

    def result(future: Any) -> Any:
        staffed = time.monotonic()
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=1)
            if client.sync(client.scheduler.ncores, callback_timeout=PATIENCE):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > PATIENCE:
                raise EstimationError(
                    f"The last worker left the Dask cluster, and none came for {PATIENCE:g} s. "
                    f"Start one, and run again: dask worker {address}"
                )

    failure = f"The Dask cluster at {address} failed ({{}}). See that it is up, with this svarid on every worker."
    return Pool(max(sum(client.nthreads().values()), 1), partial(client.submit, pure=False), result, failure)
