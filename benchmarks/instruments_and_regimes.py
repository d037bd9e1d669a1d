"""Do bands and tests keep their levels in models that are identified by an instrument or by volatility regimes?

Each design is fitted to real data and taken as the truth. In the first study, an instrument is made of one true shock
plus noise, with a strong, a weak or no correlation between the two. The responses are those to a unit impact of that
shock. In the second study, the shocks' variances change at known dates, as they do in the fit.

    python benchmarks/instruments_and_regimes.py [samples] [samples with bootstrap draws]

It prints a table for each study, in per cent. A pair under a kind of band is the mean and the worst coverage of its 90%
bands, over the cells up to h = 12. A pair under a test is the rate at which it rejects a true null at 5%, by the usual
p-value and then by the adjusted one. The study of regimes has twice as many samples as have bootstrap draws.
"""

import sys
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import svarid
from rate_tables import (
    ROUNDING,
    covers,
    mean_and_worst,
    percentages,
    print_table,
    rejections,
    set_covers,
    shares_of_samples,
)
from real_designs import DATA, DESIGNS, GROWTH_INFLATION_RATE, Design, recursive, sample, series_from_residuals, truth
from svarid import Model

HORIZON = 12
REPS = 299

INSTRUMENT_DESIGNS = {
    "US, 3 series, 4 lags": Design(recursive(3, lags=4), GROWTH_INFLATION_RATE),
    "monthly, 4 series, 12 lags": DESIGNS["monthly, 4 series, 12 lags"],
    "oil, monthly, 3 series, 24 lags": DESIGNS["oil, monthly, 3 series, 24 lags"],
}
CORRELATIONS = {"strong": 0.6, "weak": 0.12, "irrelevant": 0.0}  # between the instrument and its shock


class RegimeDesign(NamedTuple):
    """A model with volatility regimes, and the data whose fit to it is taken as the truth."""

    settings: dict
    """The arguments of `Model`."""
    data: pd.DataFrame | Path


def us_regime_design(pattern: str, breaks: list[str], lags: int) -> RegimeDesign:
    """Return a C-model of US growth, inflation and the interest rate up to 2007, with regimes from these dates on."""
    settings = {
        "C": pattern,
        "regimes": breaks,
        "lags": lags,
        "sample": ["1960Q1", "2007Q4"],
        "variables": list(GROWTH_INFLATION_RATE),
    }
    return RegimeDesign(settings, GROWTH_INFLATION_RATE)


REGIME_DESIGNS = {
    "US, a break in 1979Q4, 4 lags": us_regime_design("free", ["1979Q4"], lags=4),
    "US, two breaks, 2 lags": us_regime_design("free", ["1979Q4", "1985Q1"], lags=2),
    "US, recursive, a break in 1984Q1": us_regime_design("cholesky", ["1984Q1"], lags=4),
    "svars' data, 6 lags, one pair alike": RegimeDesign(
        {"C": "free", "regimes": ["1979Q3"], "lags": 6, "variables": ["x", "pi", "i"]}, DATA / "svars_usa.csv"
    ),
}


def true_shocks(true: svarid.Result, values: np.ndarray) -> np.ndarray:
    """Return the shocks e = P⁻¹u (row, shock) that made a sample from the process `true`. The first p rows are NaN."""
    reduced = true.reduced_form
    lags = reduced.lags
    lagged_values = np.hstack([values[lags - lag : -lag] for lag in range(1, lags + 1)])
    residuals = values[lags:] - lagged_values @ reduced.slopes.T - reduced.drift
    shocks = np.linalg.solve(true.impact, residuals.T).T
    return np.vstack([np.full((lags, reduced.n), np.nan), shocks])


def sample_with_instruments(
    true: svarid.Result, shock: int, correlation: float, generator: np.random.Generator
) -> np.ndarray:
    """Return a sample (row, n + 2) from `true`, whose last two columns are valid instruments for one shock.

    Each instrument is ρe + √(1 − ρ²)v, where ρ is the `correlation`, e is the shock and v is standard normal noise.
    """
    values = sample(true, generator)
    noise = np.sqrt(1 - correlation**2) * generator.standard_normal((len(values), 2))
    instruments = correlation * true_shocks(true, values)[:, [shock]] + noise
    return np.hstack([values, instruments])


def instrument_study(true: svarid.Result, strength: str, samples: int, drawn: int) -> dict[str, np.ndarray]:
    """Return the rates of the bands and tests in samples from `true`, with an instrument for its last shock but one.

    Each kind of band has the coverage of each free cell, and "dof" has that of Anderson–Rubin sets when Σ is corrected
    for the degrees of freedom. "warned" is how often the instrument was called weak. With a strong instrument, "J" has
    the rates of the test that a second one is valid too. Only the first `drawn` samples get what needs a bootstrap.
    """
    shock = true.model.n - 2
    shock_name = f"e{shock + 1}"
    variables = [f"y{i + 1}" for i in range(true.model.n)]
    model = Model(C="free", variables=variables, instruments={"z": shock_name}, lags=true.lags)
    over_identified = model.replace(instruments={"z": shock_name, "w": shock_name})
    responses = true.irf(HORIZON, "none", scale="unit").values

    def covered_cells(band: svarid.Paths) -> np.ndarray:
        """Return which responses to the shock the band covers, less the unit impact, which is fixed."""
        of_shock = set_covers(band, responses)[..., shock].ravel()
        return np.delete(of_shock, shock)

    generator = np.random.default_rng(17)
    outcomes = defaultdict(list)
    for seed in range(samples):
        with_two_instruments = sample_with_instruments(true, shock, CORRELATIONS[strength], generator)
        with_one_instrument = with_two_instruments[:, :-1]
        result = svarid.fit(model, with_one_instrument)
        kinds_of_band = ["anderson-rubin", "delta"]
        if seed < drawn:
            kinds_of_band += ["bootstrap", "calibrated"]
        for bands in kinds_of_band:
            outcomes[bands].append(covered_cells(result.irf(HORIZON, bands, scale="unit", reps=REPS, seed=seed)))

        corrected = svarid.fit(model, with_one_instrument, sigma="dof")
        outcomes["dof"].append(covered_cells(corrected.irf(HORIZON, "anderson-rubin")))
        outcomes["warned"].append(result.relevance["z"].weak)
        if strength == "strong" and seed < drawn:
            with suppress(svarid.EstimationError):
                tested = svarid.fit(over_identified, with_two_instruments)
                outcomes["J"].append(rejections(tested.lr_pvalue, tested.lr_pvalue_adjusted))
    return shares_of_samples(outcomes)


def instrument_row(name: str, strength: str, samples: int, drawn: int) -> list[str] | None:
    """Return the row of one design with an instrument of this strength, or None if the design's data are absent."""
    true = truth(*INSTRUMENT_DESIGNS[name])
    if true is None:
        return None
    rates = instrument_study(true, strength, samples, drawn)
    instrument = f"{strength} ({CORRELATIONS[strength]})"
    band_cells = [mean_and_worst(rates[key]) for key in ("anderson-rubin", "dof", "delta", "bootstrap", "calibrated")]
    warned = f"{100 * rates['warned']:.0f}"
    return [name, instrument, *band_cells, warned, percentages(rates.get("J", ()))]


def regime_sample(true: svarid.Result, roots: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return a sample (row, variable) from a fit's VAR, with residuals R·e for these `roots` R (regime, n, n) of Σ."""
    reduced = true.reduced_form
    shocks = generator.standard_normal((reduced.nobs, reduced.n, 1))
    residuals = (roots[reduced.regime_of_rows] @ shocks)[..., 0]
    return series_from_residuals(true, residuals)


def roots_with_equal_pair(true: svarid.Result) -> np.ndarray:
    """Return roots (regime, n, n) of Σ like the fit's, but in which the first two shocks' variances change alike.

    In each regime, both get the geometric mean of their two variances.
    """
    variances = true.variances.copy()
    variances[:, :2] = np.sqrt(variances[:, :2].prod(axis=1, keepdims=True))
    return true.impact * np.sqrt(variances)[:, None]


def regime_study(true: svarid.Result, samples: int, drawn: int) -> dict[str, list]:
    """Return the outcomes of the bands and tests in each sample from `true`, a fit with regimes.

    Keys like "delta, first regime" have the cells that were covered. "LR" has the rejections of any over-identifying
    restrictions. "pair" has those of the test that two variances change alike, in a second sample where they do. Only
    the first `drawn` samples get what needs a bootstrap. A sample ends at its first fit that fails.

    The shocks of each sample are ordered and signed by the usual rule, as a user's would be, and not matched to the
    truth.
    """
    model = true.model.replace(sample=["", ""], first_period=true.stage.sample.when(0))
    regimes = {"first": 1, "last": len(true.variances)}
    responses = {label: true.irf(HORIZON, "none", regime=regime).values for label, regime in regimes.items()}
    true_roots = true.scheme.solution.roots
    equal_pair_roots = roots_with_equal_pair(true)

    generator = np.random.default_rng(17)
    outcomes = defaultdict(list)
    for seed in range(samples):
        with suppress(svarid.EstimationError):
            result = svarid.fit(model, regime_sample(true, true_roots, generator))
            kinds_of_band = ("delta", "calibrated") if seed < drawn else ("delta",)
            for bands in kinds_of_band:
                for label, regime in regimes.items():
                    band = result.irf(HORIZON, bands, regime=regime, reps=REPS, seed=seed)
                    outcomes[f"{bands}, {label} regime"].append(covers(band, responses[label])[band.se > ROUNDING])
            if result.lr_df and seed < drawn:
                outcomes["LR"].append(rejections(result.lr_pvalue, result.lr_pvalue_adjusted))

            with_equal_pair = svarid.fit(model, regime_sample(true, equal_pair_roots, generator))
            most_alike = max(with_equal_pair.variance_tests.values(), key=lambda test: test.pvalue_adjusted)
            outcomes["pair"].append(rejections(most_alike.pvalue, most_alike.pvalue_adjusted))
    return outcomes


def regime_row(name: str, band_columns: list[str], samples: int, drawn: int) -> list[str] | None:
    """Return the row of one design with regimes, or None if its data are absent."""
    settings, data = REGIME_DESIGNS[name]
    if isinstance(data, Path) and not data.exists():
        return None
    outcomes = regime_study(svarid.fit(Model(**settings), data), samples, drawn)
    rates = shares_of_samples(outcomes)
    band_cells = [mean_and_worst(rates[column]) for column in band_columns]
    test_cells = [percentages(rates.get(test, ())) for test in ("LR", "pair")]
    failed = samples - len(outcomes["pair"])
    return [name, *band_cells, *test_cells, str(failed)]


def main(samples: int = 600, drawn: int = 200) -> None:
    band_columns = ["Anderson–Rubin", "with dof", "delta", "bootstrap", "calibrated"]
    header = ["design", "instrument", *band_columns, "warned", "J, adjusted"]
    jobs = [(name, strength, samples, drawn) for name in INSTRUMENT_DESIGNS for strength in CORRELATIONS]
    print_table(header, instrument_row, jobs)

    band_columns = [f"{bands}, {label} regime" for bands in ("delta", "calibrated") for label in ("first", "last")]
    header = ["design", *band_columns, "LR, adjusted", "equal pair, adjusted", "failed"]
    print_table(header, regime_row, [(name, band_columns, 2 * drawn, drawn) for name in REGIME_DESIGNS])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
