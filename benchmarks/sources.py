"""Bands and tests with instruments and regimes: python benchmarks/sources.py [samples] [samples with draws]

Rates are in per cent. Those of 90% bands are the mean and then the worst cell, to twelve periods. Each instrument is
its shock plus noise, with the correlation shown, and responses are to a unit impact on the shock's own variable.
"""

import sys
from collections import defaultdict
from contextlib import suppress

import numpy as np

import svarid
from real_designs import DATA, DESIGNS, GROWTH, US, print_rows, recursive, sample, truth
from svarid import Model

STEPS, REPS = 12, 299
THREE = GROWTH[["realgdp"]].join(US[["infl", "tbilrate"]])
INSTRUMENTED = {
    "US, 3 series, 4 lags": (recursive(3, lags=4), THREE),
    "monthly, 4 series, 12 lags": DESIGNS["monthly, 4 series, 12 lags"],
    "oil, monthly, 3 series, 24 lags": DESIGNS["oil, monthly, 3 series, 24 lags"],
}
CORRELATIONS = {"strong": 0.6, "weak": 0.12, "irrelevant": 0.0}
SAMPLE = {"sample": ["1960Q1", "2007Q4"], "variables": list(THREE)}
REGIMES = {
    "US, a break in 1979Q4, 4 lags": ({"C": "free", "regimes": ["1979Q4"], "lags": 4, **SAMPLE}, THREE),
    "US, two breaks, 2 lags": ({"C": "free", "regimes": ["1979Q4", "1985Q1"], "lags": 2, **SAMPLE}, THREE),
    "US, recursive, a break in 1984Q1": ({"C": "cholesky", "regimes": ["1984Q1"], "lags": 4, **SAMPLE}, THREE),
    "svars' data, 6 lags, one pair alike": (
        {"C": "free", "regimes": ["1979Q3"], "lags": 6, "variables": ["x", "pi", "i"]},
        DATA / "svars_usa.csv",
    ),
}


def shown(rates: np.ndarray) -> str:
    return f"{100 * rates.mean():.1f}, {100 * rates.min():.0f}"


def held(band: svarid.Paths, value: np.ndarray) -> np.ndarray:
    inside = (band.lower <= value) & (value <= band.upper)
    return inside if band.gaps is None else inside & ~((band.gaps[0] < value) & (value < band.gaps[1]))


def shocks_of(true: svarid.Result, values: np.ndarray) -> np.ndarray:
    reduced = true.reduced_form
    earlier = np.hstack([values[reduced.lags - lag : -lag] for lag in range(1, reduced.lags + 1)])
    shocks = np.linalg.solve(true.impact, (values[reduced.lags :] - earlier @ reduced.slopes.T - reduced.drift).T).T
    return np.vstack([np.full((reduced.lags, reduced.n), np.nan), shocks])


def instrument_row(name: str, strength: str, samples: int, drawn: int) -> list[str] | None:
    """The shock is the last but one. A second, valid instrument gives the test of over-identification."""
    if (true := truth(*INSTRUMENTED[name])) is None:
        return None
    n, generator, found, rho = true.model.n, np.random.default_rng(17), defaultdict(list), CORRELATIONS[strength]
    shock, names = n - 2, [f"y{k + 1}" for k in range(n)]
    model = Model(C="free", variables=names, instruments={"z": f"e{shock + 1}"}, lags=true.lags)
    both, value = model.replace(instruments=dict.fromkeys("zw", f"e{shock + 1}")), true.irf(STEPS, "none", scale="unit")
    for seed in range(samples):
        values = sample(true, generator)
        noise = np.sqrt(1 - rho**2) * generator.standard_normal((len(values), 2))
        data = np.hstack([values, rho * shocks_of(true, values)[:, [shock]] + noise])
        result = svarid.fit(model, data[:, :-1])
        for bands in ("anderson-rubin", "delta", *(("bootstrap", "calibrated") if seed < drawn else ())):
            inside = held(result.irf(STEPS, bands, scale="unit", reps=REPS, seed=seed), value.values)
            found[bands].append(np.delete(inside[..., shock], shock))
        wider = svarid.fit(model, data[:, :-1], sigma="dof").irf(STEPS, "anderson-rubin")
        found["dof"].append(np.delete(held(wider, value.values)[..., shock], shock))
        found["warned"].append(result.relevance["z"].weak)
        with suppress(svarid.EstimationError):
            if strength == "strong" and seed < drawn:
                tested = svarid.fit(both, data)
                found["J"].append([tested.lr_pvalue < 0.05, tested.lr_pvalue_adjusted < 0.05])
    rates = {key: np.mean(own, axis=0) for key, own in found.items()}
    test = ", ".join(f"{100 * rate:.1f}" for rate in rates.get("J", ()))
    bands = [shown(rates[key]) for key in ("anderson-rubin", "dof", "delta", "bootstrap", "calibrated")]
    return [name, f"{strength} ({rho})", *bands, f"{100 * rates['warned']:.0f}", test]


def regime_sample(true: svarid.Result, roots: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    reduced = true.reduced_form
    residuals = (roots[reduced.regime_of_rows] @ generator.standard_normal((reduced.nobs, reduced.n, 1)))[..., 0]
    values = np.vstack([reduced.series.values[: reduced.lags], residuals + reduced.drift])
    for t in range(reduced.lags, len(values)):
        values[t] += reduced.slopes @ values[t - reduced.lags : t][::-1].ravel()
    return values


def regime_row(name: str, samples: int, drawn: int) -> list[str] | None:
    """Each sample's shocks are named by the rule, as a user's would be. The last column is for two equal ratios."""
    keys, data = REGIMES[name]
    if not (data is THREE or data.exists()):
        return None
    true, generator, found = svarid.fit(Model(**keys), data), np.random.default_rng(17), defaultdict(list)
    model = true.model.replace(sample=["", ""], first_period=true.stage.sample.when(0))
    last, roots = len(true.variances), true.scheme.solution.roots
    values, alike = [true.irf(STEPS, "none", regime=r).values for r in (1, last)], true.variances.copy()
    alike[:, :2] = np.sqrt(alike[:, :2].prod(axis=1, keepdims=True))
    for seed in range(samples):
        with suppress(svarid.EstimationError):
            result = svarid.fit(model, regime_sample(true, roots, generator))
            for bands in ("delta", "calibrated") if seed < drawn else ("delta",):
                for regime, value in zip((1, last), values):
                    band = result.irf(STEPS, bands, regime=regime, reps=REPS, seed=seed)
                    found[bands, regime].append(held(band, value)[band.se > 1e-9])
            if result.lr_df and seed < drawn:
                found["LR"].append([result.lr_pvalue < 0.05, result.lr_pvalue_adjusted < 0.05])
            other = svarid.fit(model, regime_sample(true, true.impact * np.sqrt(alike)[:, None], generator))
            pair = max(other.variance_tests.values(), key=lambda test: test.pvalue_adjusted)
            found["pair"].append([pair.pvalue < 0.05, pair.pvalue_adjusted < 0.05])
    rates = {key: np.mean(own, axis=0) for key, own in found.items()}
    tests = [", ".join(f"{100 * rate:.1f}" for rate in rates.get(key, ())) for key in ("LR", "pair")]
    bands = [shown(rates[bands, regime]) for bands in ("delta", "calibrated") for regime in (1, last)]
    return [name, *bands, *tests, str(samples - len(found["pair"]))]


def main(samples: int = 600, drawn: int = 200) -> None:
    bands = ["Anderson–Rubin", "with dof", "delta", "bootstrap", "calibrated"]
    header = ["design", "instrument", *bands, "warned", "J, adjusted"]
    jobs = [(name, strength, samples, drawn) for name in INSTRUMENTED for strength in CORRELATIONS]
    print_rows(header, instrument_row, jobs)
    bands = [f"{bands}, {regime} regime" for bands in ("delta", "calibrated") for regime in ("first", "last")]
    header = ["design", *bands, "LR, adjusted", "equal pair, adjusted", "failed"]
    print_rows(header, regime_row, [(name, 2 * drawn, drawn) for name in REGIMES])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
