"""Running chunks of random draws, as of the bootstrap: in this process, in several, or on a Dask cluster.

A *chunk* is a pair (number, count): its place among the chunks, and how many draws it has. The work on a chunk seeds
its generator from that number, and the results come back in the chunks' order. So the outcome is the same however many
workers share the chunks. A *runner* is a function run(work, chunks) that yields work(number, count) for each chunk.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

from ...model import EstimationError, SvaridError
from .executors import Executor, cluster_at, local_processes, on_cluster
from .progress import with_progress

Work = Callable[[int, int], Any]
"""The work on one chunk, as a function of its number and its count. It must pickle."""
Chunks = list[tuple[int, int]]
Runner = Callable[[Work, Chunks], Iterator[Any]]
"""Does the work on each chunk, and yields the results in order."""

_CHUNKS_AHEAD = 2  # for each worker: one that it runs, and one that waits for it


@contextmanager
def runner(
    jobs: int | None, scheduler: str | None, progress: bool | None, task: str = "Bootstrap", unit: str = "replications"
) -> Iterator[Runner]:
    """Give a function run(work, chunks), with workers that are stopped when the `with` block ends.

    `scheduler` is the address of a Dask cluster. Otherwise `jobs` is the number of processes, and None leaves the
    choice to any joblib context that the caller has set up. If `progress` is None, progress.py decides whether to
    show any. `task` and `unit` are the words in that line, as in "Bootstrap: 200 of 1,000 replications".
    """
    with ExitStack() as stack:
        run_quietly = _chosen_runner(jobs, scheduler, stack)

        def run(work: Work, chunks: Chunks) -> Iterator[Any]:
            """Yield the result of the work on each chunk, in order, with a line of progress if one is wanted."""
            results = run_quietly(work, chunks)
            return with_progress(results, [count for _, count in chunks], task, unit, progress)

        yield run


def _chosen_runner(jobs: int | None, scheduler: str | None, stack: ExitStack) -> Runner:
    """The runner that the user's options ask for: on a Dask cluster, in worker processes, or in this process.

    `scheduler` is a cluster's address, and `jobs` a number of processes. If `jobs` is None, the caller's joblib context
    decides. Whatever is started is entered on `stack`, which stops it later.
    """
    if scheduler:
        return partial(_run_on, stack.enter_context(cluster_at(scheduler)))
    # If joblib has not been imported, the caller can have no joblib context, so its slow import is avoided.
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
        """The results of the chunks, in order, from another joblib backend that the caller chose, such as threads."""
        return iter(Parallel(jobs)(delayed(_do_chunk)(work, *chunk) for chunk in chunks))

    return run_on_other_backend


def _run_here(work: Work, chunks: Chunks) -> Iterator[Any]:
    """The results of the chunks, each worked out in this process when it is asked for."""
    return (_do_chunk(work, *chunk) for chunk in chunks)


def _run_on(executor: Executor, work: Work, chunks: Chunks) -> Iterator[Any]:
    """The results of the chunks from an executor's workers, in order. A failure of the workers is an EstimationError.

    Only a few chunks for each worker are submitted at a time, and only from this thread. So after an error or Ctrl-C
    no more work is handed out, and the workers can be stopped at once.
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
