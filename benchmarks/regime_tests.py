"""How often does each diagnostic test reject a true null hypothesis at 5%, when the volatility has regimes?

Two designs are small and extreme. The others take their covariances from the bundled US series. The shocks are
Gaussian and the coefficients are constant, so every null holds. The tests of causality are of the last variable, which
is made independent of the others.

    python benchmarks/regime_tests.py [samples]

It prints a table of the rates in per cent, with a row for each test and a column for each design.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import svarid
from rate_tables import TEST_LEVEL
from real_designs import add_lagged_terms
from svarid.analysis.estimation.reduced_fit import fit_reduced_form
from svarid.analysis.estimation.reduced_record import ReducedFit
from svarid.numeric.assumptions.regimes.volatility import breaks_of

TRENDING_SERIES = {"realgdp", "realcons", "realinv", "m1"}


class Design(NamedTuple):
    """A VAR whose residual covariance changes at known rows, and how to fit it."""

    slopes: np.ndarray
    """(n, n·p): the lag matrices, side by side."""
    roots: np.ndarray
    """(row, n, n): for each row of a sample, a matrix R whose RR′ is the covariance of the residuals."""
    settings: dict
    """The arguments of `Model` that give the lags, the regimes and any cointegration."""


def constructed(break_row: int, deviations: list[float], rows: int = 200) -> Design:
    """Return a persistent VAR(1), whose shocks' standard deviations go from 1 to `deviations` at the break."""
    slopes = np.array([[0.7, 0.1, 0], [0.1, 0.6, 0], [0, 0, 0.8]])
    impact = np.array([[1, 0, 0], [0.5, 1, 0], [0, 0, 1]])
    roots = np.array([impact] * break_row + [impact * deviations] * (rows - break_row))
    return Design(slopes, roots, settings={"lags": 2, "regimes": {"breaks": [break_row + 1]}})


def us_series(columns: list[str], in_levels: bool) -> pd.DataFrame:
    """Return these US series up to 2007. Those with a trend are 100 times their logarithm, or its difference."""
    series = svarid.us_macro().loc[:"2007Q4", columns]
    for name in TRENDING_SERIES & set(columns):
        series[name] = 100 * np.log(series[name])
        if not in_levels:
            series[name] = series[name].diff()
    return series.dropna()


def fitted(columns: list[str], breaks: list[str], lags: int, **settings: object) -> Design:
    """Return a VAR or VECM with the regimes of some US series, whose last variable is cut off from the others."""
    is_vecm = "rank" in settings
    model = svarid.Model(C="cholesky", variables=columns, lags=lags, regimes={"breaks": breaks}, **settings)
    reduced = svarid.fit(model, us_series(columns, in_levels=is_vecm)).first_form

    is_last = np.arange(len(columns)) == len(columns) - 1
    stays_linked = is_last[:, None] == is_last  # false between the last variable and any other
    if is_vecm:  # two common trends, of which the last variable is one
        slopes = np.array([[0.9, 0.1, 0], [0.1, 0.9, 0], [0, 0, 1]])
    else:
        slopes = reduced.slopes * np.tile(stays_linked, lags)

    regime_of_rows = np.concatenate([np.zeros(lags, int), reduced.regime_of_rows])
    roots = np.linalg.cholesky(reduced.covariances * stays_linked)[regime_of_rows]
    first_rows = [int(row) + 1 for row in breaks_of(reduced.series)]
    return Design(slopes, roots, settings={"lags": lags, "regimes": {"breaks": first_rows}, **settings})


def designs() -> dict[str, Design]:
    """Return the designs of the study, by the names of their columns in the table."""
    vecm = {"rank": 1, "deterministic": ["restricted constant"]}
    return {
        "late rise, 6, 4 and 2 times": constructed(160, [6, 4, 2]),
        "early fall, to 1/6, 1/2 and 1/4": constructed(40, [1 / 6, 1 / 2, 1 / 4]),
        "US, 3 variables, 3 regimes": fitted(["realgdp", "infl", "tbilrate"], ["1979Q4", "1985Q1"], lags=2),
        "US, 5 variables, 4 lags": fitted(["realgdp", "realinv", "infl", "m1", "tbilrate"], ["1984Q1"], lags=4),
        "VECM, US covariances": fitted(["realgdp", "realcons", "tbilrate"], ["1979Q4", "1985Q1"], lags=2, **vecm),
    }


def simulated(slopes: np.ndarray, roots: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return a Gaussian sample (row, variable) of a VAR, with one row for each of the `roots` (row, n, n) of Σ."""
    rows, n, _ = roots.shape
    shocks = generator.standard_normal((rows, n, 1))
    values = (roots @ shocks)[..., 0]
    add_lagged_terms(values, slopes)
    return values


def pvalues(reduced_fit: ReducedFit) -> dict[str, float]:
    """Return the p-value of each diagnostic test of a fitted reduced form, by the name of its row in the table."""
    diagnostics = svarid.Diagnostics(reduced_fit, reduced_fit.reduced)
    last_variable = reduced_fit.variables[-1]
    granger = diagnostics.granger(last_variable)
    break_in_all, break_in_coefficients = diagnostics.break_test(reps=39)
    by_test = {
        "Granger, asymptotic": granger.pvalue,
        "Granger": granger.pvalue_adjusted,
        "instantaneous": diagnostics.instantaneous(last_variable).pvalue_adjusted,
        "portmanteau": diagnostics.portmanteau().pvalue_adjusted,
        "LM": diagnostics.serial_lm().pvalue_adjusted,
        "normality": diagnostics.normality()[0].pvalue,
        "ARCH": diagnostics.arch(2).pvalue_adjusted,
        "break in all": break_in_all.pvalue,
        "break in coefficients": break_in_coefficients.pvalue,
    }
    if reduced_fit.rank_tests:
        by_test["trace"] = reduced_fit.rank_tests.trace.pvalues[reduced_fit.reduced.rank]
    return by_test


def rejection_rates(design: Design, samples: int) -> pd.Series:
    """Return how often each test rejects at 5% in samples of a design, in per cent."""
    variables = [f"y{i}" for i in range(len(design.slopes))]
    model = svarid.Model(C="cholesky", variables=variables, **design.settings)
    generator = np.random.default_rng(0)
    by_sample = []
    for _ in range(samples):
        values = simulated(design.slopes, design.roots, generator)
        # Only the reduced form is tested, so no structure is fitted.
        by_sample.append(pvalues(fit_reduced_form(model, values)))
    return 100 * (pd.DataFrame(by_sample) <= TEST_LEVEL).mean()


def main(samples: int = 400) -> None:
    warnings.simplefilter("ignore", svarid.SvaridWarning)
    rates = {name: rejection_rates(design, samples) for name, design in designs().items()}
    print(pd.DataFrame(rates).round(1).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
