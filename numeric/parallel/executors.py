"""Worker processes and Dask clusters, behind one interface, and stopped cleanly whatever happens.

An `Executor` takes tasks and gives back their results. It is either a pool of processes on this machine, from joblib's
loky, or a client of a Dask cluster. Starting processes takes a second, so a pool that ends well is kept idle for the
next run. One that ends in an error or an interrupt is killed.

The tasks are batches of random draws, such as those of the bootstrap.
"""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from ...model import EstimationError, ModelError
from .child_processes import SAFE_PATH, settle_child, terminal_signals_blocked
from .interrupts import interrupts_held

PATIENCE = 20.0  # seconds that a cluster may be without workers, or that a pool may take to queue its tasks
_IDLE_SECONDS = 300  # after which a process with no work leaves
_WORKER_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"} | SAFE_PATH
_idle_pool: dict[int, Any] = {}  # at most one of loky's executors, under its number of processes


class Executor(NamedTuple):
    """Somewhere to run tasks: local processes or a cluster."""

    worker_count: int
    """How many tasks it can run at once."""
    submit: Callable[..., Any]
    """Takes a function and its arguments, and returns a future."""
    wait_for: Callable[[Any], Any]
    """Takes a future, and returns its result once there is one."""
    failure_message: str
    """What to say if it breaks, with {} for the kind of error."""


@contextmanager
def local_processes(count: int) -> Iterator[Executor]:
    """An executor of `count` worker processes, which are killed if the block ends in an error or an interrupt."""
    pool = _ProcessPool(count)
    failure = "A worker process died or couldn't start ({}), perhaps for lack of memory or disk. Try fewer jobs, or 1."
    try:
        yield Executor(count, pool.submit, wait_for=lambda future: future.result(), failure_message=failure)
        pool.keep_for_next_run()
    finally:
        with interrupts_held():
            pool.kill()


class _ProcessPool:
    """Worker processes: the idle pool of an earlier run if it has this size, or else new ones."""

    def __init__(self, count: int) -> None:
        """Take over an earlier run's idle pool of `count` processes. If there is none, the first task starts one."""
        self._count = count
        self._executor = _idle_pool.pop(count, None)
        self._latest_task: Future[Any] | None = None

    def submit(self, *task: Any) -> Any:
        """Hand a function and its arguments to the workers, which are started if need be, and return its future."""
        from joblib.externals.loky import ProcessPoolExecutor
        from joblib.externals.loky.backend import resource_tracker

        # Any task may start a process, and an interrupt must not leave one half started. The new process must also be
        # deaf to Ctrl-C, as only its parent stops it. Starting loky's resource tracker would unblock that signal, so
        # the tracker is started first.
        with interrupts_held(), terminal_signals_blocked(resource_tracker.ensure_running):
            if self._executor is None:
                self._executor = ProcessPoolExecutor(
                    self._count, timeout=_IDLE_SECONDS, initializer=settle_child, env=_WORKER_ENVIRONMENT
                )
            self._latest_task = self._executor.submit(*task)
        return self._latest_task

    def keep_for_next_run(self) -> None:
        """Leave the processes idle, so that the next run need not start any, unless a pool is kept already."""
        if not _idle_pool:
            _idle_pool[self._count] = self._executor  # the module's one kept pool, under its number of processes
            self._executor = None  # so that `kill`, which always follows, leaves them alone

    def kill(self) -> None:
        """End the processes at once, whatever they are doing. It does nothing if they were kept, or never started."""
        if self._executor is None:
            return
        # loky's managing thread fails if it is stopped before it has queued every task. So wait for the latest one,
        # which counts as running once it is queued. The queue has room for all the tasks.
        deadline = time.monotonic() + PATIENCE
        task = self._latest_task
        while task and not (task.running() or task.done()) and time.monotonic() < deadline:
            time.sleep(0.001)
        self._executor.shutdown(kill_workers=True)


@contextmanager
def cluster_at(address: str) -> Iterator[Executor]:
    """An executor on the Dask scheduler at an address. It is a ModelError if none answers, or if it has no workers."""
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
    """Close a Dask client, without waiting long for a scheduler that may have gone."""
    with suppress(OSError):
        client.close(timeout=2)


def on_cluster(client: Any) -> Executor:
    """An executor that sends its tasks through a connected Dask client."""
    address = client.scheduler.address

    def wait_for(future: Any) -> Any:
        """Wait for a task's result. A long time with no workers is an error, since Dask would wait for ever."""
        workers_last_seen = time.monotonic()
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=1)
            threads_by_worker = client.sync(client.scheduler.ncores, callback_timeout=PATIENCE)
            if threads_by_worker:
                workers_last_seen = time.monotonic()
            elif time.monotonic() - workers_last_seen > PATIENCE:
                raise EstimationError(
                    f"The last worker left the Dask cluster, and none came for {PATIENCE:g} s. "
                    f"Start one, and run again: dask worker {address}"
                )

    failure = f"The Dask cluster at {address} failed ({{}}). See that it is up, with this svarid on every worker."
    thread_count = max(sum(client.nthreads().values()), 1)
    submit = partial(client.submit, pure=False)  # so that Dask doesn't hash the arguments to look for a cached result
    return Executor(thread_count, submit, wait_for, failure)
