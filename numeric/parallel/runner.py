"""Running chunks of draws: in this process, in several, or on a Dask cluster, with a line of progress.

A *chunk* is a pair (number, count): its place among the chunks, and how many draws it has. The work on a chunk seeds
its generator from that number, and the results come back in the chunks' order. So the outcome is the same however many
workers share the chunks.
"""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

from ...model import EstimationError, SvaridError
from .executors import Executor, cluster_at, local_processes, on_cluster

Work = Callable[[int, int], Any]
"""The work on one chunk, as a function of its number and its count. It must pickle."""
Chunks = list[tuple[int, int]]
Runner = Callable[[Work, Chunks], Iterator[Any]]
"""Does the work on each chunk, and yields the results in order."""

_QUIET_SECONDS = 1.0  # a shorter run shows no progress
_CHUNKS_AHEAD = 2  # for each worker: one that it runs, and one that waits for it


@contextmanager
def runner(
    jobs: int | None, scheduler: str | None, progress: bool | None, task: str = "Bootstrap", unit: str = "replications"
) -> Iterator[Runner]:
    """A `Runner`, whose workers are stopped when the block ends.

    `scheduler` is the address of a Dask cluster. Otherwise `jobs` is the number of processes, and None leaves the
    choice to any joblib context that the caller has set up. `progress` of None shows progress only on a terminal.
    `task` and `unit` word it, as in "Bootstrap: 200 of 1,000 replications".
    """
    if progress is None:
        progress = sys.stderr is not None and sys.stderr.isatty()
    with ExitStack() as stack:
        run_quietly = _chosen_runner(jobs, scheduler, stack)

        def run(work: Work, chunks: Chunks) -> Iterator[Any]:
            results = run_quietly(work, chunks)
            if not progress:
                return results
            return _with_progress(results, [count for _, count in chunks], task, unit)

        yield run


def _chosen_runner(jobs: int | None, scheduler: str | None, stack: ExitStack) -> Runner:
    """The runner that `jobs`, `scheduler` and the caller's joblib context ask for. `stack` stops what it starts."""
    if scheduler:
        return partial(_run_on, stack.enter_context(cluster_at(scheduler)))
    # If joblib has not been imported there is no context of its, and its slow import is spared.
    if jobs == 1 or (jobs is None and "joblib" not in sys.modules):
        return _run_here
    from joblib.parallel import LokyBackend, Parallel, delayed, effective_n_jobs, get_active_backend

    backend = get_active_backend()[0]
    if hasattr(backend, "client"):  # joblib's Dask backend
        return partial(_run_on, on_cluster(backend.client))
    process_count = effective_n_jobs(jobs)
    if process_count == 1:
        return _run_here
    if isinstance(backend, LokyBackend):
        return partial(_run_on, stack.enter_context(local_processes(process_count)))

    def run_on_other_backend(work: Work, chunks: Chunks) -> Iterator[Any]:
        return iter(Parallel(jobs)(delayed(_do_chunk)(work, *chunk) for chunk in chunks))

    return run_on_other_backend


def _run_here(work: Work, chunks: Chunks) -> Iterator[Any]:
    """The results of the chunks, each worked out in this process when it is asked for."""
    return (_do_chunk(work, *chunk) for chunk in chunks)


def _run_on(executor: Executor, work: Work, chunks: Chunks) -> Iterator[Any]:
    """The results of the chunks from an executor's workers, in order. A failure of the workers is an EstimationError.

    Only this thread hands out work, and only a little ahead, so nothing is under way that an exit can't stop.
    """
    pending: deque[Any] = deque()
    try:
        for chunk in chunks:
            pending.append(executor.submit(_do_chunk, work, *chunk))
            if len(pending) >= _CHUNKS_AHEAD * executor.worker_count:
                yield executor.wait_for(pending.popleft())
        while pending:
            yield executor.wait_for(pending.popleft())
    except (SvaridError, MemoryError):
        raise
    except Exception as error:
        raise EstimationError(executor.failure_message.format(type(error).__name__)) from error


def _do_chunk(work: Work, number: int, count: int) -> Any:
    """Do the work on one chunk, with one BLAS thread and without numpy's warnings about draws that fail.

    One thread suits these small matrices, and gives the same sums on every worker.
    """
    with _thread_controller().limit(limits=1), np.errstate(all="ignore"):
        return work(number, count)


@cache
def _thread_controller() -> Any:
    """The handle on BLAS's threads. It is made once, as finding the loaded libraries is slow."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _with_progress(results: Iterator[Any], counts: list[int], task: str, unit: str) -> Iterator[Any]:
    """Pass on the chunks' results, while one line on stderr says how many draws are done. It is wiped at the end."""
    started = time.monotonic()
    total = sum(counts)
    done = 0
    line = ""
    try:
        for result, count in zip(results, counts):
            done += count
            seconds_spent = time.monotonic() - started
            if seconds_spent > _QUIET_SECONDS:
                seconds_left = seconds_spent * (total / done - 1)
                line = f"{task}: {done:,} of {total:,} {unit}, about {seconds_left:.0f} s left  "
                print("\r" + line, end="", file=sys.stderr, flush=True)
            yield result
    finally:
        if line:
            print("\r" + " " * len(line) + "\r", end="", file=sys.stderr, flush=True)
