"""Worker processes and Dask clusters, behind one interface, and stopped cleanly whatever happens."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from ...model import EstimationError, ModelError

PATIENCE = 20.0  # seconds that a cluster may be without workers
_IDLE_SECONDS = 300  # after which a spare process leaves
_spare: dict[int, Any] = {}  # one executor, by its size, is kept: starting one takes a second


class Pool(NamedTuple):
    size: int
    submit: Callable[..., Any]
    result: Callable[[Any], Any]
    failure: str
    """What to say if it breaks, with {} for the kind of error."""


@contextmanager
def processes(count: int) -> Iterator[Pool]:
    """Processes that never see Ctrl-C: this one does, and kills them."""
    from joblib.externals.loky import ProcessPoolExecutor

    executor, latest = _spare.pop(count, None), None

    def submit(*task: Any) -> Any:
        nonlocal executor, latest
        with _interrupt_held():
            one_thread = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
            executor = executor or ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, initializer=_deaf, env=one_thread)
            latest = executor.submit(*task)
        return latest

    failure = "A worker process died or couldn't start ({}), perhaps for lack of memory or disk. Try fewer jobs, or 1."
    try:
        yield Pool(count, submit, lambda future: future.result(), failure)
        if not _spare:
            _spare[count], executor = executor, None
    finally:
        if executor:
            with _interrupt_held():
                # loky's own thread fails if it is stopped before it has queued every task. Its queue holds them all.
                deadline = time.monotonic() + PATIENCE
                while latest and not (latest.running() or latest.done()) and time.monotonic() < deadline:
                    time.sleep(0.001)
                executor.shutdown(kill_workers=True)


def _deaf() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """Put Ctrl-C off until the end. A process started meanwhile inherits the mask, so it is safe from birth."""
    caught: list[int] = []
    with ExitStack() as stack:
        stack.callback(lambda: signal.raise_signal(signal.SIGINT) if caught else None)
        if threading.current_thread() is threading.main_thread() and callable(signal.getsignal(signal.SIGINT)):
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, lambda *_: caught.append(1)))
        if hasattr(signal, "pthread_sigmask"):
            from multiprocessing import resource_tracker as standard_tracker

            from joblib.externals.loky.backend import resource_tracker

            # Each lifts the mask when it first starts.
            standard_tracker.ensure_running()
            resource_tracker.ensure_running()
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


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
