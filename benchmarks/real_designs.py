"""Designs for simulation studies, made from models that are fitted to real data.

A design is a model and its data. The fit of one to the other is taken as the truth, and artificial samples of the same
length are drawn from it. So a study meets the persistence and the sample sizes of applied work, and yet knows the right
answer. The US quarterly series are the bundled ones. Designs on other data need their files in ../shared/data, and are
left out without them.

This module has no command. The other benchmarks and the tests import it.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import svarid
from svarid import Model

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
GARCH_BURN_IN = 100  # rows of shocks that are dropped, so that the GARCH variances forget their start


class DataFile(NamedTuple):
    """Some columns of a file in ../shared/data."""

    name: str
    columns: list[str]


class Design(NamedTuple):
    """A model, and the data whose fit to it is taken as the truth."""

    model: Model
    data: pd.DataFrame | DataFile


def recursive(n: int, *zeros: tuple[int, int], **settings: object) -> Model:
    """Return the lower triangular C-model of n variables, with further `zeros` at (row, column), counted from 0."""
    pattern = np.where(np.tri(n), np.nan, 0)
    for cell in zeros:
        pattern[cell] = 0
    return Model(C=pattern, **settings)


US = svarid.us_macro()
LEVELS = 100 * np.log(US[["realgdp", "realcons", "realinv"]])
GROWTH = LEVELS.diff().dropna()
SIX = GROWTH.join(US[["infl", "unemp", "tbilrate"]])
DEMAND = (100 * np.log(US[["realgovt", "realinv", "realgdp", "realcons"]])).diff().dropna()
GROWTH_INFLATION_RATE = GROWTH[["realgdp"]].join(US[["infl", "tbilrate"]])
MONEY_AND_PRICES = (100 * np.log(US[["realgdp", "cpi", "m1"]])).join(US[["unemp", "tbilrate"]])
CANADA = DataFile("canada.csv", ["e", "prod", "rw", "U"])

# The structural VECM of the Canadian labour market, less its long-run pattern and its lags.
CANADIAN_VECM = {
    "B": "* * * *; * * * *; * * * *; * 0 * *",
    "rank": 1,
    "deterministic": ["constant", "restricted trend"],
}

DESIGNS = {
    "US, 6 series, 4 lags": Design(recursive(6, lags=4), SIX),
    "US, 6 series, 8 lags": Design(recursive(6, lags=8), SIX),
    "US levels, 3 series, 4 lags": Design(recursive(3, lags=4), LEVELS),
    "Canada, 4 series, 2 lags, T = 82": Design(recursive(4, lags=2), CANADA),
    "monthly, 4 series, 12 lags": Design(
        recursive(4, lags=12), DataFile("gk2015.csv", ["logip", "logcpi", "gs1", "ebp"])
    ),
    "non-recursive, over-identified": Design(
        Model(A="1 0 0 0; 0 1 0 0; * * 1 *; 0 0 * 1", B="* 0 0 0; 0 * 0 0; 0 0 * 0; 0 0 0 *", lags=4), DEMAND
    ),
    "Blanchard–Quah, 8 lags": Design(
        Model(B="* *; * *", long_run="* 0; * *", lags=8), DataFile("blanchard_quah.csv", ["DY", "U"])
    ),
    "VECM, rank 1, recursive": Design(recursive(3, lags=3, rank=1), LEVELS),
    "VECM, one common trend": Design(
        Model(B="* * *; * * 0; * * *", long_run="* 0 0; * 0 0; * 0 0", lags=3, rank=2), LEVELS
    ),
    "Canada, structural VECM, T = 81": Design(
        Model(**CANADIAN_VECM, long_run="* 0 0 0; * * * 0; * * * 0; * * * 0", lags=3),
        DataFile("canada.csv", ["prod", "e", "U", "rw"]),
    ),
    # These three played no part in setting the constants of the calibrated bands.
    "US money and prices, 5 series, 3 lags": Design(recursive(5, lags=3), MONEY_AND_PRICES),
    "oil, monthly, 3 series, 24 lags": Design(
        recursive(3, lags=24), DataFile("msw2021_oil.csv", ["dprod", "rea", "rpo"])
    ),
    "US since 1984, 3 series, 4 lags": Design(recursive(3, lags=4), US.loc["1984Q1":, ["infl", "unemp", "tbilrate"]]),
}


def series_of(data: pd.DataFrame | DataFile) -> pd.DataFrame | None:
    """Return a design's series with their names and dates, or None if their file is absent."""
    if not isinstance(data, DataFile):
        return data
    path = DATA / data.name
    return svarid.read_data(path)[data.columns] if path.exists() else None


def truth(model: Model, data: pd.DataFrame | DataFile) -> svarid.Result | None:
    """Return the fit that a study takes as the true process, or None if the design's data file is absent."""
    series = series_of(data)
    return None if series is None else svarid.fit(model, series.to_numpy())


def sample(true: svarid.Result, generator: np.random.Generator, garch: bool = False) -> np.ndarray:
    """Return an artificial sample (row, variable) from a fit, as long as its data and with the same first rows.

    The shocks are standard normal. With `garch` they are GARCH(1,1) instead, with an unconditional variance of 1.
    """
    reduced = true.reduced_form
    shocks = generator.standard_normal((GARCH_BURN_IN + reduced.nobs, reduced.n))
    if garch:
        _scale_to_garch(shocks)
    return series_from_residuals(true, shocks[GARCH_BURN_IN:] @ true.impact.T)


def series_from_residuals(true: svarid.Result, residuals: np.ndarray) -> np.ndarray:
    """Return the series (row, variable) that a fit's VAR makes of these residuals, from its data's first rows."""
    reduced = true.reduced_form
    first_rows = reduced.series.values[: reduced.lags]
    values = np.vstack([first_rows, residuals + reduced.drift])
    add_lagged_terms(values, reduced.slopes)
    return values


def add_lagged_terms(values: np.ndarray, slopes: np.ndarray) -> None:
    """Turn the inputs u of a VAR into its series, in place: y(t) = u(t) + A₁y(t−1) + … + Aₚy(t−p).

    `values` is (row, variable), and its first p rows stay as they are. `slopes` is [A₁ … Aₚ], of shape (n, n·p).
    """
    lags = slopes.shape[1] // len(slopes)
    for t in range(lags, len(values)):
        latest_first = values[t - lags : t][::-1]
        values[t] += slopes @ latest_first.ravel()


def _scale_to_garch(shocks: np.ndarray) -> None:
    """Scale standard normal shocks (row, shock) in place, to the variances h(t) = 0.05 + 0.1·e(t−1)² + 0.85·h(t−1)."""
    variances = np.ones(shocks.shape[1])
    for row in shocks:
        row *= np.sqrt(variances)
        variances = 0.05 + 0.1 * row**2 + 0.85 * variances
