"""How often 90% bands of forecasts and of other responses hold: python benchmarks/scenario_coverage.py [samples]

Rates are in per cent, as the mean and then the worst cell, eight steps ahead. The conditional forecast is told the
last variable's next two values. The scaled responses give each shock a unit impact on its own variable.
"""

import sys
from collections import defaultdict

import numpy as np

import svarid
from real_designs import DESIGNS, GROWTH, US, print_rows, recursive, sample, truth

STEPS, REPS = 8, 499
CHOSEN = {
    "US growth, inflation, rate, 4 lags": (recursive(3, lags=4), GROWTH[["realgdp"]].join(US[["infl", "tbilrate"]]))
}
CHOSEN |= {
    name: DESIGNS[name]
    for name in DESIGNS
    if name.startswith(("US, 6 series, 4", "US levels", "US since", "Canada, 4", "VECM, rank"))
}
KINDS = ("forecast", "conditional", "scaled", "generalized")


def study(true: svarid.Result, samples: int, drawn: int) -> dict[str, np.ndarray]:
    """For each kind and band, the rate of each free cell. The first `drawn` samples get calibrated bands too."""
    generator, found, reduced = np.random.default_rng(16), defaultdict(list), true.reduced_form
    scaled, generalized = true.irf(STEPS, "none", scale="unit").values, true.generalized_irf(STEPS, "none").values
    for seed in range(samples):
        rows = list(data := sample(true, generator))
        for shocks in generator.standard_normal((STEPS, reduced.n)):
            rows.append(
                reduced.slopes @ np.ravel(rows[::-1][: reduced.lags]) + reduced.drift[-1] + true.impact @ shocks
            )
        future, result = np.array(rows[-STEPS:]), svarid.fit(true.model, data, transform={})
        for bands in ("delta", "calibrated") if seed < drawn else ("delta",):
            options = {"bands": bands, "reps": REPS, "seed": seed}
            tried = [
                (result.forecast(STEPS, **options), future),
                (result.forecast(STEPS, conditions={reduced.n - 1: future[:2, -1]}, **options), future),
                (result.irf(STEPS, scale="unit", **options), scaled),
                (result.generalized_irf(STEPS, **options), generalized),
            ]
            for kind, (band, value) in zip(KINDS, tried):
                found[f"{kind}, {bands}"].append(((band.lower <= value) & (value <= band.upper))[band.se > 1e-9])
    return {key: np.mean(own, axis=0) for key, own in found.items()}


def row(name: str, columns: list[str], samples: int) -> list[str] | None:
    if (true := truth(*CHOSEN[name])) is None:
        return None
    found = study(true, samples, samples)
    return [name, *(f"{100 * found[key].mean():.1f}, {100 * found[key].min():.0f}" for key in columns)]


def main(samples: int = 500) -> None:
    columns = [f"{kind}, {bands}" for kind in KINDS for bands in ("delta", "calibrated")]
    print_rows(["design", *columns], row, [(name, columns, samples) for name in CHOSEN])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
