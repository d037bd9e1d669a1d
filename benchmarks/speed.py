"""Every workload beside its peers, in one run on one thread: python benchmarks/speed.py

It needs `pip install tsecon statsmodels`, and Linux or macOS. A unit is tsecon's time for W4. It is taken in turns
with each workload, so that a slow spell of the machine hits both.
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

import numpy as np
import workloads
from workloads import A, B, Job

import svarid
from random_models import identified_models

_LARGE_FIT = """
import numpy, resource, svarid, sys
model = svarid.Model(C=[["*" if j <= i else 0 for j in range(100)] for i in range(100)])
result = svarid.fit(model, numpy.random.default_rng(0).standard_normal((600, 100)), lags=2)
result.irf(20, sys.argv[1], reps=200)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def clock() -> float:
    """The CPU time of this process and of those that it has run."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def seconds(*jobs: Job, rounds: int = 6, budget: float = 10) -> list[float]:
    """The least time of each job. They take turns, and a short one is repeated in its turn."""
    least, deadline = np.full(len(jobs), np.inf), clock() + budget
    for _ in range(rounds):
        for k, job in enumerate(jobs):
            turn = clock()
            while (started := clock()) < turn + 0.15:
                job()
                least[k] = min(least[k], clock() - started)
        if clock() > deadline:
            break
    return list(least)


def peak_bytes(job: Job) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rounded(value: float, digits: int = 2) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}"


def table() -> None:
    print("| | workload | ms | units | times as fast as | earlier measurements, in units |\n" + "| --- " * 6 + "|")
    for group in (workloads.closed_forms, workloads.slow_cases, workloads.other_schemes):
        for work in group():
            peers = [work.peer[1]] if work.peer and work.peer[1] is not workloads.unit else []
            ours, *theirs, unit = seconds(work.job, *peers, workloads.unit)
            ours *= work.share
            against = f"{work.peer[0]}: {rounded([*theirs, unit][0] / ours)}" if work.peer else ""
            cells = [work.name, work.words, rounded(1000 * ours), rounded(ours / unit), against, work.earlier]
            print("|", " | ".join(cells), "|", flush=True)


def other_checks() -> None:
    models = list(identified_models(np.random.default_rng(0), range(7, 11), 100))
    (unit,) = seconds(workloads.unit)
    units = np.array([seconds(lambda own=own: str(svarid.check(own)), rounds=1)[0] for own in models]) / unit
    print(
        f"\nThe checks of 100 random identified models with n = 7 to 10, in units: median {np.median(units):.1f}, "
        f"worst {units.max():.1f}; {(units > 5).sum()} take over 5."
    )


def arithmetic() -> None:
    """What W4 needs, by the cheapest direct methods. A product and a sum are two operations."""
    n, lags, T, horizon, reps = 6, 4, len(workloads.SIX) - 4, 20, 2000
    k = n * lags
    simulating, moments, responses = 2 * T * n * k, 2 * T * n * (k + n), 2 * horizon * n * k * n
    solving = (k + n) ** 3 / 3 + k * k * n
    operations, square = reps * (simulating + moments + solving + responses), np.ones((1000, 1000))
    ours, product = seconds(workloads.recursive, lambda: square @ square)
    rate = 2e9 / product
    print(
        f"W4 needs {operations / 1e6:.0f} million operations, and does {operations / ours / 1e9:.1f} billion a second: "
        f"{operations / ours / rate:.0%} of the {rate / 1e9:.0f} billion of a large matrix product."
    )


def growth() -> None:
    data = np.random.default_rng(0).standard_normal((2000, 4))
    recursive, loop = (svarid.Model(A=own, B=B, lags=2) for own in (A, "1 0 0 0; 0 1 0 0; * * 1 *; 0 0 * 1"))
    data[:, 2] += data[:, 0] + data[:, 1]

    def job(model: svarid.Model, bands: str, rows: int = 200, reps: int = 1000, horizon: int = 20) -> Job:
        return lambda: svarid.fit(model, data[:rows]).irf(horizon, bands, reps=reps)

    kinds = [(recursive, "delta"), (recursive, "bootstrap"), (recursive, "calibrated"), (loop, "bootstrap")]
    print("\n| ten times the | delta | bootstrap | calibrated | bootstrap, not recursive |\n" + "| --- " * 5 + "|")
    for name, more in {"rows": {"rows": 2000}, "replications": {"reps": 10_000}, "horizon": {"horizon": 200}}.items():
        cells = [name]
        for kind in kinds:
            small, large = job(*kind), job(*kind, **more)
            few, many = seconds(small, large, rounds=4)
            cells.append(f"{many / few:.1f}, {peak_bytes(large) / peak_bytes(small):.1f}")
        print("|", " | ".join(cells), "|", flush=True)


def large_fits() -> None:
    print()
    for bands in ("delta", "bootstrap"):
        started, line = clock(), [sys.executable, "-c", _LARGE_FIT, bands]
        megabytes = float(subprocess.run(line, capture_output=True, check=True).stdout)
        print(f"100 variables, recursive, two lags, {bands} bands: {megabytes:.0f} MB, {clock() - started:.0f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    table()
    other_checks()
    arithmetic()
    growth()
    large_fits()
