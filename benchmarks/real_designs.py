"""Models fitted to real data, taken as the truth, and samples from them. For the benchmarks and the tests.

The US quarterly series are the bundled ones. Designs on other data need their files in ../shared/data.
"""

import os
import warnings
from collections.abc import Callable, Iterable
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import svarid
from svarid import Model

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
US = svarid.us_macro()
LEVELS = 100 * np.log(US[["realgdp", "realcons", "realinv"]])
GROWTH = LEVELS.diff().dropna()
SIX = GROWTH.join(US[["infl", "unemp", "tbilrate"]])
DEMAND = (100 * np.log(US[["realgovt", "realinv", "realgdp", "realcons"]])).diff().dropna()
CANADA = ("canada.csv", ["e", "prod", "rw", "U"])
SVEC = {"B": "* * * *; * * * *; * * * *; * 0 * *", "rank": 1, "deterministic": ["constant", "restricted trend"]}


def recursive(n: int, *zeros: tuple[int, int], **keys: object) -> Model:
    pattern = np.where(np.tri(n), np.nan, 0)
    for cell in zeros:
        pattern[cell] = 0
    return Model(C=pattern, **keys)


DESIGNS = {
    "US, 6 series, 4 lags": (recursive(6, lags=4), SIX),
    "US, 6 series, 8 lags": (recursive(6, lags=8), SIX),
    "US levels, 3 series, 4 lags": (recursive(3, lags=4), LEVELS),
    "Canada, 4 series, 2 lags, T = 82": (recursive(4, lags=2), CANADA),
    "monthly, 4 series, 12 lags": (recursive(4, lags=12), ("gk2015.csv", ["logip", "logcpi", "gs1", "ebp"])),
    "non-recursive, over-identified": (
        Model(A="1 0 0 0; 0 1 0 0; * * 1 *; 0 0 * 1", B="* 0 0 0; 0 * 0 0; 0 0 * 0; 0 0 0 *", lags=4),
        DEMAND,
    ),
    "Blanchard–Quah, 8 lags": (Model(B="* *; * *", long_run="* 0; * *", lags=8), ("blanchard_quah.csv", ["DY", "U"])),
    "VECM, rank 1, recursive": (recursive(3, lags=3, rank=1), LEVELS),
    "VECM, one common trend": (Model(B="* * *; * * 0; * * *", long_run="* 0 0; * 0 0; * 0 0", lags=3, rank=2), LEVELS),
    "Canada, structural VECM, T = 81": (
        Model(**SVEC, long_run="* 0 0 0; * * * 0; * * * 0; * * * 0", lags=3),
        ("canada.csv", ["prod", "e", "U", "rw"]),
    ),
    # These three played no part in setting the method's constants.
    "US money and prices, 5 series, 3 lags": (
        recursive(5, lags=3),
        (100 * np.log(US[["realgdp", "cpi", "m1"]])).join(US[["unemp", "tbilrate"]]),
    ),
    "oil, monthly, 3 series, 24 lags": (recursive(3, lags=24), ("msw2021_oil.csv", ["dprod", "rea", "rpo"])),
    "US since 1984, 3 series, 4 lags": (recursive(3, lags=4), US.loc["1984Q1":, ["infl", "unemp", "tbilrate"]]),
}


def truth(model: Model, data: pd.DataFrame | tuple[str, list[str]]) -> svarid.Result | None:
    """None where the data file is absent."""
    if isinstance(data, tuple):
        if not (DATA / data[0]).exists():
            return None
        data = svarid.read_data(DATA / data[0])[data[1]]
    return svarid.fit(model, data.to_numpy())


def sample(true: svarid.Result, generator: np.random.Generator, garch: bool = False) -> np.ndarray:
    """From the data's own first rows. Under `garch` each shock's variance is 0.05 + 0.1·e² + 0.85 of its last."""
    reduced, burnt = true.reduced_form, 100
    shocks, variances = generator.standard_normal((burnt + reduced.nobs, reduced.n)), np.ones(reduced.n)
    for row in shocks if garch else ():
        row *= np.sqrt(variances)
        variances = 0.05 + 0.1 * row**2 + 0.85 * variances
    values = np.vstack([reduced.series.values[: reduced.lags], shocks[burnt:] @ true.impact.T + reduced.drift])
    for t in range(reduced.lags, len(values)):
        values[t] += reduced.slopes @ values[t - reduced.lags : t][::-1].ravel()
    return values


def print_rows(header: list[str], row: Callable[..., list[str] | None], jobs: Iterable[tuple]) -> None:
    """A Markdown table, with a process for each core."""
    print("| " + " | ".join(header) + " |\n|" + " --- |" * len(header), flush=True)
    with Pool(os.cpu_count(), _quiet) as pool:
        for pending in [pool.apply_async(row, job) for job in jobs]:
            if cells := pending.get():
                print("| " + " | ".join(cells) + " |", flush=True)


def _quiet() -> None:
    warnings.simplefilter("ignore")
    threadpool_limits(1)
