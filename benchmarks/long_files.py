"""Time and memory to read and pivot a long file, at ten times the rows: python benchmarks/long_files.py"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import svarid


def measured(path: Path, series: int) -> tuple[float, float]:
    names = [
        [f"U{k}" for k in range(10)],
        [f"G{k}" for k in range(series // 10)],
        pd.period_range("1980", periods=500, freq="M"),
    ]
    index = pd.MultiIndex.from_product(names, names=["unit", "geo", "TIME_PERIOD"])
    values = np.random.default_rng(0).normal(100, 30, len(index)).round(3)
    pd.DataFrame({"DATAFLOW": "AGENCY:TABLE(1.0)", "OBS_VALUE": values, "OBS_FLAG": ""}, index).to_csv(path)
    started = time.process_time()
    assert svarid.read_data(path).shape == (500, series)
    seconds = time.process_time() - started
    tracemalloc.start()
    svarid.read_data(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        small, large = (measured(Path(folder) / "long.csv", series) for series in (200, 2000))
    print(f"A million rows: {large[0]:.1f} s and {large[1]:.0f} MB.")
    print(f"Against a tenth: {large[0] / small[0]:.1f} times the time, {large[1] / small[1]:.1f} times the memory.")
