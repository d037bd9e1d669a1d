"""Tests and bands under restrictions on the lags, α and β: python benchmarks/restricted_forms.py [samples] [for bands]

Each model is fitted to the bundled US series, T ≈ 200, and taken as the truth. Rates are in per cent: how often
the tests reject at 5%, and the mean and the worst cell of the 90% bands at h = 0 … 16.
"""

import sys
from collections import defaultdict

import numpy as np

import svarid
from real_designs import GROWTH, LEVELS, SIX, US, print_rows, recursive, sample
from svarid import Model

HORIZON, REPS = 16, 299
RATES = LEVELS.join(US[["tbilrate"]])
OWN_LAGS = [f"lag[{i}, {j}, :] = 0" for i, j in ((1, 3), (2, 1), (3, 2))]
LONG_RUN = {"C": "* 0 0; * * 0; * * *", "long_run": "* * *; * * *; * 0 *", "lags": 2}
DESIGNS = {
    "exogenous block, 6 series, 4 lags": (recursive(6, lags=4, block_exogenous=[1, 2]), SIX),
    "the same, over-identified": (recursive(6, (2, 0), (3, 1), (4, 0), lags=4, block_exogenous=[1, 2]), SIX),
    "exogenous block in levels": (recursive(4, lags=4, block_exogenous=[1]), RATES.iloc[:, ::-1]),
    "lags 1, 2 and 8": (recursive(6, lags=[1, 2, 8]), SIX),
    "zeros that aren't nested": (recursive(3, lags=4, restrictions=OWN_LAGS), US[["infl", "unemp", "tbilrate"]]),
    "known β": (recursive(3, lags=3, beta="-1; 0; 1"), LEVELS),
    "tied β, restricted trend": (
        recursive(4, lags=2, beta="1; b; -1-b; *", deterministic=["constant", "restricted trend"]),
        RATES,
    ),
    "weak exogeneity": (recursive(3, lags=3, alpha="*; 0; *"), LEVELS),
    "α and β, rank 2": (recursive(4, lags=3, alpha="* *; * *; * *; 0 0", beta="* 1; 0 -1; 1 0; 0 *"), RATES),
    "VECM with an exogenous block": (recursive(3, lags=3, rank=1, block_exogenous=[1]), LEVELS.iloc[:, [1, 0, 2]]),
    "long run, joint": (Model(**LONG_RUN), GROWTH),
    "long run with zeros, joint": (Model(**LONG_RUN, restrictions=OWN_LAGS[:1]), GROWTH),
}


def study(model: Model, data: object, samples: int, banded: int, reps: int = REPS) -> dict[str, np.ndarray]:
    """Rates of rejection; the coverage of each free cell; and the impact's errors over their true spread."""
    true = svarid.fit(model, np.asarray(data), method="joint")
    generator, found, responses = np.random.default_rng(15), defaultdict(list), true.irf(HORIZON, "none").values
    free = np.abs(responses) > 1e-9 * np.abs(responses).max(axis=2, keepdims=True)
    for seed in range(samples):
        try:
            result = svarid.fit(model, sample(true, generator), method="joint")
        except svarid.EstimationError:
            found["failed"].append(1)
            continue
        if test := result.reduced_form_test:
            found["reduced form"].append([test.pvalue < 0.05, test.pvalue_adjusted < 0.05])
        if result.lr_df:
            found["structure"].append([result.lr_pvalue < 0.05, result.lr_pvalue_adjusted < 0.05])
        for bands in ("delta", "calibrated") if seed < banded else ():
            band = result.irf(HORIZON, bands, reps=reps, seed=seed)
            found[bands].append(((band.lower <= responses) & (responses <= band.upper))[free])
    return {key: np.sum(own) if key == "failed" else np.mean(own, axis=0) for key, own in found.items()}


def row(name: str, samples: int, banded: int) -> list[str]:
    found = study(*DESIGNS[name], samples, banded)
    tests = [", ".join(f"{100 * own:.1f}" for own in found.get(key, ())) for key in ("reduced form", "structure")]
    bands = [f"{100 * found[key].mean():.1f}, {100 * found[key].min():.0f}" for key in ("delta", "calibrated")]
    return [name, *tests, *bands, str(found.get("failed", 0))]


def main(samples: int = 400, banded: int = 150) -> None:
    header = ["design", "reduced form: usual, adjusted", "structure: usual, adjusted", "delta", "calibrated", "failed"]
    print_rows(header, row, [(name, samples, banded) for name in DESIGNS])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
