"""Running chunks of replications: here, on several processes or on a Dask cluster, with progress."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numpy as np

from ...model import ModelError

# Maps function(number, count) over (number, count) pairs, and yields the results in order.
Runner = Callable[[Callable[[int, int], Any], list[tuple[int, int]]], Iterator[Any]]

_QUIET_SECONDS = 1.0


@contextmanager
def runner(
    jobs: int | None, scheduler: str | None, progress: bool | None, task: str = "Bootstrap", unit: str = "replications"
) -> Iterator[Runner]:
    """`jobs` of None leaves the choice to any joblib context that the caller has set up."""
    shown = sys.stderr is not None and sys.stderr.isatty() if progress is None else progress

    def run(function: Callable[[int, int], Any], chunks: list[tuple[int, int]]) -> Iterator[Any]:
        if scheduler or jobs not in (None, 1) or (jobs is None and "joblib" in sys.modules):
            from joblib import Parallel, delayed

            parallel = Parallel(-1 if scheduler else jobs, return_as="generator")
            results = parallel(delayed(_work)(function, *chunk) for chunk in chunks)
        else:
            results = (_work(function, *chunk) for chunk in chunks)
        return _with_progress(results, [count for _, count in chunks], task, unit) if shown else results

    with ExitStack() as stack:
        if scheduler:
            from joblib import parallel_config

            stack.enter_context(_client(scheduler))
            try:
                stack.enter_context(parallel_config(backend="dask"))
            except RuntimeError as error:
                raise ModelError(f"The Dask cluster at {scheduler} can't be used: {error}") from None
        yield run


def _work(function: Callable[[int, int], Any], number: int, count: int) -> Any:
    """One BLAS thread suits these small matrices, and gives the same sums on every worker."""
    with _threads().limit(limits=1), np.errstate(all="ignore"):
        return function(number, count)


@cache
def _threads() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ModelError('A scheduler needs Dask. In svarid\'s folder, run: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise ModelError(f"No Dask scheduler answers at {address} ({error}). Start one, or leave it out.") from None
    try:
        client.wait_for_workers(1, timeout=20)
    except TimeoutError:
        client.close()
        raise ModelError(f"The Dask scheduler at {address} has no workers. Start one: dask worker {address}") from None
    return client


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
