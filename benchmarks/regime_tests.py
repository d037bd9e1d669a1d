"""How often each diagnostic rejects a true null at 5% under volatility regimes.

python benchmarks/regime_tests.py [samples]

Two designs are small and extreme. The others take their covariances from the bundled US series. Shocks are Gaussian.
The causality tests are of a variable that is made independent of the others.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import svarid
from svarid.analysis.estimation.reduced_fit import fit_reduced_form


def constructed(break_row, deviations, rows=200):
    """A persistent VAR(1), whose shocks have these standard deviations from the break on."""
    slopes = np.array([[0.7, 0.1, 0], [0.1, 0.6, 0], [0, 0, 0.8]])
    impact = np.array([[1, 0, 0], [0.5, 1, 0], [0, 0, 1]])
    roots = np.array([impact if row < break_row else impact * deviations for row in range(rows)])
    return slopes, roots, {"lags": 2, "regimes": {"breaks": [break_row + 1]}}


def fitted(columns, breaks, lags, **keys):
    """A VAR or VECM of US series, with its last variable cut off from the others."""
    series = svarid.us_macro().loc[:"2007Q4", columns]
    for name in {"realgdp", "realcons", "realinv", "m1"} & set(columns):
        series[name] = 100 * np.log(series[name])
        series[name] = series[name] if "rank" in keys else series[name].diff()
    series = series.dropna()
    model = svarid.Model(C="cholesky", variables=columns, lags=lags, regimes={"breaks": breaks}, **keys)
    reduced = svarid.fit(model, series).first_form
    n = len(columns)
    is_last = np.arange(n) == n - 1
    same_side = is_last[:, None] == is_last
    slopes = reduced.slopes * np.tile(same_side, lags)
    if "rank" in keys:  # two common trends, one of them the last variable's own
        slopes = np.array([[0.9, 0.1, 0], [0.1, 0.9, 0], [0, 0, 1]])
    regime_of_rows = np.concatenate([np.zeros(lags, int), reduced.regime_of_rows])
    roots = np.linalg.cholesky(reduced.covariances * same_side)[regime_of_rows]
    first_rows = [int(row) + 1 for row in reduced.series.breaks]
    return slopes, roots, {"lags": lags, "regimes": {"breaks": first_rows}, **keys}


def designs():
    vecm = {"rank": 1, "deterministic": ["restricted constant"]}
    return {
        "late rise, 6, 4 and 2 times": constructed(160, [6, 4, 2]),
        "early fall, to 1/6, 1/2 and 1/4": constructed(40, [1 / 6, 1 / 2, 1 / 4]),
        "US, 3 variables, 3 regimes": fitted(["realgdp", "infl", "tbilrate"], ["1979Q4", "1985Q1"], 2),
        "US, 5 variables, 4 lags": fitted(["realgdp", "realinv", "infl", "m1", "tbilrate"], ["1984Q1"], 4),
        "VECM, US covariances": fitted(["realgdp", "realcons", "tbilrate"], ["1979Q4", "1985Q1"], 2, **vecm),
    }


def simulated(slopes, roots, generator):
    n = roots.shape[1]
    lags = slopes.shape[1] // n
    values = (roots @ generator.standard_normal((len(roots), n, 1)))[..., 0]
    for row in range(lags, len(values)):
        values[row] += slopes @ values[row - lags : row][::-1].ravel()
    return values


def pvalues(stage):
    checks, last = svarid.Diagnostics(stage, stage.reduced), stage.variables[-1]
    granger = checks.granger(last)
    all_parameters, coefficients = checks.break_test(reps=39)
    by_test = {
        "Granger, asymptotic": granger.pvalue,
        "Granger": granger.pvalue_adjusted,
        "instantaneous": checks.instantaneous(last).pvalue_adjusted,
        "portmanteau": checks.portmanteau().pvalue_adjusted,
        "LM": checks.serial_lm().pvalue_adjusted,
        "normality": checks.normality()[0].pvalue,
        "ARCH": checks.arch(2).pvalue_adjusted,
        "break in all": all_parameters.pvalue,
        "break in coefficients": coefficients.pvalue,
    }
    if stage.rank_tests:
        by_test["trace"] = stage.rank_tests.trace.pvalues[stage.reduced.rank]
    return by_test


def main(samples):
    warnings.simplefilter("ignore", svarid.SvaridWarning)
    rates = {}
    for name, (slopes, roots, keys) in designs().items():
        generator = np.random.default_rng(0)
        model = svarid.Model(C="cholesky", variables=[f"y{i}" for i in range(roots.shape[1])], **keys)
        # Only the reduced form is tested, so no structure is fitted.
        stages = (fit_reduced_form(model, simulated(slopes, roots, generator)) for _ in range(samples))
        rates[name] = 100 * (pd.DataFrame(map(pvalues, stages)) <= 0.05).mean()
    print(pd.DataFrame(rates).round(1).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
