"""How fast is svarid, beside its peers and as the problem grows?

Every job of workloads.py is timed in one run, in CPU time on one thread. A unit is tsecon's time for W4, a bootstrap of
a recursive VAR. It is taken in turns with each workload, so that a slow spell of the machine hits both.

    python benchmarks/speed.py

It needs `pip install tsecon statsmodels`, and Linux or macOS. It prints the table of the workloads, the times of random
checks, the rate of W4's arithmetic, a table of how time and memory grow, and the cost of a model of 100 variables.
"""

# ruff: noqa: E402 (the thread counts must be set before the libraries load)
import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[_variable] = "1"

import resource
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np

import svarid
import workloads
from random_models import identified_models
from rate_tables import print_header, print_row
from workloads import DIAGONAL_B, LOOPED_A, RECURSIVE_A, Job, Workload

TURN_SECONDS = 0.15  # a job that is shorter than this is repeated in its turn

# This runs as a process of its own, so that the peak memory which it prints, in MB, is that of the one fit.
LARGE_FIT_SCRIPT = """
import numpy, resource, svarid, sys
model = svarid.Model(C=[["*" if j <= i else 0 for j in range(100)] for i in range(100)])
result = svarid.fit(model, numpy.random.default_rng(0).standard_normal((600, 100)), lags=2)
result.irf(20, sys.argv[1], reps=200)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def clock() -> float:
    """Return the CPU time of this process and of those that it has run, in seconds."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def least_seconds(*jobs: Job, rounds: int = 6, budget: float = 10) -> list[float]:
    """Return the least CPU time of each job. They take turns for some rounds, or until `budget` seconds are spent."""
    least = np.full(len(jobs), np.inf)
    deadline = clock() + budget
    for _ in range(rounds):
        for number, job in enumerate(jobs):
            end_of_turn = clock() + TURN_SECONDS
            while (started := clock()) < end_of_turn:
                job()
                least[number] = min(least[number], clock() - started)
        if clock() > deadline:
            break
    return list(least)


def peak_bytes(job: Job) -> int:
    """Run a job, and return the most memory that it held at once."""
    tracemalloc.start()
    job()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def rounded(value: float, digits: int = 2) -> str:
    """Return a number to so many significant digits, with commas between its thousands, as in "11,000"."""
    significant = float(f"{value:.{digits}g}")
    return f"{significant:,g}"


def workload_row(workload: Workload) -> list[str]:
    """Time a workload in turns with its peer and with the unit, and return its row of the table."""
    peer = workload.peer
    if peer and peer.job is not workloads.unit:
        seconds, peer_seconds, unit_seconds = least_seconds(workload.job, peer.job, workloads.unit)
    else:
        seconds, unit_seconds = least_seconds(workload.job, workloads.unit)
        peer_seconds = unit_seconds
    seconds *= workload.share
    against_peer = f"{peer.name}: {rounded(peer_seconds / seconds)}" if peer else ""
    milliseconds = rounded(1000 * seconds)
    units = rounded(seconds / unit_seconds)
    return [workload.name, workload.description, milliseconds, units, against_peer, workload.earlier]


def print_workloads() -> None:
    """Print the table of all the workloads."""
    print("| | workload | ms | units | times as fast as | earlier measurements, in units |")
    print_row(["---"] * 6)
    for workload in workloads.all_workloads():
        print_row(workload_row(workload))


def verdict_text(model: svarid.Model) -> str:
    return str(svarid.check(model))


def print_random_checks() -> None:
    """Print how long it takes to check a random identified model of 7 to 10 variables, and to write out its verdict."""
    models = list(identified_models(np.random.default_rng(0), range(7, 11), 100))
    [unit_seconds] = least_seconds(workloads.unit)
    seconds = []
    for model in models:
        seconds += least_seconds(partial(verdict_text, model), rounds=1)
    units = np.array(seconds) / unit_seconds
    print(
        f"\nThe checks of 100 random identified models with n = 7 to 10, in units: median {np.median(units):.1f}, "
        f"worst {units.max():.1f}; {(units > 5).sum()} take over 5."
    )


def operations_of_w4() -> float:
    """Return how many floating-point sums and products W4 needs, by the cheapest direct methods."""
    n, lags, horizon, reps = 6, 4, 20, 2000
    T = len(workloads.SIX) - lags
    k = n * lags
    simulating = 2 * T * n * k
    moments = 2 * T * n * (k + n)
    solving = (k + n) ** 3 / 3 + k * k * n
    responses = 2 * horizon * n * k * n
    return reps * (simulating + moments + solving + responses)


def print_arithmetic() -> None:
    """Print how many operations W4 does in a second, beside the most that this machine does: a large matrix product."""
    square = np.ones((1000, 1000))
    seconds, product_seconds = least_seconds(workloads.recursive_bootstrap, lambda: square @ square)
    operations = operations_of_w4()
    rate = operations / seconds
    product_rate = 2 * len(square) ** 3 / product_seconds
    print(
        f"W4 needs {operations / 1e6:.0f} million operations, and does {rate / 1e9:.1f} billion a second: "
        f"{rate / product_rate:.0%} of the {product_rate / 1e9:.0f} billion of a large matrix product."
    )


def print_growth() -> None:
    """Print the factors by which time and peak memory grow with ten times the rows, the replications or the horizon."""
    data = np.random.default_rng(0).standard_normal((2000, 4))
    data[:, 2] += data[:, 0] + data[:, 1]  # the loop is only identified if the first two variables move the third
    recursive = svarid.Model(A=RECURSIVE_A, B=DIAGONAL_B, lags=2)
    looped = svarid.Model(A=LOOPED_A, B=DIAGONAL_B, lags=2)

    def banding_job(model: svarid.Model, bands: str, rows: int = 200, reps: int = 1000, horizon: int = 20) -> Job:
        return lambda: svarid.fit(model, data[:rows]).irf(horizon, bands, reps=reps)

    columns = {
        "delta": (recursive, "delta"),
        "bootstrap": (recursive, "bootstrap"),
        "calibrated": (recursive, "calibrated"),
        "bootstrap, not recursive": (looped, "bootstrap"),
    }
    tenfold_sizes = {"rows": {"rows": 2000}, "replications": {"reps": 10_000}, "horizon": {"horizon": 200}}
    print()
    print_header(["ten times the", *columns])
    for name, tenfold in tenfold_sizes.items():
        cells = [name]
        for model, bands in columns.values():
            small = banding_job(model, bands)
            large = banding_job(model, bands, **tenfold)
            small_seconds, large_seconds = least_seconds(small, large, rounds=4)
            memory_ratio = peak_bytes(large) / peak_bytes(small)
            cells.append(f"{large_seconds / small_seconds:.1f}, {memory_ratio:.1f}")
        print_row(cells)


def print_large_fits() -> None:
    """Print the peak memory and the time of a process that fits 100 variables, and bands their responses."""
    print()
    for bands in ("delta", "bootstrap"):
        started = clock()
        process = subprocess.run([sys.executable, "-c", LARGE_FIT_SCRIPT, bands], capture_output=True, check=True)
        megabytes = float(process.stdout)
        print(f"100 variables, recursive, two lags, {bands} bands: {megabytes:.0f} MB, {clock() - started:.0f} s")


def main() -> None:
    warnings.simplefilter("ignore")
    print_workloads()
    print_random_checks()
    print_arithmetic()
    print_growth()
    print_large_fits()


if __name__ == "__main__":
    main()
