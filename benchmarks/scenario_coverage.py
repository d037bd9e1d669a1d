"""How often do the 90% bands of forecasts, and of scaled and generalized responses, hold the truth?

Each design is fitted to real data and taken as the truth. Every sample from it is fitted, and continued for eight more
periods, which its forecasts should cover. The conditional forecast is told the last variable's next two values. The
scaled responses give each shock a unit impact on the variable of the same number.

    python benchmarks/scenario_coverage.py [samples]

It prints a table with a column for each quantity and each kind of band. A pair is the mean and the worst rate of
coverage, in per cent, over the cells up to eight steps ahead that have a standard error.
"""

import sys
from collections import defaultdict

import numpy as np

import svarid
from rate_tables import ROUNDING, covers, mean_and_worst, print_table, shares_of_samples
from real_designs import DESIGNS, GROWTH_INFLATION_RATE, Design, recursive, sample, truth

STEPS = 8
REPS = 499
QUANTITIES = ("forecast", "conditional", "scaled", "generalized")
BANDS = ("delta", "calibrated")

COMMON_DESIGNS = (
    "US, 6 series, 4 lags",
    "US levels, 3 series, 4 lags",
    "Canada, 4 series, 2 lags, T = 82",
    "VECM, rank 1, recursive",
    "US since 1984, 3 series, 4 lags",
)
SCENARIO_DESIGNS = {
    "US growth, inflation, rate, 4 lags": Design(recursive(3, lags=4), GROWTH_INFLATION_RATE),
    **{name: DESIGNS[name] for name in COMMON_DESIGNS},
}


def continuation(true: svarid.Result, data: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return the next rows (step, variable) of a sample from the process `true`, whose drift must be constant."""
    reduced = true.reduced_form
    rows = list(data)
    for shocks in generator.standard_normal((STEPS, reduced.n)):
        latest_first = rows[::-1][: reduced.lags]
        rows.append(reduced.slopes @ np.ravel(latest_first) + reduced.drift[-1] + true.impact @ shocks)
    return np.array(rows[-STEPS:])


def study(true: svarid.Result, samples: int, drawn: int) -> dict[str, np.ndarray]:
    """Return how often each free cell was covered in samples from the fit `true`, under keys like "forecast, delta".

    All samples get delta bands. The first `drawn` also get calibrated bands, which need bootstrap draws.
    """
    scaled = true.irf(STEPS, "none", scale="unit").values
    generalized = true.generalized_irf(STEPS, "none").values
    last_variable = true.reduced_form.n - 1

    generator = np.random.default_rng(16)
    covered = defaultdict(list)
    for seed in range(samples):
        data = sample(true, generator)
        future = continuation(true, data, generator)
        conditions = {last_variable: future[:2, last_variable]}
        result = svarid.fit(true.model, data, transform={})
        for bands in BANDS if seed < drawn else ("delta",):
            options = {"bands": bands, "reps": REPS, "seed": seed}
            bands_and_truths = {
                "forecast": (result.forecast(STEPS, **options), future),
                "conditional": (result.forecast(STEPS, conditions=conditions, **options), future),
                "scaled": (result.irf(STEPS, scale="unit", **options), scaled),
                "generalized": (result.generalized_irf(STEPS, **options), generalized),
            }
            for quantity, (band, true_values) in bands_and_truths.items():
                covered[f"{quantity}, {bands}"].append(covers(band, true_values)[band.se > ROUNDING])
    return shares_of_samples(covered)


def design_row(name: str, columns: list[str], samples: int) -> list[str] | None:
    """Study the design of this name, and return its row of the table, or None if its data are absent."""
    true = truth(*SCENARIO_DESIGNS[name])
    if true is None:
        return None
    coverage = study(true, samples, drawn=samples)
    return [name, *[mean_and_worst(coverage[column]) for column in columns]]


def main(samples: int = 500) -> None:
    columns = [f"{quantity}, {bands}" for quantity in QUANTITIES for bands in BANDS]
    print_table(["design", *columns], design_row, [(name, columns, samples) for name in SCENARIO_DESIGNS])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
