"""How the simulation studies count coverage and rejections, and print them as Markdown tables.

A band covers a cell if it holds the true value there. A cell is one number, such as the response of one variable to one
shock at one horizon. A test rejects if its p-value is below 5%. The rates are shares of the samples, and are printed in
per cent. This module has no command.
"""

import os
import warnings
from collections.abc import Callable, Iterable
from multiprocessing import Pool

import numpy as np
from threadpoolctl import threadpool_limits

import svarid

TEST_LEVEL = 0.05
ROUNDING = 1e-9  # a response or a standard error below this is zero but for rounding, so the model fixes its cell


def covers(band: svarid.Paths, true_values: np.ndarray) -> np.ndarray:
    """Return, for each cell, whether the true value lies between the ends of the band."""
    return (band.lower <= true_values) & (true_values <= band.upper)


def set_covers(band: "svarid.Paths | svarid.Evaluation", true_values: np.ndarray) -> np.ndarray:
    """Return, for each cell, whether a band holds the true value. The set for a ratio may leave out its middle."""
    is_between_ends = covers(band, true_values)
    if band.gaps is None:
        return is_between_ends
    is_left_out = (band.gaps[0] < true_values) & (true_values < band.gaps[1])
    return is_between_ends & ~is_left_out


def free_responses(responses: np.ndarray) -> np.ndarray:
    """Return which of the true responses (horizon, variable, shock) the model doesn't fix at zero."""
    largest_of_variable = np.abs(responses).max(axis=2, keepdims=True)
    return np.abs(responses) > ROUNDING * largest_of_variable


def rejections(*pvalues: float) -> list[bool]:
    """Return, for each p-value, whether it rejects at the 5% level."""
    return [pvalue < TEST_LEVEL for pvalue in pvalues]


def shares_of_samples(outcomes: dict) -> dict:
    """Return how often each outcome was true. Each key has a list, with one boolean or array of them for a sample."""
    return {key: np.mean(by_sample, axis=0) for key, by_sample in outcomes.items()}


def mean_and_worst(coverage: np.ndarray) -> str:
    """Return the mean and the lowest of the cells' rates of coverage, in per cent, as in "90.4, 84"."""
    return f"{100 * coverage.mean():.1f}, {100 * coverage.min():.0f}"


def percentages(rates: Iterable[float]) -> str:
    """Return rates of rejection in per cent, as in "9.1, 5.8"."""
    return ", ".join(f"{100 * rate:.1f}" for rate in rates)


def print_header(header: list[str]) -> None:
    """Print the names of a Markdown table's columns, and the rule under them."""
    print_row(header)
    print_row(["---"] * len(header))


def print_row(cells: list[str]) -> None:
    """Print one row of a Markdown table at once, since the next may take minutes."""
    print("| " + " | ".join(cells) + " |", flush=True)


def print_table(header: list[str], make_row: Callable[..., list[str] | None], jobs: Iterable[tuple]) -> None:
    """Print a Markdown table with the row `make_row(*job)` for each job, using a process for each core.

    The rows are printed in the order of the jobs. A job that returns None has no row.
    """
    print_header(header)
    with Pool(os.cpu_count(), _prepare_worker) as pool:
        pending_rows = [pool.apply_async(make_row, job) for job in jobs]
        for pending in pending_rows:
            cells = pending.get()
            if cells:
                print_row(cells)


def _prepare_worker() -> None:
    """Silence the warnings of a worker process, and keep it to one thread, as every core has a worker."""
    warnings.simplefilter("ignore")
    threadpool_limits(1)
