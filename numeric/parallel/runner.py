"""Running chunks of replications: here, on several processes or on a Dask cluster, with progress."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

from ...model import EstimationError, SvaridError
from .executors import Pool, cluster_at, on_cluster, processes

Work = Callable[[int, int], Any]
Chunks = list[tuple[int, int]]
# Maps function(number, count) over (number, count) pairs, and yields the results in order.
Runner = Callable[[Work, Chunks], Iterator[Any]]

_QUIET_SECONDS = 1.0


@contextmanager
def runner(
    jobs: int | None, scheduler: str | None, progress: bool | None, task: str = "Bootstrap", unit: str = "replications"
) -> Iterator[Runner]:
    """`jobs` of None leaves the choice to any joblib context that the caller has set up."""
    shown = sys.stderr is not None and sys.stderr.isatty() if progress is None else progress
    with ExitStack() as stack:
        spread = _chosen(jobs, scheduler, stack)

        def run(function: Work, chunks: Chunks) -> Iterator[Any]:
            results = spread(function, chunks)
            return _with_progress(results, [count for _, count in chunks], task, unit) if shown else results

        yield run


def _chosen(jobs: int | None, scheduler: str | None, stack: ExitStack) -> Runner:
    if scheduler:
        return partial(_in_order, stack.enter_context(cluster_at(scheduler)))
    if jobs == 1 or (jobs is None and "joblib" not in sys.modules):
        return _here
    from joblib.parallel import LokyBackend, Parallel, delayed, effective_n_jobs, get_active_backend

    backend = get_active_backend()[0]
    if hasattr(backend, "client"):
        return partial(_in_order, on_cluster(backend.client))
    if (count := effective_n_jobs(jobs)) == 1:
        return _here
    if isinstance(backend, LokyBackend):
        return partial(_in_order, stack.enter_context(processes(count)))
    return lambda function, chunks: iter(Parallel(jobs)(delayed(_work)(function, *chunk) for chunk in chunks))


def _here(function: Work, chunks: Chunks) -> Iterator[Any]:
    return (_work(function, *chunk) for chunk in chunks)


def _in_order(pool: Pool, function: Work, chunks: Chunks) -> Iterator[Any]:
    """Only this thread hands out work, and only a little ahead, so nothing is under way that an exit can't stop."""
    waiting: deque[Any] = deque()
    try:
        for chunk in chunks:
            waiting.append(pool.submit(_work, function, *chunk))
            if len(waiting) >= 2 * pool.size:
                yield pool.result(waiting.popleft())
        while waiting:
            yield pool.result(waiting.popleft())
    except (SvaridError, MemoryError):
        raise
    except Exception as error:
        raise EstimationError(pool.failure.format(type(error).__name__)) from error


def _work(function: Work, number: int, count: int) -> Any:
    """One BLAS thread suits these small matrices, and gives the same sums on every worker."""
    with _threads().limit(limits=1), np.errstate(all="ignore"):
        return function(number, count)


@cache
def _threads() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _with_progress(results: Iterator[Any], counts: list[int], task: str, unit: str) -> Iterator[Any]:
    started, done, total, line = time.monotonic(), 0, sum(counts), ""
    try:
        for result, count in zip(results, counts):
            done, spent = done + count, time.monotonic() - started
            if spent > _QUIET_SECONDS:
                line = f"{task}: {done:,} of {total:,} {unit}, about {spent * (total / done - 1):.0f} s left  "
                print("\r" + line, end="", file=sys.stderr, flush=True)
            yield result
    finally:
        if line:
            print("\r" + " " * len(line) + "\r", end="", file=sys.stderr, flush=True)
