"""How do the time and the memory to read a long data file grow with its rows?

A long file has one row for each observation, as statistical agencies give them, and must be pivoted to have a column
for each series. Two such files are written, of 100,000 and a million rows, and each is read with `svarid.read_data`.

    python benchmarks/long_files.py

It prints the CPU time and the peak memory for the larger file, and their ratios to those for the smaller.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import svarid

MONTHS = 500
UNITS = 10  # each region has a series in each of so many units


class Cost(NamedTuple):
    """The CPU time and the peak memory of reading a file."""

    seconds: float
    megabytes: float


def write_long_file(path: Path, series_count: int) -> None:
    """Write random monthly series in the long layout, where a unit and a region name each series."""
    units = [f"U{number}" for number in range(UNITS)]
    regions = [f"G{number}" for number in range(series_count // UNITS)]
    months = pd.period_range("1980", periods=MONTHS, freq="M")
    index = pd.MultiIndex.from_product([units, regions, months], names=["unit", "geo", "TIME_PERIOD"])
    values = np.random.default_rng(0).normal(100, 30, len(index)).round(3)
    pd.DataFrame({"DATAFLOW": "AGENCY:TABLE(1.0)", "OBS_VALUE": values, "OBS_FLAG": ""}, index).to_csv(path)


def reading_cost(path: Path, series_count: int) -> Cost:
    """Write a long file at `path`, and return the cost of reading it. A second reading traces the memory."""
    write_long_file(path, series_count)
    started = time.process_time()
    assert svarid.read_data(path).shape == (MONTHS, series_count)
    seconds = time.process_time() - started

    tracemalloc.start()
    svarid.read_data(path)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return Cost(seconds, peak_bytes / 2**20)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        small = reading_cost(path, series_count=200)
        large = reading_cost(path, series_count=2000)
    time_ratio = large.seconds / small.seconds
    memory_ratio = large.megabytes / small.megabytes
    print(f"A million rows: {large.seconds:.1f} s and {large.megabytes:.0f} MB.")
    print(f"Against a tenth: {time_ratio:.1f} times the time, {memory_ratio:.1f} times the memory.")


if __name__ == "__main__":
    main()
